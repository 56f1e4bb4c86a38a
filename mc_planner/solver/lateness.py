"""What to aim for where the drive to a dock makes some sensors late, whatever the fleet."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats
from ..model.tolerance import RELATIVE
from .bounds.single_lane import forced_gaps
from .problem import Problem

_LEAST_MARGIN = 0.025
"""The rest of the margin is given up before any deadline is. This is a little more than dispatch eases by."""
_LOST_PRIORITY = 0.1
"""What lateness counts for at a stop that cannot be on time anyway."""
_WEIGHT = 3


def lateness(loads: Floats) -> float:
    """The sum of the `loads` above 1, with 3 more for each, and the worst counted four times.

    A load is a gap over that allowed. The worst alone would hide every other sensor behind one that a block
    forces to be late, and the sum alone would make a sound sensor late to help that one a little.
    """
    late = loads[loads > 1 + RELATIVE]
    return float(late.sum() + _WEIGHT * (len(late) + late.max(initial=0.0)))


class Deadlines:
    """For each stop, the gap beyond which it counts as late, and what that counts for."""

    def __init__(self, problem: Problem) -> None:
        margin = problem.scenario.margin
        forced = forced_gaps(problem) if problem.vehicles.battery else np.zeros(len(problem))
        forced[np.isinf(forced)] = 0.0
        self.are_own = bool((forced <= problem.gaps).all())
        """Whether these are the problem's own gaps. If not, the worst stretch says nothing of the others."""
        self.in_hand = 1.0 if self.are_own else (1 - margin) / (1 - min(margin, _LEAST_MARGIN))
        """The share of each gap that keeps the whole margin."""
        self.gaps = problem.gaps / self.in_hand
        self.priorities = np.where(forced > problem.gaps / (1 - margin), _LOST_PRIORITY, 1.0)
