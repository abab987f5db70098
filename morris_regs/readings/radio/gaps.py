"""Differences and sums of rounds, in which some counters are missing or older."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from morris_regs.basics.arrays import Reals
from morris_regs.readings.decoders.counters import keys_of
from morris_regs.readings.estimates import Estimates
from morris_regs.readings.heard import Flags, Heard, with_gaps
from morris_regs.specs.bank import Bank


def difference_with_gaps(found: Estimates, one: Heard, other: Heard) -> Estimates:
    name = found.bank.name
    paired, stamps = one.paired(other, name), other.stamps[name]
    early_start, early_end = one.older(name) & paired, other.older(name) & paired
    when = {
        "time": stamps["time"],
        "round": stamps["round"] % other.run.wrap,
        "since": one.stamps[name]["time"],
    }
    # From an older start, the events may all have come before the earlier reading.
    found = replace(found, low=np.where(early_start, 0, found.low))
    found = with_gaps(found, ~paired, early_end, ~paired, when)
    return replace(found, older=(early_start | early_end).astype(np.int64))


class Gaps(NamedTuple):
    """What one addend of a sum lacks. The flags are for each counter, or one for a keyed bank."""

    bank: Bank
    held: Flags
    missing: Flags
    older: Flags


def summed_with_gaps(found: Estimates, addends: Sequence[Gaps], unread: int = 0) -> Estimates:
    """`unread` is the number of devices of which every row is missing."""
    rows = {} if found.bank.key_type else {key: at for at, key in enumerate(keys_of(found.bank))}
    missing, older, held = np.zeros((3, len(found.estimate)), np.int64)
    places: dict[Bank, NDArray[np.intp]] = {}
    for each in addends:
        if each.bank.key_type:
            missing, older, held = missing + each.missing, older + each.older, held + each.held
            continue
        if each.bank not in places:
            places[each.bank] = np.array([rows.get(key, -1) for key in keys_of(each.bank)])
        known = places[each.bank] >= 0
        for counts, flags in (held, each.held), (missing, each.missing), (older, each.older):
            counts[places[each.bank][known]] += flags[known]
    blank = (missing == held) & (held > 0)
    if found.missing is not None and found.older is not None:  # it lacks periods too
        missing, older = missing + found.missing, older + found.older
        blank, found = np.isnan(found.estimate), replace(found, high=_heard_high(found))
    found = with_gaps(found, missing + unread, older, blank, {})
    return found if found.unlisted is None else replace(found, unlisted=np.inf)


def _heard_high(found: Estimates) -> Reals:
    return found.high if found.high_heard is None else found.high_heard
