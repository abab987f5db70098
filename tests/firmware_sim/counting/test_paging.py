"""An engine reads and clears a part of its bank as if it had worked on the whole."""

import random

import numpy as np
import pytest

from firmware_sim import Device
from firmware_sim.counting.device import core_of
from morris_regs import Bank, Spec

BANKS = [
    Bank("a", kind="top", key="u32", ram=900, full_scale=4e9),
    Bank("a", kind="top", key="mac", ram=2500, full_scale=6e4),
    Bank("a", kind="distinct", key="u32", ram=300),
]


@pytest.mark.parametrize("bank", BANKS, ids=lambda bank: bank.key + bank.kind)
def test_pages_are_parts_of_the_whole(bank):
    chance, source = random.Random(1), np.random.default_rng(1)
    device = Device(Spec(bank))
    for _ in range(40):
        # A restored device has built its lists anew from all the registers.
        twin = Device(device.spec)
        twin.restore(device.save())
        keys = source.zipf(1.2, 300) % 1000
        device.count(keys)
        twin.count(keys)
        expected = core_of(twin).peek(0, slice(None))

        page = bank.page(chance.randrange(bank.pages)).place
        assert core_of(device).take(0, page).tolist() == expected[page].tolist()
        expected[page] = 0
        assert core_of(device).peek(0, slice(None)).tolist() == expected.tolist()
