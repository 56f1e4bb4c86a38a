"""Cuts a timetable's loops into the shortest that they can be, where vehicles may pass and need no dock.

Routes that share a sensor have one period, a common multiple of what their loops last. Short loops keep that
small, and each vehicle to its own part of the track.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints
from .lanes import next_in_cycle
from .stations import Stations
from .timetable import Timetable

_ROUNDING = 1e-9
"""Seconds."""


def untangled(stations: Stations, timetable: Timetable) -> Timetable:
    """No arrival moves, and each vehicle can still stay for as long as the gap after its visit needs."""
    while (cut := _cut(stations, timetable)) is not None:
        timetable = cut
    return timetable


def _cut(stations: Stations, timetable: Timetable) -> Timetable | None:
    """Where two vehicles of a loop can each go on as the other would have, it falls into two.

    This makes the cut that adds least driving, if there is any.
    """
    at = timetable.stations
    arrivals = timetable.arrivals
    after, shifts = next_in_cycle(at, arrivals, timetable.period)
    intervals = arrivals[after] + shifts * timetable.period - arrivals
    stands = np.maximum(intervals - stations.stops.gaps[at], stations.least_stands[at])
    stands = np.maximum(stands, stations.vehicles.turning_time)
    links = timetable.next_arrivals - arrivals
    following = timetable.following

    ones, others, ahead = _overlaps(timetable, links)
    calls = np.array([ones, others])
    new_links = np.array([links[others] + ahead, links[ones] - ahead])
    new_drives = stations.times(at[calls], at[following[calls[::-1]]])
    may_cut = (new_links - new_drives >= stands[calls] - _ROUNDING).all(axis=0)
    if not may_cut.any():
        return None
    added = (new_drives - stations.times(at[calls], at[following[calls]])).sum(axis=0)
    best = np.where(may_cut, added, np.inf).argmin()
    return timetable.with_tails_exchanged(calls[:, best], new_links[:, best], stands[calls[:, best]])


def _overlaps(timetable: Timetable, links: Floats) -> tuple[Ints, Ints, Floats]:
    """Each call, each that another vehicle of its loop begins before its next, and how much later."""
    count = len(timetable)
    period = timetable.period
    within = timetable.arrivals % period
    order = within.argsort()
    two_periods = np.append(within[order], within[order] + period)
    ends = two_periods.searchsorted((within + links)[order])
    sizes = np.clip(ends - np.arange(count) - 1, 0, count - 1)
    ranks = np.arange(count).repeat(sizes)
    other_ranks = ranks + 1 + np.arange(sizes.sum()) - (sizes.cumsum() - sizes).repeat(sizes)

    ones = order[ranks]
    others = order[other_ranks % count]
    ahead = two_periods[other_ranks] - two_periods[ranks]
    periods_apart = np.round((timetable.arrivals[others] - timetable.arrivals[ones] - ahead) / period)
    loops = timetable.loops[ones]
    found = (timetable.loops[others] == loops) & (periods_apart % timetable.vehicles[loops] != 0)
    return ones[found], others[found], ahead[found]
