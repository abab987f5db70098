"""The messages of any number of files, made into readings as if they had been in one."""

import math
import re
from binascii import a2b_base64
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import accumulate, chain

import numpy as np

from morris_regs.dumps.uplinks.files import layout_of, messages_in
from morris_regs.dumps.uplinks.message import Message
from morris_regs.errors import InputError, quoted, silenced, warn
from morris_regs.readings.radio.joining import arrival
from morris_regs.readings.radio.life import Identity, Life, Sender
from morris_regs.readings.radio.readings import check_lives, readings_of
from morris_regs.readings.radio.rounds import Packet
from morris_regs.readings.reading import Reading
from morris_regs.specs.spec import Spec
from morris_regs.wire.uplink import Layout

MAX_ROUNDS, MAX_REGISTERS = 500_000, 1 << 26
"""In all the readings of one file."""
BY_CHANCE = 20
"""On a port where under one payload in so many has the spec's mark, those have it by chance."""
Files = dict[int, list[Message]]
"""Messages by the number of their file."""
_HEADER_IN_JSON = re.compile(rb'"(?:data|frm_payload)": ?"([A-Za-z0-9+/]{8})')


class Inbox:
    def __init__(self) -> None:
        self._layout: Layout | None = None
        self._names: list[str] = []
        self._skipped = Counter[str]()
        self._marked = defaultdict[Hashable, dict[str, Files]](dict)
        """By device and port. Where messages name no device, their file's number stands for it."""
        self._seen = Counter[tuple[Hashable, str]]()
        self._euis = defaultdict[Identity, set[Hashable]](set)
        """For a server's own ids of a device, the DevEUIs that came with them."""

    @property
    def name(self) -> str:
        return self._names[0] if len(self._names) == 1 else f"the set of {len(self._names):,} files"

    def take(self, data: bytes, spec: Spec | None, name: str, form: str | None) -> bool:
        """Keeps the file's messages, if it is a file of uplinks."""
        messages = messages_in(data, spec, name, form, self._skipped)
        if messages is None:
            return False
        layout = self._layout = self._layout or layout_of(spec, name)
        file, limit = len(self._names), _most_rounds(layout)
        self._names.append(name)
        if _plainly_over(limit, data, layout):
            raise _too_many(name, limit)
        # A round has each counter once, so a device has as many rounds as its commonest packet.
        packets, rounds, total = Counter[Hashable](), Counter[Hashable](), 0
        for each in messages:
            device = each.sender or file
            self._seen[device, each.port] += 1
            if not layout.marks(each.payload):
                continue
            if each.ids and each.ids != each.sender:
                self._euis[each.ids].add(each.sender)
            self._marked[device].setdefault(each.port, {}).setdefault(file, []).append(each)
            kind = device, layout.header(each.payload).first
            packets[kind] += 1
            if packets[kind] > rounds[device]:
                rounds[device] += 1
                if (total := total + 1) > limit:
                    raise _too_many(name, limit)
        return True

    def readings(self) -> list[Reading]:
        """A reading for each round of each device, oldest first."""
        if (layout := self._layout) is None:
            return []
        name, lives = self.name, [*self._lives(layout)]
        counts = ", ".join(f"{count:,} {what}" for what, count in self._skipped.items() if count)
        if not lives:
            cure = "export the server's uplink messages again, whole"
            if self._seen:
                cure = "give the spec of the senders' firmware"
            raise InputError(
                f"{name} holds no uplink packet of this spec ({counts or 'it is blank'}); {cure}"
            )
        limit = _most_rounds(layout) * len(self._names)
        if sum(len(run.numbers) for life in lives for run in life.runs) > limit:
            raise _too_many(name, limit)
        if counts:
            warn(f"{name}: messages skipped: {counts}")
        for bank, why in layout.skipped.items():
            warn(f"uplinks leave out bank {quoted(bank)}: {why}")
        check_lives(lives)
        timed = [pair for life in lives for pair in _in_order(life)]
        return [reading for _, reading in sorted(timed, key=lambda pair: pair[0])]

    def _fill_in_euis(self) -> None:
        """Some of a server's exports leave out the DevEUI that its others have."""
        for ids, (eui, *others) in self._euis.items():
            if others or ids not in self._marked:
                continue
            for port, files in self._marked.pop(ids).items():
                self._seen[eui, port] += self._seen.pop((ids, port))
                for file, messages in files.items():
                    self._marked[eui].setdefault(port, {}).setdefault(file, []).extend(messages)

    def _ours(self) -> Iterator[tuple[tuple[str, ...], Files]]:
        """Each device's identity, and its messages from the port that has most of them."""
        self._fill_in_euis()
        others = self._seen.total()
        for device, ports in self._marked.items():
            count, port = max((sum(map(len, files.values())), p) for p, files in ports.items())
            if isinstance(device, int) or count * BY_CHANCE >= self._seen[device, port]:
                others -= count
                yield device if isinstance(device, tuple) else (), ports[port]
        self._skipped["of another port, spec or version"] += others

    def _lives(self, layout: Layout) -> Iterator[Life]:
        with silenced():
            spec = (
                Spec(layout.banks, layout.spec.rng, layout.spec.name)
                if layout.banks
                else layout.spec
            )
        devices = [(_names(files), identity, files) for identity, files in self._ours()]
        namesakes = Counter(names[-1] for names, _, _ in devices if names)
        aliases = defaultdict[Hashable, set[Identity]](set)
        for ids, euis in self._euis.items():
            for eui in euis:
                aliases[eui].add(ids)
        for names, identity, files in sorted(devices, key=lambda each: (each[0][-1:], each[1])):
            if names and namesakes[names[-1]] > 1:
                names = (*names, f"{names[-1]} ({'/'.join(identity)})")
            decoded = [[*self._packets(messages, layout)] for messages in files.values()]
            if any(decoded):
                sender = Sender(
                    identity or None, names, spec, layout.rounds, frozenset(aliases[identity])
                )
                yield Life(sender, sorted(filter(None, decoded), key=arrival))

    def _packets(self, messages: Sequence[Message], layout: Layout) -> Iterator[Packet]:
        sizes = accumulate((bank.registers for bank in layout.banks), initial=0)
        starts = dict(zip((bank.name for bank in layout.banks), sizes, strict=False))
        for each in messages:
            try:
                (tag, clears, number, first), pieces = layout.decode(each.payload)
            except InputError:
                self._skipped["damaged"] += 1
                continue
            head, end = pieces[0][0], first + sum(piece.counters for piece, _ in pieces)
            register = starts[head.bank.name] + head.place.start
            rungs = np.concatenate([rungs for _, rungs in pieces])
            time = each.time or math.nan
            yield Packet(each.payload, tag, clears, number, first, end, register, rungs, time)


