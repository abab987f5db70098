"""Which fill of its page a sighting saw.

A fill is named by the clear that began it. Say that page 0 was taken with ticket 4 in boot A, which
then saved, and with ticket 9 in boot B, which was restored from that save. Then a sighting of page
0 is of the first fill before (A, 4), of the fill (A, 4) up to and with (B, 9), and of the fill
(B, 9) after that.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from morris_regs.readings.reading import Taken
from morris_regs.readings.runs.order import other_boot, went_back
from morris_regs.readings.runs.sightings import Sighting, Source

Place = tuple[str, int]
"""A page: its bank's name and its first register."""


class Take(NamedTuple):
    boot: int | None
    ticket: int


Emptied = dict[Place, Take]
"""For each page that was ever taken, the last time."""
Fill = tuple[Place, Take | None]


def _place(taken: Taken) -> Place:
    return taken.page.bank.name, taken.page.first


def fills_of(pages: Iterable[Taken], emptied: Emptied) -> dict[Fill, Taken]:
    return {(_place(each), emptied.get(_place(each))): each for each in pages}


class Clears:
    """The clears of one run, along the line of boots that leads to each sighting."""

    def __init__(self, sightings: Sequence[Sighting]) -> None:
        self._clearing: list[Sighting] = []
        self._tickets = defaultdict[int | None, dict[Place, list[int]]](dict)
        """By boot and page, in rising order."""
        self._starts: dict[int | None, Emptied] = {}
        """What each boot was restored with."""
        self._known: dict[Hashable, Emptied] = {}
        for each in sorted(sightings, key=lambda each: (each.past.restores or 0, each.clears)):
            if each.source in (Source.POLLED, Source.CLEARED) and each.boot not in self._starts:
                self._starts[each.boot] = self.inherited(each)
            if each.source is Source.CLEARED:
                self._clearing.append(each)
                for taken in each.reading.taken:
                    self._tickets[each.boot].setdefault(_place(taken), []).append(taken.ticket)

    def emptied(self, sighting: Sighting) -> Emptied:
        """The clears that came before a sighting."""
        if sighting.source is Source.CLEARED:
            return self._before(sighting.boot, sighting.reading.taken[0].ticket)
        past = sighting.past
        moment = sighting.reading.boot, sighting.boot, sighting.clears, past.restores
        key = moment, past.restored_from, past.last_boot, past.last_boot_clears
        if key not in self._known:
            boot = self._own_boot(sighting)
            if boot is None:
                self._known[key] = self.inherited(sighting)
            else:
                self._known[key] = self._before(boot, sighting.clears)
        return self._known[key]

    def _before(self, boot: int | None, ticket: int) -> Emptied:
        emptied = dict(self._starts.get(boot, {}))
        for page, tickets in self._tickets[boot].items():
            if earlier := bisect_left(tickets, ticket):
                emptied[page] = Take(boot, tickets[earlier - 1])
        return emptied

    def _own_boot(self, sighting: Sighting) -> int | None:
        """The sighting's boot, if a host read or cleared that."""
        boot = sighting.reading.boot or sighting.boot
        if boot is not None and boot in self._starts:
            return boot
        if sighting.boot is None:
            for each in self._clearing:
                if each.past.restores == sighting.past.restores and not other_boot(each, sighting):
                    return each.boot
        return None

    def inherited(self, sighting: Sighting) -> Emptied:
        """The clears that came before the sighting's boot was restored."""
        boot, clears = sighting.past.last_boot, sighting.past.last_boot_clears or 0
        if boot is None or boot in self._starts:
            return self._before(boot, clears)
        # That boot is in none of the dumps. Take the last clear that it can have come from.
        for each in reversed(self._clearing):
            if each.reading.taken[0].ticket < clears and not went_back(each, sighting):
                return self._before(each.boot, clears)
        return {}
