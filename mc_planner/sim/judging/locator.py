"""Where on the track a true pose lies."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_right

import numpy as np

from ...model import Track

_SEARCH_WINDOW = 0.35
"""Metres. Segments this near along the track are tried, and a pose this far off is looked for everywhere."""
_WRONG_WAY = 0.25
"""Facing the wrong way counts as so many metres off, which tells apart two legs that lie together."""
_BACKWARDS = 0.01
"""Facing backwards counts as so many metres off, where nothing is known of which way a vehicle faces."""
_ALIGNED_COSINE = 0.9
"""The cosine above which a vehicle faces along its segment."""
_UNMOVED = 1e-5
"""Metres and radians."""


class Locator:
    """Follows one vehicle, so that it keeps its branch where the track crosses or retraces itself."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self._starts: list[float] = track.stations[:-1].tolist()
        columns = [*track.points[:-1].T, np.cos(track.headings), np.sin(track.headings)]
        self._segments: list[list[float]] = np.column_stack([*columns, np.diff(track.stations)]).tolist()
        self._facing = self._yaw = 0.0
        self._index = 0
        self._last = self._searched = (math.inf, math.inf)
        self.position = 0.0
        """Along the track, counting laps."""
        self.offset = math.inf
        """The distance from the track."""
        self.alignment = 1.0
        """The cosine of the angle between the vehicle's nose and the track."""

    def update(self, x: float, y: float, yaw: float) -> None:
        moved = math.dist((x, y), self._last)
        if moved + abs(yaw - self._yaw) < _UNMOVED:
            return
        self._last = x, y
        self._yaw = yaw
        if self._is_turning_round(yaw):
            self._facing = -self._facing
        if moved < math.inf:
            self._project(x, y, yaw, min(_SEARCH_WINDOW + 2 * moved, self.track.length / 2))
        if self.offset > _SEARCH_WINDOW and math.dist((x, y), self._searched) > _SEARCH_WINDOW / 4:
            self._search(x, y, yaw)
        if abs(self.alignment) > _ALIGNED_COSINE:
            self._facing = math.copysign(1.0, self.alignment)

    def move_to(self, position: float, x: float, y: float) -> None:
        """The vehicle is known to have driven along the track to `position`, which is at x, y."""
        self.position = position
        self.offset = 0.0
        self._last = x, y

    def _is_turning_round(self, yaw: float) -> bool:
        """Whether the nose has swung past a right angle, and against the nearer corner of its segment."""
        _, _, cos, sin, length = self._segments[self._index]
        nose = self._facing * cmath.rect(1.0, yaw) / complex(cos, sin)
        if not -_ALIGNED_COSINE < nose.real < 0:
            return False
        middle = self.track.same_place_near(self._starts[self._index] + length / 2, self.position)
        ahead, turn = self.track.nearest_corner((self.position + middle) / 2)
        return nose.imag * turn * ahead < 0

    def _project(self, x: float, y: float, yaw: float, window: float) -> None:
        """Move to the nearest point within `window` along the track."""
        track = self.track
        first = self.position - window
        last = self.position + window
        lap = track.lap_start(first)
        index = max(bisect_right(self._starts, first - lap) - 1, 0)
        nose_x = math.cos(yaw)
        nose_y = math.sin(yaw)
        least_cost = self.offset = math.inf
        while (start := self._starts[index] + lap) <= last:
            from_x, from_y, cos, sin, length = self._segments[index]
            along = min(max((x - from_x) * cos + (y - from_y) * sin, 0.0), length)
            offset = math.hypot(x - from_x - along * cos, y - from_y - along * sin)
            alignment = nose_x * cos + nose_y * sin
            cost = offset**2 - _WRONG_WAY**2 / 2 * self._facing * alignment
            if cost < least_cost:
                least_cost = cost
                self.position = start + along
                self.alignment = alignment
                self._index = index
            if offset < self.offset:
                self.offset = offset
            index += 1
            if index == len(self._starts):
                if not track.ring:
                    break
                index = 0
                lap += track.length

    def _search(self, x: float, y: float, yaw: float) -> None:
        """Move to the nearest point of all the track, if clearly nearer. Lying across it counts as off."""
        self._searched = x, y
        positions, distances = self.track.feet(x, y)
        angles = yaw - self.track.headings
        costs = distances + _WRONG_WAY * abs(np.sin(angles))
        costs += _BACKWARDS * (np.cos(angles) < 0)
        best = int(np.argmin(costs))
        if costs[best] < self.offset - _SEARCH_WINDOW / 2:
            self.position = self.track.same_place_near(float(positions[best]), self.position)
            self._facing = math.copysign(1.0, math.cos(angles[best]))
            self._project(x, y, yaw, _SEARCH_WINDOW)
