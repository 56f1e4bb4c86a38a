"""Algorithm 2 under physical limits: where to cut the track into zones, one vehicle each."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ...kinematics.motion import Motion
from ...model import Routes, Scenario
from ..budget import Budget
from ..links import first_repeated
from ..problem import TIE, Candidate, Problem
from ..tighten import tighten, tightest_below
from .in_step import Beat, Clash, in_step, join
from .method import Method
from .shuttle import Shuttles, Zone

BEAM = 4
"""How many partitions that end at a close cut are carried from one zone to the next."""
RETRIES = 8
"""How often a clash between neighbours sends the search back to move a cut."""
MOST_STARTS = 24
"""How many first cuts are tried on a ring when the vehicles differ."""
EXTRA_STARTS = 200
"""Over the number of sensors: how many more first cuts are tried where close cuts spoil the best ones."""

Link = tuple[int, int, int]
"""Two neighbouring zones, by the sensors at their three cuts."""


class _Partial(NamedTuple):
    """A partition of the sensors before `cut`."""

    cut: int
    beat: Beat | None = None
    """Where the cut is close: the periods open to the zone before it."""
    before: _Partial | None = None


class Zones:
    """Plans of disjoint zones. Cut i lies just before sensor i; it is close if that gap is under `spacing`.

    With no close cuts this is the paper's greedy rule. A close cut ties the next zone to the last one's beat,
    so the longest zone may not be the best, and a few shorter ones are carried along. One of them always ends
    at the furthest wide cut that it can.
    """

    def __init__(self, problem: Problem, motion: Motion, fleet: Sequence[Shuttles] = ()) -> None:
        """`fleet` gives vehicles that differ, in their order along the track; each must get a zone."""
        self._problem, self._motion, self._fleet = problem, motion, fleet
        self._shuttles = fleet[0] if fleet else Shuttles(problem, motion)
        x = problem.positions
        if problem.ring:
            x = np.concatenate([x[-1:] - problem.length, x, x + problem.length, x[:1] + 2 * problem.length])
        else:
            x = np.concatenate([[-math.inf], x, [math.inf]])
        self._x = x[1:].tolist() + x[:1].tolist()  # Index -1 is the sensor before the first.
        self._close = (np.diff(x) < problem.spacing).tolist()
        self._wide = [cut for cut, close in enumerate(self._close) if not close]

    def within(self, stretch: float, most: int) -> Candidate | None:
        """The fewest zones found that keep within `stretch`, if they are at most `most`."""
        stretch *= 1 + TIE
        best = None
        starts, least = self._starts(stretch)
        tried = set()
        for start in starts if most >= least else ():
            if start not in tried and (found := self._from(start, stretch, most)):
                best, most = found, len(found.routes) - 1
            tried.add(start)
            if most < least:
                break
        return best

    def even_splits(self, count: int) -> Iterator[Candidate]:
        """Zones of equal length, with turns at their outermost sensors or, where passing is a visit, beyond.

        Turning further out lets a vehicle pass an urgent sensor at speed, or stand clear of its neighbour.
        """
        problem, choices = self._problem, []
        edges = np.linspace(0.0, problem.length, count + 1)
        cuts = [0, *np.searchsorted(problem.positions, edges[1:-1]).tolist(), len(problem)]
        for (first, end), (low, high) in zip(
            pairwise(cuts), pairwise(self._motion.places(edges)), strict=True
        ):
            if first < end:
                tight = self._shuttles.over(first, end)
                turns = (low, tight.out[-1]), (tight.out[0], high), (low, high)
                wider = (self._shuttles.sweeping(first, end, *ends) for ends in turns)
                choices.append([tight] if problem.vehicles.charge_time else [tight, *wider])
        quickest = [min(zones, key=lambda zone: zone.stretch) for zones in choices]
        widest = [zones[-1] for zones in choices]
        for zones in [quickest] if widest == quickest or not problem.spacing else [quickest, widest]:
            with suppress(Clash):
                yield self._built(zones, 2 * max(zone.stretch for zone in zones))

    def relaxed(self, budget: Budget) -> Problem:
        """The problem with more time for just those crowds of close sensors that no fleet can serve.

        With vehicles to spare, every wide cut can be made, so each crowd stands or falls alone.
        """
        problem, count = self._problem, len(self._problem)
        gaps, first = problem.gaps.copy(), self._wide[0] if self._wide else 0
        for start, end in pairwise([cut for cut in self._wide if cut <= first + count] or [0, count]):
            if self._shuttles.over(start, end).stretch > 1:
                own = np.sort(np.arange(start, end) % count)
                crowd = Problem(problem.scenario, problem.positions[own], gaps[own], problem.sensors[own])
                gaps[own] *= max(1.0, tighten(Zones(crowd, self._motion).within, len(own), budget).stretch)
        return replace(problem, gaps=gaps)

    def _starts(self, stretch: float) -> tuple[Iterable[int], int]:
        """The first cuts worth trying, and how many zones it takes even with no spacing."""
        count = len(self._problem)
        if not self._problem.ring:
            return [0], len(self._fleet)
        if self._fleet:
            cuts = [cut for cut in self._wide if cut < count] or list(range(count))
            return cuts[:: math.ceil(len(cuts) / MOST_STARTS)], len(self._fleet)

        @cache
        def link(first: int) -> int:
            return self._shuttles.reach(first, first + count, stretch)

        def wide_link(first: int) -> int:
            return self._last_wide(first, link(first)) or link(first)

        cuts = [first_repeated(link, count)]
        while (cut := link(cuts[-1] % count) + cuts[-1] // count * count) < cuts[0] + count:
            cuts.append(cut)

        def starts() -> Iterator[int]:
            yield from sorted((cut % count for cut in cuts), key=self._close.__getitem__)[:2]
            yield first_repeated(wide_link, count)
            yield from sorted(range(count), key=self._close.__getitem__)[: EXTRA_STARTS // count]

        return starts(), len(cuts)

    def _from(self, start: int, stretch: float, most: int) -> Candidate | None:
        """Search from one first cut, and again without each link that turns out to clash."""
        barred: set[Link] = set()
        for attempt in range(RETRIES + 1):
            cuts = self._partition(start, stretch, most, barred, BEAM * (attempt < RETRIES))
            if cuts is None:
                break
            zones = [self._vehicle(index).over(*ends) for index, ends in enumerate(pairwise(cuts))]
            try:
                return self._built(zones, stretch)
            except Clash as clash:
                # Zone 0 clashes with the last across the first cut, which leaves the last two to change.
                barred.update(
                    (cuts[at - 1], cuts[at], cuts[at + 1])
                    for at in (link or len(zones) - 1 for link in clash.links)
                )
        return None

    def _partition(
        self, start: int, stretch: float, most: int, barred: set[Link], beam: int
    ) -> list[int] | None:
        """Add one zone at a time to the partitions that have come furthest, until one covers every sensor."""
        goal, frontier = start + len(self._problem), [_Partial(start)]
        for index in range(most):
            shuttles, latest = self._vehicle(index), self._latest(start, max(len(self._fleet) - index - 1, 0))
            grown = [
                longer
                for partial in frontier
                if partial.cut < latest
                for longer in self._grown(partial, shuttles, latest, stretch, barred, beam)
            ]
            grown.sort(key=lambda partial: -partial.cut)
            if not grown:
                break
            if grown[0].cut == goal:
                cuts, step = [goal], grown[0]
                while step.before is not None:
                    step = step.before
                    cuts.append(step.cut)
                return cuts[::-1]
            wide = next((at for at, partial in enumerate(grown) if partial.beat is None), len(grown))
            frontier = grown[: min(wide, beam)] + grown[wide : wide + 1]
        return None

    def _grown(
        self,
        partial: _Partial,
        shuttles: Shuttles,
        latest: int,
        stretch: float,
        barred: set[Link],
        beam: int,
    ) -> Iterator[_Partial]:
        """The partition with one more zone: the few longest that end at close cuts, and one at a wide cut."""
        first, x, spacing = partial.cut, self._x, self._problem.spacing

        def ending_at(end: int) -> _Partial | None:
            zone = shuttles.over(first, end)
            # A vehicle must be able to stand clear while its neighbour is at the near end of its own zone.
            cramped = min(x[end - 1] - x[first - 1], x[end] - x[first]) < spacing
            if zone.stretch > stretch or (cramped and end - first < len(self._problem)):
                return None
            if partial.before and (partial.before.cut, first, end) in barred:
                return None
            beat = join(partial.beat, zone, stretch)
            return beat and _Partial(end, beat if self._close[end] else None, partial)

        furthest = shuttles.reach(first, latest, stretch)
        wide = self._last_wide(first, furthest)
        if wide != furthest:
            ends = _descending(furthest, wide or first)
            yield from islice(filter(None, map(ending_at, ends)), max(beam, furthest == latest))
        while wide and not (longer := ending_at(wide)):
            wide = self._last_wide(first, wide - 1)
        if wide and longer:
            yield longer

    def _built(self, zones: list[Zone], stretch: float) -> Candidate:
        routes = [self._vehicle(index).route(zone) for index, zone in enumerate(zones)]
        routes, worst = in_step(self._problem, zones, routes, stretch)
        return Candidate("shuttles", Routes.of(routes), worst)

    def _vehicle(self, index: int) -> Shuttles:
        return self._fleet[index] if self._fleet else self._shuttles

    def _last_wide(self, first: int, end: int) -> int | None:
        """The last wide cut after `first`, up to `end`."""
        at = bisect_right(self._wide, end) - 1
        return self._wide[at] if at >= 0 and self._wide[at] > first else None

    def _latest(self, start: int, waiting: int) -> int:
        """The last cut that leaves a zone for each of `waiting` vehicles: a crowd each, if possible."""
        goal = start + len(self._problem)
        at = bisect_right(self._wide, goal - 1) - waiting
        return self._wide[at] if waiting and at >= 0 and self._wide[at] > start else goal - waiting


def zones_at_speeds(scenario: Scenario, speeds: Sequence[float]) -> Routes | None:
    """The least-stretch zones for vehicles with these top speeds, which stand in this order along the track.

    Route i is for `speeds[i]`. None if no way is found to give each vehicle sensors of its own.
    """
    problem = Problem.of(scenario)
    if not 0 < len(speeds) <= len(problem):
        return None
    kinds = {speed: Shuttles(problem, Motion(scenario, speed)) for speed in speeds}
    zones = Zones(problem, kinds[speeds[0]].motion, [kinds[speed] for speed in speeds])
    first = zones.within(math.inf, len(speeds))
    return tighten(zones.within, len(speeds), Budget(), first).routes if first else None


def _descending(high: int, low: int) -> Iterator[int]:
    """From `high` down to just above `low`: one by one at first, then in growing steps."""
    back = 0
    while high - back > low:
        yield high - back
        back += 1 + back // 6


class PhysicalZones(Method):
    """Zones, wherever more than the top speed binds."""

    choices = ("auto", "paper")

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and not problem.ideal

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        problem = self.problem
        if on_time := self._zones.within(1.0, len(problem)):
            yield on_time
        elif late := Zones(self._zones.relaxed(budget), problem.motion).within(1.0, len(problem)):
            yield Candidate(late.method, late.routes)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        yield from tightest_below(self._zones.within, count, to_beat, budget)
        if count <= len(self.problem) and not budget.spent:
            yield from self._zones.even_splits(count)

    @cached_property
    def _zones(self) -> Zones:
        return Zones(self.problem, self.problem.motion)
