"""Vehicles keep `clearance` between them on the ground: at crossings, at hairpins and on parallel legs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from itertools import islice

import numpy as np

from ...model import Route
from ...model.arrays import Floats, Ints
from ..context import MOST_LISTED, CheckContext
from ..ground import (
    NearestApproach,
    box_round,
    ground_distance,
    nearest_approach,
    nearest_places,
    turning_times,
)
from ..meetings import overlaps, plainly_apart, swept, unordered, vehicle_pairs
from ..pairs import Pair, Pairs
from ..runs import ranges


def breaches(context: CheckContext) -> Iterator[str]:
    """Away from the track's conflicts, vehicles that keep their spacing keep their clearance too."""
    limits = context.limits
    clearance = limits.ground_clearance
    if context.routes.vehicle_count < 2 or not context.track.conflicts(clearance, limits.spacing):
        return
    for one, other, how in islice(_close_pairs(context, context.least_distance(clearance)), MOST_LISTED):
        both = f"{context.vehicle_name(one)} and {context.vehicle_name(other)}"
        yield f"{both} come within {how}, but clearance is {clearance:g} m"


def _close_pairs(context: CheckContext, least: float) -> Iterator[tuple[int, int, str]]:
    """Vehicles that come closer than `least`, and words for how close."""
    track = context.track
    pairs = _approaches(context, least)
    routes, low, high = _routes_in_conflicts(context)
    for first, second in _near_spans(context, low, high, least):
        for one, other in vehicle_pairs(context, pairs, routes[first], routes[second]):
            pair = pairs.pair(one, other)
            if pair is None:
                distance = nearest_places(track, (low[first], high[first]), (low[second], high[second]))
                if not distance >= least:
                    when = "sooner or later, as their periods differ"
                    yield one, other, f"{distance:.10g} m of each other on the ground {when}"
            elif not plainly_apart(context, pair, partial(ground_distance, track), least):
                nearest = pairs.finding(one, other, pair)
                if not nearest.distance >= least:
                    where = f"at {track.fold(nearest.first):g} and {track.fold(nearest.second):g} m"
                    yield one, other, f"{nearest.distance:.10g} m of each other on the ground, {where}"


def _approaches(context: CheckContext, least: float) -> Pairs[NearestApproach]:
    @cache
    def times_of(route: Route) -> Floats:
        return turning_times(context.track, route)

    def examine(pair: Pair) -> NearestApproach:
        of_first = times_of(pair.first)
        of_second = times_of(pair.second)
        pairs.count_work(len(of_first) * pair.first_cycles + len(of_second) * pair.second_cycles)
        return nearest_approach(context, pair, pair.moments(of_first, of_second), least)

    pairs = Pairs(context, examine)
    return pairs


def _routes_in_conflicts(context: CheckContext) -> tuple[Ints, Floats, Floats]:
    """The routes that ever enter a conflict, and the span that each covers."""
    conflicts = context.track.conflicts(context.limits.ground_clearance, context.limits.spacing)
    spans = np.array([span for conflict in conflicts for span in (conflict.first, conflict.second)])
    starts, ends = spans.T
    routes, low, high = swept(context)
    entering, _ = overlaps(context.track, (low, high), (starts, ends))
    entering = np.unique(entering)
    return routes[entering], low[entering], high[entering]


def _near_spans(context: CheckContext, low: Floats, high: Floats, least: float) -> list[list[int]]:
    """The pairs of spans that may come within `least`, each with itself too.

    The boxes round them are swept along the site's longer side.
    """
    if not len(low):
        return []
    boxes = np.array([box_round(context.track, *span) for span in zip(low, high, strict=True)])
    starts = boxes[:, 0] - least
    ends = boxes[:, 1]
    side = np.argmax(np.ptp(starts, axis=0))
    order = np.argsort(starts[:, side])
    ranks = np.arange(len(order))
    reached = np.searchsorted(starts[order, side], ends[order, side], side="right")
    ones, others = (order[rank] for rank in ranges(ranks, reached - ranks))
    near = ((starts[ones] <= ends[others]) & (starts[others] <= ends[ones])).all(axis=1)
    return unordered(ones[near], others[near])
