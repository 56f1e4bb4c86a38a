"""Weaves: any walk of a convoy's vehicle through a few urgent sensors, by breadth-first search.

Time is counted in ticks of delay: a step on is then free, a wait takes one, and a step back takes the time
there and back, rounded up. Gaps are rounded down, so the walk holds as it is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...layout import Layout
from ...problem import TIE
from .loops import Calls, Detour

MOST_IN_WEAVE = 5
"""The most sensors in a weave."""
_MOST_WEAVE_TICKS = 12
"""The most ticks to the headway."""
_MOST_STATES = 1500
_SETUP_WORK = 0.2
_STATES_PER_WORK = 100
_UNUSABLE = 1e9
"""The loss of a grid on which some gap is under one tick."""
_HAIR = 1e-6
"""Far less than a tick: enough to break a tie."""

_State = tuple[int, tuple[int, ...]]
"""The vehicle's sensor and, for each sensor, a bit for each tick of the headway at which it was visited."""


class _Grid(NamedTuple):
    """A cluster in whole ticks."""

    ticks: int
    """How many make a headway."""
    back_steps: list[int]
    """For each hop, the ticks that it takes there and back."""
    gaps: list[int]


def weave(cluster: Layout, headway: float, to_beat: float, budget: Budget) -> Detour | None:
    """The walk through a cluster with the least delay, if that is below `to_beat`."""
    grid = _best_grid(cluster, headway)
    tick = headway / grid.ticks
    most_delay = math.ceil(to_beat / tick - _HAIR) - 1
    budget.spend(_SETUP_WORK)
    if min(grid.gaps) < 1 or most_delay < _least_delay(grid):
        return None
    search = _Search(cluster, grid, tick, most_delay)
    found = search.run()
    budget.spend(min(search.states, _MOST_STATES) / _STATES_PER_WORK)
    return found


def _best_grid(cluster: Layout, headway: float) -> _Grid:
    """The grid that loses least to rounding; of equals, the coarsest."""
    ticks = np.arange(2, _MOST_WEAVE_TICKS + 1)
    rows = ticks[:, None]
    back_steps = np.maximum(np.ceil(2 * cluster.hops * rows / headway - TIE), 1)
    gaps = np.minimum(np.floor(cluster.gaps * rows / headway + TIE / 10), rows)
    losses = (back_steps.sum(axis=1) - gaps.sum(axis=1)) / ticks
    losses[(gaps < 1).any(axis=1)] += _UNUSABLE
    best = int(np.argmin(losses + ticks * _HAIR))
    return _Grid(int(ticks[best]), back_steps[best].astype(int).tolist(), gaps[best].astype(int).tolist())


def _least_delay(grid: _Grid) -> float:
    """Each sensor of a chain costs its own wait, whatever the walk: see "Circulation" in docs/proofs.md."""
    layout = Layout.from_hops(np.array(grid.back_steps) / 2, np.array(grid.gaps, dtype=float))
    least = 1.0
    for side in (layout, layout.mirrored()):
        chain = side.heaviest_chain(1 / grid.ticks)
        least = max(least, (grid.ticks - side.gaps[chain]).sum())
    return least


class _Search:
    """Breadth first, by the ticks of delay."""

    def __init__(self, cluster: Layout, grid: _Grid, tick: float, most_delay: int) -> None:
        self._places = cluster.places
        self._grid = grid
        self._tick = tick
        self._most_delay = most_delay
        self._last = len(cluster) - 1
        self.states = 0

    def run(self) -> Detour | None:
        ticks, _, gaps = self._grid
        reached_with_delay: list[dict[_State, Calls]] = [{} for _ in range(self._most_delay + 1)]
        only_the_first_visited = (1,) + (0,) * self._last
        reached_with_delay[0][0, only_the_first_visited] = [(0, 0.0)]

        for delay, reached in enumerate(reached_with_delay):
            queue = list(reached)
            for sensor, visits in queue:
                self.states += 1
                if self.states > _MOST_STATES:
                    return None
                calls = reached[sensor, visits]
                owed = [_visits_owed(mask, gap, ticks) for mask, gap in zip(visits, gaps, strict=True)]
                if sensor == self._last and not any(owed):
                    return Detour(delay * self._tick, self._last + 1, calls)
                for state, later in self._successors(sensor, visits, delay, owed):
                    if state in reached_with_delay[later]:
                        continue
                    target, _ = state
                    reached_with_delay[later][state] = self._extended(calls, sensor, target, later - delay)
                    if later == delay:
                        queue.append(state)
        return None

    def _successors(
        self, sensor: int, visits: tuple[int, ...], delay: int, owed: list[int]
    ) -> Iterator[tuple[_State, int]]:
        """The states one move on that may still finish in time, each with its delay."""
        if self._too_late(sensor, delay, owed):
            return
        for target, later in self._moves(sensor, delay):
            if later <= self._most_delay:
                visited = visits[target] | 1 << later % self._grid.ticks
                yield (target, (*visits[:target], visited, *visits[target + 1 :])), later

    def _too_late(self, sensor: int, delay: int, owed: list[int]) -> bool:
        """Whether going to some sensor and paying what it is owed already takes too long."""
        for other, visits in enumerate(owed):
            if visits:
                waits = visits if other == sensor else visits - 1
                if delay + sum(self._grid.back_steps[other:sensor]) + waits > self._most_delay:
                    return True
        return False

    def _moves(self, sensor: int, delay: int) -> Iterator[tuple[int, int]]:
        """A step on, a wait, and a step back: where each leads, and with what delay."""
        if sensor < self._last:
            yield sensor + 1, delay
        yield sensor, delay + 1
        if sensor > 0:
            yield sensor - 1, delay + self._grid.back_steps[sensor - 1]

    def _extended(self, calls: Calls, sensor: int, target: int, ticks: int) -> Calls:
        """The calls after one more move. What a step back leaves of its ticks is spent waiting."""
        wait = ticks * self._tick
        if target == sensor:
            _, waited = calls[-1]
            return [*calls[:-1], (target, waited + wait)]
        if target < sensor:
            wait -= 2 * (self._places[sensor] - self._places[target])
        return [*calls, (target, wait)]


@lru_cache(maxsize=1 << 16)
def _visits_owed(mask: int, gap: int, ticks: int) -> int:
    """How many more visits a sensor needs, when it has those in `mask` round a cycle of `ticks`."""
    visits = [tick for tick in range(ticks) if mask >> tick & 1]
    if not visits:
        return math.ceil(ticks / gap)
    visits.append(visits[0] + ticks)
    return sum((after - before - 1) // gap for before, after in pairwise(visits))
