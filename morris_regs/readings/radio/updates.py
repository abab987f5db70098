"""Whether a device's run goes on across an update, which gives it a life of another version.

An update keeps the run's tag and its round. For a device that sends once a day:

    day        1  2  3  4  5
    version    1  1  1  2  2
    round      5  6  7  8  9     the run goes on
    round      5  6  7  7  8     it goes on too, from an older save
    round      5  6  7  0  1     the new firmware started blank: another run
"""

import math
from collections.abc import Sequence

from morris_regs.readings.radio.joining import heard
from morris_regs.readings.radio.life import Life
from morris_regs.readings.radio.readings import readings_of
from morris_regs.readings.radio.rounds import LATE, Rounds
from morris_regs.readings.reading import Reading
from morris_regs.readings.runs.order import fell
from morris_regs.readings.versions import follows


def restored_from(later: Reading, lives: Sequence[Life]) -> Rounds | None:
    """Among the runs of these lives of its device, the one that this reading's run took over."""
    new = heard(later)
    began = _time(new.run, new.run.numbers[0])
    candidates = []
    for life in lives:
        if follows(new.life.sender.version, life.sender.version):
            for run in life.runs:
                before = [number for number in run.numbers if not _time(run, number) > began]
                if run.tag == new.run.tag and before:
                    candidates.append((life, run, before[-1]))
    if not math.isnan(began):
        candidates = sorted(candidates, key=lambda each: _time(each[1], each[2]))[-1:]
    for life, run, last in reversed(candidates):
        if _goes_on(next(readings_of(life, run, {last})), later):
            return run
    return None


def _time(run: Rounds, number: int) -> float:
    return run.packets[number][0].time


def _goes_on(earlier: Reading, later: Reading) -> bool:
    """`earlier` is the last round that was heard before the later one's run began."""
    old, new = heard(earlier), heard(later)
    first = new.run.numbers[0]
    pace = new.life.pace if math.isnan(old.life.pace) else old.life.pace
    rounds_passed = (_time(new.run, first) - _time(old.run, old.round)) / pace
    if math.isnan(rounds_passed):
        rounds_passed = 0
    if first % new.run.wrap > rounds_passed + 0.5:
        return True  # there was no time to count so many rounds from a blank start
    step = (first - old.round) % min(old.run.wrap, new.run.wrap)
    if not 0 < step <= 2 * rounds_passed + LATE:
        return False
    return not fell(earlier, next(readings_of(new.life, new.run, {first})))
