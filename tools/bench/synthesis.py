"""The Verilog core and the bus block on an iCE40 HX8K, by yosys and nextpnr, beside plain
counters."""

import json
import re
import tempfile
from collections import Counter
from pathlib import Path

from bench.report import table
from bench.toolchain import PROGRAMS, run
from morris_host.codegen.block import block_files
from morris_host.codegen.folder import write_folder
from morris_host.codegen.verilog import verilog_files
from morris_regs import Bank, Rng, Spec
from morris_regs.wire.window import Window

BLOCK_RAMS = 32
SEEDS = (1, 2, 3)

Result = tuple[int, int, str]
"""Block RAMs, LUTs and the clock rate."""


def synthesise(files: dict[str, str], setup: str, place: bool = True) -> Result:
    """The module `harness`, once the yosys commands of `setup` have read it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_folder(folder, files)
        run("yosys", "-q", "-p", f"{setup}; synth_ice40 -top harness -json out.json", cwd=folder)
        cells = json.loads((folder / "out.json").read_text())["modules"]["harness"]["cells"]
        kinds = Counter(cell["type"] for cell in cells.values())
        rams, luts = kinds["SB_RAM40_4K"], kinds["SB_LUT4"]
        if rams > BLOCK_RAMS:
            return rams, luts, "does not fit"
        if not place:
            return rams, luts, "not placed"
        command = "nextpnr-ice40 --hx8k --package ct256 --json out.json --freq 80"
        logs = [
            run(*command.split(), "--timing-allow-fail", "--seed", seed, cwd=folder)
            for seed in SEEDS
        ]
    rates = [float(re.findall(r"Max frequency.*?([\d.]+) MHz", log)[-1]) for log in logs]
    return rams, luts, f"{min(rates):.0f} to {max(rates):.0f} MHz"


def core(rng: Rng, plain: bool = False, mirror: bool = True) -> Result:
    files = verilog_files(Spec(Bank("a", 4096, full_scale=2**32), rng), False)
    files["harness.v"] = (PROGRAMS / "harness.v").read_text()
    return synthesise(
        files,
        "read_verilog -defer harness.v morris_counters.v morris_registers.v; "
        f"chparam -set PLAIN {plain:d} -set MIRROR {mirror:d} harness",
    )


def block(banks: list[Bank], bus: str, plain: bool = False, place: bool = True) -> Result:
    spec = Spec(banks, Rng("xorshift64"))
    files = block_files(spec, bus)
    files["harness.v"] = (PROGRAMS / "bus_harness.v").read_text()
    if plain:
        files["morris_window.v"] = (PROGRAMS / "plain_window.v").read_text()
    macros = f"-D{bus.upper()} -DINDEX={Window.of(spec).id_bits}"
    modules = " ".join(name for name in files if name.endswith(".v"))
    return synthesise(files, f"read_verilog {macros} {modules}", place)


def twelve_bits(counters: int, mantissa: int = 7) -> Bank:
    return Bank(f"m{mantissa}", counters, bits=12, scheme="float", mantissa=mantissa)


def _show(title: str, results: dict[str, Result]) -> None:
    rows = [(name, *result) for name, result in results.items()]
    table(title, ["design", "block RAMs", "LUTs", "clock"], rows)


def cores() -> None:
    results = {
        "8-bit counters": core(Rng()),
        "8-bit counters, `MIRROR = 0`": core(Rng(), mirror=False),
        "8-bit counters, xorshift64": core(Rng("xorshift64")),
        "8-bit counters, Galois LFSR of 32 steps": core(Rng("galois")),
        "plain 32-bit counters": core(Rng(), plain=True),
        "plain 32-bit counters, `MIRROR = 0`": core(Rng(), plain=True, mirror=False),
    }
    _show("4,096 counters on an iCE40 HX8K", results)


def blocks() -> None:
    many, half = [twelve_bits(4096)], [twelve_bits(2048)]
    results = {
        "4,096 of 12 bits, AXI": block(many, "axi"),
        "4,096 of 12 bits, Wishbone": block(many, "wishbone"),
        "4,096 of 12 bits on two ladders, AXI": block([*half, twelve_bits(2048, 8)], "axi"),
        "4,096 plain, AXI": block(many, "axi", plain=True),
        "2,048 plain, AXI": block(half, "axi", plain=True),
        "2,048 plain, Wishbone": block(half, "wishbone", plain=True),
    }
    _show("The bus block, beside plain counters of 40 bits", results)


def sizes() -> None:
    results = {
        f"{counters:,} {name}, AXI": block([twelve_bits(counters)], "axi", plain, place=False)
        for counters in (256, 512, 1024)
        for name, plain in (("of 12 bits", False), ("plain", True))
    }
    _show("From how many counters the block pays", results)


def main() -> None:
    cores()
    blocks()
    sizes()
