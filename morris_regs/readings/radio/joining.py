"""Rounds that were loaded apart, put together as if their packets had been in one file."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from morris_regs.readings.heard import Heard
from morris_regs.readings.radio.life import Identity, Life
from morris_regs.readings.radio.readings import readings_of
from morris_regs.readings.radio.rounds import Packet
from morris_regs.readings.reading import Reading, heard_of


def heard(reading: Reading) -> Heard:
    found = heard_of(reading)
    assert found
    return found


def key_of(packet: Packet) -> Hashable:
    return packet.data, None if math.isnan(packet.time) else packet.time


def arrival(packets: Sequence[Packet]) -> tuple[float, int, int]:
    """The order of files, as far as their first packets show it."""
    times = (each.time for each in packets if not math.isnan(each.time))
    return next(times, 0), packets[0].round, packets[0].first


def identities(readings: Iterable[Reading]) -> dict[Life, Identity | None]:
    """Who sent each life. One file may have the DevEUI that another leaves out."""
    lives = {heard(each).life for each in readings}
    euis = defaultdict[Identity | None, set[Identity | None]](set)
    for life in lives:
        for alias in life.sender.aliases:
            euis[alias].add(life.sender.identity)
    sure = {alias: eui for alias, (eui, *others) in euis.items() if not others}
    return {life: sure.get(life.sender.identity, life.sender.identity) for life in lives}


def joined(lives: Sequence[Life]) -> Life:
    """For lives of one device, in the order of their arrival."""
    names = tuple(name for life in lives for name in life.sender.names)
    with_eui = [life for life in lives if life.sender.aliases]
    sender = (with_eui or lives)[-1].sender
    return Life(sender._replace(names=names), [life.packets for life in lives])


def in_one_life(earlier: Reading, later: Reading) -> tuple[Reading | None, Reading | None]:
    """The same rounds of one device. One is None if a roll-back undid it."""
    one, other = heard(earlier), heard(later)
    if one.life is other.life:
        return earlier, later
    life = joined([one.life, other.life])
    return _same_round(life, one), _same_round(life, other)


def _same_round(life: Life, old: Heard) -> Reading | None:
    """The round with these very packets, or else the one that they were repeats of."""
    packets = old.run.packets[old.round]
    return _holding(life, packets, key_of) or _holding(life, packets, lambda each: each.data)


def _holding(
    life: Life, packets: Iterable[Packet], key: Callable[[Packet], Hashable]
) -> Reading | None:
    wanted = {*map(key, packets)}
    for run in reversed(life.runs):
        for number in reversed(run.numbers):
            if not wanted.isdisjoint(map(key, run.packets[number])):
                return next(readings_of(life, run, {number}))
    return None
