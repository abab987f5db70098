"""An assertion for counters whose value is random."""

from morris_regs import InputError, Reading, difference
from morris_regs.basics import checks
from morris_regs.errors import quoted


def _ends(count: int | tuple[int, int] | range) -> tuple[int, int]:
    if isinstance(count, range):
        ends = (count.start, count.stop - 1) if count.step == 1 else ()
    else:
        ends = count if isinstance(count, tuple | list) else (count, count)
    whole = [checks.whole("count", end, 0, 2**63) for end in ends]
    if len(whole) != 2 or whole[0] > whole[1]:
        raise InputError(
            f"count is {quoted(count)}, which is no span of counts; "
            "give a number, a pair (least, most), or a range in steps of 1"
        )
    return whole[0], whole[1]


def assert_consistent(
    reading: Reading,
    counter: int | str | bytes | None,
    count: int | tuple[int, int] | range,
    *,
    bank: str | None = None,
    false_alarm: float = 1e-6,
    since: Reading | None = None,
) -> None:
    """Fail unless the counter could have seen `count` events.

    For a top bank `counter` is a key, listed or not. For a distinct bank it is None, and `count` is
    of different keys.
    `count` may be a `range`, or a pair (least, most) that includes both ends.
    With `since`, an earlier reading, it is of the events between the two.
    A counter that did see them fails with probability `false_alarm` at most.
    """
    __tracebackhide__ = True
    rate = checks.number("false_alarm", false_alarm, 1e-12, 0.5)
    least, most = _ends(count)
    for given in reading, reading if since is None else since:
        if not isinstance(given, Reading):
            raise InputError(f"a {type(given).__name__} is no reading; pass what read() returns")
    if since is None:
        estimates = reading.estimates(bank, 1 - rate)
    else:
        estimates = difference(since, reading, bank, 1 - rate)
    what, at = estimates.bank.find_row(counter)
    if at is None:
        low, high, found = 0, estimates.unlisted or 0, "it is not listed"
    else:
        low, high = estimates.low[at], estimates.high[at]
        found = f"it estimates {estimates.estimate[at]:,.0f}"
    if not (low <= most and least <= high):
        events = f"{least:,}" if least == most else f"{least:,} to {most:,}"
        raise AssertionError(
            f"{what} of bank {quoted(estimates.bank.name)} is not consistent "
            f"with {events} {estimates.bank.unit}: {found}, and allows "
            f"{low:,.0f} to {high:,.0f} at a false-alarm rate of {rate:g}"
        )
