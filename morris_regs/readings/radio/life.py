"""One device's packets, sorted into runs.

A packet with another tag is of another run. So is one from a device that started blank with the
same seed, which only the rounds and the clock can show. For a device that sends once a day:

    day      1  2  3  4  5  6
    round    0  1  2  0  1  2     a restart: round 0 is not sent twice, days apart
    round    0  1  2  -  1  2     a restart too: there was time for a round 0, which was lost
    round    5  6  7  7  8  9     a roll-back: there was no time to count seven rounds afresh
    round    0  1  2  0  3  4     a late repeat, if it is the same packet: the old run goes on

Times that are not known are NaN, so every comparison with them is false.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from statistics import median
from typing import NamedTuple

from morris_regs.readings.radio.rounds import LATE, Packet, Rounds
from morris_regs.specs.spec import Spec

REPEAT = 120.0
"""The seconds within which a radio or a server repeats a packet."""
Identity = tuple[str, ...]
"""A DevEUI alone, or else a server's own ids."""


class Sender(NamedTuple):
    identity: Identity | None
    """None for bare packets, whose file stands for the device."""
    names: tuple[str, ...]
    """What the network server has called it, the latest last."""
    spec: Spec
    """With just the banks that are sent."""
    wrap: int
    """Where a packet's round wraps."""
    aliases: frozenset[Identity]
    """The server's own ids, which are its identity in a file that leaves out the DevEUI."""
    version: Spec
    """The whole spec, with its past. A device has a life for each version that it ran."""
    source: Hashable
    """The same for the lives of one device that were loaded together."""
    strangers: frozenset["Stranger"]
    """Who else was in the same files, and could not be read."""


class Stranger(NamedTuple):
    """A device that sent packets of a spec that was not given."""

    device: Hashable
    """Its identity, or for bare packets its `source`."""
    mark: int


class Life:
    def __init__(self, sender: Sender, files: Sequence[Sequence[Packet]]) -> None:
        """Where some packet has no time, the files must be in the order of their arrival."""
        self.sender = sender
        self.packets = [packet for file in files for packet in file]
        if not any(math.isnan(each.time) for each in self.packets):
            # Files may overlap, and a message that is in two of them arrived once.
            once = {(each.time, each.round, each.first, each.data): each for each in self.packets}
            self.packets = [once[key] for key in sorted(once)]
        self.pace = median([*self._paces()] or [math.nan])
        """The seconds from one round to the next."""
        self.runs: list[Rounds] = []
        current: dict[int, Rounds] = {}
        for at, packet in enumerate(self.packets):
            run = current.get(packet.tag)
            number = self._number(run, packet) if run else packet.round
            if run is None or self._began_again(run, number, at):
                run = current[packet.tag] = Rounds(packet.tag, sender.wrap)
                number = packet.round
                self.runs.append(run)
            run.add(number, packet)

    def _paces(self) -> Iterator[float]:
        before: dict[Hashable, Packet] = {}
        for packet in self.packets:
            earlier = before.get((packet.tag, packet.first), packet)
            step = (packet.round - earlier.round) % self.sender.wrap
            if 0 < step < self.sender.wrap // 2 and packet.time > earlier.time:
                yield (packet.time - earlier.time) / step
            before[packet.tag, packet.first] = packet

    def _silence(self, run: Rounds, packet: Packet) -> float:
        """The seconds since the run's last round was first heard."""
        return packet.time - run.packets[run.last][0].time

    def _number(self, run: Rounds, packet: Packet) -> int:
        """The nearest round that the packet can be of, unless the clock shows a long outage."""
        wrap = self.sender.wrap
        number = run.last + (packet.round - run.last + wrap // 2) % wrap - wrap // 2
        if number > run.last:
            return number
        if math.isnan(self.pace):
            # With no pace to go by, it must be higher than the round that it seems to precede.
            rose = any(map(packet.above, run.sharing(run.last, packet)))
            waited = self._silence(run, packet) > REPEAT
            outage = number < run.last and packet.round > 0 and rose and waited
        else:
            outage = number + wrap - run.last <= 1.5 * self._silence(run, packet) / self.pace
        return number + wrap if outage and run.fits(number + wrap, packet) else number

    def _began_again(self, run: Rounds, number: int, at: int) -> bool:
        """Whether the packet is from a blank start."""
        packet = self.packets[at]
        rounds_missed = self._silence(run, packet) / self.pace
        # A device that has hardly begun may as well have rolled back, so there ask for more time.
        leeway = 0.5 if run.last - number > LATE else -0.5
        if not (packet.round == 0 or packet.round <= rounds_missed + leeway):
            return False
        if packet.round > 0 and number == run.last and not run.higher_before(number, packet):
            return False  # the usual power cut, between sending a round and saving its number
        if not run.fits(number, packet):
            return True
        if number > run.last:
            wrapped = packet.round < run.last % run.wrap
            return wrapped and number - run.last > 2 * rounds_missed + LATE
        return self._is_overtaken(run, number, packet) and not self._goes_on(run, at)

    def _is_overtaken(self, run: Rounds, number: int, packet: Packet) -> bool:
        """Whether the run had got this far so long ago that the packet is no mere repeat."""
        newest = max(run.packets[run.last], key=lambda each: each.first)
        if (number, packet.first) > (run.last, newest.first):
            return False
        then = run.twin(number, packet) or newest
        delay = packet.time - then.time
        return delay > REPEAT or delay > self.pace / 2

    def _goes_on(self, run: Rounds, at: int) -> bool:
        """Whether the next round to arrive follows the run, too soon to follow the packet."""
        packet = self.packets[at]
        for later in range(at + 1, len(self.packets)):
            following = self.packets[later]
            if following.time - packet.time > REPEAT and following.round == packet.round:
                return False
            if following.tag == packet.tag and following.round != packet.round:
                number = self._number(run, following)
                rounds = (following.time - packet.time) / self.pace
                too_soon = following.round - packet.round > rounds + 0.5
                return too_soon and number >= run.last and run.fits(number, following)
        return False
