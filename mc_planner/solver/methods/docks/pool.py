"""The vehicles of one dock. Whichever has been ready longest takes the next sortie."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....model import Docking, Route
from ....model.arrays import Floats, Ints
from .sortie import Sortie

_OVERLAP_TIE = 1e-9
"""An interval that overlaps the next by this share of the schedule only touches it."""


class Departure(NamedTuple):
    start: float
    sortie: Sortie


def overlap(starts: ArrayLike, lengths: ArrayLike, repeat: float) -> tuple[Floats, Ints]:
    """Of intervals that recur every `repeat`: when any begins or ends, and how many are on then."""
    begins = np.asarray(starts) % repeat
    wraps, ends = np.divmod(begins + np.maximum(np.asarray(lengths) - _OVERLAP_TIE * repeat, 0.0), repeat)
    times = np.concatenate([begins, ends])
    order = np.argsort(times, kind="stable")
    changes = np.repeat([1, -1], len(begins))
    return times[order], int(wraps.sum()) + np.cumsum(changes[order])


def fleet_for(departures: Sequence[Departure], repeat: float) -> int:
    """The fewest vehicles that make these departures: the most that are ever busy at once."""
    busy = [departure.sortie.busy for departure in departures]
    return int(overlap([departure.start for departure in departures], busy, repeat)[1].max())


class Pool:
    """Which departure each vehicle takes after which."""

    def __init__(self, departures: Sequence[Departure], repeat: float) -> None:
        self.departures = departures
        self.repeat = repeat
        self.dock = departures[0].sortie.dock
        starts = np.array([departure.start for departure in departures])
        busy = np.array([departure.sortie.busy for departure in departures])
        times, counts = overlap(starts, busy, repeat)
        self.count = int(counts.max())

        # When the most are busy none is waiting, so a sweep that begins just then finds the queue empty.
        peak = int(counts.argmax())
        begin = times[peak] + np.diff(times, append=times[0] + repeat)[peak] / 2
        leaves = (starts - begin) % repeat
        ready = (starts + busy - _OVERLAP_TIE * repeat - begin) % repeat
        waiting = deque(np.argsort(ready, kind="stable").tolist())
        self.successors = [0] * len(departures)
        self.rests = [0.0] * len(departures)
        """For each departure, the time from the end of its sortie until the vehicle's next."""
        for successor in np.argsort(leaves, kind="stable").tolist():
            index = waiting.popleft()
            self.successors[index] = successor
            idle = leaves[successor] - ready[index] - _OVERLAP_TIE * repeat
            self.rests[index] = departures[index].sortie.turnaround + idle

    @property
    def windings(self) -> int:
        """After how many repeats of the schedule every vehicle is back at the same departure."""
        return math.lcm(*(vehicles for _, vehicles in self._cycles()))

    def routes(self, windings: int) -> Iterator[Route]:
        """A route for each cycle of departures. All last `windings` repeats, a multiple of the pool's own."""
        for cycle, vehicles in self._cycles():
            first = self.departures[cycle[0]].start
            phases = (np.arange(vehicles) * self.repeat - first) % (windings * self.repeat)
            knots, docked = self._timetable(cycle * (windings // vehicles))
            end = [windings * self.repeat, knots[-1, 1], knots[0, 2]]
            yield Route(np.vstack([knots, end]), phases, docked)

    def _cycles(self) -> Iterator[tuple[list[int], int]]:
        """The departures that one vehicle takes one after another, and how many vehicles do so."""
        left = set(range(len(self.departures)))
        while left:
            cycle = [min(left)]
            while self.successors[cycle[-1]] != cycle[0]:
                cycle.append(self.successors[cycle[-1]])
            left -= set(cycle)
            time = sum(self.departures[index].sortie.duration + self.rests[index] for index in cycle)
            yield cycle, round(time / self.repeat)

    def _timetable(self, indices: list[int]) -> tuple[Floats, tuple[Docking, ...]]:
        parts = []
        docked = []
        now = 0.0
        position = self.dock.position
        for index in indices:
            sortie = self.departures[index].sortie
            route = sortie.route
            knots = route.knots + np.array([now, position - route.positions[0], 0.0])
            parts.append(knots)
            docked += [Docking(now + call.start, now + call.end, call.dock) for call in sortie.calls]
            arrives, position, _ = knots[-1]
            now += sortie.duration + self.rests[index]
            docked.append(Docking(arrives + self.dock.manoeuvre, now - self.dock.manoeuvre, self.dock.id))
        return np.concatenate(parts), tuple(docked)
