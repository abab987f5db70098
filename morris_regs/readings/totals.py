"""Counters added up over many devices, and over the readings that cleared one."""

from collections.abc import Iterable, Sequence

from morris_regs.errors import InputError, choices, quoted, warn
from morris_regs.readings.cycles import check_cycle, check_near_seeds
from morris_regs.readings.decoders.kinds import DECODERS
from morris_regs.readings.estimates import Estimates
from morris_regs.readings.radio.gaps import summed_with_gaps
from morris_regs.readings.reading import Reading, drawn_by, part_of
from morris_regs.readings.runs.once import disjoint
from morris_regs.readings.runs.sightings import Source, source_of
from morris_regs.specs.bank import Bank


def total(
    readings: Iterable[Reading], bank: str | None = None, confidence: float = 0.95
) -> Estimates:
    """Add a bank's counters over readings, matched by label or else by number.

    Readings of one boot, and of the boots restored from it, count each event once. One that names
    neither a boot nor a run is a device of its own.
    """
    known, dumps = list[Reading](), []
    for each in readings:
        if source_of(each) is Source.MEMORY:
            dumps.append([each])
        else:
            known.append(each)
    return add_up(disjoint([known, *dumps], bank), bank, confidence)


def _parts(readings: Sequence[Reading], bank: str | None) -> list[tuple[Reading, Bank]]:
    names = list(dict.fromkeys(b.name for reading in readings for b in reading.spec.banks))
    if not names:
        raise InputError("there are no readings to add up; give at least one")
    name = names[0] if bank is None and len(names) == 1 else bank
    if name not in names:
        raise InputError(f"the readings have no bank {quoted(name)}; {choices(name, names)}")
    parts = [(each, each.spec.bank(name)) for each in readings if name in each.registers]
    if len({part.kind for _, part in parts}) > 1:
        raise InputError(
            f"bank {quoted(name)} is of different kinds in these readings; add up each kind apart"
        )
    if len(parts) < len(readings):
        warn(f"only {len(parts)} of the {len(readings)} readings have bank {quoted(name)}")
    return parts


def add_up(readings: Sequence[Reading], bank: str | None, confidence: float) -> Estimates:
    """The sum over readings that share no event."""
    parts = _parts(readings, bank)
    summed = [drawn_by(reading) for reading, _ in parts]
    check_cycle(summed, parts[0][1].name)
    kind = parts[0][1].kind
    found = DECODERS[kind].total([part_of(reading, part) for reading, part in parts], confidence)
    check_near_seeds(summed, found)
    return summed_with_gaps(found, parts)
