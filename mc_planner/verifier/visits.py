"""When routes visit sensors, in closed form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model import Route, Routes, Scenario
from ..model.arrays import Floats, Ints
from ..model.tolerance import RELATIVE
from .context import CheckContext
from .pieces import Pieces
from .runs import Mask, marks_within, run_ends, run_starts

_MOST_EXCUSED = 1e-3
"""The share of a stop that the rounding of times may excuse, however vast the period."""


class Contacts(NamedTuple):
    """Visits, in route time. One visit may come in several parts that touch or overlap."""

    route: Ints
    sensor: Ints
    """By its rank along the track."""
    start: Floats
    duration: Floats

    def take(self, chosen: Ints | Mask) -> Contacts:
        return Contacts(self.route[chosen], self.sensor[chosen], self.start[chosen], self.duration[chosen])


def extent(route: Route) -> tuple[float, float]:
    """The least and the greatest position of `route` within one period."""
    low, high = Pieces.of(Routes.of([route])).extents
    return float(low[0]), float(high[0])


def visits(scenario: Scenario, route: Route) -> tuple[Ints, Floats, Floats]:
    """The sensor, start and end of each visit in one period, in route time, by sensor and then by start.

    A visit that spans the end of the period is listed once, and ends after the period does.
    """
    order, _ = scenario.sensors.along_track
    parts = contacts(CheckContext.of(scenario, Routes.of([route])))
    parts = parts.take(np.lexsort((parts.start, order[parts.sensor])))
    sensor = order[parts.sensor]
    start = parts.start
    end = start + parts.duration
    if not len(sensor):
        return sensor, start, end

    instant = RELATIVE * route.period
    begins_visit = (np.diff(sensor) > 0) | (start[1:] > end[:-1] + instant)
    firsts = np.flatnonzero(np.append(True, begins_visit))
    sensor = sensor[firsts]
    start = start[firsts]
    end = np.maximum.reduceat(end, firsts)

    first = run_starts(sensor)
    last = run_ends(first, len(sensor))
    runs_on = (first < last) & (end[last] + instant >= start[first] + route.period)
    head = first[runs_on]
    tail = last[runs_on]
    end[tail] = np.maximum(end[tail], end[head] + route.period)
    return np.delete(sensor, head), np.delete(start, head), np.delete(end, head)


def contacts(context: CheckContext) -> Contacts:
    """Every visit in one period: by a stop where the sensor has a charge time, or else by being near.

    A vehicle visits nothing while it is in a dock, or in a manoeuvre into or out of one.
    """
    if context.routes.docked:
        context = context.manoeuvres_as_stays
    scenario = context.scenario
    order, positions = scenario.sensors.along_track
    if scenario.sensors.charge_times is None and not scenario.vehicles.charge_time:
        return _passes(context, positions)
    stops = _stops(context, positions)
    if scenario.sensors.charge_times is None:
        return stops.take(_long_enough(context, stops, scenario.vehicles.charge_time))

    charge_times = scenario.charge_times[order]
    needed = charge_times[stops.sensor]
    stops = stops.take((needed > 0) & _long_enough(context, stops, needed))
    stopless = np.flatnonzero(charge_times == 0)
    if not len(stopless):
        return stops
    passes = _passes(context, positions[stopless])
    passes = passes._replace(sensor=stopless[passes.sensor])
    both = Contacts._make(np.concatenate(column) for column in zip(stops, passes, strict=True))
    return both.take(np.argsort(both.route, kind="stable"))


def charge_reach(context: CheckContext) -> float:
    """How near to a sensor a vehicle must be, with what is forgiven."""
    radius = min(context.limits.charge_radius, context.track.length)
    return radius * (1 + context.tolerance.share) + context.tolerance.distance


def standstills(context: CheckContext, standing: Mask) -> tuple[Ints, Floats]:
    """Join each run of `standing` pieces, and leave the other pieces single.

    Returns the first piece of each run, and how long the vehicle stands there, into the next period too.
    """
    pieces = context.pieces
    continues = standing[1:] & standing[:-1] & (np.diff(pieces.route) == 0)
    firsts = np.flatnonzero(np.append(True, ~continues))
    duration = np.add.reduceat(pieces.duration * standing, firsts)
    head = run_starts(pieces.route[firsts])
    tail = run_ends(head, len(firsts))
    runs_on = (head < tail) & standing[firsts[head]] & standing[firsts[tail]]
    duration[tail[runs_on]] += duration[head[runs_on]]
    parked = np.logical_and.reduceat(standing, pieces.firsts)
    duration[head[parked]] = context.periods[parked]
    return firsts, duration


def _stops(context: CheckContext, positions: Floats) -> Contacts:
    """Each standstill on the track within reach of one of `positions`, however brief."""
    pieces = context.pieces
    firsts, duration = standstills(context, context.still & ~pieces.docked)
    stops = np.flatnonzero(duration > 0)
    low = np.minimum.reduceat(pieces.low, firsts)[stops]
    high = np.maximum.reduceat(pieces.high, firsts)[stops]
    reach = charge_reach(context)
    found, sensor, _ = marks_within(context.track, positions, low - reach, high + reach)
    stop = stops[found]
    piece = firsts[stop]
    return Contacts(pieces.route[piece], sensor, pieces.start[piece], duration[stop])


def _long_enough(context: CheckContext, stops: Contacts, charge_times: Floats | float) -> Mask:
    """Which stops charge their sensor. A vehicle that stands for its whole period stands for ever."""
    needed = np.minimum(charge_times, context.periods[stops.route])
    most_excused = _MOST_EXCUSED * needed + context.tolerance.time
    blur = np.minimum(context.time_blur(stops.start + stops.duration), most_excused)
    return stops.duration + blur >= needed * (1 - context.tolerance.share)


def _passes(context: CheckContext, positions: Floats) -> Contacts:
    """The time that each piece on the track spends within reach of one of `positions`."""
    pieces = context.pieces
    reach = charge_reach(context)
    piece, sensor, place = marks_within(context.track, positions, pieces.low - reach, pieces.high + reach)
    duration = (pieces.duration * context.still)[piece]
    stands = duration > 0
    if radius := context.limits.charge_radius:
        at_near_edge, _ = pieces.passing(piece, place - radius)
        at_far_edge, _ = pieces.passing(piece, place + radius)
        start = np.where(stands, pieces.start[piece], np.minimum(at_near_edge, at_far_edge))
        duration = np.where(stands, duration, abs(at_far_edge - at_near_edge))
    else:
        start, _ = pieces.passing(piece, np.where(stands, pieces.origin[piece], place))
    passes = Contacts(pieces.route[piece], sensor, start, duration)
    return passes.take(~pieces.docked[piece]) if context.routes.docked else passes
