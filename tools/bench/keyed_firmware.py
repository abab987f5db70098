"""The cost of counting by key: cycles under simavr, and instructions under QEMU."""

import random
import subprocess
from pathlib import Path

from bench.toolchain import PROGRAMS, board, library, run, simavr
from morris_regs import Bank, Spec

EVENTS, KEYS = 4096, 10_000
TOP = Bank("a", kind="top", key="ipv4", ram=1024, full_scale=4e9)
DISTINCT = Bank("a", kind="distinct", key="ipv4", ram=1024)
CASES = {
    "top, `ipv4`": (TOP, 1.0, False),
    "top, `ipv4`, weights": (TOP, 1.0, True),
    "top, `ipv4`, no key busier than another": (TOP, 0.0, False),
    "top, `ipv4`, weights, `full_scale = 1e12`": (TOP.replace(full_scale=1e12), 1.0, True),
    "top, `flow4`": (TOP.replace(key="flow4"), 1.0, False),
    "top, `flow6`": (TOP.replace(key="flow6"), 1.0, False),
    "distinct, `ipv4`": (DISTINCT, 1.0, False),
}
"""A bank, the exponent of its traffic's Zipf law, and whether events have weights."""


def _prepare(folder: Path, banks: Bank | list[Bank], skew: float, weights: bool) -> list[str]:
    """Write the library and the traffic, and return the compiler's flags."""
    chance = random.Random(1)
    keys = chance.choices(range(KEYS), [rank**-skew for rank in range(1, KEYS + 1)], k=EVENTS)
    rows = (f"{{{key + 1}, {chance.randint(40, 1500)}}},\n" for key in keys)
    (library(Spec(banks), folder) / "traffic.h").write_text("".join(rows))
    return ["-DWEIGHTS"] if weights else []


def cycles(folder: Path, banks: Bank | list[Bank], skew: float, weights: bool) -> dict[str, int]:
    """The mean and the worst on the ATmega328P, in the first bank."""
    return simavr(folder, *_prepare(folder, banks, skew, weights), PROGRAMS / "keyed.c")


def instructions(folder: Path, name: str, bank: Bank, skew: float, weights: bool) -> int:
    """The mean, from QEMU's log of each instruction that it runs, with its function's name."""
    tools, flags = board(name), " ".join(_prepare(folder, bank, skew, weights))
    settings = {
        "GENERATED": folder,
        "BUILD": folder,
        "MAIN": PROGRAMS / "keyed.c",
        "CFLAGS": flags,
    }
    run("make", "-C", tools.folder, *(f"{key}={value}" for key, value in settings.items()))
    stepping = "-one-insn-per-tb" if "-one-insn" in run(tools.qemu[0], "-help") else "-singlestep"
    command = [*tools.qemu, str(folder / "firmware.elf"), stepping, "-d", "exec,nochain"]
    command += ["-display", "none", "-monitor", "none", "-serial", "none"]
    total, counting = 0, False
    with subprocess.Popen(command, stderr=subprocess.PIPE) as qemu:
        try:
            for line in qemu.stderr or ():
                if line.endswith(b" traced\n"):
                    return round(total / EVENTS)
                counting = counting or line.endswith(b"_key\n")
                total += counting and line.startswith(b"Trace") and not line.endswith(b" main\n")
        finally:
            qemu.kill()
    raise RuntimeError("QEMU stopped before the last event")
