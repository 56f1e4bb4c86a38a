"""One vehicle going back and forth over one zone, under the physical limits."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from operator import add
from typing import NamedTuple

import numpy as np

from ....kinematics.motion import Motion, Place
from ....model.arrays import Floats
from ...problem import Problem

_LOOK_FURTHER = 3
"""How many sensors past the longest zone are tried, where a longer zone can be quicker."""
_MOST_DRAWN_IN = 0.49
"""The share of the way to its neighbour by which `charge_radius` may move a zone's outermost stop."""


class Zone(NamedTuple):
    """The best cycle over one run of sensors."""

    stretch: float
    """The worst gap over the allowed one."""
    period: float
    out: Sequence[Place]
    """The stops on the way out, from the low end to the high end."""
    back: Sequence[Place]
    """The stops between the ends that the way back makes too, from low to high."""
    stays: Sequence[float]
    """The time spent at each stop, in the order in which a cycle makes them."""


class Shuttles:
    """Zones for one kind of vehicle. On a ring, sensor `i + n` is sensor `i` a lap on."""

    def __init__(self, problem: Problem, motion: Motion | None = None) -> None:
        """`motion` is for a vehicle that is slower than the scenario's."""
        self.motion = motion or problem.motion
        self._turning_time = problem.vehicles.turning_time
        self._has_stops = bool(problem.charge_times.any())
        lap_shifts = problem.track.lap_shifts(before=0, after=1)

        def places(positions: Floats) -> list[Place]:
            return self.motion.places(np.add.outer(lap_shifts, positions).ravel())

        self.places = places(problem.positions)
        self._low_ends = self.places
        self._high_ends = self.places
        if problem.leeway is not None:
            room_after = _MOST_DRAWN_IN * problem.track.gaps(problem.positions)
            self._low_ends = places(problem.positions + np.minimum(problem.leeway, room_after))
            self._high_ends = places(problem.positions - np.minimum(problem.leeway, np.roll(room_after, 1)))
        self.gaps = problem.gaps.tolist() * len(lap_shifts)
        self.charge_times = problem.charge_times.tolist() * len(lap_shifts)
        self._zones: dict[tuple[int, int], Zone] = {}
        self._last_size = 2

    def over(self, first: int, end: int) -> Zone:
        """The zone of sensors `first` to `end - 1`, whose vehicle turns at the outermost two."""
        zone = self._zones.get((first, end))
        if zone is None:
            zone = self._zones[first, end] = self._best_zone(first, end)
        return zone

    def once_each(self, first: int, end: int) -> Zone:
        """The quickest cycle over these sensors: each stop on the way out, and none on the way back."""
        stays = self.charge_times[first:end]
        if len(stays) == 1 or not any(stays):
            return self.over(first, end)
        places = self.places[first:end]
        stays[0] = max(stays[0], self._turning_time)
        stays[-1] = max(stays[-1], self._turning_time)
        time = self.motion.time
        period = sum(map(time, places, places[1:])) + sum(stays) + time(places[0], places[-1])
        stretch = max((period - stay) / gap for stay, gap in zip(stays, self.gaps[first:end], strict=True))
        return Zone(stretch, period, out=places, back=(), stays=stays)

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
        if not self._has_stops and self.motion.accel < math.inf:
            # Braking for an urgent sensor can cost it more than passing it on the way to the next.
            further = range(good + 2, min(good + _LOOK_FURTHER, last_end) + 1)
            good = max((end for end in further if self.over(first, end).stretch <= stretch), default=good)
        self._last_size = max(good - first, 2)
        return good

    def sweeping(self, first: int, end: int, low: Place, high: Place) -> Zone:
        """Where passing is a visit. The way back mirrors the way out: a gap is twice the time to an end."""
        across = self.motion.time(low, high)
        turn = self._turning_time
        worst = 0.0
        for place, gap in zip(self.places[first:end], self.gaps[first:end], strict=True):
            nearest = min(max(place, low), high)
            from_low = self.motion.passing(low, high, nearest)
            worst = max(worst, (2 * max(from_low, across - from_low) + turn) / gap)
        return Zone(worst, 2 * (across + turn), out=(low, high), back=(), stays=(turn, turn))

    def _best_zone(self, first: int, end: int) -> Zone:
        places = self.places[first:end]
        gaps = self.gaps[first:end]
        stays = self.charge_times[first:end]
        if len(places) == 1:
            period = max(gaps[0], 2 * stays[0])
            return Zone(0.0, period, out=places, back=(), stays=(period,))
        places[0] = self._low_ends[first]
        places[-1] = self._high_ends[end - 1]
        if not any(stays):
            return self.sweeping(first, end, places[0], places[-1])

        stays[0] = max(stays[0], self._turning_time)
        stays[-1] = max(stays[-1], self._turning_time)
        if all(stays[1:-1]):
            return _Stopping(self.motion, places, gaps, stays).best_zone()
        return _partly_passing(self.motion, places, gaps, stays)


