"""The fastest way from one standstill to another, under `max_accel` and the track's speed limits."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import Route, Scenario
from ..model.arrays import Floats

Knot = tuple[float, float, float]
Cell = tuple[float, float, float, float]
"""The start, end, first speed and last speed of a stretch of constant acceleration."""


class Place(NamedTuple):
    """A position, with what it takes to time a drive from, to or past it in a few additions."""

    position: float
    clock: float
    """When a vehicle that never stops passes here."""
    launched: float
    """Where a vehicle that starts from rest here has reached the ceiling."""
    leaves: float
    """When it must start, to get there together with the one that never stops."""
    braking: float
    """Where a vehicle must leave the ceiling to come to rest here."""
    arrives: float
    """When it does come to rest, had it kept up with the one that never stops until then."""


class Motion:
    """Time-optimal driving on one scenario's track, for positions from one lap back to two laps on.

    The squared speed can change by at most 2a a metre. The ceiling is the greatest such function under the
    squared speed limits, and is the same for every drive. A drive between two stops is the least of the
    ceiling and the two lines of slope 2a that rise from the stops: that is feasible, and no feasible drive is
    faster anywhere, so none is quicker. Driving backwards is the same drive with time reversed.
    """

    def __init__(self, scenario: Scenario, top_speed: float = math.inf) -> None:
        """`top_speed` is for a vehicle that is slower than the scenario's."""
        self.accel, self._length = scenario.vehicles.max_accel, scenario.track.length
        edges, limits = scenario.speed_limits
        limits = np.minimum(limits, top_speed)
        if len(limits) == 1:
            edges = np.array([-self._length, 3 * self._length])
        elif scenario.track.ring:
            laps = self._length * np.arange(-2, 4)
            edges, limits = np.append(np.add.outer(laps, edges[:-1]), 4 * self._length), np.tile(limits, 6)
        self._edges, self._entry, self._exit = _ceiling(edges, limits, self.accel)
        self._clock = np.append(0.0, np.cumsum(2 * np.diff(self._edges) / (self._entry + self._exit)))
        self._clock -= self._at(np.zeros(1))[0]
        self._cells = self._edges.tolist(), self._entry.tolist(), self._exit.tolist()

    def places(self, positions: ArrayLike) -> list[Place]:
        """Prepare positions for the other methods. Many at once cost little more than one."""
        s = np.asarray(positions, dtype=float)
        clock = self._at(s)[0]
        columns = [s, clock, s, clock, s, clock]
        if self.accel < math.inf:
            run_up = np.append(self._entry, self._exit[-1]) ** 2 / (2 * self.accel)
            launched = np.maximum(s, np.interp(s, np.maximum.accumulate(self._edges - run_up), self._edges))
            braking = np.minimum(s, np.interp(s, np.maximum.accumulate(self._edges + run_up), self._edges))
            leaves = self._at(launched)[0] - np.sqrt(2 * (launched - s) / self.accel)
            arrives = self._at(braking)[0] + np.sqrt(2 * (s - braking) / self.accel)
            beyond = s > self._edges[-1] - run_up[-1], s < self._edges[0] + run_up[0]
            launched[beyond[0]], braking[beyond[1]] = math.inf, -math.inf
            columns[2:] = launched, leaves, braking, arrives
        return list(map(Place._make, np.column_stack(columns).tolist()))

    def time(self, low: Place, high: Place) -> float:
        """The least time from rest at `low` to rest at `high`, which lies at or beyond it; or back."""
        if low.launched <= high.braking:
            return high.arrives - low.leaves
        return 2 * math.sqrt((high.position - low.position) / self.accel)

    def times_with_stops(self, low: Place, high: Place, stops: Sequence[Place]) -> list[float]:
        """The driving time from `low` to `high` with none of `stops`, with the first, the first two ..."""
        made, times = [low, high], [self.time(low, high)]
        for stop in stops:
            at = bisect_left(made, stop, 1, len(made) - 1)
            before, after = made[at - 1 : at + 1]
            times.append(
                times[-1] + self.time(before, stop) + self.time(stop, after) - self.time(before, after)
            )
            made.insert(at, stop)
        return times

    def passing(self, low: Place, high: Place, between: Place) -> float:
        """How long after leaving `low` for `high` the vehicle passes a place between them."""
        middle = (low.position + high.position) / 2
        launched, braking = (low.launched, high.braking) if low.launched <= high.braking else (middle, middle)
        if between.position <= launched:
            return math.sqrt(2 * (between.position - low.position) / self.accel)
        if between.position >= braking:
            return self.time(low, high) - math.sqrt(2 * (high.position - between.position) / self.accel)
        return between.clock - low.leaves

    def route(self, stops: Sequence[Place], waits: Sequence[float]) -> Route:
        """One vehicle that waits `waits[i]` at `stops[i]`, then drives on, forwards or back, to the next.

        The route ends on arrival at the last stop, which has no wait: the first again, or that a lap on.
        """
        knots: list[Knot] = []
        now = 0.0
        for (here, there), wait in zip(pairwise(stops), waits, strict=True):
            if wait > 0:
                knots.append((now, here.position, 0.0))
                now += wait
            if here.position != there.position:
                now = self._follow(knots, now, self._drive(here, there))
        return Route(np.array([*knots, (now, stops[-1].position, knots[0][2])]), np.zeros(1))

    def lap(self) -> Route:
        """One vehicle that circles the ring from position 0 and never stops."""
        knots: list[Knot] = []
        now = self._follow(knots, 0.0, self._cruise(0.0, self._length))
        return Route(np.array([*knots, (now, self._length, knots[0][2])]), np.zeros(1))

    def _drive(self, here: Place, there: Place) -> list[Cell]:
        low, high = (here, there) if here.position < there.position else (there, here)
        if low.launched < high.braking:
            cells = self._cruise(low.launched, high.braking)
            cells.insert(0, (low.position, low.launched, 0.0, cells[0][2]))
            cells.append((high.braking, high.position, cells[-1][3], 0.0))
        else:
            middle = (low.position + high.position) / 2
            peak = math.sqrt(self.accel * (high.position - low.position))
            cells = [(low.position, middle, 0.0, peak), (middle, high.position, peak, 0.0)]
        if here is high:
            cells = [(end, start, -last, -first) for start, end, first, last in reversed(cells)]
        return cells

    def _follow(self, knots: list[Knot], now: float, cells: list[Cell]) -> float:
        """Add a knot for each cell, and return when the last one ends."""
        for start, end, first, last in cells:
            # Either quotient is the duration; the greater keeps both limits whatever the rounding.
            change = abs(last - first) - 1e-14 * abs(last + first)
            if duration := max(2 * (end - start) / (first + last), change / self.accel):
                knots.append((now, start, first))
                now += duration
        return now

    def _cruise(self, low: float, high: float) -> list[Cell]:
        """The ceiling from `low` to `high`."""
        edges, entry, exit_ = self._cells

        def speed(cell: int, position: float) -> float:
            share = (position - edges[cell]) / (edges[cell + 1] - edges[cell])
            return math.sqrt(entry[cell] ** 2 + (exit_[cell] ** 2 - entry[cell] ** 2) * share)

        first, last = bisect_right(edges, low, 1, len(entry)) - 1, bisect_left(edges, high, 1, len(entry)) - 1
        marks = [low, *edges[first + 1 : last + 1], high]
        entries = [speed(first, low), *entry[first + 1 : last + 1]]
        return list(zip(marks, marks[1:], entries, [*exit_[first:last], speed(last, high)], strict=False))

    def _at(self, positions: Floats) -> tuple[Floats, Floats]:
        """The clock and the speed of the ceiling."""
        cell = np.searchsorted(self._edges[1:-1], positions, side="right")
        into, entry = positions - self._edges[cell], self._entry[cell]
        share = into / (self._edges[cell + 1] - self._edges[cell])
        speed = np.sqrt(entry**2 + (self._exit[cell] ** 2 - entry**2) * np.clip(share, 0.0, 1.0))
        return self._clock[cell] + 2 * into / (entry + speed), speed


