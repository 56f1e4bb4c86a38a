"""The method of physical zones, for a fleet of one kind or of vehicles that differ in speed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ....kinematics.motion import Motion, Place
from ....model import Routes, Scenario
from ....traffic.extents import ZoneConflict
from ...budget import Budget
from ...checked import judge
from ...problem import Candidate, Problem
from ...tighten import tightest_below
from ..method import Method
from .cycle import Cycle
from .partition import Partitioner
from .shuttle import Shuttles

_SLOWING_ALLOWED = 2
"""To keep in step, the zones of an even split may be slowed to this many times the worst one's stretch."""
_TIME_TO_GIVE_WAY = (1.0, 1.1, 1.3, 1.7, 2.5, 5.0)
"""The multiples of the least stretch tried where vehicles of different speeds meet on the ground."""


class PhysicalZones(Method):
    """Any track, wherever more than the top speed binds. It leaves crossings and hairpins to `GivingWay`."""

    choices = ("auto", "paper")

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._deadline = Budget()

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and not problem.ideal

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        """Where no fleet of zones is on time, the plan is late at as few sensors as it must be."""
        if not self._in_time(budget):
            return
        sensor_count = len(self.problem)
        on_time = self._zones.within(1.0, sensor_count)
        if on_time is not None:
            yield on_time
        elif most == math.inf and not self._deadline.spent:
            late = Partitioner(self._relaxed(budget), budget=self._deadline).within(1.0, sensor_count)
            if late is not None:
                yield Candidate(late.method, late.routes)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        if not self._in_time(budget):
            return
        yield from tightest_below(self._zones.within, count, to_beat, budget)
        if count <= len(self.problem) and not budget.spent:
            yield from self._even_splits(count)

    def _in_time(self, budget: Budget) -> bool:
        """A large site has its first plan from another method, so there this one gives up on time."""
        if self.problem.large:
            self._deadline = budget
        return not self._deadline.spent

    @cached_property
    def _zones(self) -> Partitioner:
        return Partitioner(_without_ground(self.problem), budget=self._deadline)

    def _relaxed(self, budget: Budget) -> Problem:
        """The problem with more time for just those crowds of close sensors that no fleet can serve.

        With vehicles to spare, every wide cut can be made, so each crowd stands or falls alone.
        """
        problem = _without_ground(self.problem)
        gaps = problem.gaps.copy()
        for first, end in self._zones.crowds():
            if self._zones.shuttles.over(first, end).stretch > 1:
                crowd = np.sort(np.arange(first, end) % len(problem))
                zones = Partitioner(problem.take(crowd), budget=self._deadline)
                least_late = next(tightest_below(zones.within, len(crowd), math.inf, budget), None)
                if least_late is None:
                    break
                gaps[crowd] *= max(1.0, least_late.stretch)
        return replace(problem, gaps=gaps)

    def _even_splits(self, count: int) -> Iterator[Candidate]:
        """Zones of equal length, with turns at their outermost sensors or, where passing is a visit, beyond.

        Turning further out lets a vehicle pass an urgent sensor at speed, or stand clear of its neighbour.
        """
        problem = self.problem
        edges = np.linspace(0.0, problem.length, count + 1)
        cuts = [0, *np.searchsorted(problem.positions, edges[1:-1]).tolist(), len(problem)]
        parts = zip(pairwise(cuts), pairwise(problem.motion.places(edges)), strict=True)
        choices = [self._ever_wider(first, end, *ends) for (first, end), ends in parts if first < end]

        quickest = [min(zones, key=lambda zone: zone.stretch) for zones in choices]
        widest = [zones[-1] for zones in choices]
        splits = [quickest, widest] if problem.spacing and widest != quickest else [quickest]
        for zones in splits:
            most_stretch = _SLOWING_ALLOWED * max(zone.stretch for zone in zones)
            with suppress(ZoneConflict):
                yield self._zones.scheduler.plan(zones, most_stretch)

    def _ever_wider(self, first: int, end: int, low: Place, high: Place) -> list[Cycle]:
        """The zones over these sensors that turn at the outermost, or further out at `low` or `high`."""
        shuttles = self._zones.shuttles
        tight = shuttles.over(first, end)
        zones = [tight]
        if not self.problem.charge_times[first:end].any():
            turns = [(low, tight.out[-1]), (tight.out[0], high), (low, high)]
            zones += [shuttles.sweeping(first, end, *ends) for ends in turns]
        return [Cycle.of(zone, shuttles, first, end) for zone in zones]


def zones_at_speeds(scenario: Scenario, speeds: Sequence[float]) -> Routes | None:
    """The least-stretch zones for vehicles with these top speeds, which stand in this order along the track.

    Route i is for `speeds[i]`. None if no way is found to give each vehicle sensors of its own.
    """
    problem = Problem.of(scenario)
    if not 0 < len(speeds) <= len(problem):
        return None
    shuttles_at = {speed: Shuttles(problem, Motion(scenario, speed)) for speed in speeds}
    fleet = [shuttles_at[speed] for speed in speeds]
    along_the_track = Partitioner(_without_ground(problem), fleet)
    tightest = next(tightest_below(along_the_track.within, len(speeds), math.inf, Budget()), None)
    if tightest is None:
        return None
    if not problem.conflicts or judge(scenario, tightest.routes).drivable:
        return tightest.routes

    # More time need not help vehicles to give way, so a bisection would miss plans.
    zones = Partitioner(problem, fleet)
    plans = (zones.within(tightest.stretch * factor, len(speeds)) for factor in _TIME_TO_GIVE_WAY)
    return next((plan.routes for plan in plans if plan is not None), None)


def _without_ground(problem: Problem) -> Problem:
    """The problem in which vehicles need only keep apart along the track."""
    if not problem.conflicts:
        return problem
    vehicles = replace(problem.vehicles, spacing=problem.vehicles.least_spacing, clearance=0.0)
    return replace(problem, scenario=replace(problem.scenario, vehicles=vehicles))
