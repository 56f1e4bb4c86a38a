"""The paper's Algorithm 2, for mixed periods."""

from __future__ import annotations

from collections.abc import Iterator

from ...budget import Budget
from ...links import walk
from ...problem import Candidate, Problem
from ..method import Method
from .interval_graph import next_zone, shuttles
from .ring_cover import tightest_zones


class Algorithm2(Method):
    """Mixed periods, in the paper's model."""

    choices = ("auto", "paper")

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return problem.ideal and not problem.equal_gaps

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        yield algorithm_2(self.problem)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        return tightest_zones(self.problem, count, to_beat, budget)


def algorithm_2(problem: Problem) -> Candidate:
    """From the first sensor on, make each zone as long as it can be.

    Part of a zone is a zone, so on a line no partition has fewer. That is at most twice the optimum
    (Theorem 2).
    """
    cuts = walk(next_zone(problem))
    return shuttles(problem, cuts)
