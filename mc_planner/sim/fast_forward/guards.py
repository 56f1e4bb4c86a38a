"""What the timetables alone cannot settle, and so must be driven command by command.

Each function marks the times of `prediction` at which it has a doubt.
"""

from __future__ import annotations

import numpy as np

from ...model import Orders, Scenario
from ...model.arrays import Bools, Floats
from ..energy import near_any
from ..world import World
from .prediction import GRID, Prediction

_ROOM = 1.0
"""Metres allowed on top of every distance here, for poses and buffers."""
_REACTION = 1.0
"""Seconds allowed for a vehicle to hear of another and begin to brake."""
_LEAST_SLACK = 2.0
"""Seconds by which a driven gap may differ from the planned one, ramps and reach aside."""
_AFTERMATH = 3.0
"""Seconds that it takes to see whether a change of speed was driven well."""
_STILL = 0.1
"""The share of its top speed below which the judge takes a vehicle to stand."""
_SAME_SPEED = 1e-6
"""Metres a second by which speeds differ through rounding alone."""


def meetings(scenario: Scenario, prediction: Prediction) -> Bools:
    """A vehicle moves so near to another that it may have to give way."""
    limits = scenario.vehicles
    marks = np.zeros(len(prediction.times), dtype=bool)
    if not limits.least_spacing:
        return marks
    speeds = abs(prediction.speeds)
    stopping = speeds * (_REACTION + speeds / (2 * limits.max_accel))
    for one in range(len(speeds) - 1):
        rest = slice(one + 1, None)
        apart = np.hypot(prediction.xs[rest] - prediction.xs[one], prediction.ys[rest] - prediction.ys[one])
        stops = stopping[rest] + stopping[one]
        marks |= ((stops > _SAME_SPEED) & (apart < limits.least_spacing + _ROOM + stops)).any(axis=0)
    return marks


def tight_places(orders: Orders) -> Floats:
    """The sorted positions of the sensors whose planned gap is too near their period to call."""
    limits = orders.scenario.vehicles
    sensors = orders.plan.sensors
    creeping = 2 * _STILL * limits.max_speed / limits.max_accel
    within_reach = 2 * limits.reach / limits.max_speed
    tight = abs(sensors.periods - orders.plan.gaps) < _LEAST_SLACK + creeping + within_reach
    return np.sort(sensors.positions[tight])


def passing(scenario: Scenario, prediction: Prediction, sorted_places: Floats, within: float) -> Bools:
    """A vehicle moves `within` so many metres of one of the places."""
    within += _ROOM + GRID * scenario.vehicles.max_speed
    near = near_any(scenario, sorted_places, prediction.positions, within)
    return _any_vehicle(near & (abs(prediction.speeds) > _SAME_SPEED))


def changes_of_speed(prediction: Prediction) -> Bools:
    """A vehicle changes its speed, or has only just done so."""
    changing = _any_vehicle(abs(np.diff(prediction.speeds, prepend=prediction.speeds[:, :1])) > _SAME_SPEED)
    lately = np.convolve(changing, np.ones(round(_AFTERMATH / GRID)))
    return np.asarray(lately[: len(changing)] > 0)


def beyond_limits(scenario: Scenario, prediction: Prediction) -> Bools:
    """A timetable asks for more than a vehicle can do, as that of an unchecked plan may."""
    limits = scenario.vehicles
    edges, top_speeds = scenario.speed_limits
    sections = np.searchsorted(edges[1:-1], scenario.track.wrap(prediction.positions))
    too_fast = abs(prediction.speeds) > 1.01 * top_speeds[sections] + _SAME_SPEED
    gains = abs(np.diff(prediction.speeds, prepend=prediction.speeds[:, :1]))
    return _any_vehicle(too_fast | (gains > 1.01 * limits.max_accel * GRID))


def turning_round(world: World, prediction: Prediction) -> Bools:
    """A vehicle that cannot back up must face the other way."""
    limits = world.scenario.vehicles
    if limits.reverse:
        return np.zeros(len(prediction.times), dtype=bool)
    facings = np.sign([robot.locator.alignment for robot in world.robots.values()])
    backwards = _any_vehicle(prediction.speeds * facings[:, None] < -_SAME_SPEED)
    if backwards.any():
        first = prediction.times[backwards.argmax()]
        backwards |= (prediction.times >= first - limits.turning_time) & (prediction.times <= first)
    return backwards


def running_flat(prediction: Prediction) -> Bools:
    return _any_vehicle((prediction.charges <= 0) & (prediction.charges[:, :1] > 0))


def _any_vehicle(marks: Bools) -> Bools:
    return np.asarray(marks.any(axis=0))
