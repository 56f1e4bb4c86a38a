"""Work in shifts, while the vehicles are too low for any timetable with docks, or there is none.

The fullest drive routes that call at no dock, and the lowest rest. Each change of shift is a replan.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...model import Dock, Route, Scenario
from ..assignments import IDLE, Remainder, RouteAssignment, with_limits
from ..energy import LOW, consuming, energy_to_dock, resting_route, spare_share
from ..vehicle_state import VehicleState
from .pieces import Block, Piece, cut
from .remaining import Replan
from .team import fleet_size

RESTED = 0.2
"""A vehicle leaves its dock for work only with this share of its battery to spare."""
_KEEPS_ITS_SLOT = 0.1
"""It gives up its slot only to one that has this share less to spare, or half as much charge."""


@dataclass
class _Shift:
    """Who does what. A vehicle in none of these stands where it is, and waits for a slot."""

    working: list[VehicleState] = field(default_factory=list)
    resting: dict[str, RouteAssignment] = field(default_factory=dict)


def solve_in_shifts(replan: Replan) -> Remainder:
    scenario = replan.scenario
    keeps_apart = scenario.vehicles.least_spacing > 0
    shift = _Shift()
    everything = np.arange(len(scenario.sensors))
    for piece in cut(scenario, replan.closures(), everything, replan.vehicles):
        if piece.vehicles:
            _share_out(replan, piece, shift)

    placed = {*shift.resting, *(vehicle.name for vehicle in shift.working)}
    waiting = [vehicle for vehicle in replan.vehicles if vehicle.name not in placed]
    stranded = {each.name: (each.rest, each.rest) for each in waiting if each.busy and keeps_apart}
    result = replace(
        replan,
        scenario=_without_battery(scenario),
        vehicles=shift.working,
        blocks=[*replan.blocks, *map(Block, stranded.values())],
        effort=replace(replan.effort, known=None),
    ).solve()

    for vehicle in shift.working:
        if vehicle.dock and not keeps_apart and vehicle.name not in result.driving:  # Its slot is another's.
            result.assignments.append(
                RouteAssignment(IDLE, (Route.parked(vehicle.rest),), (vehicle.name,), True)
            )
    result.assignments += shift.resting.values()
    result.stranded.update(stranded)
    # No route of a shift lasts for ever. The verifier is to judge all but that.
    result.scenario = consuming(scenario, 0.0)
    return result


def spare_of(scenario: Scenario, piece: Piece, vehicle: VehicleState) -> float:
    """The share of its battery that a vehicle can use before it must go home."""
    ways_home = [_way_home(scenario, piece, vehicle, dock) for dock in piece.docks(scenario)]
    return spare_share(scenario, vehicle.charge, min(ways_home, default=0.0))


def _way_home(scenario: Scenario, piece: Piece, vehicle: VehicleState, dock: Dock) -> float:
    if vehicle.dock == dock.id:
        return 0.0
    return energy_to_dock(scenario, dock, abs(piece.way(vehicle.rest, dock.position)))


def _without_battery(scenario: Scenario) -> Scenario:
    return replace(with_limits(scenario, battery=None), docks=())


def _share_out(replan: Replan, piece: Piece, shift: _Shift) -> None:
    """Add the vehicles of one piece to `shift`."""
    scenario = replan.scenario
    spare = {vehicle.name: spare_of(scenario, piece, vehicle) for vehicle in piece.vehicles}

    def is_fit(vehicle: VehicleState) -> bool:
        return not vehicle.homing and spare[vehicle.name] > (RESTED if vehicle.dock else 2 * LOW)

    def fitness(vehicle: VehicleState) -> float:
        if scenario.vehicles.least_spacing and not vehicle.dock:  # Those nearest to a dock can get to it.
            ways = [abs(piece.way(vehicle.rest, dock.position)) for dock in piece.docks(scenario)]
            return 1.0 + RESTED + min(ways, default=spare[vehicle.name])
        return spare[vehicle.name] + (0.0 if vehicle.dock else RESTED)

    def claim_to_a_slot(vehicle: VehicleState) -> float:
        half_its_charge = (spare[vehicle.name] - spare_share(scenario, 0.0, 0.0)) / 2
        bonus = min(_KEEPS_ITS_SLOT, half_its_charge) if vehicle.dock else 0.0
        return bonus - spare[vehicle.name]

    wanted = fleet_size(piece.as_scenario(_without_battery(scenario))) if len(piece.sensors) else 0
    on_duty = sorted(filter(is_fit, piece.vehicles), key=fitness, reverse=True)[:wanted]
    off_duty = [vehicle for vehicle in piece.vehicles if vehicle not in on_duty]
    homes = _homes(scenario, piece, sorted(off_duty, key=claim_to_a_slot, reverse=True))

    for vehicle in piece.vehicles:
        if vehicle in homes:
            routes = (resting_route(homes[vehicle]),)
            shift.resting[vehicle.name] = RouteAssignment(IDLE, routes, (vehicle.name,), True, piece.barrier)
        elif is_fit(vehicle) or _is_turned_out(vehicle, homes):
            shift.working.append(replace(vehicle, busy=vehicle.busy or bool(vehicle.dock)))


def _is_turned_out(vehicle: VehicleState, homes: dict[VehicleState, Dock]) -> bool:
    """Whether a vehicle's dock has been given to others."""
    slots_given = [dock for dock in homes.values() if dock.id == vehicle.dock]
    return bool(slots_given) and len(slots_given) >= slots_given[0].slots


def _homes(scenario: Scenario, piece: Piece, vehicles: list[VehicleState]) -> dict[VehicleState, Dock]:
    """For each vehicle in turn, the nearest dock that has a slot left, if it can get there."""
    free = {dock: dock.slots for dock in piece.docks(scenario)}
    homes = {}
    for vehicle in vehicles:
        ways = {dock: _way_home(scenario, piece, vehicle, dock) for dock in free if free[dock]}
        nearest = min(ways, key=ways.__getitem__, default=None)
        if nearest is not None and ways[nearest] <= vehicle.charge:
            homes[vehicle] = nearest
            free[nearest] -= 1
    return homes
