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
from . import guards, steady_state
from .prediction import Prediction
from .warm_up import BEND_RADIUS, WarmUp

LOOK_PERIOD = 1.0
"""Seconds between looks at whether the fleet is steady. At least so long is driven between two skips."""
SETTLING = 20.0
"""Seconds driven in full after new orders, and after a fault begins or ends."""
STEADY = 2.0
"""Seconds for which the fleet must be seen to keep its timetables before it fast-forwards."""
LEAD = 4.0
"""A skip ends so many seconds before anything that must be driven."""
SHORT_LEAD = 1.0
"""And so many before a vehicle leaves the track for a dock, or ends a wait."""
SHORTEST = 3.0
LONGEST = 600.0
"""Seconds. No skip is longer than the time since the last change either, so no timer is very late."""
MOST_DRAIN = 0.02
"""The share of a battery that one skip may use, or give to a resting vehicle, so the cores hear in time."""
MOST_NOISE = 1 / 6
"""The share of `reach`. With more noise than this, stops and visits depend on it."""
_HARMLESS = ("weak-battery", "dead-dock", *HAZARDS)
"""Faults that do not disturb a vehicle on its route, hazards being avoided by their place."""
_PARKING = ("death", "withdrawal", "lock", "removal")
"""Faults that do not disturb the fleet once their vehicle has no route."""


class FastForwardPolicy:
    """Call `look` each `LOOK_PERIOD` that is driven in full."""

    def __init__(self, world: World, orders: Orders) -> None:
        self.moving: dict[str, Timeline] = {}
        """The timetables of the vehicles that were on their routes at the last look. The rest stand."""
        self._world = world
        self._warm_up = WarmUp(world.scenario.track)
        self._next_manoeuvre = math.inf
        """When a vehicle next leaves the track for a dock, or ends a wait."""
        self.adopt(0.0, orders)

    def adopt(self, now: float, orders: Orders) -> None:
        self._orders = orders
        self._timelines = timelines(orders)
        self._tight_places = guards.tight_places(orders)
        self.disturb(now)

    def disturb(self, now: float) -> None:
        """Something has changed."""
        self._changed_at = now
        self._steady_since = math.inf
        self._not_before = now + SETTLING

    def look(self, now: float, reports: Mapping[str, Report], faults: Sequence[Fault], *, idle: bool) -> None:
        """`idle` says that every node runs, and that no job or message is under way."""
        if not idle or self._is_disturbed(faults):
            self._warm_up.skip()
            self._steady_since = math.inf
        elif self._is_steady(now, reports):
            self._steady_since = min(self._steady_since, now)
        else:
            self._steady_since = math.inf

    def skip_end(self, now: float, next_change: float, until: float) -> float:
        """How far to skip, short of the next change of faults and of `until`; `now` for not at all."""
        if now < max(self._not_before, self._steady_since + STEADY):
            return now
        longest = min(LONGEST, now - self._changed_at)
        trouble = min(next_change, self._next_retry(now))
        end = min(now + longest, until - STEADY, trouble - LEAD, self._next_manoeuvre - SHORT_LEAD)
        if end < now + SHORTEST:
            return now

        prediction = Prediction.ahead(self._world, self.moving, now, end + LEAD)
        marks = self._must_drive(prediction)
        if marks.any():
            first = int(marks.argmax())
            end = min(end, float(prediction.times[first]) - LEAD)
            if end < now + SHORTEST:
                clear = np.flatnonzero(~marks[first:])
                self._not_before = float(prediction.times[first + clear[0] - 1 if len(clear) else -1])
                return now
        end = min(end, max(self._battery_news(prediction), now + SHORTEST))
        end = math.floor(end / LOOK_PERIOD) * LOOK_PERIOD
        self._not_before = end + LOOK_PERIOD
        self._warm_up.skip()
        return end

    def _next_retry(self, now: float) -> float:
        """When the planner next means to try a blocked place or a stalled vehicle."""
        orders = self._orders
        times = [obstacle.retry_at for obstacle in orders.obstacles if obstacle.retry_at > now - SETTLING]
        times += [probe.start for probe in orders.probes.values() if probe.end > now]
        return min(times, default=math.inf)

    def _battery_news(self, prediction: Prediction) -> float:
        """When a charge has first changed by so much that the cores must hear of it."""
        gains = prediction.charges - prediction.charges[:, :1]
        resting = [name not in self._timelines for name in self._world.robots]
        changed = (gains < -MOST_DRAIN).any(axis=0) | (gains[resting] > MOST_DRAIN).any(axis=0)
        return float(prediction.times[changed.argmax()]) if changed.any() else math.inf

    def _must_drive(self, prediction: Prediction) -> Bools:
        world = self._world
        scenario = world.scenario
        robot = next(iter(world.robots.values()))
        hazards = np.sort(scenario.track.wrap([position for _, position in robot.hazards]))
        limits = scenario.vehicles
        braking = limits.max_speed**2 / (2 * limits.max_accel)
        marks = guards.meetings(scenario, prediction)
        marks |= guards.passing(scenario, prediction, self._tight_places, limits.charge_radius + limits.reach)
        marks |= guards.passing(scenario, prediction, hazards, ZONE_RADIUS + braking)
        marks |= guards.passing(scenario, prediction, self._warm_up.unproven_bends, BEND_RADIUS + braking)
        marks |= guards.beyond_limits(scenario, prediction)
        marks |= guards.turning_round(world, prediction)
        marks |= guards.running_flat(prediction)
        if not self._warm_up.ramps_are_proven:
            marks |= guards.changes_of_speed(prediction)
        return marks

    def _is_disturbed(self, faults: Sequence[Fault]) -> bool:
        if self._orders.paused or not self._orders.revision:
            return True
        for fault in faults:
            parked = fault.kind in _PARKING and fault.vehicle not in self._timelines
            if not parked and fault.kind not in _HARMLESS:
                return True
        vehicles = [robot.vehicle for robot in self._world.robots.values()]
        return any(vehicle.noise > MOST_NOISE * vehicle.limits.reach for vehicle in vehicles)

    def _is_steady(self, now: float, reports: Mapping[str, Report]) -> bool:
        """Every vehicle is looked at, since each may prove something whatever the others do."""
        self.moving = {}
        self._next_manoeuvre = math.inf
        verdicts = [self._is_in_order(name, reports.get(name), now) for name in self._world.robots]
        return all(verdicts)

    def _is_in_order(self, name: str, report: Report | None, now: float) -> bool:
        robot = self._world.robots[name]
        timeline = self._timelines.get(name)
        if timeline is None:
            return steady_state.stands(robot)
        if report is None:
            return False
        self._warm_up.watch(name, robot, report)
        if report.cause or report.held_by or robot.is_out:
            return False
        if steady_state.follows(robot, report, timeline, now):
            self._warm_up.credit(name, robot, timeline, now)
            self.moving[name] = timeline
            manoeuvre = steady_state.turns_off_at(timeline, self._orders, now)
        else:
            manoeuvre = steady_state.waits_until(robot, report, timeline, self._orders, now)
        self._next_manoeuvre = min(self._next_manoeuvre, manoeuvre)
        return manoeuvre > now
