"""The track cut into a cell round each sensor, with the time that vehicles must linger in each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...model import Track
from ...model.arrays import Bools, Floats, Ints
from .relaxation import Relaxation

DOCK_CELL = -1
"""Stands for the sensor of a dock's own cell."""
_TIE_BREAK = 1e-6
"""Seconds added to each stop when sensors are weighed, so that of two with no stop the more urgent wins."""
_KNOWN: WeakKeyDictionary[Relaxation, Cells] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Cells:
    """Sensors of which no stop can charge two, and docks, in the order of the track.

    All places from which a sensor can be charged count as one point. A cell reaches half way to the next.
    """

    sensors: Ints
    """By their number in the problem, or `DOCK_CELL`."""
    hops: Floats
    """The driving time from each point to the next; infinite after the last of a line."""
    metres: Floats
    """The length of each hop."""
    stops: Floats
    gaps: Floats
    ramps: Floats
    """The time that setting off from a stop, or braking for one, loses within the cell."""
    escapes: Floats
    """The least time from a visit to the edge of the cell."""
    dock_power: Floats
    """The watts of the best dock that may lie in the cell; 0 where there is none."""

    @classmethod
    def of(cls, relaxation: Relaxation) -> Cells:
        """They are worked out once, for all the bounds that count time."""
        if relaxation not in _KNOWN:
            _KNOWN[relaxation] = cls._cut(relaxation)
        return _KNOWN[relaxation]

    @classmethod
    def _cut(cls, relaxation: Relaxation) -> Cells:
        track = relaxation.problem.track
        sensors, positions, dock_power = _with_docks(relaxation, _apart(relaxation))
        is_sensor = sensors != DOCK_CELL
        reach = np.where(is_sensor, relaxation.reach, relaxation.tolerance.distance)
        metres = np.maximum(track.gaps(positions) - reach - np.roll(reach, -1), 0.0)
        after, loss_after = _way_out(relaxation, positions + reach, metres / 2)
        before, loss_before = _way_out(relaxation, positions - reach, -np.roll(metres, 1) / 2)

        stops = np.where(is_sensor, relaxation.charge_times[sensors], 0.0)
        # A ramp begins so slowly that its first moments pass for standing.
        head_start = math.sqrt(2 * relaxation.tolerance.distance / relaxation.problem.vehicles.max_accel)
        ramps = np.maximum(np.minimum(loss_before, loss_after) - head_start, 0.0)
        # A vehicle may spend a gap in a dock, and then need not leave the cell.
        ramps[(stops <= head_start) | (dock_power > 0) | np.isinf(ramps)] = 0.0
        return cls(
            sensors=sensors,
            hops=after + np.roll(before, -1),
            metres=metres,
            stops=stops,
            gaps=np.where(is_sensor, relaxation.gaps[sensors], np.inf),
            ramps=ramps,
            escapes=np.minimum(before, after) + ramps,
            dock_power=dock_power,
        )

    def __len__(self) -> int:
        return len(self.sensors)

    @property
    def real(self) -> Ints:
        """The sensors alone."""
        return self.sensors[self.sensors != DOCK_CELL]

    @property
    def standing(self) -> Floats:
        """The share of all time in which a vehicle stands at each sensor."""
        return self._share(0.0)

    @property
    def lingering(self) -> Floats:
        """The share of all time that goes to each sensor's stops and ramps."""
        return self._share(self.ramps)

    @property
    def occupied(self) -> Floats:
        """The share of all time in which each cell holds a vehicle."""
        return self._share(self.escapes)

    def _share(self, each_side: Floats | float) -> Floats:
        covered = self.stops + np.minimum(2 * each_side, self.gaps)
        return np.where(self.sensors == DOCK_CELL, 0.0, covered) / (self.stops + self.gaps)


