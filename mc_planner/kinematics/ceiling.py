"""The ceiling: the highest speed at each position from which every speed limit can still be kept."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

import numpy as np

from ..model import Scenario
from ..model.arrays import Floats

Cell = tuple[float, float, float, float]
"""The start, end, first speed and last speed of a span of constant acceleration."""

_LAPS_BEFORE = 2
_LAPS_AFTER = 3
"""The laps tabulated on either side of the first: one more than drives use, for the run-up."""
_SAME_MARK_ULPS = 16
"""Marks this many units in the last place apart differ by rounding alone."""
_SAME_SLOPE = 1e-12
"""Cells whose accelerations differ by this share are one cell."""


class Ceiling:
    """The squared speed can change by at most 2a a metre. The ceiling is the greatest such function under
    the squared speed limits. It is a row of cells of constant acceleration.
    """

    def __init__(self, scenario: Scenario, top_speed: float) -> None:
        edges, limits = _unrolled_limits(scenario, top_speed)
        self.edges, self.entry_speeds, self.exit_speeds = _cells(edges, limits, scenario.vehicles.max_accel)
        durations = 2 * np.diff(self.edges) / (self.entry_speeds + self.exit_speeds)
        self._clock_at_edges = np.append(0.0, np.cumsum(durations))
        self._clock_at_edges -= self.clock(np.zeros(1))
        # Lists, since `between` reads a few numbers at a time.
        self._edges = self.edges.tolist()
        self._entries = self.entry_speeds.tolist()
        self._exits = self.exit_speeds.tolist()

    def clock(self, positions: Floats) -> Floats:
        """When a vehicle that drives at the ceiling passes each position. It passes 0 at time 0."""
        cell = np.searchsorted(self.edges[1:-1], positions, side="right")
        into = positions - self.edges[cell]
        share = np.clip(into / (self.edges[cell + 1] - self.edges[cell]), 0.0, 1.0)
        entry = self.entry_speeds[cell]
        speed = np.sqrt(entry**2 + (self.exit_speeds[cell] ** 2 - entry**2) * share)
        return self._clock_at_edges[cell] + 2 * into / (entry + speed)

    def between(self, low: float, high: float) -> list[Cell]:
        """The cells from `low` to `high`."""
        cell_count = len(self._entries)
        first = bisect_right(self._edges, low, 1, cell_count) - 1
        last = bisect_left(self._edges, high, 1, cell_count) - 1
        marks = [low, *self._edges[first + 1 : last + 1], high]
        entries = [self._speed(first, low), *self._entries[first + 1 : last + 1]]
        exits = [*self._exits[first:last], self._speed(last, high)]
        return list(zip(marks, marks[1:], entries, exits, strict=False))

    def _speed(self, cell: int, position: float) -> float:
        start = self._edges[cell]
        share = (position - start) / (self._edges[cell + 1] - start)
        entry_squared = self._entries[cell] ** 2
        return math.sqrt(entry_squared + (self._exits[cell] ** 2 - entry_squared) * share)


def _unrolled_limits(scenario: Scenario, top_speed: float) -> tuple[Floats, Floats]:
    """The scenario's edges and speed limits, over all the laps that a drive may touch."""
    track = scenario.track
    edges, limits = scenario.speed_limits
    limits = np.minimum(limits, top_speed)
    if len(limits) == 1:
        return np.array([-track.length, _LAPS_AFTER * track.length]), limits
    if not track.ring:
        return edges, limits
    shifts = track.lap_shifts(_LAPS_BEFORE, _LAPS_AFTER)
    starts = np.add.outer(shifts, edges[:-1])
    return np.append(starts, (_LAPS_AFTER + 1) * track.length), np.tile(limits, len(shifts))


def _cells(edges: Floats, limits: Floats, accel: float) -> tuple[Floats, Floats, Floats]:
    """The edges of the ceiling's cells, and the speed on entering and on leaving each."""
    if accel == math.inf or len(limits) == 1:
        return edges, limits, limits
    squared_limits = limits**2
    most_change = 2 * accel * np.diff(edges)
    at_edges = _squared_speeds_at_edges(squared_limits, most_change)
    entering = at_edges[:-1]
    leaving = at_edges[1:]

    # Under each limit the ceiling rises to a peak, holds it, and falls.
    peak = np.minimum(squared_limits, (entering + leaving + most_change) / 2)
    peak_start = edges[:-1] + (peak - entering) / (2 * accel)
    peak_end = edges[1:] - (peak - leaving) / (2 * accel)
    marks = np.append(np.column_stack([edges[:-1], peak_start, peak_end]), edges[-1])
    marks = np.maximum.accumulate(marks)
    speeds = np.sqrt(np.append(np.column_stack([entering, peak, peak]), leaving[-1]))

    rounding = _SAME_MARK_ULPS * np.spacing(abs(edges).max())
    distinct = np.append(True, np.diff(marks) > rounding)
    marks = marks[distinct]
    speeds = np.minimum.reduceat(speeds, np.flatnonzero(distinct))

    slopes = np.diff(speeds**2) / np.diff(marks)
    slope_changes = abs(np.diff(slopes)) > _SAME_SLOPE * abs(slopes[1:])
    bends = np.concatenate([[True], slope_changes, [True]])
    speeds = speeds[bends]
    return marks[bends], speeds[:-1], speeds[1:]


def _squared_speeds_at_edges(squared_limits: Floats, most_change: Floats) -> Floats:
    """One pass forwards for speeding up, and one backwards for braking."""
    before = np.append(squared_limits[0], squared_limits)
    after = np.append(squared_limits, squared_limits[-1])
    squared = np.minimum(before, after).tolist()
    changes = list(enumerate(most_change.tolist()))
    for cell, change in changes:
        squared[cell + 1] = min(squared[cell + 1], squared[cell] + change)
    for cell, change in reversed(changes):
        squared[cell] = min(squared[cell], squared[cell + 1] + change)
    return np.array(squared)
