"""What a spec alone shows about whether its draws are independent enough for the intervals."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from morris_regs.errors import quoted
from morris_regs.specs.bank import Bank
from morris_regs.specs.generators.low_bits import by_low_bits
from morris_regs.specs.generators.rng import LFSR_KINDS, Rng, default_steps, shift_map
from morris_regs.specs.generators.taps import SHIFTS, TAPS
from morris_regs.specs.ladder import Ladder, halving_form

NOTE, WARNING, FAULT = range(3)
"""Only an audit shows a note. A warning is shown always. A fault also fails the audit."""

ENOUGH_STEPS = 8
"""A small draw follows a small one with chance 2**-steps, which from here on adds under 1%."""
EVERYDAY_COUNT = 1 << 20
COARSE_THRESHOLD = 5
STRETCHES = 128
"""All seeds walk one cycle, and a busy counter's error is set by the stretch of it that it meets.
Where the cycle holds fewer stretches than this, the share of them that miss strays from 5%."""


class Cause(NamedTuple):
    severity: int
    what: str
    cure: str


DOUBT = "so the intervals may not hold"
WEAK_GENERATOR = Cause(
    WARNING, "the generator is weak", "`morris audit` shows how far off the counts are"
)


def known_causes(rng: Rng, ladders: Mapping[Bank, Ladder]) -> Iterator[Cause]:
    yield from _short_period(rng)
    yield from _few_steps(rng)
    for bank, ladder in ladders.items():
        yield from _repeats(rng, ladders, bank, ladder)
        if not by_low_bits(rng):  # whose thresholds are never rounded
            yield from _coarse(bank, ladder)


def _short_period(rng: Rng) -> Iterator[Cause]:
    if rng.period is None or rng.period >= rng.largest:
        return
    cures = []
    if math.gcd(rng.steps, rng.largest) > 1:
        cures.append(f"steps = {default_steps(rng.kind, rng.width)}")
    if shift_map(rng).period(1) < rng.largest:
        key, table = ("taps", TAPS) if rng.taps else ("shifts", SHIFTS)
        cures.append(f"{key} = {[*table[rng.width]]}")
    yield Cause(
        WARNING,
        f"the generator has a period of {rng.period:,} draws, not the full {rng.largest:,}",
        f"set {' and '.join(cures)} in [rng]",
    )


def _few_steps(rng: Rng) -> Iterator[Cause]:
    if rng.kind in LFSR_KINDS and rng.steps < rng.width:
        yield Cause(
            WARNING if rng.steps < ENOUGH_STEPS else NOTE,
            f"with steps = {rng.steps}, each draw is mostly the one before it, shifted, and "
            "registers climb in bursts",
            f"set steps = {default_steps(rng.kind, rng.width)} in [rng]",
        )


def shared_factor(rng: Rng, banks: Iterable[Bank], bank: Bank) -> int:
    """Counted in turn, a register meets only one in this many of the generator's draws."""
    strides = bank.registers, sum(each.registers for each in banks)
    return max(math.gcd(rng.period or 1, stride) for stride in strides)


def is_narrow(rng: Rng) -> bool:
    """Whether the generator's whole state is one draw, so that its cycle can be used up."""
    return rng.period is not None and rng.period <= rng.largest


def wider(rng: Rng) -> str:
    if by_low_bits(rng):
        return 'make kind = "xorshift64" the only key in [rng]'
    cure = 'set kind = "xorshift64" in [rng]'
    return f"{cure}, with no width" if rng.width < 32 else cure


def sound_draws(rng: Rng) -> float:
    """The draws that one counter may take, with all its registers, before coverage is luck."""
    return math.inf if rng.period is None else rng.period // STRETCHES


def few_small_draws(rng: Rng, bank: Bank) -> str:
    return (
        f"the generator repeats after {(rng.period or 0) // bank.span:,} events on bank "
        f"{quoted(bank.name)}, and its few small draws are a fair sample only for the first "
        f"{sound_draws(rng) // bank.span:,} on a counter"
    )


def _repeats(rng: Rng, banks: Iterable[Bank], bank: Bank, ladder: Ladder) -> Iterator[Cause]:
    """The graver of the two ways in which a bank can outrun the cycle."""
    if rng.period is None or not is_narrow(rng) or ladder.certain:
        return
    full_scale, causes = ladder.full_scale, []
    factor = shared_factor(rng, banks, bank)
    if factor > 1 and (events := rng.period // factor) < full_scale:
        what = (
            f"the number of registers shares the factor {factor:,} with the generator's period, "
            f"so counters of bank {quoted(bank.name)} that take turns each meet the same "
            f"{events:,} draws over and over"
        )
        grave = FAULT if events < full_scale / 16 else WARNING
        causes.append(Cause(grave if events < EVERYDAY_COUNT else NOTE, what, wider(rng)))
    if (sound := sound_draws(rng) // bank.span) < full_scale:
        what = f"{few_small_draws(rng, bank)}, which can reach {full_scale:,.0f}"
        causes.append(Cause(WARNING if sound < EVERYDAY_COUNT else NOTE, what, wider(rng)))
    if causes:
        yield max(causes, key=lambda cause: cause.severity)


def _coarse(bank: Bank, ladder: Ladder) -> Iterator[Cause]:
    coarse = np.flatnonzero(ladder.thresholds[:-1] < COARSE_THRESHOLD)
    if len(coarse) and not halving_form(ladder):
        yield Cause(
            NOTE,
            f"bank {quoted(bank.name)} has thresholds under {COARSE_THRESHOLD} from a count of "
            f"{ladder.estimates[coarse[0]]:,.0f} on, which a {ladder.width}-bit generator rounds "
            "by 10% or more",
            "set width = 32 in [rng]" if ladder.width < 32 else "raise bits, or lower full_scale",
        )


def as_warning(cause: Cause) -> str:
    return f"{cause.what}, {DOUBT}; {cause.cure}"


def warning_of(rng: Rng, cause: Cause) -> str:
    """Firmware that tests low bits is not ours, and no edit of the spec cures it. So all its causes
    have the same words, which a command says once."""
    return as_warning(WEAK_GENERATOR if by_low_bits(rng) else cause)
