"""What the search is run for: a first plan, a smaller fleet, or a better plan for the same fleet."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ....model import Dock, Objective
from ....traffic.cyclic.limits import Aim, Limits
from ....traffic.cyclic.routes import routes_of
from ....traffic.cyclic.sorties import GENEROUS
from ....traffic.cyclic.stations import Stations, Stops
from ....traffic.cyclic.timetable import Timetable
from ....traffic.cyclic.timing import Exact, Relaxed, least_lateness, least_stretch, longest_period
from ....traffic.cyclic.tours import lone_tours
from ...budget import Budget
from ...lateness import Deadlines, lateness
from ...problem import Candidate, Problem
from .improving import Improver
from .placing import with_placed_docks

Plans = Iterator["Candidate | None"]
"""With None between short steps."""
Timing = Callable[[Limits], "Exact | None"]

_QUICK_STARTS = 4
_QUICK_WORK = 150
"""What a first plan gets, for each fleet that it tries."""
_SURE = 0.98
"""A timetable whose stretch is bounded by less than this is nearly always on time."""
_NEXT_STRETCH = 0.97
_FAR_BELOW = 0.85
"""After each plan, the aim is the first share of its stretch, unless estimates promise under the second."""
_WORTH_A_PLAN = 0.997
"""A plan is made only of a timetable that may bring the measure down to this share."""
_ALIKE = 0.1
"""Where some stop must be late, a timetable whose penalty is this near the last one's gets no exact times."""
_DRIVING_COST = 0.003
_PROGRAMME_WORK = 2.0
_CALLS_PROGRAMMED_PER_WORK = 25


