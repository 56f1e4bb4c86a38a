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
    """From one dock to the next."""

    home: int
    start: float
    stations: Ints
    """The last is a dock."""
    arrivals: Floats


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
        self._rounds = rounds
        laps, self._stops = np.divmod(np.array(run.stops, dtype=np.int64), stations.stop_count)
        self._depths = abs(stations.clock[self._stops] + laps * stations.lap_time - stations.clock[run.home])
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
        if self.run.kind is Kind.OUT_AND_BACK:
            due_beyond = counts[::-1].cumsum()[::-1]
            crossings = np.minimum(np.maximum.accumulate(counts[::-1])[::-1] * spread, due_beyond).clip(
                max=self.passes
            )
            trips = math.ceil(crossings[0] / self._rounds)
            driving = 2 * (trips * self._depths[0] + crossings[1:] @ np.diff(self._depths))
            mean = (
                2 * crossings[0] * self._depths[0] + driving - 2 * trips * self._depths[0] + standing
            ) / crossings[0]
            furthest = 2 * self._depths[-1] + self._costs[always].sum() + self._costs[-1] * (not always[-1])
            self.longest = float(max(mean, furthest)) + self._ramps
            self.shortest = float(2 * self._depths[always].max(initial=0.0) + self._costs[always].sum())
        else:
            trips = self.passes * (2 if self.run.kind is Kind.BETWEEN_DOCKS else 1)
            driving = trips * self._length
            self.longest = self.shortest = (driving + standing) / self.passes + self._ramps
        away = driving + standing + trips * self._ramps
        self.longest_trip = self.longest * self.passes / max(trips, self.passes)
        self.round_time = 0.0
        if self._rounds > 1:
            self.round_time = self.longest - 2 * self._depths[0]
            self.longest_trip += (self._rounds - 1) * self.headway
            away = max(away, trips * self.longest_trip)
        self.away = away / period
        """How many vehicles are on its trips, on average."""
        self.trips = trips / period
        """Each second."""
        self.driving = driving / period
        """How many vehicles are driving."""
        self.calls = int(counts.sum()) + trips

    def timed_trips(self, start: float, back_after: float, random: np.random.Generator) -> list[Trip]:
        """The first pass sets off at `start`.

        Between docks, the way back begins `back_after` that. Out and back, it ends no sooner than then.
        """
        run = self.run
        out, back = self._made(random)
        turns = self._length + np.zeros(self.passes)
        if run.kind is Kind.OUT_AND_BACK:
            turns = np.where(out | back, self._depths, 0.0).max(axis=1)
        starts = start + self.headway * np.arange(self.passes)
        out_stood = (out * self._costs).cumsum(axis=1)
        back_stood = (back * self._costs)[:, ::-1].cumsum(axis=1)[:, ::-1]
        out_times = self._depths + out_stood - self._stands
        back_times = turns[:, None] - self._depths + back_stood - self._stands
        out_ends = turns + out @ self._costs + self._ramps
        back_ends = turns + back @ self._costs + self._ramps

        trips = []
        for number, begins in enumerate(starts.tolist()):
            stops = self._stops[out[number]], self._stops[back[number]][::-1]
            times = out_times[number, out[number]], back_times[number, back[number]][::-1]
            if run.kind is not Kind.OUT_AND_BACK:
                arrivals = begins + np.append(times[0], out_ends[number])
                trips.append(Trip(run.home, begins, np.append(stops[0], run.far), arrivals))
            if run.kind is Kind.BETWEEN_DOCKS:
                arrivals = begins + back_after + np.append(times[1], back_ends[number])
                trips.append(Trip(run.far, begins + back_after, np.append(stops[1], run.home), arrivals))
            if run.kind is Kind.OUT_AND_BACK and len(stops[0]) + len(stops[1]):
                turned = max(out_ends[number], back_after - back_ends[number])
                arrivals = begins + np.concatenate(
                    [times[0], turned + times[1], [turned + back_ends[number]]]
                )
                trips.append(Trip(run.home, begins, np.concatenate([*stops, [run.home]]), arrivals))
        if self._rounds == 1:
            return trips
        return [
            _without_docking(trips[first : first + self._rounds])
            for first in range(0, len(trips), self._rounds)
        ]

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


def _without_docking(trips: list[Trip]) -> Trip:
    """One trip that makes the visits of all."""
    stations = np.concatenate([*(trip.stations[:-1] for trip in trips), trips[-1].stations[-1:]])
    arrivals = np.concatenate([*(trip.arrivals[:-1] for trip in trips), trips[-1].arrivals[-1:]])
    return trips[0]._replace(stations=stations, arrivals=arrivals)


@cache
def _patterns(passes: int, count: int) -> Ints:
    """Every way to take `count` of the passes as evenly as can be, a row for each."""
    first = np.arange(count) * passes // count
    return (first + np.arange(passes // math.gcd(passes, count))[:, None]) % passes
