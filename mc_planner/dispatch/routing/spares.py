"""Gives each vehicle of a piece a route, or else a place to wait.

One that the routes do not need rests in a slot that they leave free, or else in a bay. Where neither is free
and it cannot stay where it is, it works too, or parks out of the way.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...model import Dock, InputError, Route, Scenario
from ...model.orders import Bay
from ...model.tolerance import RELATIVE
from ...solver.lateness import lateness
from ...traffic.conflicts import Conflicts, Separation
from ...verifier.stays import holds
from ...verifier.visits import extent
from ..assignments import RouteAssignment, judge
from ..energy import FIT_TO_WAIT, energy_to_dock, resting_route, spare_share
from ..vehicle_state import VehicleState
from .cover import proposal_for
from .pieces import Block, Piece, closures_round, distance_to
from .team import Effort, Padding, Proposal, loads_of, with_padding

_WELL_CLEAR = 1.5
"""A vehicle is parked this many times the least distance from the end of a route, if there is room."""
_JUST_CLEAR = 1.01
"""And otherwise on a grid this much wider than that distance."""
_SHARES_OF_A_HEADWAY = np.array([8, 6, 10, 4, 12, 2, 14, 1, 15]) / 16
"""Where between two vehicles on a route a third is tried."""


class Roster(NamedTuple):
    """Who does what in a piece."""

    proposal: Proposal
    assignment: RouteAssignment
    """The proposal's routes, and those that rest or park."""
    leaving: dict[str, Bay]
    unplaced: int
    """How many vehicles need a place and have none."""


