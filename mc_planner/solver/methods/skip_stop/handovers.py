"""Where two neighbours might share sensors, and at what interval."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....model.arrays import Floats, Ints
from .course import Course
from .duty import Handover
from .rhythm import stops_needed
from .tour import IN_HAND

_TURNS = np.array([1, 2, 3, 4, 6, 8, 12])
_SHORTEST = 0.6
"""No interval is under this share of twice the least cycle nearby: sharing would gain too little."""
_TURN_COST = 0.003
"""A longer period must save this share of a vehicle's time for each further turn."""
_DOUBT = 0.03
"""Loads are blurred by about this share of a vehicle's time, so that other intervals get their chance."""
_MOST_SHARED = 4
_LONGEST_OVERLAP = 0.2
"""The drive past all sensors of a handover, which both neighbours make, takes at most this share of it."""
_LOOK_AHEAD = 2
"""A vehicle that shares may get this many times as far as one that does not."""
_BESIDE = 30
"""How many sensors on either side of a handover are checked against it."""
_DRIVING = 0.3
"""About the share of a vehicle's time that goes to the drives that it makes once an interval."""
_INTERVALS = 8
"""How many evenly spread intervals are tried, beside those that divide a cycle."""


class Handovers:
    """Draws the handovers for one course."""

    def __init__(self, course: Course, local_cycles: Floats, random: np.random.Generator) -> None:
        self._course = course
        self._local_cycles = local_cycles
        self._random = random

    def after(self, owed: Handover | None, todo: Ints, count: int, variety: int) -> Iterator[Handover]:
        """Handovers for a vehicle that could serve `count` of `todo` alone, the furthest first.

        They take in every sensor on their stretch that is due more often than once an interval.
        """
        course = self._course
        near = todo[: _LOOK_AHEAD * count + _MOST_SHARED]
        if owed:
            near = near[near > owed.sensors[-1]]
            interval, turns = owed.interval, owed.turns
        else:
            interval, turns = self._rhythm(int(todo[min(count, len(todo) - 1)]))
        near = near[course.clock[near] - course.clock[todo[0]] < interval / 2]
        urgent = near[course.cycles[near] < interval]
        too_urgent = urgent[course.cycles[urgent] < interval / 2]
        urgent = urgent[urgent < too_urgent.min(initial=todo[-1])].tolist()
        for first in reversed(range(len(urgent))):
            for last in range(first, min(first + _MOST_SHARED, len(urgent))):
                if course.clock[urgent[last]] - course.clock[urgent[first]] > _LONGEST_OVERLAP * interval:
                    break
                handover = Handover(tuple(urgent[first : last + 1]), interval, turns)
                if self._leaves_room(handover, todo):
                    yield handover

    def _leaves_room(self, handover: Handover, todo: Ints) -> bool:
        """Whether the sensors just beside it can be charged both before and after a turn, in time.

        Otherwise their vehicle would have to come twice an interval, and could as well serve all alone.
        """
        course = self._course
        first, last = handover.sensors[0], handover.sensors[-1]
        middle = todo.searchsorted(first)
        beside = todo[max(middle - _BESIDE, 0) : todo.searchsorted(last) + _BESIDE + 1]
        beside = beside[(beside < first) | (beside > last)]
        away = np.maximum(
            course.clock[last] - course.clock[beside], course.clock[beside] - course.clock[first]
        )
        between_visits = handover.interval - 2 * away - course.costs[list(handover.sensors)].sum()
        return bool((between_visits <= course.cycles[beside] + course.costs[beside]).all())

    def _rhythm(self, sensor: int) -> tuple[float, int]:
        """An interval and a number of turns that suit the sensors round this one."""
        course = self._course
        longest = 2 * self._local_cycles[sensor] * (1 - IN_HAND)
        low, high = course.clock[: len(course)].searchsorted(
            course.clock[sensor] + np.array([-longest, longest]) / 2
        )
        cycles = course.cycles[low:high]
        dividing = np.unique(cycles / np.ceil(cycles / longest)) * (1 - IN_HAND)
        dividing = dividing[dividing > _SHORTEST * longest][-_INTERVALS:]
        options = np.append(dividing, longest * np.linspace(_SHORTEST, 1.0, _INTERVALS))
        intervals = np.tile(options, len(_TURNS))
        turns = np.repeat(_TURNS, len(options))
        counts = stops_needed(turns[:, None], intervals[:, None], cycles)
        standing = counts @ course.costs[low:high] / (2 * turns * intervals)
        driving = _DRIVING * longest / intervals
        loads = standing + driving + _TURN_COST * turns + self._random.normal(0.0, _DOUBT, len(turns))
        best = loads.argmin()
        return float(intervals[best]), int(turns[best])
