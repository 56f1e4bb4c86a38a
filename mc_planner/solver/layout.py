"""Sensors measured in driving time, where every vehicle has speed 1 and no other limit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.ordering import first_above
from .links import cycle, walk
from .problem import Problem

WHOLE = 1e-7
"""A number of ticks this near to a whole number is whole."""
_MOST_WOUND = 30_000
"""On a larger ring a chain stops after one lap, which is much quicker and loses at most one sensor."""
_URGENT_SHARE = 0.35
"""This share of the sensors counts as the more urgent ones."""
_MOST_FITTED_TICKS = 1000
"""The most ticks to the least gap that are tried for an exact fit."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The paper's model in units of time."""

    places: Floats
    """Each sensor's driving time from the track's start, in rising order."""
    gaps: Floats
    lap: float = 0.0
    """The time round a ring; 0 for a line."""

    @classmethod
    def of(cls, problem: Problem) -> Layout:
        """Timed at the speed limits, so that no real vehicle gets from one place to another sooner."""
        edges, limits = problem.scenario.speed_limits
        times_at_edges = np.append(0.0, np.cumsum(np.diff(edges) / limits))
        places = np.interp(problem.positions, edges, times_at_edges)
        lap = float(times_at_edges[-1]) if problem.ring else 0.0
        return cls(places, problem.gaps, lap)

    @classmethod
    def from_hops(cls, hops: Floats, gaps: Floats, charge_times: Floats | float = 0.0) -> Layout:
        """Sensors these times apart, the first at 0. A ring has as many hops as sensors.

        Real vehicles that stop at every sensor they come to move as the paper's do here, if the hops are
        timed from rest to rest and a visit is the middle of a stop.
        """
        stays = np.broadcast_to(charge_times, len(gaps))
        half_of_each_stay = (stays + np.roll(stays, -1))[: len(hops)] / 2
        places = np.append(0.0, np.cumsum(hops + half_of_each_stay))
        lap = float(places[-1]) if len(hops) == len(gaps) else 0.0
        return cls(places[: len(gaps)], gaps + stays, lap)

    def __len__(self) -> int:
        return len(self.places)

    @property
    def hops(self) -> Floats:
        """The time from each sensor to the next; on a ring, from the last to the first too."""
        if self.lap:
            return np.diff(self.places, append=self.places[0] + self.lap)
        return np.diff(self.places)

    def mirrored(self) -> Layout:
        """The track seen from its other end: sensor i becomes sensor n - 1 - i."""
        return Layout(self.places[-1] - self.places[::-1], self.gaps[::-1], self.lap)

    def window(self, start: int, stop: int) -> Layout:
        """Sensors `start` to `stop - 1` as a line. On a ring the indices may run into other laps."""
        laps, indices = np.divmod(np.arange(start, stop), len(self))
        return Layout(self.places[indices] + laps * self.lap, self.gaps[indices])

    @cached_property
    def pace(self) -> float:
        """A typical gap of the more urgent sensors: the time scale that a grid must resolve.

        The chain speaks for the few urgent sensors among many that are served in passing.
        """
        chain, _ = self.chain()
        return float(min(np.quantile(self.gaps, _URGENT_SHARE), np.median(self.gaps[chain])))

    def chain(self) -> tuple[Ints, int]:
        """The most sensors whose spans [x, x + gap / 2] are disjoint, and how often they wind a ring.

        The span that ends first is always a safe choice. On a ring that choice is repeated until it
        meets itself, and the cycle that it closes has the most sensors to the lap.
        """
        ends = self.places + self.gaps / 2
        soonest_end = np.minimum.accumulate(ends[::-1])[::-1]
        if self.lap:
            soonest_end = np.minimum(soonest_end, soonest_end[0] + self.lap)
        useful = np.flatnonzero(ends == soonest_end)
        starts = self.places[useful]
        ends = ends[useful]

        if self.lap and len(useful) <= _MOST_WOUND:
            chain, windings = _winding_chain(starts, ends, self.lap)
            return useful[chain], windings
        chain = walk(first_above(starts, ends))[:-1]
        if self.lap:
            chain = chain[ends[chain] < starts[0] + self.lap]
        return useful[chain], 1

    def heaviest_chain(self, rate: float, first: int = 0) -> Ints:
        """The chain that weighs most, where a sensor weighs 1 - rate * gap; a ring is cut open at `first`.

        This is weighted interval scheduling.
        """
        count = len(self)
        # On a ring the first sensor comes again at the end, and no span may reach it.
        line = self.window(first, first + count + 1 if self.lap else first + count)
        links = np.searchsorted(line.places, line.places + line.gaps / 2, side="right").tolist()
        weights = (1 - rate * line.gaps).tolist()
        heaviest_from = [0.0] * (count + 1) + [-np.inf]
        for sensor in reversed(range(count)):
            if_taken = weights[sensor] + heaviest_from[links[sensor]]
            heaviest_from[sensor] = max(heaviest_from[sensor + 1], if_taken)

        chain = []
        sensor = 0
        while sensor < count:
            if heaviest_from[sensor] > heaviest_from[sensor + 1]:
                chain.append(sensor)
                sensor = links[sensor]
            else:
                sensor += 1
        return (np.array(chain, dtype=np.int64) + first) % count

    def behind(self) -> Ints:
        """For each sensor of a line, the most disjoint spans [x, x + gap / 2] that end before it."""
        chain, _ = self.chain()
        ends = self.places[chain] + self.gaps[chain] / 2
        return np.searchsorted(ends, self.places)

    def ahead(self) -> Ints:
        """For each sensor of a line, the most disjoint spans [x - gap / 2, x] that begin after it."""
        return self.mirrored().behind()[::-1]

    def fewest(self) -> int:
        """A quick lower bound for a line: a vehicle at some sensor, and those behind and ahead of it."""
        return int((self.behind() + self.ahead()).max()) + 1

    def exact_tick(self, finest: float) -> float | None:
        """The longest tick, if any down to `finest`, that divides each gap and each hop there and back."""
        least_gap = self.gaps.min()
        times = np.unique(np.concatenate([2 * self.hops, self.gaps, [self.lap]]))
        most_parts = int(min(least_gap / finest, _MOST_FITTED_TICKS))
        for parts in range(1, most_parts + 1):
            ticks = times * (parts / least_gap)
            if (abs(ticks - np.round(ticks)) <= WHOLE).all():
                return float(least_gap / parts)
        return None


def _winding_chain(starts: Floats, ends: Floats, lap: float) -> tuple[Ints, int]:
    """The cycle in which each span leads to the first that starts after its end, and the laps it takes."""
    laps = np.floor(ends / lap)
    links = np.searchsorted(starts, ends - laps * lap, side="right")
    past_the_last = links == len(starts)
    laps[past_the_last] += 1
    links[past_the_last] = 0
    chain = cycle(links)
    return chain, round(laps[chain].sum())
