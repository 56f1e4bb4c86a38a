"""The paper's linear-time ring cover: Algorithm 2, begun at the best cut."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ....model.arrays import Ints
from ...budget import Budget
from ...links import first_repeated, walk
from ...problem import Candidate, Problem
from ...tighten import tightest_below
from ..method import Method
from .interval_graph import next_zone, shuttles, stretch_of


class RingCover(Method):
    """Rings with mixed periods, in the paper's model."""

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return problem.ideal and problem.ring and not problem.equal_gaps

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        if not budget.spent:
            yield shuttles(self.problem, fewest_zones(self.problem))


def fewest_zones(problem: Problem) -> Ints:
    """The cuts of the fewest zones. On a ring the first lies on a cycle of the interval graph.

    Links keep their order round the ring, so every walk gains laps at the same rate: w for c links, on any
    cycle. Hence no cover has fewer than c / w zones, and a walk that begins on a cycle completes its first
    lap within ceil(c / w) links.
    """
    count = len(problem)
    links = next_zone(problem)
    first = first_repeated(links.item, count) if problem.ring else 0
    links_from_first = np.append(links[first:], links[:first] + count) - first
    return first + walk(links_from_first)


def tightest_zones(problem: Problem, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
    """The partition into at most `count` zones with the least stretch, if that is within `to_beat`."""
    return tightest_below(partial(_zones_within, problem), count, to_beat, budget)


def _zones_within(problem: Problem, stretch: float, most: int) -> Candidate | None:
    cuts = fewest_zones(problem.scaled(stretch))
    if len(cuts) - 1 > most:
        return None
    return replace(shuttles(problem, cuts), stretch=stretch_of(problem, cuts))
