"""Sensors with exact counters, and a plain record of what each of their packets held."""

import random
from typing import NamedTuple

import numpy as np

from morris_regs import Bank, Spec
from morris_regs.wire.uplink import Layout
from uplink_support import things_stack

HOUR = 3600
EVENTS = ("new seed", "same seed", "same seed, round 0 lost", "roll-back", "reset")


def spec_of(counters):
    return Spec(Bank("packets", counters, scheme="exact"))


class Arrival(NamedTuple):
    time: int
    packet: bytes


class Sensor:
    """Sends a round an hour. `runs` has for each run the last value of each counter to arrive."""

    def __init__(self, seed=1, counters=12, first_round=0, room=11):
        self.layout, self.room = Layout(spec_of(counters)), room
        self.chance, self.hour = random.Random(seed), 0
        self.arrivals, self.runs = [], []
        self.restart(seed)
        self.round = first_round

    def restart(self, seed=None):
        self.seed = seed or self.seed
        self.round = self.clears = 0
        self.counts = np.zeros(self.layout.counters, np.uint16)
        self.runs.append(np.zeros(self.layout.counters, int))
        return self

    def send(self, rounds=1, lost=0, late=0, repeated=0, step=None):
        """The faults are chances for each packet. Each counter has `step` events a round."""
        for _ in range(rounds):
            for counter in range(len(self.counts)):
                self.counts[counter] += step or self.chance.randint(1, 3)
            first = 0
            while first < len(self.counts):
                packet, state = self.layout.next_packet(
                    self.round << 16 | first, self.room, self.seed, self.clears, self._rungs
                )
                end, time = state & 0xFFFF, self.hour * HOUR + first
                if self.chance.random() >= lost:
                    self.runs[-1][first:end] = self.counts[first:end]
                    delays = [HOUR + 600 if self.chance.random() < late else 0]
                    if self.chance.random() < repeated:
                        delays.append(self.chance.choice([30, HOUR + 900]) if late else 30)
                    self.arrivals += [Arrival(time + delay, packet) for delay in delays]
                first = end
            self.unheard(1)
        return self

    def _rungs(self, piece):
        return self.counts[piece.place]

    def unheard(self, rounds):
        self.round, self.hour = self.round + rounds, self.hour + rounds
        return self

    def roll_back(self, rounds):
        """Sends these rounds, and then restores the save from before them."""
        saved = self.round, self.counts.copy()
        self.send(rounds, step=4)
        self.round, self.counts = saved
        return self

    def undergo(self, event):
        if event == "roll-back":
            self.roll_back(self.chance.randint(1, 4))
        elif event == "reset":
            self.counts[self.chance.randrange(len(self.counts))] = 0
            self.clears += 1
        else:
            self.restart(self.seed + 1 if event == "new seed" else None)
            if event.endswith("lost"):
                self.send(lost=1)

    @property
    def heard(self):
        return sum(self.runs)

    def messages(self, name="a", eui=None):
        found = [things_stack(name, *each) for each in sorted(self.arrivals)]
        for each in found if eui else ():
            each["end_device_ids"]["dev_eui"] = eui
        return found


def knowable_life(seed, events):
    """The round on each side of an event arrives, and no packet of the first rounds is late."""
    sensor = Sensor(seed, first_round=[0, 2**14 - 4][seed % 2])
    for event in [*events, None]:
        sensor.send().send(2, lost=0.3, repeated=0.2)
        sensor.send(4, lost=0.3, late=0.2, repeated=0.2).send(lost=0.3)
        if event:
            sensor.send().undergo(event)
    return sensor


def wild_life(seed, events):
    """Anything may be lost or late, so the packets need not show what happened."""
    sensor = Sensor(seed, first_round=[0, 2**14 - 3][seed % 2])
    for event in [*events, None]:
        sensor.send(sensor.chance.randint(1, 4), lost=0.3, late=0.2, repeated=0.2)
        if event:
            sensor.undergo(event)
    return sensor


def cuts(messages, chance):
    """Ways to share messages among files: in two, at random with overlap, and one a file."""
    at = chance.randrange(1, len(messages))
    yield [messages[at:], messages[:at]]
    files = [[], [], []]
    for each in chance.sample(messages, len(messages)):
        for file in chance.sample(files, chance.randint(1, 2)):
            file.append(each)
    yield [file for file in files if file]
    yield [[each] for each in chance.sample(messages, len(messages))]
