"""Choosing the register: the fewest bits for an error, or the least error for some bits."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from morris_regs import bounds
from morris_regs.basics import checks
from morris_regs.errors import InputError, option, warn
from morris_regs.law.intervals import tail_of
from morris_regs.planning import keyed, search
from morris_regs.planning.designs import USELESS_ERROR, Caveats, Design, Plan
from morris_regs.planning.periods import Periods, checked_periods
from morris_regs.planning.search import Candidate, Goal, shown_error
from morris_regs.specs.bank import MAX_REGISTERS, Bank
from morris_regs.specs.causes import sound_draws
from morris_regs.specs.description import entry_size
from morris_regs.specs.generators.rng import Rng
from morris_regs.specs.ladder import halving_form
from morris_regs.specs.packing import packed_size
from morris_regs.specs.spec import Spec

WIDTHS = range(2, 17)
LARGEST_COUNT = 10**13
"""About the most that 16 bits and 32-bit draws reach."""
COPIES_MARGIN = 1.01
OFFERED_ERRORS = 0.5, 0.1
"""In place of a useless error, a plan says what RAM these take."""


def plan(
    max_count: int | None = None,
    *,
    error: float | None = None,
    bits: int | None = None,
    ram: int | None = None,
    counters: int = 1,
    confidence: float = 0.95,
    events: int | None = None,
    kind: str = "counters",
    key: str | None = None,
    key_bytes: int | None = None,
    periods: int | None = None,
    period_seconds: float | None = None,
) -> Plan:
    """The best design for counts from 1 to `max_count`. Give one of error, bits and ram.

    `events` is the most that all counters see together; by default each may reach `max_count`.
    The kinds "top" and "distinct" take a `key`, and error or ram.
    With `periods`, counts and errors are of one period, and RAM is of all.
    """
    kept = checked_periods(periods, period_seconds)
    kind = checks.one_of(option("kind"), kind, [Bank.kind, *keyed.SIZERS])
    if error is not None and not (isinstance(error, int | float) and 1e-9 <= error < 1):
        raise InputError(
            f"{option('error')} is {error!r}; set it above 0 and below 1, as in 0.1 or 10%"
        )
    delta = 2 * tail_of(checks.number(option("confidence"), confidence, 0.5, 1 - 1e-9))
    if kind in keyed.SIZERS:
        _refuse(kind, bits=bits, counters=None if counters == 1 else counters, events=events)
        return keyed.plan(kind, key, key_bytes, max_count, error, ram, delta, kept)
    _refuse(kind, key=key, key_bytes=key_bytes)
    if max_count is None:
        raise InputError(f"{option('max_count')} is missing; give one counter's largest count")
    most = checks.whole(option("max_count"), max_count, 1, 10**18)
    counters = checks.whole(option("counters"), counters, 1, MAX_REGISTERS // kept.slots)
    events = (
        most * counters if events is None else checks.whole(option("events"), events, most, 10**30)
    )
    if [error, bits, ram].count(None) != 2:
        names = f"{option('error')}, {option('bits')} and {option('ram')}"
        raise InputError(f"give one of {names}, as in {option('error', 0.1)}")
    if ram is not None:
        bits = 8 * kept.ram_of_one(checks.whole(option("ram"), ram, 1, 2**40)) // counters
    elif bits is not None:
        bits = checks.whole(option("bits"), bits, 1, 2**20)
    shortfalls = []
    if most > LARGEST_COUNT:
        shortfalls.append(f"No ladder reaches {most:,}; this plan is for {LARGEST_COUNT:,}.")
    goal = Goal(min(most, LARGEST_COUNT), delta, 32)
    room = MAX_REGISTERS // (counters * kept.slots)
    found = _choose(goal, error, bits, room)
    assert found, "16 bits reach LARGEST_COUNT"
    choice = kept.priced(_design("chosen", found, counters, error))
    if error is not None and found.error > error:
        shortfalls.append(f"No design reaches that error; the least is {choice.error:.3%}.")
    if bits is not None and choice.bits > bits:
        shortfalls.append(f"{bits} bits a counter cannot reach that count; it takes {choice.bits}.")
    bank = Bank(
        "counters",
        counters,
        bits=found.bits,
        scheme=found.scheme,
        copies=found.copies,
        periods=kept.count,
        **found.keys,
    )
    alternatives = tuple(map(kept.priced, _alternatives(goal, most, choice, counters, error)))
    rng = Rng("xorshift64")
    _check_generator(rng, found, goal.most, events)
    useless = _useless(goal, choice, counters, kept) if error is None else None
    plain = _plain_would_do(choice, alternatives[0], bits)
    remarks = _remarks(choice, alternatives[0], plain, kept)
    notes = (*shortfalls, *filter(None, [useless]), *kept.notes, *remarks)
    met = not shortfalls and not (useless and ram is not None)
    spec = Spec(bank, rng, period_seconds=kept.seconds)
    return Plan(
        spec, choice, alternatives, goal.most, 1 - delta, met, notes, Caveats(useless, plain)
    )


def _refuse(kind: str, **given: object) -> None:
    for name, value in given.items():
        if value is not None:
            raise InputError(
                f"{option(name)} does not apply to kind {kind!r}; remove it, or change "
                f"{option('kind')}"
            )


def _first(widths: range, find: Callable[[int], Candidate | None]) -> Candidate | None:
    return next(filter(None, map(find, widths)), None)


def _choose(goal: Goal, error: float | None, bits: int | None, room: int) -> Candidate | None:
    if error is not None:
        if found := _first(WIDTHS, lambda width: search.best_morris(goal, width, error)):
            return found
    elif bits is not None and (bits < 32 or goal.most < 1 << 16):
        widest = max(min(bits, goal.most.bit_length(), 16), 2)
        return _first(range(widest, 17), lambda width: search.best_morris(goal, width))
    # One register will not do. The mean of wide ones is all but normal, and errs less by the root
    # of their number. Saturation would bias it, so the ladder gets more headroom.
    one = search.best_morris(goal, 16, headroom=3) or search.best_morris(goal, 16)
    if one is None:
        return None
    wanted = (
        (bits or 0) // 16 if error is None else math.ceil((COPIES_MARGIN * one.error / error) ** 2)
    )
    copies = min(wanted, room) if one.ladder.full_scale > goal.most * (1 + 2 * one.error) else 1
    return (
        one
        if copies == 1
        else replace(one, copies=copies, error=COPIES_MARGIN * one.error / copies**0.5)
    )


def _design(name: str, found: Candidate, counters: int, asked: float | None = None) -> Design:
    bits, ladder = found.bits * found.copies, found.ladder
    flash = 0 if halving_form(ladder) else (ladder.top + 1) * entry_size(ladder.width)
    error = shown_error(found.error, asked)
    return Design(name, bits, error, packed_size(counters, bits), flash, ladder, found.copies)


def _alternatives(
    goal: Goal, most: int, choice: Design, counters: int, error: float | None
) -> Iterator[Design]:
    yield Design(
        "plain counter", most.bit_length(), 0.0, packed_size(counters, most.bit_length()), 0
    )
    if error is not None:
        floating = _first(WIDTHS, lambda width: search.best_float(goal, width, error))
    else:
        floating = None
    widest = 16 if error is not None else min(choice.bits, 16)
    if floating := floating or _first(
        range(widest, 17), lambda bits: search.best_float(goal, bits)
    ):
        yield _design("floating point", floating, counters, error)
    if classic := search.classic(goal):
        yield _design("classic Morris", classic, counters)
        eps = error or choice.error
        if 0 < eps <= 1:
            for name, span in [
                ("Morris+", bounds.morris_plus(eps, goal.delta)),
                ("Morris++", math.prod(bounds.morris_plus_plus(eps, goal.delta))),
            ]:
                yield Design(
                    name, classic.bits * span, eps, packed_size(counters * span, classic.bits), 0
                )


def _check_generator(rng: Rng, found: Candidate, most: int, events: int) -> None:
    period, draws = rng.period or math.inf, events * found.copies
    if draws > period or most * found.copies > sound_draws(rng):
        warn(
            f"no generator is wide enough: the widest repeats after {period:,} draws, and these "
            f"counters may take {draws:,}; lower {option('max_count')}, or give the real total "
            f"with {option('events')}"
        )
    if (smallest := int(found.ladder.thresholds[-2])) < 4:
        warn(
            f"no generator is wide enough for the smallest probability, which is only {smallest} "
            f"in {rng.largest:,}; use more bits, or count one event in every so many"
        )


def _useless(goal: Goal, choice: Design, counters: int, kept: Periods) -> str | None:
    if choice.error < USELESS_ERROR:
        return None
    offers = {}
    for error in OFFERED_ERRORS:
        if found := _choose(goal, error, None, MAX_REGISTERS // (counters * kept.slots)):
            each = kept.priced(_design("", found, counters, error))
            gives = f"{100 * each.error:.3g}%" if each.error else "exact counts"
            offers[each.bits] = f"{each.ram:,} B ({each.bits} bits a counter) would give {gives}"
    return (
        f"An error of {choice.error:,.0%} is useless: it is more than the count itself. "
        f"RAM of {', and '.join(offers.values())}."
    )


def _plain_would_do(choice: Design, plain: Design, bits: int | None) -> str | None:
    if plain.bits <= choice.bits:
        return f"A plain {plain.bits}-bit counter is as small, and exact: use that."
    if bits is not None and plain.bits <= bits:
        return f"A plain {plain.bits}-bit counter fits too, and is exact: use that."
    return None


def _remarks(choice: Design, plain: Design, would_do: str | None, kept: Periods) -> Iterator[str]:
    if would_do:
        yield would_do
    elif choice.flash > plain.ram - choice.ram:
        enough = math.ceil(8 * choice.flash / (kept.slots * (plain.bits - choice.bits)))
        yield (
            f"The table costs more flash ({choice.flash:,} B) than the registers save in RAM "
            f"({plain.ram - choice.ram:,} B). It pays from {enough:,} counters; "
            "the floating-point counter needs no table."
        )
    if choice.flash >= 1 << 15:
        yield "That table is too large for an AVR; there, use the floating-point counter."
