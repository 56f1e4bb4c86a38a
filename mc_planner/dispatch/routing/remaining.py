"""A plan for what remains of a fleet and of its track, which changes as little as it can."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model import Scenario
from ...model.arrays import Floats, Ints
from ...model.orders import Bay
from ...traffic.conflicts import Separation
from ..assignments import ABOUT_AS_LATE, Remainder, RouteAssignment, Span, gaps_of, names_of, routes_of
from ..joining.easing import LEAST_EASE
from ..vehicle_state import VehicleState
from .cover import cover, proposal_for
from .pieces import Block, Closure, Piece, closures_round, cut, distance_to
from .spares import Roster, Spares
from .team import Effort, fleet_size

_ROUNDING = 1e-6
"""The share by which a gap may have grown through rounding alone."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Replan:
    """What there is to plan with.

    Closures cut the track into pieces, each solved alone. In a piece, groups of routes that are still good
    are kept, and the sensors they leave are given to the other vehicles. Only if that fails are the groups
    nearest to the trouble freed too: 1, 2, 4, and at last all.
    """

    scenario: Scenario
    vehicles: Sequence[VehicleState]
    blocks: Sequence[Block]
    """The reservations of vehicles that are not to drive."""
    closed: Sequence[Closure]
    """Track that is closed for other reasons, even to vehicles that can pass each other."""
    groups: Sequence[RouteAssignment]
    """The groups now driving whose vehicles are all well."""
    room: Separation
    """What vehicles at rest need between them, on top of the scenario's limits."""
    effort: Effort
    bays: Sequence[Bay]
    """Those that are free."""
    docks_are_dead: bool
    """The scenario's docks give no charge, and are only a place to wait."""

    def closures_round(self, span: Span) -> list[Closure]:
        return closures_round(self.scenario, Block(span), self.room)

    def closures(self, also: Iterable[Span] = ()) -> list[Closure]:
        """What is closed, and what is too near to the blocks or to the spans in `also`."""
        blocks = [*self.blocks, *map(Block, also)]
        return [
            *self.closed,
            *(each for block in blocks for each in closures_round(self.scenario, block, self.room)),
        ]

    def solve(self) -> Remainder:
        """Routes that last for ever. Whether a vehicle has the charge to begin one is left to its join."""
        stranded: dict[str, Span] = {}
        while True:
            free = [vehicle for vehicle in self.vehicles if vehicle.name not in stranded]
            result = self._solve_pieces(free, stranded)
            left = [
                vehicle for vehicle in free if vehicle.is_in_the_lane and vehicle.name not in result.driving
            ]
            if not left or not self.scenario.vehicles.least_spacing:
                return result
            stranded[left[0].name] = left[0].rest, left[0].rest

    def _solve_pieces(self, vehicles: list[VehicleState], stranded: dict[str, Span]) -> Remainder:
        """Solve the piece with the most sensors first. Where it runs near another, that one gives way."""
        result = Remainder(self.scenario, stranded=stranded)
        if not vehicles:
            result.missing = fleet_size(self.scenario)
        sensors = np.arange(len(self.scenario.sensors))
        while vehicles:
            taken = [assignment.span for assignment in result.kept + result.assignments]
            closures = self.closures([*stranded.values(), *taken])
            pieces = [piece for piece in cut(self.scenario, closures, sensors, vehicles) if piece.vehicles]
            if not pieces:
                break
            piece = max(pieces, key=lambda piece: len(piece.sensors))
            if self.docks_are_dead:
                piece = replace(piece, sensors=sensors[:0])
            served = self._repair(piece, closures, result)
            sensors = np.setdiff1d(sensors, served, assume_unique=True)
            settled = {vehicle.name for vehicle in piece.vehicles}
            vehicles = [vehicle for vehicle in vehicles if vehicle.name not in settled]
        result.unreachable = sensors.tolist()
        return result

    def _repair(self, piece: Piece, closures: list[Closure], result: Remainder) -> Ints:
        """Add to `result` the groups that the piece keeps, and its new routes. Return the sensors served."""
        present = {vehicle.name for vehicle in piece.vehicles}
        groups = [
            replace(group, barrier=piece.barrier)
            for group in self.groups
            if present >= set(group.names) and piece.holds(group.span, give=self.room.along / 2)
        ]
        gaps = gaps_of(self.scenario, routes_of(groups))
        placed = names_of(groups)
        unplaced = [vehicle.rest for vehicle in piece.vehicles if vehicle.busy and vehicle.name not in placed]
        trouble = [*self.scenario.sensors.positions[self._late(piece, gaps)], *unplaced]
        groups.sort(key=lambda group: self._distance(group, trouble))

        may_leave = self._most_leaving(piece) if groups else 0
        freed = 0
        while freed < len(groups):
            rosters = self._beside(groups[freed:], piece, closures)
            if rosters is not None and sum(len(roster.leaving) for roster in rosters) >= may_leave:
                result.kept += groups[freed:]
                _add(rosters, result)
                return piece.sensors
            freed = max(1, 2 * freed)

        piece, proposal = cover(self.scenario, piece, self.effort)
        roster = Spares(self.scenario, piece, self.effort, self.room, self.bays).roster(proposal)
        proposal = roster.proposal
        result.missing += proposal.missing
        old_load = np.max(gaps[piece.sensors] / self.scenario.allowed_gaps[piece.sensors], initial=0.0)
        no_better = not proposal.valid and old_load < ABOUT_AS_LATE * proposal.load
        if groups and no_better and not unplaced:
            result.kept += groups
        else:
            _add([roster], result)
        return piece.sensors

    def _quick_roster(self, piece: Piece, known: tuple[RouteAssignment, ...] = ()) -> Roster:
        """By the quick methods, with no work for the vehicles that are left over."""
        effort = Effort(paddings=self.effort.paddings, known=known)
        spares = Spares(self.scenario, piece, effort, self.room, self.bays)
        return spares.placed(proposal_for(self.scenario, piece, effort))

    def _most_leaving(self, piece: Piece) -> int:
        """How many vehicles could go back to a bay, if no group were kept."""
        if not any(piece.holds((bay.position, bay.position)) for bay in self.bays):
            return 0
        roster = self._quick_roster(piece, self.effort.known)
        return len(roster.leaving) if roster.proposal.valid else 0

    def _beside(
        self, kept: list[RouteAssignment], piece: Piece, closures: list[Closure]
    ) -> list[Roster] | None:
        """Valid routes for what `kept` leaves to do; None if there are none, or one is left in the way."""
        wanted = self._late(piece, gaps_of(self.scenario, routes_of(kept)))
        placed = names_of(kept)
        free = [vehicle for vehicle in piece.vehicles if vehicle.name not in placed]
        keeps_apart = self.scenario.vehicles.least_spacing > 0
        in_the_way = {vehicle.name for vehicle in free if vehicle.is_in_the_lane and keeps_apart}
        if not len(wanted) and not any(vehicle.busy for vehicle in free):
            return []

        taken = [closure for group in kept for closure in self.closures_round(group.span)]
        parts = [part for part in cut(self.scenario, closures + taken, wanted, free) if part.vehicles]
        if sum(len(part.sensors) for part in parts) < len(wanted):
            return None
        rosters = []
        for part in parts:
            roster = self._quick_roster(part)
            if not roster.proposal.valid:
                return None
            in_the_way -= {*roster.assignment.names, *roster.leaving}
            rosters.append(roster)
        if in_the_way or self._too_near([each.assignment for each in rosters if each.assignment.names]):
            return None
        return rosters

    def _too_near(self, assignments: list[RouteAssignment]) -> bool:
        """Whether routes that were solved apart run near each other on the ground."""
        for index, assignment in enumerate(assignments):
            closures = self.closures_round(assignment.span)
            pieces = list(cut(self.scenario, closures, np.arange(0), []))
            for other in assignments[:index]:
                if not any(piece.holds(other.span, give=self.room.along / 2) for piece in pieces):
                    return True
        return False

    def _late(self, piece: Piece, gaps: Floats) -> Ints:
        """The piece's sensors that these gaps do not serve. Easing may have drawn on the margin."""
        scenario = self.scenario
        on_time = np.minimum(scenario.sensors.periods, scenario.allowed_gaps * LEAST_EASE) * (1 + _ROUNDING)
        return piece.sensors[gaps[piece.sensors] > on_time[piece.sensors]]

    def _distance(self, group: RouteAssignment, places: list[float]) -> float:
        if not places or math.isinf(group.span[0]):
            return 0.0
        return distance_to(self.scenario.track, group.span, places)


def _add(rosters: Sequence[Roster], result: Remainder) -> None:
    for roster in rosters:
        result.leaving.update(roster.leaving)
        if roster.assignment.names:
            result.assignments.append(roster.assignment)
