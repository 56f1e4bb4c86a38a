"""When routes visit sensors, and the gaps between those visits, in closed form."""

from __future__ import annotations

import numpy as np

from ..model import Route, Routes, Scenario
from ..model.arrays import Floats, Ints
from .pieces import (
    RELATIVE,
    SAME_PERIOD,
    SAME_PLACE,
    Pieces,
    blocks,
    marks_within,
    ranges,
    run_starts,
    time_blur,
)


def extent(route: Route) -> tuple[float, float]:
    """The least and the greatest position of `route` within one period."""
    low, high = Pieces.of(Routes.of([route])).extents
    return float(low[0]), float(high[0])


def visits(scenario: Scenario, route: Route) -> tuple[Ints, Floats, Floats]:
    """The sensor, start and end of each visit in one period, in route time, by sensor and then by start.

    A visit that spans the end of the period is listed once, and ends after the period does.
    """
    order, positions = scenario.sensors.along_track
    routes = Routes.of([route])
    _, sensor, start, stay = _contacts(scenario, positions, Pieces.of(routes), routes.periods)
    by_time = np.lexsort((start, order[sensor]))
    sensor, start, end = order[sensor][by_time], start[by_time], (start + stay)[by_time]
    if not len(sensor):
        return sensor, start, end
    instant = RELATIVE * route.period
    firsts = np.flatnonzero(np.append(True, (np.diff(sensor) > 0) | (start[1:] > end[:-1] + instant)))
    sensor, start, end = sensor[firsts], start[firsts], np.maximum.reduceat(end, firsts)
    first = run_starts(sensor)
    last = np.append(first[1:], len(sensor)) - 1
    wraps = (first < last) & (end[last] + instant >= start[first] + route.period)
    end[last[wraps]] = np.maximum(end[last[wraps]], end[first[wraps]] + route.period)
    return np.delete(sensor, first[wraps]), np.delete(start, first[wraps]), np.delete(end, first[wraps])


def worst_gaps(scenario: Scenario, routes: Routes, pieces: Pieces) -> Floats:
    """Each sensor's gap: the least, over groups of routes with one period, of that group's worst gap.

    Routes are taken a block at a time, which keeps the work in the processor's cache. That changes nothing
    unless two blocks visit one sensor, and then all routes are taken at once.
    """
    order, positions = scenario.sensors.along_track
    gaps = np.full(len(positions), np.inf)
    for block in blocks(routes, pieces):
        sensors, found = _gaps(scenario, positions, *block)
        if shared := np.isfinite(gaps[sensors]).any():
            sensors, found = _gaps(scenario, positions, routes, pieces)
        gaps[sensors] = found
        if shared:
            break
    gaps[order] = gaps.copy()
    return gaps


def _gaps(scenario: Scenario, positions: Floats, routes: Routes, pieces: Pieces) -> tuple[Ints, Floats]:
    """The sensors that are visited, and their gaps.

    A group's visits repeat with its period, so they are arcs on a circle, and the worst gap for all time is
    the longest arc that none of them covers.
    """
    periods = routes.periods
    route, sensor, start, stay = _contacts(scenario, positions, pieces, periods)
    if not len(sensor):
        return sensor, start
    apart = np.maximum.accumulate(sensor[:-1]) < np.minimum.accumulate(sensor[:0:-1])[::-1]
    unshared = (apart | (route[:-1] == route[1:])).all()
    group = np.arange(len(routes)) if unshared else _period_groups(periods)
    cycles, phases, phase_starts = _folded(routes, periods, group)
    vehicle = route
    if len(phases) > len(routes):
        visit, vehicle = ranges(phase_starts[route], np.diff(phase_starts)[route])
        route, sensor, start, stay = route[visit], sensor[visit], start[visit], stay[visit]
    cycle = cycles[route]
    start -= phases[vehicle]
    start -= np.floor(start / cycle) * cycle
    witness, gap = _longest_uncovered(sensor * len(routes) + group[route], start, stay, cycle)
    # Rounding could hide an absence that is brief beside a vast period, unless the vehicle never moves.
    moves = np.bincount(pieces.route, pieces.high - pieces.low) > 0
    gap = np.maximum(gap, (time_blur(periods) * moves)[route[witness]])
    gap[np.isnan(gap)] = np.inf
    sensor = sensor[witness]
    firsts = run_starts(sensor)
    return sensor[firsts], gap if len(firsts) == len(gap) else np.minimum.reduceat(gap, firsts)


