"""When a fleet may set off: for the first time, or after the planner has been away."""

from __future__ import annotations

import math

from ..control.sensing.fleet import Fleet
from ..kinematics.timeline import ON_ROUTE
from ..model import Orders
from .assignments import RouteAssignment
from .energy import resting_dock
from .vehicle_state import charge_share

_STRAGGLERS = 2
"""With enough vehicles for the plan, the rest are waited for so many `pose_timeout`."""
_OFF_ITS_ROUTE = 2 * ON_ROUTE
"""Metres from where its timetable has it, beyond which a vehicle has not kept going."""


class StartupBarrier:
    """Waits for the vehicles, from when the first is seen, for at most `start_timeout`."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._first_seen = math.inf

    def is_complete(self, names: list[str], needed: int, now: float) -> bool:
        """Whether to go on with those of `names` that are there. The plan wants `needed` of them."""
        fleet = self._fleet
        present = [name for name in names if not fleet.trouble(name, now)]
        self._first_seen = min(self._first_seen, now) if present else math.inf
        waited = now - self._first_seen
        if len(present) < needed or not all(map(self._is_known_well, present)):
            return waited >= fleet.tuning.start_timeout
        return len(present) == len(names) or waited >= _STRAGGLERS * fleet.tuning.pose_timeout

    def _is_known_well(self, name: str) -> bool:
        fleet = self._fleet
        has_battery = fleet.scenario.vehicles.battery is not None
        return fleet.trackers[name].settled and not (has_battery and charge_share(name, fleet) is None)


def has_kept_going(fleet: Fleet) -> bool:
    """Whether each vehicle that is seen is where its timetable has it."""
    for name, timeline in fleet.timelines.items():
        tracker = fleet.trackers.get(name)
        if tracker is None or tracker.pose.time < timeline.join.time or resting_dock(timeline.route):
            continue
        due_at = timeline.position(tracker.pose.time)
        if abs(fleet.scenario.track.between(tracker.position, due_at)) > _OFF_ITS_ROUTE:
            return False
    return True


def as_solved(orders: Orders) -> RouteAssignment:
    """The working routes of `orders` before they were eased."""
    routes = []
    names: list[str] = []
    drivers = iter(orders.plan.names)
    for route in orders.plan.routes if orders.joins else ():
        own = [next(drivers) for _ in route.phases]
        if not resting_dock(route) and (route.docked or orders.scenario.vehicles.battery is None):
            routes.append(route.slowed(1 / orders.joins[own[0]].hurry))
            names += own
    return RouteAssignment(orders.plan.method, tuple(routes), tuple(names))
