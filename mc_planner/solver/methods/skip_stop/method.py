"""The method of skip stops: sweeps of the beam search, ever more thorough, from either end of the track."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....model import Route, Routes
from ...budget import Budget
from ...problem import Candidate, Problem
from ..method import Goal, Method, Steps
from .beam import KNOTS_PER_WORK, Beam
from .convoy import SkipStopConvoy
from .joining import joined
from .partial import ClusterService, routes_of
from .sweep_order import SweepOrder, starts

_ROUNDS = 100
"""Each round sweeps in two orders, with more effort than the one before."""
_SPLITS = (1.5, 3, 6, 13)
"""Two fleets may be split at these multiples of the least cycle."""
_MOST_URGENT = 0.6
"""No split leaves the urgent fleet more than this share of the sensors."""
_SWEEP_ORDER_WORK_PER_SENSOR = 0.005
_MOST_SHORTFALL = 0.25
_SHORTFALL_PER_VEHICLE = 0.05
"""The search goes on while its best plan lacks at most `_MOST_SHORTFALL` vehicles, and this many for each."""
_EARLY_SHORTFALL = 3
"""The first round may be short of so many times as much again, the second of half that, and so on."""


class SkipStops(Method):
    """Any track where stops take time and periods differ."""

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and not problem.equal_gaps and bool(problem.charge_times.any())

    @property
    def weight(self) -> float:
        """High, since no other method gets as far on these sites."""
        return 20

    def search(self, goal: Goal, budget: Budget) -> Steps:
        problem = self.problem
        random = np.random.default_rng(goal.random.integers(1 << 32))
        ways = starts(problem)
        splits = self._splits()
        beams: list[Beam] = []
        for effort in range(_ROUNDS):
            urgent_up_to = splits[_ruler(effort) % len(splits)] if effort else 0.0
            if problem.ring and effort:
                beams = [min(beams, key=lambda beam: beam.shortfall)]
            for side in range(2):
                if side == len(beams):
                    way = ways[random.integers(len(ways)) if effort else side]
                    beams.append(Beam(SweepOrder(problem, *way), random, budget))
                    budget.spend(_SWEEP_ORDER_WORK_PER_SENSOR * len(problem))
                yield from _sweeps(beams[side], goal, effort, urgent_up_to, budget)
                if problem.ring or len(beams) < 2:
                    continue
                services = joined(beams[0], beams[1], goal.most)
                if services:
                    yield from _assembled(services, budget)
            allowed = _MOST_SHORTFALL + _SHORTFALL_PER_VEHICLE * goal.most
            allowed *= 1 + _EARLY_SHORTFALL / (effort + 1)
            if effort and min(beam.shortfall for beam in beams) > allowed:
                return

    def _splits(self) -> list[float]:
        """The longest cycle of the urgent fleet, for each split worth trying; or just 0, for one fleet."""
        cycles = np.sort(self.problem.gaps + self.problem.charge_times)
        counts = np.unique(cycles.searchsorted(np.array(_SPLITS) * cycles[0], side="right"))
        counts = counts[counts <= _MOST_URGENT * len(cycles)]
        return cycles[counts - 1].tolist() if len(counts) and not self.problem.spacing else [0.0]


def _ruler(number: int) -> int:
    """0, 1, 0, 2, 0, 1, 0, 3, ... for 1, 2, 3, ...: each value comes half as often as the one before."""
    return (number & -number).bit_length() - 1


def _sweeps(beam: Beam, goal: Goal, effort: int, urgent_up_to: float, budget: Budget) -> Steps:
    """Sweep, and again for one vehicle less as long as that succeeds."""
    yield from beam.sweep(goal.most, effort, urgent_up_to)
    while beam.finished and beam.finished.vehicles <= goal.most:
        plan = beam.finished
        yield from _assembled(plan.services, budget)
        yield from beam.sweep(min(goal.most, plan.vehicles - 1), effort, urgent_up_to)


def _assembled(services: Sequence[ClusterService], budget: Budget) -> Steps:
    """The proposal, made a service at a time."""
    routes: list[Route] = []
    before = None
    for service in services:
        added = routes_of(service, before, float(routes[-1].phases[0]) if routes else 0.0)
        budget.spend(sum(len(route.knots) for route in added) / KNOTS_PER_WORK)
        routes += added
        before = service
        yield None
    convoys = [isinstance(service, SkipStopConvoy) for service in services]
    yield Candidate("skip-stop convoy" if all(convoys) else "skip stops", Routes.of(routes))
