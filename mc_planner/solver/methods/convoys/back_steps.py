"""The convoy with back-steps: one lap for all, which doubles back among urgent sensors in place of waiting.

Vehicles a headway H apart visit a sensor at the times of one vehicle's visits, modulo H. So k vehicles will
do if the lap takes at most k H, and what a cluster of urgent sensors adds to the lap does not depend on when
the vehicle gets there: clusters are solved one by one, and a dynamic programme chooses where they part.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ....model import Route, Routes
from ....model.arrays import Floats
from ...budget import Budget
from ...layout import Layout
from ...problem import TIE, Candidate, Problem
from ..method import Goal, Method, Steps
from .loops import MOST_IN_LOOP, Detour, loops
from .waits import evenly_spaced
from .weave import MOST_IN_WEAVE, weave

_HEADWAYS = 48
"""How many headways are tried among the allowed gaps, and how many more between them."""
_WOVEN = 2
"""How many of the best headways of each kind get the search for weaves."""
_SENSORS_PER_STEP = 256
_WORK_PER_SENSOR = 0.004
_LOOPS_PER_WORK = 500
_NO_WAIT = TIE / 1000
"""A wait of this share of the headway is rounding alone."""


class BackSteps(Method):
    """Any ring."""

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and problem.ring

    @property
    def weight(self) -> float:
        """High, since it soon ends by itself."""
        return 6

    def search(self, goal: Goal, budget: Budget) -> Steps:
        return back_steps(self.problem, budget)


def back_steps(problem: Problem, budget: Budget) -> Iterator[Candidate | None]:
    """Ever smaller convoys, with None between steps."""
    fewest = len(problem)
    for plain_gaps in _plain_gaps_to_try(problem):
        fleets: dict[float, float] = {}
        for weaving in (False, True):
            for plain_gap in plain_gaps:
                lap = _Lap(problem, plain_gap)
                yield from lap.shorten(budget, weaving=weaving)
                fleets[plain_gap] = lap.fleet
                count = max(math.ceil(lap.fleet / (1 + TIE)), 1)
                if count < fewest:
                    fewest = count
                    yield Candidate("convoy with back-steps", Routes.of([lap.route(count)]))
            plain_gaps = sorted(fleets, key=fleets.__getitem__)[:_WOVEN]


def _plain_gaps_to_try(problem: Problem) -> Iterator[list[float]]:
    """Headways less the charge time. Ties are common in typed input, so the allowed gaps come first."""
    gaps = np.sort(problem.gaps)
    median = gaps[len(gaps) // 2]
    upper_quartile = gaps[len(gaps) * 3 // 4]

    def nearest_the_median_first(values: Floats) -> list[float]:
        return values[np.argsort(abs(np.log(values / median)))].tolist()

    allowed = np.unique(gaps)
    if len(allowed) > _HEADWAYS:
        ranks = np.linspace(0, len(gaps) - 1, _HEADWAYS).astype(np.int64)
        allowed = np.unique(gaps[ranks])
    yield nearest_the_median_first(allowed)
    between = np.geomspace(gaps[0], 2 * upper_quartile, _HEADWAYS)
    yield nearest_the_median_first(np.setdiff1d(between, allowed))


class _Lap:
    """The lap for one headway, which stops only at sensors that need more than being passed."""

    def __init__(self, problem: Problem, plain_gap: float) -> None:
        self._motion = problem.motion
        self._headway = plain_gap + float(problem.charge_times.min())
        urgent = (problem.gaps < plain_gap / (1 + TIE)) | (problem.gaps == problem.gaps.min())
        stops = urgent | (problem.charge_times > 0)
        positions = problem.positions[stops]

        # No cluster spans the start of the lap, so that is put where one is least likely to.
        room_before = np.diff(positions, prepend=positions[-1] - problem.length)
        first = int(np.argmax(room_before))
        from_first = np.concatenate([positions[first:], positions[: first + 1] + problem.length])
        self._places = self._motion.places(from_first)
        gaps = np.roll(problem.gaps[stops], -first)
        # The vehicle may turn at any stop, so each is long enough for that.
        stays = np.maximum(np.roll(problem.charge_times[stops], -first), problem.vehicles.turning_time)
        self._stays = stays.tolist()
        self._layout = Layout.from_hops(self._motion.hop_times(self._places), gaps, stays)

        self._delay_from = [0.0] * (len(positions) + 1)
        """For each stop, the least that it and those after it add to the lap."""
        self._clusters = [Detour(0.0, 0, ())] * len(positions)
        """For each stop, the cluster that begins there and gives that least delay."""

    @property
    def fleet(self) -> float:
        """The lap's time in headways."""
        return (self._layout.lap + self._delay_from[0]) / self._headway

    def shorten(self, budget: Budget, *, weaving: bool) -> Iterator[None]:
        """From the last stop back, find the least delay from each on, and the cluster that it begins."""
        places = self._layout.places.tolist()
        gaps = self._layout.gaps.tolist()
        delay_from = self._delay_from
        for first in reversed(range(len(places))):
            nearby = slice(first, first + MOST_IN_LOOP)
            options = list(loops(places[nearby], gaps[nearby], self._headway))
            best = min(options, key=lambda cluster: cluster.delay + delay_from[first + cluster.size])
            self._choose(first, best)
            budget.spend(_WORK_PER_SENSOR + len(options) / _LOOPS_PER_WORK)
            if weaving:
                yield from self._try_weaves(first, places, budget)
            if first % _SENSORS_PER_STEP == 0:
                yield None

    def route(self, count: int) -> Route:
        """The route for `count` vehicles. Time to spare is spent at the first stop, where it harms none."""
        stops = []
        waits = []
        first = 0
        while first < len(self._clusters):
            cluster = self._clusters[first]
            for sensor, wait in cluster.calls:
                stops.append(self._places[first + sensor])
                extra_wait = wait if wait > _NO_WAIT * self._headway else 0.0
                waits.append(self._stays[first + sensor] + extra_wait)
            first += cluster.size
        if count > self.fleet * (1 + TIE):
            waits[0] += (count - self.fleet) * self._headway
        lap = self._motion.route([*stops, self._places[-1]], waits)
        return evenly_spaced(lap, count)

    def _try_weaves(self, first: int, places: list[float], budget: Budget) -> Iterator[None]:
        for end in range(first + 2, min(first + MOST_IN_WEAVE, len(places)) + 1):
            step_back = 2 * (places[end - 1] - places[end - 2])
            if step_back >= self._headway:
                return
            to_beat = self._delay_from[first] - self._delay_from[end]
            woven = weave(self._layout.window(first, end), self._headway, to_beat, budget)
            if woven is not None:
                self._choose(first, woven)
            yield None

    def _choose(self, first: int, cluster: Detour) -> None:
        self._clusters[first] = cluster
        self._delay_from[first] = cluster.delay + self._delay_from[first + cluster.size]
