"""What to aim for where the drive to a dock makes some sensors late, whatever the fleet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from .bounds.single_lane import forced_gaps
from .problem import Problem

_FOR_STOPS = 1.4
"""A forced gap is driving alone. With the stops on the way it is about this many times as long."""
_LOST_PRIORITY = 0.1
"""What lateness counts for at a stop that cannot be on time anyway."""


class Deadlines(NamedTuple):
    """For each stop."""

    gaps: Floats
    priorities: Floats
    are_own: bool
    """Whether these are the problem's own gaps. If not, the worst stretch says nothing of the other stops."""

    @classmethod
    def of(cls, problem: Problem) -> Deadlines:
        forced = forced_gaps(problem) if problem.vehicles.battery else np.zeros(len(problem))
        lost = np.isfinite(forced) & (forced > problem.gaps)
        gaps = np.where(lost, _FOR_STOPS * forced, problem.gaps)
        return cls(gaps, np.where(lost, _LOST_PRIORITY, 1.0), not lost.any())

    def lateness(self, gaps: Floats) -> float:
        """The sum of the shares by which these gaps are too long, each for its priority."""
        return float(self.priorities @ np.maximum(gaps / self.gaps - 1, 0.0))
