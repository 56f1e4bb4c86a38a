"""Compiled moves on a timetable, for a long search: attempts from two kinds of start alternately."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....traffic.cyclic.untangling import untangled
from ...budget import Budget
from ...problem import Problem
from ..cyclic.goals import SiteSearch
from ..method import Goal, Method, Steps
from ..skip_stop.method import SkipStops
from .attempt import Attempt
from .compiling import numba_installed
from .problem_data import ProblemData
from .schedule import MOST_ANNEALED_SENSORS, MOST_VISITS, Shift, room_for
from .settling import timetable_of
from .starts import Starts, relaxed_starts, with_one_more, zone_starts

_GAIN = 0.7
"""An attempt goes on while each cooling leaves at most this share of the faults that the one before did."""
_MOST_FAULTS = 0.3
_DECAY = 1.5
"""A kind of start is given up once its faults, in steps a visit, exceed `_MOST_FAULTS / coolings**_DECAY`."""
_MOST_COOLINGS = 30

_log = logging.getLogger(__name__)


class Annealing(Method):
    """Where stops may be skipped, and vehicles may pass each other."""

    head_start = 100

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return SkipStops.supports(problem) and not problem.spacing and len(problem) <= MOST_ANNEALED_SENSORS

    @property
    def needs_time(self) -> bool:
        return True

    @property
    def weight(self) -> float:
        """High, since it begins only when the other methods have had their quick gains."""
        return 80

    def search(self, goal: Goal, budget: Budget) -> Steps:
        if not numba_installed():
            _log.warning("skipped annealing, which needs Numba (pip install 'mc_planner[fast]')")
            return
        site = ProblemData(self.problem)
        random = np.random.default_rng(goal.random.integers(1 << 32))
        vehicles = None
        while goal.most != vehicles:
            vehicles = goal.most
            for found in _attempts(site, vehicles, random, budget):
                yield found
                if goal.most != vehicles:
                    break


def _attempts(site: ProblemData, vehicles: int, random: np.random.Generator, budget: Budget) -> Steps:
    """Plans with at most so many vehicles, for as long as there is hope of one."""
    kinds = [relaxed_starts(site, vehicles, random, budget), zone_starts(site, vehicles, random, budget)]
    queue = deque(_Series(site, vehicles, starts) for starts in kinds)
    while queue:
        series = queue.popleft()
        yield from series.advance(random, budget)
        if series.hopeful:
            queue.append(series)


@dataclass(eq=False)
class _Series:
    """The attempts from one kind of start."""

    site: ProblemData
    vehicles: int
    starts: Starts
    has_starts: bool = True
    attempt: Attempt | None = None
    coolings: int = 0
    least_faults: float = math.inf

    @property
    def hopeful(self) -> bool:
        if not self.has_starts or self.coolings >= _MOST_COOLINGS:
            return False
        steps_per_visit = self.least_faults / self.site.step / self.site.visit_count
        return steps_per_visit <= _MOST_FAULTS / self.coolings**_DECAY

    def advance(self, random: np.random.Generator, budget: Budget) -> Steps:
        """Cool once, from a new start if the last attempt has ended."""
        site = self.site
        if self.attempt is None:
            yield from self._start()
        attempt = self.attempt
        if attempt is None:
            return
        to_beat = _GAIN * attempt.least_faults
        yield from attempt.cool(random, budget)
        self.coolings += 1
        self.least_faults = min(self.least_faults, attempt.least_faults)
        if attempt.delays is not None:
            self.attempt = None
            search = SiteSearch(site.problem, (), random, budget)
            timetable = untangled(search.stations, timetable_of(site, attempt.schedule, attempt.delays))
            plan = search.plan(timetable.without_repeats(), 1.0)
            yield plan and replace(plan, method="annealed")
        elif attempt.vehicles < self.vehicles:
            self._begin(with_one_more(site, attempt.schedule))
        elif attempt.least_faults > to_beat:
            self.attempt = None

    def _start(self) -> Iterator[None]:
        for shifts in self.starts:
            if shifts is not None:
                self._begin(shifts)
                return
            yield
        self.has_starts = False

    def _begin(self, shifts: list[Shift]) -> None:
        self.has_starts = bool(room_for(self.site, shifts).sum() <= MOST_VISITS)
        self.attempt = Attempt(self.site, shifts) if self.has_starts else None
