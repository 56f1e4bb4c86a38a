"""A zone's cycle, which may be slowed, made to wait, or taken further to get out of the way."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ....kinematics.motion import Motion, Place
from ....model import Route
from ....model.arrays import Floats
from ....traffic.extents import Extent
from ....traffic.repeating import Itinerary
from .shuttle import Shuttles, Zone


@dataclass(frozen=True, eq=False)
class Cycle:
    """One vehicle's stops, from its lowest up to its highest and back."""

    motion: Motion
    stops: list[Place]
    stays: list[float]
    period: float
    stretch: float
    least_gap: float
    """What the most urgent sensor allows. A delay of so many seconds adds at most 1 to the stretch."""
    charge_time: float
    """The longest that any of its sensors needs. At 0 it sweeps, and stops only to turn."""
    backs_away: bool = False

    @classmethod
    def over(cls, shuttles: Shuttles, first: int, end: int, *, plain: bool = False) -> Cycle:
        """The best cycle over stops `first` to `end - 1` or, if `plain`, the one that makes each once."""
        zone = shuttles.once_each(first, end) if plain else shuttles.over(first, end)
        return cls.of(zone, shuttles, first, end)

    @classmethod
    def of(cls, zone: Zone, shuttles: Shuttles, first: int, end: int) -> Cycle:
        """The cycle of a zone that serves stops `first` to `end - 1`."""
        return cls(
            motion=shuttles.motion,
            stops=[*zone.out, *reversed(zone.back)],
            stays=list(zone.stays),
            period=zone.period,
            stretch=zone.stretch,
            least_gap=min(shuttles.gaps[first:end]),
            charge_time=max(shuttles.charge_times[first:end]),
        )

    @cached_property
    def extent(self) -> Extent:
        return Extent(self.stops[0].position, max(self.stops).position)

    @cached_property
    def positions(self) -> Floats:
        return np.array([stop.position for stop in self.stops])

    @property
    def parked(self) -> bool:
        return len(self.stops) == 1

    @cached_property
    def route(self) -> Route:
        """With no waits, at full speed."""
        if self.parked:
            return Route.parked(self.stops[0].position, self.period)
        return self.motion.route([*self.stops, self.stops[0]], self.stays)

    @cached_property
    def legs(self) -> Floats:
        """The time from arriving at each stop to arriving at the next."""
        drives = [self.motion.time(*sorted(ends)) for ends in pairwise([*self.stops, self.stops[0]])]
        return np.add(drives, self.stays)

    def longest_period(self, stretch: float) -> float:
        """How long it can be made to take within `stretch`: slowed or, if it sweeps, dwelling at its ends."""
        if self.charge_time:
            return self._slowest(stretch)
        return max(self._slowest(stretch), self.period + 2 * (stretch - self.stretch) * self.least_gap)

    def fitted(self, period: float, stretch: float) -> Cycle:
        """A cycle that can be slowed to `period` within `stretch`. No gap of a sweep spans both its ends."""
        if self.charge_time or period <= self._slowest(stretch):
            return self
        dwell = (period - self.period) / 2
        stays = [stay + dwell for stay in self.stays]
        return replace(self, stays=stays, period=period, stretch=self.stretch + dwell / self.least_gap)

    def least_slowing(self, period: float, stretch: float) -> float:
        """By what factor it must be slowed, so that it may spend the rest of `period` waiting anywhere."""
        slowest = period / self.period
        over = self.stretch_at(period, 1.0) - stretch
        if over <= 0:
            return 1.0
        gained_by_slowing = self.period / self.least_gap - self.stretch
        return min(1 + over / gained_by_slowing, slowest) if gained_by_slowing > 0 else slowest

    def stretch_at(self, period: float, slowing: float) -> float:
        """The most stretch when it is slowed by a factor, and waits for the rest of `period`."""
        return self.stretch * slowing + (period - self.period * slowing) / self.least_gap

    def itinerary(self, least_slowing: float, rest: int) -> Itinerary:
        """The cycle as the scheduler takes it."""
        arrivals = np.append(0.0, np.cumsum(self.legs))
        return Itinerary(self.route, self.positions, arrivals, least_slowing, rest)

    def timed(self, period: float, slowing: float, waits: Floats | None = None) -> Route:
        """The route that takes `period`, slowed by a factor, with these further waits at its stops."""
        route = self.route
        if waits is not None:
            route = self.motion.route([*self.stops, self.stops[0]], (self.stays + waits / slowing).tolist())
        knots = route.slowed(period / route.period).knots.copy()
        times, _, _ = knots.T
        times[-1] = period  # To the last digit, so that neighbours never drift apart.
        return Route(knots, route.phases)

    def backwards(self) -> Cycle:
        """The same stops in the opposite order, which leaves every gap as it is."""
        return replace(
            self, stops=self.stops[:1] + self.stops[:0:-1], stays=self.stays[:1] + self.stays[:0:-1]
        )

    def widened(self, extent: Extent, turning_time: float) -> Cycle:
        """The cycle that drives on to the ends of `extent`."""
        stops = self.stops.copy()
        stays = [max(self.charge_time, turning_time)] if self.parked else self.stays.copy()
        period = stays[0] if self.parked else self.period
        low, high = self.motion.places(extent)
        if extent.high > self.extent.high:
            after_top = stops.index(max(stops)) + 1
            stops.insert(after_top, high)
            stays.insert(after_top, turning_time)
        if extent.low < self.extent.low:
            stops.insert(0, low)
            stays.insert(0, turning_time)
        if not self.charge_time:
            stops = [low, high]
            stays = [turning_time, turning_time]
        wider = replace(self, stops=stops, stays=stays, backs_away=True)
        longer = float(wider.legs.sum())
        return replace(wider, period=longer, stretch=self.stretch + (longer - period) / self.least_gap)

    def _slowest(self, stretch: float) -> float:
        return self.period * stretch / self.stretch if self.stretch else math.inf
