"""Judges a run by where the vehicles truly were."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from ..control.sensing.fleet import Fleet
from ..control.sensing.pose import Pose
from ..control.watching.visit_log import VisitLog
from ..model import Scenario
from ..model.tuning import Tuning

_TRACE = 4000
"""The most samples kept. Past that, every other one is dropped, so a long run takes no more memory."""


class Score:
    """Visits, spacing, straying, and a thinned trace of positions."""

    def __init__(self, scenario: Scenario, tuning: Tuning, names: Sequence[str], now: float = 0.0) -> None:
        self._fleet, self._names = Fleet(scenario, tuning), names
        self.log = VisitLog(scenario, now)
        self.least_spacing, self.worst_offset = math.inf, 0.0
        self.times: list[float] = []
        self.positions: list[list[float]] = []
        self._interval = 0.19

    def sample(
        self, now: float, poses: Mapping[str, Pose], following: Sequence[str], dead: Sequence[str] = ()
    ) -> None:
        """Take the true poses. Those `following` should be on the track; the `dead` charge nothing."""
        fleet, track, row = self._fleet, self._fleet.scenario.track, []
        for name in self._names:
            tracker = fleet.observe(name, poses[name])
            assert tracker is not None
            if name not in dead:
                self.log.record(name, tracker)
            row.append(tracker.position if tracker.offset <= fleet.tuning.lane else math.nan)
            if tracker.offset > self.worst_offset and name in following:
                self.worst_offset = tracker.offset
        queue = sorted(s % track.length if track.ring else s for s in row if not math.isnan(s))
        if len(queue) > 1:
            queue += [queue[0] + track.length] if track.ring else []
            self.least_spacing = min(self.least_spacing, *(b - a for a, b in pairwise(queue)))
        if not self.times or now - self.times[-1] >= self._interval:
            self.times.append(now)
            self.positions.append(row)
            if len(self.times) > _TRACE:
                self.times, self.positions = self.times[::2], self.positions[::2]
                self._interval *= 2
