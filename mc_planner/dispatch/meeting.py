"""The phase at which to start a group of routes, and where each vehicle meets its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..control.watching.forecast import Forecast
from ..kinematics.motion import Motion
from ..kinematics.timeline import ON_ROUTE
from ..model import Route, Scenario
from ..model.arrays import Floats, Ints

_SHIFTS = np.arange(89) * (math.sqrt(5) - 1) / 2 % 1
"""The shares of a period tried as phases. They are spread evenly over any part of it, such as one headway."""
_WAITS = np.linspace(0, 1, 96) ** 3
_WATCHED = 16
"""Phases are judged by this many sensors that are soonest due, and this many with the shortest periods."""

Pairings = Callable[[Floats], Iterable[tuple[Ints, Floats]]]
"""From the slots' positions: ways to give each a vehicle, with that vehicle's `rest` in the slot's lap."""


class Place(NamedTuple):
    """How a vehicle stands."""

    position: float
    velocity: float
    rest: float
    """Where it can come to rest on the track."""
    ready: float
    """The seconds it needs for that."""
    top_speed: float
    beside: bool
    """It has yet to drive onto the track."""


class Meeting(NamedTuple):
    """The routes are at plan time `shift` now. The arrays have an entry for each of their phases."""

    cost: float
    shift: float
    vehicles: Ints
    waits: Floats
    travels: Floats


class Meetings:
    """Tries phases. At each, every vehicle meets its slot as soon as it can; one that is on it drives on.

    The phase taken is the one with the least worst gap, over its period, until all have met.
    """

    def __init__(self, scenario: Scenario, ages: Floats) -> None:
        self._scenario, self._ages = scenario, ages
        track = scenario.track
        self._marks = np.union1d(scenario.speed_limits[0], np.linspace(0, track.length, 200))
        self._clock = np.array([place.clock for place in Motion(scenario).places(self._marks)])

    def best(
        self,
        routes: Sequence[Route],
        served: Ints,
        stretch: float,
        places: Sequence[Place],
        pairings: Pairings,
    ) -> Meeting:
        """`routes` serve these sensors with `stretch`, so a start gains nothing by doing better."""
        sensors, ages = self._scenario.sensors, self._ages
        due, periods = (sensors.periods - ages)[served], sensors.periods[served]
        watched = np.union1d(served[np.argsort(due)[:_WATCHED]], served[np.argsort(periods)[:_WATCHED]])
        forecast = None
        if len(watched):
            forecast = Forecast(replace(self._scenario, sensors=sensors.take(watched)), routes, afresh=True)
        moving = [route for route in routes if np.ptp(route.knots[:, 1])]
        cycle = max((route.period for route in moving), default=0.0)
        table, ready = np.array(places), max(place.ready for place in places)
        slowness = self._scenario.vehicles.max_speed / min(place.top_speed for place in places)
        waits = _WAITS * (3 * (self._clock[-1] - self._clock[0]) * slowness + 2 * ready + 10)
        # A vehicle that stands on a route may also wait there, for its slot to come up from behind.
        aligned = np.subtract.outer(self._aligned(moving, places), [0.0, waits[waits >= ready][0]]).ravel()
        shifts = [*_SHIFTS * cycle, *aligned] if moving else [0.0]

        def judged(shift: float, slots: Floats, speeds: Floats, vehicles: Ints, rests: Floats) -> Meeting:
            can = self._can_meet(table[vehicles], rests, slots, speeds, waits)
            first = can.argmax(axis=1)
            wait, travels = waits[first], slots[np.arange(len(slots)), first] - rests
            cost = 0.3 * wait.mean() / sensors.periods.min() if can.any(axis=1).all() else math.inf
            if forecast is not None:
                late = forecast.worst_gaps(shift, wait, ages[watched]) / sensors.periods[watched]
                cost += max(late.max(), 1.02 * stretch, 0.8) + 0.01 * late.mean()
            return Meeting(cost, shift, vehicles, wait, travels)

        options = []
        for shift in shifts:
            slots, speeds = states(routes, shift + waits)
            options += [judged(shift, slots, speeds[:, 0], *pairing) for pairing in pairings(slots[:, 0])]
        return min(options, key=lambda option: option.cost)

    def _aligned(self, routes: Sequence[Route], places: Sequence[Place]) -> list[float]:
        """The phases at which some vehicle is on a route already, going its way."""
        shifts, track = [], self._scenario.track
        for route in routes[:4]:
            times = np.linspace(0, route.period, 2048)
            positions, speeds = route.state(times + route.phases[0])
            for place in [place for place in places if not place.beside][:8]:
                errors = track.distance(positions, place.position) + 0.5 * abs(speeds - place.velocity)
                best = int(np.argmin(errors))
                short = track.between(positions[best], place.position)
                shifts.append(
                    times[best] + (short / speeds[best] if abs(speeds[best]) > abs(short) / 2 else 0.0)
                )
        return shifts

    def _can_meet(
        self, places: Floats, rests: Floats, slots: Floats, speeds: Floats, waits: Floats
    ) -> np.ndarray:
        """For each slot, whether its vehicle can be where the slot is after each of `waits`."""
        track, limits = self._scenario.track, self._scenario.vehicles
        positions, velocities, _, ready, top_speeds, beside = places.T
        distances = abs(slots - rests[:, None])
        cruise = (
            abs(self._time_at(slots) - self._time_at(rests)[:, None])
            * (limits.max_speed / top_speeds)[:, None]
        )
        ramps = np.minimum(2 * np.sqrt(distances / limits.max_accel), limits.max_speed / limits.max_accel)
        can = ready[:, None] + np.where(distances > 0.1, 1.05 * cruise + ramps + 0.5, 0.0) <= waits
        near = (track.distance(slots[:, 0], positions) < ON_ROUTE) & (distances[:, 0] < track.length / 2)
        leeway = max(0.2 * limits.max_speed, math.sqrt(limits.max_accel * ON_ROUTE))
        can[:, 0] = near & (beside == 0) & (abs(speeds - velocities) < leeway)
        return can

    def _time_at(self, positions: Floats) -> Floats:
        """When a vehicle that never stops passes each position."""
        track = self._scenario.track
        laps, within = np.divmod(positions, track.length) if track.ring else (0.0, positions)
        return np.interp(within, self._marks, self._clock) + laps * (self._clock[-1] - self._clock[0])


def states(routes: Sequence[Route], times: Floats) -> tuple[Floats, Floats]:
    """Positions and speeds, with a row for each vehicle and a column for each plan time."""
    each = [route.state(np.add.outer(route.phases, times)) for route in routes]
    return np.concatenate([state[0] for state in each]), np.concatenate([state[1] for state in each])