@dataclass(frozen=True, eq=False)
class Spares:
    scenario: Scenario
    piece: Piece
    effort: Effort
    room: Separation
    bays: Sequence[Bay]
    """Those that are free."""

    def roster(self, proposal: Proposal) -> Roster:
        """`proposal` is for the fewest vehicles that will do."""
        roster = self.placed(proposal)
        if not roster.unplaced:
            return roster
        count = proposal.count + roster.unplaced
        options = [
            self.placed(self._filled(each, count), parks=True) for each in self._for_more(proposal, count)
        ]
        return min(options, key=self._cost)

    def _cost(self, roster: Roster) -> tuple[int, float, int, float]:
        """A battery drains where its vehicle parks, and so calls for another replan."""
        routes = roster.assignment.routes if self.scenario.vehicles.battery else ()
        draining = sum(not route.docked for route in routes)
        return roster.unplaced, lateness(roster.proposal.loads), draining, roster.proposal.load

    # Waiting.

    def placed(self, proposal: Proposal, *, parks: bool = False) -> Roster:
        """The roster with just these routes. Only if it `parks` does a vehicle wait on the track."""
        if proposal.names is not None:
            pinned = RouteAssignment(
                proposal.method, proposal.routes, proposal.names, True, self.piece.barrier
            )
            return Roster(proposal, pinned, {}, 0)
        routes = (*proposal.routes, *self._resting(proposal))
        places = sum(len(route.phases) for route in routes)
        leaving = self._leaving(proposal.among, places)
        staying = [vehicle for vehicle in proposal.among if vehicle.name not in leaving]
        unplaced = max(sum(map(self._needs_a_place, staying)) - places, 0)
        parked = self._parking(routes, unplaced) if parks else ()
        names = self._drivers((*routes, *parked), staying)
        assignment = RouteAssignment(proposal.method, (*routes, *parked), names, False, self.piece.barrier)
        return Roster(proposal, assignment, leaving, unplaced - len(parked))

    def _needs_a_place(self, vehicle: VehicleState) -> bool:
        """Whether it is in the others' way, holds a slot, or must recharge."""
        is_in_the_way = vehicle.is_in_the_lane and self.scenario.vehicles.least_spacing > 0
        return is_in_the_way or bool(vehicle.dock) or self._is_low(vehicle, vehicle.rest)

    def _is_low(self, vehicle: VehicleState, position: float) -> bool:
        """Whether it would have to make for a dock as soon as it had got to `position`."""
        dock = self.piece.nearest_dock(self.scenario, position)
        if dock is None or self.scenario.vehicles.battery is None:
            return False
        distance = abs(self.piece.way(vehicle.rest, position)) + abs(self.piece.way(position, dock.position))
        way_home = energy_to_dock(self.scenario, dock, distance)
        return vehicle.homing or spare_share(self.scenario, vehicle.charge, way_home) <= FIT_TO_WAIT

    def _resting(self, proposal: Proposal) -> list[Route]:
        """One for each vehicle left over, the idle ones first, in the nearest slot that no route needs."""
        piece = self.piece
        docks = piece.docks(self.scenario) if self.scenario.vehicles.battery else []
        free = [dock for dock in docks for _ in range(dock.slots - _slots_needed(dock, proposal.routes))]
        idle_first = sorted(proposal.among, key=lambda vehicle: (vehicle.busy, not vehicle.dock))
        period = max((route.period for route in proposal.routes), default=self.scenario.sensors.periods.max())
        resting = []
        for vehicle in idle_first[: min(len(free), len(idle_first) - proposal.count)]:
            dock = free.pop(int(np.argmin([abs(piece.way(vehicle.rest, each.position)) for each in free])))
            resting.append(resting_route(dock, period).moved(piece.place(dock.position) - dock.position))
        return resting

    def _leaving(self, vehicles: Sequence[VehicleState], places: int) -> dict[str, Bay]:
        """Those nearest to a bay leave, since nobody stands in their way.

        But if a vehicle has run low, one that rests makes room for it, and those at work go on.
        """
        surplus = sum(vehicle.is_in_the_lane or self._needs_a_place(vehicle) for vehicle in vehicles) - places
        is_slot_wanted = any(vehicle.homing for vehicle in vehicles)
        may_leave = [each for each in vehicles if each.is_in_the_lane or (each.rests and is_slot_wanted)]
        bays = [bay for bay in self.bays if self.piece.holds((bay.position, bay.position))]
        pairs = [
            (not vehicle.rests, abs(self.piece.way(vehicle.rest, bay.position)), vehicle.name, bay)
            for vehicle, bay in product(may_leave, bays)
            if not self._is_low(vehicle, bay.position)
        ]
        leaving: dict[str, Bay] = {}
        for _, _, name, bay in sorted(pairs):
            if len(leaving) < surplus and name not in leaving and bay not in leaving.values():
                leaving[name] = bay
        return leaving

    def _parking(self, routes: Sequence[Route], wanted: int) -> tuple[Route, ...]:
        """Places on the track, out of the way and near to the vehicles."""
        scenario = self.scenario
        piece = self.piece
        is_never_relieved = scenario.vehicles.battery and not any(route.docked for route in routes)
        if not wanted or is_never_relieved or any(route.circles for route in routes):
            return ()
        low, high = piece.span or (0.0, piece.track.length)
        spans = [extent(route) for route in routes]
        closed = [closure for span in spans for closure in closures_round(scenario, Block(span), self.room)]
        least = max(Conflicts.of(scenario).least.plus(self.room))

        apart = _WELL_CLEAR * least
        where_they_stand = np.clip([each.rest for each in piece.vehicles if each.busy], low, high).tolist()
        beside_routes = [place for start, end in spans for place in (start - apart, end + apart)]
        anywhere = np.arange(low, high, _JUST_CLEAR * least).tolist()
        parked = []
        for place in [*where_they_stand, *beside_routes, *anywhere]:
            is_clear = all(distance_to(piece.track, (each.low, each.high), [place]) >= 0 for each in closed)
            if is_clear and low <= place <= high:
                parked.append(Route.parked(place))
                closed += closures_round(scenario, Block((place, place)), self.room)
            if len(parked) == wanted:
                break
        return tuple(parked)

    def _drivers(self, routes: Sequence[Route], vehicles: Sequence[VehicleState]) -> tuple[str, ...]:
        """A vehicle for each phase: any in a slot, any that need a place, the busy, and the nearest."""
        track = self.scenario.track
        slots = np.concatenate([np.empty(0), *(route.position(route.phases) for route in routes)])
        if len(slots) == len(vehicles):
            return tuple(vehicle.name for vehicle in vehicles)
        from scipy.optimize import linear_sum_assignment  # Slow to import, and few replans need it.

        distances = track.distance(slots[:, None], [vehicle.rest for vehicle in vehicles])
        more_than_any_sum = len(slots) * track.length
        claims = np.array(
            [2 * (bool(each.dock) + self._needs_a_place(each)) + each.busy for each in vehicles]
        )
        _, chosen = linear_sum_assignment(distances - more_than_any_sum * claims)
        return tuple(vehicles[index].name for index in chosen)

    # Working.

    def _for_more(self, proposal: Proposal, count: int) -> Iterator[Proposal]:
        """Routes that may have `count` places: solved for so many, with slots kept free, or as they are."""
        attempts = [(self.scenario, replace(self.effort, chargers=count))]
        if self.scenario.vehicles.battery is not None:
            attempts.append((self._with_fewer_slots(count - proposal.count), self.effort))
        for scenario, effort in attempts:
            try:
                other = proposal_for(scenario, self.piece, effort)
            except InputError:  # Some sensor is out of range of the docks that are left.
                continue
            yield replace(other, missing=proposal.missing)
        yield proposal

    def _with_fewer_slots(self, count: int) -> Scenario:
        """The scenario less `count` slots of the piece's largest docks. Each dock keeps one."""
        docks = self.piece.docks(self.scenario)
        for _ in range(count if docks else 0):
            largest = max(docks, key=lambda dock: dock.slots)
            docks[docks.index(largest)] = replace(largest, slots=max(largest.slots - 1, 1))
        return replace(self.scenario, docks=tuple(docks))

    def _filled(self, proposal: Proposal, count: int) -> Proposal:
        """Where some vehicles circle none can park, so up to `count` circle, with as much room as can be."""
        scenario = self.scenario
        sites = [*(with_padding(scenario, Padding(room, 0.0)) for room, _ in self.effort.paddings), scenario]
        while proposal.count < count and any(route.circles for route in proposal.routes):
            roomy = (site for site in sites if judge(site, proposal.routes).drivable)
            options = ((site, more) for site in roomy for more in _with_a_phase_more(proposal.routes))
            routes = next((more for site, more in options if self._fits(site, more, proposal)), None)
            if routes is None:
                break
            proposal = replace(proposal, routes=routes, loads=loads_of(scenario, routes)[self.piece.sensors])
        return proposal

    def _fits(self, site: Scenario, routes: Sequence[Route], before: Proposal) -> bool:
        verdict = judge(site, routes)
        loads = (verdict.gaps / site.allowed_gaps)[self.piece.sensors]
        return verdict.drivable and loads.max() <= before.load * (1 + RELATIVE)


