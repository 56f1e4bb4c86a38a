"""A relay over a crowd of close sensors, whose vehicles make room for each other step by step.

At each step every vehicle may charge one sensor. A SAT search chooses who charges what, the idle vehicles
give way as little as they must, and `retime` frees the vehicles from the common steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, groupby

import numpy as np

from ....kinematics.retime import NO_SENSOR, Call, Tour, retime
from ....model import Routes
from ....model.arrays import Bools, Floats, Ints
from ...budget import Budget
from ...checked import checked_stretch
from ...problem import TIE, Problem
from ...sat import TRUE, solve_clauses

MOST_IN_CROWD = 16
"""The most stops in a crowd."""
_FIRST_STEPS = 4
_MOST_CROWD_STEPS = 12
_ATTEMPTS_PER_STEP = 12
"""The most steps to a period start at `_FIRST_STEPS`, and grow by one in so many attempts."""
_GAP_FACTORS = (0.95, 1.3)
"""The range of the factor on the allowed gaps. Steps waste time that retiming wins back."""
_DRAWING_WORK = 0.05
_CLAUSES_WORK = 0.6
_RETIMING_WORK = 4
_CROWD_CALLS_PER_WORK = 4


def is_crowd(problem: Problem, start: int, stop: int) -> bool:
    """Whether these stops are few, take time, and include two that are too close to be made at once."""
    if not 1 < stop - start <= MOST_IN_CROWD or not problem.spacing:
        return False
    stops = np.arange(start, stop) % len(problem)
    hops = problem.track.gaps(problem.positions)[stops[:-1]]
    return bool(problem.charge_times[stops].any() and hops.min() < problem.spacing)


class Crowd:
    """Stops `start` to `stop - 1`. Their vehicles may back away into half the spare room on either side."""

    def __init__(self, problem: Problem, start: int, stop: int) -> None:
        self._problem = problem
        laps, self._stops = np.divmod(np.arange(start, stop), len(problem))
        self._positions = problem.positions[self._stops] + laps * problem.length
        self._gaps = problem.gaps[self._stops]
        self._charge_times = problem.charge_times[self._stops]
        self._spacing = problem.vehicles.least_spacing
        spare_after = (problem.track.gaps(problem.positions) - self._spacing) / 2
        low = self._positions[0] - spare_after[self._stops[0] - 1]
        high = self._positions[-1] + spare_after[self._stops[-1]]
        self._low, self._high = (low, high) if problem.ring else problem.track.wrap([low, high])

        places = problem.motion.places(self._positions)
        self._drives = np.array([[problem.motion.time(*sorted((a, b))) for b in places] for a in places])
        self._attempts = 0
        self._refuted: set[object] = set()
        self._retimed: set[bytes] = set()

    def attempt(self, count: int, random: np.random.Generator, budget: Budget) -> Routes | None:
        """Try one number of steps and one length of move, for routes of at most `count` vehicles."""
        budget.spend(_DRAWING_WORK)
        self._attempts += 1
        most_steps = min(_FIRST_STEPS + self._attempts // _ATTEMPTS_PER_STEP, _MOST_CROWD_STEPS)
        steps = int(random.integers(2, most_steps + 1))
        drives = np.unique(self._drives)[1:]
        move = drives[int(len(drives) * random.random() ** 2)]
        step_time = self._charge_times.max() + move
        # For how many steps in a row each sensor may go without, and how many steps each drive takes up.
        patience = np.floor((self._gaps * random.uniform(*_GAP_FACTORS) - move) / step_time)
        patience = np.clip(patience, 0, steps - 1).astype(np.int64)
        in_transit = np.minimum(np.ceil((self._drives - move) / step_time - TIE), steps)

        question = (count, steps, patience.tobytes(), in_transit.tobytes())
        if question in self._refuted or np.ceil(steps / (patience + 1)).sum() > count * steps:
            return None
        budget.spend(_CLAUSES_WORK)
        variables = np.arange(count * steps * len(self._stops)).reshape(count, steps, -1) + TRUE + 1
        hunches = variables * random.choice([-1, 1], variables.shape)
        clauses = self._clauses(variables, patience, in_transit)
        refuted, chosen = solve_clauses(clauses, budget, hunches=hunches.ravel().tolist())
        if refuted:
            self._refuted.add(question)
        if chosen is None:
            return None
        charges = np.isin(variables, chosen)
        return self._routes(_without_needless(charges, patience, random), budget)

    def _clauses(self, charges: Ints, patience: Ints, in_transit: Floats) -> Iterator[Ints]:
        """`charges[vehicle, step, stop]` is the variable that says so. Each row is a clause."""
        count, steps, _ = charges.shape
        positions = self._positions
        spacing = self._problem.spacing

        def never_both(ones: Ints, others: Ints, pairs: Bools) -> Ints:
            one, other = np.nonzero(pairs)
            return -np.column_stack([ones[..., one].ravel(), others[..., other].ravel()])

        for vehicle in range(count):
            cramped_below = positions - vehicle * spacing < self._low
            cramped_above = positions + (count - 1 - vehicle) * spacing > self._high
            yield -charges[vehicle][:, cramped_below | cramped_above].reshape(-1, 1)
        for lower, upper in combinations(range(count), 2):
            too_close = positions - positions[:, None] < (upper - lower) * spacing
            yield never_both(charges[lower], charges[upper], too_close)
        yield never_both(charges, charges, self._drives > 0)
        for later in range(1, min(int(in_transit.max()) + 1, steps)):
            yield never_both(charges, np.roll(charges, -later, axis=1), in_transit >= later)
        for stop, most_missed in enumerate(patience):
            windows = np.add.outer(np.arange(steps), np.arange(most_missed + 1)) % steps
            yield charges[:, :, stop].T[windows].reshape(steps, -1)

    def _routes(self, charges: Bools, budget: Budget) -> Routes | None:
        problem = self._problem
        charges = charges[charges.any(axis=(1, 2))]
        if charges.tobytes() in self._retimed:
            return None
        self._retimed.add(charges.tobytes())
        stops = np.where(charges.any(axis=2), charges.argmax(axis=2), NO_SENSOR)
        tours = list(map(self._tour, stops, self._standing_places(stops)))
        budget.spend(_RETIMING_WORK + sum(len(tour.calls) for tour in tours) / _CROWD_CALLS_PER_WORK)
        stretch, timed = retime(tours, stops.shape[1], self._gaps, problem.motion, problem.spacing)
        if stretch > 1 + 2 * TIE:
            return None
        routes = Routes.of(timed)
        return routes if checked_stretch(problem, routes, budget, self._stops) <= 1 else None

    def _standing_places(self, stops: Ints) -> Floats:
        """Where each vehicle is at each step. An idle one stays where it was, unless it is pushed."""
        count, steps = stops.shape
        offsets = np.arange(count) * self._spacing
        busy = stops != NO_SENSOR
        pushes = self._positions[stops] - offsets[:, None]
        lows = np.maximum.accumulate(np.where(busy, pushes, -math.inf)) + offsets[:, None]
        highs = np.minimum.accumulate(np.where(busy, pushes, math.inf)[::-1])[::-1] + offsets[:, None]
        rounding = self._spacing - self._problem.spacing

        places = np.empty(stops.shape)
        here = self._low + offsets
        for step in [*range(steps)] * 2:  # Each vehicle charges something, so the second period repeats.
            here = np.where(here < lows[:, step] - rounding / 2, lows[:, step], here)
            here = np.where(here > highs[:, step] + rounding / 2, highs[:, step], here)
            here = np.where(busy[:, step], self._positions[stops[:, step]], here)
            places[:, step] = here
        return places

    def _tour(self, stops: Ints, positions: Floats) -> Tour:
        """One call for each run of steps at one place."""
        steps = len(stops)
        first = int(np.argmax(positions != np.roll(positions, 1)))
        runs = [
            list(run) for _, run in groupby(range(first, first + steps), lambda at: positions[at % steps])
        ]
        halts = positions[[run[0] % steps for run in runs]]
        turns = (halts - np.roll(halts, 1)) * (np.roll(halts, -1) - halts) < 0
        calls = []
        for run, place, turn in zip(runs, self._problem.motion.places(halts), turns, strict=True):
            stop = int(stops[np.array(run) % steps].max())
            charge_time = 0.0 if stop == NO_SENSOR else float(self._charge_times[stop])
            stay = max(charge_time, self._problem.vehicles.turning_time if turn else 0.0)
            calls.append(Call(stop, place, run[0], run[-1], stop=True, stay=stay))
        again = calls[0]._replace(start=calls[0].start + steps, end=calls[0].end + steps)
        return Tour([*calls, again], vehicles=1)


def _without_needless(charges: Bools, patience: Ints, random: np.random.Generator) -> Bools:
    """Drop, in a random order, each visit that its sensor can do without."""
    steps = charges.shape[1]
    for vehicle, step, stop in random.permutation(np.argwhere(charges)):
        others = np.flatnonzero(charges[:, :, stop].any(axis=0))
        others = others[others != step]
        if len(others) and np.diff(others, append=others[0] + steps).max() <= patience[stop] + 1:
            charges[vehicle, step, stop] = False
    return charges
