"""Solves one piece of track for the vehicles in it, and finds a place for those left over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model import Route, Scenario, Track
from ...model.tolerance import RELATIVE
from ...traffic.conflicts import Conflicts, Separation
from ...verifier.visits import extent
from ..assignments import IDLE, RouteAssignment, Span, gaps_of, with_limits
from ..vehicle_state import VehicleState
from .pieces import Block, Piece, closures_round
from .team import Effort, Proposal, propose

_WELL_CLEAR = 1.5
"""A vehicle is parked this many times the least distance from the end of a route, if there is room."""
_JUST_CLEAR = 1.01
"""And otherwise on a grid this much wider than that distance."""


class Cover(NamedTuple):
    assignment: RouteAssignment
    proposal: Proposal


def proposal_for(scenario: Scenario, piece: Piece, effort: Effort) -> Proposal:
    """Routes for the piece's sensors, at their positions on the whole track."""
    if not len(piece.sensors):
        return Proposal(IDLE, (), 0.0, among=tuple(piece.vehicles))
    if piece.span is not None:
        effort = replace(effort, known=None)
    site = piece.as_scenario(scenario)
    proposal = _in_place(propose(site, piece.vehicles, effort), piece)
    overhang = float(piece.beyond(scenario.sensors.positions[piece.sensors]).max())
    if not overhang:
        return proposal
    true_loads = gaps_of(scenario, proposal.routes) / scenario.allowed_gaps
    if true_loads[piece.sensors].max() <= proposal.load * (1 + RELATIVE):
        return proposal
    # A stop within this radius of the piece's end is within the whole radius of every sensor beyond it.
    radius = max(scenario.vehicles.charge_radius - overhang, 0.0)
    return _in_place(propose(with_limits(site, charge_radius=radius), piece.vehicles, effort), piece)


def _in_place(proposal: Proposal, piece: Piece) -> Proposal:
    return replace(proposal, routes=tuple(route.moved(piece.start) for route in proposal.routes))


def cover(scenario: Scenario, piece: Piece, effort: Effort, room: Separation) -> Cover:
    proposal = proposal_for(scenario, piece, effort)
    routes = proposal.routes
    if proposal.names is not None:
        return Cover(RouteAssignment(proposal.method, routes, proposal.names, True, piece.barrier), proposal)
    if scenario.vehicles.least_spacing:
        routes += _parking(scenario, piece, proposal, room)
    names = _drivers(scenario.track, routes, proposal.among)
    return Cover(RouteAssignment(proposal.method, routes, names, False, piece.barrier), proposal)


def _parking(scenario: Scenario, piece: Piece, proposal: Proposal, room: Separation) -> tuple[Route, ...]:
    """Places for the vehicles on the track that the routes do not need: out of the way, and near to them."""
    in_the_way = [vehicle.rest for vehicle in piece.vehicles if vehicle.busy]
    wanted = len(in_the_way) - proposal.count
    if wanted <= 0 or any(route.circles for route in proposal.routes):
        return ()
    low, high = piece.span or (0.0, piece.track.length)
    spans = [extent(route) for route in proposal.routes]
    closed = [closure for span in spans for closure in closures_round(scenario, Block(span), room)]
    least = max(Conflicts.of(scenario).least.plus(room))

    apart = _WELL_CLEAR * least
    where_they_stand = np.clip(in_the_way, low, high).tolist()
    beside_routes = [place for start, end in spans for place in (start - apart, end + apart)]
    anywhere = np.arange(low, high, _JUST_CLEAR * least).tolist()
    parked = []
    for place in [*where_they_stand, *beside_routes, *anywhere]:
        is_clear = all(distance_to(piece.track, (each.low, each.high), [place]) >= 0 for each in closed)
        if is_clear and low <= place <= high:
            parked.append(Route.parked(place))
            closed += closures_round(scenario, Block((place, place)), room)
        if len(parked) == wanted:
            break
    return tuple(parked)


def distance_to(track: Track, span: Span, places: Sequence[float]) -> float:
    """From a finite `span` to the nearest of `places`; negative where one lies inside it."""
    low, high = span
    return float(track.distance(places, (low + high) / 2).min()) - (high - low) / 2


def _drivers(track: Track, routes: Sequence[Route], vehicles: Sequence[VehicleState]) -> tuple[str, ...]:
    """A vehicle for each phase: busy ones first, and then the nearest."""
    slots = np.concatenate([np.empty(0), *(route.position(route.phases) for route in routes)])
    if len(slots) == len(vehicles):
        return tuple(vehicle.name for vehicle in vehicles)
    from scipy.optimize import linear_sum_assignment  # Slow to import, and few replans need it.

    distances = track.distance(slots[:, None], [vehicle.rest for vehicle in vehicles])
    more_than_any_sum = len(slots) * track.length
    calling_in = np.array([0.0 if vehicle.busy else more_than_any_sum for vehicle in vehicles])
    _, chosen = linear_sum_assignment(distances + calling_in)
    return tuple(vehicles[index].name for index in chosen)
