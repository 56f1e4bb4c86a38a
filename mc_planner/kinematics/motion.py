"""The fastest way from one standstill to another, under `max_accel` and the track's speed limits."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import Route, Scenario
from ..model.arrays import Floats
from .ceiling import Ceiling, Cell

Knot = tuple[float, float, float]
"""Time, position, and speed on leaving."""

_SPEED_ROUNDING = 1e-14
"""Speeds that differ by this share differ by rounding alone."""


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

    A drive between two stops follows the least of three squared speeds: the ceiling, and the two lines of
    slope 2a that rise from the stops. That is feasible, and no feasible drive is faster anywhere, so none is
    quicker. Driving backwards is the same drive with time reversed.
    """

    def __init__(self, scenario: Scenario, top_speed: float = math.inf) -> None:
        """`top_speed` is for a vehicle that is slower than the scenario's."""
        self.accel = scenario.vehicles.max_accel
        self._length = scenario.track.length
        self._ceiling = Ceiling(scenario, top_speed)

    def places(self, positions: ArrayLike) -> list[Place]:
        """Prepare positions for the other methods. Many at once cost little more than one."""
        at = np.asarray(positions, dtype=float)
        clock = self._ceiling.clock(at)
        ramps = (at, clock, at, clock) if self.accel == math.inf else self._ramps(at)
        rows = np.column_stack([at, clock, *ramps]).tolist()
        return list(map(Place._make, rows))

    def clock(self, positions: Floats) -> Floats:
        """When a vehicle that never stops passes each position. It passes 0 at time 0."""
        return self._ceiling.clock(positions)

    def time(self, low: Place, high: Place) -> float:
        """The least time from rest at `low` to rest at `high`, which lies at or beyond it; or back."""
        if low.launched <= high.braking:
            return high.arrives - low.leaves
        return 2 * math.sqrt((high.position - low.position) / self.accel)

    def hop_times(self, places: Sequence[Place]) -> Floats:
        """The time from each of these places, in rising order, to the next."""
        return np.array(list(map(self.time, places, places[1:])))

    def times_with_stops(self, low: Place, high: Place, stops: Sequence[Place]) -> list[float]:
        """The driving time from `low` to `high` with none of `stops`, with the first, the first two ..."""
        time = self.time
        made = [low, high]
        times = [time(low, high)]
        for stop in stops:
            index = bisect_left(made, stop, 1, len(made) - 1)
            before = made[index - 1]
            after = made[index]
            times.append(times[-1] + time(before, stop) + time(stop, after) - time(before, after))
            made.insert(index, stop)
        return times

    def passing(self, low: Place, high: Place, between: Place) -> float:
        """How long after leaving `low` for `high` the vehicle passes a place between them."""
        launched = low.launched
        braking = high.braking
        if launched > braking:  # The drive is too short to reach the ceiling.
            launched = braking = (low.position + high.position) / 2
        if between.position <= launched:
            return math.sqrt(2 * (between.position - low.position) / self.accel)
        if between.position >= braking:
            time_to_rest = math.sqrt(2 * (high.position - between.position) / self.accel)
            return self.time(low, high) - time_to_rest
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
        return _closed(knots, now, stops[-1].position)

    def lap(self) -> Route:
        """One vehicle that circles the ring from position 0 and never stops."""
        knots: list[Knot] = []
        period = self._follow(knots, 0.0, self._ceiling.between(0.0, self._length))
        return _closed(knots, period, self._length)

    def _ramps(self, positions: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The last four fields of each position's `Place`."""
        ceiling = self._ceiling
        edges = ceiling.edges
        speeds_at_edges = np.append(ceiling.entry_speeds, ceiling.exit_speeds[-1])
        run_up = speeds_at_edges**2 / (2 * self.accel)
        starts_for_edges = np.maximum.accumulate(edges - run_up)
        rests_from_edges = np.maximum.accumulate(edges + run_up)

        launched = np.maximum(positions, np.interp(positions, starts_for_edges, edges))
        braking = np.minimum(positions, np.interp(positions, rests_from_edges, edges))
        leaves = ceiling.clock(launched) - np.sqrt(2 * (launched - positions) / self.accel)
        arrives = ceiling.clock(braking) + np.sqrt(2 * (positions - braking) / self.accel)

        # Near its two ends the ceiling is out of reach.
        launched[positions > edges[-1] - run_up[-1]] = math.inf
        braking[positions < edges[0] + run_up[0]] = -math.inf
        return launched, leaves, braking, arrives

    def _drive(self, here: Place, there: Place) -> list[Cell]:
        if here.position < there.position:
            return self._drive_forwards(here, there)
        cells = self._drive_forwards(there, here)
        return [(end, start, -last, -first) for start, end, first, last in reversed(cells)]

    def _drive_forwards(self, low: Place, high: Place) -> list[Cell]:
        if low.launched < high.braking:
            cruise = self._ceiling.between(low.launched, high.braking)
            _, _, first_speed, _ = cruise[0]
            _, _, _, last_speed = cruise[-1]
            speeding_up = (low.position, low.launched, 0.0, first_speed)
            slowing_down = (high.braking, high.position, last_speed, 0.0)
            return [speeding_up, *cruise, slowing_down]
        middle = (low.position + high.position) / 2
        peak = math.sqrt(self.accel * (high.position - low.position))
        return [(low.position, middle, 0.0, peak), (middle, high.position, peak, 0.0)]

    def _follow(self, knots: list[Knot], now: float, cells: list[Cell]) -> float:
        """Add a knot for each cell, and return when the last one ends."""
        for start, end, first_speed, last_speed in cells:
            # Either quotient is the duration; the greater keeps both limits whatever the rounding.
            speed_sum = first_speed + last_speed
            speed_change = abs(last_speed - first_speed) - _SPEED_ROUNDING * abs(speed_sum)
            duration = max(2 * (end - start) / speed_sum, speed_change / self.accel)
            if duration:
                knots.append((now, start, first_speed))
                now += duration
        return now


def _closed(knots: list[Knot], period: float, end: float) -> Route:
    """One vehicle's route, which leaves its last knot as it left its first."""
    _, _, first_speed = knots[0]
    return Route(np.array([*knots, (period, end, first_speed)]), np.zeros(1))
