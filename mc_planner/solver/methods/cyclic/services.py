"""A service: evenly spaced passes over a run of stops, from a dock and back, or on to the next dock."""

from __future__ import annotations

import math
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ...problem import TIE
from .stations import Stations


class Kind(Enum):
    OUT_AND_BACK = auto()
    """It turns at the last stop that is due."""
    BETWEEN_DOCKS = auto()
    """It turns in the next dock."""
    ONE_WAY = auto()
    """It ends in the next dock, as part of a lap of a ring."""


class Run(NamedTuple):
    """Stops in a row, as seen from a dock."""

    kind: Kind
    home: int
    far: int
    """The dock in which it turns or ends; `home` if there is none."""
    stops: range
    """In the order in which the way out meets them. On a ring the numbers count on into other laps."""


class Trip(NamedTuple):
    """From one dock to the next, in seconds since it set off."""

    home: int
    stations: Ints
    """The last is a dock."""
    arrivals: Floats
    stands: Floats
    turn: int = 0
    """The call at which it turns back."""
    start: float = 0.0

    @property
    def duration(self) -> float:
        return float(self.arrivals[-1])

    def timed(self, delay: float, duration: float, pace: float) -> Trip:
        """It waits where it turns, so as to last at least `duration`. Then all goes `pace` times as fast."""
        wait = max(duration - self.duration, 0.0)
        calls = np.arange(len(self.stations))
        arrivals = self.arrivals + wait * (calls > self.turn)
        stands = self.stands + wait * (calls == self.turn)
        return self._replace(start=self.start + delay, arrivals=arrivals / pace, stands=stands / pace)

    def followed_by(self, other: Trip) -> Trip:
        """One trip that makes the visits of both, and does not dock between them."""
        later = other.arrivals + other.start - self.start
        later += max(self.arrivals[-2] + self.stands[-2] + 1.0 - later[0], 0.0)
        return self._replace(
            stations=np.append(self.stations[:-1], other.stations),
            arrivals=np.append(self.arrivals[:-1], later),
            stands=np.append(self.stands[:-1], other.stands),
            turn=len(self.stations) - 1 + other.turn,
        )


