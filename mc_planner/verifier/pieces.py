"""Routes cut into pieces that each go one way: the verifier's view of motion. No method uses this."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model import Routes
from ..model.arrays import Floats, Ints
from ..model.tolerance import RELATIVE
from .runs import Mask, run_starts

_TINY_SPEED = 1e-300
"""Stands in for a speed of 0 in a division."""


@dataclass(frozen=True, eq=False)
class Pieces:
    """Parts of constant acceleration and one direction, in the order of their routes and times."""

    route: Ints
    start: Floats
    duration: Floats
    origin: Floats
    target: Floats
    speed: Floats
    """The signed speed at the origin."""
    docked: Mask
    """Whether the vehicle is in a dock, and so off the track."""

    @classmethod
    def of(cls, routes: Routes) -> Pieces:
        """The pieces of well-formed routes."""
        times, positions, speeds = routes.knots.T
        durations = np.diff(times)  # Not positive from one route to the next, since each begins at time 0.
        knot = np.flatnonzero(durations > 0)
        route_of_knot = np.repeat(np.arange(len(routes)), np.diff(routes.knot_starts))
        between_knots = cls(
            route=route_of_knot[knot],
            start=times[knot],
            duration=durations[knot],
            origin=positions[knot],
            target=positions[1:][knot],
            speed=speeds[knot],
            docked=np.zeros(len(knot), dtype=bool),
        )
        return between_knots._cut_at_turns()._cut_at_docks(routes)

    def __len__(self) -> int:
        return len(self.route)

    @cached_property
    def final_speed(self) -> Floats:
        return 2 * (self.target - self.origin) / self.duration - self.speed

    @cached_property
    def low(self) -> Floats:
        return np.minimum(self.origin, self.target)

    @cached_property
    def high(self) -> Floats:
        return np.maximum(self.origin, self.target)

    @cached_property
    def distance(self) -> Floats:
        return self.high - self.low

    @cached_property
    def firsts(self) -> Ints:
        """The first piece of each route."""
        return run_starts(self.route)

    @cached_property
    def extents(self) -> tuple[Floats, Floats]:
        """The least and the greatest position of each route within one period."""
        return np.minimum.reduceat(self.low, self.firsts), np.maximum.reduceat(self.high, self.firsts)

    def of_routes(self, first: int, end: int) -> Pieces:
        """The pieces of routes `first` to `end - 1`, with those routes numbered from 0."""
        own = self.span(first, end)
        return Pieces(
            route=self.route[own] - first,
            start=self.start[own],
            duration=self.duration[own],
            origin=self.origin[own],
            target=self.target[own],
            speed=self.speed[own],
            docked=self.docked[own],
        )

    def of_route(self, route: int) -> slice:
        """Where one route's pieces lie."""
        return self.span(route, route + 1)

    def span(self, first: int, end: int) -> slice:
        """Where the pieces of routes `first` to `end - 1` lie."""
        return slice(*np.searchsorted(self.route, [first, end]))

    def passing(self, piece: Ints, positions: Floats) -> tuple[Floats, Floats]:
        """The route time and unsigned speed at which each `piece` is nearest to its position.

        At constant acceleration the squared speed is linear in position, and the mean speed is the mean of
        the speeds at the two ends.
        """
        origin = self.origin[piece]
        travel = self.target[piece] - origin
        share = np.clip((positions - origin) / np.where(travel == 0, np.inf, travel), 0.0, 1.0)
        first = abs(self.speed[piece])
        last = abs(self.final_speed[piece])
        speed = np.sqrt(first * first * (1 - share) + last * last * share)
        time_share = share * (first + last) / np.maximum(first + speed, _TINY_SPEED)
        return self.start[piece] + self.duration[piece] * time_share, speed

    def _cut_at_turns(self) -> Pieces:
        turning = np.flatnonzero(self.speed * self.final_speed < -RELATIVE * self.speed**2)
        if not len(turning):
            return self
        speed = self.speed[turning]
        elapsed = self.duration[turning] * speed / (speed - self.final_speed[turning])
        turning_point = self.origin[turning] + speed * elapsed / 2
        return self._cut(turning, elapsed, turning_point, np.zeros(len(turning)))

    def _cut_at_docks(self, routes: Routes) -> Pieces:
        """Begin a piece wherever a stay in a dock begins or ends, and mark the pieces within each stay."""
        stays = [(route, stay) for route, own in sorted(routes.docked.items()) for stay in own]
        if not stays:
            return self
        # Complex numbers order by real part first, so these sort by route and then by time.
        edges = np.array([complex(route, time) for route, stay in stays for time in (stay.start, stay.end)])
        cuts = np.unique(edges)
        piece = np.searchsorted(self.route + 1j * self.start, cuts, side="right") - 1
        elapsed = cuts.imag - self.start[piece]
        inside = (elapsed > 0) & (elapsed < self.duration[piece])
        piece = piece[inside]
        elapsed = elapsed[inside]
        gain = self.final_speed[piece] - self.speed[piece]
        speeds = self.speed[piece] + gain * elapsed / self.duration[piece]
        positions = self.origin[piece] + (self.speed[piece] + speeds) / 2 * elapsed
        pieces = self._cut(piece, elapsed, positions, speeds)
        middles = pieces.start + pieces.duration / 2
        edges_passed = np.searchsorted(edges, pieces.route + 1j * middles, side="right")
        pieces.docked[:] = edges_passed % 2 == 1
        return pieces

    def _cut(self, piece: Ints, elapsed: Floats, positions: Floats, speeds: Floats) -> Pieces:
        """Cut each `piece`, in order, so long after its start, where it has that position and speed."""
        after = piece + 1
        before_cut = piece + np.arange(len(piece))
        begins = np.insert(np.zeros(len(self)), after, elapsed)
        ends = np.insert(self.duration, after, self.duration[piece])
        ends[before_cut] = elapsed
        target = np.insert(self.target, after, self.target[piece])
        target[before_cut] = positions
        return Pieces(
            route=np.insert(self.route, after, self.route[piece]),
            start=np.insert(self.start, after, self.start[piece] + elapsed),
            duration=ends - begins,
            origin=np.insert(self.origin, after, positions),
            target=target,
            speed=np.insert(self.speed, after, speeds),
            docked=np.insert(self.docked, after, self.docked[piece]),
        )
