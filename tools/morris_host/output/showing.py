"""Results as a table, CSV, JSON, Prometheus metrics or a plot."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from morris_host.output.records import write_csv, write_json
from morris_host.output.report import Report
from morris_host.output.table import table
from morris_host.terminal import note
from morris_regs import InputError, Reading, difference
from morris_regs.basics import checks
from morris_regs.law.intervals import tail_of
from morris_regs.readings.estimates import INTERVALS, matched
from morris_regs.readings.reading import heard_of

FORMATS = ("table", "csv", "json", "prometheus")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def check_plot(path: Path | None) -> None:
    if path is None:
        return
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"cannot plot to {path}; end the name in {', '.join(PLOT_SUFFIXES)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot plot to {path}: there is no such folder; create it first")


def _from(reading: Reading, report: Report) -> Report:
    heard = heard_of(reading)
    return replace(report, device=reading.device, sender=heard and heard.life.sender.identity)


@dataclass
class Output:
    """The output options. They are checked at once, before any work that could be lost."""

    form: str = "table"
    confidence: float = 0.95
    top: int | None = None
    plot: Path | None = None
    bank: str | None = None
    interval: str = "exact"

    def __post_init__(self) -> None:
        self.form = checks.one_of("--format", self.form, FORMATS)
        self.interval = checks.one_of("--interval", self.interval, INTERVALS)
        tail_of(self.confidence)
        check_plot(self.plot)
        if self.top is not None:
            checks.whole("--top", self.top, 1, 2**31)

    def _names(self, reading: Reading) -> list[str]:
        return [bank.name for bank in reading.spec.banks] if self.bank is None else [self.bank]

    def report(self, reading: Reading, earlier: Reading | None = None) -> Report:
        """A reading's counts and, given an earlier one, the rates since."""
        banks = [
            reading.estimates(name, self.confidence, self.interval) for name in self._names(reading)
        ]
        rest = Report([]) if earlier is None else self.changes(earlier, reading)
        changes = rest.changes and [*map(matched, rest.changes, banks)]
        rest = _from(reading, replace(rest, time=reading.time, cleared=bool(reading.taken)))
        return replace(rest, banks=banks, changes=changes, between=False)

    def changes(self, earlier: Reading, later: Reading) -> Report:
        banks = [difference(earlier, later, name, self.confidence) for name in self._names(later)]
        if not (earlier.time and later.time):
            return _from(later, Report(banks, between=True))
        before, after = (earlier.duration or 0) / 2, (later.duration or 0) / 2
        seconds = later.time + after - earlier.time - before
        span = seconds if seconds > 0 else None
        return _from(later, Report(banks, banks, span, later.time, before + after, True))

    def show(self, report: Report, more: Iterable[Report] = ()) -> None:
        """`more` reports, of other devices or rounds, go into the same document."""
        if self.plot and any(more):
            raise InputError("a plot shows one reading of one device; choose it with --device")
        self.draw(report)  # first, since the reader of stdout may stop early
        if self.form == "table":
            for number, each in enumerate(chain([report], more)):
                if number:
                    print()
                print(table(each, self.top))
            return
        if self.top and not self.plot:
            note(f"note: {self.form} holds every counter; --top narrows tables and plots")
        if self.form == "json":
            write_json(report, sys.stdout, more=more)
        elif self.form == "prometheus":
            from morris_host.output.prometheus.metrics import metrics_of

            metrics_of(chain([report], more)).write(sys.stdout)
        else:
            header = None
            for each in chain([report], more):
                header = write_csv(each, sys.stdout, header)

    def draw(self, report: Report) -> None:
        if self.plot:
            from morris_host.output.plots import plot_report

            plot_report(report, self.top, self.plot)
