"""The search that goes on in the background while the plan in force is late."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..model import Orders
from .assignments import gaps_of, is_clearly_better, routes_of
from .jobs import Solved, Solving
from .joining.easing import LEAST_EASE
from .routing.team import Effort
from .triggers.queues import is_slowed

REASON = "a longer search has found a better plan"
_ROUNDS = (2, 4, 8, 8, 8, 8)
"""Each searches so many times as long as a replan, with a seed of its own."""
_SHARE_OF_A_PERIOD = 0.01
"""A replan may have to wait for a round, so that takes at most this share of the shortest period."""


class Rounds:
    """A replan that leaves the plan late is followed by a fixed number of rounds."""

    def __init__(self, replan_time: float) -> None:
        self._replan_time = replan_time
        self._done = 0
        self._seed = 0

    def begin_again(self) -> None:
        self._done = 0

    def next_effort(self, orders: Orders, usual: Effort) -> Effort | None:
        """That of the next round; None if none is due. `usual` is that of a replan."""
        searches = bool(usual.work or usual.time_limit)
        if self._done == len(_ROUNDS) or not searches:
            return None
        if not orders.late or is_slowed(orders):  # A search knows nothing of queues.
            self._done = len(_ROUNDS)
            return None
        longest = _SHARE_OF_A_PERIOD * float(orders.scenario.sensors.periods.min())
        factor = max(min(_ROUNDS[self._done], longest / (self._replan_time or longest)), 1.0)
        self._done += 1
        self._seed += 1
        time_limit = usual.time_limit and factor * usual.time_limit
        return replace(usual, time_limit=time_limit, work=usual.work and factor * usual.work, seed=self._seed)


@dataclass(frozen=True, eq=False)
class Improving:
    """The first job of a round. It gives None unless its routes are clearly better than those in force."""

    solving: Solving

    def __call__(self) -> Solved | None:
        solved = self.solving()
        draft, remainder = solved
        allowed = draft.scenario.allowed_gaps
        old = draft.plan.gaps / LEAST_EASE / allowed
        new = gaps_of(remainder.scenario, routes_of(remainder.assignments)) / allowed
        served = np.isfinite(old)
        return solved if is_clearly_better(new[served], old[served]) else None