class Service:
    """A stop is made on every m-th pass, with m as great as its gap allows."""

    def __init__(
        self,
        stations: Stations,
        cycles: Floats,
        run: Run,
        period: float,
        passes: int,
        rounds: int,
        spread: int,
    ) -> None:
        """`cycles` are the longest times from one visit's start to the next. A trip makes `rounds` passes.

        Stops that lie far out share as few passes as they can, or `spread` times as many.
        """
        self.run = run
        self.passes = passes
        self.headway = period / passes
        self._stations = stations
        self.rounds = rounds
        self._stops, self._depths = stations.depths(run.home, run.stops)
        self._length = stations.clock[run.far] - stations.clock[run.home]
        if run.kind is not Kind.OUT_AND_BACK and (self._length < 0 or run.far == run.home):
            self._length += stations.lap_time
        limits = stations.problem.vehicles
        self._ramps = limits.max_speed / limits.max_accel
        self._stands = stations.least_stands[self._stops]
        self._costs = self._stands + self._ramps * (self._stands > 0)
        every = np.maximum(np.floor(cycles[self._stops] / self.headway * (1 + TIE)), 1)
        self._counts = np.ceil(passes / every).astype(np.int64)
        self._estimate(period, spread)

    def _estimate(self, period: float, spread: int) -> None:
        counts = self._counts
        always = counts == self.passes
        standing = float(counts @ self._costs)
        self.round_time = 0.0
        """For a pass that does not dock."""
        if self.run.kind is Kind.OUT_AND_BACK:
            due_beyond = counts[::-1].cumsum()[::-1]
            crossings = np.minimum(np.maximum.accumulate(counts[::-1])[::-1] * spread, due_beyond).clip(
                max=self.passes
            )
            trips = math.ceil(crossings[0] / self.rounds)
            driving = 2 * (trips * self._depths[0] + crossings[1:] @ np.diff(self._depths))
            is_due_last = self.rounds == 1 or always[-1]
            furthest = 2 * self._depths[-1] + self._costs[-1] * (not always[-1])
            self.shortest = float(2 * self._depths[always].max(initial=0.0) + self._costs[always].sum())
            least = furthest + self._costs[always].sum() if is_due_last else self.shortest
            self.longest = float(max((driving + standing) / crossings[0], least)) + self._ramps
            self.longest_trip = self.longest + (self.rounds - 1) * self.headway
            if self.rounds > 1:
                self.round_time = float(driving + standing - 2 * trips * self._depths[0]) / crossings[0]
                self.longest_trip += (
                    0.0 if self._stations.lane else 2 * self._depths[0] * (1 - 1 / self.rounds)
                )
        else:
            trips = self.passes * (2 if self.run.kind is Kind.BETWEEN_DOCKS else 1)
            driving = trips * self._length
            self.longest = self.shortest = self.longest_trip = (
                driving + standing
            ) / self.passes + self._ramps
        away = trips * self.longest_trip if self.rounds > 1 else driving + standing + trips * self._ramps
        self.away = away / period
        """How many vehicles are on its trips, on average."""
        self.trips = trips / period
        """Each second."""
        self.calls = int(counts.sum()) + trips

        manoeuvres = 2 * float(self._stations.manoeuvres[self.run.home])
        self.power = self._stations.energy(driving, away - driving + trips * manoeuvres) / period
        """The watts that its vehicles use together."""
        self.deepest = (
            self.power
            * period
            / trips
            * (1.0 if self.run.kind is not Kind.OUT_AND_BACK else self.longest_trip * trips / away)
        )
        """The joules that its longest trip takes."""

    def drafted(self, random: np.random.Generator) -> list[list[Trip]]:
        """Its trips, each at the start of its first pass. Between docks, a second list has those back."""
        run = self.run
        depths = self._depths
        outwards: list[Trip] = []
        inwards = []
        for number, (out, back) in enumerate(zip(*self._made(random), strict=True)):
            going = np.flatnonzero(out)
            coming = np.flatnonzero(back)[::-1]
            start = number * self.headway
            if run.kind is not Kind.OUT_AND_BACK:
                outwards.append(self._trip(run.home, run.far, going, depths[going], self._length, start))
            if run.kind is Kind.BETWEEN_DOCKS:
                inwards.append(
                    self._trip(run.far, run.home, coming, self._length - depths[coming], self._length, start)
                )
            if run.kind is Kind.OUT_AND_BACK and len(stops := np.append(going, coming)):
                trip = self._trip(run.home, run.home, stops, depths[stops], 0.0, start)
                first_start = number // self.rounds * self.rounds * self.headway
                if outwards and outwards[-1].start == first_start:
                    outwards[-1] = outwards[-1].followed_by(trip)
                else:
                    outwards.append(trip._replace(start=first_start))
        return [outwards, inwards] if inwards else [outwards]

    def _trip(self, home: int, end: int, stops: Ints, depths: Floats, end_depth: float, start: float) -> Trip:
        depths = np.append(depths, end_depth)
        stands = np.append(self._stands[stops], 0.0)
        driving = abs(np.diff(depths, prepend=0.0)) + self._ramps * np.append(stands[:-1] > 0, True)
        return Trip(
            home,
            np.append(self._stops[stops], end),
            (driving + stands).cumsum() - stands,
            stands,
            int(depths.argmax()),
            start,
        )

    def _made(self, random: np.random.Generator) -> tuple[Bools, Bools]:
        """For each pass and stop, whether it is made on the way out, and on the way back.

        Stops that every pass makes are on the way out, where nothing can put them out of step. Each other one
        goes to the evenly spread passes that it lengthens least. One way, they are taken in order, which
        keeps the passes in step all along.
        """
        always = self._counts == self.passes
        out = np.tile(always, (self.passes, 1))
        back = np.zeros_like(out)
        one_way = self.run.kind is Kind.ONE_WAY
        turns_early = self.run.kind is Kind.OUT_AND_BACK
        turns = np.full(self.passes, self._depths[always].max(initial=0.0) if turns_early else self._length)
        durations = turns * (1 if one_way else 2) + self._costs[always].sum() + random.random(self.passes)
        if self.rounds > 1:
            stays_out = np.arange(1, self.passes + 1) % self.rounds > 0
            durations -= 2 * self._depths[0] * stays_out
        order = np.flatnonzero(~always)
        if not one_way:
            order = order[
                np.lexsort((-self._depths[order], -self._counts[order], self._depths[order] <= turns[0]))
            ]
        for stop in order.tolist():
            longer = durations + self._costs[stop] + 2 * np.maximum(self._depths[stop] - turns, 0.0)
            prices = self._price(longer) - self._price(durations)
            patterns = _patterns(self.passes, int(self._counts[stop]))
            chosen = patterns[prices[patterns].sum(axis=1).argmin()]
            (out if one_way else back)[chosen, stop] = True
            durations[chosen] = longer[chosen]
            turns[chosen] = np.maximum(turns[chosen], self._depths[stop])
        return out, back

    def _price(self, durations: Floats) -> Floats:
        shares = durations / self.headway
        return (
            shares + shares**2 / 4 + 10 * np.maximum(shares - min(self.longest / self.headway, 1.0), 0.0) ** 2
        )


@cache
def _patterns(passes: int, count: int) -> Ints:
    """Every way to take `count` of the passes as evenly as can be, a row for each."""
    first = np.arange(count) * passes // count
    return (first + np.arange(passes // math.gcd(passes, count))[:, None]) % passes
