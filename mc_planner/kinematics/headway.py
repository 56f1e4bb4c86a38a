"""How long one vehicle must let another go ahead, so that they stay a distance apart."""

from __future__ import annotations

import numpy as np

from ..model import Route
from ..model.arrays import Floats


def least_headway(route: Route, spacing: float) -> float:
    """The least time between two vehicles on a route that circles a ring and never steps back."""
    lap = _climb(route, 1)
    return _lag(
        np.hstack([lap, lap + np.array([[route.period], [route.advance], [0.0], [0.0], [0.0]])]), lap, spacing
    )


def delay_window(left: Route, right: Route, spacing: float) -> tuple[float, float]:
    """The least and the greatest delay of `right` behind `left` that keeps two shuttles `spacing` apart.

    Each route starts at its low end, and one period is a multiple of the other. Going down, `left` must lead;
    going up, `right` must. No delay will do if the least exceeds the greatest.
    """
    least = _lag(_climb(left, -1), _climb(right, -1), spacing)
    lead = _lag(_climb(right, 1), _climb(left, 1), spacing)
    return least, min(left.period - right.period, 0.0) - lead


def _climb(route: Route, direction: int) -> Floats:
    """The start time, start, length, speed and acceleration of each piece that moves in `direction`."""
    t, s, v = route.knots.T
    length = np.diff(s) * direction
    return np.array([t[:-1], s[:-1] * direction, length, v[:-1] * direction, route.accels * direction])[
        :, length > 0
    ]


def _lag(leader: Floats, follower: Floats, spacing: float) -> float:
    """The most, over positions s, by which the leader passes s + spacing later than the follower passes s.

    Between knots that difference is smooth, so it peaks at a knot or where the two speeds are equal.
    """
    leader = leader - np.array([[0.0], [spacing], [0.0], [0.0], [0.0]])
    low, high = max(leader[1, 0], follower[1, 0]), min(leader[1:3, -1].sum(), follower[1:3, -1].sum())
    marks = np.unique(np.clip(np.concatenate([leader[1], follower[1], [high]]), low, high))
    starts, ends = marks[:-1], marks[1:]
    ahead, behind = (run[:, np.searchsorted(run[1, 1:], starts, side="right")] for run in (leader, follower))
    excess = _passing(ahead, starts)[1] ** 2 - _passing(behind, starts)[1] ** 2
    closing = 2 * (behind[4] - ahead[4])
    level = np.clip(starts + excess / np.where(closing == 0, np.inf, closing), starts, ends)
    places = np.array([starts, level, ends])
    return float(np.max(_passing(ahead, places)[0] - _passing(behind, places)[0], initial=-np.inf))


def _passing(pieces: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """The time and the speed at which each piece passes its position."""
    time, start, _, speed, accel = pieces
    driven = np.maximum(positions - start, 0.0)
    now = np.sqrt(np.maximum(speed**2 + 2 * accel * driven, 0.0))
    return time + 2 * driven / np.maximum(speed + now, 1e-300), now
