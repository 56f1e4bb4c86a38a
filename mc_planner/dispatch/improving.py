"""The search that goes on in the background while the plan in force is late.

It may be late for ever, or have a backlog: sensors that fall due long before its routes first come to them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import Orders
from ..model.arrays import Floats
from ..solver.lateness import lateness
from .assignments import is_clearly_better
from .joining.easing import LEAST_EASE
from .joining.joining import Joined
from .joining.phasing import RECOVERY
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
        self._done = len(_ROUNDS)
        self._seed = 0
        self._backlog = 0.0

    def adopt(self, joined: Joined, old: Orders) -> None:
        """New times for the same routes call for no new rounds, since each change of routes costs gaps."""
        self._backlog = joined.backlog
        orders = joined.orders
        is_alike = orders.scenario.same_as(old.scenario) and orders.joins.keys() == old.joins.keys()
        is_retimed = is_alike and np.allclose(orders.plan.gaps, old.plan.gaps) and not joined.backlog
        if orders.reason != REASON and not is_retimed:
            self._done = 0
        # A search knows nothing of queues, and would undo what allows for them.
        loads = _loads(orders)
        is_late = orders.late or lateness(loads[np.isfinite(loads)]) > 0
        if not (joined.backlog or is_late) or is_slowed(orders):
            self._done = len(_ROUNDS)

    def is_due(self, usual: Effort) -> bool:
        """`usual` is the effort of a replan."""
        return self._done < len(_ROUNDS) and bool(usual.work or usual.time_limit)

    def begin(self, orders: Orders, usual: Effort, ages: Floats) -> tuple[Effort, Floats | None]:
        """The effort of the next round, and the periods that it is to solve for, if not the true ones.

        Routes have no backlog, at any phase, if they come to each sensor within the time that it has left.
        """
        periods = orders.scenario.sensors.periods
        longest = _SHARE_OF_A_PERIOD * float(periods.min())
        factor = max(min(_ROUNDS[self._done], longest / (self._replan_time or longest)), 1.0)
        self._done += 1
        self._seed += 1
        time_limit = usual.time_limit and factor * usual.time_limit
        effort = replace(
            usual, time_limit=time_limit, work=usual.work and factor * usual.work, seed=self._seed
        )
        if not self._backlog or (orders.late and self._done % 2):
            return effort, None
        if not (orders.blocks or orders.obstacles or orders.late):  # A spare would never be sent back.
            effort = replace(effort, chargers=orders.plan.chargers - len(orders.resting))
        return effort, np.minimum(np.maximum(periods - ages, RECOVERY * periods.min()), periods)

    def is_gain(self, joined: Joined, old: Orders) -> bool:
        """Whether a round's orders are clearly better. A backlog counts only between plans about as late."""
        served = np.isfinite(old.plan.gaps)
        any_is_late = bool(old.late or joined.orders.late)
        new_loads = _loads(joined.orders, by_deadlines=any_is_late)[served]
        old_loads = _loads(old, by_deadlines=any_is_late)[served]
        if is_clearly_better(old_loads, new_loads):
            return False
        return is_clearly_better(new_loads, old_loads) or joined.backlog + 1 <= self._backlog


def _loads(orders: Orders, *, by_deadlines: bool = False) -> Floats:
    """Unless `by_deadlines`, routes that leave no time to catch up count as late, given a margin."""
    scenario = orders.scenario
    if by_deadlines:
        return orders.plan.gaps / scenario.sensors.periods
    return orders.plan.gaps / np.maximum(scenario.sensors.periods / LEAST_EASE, scenario.allowed_gaps)
