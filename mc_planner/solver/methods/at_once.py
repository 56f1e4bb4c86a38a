"""The methods that need no search: zones and convoys, in the paper's model or under physical limits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, partial

from ...kinematics.motion import Motion
from ..budget import Budget
from ..problem import Candidate, Problem
from ..tighten import tighten
from . import paper
from .convoy import Convoy
from .zones import Zones


class AtOnce:
    """Candidates for one problem, cheapest first. With `paper_only`, convoys only where none has to wait."""

    def __init__(self, problem: Problem, budget: Budget, *, paper_only: bool) -> None:
        self._problem, self._budget, self._paper_only = problem, budget, paper_only
        self._convoys = problem.ring and (problem.equal_gaps or not paper_only)

    def fewest(self) -> Iterator[Candidate | None]:
        """Ever smaller fleets that meet every deadline. Where none can, one that misses as few as it must."""
        problem, budget = self._problem, self._budget
        if problem.ideal:
            yield (best := paper.algorithm_1(problem) if problem.equal_gaps else paper.algorithm_2(problem))
            if problem.ring and not (problem.equal_gaps or self._paper_only or budget.spent):
                yield (best := paper.shuttles(problem, paper.fewest_zones(problem)))
                yield None if budget.spent else self._convoy.fewest(best.routes.vehicle_count - 1)
            return
        yield (zones := self._zones.within(1.0, len(problem)))
        if self._convoys and not (zones and budget.spent):
            yield self._convoy.fewest(zones.routes.vehicle_count - 1 if zones else math.inf)
        if zones is None:
            relaxed = Zones(self._zones.relaxed(budget), self._motion).within(1.0, len(problem))
            yield relaxed and Candidate(relaxed.method, relaxed.routes)

    def tightest(self, count: int) -> Iterator[Candidate | None]:
        """Plans of at most `count` vehicles with the least stretch that each method finds."""
        problem, budget, to_beat = self._problem, self._budget, math.inf
        if self._convoys:
            yield (convoy := self._convoy.tightest(count))
            to_beat = convoy.stretch
        if budget.spent and to_beat <= 1:
            return
        within = partial(paper.zones_within, problem) if problem.ideal else self._zones.within
        if zones := within(to_beat, count):
            yield tighten(within, count, budget, zones)
        if not problem.ideal and count <= len(problem) and not budget.spent:
            yield from self._zones.even_splits(count)

    @cached_property
    def _motion(self) -> Motion:
        return Motion(self._problem.scenario)

    @cached_property
    def _zones(self) -> Zones:
        return Zones(self._problem, self._motion)

    @cached_property
    def _convoy(self) -> Convoy:
        return Convoy(self._problem, self._motion, self._budget)
