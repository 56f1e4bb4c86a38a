"""Which vehicle takes which slot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...model import Scenario, Track
from ...model.arrays import Floats, Ints
from ..assignments import RouteAssignment
from ..energy import battery_of, energy_per_metre
from ..vehicle_state import VehicleState
from .route_slots import NO_DOCK, Docked, RouteSlots

_SHORTFALL_WEIGHT = 1e3
"""Lacking a whole battery counts as much as driving the whole track so many times."""


class Pairing(NamedTuple):
    """An entry for each slot."""

    vehicles: Ints
    """The index of its vehicle."""
    rests: Floats
    """Where that vehicle sets off from, in the slot's own lap. That says which way round a ring it goes."""


def pairings(
    scenario: Scenario, assignment: RouteAssignment, team: Sequence[VehicleState], slots: RouteSlots
) -> Iterator[Pairing]:
    """The pairings worth trying, by where the slots are at their first time."""
    stands = np.array([vehicle.rest for vehicle in team])
    places = slots.positions[:, 0]
    if slots.docked is None or assignment.pinned:
        yield from _in_order(scenario, assignment, stands, places)
    elif scenario.vehicles.least_spacing:
        in_order = _in_order(scenario, assignment, stands, places)
        for pairing in (*in_order, *_docked_stay(scenario, assignment, team, places, slots.docked)):
            yield _fullest_furthest(scenario, team, pairing, places, slots.docked)
    else:
        yield _by_charge(scenario, assignment, team, places, slots.docked)


def pair(
    scenario: Scenario, assignment: RouteAssignment, stands: Floats, places: Floats, back: int = 0
) -> Pairing:
    """Vehicles keep the order in which they stand.

    On an open ring that leaves a choice of rotation: the one with the least travel on balance, or `back`
    slots behind it.
    """
    track = scenario.track
    as_given = np.arange(len(stands))
    if assignment.barrier is not None or not track.ring:
        cut = assignment.barrier or 0.0
        starts = track.ahead(cut, stands)
        goals = track.ahead(cut, places)
        order = as_given if assignment.pinned else np.argsort(starts)[_ranks(goals)]
        return Pairing(order, places - (goals - starts[order]))
    if not assignment.pinned:
        return _rotated(track, stands, places, back)
    if not scenario.vehicles.least_spacing:
        return Pairing(as_given, track.same_place_near(stands, places))

    goals = track.fold(places)
    first = stands[np.argmin(goals)]
    travels = goals - (first + track.ahead(first, stands))
    travels -= track.whole_laps(float(travels.mean()))
    return Pairing(as_given, places - travels)


def _rotated(track: Track, stands: Floats, places: Floats, back: int) -> Pairing:
    """Moving every vehicle back by one slot takes a lap off the sum of their travels."""
    starts = track.fold(stands)
    goals = track.fold(places)
    laps_in_all = round(float(goals.sum() - starts.sum()) / track.length)
    laps, ranks = np.divmod(_ranks(goals) + laps_in_all + back, len(stands))
    order = np.argsort(starts)[ranks]
    travels = goals - starts[order] - laps * track.length
    return Pairing(order, places - travels)


def _in_order(
    scenario: Scenario, assignment: RouteAssignment, stands: Floats, places: Floats
) -> Iterator[Pairing]:
    yield pair(scenario, assignment, stands, places)
    if scenario.track.ring and assignment.barrier is None and not assignment.pinned:
        # A slot that comes from behind is met sooner than one that runs ahead.
        yield pair(scenario, assignment, stands, places, back=1)


