"""The track as it is driven: corners rounded, with a speed limit that leaves room to brake."""

from __future__ import annotations

import math
from bisect import bisect_right

import numpy as np

from ..model import Scenario

BRAKING = 0.9
"""The share of `max_accel` counted on when braking for something that the timetable did not foresee."""


class Path:
    """Straights and arcs, still measured by position along the track."""

    def __init__(self, scenario: Scenario) -> None:
        track = scenario.track
        self._length, self._ring = track.length, track.ring
        self._starts: list[float] = []
        self._pieces: list[tuple[float, float, float, float, float]] = []
        turns, extents = (values.tolist() for values in track.corners)
        stations, headings = track.stations.tolist(), track.headings.tolist()
        for index, (x, y) in enumerate(track.points.tolist()):
            turn, extent, station = turns[index], extents[index], stations[index]
            if extent:
                before = headings[index - 1]
                ground = turn / 2 / math.tan(turn / 2) if turn else 1.0
                self._add(station, -extent, x, y, before, ground, turn / 2 / extent)
            if index < len(headings):
                self._add(station, extent, x, y, headings[index], 1.0, 0.0)

        edges, limits = scenario.speed_limits
        self._edges: list[float] = edges.tolist()
        self._limits: list[float] = limits.tolist()
        self._braking = 2 * BRAKING * scenario.vehicles.max_accel
        widths = np.diff(edges).tolist()
        self._exits = (
            self._exit_speeds(widths, self._limits),
            self._exit_speeds(widths[::-1], self._limits[::-1]),
        )

    def _add(self, at: float, by: float, x: float, y: float, yaw: float, ground: float, bend: float) -> None:
        self._starts.append(at + by)
        self._pieces.append((x + by * math.cos(yaw), y + by * math.sin(yaw), yaw, ground, bend))

    def _exit_speeds(self, widths: list[float], limits: list[float]) -> list[float]:
        """For each stretch, the top speed at its end from which every later limit can be met."""
        exits, speed = [math.inf] * len(limits), math.inf
        for index in [*reversed(range(len(limits)))] * (2 if self._ring else 1):
            exits[index] = speed
            speed = min(limits[index], math.sqrt(speed**2 + self._braking * widths[index]))
        return exits

    def at(self, position: float) -> tuple[float, float, float, float, float]:
        """x, y, heading, and for each metre of position the metres driven and the radians turned."""
        if self._ring:
            position %= self._length
        index = max(bisect_right(self._starts, position) - 1, 0)
        x, y, yaw, ground, bend = self._pieces[index]
        run = position - self._starts[index]
        half = bend * run / 2
        chord = ground * run * (math.sin(half) / half if half else 1.0)
        return (
            x + chord * math.cos(yaw + half),
            y + chord * math.sin(yaw + half),
            yaw + 2 * half,
            ground,
            bend,
        )

    def within_piece(self, position: float, step: float) -> float:
        """`step`, cut short just past the end of the straight or arc that `position` is on."""
        if self._ring:
            position %= self._length
        index = bisect_right(self._starts, position)
        if step > 0:
            return min(step, self._starts[index] - position + 1e-7) if index < len(self._starts) else step
        return max(step, self._starts[index - 1] - position - 1e-7) if index > 1 else step

    def speed_limit(self, position: float, forward: bool, dt: float) -> float:
        """The top speed for a step of `dt` from `position`."""
        if len(self._limits) == 1:
            return self._limits[0]
        if self._ring:
            position %= self._length
        index = min(max(bisect_right(self._edges, position) - 1, 0), len(self._limits) - 1)
        if forward:
            room, speed = self._edges[index + 1] - position, self._exits[0][index]
        else:
            room, speed = position - self._edges[index], self._exits[1][-1 - index]
        room = max(room, 1e-9)
        return min(self._limits[index], math.sqrt(speed**2 + self._braking * room), speed + room / dt)
