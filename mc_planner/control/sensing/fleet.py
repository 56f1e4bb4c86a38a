"""What one process knows of all the vehicles."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from ...kinematics.path import RoundedPath
from ...kinematics.slots import Fan, cramped_docks, fan_of
from ...kinematics.timeline import Timeline, timelines
from ...model import Orders, Scenario
from ...model.path import Path
from ...model.tuning import Tuning
from ...traffic.conflicts import Conflicts
from .pose import Pose
from .report import Report
from .reservation_table import PLANNER, ReservationTable
from .tracker import Segments, Tracker

LARGEST_NUMBER = 1e12
"""No pose holds a number as large as this."""
REPORT_LIFE = 1.0
"""Seconds for which a report says how late its vehicle is."""
FAN_MARGIN = 1.0
"""Metres beyond a dock's slots within which a vehicle may be, whatever `max_offset` says."""
PARKED_CLEAR = 0.9
"""Where `clearance` only follows from `spacing`, a vehicle parked this share of it away is not in the way."""


class Charge(NamedTuple):
    """A reading of a vehicle's own battery."""

    time: float
    share: float
    charging: bool


class Fleet:
    """The newest pose and report of each vehicle, its reservation, and the orders in force."""

    def __init__(self, scenario: Scenario, tuning: Tuning) -> None:
        self.scenario = scenario
        self.tuning = _widened(tuning, scenario)
        """As given, but that the lane is at least `clearance` wide."""
        self.orders: Orders | None = None
        self.timelines: dict[str, Timeline] = {}
        self.trackers: dict[str, Tracker] = {}
        self.reports: dict[str, Report] = {}
        self.charges: dict[str, Charge] = {}
        self.locked: set[str] = set()
        self.fans: dict[str, Fan] = {}
        """The slots of each dock."""
        self.cramped_docks: list[str] = []
        self.path = Path(scenario.track)
        self.rounded_path = RoundedPath(scenario)
        self.conflicts = Conflicts.of(scenario)
        self.reservations = ReservationTable(scenario, self.tuning, self.trackers)
        self._given_tuning = tuning
        self._segments = Segments(scenario.track)
        self._rejected: dict[str, str] = {}
        self._cleared: dict[str, float] = {}

    @property
    def keeps_apart(self) -> bool:
        """Whether vehicles cannot pass each other, and so reserve ground."""
        return self.scenario.vehicles.least_spacing > 0

    @property
    def names(self) -> tuple[str, ...]:
        """The vehicles that may be driven."""
        return self.scenario.vehicles.names or (self.orders.plan.names if self.orders else ())

    @property
    def watched(self) -> tuple[str, ...]:
        """Those, and any that are no longer named and may still be in the way."""
        blocks = self.orders.blocks if self.orders else {}
        return tuple(dict.fromkeys([*self.names, *blocks, *self.reservations.holders()]))

    # What it hears.

    def observe(self, name: str, pose: Pose) -> Tracker | None:
        """Take a pose, and return the vehicle's tracker; or None for an unusable or outdated pose."""
        size = abs(pose.x) + abs(pose.y) + abs(pose.yaw) + abs(pose.speed) + abs(pose.turn_rate)
        if not size < LARGEST_NUMBER:
            self.reject(name, "its pose holds a NaN, or a number too large to be one")
            return None
        if not self.reservations.admits(name, pose) and not self._is_in_hand(name):
            self.reject(name, "after a silence, its pose is outside its reservation")
            return None
        return self._take_pose(name, pose)

    def _is_in_hand(self, name: str) -> bool:
        """Whether a person is known to have the vehicle, and so may have moved it."""
        return name in self.locked or (self.orders is not None and name in self.orders.withdrawn)

    def _take_pose(self, name: str, pose: Pose) -> Tracker | None:
        tracker = self.trackers.get(name)
        if tracker is None:
            tracker = self.trackers[name] = self._track_from(pose)
        elif 0 < tracker.pose.time - pose.time < self.tuning.silent_timeout:
            return None
        elif not tracker.update(pose) and self.reservations.has_come_back(name):
            tracker.accept_claim()
        self._rejected.pop(name, None)
        return tracker

    def _track_from(self, pose: Pose) -> Tracker:
        limits = self.scenario.vehicles
        share = PARKED_CLEAR if limits.clearance is None else 1.0
        parking_lane = max(self._given_tuning.lane, share * limits.ground_clearance)
        return Tracker(self._segments, pose, limits, self.tuning, parking_lane, self._is_at_a_dock)

    def reject(self, name: str, cause: str) -> None:
        """Stop a vehicle, for `cause`, until its next usable pose."""
        self._rejected[name] = cause

    def hear(self, name: str, report: Report) -> None:
        last = self.reports.get(name)
        if last is not None and 0 < last.time - report.time < self.tuning.silent_timeout:
            return
        self.reports[name] = report
        if report.reservations:
            self.reservations.read(name, report.reservations)

    def hear_snapshot(self, text: str) -> None:
        """Take the planner's word on all reservations."""
        self.reservations.read(PLANNER, text)

    def lock(self, name: str, locked: bool) -> None:
        """A person has stopped a vehicle, or released it."""
        if locked:
            self.locked.add(name)
        else:
            self.locked.discard(name)

    def hear_charge(self, name: str, time: float, share: float, charging: bool) -> None:
        self.charges[name] = Charge(time, share, charging)

    def adopt(self, orders: Orders) -> None:
        """Put `orders` in force. A vehicle whose route has not changed keeps its timeline."""
        moved = not self.scenario.track.same_as(orders.scenario.track)
        self._take_scenario(orders, moved)
        kept = {} if moved else self.timelines
        self.timelines = timelines(orders)
        for name, timeline in self.timelines.items():
            if name in kept and kept[name].same_as(timeline):
                self.timelines[name] = kept[name]
        self.orders = orders

        for name, time in orders.cleared.items():
            if self._cleared.get(name) != time:
                self._cleared[name] = time
                self._clear(name, time)
        self.reservations.take_blocks(orders.blocks)
        for name in self.trackers.keys() - set(self.watched):
            del self.trackers[name]

    def _take_scenario(self, orders: Orders, moved: bool) -> None:
        scenario = orders.scenario
        old_limits = replace(self.scenario.vehicles, names=scenario.vehicles.names)
        changed = moved or old_limits != scenario.vehicles
        self.scenario = scenario
        if changed:
            self.tuning = _widened(self._given_tuning, scenario)
            self.path = Path(scenario.track)
            self.rounded_path = RoundedPath(scenario)
            self.conflicts = Conflicts.of(scenario)
            self._segments = Segments(scenario.track)
            self.reservations.restate(scenario, self.tuning)
            for name, tracker in self.trackers.items():
                if moved or not tracker.doubt:
                    self.trackers[name] = self._track_from(tracker.pose)
        docks = orders.plan.docks or scenario.docks
        if changed or docks != tuple(fan.dock for fan in self.fans.values()):
            self.fans = {dock.id: fan_of(scenario, dock, self.tuning) for dock in docks}
            self.cramped_docks = cramped_docks(scenario, list(self.fans.values()))

    def _clear(self, name: str, time: float) -> None:
        """An operator said at `time` that a vehicle is not where it was believed to be."""
        self.reservations.strike_out(name, time)
        tracker = self.trackers.get(name)
        if tracker is None:
            return
        if tracker.pose.time < time - self.tuning.pose_timeout:
            del self.trackers[name]
        else:
            tracker.accept_claim()

    # What it can tell.

    def trouble(self, name: str, now: float) -> str:
        """Why a vehicle cannot be driven now; empty if it can."""
        if name in self._rejected:
            return self._rejected[name]
        tracker = self.trackers.get(name)
        if tracker is None:
            return "no pose has come from it"
        age = now - tracker.pose.time
        if age > self.tuning.pose_timeout:
            return f"its pose is {age:.1f} s old"
        if tracker.doubt:
            return tracker.doubt
        if self.reservations.is_disputed(name):
            return "its pose jumped before a restart, and is still outside its reservation"
        if tracker.offset > self.tuning.max_offset and not self._is_at_a_dock(tracker.pose):
            return f"it is {tracker.offset:.1f} m off the track; max_offset is {self.tuning.max_offset:g} m"
        return ""

    def _is_at_a_dock(self, pose: Pose) -> bool:
        point = pose.x, pose.y
        return any(math.dist(point, fan.hub) < fan.radius + FAN_MARGIN for fan in self.fans.values())

    def delays(self, now: float) -> dict[int, list[float]]:
        """For each group, the delays that its vehicles report under the orders in force."""
        delays: dict[int, list[float]] = {}
        for name, timeline in self.timelines.items():
            report = self.reports.get(name)
            if report is None or self.orders is None or report.revision != self.orders.revision:
                continue
            if now - report.time < REPORT_LIFE:
                delays.setdefault(timeline.join.group, []).append(report.delay)
        return delays

    def unseen(self) -> str:
        """A vehicle that is told to drive and of which nothing is known; empty if there is none."""
        for name in self.timelines:
            if name not in self.trackers and name not in self.reservations.requests:
                return name
        return ""

    def on_track(self, name: str) -> bool:
        return name in self.trackers and self.trackers[name].on_track

    def snapshot(self, now: float) -> str:
        """The planner's word on all reservations."""
        return self.reservations.snapshot(self.names, now)


def _widened(tuning: Tuning, scenario: Scenario) -> Tuning:
    """A vehicle within `clearance` of the track is in the way, so the lane is at least that wide."""
    more = scenario.vehicles.ground_clearance - tuning.lane
    if more <= 0:
        return tuning
    return replace(tuning, lane=tuning.lane + more, max_offset=tuning.max_offset + more)
