"""What periods cost on the ATmega328P, under simavr. The tests use this too."""

from pathlib import Path
from typing import NamedTuple

from bench import keyed_firmware
from bench.toolchain import PROGRAMS, library, run, simavr
from morris_regs import Bank, Spec
from morris_regs.specs.keyed.bank import KeyedBank

COUNTERS = Bank("a", 64, full_scale=1e6)
TOP = keyed_firmware.TOP.replace(ram=512)
DISTINCT = keyed_firmware.DISTINCT.replace(ram=512)
OTHERS = [
    COUNTERS.replace(name="b"),
    TOP.replace(name="c", ram=72),
    DISTINCT.replace(name="d", ram=32),
]
CASES = {
    "`morris_count`": ([COUNTERS], False),
    "`morris_add` of 1,500, warm": ([COUNTERS], True),
    "top, `ipv4`": ([TOP], False),
    "top, `ipv4`, weights": ([TOP], True),
    "distinct, `ipv4`": ([DISTINCT], False),
    "`morris_count`, beside three banks": ([COUNTERS, *OTHERS], False),
    "`morris_add`, beside three banks": ([COUNTERS, *OTHERS], True),
    "top, weights, beside three banks": ([TOP, *OTHERS], True),
    "distinct, beside three banks": ([DISTINCT, *OTHERS], False),
}
"""One period of each bank, and whether events have weights. They go to the first bank."""
QUERIES = {
    "`morris_estimate_in`": "morris_estimate_in(0, 0, 1)",
    "`morris_key_count`": "morris_key_count(1, 1, key)",
    "`morris_busiest`, 5 rows": "morris_busiest(1, 1, rows, 5)",
    "`morris_distinct`": "morris_distinct(2, 1)",
}


class Cycles(NamedTuple):
    without_periods: int
    with_periods: int
    turn: int


def twice(bank: Bank) -> Bank:
    """A bank with two periods, each like this one."""
    if isinstance(bank, KeyedBank):
        return bank.replace(periods=2, ram=2 * bank.ram)
    return bank.replace(periods=2)


def _event(folder: Path, banks: list[Bank], weights: bool) -> int:
    if banks[0].key_type:
        return keyed_firmware.cycles(folder, banks, 1.0, weights)["mean"]
    found = simavr(library(Spec(banks), folder), PROGRAMS / "cycles.c", "-DWITHOUT_BASELINES")
    return found["warm" if weights else "count"]


def cycles(folder: Path, banks: list[Bank], weights: bool) -> Cycles:
    """The mean of an event in these banks and in ones that keep two such periods, and a turn."""
    periodic = [*map(twice, banks)]
    turn = simavr(library(Spec(periodic), folder), PROGRAMS / "turn.c")["turn"]
    return Cycles(_event(folder, banks, weights), _event(folder, periodic, weights), turn)


def _query(folder: Path, call: str) -> tuple[int, int]:
    trimmed = "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"
    found = simavr(folder, PROGRAMS / "query.c", f"-DQUERY={call}", *trimmed)
    text, data = run("avr-size", folder / "program.elf").splitlines()[1].split()[:2]
    return found["query"], int(text) + int(data)


def queries(folder: Path) -> dict[str, tuple[int, int]]:
    """Each query's cycles, and the flash that it adds to a program that counts and turns."""
    banks = COUNTERS, TOP.replace(name="b", ram=256), DISTINCT.replace(name="c", ram=256)
    library(Spec([*map(twice, banks)]), folder)
    _, plain = _query(folder, "0")
    found = {label: _query(folder, call) for label, call in QUERIES.items()}
    return {label: (taken, flash - plain) for label, (taken, flash) in found.items()}
