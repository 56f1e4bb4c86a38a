"""One vehicle's route on the fleet's clock."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from ..model import Join, Orders, Route, Track

ON_ROUTE = 0.3
"""Metres within which a vehicle that moves as its route does is on it already."""


class Checkpoint(NamedTuple):
    """A place where the route halts or turns back, which a vehicle must really reach."""

    time: float
    """When the route leaves it."""
    position: float
    stay: float
    """How long the route has stood there by then."""


class Timeline:
    """Answers for one time at a go, in plain numbers. Times are on the fleet's clock."""

    def __init__(self, route: Route, zero: float, join: Join) -> None:
        """`zero` is a clock time at which the vehicle is at the route's first knot."""
        self.route, self.zero, self.join = route, zero, join
        self._period, self._advance = route.period, route.advance
        self._times: list[float] = route.knots[:-1, 0].tolist()
        self._pieces: list[list[float]] = np.column_stack([route.knots[:-1], route.accels / 2]).tolist()
        self._checkpoints = _checkpoints(route)
        self._checkpoint_times = [point.time for point in self._checkpoints]

    def same_as(self, other: Timeline) -> bool:
        same_timing = (self.zero, self.join) == (other.zero, other.join)
        return same_timing and np.array_equal(self.route.knots, other.route.knots)

    def position(self, time: float) -> float:
        cycles, t = divmod(time - self.zero, self._period)
        start, position, speed, half_accel = self._pieces[bisect_right(self._times, t) - 1]
        t -= start
        return position + cycles * self._advance + (speed + half_accel * t) * t

    def checkpoint_after(self, time: float) -> Checkpoint | None:
        if not self._checkpoints:
            return None
        cycles, t = divmod(time - self.zero + 1e-6, self._period)
        more, index = divmod(bisect_right(self._checkpoint_times, t), len(self._checkpoints))
        t, position, stay = self._checkpoints[index]
        cycles += more
        return Checkpoint(self.zero + cycles * self._period + t, position + cycles * self._advance, stay)

    def last_near(self, track: Track, position: float, now: float, tolerance: float) -> float | None:
        """The latest time, from joining until `now`, when the route came within `tolerance` of a place."""
        times = np.linspace(now, min(now, max(self.join.time, now - self._period)), 4096)
        route = self.route.position(times - self.zero)
        near = np.flatnonzero(track.distance(route, position) <= tolerance + abs(np.diff(route)).max() / 2)
        return float(times[near[0]]) if len(near) else None


def timelines(orders: Orders) -> dict[str, Timeline]:
    """A timeline for each vehicle that has been told to drive."""
    return {
        name: Timeline(route, orders.start - phase, orders.joins[name])
        for name, route, phase in orders.plan.vehicles()
        if name in orders.joins
    }


def _checkpoints(route: Route) -> list[Checkpoint]:
    t, _, v = route.knots.T
    with np.errstate(divide="ignore", invalid="ignore"):
        turning = -v[:-1] / route.accels
    inside = (turning > 1e-6 * np.diff(t)) & (turning < (1 - 1e-6) * np.diff(t))
    times = np.unique(np.concatenate([t, (t[:-1] + turning)[inside]]))
    positions = route.position(times)
    steps = np.diff(positions)
    ways = np.where(abs(steps) > 1e-12 * (1 + abs(positions).max()), np.sign(steps), 0.0)
    changes = np.flatnonzero(ways != np.roll(ways, 1))
    stays = (times[changes] - times[np.roll(changes, 1)]) % route.period * (ways[changes - 1] == 0)
    return [
        Checkpoint(float(times[index]), float(positions[index]), float(stay))
        for index, stay in zip(changes, stays, strict=True)
        if ways[index]
    ]
