"""One vehicle's join and route on the fleet's clock."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model import Docking, Join, Orders, Route
from ..model.arrays import Floats
from ..model.path import Path, Span

ON_ROUTE = 0.3
"""Metres within which a vehicle that moves as its route does is on it already."""

_INSTANT = 1e-5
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

    def is_reached_by(self, time: float) -> bool:
        return self.time - self.stay <= time + _INSTANT


class _Knots:
    """A route's knots as plain numbers, which are far quicker than arrays for one time at a go."""

    def __init__(self, route: Route, zero: float) -> None:
        self.route = route
        self.zero = zero
        self._period = route.period
        self._advance = route.advance
        self._times: list[float] = route.times[:-1].tolist()
        self._pieces: list[list[float]] = np.column_stack([route.knots[:-1], route.accels / 2]).tolist()

    def position(self, time: float) -> float:
        cycles, within = divmod(time - self.zero, self._period)
        start, position, speed, half_accel = self._pieces[bisect_right(self._times, within) - 1]
        elapsed = within - start
        return position + cycles * self._advance + (speed + half_accel * elapsed) * elapsed

    def speed(self, time: float) -> float:
        within = (time - self.zero) % self._period
        start, _, speed, half_accel = self._pieces[bisect_right(self._times, within) - 1]
        return speed + 2 * half_accel * (within - start)


