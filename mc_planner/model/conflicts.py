"""Where a track comes near itself: crossings, hairpins, sharp corners and parallel legs.

Two vehicles are a point (s, t) in the plane of their positions. For one pair of straight segments, the points
at which they are too near on the ground fill an ellipse, cut by the segments' ends and by `spacing`. That
region is convex, so its extremes lie on a few straight lines, and each line is a quadratic to solve.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints

_DISTANCE_ROUNDING = 1e-9
"""Vehicles that are short of a distance by this share of it keep it."""
_SLIVER = 1e-7
"""Metres by which a line may miss a region, or two regions each other, through rounding."""


class Conflict(NamedTuple):
    """Two spans of track. A vehicle in one may be too near on the ground to a vehicle in the other."""

    first: tuple[float, float]
    second: tuple[float, float]
    """It ends after `first` does. Round a sharp corner the two may overlap."""
    apart: tuple[float, float]
    """The least and the most by which the second's position exceeds the first's while they are too near."""


class _SegmentPairs(NamedTuple):
    """A row for each pair. With s and t measured along each segment, the gap is `offset + s u - t v`."""

    offset: Floats
    u: Floats
    v: Floats
    s_length: Floats
    t_length: Floats
    least_lead: Floats
    most_lead: Floats
    """The range of t - s in which the two keep their spacing."""


def find_conflicts(
    points: Floats, stations: Floats, clearance: float, leads: tuple[float, float], *, merged: bool
) -> list[Conflict]:
    """Where two positions are within `clearance` on the ground, though their difference is in `leads`."""
    first, second = _near_segments(points, stations, clearance, leads)
    directions = np.diff(points, axis=0) / np.diff(stations)[:, None]
    head_start = stations[second] - stations[first]
    pairs = _SegmentPairs(
        offset=points[first] - points[second],
        u=directions[first],
        v=directions[second],
        s_length=np.diff(stations)[first],
        t_length=np.diff(stations)[second],
        least_lead=leads[0] - head_start,
        most_lead=leads[1] - head_start,
    )
    lows, highs = _extremes(pairs, clearance * (1 - _DISTANCE_ROUNDING) - 2 * _SLIVER)
    found = np.isfinite(lows[:, 0])
    origins = np.column_stack([stations[first], stations[second], head_start])
    lows = (lows + origins)[found]
    highs = (highs + origins)[found]
    if merged:
        lows, highs = _merge(first[found], second[found], lows, highs)
    rows = zip(lows.tolist(), highs.tolist(), strict=True)
    return sorted(Conflict(*zip(low, high, strict=True)) for low, high in rows)


def _near_segments(
    points: Floats, stations: Floats, clearance: float, leads: tuple[float, float]
) -> tuple[Ints, Ints]:
    """The pairs of segments that may conflict, found by halving runs of segments whose boxes are near."""
    count = len(points) - 1
    low_corners = np.minimum(points[:-1], points[1:])
    high_corners = np.maximum(points[:-1], points[1:])
    first = second = np.zeros(1, dtype=np.int64)
    for level in reversed(range((count - 1).bit_length())):
        starts = np.arange(0, count, 1 << level)
        first = np.add.outer(2 * first, [0, 0, 1, 1]).ravel()
        second = np.add.outer(2 * second, [0, 1, 0, 1]).ravel()
        real = (first <= second) & (second < len(starts))
        first, second = first[real], second[real]

        lows = np.minimum.reduceat(low_corners, starts)
        highs = np.maximum.reduceat(high_corners, starts)
        between_boxes = np.maximum(lows[first] - highs[second], lows[second] - highs[first])
        near = np.hypot(*np.maximum(between_boxes, 0.0).T) < clearance
        edges = np.append(stations[starts], stations[-1])
        near &= edges[second + 1] - edges[first] >= leads[0]
        near &= edges[second] - edges[first + 1] <= leads[1]
        first, second = first[near], second[near]
    return first[first < second], second[first < second]


def _extremes(pairs: _SegmentPairs, clearance: float) -> tuple[Floats, Floats]:
    """For each pair, the least and the most s, t and t - s of its region; infinite where it has none."""
    limits = [  # each is a s + b t <= c
        (-1.0, 0.0, 0.0),
        (0.0, -1.0, 0.0),
        (1.0, 0.0, pairs.s_length),
        (0.0, 1.0, pairs.t_length),
        (1.0, -1.0, -pairs.least_lead),
        (-1.0, 1.0, pairs.most_lead),
    ]
    # An ellipse is furthest along s, t or t - s where the gap is square to one of these.
    axes = [
        (_dot(pairs.u, square_to), -_dot(pairs.v, square_to), -_dot(pairs.offset, square_to))
        for square_to in (pairs.u, pairs.v, pairs.u - pairs.v)
    ]
    lows = np.full((len(pairs.u), 3), np.inf)
    highs = -lows
    for line in (*limits, *axes):
        for s, t in _ends_on_line(pairs, line, limits, clearance):
            values = np.column_stack([s, t, t - s])
            lows = np.fmin(lows, values)
            highs = np.fmax(highs, values)
    return lows, highs


def _ends_on_line(pairs: _SegmentPairs, line: tuple, limits: list, clearance: float) -> list[tuple]:
    """The s and t at which the line a s + b t = c enters and leaves each region; NaN where it misses."""
    a, b, c, _ = np.broadcast_arrays(*line, pairs.s_length)
    with np.errstate(divide="ignore", invalid="ignore"):
        norm = np.hypot(a, b)
        s_start, t_start = a * c / norm**2, b * c / norm**2
        s_step, t_step = -b / norm, a / norm

        gap = pairs.offset + s_start[:, None] * pairs.u - t_start[:, None] * pairs.v
        drift = s_step[:, None] * pairs.u - t_step[:, None] * pairs.v
        rate = np.maximum(_dot(drift, drift), _DISTANCE_ROUNDING**2)
        closest = -_dot(gap, drift) / rate
        miss = gap + closest[:, None] * drift
        half_width = np.sqrt((clearance**2 - _dot(miss, miss)) / rate)
        enters, leaves = closest - half_width, closest + half_width

        for s_weight, t_weight, most in limits:
            room = most + _SLIVER - s_weight * s_start - t_weight * t_start
            slope = s_weight * s_step + t_weight * t_step
            enters = np.where(slope < 0, np.maximum(enters, room / slope), enters)
            leaves = np.where(slope > 0, np.minimum(leaves, room / slope), leaves)
            leaves = np.where((slope == 0) & (room < 0), np.nan, leaves)
    ends = np.where(enters <= leaves, [enters, leaves], np.nan)
    return [(s_start + end * s_step, t_start + end * t_step) for end in ends]


def _merge(first: Ints, second: Ints, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """Join the regions of neighbouring pairs of segments where they touch."""
    rows = {pair: row for row, pair in enumerate(zip(first.tolist(), second.tolist(), strict=True))}
    merged_lows, merged_highs = [], []
    while rows:
        members = [rows.popitem()]
        for (one, other), row in members:  # the list grows as neighbours are found
            for pair in [(one + i, other + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]:
                if pair not in rows:
                    continue
                between = np.maximum(lows[row] - highs[rows[pair]], lows[rows[pair]] - highs[row])
                if between.max() <= _SLIVER:
                    members.append((pair, rows.pop(pair)))
        group = [row for _, row in members]
        merged_lows.append(lows[group].min(axis=0))
        merged_highs.append(highs[group].max(axis=0))
    return np.reshape(merged_lows, (-1, 3)), np.reshape(merged_highs, (-1, 3))


def _dot(first: Floats, second: Floats) -> Floats:
    return (first * second).sum(axis=1)
