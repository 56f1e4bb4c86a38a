"""The convoy with waits: every vehicle drives the same lap of a ring, and waits at the urgent sensors."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from ....kinematics.headway import least_headway
from ....kinematics.motion import Motion
from ....model import Route, Routes
from ....model.arrays import Floats, Ints
from ...budget import Budget
from ...problem import TIE, Candidate, Problem
from ..method import Method

HALVINGS = 8
"""How finely waits are shortened, or the speed lowered, until the vehicles keep `spacing`."""
MOST_BEYOND_SENSORS = 1000
"""The largest convoy that may outnumber the sensors."""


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
            yield self._convoy_within(budget).fewest(most)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        yield self._convoy_within(budget).tightest(count)

    def _convoy_within(self, budget: Budget) -> Convoy:
        if self._convoy is None:
            self._convoy = Convoy(self.problem, budget)
        return self._convoy


class Convoy:
    """Convoys for one ring.

    With headway H, a sensor where each vehicle stands for w has a gap of H - w. Call g = H - charge_time the
    plain gap: a sensor that allows less than g needs a wait of the difference, and the others none. k
    vehicles suffice if the lap, with those waits, takes at most k H. Both sides are linear in g from one
    allowed gap to the next, so only the allowed gaps need to be tried as g.

    Where stops differ, `charge_time` is the shortest. What a stop takes beyond that lengthens the lap, and
    shortens that sensor's gap by as much.
    """

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        """Once `budget` is spent, convoys that `spacing` hampers are no longer refined."""
        self._problem = problem
        self._budget = budget or Budget()
        self._charge_time = float(problem.charge_times.min())
        self._longer_by = problem.charge_times - self._charge_time
        self._gaps = problem.gaps + self._longer_by
        self._laps: dict[tuple[int, float], Route] = {}

        by_urgency = np.argsort(self._gaps)
        self._plain_gaps = self._gaps[by_urgency]
        rises = np.diff(self._plain_gaps, prepend=0.0)
        self._waits = np.cumsum(np.arange(len(problem)) * rises)
        """For each plain gap, the sum of a lap's waits."""
        more_urgent = np.searchsorted(self._plain_gaps, self._plain_gaps)
        charging = len(problem) * self._charge_time + self._longer_by.sum()
        self._busy = self._driving_times(by_urgency)[more_urgent] + charging
        """For each plain gap, the time that a lap spends driving and charging."""
        self._most = self._most_of_use()

    def fewest(self, most: float) -> Candidate | None:
        """The smallest convoy that meets every deadline, if it has at most `most` vehicles."""
        most = min(most, self._most)
        headways = self._plain_gaps + self._charge_time
        least = np.min((self._busy + self._waits) / headways) / (1 + TIE)
        if least > most:
            return None
        counts = range(math.ceil(least), int(most) + 1)
        if not counts:
            return None
        smallest = self.tightest(counts[0])
        if _on_time(smallest):
            return smallest
        enough = bisect_left(counts, True, lo=1, key=lambda count: _on_time(self.tightest(count)))
        return self.tightest(counts[enough]) if enough < len(counts) else None

    def tightest(self, count: int) -> Candidate:
        """The convoy of at most `count` vehicles with the least stretch.

        Waits bring vehicles closer together, so the plain gap is lowered until `spacing` holds.
        """
        count = max(1, int(min(count, self._most)))
        time_allowed = count * self._plain_gaps - self._waits
        time_needed = self._busy - count * self._charge_time
        best_gap = float(self._plain_gaps[np.argmax(time_allowed / time_needed)])
        convoy = self._with_plain_gap(best_gap, count)
        if self._keeps_spacing(convoy):
            return convoy

        clear_gap = float(self._plain_gaps[0])
        convoy = self._with_plain_gap(clear_gap, count)
        if not self._keeps_spacing(convoy):
            return self._crowded(convoy.routes[0])
        crowded_gap = best_gap
        for _ in self._halvings():
            gap = math.sqrt(clear_gap * crowded_gap)
            trial = self._with_plain_gap(gap, count)
            if not self._keeps_spacing(trial):
                crowded_gap = gap
                continue
            clear_gap = gap
            if trial.stretch < convoy.stretch:
                convoy = trial
        return convoy

    def _most_of_use(self) -> float:
        problem = self._problem
        if not problem.spacing:
            return len(problem)
        # Vehicles cannot park at close sensors, so more vehicles than sensors may be of use.
        most = min(max(len(problem), MOST_BEYOND_SENSORS), problem.length / problem.spacing)
        if problem.charge_times.any():
            one_stop_apart = self._busy[0] / problem.charge_times.max() * (1 - TIE)
            most = min(most, one_stop_apart)
        return most

    def _crowded(self, lap: Route) -> Candidate:
        """Too many for the slowest part of the lap: take as many as fit, or one more at a lower top speed."""
        fitting = int(lap.period / least_headway(lap, self._problem.spacing))
        fitting = min(fitting, len(lap.phases) - 1)
        best = self.tightest(fitting)
        slow = 0.0
        fast = self._problem.vehicles.max_speed
        for _ in self._halvings():
            speed = (slow + fast) / 2
            trial = self._with_plain_gap(self._plain_gaps[0], fitting + 1, speed)
            if trial.stretch >= best.stretch:
                slow = speed
            elif self._keeps_spacing(trial):
                slow = speed
                best = trial
            else:
                fast = speed
        return best

    def _with_plain_gap(self, plain_gap: float, count: int, speed: float = math.inf) -> Candidate:
        """The convoy in which all sensors that allow less than `plain_gap` have the same stretch."""
        problem = self._problem
        shortfalls = np.maximum(plain_gap - self._gaps, 0.0)
        stops = np.flatnonzero(problem.charge_times + shortfalls)
        lap = self._lap(stops, speed)
        time_needed = lap.period + (len(stops) - count) * self._charge_time + self._longer_by.sum()
        time_allowed = count * plain_gap - shortfalls.sum()
        stretch = time_needed / time_allowed

        waits = problem.charge_times[stops] + stretch * shortfalls[stops]
        lap = self._with_waits(lap, problem.positions[stops], waits)
        name = "convoy" if shortfalls.any() else "circling"
        return Candidate(name, Routes.of([evenly_spaced(lap, count)]), float(stretch))

    def _with_waits(self, lap: Route, positions: Floats, waits: Floats) -> Route:
        """A wait is a second knot at a halt, and delays all that follow."""
        halts_anywhere = self._problem.motion.accel == math.inf
        halts = np.flatnonzero((lap.speeds == 0) | halts_anywhere)
        halts = halts[np.searchsorted(lap.positions[halts], positions)]
        arrivals = np.column_stack([lap.times[halts], lap.positions[halts], np.zeros(len(halts))])
        knots = np.insert(lap.knots, halts, arrivals, axis=0)

        departures = halts + np.arange(len(halts)) + 1
        times, _, speeds = knots.T
        times += np.cumsum(np.bincount(departures, waits, len(knots)))
        speeds[-1] = speeds[0]
        return Route(knots, lap.phases)

    def _lap(self, stops: Ints, speed: float) -> Route:
        """The lap that halts but does not wait at `stops`, which are always the most urgent sensors."""
        key = (len(stops), speed)
        if key not in self._laps:
            problem = self._problem
            motion = problem.motion if speed == math.inf else Motion(problem.scenario, speed)
            positions = problem.positions[stops]
            places = motion.places(np.append(positions, positions[:1] + problem.length))
            self._laps[key] = motion.route(places, [0.0] * len(stops)) if places else motion.lap()
        return self._laps[key]

    def _halvings(self) -> Iterator[None]:
        for _ in range(HALVINGS):
            if self._budget.spent:
                return
            yield None

    def _keeps_spacing(self, convoy: Candidate) -> bool:
        spacing = self._problem.spacing
        if convoy.count == 1 or not spacing:
            return True
        route = convoy.routes[0]
        return least_headway(route, spacing) <= route.period / convoy.count

    def _driving_times(self, by_urgency: Ints) -> Floats:
        """The time that a lap spends moving, when it waits at the 0, 1, 2 ... most urgent sensors."""
        problem = self._problem
        motion = problem.motion
        if self._charge_time:
            stopping_everywhere = self._lap(np.arange(len(problem)), math.inf)
            return np.full(len(problem), stopping_everywhere.period)
        if motion.accel == math.inf:
            return np.full(len(problem), motion.lap().period)
        charging_stops = np.flatnonzero(problem.charge_times)
        positions = problem.positions[np.append(charging_stops, by_urgency)]
        start = positions[0]
        onwards = np.where(positions < start, positions + problem.length, positions)
        first, *others, last = motion.places(np.append(onwards, start + problem.length))
        times = [motion.lap().period, *motion.times_with_stops(first, last, others)]
        return np.array(times[len(charging_stops) :])


def evenly_spaced(route: Route, count: int) -> Route:
    """The route, driven by `count` vehicles that are equal times apart."""
    return Route(route.knots, np.linspace(0.0, route.period, count + 1)[:-1])


def _on_time(convoy: Candidate) -> bool:
    return convoy.stretch <= 1 + 2 * TIE
