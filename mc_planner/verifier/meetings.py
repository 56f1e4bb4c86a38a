"""Which vehicles may come near each other, where their order along the track does not tell."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..model import Track
from ..model.arrays import Floats, Ints
from .context import CheckContext
from .pairs import Pair, Pairs
from .runs import marks_within, ranges

_SPLIT = 32
"""Into how many parts `plainly_apart` cuts a span of time that it is unsure of."""
_MOST_SPLITS = 5
_FEW_KNOTS = 200
"""A pair with fewer knots is quicker to examine exactly."""
_MOST_OVERSPEED = 1.001
"""A plan that is faster than so many times `max_speed` breaks the rule of speed anyway."""
_KNOTS_A_PAIR = 200
"""A quick look at a pair costs about as much as so many knots."""

Distance = Callable[[Floats, Floats], Floats]
"""How far apart vehicles at two positions are: at most as far as along the track."""


def swept(context: CheckContext) -> tuple[Ints, Floats, Floats]:
    """The routes that are ever on the track, and the span that each covers: at most one lap."""
    pieces = context.pieces
    routes = np.flatnonzero(~np.logical_and.reduceat(pieces.docked, pieces.firsts))
    low, high = pieces.extents
    high = np.minimum(high, low + context.track.length)
    return routes, low[routes], high[routes]


def overlaps(track: Track, first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> tuple[Ints, Ints]:
    """Each span of `first` and of `second` that overlap, perhaps twice. One holds the other's start."""
    holder, held = _holding_starts(track, first, second)
    other_holder, other_held = _holding_starts(track, second, first)
    return np.append(holder, other_held), np.append(held, other_holder)


def _holding_starts(
    track: Track, holders: tuple[Floats, Floats], held: tuple[Floats, Floats]
) -> tuple[Ints, Ints]:
    low, high = holders
    starts = track.fold(held[0])
    order = np.argsort(starts)
    holder, rank, _ = marks_within(track, starts[order], low, np.nextafter(high, np.inf))
    return holder, order[rank]


def unordered(ones: Ints, others: Ints) -> list[list[int]]:
    """Each pair once, with the lesser first."""
    both = np.column_stack([np.minimum(ones, others), np.maximum(ones, others)])
    return np.unique(both, axis=0).tolist()


def vehicle_pairs(
    context: CheckContext, pairs: Pairs[Any], first: int, second: int
) -> Iterator[tuple[int, int]]:
    """A vehicle of route `first` and another of route `second`, once for each lead that one has."""
    starts = context.routes.phase_starts
    first_count = starts[first + 1] - starts[first]
    second_count = starts[second + 1] - starts[second]
    ones, others = ranges(np.full(first_count, starts[second]), np.full(first_count, second_count))
    ones += starts[first]
    distinct = ones < others
    ones = ones[distinct]
    others = others[distinct]
    period = context.periods[second]
    leads = (pairs.phases[others] - pairs.phases[ones]) % period
    _, unlike = np.unique(np.round(leads / period / context.tolerance.period_share), return_index=True)
    pairs.count_work(_KNOTS_A_PAIR * len(unlike))
    return zip(ones[unlike].tolist(), others[unlike].tolist(), strict=True)


def plainly_apart(context: CheckContext, pair: Pair, distance: Distance, least: float) -> bool:
    """Whether a few samples prove that the two keep `least` apart, since neither is above `max_speed`."""
    if pair.knot_count < _FEW_KNOTS:
        return False
    top = _MOST_OVERSPEED * context.limits.max_speed
    starts = np.zeros(1)
    width = pair.period
    for _ in range(_MOST_SPLITS):
        width /= _SPLIT
        starts = np.add.outer(starts, width * np.arange(_SPLIT)).ravel()
        apart = distance(*pair.positions(starts + width / 2))
        starts = starts[~(apart - top * width >= least)]
        if not len(starts):
            return True
        if apart.min() < least or len(starts) * _SPLIT > pair.knot_count:
            break
    return False
