"""Estimates for periods that came by radio: of one, or of the sum of many.

A row lacks its upper bound just if one of the periods lacks that counter, or was lived twice.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from morris_regs.basics.arrays import Reals
from morris_regs.law.cardinality import sent_interval
from morris_regs.law.selection import Rows
from morris_regs.readings.cycles import Drawn, check_cycle
from morris_regs.readings.decoders import counters
from morris_regs.readings.estimates import Estimates, Part, Span, only_exact
from morris_regs.readings.heard import with_gaps
from morris_regs.readings.radio.numberings import Kept, Numbering
from morris_regs.specs.bank import Bank


class Stretch(NamedTuple):
    """Some periods of one numbering, whether they arrived or not."""

    numbering: Numbering
    numbers: range
    bank: Bank
    """With the labels that its counters are to go by."""
    device: str | None = None

    @property
    def kept(self) -> dict[int, Kept]:
        """In rising order."""
        periods = self.numbering.periods
        among = self.numbers if len(self.numbers) < len(periods) else sorted(periods)
        return {n: periods[n] for n in among if n in periods and n in self.numbers}

    @property
    def missing(self) -> list[range]:
        """The periods of which nothing arrived."""
        gaps, due = [], self.numbers.start
        for number in *self.kept, self.numbers.stop:
            if number > due:
                gaps.append(range(due, number))
            due = number + 1
        return gaps

    @property
    def partial(self) -> list[range]:
        """Those that lack a packet, or were lived twice."""
        lacking = (n for n, kept in self.kept.items() if (kept.doubted | ~kept.arrived).any())
        return [range(number, number + 1) for number in lacking]

    def parts(self) -> Iterator[Part]:
        """For a bank of counters. One that did not arrive stands at no events."""
        ladder = self.numbering.spec.ladder(self.numbering.spec.bank(self.bank.name))
        idle = np.full((self.bank.counters, self.bank.span), ladder.start, np.uint16)
        for kept in self.kept.values():
            rungs = np.where(kept.arrived[:, None], kept.values, idle)
            yield Part(self.bank, ladder, rungs.ravel())
        if not self.kept:
            yield Part(self.bank, ladder, idle.ravel())


def estimates_over(
    stretches: Sequence[Stretch], confidence: float, interval: str | None = None
) -> Estimates:
    """Their sum. With an `interval`, a single period is shown with its rungs."""
    if stretches[0].bank.key_type:
        found = _distinct(stretches, confidence, interval or "exact")
    else:
        found = _counters(stretches, confidence, interval)
    return _with_what_is_lacking(found, stretches)


def _counters(stretches: Sequence[Stretch], confidence: float, interval: str | None) -> Estimates:
    name, parts, drawn = stretches[0].bank.name, list[Part](), []
    for each in stretches:
        own = [*each.parts()]
        busiest, turns = max(own, key=counters.height), each.numbering.open
        drawn.append(Drawn(each.numbering.spec, None, {name: busiest}, None, {name: turns}))
        parts += own
    check_cycle(drawn, name)
    if interval and len(parts) == 1:
        return counters.estimate(parts[0], confidence, interval)
    return counters.total(parts, confidence)


def _distinct(stretches: Sequence[Stretch], confidence: float, interval: str) -> Estimates:
    bank = stretches[-1].bank
    only_exact(bank, interval)
    sent = [
        (int(kept.values[0, 0]), each.bank.registers)
        for each in stretches
        for kept in each.kept.values()
    ]
    bounds = partial(_added_bounds, sent)
    low, high = bounds(confidence, np.arange(1))
    estimate, raw = np.array([sum(count for count, _ in sent)], float), np.zeros((1, 0), np.uint16)
    return Estimates(bank, confidence, raw, estimate, low, high, np.isinf(high), _bounds=bounds)


def _added_bounds(
    sent: Sequence[tuple[int, int]], confidence: float, rows: Rows
) -> tuple[Reals, Reals]:
    """The same keys err in the same way on every day and device, so errors need not cancel. The
    sum of the bounds allows for errors that are all in step, which is the worst case."""
    each = {pair: sent_interval(*pair, confidence) for pair in set(sent)}
    low, high = (sum(each[pair][side] for pair in sent) for side in (0, 1))
    return np.full(len(rows), float(low)), np.full(len(rows), float(high))


def _with_what_is_lacking(found: Estimates, stretches: Sequence[Stretch]) -> Estimates:
    banks = [each.bank for each in stretches]
    keys = [0] if found.bank.key_type else counters.keys_of(*banks)
    rows = {key: at for at, key in enumerate(keys)}
    due, arrived, doubted = np.zeros((3, len(rows)), np.int64)
    for each in stretches:
        places = [rows[key] for key in counters.keys_of(each.bank)] if len(rows) > 1 else [0]
        due[places] += len(each.numbers)
        for kept in each.kept.values():
            arrived[places] += kept.arrived
            doubted[places] += kept.doubted
    span = Span(
        min(each.numbers[0] for each in stretches),
        max(each.numbers[-1] for each in stretches),
        open=False,
        missing=tuple(gap for each in stretches for gap in each.missing),
        partial=tuple(gap for each in stretches for gap in each.partial),
        runs=len(stretches),
        by_radio=True,
    )
    return with_gaps(replace(found, _span=span), due - arrived, doubted, arrived == 0, {})
