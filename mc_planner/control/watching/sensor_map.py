"""A scenario's sensors, laid out to be looked up by position for one pose at a time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right

import numpy as np

from ...model import Scenario
from ...model.arrays import Ints
from ..sensing.health import still_speed


class SensorRow:
    """Some sensors in their order along the track, with a lap before and a lap after on a ring."""

    def __init__(self, scenario: Scenario, chosen: Ints) -> None:
        self._track = scenario.track
        shifts = self._track.lap_shifts()
        in_each_lap = np.add.outer(shifts, scenario.sensors.positions[chosen])
        self._positions: list[float] = in_each_lap.ravel().tolist()
        self._sensors: list[int] = chosen.tolist() * len(shifts)
        self.count = len(chosen)

    def between(self, low: float, high: float) -> list[tuple[int, float]]:
        """The index and position of each sensor from `low` to `high`, which may lie laps apart."""
        track = self._track
        if track.ring and high - low > 2 * track.length:
            middle = (low + high) / 2
            return self.between(low, middle) + self.between(middle, high)
        lap_start = track.lap_start((low + high) / 2)
        first = bisect_left(self._positions, low - lap_start)
        end = bisect_right(self._positions, high - lap_start, first)
        if first == end:
            return []
        return [(self._sensors[index], self._positions[index] + lap_start) for index in range(first, end)]

    def near(self, position: float, extent: float) -> dict[int, float]:
        """The position of each sensor within `extent`, by its index. On a ring, that of the nearest lap."""
        found = self.between(position - extent, position + extent)
        furthest_first = sorted(found, key=lambda sensor: -abs(sensor[1] - position))
        return dict(furthest_first)


class SensorMap:
    """The sensors that a pass charges, and those that need a stop."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        order, _ = scenario.sensors.along_track
        needs_stop = scenario.charge_times[order] > 0
        self.passed = SensorRow(scenario, order[~needs_stop])
        self.stopped_at = SensorRow(scenario, order[needs_stop])
        self.still_speed = still_speed(scenario.vehicles)

    def same_as(self, other: SensorMap) -> bool:
        """Whether the same poses make the same visits on both."""
        ours = self.scenario
        theirs = other.scenario
        return (
            ours.track.same_as(theirs.track)
            and np.array_equal(ours.sensors.positions, theirs.sensors.positions)
            and np.array_equal(ours.charge_times, theirs.charge_times)
            and ours.vehicles.reach == theirs.vehicles.reach
            and ours.vehicles.charge_radius == theirs.vehicles.charge_radius
            and ours.vehicles.max_speed == theirs.vehicles.max_speed
        )
