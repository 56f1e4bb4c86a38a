"""Where two neighbours might share sensors, and at what interval."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ...budget import Budget
from .course import Course
from .duty import Handover
from .rhythm import stops_needed
from .tour import IN_HAND

_LEAST_GAIN = 1.08
"""An interval is at least this many times the least cycle that is shared. Less is not worth the waits."""
_MOST_SHARED = 6
_LONGEST_OVERLAP = 0.25
"""Both neighbours drive past a handover's sensors. That takes at most this share of an interval."""
_PASSED_OVER = 0.4
"""The share of stretches that are not tried, so that each sweep tries others."""

_SINGLE_TRIPS = 0.6
"""The share of intervals that are kept so short that one trip from turn to turn will do."""
_TURNS = np.array([1, 2, 3, 4, 6, 8, 12])
_INTERVALS = 8
"""How many evenly spread intervals are weighed, and how many that divide a cycle."""
_DRIVING = 0.3
"""About the share of a vehicle's time that goes to the drives that it makes once an interval."""
_TURN_COST = 0.003
"""A longer period must save this share of a vehicle's time for each further turn."""
_DOUBT = 0.015
"""Loads are blurred by about this share of a vehicle's time, so that other intervals get their chance."""
_STRETCH_WORK = 0.06
_RHYTHM_WORK = 0.15


class _Stretch(NamedTuple):
    """A stretch from one urgent sensor to another, and the intervals at which it can be shared."""

    first: int
    last: int
    shortest: float
    longest_trip: float
    """Up to this interval a vehicle can be far away from one turn to the next."""
    longest: float


class Handovers:
    """Draws the handovers for one course."""

    def __init__(
        self, course: Course, local_cycles: Floats, random: np.random.Generator, budget: Budget
    ) -> None:
        """`local_cycles` holds the least cycle near each sensor."""
        self._course = course
        self._clock = course.clock[: len(course)]
        self._is_urgent = course.cycles < 2 * local_cycles
        self._urgent = np.flatnonzero(self._is_urgent)
        self._random = random
        self._budget = budget
        self._stretches: dict[int, list[_Stretch]] = {}

    def after(
        self, owed: Handover | None, todo: Ints, count: int, fits: Callable[[Handover], bool]
    ) -> Iterator[Handover]:
        """Handovers that suit a vehicle which could serve `count` of `todo` alone, the furthest first."""
        near = todo[: count + 1]
        if owed:
            near = near[near > owed.sensors[-1]]
        for first in near[self._is_urgent[near]][::-1].tolist():
            for stretch in self._stretches_from(first):
                if stretch.last >= todo[-1] or self._random.random() < _PASSED_OVER:
                    continue
                handover = self._handover(stretch, owed, todo)
                if handover is None:
                    continue
                if not fits(handover):  # Nor will a longer stretch.
                    break
                yield handover

    def _handover(self, stretch: _Stretch, owed: Handover | None, todo: Ints) -> Handover | None:
        """It takes in every sensor on its stretch that is due more often than once an interval."""
        if owed:
            round_trip = 2 * (self._clock[stretch.last] - self._clock[owed.sensors[0]])
            if not max(stretch.shortest, round_trip) <= owed.interval <= stretch.longest:
                return None
        interval, turns = (owed.interval, owed.turns) if owed else self._rhythm(stretch)
        between = np.arange(stretch.first, stretch.last + 1)
        shared = between[self._course.cycles[between] < interval]
        all_open = (todo[todo.searchsorted(shared)] == shared).all()
        if not all_open or len(shared) > _MOST_SHARED:
            return None
        return Handover(tuple(shared.tolist()), interval, turns)

    def _stretches_from(self, first: int) -> list[_Stretch]:
        if first not in self._stretches:
            rank = self._urgent.searchsorted(first)
            stretches = [
                self._stretch(first, last) for last in self._urgent[rank : rank + _MOST_SHARED].tolist()
            ]
            self._stretches[first] = [stretch for stretch in stretches if stretch.shortest <= stretch.longest]
        return self._stretches[first]

    def _stretch(self, first: int, last: int) -> _Stretch:
        """A sensor beside the stretch is charged just before and after a turn, and must last that long."""
        self._budget.spend(_STRETCH_WORK)
        course = self._course
        clock = self._clock
        least_cycle = course.cycles[first : last + 1].min()
        shortest = max(
            _LEAST_GAIN * least_cycle,
            course.cycles[[first, last]].max() * (1 + IN_HAND),
            (clock[last] - clock[first]) / _LONGEST_OVERLAP,
        )
        low, high = clock.searchsorted([clock[first] - least_cycle, clock[last] + least_cycle])
        beside = np.concatenate([np.arange(low, first), np.arange(last + 1, high)])
        away = np.maximum(clock[last] - clock[beside], clock[beside] - clock[first])
        intervals = course.cycles[beside] + course.costs[beside] + 2 * away + course.costs[first]
        longest = 2 * least_cycle * (1 - IN_HAND)
        return _Stretch(
            first, last, shortest, min(intervals.min(initial=np.inf) * (1 - IN_HAND), longest), longest
        )

    def _rhythm(self, stretch: _Stretch) -> tuple[float, int]:
        """An interval and a number of turns that suit the sensors of both neighbours."""
        self._budget.spend(_RHYTHM_WORK)
        longest = stretch.longest
        if stretch.longest_trip > stretch.shortest and self._random.random() < _SINGLE_TRIPS:
            longest = stretch.longest_trip
        low, high = self._clock.searchsorted(self._clock[stretch.first] + np.array([-longest, longest]) / 2)
        cycles = self._course.cycles[low:high]
        dividing = np.unique(cycles / np.ceil(cycles / longest)) * (1 - IN_HAND)
        dividing = dividing[dividing > stretch.shortest][-_INTERVALS:]
        spread = np.append(self._random.uniform(stretch.shortest, longest, _INTERVALS), longest)
        options = np.append(dividing, spread)
        intervals = np.tile(options, len(_TURNS))
        turns = np.repeat(_TURNS, len(options))
        counts = stops_needed(turns[:, None], intervals[:, None], cycles)
        standing = counts @ self._course.costs[low:high] / (2 * turns * intervals)
        loads = standing + _DRIVING * longest / intervals + _TURN_COST * turns
        best = (loads + self._random.normal(0.0, _DOUBT, len(loads))).argmin()
        return float(intervals[best]), int(turns[best])
