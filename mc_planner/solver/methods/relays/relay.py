"""The search for one relay.

A SAT search on a lattice proposes who visits what in which order, and `retime` fits that order to the real
positions and limits. The lattice need only be roughly right, so each attempt rounds in a new way.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....kinematics.retime import Tour, retime
from ....model import Routes
from ....model.arrays import Ints
from ...budget import Budget
from ...checked import checked_stretch
from ...lattice import MOST_NODES, Lattice
from ...layout import WHOLE, Layout
from ...problem import TIE, Problem
from .crowd import Crowd, is_crowd
from .draft import CallOrder

MOST_IN_RELAY = 400
"""The most sensors in a relay."""
_MOST_CALLS = 1000
"""The largest draft that is retimed: a linear programme cannot be interrupted."""

_RELAY_TICKS = (6.0, 12.0)
"""The range of ticks to a typical gap. Finer lattices succeed a little more often, and cost much more."""
_FINER_TO_FIT = 1.5
"""A tick may be this many times finer than drawn, if it then fits the sensors exactly."""
_SHORTEST_RELAY = 1.1
_LONGEST_RELAY = 6.0
"""Both in typical gaps."""
_BIAS = (-0.1, 0.6)
"""The range of what is added to a gap, in ticks, before it is rounded down."""
_SHIFTS = (0, 1, 1, 1, 2)
"""How many places the vehicles of a ring move on in a period. One place succeeds most often."""
_CRUISING_CHANCE = 0.7
"""How often vehicles drive past sensors, where passing is a visit."""
_CROWD_CHANCE = 0.7
_CROWD_ATTEMPTS = 8
"""How often close sensors get the search that knows of `spacing`, and how many of its small attempts."""
_LEAST_OFFSET = 0.01
_OFFSET_RANGE = 0.98
"""Places are shifted by a share of a cell in this range, which leaves whole ones as they are."""

_RELAY_ATTEMPT_WORK = 0.3
_RETIMING_WORK = 4
_CALLS_PER_WORK = 15


class Relay:
    """A relay over sensors `start` to `stop - 1`, or with `closed`, round the whole ring."""

    def __init__(self, problem: Problem, start: int, stop: int, *, closed: bool = False) -> None:
        self._problem = problem
        laps, self._sensors = np.divmod(np.arange(start, stop), len(problem))
        self._gaps = problem.gaps[self._sensors]
        self._charge_times = problem.charge_times[self._sensors]
        self._positions = problem.positions[self._sensors] + laps * problem.length
        self._refuted: set[object] = set()
        self._crowd = Crowd(problem, start, stop) if is_crowd(problem, start, stop) and not closed else None

        vehicles = problem.vehicles
        ends = np.append(self._positions, self._positions[0] + problem.length) if closed else self._positions
        places = problem.motion.places(ends)
        self._stopping = Layout.from_hops(problem.motion.hop_times(places), self._gaps, self._charge_times)
        self._cruising = self._stopping
        if vehicles.max_accel < math.inf and not self._charge_times.any():
            # A vehicle that drives past sensors loses time only where it turns.
            lost_in_turn = np.minimum(vehicles.max_speed / vehicles.max_accel, self._gaps / 2)
            hops = np.diff([place.clock for place in places])
            self._cruising = Layout.from_hops(hops, self._gaps - lost_in_turn)

    def promising(self, count: int) -> bool:
        """Whether the chains of a window leave room for `count` vehicles."""
        if self._crowd is not None:  # The chains take every vehicle to stop at each sensor that it passes.
            return True
        for layout in {self._stopping, self._cruising}:
            lenient = replace(layout, gaps=layout.gaps * (1 + 2 * TIE))
            if lenient.fewest() <= count:
                return True
        return False

    def attempt(
        self, count: int, effort: float, random: np.random.Generator, budget: Budget
    ) -> Routes | None:
        """Try one period on one lattice, for routes of at most `count` vehicles that keep every gap.

        An `effort` above 1 allows finer lattices and longer periods, and one below 1 keeps them small.
        """
        if self._crowd is not None and random.random() < _CROWD_CHANCE:
            attempts = (self._crowd.attempt(count, random, budget) for _ in range(_CROWD_ATTEMPTS))
            return next(filter(None, attempts), None)
        layout = self._cruising if random.random() < _CRUISING_CHANCE else self._stopping
        tick = layout.pace / random.uniform(*_RELAY_TICKS) / math.sqrt(effort)
        tick = layout.exact_tick(tick / _FINER_TO_FIT) or tick
        shift = int(random.choice(_SHIFTS)) if layout.lap else 0
        log_periods = np.log([_SHORTEST_RELAY, _LONGEST_RELAY * effort**0.5])
        period = layout.pace * math.exp(random.uniform(*log_periods))
        if shift == 1:
            period /= 2
        steps = 2 * max(round(period / tick), 1)

        extent = max(layout.lap, layout.places[-1])
        if not budget.spend(_RELAY_ATTEMPT_WORK) or not extent / tick < MOST_NODES:
            return None
        cells = _rounded(layout, tick, offset=random.random(), bias=random.uniform(*_BIAS))
        walks = self._walks(cells, count, steps, shift, budget)
        if walks is None:
            return None
        cruise = layout is not self._stopping
        draft = CallOrder(self._problem, self._positions, self._gaps, self._charge_times, cells, cruise)
        return self._retimed(draft.tours(walks, shift), steps, budget)

    def _walks(self, cells: Layout, count: int, steps: int, shift: int, budget: Budget) -> Ints | None:
        question = (count, shift, steps, cells.lap, *cells.places, *cells.gaps)
        if question in self._refuted:
            return None
        build = Lattice.on_ring if cells.lap else Lattice.on_line
        answer = build(cells, count, steps, shift).search(budget)
        if answer.refuted:
            self._refuted.add(question)
        return answer.walks

    def _retimed(self, tours: list[Tour], steps: int, budget: Budget) -> Routes | None:
        problem = self._problem
        calls = sum(len(tour.calls) for tour in tours)
        if calls > _MOST_CALLS or not budget.spend(_RETIMING_WORK + calls / _CALLS_PER_WORK):
            return None
        stretch, timed = retime(tours, steps, self._gaps, problem.motion)
        if stretch > 1 + 2 * TIE:
            return None
        routes = Routes.of(timed)
        return routes if checked_stretch(problem, routes, budget, self._sensors) <= 1 else None


def _rounded(layout: Layout, tick: float, offset: float, bias: float) -> Layout:
    """A lattice layout near `layout`. Places and gaps that are whole already stay as they are."""
    cell = tick / 2
    if layout.lap:
        ticks_to_lap = max(round(layout.lap / tick), 1)
        cell = layout.lap / (2 * ticks_to_lap)
    lap = round(layout.lap / cell)
    places = np.floor(layout.places / cell + _LEAST_OFFSET + _OFFSET_RANGE * offset)
    if lap:
        places = np.minimum(places, lap - 1)

    gap_ticks = layout.gaps / (2 * cell)
    whole = abs(gap_ticks - np.round(gap_ticks)) <= WHOLE
    gap_ticks = np.where(whole, np.round(gap_ticks), np.floor(gap_ticks + bias))
    return Layout(places, 2 * np.maximum(gap_ticks, 1), lap)
