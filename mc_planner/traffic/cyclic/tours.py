"""A timetable that can always be driven: one vehicle for all docks in range of each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...model.arrays import Ints
from .stations import Stations
from .timetable import Timetable


def lone_tours(stations: Stations) -> Timetable:
    """Each goes from dock to dock and back, and serves from each dock the stops nearest to it."""
    homes = stations.nearest_docks
    tours = []
    for docks in _in_range_of_each_other(stations):
        needed = np.flatnonzero(np.isin(docks, homes))
        if len(needed):
            way = docks[needed[0] : needed[-1] + 1].tolist()
            out = [call for dock in way for call in _sorties(stations, dock, np.flatnonzero(homes == dock))]
            tours.append(out + way[-2:0:-1])

    sizes = [len(tour) for tour in tours]
    times = np.concatenate([np.arange(size) / size for size in sizes])
    loops = np.arange(len(tours)).repeat(sizes)
    one_each = np.ones(len(tours), dtype=np.int64)
    return Timetable(1.0, np.concatenate(tours), times, times.copy(), loops, one_each).without_repeats()


def _in_range_of_each_other(stations: Stations) -> list[Ints]:
    docks = stations.docks_in_order
    manoeuvres = stations.stand_energy(docks)
    hops = stations.drive_energy(docks, np.roll(docks, -1)) + (manoeuvres + np.roll(manoeuvres, -1)) / 2
    first = int(hops.argmax()) + 1 if stations.track.ring else 0
    too_far = np.roll(hops, -first)[:-1] > stations.usable
    return np.split(np.roll(docks, -first), np.flatnonzero(too_far) + 1)


def _sorties(stations: Stations, dock: int, stops: Ints) -> Iterator[int]:
    """The calls from the dock back to it. Each sortie makes as many of the stops as a battery allows."""
    stops = stops[stations.ways(dock, stops).argsort()]
    ways_out = stations.drive_energy(dock, stops) + stations.stand_energy(np.array([dock])) / 2
    hops = stations.drive_energy(np.roll(stops, 1), stops)
    stands = stations.stand_energy(stops)
    used = np.inf
    for stop, way_out, hop, stand in zip(stops.tolist(), ways_out, hops, stands, strict=True):
        used += hop + stand
        if used + way_out > stations.usable:
            used = way_out + stand
            yield dock
        yield stop
    yield dock
