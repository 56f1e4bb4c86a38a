"""The search as a method: on the whole site, or on a large one a section at a time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ....model import Dock, InputError, Routes
from ...budget import Budget
from ...problem import Candidate, Problem
from ..method import Goal, Method, Steps
from .goals import SiteSearch, until_spent
from .placing import MOST_DOCKS, MOST_UNDIVIDED_STOPS, usable_docks, with_placed_docks
from .sections import Section, sections_of

_FEWER_DOCKS_SHARE = 0.6
"""The most of the work on a settled fleet that goes to building fewer docks."""
_FEWER_DOCKS_WORK = 400
_SECTION_WORK = (100, 300, 1000, 3000)
_CHECKED_STOPS_PER_WORK = 2
"""What each section gets in each round, and how often all are proposed together, and so verified."""


class CyclicSearch(Method):
    """Ruin and recreate on one repeating timetable of visits and stays in docks."""

    head_start = 20

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        """Without batteries, other methods give the first plans, and this one looks for smaller fleets."""
        may_skip_stops = bool(problem.charge_times.any()) and not problem.equal_gaps and not problem.large
        return problem.vehicles.battery is not None or may_skip_stops

    @property
    def needs_time(self) -> bool:
        return self.problem.vehicles.battery is None

    @property
    def weight(self) -> float:
        return 10.0

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        if self.needs_time:
            return
        if self._sections:
            yield self._of_sections(budget)
        else:
            yield from _at_once(self._search(np.random.default_rng(0), budget), None)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        if self.needs_time:
            return
        if self._sections and (plan := self._of_sections(budget)).count <= count:
            yield plan
            return
        yield from _at_once(self._search(np.random.default_rng(count), budget), count)

    def search(self, goal: Goal, budget: Budget) -> Steps:
        if self._sections:
            yield from self._fewer_in_sections(goal.random, budget)
            return
        search = self._search(goal.random, budget)
        fleet = 0
        while search.may_be_on_time and goal.most != fleet:
            fleet = goal.most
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
            if (plan := next(until_spent(plans, for_docks), None)) is None:
                break
            best = plan
            yield plan
        yield from until_spent(self._search(random, budget).better(best, count), budget)

    def _search(self, random: np.random.Generator, budget: Budget) -> SiteSearch:
        return SiteSearch(self.problem, self._docks, random, budget)

    @cached_property
    def _docks(self) -> tuple[Dock, ...]:
        return usable_docks(self.problem)

    @cached_property
    def _sections(self) -> list[Section]:
        """None for a site that is planned whole."""
        is_large = len(self.problem) > MOST_UNDIVIDED_STOPS or len(self._docks) > 2 * MOST_DOCKS
        sections = sections_of(self.problem, self._docks) if is_large else []
        return sections if len(sections) > 1 else []

    def _of_sections(self, budget: Budget) -> Candidate:
        """The sections' best routes so far. One with none gets a first plan."""
        for section in self._sections:
            if not section.routes:
                search = SiteSearch(*section.as_problem(self.problem), np.random.default_rng(0), budget)
                _adopt(section, _at_once(search, None)[0])
        routes = Routes.of(route for section in self._sections for route in section.routes)
        plan = Candidate("docks", routes, max(section.stretch for section in self._sections))
        return with_placed_docks(plan, self.problem, self._docks)

    def _fewer_in_sections(self, random: np.random.Generator, budget: Budget) -> Steps:
        self._of_sections(budget)
        unproposed = 0.0
        for work in _SECTION_WORK:
            for section in self._sections:
                _shrink(section, self.problem, random, budget.share(work))
                unproposed += work
                if section is self._sections[-1] or unproposed * _CHECKED_STOPS_PER_WORK > len(self.problem):
                    unproposed = 0.0
                    yield self._of_sections(budget)
                yield None


def _at_once(search: SiteSearch, fleet: int | None) -> list[Candidate]:
    if plans := search.at_once(fleet):
        return plans
    with_fleet = f" with only {fleet} vehicles" if fleet else ""
    raise InputError(f"no plan{with_fleet} was found that reaches every dock's sensors")


def _shrink(section: Section, whole: Problem, random: np.random.Generator, budget: Budget) -> None:
    """One that is late may take twice its vehicles."""
    search = SiteSearch(*section.as_problem(whole), random, budget)
    while fleet := section.fleet - 1 if section.stretch <= 1 else 2 * section.fleet:
        if (plan := next(until_spent(search.on_time(fleet), budget), None)) is None:
            return
        _adopt(section, plan)


def _adopt(section: Section, plan: Candidate) -> None:
    section.routes = [route.moved(section.start) for route in plan.routes]
    section.stretch = plan.stretch
