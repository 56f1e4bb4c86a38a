"""Decides when the fleet may be moved along its timetables, and how far."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...control.sensing.report import Report
from ...kinematics.timeline import Timeline, timelines
from ...model import Orders
from ...model.arrays import Bools
from ..faults import HAZARDS, Fault
from ..robot import ZONE_RADIUS
from ..world import World
from . import calm, doubts
from .proofs import BEND_RADIUS, Proofs
from .rails import Rails

LOOK_PERIOD = 1.0
"""Seconds between looks at whether the fleet is calm. At least so long is driven between two strides."""
SETTLING = 20.0
"""Seconds driven in full after new orders, and after a fault begins or ends."""
CALM = 2.0
"""Seconds for which the fleet must be seen to keep its timetables before it strides."""
LEAD = 4.0
"""A stride ends so many seconds before anything that is in doubt."""
SHORT_LEAD = 1.0
"""And so many before a vehicle leaves the track for a dock, or ends a wait."""
SHORTEST = 3.0
LONGEST = 600.0
"""Seconds. No stride is longer than the time since the last change either, so no timer is very late."""
MOST_DRAIN = 0.02
"""The share of a battery that one stride may use, or give to a resting vehicle, so the cores hear in time."""
MOST_NOISE = 1 / 6
"""The share of `reach`. With more noise than this, stops and visits depend on it."""
_STEADY = ("weak-battery", "dead-dock", *HAZARDS)
"""Faults that do not disturb a vehicle on its route, hazards being avoided by their place."""
_PARKING = ("death", "withdrawal", "lock", "removal")
"""Faults that do not disturb the fleet once their vehicle has no route."""


class Strider:
    """Call `look` each `LOOK_PERIOD` that is driven in full."""

    def __init__(self, world: World, orders: Orders) -> None:
        self.moving: dict[str, Timeline] = {}
        """The timetables of the vehicles that were on their routes at the last look. The rest stand."""
        self._world = world
        self._proofs = Proofs(world.scenario.track)
        self._next_errand = math.inf
        """When a vehicle next leaves the track for a dock, or ends a wait."""
        self.adopt(0.0, orders)

    def adopt(self, now: float, orders: Orders) -> None:
        self._orders = orders
        self._timelines = timelines(orders)
        self._tight_places = doubts.tight_places(orders)
        self.disturb(now)

    def disturb(self, now: float) -> None:
        """Something has changed."""
        self._changed_at = now
        self._calm_since = math.inf
        self._not_before = now + SETTLING

    def look(self, now: float, reports: Mapping[str, Report], faults: Sequence[Fault], *, idle: bool) -> None:
        """`idle` says that every node runs, and that no job or message is under way."""
        if not idle or self._is_disturbed(faults):
            self._proofs.skip()
            self._calm_since = math.inf
        elif self._is_calm(now, reports):
            self._calm_since = min(self._calm_since, now)
        else:
            self._calm_since = math.inf

    def stride_end(self, now: float, next_change: float, until: float) -> float:
        """How far to stride, short of the next change of faults and of `until`; `now` for not at all."""
        if now < max(self._not_before, self._calm_since + CALM):
            return now
        longest = min(LONGEST, now - self._changed_at)
        trouble = min(next_change, self._next_retry(now))
        end = min(now + longest, until - CALM, trouble - LEAD, self._next_errand - SHORT_LEAD)
        if end < now + SHORTEST:
            return now

        rails = Rails.ahead(self._world, self.moving, now, end + LEAD)
        doubt = self._doubts(rails)
        if doubt.any():
            first = int(doubt.argmax())
            end = min(end, float(rails.times[first]) - LEAD)
            if end < now + SHORTEST:
                clear = np.flatnonzero(~doubt[first:])
                self._not_before = float(rails.times[first + clear[0] - 1 if len(clear) else -1])
                return now
        end = min(end, max(self._battery_news(rails), now + SHORTEST))
        end = math.floor(end / LOOK_PERIOD) * LOOK_PERIOD
        self._not_before = end + LOOK_PERIOD
        self._proofs.skip()
        return end

    def _next_retry(self, now: float) -> float:
        """When the planner next means to try a blocked place or a stalled vehicle."""
        orders = self._orders
        times = [obstacle.retry_at for obstacle in orders.obstacles if obstacle.retry_at > now - SETTLING]
        times += [probe.start for probe in orders.probes.values() if probe.end > now]
        return min(times, default=math.inf)

    def _battery_news(self, rails: Rails) -> float:
        """When a charge has first changed by so much that the cores must hear of it."""
        gains = rails.charges - rails.charges[:, :1]
        resting = [name not in self._timelines for name in self._world.robots]
        changed = (gains < -MOST_DRAIN).any(axis=0) | (gains[resting] > MOST_DRAIN).any(axis=0)
        return float(rails.times[changed.argmax()]) if changed.any() else math.inf

    def _doubts(self, rails: Rails) -> Bools:
        world = self._world
        scenario = world.scenario
        robot = next(iter(world.robots.values()))
        hazards = np.sort(scenario.track.wrap([position for _, position in robot.hazards]))
        limits = scenario.vehicles
        braking = limits.max_speed**2 / (2 * limits.max_accel)
        doubt = doubts.meetings(scenario, rails)
        doubt |= doubts.passing(scenario, rails, self._tight_places, limits.charge_radius + limits.reach)
        doubt |= doubts.passing(scenario, rails, hazards, ZONE_RADIUS + braking)
        doubt |= doubts.passing(scenario, rails, self._proofs.unproven_bends, BEND_RADIUS + braking)
        doubt |= doubts.beyond_limits(scenario, rails)
        doubt |= doubts.turning_round(world, rails)
        doubt |= doubts.running_flat(rails)
        if not self._proofs.ramps_are_proven:
            doubt |= doubts.changes_of_speed(rails)
        return doubt

    def _is_disturbed(self, faults: Sequence[Fault]) -> bool:
        if self._orders.paused or not self._orders.revision:
            return True
        for fault in faults:
            parked = fault.kind in _PARKING and fault.vehicle not in self._timelines
            if not parked and fault.kind not in _STEADY:
                return True
        vehicles = [robot.vehicle for robot in self._world.robots.values()]
        return any(vehicle.noise > MOST_NOISE * vehicle.limits.reach for vehicle in vehicles)

    def _is_calm(self, now: float, reports: Mapping[str, Report]) -> bool:
        """Every vehicle is looked at, since each may prove something whatever the others do."""
        self.moving = {}
        self._next_errand = math.inf
        verdicts = [self._is_in_order(name, reports.get(name), now) for name in self._world.robots]
        return all(verdicts)

    def _is_in_order(self, name: str, report: Report | None, now: float) -> bool:
        robot = self._world.robots[name]
        timeline = self._timelines.get(name)
        if timeline is None:
            return calm.stands(robot)
        if report is None:
            return False
        self._proofs.watch(name, robot, report)
        if report.cause or report.held_by or robot.is_out:
            return False
        if calm.follows(robot, report, timeline, now):
            self._proofs.credit(name, robot, timeline, now)
            self.moving[name] = timeline
            errand = calm.turns_off_at(timeline, self._orders, now)
        else:
            errand = calm.waits_until(robot, report, timeline, self._orders, now)
        self._next_errand = min(self._next_errand, errand)
        return errand > now
