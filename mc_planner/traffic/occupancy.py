"""Which parts of a path other vehicles take up at which times, and so when a vehicle may stand or drive.

Time passes in ticks. Within a tick each vehicle is taken to be everywhere that it gets to.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..model import Route
from ..model.arrays import Bools, Floats, Ints
from ..model.path import Path, Span
from .conflicts import Conflicts, Separation, Zones, on_path


class Sweeps(NamedTuple):
    """For each tick, the site positions between which one vehicle is; NaN while it is off the track."""

    lows: Floats
    highs: Floats

    @classmethod
    def through(cls, edges: Floats, at_edges: Floats, turn_times: Floats, turn_positions: Floats) -> Sweeps:
        """From its positions at the `edges` of the ticks, and wherever it may turn back between them."""
        lows = np.minimum(at_edges[:-1], at_edges[1:])
        highs = np.maximum(at_edges[:-1], at_edges[1:])
        ticks = np.searchsorted(edges[1:-1], turn_times)
        np.minimum.at(lows, ticks, turn_positions)
        np.maximum.at(highs, ticks, turn_positions)
        return cls(lows, highs)

    def zones(self, conflicts: Conflicts, apart: Separation) -> Zones:
        """What it keeps others out of. The owners of the zones are ticks."""
        ticks = np.flatnonzero(np.isfinite(self.lows))
        zones = conflicts.zones(self.lows[ticks], self.highs[ticks], *apart)
        return zones._replace(owners=ticks[zones.owners])


class Occupancy:
    """Others' conflict zones on one vehicle's path. Every answer has an entry for each tick."""

    def __init__(
        self,
        path: Path,
        within: Span,
        zones: Iterable[Zones],
        tick: float,
        ticks: int,
        *,
        repeats: bool = False,
    ) -> None:
        """The vehicle stays `within` these positions. If the ticks are one period, the traffic `repeats`."""
        self.tick = tick
        self.ticks = ticks
        self._repeats = repeats
        self._owners, self._lows, self._highs = on_path(path, Zones.of(zones), within)

    def free_at(self, position: float) -> Bools:
        """Whether the vehicle may stand at `position` throughout the tick."""
        return self._free_but(self._owners[(self._lows < position) & (position < self._highs)])

    def free_along(self, sweeps: Sweeps) -> Bools:
        """Whether the vehicle may be where `sweeps` has it."""
        owners = self._owners
        return self._free_but(
            owners[(self._lows < sweeps.highs[owners]) & (sweeps.lows[owners] < self._highs)]
        )

    def taken_ticks(self, spans: Sweeps) -> tuple[Ints, Ints]:
        """Every pair of an index into `spans` and a tick in which the vehicle may not be in that span."""
        inside = (self._lows < spans.highs[:, None]) & (spans.lows[:, None] < self._highs)
        indices, zones = np.nonzero(inside)
        return indices, self._owners[zones]

    def free_departures(self, leg: Route) -> Bools:
        """Whether the vehicle may set off on `leg`, a drive in one direction, as the tick begins."""
        low, high = sorted((leg.positions[0], leg.positions[-1]))
        crossed = (self._lows < high) & (low < self._highs)
        ends = np.clip([self._lows[crossed], self._highs[crossed]], low, high)
        passing = _passing_times(leg, ends) / self.tick
        owners = self._owners[crossed]
        firsts = owners + 1 - np.ceil(passing.max(axis=0, initial=0.0)).astype(np.int64)
        lasts = owners - np.floor(passing.min(axis=0, initial=np.inf)).astype(np.int64)
        return ~self._covered(firsts, lasts + 1)

    def _free_but(self, ticks: Ints) -> Bools:
        free = np.ones(self.ticks, dtype=bool)
        free[ticks % self.ticks] = False
        return free

    def _covered(self, starts: Ints, ends: Ints) -> Bools:
        """Whether each tick lies in one of the ranges from `starts` up to `ends`."""
        count = self.ticks
        if self._repeats:
            lengths = np.minimum(ends - starts, count)
            starts = starts % count
            ends = starts + lengths
        changes = np.bincount(np.maximum(starts, 0), minlength=2 * count)
        changes -= np.bincount(np.maximum(ends, 0), minlength=2 * count)
        first_period, second_period = np.cumsum(changes).reshape(2, count) > 0
        covered: Bools = first_period | second_period
        return covered


def _passing_times(leg: Route, positions: Floats) -> Floats:
    """When a drive in one direction passes each of `positions`."""
    driven = abs(leg.positions - leg.positions[0])
    to_go = abs(positions - leg.positions[0])
    knot = np.searchsorted(driven[1:-1], to_go, side="right")
    beyond = to_go - driven[knot]
    speed = abs(leg.speeds[knot])
    accel = leg.accels[knot] * np.sign(leg.advance)
    speed_sum = speed + np.sqrt(np.maximum(speed**2 + 2 * accel * beyond, 0.0))
    times: Floats = leg.times[knot] + 2 * beyond / np.where(speed_sum > 0, speed_sum, 1.0)
    return times
