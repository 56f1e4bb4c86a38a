"""Routes are well formed: finite, in order, and repeating."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..context import CheckContext

HUGE = 1e100
"""The largest number in a knot, and one over the briefest piece, so that squares stay finite."""


def breaches(context: CheckContext) -> Iterator[str]:
    """Each step relies on those before it, so the first that fails is the last to run."""
    for step in (_shapes, _counts, _numbers, _timetables, _docks, _stays):
        failed = False
        for problem in step(context):
            failed = True
            yield problem
        if failed:
            return


def is_numeric(context: CheckContext) -> bool:
    """Whether each route has knots and vehicles, and all their numbers are finite."""
    return not any(any(step(context)) for step in (_shapes, _counts, _numbers))


def _shapes(context: CheckContext) -> Iterator[str]:
    routes = context.routes
    if routes.knots.shape[1:] != (3,) or routes.phases.ndim != 1:
        yield "each knot must be [time, position, speed], and each phase one number"
    elif context.names is not None and len(context.names) != routes.vehicle_count:
        yield f"the plan has {routes.vehicle_count} vehicles and {len(context.names)} names"


def _counts(context: CheckContext) -> Iterator[str]:
    for route in np.flatnonzero(np.diff(context.routes.phase_starts) < 1):
        yield f"route {route} has no vehicle"
    for route in np.flatnonzero(np.diff(context.routes.knot_starts) < 2):
        yield f"route {route} has fewer than two knots"


def _numbers(context: CheckContext) -> Iterator[str]:
    knots = context.routes.knots
    for vehicle in np.flatnonzero(~np.isfinite(context.routes.phases)).tolist():
        yield f"{context.vehicle_name(vehicle)} has a phase that is not a finite number"
    if not -HUGE <= knots.min(initial=0) <= knots.max(initial=0) <= HUGE:
        for route, _ in context.first_knots(~(abs(knots).max(axis=1) <= HUGE)):
            yield f"{route} has a knot that is not a finite number, or is beyond {HUGE:g}"


def _timetables(context: CheckContext) -> Iterator[str]:
    times, positions, _ = context.routes.knots.T
    first = context.routes.knot_starts[:-1]
    last = context.routes.knot_starts[1:] - 1
    for index in np.flatnonzero((times[first] != 0) | (times[last] <= 0)).tolist():
        yield f"{context.route_name(index)} must run from time 0 to a period above 0"

    durations = np.diff(times)
    durations[last[:-1]] = np.inf  # From one route to the next there is nothing to check.
    if (durations < 1 / HUGE).any():
        for route, _ in context.first_knots((durations > 0) & (durations < 1 / HUGE)):
            yield f"{route} has knots under {1 / HUGE:g} s apart, which is too little to verify"
        for route, knot in context.first_knots(durations < 0):
            yield f"{route} has knots out of order: time goes back after {times[knot]:g} s"
        moves = abs(np.diff(positions)) > context.distance_blur(times[1:])
        for route, knot in context.first_knots((durations == 0) & moves):
            yield f"{route} jumps from {positions[knot]:g} to {positions[knot + 1]:g} m in no time"

    advance = positions[last] - positions[first]
    repeats = abs(advance - context.track.whole_laps(advance)) <= context.tolerance.distance
    for index in np.flatnonzero(~repeats).tolist():
        route = context.route_name(index)
        yield f"{route} does not repeat: it ends {advance[index]:.10g} m from where it began"


def _docks(context: CheckContext) -> Iterator[str]:
    for name, uses in Counter(dock.id for dock in context.all_docks).items():
        if uses > 1:
            yield f"{uses} docks have the id {name!r}"
    for dock in context.all_docks:
        if not 0 <= dock.position <= context.track.length:
            yield f"dock {dock.id!r} is off the track, at {dock.position:g} m"


def _stays(context: CheckContext) -> Iterator[str]:
    for index, stays in sorted(context.routes.docked.items()):
        if not 0 <= index < len(context.routes):
            yield f"the plan lists stays in docks for route {index}, which it does not have"
            continue
        route = context.route_name(index)
        period = context.periods[index]
        free_from = 0.0
        for start, end, dock in stays:
            if dock not in context.docks:
                yield f"{route} uses dock {dock!r}, which the scenario does not have"
            elif not 0 <= start <= end <= period + context.instant(period):
                yield f"{route} is docked from {start:g} to {end:g} s, but its period is 0 to {period:g} s"
            elif start < free_from:
                yield f"{route} docks at {start:g} s, before its last stay ends at {free_from:g} s"
            free_from = end
