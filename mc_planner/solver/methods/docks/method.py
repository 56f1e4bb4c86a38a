"""The method for vehicles with batteries."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ....model import Dock, InputError
from ...budget import Budget
from ...problem import Candidate, Problem
from ..method import Goal, Method, Steps
from .layouts import SearchEffort, layouts
from .placing import check_range, dock_sets
from .schedule import arrange

DockSet = tuple[Dock, ...]

_MULTIPLES = (1, 2, 3, 4, 6, 8, 12)
_CYCLE_SHARES = (1.0, 0.9, 0.75)
"""A schedule repeats after one of these multiples of one of these shares of some stop's longest cycle."""
_MOST_ROUNDS_PER_REPEAT = 24
"""The most rounds that the most urgent stop gets in one repeat."""
_LONGEST_CYCLES_QUANTILES = (0.0, 0.5, 1.0)
_FRUITLESS_DOCKS = 3
"""More docks are tried until so many in a row have saved no vehicle."""
_SEARCHED_DOCK_SETS = 4
_SORTIE_PRECISION = 0.98
"""`tightest` is content within this share of the least stretch."""
_LATEST = 2.0**20
"""The greatest stretch tried. With so much time, one vehicle can make every sortie."""


class DockSorties(Method):
    """Sorties set off from the docks on a timetable that repeats, and each dock's vehicles share them.

    Each stay in a dock gives back what the sortie used, so no battery ever runs down further than by one
    sortie. The fleet of a dock is the most sorties and refills that are ever under way at once.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._has_plan = False

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return problem.vehicles.battery is not None

    @property
    def weight(self) -> float:
        return 10.0

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        fruitless = 0
        for docks in self._dock_sets():
            fruitless += 1
            for found in self._quick_plans(self.problem, docks, most, budget):
                most = found.count - 1
                fruitless = 0
                self._has_plan = True
                yield found
            has_plan = most < math.inf
            if not most or (has_plan and fruitless >= _FRUITLESS_DOCKS):
                return
            if budget.spent and (has_plan or not self.problem.large):
                return

    def search(self, goal: Goal, budget: Budget) -> Steps:
        for docks in islice(self._dock_sets(), _SEARCHED_DOCK_SETS):
            yield from _plans(self.problem, docks, goal.most, budget, SearchEffort.THOROUGH)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        """Bisect on a common factor of the gaps, with the fewest docks that keep every deadline."""
        dock_set_count = _SEARCHED_DOCK_SETS + (0 if self.problem.large else count)
        options = list(islice(self._dock_sets(), dock_set_count))
        missed, met = 0.0, math.inf
        factor = 1.0
        while missed < met * _SORTIE_PRECISION and 1 / _LATEST < factor <= _LATEST:
            found, docks = self._within(factor, count, options, budget)
            if found is None:
                missed = factor
            else:
                met = found.stretch * factor
                options = [docks] if met <= 1 else options
                yield replace(found, stretch=met)
            if budget.spent and (met < math.inf or self._may_give_up):
                return
            factor = 2 * factor if met == math.inf else (missed + met) / 2
        if met == math.inf:
            raise InputError(
                f"no plan with only {count} vehicles was found that reaches every dock's sensors"
            )

    def _within(
        self, factor: float, count: int, options: list[DockSet], budget: Budget
    ) -> tuple[Candidate | None, DockSet]:
        scaled = self.problem.scaled(factor)
        for docks in options:
            if found := next(self._quick_plans(scaled, docks, count, budget), None):
                return found, docks
        return None, ()

    @property
    def _may_give_up(self) -> bool:
        """On a large site even a quick layout can overrun the time limit, which only the first plan may."""
        return self._has_plan and self.problem.large

    def _quick_plans(
        self, problem: Problem, docks: DockSet, most: float, budget: Budget
    ) -> Iterator[Candidate]:
        effort = SearchEffort.IN_TIME if self._may_give_up else SearchEffort.QUICK
        for found in _plans(problem, docks, most, budget, effort):
            if found is not None:
                yield found
            if self._may_give_up and budget.spent:
                return

    def _dock_sets(self) -> Iterator[DockSet]:
        scenario = self.problem.scenario
        if scenario.auto_docks is not None:
            yield from dock_sets(self.problem, scenario.auto_docks)
            return
        if not scenario.docks:
            raise InputError("the vehicles have a battery, but there is no dock to refill it")
        check_range(self.problem, scenario.docks)
        yield scenario.docks


def _plans(
    problem: Problem, docks: DockSet, most: float, budget: Budget, effort: SearchEffort
) -> Iterator[Candidate | None]:
    """Plans with ever fewer vehicles, and None for each layout that gives none."""
    placed = docks if problem.scenario.auto_docks is not None else ()
    for repeat in _repeats(problem, effort is SearchEffort.THOROUGH):
        for usable in _usable_docks(problem, docks, most):
            for layout in layouts(problem, usable, repeat, budget, effort):
                found = arrange(problem, layout, most, budget)
                if found is None:
                    yield None
                    continue
                most = found.count - 1
                used = {stay.dock for stays in found.routes.docked.values() for stay in stays}
                yield replace(found, docks=tuple(dock for dock in placed if dock.id in used))


def _usable_docks(problem: Problem, docks: DockSet, most: float) -> Iterator[DockSet]:
    """All the docks; and on a small site fewer, since each that is home to a zone needs its own vehicle."""
    yield docks
    if problem.large:
        return
    for count in range(1, int(min(most + 1, len(docks), _SEARCHED_DOCK_SETS))):
        in_order = sorted(docks, key=lambda dock: dock.position)
        yield tuple(in_order[(2 * part + 1) * len(docks) // (2 * count)] for part in range(count))


def _repeats(problem: Problem, thorough: bool) -> list[float]:
    """The times after which a schedule might repeat, the shortest first: those are the quickest to try."""
    longest_cycles = problem.gaps + problem.charge_times
    least = float(longest_cycles.min())
    if not thorough:
        return [least]
    anchors = np.sort(longest_cycles)[
        (np.array(_LONGEST_CYCLES_QUANTILES) * (len(longest_cycles) - 1)).astype(int)
    ]
    repeats = []
    for share in _CYCLE_SHARES:
        options = np.unique(np.outer(anchors, _MULTIPLES)) * share
        repeats += options[options <= _MOST_ROUNDS_PER_REPEAT * least].tolist()
    return repeats
