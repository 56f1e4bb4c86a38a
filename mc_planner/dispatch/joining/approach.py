"""How soon each vehicle could be at its slot with no traffic, and whether its battery allows it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...kinematics.motion import Motion
from ...kinematics.timeline import ON_ROUTE
from ...model import Dock, Scenario
from ...model.arrays import Bools, Floats, Ints
from ...traffic.safe_intervals import ARRIVED_WITHIN, CRUISE_ALLOWANCE, SETTLING_TIME
from ..energy import GAUGE_STEP, REFRESHED, battery_of, charge_after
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
_ROUNDING = 1e-9
"""The share of a battery that may be lacking through rounding alone."""


class Approach(NamedTuple):
    """How the vehicles of one pairing get to their slots. The arrays have an entry for each slot."""

    vehicles: Ints
    rests: Floats
    waits: Floats
    """The seconds until it is met."""
    travels: Floats
    possible: bool
    """Whether every slot is met at all, with a slot for each vehicle that is in a dock meanwhile."""
    stays: Floats
    """The seconds until a vehicle in a dock has the charge to leave it."""
    lacks: Floats
    """The share of its battery by which the vehicle is too low for its slot; negative for charge to spare."""

    @property
    def shortfall(self) -> float:
        return float(self.lacks[self.lacks > _ROUNDING].sum())


class DrivingTimes:
    """How long it takes to get from one place to another at the speed limit."""

    def __init__(self, scenario: Scenario) -> None:
        self._track = scenario.track
        self._limits = scenario.vehicles
        edges, _ = scenario.speed_limits
        self._marks = np.union1d(edges, np.linspace(0, self._track.length, _MARKS))
        self._clock = np.array([place.clock for place in Motion(scenario).places(self._marks)])
        self.whole_track = float(self._clock[-1] - self._clock[0])

    def between(self, starts: Floats, ends: Floats, slowness: Floats | float) -> Floats:
        """From rest to rest, as a join drives, for vehicles that are so many times slower than stated."""
        limits = self._limits
        distances = abs(ends - starts)
        cruise = abs(self._clock_at(ends) - self._clock_at(starts)) * slowness
        ramps = np.minimum(2 * np.sqrt(distances / limits.max_accel), limits.max_speed / limits.max_accel)
        drives = CRUISE_ALLOWANCE * cruise + ramps + SETTLING_TIME + _SPARE_TIME
        return np.where(distances > ARRIVED_WITHIN, drives, 0.0)

    def _clock_at(self, positions: Floats) -> Floats:
        laps, within = self._track.split_laps(positions)
        return np.interp(within, self._marks, self._clock) + laps * self.whole_track


def sent_to_refill(
    scenario: Scenario, times: DrivingTimes, vehicle: VehicleState, dock: Dock, way: float
) -> VehicleState:
    """The vehicle as it will be once it has driven the signed distance `way`, and into `dock`."""
    limits = scenario.vehicles
    slowness = limits.max_speed / vehicle.top_speed
    driving = float(times.between(np.array(vehicle.rest), np.array(vehicle.rest + way), slowness))
    docks_in = vehicle.ready + limits.turning_time + driving + dock.manoeuvre
    charge = charge_after(battery_of(scenario), vehicle.charge, 0.0, docks_in, abs(way))
    return replace(
        vehicle,
        position=dock.position,
        rest=dock.position,
        ready=docks_in + dock.manoeuvre,
        entering=dock.manoeuvre,
        beside=False,
        dock=dock.id,
        charge=float(charge),
        docks_in=docks_in,
        to_dock=way,
    )


class Approaches:
    """For one team. Each vehicle meets its slot as soon as it can; one that is on it drives on.

    A vehicle in a dock stays there until it has the charge for its slot.
    """

    def __init__(
        self, scenario: Scenario, times: DrivingTimes, team: Sequence[VehicleState], period: float
    ) -> None:
        """`period` is the longest of the routes'."""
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
        self._docks_in = np.array([vehicle.docks_in for vehicle in team])
        self._to_docks = np.array([vehicle.to_dock for vehicle in team])
        self._has_run_low = np.array([vehicle.homing and vehicle.docks_in > 0 for vehicle in team])

        self.crossing = times.whole_track * float(self._slowness.max())
        """The time that the slowest takes to get across the site."""
        manoeuvre = max((dock.manoeuvre for dock in scenario.docks), default=0.0)
        delays = self._ready.max() + 2 * limits.turning_time + manoeuvre
        longest = _CROSSINGS * self.crossing + 2 * delays + _EXTRA_WAIT
        self.waits: Floats = np.union1d(_WAITS * longest, self._ready.max())
        """The seconds from now at which `RouteSlots` are to be given."""
        if limits.battery is not None and (self._docks != NO_DOCK).any():
            refilling = limits.battery.capacity / min(dock.power for dock in scenario.docks)
            later = np.linspace(0.0, delays + refilling + period, len(_WAITS))
            self.waits = np.unique([*self.waits, *later, *self._docks_in])

    def of(self, pairing: Pairing, slots: RouteSlots) -> Approach:
        drives = self._drives(pairing, slots)
        in_time = self._ready[pairing.vehicles, None] + drives <= self.waits
        in_time[:, 0] = self._there_already(pairing, slots)
        if slots.docked is not None:
            return self._with_batteries(pairing, slots, slots.docked, drives, in_time)
        return self._first_of(in_time, pairing, slots)

    def _first_of(self, meetings: Bools, pairing: Pairing, slots: RouteSlots) -> Approach:
        firsts = meetings.argmax(axis=1)
        travels = slots.positions[np.arange(len(firsts)), firsts] - pairing.rests
        possible = bool(meetings.any(axis=1).all())
        none = np.zeros(len(firsts))
        return Approach(pairing.vehicles, pairing.rests, self.waits[firsts], travels, possible, none, none)

    def _drives(self, pairing: Pairing, slots: RouteSlots) -> Floats:
        """For each slot, the seconds that its vehicle takes to where the slot is after each of `waits`."""
        limits = self._scenario.vehicles
        vehicles = pairing.vehicles
        rests = pairing.rests[:, None]
        drives = self._times.between(rests, slots.positions, self._slowness[vehicles, None])
        if limits.turning_time:
            facing = self._facings[vehicles, None]
            arrives_facing = np.where(drives > 0, np.sign(slots.positions - rests), facing)
            turns = (arrives_facing != facing).astype(float) + (arrives_facing * slots.speeds < 0)
            drives += turns * limits.turning_time
        if slots.docked is not None:
            manoeuvres = np.array([dock.manoeuvre for dock in self._scenario.docks])
            drives += np.where(slots.docked.inside, manoeuvres[slots.docked.holds], 0.0)
        return drives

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

    def _with_batteries(
        self, pairing: Pairing, slots: RouteSlots, docked: Docked, drives: Floats, in_time: Bools
    ) -> Approach:
        battery = battery_of(self._scenario)
        docks = self._scenario.docks
        waits = self.waits
        own_docks = self._docks[pairing.vehicles, None]
        docks_in = self._docks_in[pairing.vehicles, None]
        charges = self._charges[pairing.vehicles, None]
        in_a_dock = own_docks != NO_DOCK
        distances = abs(slots.positions - pairing.rests[:, None])

        stays_in = (
            in_a_dock & (docked.holds == own_docks) & (distances <= ARRIVED_WITHIN) & (waits >= docks_in)
        )
        in_time &= (docked.holds == NO_DOCK) | (docked.inside & (waits > 0))
        in_time |= stays_in
        lane_is_free = self._lane_is_free(pairing, slots)
        is_head_on = (distances > ARRIVED_WITHIN) & (waits - drives < lane_is_free)
        in_time &= ~np.logical_or.accumulate(is_head_on[:, ::-1], axis=1)[:, ::-1]

        # It has the most charge at a meeting if it leaves its dock at the last moment.
        powers = np.array([dock.power for dock in docks])[own_docks] * in_a_dock
        leaving = self._ready[pairing.vehicles, None] - docks_in + drives
        latest = np.where(stays_in, waits, np.maximum(waits - leaving, docks_in) * in_a_dock)
        most = charge_after(battery, charges, powers * (latest - docks_in), waits - latest, distances)
        # A join may be held up, so it keeps some charge in hand.
        wanted = docked.needed + np.where(stays_in | (waits == 0), 0.0, GAUGE_STEP * battery.capacity)
        refreshed = battery.capacity - (1 - REFRESHED) * battery.usable
        wanted = np.maximum(wanted, refreshed * self._has_run_low[pairing.vehicles, None])
        lacks = (wanted - most) / battery.capacity

        is_soonest = in_time & (in_time.cumsum(axis=1) == 1)
        is_open = is_soonest | stays_in | ~self._is_cut_off(pairing, slots, docked)
        affordable = in_time & in_a_dock & is_open & (lacks <= _ROUNDING)
        meetings = np.where(affordable.any(axis=1, keepdims=True), affordable, in_time)
        approach = self._first_of(meetings, pairing, slots)
        met = np.arange(len(meetings)), meetings.argmax(axis=1)

        # Each second less in the dock costs the dock's power, or once it is full only the idle power.
        to_spare = np.maximum(most - wanted, 0.0)
        unused = np.maximum(charges + powers * (latest - docks_in) - battery.capacity, 0.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            sooner = np.fmin(
                to_spare / battery.idle_power, (to_spare + unused) / (powers + battery.idle_power)
            )
        stays = np.where(stays_in, waits, np.fmax(latest - sooner, np.maximum(docks_in, lane_is_free)))[met]

        is_refilling = (waits >= docks_in) & (waits <= stays[:, None])
        holds = np.where(
            waits < approach.waits[:, None], np.where(is_refilling, own_docks, NO_DOCK), docked.holds
        )
        has_slots = all((holds == index).sum(axis=0).max() <= dock.slots for index, dock in enumerate(docks))
        on_the_way_in = np.where(docks_in > 0, battery.reserve - charges / battery.capacity, -np.inf)[:, 0]
        return approach._replace(
            possible=approach.possible and has_slots, stays=stays, lacks=np.maximum(lacks[met], on_the_way_in)
        )

    def _lane_is_free(self, pairing: Pairing, slots: RouteSlots) -> Floats:
        """For each slot, when the last vehicle that comes from its side is in its own vehicle's dock."""
        shares_its_dock = self._docks[pairing.vehicles, None] == self._docks
        arrivals = shares_its_dock * self._docks_in * (self._scenario.vehicles.least_spacing > 0)
        from_behind, from_ahead = (
            (arrivals * (self._to_docks * way > 0)).max(axis=1)[:, None] for way in (1, -1)
        )
        return np.where(slots.positions > pairing.rests[:, None], from_ahead, from_behind)

    def _is_cut_off(self, pairing: Pairing, slots: RouteSlots, docked: Docked) -> Bools:
        """For each slot, whether another is on the single lane between it and where its vehicle sets off."""
        if not self._scenario.vehicles.least_spacing:
            return np.zeros(slots.positions.shape, dtype=bool)
        travels = (slots.positions - pairing.rests[:, None])[:, None]
        others = self._scenario.track.fold(
            np.sign(travels) * (slots.positions - pairing.rests[:, None, None])
        )
        is_between: Bools = (others > 0) & (others < abs(travels) - ARRIVED_WITHIN) & ~docked.inside
        return np.any(is_between, axis=1)
