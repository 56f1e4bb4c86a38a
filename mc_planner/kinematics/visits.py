"""When a route visits each sensor.

The verifier works this out too, by its own means. This serves forecasts, and is tested against it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model import Route, Scenario
from ..model.arrays import Bools, Floats, Ints

POSITION_ROUNDING = 1e-9
"""Positions this share of the track's length apart differ by rounding alone."""
VISIT_TIME_ROUNDING = 1e-9
"""The same for times, as a share of the route's period."""
SHORT_STOP = 1e-6
"""The share by which rounding may leave a stop short of a charge time."""


class RouteVisits(NamedTuple):
    """The visits of one period in route time, by sensor and then by start.

    A visit that spans the end of the period is listed once, and ends after the period does.
    """

    sensors: Ints
    starts: Floats
    ends: Floats


class _Legs(NamedTuple):
    """Parts of a route, in no dock and no manoeuvre, that each go one way at one acceleration, or stand."""

    starts: Floats
    ends: Floats
    origins: Floats
    targets: Floats
    first_speeds: Floats
    """Unsigned."""


def route_visits(scenario: Scenario, route: Route) -> RouteVisits:
    """Each stop of a sensor's charge time within `charge_radius`; with no charge time, each pass."""
    legs = _legs(scenario, route)
    order, _ = scenario.sensors.along_track
    needs_stop = scenario.charge_times[order] > 0
    passes = _joined(_passes(scenario, legs, order[~needs_stop]), route.period)
    stops = _stops(scenario, legs, order[needs_stop], route.period)
    sensors, starts, ends = (np.concatenate(columns) for columns in zip(passes, stops, strict=True))
    by_sensor = np.lexsort((starts, sensors))
    return RouteVisits(sensors[by_sensor], starts[by_sensor], ends[by_sensor])


def _legs(scenario: Scenario, route: Route) -> _Legs:
    """Cut the route at its knots, where it turns back, and where it turns off for a dock or comes back."""
    with np.errstate(divide="ignore", invalid="ignore"):
        until_turn = -route.speeds[:-1] / route.accels
    instant = VISIT_TIME_ROUNDING * route.period
    turns_back = (until_turn > instant) & (until_turn < np.diff(route.times) - instant)
    turns = (route.times[:-1] + until_turn)[turns_back]
    absences = [
        (start - scenario.manoeuvre(dock), end + scenario.manoeuvre(dock))
        for start, end, dock in route.docked
    ]
    dock_times = np.ravel(absences) % route.period
    times = np.unique(np.concatenate([route.times, turns, dock_times]))

    positions, speeds = route.state(times)
    middles = (times[:-1] + times[1:]) / 2
    on_track = np.ones(len(middles), dtype=bool)
    for start, end in absences:
        on_track &= (middles - start) % route.period > end - start
    columns = times[:-1], times[1:], positions[:-1], positions[1:], abs(speeds[:-1])
    return _Legs(*(column[on_track] for column in columns))


def _passes(scenario: Scenario, legs: _Legs, sensors: Ints) -> RouteVisits:
    """The part of each leg that lies within `charge_radius` of one of `sensors`."""
    lows = np.minimum(legs.origins, legs.targets)
    highs = np.maximum(legs.origins, legs.targets)
    leg, sensor, place = _in_range(scenario, sensors, lows, highs)
    own = _Legs(*(column[leg] for column in legs))

    to_place = (place - own.origins) * np.sign(own.targets - own.origins)
    radius = scenario.vehicles.charge_radius
    stands = _stands(scenario, own)
    starts = np.where(stands, own.starts, _time_after(own, to_place - radius))
    ends = np.where(stands, own.ends, _time_after(own, to_place + radius))
    return RouteVisits(sensor, starts, ends)