def _most_rounds(layout: Layout) -> int:
    registers = sum(bank.registers for bank in layout.banks)
    return min(MAX_ROUNDS, MAX_REGISTERS // max(registers, 1))


def _plainly_over(limit: int, data: bytes, layout: Layout) -> bool:
    """A quick count of the rounds in a server's JSON, whose parsing takes far longer."""
    headers = _HEADER_IN_JSON.findall(data)
    if len(headers) <= limit:
        return False
    by_first_counter = Counter[int]()
    for text, count in Counter(headers).items():
        if layout.marks(header := a2b_base64(text)):
            by_first_counter[layout.header(header).first] += count
    return max(by_first_counter.values(), default=0) > limit


def _too_many(name: str, limit: int) -> InputError:
    return InputError(f"{name} holds over {limit:,} rounds; cut it into several files")


def _names(files: Files) -> tuple[str, ...]:
    """What a device was called, the latest name last."""
    latest: dict[str, tuple[float, int]] = {}
    for place, each in enumerate(chain(*files.values())):
        if each.name:
            when = (each.time, 0) if each.time else (0, place)
            latest[each.name] = max(latest.get(each.name, when), when)
    return tuple(sorted(latest, key=lambda name: (latest[name], name)))


def _in_order(life: Life) -> Iterator[tuple[float, Reading]]:
    """Each round with a time that never falls, by which to sort it among the others."""
    order = 0.0
    for run in life.runs:
        for reading in readings_of(life, run, run.packets):
            order = max(order, reading.time or 0)
            yield order, reading
