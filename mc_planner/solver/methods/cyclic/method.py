"""The search as a method: on the whole site, or on a large one a section at a time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ....model import Dock, InputError, Routes
from ...budget import Budget
from ...problem import Candidate, Problem
from ..method import Goal, Method, Steps
from .goals import METHOD, SiteSearch
from .placing import MOST_UNDIVIDED_STOPS, usable_docks, with_placed_docks
from .sections import Section, sections_of

_FEWER_DOCKS_SHARE = 0.6
"""The most of the work on a settled fleet that goes to building fewer docks."""
_FEWER_DOCKS_WORK = 400
_SECTION_WORK = 100
"""What each section gets in the first round. Each round gives twice as much as the one before."""
_CHECKED_STOPS_PER_WORK = 2
"""The sections' routes are proposed together at most so often, since each proposal is verified whole."""


class CyclicSearch(Method):
    """Ruin and recreate on one repeating timetable of visits and stays in docks."""

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return problem.vehicles.battery is not None

    @property
    def weight(self) -> float:
        return 10.0

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        if self._sections:
            yield self._of_sections(budget)
        else:
            yield from self._search(np.random.default_rng(0), budget).at_once(None)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        if self._sections and (plan := self._of_sections(budget)).count <= count:
            yield plan
            return
        plans = list(self._search(np.random.default_rng(count), budget).at_once(count))
        if not plans:
            raise InputError(
                f"no plan with only {count} vehicles was found that reaches every dock's sensors"
            )
        yield from plans

    def search(self, goal: Goal, budget: Budget) -> Steps:
        if self._sections:
            yield from self._fewer_in_sections(goal.random, budget)
            return
        search = self._search(goal.random, budget)
        while search.may_be_on_time and (fleet := goal.most):
            for plan in search.on_time(fleet):
                yield plan
                if goal.most < fleet:
                    break

    def refine(
        self, best: Candidate, count: int, random: np.random.Generator, budget: Budget
    ) -> Iterator[Candidate]:
        if self._sections:
            return
        for_docks = budget.share(min(_FEWER_DOCKS_SHARE * budget.left, _FEWER_DOCKS_WORK * len(best.docks)))
        while best.stretch <= 1 and len(best.docks) > 1:
            plans = self._search(random, for_docks).on_time(count, len(best.docks) - 1)
            plan = next(_until_spent(plans, for_docks), None)
            if plan is None:
                break
            best = plan
            yield plan
        yield from _until_spent(self._search(random, budget).better(best, count), budget)

    def _search(self, random: np.random.Generator, budget: Budget) -> SiteSearch:
        return SiteSearch(self.problem, self._docks, random, budget)

    @cached_property
    def _docks(self) -> tuple[Dock, ...]:
        return usable_docks(self.problem)

    @cached_property
    def _sections(self) -> list[Section]:
        """None for a site that is planned whole."""
        sections = sections_of(self.problem, self._docks) if len(self.problem) > MOST_UNDIVIDED_STOPS else []
        return sections if len(sections) > 1 else []

    def _of_sections(self, budget: Budget) -> Candidate:
        """The sections' best routes so far. One with none gets a first plan."""
        for section in self._sections:
            if not section.routes:
                search = SiteSearch(*section.as_problem(self.problem), np.random.default_rng(0), budget)
                _adopt(section, next(search.at_once(None)))
        routes = Routes.of(route for section in self._sections for route in section.routes)
        plan = Candidate(METHOD, routes, max(section.stretch for section in self._sections))
        return with_placed_docks(plan, self.problem, self._docks)

    def _fewer_in_sections(self, random: np.random.Generator, budget: Budget) -> Steps:
        self._of_sections(budget)
        work = _SECTION_WORK
        unproposed = 0.0
        while open_ones := [each for each in self._sections if each.fleet > 1 or each.stretch > 1]:
            for section in open_ones:
                share = budget.share(work)
                search = SiteSearch(*section.as_problem(self.problem), random, share)
                while not share.spent and (
                    fleet := section.fleet - 1 if section.stretch <= 1 else 2 * section.fleet
                ):
                    if plan := next(_until_spent(search.on_time(fleet), share), None):
                        _adopt(section, plan)
                unproposed += work
                is_due = section is open_ones[-1] or unproposed > len(self.problem) / _CHECKED_STOPS_PER_WORK
                unproposed *= not is_due
                yield self._of_sections(budget) if is_due else None
            work *= 2


def _adopt(section: Section, plan: Candidate) -> None:
    section.routes = [route.moved(section.start) for route in plan.routes]
    section.stretch = plan.stretch


def _until_spent(plans: Iterator[Candidate | None], budget: Budget) -> Iterator[Candidate]:
    while not budget.spent:
        if plan := next(plans):
            yield plan
