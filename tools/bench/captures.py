"""`morris simulate` on a router's traffic, beside `capinfos -c` and our C library in a loop.

Times are of the processor, so that a busy machine changes them little. Those of commands include
their start.
"""

import ctypes
import os
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.report import table
from bench.toolchain import PROGRAMS, ROOT, library, loaded, run
from firmware_sim import Device, count_file
from morris_regs import Spec, load_spec
from morris_regs.basics.arrays import Wholes

SPEC = ROOT / "examples/talkers.toml"
PACKETS, SOURCES, SNAP_LENGTH, ROUNDS = 2_000_000, 100_000, 200, 3
_BEFORE_SOURCE = bytes(12) + b"\x08\0\x45" + bytes(8) + b"\x11\0\0"
"""Ethernet, and then IPv4 that carries UDP."""


def _traffic() -> tuple[Wholes, Wholes]:
    """Each packet's source, by Zipf's law, and its length. Half are shorter than SNAP_LENGTH."""
    chance, shares = np.random.default_rng(1), 1 / np.arange(1, SOURCES + 1)
    addresses = (10 << 24) + chance.choice(1 << 24, SOURCES, replace=False)
    sources = chance.choice(addresses, PACKETS, p=shares / shares.sum())
    longest = chance.choice([SNAP_LENGTH, 1515], PACKETS)
    return sources, chance.integers(60, longest)


def _records(sources: Wholes, lengths: Wholes) -> Iterator[bytes]:
    yield struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, SNAP_LENGTH, 1)
    for number, (source, length) in enumerate(zip(sources.data, lengths.data, strict=True)):
        frame = (_BEFORE_SOURCE + source.to_bytes(4)).ljust(min(length, SNAP_LENGTH), b"\0")
        seconds, ticks = divmod(1_700_000_000 * 10**6 + 37 * number, 10**6)
        yield struct.pack("<4I", seconds, ticks, len(frame), length) + frame


def _rows(sources: Wholes, lengths: Wholes) -> Iterator[str]:
    yield "src,bytes\n"
    for source, length in zip(sources.data, lengths.data, strict=True):
        yield "{}.{}.{}.{},{}\n".format(*source.to_bytes(4), length)


def _write_files(folder: Path, sources: Wholes, lengths: Wholes) -> None:
    with (folder / "pcap").open("wb") as capture, (folder / "CSV").open("w") as log:
        capture.writelines(_records(sources, lengths))
        log.writelines(_rows(sources, lengths))
    run("editcap", "-F", "pcapng", folder / "pcap", folder / "pcapng")


def _seconds(*command: object) -> float:
    before = os.times()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def _simulate(path: Path) -> float:
    fields = "--key", "src", "--weight", "talkers=bytes"
    return _seconds(sys.executable, "-m", "morris_host", "simulate", SPEC, path, *fields)


def _in_c(spec: Spec, folder: Path, sources: Wholes, lengths: Wholes) -> tuple[float, list[int]]:
    """The time, and the registers."""
    c = loaded("-O2", "-I", library(spec, folder / "c"), PROGRAMS / "talkers.c")
    arrays = sources.astype(">u4").tobytes(), lengths.astype(np.uint32).tobytes()
    start = time.process_time()
    c.run(*arrays, ctypes.c_long(len(sources)))
    seconds = time.process_time() - start
    size = sum(bank.registers for bank in spec.banks)
    return seconds, list((ctypes.c_uint8 * size).in_dll(c, "morris_registers"))


def _check(spec: Spec, path: Path, registers: list[int]) -> None:
    device = Device(spec)
    count_file(device, path, key="src", weight={"talkers": "bytes"})
    if np.concatenate(list(device.read().registers.values())).tolist() != registers:
        raise RuntimeError(f"on {path.name}, the engine and the C library disagree")


def main() -> None:
    spec, (sources, lengths), rows = load_spec(SPEC), _traffic(), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_files(folder, sources, lengths)
        in_c, registers = _in_c(spec, folder, sources, lengths)
        for form, capture in ("pcap", "pcap"), ("pcapng", "pcapng"), ("CSV", "pcap"):
            _check(spec, folder / form, registers)
            rounds = [
                (_simulate(folder / form), _seconds("capinfos", "-c", folder / capture))
                for _ in range(ROUNDS)
            ]
            ours, theirs = np.min(rounds, axis=0)
            rows.append((form, f"{ours:.2f} s", f"{ours / theirs:.1f}", f"{ours / in_c:.0f}"))
    head = ["file", "time", "beside `capinfos -c`", "beside our C"]
    table(f"{PACKETS:,} packets from {SOURCES:,} sources", head, rows)
