"""A convoy on a ring that comes near itself. Holding each vehicle up somewhere lets them cross apart."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...budget import Budget
from ...checked import checked_stretch
from ...problem import Candidate, Problem
from ..method import Goal, Method, Steps
from .waits import Convoy

_FIRST_TRIALS = 8
_TRIALS = 300
_MOST_HOLDS = 3
_SHORTEST_HOLD = 0.2
"""As a share of the time that it takes to drive the clearance."""
_LONGEST_HOLD = 0.5
"""As a share of the headway."""
_MORE_VEHICLES = 2
"""How many more vehicles than the plain convoy's are tried at once, to make time for the holds."""
_HOLD_WORK = 1.5
_STOPS_HELD_PER_WORK = 40


class ConvoyWithHolds(Method):
    """Rings with crossings.

    Two vehicles of a convoy meet at a crossing if the loop between its two passes takes a whole number of
    headways. A hold within that loop or outside it changes this. Holds are drawn at random, and the verifier
    says which will do.
    """

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and problem.ring and bool(problem.conflicts)

    @property
    def weight(self) -> float:
        return 2

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        plain = None if budget.spent else Convoy(self.problem, budget).fewest(most)
        if plain is None:
            return
        for count in range(plain.count, int(min(plain.count + _MORE_VEHICLES, most)) + 1):
            for found in self._trials(count, _FIRST_TRIALS, np.random.default_rng(count), budget):
                if found is not None and found.stretch <= 1:
                    yield found
                    return

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        """The waits at urgent sensors may be what brings two vehicles together, so first it does without."""
        problem = self.problem
        if budget.spent:
            return
        equally_urgent = replace(problem, gaps=np.full(len(problem), problem.gaps.min()))
        yield Convoy(equally_urgent, budget).tightest(count)
        yield from filter(
            None, self._trials(count, _FIRST_TRIALS, np.random.default_rng(count), budget, to_beat)
        )

    def search(self, goal: Goal, budget: Budget) -> Steps:
        count = math.inf
        while goal.most < count:
            count = goal.most
            for found in self._trials(count, _TRIALS, goal.random, budget):
                yield found
                if goal.most < count:
                    break

    def _trials(
        self, count: int, trials: int, random: np.random.Generator, budget: Budget, stretch: float = 1.0
    ) -> Iterator[Candidate | None]:
        """For each trial, a drivable convoy of at most `count` vehicles within `stretch`, or None."""
        problem = self.problem
        if budget.spent:
            return
        plain = Convoy(problem, budget).tightest(count)
        if plain.count == 1 or plain.stretch > stretch:
            return
        headway = plain.routes[0].period / plain.count
        for _ in range(trials):
            if not budget.spend(_HOLD_WORK + len(problem) / _STOPS_HELD_PER_WORK):
                return
            convoy = Convoy(_with_holds(problem, headway, random), budget).tightest(count)
            found = checked_stretch(problem, convoy.routes, budget) if convoy.stretch <= stretch else math.inf
            yield Candidate("convoy", convoy.routes, found) if found < stretch else None


def _with_holds(problem: Problem, headway: float, random: np.random.Generator) -> Problem:
    """The problem with longer stops at a few sensors."""
    hold_count = min(int(random.integers(_MOST_HOLDS)), len(problem.conflicts)) + 1
    shortest = _SHORTEST_HOLD * problem.vehicles.ground_clearance / problem.vehicles.max_speed
    longest = max(_LONGEST_HOLD * headway, shortest)
    holds = shortest * (longest / shortest) ** random.random(hold_count)
    stops = random.integers(len(problem), size=hold_count)
    return replace(problem, charge_times=problem.charge_times + np.bincount(stops, holds, len(problem)))
