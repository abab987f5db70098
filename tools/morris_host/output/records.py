"""CSV and JSON: every counter, in index order, or listed key, in full precision."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, TextIO

import numpy as np

from morris_host.output.report import Report
from morris_host.terminal import note, printable
from morris_regs import Estimates
from morris_regs.errors import quoted

VERSION = 1
FIELDS = ("bank", "index", "label", "raw", "estimate", "low", "high", "saturated")
RATES = ("rate", "rate_low", "rate_high")
ROWS_AT_ONCE = 1 << 14
FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def _whole(bound: float) -> int | None:
    return int(bound) if math.isfinite(bound) else None


def _known(values: list[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]


def _heard(report: Report, bank: Estimates, part: slice) -> dict[str, list[Any]]:
    """The further fields of counters that came by radio."""
    if bank.missing is None or bank.older is None or bank.high_heard is None:
        return {}
    fields = {"missing": bank.missing[part].tolist(), "older": bank.older[part].tolist()}
    fields["high_heard"] = [*map(_whole, bank.high_heard[part].tolist())]
    if bank.when:
        fields["device"] = [report.device] * len(fields["older"])
    for name, values in bank.when.items():
        known = values[part].tolist()
        fields[name] = [*map(_whole, known)] if name == "round" else _known(known)
    return fields


def _unlisted(report: Report) -> dict[str, int | None]:
    return {
        each.bank.name: _whole(each.unlisted) for each in report.banks if each.unlisted is not None
    }


def _blocks(report: Report) -> Iterator[dict[str, list[Any]]]:
    """The fields of a block of counters at a time, column by column."""
    for number, bank in enumerate(report.banks):
        rates = report.rates(number)
        for first in range(0, len(bank.estimate), ROWS_AT_ONCE):
            part = slice(first, first + ROWS_AT_ONCE)
            size = len(bank.estimate[part])
            block = {
                "bank": [bank.bank.name] * size,
                "index": list(range(first, first + size)),
                "label": [label or None for label in bank.bank.labels[part]] or [None] * size,
                "raw": bank.raw[part].tolist(),
                "estimate": bank.estimate[part].tolist(),
                "low": bank.low[part].astype(np.int64).tolist(),
                "high": [None if math.isinf(x) else int(x) for x in bank.high[part].tolist()],
                "saturated": bank.saturated[part].tolist(),
            }
            if bank.true is not None:
                block["true"] = bank.true[part].tolist()
            if rates is not None:
                for name, row in zip(RATES, rates[:, part].tolist(), strict=True):
                    block[name] = _known(row)
            for at in np.flatnonzero(np.isnan(bank.estimate[part])):
                block["raw"][at] = []
                block["estimate"][at] = block["low"][at] = None
            yield block | _heard(report, bank, part)


def write_json(
    report: Report, stream: TextIO, one_line: bool = False, more: Iterable[Report] = ()
) -> None:
    """The rows of `more` reports follow those of the first."""
    head: dict[str, object] = {"version": VERSION, "confidence": report.confidence}
    if report.seconds and not report.banks[0].when:
        head["seconds"] = report.seconds
    if one_line and report.time:
        head["time"] = report.time
    if unlisted := _unlisted(report):
        head["unlisted"] = unlisted
    stream.write(json.dumps(head)[:-1] + ', "counters": [')
    separator = indent = "" if one_line else "\n  "
    for block in chain.from_iterable(map(_blocks, chain([report], more))):
        rows = [dict(zip(block, row, strict=True)) for row in zip(*block.values(), strict=True)]
        # Inside a JSON string every quote is escaped, so this finds only the joints between rows.
        stream.write(
            separator + json.dumps(rows)[1:-1].replace('}, {"bank":', f'}},{indent}{{"bank":')
        )
        separator = "," + indent
    stream.write("]}\n")


def cell(text: str | None) -> str:
    """Text that a spreadsheet does not run as a formula, even one that splits at semicolons."""
    parts = printable(text or "").split(";")
    return ";".join("'" + part if FORMULA.match(part.lstrip('"')) else part for part in parts)


def _header(report: Report, series: bool) -> list[str]:
    """The same for all banks, and in a series for readings with and without rates."""
    header = [*FIELDS]
    if any(bank.true is not None for bank in report.banks):
        header.append("true")
    if series or (report.changes and report.seconds) or "since" in report.banks[0].when:
        header += RATES
    header += {name: 0 for bank in report.banks for name in _heard(report, bank, slice(0))}
    if series:
        header.append("time")
    if _unlisted(report):
        header.append("unlisted")
    return header


def write_csv(
    report: Report, stream: TextIO, written: list[str] | None = None, series: bool = False
) -> list[str]:
    """Returns the header, which is left out if it is the one already `written`."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding="utf-8")
    writer, header = csv.writer(stream, lineterminator="\n"), _header(report, series)
    if header != written:
        writer.writerow(header)
    # An empty cell means that the bank has no such bound.
    bounds = {name: "inf" if high is None else high for name, high in _unlisted(report).items()}
    for name in (each.bank.name for each in report.banks if not len(each.estimate)):
        if bounds.get(name):
            note(f"note: bank {quoted(name)} lists no keys, but one may have up to {bounds[name]}")
    for block in _blocks(report):
        alike = {"time": report.time, "unlisted": bounds.get(block["bank"][0])}
        block["bank"] = [cell(block["bank"][0])] * len(block["bank"])
        block["label"] = [label and cell(label) for label in block["label"]]
        block["device"] = [report.device and cell(report.device)] * len(block["bank"])
        block["raw"] = [" ".join(map(str, raw)) for raw in block["raw"]]
        block["saturated"] = ["true" if flag else "false" for flag in block["saturated"]]
        filled = (block.get(name) or [alike.get(name)] * len(block["bank"]) for name in header)
        writer.writerows(zip(*filled, strict=True))
    return header
