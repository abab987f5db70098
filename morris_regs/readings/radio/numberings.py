"""One bank's periods, as one device's packets brought them.

A closed period never changes, so any copy of it will do. What takes care is to tell whether two
packets with one period's number mean the same period. Each packet names the period that was open
when it was sent, and the server gives the time. For a device that turns once a day:

    day     1  2  3  4  5  6
    open    1  2  3  4  5  6     one numbering, in which periods are sent again
    open    1  2  3  -  2  3     a restart: there was time to count two periods afresh
    open    5  6  7  6  7  8     a roll-back: there was not, so some periods were lived twice
    open    1  2  1  4  5  6     a late packet: the numbering goes on as if it had not come

The two lives of a period share an unknown part of their events, so only the later one is kept, and
it has no upper bound. Times that are not known are NaN, so every comparison with them is false.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from morris_regs.readings.heard import Flags
from morris_regs.readings.radio.rounds import LATE
from morris_regs.specs.bank import Bank
from morris_regs.specs.spec import Spec

BEHIND = 0.75
"""A numbering that loses this many periods against the clock has been set back, or has paused."""


class Piece(NamedTuple):
    """What a packet has of one bank."""

    first: int
    values: NDArray[Any]
    """A row of rungs for each counter. A distinct bank has one row, with just its estimate."""

    @property
    def place(self) -> slice:
        return slice(self.first, self.first + len(self.values))


@dataclass(frozen=True, eq=False)
class Sent:
    """A packet with some of a closed period."""

    data: bytes
    spec: Spec
    banks: tuple[str, ...]
    """All whose periods this spec sends."""
    tag: int
    period: int
    open: int
    pieces: Mapping[str, Piece]
    time: float
    """When the network server got it, or NaN."""


def rows_in(bank: Bank) -> int:
    return 1 if bank.key_type else bank.counters


class Kept:
    """What has arrived of one period."""

    def __init__(self, counters: int, like: Piece, packet: Sent) -> None:
        self.values = np.zeros((counters, like.values.shape[1]), like.values.dtype)
        self.arrived: Flags = np.zeros(counters, bool)
        self.unsure: Flags = np.zeros(counters, bool)
        """The counters that a roll-back may have undone, and that have not come again since."""
        self.twice = False
        """Whether the device surely lived it twice."""
        self.packet = packet
        """The first that brought any of it."""

    def overlaps(self, piece: Piece) -> bool:
        return bool(self.arrived[piece.place].any())

    def contradicts(self, piece: Piece) -> bool:
        differ = (self.values[piece.place] != piece.values).any(axis=1)
        return bool((differ & self.arrived[piece.place]).any())

    def add(self, piece: Piece) -> None:
        self.twice |= self.contradicts(piece)
        self.values[piece.place] = piece.values
        self.arrived[piece.place], self.unsure[piece.place] = True, False

    @property
    def doubted(self) -> Flags:
        return self.unsure | self.twice


class Numbering:
    """Periods of one bank that were numbered on from one another."""

    def __init__(self, bank: str, pace: float, first: Sequence[Sent]) -> None:
        self.bank, self.pace = bank, pace
        self.periods: dict[int, Kept] = {}
        self.rounds: list[Sequence[Sent]] = []
        """Those that were not late."""
        self.packets: list[Sent] = []
        self.first, self.spec = first[0], first[0].spec
        self.open, self.opened = first[0].open, first[0].time
        """The period that was open at the last round, and when that was first heard."""
        self.same_seed = False
        """Whether only the numbers and the clock tell it from the numbering before it."""
        self._relived = range(0)
        self.go_on(first)

    def _pairs(self, packets: Sequence[Sent]) -> Iterator[tuple[Kept, Piece]]:
        for each in packets:
            if self.bank in each.pieces and each.period in self.periods:
                yield self.periods[each.period], each.pieces[self.bank]

    def _silence(self, packet: Sent) -> float:
        """In periods, since the last round."""
        return (packet.time - self.rounds[-1][0].time) / self.pace

    def _fell_behind(self, packet: Sent) -> bool:
        lost = (packet.time - self.opened) / self.pace - (packet.open - self.open)
        return lost > BEHIND and self._silence(packet) > 0.5

    def contradicts(self, packets: Sequence[Sent]) -> bool:
        return any(kept.contradicts(piece) for kept, piece in self._pairs(packets))

    def is_late(self, packets: Sequence[Sent], following: Sent | None) -> bool:
        """Whether these packets are from before the last round, and change nothing."""
        packet = packets[0]
        if packet.open >= self.open or self.contradicts(packets):
            return False
        if math.isnan(packet.time):
            return self._overlaps(packets) or self.open - packet.open <= LATE
        if following is None or following.tag != packet.tag:
            return self._overlaps(packets) and self._silence(packet) < 0.5
        turns = (following.time - packet.time) / self.pace
        return following.open >= self.open and not following.open - packet.open <= turns + 0.5

    def _overlaps(self, packets: Sequence[Sent]) -> bool:
        return any(kept.overlaps(piece) for kept, piece in self._pairs(packets))

    def began_again(self, packets: Sequence[Sent]) -> bool:
        """Whether this round is from a blank start."""
        packet, silence = packets[0], self._silence(packets[0])
        if math.isnan(silence):
            had_time = packet.open <= (packet.spec.bank(self.bank).periods or 0)
        else:
            had_time = packet.open <= silence + 1.25
        if not had_time:
            return False
        if packet.open < self.open or self.contradicts(packets):
            return True
        went_on = packet.open > self.open and self._overlaps(packets)
        return self._fell_behind(packet) and not went_on

    def go_on(self, packets: Sequence[Sent]) -> None:
        packet = packets[0]
        behind = bool(self.rounds) and self._fell_behind(packet)
        if packet.open < self.open:
            turned_since = 1 if behind else 0
            self._relived = range(packet.open - turned_since, max(self.open, self._relived.stop))
        if behind or packet.open < self.open:
            # The save that it may have gone back to lies at most this many turns before now.
            turns = round(self._silence(packet)) if behind else 1
            for number, kept in self.periods.items():
                kept.twice |= number in self._relived
                if number >= packet.open - turns:
                    kept.unsure |= kept.arrived
        if behind or packet.open != self.open:
            self.open, self.opened = packet.open, packet.time
        self.rounds.append(packets)
        self.spec = packet.spec
        self.add(packets)

    def add(self, packets: Sequence[Sent]) -> None:
        self.packets += packets
        for each in packets:
            if piece := each.pieces.get(self.bank):
                if each.period not in self.periods:
                    counters = rows_in(each.spec.bank(self.bank))
                    self.periods[each.period] = Kept(counters, piece, each)
                self.periods[each.period].add(piece)
                self.periods[each.period].twice |= each.period in self._relived

    def due(self, since: float, until: float, pace: float) -> range:
        """The periods that it should have sent between these times, with those that it did."""
        oldest = self.first.open
        if self.first.time > since:
            oldest -= math.floor((self.first.time - since) / pace + 1e-6)
        closed = (self.spec.bank(self.bank).periods or 0) - 1
        start = min([max(oldest - closed, 0), *self.periods])
        stop = max(self.open + self._overdue(until, pace), max(self.periods, default=0) + 1)
        return range(start, stop)

    def _overdue(self, now: float, pace: float) -> int:
        """The turns since the last round, if another round was due by now."""
        recent = [each[0] for each in self.rounds[-4:]]
        # The last round's first packets may be lost, so the rounds before it help to date it.
        dates = [each.time + (self.open - each.open) * pace for each in recent]
        began = min((d for d in dates if abs(d - self.opened) < pace / 2), default=self.opened)
        turns = (now - min(began, self.opened)) / pace + 1e-6
        steps = (later.open - earlier.open for earlier, later in pairwise(recent))
        stride = max(min(steps, default=1), 1) if len(recent) > 3 else 1
        return math.floor(turns) if turns >= stride and now > self.packets[-1].time else 0


def rounds_of(packets: Sequence[Sent], pace: float) -> list[list[Sent]]:
    """Packets in the order of their arrival, cut where another round must have begun."""
    rounds: list[list[Sent]] = []
    for packet in packets:
        if rounds and _same_round(rounds[-1][-1], packet, pace):
            rounds[-1].append(packet)
        else:
            rounds.append([packet])
    return rounds


def _same_round(before: Sent, packet: Sent, pace: float) -> bool:
    if (before.tag, before.open) != (packet.tag, packet.open) or before.spec != packet.spec:
        return False
    if packet.time - before.time > pace / 2:
        return False
    if packet.period != before.period:
        return packet.period > before.period
    shared = before.pieces.keys() & packet.pieces.keys()
    goes_on = all(packet.pieces[name].first >= before.pieces[name].place.stop for name in shared)
    return goes_on or packet.data == before.data
