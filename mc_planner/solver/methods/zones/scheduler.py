"""Keep the vehicles of any zones apart, along the track and on the ground.

Vehicles that can come too near each other form a group, whose periods are one base period times powers of
two. They are timed one after another, each so that it keeps clear of those before it.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from ....kinematics.headway import delay_window
from ....model import Route, Routes
from ....model.arrays import Floats
from ....traffic.back_away import BackAway
from ....traffic.extents import Extent, IndexPairs, ZoneConflict, close_pairs, groups
from ....traffic.harmonic import evened, harmonic, is_harmonic, quickest_periods
from ....traffic.repeating import RepeatingTraffic
from ...budget import Budget
from ...problem import TIE, Candidate, Problem
from .cycle import Cycle

_TICKS_PER_PERIOD = 256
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
_FITTING_WORK = 1.0
_WINDOW_WORK = 0.3
_ZONE_WORK = 0.02


class _TimedCycle(NamedTuple):
    route: Route
    stretch: float


class _Progress(NamedTuple):
    """The vehicles of a group that were timed, and those that could not be."""

    timed: dict[int, _TimedCycle]
    stuck: list[int]


class _Draft(NamedTuple):
    """The cycles of one plan, and which of their vehicles can come too near which."""

    cycles: list[Cycle]
    stretch: float
    neighbours: dict[int, list[int]]
    close: IndexPairs
    crossing: IndexPairs


class _Pending(NamedTuple):
    """One vehicle that is to be timed."""

    cycle: Cycle
    period: float
    before: dict[int, Route]
    """The routes of its neighbours that have been timed."""
    to_come: list[Extent]
    """The extents of the others."""
    choice: float
    """From 0 to 1: which of the delays that will do it takes."""


class ZoneScheduler:
    """Times the cycles of one problem. It remembers what it can, since most zones come again and again."""

    def __init__(
        self, problem: Problem, random: np.random.Generator, budget: Budget, *, thorough: bool = True
    ) -> None:
        """If `thorough`, it tries waits and slower base periods where even slowing keeps no group apart."""
        self._thorough = thorough
        self._problem = problem
        self._random = random
        self._budget = budget
        self._back_away = BackAway(problem.proximity, problem.apart)
        self._slowed = cache(self._slowed_route)
        self._widened = cache(self._widened_cycle)
        self._windows: dict[tuple[bytes, bytes, bool], tuple[float, float]] = {}
        self._last_draft: dict[tuple[Cycle, float], _TimedCycle] = {}
        """The routes that the last call of `plan` found, by cycle and stretch."""

    def plan(self, cycles: list[Cycle], stretch: float, base_periods: list[float] | None = None) -> Candidate:
        """The plan of these cycles, in order along the track, within `stretch`. Raises ZoneConflict.

        With `base_periods`, one for each cycle, the last draft's routes are kept. Without, the base periods
        are sought.
        """
        self._budget.spend(_ZONE_WORK * len(cycles))
        draft = self._draft(cycles, stretch * (1 + TIE))
        timed: dict[int, _TimedCycle] = {}
        stuck = []
        for group in groups(draft.neighbours):
            if base_periods is None:
                progress = self._time_afresh(group, draft)
            else:
                progress = self._fit_in(group, draft, min(base_periods[index] for index in group))
            timed.update(progress.timed)
            stuck += progress.stuck
        self._last_draft = {(draft.cycles[index], draft.stretch): found for index, found in timed.items()}
        if stuck:
            raise ZoneConflict(stuck)
        plan = [
            timed.get(index) or _TimedCycle(cycle.route, cycle.stretch)
            for index, cycle in enumerate(draft.cycles)
        ]
        routes, stretches = zip(*plan, strict=True)
        return Candidate("shuttles", Routes.of(routes), max(stretches))

    def _draft(self, cycles: list[Cycle], stretch: float) -> _Draft:
        """The cycles, made to back away wherever they must. Raises ZoneConflict."""
        neighbours: dict[int, list[int]] = defaultdict(list)
        if not self._problem.spacing or len(cycles) == 1:
            return _Draft(cycles, stretch, neighbours, set(), set())
        extents, crossing = self._back_away.widened([cycle.extent for cycle in cycles])
        cycles = list(map(self._widened, cycles, extents))
        late = [index for index, cycle in enumerate(cycles) if cycle.stretch > stretch]
        if late:
            raise ZoneConflict(late)

        close = close_pairs(self._problem.track, self._problem.spacing, extents)
        for one, other in sorted(close | crossing):
            neighbours[one].append(other)
            neighbours[other].append(one)
        return _Draft(cycles, stretch, neighbours, close, crossing)

    def _time_afresh(self, group: list[int], draft: _Draft) -> _Progress:
        """Try a few base periods, the quickest first. If none will do, the result is that of the quickest."""
        shortest, longest = _period_ranges(group, draft)
        quickest = quickest_periods(shortest, longest)
        if (quickest > longest).any():
            return _Progress({}, [group[member] for member in np.flatnonzero(quickest > longest)])
        headroom = min((longest / quickest).min(), _MOST_HEADROOM)

        tries: list[_Progress] = []
        is_retried = self._thorough and len(group) <= _LARGEST_RETRIED
        shares = _HEADROOMS if is_retried else _HEADROOMS[:1]
        for share in shares:
            periods = evened(quickest * headroom**share, longest).tolist()
            waiting = dict(zip(group, periods, strict=True))
            tries.append(self._one_by_one(waiting, {}, draft, retry=bool(tries)))
            if not tries[-1].stuck:
                return tries[-1]
        return tries[0]

    def _fit_in(self, group: list[int], draft: _Draft, base_period: float) -> _Progress:
        """Vehicles keep their routes of the last draft, and only the others are timed.

        Timed afresh, a long group would conflict in new places as fast as the old ones were repaired.
        """
        shortest, longest = _period_ranges(group, draft)
        shortest = np.where(shortest > 0, shortest, base_period)
        periods = evened(harmonic(shortest, base_period), longest)
        kept = {}
        waiting = {}
        too_slow = []
        for index, period, most in zip(group, periods.tolist(), longest, strict=True):
            known = self._last_draft.get((draft.cycles[index], draft.stretch))
            if known is not None and is_harmonic(known.route.period, base_period):
                kept[index] = known
            elif period <= most:
                waiting[index] = period
            else:
                too_slow.append(index)
        timed, stuck = self._one_by_one(waiting, kept, draft, retry=False)
        return _Progress(timed, stuck + too_slow)

    def _one_by_one(
        self, waiting: dict[int, float], timed: dict[int, _TimedCycle], draft: _Draft, *, retry: bool
    ) -> _Progress:
        """Add the vehicles that are `waiting`, each with its period, to those that are `timed`.

        A first try slows cycles evenly, and goes on past a vehicle that is stuck. A retry chooses at random,
        and mostly lets vehicles wait where they are least in the way.
        """
        stuck = []
        for index, period in waiting.items():
            neighbours = draft.neighbours[index]
            pending = _Pending(
                cycle=draft.cycles[index].fitted(period, draft.stretch),
                period=period,
                before={other: timed[other].route for other in neighbours if other in timed},
                to_come=[draft.cycles[other].extent for other in neighbours if other not in timed],
                choice=self._random.random() if retry else _MIDDLE,
            )
            found = self._timed(index, pending, draft, retry=retry)
            if found is not None:
                timed[index] = found
                continue
            stuck.append(index)
            if retry:
                break
        return _Progress(timed, stuck)

    def _timed(self, index: int, pending: _Pending, draft: _Draft, *, retry: bool) -> _TimedCycle | None:
        evenly = not retry or self._random.random() < _EVENLY_CHANCE
        if evenly and _has_closed_form(index, pending, draft):
            found = self._slowed_evenly(index, pending, draft)
            if found is not None or not self._thorough:
                return found
        return self._with_waits(pending, draft.stretch)

    def _slowed_evenly(self, index: int, pending: _Pending, draft: _Draft) -> _TimedCycle | None:
        """Exactly, and with no ticks. Only for a vehicle that `_has_closed_form`."""
        cycle = pending.cycle
        route = self._slowed(cycle, pending.period)
        stretch = cycle.stretch * pending.period / cycle.period
        if not pending.before:
            return _TimedCycle(route, stretch)
        ((other, neighbour),) = pending.before.items()
        if (other, index) in draft.close:
            least, most = self._window(neighbour, route, wraps=index < other)
        else:
            least_lead, most_lead = self._window(route, neighbour, wraps=other < index)
            least, most = -most_lead, -least_lead
        if least > most:
            return None
        delay = least + pending.choice * (most - least)
        return _TimedCycle(Route(route.knots, (neighbour.phases - delay) % pending.period), stretch)

    def _with_waits(self, pending: _Pending, stretch: float) -> _TimedCycle | None:
        """The general way, with the cycle's stops in either order."""
        period = pending.period
        if pending.cycle.parked:  # It did not have to back away, so nobody comes too near it.
            return _TimedCycle(self._slowed(pending.cycle, period), 0.0)
        traffic = RepeatingTraffic(self._problem.proximity, self._problem.apart, period, _TICKS_PER_PERIOD)
        for route in pending.before.values():
            traffic.add_route(route)
        slowing = pending.cycle.least_slowing(period, stretch)
        for cycle in (pending.cycle, pending.cycle.backwards()):
            self._budget.spend(_FITTING_WORK * (1 + len(pending.before)))
            rest = self._least_in_the_way(cycle, pending.to_come)
            timing = traffic.fit(cycle.itinerary(slowing, rest), pending.choice)
            if timing is not None:
                knots = cycle.timed(period, timing.slowing, timing.waits).knots
                return _TimedCycle(Route(knots, np.array([timing.phase])), cycle.stretch_at(period, slowing))
        return None

    def _least_in_the_way(self, cycle: Cycle, extents: list[Extent]) -> int:
        """The stop that blocks the least of these extents; of equals, any."""
        blocked = self._random.random(len(cycle.stops))
        if extents:
            lows, highs = np.array(extents).T
            samples = np.linspace(lows, highs, _EXTENT_SAMPLES).ravel()
            blocked += self._problem.proximity.too_near(cycle.positions, samples, self._problem.apart).sum(
                axis=1
            )
        return int(np.argmin(blocked))

    def _widened_cycle(self, cycle: Cycle, extent: Extent) -> Cycle:
        if extent == cycle.extent:
            return cycle
        return cycle.widened(extent, self._problem.vehicles.turning_time)

    def _slowed_route(self, cycle: Cycle, period: float) -> Route:
        return cycle.timed(period, period / cycle.period)

    def _window(self, left: Route, right: Route, *, wraps: bool) -> tuple[float, float]:
        """The least and the greatest delay of `right` behind `left`. If it `wraps`, it lies a lap on."""
        key = left.knots.tobytes(), right.knots.tobytes(), wraps
        if key not in self._windows:
            self._budget.spend(_WINDOW_WORK)
            right = right.moved(self._problem.length) if wraps else right
            self._windows[key] = delay_window(left, right, self._problem.spacing)
        return self._windows[key]


def _has_closed_form(index: int, pending: _Pending, draft: _Draft) -> bool:
    """Whether a plain shuttle has at most one timed neighbour, which it meets at one end along the track."""
    if len(pending.before) > 1 or pending.cycle.backs_away:
        return False
    if not pending.before:
        return True
    (other,) = pending.before
    if (min(index, other), max(index, other)) in draft.crossing:
        return False
    meets_at_both_ends = (other, index) in draft.close and (index, other) in draft.close
    return not meets_at_both_ends


def _period_ranges(group: list[int], draft: _Draft) -> tuple[Floats, Floats]:
    """The shortest and the longest period of each cycle. A parked vehicle's shortest is 0."""
    cycles = [draft.cycles[index] for index in group]
    shortest = np.array([0.0 if cycle.parked else cycle.period for cycle in cycles])
    longest = np.array([cycle.longest_period(draft.stretch) for cycle in cycles])
    return shortest, longest
