"""What the search is run for: a first plan, a smaller fleet, or a better plan for the same fleet."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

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
_QUICK_STEPS = 40
"""What a first plan gets, for each fleet that it tries."""
_MORE_VEHICLES = (0.0, 0.1, 0.3, 1.0)
"""A first plan is tried with one vehicle more than the estimate and these shares on top."""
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
        found = list(self._quickly(fleet))
        if fleet is None and self.may_be_on_time:
            estimate = min((plan.count for plan in found), default=1)
            for share in _MORE_VEHICLES:
                if not any(plan.stretch <= 1 for plan in found):
                    found += self._quickly(math.ceil(estimate * (1 + share)) + (share > 0))
        if fleet and self.may_be_on_time and not any(plan.stretch <= 1 for plan in found):
            found += self._quickly(fleet, may_be_late=True)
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
        likely = self._likely_stretch(fleet, best.stretch)
        by_distance = stations.problem.scenario.objective is Objective.DISTANCE
        while True:
            if not self.may_be_on_time:
                aim, timing = Aim(), least_lateness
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
                timing is least_lateness or relaxed.least_stretch <= 1
            ):
                plan = self._timed(relaxed.timetable, aim, timing, math.inf)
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

    def _quickly(self, fleet: int | None, may_be_late: bool = False) -> Iterator[Candidate]:
        """A plan from the best of a few starts, and another once moves have brought it on time or nearer."""
        aim = Aim(max(self._likely_stretch(fleet, 1.0), 1.0)) if fleet and may_be_late else Aim()
        improver = Improver(self._stations, aim, fleet, self._random, self._budget)
        starts = [relaxed for _ in range(_QUICK_STARTS) if (relaxed := improver.start())]
        for relaxed in sorted(starts, key=_fleet_and_penalty if fleet is None else _penalty):
            plan = self._plan(relaxed.timetable, math.inf)
            if plan is not None:
                yield plan
                if plan.stretch <= 1:
                    return
        if fleet is not None:
            improved = sorted(filter(None, islice(improver.improvements(), _QUICK_STEPS)), key=_penalty)
            plans = (self._plan(relaxed.timetable, math.inf) for relaxed in improved[:_QUICK_STARTS])
            yield from islice(filter(None, plans), 1)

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
