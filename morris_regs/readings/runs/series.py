"""The periods of one run, each once.

A period is a fill that ends at a turn, so the rule is the same: of all its sightings, the highest
is added. It is whole if it was seen closed, and no other sighting holds events that it lacks.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from morris_regs.readings.decoders.kinds import DECODERS
from morris_regs.readings.estimates import Part
from morris_regs.readings.reading import Reading, part_in, ring_of
from morris_regs.readings.versions import follows
from morris_regs.specs.fingerprint import fingerprint
from morris_regs.specs.spec import Spec
from morris_regs.specs.updates import carried, versions_of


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
    """From the readings of one run. There are several if the firmware cleared all its banks, or
    if an update did not keep this one."""
    run = list(run)
    begun = {spec: _begun_in(spec, bank) for spec in {each.spec for each in run}}
    sightings = defaultdict[tuple[tuple[int, tuple[int, int]], int], dict[Hashable, Seen]](dict)
    for reading in run:
        ring = ring_of(reading)
        if ring is None or bank not in ring.closed:
            continue
        found, series = reading.spec.bank(bank), (ring.series, begun[reading.spec])
        for number, closed in ring.closed[bank].items():
            alike, content = sightings[series, number], closed.rungs.tobytes()
            if content not in alike:
                alike[content] = Seen(number, part_in(reading, found, number), True, reading)
        now = Seen(ring.open, part_in(reading, found, ring.open), False, reading)
        # Within one boot and between clears the open period only rises, so its highest will do.
        alike, boot = sightings[series, ring.open], (reading.boot, reading.clears)
        alike[boot] = max(alike.get(boot, now), now, key=_height)
    periods = defaultdict[Hashable, list[Seen]](list)
    for (series, _), alike in sorted(sightings.items(), key=lambda pair: pair[0]):
        periods[series].append(_highest([*alike.values()]))
    if len(begun) == 1:
        return [*map(Series, periods.values())]
    return [Series(_between_updates(each, run, begun)) for each in periods.values()]


def _begun_in(spec: Spec, bank: str) -> tuple[int, int]:
    """The place in the chain, and the fingerprint, of the version since which a bank was kept."""
    if spec.follows is None:
        return 0, fingerprint(spec)
    versions = versions_of(spec)
    at = next((at for at, old in enumerate(versions) if bank in carried(spec, old)), -1)
    return at % len(versions), fingerprint(versions[at])


def _between_updates(
    periods: list[Seen], run: Sequence[Reading], begun: Mapping[Spec, tuple[int, int]]
) -> list[Seen]:
    """Without the blank periods from before the update that began the bank afresh. If a later
    update did not keep it, its last period is cut short."""
    own = periods[-1].reading
    others = [each for each in run if begun[each.spec] != begun[own.spec]]
    rings = (ring_of(each) for each in others if follows(own.spec, each.spec))
    own_ring = ring_of(own)
    alike = (ring for ring in rings if ring and own_ring and ring.series == own_ring.series)
    start = min(max((ring.open for ring in alike), default=0), periods[-1].number)
    blank = (each for each in periods if each.number < start and not _height(each)[0])
    before = {each.number for each in blank}
    *whole, last = (each for each in periods if each.number not in before)
    cut_short = any(follows(each.spec, own.spec) for each in others)
    return [*whole, last._replace(undone=last.undone or cut_short)]


def _height(seen: Seen) -> tuple[int, bool]:
    return DECODERS[seen.part.bank.kind].height(seen.part), seen.closed


def _highest(sightings: Sequence[Seen]) -> Seen:
    best = max(sightings, key=_height)
    fell = DECODERS[best.part.bank.kind].fell
    others = (each for each in sightings if each is not best)
    return best._replace(undone=any(each.closed or fell(each.part, best.part) for each in others))
