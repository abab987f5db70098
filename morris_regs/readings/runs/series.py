"""The periods of one run, each once.

A period is a fill that ends at a turn, so the rule is the same: of all its sightings, the highest
is added. It is whole if it was seen closed, and no other sighting holds events that it lacks.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from morris_regs.readings.decoders.kinds import DECODERS
from morris_regs.readings.estimates import Part
from morris_regs.readings.reading import Reading, part_in, ring_of


class Seen(NamedTuple):
    """One period of one bank."""

    number: int
    part: Part
    closed: bool
    reading: Reading
    """The first that showed it so."""
    undone: bool = False
    """Whether a roll-back or a reset took away some of its events."""


class Series(NamedTuple):
    """Periods that were numbered on from one another."""

    periods: list[Seen]
    """In rising order."""

    @property
    def missing(self) -> list[range]:
        """The periods between the first and the last that no reading holds."""
        steps = pairwise(each.number for each in self.periods)
        return [range(before + 1, after) for before, after in steps if after > before + 1]

    @property
    def partial(self) -> list[int]:
        """Those that hold only some of their events, although they are over."""
        last = self.periods[-1]
        return [e.number for e in self.periods if e.undone or not (e.closed or e is last)]


def series_of(run: Iterable[Reading], bank: str) -> list[Series]:
    """From the readings of one run. There are several if the firmware cleared all its banks."""
    sightings = defaultdict[tuple[int, int], dict[Hashable, Seen]](dict)
    for reading in run:
        ring = ring_of(reading)
        if ring is None or bank not in ring.closed:
            continue
        found = reading.spec.bank(bank)
        for number, closed in ring.closed[bank].items():
            alike, content = sightings[ring.series, number], closed.rungs.tobytes()
            if content not in alike:
                alike[content] = Seen(number, part_in(reading, found, number), True, reading)
        now = Seen(ring.open, part_in(reading, found, ring.open), False, reading)
        # Within one boot and between clears the open period only rises, so its highest will do.
        alike, boot = sightings[ring.series, ring.open], (reading.boot, reading.clears)
        alike[boot] = max(alike.get(boot, now), now, key=_height)
    periods = defaultdict[int, list[Seen]](list)
    for (series, _), alike in sorted(sightings.items(), key=lambda pair: pair[0]):
        periods[series].append(_highest([*alike.values()]))
    return [*map(Series, periods.values())]


def _height(seen: Seen) -> tuple[int, bool]:
    return DECODERS[seen.part.bank.kind].height(seen.part), seen.closed


def _highest(sightings: Sequence[Seen]) -> Seen:
    best = max(sightings, key=_height)
    fell = DECODERS[best.part.bank.kind].fell
    others = (each for each in sightings if each is not best)
    return best._replace(undone=any(each.closed or fell(each.part, best.part) for each in others))
