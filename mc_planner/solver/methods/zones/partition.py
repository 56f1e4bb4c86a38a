"""Where to cut the track into zones."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ....traffic.extents import ZoneConflict
from ...budget import Budget
from ...links import first_repeated
from ...problem import TIE, Candidate, Problem
from .cycle import Cycle
from .periods import PeriodRange, periods_after
from .scheduler import ZoneScheduler
from .shuttle import Shuttles

BEAM = 4
"""How many partitions that end at a close cut are carried from one zone to the next."""
_CUT_RETRIES = 8
"""How often a conflict between neighbours sends the search back to move a cut."""
MOST_STARTS = 24
"""How many first cuts are tried on a ring when the vehicles differ."""
EXTRA_STARTS = 200
"""Over the number of sensors: how many more first cuts are tried where close cuts spoil the best ones."""
_SINGLE_STEPS = 6
"""A zone is shortened one sensor at a time this often, and then in growing steps."""

Neighbours = tuple[int, int, int]
"""Two neighbouring zones, by their three cuts."""


class _Partial(NamedTuple):
    """A partition of the sensors before `cut`."""

    cut: int
    period_range: PeriodRange | None = None
    """Where the cut is close: the periods open to the zone before it."""
    before: _Partial | None = None

    def cuts(self) -> list[int]:
        cuts = []
        partial: _Partial | None = self
        while partial is not None:
            cuts.append(partial.cut)
            partial = partial.before
        return cuts[::-1]


class _Rules(NamedTuple):
    """What one search for a partition keeps to."""

    stretch: float
    barred: set[Neighbours]
    beam: int


class Partitioner:
    """Plans of disjoint zones. Cut i lies just before sensor i; it is close if that hop is under `spacing`.

    With no close cuts this is the paper's greedy rule. A close cut ties the next zone to the last one's base
    period, so the longest zone may not be the best, and a few shorter ones are carried along. One of them
    always ends at the furthest wide cut that it can.
    """

    def __init__(
        self,
        problem: Problem,
        fleet: Sequence[Shuttles] = (),
        budget: Budget | None = None,
    ) -> None:
        """`fleet` gives vehicles that differ, in their order along the track; each must get a zone.

        Once `budget` is spent, no more partitions are found.
        """
        self._budget = budget or Budget()
        # Along the track, moving a cut is cheaper than a search for waits.
        random = np.random.default_rng(0)
        self.scheduler = ZoneScheduler(problem, random, Budget(), thorough=bool(problem.conflicts))
        self._cycle = cache(Cycle.over)
        self._problem = problem
        self._fleet = fleet
        self.shuttles = fleet[0] if fleet else Shuttles(problem)
        positions = _with_outer_neighbours(problem)
        self._before_cut = positions[:-1].tolist()
        self._after_cut = positions[1:].tolist()
        self._is_close = (np.diff(positions) < problem.spacing).tolist()
        self._wide_cuts = [cut for cut, close in enumerate(self._is_close) if not close]

    def within(self, stretch: float, most: int) -> Candidate | None:
        """The fewest zones found that keep within `stretch`, if they are at most `most`."""
        stretch *= 1 + TIE
        starts, least = self._starts(stretch)
        if most < least:
            return None
        best = None
        tried = set()
        for start in starts:
            if start in tried:
                continue
            tried.add(start)
            found = self._from(start, stretch, most)
            if found is not None:
                best = found
                most = found.count - 1
            if most < least or self._budget.spent:
                break
        return best

    def crowds(self) -> Iterable[tuple[int, int]]:
        """The cuts before and after each run of sensors that has only close cuts within it."""
        count = len(self._problem)
        if not self._wide_cuts:
            return [(0, count)]
        return pairwise(cut for cut in self._wide_cuts if cut <= self._wide_cuts[0] + count)

    def _starts(self, stretch: float) -> tuple[Iterable[int], int]:
        """The first cuts worth trying, and how many zones it takes even with no spacing."""
        count = len(self._problem)
        if not self._problem.ring:
            return [0], len(self._fleet)
        if self._fleet:
            cuts = [cut for cut in self._wide_cuts if cut < count] or list(range(count))
            return cuts[:: math.ceil(len(cuts) / MOST_STARTS)], len(self._fleet)
        return self._ring_starts(stretch)

    def _ring_starts(self, stretch: float) -> tuple[Iterable[int], int]:
        """As `_starts`, for vehicles that are all alike on a ring."""
        count = len(self._problem)

        @cache
        def next_cut(cut: int) -> int:
            if self._budget.spent:
                return cut + count
            return self.shuttles.reach(cut, cut + count, stretch)

        def next_wide_cut(cut: int) -> int:
            return self._last_wide(cut, next_cut(cut)) or next_cut(cut)

        # The paper's ring cover, which takes no notice of `spacing`.
        cover = []
        cut = best_cut = first_repeated(next_cut, count)
        while cut < best_cut + count:
            laps, within_lap = divmod(cut, count)
            cover.append(within_lap)
            cut = next_cut(within_lap) + laps * count

        def wide_first(cuts: Iterable[int]) -> list[int]:
            return sorted(cuts, key=self._is_close.__getitem__)

        def starts() -> Iterator[int]:
            yield from wide_first(cover)[:2]
            yield first_repeated(next_wide_cut, count)
            yield from wide_first(range(count))[: EXTRA_STARTS // count]

        return starts(), len(cover)

    def _from(self, start: int, stretch: float, most: int) -> Candidate | None:
        """Search from one first cut, and again without each pair of zones that conflicts."""
        barred: set[Neighbours] = set()
        for beam in [BEAM] * _CUT_RETRIES + [0]:
            cuts = self._partition(start, most, _Rules(stretch, barred, beam))
            if cuts is None:
                return None
            try:
                return self._kept_apart(cuts, stretch)
            except ZoneConflict as conflict:
                for zone in conflict.zones:
                    # Bar it with the zone before. The first cut is fixed, so for zone 0 bar the last two.
                    right = zone or len(cuts) - 2
                    barred.add((cuts[right - 1], cuts[right], cuts[right + 1]))
        return None

    def _kept_apart(self, cuts: list[int], stretch: float) -> Candidate:
        """The plan of the zones between these cuts. Raises ZoneConflict."""
        parts = enumerate(pairwise(cuts))
        cycles = [self._cycle(self._vehicle(index), first, end) for index, (first, end) in parts]
        return self.scheduler.plan(cycles, stretch)

    def _partition(self, start: int, most: int, rules: _Rules) -> list[int] | None:
        """Add one zone at a time to the partitions that have come furthest, until one covers every sensor."""
        goal = start + len(self._problem)
        frontier = [_Partial(start)]
        for index in range(most):
            latest = self._latest_cut(start, vehicles_after=max(len(self._fleet) - index - 1, 0))
            grown: list[_Partial] = []
            for partial in frontier:
                if partial.cut < latest:
                    grown += self._grown(partial, self._vehicle(index), latest, rules)
            if not grown or self._budget.spent:
                return None
            grown.sort(key=lambda partial: -partial.cut)
            if grown[0].cut == goal:
                return grown[0].cuts()
            frontier = _worth_keeping(grown, rules.beam)
        return None

    def _grown(self, partial: _Partial, shuttles: Shuttles, latest: int, rules: _Rules) -> Iterator[_Partial]:
        """The partition with one more zone: the few longest that end at close cuts, and one at a wide cut."""
        first = partial.cut
        furthest = shuttles.reach(first, latest, rules.stretch)
        wide_cut = self._last_wide(first, furthest)
        if wide_cut != furthest:
            close_cuts = _descending(furthest, wide_cut or first)
            options = (self._with_zone(partial, cut, shuttles, rules) for cut in close_cuts)
            wanted = max(rules.beam, 1) if furthest == latest else rules.beam
            yield from islice(filter(None, options), wanted)
        while wide_cut:
            longer = self._with_zone(partial, wide_cut, shuttles, rules)
            if longer is not None:
                yield longer
                return
            wide_cut = self._last_wide(first, wide_cut - 1)

    def _with_zone(self, partial: _Partial, end: int, shuttles: Shuttles, rules: _Rules) -> _Partial | None:
        """The partition with one more zone, up to the cut `end`; None if that breaks a rule."""
        first = partial.cut
        zone = shuttles.over(first, end)
        if zone.stretch > rules.stretch or self._is_cramped(first, end):
            return None
        if partial.before is not None and (partial.before.cut, first, end) in rules.barred:
            return None
        period_range = periods_after(partial.period_range, zone, rules.stretch)
        if period_range is None:
            return None
        return _Partial(end, period_range if self._is_close[end] else None, partial)

    def _is_cramped(self, first: int, end: int) -> bool:
        """Whether the zone's vehicle cannot stand clear of a neighbour at the near end of its own zone."""
        from_left_neighbour = self._before_cut[end] - self._before_cut[first]
        from_right_neighbour = self._after_cut[end] - self._after_cut[first]
        alone = end - first == len(self._problem)
        return not alone and min(from_left_neighbour, from_right_neighbour) < self._problem.spacing

    def _vehicle(self, index: int) -> Shuttles:
        return self._fleet[index] if self._fleet else self.shuttles

    def _last_wide(self, first: int, end: int) -> int | None:
        """The last wide cut after `first`, up to `end`."""
        index = bisect_right(self._wide_cuts, end) - 1
        if index >= 0 and self._wide_cuts[index] > first:
            return self._wide_cuts[index]
        return None

    def _latest_cut(self, start: int, vehicles_after: int) -> int:
        """The last cut that leaves a zone for each vehicle after it: a crowd each, if possible."""
        goal = start + len(self._problem)
        index = bisect_right(self._wide_cuts, goal - 1) - vehicles_after
        if vehicles_after and index >= 0 and self._wide_cuts[index] > start:
            return self._wide_cuts[index]
        return goal - vehicles_after


def _with_outer_neighbours(problem: Problem) -> np.ndarray:
    """The sensors' positions, for two laps of a ring, between the one before them and the one after."""
    positions = problem.positions
    if not problem.ring:
        return np.concatenate([[-math.inf], positions, [math.inf]])
    lap_before, first_lap, second_lap, lap_after = np.add.outer(problem.track.lap_shifts(1, 2), positions)
    return np.concatenate([lap_before[-1:], first_lap, second_lap, lap_after[:1]])


def _worth_keeping(furthest_first: list[_Partial], beam: int) -> list[_Partial]:
    """The furthest partition that ends at a wide cut, and up to `beam` that have come further."""
    for rank, partial in enumerate(furthest_first):
        if partial.period_range is None:
            return [*furthest_first[: min(rank, beam)], partial]
    return furthest_first[:beam]


def _descending(high: int, low: int) -> Iterator[int]:
    """From `high` down to just above `low`: one by one at first, then in growing steps."""
    back = 0
    while high - back > low:
        yield high - back
        back += 1 + back // _SINGLE_STEPS
