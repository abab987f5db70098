from collections import Counter

import numpy as np
import pytest

from firmware_sim.counting.banks.keys import names_of
from firmware_sim.counting.banks.truth import Truth


@pytest.mark.parametrize("size", [1, 3, 4, 8, 13])
def test_agrees_with_a_counter(monkeypatch, size):
    """Keys are full of zero bytes, which NumPy's strings drop from their ends."""
    monkeypatch.setattr("firmware_sim.counting.banks.truth.MOST_WAITING", 50)
    chance, truth, expected = np.random.default_rng(1), Truth("a", size, True), Counter()
    for _ in range(30):
        keys, asked = chance.choice(np.uint8([0, 0, 32, 255]), (2, chance.integers(40), size))
        amounts = chance.integers(2**53, size=len(keys))
        truth.add(keys, amounts)
        for name, amount in zip(names_of(keys), amounts.tolist(), strict=True):
            expected[name] += amount
        if chance.random() < 0.3:
            assert truth.counts_of(asked).tolist() == [expected[name] for name in names_of(asked)]
    assert truth.by_key() == dict(expected)
    assert truth.different_keys() == len(expected)
