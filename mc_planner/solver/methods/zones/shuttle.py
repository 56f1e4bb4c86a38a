"""One vehicle going back and forth over one zone, under the physical limits."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ....kinematics.motion import Motion, Place
from ....model import Route
from ...problem import Problem

_LOOK_FURTHER = 3
"""How many sensors past the longest zone are tried, where a longer zone can be quicker."""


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
        """`motion` is for a vehicle that is slower than the scenario's."""
        self.motion = motion or problem.motion
        self._charge_time = problem.vehicles.charge_time
        lap_shifts = problem.track.lap_shifts(before=0, after=1)
        self._places = self.motion.places(np.add.outer(lap_shifts, problem.positions).ravel())
        self._gaps = problem.gaps.tolist() * len(lap_shifts)
        self._zones: dict[tuple[int, int], Zone] = {}
        self._last_size = 2

    def over(self, first: int, end: int) -> Zone:
        """The zone of sensors `first` to `end - 1`, whose vehicle turns at the outermost two."""
        zone = self._zones.get((first, end))
        if zone is None:
            zone = self._zones[first, end] = self._best_zone(first, end)
        return zone

    def reach(self, first: int, last_end: int, stretch: float) -> int:
        """The end of the longest zone from `first` that keeps within `stretch`.

        The search widens from the size of the last answer, which is seldom far off, and then halves.
        """
        good = first + 1
        bad = last_end + 1
        trial = first + self._last_size
        step = 1
        while bad - good > 1:
            if not good < trial < bad:
                trial = (good + bad) // 2
            if self.over(first, trial).stretch <= stretch:
                good = trial
                trial += step
            else:
                bad = trial
                trial -= step
            step *= 2
        if not self._charge_time and self.motion.accel < math.inf:
            # Braking for an urgent sensor can cost it more than passing it on the way to the next.
            further = range(good + 2, min(good + _LOOK_FURTHER, last_end) + 1)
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
        worst = 0.0
        for place, gap in zip(self._places[first:end], self._gaps[first:end], strict=True):
            from_low = self.motion.passing(low, high, place)
            worst = max(worst, from_low / gap, (across - from_low) / gap)
        return Zone(2 * worst, 2 * across, out=(low, high), back=())

    def _best_zone(self, first: int, end: int) -> Zone:
        places = self._places[first:end]
        gaps = self._gaps[first:end]
        if len(places) == 1:
            return Zone(0.0, max(gaps[0], 2 * self._charge_time), out=places, back=())
        if self._charge_time:
            return _Stopping(self.motion, places, gaps, self._charge_time).best_zone()
        return self.sweeping(first, end, places[0], places[-1])


class _Stopping:
    """A zone where a visit is a stop: at every sensor on the way out, and at the most urgent on the way back.

    A sensor served once waits a whole cycle wherever it lies, so those served twice are the most urgent
    few. With each further one, those served twice only fare worse, and the best case so far for those
    served once only improves; the least stretch is where the two cross.
    """

    def __init__(self, motion: Motion, places: list[Place], gaps: list[float], charge_time: float) -> None:
        self._motion = motion
        self._places = places
        self._gaps = gaps
        self._charge_time = charge_time
        hops = [motion.time(here, there) + charge_time for here, there in pairwise(places)]
        self._outward = [0.0, *accumulate(hops)]
        """From arriving at the low end to arriving at each sensor."""
        self._by_urgency = sorted(range(1, len(places) - 1), key=gaps.__getitem__)
        """The inner sensors."""
        inner_places = [places[sensor] for sensor in self._by_urgency]
        drives_back = motion.times_with_stops(places[0], places[-1], inner_places)
        way_out = self._outward[-1]
        self._periods = [
            way_out + drive + (twice + 1) * charge_time for twice, drive in enumerate(drives_back)
        ]
        """The cycle's time, when 0, 1, 2 ... inner sensors are served twice."""

    def best_zone(self) -> Zone:
        served_once = self._stretches_served_once()
        best_so_far = list(accumulate(served_once, min))

        def has_crossed(twice: int) -> bool:
            return self._stretch_served_twice(twice) >= best_so_far[twice]

        crossing = bisect_left(range(len(served_once)), True, key=has_crossed)
        best_before = served_once.index(best_so_far[max(crossing - 1, 0)])
        stretch, twice = min(
            (max(self._stretch_served_twice(twice), served_once[twice]), twice)
            for twice in {crossing, best_before}
        )
        back = [self._places[sensor] for sensor in sorted(self._by_urgency[:twice])]
        return Zone(stretch, self._periods[twice], self._places, back)

    def _stretches_served_once(self) -> list[float]:
        """For each number served twice, the stretch of the most urgent inner sensor that is not."""
        pairs = zip(self._periods, self._by_urgency, strict=False)
        stretches = [(period - self._charge_time) / self._gaps[sensor] for period, sensor in pairs]
        return [*stretches, 0.0]

    def _stretch_served_twice(self, twice: int) -> float:
        """The worst stretch of the two ends, and of the `twice` most urgent sensors between them."""
        stay = self._charge_time
        places = self._places
        gaps = self._gaps
        away = self._periods[twice] - stay
        worst = away / min(gaps[0], gaps[-1])
        homeward = 0.0
        for before, sensor in pairwise([0, *sorted(self._by_urgency[:twice])]):
            homeward += self._motion.time(places[before], places[sensor]) + stay
            below = self._outward[sensor] + homeward - stay
            above = away - stay - below
            worst = max(worst, max(below, above) / gaps[sensor])
        return worst
