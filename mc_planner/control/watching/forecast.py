"""When routes will next visit each sensor."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...model import Route, Scenario
from ...model.arrays import Floats, Ints
from ...verifier.visits import visits


class Forecast:
    """Every visit of one period, for each vehicle. Vehicles are in the order of the routes' phases."""

    def __init__(self, scenario: Scenario, routes: Iterable[Route], *, afresh: bool = False) -> None:
        """With `afresh`, vehicles have only just come to their routes: a stop too far gone is no visit."""
        rows, vehicle = [np.empty((0, 5))], 0
        for route in routes:
            sensors, starts, ends = visits(scenario, route)
            for phase in route.phases:
                each = np.broadcast_arrays(sensors, vehicle, starts - phase, ends - starts, route.period)
                rows.append(np.column_stack(each))
                vehicle += 1
        table = np.concatenate(rows)
        table = table[np.argsort(table[:, 0], kind="stable")]
        self.sensors: Ints
        """The sensors that some route visits."""
        self.sensors, self._firsts = np.unique(table[:, 0].astype(np.int64), return_index=True)
        self._sensor_of, self._vehicles = table[:, :2].T.astype(np.int64)
        self._starts, self._stays, self._periods = np.ascontiguousarray(table[:, 2:].T)
        self._lengths = np.maximum(self._stays - afresh * scenario.vehicles.charge_time, 0.0)

    def waits(self, clocks: Floats, holds: Floats) -> Floats:
        """Seconds until each of `sensors` is visited.

        Each vehicle is at plan time `clocks` on its route, and goes on from there after `holds` seconds.
        """
        if not len(self.sensors):
            return np.empty(0)
        return np.minimum.reduceat(np.maximum(self._next(clocks), 0.0) + holds[self._vehicles], self._firsts)

    def worst_gaps(self, clock: float, holds: Floats, ages: Floats) -> Floats:
        """For each of `sensors`, the longest gap that opens before all vehicles are on their routes.

        The routes are at plan time `clock`, and each vehicle meets its own `holds` seconds from now.
        """
        starts = self._next(clock + holds) + holds[self._vehicles]
        starts = np.append(starts, starts + self._periods)
        sensors, stays = np.tile(self._sensor_of, 2), np.tile(self._stays, 2)
        order = np.lexsort((starts, sensors))
        before = np.roll((starts + stays)[order], 1)
        before[2 * self._firsts] = -ages[self.sensors]
        gaps = np.where(before <= holds.max(), np.maximum(starts[order], 0.0) - before, 0.0)
        return np.maximum.reduceat(gaps, 2 * self._firsts)

    def _next(self, clocks: Floats) -> Floats:
        """Seconds until each visit of the table begins; negative for one that is under way."""
        since = (clocks[self._vehicles] - self._starts + 1e-6) % self._periods
        return np.where(since <= self._lengths + 2e-6, 0.0, self._periods) - since
