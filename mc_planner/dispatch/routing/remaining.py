"""A plan for what remains of a fleet and of its track, which changes as little as it can."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model import Scenario
from ...model.arrays import Floats, Ints
from ...traffic.conflicts import Conflicts, Separation
from ..assignments import Remainder, RouteAssignment, Span, gaps_of, names_of, routes_of
from ..joining.easing import LEAST_EASE
from ..vehicle_state import VehicleState
from .cover import cover, distance_to
from .pieces import Block, Closure, Piece, closures_round, cut
from .team import ABOUT_AS_LATE, Effort, fleet_size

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

    @property
    def apart(self) -> float:
        """How far a closure reaches along the track, to either side of a vehicle."""
        return max(Conflicts.of(self.scenario).least.plus(self.room))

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
        """Routes that take no account of the vehicles' own batteries."""
        stranded: dict[str, Span] = {}
        while True:
            free = [vehicle for vehicle in self.vehicles if vehicle.name not in stranded]
            result = self._solve_pieces(free, stranded)
            left = [vehicle for vehicle in free if vehicle.busy and vehicle.name not in result.driving]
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
            self._repair(piece, closures, result)
            sensors = np.setdiff1d(sensors, piece.sensors, assume_unique=True)
            settled = {vehicle.name for vehicle in piece.vehicles}
            vehicles = [vehicle for vehicle in vehicles if vehicle.name not in settled]
        result.unreachable = sensors.tolist()
        return result

    def _repair(self, piece: Piece, closures: list[Closure], result: Remainder) -> None:
        """Add to `result` the groups that the piece keeps, and its new routes."""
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

        freed = 0
        while freed < len(groups):
            assignments = self._beside(groups[freed:], piece, closures)
            if assignments is not None:
                result.kept += groups[freed:]
                result.assignments += assignments
                return
            freed = max(1, 2 * freed)

        assignment, proposal = cover(self.scenario, piece, self.effort, self.room)
        result.missing += proposal.missing
        old_load = np.max(gaps[piece.sensors] / self.scenario.allowed_gaps[piece.sensors], initial=0.0)
        no_better = not proposal.valid and old_load < ABOUT_AS_LATE * proposal.load
        if groups and no_better and not unplaced:
            result.kept += groups
        elif assignment.names:
            result.assignments.append(assignment)

    def _beside(
        self, kept: list[RouteAssignment], piece: Piece, closures: list[Closure]
    ) -> list[RouteAssignment] | None:
        """Valid routes for what `kept` leaves to do in a piece; None if there are none."""
        wanted = self._late(piece, gaps_of(self.scenario, routes_of(kept)))
        placed = names_of(kept)
        free = [vehicle for vehicle in piece.vehicles if vehicle.name not in placed]
        keeps_apart = self.scenario.vehicles.least_spacing > 0
        in_the_way = {vehicle.name for vehicle in free if vehicle.busy and keeps_apart}
        if not len(wanted) and not in_the_way:
            return []

        taken = [closure for group in kept for closure in self.closures_round(group.span)]
        parts = [part for part in cut(self.scenario, closures + taken, wanted, free) if part.vehicles]
        if sum(len(part.sensors) for part in parts) < len(wanted):
            return None
        quick = Effort(paddings=self.effort.paddings)
        assignments: list[RouteAssignment] = []
        for part in parts:
            assignment, proposal = cover(self.scenario, part, quick, self.room)
            if not proposal.valid:
                return None
            if assignment.names:
                assignments.append(assignment)
        if in_the_way - names_of(assignments) or self._too_near(assignments):
            return None
        return assignments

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
