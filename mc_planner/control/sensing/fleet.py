"""What one process knows of all the vehicles."""

from __future__ import annotations

import math

from ...kinematics.path import Path
from ...kinematics.timeline import Timeline, timelines
from ...model import Orders, Scenario
from ...model.tuning import Tuning
from .pose import Pose
from .report import Report
from .tracker import Segments, Tracker


class Fleet:
    """The newest pose and report of each vehicle, and the orders in force."""

    def __init__(self, scenario: Scenario, tuning: Tuning) -> None:
        self.scenario, self.tuning = scenario, tuning
        self.orders: Orders | None = None
        self.timelines: dict[str, Timeline] = {}
        self.trackers: dict[str, Tracker] = {}
        self.reports: dict[str, Report] = {}
        self.path = Path(scenario)
        self._segments = Segments(scenario.track)
        self._rejected: dict[str, str] = {}
        self._queue: list[str] = []
        self._places: dict[str, int] = {}
        self._sorted_at, self._all_seen = -math.inf, True

    def observe(self, name: str, pose: Pose) -> Tracker | None:
        """Take a pose, and return the vehicle's tracker; or None for an unusable or outdated pose."""
        if not abs(pose.x) + abs(pose.y) + abs(pose.yaw) + abs(pose.speed) + abs(pose.turn_rate) < 1e12:
            self.reject(name, "its pose holds a NaN, or a number too large to be one")
            return None
        if abs(pose.speed) > 2 * self.scenario.vehicles.max_speed:
            pose = pose._replace(speed=0.0, turn_rate=0.0)  # a glitch, such as Gazebo's after a reset
        tracker = self.trackers.get(name)
        if tracker is None:
            tracker = self.trackers[name] = Tracker(self._segments, pose)
            self._sorted_at = -math.inf
        elif 0 < tracker.pose.time - pose.time < self.tuning.silent_timeout:
            return None
        else:
            tracker.update(pose)
            top = self.scenario.vehicles.max_speed
            tracker.velocity = min(max(tracker.velocity, -top), top)
        self._rejected.pop(name, None)
        return tracker

    def reject(self, name: str, cause: str) -> None:
        """Stop a vehicle, for `cause`, until its next usable pose."""
        self._rejected[name] = cause

    def hear(self, name: str, report: Report) -> None:
        self.reports[name] = report

    def adopt(self, orders: Orders) -> None:
        """Put `orders` in force. A vehicle whose route has not changed keeps its timeline."""
        old, new = self.scenario, orders.scenario
        moved = not old.track.same_as(new.track)
        if moved:
            self._segments = Segments(new.track)
            self.trackers = {name: Tracker(self._segments, seen.pose) for name, seen in self.trackers.items()}
        if moved or old.vehicles != new.vehicles:
            self.path = Path(new)
        for name in set(self.trackers) - set(new.vehicles.names or self.trackers):
            del self.trackers[name]
        kept, self.timelines = self.timelines, timelines(orders)
        for name, timeline in self.timelines.items():
            if name in kept and kept[name].same_as(timeline) and not moved:
                self.timelines[name] = kept[name]
        self.scenario, self.orders, self._sorted_at, self._all_seen = new, orders, -math.inf, False

    def trouble(self, name: str, now: float) -> str:
        """Why a vehicle cannot be driven now; empty if it can."""
        if name in self._rejected:
            return self._rejected[name]
        if (tracker := self.trackers.get(name)) is None:
            return "no pose has come from it"
        if (age := now - tracker.pose.time) > self.tuning.pose_timeout:
            return f"its pose is {age:.1f} s old"
        if tracker.offset > self.tuning.max_offset:
            return f"it is {tracker.offset:.1f} m off the track; max_offset is {self.tuning.max_offset:g} m"
        return ""

    def delays(self, now: float) -> dict[int, list[float]]:
        """For each group, the delays that its vehicles report under the orders in force."""
        delays: dict[int, list[float]] = {}
        for name, timeline in self.timelines.items():
            report = self.reports.get(name)
            if report and self.orders and report.revision == self.orders.revision and now - report.time < 1:
                delays.setdefault(timeline.join.group, []).append(report.delay)
        return delays

    def unseen(self) -> str:
        """The name of a vehicle that is told to drive and has sent no pose; empty if there is none."""
        if not self._all_seen:
            unseen = self.timelines.keys() - self.trackers.keys()
            self._all_seen = not unseen
            return min(unseen, default="")
        return ""

    def on_track(self, name: str) -> bool:
        return name in self.trackers and self.trackers[name].offset <= self.tuning.lane

    def neighbours(self, name: str, now: float) -> tuple[list[str], list[str]]:
        """The vehicles behind and ahead: the nearest on the track, and any nearer one called onto it."""
        track = self.scenario.track
        if not 0 <= now - self._sorted_at < 0.2:
            queue = [other for other in self.trackers if other in self.timelines or self.on_track(other)]
            laps = track.length if track.ring else math.inf
            self._queue = sorted(queue, key=lambda other: self.trackers[other].position % laps)
            self._places = {other: place for place, other in enumerate(self._queue)}
            self._sorted_at = now
        sides: tuple[list[str], list[str]] = [], []
        place, count = self._places.get(name), len(self._queue)
        if place is not None:
            for way, side in zip((-1, 1), sides, strict=True):
                for index in range(place + way, place + way * count, way):
                    if not (track.ring or 0 <= index < count):
                        break
                    side.append(self._queue[index % count])
                    if self.on_track(side[-1]):
                        break
        return sides

    def overrun(self, name: str, way: int, now: float) -> float:
        """How far past its last seen position, in direction `way`, a vehicle may get before it can stand.

        Unseen, it may have sped up until its own follower found its pose stale.
        """
        tracker, limits, tuning = self.trackers[name], self.scenario.vehicles, self.tuning
        age = min(max(now - tracker.pose.time, 0.0), tuning.pose_timeout + 1 / tuning.rate)
        seen = speed = way * tracker.velocity
        if (unseen := age - 2 / tuning.rate) > 0:
            speed = min(seen + limits.max_accel * unseen, limits.max_speed)
        if speed <= 0:
            return 0.0
        return speed * (age + tuning.lag + speed / (2 * limits.max_accel))
