"""Routes that call at docks by timetable, for what remains of the fleet, the track and the docks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model import Dock, InputError, Route, Scenario
from ...model.arrays import Ints
from ..assignments import Remainder, RouteAssignment
from ..energy import LOW, battery_of, energy_to_dock, resting_route
from ..vehicle_state import VehicleState
from .cover import proposal_for
from .pieces import Piece, cut
from .remaining import Replan
from .shifts import spare_of


def solve_with_docks(replan: Replan) -> Remainder | None:
    """Routes that last for ever, with a place for every vehicle; None if there are none."""
    scenario = replan.scenario
    result = Remainder(scenario)
    everything = np.arange(len(scenario.sensors))
    served = np.zeros(len(everything), dtype=bool)
    for piece in cut(scenario, replan.closures(), everything, replan.vehicles):
        if not piece.vehicles:
            continue
        piece = replace(piece, sensors=_in_range(scenario, piece))
        effort = (
            replan.effort if len(piece.sensors) == len(everything) else replace(replan.effort, known=None)
        )
        try:
            proposal = proposal_for(scenario, piece, effort)
        except InputError:  # The solver found no way to serve these sensors from these docks.
            return None

        routes = list(proposal.routes)
        left_over = len(piece.vehicles) - proposal.count
        resting = _resting_routes(scenario, piece, routes)[:left_over]
        outside = _can_stay_outside(scenario, piece)[: left_over - len(resting)]
        if len(resting) + len(outside) < left_over or not piece.docks(scenario):
            return None
        names = tuple(vehicle.name for vehicle in piece.vehicles if vehicle not in outside)
        if names:
            result.assignments.append(
                RouteAssignment(proposal.method, (*routes, *resting), names, False, piece.barrier)
            )
        result.missing += proposal.missing
        served[piece.sensors] = True

    in_the_way = {vehicle.name for vehicle in replan.vehicles if vehicle.busy}
    if not result.assignments or (scenario.vehicles.least_spacing and in_the_way - result.driving):
        return None
    result.unreachable = np.flatnonzero(~served).tolist()
    return result


def _in_range(scenario: Scenario, piece: Piece) -> Ints:
    """The piece's sensors, less those that a full battery could not serve from any of its docks."""
    battery = battery_of(scenario)
    positions = scenario.sensors.positions[piece.sensors]
    stop = scenario.charge_times[piece.sensors] * (battery.idle_power + battery.charge_power)
    in_range = np.zeros(len(positions), dtype=bool)
    for dock in piece.docks(scenario):
        distances = [abs(piece.way(dock.position, position)) for position in positions.tolist()]
        distances = np.maximum(np.array(distances) - scenario.vehicles.charge_radius, 0.0).tolist()
        one_way = np.array([energy_to_dock(scenario, dock, distance) for distance in distances])
        in_range |= 2 * one_way + stop <= battery.usable
    return piece.sensors[in_range]


def _resting_routes(scenario: Scenario, piece: Piece, routes: Sequence[Route]) -> list[Route]:
    """One for each vehicle, the idle ones first, in the nearest of the slots that `routes` never need."""
    free = [dock for dock in piece.docks(scenario) for _ in range(dock.slots - _slots_needed(dock, routes))]
    idle_first = sorted(piece.vehicles, key=lambda vehicle: (vehicle.busy, not vehicle.dock))
    resting = []
    for vehicle in idle_first[: len(free)]:
        distances = [abs(piece.way(vehicle.rest, dock.position)) for dock in free]
        resting.append(resting_route(free.pop(int(np.argmin(distances)))))
    return resting


def _slots_needed(dock: Dock, routes: Sequence[Route]) -> int:
    """The most vehicles in `dock` at once. Routes of different periods may all be there together."""
    holds: dict[float, list[tuple[float, float]]] = {}
    for route in routes:
        for stay in route.docked:
            if stay.dock != dock.id:
                continue
            # A stay over the end of the period comes in two parts, with no manoeuvre between them.
            start = stay.start - dock.manoeuvre if stay.start > 0 else 0.0
            end = stay.end + dock.manoeuvre if stay.end < route.period else stay.end
            holds.setdefault(route.period, []).extend((start - phase, end - start) for phase in route.phases)

    needed = 0
    for period, intervals in holds.items():
        starts, lengths = np.transpose(intervals)
        since_start = np.subtract.outer(starts, starts) % period
        needed += int((since_start < lengths).sum(axis=1).max())
    return needed


def _can_stay_outside(scenario: Scenario, piece: Piece) -> list[VehicleState]:
    """The vehicles that may be left with no route for now, the fullest first."""
    keeps_apart = scenario.vehicles.least_spacing > 0
    vehicles = [
        vehicle
        for vehicle in piece.vehicles
        if not vehicle.dock
        and not (keeps_apart and vehicle.busy)
        and spare_of(scenario, piece, vehicle) > 2 * LOW
    ]
    return sorted(vehicles, key=lambda vehicle: (vehicle.busy, -vehicle.charge))
