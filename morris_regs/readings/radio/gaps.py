"""Differences and sums of rounds, in which some counters are missing or older."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from morris_regs.readings.decoders.counters import keys_of
from morris_regs.readings.estimates import Estimates
from morris_regs.readings.heard import Heard, with_gaps
from morris_regs.readings.reading import Reading, heard_of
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


def summed_with_gaps(found: Estimates, parts: Sequence[tuple[Reading, Bank]]) -> Estimates:
    """The sum of these banks, with the gaps of those that came by radio."""
    if not any(heard_of(reading) for reading, _ in parts):
        return found
    rows = {key: at for at, key in enumerate(keys_of(*(bank for _, bank in parts)))}
    missing, older, held = np.zeros((3, len(rows)), np.int64)
    places = {bank: [rows[key] for key in keys_of(bank)] for bank in {b for _, b in parts}}
    for reading, bank in parts:
        held[places[bank]] += 1
        if heard := heard_of(reading):
            missing[places[bank]] += heard.missing(bank.name)
            older[places[bank]] += heard.older(bank.name)
    return with_gaps(found, missing, older, missing == held, {})
