"""From a timetable with exact times to routes."""

from __future__ import annotations

import math

import numpy as np

from ...model import Docking, Route, Routes
from ...model.arrays import Floats
from .limits import Limits

_SAME_PLACE = 1e-9
"""Metres. A dock that was placed at a stop may differ from it by rounding."""
_MOST_HALTS = 50_000
"""A plan that lists more, only so that its routes have one period, is too slow to check and to send."""


def routes_of(limits: Limits, variables: Floats) -> Routes | None:
    """A route for each loop, or None if they would be too long.

    Routes that share a sensor or a lane need one period, so each loop is listed as often as that takes.
    """
    halts = limits.halts
    periods = math.lcm(*halts.vehicles.tolist())
    listed = periods * (np.bincount(halts.loops) / halts.vehicles).sum()
    too_long = abs(limits.ways).max() > limits.stations.track.length * (1 + 1e-9)
    if too_long or listed > max(_MOST_HALTS, len(halts)):
        return None
    return Routes.of(_route(limits, variables, loop, periods) for loop in range(len(halts.vehicles)))


def _route(limits: Limits, variables: Floats, loop: int, periods: int) -> Route:
    """It begins as the vehicle arrives at the loop's first halt."""
    stations = limits.stations
    halts = limits.halts
    period = float(variables[len(halts)])
    vehicles = int(halts.vehicles[loop])
    own = np.flatnonzero(halts.loops == loop)
    start = variables[own[-1]] + limits.durations[own[-1]] - vehicles * period
    departures = (variables[own] - start).tolist()
    at = halts.stations[own].tolist()
    legs = list(
        zip(at, [*at[1:], at[0]], limits.laps[own].astype(int).tolist(), limits.ways[own], strict=True)
    )

    knots = []
    docked = []
    arrival = 0.0
    lap = 0
    length = stations.track.length
    for repeat in range(periods // vehicles):
        for (origin, target, laps, way), departure in zip(legs, departures, strict=True):
            departure += repeat * vehicles * period
            knots.append(np.array([[arrival, stations.positions[origin] + lap * length, 0.0]]))
            if stations.is_dock[origin]:
                dock = stations.dock(origin)
                docked.append(Docking(arrival + dock.manoeuvre, departure - dock.manoeuvre, dock.id))
            arrival = departure
            if abs(way) > _SAME_PLACE:
                drive = stations.drive(origin, target, laps)
                knots.append(drive.knots[:-1] + np.array([departure, lap * length, 0.0]))
                arrival += drive.period
            lap += laps
    knots.append(np.array([[periods * period, stations.positions[at[0]] + lap * length, 0.0]]))
    phases = (np.arange(vehicles) * period - start) % (periods * period)
    return Route(np.concatenate(knots), phases, tuple(docked))
