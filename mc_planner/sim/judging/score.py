"""Everything that a run is judged by."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...control.sensing.pose import Pose
from ...model import Scenario
from ...model.arrays import Floats
from ...model.tuning import Tuning
from .locator import Locator
from .trace import Trace
from .true_visits import TrueVisits

_LONGEST_UNMEASURED = 1.0
"""Seconds for which distances go unmeasured at most, however far apart the vehicles are."""
_NO_CHANGE = 1e-18
"""Stands in for zero as a divisor."""


class Score:
    """Visits, spacing, distance on the ground, straying, and a thinned trace of positions."""

    def __init__(self, scenario: Scenario, tuning: Tuning, names: Sequence[str], now: float = 0.0) -> None:
        self.log = TrueVisits(scenario, now)
        self.locators = {name: Locator(scenario.track) for name in names}
        self.least_spacing = math.inf
        """Along the track, between two vehicles on it."""
        self.least_distance = math.inf
        """On the ground, between any two vehicles."""
        self.worst_offset = 0.0
        self._trace = Trace()
        self._track = scenario.track
        self._lane = tuning.lane
        self._closing_speed = 2 * scenario.vehicles.max_speed
        self._points: dict[str, tuple[float, float]] = {}
        self._gaps: list[tuple[str, str, float]] = []
        self._measure_at = -math.inf

    @property
    def times(self) -> list[float]:
        return self._trace.times

    @property
    def positions(self) -> list[list[float]]:
        """For each of `times`, each vehicle's position; NaN where it is clear of the track."""
        return self._trace.rows

    def sample(
        self, now: float, poses: Mapping[str, Pose], following: Collection[str], dead: Collection[str] = ()
    ) -> None:
        """Take true poses. Those `following` should be on the track; the `dead` charge nothing."""
        for name, pose in poses.items():
            locator = self.locators[name]
            locator.update(pose.x, pose.y, pose.yaw)
            self._points[name] = pose.x, pose.y
            if name in dead:
                self.log.forget(name)
            else:
                self.log.record(name, now, locator.position, locator.offset, pose.speed)
            if locator.offset > self.worst_offset and name in following:
                self.worst_offset = locator.offset
        if len(self._points) > 1 and now >= self._measure_at:
            self._measure(now)
        if now >= self._trace.next_time:
            locators = self.locators.values()
            self._trace.add(
                now, [each.position if each.offset <= self._lane else math.nan for each in locators]
            )

    def sweep(self, times: Floats, positions: Floats, points: NDArray[np.complex128]) -> None:
        """Measure a span of time at once. Each vehicle has a row, and moves steadily between `times`."""
        on_track = np.array([locator.offset <= self._lane for locator in self.locators.values()])
        for one in range(len(points) - 1):
            apart = points[one + 1 :] - points[one]
            self.least_distance = min(self.least_distance, _closest(apart[:, :-1], apart[:, 1:]))
        queue = positions[on_track]
        for one in range(len(queue) - 1):
            gaps = queue[one + 1 :] - queue[one]
            laps = self._track.whole_laps(gaps[:, :-1])
            self.least_spacing = min(self.least_spacing, _closest(gaps[:, :-1] - laps, gaps[:, 1:] - laps))
        self._gaps = []
        self._trace.add_some(times, np.where(on_track[:, None], positions, math.nan))

    def _measure(self, now: float) -> None:
        """Measure between the vehicles, and work out how soon a new least could be reached."""
        spacing = self._spacing()
        distance = min(math.dist(*pair) for pair in combinations(self._points.values(), 2))
        self.least_spacing = min(self.least_spacing, spacing)
        self.least_distance = min(self.least_distance, distance)
        in_hand = distance - self.least_distance
        if spacing < math.inf:
            in_hand = min(in_hand, spacing - self.least_spacing)
        self._measure_at = now + min(in_hand / self._closing_speed, _LONGEST_UNMEASURED)

    def _spacing(self) -> float:
        """The least gap along the track. It is 0 if two have passed each other since the last look."""
        track = self._track
        places = {name: each.position for name, each in self.locators.items() if each.offset <= self._lane}
        passed = any(
            places[ahead] + laps < places[behind]
            for behind, ahead, laps in self._gaps
            if behind in places and ahead in places and self._meet(behind, ahead)
        )
        queue = sorted(places, key=lambda name: track.fold(places[name]))
        pairs = zip(
            queue, queue[1:] + queue[:1] if track.ring and len(queue) > 1 else queue[1:], strict=False
        )
        least = math.inf
        self._gaps = []
        for behind, ahead in pairs:
            gap = track.ahead(places[behind], places[ahead])
            self._gaps.append((behind, ahead, gap - (places[ahead] - places[behind])))
            least = min(least, gap)
        return 0.0 if passed else least

    def _meet(self, first: str, second: str) -> bool:
        """Whether two vehicles are near enough to have driven past each other. They may have been carried."""
        return (
            math.dist(self._points[first], self._points[second]) <= self._closing_speed * _LONGEST_UNMEASURED
        )


def _closest(apart: NDArray[Any], following: NDArray[Any]) -> float:
    """The least size of an offset that changes steadily from each of `apart` to each of `following`."""
    change = following - apart
    when = -(apart * np.conj(change)).real / np.maximum(abs(change) ** 2, _NO_CHANGE)
    return float(np.min(abs(apart + np.clip(when, 0.0, 1.0) * change), initial=math.inf))
