"""How long one vehicle must let another go ahead, so that they stay a distance apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model import Route
from ..model.arrays import Floats

_UP = 1
_DOWN = -1
_TINY_SPEED = 1e-300
"""Stands in for a speed of 0, where no distance is driven either."""


class _Climb(NamedTuple):
    """The pieces of a route that move one way, with positions measured in that direction."""

    times: Floats
    starts: Floats
    lengths: Floats
    speeds: Floats
    accels: Floats

    @classmethod
    def of(cls, route: Route, direction: int) -> _Climb:
        lengths = np.diff(route.positions) * direction
        moving = np.flatnonzero(lengths > 0)
        return cls(
            times=route.times[moving],
            starts=route.positions[moving] * direction,
            lengths=lengths[moving],
            speeds=route.speeds[moving] * direction,
            accels=route.accels[moving] * direction,
        )

    @property
    def end(self) -> float:
        return self.starts[-1] + self.lengths[-1]

    def under(self, positions: Floats) -> _Climb:
        """The piece that passes each position."""
        pieces = np.searchsorted(self.starts[1:], positions, side="right")
        return _Climb(*(column[pieces] for column in self))

    def passing(self, positions: Floats) -> tuple[Floats, Floats]:
        """The time and the speed at which each piece passes its position."""
        driven = np.maximum(positions - self.starts, 0.0)
        speeds = np.sqrt(np.maximum(self.speeds**2 + 2 * self.accels * driven, 0.0))
        elapsed = 2 * driven / np.maximum(self.speeds + speeds, _TINY_SPEED)
        return self.times + elapsed, speeds


def least_headway(route: Route, spacing: float) -> float:
    """The least time between two vehicles on a route that circles a ring and never steps back."""
    lap = _Climb.of(route, _UP)
    next_lap = lap._replace(times=lap.times + route.period, starts=lap.starts + route.advance)
    two_laps = _Climb(*map(np.append, lap, next_lap))
    return _lag(two_laps, lap, spacing)


def delay_window(left: Route, right: Route, spacing: float) -> tuple[float, float]:
    """The least and the greatest delay of `right` behind `left` that keeps two shuttles `spacing` apart.

    Each route starts at its low end, and one period is a multiple of the other. Going down, `left` must lead;
    going up, `right` must. No delay will do if the least exceeds the greatest.
    """
    lows_apart = right.positions.min() - left.positions.min()
    highs_apart = right.positions.max() - left.positions.max()
    if min(lows_apart, highs_apart) < spacing:
        return np.inf, 0.0
    least_delay = _lag(_Climb.of(left, _DOWN), _Climb.of(right, _DOWN), spacing)
    head_start = _lag(_Climb.of(right, _UP), _Climb.of(left, _UP), spacing)
    return least_delay, min(left.period - right.period, 0.0) - head_start


def least_lead(leader: Route, follower: Route, spacing: float) -> float:
    """How much sooner than `follower` the one ahead must set off, where each is one drive the same way.

    Minus infinity if the follower never comes within `spacing` of the leader's drive.
    """
    direction = _UP if leader.advance > 0 else _DOWN
    return _lag(_Climb.of(leader, direction), _Climb.of(follower, direction), spacing)


def _lag(leader: _Climb, follower: _Climb, spacing: float) -> float:
    """The most, over positions s, by which the leader passes s + spacing later than the follower passes s.

    Between knots that difference is smooth, so it peaks at a knot or where the two speeds are equal.
    """
    leader = leader._replace(starts=leader.starts - spacing)
    low = max(leader.starts[0], follower.starts[0])
    high = min(leader.end, follower.end)
    marks = np.concatenate([leader.starts, follower.starts, [high]])
    marks = np.unique(np.clip(marks, low, high))
    starts = marks[:-1]
    ends = marks[1:]
    ahead = leader.under(starts)
    behind = follower.under(starts)

    _, ahead_speeds = ahead.passing(starts)
    _, behind_speeds = behind.passing(starts)
    squared_excess = ahead_speeds**2 - behind_speeds**2
    lost_per_metre = 2 * (behind.accels - ahead.accels)
    until_equal = squared_excess / np.where(lost_per_metre == 0, np.inf, lost_per_metre)
    equal_speeds_at = np.clip(starts + until_equal, starts, ends)

    peaks = np.array([starts, equal_speeds_at, ends])
    ahead_times, _ = ahead.passing(peaks)
    behind_times, _ = behind.passing(peaks)
    return float(np.max(ahead_times - behind_times, initial=-np.inf))
