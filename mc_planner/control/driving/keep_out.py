"""The stretches of track that others must keep out of, while one vehicle holds a piece of it."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import NamedTuple

from ...model import Scenario, Track
from ..sensing.ledger import Span

_PARALLEL = 1e-12
"""Lines that turn from each other by less than this sine never meet."""
_TOUCHING = 1e-6
"""Metres between two spans that are one but for rounding."""


class _Straight(NamedTuple):
    """Part of one segment of the track. Points are complex numbers, x + iy."""

    low: float
    high: float
    start: complex
    direction: complex


class KeepOut:
    """A piece of ground keeps others `spacing` away along the track, and `clearance` away on the ground.

    The second casts shadows on other parts of the track, at crossings, hairpins and parallel legs.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._track = track = scenario.track
        self._spacing = scenario.vehicles.least_spacing
        self._clearance = scenario.vehicles.ground_clearance
        self._stations: list[float] = track.stations.tolist()
        self._pairs: dict[int, list[tuple[_Straight, _Straight]]] = defaultdict(list)
        for conflict in track.conflicts(self._clearance, self._spacing, merged=False):
            first = self._straight(track, conflict.first)
            second = self._straight(track, conflict.second)
            self._pairs[self._segment_of(conflict.first)].append((first, second))
            self._pairs[self._segment_of(conflict.second)].append((second, first))
        self._segments = sorted(self._pairs)
        self.zones = _merged([(held.low, held.high) for pairs in self._pairs.values() for held, _ in pairs])
        """The stretches of track that come within `clearance` of another."""

    def _segment_of(self, span: Span) -> int:
        index = bisect_right(self._stations, (span[0] + span[1]) / 2) - 1
        return min(max(index, 0), len(self._stations) - 2)

    def _straight(self, track: Track, span: Span) -> _Straight:
        heading = float(track.headings[self._segment_of(span)])
        direction = complex(math.cos(heading), math.sin(heading))
        return _Straight(*span, complex(*track.xy(span[0])), direction)

    def around(self, ground: Span, least_opening: float = _TOUCHING) -> list[Span]:
        """The spans that others must keep out of. The first holds `ground`, and the rest are shadows.

        Spans with no more than `least_opening` between them are one.
        """
        low, high = ground
        own = low - self._spacing, high + self._spacing
        shadows = self._shadows(low, high) if self._segments else []
        if not shadows:
            return [own]
        middle = (low + high) / 2
        spans = [own]
        for start, end in shadows:
            laps = self._track.whole_laps(middle - (start + end) / 2)
            spans.append((start + laps, end + laps))
        return sorted(_merged(spans, least_opening), key=lambda span: not span[0] <= middle <= span[1])

    def _shadows(self, low: float, high: float) -> list[Span]:
        track = self._track
        first_lap = track.lap_start(low)
        shadows = []
        for lap in track.lap_shifts(0, 1):
            start = low - first_lap - lap
            end = high - first_lap - lap
            if end < 0:
                break
            first = bisect_left(self._segments, bisect_left(self._stations, start) - 1)
            last = bisect_left(self._segments, bisect_right(self._stations, end))
            for segment in self._segments[first:last]:
                for held, other in self._pairs[segment]:
                    if start <= held.high and end >= held.low:
                        shadows += self._cast(held, max(start, held.low), min(end, held.high), other)
        return shadows

    def _cast(self, held: _Straight, low: float, high: float, other: _Straight) -> list[Span]:
        """The part of `other`, if any, that is within `clearance` of `held` between `low` and `high`."""
        # In this frame the held part runs along the real axis, from 0 to `length`.
        length = high - low
        start = (other.start - held.start) / held.direction - (low - held.low)
        direction = other.direction / held.direction
        radius = self._clearance
        along = _within_band(start.real, direction.real, 0.0, length)
        across = _within_band(start.imag, direction.imag, -radius, radius)
        parts = [
            _within_disc(start, direction, radius),
            _within_disc(start - length, direction, radius),
            (max(along[0], across[0]), min(along[1], across[1])),
        ]
        parts = [part for part in parts if part[0] < part[1]]
        enters = max(other.low + min((part[0] for part in parts), default=math.inf), other.low)
        leaves = min(other.low + max((part[1] for part in parts), default=-math.inf), other.high)
        return [(enters, leaves)] if enters < leaves else []


_NOWHERE = math.inf, -math.inf


def _within_disc(start: complex, direction: complex, radius: float) -> Span:
    """How far along a line it enters and leaves a disc round the origin."""
    seen_along = start / direction
    if abs(seen_along.imag) >= radius:
        return _NOWHERE
    half = math.sqrt(radius**2 - seen_along.imag**2)
    return -seen_along.real - half, -seen_along.real + half


def _within_band(start: float, slope: float, low: float, high: float) -> Span:
    """How far along a line one of its coordinates enters and leaves the range from `low` to `high`."""
    if abs(slope) < _PARALLEL:
        return (-math.inf, math.inf) if low < start < high else _NOWHERE
    first = (low - start) / slope
    second = (high - start) / slope
    return min(first, second), max(first, second)


def _merged(spans: list[Span], least_opening: float = _TOUCHING) -> list[Span]:
    merged: list[Span] = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1] + least_opening:
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    return merged
