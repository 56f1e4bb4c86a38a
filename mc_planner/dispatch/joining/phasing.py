"""The phase at which to start a group of routes, and where each vehicle meets its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...control.watching.forecast import Forecast
from ...model import Route, Scenario
from ...model.arrays import Floats, Ints
from ..energy import resting_dock
from ..vehicle_state import VehicleState
from .approach import Approach, Approaches, DrivingTimes
from .pairing import Pairing
from .phases import phases_to_try
from .route_slots import RouteSlots, Timetable

_SOONEST_DUE = 128
_SHORTEST_PERIODS = 16
"""Phases are judged by so many sensors that are soonest due, and so many with the shortest periods."""
_COMFORTABLE = 0.8
"""A gap within this share of its period is as good as any shorter one."""
_AS_PLANNED = 1.02
"""So is one within this factor of what the routes leave anyway."""
_WAITING_WEIGHT = 0.3
"""What the mean wait to join counts for, in shortest periods, beside the worst gap over its period."""
_MEAN_GAP_WEIGHT = 0.01
_OVERDUE_WEIGHT = 0.1
"""What the mean of all gaps counts for, and what the share of sensors that become overdue does."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    """Routes that are timed together, and the vehicles that are to drive them."""

    routes: Sequence[Route]
    team: Sequence[VehicleState]
    pairings: Callable[[RouteSlots], Iterable[Pairing]]


class Phasing(NamedTuple):
    """The routes are at plan time `phase` now."""

    phase: float
    approach: Approach
    cost: float

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Keeping a vehicle from going flat outranks any deadline."""
        return not self.approach.possible, self.approach.shortfall, self.cost


class Phasings:
    """Tries phases. The one taken has the least worst gap, over its period, until all vehicles have met."""

    def __init__(self, scenario: Scenario, ages: Floats) -> None:
        """`ages` are the seconds since each sensor's last visit."""
        self._scenario = scenario
        self._ages = ages
        self._times = DrivingTimes(scenario)

    def best(self, group: Group, served: Ints, stretch: float, going_on: float | None) -> list[Phasing]:
        """The best phasing for each pairing of vehicles and slots, and the best of those first.

        The group serves these sensors with `stretch`. Its routes may be at the phase `going_on` now.
        """
        scenario = self._scenario
        timetable = Timetable(scenario, group.routes)
        approaches = Approaches(scenario, self._times, group.team)
        cost = self._costing(group.routes, served, stretch)
        is_resting = np.array([bool(resting_dock(route)) for route in group.routes for _ in route.phases])
        options = []
        for phase in phases_to_try(scenario.track, group.routes, group.team, going_on, approaches.crossing):
            slots = timetable.at(phase + approaches.waits)
            for pairing in group.pairings(slots):
                approach = approaches.of(pairing, slots)
                options.append(
                    Phasing(phase, approach, cost(phase, np.where(is_resting, 0.0, approach.waits)))
                )
        best: dict[bytes, Phasing] = {}
        for option in sorted(options, key=lambda option: option.rank):
            best.setdefault(option.approach.vehicles.tobytes(), option)
        return list(best.values())

    def _costing(
        self, routes: Sequence[Route], served: Ints, stretch: float
    ) -> Callable[[float, Floats], float]:
        """What it costs to start at a phase, with each slot met after its wait."""
        sensors = self._scenario.sensors
        shortest_period = sensors.periods.min()
        due_in = sensors.periods - self._ages
        soonest_due = served[np.argsort(due_in[served])[:_SOONEST_DUE]]
        most_often = served[np.argsort(sensors.periods[served])[:_SHORTEST_PERIODS]]
        watched = np.union1d(soonest_due, most_often)
        forecast = None
        if len(watched):
            forecast = Forecast(replace(self._scenario, sensors=sensors.take(watched)), routes, afresh=True)

        def cost(phase: float, waits: Floats) -> float:
            waiting = _WAITING_WEIGHT * waits.mean() / shortest_period
            if forecast is None:
                return float(waiting)
            gaps = forecast.worst_gaps(phase, waits, self._ages[watched])
            stretches = gaps / sensors.periods[watched[forecast.sensors]]
            worst = max(stretches.max(), _AS_PLANNED * stretch, _COMFORTABLE)
            overdue = np.mean(stretches > max(_AS_PLANNED * stretch, 1.0))
            return float(waiting + worst + _MEAN_GAP_WEIGHT * stretches.mean() + _OVERDUE_WEIGHT * overdue)

        return cost
