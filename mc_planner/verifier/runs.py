"""Array steps that treat many routes or sensors at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..model import Track
from ..model.arrays import Floats, Ints

MOST_VERIFIED_EVENTS = 20_000_000
"""The most visits, passes through corners or knots of pairs that the verifier lists: about 2 GB."""

Mask = NDArray[np.bool_]


class TooLargeError(Exception):
    """Checking the plan would mean listing more than `MOST_VERIFIED_EVENTS` things."""


def run_starts(labels: Ints | Floats) -> Ints:
    """Where each run of equal labels begins."""
    begins = np.ones(len(labels), dtype=bool)
    np.not_equal(labels[1:], labels[:-1], out=begins[1:])
    return np.flatnonzero(begins)


def run_ends(starts: Ints, total: int) -> Ints:
    """The last index of each run, given where each begins among `total` items."""
    return np.append(starts[1:], total) - 1


def ranges(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Each (i, j) with `firsts[i] <= j < firsts[i] + counts[i]`."""
    ends = np.cumsum(counts)
    if len(ends) and ends[-1] > MOST_VERIFIED_EVENTS:
        raise TooLargeError
    owner = np.repeat(np.arange(len(counts)), counts)
    offsets = firsts + counts - ends
    return owner, np.arange(len(owner)) + offsets[owner]


def marks_within(track: Track, marks: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints, Floats]:
    """Each time one of the sorted `marks` lies in a span: the span, the mark, and its unwrapped position."""
    in_first_lap = not track.ring or (low.min(initial=0) >= 0 and high.max(initial=0) < track.length)
    if in_first_lap:
        firsts = _count_below(marks, low)
        counts = np.maximum(_count_below(marks, high) - firsts, 0)
        span, mark = ranges(firsts, counts)
        return span, mark, marks[mark]
    firsts = _count_below_in_all_laps(track, marks, low)
    counts = np.maximum(_count_below_in_all_laps(track, marks, high) - firsts, 0)
    span, unwrapped_mark = ranges(firsts, counts)
    lap, mark = np.divmod(unwrapped_mark, len(marks))
    return span, mark, marks[mark] + lap * track.length


def _count_below_in_all_laps(track: Track, marks: Floats, positions: Floats) -> Ints:
    laps, rest = track.split_laps(positions)
    return laps.astype(np.int64) * len(marks) + _count_below(marks, rest)


def _count_below(marks: Floats, positions: Floats) -> Ints:
    """`np.searchsorted`, but quicker where the positions lie close together."""
    first, end = np.searchsorted(marks, [positions.min(initial=np.inf), positions.max(initial=-np.inf)])
    return first + np.searchsorted(marks[first:end], positions)
