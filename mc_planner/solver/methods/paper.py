"""The algorithms of Beigel, Wu and Zheng (MSCC 2014), for vehicles that only a top speed binds.

A zone is a run of neighbouring sensors that one vehicle shuttles over. A partition into zones is given by its
cuts: zone z holds sensors `cuts[z]` to `cuts[z + 1] - 1`. On a ring, sensor `i + n` is sensor `i` a lap on.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model import Route, Routes
from ...model.arrays import Floats, Ints
from ...model.ordering import first_above
from ..problem import TIE, Candidate, Problem


def algorithm_1(problem: Problem) -> Candidate:
    """Equal periods: the fewest zones or, on a ring, evenly spaced circling if that takes fewer.

    Optimal, by the paper's Theorem 1.
    """
    cuts = fewest_zones(problem)
    lap = problem.length / problem.vehicles.max_speed
    circlers = lap / problem.gaps.min() / (1 + TIE)
    if problem.ring and circlers <= len(cuts) - 2:
        return circling(problem, math.ceil(circlers))
    return shuttles(problem, cuts)


def algorithm_2(problem: Problem) -> Candidate:
    """Mixed periods: from the first sensor on, make each zone as long as it can be.

    Part of a zone is a zone, so on a line no partition has fewer. That is at most twice the optimum
    (Theorem 2).
    """
    return shuttles(problem, walk(next_zone(problem)))


def fewest_zones(problem: Problem) -> Ints:
    """The cuts of Algorithm 2, begun on a ring at the best cut."""
    links, count = next_zone(problem), len(problem)
    first = best_cut(links.item, count) if problem.ring else 0
    return first + walk(np.append(links[first:], links[:first] + count) - first)


def next_zone(problem: Problem) -> Ints:
    """The paper's interval graph: for each sensor, the first one past the longest zone that begins there.

    A zone [a, b] serves a sensor at x if both ends are within its radius r, half the distance driven in one
    allowed gap. So the zone from a ends before the first sensor with x - r > a, and within the least x + r
    of the sensors from a on. Sensors outside the zone meet both conditions anyway, so a running maximum and
    a running minimum over the whole track serve every zone at once.
    """
    count = len(problem)
    x, radius = problem.positions, problem.gaps * (problem.vehicles.max_speed / 2 * (1 + TIE))
    radius += 4 * math.ulp(problem.length)
    if problem.ring:
        again = np.searchsorted(x, x[-1] + radius.max() - problem.length, side="right")
        x, radius = np.append(x, x[:again] + problem.length), np.append(radius, radius[:again])
    too_far = first_above(np.maximum.accumulate(x - radius), x[:count])
    too_long = first_above(x, np.minimum.accumulate((x + radius)[::-1])[::-1][:count].copy())
    return np.minimum(np.minimum(too_far, too_long), np.arange(count, 2 * count))


def walk(links: Ints) -> Ints:
    """The nodes from 0 on, along links that lead upwards, and last of all `len(links)`.

    Python takes sixteen links at a stride and numpy fills in the rest, so that a million nodes are cheap.
    """
    end = len(links)
    strides = links = np.append(np.minimum(links, end), end)
    for _ in range(4):
        strides = strides[strides]
    firsts, at, stride = [0], 0, strides.data
    while (at := stride[at]) < end:
        firsts.append(at)
    rows = [np.array(firsts)]
    for _ in range(15):
        rows.append(links[rows[-1]])
    nodes = np.column_stack(rows).ravel()
    return np.append(nodes[nodes < end], end)


def best_cut(link: Callable[[int], int], count: int) -> int:
    """The linear-time ring cover: a sensor on a cycle of the interval graph.

    Links keep their order round the ring, so every walk gains laps at the same rate: w for c links, on any
    cycle. Hence no cover has fewer than c / w zones, and a walk that begins on a cycle completes its first
    lap within ceil(c / w) links.
    """
    seen, at = bytearray(count), 0
    while not seen[at]:
        seen[at] = True
        at = link(at) % count
    return at


def zones_within(problem: Problem, stretch: float, most: int) -> Candidate | None:
    """The fewest zones that keep within `stretch`, if they are at most `most`."""
    cuts = fewest_zones(problem.scaled(stretch))
    if len(cuts) - 1 > most:
        return None
    x, sizes = _unrolled(problem, cuts[0]), np.diff(cuts)
    low, high = np.repeat(x[cuts[:-1] - cuts[0]], sizes), np.repeat(x[cuts[1:] - cuts[0] - 1], sizes)
    worst = np.max(np.maximum(x - low, high - x) / np.roll(problem.gaps, -cuts[0]))
    return replace(shuttles(problem, cuts), stretch=float(2 * worst / problem.vehicles.max_speed))


def shuttles(problem: Problem, cuts: Ints) -> Candidate:
    """One vehicle a zone, back and forth at full speed; parked, where the zone is one sensor."""
    x, top = _unrolled(problem, cuts[0]), problem.vehicles.max_speed
    firsts = cuts - cuts[0]
    low, high = x[firsts[:-1]], x[firsts[1:] - 1]
    moves = high > low
    period = np.where(moves, 2 * (high - low) / top, problem.gaps[cuts[:-1] % len(problem)])
    starts = np.append(0, np.cumsum(2 + moves))
    knots = np.repeat(np.column_stack([period, low, top * moves]), 2 + moves, axis=0)
    knots[starts[:-1], 0] = 0.0
    turns = np.flatnonzero(moves)
    for column, values in enumerate((period[turns] / 2, high[turns], -top)):
        knots[starts[turns] + 1, column] = values
    return Candidate("shuttles", Routes(knots, starts, np.zeros(len(low)), np.arange(len(cuts))))


def circling(problem: Problem, count: int) -> Candidate:
    """`count` evenly spaced vehicles that circle the ring at full speed."""
    top = problem.vehicles.max_speed
    lap = problem.length / top
    route = Route(
        np.array([[0.0, 0.0, top], [lap, problem.length, top]]), np.linspace(0, lap, count + 1)[:-1]
    )
    return Candidate("circling", Routes.of([route]))


def _unrolled(problem: Problem, first: int) -> Floats:
    return np.append(problem.positions[first:], problem.positions[:first] + problem.length)
