"""The true charge of a simulated vehicle's battery, and the docks that refill it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from ..kinematics.slots import Point, slot_points
from ..model import Battery, Dock, Scenario
from ..model.arrays import Bools, Floats
from ..model.tuning import Tuning

Numbers = TypeVar("Numbers", float, Floats)

STANDING = 0.02
"""The share of its top speed below which a vehicle stands, and so can feed a sensor or engage a dock."""
_SLOT_RADIUS = 0.5
"""Metres from the middle of a slot within which a vehicle reaches its contacts."""


class Pack:
    """One vehicle's battery."""

    def __init__(self, battery: Battery, share: float) -> None:
        self.battery = battery
        self.share = share
        """What is left of its capacity."""
        self.lowest = share
        self.thirst = 1.0
        """How many times the stated figures it uses."""

    @property
    def flat(self) -> bool:
        return self.share <= 0

    def use(self, seconds: float, metres: Numbers, seconds_at_sensors: Numbers) -> Numbers:
        """The share of its capacity that so much work takes, away from a dock."""
        battery = self.battery
        idling = battery.idle_power * seconds
        driving = battery.drive_energy * metres
        feeding = battery.charge_power * seconds_at_sensors
        return self.thirst * (idling + driving + feeding) / battery.capacity

    def set(self, share: float) -> None:
        self.share = min(max(share, 0.0), 1.0)
        self.lowest = min(self.lowest, self.share)


class Docks:
    """Which vehicle is in which dock, and the power that it gets there."""

    def __init__(self, scenario: Scenario, docks: Iterable[Dock], tuning: Tuning) -> None:
        self._docks = {dock.id: dock for dock in docks}
        self._slots = {dock.id: slot_points(scenario, dock, tuning) for dock in self._docks.values()}
        self.engaged: dict[str, str] = {}
        """The dock of each vehicle that is in one."""
        self.dead: set[str] = set()

    @property
    def ids(self) -> list[str]:
        return list(self._docks)

    def update(self, name: str, wanted: str, place: Point, *, standing: bool) -> bool:
        """Engage or release a vehicle that signals for the dock `wanted`. Say whether it has just engaged."""
        dock = self._docks.get(wanted)
        if dock is None or not standing or not self._is_in_a_slot(wanted, place):
            self.engaged.pop(name, None)
            return False
        if self.engaged.get(name) == wanted:
            return False
        self.engaged.pop(name, None)
        if list(self.engaged.values()).count(wanted) >= dock.slots:
            return False
        self.engaged[name] = wanted
        return True

    def _is_in_a_slot(self, dock: str, place: Point) -> bool:
        return any(math.dist(place, slot) <= _SLOT_RADIUS for slot in self._slots[dock])

    def power(self, name: str) -> float:
        """The watts that a vehicle gains; 0 outside a dock, and in a dead one."""
        dock = self.engaged.get(name)
        return 0.0 if dock is None or dock in self.dead else self._docks[dock].power


def near_any(scenario: Scenario, sorted_places: Floats, positions: Floats | float, within: float) -> Bools:
    """Whether each of the `positions` is so near, along the track, to one of the `sorted_places`."""
    track = scenario.track
    if not len(sorted_places):
        return np.zeros(np.shape(positions), dtype=bool)
    after = np.searchsorted(sorted_places, track.wrap(positions))
    to_next = track.distance(positions, sorted_places[after % len(sorted_places)])
    to_last = track.distance(positions, sorted_places[after - 1])
    near: Bools = np.minimum(to_next, to_last) <= within
    return near


def at_a_sensor(scenario: Scenario, positions: Floats | float) -> Bools:
    """Whether a vehicle that stands at each of the `positions` feeds a sensor."""
    limits = scenario.vehicles
    _, places = scenario.sensors.along_track
    return near_any(scenario, places, positions, limits.charge_radius + limits.reach)
