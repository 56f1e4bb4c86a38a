"""How far vehicles must drive beyond their own sensors, to let a neighbour reach all of its own."""

from __future__ import annotations

import math

import numpy as np

from ..model.arrays import Bools, Floats
from .conflicts import Conflicts, Separation
from .extents import Extent, IndexPairs, ZoneConflict, crossing_pairs

_PASSES = 3
"""How often all conflicting pairs are looked at, since one that backs away may crowd a third."""
_MOST_CELLS = 128
_CELLS_TO_CLEARANCE = 4
"""The positions of two vehicles are compared on a grid this fine, unless that takes too many cells."""
_SPACINGS_BEYOND = 3
"""How many spacings a vehicle may back away beyond the one that it lets by."""
_EXTRA_SHARES = (0.01, 0.0)
"""A vehicle backs away further than it must by this share of the longer extent, if there is room. It is about
what the other drives in a tick."""


class BackAway:
    """Widens the extents of vehicles until each has somewhere to be, wherever another must go."""

    def __init__(self, conflicts: Conflicts, apart: Separation) -> None:
        self._conflicts = conflicts
        self._apart = apart
        self._track = conflicts.site
        self._known: dict[tuple[Extent, Extent], tuple[Extent, Extent] | None] = {}

    def widened(self, extents: list[Extent]) -> tuple[list[Extent], IndexPairs]:
        """Wider extents, given in order along the track, and their `crossing_pairs`. Raises ZoneConflict."""
        extents = self._in_order(extents)
        crossing = crossing_pairs(self._conflicts, self._apart, extents)
        for _ in range(_PASSES):
            wider = extents.copy()
            stuck = []
            for one, other in sorted(crossing):
                pair = wider[one], wider[other]
                if pair not in self._known:
                    options = (self._on_the_ground(*pair, in_hand) for in_hand in _EXTRA_SHARES)
                    self._known[pair] = next(filter(None, options), None)
                if (both := self._known[pair]) is None:
                    stuck += [one, other]
                else:
                    wider[one], wider[other] = both
            if stuck:
                raise ZoneConflict(stuck)
            if wider == extents:
                break
            extents = self._in_order(wider)
            crossing = crossing_pairs(self._conflicts, self._apart, extents)
        return extents, crossing

    def _in_order(self, extents: list[Extent]) -> list[Extent]:
        """Vehicles keep their order, so their low ends are `spacing` apart, and so are their high ends."""
        if len(extents) == 1:
            return extents
        if self._track.ring and len(extents) * self._apart.along > self._track.length:
            raise ZoneConflict(list(range(len(extents))))
        highs = self._pushed_on([extent.high for extent in extents])
        lows = [-low for low in reversed(self._pushed_on([-extent.low for extent in reversed(extents)]))]
        wider = list(map(Extent, lows, highs))
        off_track = [index for index, ends in enumerate(wider) if not all(map(self._track.holds, ends))]
        if off_track:
            raise ZoneConflict(off_track)
        return wider

    def _pushed_on(self, ends: list[float]) -> list[float]:
        """Each end, moved on as far as the one before it demands. A ring takes two laps to settle."""
        spacing = self._conflicts.least.along
        before = -math.inf
        for _ in self._track.lap_shifts(before=0, after=1):
            for index, end in enumerate(ends):
                if end - before < self._apart.along:
                    ends[index] = before + spacing
                before = ends[index]
            before -= self._track.length
        return ends

    def _on_the_ground(self, one: Extent, other: Extent, in_hand: float) -> tuple[Extent, Extent] | None:
        """The least widening with which both can get everywhere, and never need to pass each other.

        The two vehicles are one point in the plane of their positions. It stays within one connected region
        of the points at which they are far enough apart, and that region must span both extents.
        """
        from scipy.ndimage import label

        shorter, longer = sorted(high - low for low, high in (one, other))
        margin = (longer - shorter) / 2 + _SPACINGS_BEYOND * self._apart.along
        ones = self._grid(one, margin)
        others = self._grid(other, margin)
        cell = max(np.diff(ones).max(), np.diff(others).max())
        apart = self._apart
        apart = apart._replace(ground=max(apart.ground + in_hand * longer, 2 * cell))
        free = ~self._conflicts.too_near(ones, others, apart)

        regions, region_count = label(free)
        options = []
        for number in range(1, region_count + 1):
            region = regions == number
            wider_other = _covering(region[(ones >= one.low) & (ones <= one.high)], others, other)
            wider_one = _covering(region.T[(others >= other.low) & (others <= other.high)], ones, one)
            if wider_one and wider_other:
                options.append((wider_one, wider_other))
        return min(options, key=lambda pair: sum(high - low for low, high in pair), default=None)

    def _grid(self, extent: Extent, margin: float) -> Floats:
        """Positions over the extent and a margin round it, its own two ends among them."""
        low = extent.low - min(margin, self._track.length / 2)
        high = extent.high + min(margin, self._track.length / 2)
        if not self._track.ring:
            low, high = self._track.wrap([low, high])
        cells = min(_CELLS_TO_CLEARANCE * (high - low) / self._apart.ground, _MOST_CELLS)
        return np.union1d(np.linspace(low, high, math.ceil(cells) + 1), extent)


def _covering(free: Bools, positions: Floats, extent: Extent) -> Extent | None:
    """`extent`, widened until each row has one of its `free` positions in it; None if some row has none."""
    while True:
        beyond = np.maximum(extent.low - positions, positions - extent.high)
        needed = np.where(free, beyond, np.inf)
        worst_row = needed[needed.min(axis=1).argmax()]
        if worst_row.min() <= 0:
            return extent
        if worst_row.min() == np.inf:
            return None
        position = float(positions[worst_row.argmin()])
        extent = Extent(min(extent.low, position), max(extent.high, position))
