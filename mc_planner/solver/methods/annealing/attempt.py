"""One schedule in the annealing: its temperatures, and the weights that grow where faults persist."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....model.arrays import Floats
from ...budget import Budget
from .compiling import kernel
from .problem_data import ProblemData
from .schedule import (
    FAULT,
    FAULT_COST,
    LATE_WEIGHT,
    TIME_WARP_WEIGHT,
    Faults,
    Shift,
    faults_of,
    schedule_of,
    sensors_of,
    visits_of,
)
from .settling import delays_for

_TEMPERATURES = np.geomspace(1.0, 0.3, 330)
"""Those of one cooling, in steps."""
_MOVES_PER_VISIT = 7
"""How many moves are tried at one temperature and with the same weights."""
_WEIGHT_GROWTH = 0.7
"""By what share of its first value a weight grows for a fault of one step."""
_FADING = 0.02
"""The share of its growth that a weight loses each time."""
_NEARLY_FEASIBLE = 2.0
"""In steps. With fewer seconds of faults than this, other times alone may repair them."""

_MOVES_PER_WORK = 1500
_SETTLING_WORK = 3.0


class Attempt:
    def __init__(self, site: ProblemData, shifts: Sequence[Shift]) -> None:
        self.site = site
        self.schedule = schedule_of(site, shifts)
        self.vehicles = len(shifts)
        self.least_faults = math.inf
        """The fewest seconds of faults that the last cooling came to."""
        self.delays: Floats | None = None
        """Once it has succeeded, the delays that repair what faults are left."""

    def cool(self, random: np.random.Generator, budget: Budget) -> Iterator[None]:
        """Cool down once, from where the last time ended. It ends early when it succeeds."""
        site = self.site
        moves = _MOVES_PER_VISIT * site.visit_count
        self.least_faults = math.inf
        for temperature in _TEMPERATURES.tolist():
            random.random(out=self.schedule.draws)
            kernel()(self.schedule, temperature * site.step, moves)
            budget.spend(moves / _MOVES_PER_WORK)
            faults = faults_of(self.schedule)
            if faults.seconds < min(_NEARLY_FEASIBLE * site.step, self.least_faults):
                budget.spend(_SETTLING_WORK)
                self.delays = delays_for(self.schedule)
            self.least_faults = min(self.least_faults, faults.seconds)
            if self.delays is not None:
                return
            self._reweigh(faults)
            yield

    def _reweigh(self, faults: Faults) -> None:
        sensors = sensors_of(self.schedule)
        visited = visits_of(self.schedule).sensor[faults.made]
        scale = _WEIGHT_GROWTH / np.sqrt(np.bincount(visited))
        for weights, first, seconds in (
            (sensors.time_warp_weight, TIME_WARP_WEIGHT, faults.time_warp),
            (sensors.late_weight, LATE_WEIGHT, faults.lateness),
        ):
            steps = np.where(seconds > FAULT, seconds / self.site.step + FAULT_COST, 0.0)
            weights += first * scale * np.bincount(visited, steps) - _FADING * (weights - first)
