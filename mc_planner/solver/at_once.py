"""The methods that need no search: zones and convoys, in the paper's model or under physical limits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

from . import paper
from .budget import Budget
from .convoy import Convoy
from .motion import Motion
from .problem import Candidate, Problem
from .tighten import tighten
from .zones import Zones


class AtOnce:
    """Candidates for one problem, cheapest first. With `paper_only`, convoys only where none has to wait."""

    def __init__(self, problem: Problem, *, paper_only: bool) -> None:
        self._problem, self._paper_only = problem, paper_only
        self._convoys = problem.ring and (problem.equal_gaps or not paper_only)

    def fewest(self, budget: Budget) -> Iterator[Candidate | None]:
        """Ever smaller fleets that meet every deadline. Where none can, one that misses as few as it must."""
        problem = self._problem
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

    def tightest(self, count: int, budget: Budget) -> Iterator[Candidate | None]:
        """Plans of at most `count` vehicles with the least stretch that each method finds."""
        problem = self._problem
        if problem.ideal:
            yield tighten(lambda stretch, most: paper.zones_within(problem, stretch, most), count, budget)
        else:
            yield tighten(self._zones.within, count, budget)
            if count <= len(problem) and not budget.spent:
                yield from self._zones.even_splits(count)
        if self._convoys:
            yield self._convoy.tightest(count)

    @cached_property
    def _motion(self) -> Motion:
        return Motion(self._problem.scenario)

    @cached_property
    def _zones(self) -> Zones:
        return Zones(self._problem, self._motion)

    @cached_property
    def _convoy(self) -> Convoy:
        return Convoy(self._problem, self._motion)
