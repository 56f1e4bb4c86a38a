"""What is asked of the next replan, and when it is to begin."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...model import Orders, Sensors
from ...model.arrays import Floats
from .queues import is_slowed
from .replan_triggers import ReplanTriggers

_BRAKING_WAIT = 5.0
"""Seconds that a replan waits for a withdrawn vehicle to stand."""
_ZONE_TIMEOUTS = 3
"""It waits so many `stall_timeout` longer for a vehicle that may be slow, or only in a slowdown zone."""


@dataclass
class Request:
    reasons: list[str] = field(default_factory=list)
    afresh: bool = False
    """No route is to be kept."""
    retime: bool = False
    """Routes that are kept are to get new times."""
    urgent: set[str] = field(default_factory=set)
    """Sensors to serve first."""
    stuck: set[str] = field(default_factory=set)
    """Vehicles that found no way onto their routes in an earlier try, and are to stay where they are."""
    may_use_bays: bool = True
    """No longer, once an earlier try has found no joins with them."""
    least_eases: Mapping[str, float] = field(default_factory=dict)
    """For some vehicles, how many times slower than solved their new routes are to be, at least."""
    waiting_since: float = math.inf
    not_before: float = -math.inf

    def add(self, reason: str, *, retime: bool = False) -> None:
        self.retime |= retime
        if reason not in self.reasons:
            self.reasons.append(reason)

    def ages(self, last_visits: Mapping[str, float], sensors: Sensors, now: float) -> Floats:
        """The seconds since each sensor's last visit. An urgent one is a whole period old at least."""
        ages = now - np.array([last_visits.get(sensor, now) for sensor in sensors.ids])
        is_urgent = [sensor in self.urgent for sensor in sensors.ids]
        return np.where(is_urgent, np.maximum(ages, sensors.periods), ages)


def reasons_now(request: Request, triggers: ReplanTriggers, orders: Orders, now: float) -> list[str]:
    """The reasons to begin a replan now, if any. It is then begun, and `request` says of what kind."""
    if triggers.deadlocks.waiting and not triggers.changes and not orders.paused:
        triggers.deadlocks.count(now)
        request.afresh = True
        return ["vehicles are in each other's way"]

    is_late = not orders.paused and triggers.lateness.is_too_late(orders, now)
    if not (triggers.changes or request.reasons or is_late):
        request.waiting_since = math.inf
        return []
    request.waiting_since = min(request.waiting_since, now)
    if now - request.waiting_since < _patience(triggers, orders, now):
        return []

    if triggers.changes:
        triggers.lateness.repeats = 0
        return triggers.changes
    # The monitor asks for a plain replan when a late vehicle misses a deadline.
    is_plain = not (request.afresh or request.retime or request.stuck)
    if is_plain and (is_late or triggers.lateness.keeps_losing_time):
        _ask_for_new_times(request, triggers, orders, now)
    return request.reasons or ["vehicles are too late to catch up"]


def _ask_for_new_times(request: Request, triggers: ReplanTriggers, orders: Orders, now: float) -> None:
    """If the last have not helped, ask for new routes. If those have not, let them allow for any queue."""
    lateness = triggers.lateness
    lateness.count_new_times(now)
    request.afresh = lateness.repeats > 0 and triggers.in_doubt
    if lateness.repeats > 1 or is_slowed(orders):
        request.afresh = True
        request.least_eases = triggers.queues.least_eases(orders)


def _patience(triggers: ReplanTriggers, orders: Orders, now: float) -> float:
    """A replan waits for the fate of any vehicle in doubt, so that one cause gives one replan."""
    if triggers.is_braking(orders, now):
        return _BRAKING_WAIT
    if triggers.changes or not triggers.in_doubt:
        return 0.0
    tuning = triggers.fleet.tuning
    timeouts = 1 + (_ZONE_TIMEOUTS if triggers.speeds.in_doubt else 0)
    return timeouts * tuning.stall_timeout + tuning.silent_timeout