class SiteSearch:
    """The search on one problem, with docks to choose from."""

    def __init__(
        self, problem: Problem, docks: Sequence[Dock], random: np.random.Generator, budget: Budget
    ) -> None:
        deadlines = Deadlines(problem)
        self._in_hand = deadlines.in_hand
        self._least_lateness = partial(least_lateness, in_hand=deadlines.in_hand)
        self.may_be_on_time = deadlines.are_own
        stops = Stops(problem.positions, problem.charge_times, deadlines.gaps, deadlines.priorities)
        self.stations = Stations(problem.scenario, problem.motion, stops, docks)
        self._problem = problem
        self._random = random
        self._budget = budget

    def at_once(self, fleet: int | None) -> list[Candidate]:
        """After a few starts and moves: plans of at most `fleet` vehicles, or of as few as are on time."""
        found = self._first_plans(fleet) if self.may_be_on_time else self._first_late_plans(fleet)
        if not found and (tours := lone_tours(self.stations)).fleet <= (fleet or tours.fleet):
            found += filter(None, [self.plan(tours)])
        return found

    def _first_late_plans(self, fleet: int | None) -> list[Candidate]:
        budget = Budget(_QUICK_STARTS * _QUICK_WORK)
        return list(islice(until_spent(self._less_late(fleet, budget), budget), 1))

    def _first_plans(self, fleet: int | None) -> list[Candidate]:
        found = self._quickly(fleet, Aim())
        estimate = min((plan.count for plan in found), default=1)
        for size in (estimate, estimate + 1, 2 * estimate + 1) if fleet is None else [fleet]:
            is_done = any(plan.stretch <= 1 and plan.count <= size for plan in found)
            if is_done or (found and self._budget.spent):
                break
            stretch = 1.0 if fleet is None else self._improver(Aim(), size).likely_stretch()
            found += self._quickly(size, Aim(max(stretch, 1.0)))
        return sorted(found, key=lambda plan: (max(plan.stretch, 1.0), plan.count, plan.stretch))

    def on_time(self, fleet: int, most_docks: float = math.inf) -> Plans:
        """Plans of at most `fleet` vehicles that keep every deadline."""
        for relaxed in self._improver(Aim(), fleet, most_docks).improvements():
            yield self.plan(relaxed.timetable, 1.0) if relaxed and relaxed.least_stretch <= 1 else None

    def better(self, best: Candidate, fleet: int) -> Plans:
        """Plans of at most `fleet` vehicles that may beat `best`. If that is on time, with no more docks."""
        if not self.may_be_on_time:
            yield from self._less_late(fleet, self._budget)
            return
        likely = self._improver(Aim(best.stretch), fleet, _most_docks(best)).likely_stretch()
        while best.stretch > 1 or self._problem.scenario.objective is Objective.SLACK:
            stretch = likely if likely < _FAR_BELOW * best.stretch else _NEXT_STRETCH * best.stretch
            for plan in self._with_less_stretch(best, fleet, Aim(stretch, self._consumption(best))):
                yield plan
                if plan is not None:
                    best = plan
                    break
            else:
                return
        yield from self._with_less_driving(best, fleet)

    def plan(self, timetable: Timetable, to_beat: float = math.inf) -> Candidate | None:
        """The timetable at its best times, unless its stretch is over `to_beat`."""
        if not self.may_be_on_time:
            return self._timed(timetable, Aim(), self._least_lateness, to_beat)
        plan = self._timed(timetable, Aim(), least_stretch, to_beat)
        if plan is None or plan.stretch > 1 or self.stations.battery is None:
            return plan
        return self._timed(timetable, Aim(1.0, GENEROUS), least_stretch, 1.0) or plan

    def _with_less_stretch(self, best: Candidate, fleet: int, aim: Aim) -> Plans:
        to_beat = best.stretch * _WORTH_A_PLAN
        for relaxed in self._improver(aim, fleet, _most_docks(best)).improvements(best.timetable):
            if relaxed and relaxed.least_stretch * aim.stretch <= to_beat:
                yield self._timed(relaxed.timetable, aim, least_stretch, to_beat)
            yield None

    def _less_late(self, fleet: int | None, budget: Budget) -> Plans:
        """Plans that are ever less late."""
        improver = Improver(self.stations, Aim(1.0, GENEROUS), fleet, self._random, budget, may_be_late=True)
        least = last_penalty = math.inf
        for relaxed in improver.improvements():
            plan = None
            if relaxed and not math.isclose(relaxed.penalty, last_penalty, rel_tol=_ALIKE):
                last_penalty = relaxed.penalty
                limits, exact = self._exact(relaxed.timetable, Aim(), self._least_lateness)
                late = lateness(exact.stretches) if exact else math.inf
                plan = self._plan(limits, exact) if late < least else None
                least = late if plan else least
            yield plan

    def _with_less_driving(self, best: Candidate, fleet: int) -> Plans:
        """A plan for each timetable with the least penalty so far."""
        least_penalty = math.inf
        aim = Aim(driving_cost=_DRIVING_COST)
        for relaxed in self._improver(aim, fleet, _most_docks(best)).improvements(best.timetable):
            plan = None
            if relaxed and relaxed.penalty < least_penalty and relaxed.least_stretch <= 1:
                plan = self._timed(relaxed.timetable, Aim(), longest_period, math.inf)
                least_penalty = relaxed.penalty * _WORTH_A_PLAN if plan else least_penalty
            yield plan

    def _consumption(self, best: Candidate) -> float:
        """The generous one, if `best` can afford it."""
        if best.timetable is None or best.stretch > 1:
            return 1.0
        return GENEROUS if self._timed(best.timetable, Aim(1.0, GENEROUS), least_stretch, 1.0) else 1.0

    def _quickly(self, fleet: int | None, aim: Aim) -> list[Candidate]:
        """Plans from the best of a few starts, and of a few moves if the fleet is given."""
        improver = Improver(self.stations, aim, fleet, self._random, Budget(_QUICK_WORK))
        starts = [improver.start() for _ in range(1 if self._problem.large else _QUICK_STARTS)]
        tried = list(filter(None, starts))
        steps = improver.improvements()
        sure = _SURE / aim.stretch
        while fleet and not improver.budget.spent and all(each.least_stretch > sure for each in tried):
            tried += filter(None, [next(steps, None)])

        def rank(relaxed: Relaxed) -> tuple[float, ...]:
            is_far_off = relaxed.least_stretch * _FAR_BELOW > 1
            return (relaxed.penalty,) if fleet else (is_far_off, relaxed.timetable.fleet, relaxed.penalty)

        plans: list[Candidate] = []
        for relaxed in sorted(tried, key=rank)[:_QUICK_STARTS]:
            plans += filter(None, [self.plan(relaxed.timetable)])
            if plans and (fleet or plans[-1].stretch <= 1):
                break
        return plans

    def _improver(self, aim: Aim, fleet: int, most_docks: float = math.inf) -> Improver:
        return Improver(self.stations, aim, fleet, self._random, self._budget, most_docks)

    def _timed(self, timetable: Timetable, aim: Aim, timing: Timing, to_beat: float) -> Candidate | None:
        return self._plan(*self._exact(timetable, aim, timing), to_beat)

    def _exact(self, timetable: Timetable, aim: Aim, timing: Timing) -> tuple[Limits, Exact | None]:
        self._budget.spend(_PROGRAMME_WORK + len(timetable) / _CALLS_PROGRAMMED_PER_WORK)
        timetable = timetable.without_idle_loops(~self.stations.is_dock[timetable.stations])
        limits = Limits(self.stations, timetable, aim)
        return limits, timing(limits)

    def _plan(self, limits: Limits, exact: Exact | None, to_beat: float = math.inf) -> Candidate | None:
        if exact is None:
            return None
        stretch = limits.aim.stretch * float(exact.stretches.max()) / self._in_hand
        routes = routes_of(limits, exact.variables) if stretch <= to_beat else None
        if routes is None:
            return None
        self._budget.spend(len(limits.timetable) / _CALLS_PROGRAMMED_PER_WORK)
        method = "docks" if self.stations.battery else "timetable"
        plan = Candidate(method, routes, stretch, timetable=limits.retimed(exact.variables))
        return with_placed_docks(plan, self._problem, self.stations.docks)


def until_spent(plans: Plans, budget: Budget) -> Iterator[Candidate]:
    for plan in () if budget.spent else plans:
        if plan is not None:
            yield plan
        if budget.spent:
            return


def _most_docks(best: Candidate) -> float:
    return len(best.docks) if best.docks and best.stretch <= 1 else math.inf
