"""The faults of a GPS receiver: lost fixes, stray fixes, wandering at a pause, and noise."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from . import polyline

_FAR_FROM_ZERO = 20
"""A site lies this many times its own size from (0, 0) before a point there is taken for a lost fix."""
_JUMP_STEPS = 10
_LEAST_FIX_JUMP = 15.0
"""A jump is so many times the usual step, and at least so many metres."""
_LONGEST_STRAY = 10
"""How many fixes in a row may stray."""
_SHARP = math.pi / 2
_PAUSE_WANDER = 15.0
"""How far, in metres, the fixes of a receiver at rest may wander."""
_TANGLE_TURNS = 4
"""So many sharp turns, none more than so many points from the next, are a tangle."""
_FEWEST_FOR_NOISE = 20
_NOISY_TURN = 0.05
_NOISY_FLIPS = 0.5
"""A line is noisy if its usual turn is over so many radians, and this share of turns undo the one before."""
_WORST_NOISE = 5.0
"""A zigzag wider than this, in metres, is real."""
_SMOOTH_PER_NOISE = 4
"""Nearly all fixes lie within so many standard deviations."""


def lost_fixes(points: Floats) -> Bools:
    """Which points are the (0, 0) that a receiver logs when it has no fix. For coordinates on the globe."""
    at_zero = (points == 0).all(axis=1)
    rest = points[~at_zero]
    if not at_zero.any() or len(rest) < 2:
        return np.zeros(len(points), dtype=bool)
    return at_zero & (abs(rest).max(axis=1).min() > _FAR_FROM_ZERO * min(polyline.extent(rest), 1.0))


def stray_fixes(points: Floats) -> Bools:
    """Which points jump away and straight back, or lie at an end, further off than all the rest is long."""
    stray = np.zeros(len(points), dtype=bool)
    steps = polyline.steps(points)
    if len(steps) < _LONGEST_STRAY // 2:
        return stray
    jumps = np.flatnonzero(steps > max(_JUMP_STEPS * np.median(steps), _LEAST_FIX_JUMP))
    for out, back in pairwise(jumps):
        across = math.dist(points[out], points[back + 1])
        if back - out <= _LONGEST_STRAY and not stray[out] and 2 * across < min(steps[out], steps[back]):
            stray[out + 1 : back + 1] = True
    for jump in jumps[2 * steps[jumps] > steps.sum()]:
        few = min(_LONGEST_STRAY, len(points) // _LONGEST_STRAY)
        if jump < few:
            stray[: jump + 1] = True
        elif len(steps) - jump <= few:
            stray[jump + 1 :] = True
    return stray


def tangles(points: Floats) -> list[slice]:
    """The runs of points that wander about one place. No point may repeat the one before."""
    steps = polyline.steps(points)
    is_sharp = (abs(polyline.turns(points)) > _SHARP * 1.1) & (
        np.minimum(steps[:-1], steps[1:]) < _PAUSE_WANDER
    )
    sharp: Ints = np.flatnonzero(is_sharp) + 1
    runs = np.split(sharp, np.flatnonzero(np.diff(sharp) > _TANGLE_TURNS) + 1)
    spans = [slice(run[0], run[-1] + 1) for run in runs if len(run) >= _TANGLE_TURNS]
    return [span for span in spans if polyline.extent(points[span]) < _PAUSE_WANDER]


def without_tangles(points: Floats, spans: list[slice]) -> Floats:
    """The line with each tangle as one point, which stands for all the points about it that are as near."""
    points = points.copy()
    for span in spans:
        centre = np.median(points[span], axis=0)
        radius = np.hypot(*(points[span] - centre).T).max()
        start, stop = span.start, span.stop
        while start > 0 and math.dist(points[start - 1], centre) <= radius:
            start -= 1
        while stop < len(points) and math.dist(points[stop], centre) <= radius:
            stop += 1
        points[start:stop] = centre
    return polyline.without_repeats(points)


def proposed_smooth(points: Floats) -> float | None:
    """A `smooth` that would remove the line's noise, to one digit; None if it has none."""
    widths = [polyline.extent(points[span]) / 2 for span in tangles(points)]
    width = max([_SMOOTH_PER_NOISE * _noise(points), *widths])
    if width == 0:
        return None
    unit = 10.0 ** math.floor(math.log10(width))
    return float(f"{math.ceil(width / unit) * unit:g}")


def _noise(points: Floats) -> float:
    """The standard deviation of the noise in each coordinate; 0 for a line that bends as real ones do."""
    if len(points) < _FEWEST_FOR_NOISE:
        return 0.0
    turns = polyline.turns(points)
    flips = np.mean(turns[:-1] * turns[1:] < 0)
    is_tangled = np.median(abs(turns)) > _SHARP * 1.1
    if not is_tangled and (np.median(abs(turns)) < _NOISY_TURN or flips < _NOISY_FLIPS):
        return 0.0
    # A third difference cancels speed and steady bends. Of white noise, its median size is 5.27 deviations.
    noise = float(np.median(np.hypot(*np.diff(points, 3, axis=0).T))) / 5.27
    return noise if noise < _WORST_NOISE else 0.0


def clusters(points: Floats, radius: float) -> Ints:
    """Where each run of points starts that stays within `radius` of its own centre."""
    starts = [0]
    east, north = points[0].tolist()
    count = 0
    for index, (x, y) in enumerate(points.tolist()):
        if math.hypot(x - east, y - north) > radius:
            starts.append(index)
            count = 0
        count += 1
        east += (x - east) / count
        north += (y - north) / count
    return np.array(starts)


def smoothed(points: Floats, width: float) -> Floats:
    """The line without its wiggles of under `width`. Its ends stay, and so do points far from any other."""
    from shapely.geometry import LineString

    starts = clusters(points, width)
    centres = np.add.reduceat(points, starts) / np.diff(starts, append=len(points))[:, None]
    line = np.vstack([points[:1], centres[1:-1], points[-1:]])
    is_close = polyline.steps(line) < 3 * width
    averaged = (line[:-2] + 2 * line[1:-1] + line[2:]) / 4
    line[1:-1] = np.where((is_close[:-1] & is_close[1:])[:, None], averaged, line[1:-1])
    # Simplified in two halves, since a ring's ends coincide.
    middle = len(line) // 2 if (line[0] == line[-1]).all() and len(line) > 2 else 0
    halves = [half for half in (line[: middle + 1], line[middle:]) if len(half) > 1]
    simple = [
        np.array(LineString(half).simplify(width / 2, preserve_topology=False).coords) for half in halves
    ]
    return np.vstack([half.reshape(-1, 2) for half in simple])
