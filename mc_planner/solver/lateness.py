"""What to aim for where the drive to a dock makes some sensors late, whatever the fleet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from .bounds.single_lane import forced_gaps
from .problem import Problem

_FOR_STOPS = 1.15
"""A forced gap is driving alone. With a few stops on the way it is about this many times as long."""
_MULTIPLES = np.array([2, 3, 4, 6, 8, 12, 16, 24])
"""A stop that cannot be on time is served after so many of the least gaps, in step with those that can."""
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
        forced[np.isinf(forced)] = 0.0
        if (forced <= problem.gaps).all():
            return cls(problem.gaps, np.ones(len(problem)), True)
        periods = problem.gaps / (1 - problem.scenario.margin)
        lost = forced > periods
        least = (problem.gaps + problem.charge_times).min()
        in_step = least * _MULTIPLES.take(_MULTIPLES.searchsorted(_FOR_STOPS * forced / least), mode="clip")
        reachable = np.clip(_FOR_STOPS * forced, problem.gaps, periods)
        gaps = np.where(lost, np.maximum(in_step, _FOR_STOPS * forced), reachable)
        return cls(gaps, np.where(lost, _LOST_PRIORITY, 1.0), False)

    def lateness(self, gaps: Floats) -> float:
        """The sum of the shares by which these gaps are too long, each for its priority."""
        return float(self.priorities @ np.maximum(gaps / self.gaps - 1, 0.0))
