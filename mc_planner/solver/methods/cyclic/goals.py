"""What the search is run for: a first plan, a smaller fleet, or a better plan for the same fleet."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ....model import Dock
from ....model.scenario import Objective
from ...budget import Budget
from ...problem import Candidate, Problem
from .improving import Improver
from .limits import Aim, Limits
from .placing import with_placed_docks
from .routes import routes_of
from .starts import lone_tours
from .stations import Stations
from .timetable import Timetable
from .timing import Exact, Relaxed, least_lateness, least_stretch, longest_period

METHOD = "docks"
_GENEROUS = 1.05
"""Where that costs no deadline, docks give this many times what is used, for vehicles that use more."""
_QUICK_STARTS = 4
_QUICK_WORK = 120
"""What a first plan gets, for each fleet that it tries."""
_SURE = 0.98
"""A timetable whose stretch is bounded by less than this is nearly always on time."""
_NEXT_STRETCH = 0.97
"""After each plan, the search aims for this share of its stretch."""
_FAR_BELOW = 0.85
"""Unless the estimates promise less than this share of it."""
_WORTH_A_PLAN = 0.997
"""A plan is made only of a timetable that may bring the measure down to this share."""
_DRIVING_COST = 0.003
_PROGRAMME_WORK = 2.0
_CALLS_PROGRAMMED_PER_WORK = 25


class SiteSearch:
    """Each way to search yields its plans, and None between short steps."""

    def __init__(
        self, problem: Problem, docks: Sequence[Dock], random: np.random.Generator, budget: Budget
    ) -> None:
        self._stations = Stations(problem, docks)
        self._random = random
        self._budget = budget
        self.may_be_on_time = self._stations.deadlines.are_own

    def at_once(self, fleet: int | None) -> Iterator[Candidate]:
        """After a few starts and moves: plans of at most `fleet` vehicles, or of as few as are on time."""
        found = self._quickly(fleet, Aim())
        estimate = min((plan.count for plan in found), default=1)
        for size in (estimate, estimate + 1, 2 * estimate + 1) if fleet is None else [fleet]:
            if found and self._budget.spent:
                break
            if not any(plan.stretch <= 1 for plan in found) and (fleet or self.may_be_on_time or not found):
                found += self._quickly(
                    size, Aim(max(self._likely_stretch(size, 1.0), 1.0)) if fleet else Aim()
                )
        if not found:
            tours = lone_tours(self._stations)
            if tours.fleet <= (fleet or tours.fleet):
                found += filter(None, [self._plan(tours, math.inf)])
        yield from sorted(found, key=lambda plan: (max(plan.stretch, 1.0), plan.count, plan.stretch))

    def on_time(self, fleet: int, most_docks: float = math.inf) -> Iterator[Candidate | None]:
        """Plans of at most `fleet` vehicles that keep every deadline. It never ends."""
        improver = Improver(self._stations, Aim(), fleet, self._random, self._budget, most_docks)
        for relaxed in improver.improvements():
            yield self._plan(relaxed.timetable, 1.0) if relaxed and relaxed.least_stretch <= 1 else None

    def better(self, best: Candidate, fleet: int) -> Iterator[Candidate | None]:
        """Ever better plans of at most `fleet` vehicles, and no more placed docks. It never ends."""
        stations = self._stations
        likely = self._likely_stretch(fleet, best.stretch if self.may_be_on_time else 1.0)
        by_distance = stations.problem.scenario.objective is Objective.DISTANCE
        while True:
            if not self.may_be_on_time:
                aim, timing = Aim(max(likely, 1.0)), least_lateness
            elif by_distance and best.stretch <= 1:
                aim, timing = Aim(driving_cost=_DRIVING_COST), longest_period
            else:
                stretch = likely if likely < _FAR_BELOW * best.stretch else _NEXT_STRETCH * best.stretch
                aim, timing = Aim(stretch, self._consumption(best)), least_stretch
            for plan in self._beating(best, fleet, aim, timing):
                yield plan
                if plan is not None and timing is least_stretch:
                    best = plan
                    break

    def _beating(
        self, best: Candidate, fleet: int, aim: Aim, timing: Callable[[Limits], Exact | None]
    ) -> Iterator[Candidate | None]:
        most_docks = len(best.docks) if best.docks and best.stretch <= 1 else math.inf
        improver = Improver(self._stations, aim, fleet, self._random, self._budget, most_docks)
        least_penalty = math.inf
        for relaxed in improver.improvements(filter(None, [best.timetable])):
            if relaxed is None:
                yield None
            elif timing is least_stretch:
                to_beat = best.stretch * _WORTH_A_PLAN
                is_hopeful = relaxed.least_stretch * aim.stretch <= to_beat
                yield self._timed(relaxed.timetable, aim, timing, to_beat) if is_hopeful else None
            elif relaxed.penalty < least_penalty * _WORTH_A_PLAN and (
                relaxed.least_stretch <= (1.4 if timing is least_lateness else 1)
            ):
                plan = self._timed(relaxed.timetable, Aim(), timing, math.inf)
                least_penalty = relaxed.penalty if plan else least_penalty
                yield plan

    def _likely_stretch(self, fleet: int, near: float) -> float:
        return Improver(self._stations, Aim(near), fleet, self._random, self._budget).likely_stretch()

    def _consumption(self, best: Candidate) -> float:
        """The generous one, if `best` has it."""
        plan = (
            best.timetable
            and best.stretch <= 1
            and self._timed(best.timetable, Aim(1.0, _GENEROUS), least_stretch, 1.0)
        )
        return _GENEROUS if plan else 1.0

    def _quickly(self, fleet: int | None, aim: Aim) -> list[Candidate]:
        """Plans from the best of a few starts, with some moves if the fleet is given, until one is on time."""
        budget = Budget(_QUICK_WORK)
        improver = Improver(self._stations, aim, fleet, self._random, budget)
        tried = [improver.start() for _ in range(_QUICK_STARTS)]
        steps = improver.improvements()
        while (
            fleet
            and not budget.spent
            and not any(each and each.least_stretch * aim.stretch <= _SURE for each in tried)
        ):
            tried.append(next(steps))
        plans = []
        for relaxed in sorted(filter(None, tried), key=_penalty if fleet else _fleet_and_penalty)[
            :_QUICK_STARTS
        ]:
            plans += filter(None, [self._plan(relaxed.timetable, math.inf)])
            if plans and (fleet or plans[-1].stretch <= 1):
                break
        return plans

    def _plan(self, timetable: Timetable, to_beat: float) -> Candidate | None:
        """With the least stretch, if that is within `to_beat`."""
        if not self.may_be_on_time:
            return self._timed(timetable, Aim(), least_lateness, to_beat)
        plan = self._timed(timetable, Aim(), least_stretch, to_beat)
        if plan is None or plan.stretch > 1:
            return plan
        return self._timed(timetable, Aim(1.0, _GENEROUS), least_stretch, 1.0) or plan

    def _timed(
        self, timetable: Timetable, aim: Aim, timing: Callable[[Limits], Exact | None], to_beat: float
    ) -> Candidate | None:
        stations = self._stations
        self._budget.spend(_PROGRAMME_WORK + len(timetable) / _CALLS_PROGRAMMED_PER_WORK)
        limits = Limits(stations, timetable, aim)
        exact = timing(limits)
        if exact is None:
            return None
        stretch = aim.stretch * float((exact.stretches * stations.gaps / stations.problem.gaps).max())
        routes = routes_of(limits, exact.variables) if stretch <= to_beat else None
        if routes is None:
            return None
        self._budget.spend(len(timetable) / _CALLS_PROGRAMMED_PER_WORK)
        plan = Candidate(METHOD, routes, stretch, timetable=limits.retimed(exact.variables))
        return with_placed_docks(plan, stations.problem, stations.docks)


def _penalty(relaxed: Relaxed) -> float:
    return relaxed.penalty


def _fleet_and_penalty(relaxed: Relaxed) -> tuple[bool, int, float]:
    return relaxed.least_stretch > 1, relaxed.timetable.fleet, relaxed.penalty
