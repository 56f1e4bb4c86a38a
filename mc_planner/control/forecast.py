"""When routes will next visit each sensor."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..model import Route, Scenario
from ..model.arrays import Floats, Ints
from ..solver.visits import visits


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
        self._vehicles = table[:, 1].astype(np.int64)
        self._starts, self._lengths, self._periods = np.ascontiguousarray(table[:, 2:].T)
        if afresh:
            self._lengths = np.maximum(self._lengths - scenario.vehicles.charge_time, 0.0)

    def arrivals(self, sensors: Ints) -> Floats:
        """For each of some of `self.sensors`, the plan times of up to two of its visits."""
        firsts = self._firsts[np.searchsorted(self.sensors, sensors)]
        return self._starts[np.minimum(np.append(firsts, firsts + 1), len(self._starts) - 1)]

    def waits(self, clocks: Floats, holds: Floats) -> Floats:
        """Seconds until each of `sensors` is visited.

        Each vehicle is at plan time `clocks` on its route, and goes on from there after `holds` seconds.
        """
        if not len(self.sensors):
            return np.empty(0)
        since = (clocks[self._vehicles] - self._starts) % self._periods
        waits = np.where(since <= self._lengths, 0.0, self._periods - since) + holds[self._vehicles]
        return np.minimum.reduceat(waits, self._firsts)