def _docked_stay(
    scenario: Scenario,
    assignment: RouteAssignment,
    team: Sequence[VehicleState],
    places: Floats,
    docked: Docked,
) -> Iterator[Pairing]:
    """Vehicles in a dock take its places. Spares take those that rest.

    The others keep their order.
    """
    vehicles = np.full(len(team), -1)
    for index, dock in enumerate(scenario.docks):
        in_dock = [number for number, vehicle in enumerate(team) if vehicle.dock == dock.id]
        slots = np.flatnonzero(docked.holds[:, 0] == index)
        slots = slots[np.argsort(docked.needed[slots, 0])][: len(in_dock)]
        vehicles[slots] = in_dock[: len(slots)]
    spares = [number for number, vehicle in enumerate(team) if vehicle.entering and not vehicle.dock]
    for slot in np.flatnonzero((vehicles < 0) & docked.inside.all(axis=1))[: len(spares)]:
        distances = scenario.track.distance([team[number].rest for number in spares], places[slot])
        vehicles[slot] = spares.pop(distances.argmin())
    rests = places.copy()
    for slot in np.flatnonzero(vehicles >= 0):
        rests[slot] = _rest_near(scenario.track, assignment, team[vehicles[slot]].rest, places[slot])
    open_slots = np.flatnonzero(vehicles < 0)
    if len(open_slots) == len(team):
        return
    if not len(open_slots):
        yield Pairing(vehicles, rests)
        return

    others = np.setdiff1d(np.arange(len(team)), vehicles)
    stands = np.array([team[number].rest for number in others])
    for part in _in_order(scenario, assignment, stands, places[open_slots]):
        whole = Pairing(vehicles.copy(), rests.copy())
        whole.vehicles[open_slots] = others[part.vehicles]
        whole.rests[open_slots] = part.rests
        yield whole


def _fullest_furthest(
    scenario: Scenario, team: Sequence[VehicleState], pairing: Pairing, places: Floats, docked: Docked
) -> Pairing:
    """Vehicles can leave a dock in any order, so the fullest takes the slot that asks for the most."""
    asked = docked.needed[:, 0] + abs(places - pairing.rests) * energy_per_metre(scenario)
    docks = dock_indices(scenario, team)[pairing.vehicles]
    vehicles = pairing.vehicles.copy()
    for index, dock in enumerate(scenario.docks):
        slots = np.flatnonzero(docks == index)
        charges = [team[each].charge - dock.power * team[each].docks_in for each in vehicles[slots]]
        vehicles[slots[np.argsort(asked[slots])]] = vehicles[slots[np.argsort(charges)]]
    return pairing._replace(vehicles=vehicles)


def _rest_near(track: Track, assignment: RouteAssignment, rest: float, place: float) -> float:
    """`rest`, in the lap from which the vehicle drives to `place` by the shortest open way."""
    if assignment.barrier is None:
        return track.same_place_near(rest, place)
    return place + track.ahead(assignment.barrier, rest) - track.ahead(assignment.barrier, place)


def _by_charge(
    scenario: Scenario,
    assignment: RouteAssignment,
    team: Sequence[VehicleState],
    places: Floats,
    docked: Docked,
) -> Pairing:
    """Where vehicles can pass: the least travel, among the pairings that leave them the least short."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and few replans need it.

    track = scenario.track
    stands = np.array([vehicle.rest for vehicle in team])
    if assignment.barrier is None:
        travels = places[:, None] - track.same_place_near(stands[None, :], places[:, None])
    else:
        travels = np.subtract.outer(
            track.ahead(assignment.barrier, places), track.ahead(assignment.barrier, stands)
        )
    charges = np.array([vehicle.charge for vehicle in team])
    on_arrival = charges - abs(travels) * energy_per_metre(scenario)
    short = np.maximum(docked.needed[:, :1] - on_arrival, 0.0) / battery_of(scenario).capacity

    changes_place = docked.holds[:, :1] != dock_indices(scenario, team)
    manoeuvre = max(dock.manoeuvre for dock in scenario.docks) * scenario.vehicles.max_speed
    distances = abs(travels) + changes_place * manoeuvre
    slots, vehicles = linear_sum_assignment(distances + _SHORTFALL_WEIGHT * track.length * short**2)
    return Pairing(vehicles, places - travels[slots, vehicles])


def dock_indices(scenario: Scenario, team: Sequence[VehicleState]) -> Ints:
    """For each vehicle, the index of the dock in which it holds a slot, or `NO_DOCK`."""
    indices = {dock.id: index for index, dock in enumerate(scenario.docks)}
    return np.array([indices.get(vehicle.dock, NO_DOCK) for vehicle in team])


def _ranks(values: Floats) -> Ints:
    return values.argsort().argsort()
