"""With `charge_radius`, one stop charges every sensor near it. Which sensors share a stop, and where?"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..model.arrays import Floats, Ints
from .links import walk
from .problem import TIE, Problem

_MOST_OPTIONS = 1_000_000
"""Past this many possible groups, the fewest stops are taken without weighing how often each is made."""
_LEAST_COST = 1e-6
"""In seconds: what a stop costs where it takes no time, so that fewer stops still win."""


def with_shared_stops(problem: Problem) -> Problem:
    """The problem with one stop for each group of neighbouring sensors, in the middle of the group."""
    radius = min(problem.vehicles.charge_radius, problem.length)
    if not radius:
        return problem
    order, positions = _unrolled(problem)
    gaps = problem.gaps[order]
    charge_times = problem.charge_times[order]
    group_ends = np.searchsorted(positions, positions + 2 * radius * (1 + TIE), side="right")
    if (group_ends - np.arange(len(order))).sum() > _MOST_OPTIONS:
        cuts = walk(group_ends)
    else:
        ramps = problem.vehicles.max_speed / problem.vehicles.max_accel
        cuts = _cheapest_cuts(group_ends, gaps, charge_times, max(ramps, _LEAST_COST))

    firsts = cuts[:-1]
    lows = positions[firsts]
    highs = positions[cuts[1:] - 1]
    middles = problem.track.fold((lows + highs) / 2)
    most_urgent = order[[first + np.argmin(gaps[first:end]) for first, end in pairwise(cuts.tolist())]]
    along_track = np.argsort(middles)
    return Problem(
        scenario=problem.scenario,
        positions=middles[along_track],
        gaps=problem.gaps[most_urgent][along_track],
        sensors=problem.sensors[most_urgent][along_track],
        charge_times=np.maximum.reduceat(charge_times, firsts)[along_track],
        leeway=np.maximum(radius - (highs - lows) / 2, 0.0)[along_track],
        unshared=problem,
    )


def _unrolled(problem: Problem) -> tuple[Ints, Floats]:
    """The sensors and their positions, from the far side of the widest hop. No group spans that."""
    first = int(np.argmax(problem.track.gaps(problem.positions))) + 1
    order = np.roll(np.arange(len(problem)), -first)
    start = problem.positions[order[0]]
    positions = problem.positions[order]
    return order, np.where(positions < start, positions + problem.length, positions)


def _cheapest_cuts(group_ends: Ints, gaps: Floats, charge_times: Floats, ramps: float) -> Ints:
    """Where groups part, for the least share of a vehicle's time spent on stops: a dynamic programme.

    A group's stop lasts as long as its longest, and is made as often as its most urgent sensor needs.
    """
    count = len(gaps)
    sensors = list(zip(gaps.tolist(), charge_times.tolist(), strict=True))
    cost_from = [0.0] * (count + 1)
    best_ends = [count] * count
    for first, last_end in reversed(list(enumerate(group_ends.tolist()))):
        least_cost = np.inf
        least_gap, longest_stop = sensors[first]
        for end, (gap, stop) in enumerate(sensors[first:last_end], first + 1):
            if gap < least_gap:
                least_gap = gap
            if stop > longest_stop:
                longest_stop = stop
            cost = (longest_stop + ramps) / (least_gap + longest_stop + ramps) + cost_from[end]
            if cost <= least_cost:
                least_cost = cost
                best_ends[first] = end
        cost_from[first] = least_cost
    return walk(np.array(best_ends))
