"""Which track the sorties of a schedule take up, and when, so that they can be kept apart."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats
from ...problem import Problem
from .sortie import Sortie


class Trace(NamedTuple):
    """For each tick, the positions between which a vehicle is; NaN while it is off the track."""

    lows: Floats
    highs: Floats

    @property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest position; NaN if it is never on the track."""
        return float(np.fmin.reduce(self.lows)), float(np.fmax.reduce(self.highs))

    def later(self, ticks: int) -> Trace:
        return Trace(np.roll(self.lows, ticks), np.roll(self.highs, ticks))


def traces(sortie: Sortie, start: float, repeat: float, ticks: int) -> list[Trace]:
    """The sortie with its manoeuvres. One that outlasts the schedule has a trace for each of its vehicles."""
    tick = repeat / ticks
    route = sortie.route
    first = math.floor((start - sortie.dock.manoeuvre) / tick)
    last = math.floor((start + sortie.duration + sortie.dock.manoeuvre) / tick)
    edges = np.arange(first, last + 2) * tick - start
    at_edges = np.interp(edges, route.times, route.positions)
    lows = np.minimum(at_edges[:-1], at_edges[1:])
    highs = np.maximum(at_edges[:-1], at_edges[1:])
    knot_ticks = np.searchsorted(edges[1:-1], route.times)
    np.minimum.at(lows, knot_ticks, route.positions)
    np.maximum.at(highs, knot_ticks, route.positions)
    for call in sortie.calls:
        lows[(edges[:-1] >= call.start) & (edges[1:] <= call.end)] = np.nan

    padding = (0, -len(lows) % ticks)
    rows = [np.pad(ends, padding, constant_values=np.nan).reshape(-1, ticks) for ends in (lows, highs)]
    return [Trace(*row).later(first) for row in zip(*rows, strict=True)]


class Traffic:
    """The traces of the sorties placed so far."""

    def __init__(self, problem: Problem) -> None:
        limits = problem.vehicles
        self._track = problem.track
        self._spacing = limits.least_spacing
        self._conflicts = self._track.conflicts(limits.ground_clearance, limits.spacing)
        self._placed: list[Trace] = []
        self._extents = np.zeros((0, 2))

    def add(self, new: list[Trace]) -> None:
        self._placed += new
        self._extents = np.vstack([self._extents, *(trace.extent for trace in new)])

    def admits(self, new: list[Trace]) -> bool:
        return not any(self._too_near(one, other) for one in new for other in self._within_reach(one))

    def _within_reach(self, trace: Trace) -> list[Trace]:
        """The placed traces that it could meet at some time or other."""
        if self._conflicts:
            return self._placed
        low, high = trace.extent
        lows, highs = self._extents.T
        apart = self._track.distance((lows + highs) / 2, (low + high) / 2)
        room = apart - (highs - lows) / 2 - (high - low) / 2
        return [self._placed[index] for index in np.flatnonzero(room < self._spacing)]

    def apart(self, new: list[Trace]) -> bool:
        """Whether these keep clear of each other."""
        return not any(self._too_near(one, other) for index, one in enumerate(new) for other in new[:index])

    def _too_near(self, one: Trace, other: Trace) -> bool:
        both = np.flatnonzero(np.isfinite(one.lows + other.lows))
        middles = [(trace.lows[both] + trace.highs[both]) / 2 for trace in (one, other)]
        radii = [(trace.highs[both] - trace.lows[both]) / 2 for trace in (one, other)]
        room = self._track.distance(*middles) - radii[0] - radii[1]
        if (room < self._spacing).any():
            return True

        def within(vehicle: int, stretch: tuple[float, float]) -> np.ndarray:
            low, high = stretch
            return (
                self._track.distance(middles[vehicle], (low + high) / 2) <= radii[vehicle] + (high - low) / 2
            )

        return any(
            (within(a, conflict.first) & within(b, conflict.second) & (room <= conflict.apart[1])).any()
            for conflict in self._conflicts
            for a, b in ((0, 1), (1, 0))
        )