def _contacts(
    scenario: Scenario, positions: Floats, pieces: Pieces, periods: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """The route, sensor, start and length of each visit. One visit may come in several touching parts."""
    track, near = scenario.track, SAME_PLACE * scenario.track.length
    still = pieces.high - pieces.low <= near
    if charge_time := scenario.vehicles.charge_time:
        firsts, stay = _standstills(pieces, still, periods)
        needed = np.minimum(charge_time, periods[pieces.route[firsts]])
        blur = np.minimum(time_blur(pieces.start[firsts] + stay), needed / 1000)
        stops = np.flatnonzero(stay + blur >= needed * (1 - RELATIVE))
        low, high = np.minimum.reduceat(pieces.low, firsts), np.maximum.reduceat(pieces.high, firsts)
        stop, sensor, _ = marks_within(track, positions, low[stops] - near, high[stops] + near)
        piece = firsts[stops[stop]]
        return pieces.route[piece], sensor, pieces.start[piece], stay[stops[stop]]
    piece, sensor, place = marks_within(track, positions, pieces.low - near, pieces.high + near)
    stay = (pieces.duration * still)[piece]
    start = pieces.passing(piece, np.where(stay > 0, pieces.origin[piece], place))[0]
    return pieces.route[piece], sensor, start, stay


def _standstills(pieces: Pieces, still: np.ndarray, periods: Floats) -> tuple[Ints, Floats]:
    """Where each standstill or moving piece begins, and how long it stands, into the next period too."""
    unmoved = np.append(False, still[1:] & still[:-1] & (np.diff(pieces.route) == 0))
    firsts = np.flatnonzero(~unmoved)
    stay = np.add.reduceat(pieces.duration * still, firsts)
    head = run_starts(pieces.route[firsts])
    tail = np.append(head[1:], len(firsts)) - 1
    wraps = (head < tail) & still[firsts[head]] & still[firsts[tail]]
    stay[tail[wraps]] += stay[head[wraps]]
    parked = np.logical_and.reduceat(still, pieces.firsts)
    stay[head[parked]] = periods[parked]
    return firsts, stay


def _period_groups(periods: Floats) -> Ints:
    """A label for each route, the same for routes of one period."""
    order = np.argsort(periods)
    ranked = periods[order]
    group = np.zeros(len(periods), dtype=np.int64)
    group[order[1:]] = np.cumsum(np.diff(ranked) > SAME_PERIOD * ranked[1:])
    return group


def _folded(routes: Routes, periods: Floats, group: Ints) -> tuple[Floats, Floats, Ints]:
    """The time after which each route's group repeats, and the phases that differ within that time.

    Where every route of a group carries a multiple of m evenly spaced vehicles, the group's visits repeat
    m times a period. So a convoy of any size costs no more to check than one vehicle.
    """
    if routes.vehicle_count == len(routes):
        return periods, routes.phases % periods, routes.phase_starts
    counts = np.diff(routes.phase_starts)
    route, vehicle = ranges(np.zeros_like(counts), counts)
    phases = routes.phases % periods[route]
    phases = phases[np.lexsort((phases, route))]
    uneven = abs((phases - phases[routes.phase_starts[route]]) / periods[route] - vehicle / counts[route])
    even = np.maximum.reduceat(uneven, routes.phase_starts[:-1]) <= SAME_PERIOD
    folds = np.zeros(len(routes), dtype=np.int64)
    np.gcd.at(folds, group, np.where(even, counts, 1))
    kept = counts // folds[group]
    return periods / folds[group], phases[vehicle < kept[route]], np.append(0, np.cumsum(kept))


def _longest_uncovered(label: Ints, start: Floats, stay: Floats, cycle: Floats) -> tuple[Ints, Floats]:
    """For each label in ascending order: one of its arcs, and the longest gap its arcs leave on their circle.

    Complex numbers order by real part first, so one sort and one running maximum serve every label at once.
    """
    arcs = np.empty(len(label), dtype=complex)
    arcs.real, arcs.imag = label, start
    order = np.argsort(arcs, kind="stable")
    arcs = arcs[order]
    start, firsts = arcs.imag.copy(), run_starts(label[order])
    arcs.imag += stay[order]
    covered = np.maximum.accumulate(arcs).imag
    counts = np.diff(firsts, append=len(arcs))
    wrapped = covered[firsts + counts - 1] - cycle[order[firsts]]
    before = np.roll(covered, 1)
    before[firsts] = wrapped
    return order[firsts], np.maximum.reduceat(start - np.maximum(before, np.repeat(wrapped, counts)), firsts)
