"""How soon each vehicle could be at its slot with no traffic, and whether its battery allows it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kinematics.motion import Motion
from ...kinematics.timeline import ON_ROUTE
from ...model import Scenario
from ...model.arrays import Bools, Floats, Ints
from ...traffic.safe_intervals import ARRIVED_WITHIN, CRUISE_ALLOWANCE, SETTLING_TIME
from ..energy import GAUGE_STEP, battery_of
from ..vehicle_state import VehicleState
from .pairing import Pairing, dock_indices
from .route_slots import NO_DOCK, Docked, RouteSlots

_SPARE_TIME = 0.2
"""Seconds added to the estimate of a drive, which the scheduler times to the tick."""
_SPEED_LEEWAY = 0.2
"""A vehicle whose speed is within this share of `max_speed` of its slot's moves as the slot does."""
_MARKS = 200
"""Driving times are known at so many even positions, and at each change of the speed limit."""
_WAITS = np.linspace(0, 1, 96) ** 3
"""The shares of the longest wait at which a meeting is tried: close together at first."""
_CROSSINGS = 3
_EXTRA_WAIT = 10.0
"""The longest wait is so many drives across the site, and so many seconds."""


class Approach(NamedTuple):
    """How the vehicles of one pairing get to their slots. The arrays have an entry for each slot."""

    vehicles: Ints
    rests: Floats
    waits: Floats
    """The seconds until it is met."""
    travels: Floats
    possible: bool
    """Whether every slot is met at all, with a slot for each vehicle that is in a dock meanwhile."""
    shortfall: float = 0.0
    """The most by which a vehicle lacks the charge for its slot, as a share of its battery."""


class DrivingTimes:
    """How long it takes to get from one place to another at the speed limit."""

    def __init__(self, scenario: Scenario) -> None:
        self._track = scenario.track
        edges, _ = scenario.speed_limits
        self._marks = np.union1d(edges, np.linspace(0, self._track.length, _MARKS))
        self._clock = np.array([place.clock for place in Motion(scenario).places(self._marks)])
        self.whole_track = float(self._clock[-1] - self._clock[0])

    def between(self, starts: Floats, ends: Floats) -> Floats:
        return abs(self._clock_at(ends) - self._clock_at(starts))

    def _clock_at(self, positions: Floats) -> Floats:
        laps, within = self._track.split_laps(positions)
        return np.interp(within, self._marks, self._clock) + laps * self.whole_track


