"""Files of uplink packets, bare or in a network server's JSON, from any number of devices."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate

import numpy as np

from morris_regs.dumps.uplinks.files import layout_of, messages_in
from morris_regs.dumps.uplinks.rounds import Packet, Run
from morris_regs.dumps.uplinks.servers import Message
from morris_regs.errors import InputError, quoted, silenced, warn
from morris_regs.readings.reading import Reading
from morris_regs.readings.runs.fleet import who
from morris_regs.specs.spec import Spec
from morris_regs.wire.uplink import Layout

MAX_ROUNDS, MAX_REGISTERS = 500_000, 1 << 26
"""In all the readings of one file."""
BY_CHANCE = 20
"""On a port where under one payload in so many has the spec's mark, those have it by chance."""
Sender = tuple[str, ...] | None


def read_uplinks(data: bytes, spec: Spec | None, name: str, form: str | None) -> list[Reading]:
    """A reading for each round of each device, oldest first. Empty for any other kind of file."""
    skipped = Counter[str]()
    found = messages_in(data, spec, name, form, skipped)
    if found is None:
        return []
    return _readings(found, layout_of(spec, name), name, skipped)


def _ours(
    found: Iterable[Message], layout: Layout, skipped: Counter[str]
) -> Iterator[list[Message]]:
    """Each device's packets in the order of their arrival, from the port that has most of them."""
    marked = defaultdict[Sender, dict[str, list[Message]]](dict)
    seen = Counter[tuple[Sender, str]]()
    for each in found:
        seen[each.sender, each.port] += 1
        if layout.marks(each.payload):
            marked[each.sender].setdefault(each.port, []).append(each)
    others = seen.total()
    for sender, ports in marked.items():
        mine = max(ports.values(), key=len)
        if not sender or len(mine) * BY_CHANCE >= seen[sender, mine[0].port]:
            others -= len(mine)
            timed = all(each.time for each in mine)
            yield sorted(mine, key=lambda each: each.time or 0) if timed else mine
    skipped["of another port, spec or version"] += others


def _runs(
    arrived: list[Message], layout: Layout, skipped: Counter[str]
) -> tuple[dict[int, Run], dict[bytes, int]]:
    """A device's runs by their tags, and the place of each packet in the order of arrival."""
    sizes = accumulate((bank.registers for bank in layout.banks), initial=0)
    starts = dict(zip((bank.name for bank in layout.banks), sizes, strict=False))
    runs, places = dict[int, Run](), dict[bytes, int]()
    for place, each in enumerate(arrived):
        try:
            (tag, clears, number, first), pieces = layout.decode(each.payload)
        except InputError:
            skipped["damaged"] += 1
            continue
        head, end = pieces[0][0], first + sum(piece.counters for piece, _ in pieces)
        register = starts[head.bank.name] + head.place.start
        rungs = np.concatenate([rungs for _, rungs in pieces])
        packet = Packet(each.payload, clears, first, end, register, rungs, each.time or math.nan)
        if tag not in runs:
            runs[tag] = Run(layout.rounds)
        runs[tag].add(number, packet)
        places.setdefault(each.payload, place)
    return runs, places


def _readings(
    found: Iterable[Message], layout: Layout, name: str, skipped: Counter[str]
) -> list[Reading]:
    devices = [*_ours(found, layout, skipped)]
    namesakes, source = Counter(arrived[-1].name for arrived in devices), object()
    with silenced():
        spec = replace(layout.spec, banks=tuple(layout.banks)) if layout.banks else layout.spec
    most = min(MAX_ROUNDS, MAX_REGISTERS // sum(bank.registers for bank in spec.banks))
    readings, back, late = list[tuple[float, Reading]](), [], []
    for arrived in devices:
        _, sender, device, *_ = arrived[-1]
        if sender and namesakes[device] > 1:
            device = f"{device} ({'/'.join(sender)})"
        runs, places = _runs(arrived, layout, skipped)
        for tag, run in runs.items():
            if len(readings) + len(run.rounds) > most:
                raise InputError(f"{name} holds over {most:,} rounds; cut it into several files")
            back += [device] * run.went_back
            late += [device] * run.very_late
            order = 0.0
            for packet, reading in run.readings(spec, source, sender, device, tag):
                order = max(order, reading.time or places[packet])
                readings.append((order, reading))
    counts = ", ".join(f"{count:,} {what}" for what, count in skipped.items() if count)
    if not readings:
        raise InputError(
            f"{name} holds no uplink packet of this spec ({counts or 'it is blank'}); "
            "give the spec of the senders' firmware"
        )
    if counts:
        warn(f"{name}: messages skipped: {counts}")
    for bank, why in layout.skipped.items():
        warn(f"uplinks leave out bank {quoted(bank)}: {why}")
    if back:
        warn(
            f"{name}: {who(back)} went back, by a power cut that lost a save or a restart with "
            "the same seed, and the events and packets since that save or start are left out; "
            "save before sending"
        )
    if late:
        warn(
            f"{name}: {who(late)} sent packets that came rounds late; if they are of a restart "
            "with the same seed instead, its events are left out, so cut the file there"
        )
    return [reading for _, reading in sorted(readings, key=lambda pair: pair[0])]
