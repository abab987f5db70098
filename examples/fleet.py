"""A year in the life of some battery sensors, which report by radio, and the fleet's totals.

    python examples/fleet.py [FILE] [SEED]

Power fails, packets are lost, one sensor is replaced, and an update reaches the rest over a month.
FILE gets the messages as The Things Stack delivers them, for `morris decode`, `diff` and `sum`.
"""

import base64
import json
import sys
import warnings
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from firmware_sim import Device
from morris_regs import load_dump, load_spec, total

OLD, NEW = (load_spec(Path(__file__).with_name(name)) for name in ("fleet.toml", "fleet-2.toml"))
SENSORS, DAYS, ROOM = 4, 365, 11
CUTS, LOSS = 0.05, 0.1
"""The chance that power fails on a day, and that a packet is lost."""
RATES = {"front_door": 40, "motion": 300, "tamper": 0.5, "button": 12, "retry": 3, "shake": 60}
"""Events of each kind in a day, at an average sensor."""
START = datetime(2026, 1, 1, tzinfo=UTC)


def kind_of(label):
    return "front_door" if label == "door" else label


class Sensor:
    """An emulated device, and the true counts, by bank and kind, which only a simulation knows."""

    def __init__(self, name, spec, chance):
        self.name, self.chance = name, chance
        self.seed, self.busy = int(chance.integers(1, 2**32)), chance.uniform(0.2, 1.8)
        self.image = None
        self.boot(spec)
        self.happened = Counter()
        self.lifetime, self.days = Counter(), []  # without what power cuts took
        self.lifetime_heard, self.days_heard = {}, set()

    def boot(self, spec):
        """RAM is empty, as after `morris_init`, until the last image is restored."""
        self.spec, self.device = spec, Device(spec.with_seed(self.seed), truth=False)
        if self.image:
            self.device.restore(self.image)

    def count(self, share_of_day):
        counts = Counter()
        events = {k: self.chance.poisson(self.busy * r * share_of_day) for k, r in RATES.items()}
        for bank in self.spec.banks:
            own = [events[kind_of(label)] for label in bank.labels]
            self.device.count(np.arange(len(own)).repeat(own), bank=bank.name)
            counts.update({(bank.name, kind): events[kind] for kind in map(kind_of, bank.labels)})
        self.happened.update(counts)
        return counts

    def live_a_day(self):
        """Returns the packets that arrive."""
        before_cut = self.chance.random() if self.chance.random() < CUTS else 0
        if before_cut:
            self.count(before_cut)
            self.boot(self.spec)
        counts = self.count(1 - before_cut)
        self.lifetime.update({key: n for key, n in counts.items() if key[0] == "lifetime"})
        self.days.append({key: n for key, n in counts.items() if key[0] == "daily"})
        self.device.turn()
        self.image = self.device.save()
        packets = list(iter(lambda: self.device.uplink(ROOM), b""))
        self.image = self.device.save()
        # A round is one packet for the lifetime totals, then one for each of the last two days.
        contents = ["lifetime", *range(len(self.days))[-2:]]
        arrived = []
        for content, packet in zip(contents, packets, strict=True):
            if self.chance.random() < LOSS:
                continue
            arrived.append(packet)
            if content == "lifetime":
                self.lifetime_heard |= {k: self.lifetime[k] for k in counts if k[0] == "lifetime"}
            else:
                self.days_heard.add(content)
        return arrived

    def heard(self):
        """The true counts behind the packets that arrived."""
        counts = Counter(self.lifetime_heard)
        for day in self.days_heard:
            counts.update(self.days[day])
        return counts


def message(name, time, packet):
    return {
        "end_device_ids": {"device_id": name, "application_ids": {"application_id": "fleet"}},
        "received_at": time.isoformat(),
        "uplink_message": {"f_port": 1, "frm_payload": base64.b64encode(packet).decode()},
    }


def live(path, seed, size=SENSORS, days=DAYS):
    """Writes the network server's messages, and returns every sensor that there has been."""
    chance = np.random.default_rng(seed)
    fleet = [Sensor(f"sensor-{number}", OLD, chance) for number in range(size)]
    updates = days // 2 + chance.integers(days // 12 + 1, size=size)
    retired, messages = [], []
    for day in range(days):
        if day == days // 4:
            retired.append(fleet[0])
            fleet[0] = Sensor("spare", OLD, chance)
        for number, sensor in enumerate(fleet):
            if day == updates[number]:
                sensor.boot(NEW)
            time = START + timedelta(days=day + 1, minutes=number)
            for at, packet in enumerate(sensor.live_a_day()):
                messages.append(message(sensor.name, time + timedelta(seconds=10 * at), packet))
    path.write_text("".join(json.dumps(each) + "\n" for each in messages), encoding="utf-8")
    return retired + fleet


def rows(path, sensors):
    """For each counter: its name, the host's estimate and bounds, and two true counts."""
    readings = load_dump(path, NEW)
    heard = sum((each.heard() for each in sensors), Counter())
    happened = sum((each.happened for each in sensors), Counter())
    for bank in "lifetime", "daily":
        found = total(readings, bank)
        for at, label in enumerate(found.bank.labels):
            bounds, key = (found.low[at], found.high_heard[at]), (bank, kind_of(label))
            yield f"{bank} {label}", found.estimate[at], *bounds, heard[key], happened[key]


if __name__ == "__main__":
    warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
    file = Path(sys.argv[1] if len(sys.argv) > 1 else "fleet.jsonl")
    everyone = live(file, int(sys.argv[2]) if len(sys.argv) > 2 else 1)
    lived = sum(len(each.days) for each in everyone)
    arrived = sum(len(each.days_heard) for each in everyone)
    print(f"{arrived:,} of {lived:,} days of {len(everyone)} sensors arrived, and are in {file}")
    row = "{:20}{:>9}{:>9}{:>11}{:>9}{:>9}".format
    print(row("counter", "estimate", "low", "high_heard", "heard", "happened"))
    for name, *numbers in rows(file, everyone):
        print(row(name, *(f"{number:,.0f}" for number in numbers)))
