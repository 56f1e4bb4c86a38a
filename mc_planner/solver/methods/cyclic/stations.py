"""Where vehicles may halt, and the travel times between those places."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from ....model import Dock, Route
from ....model.arrays import Floats, Ints
from ....traffic.cyclic import SingleLane
from ...lateness import Deadlines
from ...problem import Problem

Seconds = TypeVar("Seconds", float, Floats)
_ENERGY_IN_HAND = 1e-6
"""The share of a battery that is left for rounding."""
_LEAST_STAY = 1.0
"""Seconds. Even a vehicle that has used nothing stays in its slot for some time."""


class Stations:
    """The problem's stops, and after them the docks. Each array has an entry for every station.

    The search knows the site only through this. Travel times are worked out when they are asked for, so
    memory is linear.
    """

    def __init__(self, problem: Problem, docks: Sequence[Dock]) -> None:
        self.problem = problem
        self.docks = docks
        self.battery = problem.vehicles.battery
        self.usable = self.battery.usable * (1 - _ENERGY_IN_HAND) if self.battery else math.inf
        self.stop_count = len(problem)
        self.positions = np.append(problem.positions, [dock.position for dock in docks])
        self.is_dock = np.arange(len(self)) >= self.stop_count
        self.manoeuvres = np.append(np.zeros(len(problem)), [dock.manoeuvre for dock in docks])
        self.powers = np.append(np.zeros(len(problem)), [dock.power for dock in docks])
        self.slots = np.append(np.zeros(len(problem), np.int64), [dock.slots for dock in docks]).astype(int)
        self.least_stands = np.append(problem.charge_times, 2 * self.manoeuvres[self.is_dock] + _LEAST_STAY)
        self.deadlines = Deadlines.of(problem)
        self.gaps = self.deadlines.gaps

        self._places = problem.motion.places(self.positions)
        _, self.clock, self._launched, self._leaves, self._braking, self._arrives = np.transpose(self._places)
        self.lap_time = float(problem.motion.clock(np.array([problem.length]))[0]) if problem.ring else 0.0
        self._drives: dict[tuple[int, int, int], Route] = {}

    def __len__(self) -> int:
        return len(self.positions)

    def dock(self, station: int) -> Dock:
        return self.docks[station - self.stop_count]

    @cached_property
    def lane(self) -> SingleLane | None:
        """None where vehicles may pass each other."""
        problem = self.problem
        return SingleLane(problem.scenario, problem.motion, self.positions) if problem.spacing else None

    def gate_time(self, dock: int) -> float:
        """From one vehicle's leaving a dock or coming to it, until the next may."""
        clearing = 2 * self.problem.spacing / self.problem.vehicles.max_speed
        return float(self.manoeuvres[dock]) + (self.lane.buffer + clearing if self.lane else 0.0)

    def ways(self, origins: Ints | int, targets: Ints) -> Floats:
        """The signed distances, the shorter way."""
        ahead = self.positions[targets] - self.positions[origins]
        return ahead - self.problem.track.whole_laps(ahead)

    def laps(self, origins: Ints | int, targets: Ints, ways: Floats) -> Floats:
        """How many laps on each drive ends."""
        return np.round((self.positions[origins] + ways - self.positions[targets]) / self.problem.length)

    def times(self, origins: Ints | int, targets: Ints, ways: Floats | None = None) -> Floats:
        """From rest to rest, over these signed distances or else the shorter way."""
        ways = self.ways(origins, targets) if ways is None else ways
        laps = abs(self.laps(origins, targets, ways))
        low = np.where(ways >= 0, origins, targets)
        high = origins + targets - low
        cruises = self._launched[low] <= self._braking[high] + laps * self.problem.length
        cruising = self._arrives[high] + laps * self.lap_time - self._leaves[low]
        return np.where(cruises, cruising, 2 * np.sqrt(abs(ways) / self.problem.motion.accel))

    def depths(self, home: int, stops: range) -> tuple[Ints, Floats]:
        """Stops whose numbers count on into other laps, and how long it takes to drive to each from `home`."""
        laps, own = np.divmod(np.arange(stops.start, stops.stop, stops.step), self.stop_count)
        return own, abs(self.clock[own] + laps * self.lap_time - self.clock[home])

    def energy(self, driving: Seconds, standing: Seconds) -> Seconds:
        """About how many joules so many seconds of each take."""
        battery = self.battery
        assert battery is not None
        at_top_speed = battery.idle_power + battery.drive_energy * self.problem.vehicles.max_speed
        return at_top_speed * driving + (battery.idle_power + battery.charge_power) * standing

    def drive_energy(self, origins: Ints | int, targets: Ints) -> Floats:
        """The joules that these drives take."""
        assert self.battery is not None
        metres = abs(self.ways(origins, targets))
        return self.battery.idle_power * self.times(origins, targets) + self.battery.drive_energy * metres

    def stand_energy(self, stations: Ints) -> Floats:
        """The joules that the briefest visit takes, with a turn; or the manoeuvres into a dock and out."""
        battery = self.battery
        assert battery is not None
        stands = np.maximum(self.least_stands[stations], self.problem.vehicles.turning_time)
        visits = (battery.idle_power + battery.charge_power) * stands
        return np.where(self.is_dock[stations], 2 * battery.idle_power * self.manoeuvres[stations], visits)

    def passing_times(
        self, origins: Ints, passed: Ints, ways: Floats, to_go: Floats, totals: Floats
    ) -> Floats:
        """When drives of `totals` seconds pass a station, with `ways` behind them and `to_go` ahead."""
        laps = self.laps(origins, passed, ways)
        clock = self.clock[passed] + laps * self.lap_time
        cruising = np.where(ways > 0, clock - self._leaves[origins], self._arrives[origins] - clock)
        positions = self.positions[origins] + ways
        has_launched = np.where(
            ways > 0, positions >= self._launched[origins], positions <= self._braking[origins]
        )
        speeding_up, braking = np.sqrt(2 * abs(np.array([ways, to_go])) / self.problem.motion.accel)
        times: Floats = np.where(has_launched, cruising, speeding_up)
        top_speed = self.problem.vehicles.max_speed
        brakes = (braking * self.problem.motion.accel < top_speed) & (braking < speeding_up)
        return np.where(brakes, np.maximum(totals - braking, times), times)

    def drive(self, origin: int, target: int, laps: int) -> Route:
        """The fastest drive to `target`, so many laps on."""
        key = origin, target, laps
        if key not in self._drives:
            motion = self.problem.motion
            end = self._places[target]
            if laps:
                [end] = motion.places([end.position + laps * self.problem.length])
            self._drives[key] = motion.route([self._places[origin], end], [0.0])
        return self._drives[key]
