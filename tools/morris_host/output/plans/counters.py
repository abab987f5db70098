"""The plan of a bank of counters: as text, as records, as a spec file and as a plot."""

from pathlib import Path

import numpy as np

from morris_host.output.plans.forms import (
    FIELDS,
    as_json,
    finish_axes,
    print_text,
    records_of,
    write_csv,
)
from morris_host.output.plans.spec_file import toml, write_bank
from morris_host.output.report import percent
from morris_regs import Plan
from morris_regs.planning.accuracy import error_curve
from morris_regs.planning.designs import caveats_of

COMMENTS = {
    "bits": "in each register",
    "copies": "registers in each counter, whose estimates are averaged",
    "full_scale": "the top rung's estimate",
    "exact_until": "small counts are exact, or they would miss the error",
}


def _promise(plan: Plan) -> str:
    if not plan.choice.error:
        return f"Every count from 1 to {plan.max_count:,} is exact."
    return (
        f"At every count from 1 to {plan.max_count:,}, the estimate is within "
        f"{percent(plan.choice.error)} of the truth at least {percent(plan.confidence)} "
        "of the time."
    )


def _keys(plan: Plan) -> dict[str, object]:
    bank = plan.spec.banks[0]
    copies = {"copies": bank.copies} if bank.copies > 1 else {}
    periods = {"periods": bank.periods} if bank.periods else {}
    return {"bits": bank.bits, **copies, "scheme": bank.scheme, **bank.scheme_keys, **periods}


def show_plan(plan: Plan, form: str) -> None:
    designs = [plan.choice, *plan.alternatives]
    records = records_of(designs, FIELDS)
    if form == "csv":
        write_csv(records)
    elif form == "json":
        print(as_json(plan, records, _keys(plan)))
    else:
        count = plan.spec.banks[0].counters
        rows = [["design", "bits a counter", "error", f"RAM for {count:,}", "table flash"]]
        for each in designs:
            error = percent(each.error) if each.error else "exact"
            rows.append(
                [each.name, f"{each.bits:,}", error, f"{each.ram:,} B", f"{each.flash:,} B"]
            )
        keys = ", ".join(f"{key} = {toml(value)}" for key, value in _keys(plan).items())
        advice = f"Use {keys}, with the {plan.spec.rng.kind} generator. {_promise(plan)}"
        if caveats_of(plan).useless:
            advice = f"If you must, u{advice[1:]}"
        elif caveats_of(plan).plain and plan.choice.error:
            advice = f"If you must approximate, u{advice[1:]}"
        print_text(plan, advice, rows)


def write_spec(plan: Plan, path: Path, name: str | None = None) -> None:
    keys = {"counters": plan.spec.bank().counters, **_keys(plan)}
    write_bank(plan, _promise(plan), keys, COMMENTS, path, name)


def plot_plan(plan: Plan, path: Path) -> None:
    from matplotlib.ticker import FuncFormatter

    from morris_host.output.plots import figure

    counts = np.unique(np.geomspace(1, plan.max_count, 400).round())
    with figure(path, 4.5) as drawn:
        axes = drawn.subplots()
        for order, design in enumerate([plan.choice, *plan.alternatives]):
            if design.ladder:
                errors = (
                    error_curve(design.ladder, counts, 1 - plan.confidence) / design.copies**0.5
                )
                label = f"{design.name}, {design.bits:,} bits"
                axes.plot(
                    counts, errors, label=label, linewidth=1 if order else 2, zorder=9 - order
                )
        error = plan.choice.error or 0.01
        if plan.choice.error:
            axes.axhline(error, color="gray", linestyle="--", label=f"guaranteed: {percent(error)}")
        axes.set(xscale="log", yscale="log", xlabel="count", ylabel="relative error")
        axes.set_ylim(error / 20, max(error * 3, *(each.error * 1.5 for each in plan.alternatives)))
        axes.xaxis.set_major_formatter(
            FuncFormatter(
                lambda x, _: (
                    f"{x:,.0f}" if x < 1e6 else f"{x:.0e}".replace("+0", "").replace("+", "")
                )
            )
        )
        finish_axes(axes, plan)
