"""Tables for people. They show only the digits that an interval supports."""

import numpy as np

from morris_host.output import gaps
from morris_host.output.kinds import View, view_of
from morris_host.output.report import Report, heading_of, name_of, percent
from morris_host.output.rounding import rounded
from morris_host.terminal import columns, folded, page_width, printable, shortened, width_of
from morris_regs import Estimates
from morris_regs.law.selection import Rows
from morris_regs.readings.estimates import Busiest, in_use

ESTIMATE, INTERVAL, TRUE, RATE, REMARKS = 2, 3, 4, 5, 7
"""Places in a row."""
Cells = list[list[str]]


def table(report: Report, top: int | None, width: int | None = None) -> str:
    """With a `width`, labels are shortened so that the numbers fit in it. Keys are wrapped."""
    return "".join(f"{line}\n" for line in gaps.sender(report)) + "\n\n".join(
        "\n".join(_bank_lines(report.only(number), top, width))
        for number in range(len(report.banks))
    )


def _bank_lines(whole: Report, top: int | None, width: int | None) -> list[str]:
    (bank,) = whole.banks
    view, page = view_of(bank), width or page_width()
    if said := view.sentences(whole):
        return [line for each in said for line in folded(each, page)]
    report, used = whole, in_use(bank)
    shown = used
    ranked = whole.by_rate and whole.change(0) is not None
    if top := top or view.unasked(len(used)) or (len(used) if ranked else None):
        report = whole.busiest(0, top)
        shown = np.arange(len(report.banks[0].estimate))
    title = f"{heading_of(bank)}: {view.contents(len(used))}"
    if len(shown) < len(used):
        title += f", the {'fastest' if ranked else 'busiest'} {len(shown):,} shown"
    if report.seconds:
        title += f", rates over {report.seconds:,.1f} s"
    rows = _cells(view, report, shown)
    for row in rows[1 + top :] if top else ():
        row[REMARKS] = ", ".join(filter(None, ["rising", row[REMARKS]]))
    body = _wrapped(view, rows, page) if view.whole_names else _shortened(rows, width)
    notes = view.notes(report.banks[0], whole)
    return [title, body, *(line for each in notes for line in folded(each, max(page, 80)))]


def count_cells(estimates: Estimates, at: int) -> tuple[str, str, str, list[str]]:
    """A row's estimate, its interval, the truth, and remarks."""
    view, true = view_of(estimates), estimates.true
    estimate, low, high = estimates.estimate[at], estimates.low[at], estimates.high[at]
    is_tied = isinstance(estimates, Busiest) and estimates.tied[at]
    remarks = []
    if estimates.saturated[at]:
        remarks.append("saturated")
    if is_tied:
        remarks.append("tied")
    if true is not None and not low <= true[at] <= high:
        remarks.append("missed")
    remarks += gaps.remarks(estimates, at)
    if np.isnan(estimate):
        return "?", "", "", remarks
    count, interval = rounded(estimate, low, high)
    return (
        "?" if is_tied and view.unsupported(estimates)[at] else count,
        view.exact if view.exact and low == high else interval,
        "" if true is None else f"{true[at]:,}",
        remarks,
    )


def _cells(view: View, report: Report, shown: Rows) -> Cells:
    estimates, rates = report.banks[0], report.rates(0)
    no_rate = view.unsupported(report.change(0) or estimates)
    interval = f"{percent(estimates.confidence)} interval"
    rows = [[view.noun, "rung", "estimate", interval, "true", "a second", interval, ""]]
    for at in shown.tolist():
        *counts, remarks = count_cells(estimates, at)
        raw, rungs, rate, rate_range = estimates.raw[at], "", "", ""
        heard = not np.isnan(estimates.estimate[at])
        if heard and view.rungs:
            rungs = f"{raw.min()}..{raw.max()}" if len(raw) > 1 else "".join(map(str, raw))
        if heard and rates is not None and not np.isnan(rates[0, at]):
            rate, rate_range = rounded(rates[0, at], rates[1, at], rates[2, at], False)
            rate = "?" if no_rate[at] else rate
        rows.append([name_of(estimates, at), rungs, *counts, rate, rate_range, ", ".join(remarks)])
    return rows


def _filled(rows: Cells) -> list[int]:
    """The columns after the names that are not empty."""
    return [at for at in range(1, len(rows[0])) if any(row[at] for row in rows[1:])]


def _numbers_width(rows: Cells) -> int:
    return sum(2 + max(len(row[at]) for row in rows) for at in _filled(rows))


def _aligned(rows: Cells) -> str:
    kept = [0, *_filled(rows)]
    left = {0, len(kept) - 1} if REMARKS in kept else {0}
    return columns([[row[at] for at in kept] for row in rows], left)


def _shortened(rows: Cells, width: int | None) -> str:
    if width:
        room = max(width - _numbers_width(rows), 9)
        rows = [[shortened(name, room), *rest] for name, *rest in rows]
    return _aligned(rows)


def _wrapped(view: View, rows: Cells, width: int) -> str:
    """Where the names do not fit beside the numbers, each stands above its own."""
    heading = rows[0][0]
    for spare in ESTIMATE, RATE, TRUE:  # an interval can do without these
        if _numbers_width(rows) + len(heading) > width:
            for row in rows[1:]:
                row[INTERVAL] = row[ESTIMATE if row[INTERVAL] == view.exact else INTERVAL]
                row[spare] = ""
    room = width - _numbers_width(rows)
    if all(width_of(printable(row[0])) <= room for row in rows):
        return _aligned(rows)
    head, rule, *numbers = _aligned(
        [[heading.ljust(room), *rows[0][1:]], *(["", *row[1:]] for row in rows[1:])]
    ).split("\n")
    lines = [head, rule]
    for row, line in zip(rows[1:], numbers, strict=True):
        lines += [*folded(row[0], width), *folded(line, width)]
    return "\n".join(lines)