def _with_a_phase_more(routes: Sequence[Route]) -> Iterator[tuple[Route, ...]]:
    """The routes with a vehicle more on one of them: evenly spaced, or else in the widest headway."""
    for index, route in enumerate(routes):
        phases = np.sort(route.phases)
        headways = np.diff(phases, append=phases[0] + route.period)
        even = phases[0] + np.linspace(0.0, route.period, len(phases) + 1, endpoint=False)
        between = product(_SHARES_OF_A_HEADWAY, np.argsort(-headways))
        for more in (
            even,
            *(np.append(phases, phases[gap] + share * headways[gap]) for share, gap in between),
        ):
            yield (*routes[:index], replace(route, phases=np.sort(more % route.period)), *routes[index + 1 :])


def _slots_needed(dock: Dock, routes: Sequence[Route]) -> int:
    """The most vehicles in `dock` at once. Routes of different periods may all be there together."""
    by_period: dict[float, list[tuple[float, float]]] = {}
    for route in routes:
        for start, length in zip(*holds(route, dock), strict=True):
            by_period.setdefault(route.period, []).extend((start - phase, length) for phase in route.phases)
    needed = 0
    for period, intervals in by_period.items():
        starts, lengths = np.transpose(intervals)
        since_start = np.subtract.outer(starts, starts) % period
        needed += int((since_start < lengths).sum(axis=1).max())
    return needed
