"""A history as CSV or JSON: every counter or listed key of every step."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

from morris_host.output import records
from morris_host.output.report import between
from morris_regs.readings.history import Gap, History, Step
from morris_regs.showing.report import Report


def report_of(step: Step) -> Report:
    if step.readings:
        return between(*step.readings, [step.estimates])
    return Report([step.estimates], time=step.time)


def _facts(history: History, step: Step) -> dict[str, Any]:
    """What all rows of a step have in common."""
    facts: dict[str, Any] = {"device": history.device} if history.device else {}
    if step.readings:
        facts |= {"step": step.number, "since": step.readings[0].time}
    else:
        facts |= {"period": step.number, "run": step.run}
    return facts | {"time": step.time}


def _blocks(history: History, step: Step) -> Iterator[records.Block]:
    for block in records.blocks(report_of(step)):
        size = len(block["bank"])
        # By radio, each row has the times of its own packets.
        yield block | {k: [v] * size for k, v in _facts(history, step).items() if k not in block}


def write_csv(histories: Sequence[History], stream: TextIO) -> None:
    steps = [(history, step) for history in histories for step in history.steps]
    header = dict.fromkeys(records.FIELDS)
    for history, step in steps:
        header |= dict.fromkeys([*records.row_fields(report_of(step)), *_facts(history, step)])
    if any(step.estimates.unlisted is not None for _, step in steps):
        header["unlisted"] = None
    writer = records.csv_writer(stream)
    writer.writerow(header)
    for history, step in steps:
        alike = {"unlisted": records.unlisted_cell(step.estimates)}
        for block in _blocks(history, step):
            writer.writerows(records.csv_rows(block, [*header], alike))


def _entry(history: History, entry: Step | Gap) -> dict[str, Any]:
    known: dict[str, Any] = {"bank": history.bank}
    if isinstance(entry, Step):
        known |= _facts(history, entry)
        if entry.estimates.unlisted is not None:
            known["unlisted"] = records.finite(entry.estimates.unlisted)
        return known
    if history.device:
        known["device"] = history.device
    known["gap"] = entry.words
    if entry.periods:
        known["missing"] = [entry.periods[0], entry.periods[-1]]
    return known


def write_json(histories: Sequence[History], confidence: float, stream: TextIO) -> None:
    entries = [_entry(history, entry) for history in histories for entry in history.entries]
    head = {"version": records.VERSION, "confidence": confidence, "history": entries}
    blocks = (b for each in histories for step in each.steps for b in _blocks(each, step))
    records.write_document(json.dumps(head), blocks, stream)
