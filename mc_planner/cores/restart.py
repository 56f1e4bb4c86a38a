"""What the planner had saved when it last ended, and how much of that still holds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..dispatch.in_force import needs_new_docks
from ..model import Orders, Scenario
from ..model.orders import OperatorState
from .core import ReservationSnapshot, names_in

_LEAST_RESTART = 1.0
"""Seconds that a restart takes at least. Saved orders that seem younger are from before a reset clock."""


@dataclass(frozen=True)
class Restart:
    orders: Orders | None = None
    reservations: ReservationSnapshot | None = None
    operator: OperatorState = field(default_factory=OperatorState)
    """It holds whatever becomes of the orders."""
    has_new_plan: bool = False
    """The user has given another plan than the one that `orders` began with."""

    def orders_to_go_on_with(self, stated: Scenario) -> Orders | None:
        """The saved orders under the operators' last word; None if the fleet needs a first plan."""
        saved = self.orders
        if saved is None or self.has_new_plan or needs_new_docks(stated, saved.scenario):
            return None
        withdrawn = tuple(name for name in self.operator.withdrawn if name in names_in(saved))
        return replace(saved, paused=self.operator.paused, withdrawn=withdrawn, probes={})

    def is_of_a_past_world(self, now: float) -> bool:
        return self.orders is not None and now < self.orders.start + _LEAST_RESTART
