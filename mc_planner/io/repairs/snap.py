"""The nearest place on a track to each of many points."""

from __future__ import annotations

import numpy as np

from ...model import Track
from ...model.arrays import Floats, Ints

_PAIRS_AT_ONCE = 500_000
"""Pairs of a point and a segment measured at once."""


def snap(track: Track, points: Floats, within: float) -> tuple[Floats, Floats]:
    """Each point's position along the track and its distance from it, exact up to `within`.

    Further off, the distance is only known to be greater. The track is cut into short pieces whose middles
    go into a k-d tree. A piece is at most half its length nearer than its middle, so the search widens
    until the last middle found is that much further than the best segment.
    """
    count = len(track.points) - 1
    if count * len(points) <= _PAIRS_AT_ONCE:
        return _nearest(track, points, np.broadcast_to(np.arange(count), (len(points), count)))
    from scipy.spatial import cKDTree

    middles, owners, piece = short_pieces(track.points[:-1], track.points[1:])
    tree = cKDTree(middles)
    positions, offsets = np.zeros(len(points)), np.zeros(len(points))
    open_rows, neighbours = np.arange(len(points)), 3
    while len(open_rows):
        unsure = []
        for rows in np.array_split(
            open_rows, min(len(open_rows), len(open_rows) * neighbours // _PAIRS_AT_ONCE + 1)
        ):
            distances, found = tree.query(points[rows], neighbours, distance_upper_bound=within + piece)
            segments = np.sort(owners[np.minimum(found, len(owners) - 1)], axis=1)
            positions[rows], offsets[rows] = _nearest(track, points[rows], segments)
            unsure.append(rows[distances[:, -1] < offsets[rows] + piece / 2])
        open_rows, neighbours = np.concatenate(unsure), neighbours * 4
    return positions, offsets


def short_pieces(starts: Floats, ends: Floats) -> tuple[Floats, Ints, float]:
    """Segments cut no longer than their mean: each piece's middle, its segment, and that greatest length."""
    lengths = np.hypot(*(ends - starts).T)
    longest = float(lengths.mean())
    cuts = np.ceil(lengths / longest).astype(np.int64)
    owners = np.repeat(np.arange(len(starts)), cuts)
    shares = (np.arange(len(owners)) - (np.cumsum(cuts) - cuts)[owners] + 0.5) / cuts[owners]
    return starts[owners] + shares[:, None] * (ends[owners] - starts[owners]), owners, longest


def _nearest(track: Track, points: Floats, segments: Ints) -> tuple[Floats, Floats]:
    """For each point, the best of its row of `segments`; of equals, the first."""
    x, y = track.points.T
    dx, dy = x[segments + 1] - x[segments], y[segments + 1] - y[segments]
    px, py = points[:, :1] - x[segments], points[:, 1:] - y[segments]
    shares = np.clip((px * dx + py * dy) / (dx * dx + dy * dy), 0.0, 1.0)
    distances = np.hypot(px - shares * dx, py - shares * dy)
    best = np.arange(len(points)), distances.argmin(axis=1)
    start, end = track.stations[segments[best]], track.stations[segments[best] + 1]
    return np.minimum(start + shares[best] * (end - start), end), distances[best]
