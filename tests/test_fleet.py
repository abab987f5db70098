import runpy
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, least_share

EXAMPLE = str(ROOT / "examples/fleet.py")
pytestmark = pytest.mark.filterwarnings("ignore")


def test_the_totals_hold_over_many_seeds(tmp_path):
    example, path = runpy.run_path(EXAMPLE), Path(tmp_path / "fleet.jsonl")
    rows = []
    for seed in range(30):
        sensors = example["live"](path, seed, size=2, days=24)
        rows += [numbers for _, *numbers in example["rows"](path, sensors)]
    _, low, high, heard, happened = np.array(rows).T
    assert len(rows) == 30 * 9
    assert np.isfinite(high).all()
    assert (heard <= happened).all()

    def held(true):
        return np.mean((low <= true) & (true <= high))

    # Days that counted twice, as each is sent twice, would be found out.
    assert held(2 * heard) < least_share(0.95, len(rows)) <= held(heard)
