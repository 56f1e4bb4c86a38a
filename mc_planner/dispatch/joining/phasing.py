"""The phase at which to start a group of routes, and where each vehicle meets its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...control.watching.forecast import Forecast
from ...model import Dock, Route, Scenario
from ...model.arrays import Floats, Ints
from ..energy import GAUGE_STEP, battery_of, resting_dock
from ..vehicle_state import VehicleState
from .approach import Approach, Approaches, DrivingTimes, sent_to_refill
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
RECOVERY = 2.5
"""A sensor is in the backlog if it is overdue and unvisited so many shortest periods after a replan."""

_Costing = Callable[[float, Floats], tuple[float, float]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    """Routes that are timed together, and the vehicles that are to drive them."""

    routes: Sequence[Route]
    team: Sequence[VehicleState]
    pairings: Callable[[Sequence[VehicleState], RouteSlots], Iterable[Pairing]]
    docks: Mapping[str, Sequence[tuple[Dock, float]]]
    """For each vehicle, the docks that it can get to, the nearest first, each with the signed distance."""


class Phasing(NamedTuple):
    """The routes are at plan time `phase` now."""

    phase: float
    team: Sequence[VehicleState]
    """Those that refill first are as they will be in their docks."""
    approach: Approach
    cost: float
    costing: Callable[[Floats], tuple[float, float]]
    """The cost and the backlog, if each slot is met after these waits in place of the approach's."""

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

    def best(self, group: Group, served: Ints, planned: Floats, going_on: float | None) -> list[Phasing]:
        """The best phasing for each pairing of vehicles and slots, and the best of those first.

        The group serves these sensors, and leaves each the `planned` share of its period at most. Its routes
        may be at the phase `going_on` now.
        While some vehicle is too low at the best phase, the lowest is sent to refill first.
        """
        cost = self._costing(group.routes, served, planned)
        team = list(group.team)
        for index, vehicle in enumerate(team):
            if vehicle.homing and self._may_refill(group, vehicle):
                team[index] = self._sent_to_refill(group, team, vehicle)
        options: list[Phasing] = []
        while True:
            found = sorted(self._phasings(group, tuple(team), going_on, cost), key=lambda option: option.rank)
            options += {option.approach.vehicles.tobytes(): option for option in reversed(found)}.values()
            approach = found[0].approach
            lowest_first = approach.vehicles[np.argsort(-approach.lacks)][
                : np.count_nonzero(approach.lacks > 0)
            ]
            lowest = next((index for index in lowest_first if self._may_refill(group, team[index])), None)
            if not approach.shortfall or lowest is None:
                return sorted(options, key=lambda option: option.rank)
            team[lowest] = self._sent_to_refill(group, team, team[lowest])

    def _phasings(
        self,
        group: Group,
        team: Sequence[VehicleState],
        going_on: float | None,
        cost: _Costing,
    ) -> Iterator[Phasing]:
        scenario = self._scenario
        timetable = Timetable(scenario, group.routes)
        approaches = Approaches(scenario, self._times, team, max(route.period for route in group.routes))
        for phase in phases_to_try(scenario.track, group.routes, team, going_on, approaches.crossing):
            slots = timetable.at(phase + approaches.waits)
            for pairing in group.pairings(team, slots):
                approach = approaches.of(pairing, slots)
                costing = partial(cost, phase)
                yield Phasing(phase, team, approach, costing(approach.waits)[0], costing)

    def _may_refill(self, group: Group, vehicle: VehicleState) -> bool:
        return not vehicle.dock and bool(group.docks.get(vehicle.name))

    def _sent_to_refill(
        self, group: Group, team: Sequence[VehicleState], vehicle: VehicleState
    ) -> VehicleState:
        """To the nearest dock with a free slot that it gets to above its reserve; else to the nearest.

        Where the routes circle in a single lane, it goes with them if it can.
        """
        scenario = self._scenario
        battery = battery_of(scenario)
        flow = sum(route.advance for route in group.routes) if scenario.vehicles.least_spacing else 0.0
        ways = group.docks[vehicle.name]
        for dock, way in sorted(ways, key=lambda each: each[1] * flow < 0):
            option = sent_to_refill(scenario, self._times, vehicle, dock, way)
            has_a_slot = sum(other.dock == dock.id for other in team) < dock.slots
            if has_a_slot and option.charge >= (battery.reserve + GAUGE_STEP) * battery.capacity:
                return option
        return sent_to_refill(scenario, self._times, vehicle, *ways[0])

    def _costing(self, routes: Sequence[Route], served: Ints, planned: Floats) -> _Costing:
        """The cost and the backlog of starting at a phase, with each slot met after its wait.

        The backlog is the sum of the first gaps over their periods, for the sensors that are in it.
        """
        sensors = self._scenario.sensors
        is_resting = np.array([bool(resting_dock(route)) for route in routes for _ in route.phases])
        stretch = float(planned[served].max(initial=0.0))
        shortest_period = sensors.periods.min()
        due_in = sensors.periods - self._ages
        soonest_due = served[np.argsort(due_in[served])[:_SOONEST_DUE]]
        most_often = served[np.argsort(sensors.periods[served])[:_SHORTEST_PERIODS]]
        watched = np.union1d(soonest_due, most_often)
        forecast = None
        if len(watched):
            forecast = Forecast(replace(self._scenario, sensors=sensors.take(watched)), routes, afresh=True)

        def cost(phase: float, waits: Floats) -> tuple[float, float]:
            waits = np.where(is_resting, 0.0, waits)
            waiting = _WAITING_WEIGHT * waits.mean() / shortest_period
            if forecast is None:
                return float(waiting), 0.0
            gaps = forecast.worst_gaps(phase, waits, self._ages[watched])
            visited = watched[forecast.sensors]
            stretches = gaps / sensors.periods[visited]
            firsts = forecast.waits(phase + waits, waits)
            first_stretches = (self._ages[visited] + firsts) / sensors.periods[visited]
            is_behind = (
                (firsts > RECOVERY * shortest_period) & (first_stretches > 1) & (planned[visited] <= 1)
            )
            backlog = float(first_stretches[is_behind].sum())
            worst = max(stretches.max(), _AS_PLANNED * stretch, _COMFORTABLE)
            overdue = np.mean(stretches > max(_AS_PLANNED * stretch, 1.0))
            all_gaps = _MEAN_GAP_WEIGHT * stretches.mean() + _OVERDUE_WEIGHT * overdue
            return float(waiting + worst + all_gaps + backlog), backlog

        return cost
