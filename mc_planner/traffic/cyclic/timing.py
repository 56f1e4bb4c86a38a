"""Times for a timetable whose order is fixed: quickly with every limit as a penalty, or exactly."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Floats, Ints
from .limits import Aim, Limits
from .timetable import Timetable

_SMOOTHING = 0.04
"""A penalty sets in gradually, over this share of a typical drive. So time to spare counts for something."""
_NEWTON_STEPS = 12
_CONVERGED = 0.5
"""Newton's method ends when a step promises less than this part of one variable's share of the penalty."""
_OPTIMISM = 1.5
"""It is taken to gain at most so many times what its next step promises."""
_STEP_SIZES = np.array([2.0, 1.0, 0.6, 0.3, 0.12, 0.04, 0.01])
_DAMPING = 1e-5
"""Nothing fixes the time at which the period begins, so without this the equations have no one solution."""
_DEADLOCKED = 0.5
"""Vehicles that must pass each other miss a limit only briefly, but bound the stretch by more."""
_WEIGHT_GROWTH = 0.5
_FADING = 0.02
_MARGIN_COST = 0.002
"""What a share of a gap costs within the margin, beside one beyond it."""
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
    weights = 1 / np.sqrt(limits.spans)
    smoothing = _SMOOTHING**2 * limits.typical
    hessian = _Hessian(limits)
    variables = limits.now
    shortfalls = (limits.least - limits.sides(variables)) * weights
    steps = 0
    while steps < _NEWTON_STEPS:
        steps += 1
        roots = np.sqrt(shortfalls**2 + smoothing)
        hinges = (shortfalls + roots) / 2
        penalty = float(hinges @ hinges)
        pulls = hinges**2 / roots
        prices = pulls * weights
        curvatures = pulls * (2 * roots - shortfalls) / roots**2
        gradient = np.bincount(limits.columns, limits.factors * prices[limits.rows], len(variables))
        step = hessian.solve(curvatures * weights**2, gradient)
        promised = float(gradient @ step)
        if promised < _CONVERGED * penalty / len(variables):
            penalty -= promised
            break
        if penalty - _OPTIMISM * promised > to_beat * limits.timetable.period:
            break
        trials = shortfalls - np.multiply.outer(_STEP_SIZES, limits.sides(step) * weights)
        best = ((trials + np.sqrt(trials**2 + smoothing)) ** 2).sum(axis=1).argmin()
        variables = variables + _STEP_SIZES[best] * step
        shortfalls = trials[best]

    # The pulls balance, so they are a solution of the dual programme, and bound the stretch.
    stretch = 1 + float(pulls @ shortfalls) / float(prices[limits.gap_rows] @ limits.gaps)
    timetable = limits.retimed(variables)
    if not (timetable.period > 0 and math.isfinite(penalty)):
        return Relaxed(limits.timetable, math.inf, math.inf, *_by_call(limits, prices), steps)
    penalty = (penalty + limits.aim.driving_cost * float(limits.durations.sum())) / timetable.period
    penalty = max(penalty, min(max(stretch - 1, 0.0), _DEADLOCKED) ** 2)
    return Relaxed(timetable, penalty, stretch, *_by_call(limits, prices), steps)


def reweighed(aim: Aim, relaxed: Relaxed, station_count: int) -> Aim:
    """The aim with more weight where limits are missed by most, as in guided local search.

    A sum of squares hardly notices one gap that is too long, but a plan must have none.
    """
    weights = np.ones((2, station_count)) if aim.weights is None else aim.weights
    worst = np.zeros_like(weights)
    np.maximum.at(worst[0], relaxed.timetable.stations, relaxed.time_prices)
    np.maximum.at(worst[1], relaxed.timetable.stations, relaxed.gap_prices)
    worst /= weights
    shares = worst / worst.max(axis=1, keepdims=True)
    weights = (weights * (1 + _WEIGHT_GROWTH * shares**2)) ** (1 - _FADING)
    return aim._replace(weights=weights / np.exp(np.log(weights[0]).mean()))


def _by_call(limits: Limits, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """The prices of time, of gaps and of traffic."""
    of_gaps = np.zeros(len(limits.timetable))
    of_gaps[limits.visits] = prices[limits.gap_rows]
    of_traffic = np.zeros(len(limits.halts))
    np.add.at(of_traffic, limits.in_traffic, prices[limits.traffic_rows, None])
    return prices[limits.drive_of], of_gaps, of_traffic[limits.drive_of]


class _Hessian:
    """The limits' matrix transposed, times weights, times that matrix. Its pattern is found only once."""

    def __init__(self, limits: Limits) -> None:
        from scipy.sparse import csc_matrix

        size = len(limits.now)
        partners = limits.widths[limits.rows]
        row_starts = (limits.widths.cumsum() - limits.widths)[limits.rows]
        firsts = np.arange(len(partners)).repeat(partners)
        seconds = np.arange(len(firsts)) + (row_starts + partners - partners.cumsum())[firsts]
        products = limits.factors[firsts] * limits.factors[seconds]
        used = np.flatnonzero(products)
        self._products = products[used]
        self._rows = limits.rows[firsts[used]]

        diagonal = np.arange(size) * (size + 1)
        cells = limits.columns[firsts[used]] * size + limits.columns[seconds[used]]
        cells, entries = np.unique(np.append(cells, diagonal), return_inverse=True)
        self._entries = entries[:-size]
        self._damping = np.bincount(entries[-size:], minlength=len(cells)) * _DAMPING / limits.typical
        column_starts = cells.searchsorted(np.arange(size + 1) * size)
        self._matrix = csc_matrix((self._damping, cells % size, column_starts), shape=(size, size))

    def solve(self, weights: Floats, right_side: NDArray[Any]) -> Floats:
        from scipy.sparse.linalg import splu

        terms = self._products * weights[self._rows]
        self._matrix.data = self._damping + np.bincount(self._entries, terms, len(self._damping))
        options = {"SymmetricMode": True}
        factors = splu(
            self._matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, relax=1, panel_size=1, options=options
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
    return _solve(limits, np.zeros_like(limits.visits), [(np.ones(1), 0.0, None)])


def least_lateness(limits: Limits, in_hand: float = 1.0) -> Exact | None:
    """The times with the least sum of stretches over 1, so that a sensor which can be on time is.

    Where it costs little, they keep to the share `in_hand` of each gap.
    """
    stops = limits.timetable.stations[limits.visits]
    priorities = limits.stations.stops.priorities
    return _solve(limits, stops, [(_MARGIN_COST * priorities, in_hand, 1.0), (priorities, 0.0, None)])


def longest_period(limits: Limits) -> Exact | None:
    """The times that keep every gap and repeat least often."""
    return _solve(limits, np.zeros_like(limits.visits), [(np.zeros(1), 1.0, 1.0)], period_cost=-1.0)


def _solve(
    limits: Limits,
    stretch_of: Ints,
    parts: list[tuple[Floats, float, float | None]],
    period_cost: float = 0.0,
) -> Exact | None:
    """A linear programme with variables for each stretch, which `stretch_of` gives for each gap.

    A stretch is the sum of its `parts`. Each has a cost for every stretch, a least value and a greatest.
    """
    from scipy.optimize import linprog
    from scipy.sparse import coo_matrix

    size = len(limits.now)
    rows = np.arange(len(limits.least))[limits.gap_rows]
    costs = np.array([each for each, _, _ in parts])
    columns = size + np.arange(costs.size).reshape(costs.shape)[:, stretch_of]
    cells = np.append(limits.rows, [rows] * len(parts)), np.append(limits.columns, columns)
    terms = np.append(limits.factors, [limits.gaps] * len(parts))
    matrix = coo_matrix((terms, cells), (len(limits.least), size + costs.size))
    least = limits.least + _IN_HAND
    least[rows] += limits.gaps
    all_costs = np.append(np.zeros(size), costs * limits.gaps.min())
    all_costs[len(limits.halts)] = period_cost
    of_parts = [(low, high) for each, low, high in parts for _ in each]
    bounds = [(0.0, 0.0), *[(None, None)] * (size - 1), *of_parts]
    result = linprog(all_costs, A_ub=-matrix.tocsr(), b_ub=-least, bounds=bounds)
    if not result.success:
        return None
    return Exact(result.x[:size], result.x[size:].reshape(costs.shape).sum(axis=0))
