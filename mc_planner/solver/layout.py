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


@dataclass(frozen=True, eq=False)
class Layout:
    """The paper's model in units of time."""

    places: Floats
    """In rising order."""
    gaps: Floats
    lap: float = 0.0
    """The time round a ring; 0 for a line."""

    @classmethod
    def of(cls, problem: Problem) -> Layout:
        """Timed at the speed limits, so that no real vehicle gets from one place to another sooner."""
        edges, limits = problem.scenario.speed_limits
        times = np.append(0.0, np.cumsum(np.diff(edges) / limits))
        places = np.interp(problem.positions, edges, times)
        return cls(places, problem.gaps, float(times[-1]) if problem.ring else 0.0)

    @classmethod
    def from_hops(cls, hops: Floats, gaps: Floats, charge_time: float = 0.0) -> Layout:
        """Sensors these times apart, the first at 0. A ring has as many hops as sensors.

        Real vehicles that stop at every sensor they come to move as the paper's do here, if the hops are
        timed from rest to rest and a visit is the middle of a stop.
        """
        places = np.append(0.0, np.cumsum(hops + charge_time))
        return cls(places[: len(gaps)], gaps + charge_time, float(places[-1]) * (len(hops) == len(gaps)))

    def __len__(self) -> int:
        return len(self.places)

    @property
    def hops(self) -> Floats:
        """The time from each sensor to the next; on a ring, from the last to the first too."""
        return np.diff(np.append(self.places, self.places[0] + self.lap) if self.lap else self.places)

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
        return float(min(np.quantile(self.gaps, 0.35), np.median(self.gaps[self.chain()[0]])))

    def chain(self) -> tuple[Ints, int]:
        """The most sensors whose stretches [x, x + gap / 2] are disjoint, and how often they wind a ring.

        The stretch that ends first is always a safe choice. On a ring that choice is repeated until it
        meets itself, and the cycle that it closes has the most sensors to the lap.
        """
        ends = self.places + self.gaps / 2
        soonest = np.minimum.accumulate(ends[::-1])[::-1]
        useful = np.flatnonzero(ends == (np.minimum(soonest, soonest[0] + self.lap) if self.lap else soonest))
        places, ends = self.places[useful], ends[useful]
        if not self.lap or len(useful) > _MOST_WOUND:
            chain = walk(first_above(places, ends))[:-1]
            return useful[chain[ends[chain] < places[0] + self.lap] if self.lap else chain], 1
        laps = np.floor(ends / self.lap)
        links = np.searchsorted(places, ends - laps * self.lap, side="right")
        laps += links == len(useful)
        links[links == len(useful)] = 0
        closed = cycle(links)
        return useful[closed], round(laps[closed].sum())

    def heaviest_chain(self, rate: float, first: int = 0) -> Ints:
        """The chain that weighs most, where a sensor weighs 1 - rate * gap; a ring is cut open at `first`.

        This is weighted interval scheduling.
        """
        count, line = len(self), self.window(first, first + len(self) + bool(self.lap))
        links = np.searchsorted(line.places, line.places + line.gaps / 2, side="right").tolist()
        weights = (1 - rate * line.gaps).tolist()
        best = [0.0] * (count + 1) + [-np.inf]
        for at in reversed(range(count)):
            best[at] = max(best[at + 1], weights[at] + best[links[at]])
        chain, at = [], 0
        while at < count:
            if taken := best[at] > best[at + 1]:
                chain.append(at)
            at = links[at] if taken else at + 1
        return (np.array(chain, dtype=np.int64) + first) % count

    def behind(self) -> Ints:
        """For each sensor of a line, the most disjoint stretches [x, x + gap / 2] that end before it."""
        chain = self.chain()[0]
        return np.searchsorted(self.places[chain] + self.gaps[chain] / 2, self.places)

    def ahead(self) -> Ints:
        """For each sensor of a line, the most disjoint stretches [x - gap / 2, x] that begin after it."""
        return self.mirrored().behind()[::-1]

    def fewest(self) -> int:
        """A quick lower bound for a line: a vehicle at some sensor, and those behind and ahead of it."""
        return int((self.behind() + self.ahead()).max()) + 1

    def exact_tick(self, finest: float) -> float | None:
        """The longest tick, if any down to `finest`, that divides each gap and each hop there and back."""
        least = self.gaps.min()
        times = np.unique(np.concatenate([2 * self.hops, self.gaps, [self.lap]]))
        for parts in range(1, int(min(least / finest, 1000)) + 1):
            ticks = times * (parts / least)
            if (abs(ticks - np.round(ticks)) <= WHOLE).all():
                return float(least / parts)
        return None
