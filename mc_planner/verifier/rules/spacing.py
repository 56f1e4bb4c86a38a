"""Vehicles that never dock keep `spacing` between them along the track. `passing` judges the others."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...model.arrays import Floats
from ..context import MOST_LISTED, CheckContext
from ..pairs import Pair, Pairs


def breaches(context: CheckContext) -> Iterator[str]:
    spacing = context.limits.least_spacing
    if not spacing or context.routes.vehicle_count < 2:
        return
    least = context.least_distance(spacing)
    for one, other, distance in islice(_close_neighbours(context, least), MOST_LISTED):
        yield too_close(context, one, other, distance)


def too_close(context: CheckContext, one: int, other: int, distance: float) -> str:
    """The sentence for two vehicles that come within `distance` along the track."""
    limits = context.limits
    how = f"come within {distance:.10g} m of" if distance > 0 else "run into"
    both = f"{context.vehicle_name(one)} and {context.vehicle_name(other)}"
    key = "spacing" if limits.spacing == limits.least_spacing else "clearance"
    return f"{both} {how} each other, but {key} is {limits.least_spacing:g} m"


def _close_neighbours(context: CheckContext, least: float) -> Iterator[tuple[int, int, float]]:
    """Neighbouring vehicles that come closer than `least`, and how close; negative where they pass.

    Vehicles that never meet keep their order, so it is enough to follow those that are neighbours at time 0.
    Where their ranges lie far enough apart there is nothing to follow.
    """
    track = context.track
    pairs = Pairs(context, _least_lead)
    route = pairs.route_of
    starts = _starting_positions(context, pairs)
    lap_starts = track.lap_start(starts)
    behind = np.argsort(starts - lap_starts)
    behind = behind[~np.isin(route[behind], list(context.routes.docked))]
    if len(behind) < 2:
        return
    ahead = np.roll(behind, -1)
    shift = lap_starts[behind] - lap_starts[ahead]
    shift[-1] += track.length if track.ring else math.inf

    low, high = context.pieces.extents
    ranges_apart = low[route[ahead]] + shift - high[route[behind]]
    laps = context.laps[route]
    circling = (laps[ahead] != 0) | (laps[behind] != 0)
    for index in np.flatnonzero((ranges_apart < least) | circling):
        one = int(behind[index])
        other = int(ahead[index])
        pair = pairs.pair(one, other)
        if pair is None:
            distance = -math.inf if circling[index] else ranges_apart[index]
        elif laps[one] * pair.first_cycles != laps[other] * pair.second_cycles:
            distance = -math.inf
        else:
            periods_ahead = (pairs.phases[other] - pairs.phases[one]) // pair.second.period
            distance = pairs.finding(one, other, pair) + shift[index] + periods_ahead * pair.second.advance
        if not distance >= least:
            yield one, other, float(distance)


def _starting_positions(context: CheckContext, pairs: Pairs[float]) -> Floats:
    """Where each vehicle is at plan time 0."""
    routes = context.routes
    _, positions, _ = routes.knots.T
    starts = positions[routes.knot_starts[pairs.route_of]]
    for route in np.unique(pairs.route_of[pairs.phases != 0]):
        own = slice(routes.phase_starts[route], routes.phase_starts[route + 1])
        starts[own] = pairs.route(int(own.start)).position(pairs.phases[own])
    return starts


def _least_lead(pair: Pair) -> float:
    """The least by which the second leads: parabolas between knots, so at a knot or a vertex."""
    times = pair.moments(pair.first.times[:-1], pair.second.times[:-1])
    return float(pair.lead_distance(np.append(times, pair.vertices(times))).min())
