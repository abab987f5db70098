"""The periods of one reading. Its `registers` are of the open one, and its ring has the rest."""

from collections.abc import Mapping
from typing import NamedTuple

from morris_regs.basics import checks
from morris_regs.basics.arrays import Rungs, Wholes
from morris_regs.errors import InputError, option, quoted

CHOICES = ("last", "open", "all")
Period = str | int | None
"""One of `CHOICES`, a period's number, or None for the default."""


class Closed(NamedTuple):
    """A period of one bank, which no longer changes."""

    rungs: Rungs
    true: Wholes | None = None


class Ring(NamedTuple):
    open: int
    """The number of the open period."""
    series: int
    """Periods with one number are the same only within one series of one run."""
    closed: Mapping[str, Mapping[int, Closed]]
    """For each bank with periods, those that are kept, by number."""

    def numbers(self, bank: str, period: Period) -> list[int]:
        """The periods that a choice stands for, in rising order."""
        kept = [*sorted(self.closed[bank]), self.open]
        if period is None:
            return kept[-2:-1] or kept
        choice = checked_period(period)
        if choice == "all":
            return kept
        if choice == "open":
            return [self.open]
        if choice == "last" and len(kept) > 1:
            return [kept[-2]]
        if choice in kept:
            return [int(choice)]
        if choice == "last":
            raise InputError(
                f"bank {quoted(bank)} has no closed period yet; wait for a turn, or give "
                f"{option('period', 'open')}"
            )
        raise InputError(
            f"period {choice} of bank {quoted(bank)} is not in this reading; "
            f"choose one from {kept[0]} to {kept[-1]}"
        )


def checked_period(period: str | int) -> str | int:
    if isinstance(period, str) and not period.strip().isdecimal():
        return checks.one_of(option("period"), period, CHOICES)
    return checks.whole(option("period"), period, 0, 2**32 - 1)
