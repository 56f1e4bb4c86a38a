"""The paper's interval graph, and the zones that a walk through it gives.

A zone is a run of neighbouring sensors that one vehicle shuttles over. A partition into zones is given by its
cuts: zone z holds sensors `cuts[z]` to `cuts[z + 1] - 1`. On a ring, sensor `i + n` is sensor `i` a lap on.
"""

from __future__ import annotations

import math

import numpy as np

from ....model import Routes
from ....model.arrays import Floats, Ints
from ....model.ordering import first_above
from ...problem import TIE, Candidate, Problem

_REACH_ULPS = 4
"""How many units in the last place of the track's length a distance may be off by."""


def next_zone(problem: Problem) -> Ints:
    """For each sensor, the first one past the longest zone that begins there.

    A zone [a, b] serves a sensor at x if both ends are within its radius r, half the distance driven in one
    allowed gap. So the zone from a ends before the first sensor with x - r > a, and within the least x + r
    of the sensors from a on. Sensors outside the zone meet both conditions anyway, so a running maximum and
    a running minimum over the whole track serve every zone at once.
    """
    count = len(problem)
    positions = problem.positions
    radii = problem.gaps * (problem.vehicles.max_speed / 2 * (1 + TIE))
    radii += _REACH_ULPS * math.ulp(problem.length)
    if problem.ring:
        furthest_end = positions[-1] + radii.max()
        in_next_lap = np.searchsorted(positions, furthest_end - problem.length, side="right")
        positions = np.append(positions, positions[:in_next_lap] + problem.length)
        radii = np.append(radii, radii[:in_next_lap])

    earliest_start = np.maximum.accumulate(positions - radii)
    latest_end = np.minimum.accumulate((positions + radii)[::-1])[::-1]
    too_far_from_start = first_above(earliest_start, positions[:count])
    beyond_latest_end = first_above(positions, latest_end[:count].copy())
    a_lap_on = np.arange(count, 2 * count)
    return np.minimum(np.minimum(too_far_from_start, beyond_latest_end), a_lap_on)


def shuttles(problem: Problem, cuts: Ints) -> Candidate:
    """One vehicle a zone, back and forth at full speed; parked, where the zone is one sensor."""
    speed = problem.vehicles.max_speed
    low, high = _zone_ends(problem, cuts)
    moves = high > low
    first_gaps = problem.gaps[cuts[:-1] % len(problem)]
    periods = np.where(moves, 2 * (high - low) / speed, first_gaps)

    # Every knot begins as a copy of its route's last. A route that moves has a third, where it turns.
    knot_counts = 2 + moves
    knot_starts = np.append(0, np.cumsum(knot_counts))
    last_knots = np.column_stack([periods, low, speed * moves])
    knots = np.repeat(last_knots, knot_counts, axis=0)
    times, positions, speeds = knots.T
    times[knot_starts[:-1]] = 0.0
    moving = np.flatnonzero(moves)
    turns = knot_starts[moving] + 1
    times[turns] = periods[moving] / 2
    positions[turns] = high[moving]
    speeds[turns] = -speed

    routes = Routes(knots, knot_starts, phases=np.zeros(len(low)), phase_starts=np.arange(len(cuts)))
    return Candidate("shuttles", routes)


def stretch_of(problem: Problem, cuts: Ints) -> float:
    """The worst gap over the allowed one. A gap is the drive to the zone's farther end and back."""
    positions = _positions_from(problem, cuts[0])
    sizes = np.diff(cuts)
    low, high = _zone_ends(problem, cuts)
    to_farther_end = np.maximum(positions - np.repeat(low, sizes), np.repeat(high, sizes) - positions)
    gaps = np.roll(problem.gaps, -cuts[0])
    return float(2 * np.max(to_farther_end / gaps) / problem.vehicles.max_speed)


def _zone_ends(problem: Problem, cuts: Ints) -> tuple[Floats, Floats]:
    positions = _positions_from(problem, cuts[0])
    firsts = cuts - cuts[0]
    return positions[firsts[:-1]], positions[firsts[1:] - 1]


def _positions_from(problem: Problem, first: int) -> Floats:
    return np.append(problem.positions[first:], problem.positions[:first] + problem.length)
