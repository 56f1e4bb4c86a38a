"""Times for a timetable whose order is fixed: quickly with every limit as a penalty, or exactly."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_matrix, csr_matrix, hstack
from scipy.sparse.linalg import splu

from ....model.arrays import Floats, Ints
from .limits import Limits
from .timetable import Timetable

_SMOOTHING = 0.03
"""A penalty sets in gradually, over this share of a typical drive. So time to spare counts for something."""
_NEWTON_STEPS = 12
_CONVERGED = 0.5
"""Newton's method ends when a step promises less than this share of the penalty."""
_STEP_SIZES = np.array([2.0, 1.0, 0.6, 0.3, 0.12, 0.04, 0.01])
_DAMPING = 1e-5
_DEADLOCKED = 0.5
"""Vehicles that must pass each other miss a limit only briefly, but bound the stretch by more."""
_IN_HAND = 1e-6
"""Seconds that exact times keep beyond each limit, for the tolerance of the linear programme."""


class Relaxed(NamedTuple):
    """A timetable at the times with the least penalty, and what its limits cost there."""

    timetable: Timetable
    penalty: float
    """Each limit adds the square of the share by which it is missed, for the share of time that it spans."""
    least_stretch: float
    """No times in this order keep every other limit with less stretch, as a share of the stretch aimed at."""
    time_prices: Floats
    """For each call, what one more second on the way to the next would cost."""
    gap_prices: Floats
    """For each call, what one more second in the gap that follows would cost."""
    traffic_prices: Floats
    """For each call, what other vehicles cost on the way to the next."""
    steps: int


def relax(limits: Limits, to_beat: float = math.inf) -> Relaxed:
    """The penalty is convex in the times, so Newton's method finds its least value.

    It stops early where that will plainly stay above `to_beat`.
    """
    period = limits.timetable.period
    weights = 1 / np.sqrt(limits.spans)
    smoothing = _SMOOTHING**2 * limits.typical
    matrix = limits.matrix
    hessian = _Hessian(matrix, _DAMPING / limits.typical)
    transposed = matrix.T
    variables = limits.now
    shortfalls = (limits.least - matrix @ variables) * weights
    steps = 0
    while steps < _NEWTON_STEPS:
        steps += 1
        roots = np.sqrt(shortfalls**2 + smoothing)
        hinges = (shortfalls + roots) / 2
        penalty = float(hinges @ hinges)
        pulls = hinges**2 / roots
        curvatures = pulls * (2 * roots - shortfalls) / roots**2
        gradient = transposed @ (pulls * weights)
        step = hessian.solve(curvatures * weights**2, gradient)
        change = (matrix @ step) * weights
        promised = float(gradient @ step)
        if promised < _CONVERGED * penalty / len(variables):
            penalty -= promised
            break
        if penalty - 1.5 * promised > to_beat * period:
            break
        trials = shortfalls - np.multiply.outer(_STEP_SIZES, change)
        best = ((trials + np.sqrt(trials**2 + smoothing)) ** 2).sum(axis=1).argmin()
        variables = variables + _STEP_SIZES[best] * step
        shortfalls = trials[best]

    # The pulls balance, so they are a solution of the dual programme, and bound the stretch.
    prices = pulls * weights
    gap_prices = np.zeros(len(limits.timetable))
    gap_prices[limits.visits] = prices[limits.gap_rows]
    least_stretch = 1 + float(pulls @ shortfalls) / float(prices[limits.gap_rows] @ limits.gaps)
    in_traffic = np.bincount(
        limits.in_traffic.ravel(), prices[limits.traffic_rows].repeat(2), len(limits.halts)
    )
    all_prices = prices[limits.drive_of], gap_prices, in_traffic[limits.drive_of].astype(float)
    if not variables[len(limits.halts)] > 0:
        return Relaxed(limits.timetable, math.inf, math.inf, *all_prices, steps)
    timetable = limits.retimed(variables)
    penalty = (penalty + limits.aim.driving_cost * float(limits.durations.sum())) / timetable.period
    penalty = max(penalty, min(max(least_stretch - 1, 0.0), _DEADLOCKED) ** 2)
    return Relaxed(timetable, penalty, least_stretch, *all_prices, steps)


class _Hessian:
    """The transposed matrix, times weights, times the matrix. Its pattern is found once for all weights."""

    def __init__(self, matrix: csr_matrix, damping: float) -> None:
        size = matrix.shape[1]
        widths = np.diff(matrix.indptr)
        rows = np.arange(len(widths)).repeat(widths)
        partners = widths[rows]
        firsts = np.arange(len(rows)).repeat(partners)
        seconds = np.arange(len(firsts)) + (matrix.indptr[rows] + partners - partners.cumsum())[firsts]
        products = matrix.data[firsts] * matrix.data[seconds]
        used = np.flatnonzero(products)
        self._products = products[used]
        self._rows = rows[firsts[used]]
        cells = matrix.indices[firsts[used]].astype(np.int64) * size + matrix.indices[seconds[used]]
        cells, entries = np.unique(np.append(cells, np.arange(size) * (size + 1)), return_inverse=True)
        self._entries = entries[:-size]
        self._damping = np.bincount(entries[-size:], minlength=len(cells)) * damping
        starts = cells.searchsorted(np.arange(size + 1) * size)
        self._matrix = csc_matrix((self._damping, cells % size, starts), shape=(size, size))

    def solve(self, weights: Floats, right_side: Floats) -> Floats:
        terms = self._products * weights[self._rows]
        self._matrix.data = self._damping + np.bincount(self._entries, terms, len(self._damping))
        factors = splu(
            self._matrix,
            "MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True},
        )
        solution: Floats = factors.solve(right_side)
        return solution


class Exact(NamedTuple):
    """Times that keep every limit but the gaps."""

    variables: Floats
    stretches: Floats
    """Gaps over those aimed at: the worst of all, or of each stop."""


def least_stretch(limits: Limits) -> Exact | None:
    """The times with the least stretch; None if this order allows no times at all."""
    return _solve(limits, np.zeros_like(limits.visits), np.ones(1), (0.0, None))


def least_lateness(limits: Limits) -> Exact | None:
    """The times with the least sum of stretches over 1, so that a sensor which can be on time is."""
    stops = limits.timetable.stations[limits.visits]
    return _solve(limits, stops, limits.stations.deadlines.priorities, (1.0, None))


def longest_period(limits: Limits) -> Exact | None:
    """The times that keep every gap and repeat least often."""
    return _solve(limits, np.zeros_like(limits.visits), np.zeros(1), (1.0, 1.0), period_cost=-1.0)


def _solve(
    limits: Limits,
    stretch_of: Ints,
    costs: Floats,
    allowed: tuple[float, float | None],
    period_cost: float = 0.0,
) -> Exact | None:
    """A linear programme with a variable for each stretch, which `stretch_of` gives for each gap."""
    rows = np.arange(len(limits.least))[limits.gap_rows]
    stretches = csr_matrix((limits.gaps, (rows, stretch_of)), shape=(len(limits.least), len(costs)))
    least = limits.least + _IN_HAND
    least[rows] += limits.gaps
    size = len(limits.now)
    all_costs = np.append(np.zeros(size), costs * limits.gaps.min())
    all_costs[len(limits.halts)] = period_cost
    bounds = [(0.0, 0.0)] + [(None, None)] * (size - 1) + [allowed] * len(costs)
    result = linprog(all_costs, A_ub=-hstack([limits.matrix, stretches]), b_ub=-least, bounds=bounds)
    if not result.success:
        return None
    return Exact(result.x[:size], result.x[size:])
