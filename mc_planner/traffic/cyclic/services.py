"""A service: evenly spaced passes over a run of stops, from a dock and back, or on to the next dock."""

from __future__ import annotations

import math
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from .stations import Stations
from .trips import Series, Trip

_TIE = 1e-10
"""A headway that divides a cycle but for rounding is taken to do so."""
_OVERLONG = 10
"""How much more it costs to lengthen a pass beyond the estimate."""
_FURTHEST_PASS = 1.03
"""Where only some passes go to the far end, the longest takes on more stops, and lasts this much longer."""
_UNEVEN_SHARE = 0.95
"""A trip of uneven passes fits its interval if this share does. The rest is waiting, which can go."""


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


class Pattern(NamedTuple):
    period: float
    passes: int
    rounds: int
    """How many passes a vehicle makes before it docks."""
    spread: int
    """Stops that lie far out share as few passes as they can, or so many times as many."""
    gates: float = 0.0
    """Where passes may be uneven: the seconds for which the dock's gate holds up each relief."""

    @property
    def interval(self) -> float:
        """From the start of one trip to that of the next."""
        return self.period / self.passes * self.rounds


class Service:
    """A stop is made on every m-th pass, with m as great as its gap allows. These figures are estimates.

    Attributes:
        shortest: The seconds that a pass takes at least, from the dock and back.
        longest: And at most.
        longest_trip: The same with all its rounds.
        round_time: The seconds of a pass that does not dock; 0 if each does.
        trips: How many there are in a period.
        driving: The seconds of driving in a period.
        away: The seconds out of a dock in a period.
        load: The share of its interval for which a trip is busy.
        stretches: For each stop, the factor by which it exceeds its gap, or else 1.
    """

    def __init__(
        self, stations: Stations, cycles: Floats, in_hand: float, run: Run, pattern: Pattern
    ) -> None:
        """`cycles` are the longest times from visit to visit, of which a skipped stop keeps `in_hand`."""
        self.run = run
        self.pattern = pattern
        self.headway = pattern.period / pattern.passes
        self.stops, self._depths = stations.depths(run.home, run.stops)
        self._length = stations.clock[run.far] - stations.clock[run.home]
        if run.kind is Kind.ONE_WAY and (self._length < 0 or run.far == run.home):
            self._length += stations.lap_time
        self._ramps = stations.vehicles.max_speed / stations.vehicles.max_accel
        self._stands = stations.least_stands[self.stops]
        self._costs = self._stands + self._ramps * (self._stands > 0)
        if pattern.gates and pattern.rounds > 1 and 2 * self._depths[-1] + pattern.gates > self.headway:
            in_hand += (2 * self._depths[0] + pattern.gates) * (1 - 1 / pattern.rounds)
        every = np.maximum(np.floor((cycles[self.stops] - in_hand) / self.headway * (1 + _TIE)), 1)
        self._counts = np.ceil(pattern.passes / every).astype(np.int64)
        self._always = self._counts == pattern.passes
        self._twice = np.zeros_like(self._always)

        standing = float(self._counts @ self._costs)
        self.trips = pattern.passes * (2 if run.kind is Kind.BETWEEN_DOCKS else 1)
        self.driving = float(self.trips * self._length)
        self.shortest = self.longest = (self.driving + standing) / pattern.passes + self._ramps
        self.round_time = 0.0
        if run.kind is Kind.OUT_AND_BACK:
            self._turn_early(standing)
        self.stretches = self._allow_uneven_passes(cycles[self.stops]) if pattern.gates else np.ones(1)
        self.away = self.driving + standing + self.trips * (self._ramps + self._costs[self._twice].sum())
        busy = self.longest if pattern.rounds == 1 else self.away / self.trips
        self.load = (busy + pattern.gates) / pattern.interval
        self.longest_trip = self.longest + (pattern.rounds - 1) * self.headway
        if pattern.gates:
            self.longest_trip = max(busy, min(self.longest_trip, pattern.interval - pattern.gates))
        if pattern.rounds > 1:
            self.away = self.trips * self.longest_trip
        self.calls = int(self._counts.sum()) + self.trips

    def _turn_early(self, standing: float) -> None:
        """Each hop is driven as often as some stop beyond it is due."""
        _, passes, rounds, spread, _ = self.pattern
        inwards = self._counts[::-1]
        crossings = np.minimum(np.maximum.accumulate(inwards) * spread, inwards.cumsum()).clip(max=passes)
        made = int(crossings[-1])
        between_stops = 2 * float(crossings[-2::-1] @ np.diff(self._depths))
        self.trips = math.ceil(made / rounds)
        self.driving = 2 * self.trips * self._depths[0] + between_stops
        self.round_time = (between_stops + standing) / made * (rounds > 1)

        regular = self._costs[self._always].sum()
        self.shortest = 2 * self._depths[self._always].max(initial=0.0) + regular
        furthest = self.shortest
        if rounds == 1 and not self._always[-1]:
            furthest = 2 * self._depths[-1] + self._costs[-1] + regular
        self.longest = max((self.driving + standing) / made, furthest) + self._ramps

    def _allow_uneven_passes(self, cycles: Floats) -> Floats:
        """The pass in which a vehicle is relieved may last longer than a headway. Gives the stretches.

        A stop that this makes late is made again on the way in, and so waits only for its own drive.
        """
        gates = self.pattern.gates
        if self.run.kind is Kind.OUT_AND_BACK:
            is_late = self._always & (cycles < max(self.shortest + gates, self.headway))
            beyond = self._depths[self._always].max(initial=0.0) - self._depths
            self._twice = is_late & (beyond > self._costs)
        added = self._costs * self._twice
        self.longest += added.sum()
        if len(self.stops) and not self._always[-1]:
            self.longest *= _FURTHEST_PASS
        whole = max(self.shortest + added.sum() + gates, self.headway)
        reliefs = 2 * self._depths + (self._costs * self._always + added).cumsum() - self._costs + gates
        rounds = (self.pattern.interval - reliefs) / self.pattern.rounds
        worst = np.where(self._twice, np.maximum(reliefs, rounds), whole * self._always)
        return np.maximum((worst - self._stands) / (cycles - self._stands), 1.0)

    def lane_share(self, duration: float, gates: float) -> float:
        """What it asks of a single lane, over what that can give, if its longest trip takes `duration`."""
        share = (duration + gates) / self.pattern.interval
        if self.pattern.gates:
            return max(_UNEVEN_SHARE * share, self.load)
        return max(share, (self.shortest + gates) / self.headway)

    def series(self, random: np.random.Generator) -> Series:
        """Its trips, with each stop given to its passes."""
        kind, home, far, _ = self.run
        interval = self.pattern.interval
        outwards: dict[int, Trip] = {}
        inwards = []
        for number, (out, back) in enumerate(zip(*self._made(random), strict=True)):
            going = np.flatnonzero(out)
            coming = np.flatnonzero(back)[::-1]
            start = number * self.headway
            if kind is Kind.BETWEEN_DOCKS:
                inwards.append(self._trip(far, home, start, coming, self._length - self._depths))
            if kind is Kind.OUT_AND_BACK:
                going = np.append(going, coming)
                if not len(going):
                    continue
            trip = self._trip(home, far, start, going, self._depths)
            first = number // self.pattern.rounds
            begun = outwards.get(first)
            outwards[first] = begun.followed_by(trip) if begun else trip._replace(start=first * interval)
        return Series(
            interval, list(outwards.values()), inwards, kind is Kind.ONE_WAY, interval - self.headway
        )

    def _trip(self, home: int, end: int, start: float, stops: Ints, depths: Floats) -> Trip:
        depths = np.append(depths[stops], self._length)
        stands = np.append(self._stands[stops], 0.0)
        driving = abs(np.diff(depths, prepend=0.0)) + self._ramps * np.append(stands[:-1] > 0, True)
        arrivals = (driving + stands).cumsum() - stands
        return Trip(home, start, np.append(self.stops[stops], end), arrivals, stands, int(depths.argmax()))

    def _made(self, random: np.random.Generator) -> tuple[Bools, Bools]:
        """For each pass and stop, whether it is made on the way out, and on the way back.

        Stops that every pass makes are on the way out, where nothing can put them out of step. Each other one
        goes to the evenly spread passes that it lengthens least. One way, they are taken in order, which
        keeps the passes in step all along.
        """
        _, passes, rounds, _, _ = self.pattern
        out = np.tile(self._always, (passes, 1))
        back = np.zeros_like(out)
        one_way = self.run.kind is Kind.ONE_WAY
        turns = np.full(passes, self._depths[self._always].max(initial=self._length))
        durations = turns * (1 if one_way else 2) + self._costs[self._always].sum() + random.random(passes)
        stays_out = np.arange(1, passes + 1) % rounds > 0
        back[~stays_out] = self._twice
        durations -= 2 * self._depths[self._always].min(initial=turns[0]) * stays_out
        order = np.flatnonzero(~self._always)
        if not one_way:
            depths = self._depths[order]
            order = order[np.lexsort((-depths, -self._counts[order], depths <= turns[0]))]
        for stop in order.tolist():
            longer = durations + self._costs[stop] + 2 * np.maximum(self._depths[stop] - turns, 0.0)
            prices = self._price(longer) - self._price(durations)
            options = _evenly_spread(passes, int(self._counts[stop]))
            chosen = options[prices[options].sum(axis=1).argmin()]
            (out if one_way else back)[chosen, stop] = True
            durations[chosen] = longer[chosen]
            turns[chosen] = np.maximum(turns[chosen], self._depths[stop])
        return out, back

    def _price(self, durations: Floats) -> Floats:
        shares = durations / self.headway
        excess = np.maximum(shares - min(self.longest / self.headway, 1.0), 0.0)
        return shares + shares**2 / 4 + _OVERLONG * excess**2


@cache
def _evenly_spread(passes: int, count: int) -> Ints:
    """Every way to take `count` of the passes as evenly as can be, a row for each."""
    first = np.arange(count) * passes // count
    return (first + np.arange(passes // math.gcd(passes, count))[:, None]) % passes
