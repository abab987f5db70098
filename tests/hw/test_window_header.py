"""The soft CPU's header, compiled for this machine, against the host."""

import numpy as np
import pytest

from bench.toolchain import run
from morris_host.codegen.folder import write_folder
from morris_host.codegen.window_header import window_files
from morris_regs import Bank, Rng, Spec
from support import ROOT, need, quiet

AWKWARD = ['a"; int b; "', "*/ \\", "??/", "tür 7", "@banks %s", ""]


@pytest.mark.parametrize("compiler", [("gcc", "-std=c99"), ("g++", "-xc++")])
def test_counts_are_the_hosts_estimates_and_text_stays_text(tmp_path, compiler):
    need(compiler[0])
    with quiet():
        banks = [
            Bank("labelled */", labels=AWKWARD, bits=8, scheme="float", mantissa=4),
            Bank("twelve", 3, bits=12, scheme="float", mantissa=7),
            Bank("sixteen", 1, bits=16, scheme="float", mantissa=11),
            Bank("classic", 2, bits=4, base=2),
            Bank("longest", 2, bits=6, scheme="float", mantissa=0),
            Bank("exact", 20, bits=9, scheme="exact"),
        ]
        spec = Spec(banks, Rng("xorshift64"))
        write_folder(tmp_path, window_files(spec))
    flags = "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-I."
    run(*compiler, *flags, ROOT / "tests/hw/programs/window.c", cwd=tmp_path)
    for bank, line in zip(spec.banks, run(tmp_path / "a.out").splitlines(), strict=True):
        texts, *counts = line.split()
        labels = bank.labels or [""] * bank.counters
        assert [bytes.fromhex(t).decode() for t in texts.split(",")[:-1]] == [bank.name, *labels]
        estimates = spec.ladder(bank).estimates
        np.testing.assert_allclose(np.array(counts, float), estimates, rtol=1e-13, atol=0.501)