def _ceiling(edges: Floats, limits: Floats, accel: float) -> tuple[Floats, Floats, Floats]:
    """The edges of cells of constant acceleration, and the speed on entering and on leaving each."""
    if accel == math.inf or len(limits) == 1:
        return edges, limits, limits
    caps, rise = limits**2, 2 * accel * np.diff(edges)
    squared = np.minimum(np.append(caps[0], caps), np.append(caps, caps[-1])).tolist()
    for cell, step in enumerate(rise.tolist()):
        squared[cell + 1] = min(squared[cell + 1], squared[cell] + step)
    for cell, step in reversed(list(enumerate(rise.tolist()))):
        squared[cell] = min(squared[cell], squared[cell + 1] + step)
    first, last = np.array(squared[:-1]), np.array(squared[1:])
    peak = np.minimum(caps, (first + last + rise) / 2)
    marks = np.column_stack(
        [edges[:-1], edges[:-1] + (peak - first) / (2 * accel), edges[1:] - (peak - last) / (2 * accel)]
    )
    marks = np.maximum.accumulate(np.append(marks, edges[-1]))
    speeds = np.sqrt(np.append(np.column_stack([first, peak, peak]), last[-1]))
    apart = np.append(True, np.diff(marks) > 16 * np.spacing(abs(edges).max()))
    marks, speeds = marks[apart], np.minimum.reduceat(speeds, np.flatnonzero(apart))
    slope = np.diff(speeds**2) / np.diff(marks)
    bends = np.concatenate([[True], abs(np.diff(slope)) > 1e-12 * abs(slope[1:]), [True]])
    return marks[bends], speeds[bends][:-1], speeds[bends][1:]
