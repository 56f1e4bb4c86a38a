"""Two vehicles side by side in time, over the period after which both repeat."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ..model import Route
from ..model.arrays import Floats, Ints
from .context import CheckContext
from .runs import MOST_VERIFIED_EVENTS, Mask, TooLargeError
from .stays import off_track

MOST_CYCLES = 1000
"""Two periods with no common multiple within this many cycles are taken to meet at every relative phase."""

Finding = TypeVar("Finding")


@dataclass(frozen=True, eq=False)
class Pair:
    """Two routes, on the clock of the first. At time t the second is at its own route time t + lead."""

    first: Route
    second: Route
    lead: float
    first_cycles: int
    """How many of the first's periods make the common period."""
    second_cycles: int

    @property
    def period(self) -> float:
        return self.first.period * self.first_cycles

    @property
    def knot_count(self) -> int:
        """How many knots the two have in the common period."""
        return len(self.first.knots) * self.first_cycles + len(self.second.knots) * self.second_cycles

    def moments(self, of_first: Floats, of_second: Floats) -> Floats:
        """Each time in the common period when either is at one of its given route times, and both ends."""
        firsts = repeated(of_first, self.first.period, self.first_cycles)
        seconds = (repeated(of_second, self.second.period, self.second_cycles) - self.lead) % self.period
        return np.unique(np.concatenate([[0.0], firsts, seconds, [self.period]]))

    def positions(self, times: Floats) -> tuple[Floats, Floats]:
        return self.first.position(times), self.second.position(times + self.lead)

    def both_on_track(self, times: Floats, instant: float) -> Mask:
        """For each span between `times`, which must include every start and end of a stay in a dock."""
        middles = (times[:-1] + times[1:]) / 2
        first_docked = off_track(self.first, middles, instant)
        second_docked = off_track(self.second, middles + self.lead, instant)
        return ~(first_docked | second_docked)

    def lead_distance(self, times: Floats) -> Floats:
        """How far the second is ahead of the first, with laps counted."""
        return self.second.position(times + self.lead) - self.first.position(times)

    def lead_speed(self, times: Floats) -> Floats:
        """How fast the second draws ahead."""
        _, first_speed = self.first.state(times)
        _, second_speed = self.second.state(times + self.lead)
        return second_speed - first_speed

    def vertices(self, times: Floats) -> Floats:
        """The moments between `times` at which the two have equal speeds.

        `times` must include all knots, so that the distance is a parabola in between. Speeds may jump at a
        knot, so they are read a quarter of the way in from each end.
        """
        quarter = np.diff(times) / 4
        early = times[:-1] + quarter
        late = times[1:] - quarter
        early_speed = self.lead_speed(early)
        gain = self.lead_speed(late) - early_speed
        vertices = early - (late - early) * early_speed / gain
        return vertices[(vertices > times[:-1]) & (vertices < times[1:])]


class Pairs(Generic[Finding]):
    """Examines pairs of vehicles. Pairs that are alike, as in a convoy, are examined once."""

    def __init__(self, context: CheckContext, examine: Callable[[Pair], Finding]) -> None:
        self._context = context
        self._examine = examine
        self._routes: dict[int, Route] = {}
        self._findings: dict[tuple[int, int, int], Finding] = {}
        self._knots_examined = 0

    @cached_property
    def route_of(self) -> Ints:
        """Each vehicle's route."""
        routes = self._context.routes
        return np.repeat(np.arange(len(routes)), np.diff(routes.phase_starts))

    @cached_property
    def phases(self) -> Floats:
        """Each vehicle's phase, within its period."""
        return self._context.routes.phases % self._context.periods[self.route_of]

    def route(self, vehicle: int) -> Route:
        index = int(self.route_of[vehicle])
        if index not in self._routes:
            self._routes[index] = self._context.routes[index]
        return self._routes[index]

    def pair(self, one: int, other: int) -> Pair | None:
        """Two vehicles; None if their periods have no common multiple."""
        first = self.route(one)
        second = self.route(other)
        ratio = period_ratio(self._context, first.period, second.period)
        if ratio is None:
            return None
        lead = (self.phases[other] - self.phases[one]) % second.period
        return Pair(first, second, lead, first_cycles=ratio.denominator, second_cycles=ratio.numerator)

    def finding(self, one: int, other: int, pair: Pair) -> Finding:
        """What `examine` finds for the `pair` of these two vehicles."""
        lead_step = round(pair.lead / pair.second.period / self._context.tolerance.period_share)
        key = int(self.route_of[one]), int(self.route_of[other]), lead_step
        if key not in self._findings:
            self.count_work(pair.knot_count)
            self._findings[key] = self._examine(pair)
        return self._findings[key]

    def count_work(self, knots: int) -> None:
        """Raise TooLargeError once more than `MOST_VERIFIED_EVENTS` knots have been examined."""
        self._knots_examined += knots
        if self._knots_examined > MOST_VERIFIED_EVENTS:
            raise TooLargeError


def period_ratio(context: CheckContext, first: float, second: float) -> Fraction | None:
    """One period over another as a fraction, or None if it is no fraction of up to `MOST_CYCLES`."""
    if first == second:
        return Fraction(1)
    ratio = Fraction(first / second).limit_denominator(MOST_CYCLES)
    exact = abs(ratio * second / first - 1) <= context.tolerance.period_share
    return ratio if exact and ratio.numerator <= MOST_CYCLES else None


def repeated(times: Floats, period: float, cycles: int) -> Floats:
    """The same `times` in each of so many periods."""
    return np.add.outer(np.arange(cycles) * period, times).ravel()
