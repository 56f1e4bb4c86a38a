"""Where along the track a vehicle is."""

from __future__ import annotations

import math
from bisect import bisect_right

import numpy as np

from ...model import Track
from .pose import Pose
from .twist import with_believable_twist

_ASTRAY = 0.35
"""A vehicle that stays this many metres off for a second, or jumps there, is looked for on all the track."""
_HEADING_WEIGHT = 0.25**2 / 2
"""Facing the wrong way counts as 25 cm off, which tells apart the legs of a track that doubles back."""


class Segments:
    """A track's segments as plain numbers, which are far quicker than arrays for one pose at a time."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self.starts: list[float] = track.stations[:-1].tolist()
        columns = [*track.points[:-1].T, np.cos(track.headings), np.sin(track.headings)]
        self.rows: list[list[float]] = np.column_stack([*columns, np.diff(track.stations)]).tolist()


class Tracker:
    """Projects each pose near the last one, so that it keeps its branch where the track crosses itself."""

    def __init__(self, segments: Segments, pose: Pose) -> None:
        self._segments = segments
        self._facing = 0.0
        self._found = pose.time
        self.pose = pose._replace(speed=0.0, turn_rate=0.0)
        self.has_twist = False
        """Whether its poses carry speeds. Some sources leave them at zero."""
        self.position, self.offset, self.velocity = 0.0, 0.0, 0.0
        """Along the track, counting laps; the distance from the track; the speed along it."""
        self.position = self._search(pose)[0]
        self.update(pose)

    def update(self, pose: Pose) -> None:
        last, before = self.pose, self.position
        self.pose = pose = with_believable_twist(pose, last, math.inf, math.inf)
        window = 0.3 + 2 * (abs(pose.x - last.x) + abs(pose.y - last.y) + min(self.offset, 1.0))
        aligned = self._project(pose, window)
        if self.offset <= _ASTRAY:
            self._found = pose.time
        elif pose.time - self._found >= 1 or window > 5:
            self._found, (position, distance) = pose.time, self._search(pose)
            if distance < self.offset - _ASTRAY / 2:
                self.position, self._facing = position, 0.0
                aligned = self._project(pose, 0.3)
        if abs(aligned) > 0.9:
            self._facing = math.copysign(1.0, aligned)
        if pose.speed:
            self.has_twist = True
        if self.has_twist:
            self.velocity = pose.speed * aligned
        elif (dt := pose.time - last.time) > 0:
            self.velocity += (self.position - before - self.velocity * dt) / (dt + 0.25)

    def _project(self, pose: Pose, window: float) -> float:
        """Move to the nearest point within `window`; return the cosine of the angle to the track there."""
        starts, rows, track = self._segments.starts, self._segments.rows, self._segments.track
        length, count, before = track.length, len(starts), self.position
        if track.ring:
            window = min(window, length / 2)
            lap = math.floor((before - window) / length) * length
        else:
            lap = 0.0
        index = max(bisect_right(starts, before - window - lap) - 1, 0)
        nose_x, nose_y = math.cos(pose.yaw), math.sin(pose.yaw)
        least, nearest, aligned = math.inf, math.inf, 0.0
        while (start := starts[index] + lap) <= before + window:
            x, y, cos, sin, span = rows[index]
            dx, dy = pose.x - x, pose.y - y
            along = dx * cos + dy * sin
            foot = 0.0 if along < 0 else span if along > span else along
            square = (along - foot) ** 2 + (dy * cos - dx * sin) ** 2
            cosine = nose_x * cos + nose_y * sin
            if (cost := square - _HEADING_WEIGHT * self._facing * cosine) < least:
                least, aligned, self.position = cost, cosine, start + foot
            if square < nearest:
                nearest = square
            index += 1
            if index == count:
                if not track.ring:
                    break
                index, lap = 0, lap + length
        self.offset = nearest**0.5
        return aligned

    def _search(self, pose: Pose) -> tuple[float, float]:
        """The nearest position on all the track, and how far it is. Lying across a branch counts as off."""
        track = self._segments.track
        positions, distances = track.feet(pose.x, pose.y)
        distances += 0.3 * abs(np.sin(pose.yaw - track.headings))
        best = np.argmin(distances)
        return self.position + track.between(self.position, float(positions[best])), float(distances[best])
