"""Dumps that hold a spec's past, and an image across an update, must open for ever."""

from pathlib import Path

import pytest

from firmware_sim import Device
from morris_regs import load_dump, load_spec
from morris_regs.specs.description import keys_with_past
from morris_regs.specs.versions import version_of

FOLDER = Path(__file__).parent / "follows-3"
SPEC = load_spec(FOLDER / "v2.toml")


def before_update():
    device = Device(SPEC.follows)
    device.count(["door"] * 5 + ["motion"] * 1000 + ["spare"], bank="events")
    return device


def after_update(image):
    device = Device(SPEC)
    device.restore(image)
    device.count("tamper", times=2)
    return device


@pytest.mark.parametrize("name", ["saved.jsonl", "pushed.log", "pushed.bin", "v2.bin"])
def test_a_dump_still_opens_with_its_past(name):
    reading = load_dump(FOLDER / name, SPEC if name == "v2.bin" else None)[-1]
    assert keys_with_past(reading.spec) == keys_with_past(SPEC)
    assert version_of(reading.spec) == 3
    assert reading.spec.bank().renamed == {"door": "front_door"}
    assert reading.registers["events"].tolist() == [2, 63, 5]
    old_top = 8 + sum(1.2**rung for rung in range(7))
    assert reading.estimates().estimate.tolist() == pytest.approx([2, old_top, 5])


def test_an_image_is_still_updated_the_same():
    old = (FOLDER / "v1.bin").read_bytes()
    assert before_update().save() == old
    assert after_update(old).save() == (FOLDER / "v2.bin").read_bytes()
