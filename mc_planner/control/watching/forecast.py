"""When routes will next visit each sensor."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...kinematics.visits import route_visits
from ...model import Route, Scenario
from ...model.arrays import Floats, Ints

VISIT_ROUNDING = 1e-6
"""Seconds by which a clock may miss a visit that it is really at."""


class Forecast:
    """Every visit of one period, for each vehicle. Vehicles are in the order of the routes' phases."""

    def __init__(self, scenario: Scenario, routes: Iterable[Route], *, afresh: bool = False) -> None:
        """With `afresh`, vehicles have only just come to their routes: a stop too far gone is no visit."""
        sensors, vehicles, starts, stays, periods = _table(scenario, routes).T
        self._sensor_of = sensors.astype(np.int64)
        self._vehicles = vehicles.astype(np.int64)
        self._starts = starts.copy()
        self._stays = stays.copy()
        self._periods = periods.copy()
        self.sensors: Ints
        """The sensors that some route visits."""
        self.sensors, self._firsts = np.unique(self._sensor_of, return_index=True)

        self._open_for = self._stays
        """For how long after its start each visit can still be made."""
        if afresh:
            self._open_for = np.maximum(self._stays - scenario.charge_times[self._sensor_of], 0.0)
            never_leaves = self._stays >= self._periods
            self._open_for[never_leaves] = self._periods[never_leaves]

    def waits(self, clocks: Floats, holds: Floats) -> Floats:
        """Seconds until each of `sensors` is visited.

        Each vehicle is at plan time `clocks` on its route, and goes on from there after `holds` seconds.
        """
        if not len(self.sensors):
            return np.empty(0)
        waits = np.maximum(self._until_start(clocks), 0.0) + holds[self._vehicles]
        return np.minimum.reduceat(waits, self._firsts)

    def worst_gaps(self, clock: float, holds: Floats, ages: Floats) -> Floats:
        """For each of `sensors`, the longest gap that opens before all vehicles are on their routes.

        The routes are at plan time `clock`, and each vehicle meets its own `holds` seconds from now.
        """
        # Each visit of the table is taken twice: the next time that it is made, and a period later.
        next_starts = self._until_start(clock + holds) + holds[self._vehicles]
        starts = np.append(next_starts, next_starts + self._periods)
        ends = starts + np.tile(self._stays, 2)
        firsts = 2 * self._firsts

        in_order = np.lexsort((starts, np.tile(self._sensor_of, 2)))
        gap_starts = np.roll(ends[in_order], 1)
        gap_starts[firsts] = -ages[self.sensors]
        gap_ends = np.maximum(starts[in_order], 0.0)
        gaps = np.where(gap_starts <= holds.max(), gap_ends - gap_starts, 0.0)
        return np.maximum.reduceat(gaps, firsts)

    def _until_start(self, clocks: Floats) -> Floats:
        """Seconds until each visit of the table begins; negative for one that is under way."""
        since_start = (clocks[self._vehicles] - self._starts + VISIT_ROUNDING) % self._periods
        under_way = since_start <= self._open_for + 2 * VISIT_ROUNDING
        return np.where(under_way, 0.0, self._periods) - since_start


def _table(scenario: Scenario, routes: Iterable[Route]) -> Floats:
    """A row for each visit, by sensor: sensor, vehicle, start in plan time, length, and route period."""
    blocks = [np.empty((0, 5))]
    vehicle = 0
    for route in routes:
        sensors, starts, ends = route_visits(scenario, route)
        for phase in route.phases:
            columns = np.broadcast_arrays(sensors, vehicle, starts - phase, ends - starts, route.period)
            blocks.append(np.column_stack(columns))
            vehicle += 1
    table = np.concatenate(blocks)
    sensor_of_row = table[:, 0]
    return table[np.argsort(sensor_of_row, kind="stable")]
