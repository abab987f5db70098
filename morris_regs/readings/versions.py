"""The versions of a spec, and what a reading of one says about another.

A version is known by its fingerprint, since one spec may come from a file, from a device's
description, or as the past of a later one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from morris_regs.basics.arrays import Wholes
from morris_regs.readings.heard import Heard, unheard
from morris_regs.readings.periods import Ring
from morris_regs.readings.reading import Reading, heard_of, ring_of
from morris_regs.specs.bank import Bank
from morris_regs.specs.fingerprint import fingerprint
from morris_regs.specs.spec import Spec
from morris_regs.specs.updates import carried, newest_labels, versions_of


def spec_of(reading: Reading) -> Spec:
    """The device's whole spec. That of a round of uplinks has just the banks that are sent."""
    heard = heard_of(reading)
    return heard.life.sender.version if heard else reading.spec


def depth(spec: Spec) -> int:
    return len(versions_of(spec))


def known_versions(specs: Iterable[Spec]) -> list[Spec]:
    """These and all that they follow, each version once, the older first."""
    every = (version for spec in dict.fromkeys(specs) for version in versions_of(spec))
    found = {fingerprint(each): each for each in sorted(every, key=depth)}
    return sorted(found.values(), key=depth)


def follows(new: Spec, old: Spec) -> bool:
    """Whether one is a later version of the other."""
    if new.follows is None or new is old:
        return False
    *past, own = map(fingerprint, versions_of(new))
    return own != fingerprint(old) and fingerprint(old) in past


def common_past(one: Spec, other: Spec) -> Spec | None:
    """The latest version that each is or follows."""
    theirs = {*map(fingerprint, versions_of(other))}
    return next((each for each in versions_of(one)[::-1] if fingerprint(each) in theirs), None)


def shared_counters(new: Spec, old: Spec, bank: Bank) -> Wholes:
    """For each counter of a bank of `new`, the counter of `old` with the same early events, or -1.

    After an update was rolled back, the two may only follow the same spec.
    """
    sources = np.full(bank.counters, -1)
    past = common_past(new, old)
    if past is None:
        return sources
    ours, theirs = carried(new, past).get(bank.name), carried(old, past).get(bank.name)
    if ours is None or theirs is None:
        return sources
    places = np.full(ours.old.counters, -1)
    places[theirs.sources[theirs.sources >= 0]] = np.flatnonzero(theirs.sources >= 0)
    return np.where(ours.sources < 0, -1, places[ours.sources])


def registers_of(counters: Wholes, bank: Bank) -> Wholes:
    """The same sources for each register. A keyed bank is kept whole or not at all."""
    if bank.key_type:
        return np.arange(bank.registers) if counters[0] >= 0 else np.full(bank.registers, -1)
    each = counters[:, None] * bank.span + np.arange(bank.span)
    return np.where(counters[:, None] < 0, -1, each).ravel()


def newest_bank(bank: Bank, own: Spec, versions: Sequence[Spec]) -> Bank:
    """A bank of `own`, labelled as in the latest of these versions that follows it."""
    later = [each for each in versions if follows(each, own)]
    if bank.key_type or not later:
        return bank
    newest = max(later, key=depth)
    labels = list(newest_labels(newest, own, bank.name))
    if not any(labels) and any(b.name == bank.name and b.labels for b in newest.banks):
        labels = [f"#{at}" for at in range(bank.counters)]
    # A name that was taken from two counters in turn leaves both called the same.
    taken = set[str]()
    for at in range(len(labels)):
        while labels[at] in taken:
            labels[at] += "'"
        taken |= {labels[at]} - {""}
    return bank.replace(labels=labels, renamed=None)


def as_restored(earlier: Reading, later: Reading) -> Reading:
    """The earlier reading as the later one's firmware would have restored it.

    A counter that it would not keep is given the later rung, so that it shows no change.
    """
    new, old = spec_of(later), spec_of(earlier)
    registers, sources = {}, {}
    for bank in later.spec.banks:
        rungs = later.registers[bank.name]
        sources[bank.name] = kept_counters(earlier, later, bank)
        places = registers_of(sources[bank.name], bank)
        if places.max() >= 0:
            before = earlier.registers[bank.name][places]
            if not bank.key_type:
                saturated = before == old.ladder(bank.name).top
                before = np.where(saturated, new.ladder(bank.name).top, before)
            rungs = np.where(places < 0, rungs, before)
        registers[bank.name] = rungs
    ring, old_ring = ring_of(later), ring_of(earlier)
    if ring and old_ring and (kept := {n for n in ring.closed if np.max(sources.get(n, -1)) >= 0}):
        closed = {name: old_ring.closed[name] if name in kept else {} for name in ring.closed}
        ring = Ring(old_ring.open, old_ring.series, closed)
    one, other = heard_of(earlier), heard_of(later)
    return replace(
        earlier,
        spec=later.spec,
        registers=registers,
        true=None,
        _draws=None,
        _ring=ring,
        _heard=one and other and _heard_before(one, other, sources),
    )


def kept_counters(earlier: Reading, later: Reading, bank: Bank) -> Wholes:
    """For each counter of a bank of the later reading, its number in the earlier one, or -1."""
    if bank.name not in earlier.registers:
        return np.full(bank.counters, -1)
    return shared_counters(spec_of(later), spec_of(earlier), bank)


def _heard_before(one: Heard, other: Heard, sources: dict[str, Wholes]) -> Heard:
    """Each version numbers its own rounds, so the earlier are put just before the later's first."""
    shift, stamps = other.run.numbers[0] - 1 - one.round, {}
    for name in other.stamps:
        stamps[name], kept = unheard(len(other.stamps[name])), sources[name] >= 0
        if kept.any():
            stamps[name][kept] = one.stamps[name][sources[name][kept]]
        stamps[name]["round"] += shift
    return one._replace(round=one.round + shift, stamps=stamps)
