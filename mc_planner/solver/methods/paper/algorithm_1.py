"""The paper's Algorithm 1, for equal periods."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ....model import Route, Routes
from ...bounds.arguments import Bound
from ...bounds.relaxation import lenient
from ...budget import Budget
from ...problem import TIE, Candidate, Problem
from ..method import Method
from .interval_graph import shuttles
from .ring_cover import fewest_zones, tightest_zones

_THEOREM_1 = "all periods are equal, so Algorithm 1 is optimal (Theorem 1 of the paper)"


class Algorithm1(Method):
    """Equal periods, in the paper's model. Its fleet is a lower bound too."""

    choices = ("auto", "paper")

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return problem.ideal and problem.equal_gaps

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate | Bound]:
        optimal = algorithm_1(self.problem)
        # The verifier forgives more than a tie, so the bound must too.
        yield Bound(algorithm_1(lenient(self.problem)).count, _THEOREM_1)
        yield optimal

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        return tightest_zones(self.problem, count, to_beat, budget)


def algorithm_1(problem: Problem) -> Candidate:
    """The fewest zones or, on a ring, evenly spaced circling if that takes fewer. Optimal, by Theorem 1."""
    cuts = fewest_zones(problem)
    zone_count = len(cuts) - 1
    lap_time = problem.length / problem.vehicles.max_speed
    circlers = lap_time / problem.gaps.min() / (1 + TIE)
    if problem.ring and circlers <= zone_count - 1:
        return _circling(problem, math.ceil(circlers))
    return shuttles(problem, cuts)


def _circling(problem: Problem, count: int) -> Candidate:
    """`count` evenly spaced vehicles that circle the ring at full speed."""
    speed = problem.vehicles.max_speed
    lap_time = problem.length / speed
    knots = np.array([[0.0, 0.0, speed], [lap_time, problem.length, speed]])
    phases = np.linspace(0, lap_time, count + 1)[:-1]
    return Candidate("circling", Routes.of([Route(knots, phases)]))
