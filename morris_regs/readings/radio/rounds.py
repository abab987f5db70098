"""The packets of one run of one device, by round.

Between clears, registers only rise from round to round. A packet that fits this order has its
place, however late it is. One that does not fit shows that the device rolled back to an older save.
What it had sent since then is dropped, as it no longer holds those events.
"""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from typing import NamedTuple

from morris_regs.basics.arrays import Rungs
from morris_regs.readings.decoders.counters import first_lower

LOOK = 16
"""How many rounds each way are searched for a packet with the same counters."""
LATE = 2
"""A packet over this many rounds late may as well be from a restart."""


class Packet(NamedTuple):
    """Counters and registers are numbered through all the banks."""

    data: bytes
    tag: int
    clears: int
    round: int
    first: int
    end: int
    register: int
    rungs: Rungs
    time: float
    """When the network server got it, or NaN."""

    def above(self, other: "Packet") -> bool:
        """Whether one of the registers that both hold is higher here, with no clear between."""
        if self.clears != other.clears:
            return False
        mine = self.rungs[max(other.register - self.register, 0) :]
        theirs = other.rungs[max(self.register - other.register, 0) :]
        return first_lower(mine[: len(theirs)], theirs[: len(mine)]) is not None


class Rounds:
    """A round's `number` counts on where a packet's `round` wraps."""

    def __init__(self, tag: int, wrap: int) -> None:
        self.tag, self.wrap = tag, wrap
        self.packets: dict[int, list[Packet]] = {}
        self.numbers: list[int] = []
        """In rising order."""
        self.went_back = self.very_late = False

    @property
    def last(self) -> int:
        return self.numbers[-1]

    def sharing(self, number: int, packet: Packet) -> list[Packet]:
        """The packets of a round that have any of this one's counters."""
        others = self.packets.get(number, ())
        return [each for each in others if each.first < packet.end and packet.first < each.end]

    def twin(self, number: int, packet: Packet) -> Packet | None:
        same = (each for each in self.packets.get(number, ()) if each.data == packet.data)
        return next(same, None)

    def fits(self, number: int, packet: Packet) -> bool:
        if self.twin(number, packet):
            return True
        return not (self._clashes(number, packet) or self.higher_before(number, packet))

    def add(self, number: int, packet: Packet) -> None:
        if self.twin(number, packet):
            self.very_late |= self.last - number > LATE
            return
        if self._clashes(number, packet):
            self._drop(number, packet.first)
        while higher := self.higher_before(number, packet):
            self._drop(*higher)
        if self.numbers:
            as_if_new = packet.round == 0 and number < self.numbers[0]
            self.very_late |= self.last - number > LATE or (as_if_new and math.isnan(packet.time))
        if number not in self.packets:
            insort(self.numbers, number)
        self.packets.setdefault(number, []).append(packet)

    def _nearest(self, numbers: Sequence[int], packet: Packet) -> tuple[int, list[Packet]]:
        for number in numbers:
            if found := self.sharing(number, packet):
                return number, found
        return 0, []

    def _clashes(self, number: int, packet: Packet) -> bool:
        """Whether its round has these counters already, or a later round has them lower."""
        at = bisect_right(self.numbers, number)
        _, later = self._nearest(self.numbers[at : at + LOOK], packet)
        return bool(self.sharing(number, packet)) or any(map(packet.above, later))

    def higher_before(self, number: int, packet: Packet) -> tuple[int, int] | None:
        """The round and the first counter of an earlier packet that has these counters higher."""
        at = bisect_left(self.numbers, number)
        before, earlier = self._nearest(self.numbers[max(at - LOOK, 0) : at][::-1], packet)
        firsts = [each.first for each in earlier if each.above(packet)]
        return (before, min(firsts)) if firsts else None

    def _drop(self, number: int, first: int) -> None:
        """Forget all that was sent from this counter of this round on."""
        self.went_back = True
        kept = [each for each in self.packets.get(number, ()) if each.end <= first]
        while self.numbers and self.last >= number:
            del self.packets[self.numbers.pop()]
        if kept:
            self.numbers.append(number)
            self.packets[number] = kept
