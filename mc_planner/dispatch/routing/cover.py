"""Solves one piece of track for the vehicles in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model import Dock, InputError, Route, Scenario
from ...model.arrays import Floats
from ...model.tolerance import RELATIVE
from ...verifier.visits import extent
from ..assignments import IDLE, RouteAssignment, with_limits
from ..energy import energy_to_dock
from .pieces import Piece
from .team import Effort, Proposal, loads_of, propose


def cover(scenario: Scenario, piece: Piece, effort: Effort) -> tuple[Piece, Proposal]:
    """The piece less the sensors that no battery can serve from its docks, and routes for the rest."""
    battery = scenario.vehicles.battery
    if battery is None or not len(piece.sensors):
        return piece, proposal_for(scenario, piece, effort)
    docks = piece.docks(scenario)
    stops = scenario.charge_times[piece.sensors] * (battery.idle_power + battery.charge_power)
    in_range = 2 * _ways_home(scenario, piece, docks) + stops <= battery.usable
    piece = replace(piece, sensors=piece.sensors[in_range])
    dropped = 1
    while True:
        try:
            return piece, proposal_for(scenario, piece, effort)
        except InputError:  # That range leaves out ramps and bends, and takes each dock to be in reach.
            nearest = [piece.nearest_dock(scenario, vehicle.rest) for vehicle in piece.vehicles]
            furthest_last = np.argsort(_ways_home(scenario, piece, list(filter(None, nearest))))
            piece = replace(piece, sensors=np.sort(piece.sensors[furthest_last[:-dropped]]))
            dropped *= 2


def _ways_home(scenario: Scenario, piece: Piece, docks: Sequence[Dock]) -> Floats:
    """The joules from each of the piece's sensors to the nearest of `docks`."""
    radius = scenario.vehicles.charge_radius
    positions = scenario.sensors.positions[piece.sensors].tolist()
    ways = [
        [
            energy_to_dock(scenario, dock, max(abs(piece.way(each, dock.position)) - radius, 0.0))
            for each in positions
        ]
        for dock in docks
    ]
    least: Floats = np.reshape(ways, (len(docks), len(positions))).min(axis=0, initial=np.inf)
    return least


def proposal_for(scenario: Scenario, piece: Piece, effort: Effort) -> Proposal:
    """Routes for all the piece's sensors, at their positions on the whole track."""
    if not len(piece.sensors):
        return Proposal(IDLE, (), np.empty(0), among=tuple(piece.vehicles))
    effort = replace(effort, known=tuple(_within(piece, plan) for plan in effort.known))
    site = piece.as_scenario(scenario)
    proposal = _in_place(propose(site, piece.vehicles, effort), piece)
    overhang = float(piece.beyond(scenario.sensors.positions[piece.sensors]).max())
    if not overhang:
        return proposal
    if loads_of(scenario, proposal.routes)[piece.sensors].max() <= proposal.load * (1 + RELATIVE):
        return proposal
    # A stop within this radius of the piece's end is within the whole radius of every sensor beyond it.
    radius = max(scenario.vehicles.charge_radius - overhang, 0.0)
    return _in_place(propose(with_limits(site, charge_radius=radius), piece.vehicles, effort), piece)


def _within(piece: Piece, plan: RouteAssignment) -> RouteAssignment:
    """The routes of `plan` that keep to the piece, with positions that count from its start."""
    if piece.span is None:
        return plan
    routes: list[Route] = []
    for route in plan.routes:
        low, high = extent(route)
        if not route.circles and piece.holds((low, high)):
            routes.append(route.moved(piece.place(low) - low - piece.start))
    return replace(plan, routes=tuple(routes))


def _in_place(proposal: Proposal, piece: Piece) -> Proposal:
    return replace(proposal, routes=tuple(route.moved(piece.start) for route in proposal.routes))
