"""What to aim for where the drive to a dock makes some sensors late, whatever the fleet."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats
from ..model.tolerance import RELATIVE
from .bounds.single_lane import forced_gaps
from .problem import Problem

_LEAST_MARGIN = 0.03
"""The rest of the margin is given up before any deadline is."""
_LOST_PRIORITY = 0.1
"""What lateness counts for at a stop that cannot be on time anyway."""
_MOST_EASE = 1.8
"""Beyond this, stops near a dock are late too."""


def lateness(loads: Floats) -> float:
    """The sum of the `loads` above 1, with the worst counted four times. A load is a gap over that allowed.

    The worst load alone would hide every other sensor behind one that a block forces to be late.
    """
    late = loads[loads > 1 + RELATIVE]
    return float(late.sum() + 3 * late.max(initial=0.0))


class Deadlines:
    """For each stop, the gap beyond which it counts as late, and what that counts for."""

    def __init__(self, problem: Problem) -> None:
        margin = problem.scenario.margin
        self._forced = forced_gaps(problem) if problem.vehicles.battery else np.zeros(len(problem))
        self._forced[np.isinf(self._forced)] = 0.0
        self.are_own = bool((self._forced <= problem.gaps).all())
        """Whether these are the problem's own gaps. If not, the worst stretch says nothing of the others."""
        self.in_hand = 1.0 if self.are_own else (1 - margin) / (1 - min(margin, _LEAST_MARGIN))
        """The share of each gap that keeps the whole margin."""
        self._own = problem.gaps
        self._lost = self._forced > problem.gaps / (1 - margin)
        self.gaps = np.maximum(problem.gaps / self.in_hand, self._forced)
        self.priorities = np.where(self._lost, _LOST_PRIORITY, 1.0)

    def eased(self, factor: float, power: float) -> Floats:
        """Easier gaps, above all far from a dock. A stop that cannot be on time gets the factor's `power`."""
        near = self._own * max(factor / _MOST_EASE, 1.0)
        for_stops = factor ** np.where(self._lost, power, 1.0) - 1
        return np.maximum(near, self._forced + for_stops * np.minimum(self._forced, self._own))
