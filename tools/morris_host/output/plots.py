"""Plots. Importing this module loads matplotlib, so commands do it only when asked to plot."""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from morris_host.output import gaps
from morris_host.output.kinds import view_of
from morris_host.output.report import Report, heading_of, name_of, percent, tied
from morris_host.terminal import folded, shortened
from morris_regs.basics.files import write_file
from morris_regs.basics.words import counted
from morris_regs.errors import warn

BLUE, ORANGE, GREY = "#1f6fb2", "#d9640a", "#767676"
DEFAULT_ROWS, MOST_ROWS = 25, 200
NAME_WIDTH, LINE_WIDTH = 54, 84
Panel = tuple[float, Callable[[Axes], None]]
"""A height in inches, and what draws it."""


@contextmanager
def figure(path: Path, height: float, one_legend: bool = True) -> Iterator[Figure]:
    """A figure in which all text is plain text, saved whole or not at all."""
    with matplotlib.rc_context(), warnings.catch_warnings(record=True) as seen:
        matplotlib.rc("axes", titlelocation="left")
        matplotlib.rc("axes.spines", top=False, right=False)
        matplotlib.rc("text", parse_math=False, usetex=False)
        matplotlib.rc("svg", fonttype="none")
        warnings.simplefilter("always")
        drawn = Figure(figsize=(8, height), dpi=110, layout="constrained")
        yield drawn
        _name_scales(drawn)
        if one_legend:
            _legend_below(drawn)
        image = io.BytesIO()
        drawn.savefig(image, format=path.suffix[1:].lower())
    write_file(path, image.getvalue())
    if path.suffix.lower() != ".svg" and any("Glyph" in str(each.message) for each in seen):
        warn("the plot's font lacks some characters of the labels; plot to .svg to keep them")


def _name_scales(drawn: Figure) -> None:
    """Panels that look alike are read alike, so where scales differ each names its own."""
    linear = {axes: axes.get_xscale() == "linear" for axes in drawn.axes if axes.axison}
    if len(set(linear.values())) > 1:
        for axes, plain in linear.items():
            axes.set_xlabel(f"{axes.get_xlabel()} ({'linear' if plain else 'log'} scale)")


def _legend_below(drawn: Figure) -> None:
    """One legend for all panels, where it covers nothing."""
    entries: dict[str, Artist] = {}
    for axes in drawn.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return
    drawn.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=4 if len(entries) < 5 else 3,
        frameon=False,
        fontsize="small",
    )


def count_axis(axes: Axes, least: float, most: float, log: bool = False) -> None:
    """Counts along x: on a log scale where they span a wide range."""
    if log or most > 30 * max(least, 1):
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(least / 1.5 if least > 1 else -0.2, most * 1.5)
    else:
        axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}" if 5 < most < 1e8 else "{x:.3g}"))
    axes.grid(axis="x", alpha=0.3)


def plot_report(report: Report, top: int | None, path: Path) -> None:
    rows = min(top or DEFAULT_ROWS, max(MOST_ROWS // len(report.banks), 5))
    panels = [_panel(report.only(number), rows) for number in range(len(report.banks))]
    heights = [height for height, _ in panels]
    with figure(path, 0.3 + sum(heights)) as drawn:
        for line in gaps.sender(report):
            drawn.suptitle(line, fontsize="medium")
        grid = drawn.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
        for axes, (_, draw) in zip(grid, panels, strict=True):
            draw(axes)


def _panel(report: Report, rows: int) -> Panel:
    view = view_of(report.banks[0])
    if said := view.sentences(report):
        lines = [line for each in said for line in folded(each, LINE_WIDTH)]
        return 0.2 + 0.3 * len(lines), partial(_words, lines)
    chosen = report.busiest(0, rows)
    (bank,) = chosen.banks
    names = [
        folded(name, NAME_WIDTH) if view.whole_names else [shortened(name, NAME_WIDTH)]
        for name in (name_of(bank, at) for at in range(len(bank.estimate)))
    ]
    for at, name in enumerate(names):
        name[-1] += "".join(f" ({word})" for word in gaps.marks(bank, at))
    notes = view.notes(bank, report)
    height = 1.2 + 0.22 * (len(names) * max(map(len, names), default=1) + len(notes))
    return height, partial(_bars, chosen, ["\n".join(name) for name in names], notes)


def _words(lines: list[str], axes: Axes) -> None:
    axes.set_axis_off()
    where = "figure fraction", "axes fraction"
    words = axes.annotate("\n".join(lines), (0.02, 0.5), xycoords=where, va="center", fontsize=11)
    words.set_in_layout(False)


def _bars(report: Report, names: list[str], notes: list[str], axes: Axes) -> None:
    (bank,) = report.banks
    view = view_of(bank)
    rows, estimate, low = np.arange(len(bank.estimate)), bank.estimate, bank.low
    endless, ties = np.isinf(bank.high), tied(bank)
    # An arrow passes every bar that ends, or a row with no upper bound could look like a small one.
    beyond = max(2 * estimate[endless].max(initial=0), 1.2 * bank.high[~endless].max(initial=1))
    high = np.where(endless, beyond, bank.high)
    bars = np.maximum([estimate - low, high - estimate], 0)
    dots = np.where(view.unsupported(bank), np.nan, estimate)
    for some, color, label in (
        (~ties, BLUE, f"estimate, {percent(bank.confidence)} interval"),
        (ties, GREY, f"tied, {percent(bank.confidence)} interval"),
    ):
        if some.any():
            at = rows[some]
            axes.errorbar(estimate[at], at, xerr=bars[:, at], fmt="none", color=color, label=label)
            axes.plot(dots[at], at, "o", color=color, markersize=4)
    if endless.any():
        axes.plot(high[endless], rows[endless], ">", color=BLUE, label="no upper bound")
    true = estimate if bank.true is None else bank.true
    if bank.true is not None:
        axes.plot(true, rows, "x", color=ORANGE, label="true count", zorder=3)
    least, most = min(low.min(), true.min()), max(high.max(), true.max())
    if bank.unlisted and math.isfinite(bank.unlisted):
        axes.axvline(bank.unlisted, color=GREY, linestyle="--", label="bound on unlisted keys")
        least, most = min(least, bank.unlisted), max(most, bank.unlisted)
    axes.set_yticks(rows, names)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    count_axis(axes, least, most)
    axes.set_xlabel("events between the readings" if report.between else "count")
    rank = "fastest" if report.by_rate and report.changes else "busiest"
    busiest = counted(len(rows), f"{rank} {view.noun}")
    axes.set_title(f"{shortened(heading_of(bank), 56)}: the {busiest}")
    if notes:
        # Under the axis and from its right end, where long labels cannot push it off the figure.
        axes.annotate(
            "\n".join(notes),
            (1, 0),
            (0, -38),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right",
            va="top",
            fontsize="small",
        )
