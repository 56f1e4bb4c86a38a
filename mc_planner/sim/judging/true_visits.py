"""The visits that were truly made, and the gaps between them."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from ...model import Event, History, Scenario
from ...model.arrays import Floats

SAMPLE_PERIOD = 0.1
"""Seconds between looks at a vehicle that is changing speed."""
_STILL = 0.1
"""The share of its top speed below which a vehicle stands."""
_CREEP = 2 / 3
"""The share of `reach` that a vehicle may move in one stop."""
_SAME_VISIT = 1.0
"""A vehicle at the edge of reach may go out and in within so many seconds, or a tenth of a period."""


@dataclass
class _Stop:
    position: float
    time: float
    """Of its latest sample."""
    since: dict[int, float]
    """Each sensor within reach, and since when."""


class TrueVisits:
    """Each sensor's record, in the scenario's order.

    A sensor is within reach up to `charge_radius` plus `reach` away, along the track. With no charge time
    it is visited for as long as a vehicle is there. Otherwise it takes a stop that long, counted from when
    the stop began.
    """

    def __init__(self, scenario: Scenario, now: float) -> None:
        self._scenario = scenario
        self._periods: list[float] = scenario.sensors.periods.tolist()
        self._charge_times: list[float] = scenario.charge_times.tolist()
        self._any_passed = not all(self._charge_times)
        order, positions = scenario.sensors.along_track
        shifts = scenario.track.lap_shifts()
        self._positions: list[float] = np.add.outer(shifts, positions).ravel().tolist()
        self._sensors: list[int] = order.tolist() * len(shifts)
        self._samples: dict[str, tuple[float, float]] = {}
        self._stops: dict[str, _Stop] = {}
        self._manoeuvre_ends: dict[str, float] = {}
        self._visits = [0] * len(self._periods)
        self.start_clocks(now)

    def start_clocks(self, now: float) -> None:
        """Count gaps and violations from `now`. Visits go on being counted."""
        count = len(self._periods)
        self._last_visits = [now] * count
        self._worst_gaps = [0.0] * count
        self._violations = [0] * count
        self._last_late = [-math.inf] * count
        self._events: list[Event] = []

    def record(self, name: str, time: float, position: float, offset: float, speed: float) -> None:
        """Take a vehicle's true place. Between two samples it moved steadily."""
        limits = self._scenario.vehicles
        if offset > limits.reach:
            self.forget(name)
            return
        reach = limits.charge_radius + math.sqrt(limits.reach**2 - offset**2)
        if self._any_passed:
            then, before = self._samples.get(name, (time, position))
            self._samples[name] = time, position
            carried = abs(position - before) > 3 * limits.max_speed * (time - then) + 1
            if carried:
                then, before = time, position
            self._pass(then, before, time, position, reach)
        if abs(speed) > _STILL * limits.max_speed:
            self._stops.pop(name, None)
        else:
            self._stand(name, time, position, reach)

    def undock(self, name: str, manoeuvre_ends: float) -> None:
        """No stop of this vehicle counts until its manoeuvre out of a dock ends."""
        self._manoeuvre_ends[name] = manoeuvre_ends

    def forget(self, name: str) -> None:
        """A vehicle charges nothing just now."""
        self._samples.pop(name, None)
        self._stops.pop(name, None)

    def history(self, now: float) -> History:
        """The record, with the gaps that are still open."""
        ages = self._ages(now)
        overdue = ages > self._periods
        return History(
            time=now,
            ids=self._scenario.sensors.ids,
            last_visits=np.array(self._last_visits),
            worst_gaps=np.maximum(self._worst_gaps, ages),
            visits=np.array(self._visits, dtype=np.int64),
            violations=np.array(self._violations, dtype=np.int64) + overdue,
            overdue=overdue.tolist(),
        )

    def last_late(self, now: float) -> Floats:
        """When each sensor was last overdue; minus infinity if never."""
        return np.where(self._ages(now) > self._periods, now, self._last_late)

    def violations(self, now: float, most: int) -> list[Event]:
        """The first deadlines that were missed, `most` at most."""
        still_open = np.flatnonzero(self._ages(now) > self._periods).tolist()
        events = self._events + [self._violation(sensor, now) for sensor in still_open]
        return sorted(events, key=lambda event: event.time)[:most]

    def _within(self, low: float, high: float) -> tuple[range, float]:
        """Where the sorted lists hold the sensors between two positions, and the laps to add to them."""
        laps = self._scenario.track.lap_start((low + high) / 2)
        first = bisect_left(self._positions, low - laps)
        return range(first, bisect_right(self._positions, high - laps, first)), laps

    def _pass(self, then: float, before: float, time: float, position: float, reach: float) -> None:
        places, laps = self._within(min(before, position) - reach, max(before, position) + reach)
        for place in places:
            sensor = self._sensors[place]
            if self._charge_times[sensor]:
                continue
            start, end = then, time
            if position != before:
                seconds_a_metre = (time - then) / (position - before)
                over = then + (self._positions[place] + laps - before) * seconds_a_metre
                half = abs(reach * seconds_a_metre)
                start = max(then, over - half)
                end = min(time, over + half)
            self._visit(sensor, start, end)

    def _stand(self, name: str, time: float, position: float, reach: float) -> None:
        stop = self._stops.get(name)
        if stop is None or abs(position - stop.position) > _CREEP * self._scenario.vehicles.reach:
            stop = self._stops[name] = _Stop(position, time, {})
        places, _ = self._within(position - reach, position + reach)
        sensors = self._sensors[places.start : places.stop]
        stop.time = time
        begins = max(time, self._manoeuvre_ends.get(name, time))
        stop.since = {
            sensor: stop.since.get(sensor, begins) for sensor in sensors if self._charge_times[sensor]
        }
        for sensor, since in stop.since.items():
            needed = self._charge_times[sensor]
            unseen = min(2 * SAMPLE_PERIOD, needed / 3)  # The stop began and will end between samples.
            if time - since + unseen >= needed:
                self._visit(sensor, since, time)

    def _visit(self, sensor: int, start: float, end: float) -> None:
        last = self._last_visits[sensor]
        if end < last:
            return
        gap = start - last
        period = self._periods[sensor]
        if gap > min(_SAME_VISIT, period / 10) or not self._visits[sensor]:
            self._visits[sensor] += 1
        if gap > self._worst_gaps[sensor]:
            self._worst_gaps[sensor] = gap
        if gap > period:
            self._violations[sensor] += 1
            self._last_late[sensor] = start
            self._events.append(self._violation(sensor, start))
        self._last_visits[sensor] = end

    def _violation(self, sensor: int, until: float) -> Event:
        last = self._last_visits[sensor]
        period = self._periods[sensor]
        text = f"not visited for {until - last:.1f} s; its period is {period:g} s"
        return Event(last + period, "violation", self._scenario.sensors.ids[sensor], text)

    def _ages(self, now: float) -> Floats:
        """Each sensor's open gap. It does not grow during a stop that may yet prove long enough."""
        ends = np.full(len(self._periods), float(now))
        for stop in self._stops.values():
            for sensor, since in stop.since.items():
                ends[sensor] = min(ends[sensor], since)
        return np.maximum(ends - self._last_visits, 0.0)
