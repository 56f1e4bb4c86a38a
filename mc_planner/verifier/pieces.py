"""Routes cut into pieces that each go one way: the verifier's view of motion. No method uses this."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model import Routes, Track
from ..model.arrays import Floats, Ints

RELATIVE = 1e-9
"""The share by which a gap, speed, acceleration, stop or spacing may miss its limit."""
SAME_PLACE = 1e-12
"""Positions this share of the track's length apart are one place."""
SAME_PERIOD = 1e-13
"""Periods, or phases, this share of a period apart are equal."""
MOST_PAIRS = 20_000_000
"""The most visits, or passes through corners, that the verifier will list at once."""
BLOCK = 16_384
"""About how many zones fit in the processor's cache."""


class TooLargeError(Exception):
    """Checking the plan would mean listing more than `MOST_PAIRS` things."""


@dataclass(frozen=True, eq=False)
class Pieces:
    """Stretches of constant acceleration and one direction, in the order of their routes and times."""

    route: Ints
    start: Floats
    duration: Floats
    origin: Floats
    target: Floats
    speed: Floats
    """The signed speed at the origin."""

    @classmethod
    def of(cls, routes: Routes) -> Pieces:
        t, s, v = routes.knots.T
        duration = np.diff(t)  # Not positive from one route to the next, since each begins at time 0.
        at = np.flatnonzero(duration > 0)
        route = np.repeat(np.arange(len(routes)), np.diff(routes.knot_starts))
        return cls(route[at], t[at], duration[at], s[at], s[1:][at], v[at])._split_at_turns()

    def _split_at_turns(self) -> Pieces:
        at = np.flatnonzero(self.speed * self.final_speed < -RELATIVE * self.speed**2)
        if not len(at):
            return self
        until = self.duration[at] * self.speed[at] / (self.speed[at] - self.final_speed[at])
        turn = self.origin[at] + self.speed[at] * until / 2
        duration, target = self.duration.copy(), self.target.copy()
        duration[at], target[at] = until, turn
        return Pieces(
            np.insert(self.route, at + 1, self.route[at]),
            np.insert(self.start, at + 1, self.start[at] + until),
            np.insert(duration, at + 1, self.duration[at] - until),
            np.insert(self.origin, at + 1, turn),
            np.insert(target, at + 1, self.target[at]),
            np.insert(self.speed, at + 1, 0.0),
        )

    @cached_property
    def final_speed(self) -> Floats:
        return 2 * (self.target - self.origin) / self.duration - self.speed

    @cached_property
    def low(self) -> Floats:
        return np.minimum(self.origin, self.target)

    @cached_property
    def high(self) -> Floats:
        return np.maximum(self.origin, self.target)

    @cached_property
    def firsts(self) -> Ints:
        """The first piece of each route."""
        return run_starts(self.route)

    @cached_property
    def extents(self) -> tuple[Floats, Floats]:
        """The least and the greatest position of each route within one period."""
        return np.minimum.reduceat(self.low, self.firsts), np.maximum.reduceat(self.high, self.firsts)

    def passing(self, piece: Ints, positions: Floats) -> tuple[Floats, Floats]:
        """The route time and unsigned speed at which each `piece` is nearest to its position.

        At constant acceleration the squared speed is linear in position, and the mean speed is the mean of
        the speeds at the two ends.
        """
        origin = self.origin[piece]
        span = self.target[piece] - origin
        share = np.clip((positions - origin) / np.where(span == 0, np.inf, span), 0.0, 1.0)
        first, last = abs(self.speed[piece]), abs(self.final_speed[piece])
        speed = np.sqrt(first * first * (1 - share) + last * last * share)
        elapsed = share * (first + last) / np.maximum(first + speed, 1e-300)
        return self.start[piece] + self.duration[piece] * elapsed, speed


def time_blur(times: Floats) -> Floats:
    """How far rounding may have moved these times."""
    return times * (4 * np.finfo(float).eps)


def blocks(routes: Routes, pieces: Pieces) -> Iterator[tuple[Routes, Pieces]]:
    """The routes and their pieces, `BLOCK` routes at a time."""
    for first in range(0, len(routes), BLOCK):
        knots, phases = (
            starts[first : first + BLOCK + 1] for starts in (routes.knot_starts, routes.phase_starts)
        )
        own = routes.knots[knots[0] : knots[-1]], routes.phases[phases[0] : phases[-1]]
        at = slice(*np.searchsorted(pieces.route, [first, first + BLOCK]))
        motion = pieces.start, pieces.duration, pieces.origin, pieces.target, pieces.speed
        yield (
            Routes(own[0], knots - knots[0], own[1], phases - phases[0]),
            Pieces(pieces.route[at] - first, *(values[at] for values in motion)),
        )


def run_starts(labels: Ints | Floats) -> Ints:
    """Where each run of equal labels begins."""
    begins = np.ones(len(labels), dtype=bool)
    np.not_equal(labels[1:], labels[:-1], out=begins[1:])
    return np.flatnonzero(begins)


def ranges(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Each (i, j) with `firsts[i] <= j < firsts[i] + counts[i]`."""
    ends = np.cumsum(counts)
    if len(ends) and ends[-1] > MOST_PAIRS:
        raise TooLargeError
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (firsts + counts - ends)[owner]


def marks_within(track: Track, marks: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints, Floats]:
    """Each time one of the sorted `marks` lies in a span: the span, the mark, and its unwrapped position."""
    if not track.ring or (low.min(initial=0) >= 0 and high.max(initial=0) < track.length):
        firsts = _count_below(marks, low)
        span, mark = ranges(firsts, np.maximum(_count_below(marks, high) - firsts, 0))
        return span, mark, marks[mark]
    low_lap, high_lap = (np.floor(ends / track.length).astype(np.int64) for ends in (low, high))
    firsts = low_lap * len(marks) + _count_below(marks, low - low_lap * track.length)
    ends = high_lap * len(marks) + _count_below(marks, high - high_lap * track.length)
    span, mark = ranges(firsts, np.maximum(ends - firsts, 0))
    lap, mark = np.divmod(mark, len(marks))
    return span, mark, marks[mark] + lap * track.length


def _count_below(marks: Floats, positions: Floats) -> Ints:
    """`np.searchsorted`, but quicker where the positions lie close together."""
    first, end = np.searchsorted(marks, [positions.min(initial=np.inf), positions.max(initial=-np.inf)])
    return first + np.searchsorted(marks[first:end], positions)
