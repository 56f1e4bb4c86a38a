"""Where two neighbours might share sensors, and at what interval."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ...budget import Budget
from .cluster import Handover
from .pattern import stops_needed
from .sweep_order import SweepOrder
from .tour import IN_HAND

_LEAST_INTERVAL_RATIO = 1.08
"""An interval is at least this many times the least cycle that is shared. Less is not worth the waits."""
_MOST_SHARED = 6
_LONGEST_OVERLAP = 0.25
"""Both neighbours drive past a handover's sensors. That takes at most this share of an interval."""
_PASSED_OVER = 0.4
"""The share of sections that are not tried, so that each sweep tries others."""

_SINGLE_TRIPS = 0.6
"""The share of intervals that are kept so short that one trip from visit to visit will do."""
_VISITS_PER_PERIOD = np.array([1, 2, 3, 4, 6, 8, 12])
_INTERVALS = 8
"""How many evenly spread intervals are weighed, and how many that divide a cycle."""
_DRIVING = 0.3
"""About the share of a vehicle's time that goes to the drives that it makes once an interval."""
_VISIT_COST = 0.003
"""A longer period must save this share of a vehicle's time for each further visit."""
_INTERVAL_NOISE = 0.015
"""Loads are blurred by about this share of a vehicle's time, so that other intervals get their chance."""
_SECTION_WORK = 0.06
_INTERVAL_WORK = 0.15


class _SharedSection(NamedTuple):
    """A section from one urgent sensor to another, and the intervals at which it can be shared."""

    first: int
    last: int
    shortest: float
    longest_trip: float
    """Up to this interval a vehicle can be far away from one visit to the next."""
    longest: float


class Handovers:
    """Draws the handovers for one sweep order."""

    def __init__(
        self, sweep_order: SweepOrder, local_cycles: Floats, random: np.random.Generator, budget: Budget
    ) -> None:
        """`local_cycles` holds the least cycle near each sensor."""
        self._sweep_order = sweep_order
        self._clock = sweep_order.clock[: len(sweep_order)]
        self._is_urgent = sweep_order.cycles < 2 * local_cycles
        self._urgent = np.flatnonzero(self._is_urgent)
        self._random = random
        self._budget = budget
        self._sections: dict[int, list[_SharedSection]] = {}

    def after(
        self, owed: Handover | None, todo: Ints, count: int, fits: Callable[[Handover], bool]
    ) -> Iterator[Handover]:
        """Handovers that suit a vehicle which could serve `count` of `todo` alone, the furthest first."""
        near = todo[: count + 1]
        if owed:
            near = near[near > owed.sensors[-1]]
        for first in near[self._is_urgent[near]][::-1].tolist():
            for section in self._sections_from(first):
                if section.last >= todo[-1] or self._random.random() < _PASSED_OVER:
                    continue
                handover = self._handover(section, owed, todo)
                if handover is None:
                    continue
                if not fits(handover):  # Nor will a longer section.
                    break
                yield handover

    def _handover(self, section: _SharedSection, owed: Handover | None, todo: Ints) -> Handover | None:
        """It takes in every sensor on its section that is due more often than once an interval."""
        if owed:
            round_trip = 2 * (self._clock[section.last] - self._clock[owed.sensors[0]])
            if not max(section.shortest, round_trip) <= owed.interval <= section.longest:
                return None
        interval, visits = (owed.interval, owed.visits) if owed else self._pattern(section)
        between = np.arange(section.first, section.last + 1)
        shared = between[self._sweep_order.cycles[between] < interval]
        all_open = (todo[todo.searchsorted(shared)] == shared).all()
        if not all_open or len(shared) > _MOST_SHARED:
            return None
        return Handover(tuple(shared.tolist()), interval, visits)

    def _sections_from(self, first: int) -> list[_SharedSection]:
        if first not in self._sections:
            rank = self._urgent.searchsorted(first)
            sections = [
                self._section(first, last) for last in self._urgent[rank : rank + _MOST_SHARED].tolist()
            ]
            self._sections[first] = [section for section in sections if section.shortest <= section.longest]
        return self._sections[first]

    def _section(self, first: int, last: int) -> _SharedSection:
        """A sensor beside the section is charged just before and after a visit, and must last that long."""
        self._budget.spend(_SECTION_WORK)
        sweep_order = self._sweep_order
        clock = self._clock
        least_cycle = sweep_order.cycles[first : last + 1].min()
        shortest = max(
            _LEAST_INTERVAL_RATIO * least_cycle,
            sweep_order.cycles[[first, last]].max() * (1 + IN_HAND),
            (clock[last] - clock[first]) / _LONGEST_OVERLAP,
        )
        low, high = clock.searchsorted([clock[first] - least_cycle, clock[last] + least_cycle])
        beside = np.concatenate([np.arange(low, first), np.arange(last + 1, high)])
        away = np.maximum(clock[last] - clock[beside], clock[beside] - clock[first])
        intervals = (
            sweep_order.cycles[beside] + sweep_order.costs[beside] + 2 * away + sweep_order.costs[first]
        )
        longest = 2 * least_cycle * (1 - IN_HAND)
        return _SharedSection(
            first, last, shortest, min(intervals.min(initial=np.inf) * (1 - IN_HAND), longest), longest
        )

    def _pattern(self, section: _SharedSection) -> tuple[float, int]:
        """An interval and a number of visits that suit the sensors of both neighbours."""
        self._budget.spend(_INTERVAL_WORK)
        longest = section.longest
        if section.longest_trip > section.shortest and self._random.random() < _SINGLE_TRIPS:
            longest = section.longest_trip
        low, high = self._clock.searchsorted(self._clock[section.first] + np.array([-longest, longest]) / 2)
        cycles = self._sweep_order.cycles[low:high]
        dividing = np.unique(cycles / np.ceil(cycles / longest)) * (1 - IN_HAND)
        dividing = dividing[dividing > section.shortest][-_INTERVALS:]
        spread = np.append(self._random.uniform(section.shortest, longest, _INTERVALS), longest)
        options = np.append(dividing, spread)
        intervals = np.tile(options, len(_VISITS_PER_PERIOD))
        visits = np.repeat(_VISITS_PER_PERIOD, len(options))
        counts = stops_needed(visits[:, None], intervals[:, None], cycles)
        standing = counts @ self._sweep_order.costs[low:high] / (2 * visits * intervals)
        loads = standing + _DRIVING * longest / intervals + _VISIT_COST * visits
        best = (loads + self._random.normal(0.0, _INTERVAL_NOISE, len(loads))).argmin()
        return float(intervals[best]), int(visits[best])
