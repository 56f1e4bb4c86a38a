"""Measures of a bare list of points."""

from __future__ import annotations

import numpy as np

from ...model import Track
from ...model.arrays import Bools, Floats
from .snap import snap


def steps(points: Floats) -> Floats:
    """The distance from each point to the next."""
    return np.hypot(*np.diff(points, axis=0).T)


def length(points: Floats) -> float:
    return float(steps(points).sum())


def stations(points: Floats) -> Floats:
    """The distance along the line to each point."""
    return np.append(0.0, np.cumsum(steps(points)))


def extent(points: Floats) -> float:
    """The longer side of the box round the points."""
    return float(np.ptp(points, axis=0).max())


def at(points: Floats, marks: Floats, wanted: Floats) -> Floats:
    """The places at the `wanted` values of a scale that has the rising `marks` at the `points`."""
    return np.column_stack([np.interp(wanted, marks, axis) for axis in points.T])


def without_repeats(points: Floats) -> Floats:
    return points[np.append(True, steps(points) > 0)]


def turns(points: Floats) -> Floats:
    """The angle turned at each inner point, from -pi to pi."""
    east, north = np.diff(points, axis=0).T
    return (np.diff(np.arctan2(north, east)) + np.pi) % (2 * np.pi) - np.pi


def beside(line: Floats, points: Floats, within: float) -> Bools:
    """Which of the `points` lie `within` so much of the `line`."""
    return snap(Track.through(line, ring=False), points, within)[1] <= within
