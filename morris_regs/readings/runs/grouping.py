"""Sorting sightings into runs.

Sightings that share a *tie* are surely of one run: a boot's number, a file of pushed dumps that are
numbered on, or a line of radio rounds. What ties leave apart is joined by weaker evidence: first
the number that the first save gave the run, and for sightings from before any save, the seed.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from morris_regs.readings.reading import heard_of
from morris_regs.readings.runs.order import fell, lost, numbered_on
from morris_regs.readings.runs.sightings import Sighting, Source
from morris_regs.readings.versions import follows


@dataclass
class Run:
    sightings: list[Sighting]
    strands: int = 1
    """Into how many sets ties alone would part those that have saved."""
    by_seed: Sighting | None = None
    """A sighting from before the first save, which only its seed puts here."""

    @property
    def saved(self) -> Sighting | None:
        """The sighting of the latest save, if the device has saved."""
        saved = (each for each in self.sightings if each.has_saved)
        return max(saved, key=lambda each: each.past.saves or 0, default=None)


def runs_of(sightings: Sequence[Sighting]) -> list[Run]:
    """The sightings of each file must be in their order."""
    alike, unsaved = defaultdict[Hashable, list[Run]](list), []
    for strand in map(Run, _tied(sightings)):
        if saved := strand.saved:
            alike[saved.past.run, saved.reading.seed].append(strand)
        else:
            unsaved.append(strand)
    runs = [run for strands in alike.values() for run in _joined(strands)]
    return [strand for strand in unsaved if not _adopted(strand, runs)] + runs


def _ties(sightings: Sequence[Sighting]) -> Iterator[list[Hashable]]:
    """Those of each sighting in turn."""
    drawn = {boot for each in sightings for boot in each.known_boots}
    restarts, before = Counter[Hashable](), dict[Hashable, Sighting]()
    for each in sightings:
        reading = each.reading
        ties: list[Hashable] = [*each.known_boots]
        if reading.boot in drawn:
            ties.append(reading.boot)
        if heard := heard_of(reading):
            ties += filter(None, [heard.run, heard.restored_from])
        elif each.source is Source.PUSHED and each.has_saved:
            ties.append((each.file, each.past.run, reading.seed))
        elif each.source in (Source.PUSHED, Source.MEMORY) and not ties:
            device = each.file, reading.boot, reading.seed, reading.spec
            unnumbered = each.source is Source.PUSHED and reading.boot is None
            if unnumbered and device in before and not numbered_on(before[device].reading, reading):
                restarts[device] += 1
            before[device] = each
            ties.append((device, restarts[device]))
        yield ties or [each]


def _tied(sightings: Sequence[Sighting]) -> list[list[Sighting]]:
    """The sets that ties make, by union-find."""
    above: dict[Hashable, Hashable] = {}

    def root(tie: Hashable) -> Hashable:
        while (parent := above.setdefault(tie, tie)) != tie:
            above[tie] = above[parent]
            tie = parent
        return tie

    firsts = []
    for first, *others in _ties(sightings):
        firsts.append(first)
        for other in others:
            above[root(other)] = root(first)
    sets = defaultdict[Hashable, list[Sighting]](list)
    for tie, each in zip(firsts, sightings, strict=True):
        sets[root(tie)].append(each)
    return [*sets.values()]


class _Start(NamedTuple):
    """What shows how a run began."""

    first_boot: int | None
    unrestored: Sighting | None
    """A sighting of the boot that started blank."""

    @classmethod
    def of(cls, run: Run) -> "_Start":
        boots = (each.saved_first_boot for each in run.sightings)
        early = (each for each in run.sightings if each.past.restores == 0)
        best = max(early, key=lambda each: (bool(each.boot), each.past.saves), default=None)
        return cls(next(filter(None, boots), None), best)

    def differs(self, other: "_Start") -> bool:
        if self.first_boot and other.first_boot and self.first_boot != other.first_boot:
            return True
        one, two = self.unrestored, other.unrestored
        return bool(one and two and lost(one, two) and lost(two, one))

    def plus(self, other: "_Start") -> "_Start":
        return _Start(self.first_boot or other.first_boot, self.unrestored or other.unrestored)


def _joined(strands: list[Run]) -> list[Run]:
    """Strands with one run number are one run, unless they began apart."""
    runs, starts = list[Run](), list[_Start]()
    for strand in strands:
        start = _Start.of(strand)
        at = next((at for at, known in enumerate(starts) if not known.differs(start)), None)
        if at is None:
            runs.append(strand)
            starts.append(start)
        else:
            runs[at].sightings += strand.sightings
            runs[at].strands += 1
            starts[at] = starts[at].plus(start)
    return runs


def _adopted(early: Run, runs: list[Run]) -> bool:
    """Puts sightings that name no boot and no run into the only run that they can begin."""
    last = early.sightings[-1]
    if any(each.boot for each in early.sightings) or last.reading.seed is None:
        return False
    fitting = [run for run in runs if _can_begin(last, run)]
    in_its_file = [run for run in fitting if _pushed_to(run, last.file)]
    if len(in_its_file or fitting) != 1:
        return False
    (run,) = in_its_file or fitting
    default_seed = last.reading.seed == last.reading.spec.rng.seed
    if last.source is not Source.PUSHED or (default_seed and not in_its_file):
        run.by_seed = last
    run.sightings += early.sightings
    return True


def _pushed_to(run: Run, file: int) -> bool:
    return any(each.source is Source.PUSHED and each.file == file for each in run.sightings)


def _can_begin(early: Sighting, run: Run) -> bool:
    reading = early.reading
    if reading.seed != run.sightings[0].reading.seed:
        return False
    first = min(run.sightings, key=lambda each: (each.past.saves or 0, each.reading.sequence or 0))
    updated = bool(first.past.restores) and follows(first.reading.spec, reading.spec)
    if reading.spec != first.reading.spec and not updated:
        return False
    if first.source is Source.PUSHED:
        if not first.has_saved:
            return False  # the run has its start already
        if early.source is Source.PUSHED and (first.reading.sequence or 0) <= (
            reading.sequence or 0
        ):
            return False
    return first.clears > early.clears or not fell(reading, first.reading)
