"""Watches the sensors' deadlines, and says when to replan."""

from __future__ import annotations

import math

import numpy as np

from ...kinematics.timeline import Timeline
from ...model import Event, History, Orders, Scenario
from ...model.tuning import Tuning
from ..sensing.fleet import Fleet
from ..sensing.pose import Pose
from .forecast import Forecast
from .visit_log import VisitLog


class Monitor:
    """Visits come from poses alone. The plan serves only to warn of a deadline before it is lost.

    For each sensor, in the order of `log.scenario.sensors`, `log` holds the record so far, `next_visits` the
    predicted time of the next visit (infinite with none in sight), and `at_risk` whether that is too late.
    """

    def __init__(
        self, scenario: Scenario, tuning: Tuning, now: float, history: History | None = None
    ) -> None:
        self.fleet = Fleet(scenario, tuning)
        self.delays: dict[str, float] = {}
        """Seconds behind its timetable for each vehicle seen on its route, judged by its poses."""
        self._watch(scenario, now, history)
        self._forecast = Forecast(scenario, [])
        self._clocks: dict[Timeline, float] = {}
        self._silent: set[str] = set()
        self._began = self._now = self._predicted = now
        self._settled = math.inf
        self._last_unexplained = -math.inf

    def _watch(self, scenario: Scenario, now: float, history: History | None) -> None:
        self.log = VisitLog(scenario, now, history)
        self.next_visits = np.full(len(scenario.sensors), math.inf)
        self.at_risk = np.zeros(len(scenario.sensors), dtype=bool)
        self._doubtful = self.at_risk.copy()
        self._warned = np.full(len(scenario.sensors), -1)

    def observe(self, name: str, pose: Pose) -> None:
        if (tracker := self.fleet.observe(name, pose)) is not None:
            self.log.record(name, tracker)

    def adopt(self, orders: Orders) -> None:
        """Follow new orders, and the scenario in them. A sensor that keeps its id keeps its history."""
        if not orders.scenario.same_as(self.log.scenario):
            self._watch(orders.scenario, self._now, self.history(self._now))
        self.fleet.adopt(orders)
        self._forecast = Forecast(orders.scenario, orders.plan.routes)
        self._settled = max((join.time for join in orders.joins.values()), default=math.inf)

    def history(self, now: float) -> History:
        return self.log.history(now)

    def check(self, now: float) -> list[Event]:
        """What has happened since the last check: warnings, violations, and a replan event to ask for one."""
        self._now = now
        # Poses that would close a gap in time may still be on their way.
        violations = self.log.check(now - 2 / self.fleet.tuning.rate)
        warnings = self._predict(now) if abs(now - self._predicted) >= 0.5 else []
        causes = [*self._newly_silent(now), *self._unexplained(violations, now)]
        return [*warnings, *violations, *([Event(now, "replan", "", "; ".join(causes))] if causes else [])]

    def _newly_silent(self, now: float) -> list[str]:
        fleet, before = self.fleet, self._silent
        grace = self._began + fleet.tuning.start_timeout
        self._silent = {
            name
            for name in fleet.timelines
            if now - (fleet.trackers[name].pose.time if name in fleet.trackers else grace)
            > fleet.tuning.silent_timeout
        }
        return [f"{name} is silent" for name in sorted(self._silent - before)]

    def _unexplained(self, violations: list[Event], now: float) -> list[str]:
        """The first of a run of violations that neither a change of plan nor a short fleet accounts for."""
        orders, sensors = self.fleet.orders, self.log.scenario.sensors
        if not violations or (orders is not None and orders.paused):
            return []
        subjects = {event.subject for event in violations}
        late = [index for index, sensor in enumerate(sensors.ids) if sensor in subjects]
        if orders is not None:
            periods = sensors.periods
            late = [i for i in late if orders.plan.gaps[i] <= periods[i] < now - self._settled - 1]
        if not late:
            return []
        calm, self._last_unexplained = now - self._last_unexplained, now
        return [f"{sensors.ids[late[0]]} is overdue"] if calm > 2 * sensors.periods.max() else []

    def _predict(self, now: float) -> list[Event]:
        orders, log, elapsed = self.fleet.orders, self.log, now - self._predicted
        self._predicted = now
        if orders is None or not orders.joins:
            return []
        clocks, holds = np.zeros(orders.plan.chargers), np.full(orders.plan.chargers, math.inf)
        before, self._clocks, self.delays = self._clocks, {}, {}
        for index, name in enumerate(orders.plan.names):
            if name in self.fleet.timelines and name in self.fleet.trackers and name not in self._silent:
                timeline = self.fleet.timelines[name]
                clock, holds[index] = self._progress(name, before.get(timeline), elapsed, now)
                clocks[index] = clock - orders.start
        self.next_visits = np.full(len(self.next_visits), math.inf)
        self.next_visits[self._forecast.sensors] = now + self._forecast.waits(clocks, holds)

        sensors, ages = log.scenario.sensors, log.ages(now)
        charging = ages < now - log.last_visits
        doubtful = (self.next_visits - log.last_visits > sensors.periods) & ~charging & ~log.overdue
        self.at_risk, self._doubtful = doubtful & self._doubtful, doubtful
        events = []
        for index in np.flatnonzero(self.at_risk & (self._warned != log.visits)).tolist():
            self._warned[index] = log.visits[index]
            left, wait = sensors.periods[index] - ages[index], self.next_visits[index] - now
            coming = f"the next visit is {wait:.1f} s away" if wait < math.inf else "no vehicle is coming"
            events.append(Event(now, "warning", sensors.ids[index], f"due in {left:.1f} s, but {coming}"))
        return events

    def _progress(self, name: str, clock: float | None, elapsed: float, now: float) -> tuple[float, float]:
        """The time up to which a vehicle has driven its route, and the seconds until it goes on."""
        fleet = self.fleet
        timeline, position = fleet.timelines[name], fleet.trackers[name].position
        track, limits, meeting = fleet.scenario.track, fleet.scenario.vehicles, timeline.join.time
        tolerance = limits.reach + limits.max_speed / fleet.tuning.rate
        if clock is not None:
            times = [min(now, clock + elapsed * share) for share in (1.5, 1.0, 0.5, 0.0)]
            clock = next(
                (t for t in times if abs(track.between(position, timeline.position(t))) <= tolerance), None
            )
        if clock is None and now >= meeting:
            clock = timeline.last_near(track, position, now, tolerance)
        if clock is None:
            drive = abs(track.between(position, timeline.position(meeting))) / limits.max_speed
            return meeting, max(meeting - now, drive)
        self._clocks[timeline], self.delays[name] = clock, now - clock
        return clock, 0.0
