"""Packets of version 2 must be sent and read alike for ever: never edit the folder."""

import json
from pathlib import Path

from firmware_sim import Device
from morris_regs import load_spec
from morris_regs.wire.uplink import Layout
from uplink_support import hex_lines, one_round

FOLDER = Path(__file__).with_name("uplink-2")


def three_days():
    """The packets of a busy period and two quiet ones, and each period's rungs."""
    device, packets, rungs = Device(load_spec(FOLDER / "spec.toml")), [], []
    for moved, keys, room in (range(60), 20_000, 51), ([3, 40], 9, 11), ([], 0, 51):
        device.count(range(4), bank="totals", times=500)
        for counter in moved:
            device.count(counter, bank="daily", times=100)
        device.count(range(keys), bank="people")
        rungs.append(device.read().registers["daily"].tolist())
        device.turn()
        packets += one_round(device, room)
    return packets, rungs


def test_a_device_still_sends_the_same():
    assert hex_lines(three_days()[0]) == (FOLDER / "packets.hex").read_text()


def test_packets_still_open_whole():
    layout, daily, people = Layout(load_spec(FOLDER / "spec.toml")), {}, {}
    for packet in map(bytes.fromhex, (FOLDER / "packets.hex").read_text().split()):
        if layout.version_of(packet) == 2:
            sent = layout.decode_period(packet)
            daily.setdefault((sent.period, sent.age), []).extend(sent.rungs.get("daily", []))
            if sent.estimates:
                people[sent.period] = sent.estimates["people"]
    expected = json.loads((FOLDER / "periods.json").read_text())
    assert daily == {
        (p, age): expected["daily"][p] for p in range(3) for age in (1, 2) if p + age < 4
    }
    assert list(people.values()) == expected["people"]
