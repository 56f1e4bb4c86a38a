"""Each sensor's worst gap between visits, for all time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from .context import CheckContext
from .runs import ranges, run_starts
from .visits import Contacts, contacts

ZONES_PER_BLOCK = 16_384
"""About how many zones fit in the processor's cache."""


class _Folded(NamedTuple):
    """Routes with only the phases that differ within the time after which their visits repeat."""

    cycles: Floats
    """For each route, that time."""
    phases: Floats
    phase_starts: Ints


def worst_gaps(context: CheckContext) -> Floats:
    """Each sensor's gap: the least, over groups of routes with one period, of that group's worst gap.

    Routes are taken a block at a time, which keeps the work in the processor's cache. That changes nothing
    unless two blocks visit one sensor, and then all routes are taken at once.
    """
    order, _ = context.scenario.sensors.along_track
    along_track = np.full(len(order), np.inf)
    for first in range(0, len(context.routes), ZONES_PER_BLOCK):
        sensors, found = _gaps(context.part(first, first + ZONES_PER_BLOCK))
        if np.isfinite(along_track[sensors]).any():
            sensors, found = _gaps(context)
            along_track[sensors] = found
            break
        along_track[sensors] = found
    gaps = np.empty(len(order))
    gaps[order] = along_track
    return gaps


def _gaps(context: CheckContext) -> tuple[Ints, Floats]:
    """The sensors that are visited, by their rank along the track, and their gaps.

    A group's visits repeat with its period, so they are arcs on a circle, and the worst gap for all time is
    the longest arc that none of them covers.
    """
    route_count = len(context.routes)
    visits = contacts(context)
    if not len(visits.sensor):
        return visits.sensor, visits.start
    group = _period_groups(context) if _may_share_sensors(visits) else np.arange(route_count)
    folded = _folded(context, group)
    vehicle = visits.route
    if len(folded.phases) > route_count:
        vehicle_counts = np.diff(folded.phase_starts)
        visit, vehicle = ranges(folded.phase_starts[visits.route], vehicle_counts[visits.route])
        visits = visits.take(visit)

    cycle = folded.cycles[visits.route]
    start = visits.start - folded.phases[vehicle]
    start -= np.floor(start / cycle) * cycle
    circle = visits.sensor * route_count + group[visits.route]
    witness, gap = _longest_uncovered(circle, start, visits.duration, cycle)

    # Rounding could hide an absence that is brief beside a vast period, unless the vehicle never moves.
    moves = np.bincount(context.pieces.route, context.pieces.distance) > 0
    hidden = context.time_blur(context.periods) * moves
    gap = np.maximum(gap, hidden[visits.route[witness]])
    gap[np.isnan(gap)] = np.inf

    sensor = visits.sensor[witness]
    firsts = run_starts(sensor)
    if len(firsts) < len(gap):
        gap = np.minimum.reduceat(gap, firsts)
    return sensor[firsts], gap


def _may_share_sensors(visits: Contacts) -> bool:
    """False if each route's sensors all lie before those of the next route."""
    furthest_so_far = np.maximum.accumulate(visits.sensor[:-1])
    nearest_to_come = np.minimum.accumulate(visits.sensor[:0:-1])[::-1]
    same_route = visits.route[:-1] == visits.route[1:]
    return not (same_route | (furthest_so_far < nearest_to_come)).all()


def _period_groups(context: CheckContext) -> Ints:
    """A label for each route, the same for routes of one period."""
    order = np.argsort(context.periods)
    ranked = context.periods[order]
    differs = np.diff(ranked) > context.tolerance.period_share * ranked[1:]
    group = np.zeros(len(order), dtype=np.int64)
    group[order[1:]] = np.cumsum(differs)
    return group


def _folded(context: CheckContext, group: Ints) -> _Folded:
    """Fold each group's period as often as its visits repeat within it.

    Where every route of a group carries a multiple of m evenly spaced vehicles, the group's visits repeat
    m times a period. So a convoy of any size costs no more to check than one vehicle.
    """
    routes = context.routes
    periods = context.periods
    if routes.vehicle_count == len(routes):
        return _Folded(periods, routes.phases % periods, routes.phase_starts)
    counts = np.diff(routes.phase_starts)
    route, rank = ranges(np.zeros_like(counts), counts)
    phases = routes.phases % periods[route]
    phases = phases[np.lexsort((phases, route))]
    after_first = phases - phases[routes.phase_starts[route]]
    unevenness = abs(after_first / periods[route] - rank / counts[route])
    even = np.maximum.reduceat(unevenness, routes.phase_starts[:-1]) <= context.tolerance.period_share
    group_folds = np.zeros(len(routes), dtype=np.int64)
    np.gcd.at(group_folds, group, np.where(even, counts, 1))
    folds = group_folds[group]
    kept = counts // folds
    return _Folded(periods / folds, phases[rank < kept[route]], np.append(0, np.cumsum(kept)))


def _longest_uncovered(circle: Ints, start: Floats, duration: Floats, cycle: Floats) -> tuple[Ints, Floats]:
    """For each circle in ascending order: one of its arcs, and the longest gap that its arcs leave.

    Complex numbers order by real part first, so one sort and one running maximum serve every circle at once.
    """
    arcs = np.empty(len(circle), dtype=complex)
    arcs.real = circle
    arcs.imag = start
    order = np.argsort(arcs, kind="stable")
    arcs = arcs[order]
    start = arcs.imag.copy()
    arcs.imag += duration[order]
    covered_until = np.maximum.accumulate(arcs).imag

    firsts = run_starts(circle[order])
    counts = np.diff(firsts, append=len(arcs))
    from_last_cycle = covered_until[firsts + counts - 1] - cycle[order[firsts]]
    covered_before = np.roll(covered_until, 1)
    covered_before[firsts] = from_last_cycle
    covered_before = np.maximum(covered_before, np.repeat(from_last_cycle, counts))
    return order[firsts], np.maximum.reduceat(start - covered_before, firsts)
