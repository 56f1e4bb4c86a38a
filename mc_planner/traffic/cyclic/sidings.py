"""Makes room in a full dock: vehicles wait on the track to one side of it, while others come from the other.

In a single lane, the outermost vehicle reaches a dock only when all those nested inside it are off its way.
The track beyond the dock is their siding, so the number of slots need not limit how many are nested.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats, Ints
from .stations import Stations
from .trips import Trip


class Sidings:
    """The track on both sides of one dock, as these trips use it in every period."""

    def __init__(self, stations: Stations, dock: int, trips: Sequence[Trip], period: float) -> None:
        self._stations = stations
        self._dock = dock
        self._period = period
        self._ways = stations.ways(dock, np.concatenate([trip.stations for trip in trips]))
        self._arrivals = np.concatenate([trip.start + trip.arrivals for trip in trips])
        self._stands = np.concatenate([trip.stands for trip in trips])

        coming = [trip for trip in trips if trip.stations[-1] == dock]
        going = [trip for trip in trips if trip.home == dock]
        times = np.array([*(trip.end for trip in coming), *(trip.start for trip in going)]) % period
        neighbours = [*(trip.last_halt for trip in coming), *(trip.stations[0] for trip in going)]
        order = times.argsort(kind="stable")
        self._times = times[order]
        """When a vehicle comes or goes."""
        self._sides = np.sign(stations.ways(dock, np.array(neighbours)))[order]
        self._steps = np.where(order < len(coming), 1, -1)

    def trips(self, waiting: int) -> list[Trip] | None:
        """Those that keep the dock within its slots, if so many are in it as the period begins.

        None if the siding is not free whenever it is needed.
        """
        excess = waiting + self._steps.cumsum() - self._stations.slots[self._dock]
        if excess.min() > 0:
            return None
        begins = np.flatnonzero((excess == 1) & (self._steps > 0))
        ends = np.flatnonzero((excess == 0) & (self._steps < 0))
        ends = np.append(ends, ends + len(excess))
        trips = []
        for begin, end in zip(begins, ends[ends.searchsorted(begins)], strict=True):
            events = np.arange(begin, end + 1)
            more = self._out_of_the_way(events, int(excess.take(events, mode="wrap").max()))
            if more is None:
                return None
            trips += more
        return trips

    def _out_of_the_way(self, events: Ints, count: int) -> list[Trip] | None:
        """So many vehicles leave just before these `events`, each for a stop, and return just after them."""
        stations = self._stations
        side = -int(self._sides[events[0]])
        stops = stations.beside(self._dock, side, count)
        if len(stops) < count or side in self._sides.take(events, mode="wrap"):
            return None
        before, begin, end, after = self._times_of(
            np.array([events[0] - 1, events[0], events[-1], events[-1] + 1])
        )
        step = min(begin - before, after - end, 2 * stations.gate_time(self._dock)) / (2 * count + 2)
        trips = []
        for rank, stop in enumerate(stops.tolist(), start=1):
            duration = end - begin + 2 * rank * step
            arrivals = np.array([step / 2, duration])
            stands = np.array([duration - step, 0.0])
            trips.append(
                Trip(self._dock, begin - rank * step, np.array([stop, self._dock]), arrivals, stands, 0)
            )
        return trips if self._is_free(trips[-1], side) else None

    def _times_of(self, events: Ints) -> Floats:
        """Their numbers count on into other periods."""
        periods, own = np.divmod(events, len(self._times))
        return self._times[own] + periods * self._period

    def _is_free(self, furthest: Trip, side: int) -> bool:
        """Whether no other vehicle makes a call on the track that this trip takes, while it lasts."""
        reach = (
            abs(self._stations.ways(self._dock, furthest.stations[:1]))
            + self._stations.vehicles.least_spacing
        )
        is_near = (self._ways * side > 0) & (self._ways * side <= reach)
        departures = (self._arrivals + self._stands - furthest.start) % self._period
        return not (is_near & (departures < furthest.duration + self._stands)).any()
