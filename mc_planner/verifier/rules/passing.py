"""A vehicle that docks keeps `spacing` from every other, whenever both are on the track.

Others may pass it while it is in the dock, so it has no lasting neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from ...model import Route
from ...model.arrays import Floats
from ..context import MOST_LISTED, CheckContext
from ..meetings import overlaps, plainly_apart, swept, unordered, vehicle_pairs
from ..pairs import Pair, Pairs
from .spacing import too_close


def breaches(context: CheckContext) -> Iterator[str]:
    spacing = context.limits.least_spacing
    if not spacing or not context.routes.docked:
        return
    for one, other, distance in islice(_close_pairs(context, context.least_distance(spacing)), MOST_LISTED):
        yield too_close(context, one, other, distance)


def _close_pairs(context: CheckContext, least: float) -> Iterator[tuple[int, int, float]]:
    track = context.track
    pairs = Pairs(context, partial(_least_distance, context))
    routes, low, high = swept(context)
    docks = np.flatnonzero(np.isin(routes, list(context.routes.docked)))
    reach = min(least, track.length)
    docking, near = overlaps(track, (low[docks] - reach, high[docks] + reach), (low, high))
    for first, second in unordered(docks[docking], near):
        for one, other in vehicle_pairs(context, pairs, routes[first], routes[second]):
            pair = pairs.pair(one, other)
            if pair is None:
                distance = float(_from_zero(context, low[second] - high[first], high[second] - low[first]))
            elif plainly_apart(context, pair, track.distance, least):
                continue
            else:
                distance = pairs.finding(one, other, pair)
            if not distance >= least:
                yield one, other, distance


def _least_distance(context: CheckContext, pair: Pair) -> float:
    """Between knots and vertices the lead only grows or only shrinks."""
    times = pair.moments(_events(pair.first), _events(pair.second))
    times = np.union1d(times, pair.vertices(times))
    leads = pair.lead_distance(times)
    distances = _from_zero(context, np.minimum(leads[:-1], leads[1:]), np.maximum(leads[:-1], leads[1:]))
    return float(distances[pair.both_on_track(times, context.instant(pair.period))].min(initial=np.inf))


def _events(route: Route) -> Floats:
    """The route times of its knots, and of entering and leaving docks."""
    return np.append(route.times[:-1], [(stay.start, stay.end) for stay in route.docked])


def _from_zero(context: CheckContext, least_lead: Floats, most_lead: Floats) -> Floats:
    """The least distance along the track between two vehicles whose lead takes every value in a range."""
    middle = (least_lead + most_lead) / 2
    return np.maximum(context.track.distance(middle, 0.0) - (most_lead - middle), 0.0)
