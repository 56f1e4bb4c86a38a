"""One relay round a whole ring, where vehicles may also move on to the next one's part."""

from __future__ import annotations

import math

from ...budget import Budget
from ...problem import Candidate, Problem
from ..method import Goal, Method, Steps
from .relay import MOST_IN_RELAY, Relay

_MOST_RING_VEHICLES = 14
"""The largest fleet for which it is sought."""
_RING_ATTEMPTS = 3000
_IDLE_WORK = 0.02
_RING_ATTEMPT_WORK = 150
"""At an effort of 1."""
_LEAST_RING_EFFORT = 0.4
_FIRST_EFFORT = 0.7
_ATTEMPT_SCALE = 10
"""The greatest effort starts at `_FIRST_EFFORT`, and grows by the root of the attempts over this."""


class RingRelay(Method):
    """Small rings."""

    needs_sat = True

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and problem.ring

    @property
    def weight(self) -> float:
        return 3

    def search(self, goal: Goal, budget: Budget) -> Steps:
        problem = self.problem
        if goal.most > 2 * _MOST_RING_VEHICLES or len(problem) > MOST_IN_RELAY:
            return
        relay = Relay(problem, 0, len(problem), closed=True)
        for attempt in range(_RING_ATTEMPTS):
            if goal.most > _MOST_RING_VEHICLES:
                budget.spend(_IDLE_WORK)  # Another method may yet bring the fleet within reach.
                yield None
                continue
            most_effort = _FIRST_EFFORT + math.sqrt(attempt) / _ATTEMPT_SCALE
            effort = goal.random.uniform(_LEAST_RING_EFFORT, most_effort)
            routes = relay.attempt(goal.most, effort, goal.random, budget.share(_RING_ATTEMPT_WORK * effort))
            yield None if routes is None else Candidate("relays", routes)
