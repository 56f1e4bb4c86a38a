"""Where vehicles may halt, and the travel times between those places."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ...kinematics.motion import Motion
from ...model import Dock, Route, Scenario
from ...model.arrays import Bools, Floats, Ints
from .lanes import SingleLane

Seconds = TypeVar("Seconds", float, Floats)
LEAST_STAY = 1.0
"""Seconds. Even a vehicle that has used nothing stays in its slot for some time."""
_ENERGY_IN_HAND = 1e-6
"""The share of a battery that is left for rounding."""


class Stops(NamedTuple):
    """Where sensors are charged, in order along the track."""

    positions: Floats
    charge_times: Floats
    gaps: Floats
    """The longest that each is to have."""
    priorities: Floats
    """What its lateness counts for."""


class Stations:
    """The stops, and after them the docks. Each array has an entry for every station.

    Timetables know the site only through this. Travel times are worked out on demand, so memory is linear.
    """

    def __init__(self, scenario: Scenario, motion: Motion, stops: Stops, docks: Sequence[Dock]) -> None:
        self.scenario = scenario
        self.track = scenario.track
        self.vehicles = scenario.vehicles
        self.battery = self.vehicles.battery
        self.usable = self.battery.usable * (1 - _ENERGY_IN_HAND) if self.battery else math.inf
        self.stops = stops
        self.docks = docks
        self.stop_count = len(stops.positions)

        def of_docks(values: list[float]) -> Floats:
            return np.append(np.zeros(self.stop_count), values)

        self.positions = np.append(stops.positions, [dock.position for dock in docks])
        self.is_dock = np.arange(len(self)) >= self.stop_count
        self.manoeuvres = of_docks([dock.manoeuvre for dock in docks])
        self.powers = of_docks([dock.power for dock in docks])
        self.slots = of_docks([dock.slots for dock in docks]).astype(np.int64)
        self.least_stands = np.append(stops.charge_times, 2 * self.manoeuvres[self.is_dock] + LEAST_STAY)

        self._motion = motion
        self._places = motion.places(self.positions)
        _, self.clock, self._launched, self._leaves, self._braking, self._arrives = np.transpose(self._places)
        self.lap_time = float(motion.clock(np.array([self.track.length]))[0]) if self.track.ring else 0.0
        self._drives: dict[tuple[int, int, int], Route] = {}

    def __len__(self) -> int:
        return len(self.positions)

    def dock(self, station: int) -> Dock:
        return self.docks[station - self.stop_count]

    @cached_property
    def docks_in_order(self) -> Ints:
        """Their stations, along the track."""
        return self.stop_count + self.positions[self.is_dock].argsort(kind="stable")

    @cached_property
    def nearest_docks(self) -> Ints:
        """For each stop, the station of its nearest dock."""
        after = self.positions[self.docks_in_order].searchsorted(self.stops.positions)
        behind, ahead = self.docks_in_order.take([after - 1, after], mode="wrap")
        stops = np.arange(self.stop_count)
        return np.where(abs(self.ways(behind, stops)) <= abs(self.ways(ahead, stops)), behind, ahead)

    @cached_property
    def lane(self) -> SingleLane | None:
        """None where vehicles may pass each other."""
        return (
            SingleLane(self.scenario, self._motion, self.positions) if self.vehicles.least_spacing else None
        )

    def beside(self, dock: int, side: int, count: int) -> Ints:
        """Up to `count` stops on one side of a dock, 1 or -1, from the nearest that is clear of it."""
        ways = side * self.ways(dock, np.arange(self.stop_count))
        clear = np.flatnonzero(ways > self.vehicles.least_spacing)
        return clear[ways[clear].argsort()[:count]]

    @cached_property
    def has_sidings(self) -> Bools:
        """For each station, whether there is a stop on each side at which a vehicle may wait."""
        first, last = self.stops.positions[[0, -1]]
        spacing = self.vehicles.least_spacing
        is_inside: Bools = (first + spacing < self.positions) & (self.positions < last - spacing)
        return is_inside | self.track.ring

    def gate_time(self, dock: int) -> float:
        """From one vehicle's leaving a dock or coming to it, until the next may."""
        clearing = 2 * self.vehicles.least_spacing / self.vehicles.max_speed
        return float(self.manoeuvres[dock]) + (self.lane.buffer + clearing if self.lane else 0.0)

    def ways(self, origins: Ints | int, targets: Ints) -> Floats:
        """The signed distances, the shorter way."""
        ahead = self.positions[targets] - self.positions[origins]
        return ahead - self.track.whole_laps(ahead)

    def depths(self, home: int, stops: range) -> tuple[Ints, Floats]:
        """The stations of stops whose numbers count on round a ring, and the drive to each from `home`."""
        laps, own = np.divmod(np.arange(stops.start, stops.stop, stops.step), self.stop_count)
        return own, abs(self.clock[own] + laps * self.lap_time - self.clock[home])

    def laps(self, origins: Ints | int, targets: Ints, ways: Floats) -> Floats:
        """How many laps on each drive ends."""
        return np.round((self.positions[origins] + ways - self.positions[targets]) / self.track.length)

    def times(self, origins: Ints | int, targets: Ints, ways: Floats | None = None) -> Floats:
        """From rest to rest, over these signed distances or else the shorter way."""
        ways = self.ways(origins, targets) if ways is None else ways
        laps = abs(self.laps(origins, targets, ways))
        low = np.where(ways >= 0, origins, targets)
        high = origins + targets - low
        cruises = self._launched[low] <= self._braking[high] + laps * self.track.length
        cruising = self._arrives[high] + laps * self.lap_time - self._leaves[low]
        return np.where(cruises, cruising, 2 * np.sqrt(abs(ways) / self.vehicles.max_accel))

    def passing_times(
        self, origins: Ints, passed: Ints, targets: Ints, ways: Floats, whole: Floats
    ) -> Floats:
        """When drives over the signed distances `whole` pass a station, with `ways` behind them."""
        sign = np.sign(whole)
        clock = self.clock[passed] + self.laps(origins, passed, ways) * self.lap_time
        cruising = np.where(sign > 0, clock - self._leaves[origins], self._arrives[origins] - clock)
        speeding_up, braking = np.sqrt(2 * abs(np.array([ways, whole - ways])) / self.vehicles.max_accel)
        run_up = np.where(sign > 0, self._launched[origins], self._braking[origins]) - self.positions[origins]
        run_out = (
            np.where(sign > 0, self._braking[targets], self._launched[targets]) - self.positions[targets]
        )
        is_short = abs(run_up) + abs(run_out) > abs(whole)
        has_launched = abs(ways) > np.where(is_short, abs(whole) / 2, abs(run_up))
        brakes = has_launched & (is_short | (abs(whole - ways) < abs(run_out)))
        times = np.where(has_launched, cruising, speeding_up)
        return np.where(brakes, self.times(origins, targets, whole) - braking, times)

    def drive(self, origin: int, target: int, laps: int) -> Route:
        """The fastest drive to `target`, so many laps on."""
        key = origin, target, laps
        if key not in self._drives:
            end = self._places[target]
            if laps:
                [end] = self._motion.places([end.position + laps * self.track.length])
            self._drives[key] = self._motion.route([self._places[origin], end], [0.0])
        return self._drives[key]

    def drive_energy(self, origins: Ints | int, targets: Ints) -> Floats:
        """The joules that these drives take."""
        assert self.battery is not None
        metres = abs(self.ways(origins, targets))
        return self.battery.idle_power * self.times(origins, targets) + self.battery.drive_energy * metres

    def stand_energy(self, stations: Ints) -> Floats:
        """The joules that the briefest visit takes, with a turn; or the manoeuvres into a dock and out."""
        battery = self.battery
        assert battery is not None
        stands = np.maximum(self.least_stands[stations], self.vehicles.turning_time)
        visits = (battery.idle_power + battery.charge_power) * stands
        return np.where(self.is_dock[stations], 2 * battery.idle_power * self.manoeuvres[stations], visits)

    def energy(self, driving: Seconds, standing: Seconds) -> Seconds:
        """About how many joules so many seconds of each take."""
        battery = self.battery
        if battery is None:
            return 0.0 * driving
        at_top_speed = battery.idle_power + battery.drive_energy * self.vehicles.max_speed
        return at_top_speed * driving + (battery.idle_power + battery.charge_power) * standing

    def out_of_range(self) -> list[int]:
        """The stops that a full battery cannot serve from the nearest dock."""
        homes = self.nearest_docks
        each = np.arange(self.stop_count)
        used = 2 * self.drive_energy(homes, each) + self.stand_energy(each) + self.stand_energy(homes)
        return np.flatnonzero(used > self.usable).tolist()
