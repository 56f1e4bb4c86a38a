"""From the fewest vehicles for a stretch to the least stretch for a fleet."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from .budget import Budget
from .problem import Candidate

JUST_BELOW = 1 - 1e-8
"""A stretch this share of another is truly less: the difference is more than a tie."""
_LATE_PRECISION = 0.9
"""A plan that misses deadlines is brought this near to the least stretch even after time is up."""
_WAITING_PRECISION = 0.98
"""Vehicles that give way use all the time that they get, so their plans are brought only this near."""
_GUESS_ALLOWANCE = 1.5
"""The first guess is this much above a stretch in proportion to the fleet, so that it seldom misses."""

Within = Callable[[float, int], "Candidate | None"]
"""For a stretch and a count: a plan within that stretch with at most that many vehicles, or None."""


def tightest_below(within: Within, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
    """The plan of at most `count` vehicles with the least stretch, if any is within `to_beat`."""
    first = within(to_beat, count)
    if first is not None:
        yield tighten(within, count, budget, first)


def tighten(within: Within, count: int, budget: Budget, best: Candidate | None = None) -> Candidate:
    """Bisect on a common factor of the allowed gaps, from `best` down.

    The stretch of a partition takes finitely many values. So after a near miss, ask for just less than
    the best so far: if that misses too, the best is the least, exactly.
    """
    best = best or within(math.inf, count)
    assert best is not None, "one vehicle can visit every sensor, given time"
    highest_miss = 0.0
    just_missed = False
    precision = JUST_BELOW
    while highest_miss < best.stretch * precision:
        near = highest_miss >= best.stretch * _LATE_PRECISION
        if budget.spent and (near or best.stretch <= 1):
            break
        if not highest_miss:
            target = best.stretch * min(_LATE_PRECISION, _GUESS_ALLOWANCE * best.count / count)
        elif just_missed and near:
            target = best.stretch * precision
        else:
            target = math.sqrt(highest_miss * best.stretch)

        found = within(target, count)
        if found is None or not found.stretch < best.stretch:
            highest_miss = target
            just_missed = True
            continue
        if found.stretch >= target >= best.stretch * JUST_BELOW:
            precision = _WAITING_PRECISION
        best = found
        just_missed = False
        if best.stretch <= highest_miss:  # Physical zones are a heuristic, so a plan may refute a miss.
            highest_miss = 0.0
    return best