class _Stopping:
    """A zone where a visit is a stop: at every sensor on the way out, and at the most urgent on the way back.

    A sensor served once waits a whole cycle wherever it lies, so those served twice are the most urgent
    few. With each further one, those served twice only fare worse, and the best case so far for those
    served once only improves; the least stretch is where the two cross.
    """

    def __init__(self, motion: Motion, places: list[Place], gaps: list[float], stays: list[float]) -> None:
        self._motion = motion
        self._places = places
        self._gaps = gaps
        self._stays = stays
        hops = map(add, map(motion.time, places, places[1:]), stays)
        self._outward = [0.0, *accumulate(hops)]
        """From arriving at the low end to arriving at each sensor."""
        longest_cycles = list(map(add, gaps, stays))
        self._by_urgency = sorted(range(1, len(places) - 1), key=longest_cycles.__getitem__)
        """The inner sensors."""
        inner_places = [places[sensor] for sensor in self._by_urgency]
        drives_back = motion.times_with_stops(places[0], places[-1], inner_places)
        stays_back = accumulate((stays[sensor] for sensor in self._by_urgency), initial=stays[-1])
        way_out = self._outward[-1]
        self._periods = [way_out + drive + stay for drive, stay in zip(drives_back, stays_back, strict=True)]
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
        period = self._periods[twice]
        for sensor in self._by_urgency[twice:]:  # Where stops differ, the most urgent need not fare worst.
            stretch = max(stretch, (period - self._stays[sensor]) / self._gaps[sensor])
        served_twice = sorted(self._by_urgency[:twice])
        back = [self._places[sensor] for sensor in served_twice]
        stays_back = [self._stays[sensor] for sensor in reversed(served_twice)]
        return Zone(stretch, period, self._places, back, self._stays + stays_back)

    def _stretches_served_once(self) -> list[float]:
        """For each number served twice, the stretch of the most urgent inner sensor that is not."""
        pairs = zip(self._periods, self._by_urgency, strict=False)
        stretches = [(period - self._stays[sensor]) / self._gaps[sensor] for period, sensor in pairs]
        return [*stretches, 0.0]

    def _stretch_served_twice(self, twice: int) -> float:
        """The worst stretch of the two ends, and of the `twice` most urgent sensors between them."""
        stays = self._stays
        places = self._places
        gaps = self._gaps
        period = self._periods[twice]
        worst = max((period - stays[0]) / gaps[0], (period - stays[-1]) / gaps[-1])
        homeward = 0.0
        for before, sensor in pairwise([0, *sorted(self._by_urgency[:twice])]):
            stay = stays[sensor]
            homeward += self._motion.time(places[before], places[sensor]) + stay
            below = self._outward[sensor] + homeward - stay
            above = period - stay - stay - below
            worst = max(worst, max(below, above) / gaps[sensor])
        return worst


def _partly_passing(motion: Motion, places: list[Place], gaps: list[float], stays: list[float]) -> Zone:
    """The best zone over the sensors that need a stop. The others are passed, once each way."""
    last = len(places) - 1
    stops = [sensor for sensor, stay in enumerate(stays) if stay or sensor in (0, last)]
    zone = _Stopping(
        motion,
        places=[places[sensor] for sensor in stops],
        gaps=[gaps[sensor] for sensor in stops],
        stays=[stays[sensor] for sensor in stops],
    ).best_zone()

    passed = [sensor for sensor in range(1, last) if not stays[sensor]]
    passed_places = [places[sensor] for sensor in passed]
    out_stays = zone.stays[: len(zone.out) - 1]
    back_stays = [0.0, *reversed(zone.stays[len(zone.out) :])]
    out = _times_from_low_end(motion, zone.out, out_stays, passed_places)
    back = _times_from_low_end(motion, [places[0], *zone.back, places[-1]], back_stays, passed_places)
    stretch = zone.stretch
    for sensor, below in zip(passed, map(add, out, back), strict=True):
        stretch = max(stretch, max(below, zone.period - below) / gaps[sensor])
    return zone._replace(stretch=stretch)


def _times_from_low_end(
    motion: Motion, stops: Sequence[Place], stays: Sequence[float], passed: list[Place]
) -> Iterator[float]:
    """When a vehicle that makes these stops passes each place, from its arrival at the first."""
    arrivals = [0.0, *accumulate(map(add, map(motion.time, stops, stops[1:]), stays))]
    for place in passed:
        leg = bisect_left(stops, place) - 1
        yield arrivals[leg] + stays[leg] + motion.passing(stops[leg], stops[leg + 1], place)