def _time_after(legs: _Legs, distances: Floats) -> Floats:
    """When each leg has covered a distance, or as much of it as it does.

    At a constant acceleration, the squared speed is linear in the distance.
    """
    lengths = abs(legs.targets - legs.origins)
    distances = np.clip(distances, 0.0, lengths)
    last_speeds = np.maximum(2 * lengths / (legs.ends - legs.starts) - legs.first_speeds, 0.0)
    shares = distances / np.where(lengths > 0, lengths, np.inf)
    speeds = np.sqrt((1 - shares) * legs.first_speeds**2 + shares * last_speeds**2)
    mean_speeds = (legs.first_speeds + speeds) / 2
    return legs.starts + distances / np.where(mean_speeds > 0, mean_speeds, np.inf)


def _stops(scenario: Scenario, legs: _Legs, sensors: Ints, period: float) -> RouteVisits:
    """Each standstill within `charge_radius` of one of `sensors` that is long enough for it."""
    stands = _stands(scenario, legs)
    places = legs.origins[stands]
    leg, sensor, _ = _in_range(scenario, sensors, places, places)
    stays = _joined(RouteVisits(sensor, legs.starts[stands][leg], legs.ends[stands][leg]), period)
    # A vehicle that never moves stands for ever, however short its route's period.
    needed = np.minimum(scenario.charge_times[stays.sensors], period)
    long_enough = stays.ends - stays.starts >= needed * (1 - SHORT_STOP)
    return RouteVisits._make(column[long_enough] for column in stays)


def _stands(scenario: Scenario, legs: _Legs) -> Bools:
    return abs(legs.targets - legs.origins) <= POSITION_ROUNDING * scenario.track.length


def _in_range(scenario: Scenario, sensors: Ints, lows: Floats, highs: Floats) -> tuple[Ints, Ints, Floats]:
    """Each time that a span comes within `charge_radius` of a sensor: the span, the sensor and its position.

    `sensors` are in their order along the track. The position is in the span's own lap.
    """
    if not len(sensors) or not len(lows):
        return sensors[:0], sensors[:0], np.empty(0)
    track = scenario.track
    extent = scenario.vehicles.charge_radius + POSITION_ROUNDING * track.length
    positions = scenario.sensors.positions[sensors]
    # Number the sensors on through the laps, so that each span holds a range of numbers.
    low_laps, low_rests = track.split_laps(lows - extent)
    high_laps, high_rests = track.split_laps(highs + extent)
    firsts = low_laps.astype(np.int64) * len(sensors) + np.searchsorted(positions, low_rests)
    ends = high_laps.astype(np.int64) * len(sensors) + np.searchsorted(positions, high_rests, side="right")

    counts = ends - firsts
    span = np.repeat(np.arange(len(counts)), counts)
    within_span = np.arange(len(span)) - (np.cumsum(counts) - counts)[span]
    laps, index = np.divmod(firsts[span] + within_span, len(sensors))
    return span, sensors[index], positions[index] + laps * track.length


def _joined(parts: RouteVisits, period: float) -> RouteVisits:
    """Make one visit of the parts that touch, across the end of the period too."""
    if not len(parts.sensors):
        return parts
    instant = VISIT_TIME_ROUNDING * period
    by_sensor = np.lexsort((parts.ends, parts.starts, parts.sensors))
    sensors, starts, ends = (column[by_sensor] for column in parts)
    follows_on = (sensors[1:] == sensors[:-1]) & (starts[1:] <= ends[:-1] + instant)
    heads = np.flatnonzero(np.append(True, ~follows_on))
    sensors = sensors[heads]
    starts = starts[heads]
    ends = np.maximum.reduceat(ends, heads)

    _, firsts = np.unique(sensors, return_index=True)
    lasts = np.append(firsts[1:], len(sensors)) - 1
    wraps = (firsts < lasts) & (ends[lasts] + instant >= starts[firsts] + period)
    ends[lasts[wraps]] = ends[firsts[wraps]] + period
    return RouteVisits._make(np.delete(column, firsts[wraps]) for column in (sensors, starts, ends))
