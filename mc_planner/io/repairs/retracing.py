"""Lines that cover the same ground twice: a walk out and back, or a lap that runs past its start."""

from __future__ import annotations

import math

import numpy as np

from ...model import Track
from ...model.arrays import Floats
from . import fixes, polyline
from .snap import snap

GPS_WIDTH = 10.0
"""Two passes of a GPS receiver over the same ground may lie this far apart, in metres."""
MAP_WIDTH = 0.5
"""The same for a line in a robot's own map."""

_WIDTH_SHARE = 0.01
"""On a small site, the width is at most this share of the line's length."""
_MOST_LINE_SAMPLES = 200_000
_NEIGHBOURS = 64
"""More than the number of cells, a quarter of the width across, that lie within the width of a sample."""
_APART = 3
"""Two places are different passes if they are so many widths apart along the line."""
_RETRACED_SHARE = 0.9


class Passes:
    """A line as evenly spaced samples, each with the earliest sample that lies within a width of it."""

    def __init__(self, points: Floats, widest: float) -> None:
        from scipy.spatial import cKDTree

        self._points = points
        length = polyline.length(points)
        self._width = max(min(widest, _WIDTH_SHARE * length), 2 * length / _MOST_LINE_SAMPLES)
        self._spacing = self._width / 2
        # Noise would make the way along the line seem longer than it is, so only some points are used.
        chosen = np.unique(np.append(fixes.clusters(points, self._spacing), len(points) - 1))
        marks = polyline.stations(points[chosen])
        along = np.append(np.arange(0, marks[-1], self._spacing), marks[-1])
        self._samples = polyline.at(points[chosen], marks, along)
        self._indices = np.interp(along, marks, chosen)
        cells = np.round(self._samples / (self._width / 4))
        earliest = np.unique(cells, axis=0, return_index=True)[1]
        tree = cKDTree(self._samples[earliest])
        found = tree.query(self._samples, _NEIGHBOURS, distance_upper_bound=self._width)[1]
        self._first = np.append(earliest, len(along))[found].min(axis=1)
        self._margin = 2 * _APART
        self._again = np.arange(len(along)) - self._first > self._margin

    def retraced(self) -> float:
        """How many metres of the line cover ground a second time, crossings aside."""
        edges = np.flatnonzero(np.diff(self._again, prepend=False, append=False))
        runs = edges[1::2] - edges[::2]
        return float(runs[runs > 2 * self._margin].sum() * self._spacing)

    def one_lap(self) -> Floats | None:
        """The closed first lap, if the line comes round to its start and then runs on over it."""
        returns = np.flatnonzero(self._again & (self._first == 0))
        if not len(returns) or self._again[: returns[0]].mean() > 1 - _RETRACED_SHARE * 0.9:
            return None
        before = max(math.floor(self._indices[max(returns[0] - 2, 0)]), 1)
        after = math.ceil(self._indices[min(returns[0] + self._margin, len(self._indices) - 1)])
        nearby = self._points[before : after + 1]
        if polyline.length(nearby) == 0:
            return None
        start = self._points[0]
        positions, offsets = snap(Track.through(nearby, ring=False), start[None], math.inf)
        # Points nearer than the passes are apart would make the last step run sideways.
        kept = before + int((polyline.stations(nearby) < positions[0] - 2 * offsets[0]).sum())
        runs_on = polyline.length(self._points[before:]) - positions[0] > self._width / _APART**2
        lap = np.vstack([self._points[:kept], start])
        return lap if runs_on and len(lap) > 3 and self._lies_along(lap, returns[0]) else None

    def outward_leg(self) -> Floats | None:
        """The line up to where it turns, if all that follows runs back over it."""
        for turned in np.flatnonzero(np.diff(self._again, prepend=False) & self._again)[:_NEIGHBOURS]:
            is_hairpin = turned - self._first[turned] <= 4 * self._margin
            if not is_hairpin or self._again[turned:].mean() < _RETRACED_SHARE:
                continue
            behind = self._first[turned]
            nearby = slice(math.floor(self._indices[behind]), math.ceil(self._indices[turned]) + 1)
            heading = self._samples[(behind + turned) // 2] - self._samples[max(behind - self._margin, 0)]
            progress = self._points[nearby] @ heading / max(math.hypot(*heading), self._spacing)
            # The first point that is as good as furthest, so as to leave out the step across to the way back.
            tip = nearby.start + int((progress >= progress.max() - self._width / _APART**2).argmax())
            leg = self._points[: tip + 1]
            if polyline.length(leg) > _APART * self._width and self._lies_along(leg, turned):
                return leg
        return None

    def _lies_along(self, line: Floats, first_sample: int) -> bool:
        """Whether the samples from that one on keep to `line`. The next row of a field would not."""
        rest = self._samples[first_sample:]
        offsets = snap(Track.through(line, ring=False), rest, 2 * self._width)[1]
        return bool(offsets.max() <= 2 * self._width and np.median(offsets) <= 0.6 * self._width)
