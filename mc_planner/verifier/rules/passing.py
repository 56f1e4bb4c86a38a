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
from ..meetings import overlaps, plainly_apart, swept, unordered, vehicle_pairs
from ..pairs import Pair, Pairs
from ..trial import MOST_LISTED, Trial
from .spacing import too_close


def breaches(trial: Trial) -> Iterator[str]:
    spacing = trial.limits.least_spacing
    if not spacing or not trial.routes.docked:
        return
    for one, other, distance in islice(_close_pairs(trial, trial.least_distance(spacing)), MOST_LISTED):
        yield too_close(trial, one, other, distance)


def _close_pairs(trial: Trial, least: float) -> Iterator[tuple[int, int, float]]:
    track = trial.track
    pairs = Pairs(trial, partial(_least_distance, trial))
    routes, low, high = swept(trial)
    docks = np.flatnonzero(np.isin(routes, list(trial.routes.docked)))
    reach = min(least, track.length)
    docking, near = overlaps(track, (low[docks] - reach, high[docks] + reach), (low, high))
    for first, second in unordered(docks[docking], near):
        for one, other in vehicle_pairs(trial, pairs, routes[first], routes[second]):
            pair = pairs.pair(one, other)
            if pair is None:
                distance = float(_from_zero(trial, low[second] - high[first], high[second] - low[first]))
            elif plainly_apart(trial, pair, track.distance, least):
                continue
            else:
                distance = pairs.finding(one, other, pair)
            if not distance >= least:
                yield one, other, distance


def _least_distance(trial: Trial, pair: Pair) -> float:
    """Between knots and vertices the lead only grows or only shrinks."""
    times = pair.moments(_events(pair.first), _events(pair.second))
    times = np.union1d(times, pair.vertices(times))
    leads = pair.lead_distance(times)
    distances = _from_zero(trial, np.minimum(leads[:-1], leads[1:]), np.maximum(leads[:-1], leads[1:]))
    return float(distances[pair.both_on_track(times, trial.instant(pair.period))].min(initial=np.inf))


def _events(route: Route) -> Floats:
    """The route times of its knots, and of entering and leaving docks."""
    return np.append(route.times[:-1], [(stay.start, stay.end) for stay in route.docked])


def _from_zero(trial: Trial, least_lead: Floats, most_lead: Floats) -> Floats:
    """The least distance along the track between two vehicles whose lead takes every value in a range."""
    middle = (least_lead + most_lead) / 2
    return np.maximum(trial.track.distance(middle, 0.0) - (most_lead - middle), 0.0)
