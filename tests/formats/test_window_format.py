"""A stored dump of the bus window must open for ever: never edit it."""

import struct
from pathlib import Path

from morris_regs import load_dump, load_spec

FOLDER = Path(__file__).parent / "window-1"
RUNGS = {"packets": [300, 0, 7], "bytes": [1800, 0, 420]}


def test_the_window_still_opens():
    (reading,) = load_dump(FOLDER / "window.bin", load_spec(FOLDER / "spec.toml"))
    assert {name: rungs.tolist() for name, rungs in reading.registers.items()} == RUNGS
    assert reading.seed == 0xBEEF


def test_the_window_is_laid_out_as_documented():
    *rungs, mark, version, _, counters, status, seed = struct.unpack(
        "<16I4s5I40x", (FOLDER / "window.bin").read_bytes()
    )
    assert rungs == RUNGS["packets"] + RUNGS["bytes"] + [0] * 10
    assert (mark, version, counters, status, seed) == (b"MRbw", 1, 6, 1, 0xBEEF)
