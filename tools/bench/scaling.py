"""Cases that could fall off a cliff, growth with the number of events, and reading files."""

import struct
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.report import table
from bench.timing import best
from firmware_sim import Device, count_file
from firmware_sim.counting.banks.truth import MOST_TRUE_KEYS
from firmware_sim.traffic import workload
from morris_regs import Bank, Rng, Spec
from morris_regs.errors import silenced

UPDATES = 20_000_000
PEAK = "import re; print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"


def _cliffs() -> None:
    zipf = np.concatenate([batch.codes for batch in workload("zipf", UPDATES, 65536, 1)])
    sizes = np.random.default_rng(1).choice([64, 576, 1500], UPDATES)
    usual, wide = Bank("a", 65536, full_scale=2**32), Bank("a", 65536, bits=16, full_scale=2**32)
    exact = Bank("a", 65536, bits=16, scheme="exact")
    cases = {
        "8 bits, Zipf (the baseline)": (usual, zipf, None),
        "one hot 16-bit register, while it climbs fastest": (wide, 0 * zipf[:200_000], None),
        "`exact`, 16 bits, Zipf": (exact, zipf, None),
        "`exact`, one hot register until it is full": (exact, 0 * zipf[:65535], None),
        "weighted, 8 bits, Zipf": (usual, zipf, sizes),
        "weighted, 16 bits, Zipf": (wide, zipf, sizes),
        "weighted, one hot 16-bit register": (wide, 0 * zipf[:200_000], sizes[:200_000]),
        "weighted, `exact`, Zipf": (exact, zipf, sizes % 7),
        "1,000 copies, Zipf": (
            Bank("a", 64, bits=5, base=2, copies=1000),
            zipf[:20_000] % 64,
            None,
        ),
        "16 copies of 16 bits, one hot counter": (
            wide.replace(counters=1, copies=16),
            0 * zipf[:100_000],
            None,
        ),
    }

    def count(spec: Spec, *events: Any) -> None:
        Device(spec).count(*events)

    times = best(
        *(partial(count, Spec(bank), *events) for bank, *events in cases.values()), rounds=3
    )
    rates = [
        len(keys) * bank.span / t for (bank, keys, _), t in zip(cases.values(), times, strict=True)
    ]
    rows = [
        (name, f"{rate / 1e6:.1f} M/s", f"{rate / rates[0]:.2f}")
        for name, rate in zip(cases, rates, strict=True)
    ]
    table("Register updates a second", ["case", "rate", "beside the baseline"], rows)


def _growth() -> None:
    rows, before = [], None
    for power in 7, 8, 9:
        program = (
            "import time, firmware_sim as f, morris_regs as m\n"
            "device = f.Device(m.Spec(m.Bank('a', 65536, full_scale=2**32)))\n"
            f"start = time.perf_counter(); f.count_workload(device, 'zipf', 10**{power})\n"
            f"print(time.perf_counter() - start); {PEAK}"
        )
        seconds, peak = map(float, subprocess.check_output([sys.executable, "-c", program]).split())
        ratio = f"{seconds / before:.1f}" if before else ""
        rows.append((f"10^{power}", f"{seconds:.2f} s", ratio, f"{peak / 1024:.0f} MB"))
        before = seconds
    table(
        "Growth, synthetic Zipf traffic included",
        ["events", "time", "beside the row above", "peak memory"],
        rows,
    )
    device, start = (
        Device(Spec(Bank("a", 1, bits=16, full_scale=1e13), Rng("ideal"))),
        time.perf_counter(),
    )
    device.count(0, times=10**12)
    seconds = time.perf_counter() - start
    print(f"\n10^12 events on one 16-bit register, ideal generator: {seconds * 1000:.0f} ms")


