"""From the fewest vehicles for a stretch to the least stretch for a fleet."""

from __future__ import annotations

import math
from collections.abc import Callable

from .budget import Budget
from .problem import Candidate

JUST_BELOW = 1 - 1e-8
NEAR = 0.9
"""A plan that misses deadlines is brought this near to the least stretch even after time is up."""


def tighten(
    within: Callable[[float, int], Candidate | None],
    count: int,
    budget: Budget,
    best: Candidate | None = None,
) -> Candidate:
    """Bisect on a common factor of the allowed gaps; `within(stretch, count)` is a plan that good, or None.

    The stretch of a partition takes finitely many values. So after a near miss, ask for just less than
    the best so far: if that misses too, the best is the least, exactly.
    """
    best = best or within(math.inf, count)
    assert best is not None, "one vehicle can visit every sensor, given time"
    low, missed = 0.0, False
    while low < best.stretch * JUST_BELOW:
        near = low >= best.stretch * NEAR
        if budget.spent and (near or best.stretch <= 1):
            break
        if low:
            target = best.stretch * JUST_BELOW if missed and near else math.sqrt(low * best.stretch)
        else:  # Guess that the stretch falls in proportion as vehicles are added.
            target = best.stretch * min(NEAR, 1.5 * best.routes.vehicle_count / count)
        better = within(target, count)
        if better is not None and better.stretch < best.stretch:
            # Physical zones are a heuristic, so a plan may refute an earlier miss.
            best, missed, low = better, False, low * (low < better.stretch)
        else:
            low, missed = target, True
    return best