def _way_out(relaxation: Relaxation, starts: Floats, distances: Floats) -> tuple[Floats, Floats]:
    """The driving time over each signed distance, and what a start from rest adds. Both may be infinite."""
    leniency = 1 + relaxation.tolerance.share
    vehicles = relaxation.problem.vehicles
    no_way = np.isinf(distances)
    distances = np.where(no_way, 0.0, distances)
    at_starts = relaxation.driving_time(starts)
    driving = abs(relaxation.driving_time(starts + distances) - at_starts) / leniency
    loss = np.zeros(len(starts))
    if vehicles.max_accel < math.inf:
        ramp = np.minimum(abs(distances), vehicles.max_speed**2 / (2 * vehicles.max_accel))
        from_rest = np.sqrt(2 * ramp / vehicles.max_accel) / leniency
        at_speed = abs(relaxation.driving_time(starts + np.sign(distances) * ramp) - at_starts)
        loss = np.maximum(from_rest - at_speed, 0.0)
    return np.where(no_way, np.inf, driving), np.where(no_way, np.inf, loss)


def _apart(relaxation: Relaxation) -> Ints:
    """Sensors of which no two are within reach of one stop, chosen to need the most standing."""
    problem = relaxation.problem
    positions = problem.positions
    width = 2 * relaxation.reach
    near_next = problem.track.gaps(positions) <= width
    kept = ~(near_next | np.roll(near_next, 1))
    crowded = np.flatnonzero(~kept)
    stops = relaxation.charge_times[crowded] + _TIE_BREAK
    weights = stops / (stops + relaxation.gaps[crowded])
    kept[crowded] = _heaviest_apart(positions[crowded], weights, width)
    chosen = np.flatnonzero(kept)
    if len(chosen) > 1 and problem.track.gaps(positions[chosen])[-1] <= width:
        return chosen[:-1]  # It is near the first, across the start of a ring.
    return chosen


def _heaviest_apart(positions: Floats, weights: Floats, width: float) -> Bools:
    """The heaviest choice of positions that are over `width` apart, by weighted interval scheduling."""
    clear_before = np.searchsorted(positions, positions - width).tolist()
    heaviest = [0.0]
    for weight, before in zip(weights.tolist(), clear_before, strict=True):
        heaviest.append(max(heaviest[-1], heaviest[before] + weight))
    chosen = np.zeros(len(positions), dtype=bool)
    end = len(positions)
    while end:
        chosen[end - 1] = heaviest[end] > heaviest[end - 1]
        end = clear_before[end - 1] if chosen[end - 1] else end - 1
    return chosen


def _with_docks(relaxation: Relaxation, sensors: Ints) -> tuple[Ints, Floats, Floats]:
    """Each cell's sensor, position and dock power. A dock within reach of a point shares its cell."""
    scenario = relaxation.problem.scenario
    positions = relaxation.problem.positions[sensors]
    if scenario.vehicles.battery is None:
        return sensors, positions, np.zeros(len(sensors))
    anywhere = 0.0 if scenario.auto_docks is None else scenario.auto_docks.power
    power = np.full(len(sensors), anywhere, dtype=float)
    docks = scenario.track.fold(np.array([dock.position for dock in scenario.docks], dtype=float))
    powers = np.array([max(dock.power, anywhere) for dock in scenario.docks], dtype=float)
    beside, metres = neighbours(scenario.track, positions, docks)
    within = metres <= relaxation.reach + relaxation.tolerance.distance
    np.maximum.at(power, beside[within], np.broadcast_to(powers, within.shape)[within])
    alone = ~within.any(axis=0)
    sensors = np.append(sensors, np.full(alone.sum(), DOCK_CELL))
    positions = np.append(positions, docks[alone])
    order = np.argsort(positions, kind="stable")
    return sensors[order], positions[order], np.append(power, powers[alone])[order]


def neighbours(track: Track, marks: Floats, positions: Floats) -> tuple[Ints, Floats]:
    """Two rows each: which of the rising `marks` lie on either side of each position, and how far away."""
    beside = (np.searchsorted(marks, positions) - np.array([[1], [0]])) % len(marks)
    return beside, track.distance(marks[beside], positions)
