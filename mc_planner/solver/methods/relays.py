"""Relays: vehicles on a common period that take turns at the sensors between them.

A SAT search on a lattice proposes who visits what in which order, and `retime` fits that order to the real
positions and limits. The lattice need only be roughly right, so each attempt rounds in a new way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from ...kinematics.motion import Motion
from ...kinematics.retime import Call, Tour, retime
from ...model import Routes
from ...model.arrays import Ints
from ..budget import Budget
from ..checked import checked_stretch
from ..lattice import MOST_NODES, Lattice
from ..layout import WHOLE, Layout
from ..problem import TIE, Candidate, Problem
from .method import Goal, Method, Steps

_TICKS = (6.0, 12.0)
"""The range of ticks to a typical gap. Finer lattices succeed a little more often, and cost much more."""
_PERIODS = (1.1, 6.0)
"""The range of periods, in typical gaps."""
_BIAS = (-0.1, 0.6)
"""The range of what is added to a gap, in ticks, before it is rounded down."""
MOST_IN_RELAY, _MOST_CALLS = 400, 1000
"""The most sensors, and the largest draft that is retimed: a linear programme cannot be interrupted."""


class Relay:
    """The search for a relay over sensors `start` to `stop - 1`, or with `closed`, round the whole ring."""

    def __init__(
        self, problem: Problem, motion: Motion, start: int, stop: int, *, closed: bool = False
    ) -> None:
        laps, self._sensors = np.divmod(np.arange(start, stop), len(problem))
        self._problem, self._motion, self._gaps = problem, motion, problem.gaps[self._sensors]
        self._positions = problem.positions[self._sensors] + laps * problem.length
        self._tried: set[object] = set()
        limits = problem.vehicles
        places = motion.places(np.append(self._positions, [self._positions[0] + problem.length] * closed))
        hops = np.array([*map(motion.time, places, places[1:])])
        self._stopping = self._cruising = Layout.from_hops(hops, self._gaps, limits.charge_time)
        if limits.max_accel < math.inf and not limits.charge_time:
            # A vehicle that drives past sensors loses time only where it turns.
            turn = np.minimum(limits.max_speed / limits.max_accel, self._gaps / 2)
            self._cruising = Layout.from_hops(np.diff([place.clock for place in places]), self._gaps - turn)

    def promising(self, count: int) -> bool:
        """Whether the chains of a window leave room for `count` vehicles."""
        layouts = {self._stopping, self._cruising}
        return any(replace(one, gaps=one.gaps * (1 + 2 * TIE)).fewest() <= count for one in layouts)

    def attempt(
        self, count: int, effort: float, random: np.random.Generator, budget: Budget
    ) -> Routes | None:
        """Try one period on one lattice, for routes of at most `count` vehicles that keep every gap.

        An `effort` above 1 allows finer lattices and longer periods, and one below 1 keeps them small.
        """
        layout = self._cruising if random.random() < 0.7 else self._stopping
        tick = layout.pace / random.uniform(*_TICKS) / math.sqrt(effort)
        tick = layout.exact_tick(tick / 1.5) or tick
        shift = int(random.choice([0, 1, 1, 1, 2])) if layout.lap else 0
        period = layout.pace * math.exp(random.uniform(*np.log([_PERIODS[0], _PERIODS[1] * effort**0.5])))
        steps = 2 * max(round(period / (2 if shift == 1 else 1) / tick), 1)
        if not budget.spend(0.3) or not max(layout.lap, layout.places[-1]) / tick < MOST_NODES:
            return None
        cells = _rounded(layout, tick, random.random(), random.uniform(*_BIAS))
        if (key := (count, shift, steps, cells.lap, *cells.places, *cells.gaps)) in self._tried:
            return None
        answer = (Lattice.on_ring if layout.lap else Lattice.on_line)(cells, count, steps, shift).search(
            budget
        )
        if answer.refuted:
            self._tried.add(key)
        if answer.walks is None:
            return None
        tours = list(self._tours(cells, answer.walks, shift, cruise=layout is not self._stopping))
        calls = sum(len(tour.calls) for tour in tours)
        if calls > _MOST_CALLS or not budget.spend(4 + calls / 15):
            return None
        stretch, routes = retime(tours, steps, self._gaps, self._motion, self._problem.vehicles.charge_time)
        if stretch > 1 + 2 * TIE:
            return None
        relay = Routes.of(routes)
        return relay if checked_stretch(self._problem, relay, budget, self._sensors) <= 1 else None

    def _tours(self, cells: Layout, walks: Ints, shift: int, *, cruise: bool) -> Iterator[Tour]:
        """Join each walk to those that go on from it, and list the sensors that it calls at."""
        count, lap = len(walks), int(cells.lap)
        routes = math.gcd(count, shift)
        for first in range(routes):
            laps, vehicles = np.divmod(first + shift * np.arange(count // routes), count)
            walk = (walks[vehicles] + lap * laps[:, None]).ravel()
            if calls := self._calls(cells, walk, shift // routes, cruise):
                yield Tour(calls, len(vehicles))

    def _calls(self, cells: Layout, walk: Ints, laps: int, cruise: bool) -> list[Call]:
        """The calls of a walk that gains `laps` laps. Sensor i + n is sensor i a lap on."""
        count = len(cells)
        # Three rounds, so that each stay in the middle one is whole and has both its neighbours.
        long = np.concatenate([walk + turn * laps * int(cells.lap) for turn in (-1, 0, 1)])
        turns, within = np.divmod(long, cells.lap) if cells.lap else (0 * long, long)
        lows, highs = (
            (np.searchsorted(cells.places, within, side=side) + count * turns).astype(np.int64)
            for side in ("left", "right")
        )
        contacts = np.flatnonzero(highs > lows)
        stays = [list(group) for _, group in groupby(contacts.tolist(), key=lows.item)]
        if len(stays) == 1:
            # A parked vehicle: one stay that fills the period.
            stays = [[start, start + len(walk) - 1] for start in range(contacts[0], len(long), len(walk))]
        path = []
        for before, stay, after in zip(stays, stays[1:], stays[2:], strict=False):
            start, end, low, high = stay[0] - len(walk), stay[-1] - len(walk), lows[stay[0]], highs[stay[0]]
            if 0 <= start < len(walk):
                # Sensors that share a cell are all called at, and the most urgent gets the wait.
                enter, leave = lows[before[0]] > low, lows[after[0]] > low
                order = list(range(low, high))[:: -1 if enter else 1]
                order += order[-2::-1] * bool(enter == leave)
                wait = int(np.argmin(self._gaps[np.array(order) % count]))
                path += [
                    (i, end if at > wait else start, start if at < wait else end)
                    for at, i in enumerate(order)
                ]
        if not path:
            return []

        sensors = np.array([sensor for sensor, _, _ in path])
        moves = np.diff(np.append(sensors, sensors[0] + laps * count))
        stops = (moves * np.roll(moves, 1) <= 0) | [not cruise or end > start + 1 for _, start, end in path]
        first = int(np.argmax(stops))
        stops[first] = True
        rounds, turned = np.divmod(np.arange(first, first + len(path) + 1), len(path))
        turns, sensors = np.divmod(sensors[turned] + rounds * laps * count, count)
        places = self._motion.places(
            self._positions[sensors] + (turns - turns.min() - (laps > 1)) * self._problem.length
        )
        return [
            Call(sensor, place, path[at][1] + later, path[at][2] + later, bool(stops[at]))
            for sensor, place, at, later in zip(
                sensors.tolist(), places, turned, rounds * len(walk), strict=True
            )
        ]


def _rounded(layout: Layout, tick: float, offset: float, bias: float) -> Layout:
    """A lattice layout near `layout`. Places and gaps that are whole already stay as they are."""
    cell = layout.lap / (2 * max(round(layout.lap / tick), 1)) if layout.lap else tick / 2
    places = np.floor(layout.places / cell + 0.01 + 0.98 * offset)
    ticks = layout.gaps / (2 * cell)
    whole = abs(ticks - np.round(ticks)) <= WHOLE
    gaps = np.maximum(np.floor(ticks + np.where(whole, 0.5, bias)), 1)
    lap = round(layout.lap / cell)
    return replace(layout, places=np.minimum(places, lap - 1) if lap else places, gaps=2 * gaps, lap=lap)


_MOST_IN_RING = 14
_RING_ATTEMPTS = 3000


class RingRelay(Method):
    """One relay round the whole ring, where vehicles may also move on to the next one's part."""

    needs_sat = True

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and problem.ring

    @property
    def weight(self) -> float:
        return 3

    def search(self, goal: Goal, budget: Budget) -> Steps:
        problem = self.problem
        if goal.most > 2 * _MOST_IN_RING or len(problem) > MOST_IN_RELAY:
            return
        relay = Relay(problem, problem.motion, 0, len(problem), closed=True)
        for attempt in range(_RING_ATTEMPTS):
            if goal.most > _MOST_IN_RING:
                budget.spend(0.02)  # Another method may yet bring the fleet within reach.
                yield None
                continue
            effort = goal.random.uniform(0.4, 0.7 + math.sqrt(attempt) / 10)
            routes = relay.attempt(goal.most, effort, goal.random, budget.share(150 * effort))
            yield None if routes is None else Candidate("relays", routes)
