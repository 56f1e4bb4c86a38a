"""A path as it is driven: corners rounded, with a speed limit that leaves room to brake."""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from ..model import Scenario

BRAKING = 0.9
"""The share of `max_accel` counted on when braking for something that the timetable did not foresee."""
_JUST_PAST = 1e-7
"""Metres that put a position on the next piece, whatever the rounding."""
_LEAST_ROOM = 1e-9
"""Metres. It keeps an infinite braking times no room from being a NaN."""


def stopping_speed(room: float, braking: float, reaction: float) -> float:
    """The top speed from which a vehicle stands within `room`, if it brakes `reaction` seconds from now."""
    if room <= 0:
        return 0.0
    if room == math.inf:
        return math.inf
    return 2 * room / (reaction + math.sqrt(reaction**2 + 2 * room / braking))


def stopping_distance(speed: float, braking: float, reaction: float) -> float:
    """The inverse of `stopping_speed`."""
    return speed * reaction + speed**2 / (2 * braking)


class PathPoint(NamedTuple):
    x: float
    y: float
    heading: float
    ground: float
    """Metres driven for each metre of position. An arc is shorter than the corner that it cuts."""
    bend: float
    """Radians turned for each metre of position."""


class RoundedPath:
    """Straights and arcs, still measured by position along the track."""

    def __init__(self, scenario: Scenario) -> None:
        self.track = track = scenario.track
        self._fold = track.fold
        self._starts: list[float] = []
        self._pieces: list[PathPoint] = []
        turns, extents = (values.tolist() for values in track.corners)
        stations = track.stations.tolist()
        headings = track.headings.tolist()
        for index, (x, y) in enumerate(track.points.tolist()):
            turn = turns[index]
            extent = extents[index]
            if extent:
                ground = turn / 2 / math.tan(turn / 2) if turn else 1.0
                arc = PathPoint(x, y, headings[index - 1], ground, turn / 2 / extent)
                self._add(stations[index], arc, -extent)
            if index < len(headings):
                self._add(stations[index], PathPoint(x, y, headings[index], 1.0, 0.0), extent)

        edges, limits = scenario.speed_limits
        self._edges: list[float] = edges.tolist()
        self._limits: list[float] = limits.tolist()
        self._twice_braking = 2 * BRAKING * scenario.vehicles.max_accel
        widths = np.diff(edges).tolist()
        laps = len(track.lap_shifts(0, 1))
        self._forward_exits = self._exit_speeds(widths, self._limits, laps)
        self._backward_exits = self._exit_speeds(widths[::-1], self._limits[::-1], laps)[::-1]

    def _add(self, station: float, vertex: PathPoint, distance: float) -> None:
        """Add a piece that starts `distance` from a vertex, along its heading."""
        x = vertex.x + distance * math.cos(vertex.heading)
        y = vertex.y + distance * math.sin(vertex.heading)
        self._starts.append(station + distance)
        self._pieces.append(PathPoint(x, y, vertex.heading, vertex.ground, vertex.bend))

    def _exit_speeds(self, widths: list[float], limits: list[float], laps: int) -> list[float]:
        """For each span with one limit, the top speed at its end from which every later limit can be met."""
        exits = [math.inf] * len(limits)
        speed = math.inf
        for _ in range(laps):
            for index in reversed(range(len(limits))):
                exits[index] = speed
                speed = min(limits[index], math.sqrt(speed**2 + self._twice_braking * widths[index]))
        return exits

    def at(self, position: float) -> PathPoint:
        position = self._fold(position)
        index = bisect_right(self._starts, position, 1) - 1
        x, y, heading, ground, bend = self._pieces[index]
        run = position - self._starts[index]
        if not bend:
            return PathPoint(x + run * math.cos(heading), y + run * math.sin(heading), heading, ground, bend)
        half_turn = bend * run / 2
        chord = ground * run * (math.sin(half_turn) / half_turn if half_turn else 1.0)
        x += chord * math.cos(heading + half_turn)
        y += chord * math.sin(heading + half_turn)
        return PathPoint(x, y, heading + 2 * half_turn, ground, bend)

    def is_straight(self, position: float, run: float) -> bool:
        """Whether a signed `run` from `position` stays on one straight."""
        position = self._fold(position)
        following = bisect_right(self._starts, position)
        end = self._starts[following] if following < len(self._starts) else self.track.length
        is_within = following > 0 and self._starts[following - 1] <= position + run <= end
        return is_within and not self._pieces[following - 1].bend

    def within_piece(self, position: float, step: float) -> float:
        """`step`, cut short just past the end of the straight or arc that `position` is on."""
        position = self._fold(position)
        following = bisect_right(self._starts, position)
        if step > 0 and following < len(self._starts):
            return min(step, self._starts[following] - position + _JUST_PAST)
        if step <= 0 and following > 1:
            return max(step, self._starts[following - 1] - position - _JUST_PAST)
        return step

    def limit_at(self, position: float) -> float:
        """The speed limit at `position` itself, whatever follows."""
        return self._limits[self._limit_index(self._fold(position))]

    def _limit_index(self, position: float) -> int:
        return bisect_right(self._edges, position, 1, len(self._limits)) - 1

    def speed_limit(self, position: float, forward: bool, dt: float) -> float:
        """The top speed for a step of `dt` from `position`."""
        if len(self._limits) == 1:
            return self._limits[0]
        position = self._fold(position)
        index = self._limit_index(position)
        if forward:
            room = self._edges[index + 1] - position
            exit_speed = self._forward_exits[index]
        else:
            room = position - self._edges[index]
            exit_speed = self._backward_exits[index]
        room = max(room, _LEAST_ROOM)
        braking_in_time = math.sqrt(exit_speed**2 + self._twice_braking * room)
        return min(self._limits[index], braking_in_time, exit_speed + room / dt)
