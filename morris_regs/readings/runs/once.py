"""Choosing the readings that hold every event once: one sighting of each fill of each run."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from morris_regs.readings.radio.calendar import Calendar
from morris_regs.readings.radio.fleet import last_rounds, unread_devices
from morris_regs.readings.reading import Reading, Taken, aired_of, cleared_reading, facts_of
from morris_regs.readings.runs import doubts
from morris_regs.readings.runs.fills import Clears, Fill, Take, fills_of
from morris_regs.readings.runs.grouping import Run, runs_of
from morris_regs.readings.runs.order import height, lost
from morris_regs.readings.runs.sightings import Sighting, Source, sighting_of
from morris_regs.readings.runs.updates import Share, by_version, hand_over, shares_of
from morris_regs.readings.versions import known_versions, spec_of
from morris_regs.specs.spec import Spec

Offers = dict[Sighting, dict[Fill, Taken]]
"""For each sighting that may be added, its pages by their fills."""


class Account(NamedTuple):
    readings: list[Reading]
    """In their banks without periods these hold all that the dumps do, and each version's once."""
    runs: list[list[Reading]]
    """All readings of each run, from which `series.py` takes each period once."""
    shares: list[Share]
    """What each bank of `readings` adds. Across an update, that is not all of it."""
    versions: list[Spec]
    """Those that are known. Counters go by their names in the newest."""
    unread: set[Hashable]
    """The devices that sent packets of a spec that was not given."""
    calendar: Calendar
    """The periods that came by radio."""


def account_of(
    dumps: Iterable[Sequence[Reading]], bank: str | None = None, specs: Sequence[Spec] = ()
) -> Account:
    sightings = [
        sighting_of(reading, file, place)
        for file, dump in enumerate(dumps)
        for place, reading in enumerate(dump)
    ]
    calendar = Calendar(each.reading for each in sightings)
    sightings = [each for each in sightings if not aired_of(each.reading)]
    # A round may be cut in two by the files, so rounds are put together again from their packets.
    by_radio = [each.reading for each in sightings if each.source is Source.RADIO]
    rounds = last_rounds(by_radio)
    sightings = [each for each in sightings if each.source is not Source.RADIO]
    runs = runs_of([*sightings, *map(sighting_of, rounds)])
    chosen, shares = list[Reading](), list[Share]()
    for run in runs:
        readings, added = _across_versions(run)
        chosen += readings
        shares += added
    doubts.check_fleet([run.sightings[-1].reading for run in runs], bank)
    whole_runs = [[each.reading for each in run.sightings] for run in runs]
    versions = known_versions([*specs, *(spec_of(each) for run in whole_runs for each in run)])
    return Account(chosen, whole_runs, shares, versions, unread_devices(by_radio), calendar)


class _Choice(NamedTuple):
    readings: dict[Sighting, Reading]
    came_back: bool
    """Whether a restore brought back counts that a clear had taken."""
    rolled_back: bool


def _across_versions(run: Run) -> tuple[list[Reading], list[Share]]:
    choices, shares, lost_update = list[_Choice](), list[Share](), False
    for own in by_version(run.sightings):
        clears = Clears(own)
        choices.append(_each_event_once(Run(own), clears))
        newer = [each for pair in choices[-1].readings.items() for each in shares_of(*pair, clears)]
        first = min(own, key=lambda each: (each.past.restores or 0, each.past.saves or 0))
        lost_update |= hand_over(shares, newer, first)
        shares += newer
    came_back = any(each.came_back for each in choices)
    doubts.check_run(run, came_back, any(each.rolled_back for each in choices))
    if lost_update:
        doubts.warn_of_lost_update()
    return [reading for each in choices for reading in each.readings.values()], shares


def _each_event_once(run: Run, clears: Clears) -> _Choice:
    """For the sightings of one version."""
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
    chosen, added, came_back = {}, set[Fill](), False
    for sighting in sorted(offers, key=lambda each: height(each.reading), reverse=True):
        pages = [page for fill, page in offers[sighting].items() if fill not in added]
        came_back |= len(pages) < len(offers[sighting])
        added.update(offers[sighting])
        if pages:
            chosen[sighting] = _only(sighting.reading, pages)
    return _Choice(chosen, came_back, rolled_back=forked or _fell_back(run))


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
