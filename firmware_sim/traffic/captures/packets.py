"""Packets stay where they were read: one buffer, and arrays of offsets into it.

A field of every packet is then a single NumPy gather, and no packet becomes a Python object.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from morris_regs.errors import InputError, warn

Ints = NDArray[np.int64]

MAX_RECORD_BYTES = 1 << 24
"""A longer record is taken for damage, so that a corrupt length cannot fill memory."""


@dataclass(frozen=True)
class Packets:
    data: NDArray[np.uint8]
    start: Ints
    end: Ints
    """Where the captured part of each packet ends."""
    wire_bytes: Ints
    link_type: Ints
    order: str
    """The byte order of the machine that wrote them."""
    times: Ints | None = None

    def only(self, chosen: NDArray[np.bool_]) -> "Packets":
        columns = self.start, self.end, self.wire_bytes, self.link_type
        start, end, wire_bytes, link_type = (column[chosen] for column in columns)
        return Packets(self.data, start, end, wire_bytes, link_type, self.order)

    def field(self, at: Ints, size: int) -> Ints:
        """Each packet's network-order number at `at`, or -1 where the capture stops short of it."""
        return np.where(at + size <= self.end, gather(self.data, at, size, ">"), -1)


def gather(data: NDArray[np.uint8], at: Ints, size: int, order: str) -> Ints:
    """The unsigned number of `size` bytes at each offset; meaningless past the end of `data`."""
    count = len(data) - size + 1
    overlapping = np.ndarray(count, f"{order}u{size}", data, strides=1)
    numbers: Ints = overlapping[np.minimum(at, count - 1)].astype(np.int64)
    return numbers


def damaged(name: str, packets_before: int, cause: str) -> InputError:
    return InputError(
        f"{name} is damaged at packet {packets_before + 1:,}: {cause}; "
        "copy it again in binary mode, or repair it with pcapfix"
    )


def warn_cut(name: str, packets_before: int) -> None:
    warn(f"{name} is cut short at packet {packets_before + 1:,}; only those before it are counted")
