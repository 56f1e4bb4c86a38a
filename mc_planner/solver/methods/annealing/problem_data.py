"""What all schedules for one problem share: the period, and the time from any visit to any other."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....model.arrays import Floats, Ints
from ...problem import Problem
from ..skip_stop.sweep_order import SweepOrder
from ..skip_stop.tour import IN_HAND

_FEWEST_PERIOD_CYCLES = 8
_MOST_PERIOD_CYCLES = 15
"""The period is between so many times the least cycle. A longer one wastes fewer stops, but is slower."""


class ProblemData:
    """Sensors are numbered as in the problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.sweep_order = SweepOrder(problem)
        self.stays: Floats = np.maximum(problem.charge_times, problem.vehicles.turning_time)
        """Any stop may be one at which the vehicle turns round."""
        self.gaps: Floats = problem.gaps * (1 - IN_HAND)
        self.cycles: Floats = self.gaps + self.stays
        self.period = self._least_wasteful_period()
        self.visits_due: Ints = np.ceil(self.period / self.cycles).astype(np.int64)
        """How often each sensor is visited in a period, if no vehicle stays on at it."""
        self.visit_count = int(self.visits_due.sum())
        self.step = float(self.stays.mean() + self.sweep_order.clock[len(self) - 1] / len(self))
        """The time of a typical stop and hop, which is the scale of all costs."""

    def __len__(self) -> int:
        return len(self.problem)

    @cached_property
    def needs(self) -> Floats:
        """The least time from the start of a stop at the row's sensor to the start of one at the column's."""
        sensors = np.arange(len(self))
        starts, ends = self.shorter_way(sensors[:, None], sensors[None, :])
        return self.stays[:, None] + self.sweep_order.drives(starts, ends)

    def shorter_way(self, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """The same sensors as `sweep_order` numbers them: in its second lap where a drive is shorter."""
        positions = self.sweep_order.positions
        laps = self.problem.track.whole_laps(positions[ends] - positions[starts])
        return starts + len(self) * (laps > 0), ends + len(self) * (laps < 0)

    def _least_wasteful_period(self) -> float:
        """Each sensor gets a whole number of visits, so the best period is a multiple of some cycle."""
        least = self.cycles.min()
        multiples = np.outer(np.unique(self.cycles), np.arange(1, _MOST_PERIOD_CYCLES + 1)).ravel()
        periods = multiples[
            (multiples >= _FEWEST_PERIOD_CYCLES * least) & (multiples <= _MOST_PERIOD_CYCLES * least)
        ]
        periods *= 1 - IN_HAND
        standing = np.ceil(periods[:, None] / self.cycles) @ self.sweep_order.costs / periods
        return float(periods[standing.argmin()])
