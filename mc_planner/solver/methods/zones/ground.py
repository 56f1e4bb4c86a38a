"""Which vehicles can come too near each other, along the track or on the ground."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ...problem import TIE, Problem

_BLOCK = 8
"""How many spans in a row are first compared as one."""


class Extent(NamedTuple):
    """The stretch of track that a vehicle covers."""

    low: float
    high: float


class Spans(NamedTuple):
    """Many stretches of track."""

    lows: Floats
    highs: Floats

    @classmethod
    def of(cls, extents: list[Extent]) -> Spans:
        return cls(*np.array(extents).T)

    def take(self, chosen: np.ndarray) -> Spans:
        return Spans(self.lows[chosen], self.highs[chosen])

    def joined(self, blocks: Ints) -> Spans:
        """One span for each row of indices, which covers all of those."""
        return Spans(self.lows[blocks].min(axis=1), self.highs[blocks].max(axis=1))

    def reaching(self, others: Spans) -> list[range]:
        """For each of `others`, the indices of the spans that overlap it. These must be in order."""
        starts = np.searchsorted(self.highs, others.lows, side="left")
        ends = np.searchsorted(self.lows, others.highs, side="right")
        return list(map(range, starts.tolist(), ends.tolist()))

    @property
    def middles(self) -> Floats:
        return (self.lows + self.highs) / 2

    @property
    def radii(self) -> Floats:
        """A stretch lies within this distance of its middle, on the ground too."""
        return (self.highs - self.lows) / 2


class Ground:
    """The room that the vehicles of one problem must leave each other."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.clearance = problem.vehicles.ground_clearance * (1 - TIE)

    def too_near(self, ones: Spans, others: Spans) -> Bools:
        """For each of `ones` and each of `others`, whether vehicles in the two may be too near."""
        return self._touch(self._discs(ones)[:, :, None], self._discs(others)[:, None, :])

    def near_pairs(self, ones: Spans, others: Spans) -> tuple[Ints, Ints]:
        """Where `too_near` is true, for spans that follow vehicles in time. Far blocks are skipped whole."""
        one_blocks = _blocks(len(ones.lows))
        other_blocks = _blocks(len(others.lows))
        near = self.too_near(ones.joined(one_blocks), others.joined(other_blocks))
        near_ones, near_others = np.nonzero(near)
        rows = one_blocks[near_ones]
        columns = other_blocks[near_others]
        near = self._touch(self._discs(ones)[:, rows, None], self._discs(others)[:, columns[:, None, :]])
        block, row, column = np.nonzero(near)
        return rows[block, row], columns[block, column]

    def distances(self, ones: Floats, others: Floats) -> Floats:
        """On the ground, from each of the positions `ones` to each of `others`."""
        x, y = self.problem.track.xy(ones).T
        other_x, other_y = self.problem.track.xy(others).T
        return np.sqrt(np.subtract.outer(x, other_x) ** 2 + np.subtract.outer(y, other_y) ** 2)

    def _discs(self, spans: Spans) -> Floats:
        """Four rows: each span's middle along the track, its radius, and its middle's x and y."""
        middles = self.problem.track.fold(spans.middles)
        return np.array([middles, spans.radii, *self.problem.track.xy(middles).T])

    def _touch(self, ones: Floats, others: Floats) -> Bools:
        problem = self.problem
        middles, own_radii, x, y = ones
        other_middles, other_radii, other_x, other_y = others
        radii = own_radii + other_radii
        apart = abs(middles - other_middles)
        if problem.ring:
            apart = np.minimum(apart, problem.length - apart)
        near = apart < problem.spacing + radii
        if problem.conflicts:
            near |= (x - other_x) ** 2 + (y - other_y) ** 2 < (self.clearance + radii) ** 2
        return near

    def close_pairs(self, extents: list[Extent]) -> set[tuple[int, int]]:
        """The neighbours along the track, the lower first, whose extents come within `spacing`."""
        spans = Spans.of(extents)
        count = len(extents)
        room_after = self.problem.track.gaps(spans.lows) - (spans.highs - spans.lows)
        close = np.flatnonzero(room_after < self.problem.spacing).tolist()
        return {(index, (index + 1) % count) for index in close if count > 1}

    def conflicting_pairs(self, extents: list[Extent]) -> set[tuple[int, int]]:
        """The pairs whose extents may come within `clearance` on the ground, at one of the conflicts.

        The extents are in order: their low ends rise, and so do their high ends.
        """
        if not self.problem.conflicts:
            return set()
        shifts = self.problem.track.lap_shifts(before=2, after=1)
        spans = Spans(*(np.add.outer(shifts, ends).ravel() for ends in Spans.of(extents)))
        firsts, seconds, aparts = np.array(self.problem.conflicts).transpose(1, 2, 0)
        reaching = zip(spans.reaching(Spans(*firsts)), spans.reaching(Spans(*seconds)), strict=True)
        rows = [(*pair, conflict) for conflict, both in enumerate(reaching) for pair in product(*both)]
        ones, others, conflicts = np.array(rows, dtype=np.int64).reshape(-1, 3).T

        lower = spans.take(ones)
        upper = spans.take(others)
        radii = lower.radii + upper.radii
        leads = upper.middles - lower.middles
        least_apart, most_apart = aparts[:, conflicts]
        near = (leads + radii >= least_apart) & (leads - radii <= most_apart)
        between = self.problem.track.xy(upper.middles) - self.problem.track.xy(lower.middles)
        near &= np.hypot(*between.T) < self.clearance + radii

        count = len(extents)
        found = zip((ones[near] % count).tolist(), (others[near] % count).tolist(), strict=True)
        return {(min(pair), max(pair)) for pair in found if pair[0] != pair[1]}


def _blocks(count: int) -> Ints:
    """The indices up to `count`, in rows of `_BLOCK`. The last index fills up the last row."""
    return np.minimum(np.add.outer(np.arange(0, count, _BLOCK), np.arange(_BLOCK)), count - 1)
