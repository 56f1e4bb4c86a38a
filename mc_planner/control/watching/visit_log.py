"""Derives visits from where vehicles really were."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import deque

import numpy as np

from ...model import Event, History, Scenario
from ...model.arrays import Floats
from ..sensing.health import still_speed
from ..sensing.pose import Pose
from ..sensing.tracker import Tracker


class _Stop:
    """The newest samples of a vehicle that may be standing."""

    def __init__(self) -> None:
        self.times: deque[float] = deque()
        self.xs: deque[float] = deque()
        self.ys: deque[float] = deque()
        self.sensors: list[int] = []

    def add(self, pose: Pose, spread: float, duration: float) -> None:
        """Take a pose, and keep those before it that lie within `spread`, for as far back as `duration`."""
        times, xs, ys = self.times, self.xs, self.ys
        times.append(pose.time)
        xs.append(pose.x)
        ys.append(pose.y)
        while (len(times) > 1 and pose.time - times[1] >= duration) or (
            max(max(xs) - min(xs), max(ys) - min(ys)) > spread
        ):
            for samples in (times, xs, ys):
                samples.popleft()


class VisitLog:
    """Each sensor's last visit, worst gap and violations, in arrays that follow the scenario's order.

    With no charge time, a visit lasts while a vehicle is within reach, between samples too. With one, it is
    a stop of that length within reach, counted from when the stop began. Distance is taken along the track
    and off it, so a vehicle on another branch is no visitor however near it comes.
    """

    def __init__(self, scenario: Scenario, now: float, history: History | None = None) -> None:
        self.scenario = scenario
        count = len(scenario.sensors)
        self.last_visits, self.worst_gaps = np.full(count, float(now)), np.zeros(count)
        self.visits, self.violations = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
        self.overdue = np.zeros(count, dtype=bool)
        self.last_late = np.full(count, -math.inf)
        """When each sensor was last overdue."""
        if history is not None:
            saved = {sensor: index for index, sensor in enumerate(history.ids)}
            known = [index for index, sensor in enumerate(scenario.sensors.ids) if sensor in saved]
            rows = [saved[scenario.sensors.ids[index]] for index in known]
            for column in ("last_visits", "worst_gaps", "visits", "violations", "overdue"):
                getattr(self, column)[known] = np.asarray(getattr(history, column))[rows]
            np.minimum(self.last_visits, now, out=self.last_visits)

        track, (order, positions) = scenario.track, scenario.sensors.along_track
        laps = [-track.length, 0.0, track.length] if track.ring else [0.0]
        self._positions: list[float] = np.add.outer(laps, positions).ravel().tolist()
        self._sensors: list[int] = order.tolist() * len(laps)
        self._samples: dict[str, tuple[float, float, float]] = {}
        self._stops: dict[str, _Stop] = {}
        self._events: list[Event] = []

    def record(self, name: str, tracker: Tracker) -> None:
        """Take a vehicle's newest pose."""
        limits, pose = self.scenario.vehicles, tracker.pose
        time, position, offset = sample = pose.time, tracker.position, tracker.offset
        then, before, offset_before = self._samples.get(name, sample)
        self._samples[name] = sample
        if offset > limits.reach or (limits.charge_time and abs(pose.speed) > still_speed(limits)):
            self._stops.pop(name, None)
        elif limits.charge_time:
            self._stand(name, pose, time - then, position, math.sqrt(limits.reach**2 - offset**2))
        else:
            jumped = abs(position - before) > 3 * limits.max_speed * (time - then) + 1
            if jumped or offset_before > limits.reach:
                then, before = time, position
            self._pass(then, before, time, position, math.sqrt(limits.reach**2 - offset**2))

    def _within(self, low: float, high: float) -> tuple[range, float]:
        """Where the sorted lists hold the sensors between two positions, and the laps to add to them."""
        track = self.scenario.track
        laps = (low + high) / 2 // track.length * track.length if track.ring else 0.0
        return range(
            bisect_left(self._positions, low - laps), bisect_right(self._positions, high - laps)
        ), laps

    def _pass(self, then: float, before: float, time: float, position: float, reach: float) -> None:
        places, laps = self._within(min(before, position) - reach, max(before, position) + reach)
        for place in places:
            start, end = then, time
            if position != before:
                pace = (time - then) / (position - before)
                over, half = then + (self._positions[place] + laps - before) * pace, abs(reach * pace)
                start, end = max(then, over - half), min(time, over + half)
            self._visit(self._sensors[place], start, end)

    def _stand(self, name: str, pose: Pose, interval: float, position: float, reach: float) -> None:
        limits, (places, _) = self.scenario.vehicles, self._within(position - reach, position + reach)
        if not places:
            self._stops.pop(name, None)
            return
        stop = self._stops.get(name)
        if stop is None:
            stop = self._stops[name] = _Stop()
        stop.add(pose, limits.reach * 2 / 3, limits.charge_time)
        stop.sensors, time = self._sensors[places.start : places.stop], pose.time
        # The stop began and will end somewhere between samples.
        if time - stop.times[0] + min(2 * interval, limits.charge_time / 3) >= limits.charge_time:
            for sensor in stop.sensors:
                self._visit(sensor, stop.times[0], time)

    def _visit(self, sensor: int, start: float, end: float) -> None:
        last = self.last_visits.item(sensor)
        if end < last:
            return
        if (gap := start - last) > 0 or not self.visits[sensor]:
            period = self.scenario.sensors.periods[sensor]
            # Noise takes a vehicle at the edge of reach in and out of it; that is one visit.
            self.visits[sensor] += gap > min(1.0, period / 10) or not self.visits[sensor]
            self.worst_gaps[sensor] = max(self.worst_gaps[sensor], gap)
            if gap > period:
                self.last_late[sensor] = start
                if not self.overdue[sensor]:
                    self._violate(sensor, start)
            self.overdue[sensor] = False
        self.last_visits[sensor] = end

    def _violate(self, sensor: int, time: float) -> None:
        sensors = self.scenario.sensors
        self.overdue[sensor] = True
        self.violations[sensor] += 1
        age, period = time - self.last_visits[sensor], sensors.periods[sensor]
        text = f"not visited for {age:.1f} s; its period is {period:g} s"
        self._events.append(Event(time, "violation", sensors.ids[sensor], text))

    def ages(self, now: float) -> Floats:
        """Each sensor's open gap. It does not grow during a stop that may yet prove long enough."""
        ends = np.full(len(self.last_visits), now)
        for stop in self._stops.values():
            if now - stop.times[-1] < 1:
                ends[stop.sensors] = stop.times[0]
        return np.maximum(ends - self.last_visits, 0.0)

    def check(self, now: float) -> list[Event]:
        """The violations since the last check, those whose gap is still open included."""
        ages = self.ages(now)
        np.maximum(self.worst_gaps, ages, out=self.worst_gaps)
        late = ages > self.scenario.sensors.periods
        self.last_late[late] = now
        for sensor in np.flatnonzero(late & ~self.overdue).tolist():
            self._violate(sensor, now)
        events, self._events = self._events, []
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
