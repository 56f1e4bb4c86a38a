"""The convoy with waits: every vehicle drives the same lap of a ring, one headway behind the last."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from ...kinematics.headway import least_headway
from ...kinematics.motion import Motion
from ...model import Route, Routes
from ...model.arrays import Floats, Ints
from ..budget import Budget
from ..problem import TIE, Candidate, Problem
from .method import Method

HALVINGS = 8
"""How finely waits are shortened, or the speed lowered, until the vehicles keep `spacing`."""
MOST_BEYOND_SENSORS = 1000
"""The largest convoy that may outnumber the sensors."""


class Convoy:
    """Convoys for one ring.

    With headway H, a sensor where each vehicle stands for w has a gap of H - w. Call g = H - charge_time the
    level: a sensor that allows less than g needs a wait of the difference, and the others none. k vehicles
    suffice if the lap, with those waits, takes at most k H. Both sides are linear in g from one allowed gap
    to the next, so only the allowed gaps need to be tried as levels.
    """

    def __init__(self, problem: Problem, motion: Motion, budget: Budget | None = None) -> None:
        """Once `budget` is spent, convoys that `spacing` hampers are no longer refined."""
        self._budget = budget or Budget()
        self._problem, self._motion, self._stay = problem, motion, problem.vehicles.charge_time
        self._laps: dict[tuple[int, float], Route] = {}
        self._urgent = np.argsort(problem.gaps)
        self._levels = problem.gaps[self._urgent]
        self._waiting = np.searchsorted(self._levels, self._levels)
        self._waits = np.cumsum(np.arange(len(problem)) * np.diff(self._levels, prepend=0.0))
        self._drives = self._driving_times()[self._waiting] + len(problem) * self._stay
        self._most: float = len(problem)
        if problem.spacing:
            # Vehicles cannot park at close sensors, so more vehicles than sensors may be of use.
            busy = self._drives[0] / self._stay * (1 - TIE) if self._stay else math.inf
            self._most = min(max(len(problem), MOST_BEYOND_SENSORS), problem.length / problem.spacing, busy)

    def fewest(self, most: float) -> Candidate | None:
        """The smallest convoy that meets every deadline, if it has at most `most` vehicles."""
        least = np.min((self._drives + self._waits) / (self._levels + self._stay)) / (1 + TIE)
        if least > min(most, self._most):
            return None
        counts = range(math.ceil(least), int(min(most, self._most)) + 1)
        if counts and (smallest := self.tightest(counts[0])).stretch <= 1 + 2 * TIE:
            return smallest
        at = bisect_left(counts, True, 1, key=lambda count: self.tightest(count).stretch <= 1 + 2 * TIE)
        return self.tightest(counts[at]) if at < len(counts) else None

    def tightest(self, count: int) -> Candidate:
        """The convoy of at most `count` vehicles with the least stretch.

        Waits bring vehicles closer together, so the level is lowered until `spacing` holds.
        """
        count = max(1, int(min(count, self._most)))
        room = count * self._levels - self._waits
        best = np.argmax(room / (self._drives - count * self._stay))
        low, high = float(self._levels[0]), float(self._levels[best])
        if self._clear(convoy := self._at_level(high, count)):
            return convoy
        if not self._clear(convoy := self._at_level(low, count)):
            return self._crowded(convoy.routes[0])
        for _ in self._halvings():
            level = math.sqrt(low * high)
            if self._clear(trial := self._at_level(level, count)):
                low, convoy = level, min(convoy, trial, key=lambda candidate: candidate.stretch)
            else:
                high = level
        return convoy

    def _crowded(self, lap: Route) -> Candidate:
        """Too many for the slowest part of the lap: take as many as fit, or one more at a lower top speed."""
        fit = min(int(lap.period / least_headway(lap, self._problem.spacing)), len(lap.phases) - 1)
        best, slow, fast = self.tightest(fit), 0.0, self._problem.vehicles.max_speed
        for _ in self._halvings():
            speed = (slow + fast) / 2
            trial = self._at_level(self._levels[0], fit + 1, speed)
            if trial.stretch >= best.stretch:
                slow = speed
            elif self._clear(trial):
                slow, best = speed, trial
            else:
                fast = speed
        return best

    def _at_level(self, level: float, count: int, speed: float = math.inf) -> Candidate:
        """The convoy in which all sensors that allow less than `level` have the same stretch."""
        shortfall = np.maximum(level - self._problem.gaps, 0.0)
        stops = np.arange(len(shortfall)) if self._stay else np.flatnonzero(shortfall)
        knots = self._lap(stops, speed).knots
        stretch = (knots[-1, 0] + (len(stops) - count) * self._stay) / (count * level - shortfall.sum())
        # A wait is a second knot at the stop, and delays all that follow.
        halts = np.flatnonzero((knots[:, 2] == 0) | (self._motion.accel == math.inf))
        at = halts[np.searchsorted(knots[halts, 1], self._problem.positions[stops])]
        knots = np.insert(knots, at, knots[at] * [1, 1, 0], axis=0)
        waits = self._stay + stretch * shortfall[stops]
        knots[:, 0] += np.cumsum(np.bincount(at + np.arange(len(at)) + 1, waits, len(knots)))
        knots[-1, 2] = knots[0, 2]
        route = Route(knots, np.linspace(0.0, knots[-1, 0], count + 1)[:-1])
        return Candidate("convoy" if shortfall.any() else "circling", Routes.of([route]), float(stretch))

    def _lap(self, stops: Ints, speed: float) -> Route:
        """The lap that halts but does not wait at `stops`, which are always the most urgent sensors."""
        if (key := (len(stops), speed)) not in self._laps:
            motion = self._motion if speed == math.inf else Motion(self._problem.scenario, speed)
            x = self._problem.positions[stops]
            places = motion.places(np.append(x, x[:1] + self._problem.length))
            self._laps[key] = motion.route(places, [0.0] * len(x)) if places else motion.lap()
        return self._laps[key]

    def _halvings(self) -> Iterator[int]:
        return takewhile(lambda _: not self._budget.spent, range(HALVINGS))

    def _clear(self, convoy: Candidate) -> bool:
        route, spacing = convoy.routes[0], self._problem.spacing
        count = len(route.phases)
        return count == 1 or not spacing or least_headway(route, spacing) <= route.period / count

    def _driving_times(self) -> Floats:
        """The time that a lap spends moving, when it waits at the 0, 1, 2 ... most urgent sensors."""
        problem, motion, x = self._problem, self._motion, self._problem.positions
        if self._stay:
            return np.full(len(x), self._lap(np.arange(len(x)), math.inf).period)
        if motion.accel == math.inf:
            return np.full(len(x), motion.lap().period)
        x = x[self._urgent]
        first, *others, last = motion.places(
            np.append(x + problem.length * (x < x[0]), x[0] + problem.length)
        )
        return np.array([motion.lap().period, *motion.times_with_stops(first, last, others)])


class ConvoyWithWaits(Method):
    """Any ring."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._convoy: Convoy | None = None

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and problem.ring

    def chosen_by(self, choice: str) -> bool:
        """With equal periods nobody waits, and the convoy is the paper's circling."""
        return super().chosen_by(choice) or (choice == "paper" and self.problem.equal_gaps)

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate | None]:
        algorithm_1_is_optimal = self.problem.ideal and self.problem.equal_gaps
        too_late = most < math.inf and budget.spent
        if not (algorithm_1_is_optimal or too_late):
            yield self._convoys(budget).fewest(most)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        yield self._convoys(budget).tightest(count)

    def _convoys(self, budget: Budget) -> Convoy:
        if self._convoy is None:
            self._convoy = Convoy(self.problem, self.problem.motion, budget)
        return self._convoy
