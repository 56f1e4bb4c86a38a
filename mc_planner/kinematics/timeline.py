"""One vehicle's route on the fleet's clock."""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from ..model import Docking, Join, Orders, Route, Track

ON_ROUTE = 0.3
"""Metres within which a vehicle that moves as its route does is on it already."""

_INSTANT = 1e-6
"""Seconds between two times that differ by rounding alone."""
_INSIDE = 1e-6
"""A turn nearer to a knot than this share of the piece is at the knot."""
_STILL = 1e-12
"""A step shorter than this share of the positions is rounding."""
_SAMPLES = 4096
"""Times at which a period is searched for a place."""


class Checkpoint(NamedTuple):
    """A place where the route halts or turns back, which a vehicle must really reach."""

    time: float
    """When the route leaves it."""
    position: float
    stay: float
    """How long the route has stood there by then."""
    way: float
    """Which way it leaves: 1 or -1."""


class Timeline:
    """Answers for one time at a go, in plain numbers. Times are on the fleet's clock."""

    def __init__(self, route: Route, zero: float, join: Join) -> None:
        """`zero` is a clock time at which the vehicle is at the route's first knot."""
        self.route = route
        self.zero = zero
        self.join = join
        self._period = route.period
        self._advance = route.advance
        self._times: list[float] = route.times[:-1].tolist()
        self._pieces: list[list[float]] = np.column_stack([route.knots[:-1], route.accels / 2]).tolist()
        self._checkpoints = _checkpoints(route)
        self._checkpoint_times = [point.time for point in self._checkpoints]
        self._dockings = _whole_dockings(route)

    def same_as(self, other: Timeline) -> bool:
        return (
            self.zero == other.zero
            and self.join == other.join
            and self.route.docked == other.route.docked
            and np.array_equal(self.route.knots, other.route.knots)
        )

    def position(self, time: float) -> float:
        cycles, within = divmod(time - self.zero, self._period)
        start, position, speed, half_accel = self._pieces[bisect_right(self._times, within) - 1]
        elapsed = within - start
        return position + cycles * self._advance + (speed + half_accel * elapsed) * elapsed

    def speed(self, time: float) -> float:
        within = (time - self.zero) % self._period
        start, _, speed, half_accel = self._pieces[bisect_right(self._times, within) - 1]
        return speed + 2 * half_accel * (within - start)

    def checkpoint_after(self, time: float) -> Checkpoint | None:
        """The next that the route leaves; None if it never halts or turns, or never moves."""
        if not self._checkpoints:
            return None
        cycles, within = divmod(time - self.zero + _INSTANT, self._period)
        more, index = divmod(bisect_right(self._checkpoint_times, within), len(self._checkpoints))
        cycles += more
        point = self._checkpoints[index]
        leaves = self.zero + cycles * self._period + point.time
        return Checkpoint(leaves, point.position + cycles * self._advance, point.stay, point.way)

    def docking_after(self, time: float) -> Docking | None:
        """The first stay in a dock that ends after `time`, on the fleet's clock."""
        if not self._dockings:
            return None
        cycle_start = time - (time - self.zero) % self._period
        for shift in (cycle_start - self._period, cycle_start, cycle_start + self._period):
            for start, end, dock in self._dockings:
                if shift + end > time + _INSTANT:
                    return Docking(shift + start, shift + end, dock)
        return None

    def sweep(self, start: float, end: float) -> tuple[float, float]:
        """The least and the greatest position from `start` to `end`, or in a period if that is shorter."""
        end = min(end, start + self._period)
        positions = [self.position(start), self.position(end)]
        point = self.checkpoint_after(start)
        while point is not None and point.time < end:
            positions.append(point.position)
            point = self.checkpoint_after(point.time)
        return min(positions), max(positions)

    def last_near(self, track: Track, position: float, now: float, tolerance: float) -> float | None:
        """The latest time, from joining until `now`, when the route came within `tolerance` of a place."""
        earliest = min(now, max(self.join.time, now - self._period))
        times = np.linspace(now, earliest, _SAMPLES)
        positions = self.route.position(times - self.zero)
        between_samples = abs(np.diff(positions)).max() / 2
        near = np.flatnonzero(track.distance(positions, position) <= tolerance + between_samples)
        return float(times[near[0]]) if len(near) else None


def timelines(orders: Orders) -> dict[str, Timeline]:
    """A timeline for each vehicle that has been told to drive."""
    return {
        name: Timeline(route, orders.start - phase, orders.joins[name])
        for name, route, phase in orders.plan.vehicles()
        if name in orders.joins
    }


def _checkpoints(route: Route) -> list[Checkpoint]:
    durations = np.diff(route.times)
    with np.errstate(divide="ignore", invalid="ignore"):
        until_turn = -route.speeds[:-1] / route.accels
    turns_inside = (until_turn > _INSIDE * durations) & (until_turn < (1 - _INSIDE) * durations)
    turn_times = (route.times[:-1] + until_turn)[turns_inside]
    times = np.union1d(route.times, turn_times)

    positions = route.position(times)
    steps = np.diff(positions)
    moves = abs(steps) > _STILL * (1 + abs(positions).max())
    ways = np.where(moves, np.sign(steps), 0.0)
    changes = np.flatnonzero(ways != np.roll(ways, 1))
    since_last_change = (times[changes] - times[np.roll(changes, 1)]) % route.period
    stays = np.where(ways[changes - 1] == 0, since_last_change, 0.0)
    return [
        Checkpoint(float(times[index]), float(positions[index]), float(stay), float(ways[index]))
        for index, stay in zip(changes, stays, strict=True)
        if ways[index]
    ]


def _whole_dockings(route: Route) -> list[Docking]:
    """A stay over the end of the period is listed in two parts. Here it is one, which may last for ever."""
    stays = [Docking(*stay) for stay in route.docked]
    if not stays:
        return []
    first = stays[0]
    last = stays[-1]
    if first.start > _INSTANT or last.end < route.period - _INSTANT or first.dock != last.dock:
        return stays
    if len(stays) == 1:
        return [Docking(-math.inf, math.inf, first.dock)]
    return [*stays[1:-1], Docking(last.start, route.period + first.end, first.dock)]
