"""Choosing the readings that hold every event once: one sighting of each fill of each run."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from morris_regs.readings.radio.fleet import last_rounds
from morris_regs.readings.reading import Reading, Taken, cleared_reading, facts_of
from morris_regs.readings.runs import doubts
from morris_regs.readings.runs.fills import Clears, Fill, Take, fills_of
from morris_regs.readings.runs.grouping import Run, runs_of
from morris_regs.readings.runs.order import height, lost
from morris_regs.readings.runs.sightings import Sighting, Source, sighting_of

Offers = dict[Sighting, dict[Fill, Taken]]
"""For each sighting that may be added, its pages by their fills."""


class Account(NamedTuple):
    readings: list[Reading]
    """In their banks without periods these share no event, and hold all that the dumps do."""
    runs: list[list[Reading]]
    """All readings of each run, from which `series.py` takes each period once."""


def account_of(dumps: Iterable[Sequence[Reading]], bank: str | None = None) -> Account:
    sightings = [
        sighting_of(reading, file, place)
        for file, dump in enumerate(dumps)
        for place, reading in enumerate(dump)
    ]
    # A round may be cut in two by the files, so rounds are put together again from their packets.
    rounds = last_rounds(each.reading for each in sightings if each.source is Source.RADIO)
    sightings = [each for each in sightings if each.source is not Source.RADIO]
    runs = runs_of([*sightings, *map(sighting_of, rounds)])
    chosen = [reading for run in runs for reading in _each_event_once(run)]
    doubts.check_fleet([run.sightings[-1].reading for run in runs], bank)
    return Account(chosen, [[each.reading for each in run.sightings] for run in runs])


def _each_event_once(run: Run) -> list[Reading]:
    clears = Clears(run.sightings)
    offers = _taken(run, clears)
    takers = defaultdict[Fill, list[Sighting]](list)
    for sighting, fills in offers.items():
        for fill in fills:
            takers[fill].append(sighting)
    forked = False
    for alike in _between_clears(run, clears):
        best = max(alike, key=_progress)
        forked |= any(each.has_saved and lost(each, best) and lost(best, each) for each in alike)
        fills = fills_of(_all_pages(best), clears.emptied(best))
        # A clear that came from this sighting took all that it holds of that page.
        # Saves alone may not show that it did not, so the registers are compared too.
        rivals = {each for fill in fills for each in takers[fill]}
        heirs = {each for each in rivals if not lost(best, each)}
        offers[best] = {
            fill: page for fill, page in fills.items() if heirs.isdisjoint(takers[fill])
        }
    chosen, added, came_back = [], set[Fill](), False
    for sighting in sorted(offers, key=lambda each: height(each.reading), reverse=True):
        pages = [page for fill, page in offers[sighting].items() if fill not in added]
        came_back |= len(pages) < len(offers[sighting])
        added.update(offers[sighting])
        if pages:
            chosen.append(_only(sighting.reading, pages))
    doubts.check_run(run, came_back, rolled_back=forked or _fell_back(run))
    return chosen


def _taken(run: Run, clears: Clears) -> Offers:
    """The pages of the clears. A page that reached the disk twice has one ticket."""
    offers: Offers = {}
    seen = set[Take]()
    for each in run.sightings:
        if each.source is Source.CLEARED:
            fresh = [t for t in each.reading.taken if Take(each.boot, t.ticket) not in seen]
            seen.update(Take(each.boot, t.ticket) for t in fresh)
            offers[each] = fills_of(fresh, clears.emptied(each))
    return offers


def _between_clears(run: Run, clears: Clears) -> Iterable[list[Sighting]]:
    """The plain sightings, in sets that saw the same fills."""
    sets = defaultdict[Hashable, list[Sighting]](list)
    for each in run.sightings:
        if each.source is not Source.CLEARED:
            sets[frozenset(clears.emptied(each).items())].append(each)
    return sets.values()


def _progress(sighting: Sighting) -> tuple[int, ...]:
    """Later sightings of a fill are higher, whatever the clock said."""
    if sighting.source is Source.MEMORY:
        return 0, 0, 0, 0, sighting.place
    past = sighting.past
    return sighting.clears, height(sighting.reading), past.saves or 0, past.restores or 0


def _all_pages(sighting: Sighting) -> list[Taken]:
    banks = (bank for bank in sighting.reading.spec.banks if not bank.periods)
    return [Taken(sighting.clears, bank.page(at)) for bank in banks for at in range(bank.pages)]


def _only(reading: Reading, pages: list[Taken]) -> Reading:
    """The reading, with no events outside these pages."""
    if len(pages) == sum(bank.pages for bank in reading.spec.banks if not bank.periods):
        return reading
    rungs = (reading.registers[each.page.bank.name][each.page.place] for each in pages)
    return cleared_reading(reading.spec, zip(pages, rungs, strict=True), facts_of(reading))


def _fell_back(run: Run) -> bool:
    """Whether a sighting lacks some of the one before it, where their order is known."""
    by_clock, by_file = [], defaultdict[int, list[Sighting]](list)
    for each in run.sightings:
        if each.has_saved and each.source is Source.PUSHED:
            by_file[each.file].append(each)
        elif each.has_saved and each.reading.time:
            by_clock.append(each)
    by_clock.sort(key=lambda each: each.reading.time or 0)
    return any(lost(*step) for line in (by_clock, *by_file.values()) for step in pairwise(line))