class Timeline:
    """The join, and then the route for ever. Times are on the fleet's clock, and positions along `path`.

    Before the join begins the vehicle stands at its origin.
    """

    def __init__(self, path: Path, route: Route, zero: float, join: Join, revision: int = 0) -> None:
        """`zero` is a clock time at which the route is at its first knot. It dates from `revision`."""
        self.path = path
        self.route = route
        self.zero = zero
        self.join = join
        self.revision = revision
        self.start = join.start
        self.enters_at = join.start + join.beside if join.beside else -math.inf
        """Until when the vehicle waits beside the track."""
        self._period = route.period
        self._advance = route.advance
        self._route = _Knots(route, zero)
        self._checkpoints = checkpoints(route)
        self._checkpoint_times = [point.time for point in self._checkpoints]
        self._dockings = _whole_dockings(route)

        meeting = self._route.position(join.time) if math.isfinite(join.time) else 0.0
        self._way = _Knots(_way_to(meeting, join, path), join.start) if join.knots else None
        self._way_checkpoints = self._checkpoints_of(self._way.route) if self._way else []
        self._way_dockings = [self._on_the_clock(stay) for stay in join.docked]

    def _checkpoints_of(self, way: Route) -> list[Checkpoint]:
        """Those of the join. Its last wait may go on as a stop of the route."""
        join = self.join
        points = [
            point._replace(time=self.start + point.time, stay=min(point.stay, point.time))
            for point in checkpoints(way)
        ]
        arrives = self.start + float(way.times[-2])
        first = self._route_checkpoint_after(join.time)
        if first is not None and first.is_reached_by(join.time):
            points.append(first._replace(stay=first.time - arrives))
        elif speed := self._route.speed(join.time + _INSTANT):
            points.append(
                Checkpoint(join.time, way.positions[-1], join.time - arrives, math.copysign(1, speed))
            )
        return points

    def _on_the_clock(self, stay: Docking) -> Docking:
        """A stay of the join may have begun before it, and may go on as a stay of the route."""
        start = self.start + stay.start if stay.start else -math.inf
        end = self.start + stay.end
        if end > self.join.time - _INSTANT and (following := self._route_docking_after(self.join.time)):
            end = following.end
        return Docking(start, end, stay.dock)

    def same_as(self, other: Timeline) -> bool:
        return (
            self.zero == other.zero
            and self.join == other.join
            and self.route.docked == other.route.docked
            and np.array_equal(self.route.knots, other.route.knots)
        )

    def position(self, time: float) -> float:
        if self._way is not None and time < self.join.time:
            return self._way.position(max(time, self.start))
        return self._route.position(time)

    def speed(self, time: float) -> float:
        if self._way is not None and time < self.join.time:
            return self._way.speed(max(time, self.start))
        return self._route.speed(time)

    def states(self, times: Floats) -> tuple[Floats, Floats]:
        """The positions and the speeds at many times."""
        positions, speeds = self.route.state(times - self.zero)
        if self._way is not None:
            early = times < self.join.time
            positions[early], speeds[early] = self._way.route.state(
                np.maximum(times[early] - self.start, 0.0)
            )
        return positions, speeds

    def knot_times(self, start: float, end: float) -> Floats:
        """When its acceleration may change, between two times."""
        period = self._period
        first = max(start, self.join.time)
        cycles = np.arange((first - self.zero) // period, (end - self.zero) // period + 1)
        times = np.add.outer(self.zero + cycles * period, self.route.times[:-1]).ravel()
        times = np.empty(0) if self.has_ended(first) else times[times > first]
        if self._way is not None:
            times = np.append(self.start + self._way.route.times, times)
        return times[(times > start) & (times < end)]

    def has_ended(self, time: float) -> bool:
        """Whether it stands still for ever from `time` on."""
        return time >= self.join.time and not self._checkpoints and not self._advance

    def checkpoint_after(self, time: float) -> Checkpoint | None:
        """The next that it leaves; None if it never again halts or turns, or never again moves."""
        for point in self._way_checkpoints:
            if point.time > time + _INSTANT:
                return point
        return self._route_checkpoint_after(time)

    def _route_checkpoint_after(self, time: float) -> Checkpoint | None:
        if not self._checkpoints:
            return None
        period = self._period
        cycles, within = divmod(time - self.zero + _INSTANT, period)
        more, index = divmod(bisect_right(self._checkpoint_times, within), len(self._checkpoints))
        cycles += more
        point = self._checkpoints[index]
        leaves = self.zero + cycles * period + point.time
        return Checkpoint(leaves, point.position + cycles * self._advance, point.stay, point.way)

    def docking_after(self, time: float) -> Docking | None:
        """The first stay in a dock that ends after `time`."""
        for stay in self._way_dockings:
            if stay.end > time + _INSTANT:
                return stay
        return self._route_docking_after(max(time, self.join.time) if self._way else time)

    def _route_docking_after(self, time: float) -> Docking | None:
        if not self._dockings:
            return None
        period = self._period
        cycle_start = time - (time - self.zero) % period
        for shift in (cycle_start - period, cycle_start, cycle_start + period):
            for start, end, dock in self._dockings:
                if shift + end > time + _INSTANT:
                    return Docking(shift + start, shift + end, dock)
        return None

    def dockings(self, start: float, end: float) -> Iterator[Docking]:
        """The stays in docks that reach into a span of time."""
        stay = self.docking_after(start)
        while stay is not None and stay.start < end:
            yield stay
            stay = self.docking_after(stay.end) if stay.end < end else None

    def sweep(self, start: float, end: float) -> Span | None:
        """The least and the greatest position from `start` to `end`; None if it is off the track."""
        stay = self.docking_after(start)
        if end <= self.enters_at or (stay is not None and stay.start <= start and end <= stay.end):
            return None
        end = min(end, max(start, self.join.time) + self._period)
        positions = [self.position(start), self.position(end)]
        point = self.checkpoint_after(start)
        while point is not None and point.time < end:
            positions.append(point.position)
            point = self.checkpoint_after(point.time)
        return min(positions), max(positions)

    def last_near(self, position: float, now: float, tolerance: float) -> float | None:
        """The latest time, in the period until `now`, when it came within `tolerance` of a place."""
        earliest = now - self._period
        earliest = min(self.start, now) if earliest < self.join.time else earliest
        times = np.linspace(now, earliest, _SAMPLES)
        positions, _ = self.states(times)
        between_samples = abs(np.diff(positions)).max() / 2
        near = np.flatnonzero(self.path.track.distance(positions, position) <= tolerance + between_samples)
        return float(times[near[0]]) if len(near) else None


def timelines(orders: Orders) -> dict[str, Timeline]:
    """A timeline for each vehicle that has been told to drive."""
    path = Path(orders.scenario.track)
    leaving = [(name, bay.route, 0.0) for name, bay in orders.leaving.items()]
    return {
        name: Timeline(path, route, orders.start - phase, orders.joins[name], orders.revision)
        for name, route, phase in (*orders.plan.vehicles(), *leaving)
        if name in orders.joins
    }


def _way_to(meeting: float, join: Join, path: Path) -> Route:
    """The join's knots as a route, in the lap in which it ends at the position `meeting`."""
    way = Route(np.array(join.knots), np.zeros(1))
    return way.moved(path.track.whole_laps(meeting - way.positions[-1]))


def checkpoints(route: Route) -> list[Checkpoint]:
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
