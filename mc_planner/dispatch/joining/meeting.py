"""The phase at which to start a group of routes, and where each vehicle meets its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...control.watching.forecast import Forecast
from ...model import Route, Scenario
from ...model.arrays import Floats, Ints
from ..standing import Standing
from .approach import CRUISE_ALLOWANCE, Approach, Approaches, DrivingTimes
from .berths import Berths, Timetable
from .pairing import Pairing
from .phases import phases_to_try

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
_MOST_REHEARSED = 48
"""So many of the best meetings are played through, to find one with no encounter where tracks cross."""
_REHEARSAL_STEPS = 128


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    """Routes that are timed together, and the vehicles that are to drive them."""

    routes: Sequence[Route]
    team: Sequence[Standing]
    pairings: Callable[[Berths], Iterable[Pairing]]


class Meeting(NamedTuple):
    """The routes are at plan time `phase` now."""

    phase: float
    approach: Approach
    cost: float

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Keeping a vehicle from going flat outranks any deadline."""
        return not self.approach.possible, self.approach.shortfall, self.cost


class Meetings:
    """Tries phases. The one taken has the least worst gap, over its period, until all vehicles have met."""

    def __init__(self, scenario: Scenario, ages: Floats) -> None:
        """`ages` are the seconds since each sensor's last visit."""
        self._scenario = scenario
        self._ages = ages
        self._times = DrivingTimes(scenario)

    def best(self, group: Group, served: Ints, stretch: float, going_on: float | None) -> Meeting:
        """The group serves these sensors with `stretch`. Its routes may be at the phase `going_on` now."""
        scenario = self._scenario
        timetable = Timetable(scenario, group.routes)
        approaches = Approaches(scenario, self._times, group.team)
        cost = self._costing(group.routes, served, stretch)
        options = []
        for phase in phases_to_try(scenario.track, group.routes, group.team, going_on, approaches.crossing):
            berths = timetable.at(phase + approaches.waits)
            for pairing in group.pairings(berths):
                approach = approaches.of(pairing, berths)
                options.append(Meeting(phase, approach, cost(phase, approach.waits)))
        options.sort(key=lambda option: option.rank)

        best = options[0]
        limits = scenario.vehicles
        if len(group.team) > 1 and scenario.track.conflicts(limits.ground_clearance, limits.spacing):
            for option in options[:_MOST_REHEARSED]:
                as_safe = option.approach.possible and option.approach.shortfall <= best.approach.shortfall
                if as_safe and not self._has_encounter(option, group.team, timetable):
                    return option
        return best

    def _costing(
        self, routes: Sequence[Route], served: Ints, stretch: float
    ) -> Callable[[float, Floats], float]:
        """What it costs to start at a phase, with each berth met after its wait."""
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

    def _has_encounter(self, meeting: Meeting, team: Sequence[Standing], timetable: Timetable) -> bool:
        """Whether two vehicles, left to themselves, would come too near where the track comes near itself.

        The guard would keep them apart, but one would be late, or wait for the other for good.
        """
        track = self._scenario.track
        limits = self._scenario.vehicles
        approach = meeting.approach
        times = np.linspace(0.0, approach.waits.max(), _REHEARSAL_STEPS)
        berths = timetable.at(meeting.phase + times)

        ready = np.array([team[index].ready for index in approach.vehicles])
        speeds = np.array([team[index].top_speed for index in approach.vehicles]) / CRUISE_ALLOWANCE
        most_driven = np.maximum(times - ready[:, None], 0.0) * speeds[:, None]
        on_the_way = approach.rests[:, None] + np.clip(approach.travels[:, None], -most_driven, most_driven)
        has_met = times >= approach.waits[:, None]
        positions = np.where(has_met, berths.positions, on_the_way)
        on_track = np.ones(positions.shape, dtype=bool)
        if berths.docked is not None:
            on_track = ~(has_met & berths.docked.inside)

        points = track.xy(positions)
        for one in range(1, len(positions)):
            on_the_ground = np.linalg.norm(points[:one] - points[one], axis=-1)
            along_the_track = track.distance(positions[:one], positions[one])
            encounters = (on_the_ground < limits.ground_clearance) & (along_the_track >= limits.least_spacing)
            if (encounters & on_track[:one] & on_track[one]).any():
                return True
        return False
