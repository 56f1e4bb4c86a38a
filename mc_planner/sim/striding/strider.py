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
from ..robot import ZONE_RADIUS, Robot
from ..world import World
from . import doubts
from .rails import Rails

LOOK_PERIOD = 1.0
"""Seconds between looks at whether the fleet is calm."""
SETTLING = 20.0
"""Seconds driven in full after new orders, and after a fault begins or ends."""
CALM = 2.0
"""Seconds for which the fleet must be seen to keep its timetables before each stride."""
LEAD = 4.0
"""A stride ends so many seconds before anything that is in doubt."""
SHORTEST = 3.0
LONGEST = 600.0
"""Seconds. No stride is longer than the time since the last change either, so no timer is very late."""
PROOFS = 4
"""So many changes of speed must have been driven on time before one is skipped."""
MOST_DRAIN = 0.02
"""The share of a battery that one stride may use, so that the cores hear of it in time."""
MOST_NOISE = 1 / 6
"""The share of `reach`. With more noise than this, stops and visits depend on it."""
ON_TIME = 0.1
"""Seconds that a calm vehicle may be late."""
IN_PLACE = 0.5
"""The share of `reach` that it may be from its timetable's place, on top of what that delay explains."""
_STILL = 1e-3
"""Metres or radians a second."""
_STEADY = ("weak-battery", "dead-dock", *HAZARDS)
"""Faults that do not disturb a vehicle on its route, hazards being avoided by their place."""
_PARKING = ("death", "withdrawal", "lock", "removal")
"""Faults that do not disturb the fleet once their vehicle has no route."""


class Strider:
    """Call `look` each `LOOK_PERIOD` that is driven in full."""

    def __init__(self, world: World, orders: Orders) -> None:
        self._world = world
        self._proofs = 0
        self._speeds: dict[str, tuple[float, bool]] = {}
        self.adopt(0.0, orders)

    def adopt(self, now: float, orders: Orders) -> None:
        self._orders = orders
        self.timelines = timelines(orders)
        self._tight_places = doubts.tight_places(orders)
        self.disturb(now)

    def disturb(self, now: float) -> None:
        """Something has changed."""
        self._changed_at = now
        self._calm_since = math.inf
        self._not_before = now + SETTLING

    @property
    def moving(self) -> dict[str, Timeline]:
        """The timetables of the vehicles that are not in a dock."""
        docked = self._world.docks.engaged
        return {name: timeline for name, timeline in self.timelines.items() if name not in docked}

    def look(self, now: float, reports: Mapping[str, Report], faults: Sequence[Fault], *, idle: bool) -> None:
        """`idle` says that every node runs, and that no job or message is under way."""
        if idle and self._is_calm(now, reports, faults):
            self._calm_since = min(self._calm_since, now)
            self._count_proofs(now)
        else:
            self._calm_since = math.inf
            self._speeds.clear()

    def stride_end(self, now: float, next_change: float, until: float) -> float:
        """How far to stride, short of the next change of faults and of `until`; `now` for not at all."""
        if now < max(self._not_before, self._calm_since + CALM):
            return now
        longest = min(LONGEST, now - self._changed_at)
        end = min(now + longest, until - CALM, min(next_change, self._next_retry(now)) - LEAD)
        if end < now + SHORTEST:
            return now

        rails = Rails.ahead(self._world, self.moving, now, end + LEAD)
        doubt = self._doubts(rails)
        if doubt.any():
            first = int(doubt.argmax())
            end = min(end, float(rails.times[first]) - LEAD)
            if end < now + SHORTEST:
                self._not_before = float(rails.times[first + doubt[first:].argmin() - 1])
                self._not_before = min(self._not_before, now + longest)
                return now
        drained = (rails.charges < rails.charges[:, :1] - MOST_DRAIN).any(axis=0)
        if drained.any():
            end = min(end, max(float(rails.times[drained.argmax()]), now + SHORTEST))
        self._calm_since = end
        self._speeds.clear()
        return end

    def _next_retry(self, now: float) -> float:
        """When the planner next means to try a blocked place or a stalled vehicle."""
        orders = self._orders
        times = [obstacle.retry_at for obstacle in orders.obstacles if obstacle.retry_at > now - SETTLING]
        times += [probe.start for probe in orders.probes.values() if probe.end > now]
        return min(times, default=math.inf)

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
        doubt |= doubts.beyond_limits(scenario, rails)
        doubt |= doubts.turning_round(world, rails)
        doubt |= doubts.manoeuvres(self._orders, self.timelines, rails.times)
        doubt |= doubts.running_flat(rails)
        if self._proofs < PROOFS:
            doubt |= doubts.changes_of_speed(rails)
        return doubt

    def _is_calm(self, now: float, reports: Mapping[str, Report], faults: Sequence[Fault]) -> bool:
        if self._orders.paused or not self._orders.revision:
            return False
        for fault in faults:
            parked = fault.kind in _PARKING and fault.vehicle not in self.timelines
            if not parked and fault.kind not in _STEADY:
                return False
        for name, robot in self._world.robots.items():
            if robot.vehicle.noise > MOST_NOISE * robot.vehicle.limits.reach:
                return False
            if name not in self.timelines:
                if not _stands(robot):
                    return False
            elif name not in reports or not self._keeps_time(name, reports[name], now):
                return False
        return True

    def _keeps_time(self, name: str, report: Report, now: float) -> bool:
        robot = self._world.robots[name]
        timeline = self.timelines[name]
        if report.cause or report.held_by or robot.is_out or now < timeline.join.time:
            return False
        due_in_dock = bool(timeline.route.docked) and doubts.is_docked(timeline, np.array([now]))[0]
        if due_in_dock or robot.dock:
            return bool(due_in_dock and self._world.docks.power(name) and _stands(robot))
        if report.delay > ON_TIME:
            self._proofs = 0
            return False
        vehicle = robot.vehicle
        allowed = IN_PLACE * vehicle.limits.reach
        astray = abs(robot.locator.track.between(robot.locator.position, timeline.position(now)))
        in_place = astray < allowed + ON_TIME * abs(vehicle.speed) and robot.locator.offset < allowed
        turns_on_the_spot = abs(vehicle.speed) < _STILL < abs(vehicle.turn_rate)
        return report.state == "following" and in_place and not turns_on_the_spot

    def _count_proofs(self, now: float) -> None:
        """Count each change of speed that has just ended, with the fleet calm throughout."""
        if self._proofs >= PROOFS:
            return
        for name, timeline in self.timelines.items():
            speed = float(timeline.route.state(now - timeline.zero)[1])
            before, was_changing = self._speeds.get(name, (speed, False))
            changing = abs(speed - before) > _STILL
            if was_changing and not changing:
                self._proofs += 1
            self._speeds[name] = speed, changing


def _stands(robot: Robot) -> bool:
    return abs(robot.vehicle.speed) + abs(robot.vehicle.turn_rate) < _STILL
