"""One vehicle going back and forth over one zone, under the physical limits."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ...kinematics.motion import Motion, Place
from ...model import Route
from ..problem import Problem


class Zone(NamedTuple):
    """The best cycle over one run of sensors."""

    stretch: float
    """The worst gap over the allowed one."""
    period: float
    out: Sequence[Place]
    """The stops on the way out, from the low end to the high end."""
    back: Sequence[Place]
    """The stops between the ends that the way back makes too, from low to high."""


class Shuttles:
    """Zones for one kind of vehicle. On a ring, sensor `i + n` is sensor `i` a lap on."""

    def __init__(self, problem: Problem, motion: Motion | None = None) -> None:
        self.motion = motion or Motion(problem.scenario)
        self._charge_time = problem.vehicles.charge_time
        laps = 2 if problem.ring else 1
        self._places = self.motion.places(
            np.add.outer(np.arange(laps) * problem.length, problem.positions).ravel()
        )
        self._gaps = problem.gaps.tolist() * laps
        self._zones: dict[tuple[int, int], Zone] = {}
        self._last_size = 2

    def over(self, first: int, end: int) -> Zone:
        """The zone of sensors `first` to `end - 1`, whose vehicle turns at the outermost two."""
        if (zone := self._zones.get((first, end))) is None:
            places, gaps = self._places[first:end], self._gaps[first:end]
            if len(places) == 1:
                zone = Zone(0.0, max(gaps[0], 2 * self._charge_time), places, ())
            elif self._charge_time:
                zone = self._stopping(places, gaps)
            else:
                zone = self.sweeping(first, end, places[0], places[-1])
            self._zones[first, end] = zone
        return zone

    def reach(self, first: int, last_end: int, stretch: float) -> int:
        """The end of the longest zone from `first` that keeps within `stretch`.

        The search widens from the size of the last answer, which is seldom far off, and then halves.
        """
        good, bad, trial, step = first + 1, last_end + 1, first + self._last_size, 1
        while bad - good > 1:
            if not good < trial < bad:
                trial = (good + bad) // 2
            if self.over(first, trial).stretch <= stretch:
                good, trial = trial, trial + step
            else:
                bad, trial = trial, trial - step
            step *= 2
        if not self._charge_time and self.motion.accel < math.inf:
            # Braking for an urgent sensor can cost it more than passing it on the way to the next.
            further = range(good + 2, min(good + 3, last_end) + 1)
            good = max((end for end in further if self.over(first, end).stretch <= stretch), default=good)
        self._last_size = max(good - first, 2)
        return good

    def route(self, zone: Zone) -> Route:
        """The zone's cycle, which begins on arrival at its low end."""
        if len(zone.out) == 1:
            return Route.parked(zone.out[0].position, zone.period)
        stops = [*zone.out, *reversed(zone.back), zone.out[0]]
        return self.motion.route(stops, [self._charge_time] * (len(stops) - 1))

    def sweeping(self, first: int, end: int, low: Place, high: Place) -> Zone:
        """Where passing is a visit. The way back mirrors the way out: a gap is twice the time to an end."""
        across = self.motion.time(low, high)
        times = (self.motion.passing(low, high, place) for place in self._places[first:end])
        worst = max(max(t, across - t) / gap for t, gap in zip(times, self._gaps[first:end], strict=True))
        return Zone(2 * worst, 2 * across, (low, high), ())

    def _stopping(self, places: list[Place], gaps: list[float]) -> Zone:
        """Where a visit is a stop: at every sensor on the way out, and at the most urgent on the way back.

        A sensor served once waits a whole cycle wherever it lies, so those served twice are the most urgent
        few. With each further one, those served twice only fare worse, and the best case so far for those
        served once only improves; the least stretch is where the two cross.
        """
        stay, time = self._charge_time, self.motion.time
        outward = [0.0, *accumulate(time(here, there) + stay for here, there in pairwise(places))]
        urgent = sorted(range(1, len(places) - 1), key=gaps.__getitem__)
        returns = self.motion.times_with_stops(places[0], places[-1], [places[i] for i in urgent])
        periods = [outward[-1] + drive + (count + 1) * stay for count, drive in enumerate(returns)]
        once = [(period - stay) / gaps[i] for period, i in zip(periods, urgent, strict=False)] + [0.0]
        best_once = list(accumulate(once, min))

        def twice(count: int) -> float:
            whole, homeward = periods[count] - stay, 0.0
            worst = whole / min(gaps[0], gaps[-1])
            for before, i in pairwise([0, *sorted(urgent[:count])]):
                homeward += time(places[before], places[i]) + stay
                low_side = outward[i] + homeward - stay
                worst = max(worst, max(low_side, whole - stay - low_side) / gaps[i])
            return worst

        crossing = bisect_left(range(len(once)), True, key=lambda count: twice(count) >= best_once[count])
        counts = {crossing, once.index(best_once[max(crossing - 1, 0)])}
        stretch, count = min((max(twice(count), once[count]), count) for count in counts)
        return Zone(stretch, periods[count], places, [places[i] for i in sorted(urgent[:count])])
