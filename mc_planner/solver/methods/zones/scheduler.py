"""Keep the vehicles of any zones apart, along the track and on the ground.

Vehicles that can come too near each other form a group, whose periods are one base period times powers of
two. They are timed one after another, each so that it keeps clear of those before it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ....model import Route, Routes
from ....model.arrays import Floats
from ...budget import Budget
from ...problem import TIE, Candidate, Problem
from .back_away import Room
from .cycle import Cycle
from .ground import Extent, Ground, Spans
from .in_step import ZoneConflict, window
from .periods import evened, harmonic, is_harmonic, quickest_periods
from .turns import Timing, take_turn

_HEADROOMS = (0.0, 0.5, 1.0)
"""The base periods that are tried, as shares of the way from the quickest to the slowest."""
_MOST_HEADROOM = 2.0
"""The slowest base period that is tried, as a multiple of the quickest."""
_LARGEST_RETRIED = 40
"""A larger group gets one base period alone. Moving a cut is the cheaper way to repair it."""
_MIDDLE = 0.5
"""At first each vehicle takes the middle of its delays, so that it may be as early as it may be late."""
_EVENLY_CHANCE = 0.3
_EXTENT_SAMPLES = 16
"""At how many places a neighbour's extent is looked at, to tell how much a stop is in its way."""
_TURN_WORK = 1.0
_WINDOW_WORK = 0.3
_ZONE_WORK = 0.02


class _Timed(NamedTuple):
    route: Route
    stretch: float


class _Outcome(NamedTuple):
    """The vehicles of a group that were timed, and those that could not be."""

    timed: dict[int, _Timed]
    stuck: list[int]


class _Turn(NamedTuple):
    """One vehicle that is to be timed."""

    cycle: Cycle
    period: float
    before: dict[int, Route]
    """The routes of its neighbours that have been timed."""
    to_come: list[Extent]
    """The extents of the others."""
    choice: float
    """From 0 to 1: which of the delays that will do it takes."""


class _Links(NamedTuple):
    """Which vehicles can come too near which."""

    close: set[tuple[int, int]]
    conflicting: set[tuple[int, int]]
    neighbours: dict[int, list[int]]


