"""The line or ring that vehicles drive along."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, frozen
from .conflicts import Conflict, find_conflicts
from .errors import InputError

CORNER_CUT = 0.05
"""How far inside a vertex, in metres, a vehicle may pass as it rounds the corner."""

Positions = TypeVar("Positions", float, Floats)
"""One position or many. Plain numbers stay plain, which is far quicker for one at a time."""


@dataclass(frozen=True, eq=False)
class Track:
    """A polyline in metres. Build one with `line`, `circle` or `through`.

    A position is a distance along the track from its first point. On a ring the last point repeats the first,
    and positions a whole number of laps apart are the same place.
    """

    ring: bool
    points: Floats
    stations: Floats
    """The position of each point."""
    origin: tuple[float, float] | None = None
    """Longitude and latitude of x = y = 0, where the track came in degrees."""
    parent: tuple[Track, float] | None = None
    """For a section: the track it was cut from, and where on that track it begins."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", frozen(self.points))
        object.__setattr__(self, "stations", frozen(self.stations))

    @classmethod
    def line(cls, length: float) -> Track:
        """A straight line along +x from the origin."""
        _check_length(length)
        return cls(False, np.array([[0.0, 0.0], [length, 0.0]]), np.array([0.0, length]))

    @classmethod
    def circle(cls, length: float) -> Track:
        """A circle round the origin, anticlockwise from (R, 0), true to a millimetre up to R = 80 km."""
        _check_length(length)
        radius = length / math.tau
        sides = 4 * int(min(max(math.pi * math.sqrt(radius / 0.002) / 4 + 1, 90), 5000))
        angles = np.linspace(0.0, math.tau, sides + 1)
        points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        points[-1] = points[0]
        return cls(True, points, np.linspace(0.0, length, sides + 1))

    @classmethod
    def through(
        cls, points: ArrayLike, *, ring: bool | None = None, origin: tuple[float, float] | None = None
    ) -> Track:
        """A track through `points`. Repeated points are dropped; with `ring` left out, closed means ring."""
        xy = np.array(points, dtype=float)
        if xy.ndim != 2 or xy.shape[1] != 2 or not len(xy) or not np.isfinite(xy).all():
            raise InputError("track points must be pairs of finite numbers")
        if ring is None:
            ring = len(xy) > 2 and math.dist(xy[0], xy[-1]) <= 1e-6
        if ring:
            xy = np.vstack([xy, xy[:1]])
        steps = np.hypot(*np.diff(xy, axis=0).T)
        xy = xy[np.append(True, steps > 1e-12 * steps.sum())]
        if len(xy) < (4 if ring else 2):
            raise InputError(
                "a ring needs three distinct points" if ring else "a line needs two distinct points"
            )
        if ring:
            xy[-1] = xy[0]
        stations = np.append(0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
        _check_length(stations[-1])
        return cls(ring, xy, stations, origin)

    @property
    def shape(self) -> str:
        return "ring" if self.ring else "line"

    @cached_property
    def length(self) -> float:
        return float(self.stations[-1])

    @cached_property
    def headings(self) -> Floats:
        """The direction of each segment, in radians from +x."""
        dx, dy = np.diff(self.points, axis=0).T
        return frozen(np.arctan2(dy, dx))

    def same_as(self, other: Track) -> bool:
        return self.ring == other.ring and np.array_equal(self.points, other.points)

    def wrap(self, positions: ArrayLike) -> Floats:
        """Bring positions into [0, length]: whole laps off on a ring, clipped on a line."""
        s = np.asarray(positions, dtype=float)
        return s % self.length if self.ring else np.clip(s, 0.0, self.length)

    def fold(self, positions: Positions) -> Positions:
        """The same places with whole laps taken off. Unlike `wrap`, it leaves a line's positions alone."""
        return positions % self.length if self.ring else positions

    def split_laps(self, positions: Positions) -> tuple[Positions, Positions]:
        """How many whole laps lie before each position, and the rest. A line has no laps."""
        return divmod(positions, self.length) if self.ring else (positions * 0.0, positions)

    def lap_start(self, positions: Positions) -> Positions:
        """The position at which each one's lap begins."""
        return positions // self.length * self.length if self.ring else positions * 0.0

    def whole_laps(self, distances: Positions) -> Positions:
        """The whole number of laps nearest to each signed distance, in metres."""
        return self.lap_start(distances + self.length / 2)

    def same_place_near(self, positions: Positions, near: Positions | float) -> Positions:
        """The same places, moved by whole laps to lie as near as they can to `near`."""
        return positions + self.whole_laps(near - positions)

    def ahead(self, start: Positions | float, end: Positions) -> Positions:
        """How far forwards it is from `start` to `end`. Only on a line can that be negative."""
        return self.fold(end - start)

    def lap_shifts(self, before: int = 1, after: int = 1) -> list[float]:
        """What to add to a position to name its place in so many laps before, its own, and so many after."""
        return [lap * self.length for lap in range(-before, after + 1)] if self.ring else [0.0]

    def gaps(self, positions: Floats) -> Floats:
        """From each of the sorted `positions` to the next; from the last of a line, infinite."""
        after_last = positions[0] + self.length if self.ring else math.inf
        return np.diff(positions, append=after_last)

    def holds(self, position: float) -> bool:
        """Whether there is track at `position`."""
        return self.ring or 0 <= position <= self.length

    def between(self, start: float, end: float) -> float:
        """The signed distance along the track from `start` to `end`; on a ring, the shorter way."""
        return math.remainder(end - start, self.length) if self.ring else end - start

    def distance(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """The distances along the track between positions; on a ring, the shorter way."""
        apart: Floats = abs(np.subtract(first, second, dtype=np.float64))
        return np.minimum(apart % self.length, -apart % self.length) if self.ring else apart

    def xy(self, positions: ArrayLike) -> Floats:
        """The points at `positions`, with x and y along a new last axis."""
        s = self.wrap(positions)
        return np.stack([np.interp(s, self.stations, axis) for axis in self.points.T], axis=-1)

    def point(self, position: float) -> complex:
        """The point at one position, as x + iy. It is far quicker than `xy` for one at a time."""
        stations, segments = self._segments
        position = self.fold(position)
        station, start, direction = segments[bisect_right(stations, position)]
        return start + (position - station) * direction

    @cached_property
    def _segments(self) -> tuple[list[float], list[tuple[float, complex, complex]]]:
        """The stations, and what lies before each and after the last. Beyond the ends nothing moves."""
        points = self.points[:, 0] + 1j * self.points[:, 1]
        directions = np.append(np.diff(points) / np.diff(self.stations), 0.0)
        segments = list(zip(self.stations.tolist(), points.tolist(), directions.tolist(), strict=True))
        return self.stations.tolist(), [(0.0, complex(points[0]), 0j), *segments]

    def heading(self, positions: ArrayLike) -> Floats:
        """The direction of the segment under each position."""
        return self.headings[np.searchsorted(self.stations[1:-1], self.wrap(positions), side="right")]

    def feet(self, x: float, y: float) -> tuple[Floats, Floats]:
        """For each segment, the position on it nearest to a point, and the distance from there."""
        along = np.diff(self.points, axis=0)
        to_point = np.array([x, y]) - self.points[:-1]
        share = np.clip((to_point * along).sum(axis=1) / (along**2).sum(axis=1), 0.0, 1.0)
        distances = np.hypot(*(to_point - share[:, None] * along).T)
        return self.stations[:-1] + share * np.diff(self.stations), distances

    @cached_property
    def corners(self) -> tuple[Floats, Floats]:
        """For each point: the angle turned there, and how far before and after it the turn extends.

        A vehicle rounds a vertex on a circular arc that passes at most `CORNER_CUT` inside it and takes at
        most half of either segment. At a hairpin the arc shrinks to a turn on the spot.
        """
        headings, lengths = self.headings, np.diff(self.stations)
        turns = np.diff(np.concatenate([headings[-1:], headings, headings[:1]]))
        turns = (turns + math.pi) % math.tau - math.pi
        room = np.minimum(np.append(lengths[-1], lengths), np.append(lengths, lengths[0])) / 2
        if not self.ring:
            turns[[0, -1]] = room[[0, -1]] = 0.0
        return frozen(turns), frozen(np.minimum(room, CORNER_CUT / np.maximum(np.tan(abs(turns) / 4), 1e-12)))

    def distance_from(self, x: float, y: float, span: tuple[float, float]) -> float:
        """On the ground, from a point to the nearest place between two positions."""
        low, high = span if self.ring else self.wrap(span).tolist()
        inner = self.same_place_near(self.stations, (low + high) / 2)
        positions = np.sort(np.append(inner[(inner > low) & (inner < high)], [low, high]))
        points = self.xy(positions) @ np.array([1.0, 1j]) - complex(x, y)
        steps = np.diff(points)
        shares = -(points[:-1] * steps.conj()).real / np.maximum(abs(steps) ** 2, 1e-300)
        return float(abs(points[:-1] + np.clip(shares, 0.0, 1.0) * steps).min())

    def nearest_corner(self, position: float) -> tuple[float, float]:
        """The signed distance along the track to the nearest point, and the angle turned there."""
        distances = self.stations - self.wrap(position)
        nearest = np.argmin(abs(distances))
        turns, _ = self.corners
        return float(distances[nearest]), float(turns[nearest])

    @cached_property
    def curvature(self) -> tuple[Floats, Floats]:
        """Edges from 0 to `length`, and the radians turned for each metre between one edge and the next."""
        if self.parent is not None:
            track, start = self.parent
            edges, values = track.curvature
            edges = np.concatenate([edges[:-1], edges + track.length]) - start
            values = np.tile(values, 2)
        else:
            turns, extents = self.corners
            edges = np.maximum.accumulate(np.add(self.stations[:, None], np.outer(extents, [-1, 1])).ravel())
            values = np.zeros(len(edges) - 1)
            values[::2] = abs(turns) / np.maximum(2 * extents, 1e-300)
        edges = np.clip(edges, 0.0, self.length)
        wide = np.diff(edges) > 1e-13 * self.length
        return frozen(np.concatenate([[0.0], edges[:-1][wide][1:], [self.length]])), frozen(values[wide])

    def conflicts(self, clearance: float, spacing: float, *, merged: bool = True) -> list[Conflict]:
        """Where two vehicles can come within `clearance` on the ground though `spacing` apart on the track.

        Vehicles that keep `clearance` are at least as far apart on the track, so the greater of the two
        counts as the spacing. Each conflict is the tightest pair of spans round one connected region, cut
        at the start of a ring; with `merged` off, round its part on one pair of segments.
        """
        if not clearance:
            return []
        key = clearance, spacing, merged
        if key not in self._conflicts:
            least = max(spacing, clearance)
            most = self.length - least if self.ring else self.length
            found = find_conflicts(self.points, self.stations, clearance, (least, most), merged=merged)
            self._conflicts[key] = found
        return self._conflicts[key]

    @cached_property
    def _conflicts(self) -> dict[tuple[float, float, bool], list[Conflict]]:
        return {}

    def section(self, start: float, end: float) -> Track:
        """The span of track from `start` to `end` as a line. On a ring `end` may lie in the next lap."""
        if self.ring:
            start, end = start % self.length, start % self.length + (end - start)
        inner = np.append(self.stations, self.stations[1:] + self.length) if self.ring else self.stations
        stations = np.concatenate([[start], inner[(inner > start) & (inner < end)], [end]])
        return Track(False, self.xy(stations), stations - start, self.origin, (self, start))


def _check_length(length: float) -> None:
    if not 0 < length < math.inf:
        raise InputError(f"the track's length must be a finite number above 0, not {length}")
