"""Classic pcap: a file header, then each packet behind a header that gives its length.

Only the walk from one record to the next is sequential; all else is done on whole arrays.
"""

import struct
from collections.abc import Iterator

import numpy as np

from firmware_sim.traffic.batch import SECOND
from firmware_sim.traffic.captures.packets import (
    MAX_RECORD_BYTES,
    Packets,
    damaged,
    gather,
    warn_cut,
)
from firmware_sim.traffic.opening.source import Source
from morris_regs.errors import InputError

# Magic number: byte order, and the nanoseconds in a tick of the time stamps.
_FORMS = {
    struct.pack(f"{order}I", magic): (order, tick)
    for magic, tick in ((0xA1B2C3D4, 1000), (0xA1B23C4D, 1))
    for order in "<>"
}
_FILE_HEADER = 24
_RECORD_HEADER = 16
_USUAL_SNAP_LENGTH = 1 << 18


def recognises(head: bytes) -> bool:
    return head[:4] in _FORMS


def read_packets(source: Source, timed: bool = False) -> Iterator[Packets]:
    order, tick = _FORMS[source.head[:4]]
    buffer, link_type, longest, done = b"", None, 0, 0
    for chunk in source.chunks:
        buffer += chunk
        if link_type is None:
            if len(buffer) < _FILE_HEADER:
                continue
            snap_length, link_word = struct.unpack_from(f"{order}II", buffer, 16)
            link_type = link_word & 0xFFFF
            # Some writers understate the snap length.
            longest = min(max(snap_length, _USUAL_SNAP_LENGTH), MAX_RECORD_BYTES)
            buffer = buffer[_FILE_HEADER:]
        records = np.array(_walk(buffer, order), np.int64)
        if not len(records):
            continue
        data = np.frombuffer(buffer, np.uint8)
        captured, wire = gather(data, records + 8, 4, order), gather(data, records + 12, 4, order)
        if len(bad := np.flatnonzero((captured > longest) | ((captured == 0) & (wire == 0)))):
            cause = f"it claims a length of {captured[bad[0]]:,} bytes"
            raise damaged(source.name, done + int(bad[0]), cause)
        start = records + _RECORD_HEADER
        end = start + captured
        if whole := len(records) - int(end[-1] > len(buffer)):
            links = np.full(whole, link_type)
            times = None
            if timed:
                seconds, ticks = (gather(data, records[:whole] + at, 4, order) for at in (0, 4))
                times = seconds * SECOND + ticks * tick
            yield Packets(data, start[:whole], end[:whole], wire[:whole], links, order, times)
            buffer = buffer[end[whole - 1] :]
            done += whole
    if link_type is None:
        raise InputError(f"{source.name} ends inside its pcap header; copy it again")
    if buffer:
        warn_cut(source.name, done)


def _walk(buffer: bytes, order: str) -> list[int]:
    """The offset of every record whose header is in the buffer."""
    captured_length = struct.Struct(f"{order}8xI").unpack_from
    records, at, last = [], 0, len(buffer) - _RECORD_HEADER
    while at <= last:
        records.append(at)
        at += _RECORD_HEADER + captured_length(buffer, at)[0]
    return records
