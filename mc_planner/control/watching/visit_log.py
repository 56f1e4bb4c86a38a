"""Each sensor's visits and gaps, from where vehicles were seen to be."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...model import Event, History, Scenario
from ...model.arrays import Floats
from ...model.records import Visit
from ..sensing.tracker import Tracker
from .sensor_map import SensorMap
from .visitor import Visitor

FLICKER = 1.0
"""Seconds. Noise takes a vehicle at the edge of reach in and out of it; a break this short is one visit."""
FLICKER_SHARE = 0.1
"""But a break of this share of the sensor's period always parts two visits."""
ABANDONED = 120.0
"""Seconds without a pose after which a visit is recorded as having ended at the last one."""
KEPT_VISITS = 10_000
"""The most finished visits that wait to be taken."""


@dataclass
class _OpenVisit:
    """A visit that may yet go on. It ends at the sensor's `last_visits`."""

    vehicle: str
    start: float
    gap: float
    last_vehicle: str


class VisitLog:
    """Each sensor's last visit, worst gap and violations, in arrays that follow the scenario's order."""

    def __init__(self, scenario: Scenario, now: float, history: History | None = None) -> None:
        self.scenario = scenario
        count = len(scenario.sensors)
        self.last_visits = np.full(count, float(now))
        self.worst_gaps = np.zeros(count)
        self.visits = np.zeros(count, dtype=np.int64)
        self.violations = np.zeros(count, dtype=np.int64)
        self.overdue = np.zeros(count, dtype=bool)
        self.last_late = np.full(count, -math.inf)
        """When each sensor was last overdue."""
        if history is not None:
            self._restore(history, now)
        self._map = SensorMap(scenario)
        self._visitors: dict[str, Visitor] = {}
        self._open: dict[int, _OpenVisit] = {}
        self._finished: deque[Visit] = deque(maxlen=KEPT_VISITS)
        self._events: list[Event] = []

    def _restore(self, history: History, now: float) -> None:
        ids = self.scenario.sensors.ids
        saved = {sensor: row for row, sensor in enumerate(history.ids)}
        known = [index for index, sensor in enumerate(ids) if sensor in saved]
        rows = [saved[ids[index]] for index in known]
        for column in ("last_visits", "worst_gaps", "visits", "violations", "overdue"):
            getattr(self, column)[known] = np.asarray(getattr(history, column))[rows]
        np.minimum(self.last_visits, now, out=self.last_visits)

    def take_over(self, other: VisitLog) -> None:
        """Go on from the log of an earlier scenario on the same track, so that no stop is cut in two."""
        self._finished = other._finished
        ids = self.scenario.sensors.ids
        if self._map.same_as(other._map) and list(ids) == list(other.scenario.sensors.ids):
            self._visitors = other._visitors
            self._open = other._open
        else:
            other._finish(list(other._open))

    def record(
        self, name: str, tracker: Tracker, *, can_charge: bool = True, stops_from: float = -math.inf
    ) -> None:
        """Take a vehicle's newest pose. Unless it `can_charge`, it visits no sensor.

        A stop counts from the time `stops_from` at the earliest.
        """
        visitor = self._visitors.get(name)
        if visitor is None:
            visitor = self._visitors[name] = Visitor(self._map, tracker)
        for sensor, start, end in visitor.follow(tracker, can_charge=can_charge, stops_from=stops_from):
            self._visit(sensor, name, start, end)

    def charging_left(self, name: str, longest: float) -> float:
        """The seconds that a vehicle must still stand, to charge all that a stop of `longest` would."""
        visitor = self._visitors.get(name)
        return visitor.charging_left(longest) if visitor else 0.0

    def _visit(self, sensor: int, vehicle: str, start: float, end: float) -> None:
        last = self.last_visits.item(sensor)
        if end < last:
            return
        visit = self._open.get(sensor)
        if start > last or visit is None:
            visit = self._close_gap(sensor, vehicle, max(start, last))
        visit.last_vehicle = vehicle
        self.last_visits[sensor] = end

    def _close_gap(self, sensor: int, vehicle: str, start: float) -> _OpenVisit:
        """A vehicle has come at `start`. Return its visit, which after a mere flicker is the one before."""
        gap = start - self.last_visits.item(sensor)
        self.worst_gaps[sensor] = max(self.worst_gaps.item(sensor), gap)
        if gap > self.scenario.sensors.periods[sensor]:
            self.last_late[sensor] = start
            if not self.overdue[sensor]:
                self._violate(sensor, start)
        self.overdue[sensor] = False

        is_new = gap > self._flicker(sensor) or not self.visits[sensor]
        if is_new:
            self.visits[sensor] += 1
            if sensor in self._open:
                self._finish([sensor])
        return self._open.setdefault(sensor, _OpenVisit(vehicle, start, gap, vehicle))

    def _flicker(self, sensor: int) -> float:
        return min(FLICKER, FLICKER_SHARE * self.scenario.sensors.periods.item(sensor))

    def _violate(self, sensor: int, time: float) -> None:
        sensors = self.scenario.sensors
        self.overdue[sensor] = True
        self.violations[sensor] += 1
        age = time - self.last_visits[sensor]
        text = f"not visited for {age:.1f} s; its period is {sensors.periods[sensor]:g} s"
        self._events.append(Event(time, "violation", sensors.ids[sensor], text))

    def take_visits(self, now: float, *, unfinished: bool = False) -> list[Visit]:
        """The visits that have ended since the last call. `unfinished` ends those under way too."""
        self._finish([sensor for sensor in self._open if unfinished or self._has_ended(sensor, now)])
        visits = list(self._finished)
        self._finished.clear()
        return visits

    def _has_ended(self, sensor: int, now: float) -> bool:
        end = self.last_visits.item(sensor)
        last_seen = self._visitors[self._open[sensor].last_vehicle].time
        return last_seen - end > self._flicker(sensor) or now - end > ABANDONED

    def _finish(self, sensors: list[int]) -> None:
        ids = self.scenario.sensors.ids
        for sensor in sensors:
            visit = self._open.pop(sensor)
            end = self.last_visits.item(sensor)
            self._finished.append(Visit(ids[sensor], visit.vehicle, visit.start, end, visit.gap))

    def ages(self, now: float) -> Floats:
        """Each sensor's open gap. It does not grow during a stop that may yet prove long enough."""
        ages = now - self.last_visits
        for visitor in self._visitors.values():
            for sensor, since in visitor.attending(now).items():
                ages[sensor] = min(ages[sensor], since - self.last_visits[sensor])
        return np.maximum(ages, 0.0, out=ages)

    def check(self, now: float) -> list[Event]:
        """The violations since the last check, those whose gap is still open included."""
        ages = self.ages(now)
        np.maximum(self.worst_gaps, ages, out=self.worst_gaps)
        late = ages > self.scenario.sensors.periods
        if late.any():
            self.last_late[late] = now
            for sensor in np.flatnonzero(late & ~self.overdue).tolist():
                self._violate(sensor, now)
        events = self._events
        self._events = []
        return events

    def history(self, now: float) -> History:
        return History(
            time=now,
            ids=self.scenario.sensors.ids,
            last_visits=self.last_visits.copy(),
            worst_gaps=self.worst_gaps.copy(),
            visits=self.visits.copy(),
            violations=self.violations.copy(),
            overdue=self.overdue.tolist(),
        )