class ZoneScheduler:
    """Times the cycles of one problem. It remembers what it can, since most zones come again and again."""

    def __init__(self, problem: Problem, random: np.random.Generator, budget: Budget) -> None:
        self._problem = problem
        self._random = random
        self._budget = budget
        self._ground = Ground(problem)
        self._room = Room(self._ground)
        self._slowed = cache(self._slowed_route)
        self._widened = cache(self._widened_cycle)
        self._windows: dict[tuple[bytes, bytes, bool], tuple[float, float]] = {}
        self._last_draft: dict[tuple[Cycle, float], _Timed] = {}
        """The routes that the last call of `plan` found, by cycle and stretch."""

    def plan(self, cycles: list[Cycle], stretch: float, base_periods: list[float] | None = None) -> Candidate:
        """The plan of these cycles, in order along the track, within `stretch`. Raises ZoneConflict.

        With `base_periods`, one for each cycle, the last draft's routes are kept. Without, the base periods
        are sought.
        """
        self._budget.spend(_ZONE_WORK * len(cycles))
        stretch *= 1 + TIE
        extents = self._room.make([cycle.extent for cycle in cycles])
        cycles = list(map(self._widened, cycles, extents))
        late = [index for index, cycle in enumerate(cycles) if cycle.stretch > stretch]
        if late:
            raise ZoneConflict(late)

        links = self._links(extents)
        timed: dict[int, _Timed] = {}
        conflicts = []
        for group in _groups(links.neighbours):
            if base_periods is None:
                outcome = self._time_afresh(group, cycles, links, stretch)
            else:
                outcome = self._fit_in(
                    group, cycles, links, stretch, min(base_periods[index] for index in group)
                )
            timed.update(outcome.timed)
            conflicts += outcome.stuck
        self._last_draft = {(cycles[index], stretch): found for index, found in timed.items()}
        if conflicts:
            raise ZoneConflict(conflicts)
        plan = [timed.get(index) or _Timed(cycle.route, cycle.stretch) for index, cycle in enumerate(cycles)]
        return Candidate(
            "shuttles", Routes.of(each.route for each in plan), max(each.stretch for each in plan)
        )

    def _links(self, extents: list[Extent]) -> _Links:
        close = self._ground.close_pairs(extents)
        conflicting = self._ground.conflicting_pairs(extents)
        neighbours = defaultdict(list)
        for one, other in sorted(close | conflicting):
            neighbours[one].append(other)
            neighbours[other].append(one)
        return _Links(close, conflicting, neighbours)

    def _time_afresh(self, group: list[int], cycles: list[Cycle], links: _Links, stretch: float) -> _Outcome:
        """Try a few base periods, the quickest first. If none will do, the result is that of the quickest."""
        shortest, longest = _period_ranges([cycles[index] for index in group], stretch)
        quickest = quickest_periods(shortest, longest)
        if (quickest > longest).any():
            return _Outcome({}, [group[member] for member in np.flatnonzero(quickest > longest)])
        headroom = min((longest / quickest).min(), _MOST_HEADROOM)

        outcomes: list[_Outcome] = []
        for share in _HEADROOMS if len(group) <= _LARGEST_RETRIED else _HEADROOMS[:1]:
            periods = evened(quickest * headroom**share, longest).tolist()
            waiting = dict(zip(group, periods, strict=True))
            outcomes.append(self._in_turn(waiting, {}, cycles, links, stretch, retry=bool(outcomes)))
            if not outcomes[-1].stuck:
                return outcomes[-1]
        return outcomes[0]

    def _fit_in(
        self, group: list[int], cycles: list[Cycle], links: _Links, stretch: float, base_period: float
    ) -> _Outcome:
        """Vehicles keep their routes of the last draft, and only the others are timed.

        Timed afresh, a long group would conflict in new places as fast as the old ones were repaired.
        """
        shortest, longest = _period_ranges([cycles[index] for index in group], stretch)
        periods = evened(harmonic(np.where(shortest > 0, shortest, base_period), base_period), longest)
        kept = {}
        waiting = {}
        too_slow = []
        for index, period, most in zip(group, periods.tolist(), longest, strict=True):
            known = self._last_draft.get((cycles[index], stretch))
            if known is not None and is_harmonic(known.route.period, base_period):
                kept[index] = known
            elif period <= most:
                waiting[index] = period
            else:
                too_slow.append(index)
        timed, stuck = self._in_turn(waiting, kept, cycles, links, stretch, retry=False)
        return _Outcome(timed, stuck + too_slow)

    def _in_turn(
        self,
        waiting: dict[int, float],
        timed: dict[int, _Timed],
        cycles: list[Cycle],
        links: _Links,
        stretch: float,
        *,
        retry: bool,
    ) -> _Outcome:
        """Add the vehicles that are `waiting`, each with its period, to those that are `timed`.

        A first try slows cycles evenly, and goes on past a vehicle that is stuck. A retry chooses at random,
        and mostly lets vehicles wait where they are least in the way.
        """
        stuck = []
        for index, period in waiting.items():
            neighbours = links.neighbours[index]
            turn = _Turn(
                cycle=cycles[index].fitted(period, stretch),
                period=period,
                before={other: timed[other].route for other in neighbours if other in timed},
                to_come=[cycles[other].extent for other in neighbours if other not in timed],
                choice=self._random.random() if retry else _MIDDLE,
            )
            evenly = not retry or self._random.random() < _EVENLY_CHANCE
            found = self._by_window(index, turn, links) if evenly else None
            found = found or self._by_ticks(turn, stretch)
            if found is not None:
                timed[index] = found
                continue
            stuck.append(index)
            if retry:
                break
        return _Outcome(timed, stuck)

    def _by_window(self, index: int, turn: _Turn, links: _Links) -> _Timed | None:
        """The quick and exact way, where the only vehicle to mind is the next one along the track."""
        cycle = turn.cycle
        if len(turn.before) > 1 or cycle.backs_away:
            return None
        route = self._slowed(cycle, turn.period)
        stretch = cycle.stretch * turn.period / cycle.period
        if not turn.before:
            return _Timed(route, stretch)
        ((other, neighbour),) = turn.before.items()
        if (min(index, other), max(index, other)) in links.conflicting:
            return None

        is_above = (other, index) in links.close
        is_below = (index, other) in links.close
        if is_above == is_below:  # Two that share a ring meet at both ends.
            return None
        if is_above:
            least, most = self._window(neighbour, route, wraps=index < other)
        else:
            least_lead, most_lead = self._window(route, neighbour, wraps=other < index)
            least, most = -most_lead, -least_lead
        if least > most:
            return None
        delay = least + turn.choice * (most - least)
        return _Timed(Route(route.knots, (neighbour.phases - delay) % turn.period), stretch)

    def _by_ticks(self, turn: _Turn, stretch: float) -> _Timed | None:
        """The general way, with the cycle's stops in either order."""
        others = list(turn.before.values())
        if turn.cycle.parked:  # It did not have to back away, so nobody comes too near it.
            return _Timed(self._slowed(turn.cycle, turn.period), 0.0)
        slowing = turn.cycle.least_slowing(turn.period, stretch)
        for cycle in (turn.cycle, turn.cycle.backwards()):
            self._budget.spend(_TURN_WORK * (1 + len(others)))
            timing = Timing(turn.period, slowing, self._least_in_the_way(cycle, turn.to_come), turn.choice)
            route = take_turn(self._ground, cycle, timing, others)
            if route is not None:
                return _Timed(route, cycle.stretch_at(turn.period, slowing))
        return None

    def _least_in_the_way(self, cycle: Cycle, extents: list[Extent]) -> int:
        """The stop that blocks the least of these extents; of equals, any."""
        places = np.array([stop.position for stop in cycle.stops])
        samples = np.array([np.linspace(low, high, _EXTENT_SAMPLES) for low, high in extents]).ravel()
        blocked = self._ground.too_near(Spans(places, places), Spans(samples, samples)).sum(axis=1)
        return int(np.argmin(blocked + self._random.random(len(places))))

    def _widened_cycle(self, cycle: Cycle, extent: Extent) -> Cycle:
        if extent == cycle.extent:
            return cycle
        return cycle.widened(extent, self._problem.vehicles.turning_time)

    def _slowed_route(self, cycle: Cycle, period: float) -> Route:
        return cycle.timed(period, period / cycle.period)

    def _window(self, left: Route, right: Route, *, wraps: bool) -> tuple[float, float]:
        key = left.knots.tobytes(), right.knots.tobytes(), wraps
        if key not in self._windows:
            self._budget.spend(_WINDOW_WORK)
            right = right.moved(self._problem.length) if wraps else right
            self._windows[key] = window(left, right, self._problem.spacing)
        return self._windows[key]


def _groups(neighbours: dict[int, list[int]]) -> Iterator[list[int]]:
    """Each group, in an order that spreads outwards from a vehicle with the fewest neighbours."""
    seen = set()
    for first in sorted(neighbours, key=lambda index: len(neighbours[index])):
        if first in seen:
            continue
        group = [first]
        seen.add(first)
        for member in group:  # The list grows as neighbours are found.
            for other in neighbours[member]:
                if other not in seen:
                    seen.add(other)
                    group.append(other)
        yield group


def _period_ranges(cycles: list[Cycle], stretch: float) -> tuple[Floats, Floats]:
    """The shortest and the longest period of each cycle. A parked vehicle's shortest is 0."""
    shortest = np.array([0.0 if cycle.parked else cycle.period for cycle in cycles])
    longest = np.array([cycle.longest_period(stretch) for cycle in cycles])
    return shortest, longest