class Approaches:
    """For one team. Each vehicle meets its slot as soon as it can; one that is on it drives on."""

    def __init__(self, scenario: Scenario, times: DrivingTimes, team: Sequence[VehicleState]) -> None:
        self._scenario = scenario
        self._times = times
        limits = scenario.vehicles
        self._positions = np.array([vehicle.position for vehicle in team])
        self._velocities = np.array([vehicle.velocity for vehicle in team])
        self._facings = np.array([vehicle.facing for vehicle in team])
        self._ready = np.array([vehicle.ready for vehicle in team])
        self._slowness = np.array([limits.max_speed / vehicle.top_speed for vehicle in team])
        self._on_track = np.array([not vehicle.beside and not vehicle.dock for vehicle in team])
        self._charges = np.array([vehicle.charge for vehicle in team])
        self._docks = dock_indices(scenario, team)

        self.crossing = times.whole_track * float(self._slowness.max())
        """The time that the slowest takes to get across the site."""
        manoeuvre = max((dock.manoeuvre for dock in scenario.docks), default=0.0)
        delays = self._ready.max() + 2 * limits.turning_time + manoeuvre
        longest = _CROSSINGS * self.crossing + 2 * delays + _EXTRA_WAIT
        self.waits: Floats = np.union1d(_WAITS * longest, self._ready.max())
        """The seconds from now at which `RouteSlots` are to be given."""

    def of(self, pairing: Pairing, slots: RouteSlots) -> Approach:
        in_time = self._in_time(pairing, slots)
        firsts = in_time.argmax(axis=1)
        travels = slots.positions[np.arange(len(firsts)), firsts] - pairing.rests
        possible = bool(in_time.any(axis=1).all())
        approach = Approach(pairing.vehicles, pairing.rests, self.waits[firsts], travels, possible)
        if slots.docked is None:
            return approach
        return self._with_batteries(approach, firsts, slots.docked)

    def _in_time(self, pairing: Pairing, slots: RouteSlots) -> Bools:
        """For each slot, whether its vehicle can be where the slot is after each of `waits`."""
        limits = self._scenario.vehicles
        vehicles = pairing.vehicles
        rests = pairing.rests[:, None]
        travels = slots.positions - rests
        distances = abs(travels)
        must_move = distances > ARRIVED_WITHIN
        cruise = self._times.between(rests, slots.positions) * self._slowness[vehicles, None]
        ramps = np.minimum(2 * np.sqrt(distances / limits.max_accel), limits.max_speed / limits.max_accel)
        travel_time = np.where(
            must_move, CRUISE_ALLOWANCE * cruise + ramps + SETTLING_TIME + _SPARE_TIME, 0.0
        )
        needed = self._ready[vehicles, None] + travel_time

        if limits.turning_time:
            facing = self._facings[vehicles, None]
            arrives_facing = np.where(must_move, np.sign(travels), facing)
            turns = (arrives_facing != facing).astype(float) + (arrives_facing * slots.speeds < 0)
            needed += turns * limits.turning_time
        if slots.docked is not None:
            manoeuvres = np.array([dock.manoeuvre for dock in self._scenario.docks])
            needed += np.where(slots.docked.inside, manoeuvres[slots.docked.holds], 0.0)

        in_time = needed <= self.waits
        in_time[:, 0] = self._there_already(pairing, slots)
        if slots.docked is not None:
            holds, inside, _ = slots.docked
            in_time &= holds == NO_DOCK
            in_time |= inside & (needed <= self.waits)
            in_time |= (holds != NO_DOCK) & (holds == self._docks[vehicles, None]) & ~must_move
        return in_time

    def _there_already(self, pairing: Pairing, slots: RouteSlots) -> Bools:
        track = self._scenario.track
        limits = self._scenario.vehicles
        vehicles = pairing.vehicles
        places = slots.positions[:, 0]
        speeds = slots.speeds[:, 0]
        near = track.distance(places, self._positions[vehicles]) < ON_ROUTE
        same_lap = track.whole_laps(places - pairing.rests) == 0
        leeway = max(_SPEED_LEEWAY * limits.max_speed, math.sqrt(limits.max_accel * ON_ROUTE))
        moves_alike = abs(speeds - self._velocities[vehicles]) < leeway
        if not limits.reverse:
            moves_alike &= speeds * self._facings[vehicles] >= 0
        return near & same_lap & moves_alike & self._on_track[vehicles]

    def _with_batteries(self, approach: Approach, firsts: Ints, docked: Docked) -> Approach:
        battery = battery_of(self._scenario)
        docks = self._scenario.docks
        rows = np.arange(len(firsts))
        own_docks = self._docks[approach.vehicles]
        stays_in = (own_docks != NO_DOCK) & (docked.holds[rows, firsts] == own_docks)

        used = battery.idle_power * approach.waits + battery.drive_energy * abs(approach.travels)
        gained = np.array([dock.power for dock in docks])[own_docks] * approach.waits
        charges = self._charges[approach.vehicles] + np.where(stays_in, gained, -used)
        lacking = (docked.needed[rows, firsts] - charges) / battery.capacity - GAUGE_STEP

        before_meeting = np.arange(len(self.waits)) < firsts[:, None]
        holds = np.where(before_meeting, np.where(stays_in, own_docks, NO_DOCK)[:, None], docked.holds)
        has_slots = all((holds == index).sum(axis=0).max() <= dock.slots for index, dock in enumerate(docks))
        return approach._replace(possible=approach.possible and has_slots, shortfall=max(lacking.max(), 0.0))