def _files() -> None:
    size = 1_000_000
    ports = np.concatenate([batch.codes for batch in workload("zipf", size, 1000, 1)]).tolist()
    head = (
        struct.pack("<4I", 0, 0, 42, 600)
        + bytes(12)
        + b"\x08\0\x45"
        + bytes(8)
        + b"\x11"
        + bytes(12)
    )
    with tempfile.TemporaryDirectory() as folder:
        capture, log = Path(folder, "pcap"), Path(folder, "csv")
        packets = b"".join(head + struct.pack(">H4x", port) for port in ports)
        capture.write_bytes(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + packets)
        log.write_text(
            "time,sensor,value\n" + "".join(f"{n},door {p},{p}\n" for n, p in enumerate(ports))
        )
        device = partial(Device, Spec(Bank("a", 1024, full_scale=2**32)))
        keys = np.array(ports)
        jobs = {
            "counting alone (the baseline)": lambda: device().count(keys),
            "pcap, by port": lambda: count_file(device(), capture),
            "pcap, by port, weighted": lambda: count_file(device(), capture, weight="bytes"),
            "CSV": lambda: count_file(device(), log, key="sensor"),
            "CSV, weighted": lambda: count_file(device(), log, key="sensor", weight="value"),
        }
        times = best(*jobs.values(), rounds=3)
    rows = [
        (name, f"{size / t / 1e6:.1f} M/s", f"{times[0] / t:.3f}")
        for name, t in zip(jobs, times, strict=True)
    ]
    table(
        "Packets and rows a second, read and counted",
        ["source", "rate", "beside the baseline"],
        rows,
    )


def _capture(keys: NDArray[np.intp]) -> bytes:
    """A UDP packet of one of three sizes for each key, which sets its source and so its flow."""
    head = struct.pack("<4I", 0, 0, 42, 0) + bytes(12) + b"\x08\0\x45" + bytes(8) + b"\x11"
    packets = np.tile(
        np.frombuffer(head + bytes(10) + b"\xc0\0\0\x35" + bytes(4), "u1"), (len(keys), 1)
    )
    sizes = np.random.default_rng(1).choice([64, 576, 1500], len(keys))
    packets[:, 12:16] = sizes.astype("<u4")[:, None].view(np.uint8)
    packets[:, 42:46] = (keys + (10 << 24)).astype(">u4")[:, None].view(np.uint8)
    return struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + packets.tobytes()


def _keyed(size: int = 200_000, rounds: int = 2) -> None:
    def count(bank: Bank, path: Path, key: str, weight: str | None) -> None:
        with silenced():
            count_file(Device(Spec(bank, Rng("xorshift64"))), path, key=key, weight=weight)

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pcap")
        for name, keys in ("zipf", 100_000), ("flows", 1 << 24), ("round-robin", size):
            batches = workload(name, size, keys, 1)
            path.write_bytes(_capture(np.concatenate([batch.codes for batch in batches])))
            for (field, key), weight in product(
                [("src", "ipv4"), ("flow", "flow4")], [None, "bytes"]
            ):
                banks = [
                    Bank("a", 1024, full_scale=4e9),
                    *(
                        Bank("a", kind="top", key=key, ram=n, full_scale=4e9)
                        for n in (1 << 10, 1 << 14, 1 << 18)
                    ),
                    Bank("a", kind="distinct", key=key, ram=1024),
                ]
                jobs = (partial(count, bank, path, field, weight) for bank in banks)
                plain, *times = best(*jobs, rounds=rounds)
                traffic = {"zipf": f"Zipf, {keys:,} keys", "flows": "short flows"}.get(
                    name, "no key twice"
                )
                ratios = [f"{seconds / plain:.2f}" for seconds in times]
                rate = f"{size / plain / 1e6:.1f} M/s"
                rows.append((traffic, f"{field}, bytes" if weight else field, rate, *ratios))
    table(
        "Time for a capture, beside that in 1,024 plain counters",
        ["traffic", "by", "plain", "top, 1 KB", "top, 16 KB", "top, 256 KB", "distinct, 1 KB"],
        rows,
    )


def _keyed_memory() -> None:
    rows = []
    for truth, keys in (
        (False, 10**6),
        (False, 4 * 10**6),
        (True, MOST_TRUE_KEYS),
        (True, 4 * 10**6),
    ):
        program = (
            "import numpy, firmware_sim as f, morris_regs as m\n"
            "bank = m.Bank('a', kind='top', key='ipv4', ram=1024, full_scale=4e9)\n"
            f"device = f.Device(m.Spec(bank, m.Rng('xorshift64')), truth={truth})\n"
            f"for at in range(0, {keys}, 50_000):\n"
            "    device.count(numpy.arange(at, at + 50_000))\n"
            f"{PEAK}"
        )
        peak = int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", program]))
        rows.append((f"{keys:,}", "yes" if truth else "no", f"{peak / 1024:.0f} MB"))
    table("Memory of a top bank", ["different keys", "true counts", "peak memory"], rows)


def main() -> None:
    _cliffs()
    _files()
    _keyed()
    _keyed_memory()
    _growth()
