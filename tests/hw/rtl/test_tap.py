"""The tap under Icarus Verilog, on a stream that cocotbext-axi drives."""

from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from bench.toolchain import run
from morris_host.codegen.folder import write_folder
from morris_host.codegen.window_header import tapped_banks, window_files
from morris_regs import Bank, Rng, Spec
from support import need


def spec_of(**sizes):
    banks = [Bank(name, size, scheme="float", mantissa=4) for name, size in sizes.items()]
    return Spec(banks, Rng("xorshift64"))


SPEC = spec_of(packets=10, bytes=12, spare=3)
SHORT = ["frames_with_stalls", "a_frame_for_every_two_clocks", "overrun"]


@pytest.mark.parametrize(
    ("parameters", "benches"),
    [
        ({"KEEP_WIDTH": 64}, ["long_and_interleaved_frames"]),
        ({"KEEP_WIDTH": 8}, SHORT),
        ({"KEEP_WIDTH": 3, "PACKETS_BANK": 2, "BYTES_BANK": 0}, SHORT),
        ({"KEEP_WIDTH": 1, "PACKETS_BANK": -1}, SHORT),
    ],
    ids=["wide", "plain", "bytes first", "bytes alone"],
)
def test_the_tap_counts_each_frame_or_says_that_it_did_not(tmp_path, parameters, benches):
    need("iverilog")
    write_folder(tmp_path, window_files(SPEC))
    runner = get_runner("icarus")
    runner.build(
        sources=[tmp_path / "morris_tap.v", Path(__file__).with_name("tapped_stream.v")],
        hdl_toplevel="tapped_stream",
        parameters=parameters,
        build_dir=tmp_path,
        timescale=("1ns", "1ps"),
    )
    results = runner.test(
        test_module="hw.rtl.tap_benches", hdl_toplevel="tapped_stream", testcase=benches
    )
    assert get_results(results) == (len(benches), 0)


@pytest.mark.parametrize(
    ("spec", "settings"),
    [
        (SPEC, []),
        (SPEC, ["-GKEEP_WIDTH=1", "-GID_WIDTH=8", "-GBYTES_BANK=-1", "-GQUEUE_BITS=1"]),
        (spec_of(bytes=1), []),
        (spec_of(packets=2048, bytes=2048), ["-GKEEP_WIDTH=64"]),
    ],
)
def test_lint_is_clean(tmp_path, spec, settings):
    need("verilator")
    write_folder(tmp_path, window_files(spec))
    assert run("verilator", "--lint-only", "-Wall", *settings, "morris_tap.v", cwd=tmp_path) == ""


@pytest.mark.parametrize(
    ("names", "banks"),
    [("a b c", (0, 1)), ("bytes packets", (1, 0)), ("bytes a", (1, 0)), ("bytes", (-1, 0))],
)
def test_the_default_banks_go_by_name_and_then_by_order(names, banks):
    assert tapped_banks(spec_of(**dict.fromkeys(names.split(), 2))) == banks
