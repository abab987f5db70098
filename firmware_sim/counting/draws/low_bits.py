"""The draws of a generator whose firmware tests its lowest bits: `rank_of`, an array at a time."""

from functools import cache

import numpy as np

from firmware_sim.counting.draws.linear import LinearDraws
from firmware_sim.counting.draws.stream import Words
from morris_regs.specs.generators.low_bits import lacks_a_passing_state


@cache
def _backwards() -> Words:
    """Each number of 16 bits, with its bits in the opposite order."""
    numbers = np.arange(1 << 16, dtype=np.uint32)
    bits = [(numbers >> bit & 1) << (15 - bit) for bit in range(16)]
    return np.asarray(np.bitwise_or.reduce(bits), np.uint32)


class LowBitDraws(LinearDraws):
    def take(self, count: int) -> Words:
        words, table = super().take(count), _backwards()
        ranks = table.take(words & 0xFFFF)
        ranks <<= 16
        ranks |= table.take(words >> 16)
        ranks >>= 32 - self.rng.width
        if lacks_a_passing_state(self.rng):
            return ranks
        return np.uint32(self.rng.largest) - ranks + np.uint32(1)
