"""Puts particular vehicles on routes: who takes which, at what phase, and when they start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kinematics.timeline import Timeline, timelines
from ...model import Dock, Join, Orders, Plan, Route, Routes, Scenario
from ...model.arrays import Floats
from ...model.orders import Bay
from ...model.path import Path, SiteSpan, Span
from ...traffic.conflicts import Conflicts, Neighbour, Separation
from ...traffic.safe_intervals import ARRIVED_WITHIN, Start, Stopover
from ...traffic.scheduler import NoWayError, Refill, Trip, schedule_joins
from ...verifier.joins import join_problems
from ...verifier.verdict import verify_routes
from ..assignments import IDLE, Remainder, RouteAssignment, gaps_of, judge, routes_of
from ..energy import consuming, resting_dock
from ..routing.pieces import Block
from ..vehicle_state import VehicleState, sideways_time
from .easing import LEAST_EASE, ease
from .estimate import Estimate
from .grouping import groups_of
from .pairing import Pairing, pair, pairings
from .phasing import Group, Phasing, Phasings
from .route_slots import RouteSlots, Timetable

_SAME_GAP = 1 + 1e-6
"""A group serves a sensor if alone it leaves it a gap within this factor of what all routes leave."""


_MOST_PAIRINGS = 3
"""So many are tried until a vehicle that finds no way onto its route is given up."""
_LONG_DELAY = 0.5
"""Another is also tried where traffic puts a join off by this share of the shortest period."""


class Joined(NamedTuple):
    orders: Orders
    backlog: float
    """How late the sensors are that have long to wait for their first visit by the new routes."""


class Stuck(NamedTuple):
    """A vehicle has no way onto any route that it was offered."""

    name: str
    with_bays: bool
    """Whether some vehicle was to leave for a bay. Routes for all may yet have joins."""


class _Candidate(NamedTuple):
    """A group's routes on the fleet's clock, and how each vehicle would join them with no traffic."""

    routes: list[Route]
    estimates: dict[str, Estimate]
    phasing: Phasing | None = None

    def costs(self, joins: Mapping[str, Join], now: float) -> tuple[float, float, float]:
        """The shortfall, and the cost and the backlog with the joins as traffic has timed them."""
        if self.phasing is None:
            return 0.0, 0.0, 0.0
        waits = np.array([joins[name].time - now for name in self.estimates])
        return self.phasing.approach.shortfall, *self.phasing.costing(waits)


@dataclass(frozen=True, eq=False, kw_only=True)
class Joining:
    """Call it for the new orders, which have passed the verifier.

    Routes that rely on each other form a group, which is eased and phased as one.
    """

    draft: Orders
    """The new orders, but for the plan and the joins, which are still the old ones."""
    remainder: Remainder
    untouched: Sequence[RouteAssignment]
    """The kept groups that go on as they are. The others keep their routes, and get new times."""
    vehicles: Mapping[str, VehicleState]
    ages: Floats
    """The seconds since each sensor's last visit."""
    now: float
    blocks: Mapping[str, Block]
    room: Separation
    """What vehicles at rest need between them, on top of the scenario's limits."""
    padding: float
    """Routes this much more than `spacing` apart may have been put in step."""
    pause: float
    """Seconds on top of a charging stop, in which a vehicle comes to rest."""
    least_eases: Mapping[str, float] = field(default_factory=dict)
    """For some vehicles, how many times slower than solved their new routes are to be, at least."""

    def __call__(self) -> Joined | Stuck:
        groups = [*self._candidates(), *([self._leaving(*each)] for each in self.remainder.leaving.items())]
        driving = timelines(self.draft)
        going_on = {name: driving[name] for assignment in self.untouched for name in assignment.names}
        stuck = ""
        for at_any_cost in (False, True):
            ranks = [0] * len(groups)
            found: list[tuple[tuple[float, float], Joined]] = []
            for _ in range(_MOST_PAIRINGS):
                chosen = [candidates[rank] for candidates, rank in zip(groups, ranks, strict=True)]
                try:
                    orders = self._orders(chosen, going_on, at_any_cost=at_any_cost)
                except NoWayError as error:
                    stuck = error.name
                else:
                    delay, stuck = self._worst_delay(chosen, orders)
                    costs = [each.costs(orders.joins, self.now) for each in chosen]
                    shortfall, cost, backlog = np.reshape(costs, (-1, 3)).sum(axis=0)
                    found.append(((shortfall, cost), Joined(orders, float(backlog))))
                    if delay < _LONG_DELAY:
                        break
                group = next(index for index, candidate in enumerate(chosen) if stuck in candidate.estimates)
                ranks[group] += 1
                if ranks[group] == len(groups[group]):
                    break
            if found:
                return min(found, key=lambda each: each[0])[1]
        return Stuck(stuck, bool(self.remainder.leaving))

    def _worst_delay(self, chosen: Sequence[_Candidate], orders: Orders) -> tuple[float, str]:
        """The most that traffic has put off a working vehicle's join, in shortest periods, and whose."""
        shortest_period = float(orders.scenario.sensors.periods.min())
        delays = [
            ((orders.joins[name].time - estimate.timeline.join.time) / shortest_period, name)
            for candidate in chosen
            for name, estimate in candidate.estimates.items()
            if not resting_dock(estimate.timeline.route)
        ]
        return max(delays, default=(0.0, ""))

    # Who takes which route, at what phase.

    def _candidates(self) -> Iterator[list[_Candidate]]:
        """For each group, the best first."""
        remainder = self.remainder
        old_joins = self.draft.joins
        gaps = gaps_of(remainder.scenario, routes_of([*remainder.kept, *remainder.assignments]))
        phasings = Phasings(remainder.scenario, self.ages)
        label = max((join.group for join in old_joins.values()), default=-1) + len(remainder.leaving)
        delayed = [assignment for assignment in remainder.kept if assignment not in self.untouched]
        for assignment in (*delayed, *remainder.assignments):
            eased_by = old_joins[assignment.names[0]].hurry if assignment in delayed else None
            for group in self._groups(assignment):
                label += 1
                yield self._time(group, label, eased_by, gaps, phasings)

    def _groups(self, assignment: RouteAssignment) -> Iterator[Group]:
        """Only where vehicles circle, or pass each other at docks, does the pairing depend on the phase."""
        scenario = self.remainder.scenario
        routes = assignment.routes
        team = [self.vehicles[name] for name in assignment.names]
        if assignment.circles or assignment.uses_docks:
            docks = {vehicle.name: self._ways_to_docks(vehicle) for vehicle in team if assignment.uses_docks}
            yield Group(
                routes=routes, team=team, pairings=partial(pairings, scenario, assignment), docks=docks
            )
            return
        stands = np.array([vehicle.rest for vehicle in team])
        places = Timetable(scenario, routes).at(np.zeros(1)).positions[:, 0]
        pairing = pair(scenario, assignment, stands, places)
        firsts = np.cumsum([0, *(len(route.phases) for route in routes)])
        for members in groups_of(scenario, routes, self.padding):
            slots = [slot for index in members for slot in range(firsts[index], firsts[index + 1])]
            yield Group(
                routes=[routes[index] for index in members],
                team=[team[index] for index in pairing.vehicles[slots]],
                pairings=partial(_as_given, pairing.rests[slots]),
                docks={},
            )

    def _time(
        self, group: Group, label: int, eased_by: float | None, gaps: Floats, phasings: Phasings
    ) -> list[_Candidate]:
        """`eased_by` is None for routes as solved. `gaps` are what all the fleet's routes leave."""
        scenario = self.remainder.scenario
        own_gaps = gaps_of(scenario, group.routes)
        served = np.flatnonzero(np.isfinite(own_gaps) & (own_gaps <= gaps * _SAME_GAP))
        planned = own_gaps / scenario.sensors.periods
        if eased_by is None:
            least = max(self.least_eases.get(vehicle.name, 1.0) for vehicle in group.team)
            eased_by = _affordable_ease(
                scenario, group.routes, float(planned[served].max(initial=0.0)), least
            )
            group = replace(group, routes=[route.slowed(eased_by) for route in group.routes])
            planned *= eased_by

        best = phasings.best(group, served, planned, self._phase_in_force(group.routes))
        return [self._candidate(group, phasing, label, eased_by) for phasing in best[:_MOST_PAIRINGS]]

    def _candidate(self, group: Group, phasing: Phasing, label: int, hurry: float) -> _Candidate:
        start = self.draft.start
        approach = phasing.approach
        lead = phasing.phase - (self.now - start)
        routes = [
            replace(each, phases=(each.phases + lead % each.period) % each.period) for each in group.routes
        ]
        path = Path(self.remainder.scenario.track)
        slots = [(route, start - phase) for route in routes for phase in route.phases.tolist()]
        estimates = {}
        for row, (slot, index) in enumerate(zip(slots, approach.vehicles, strict=True)):
            vehicle = phasing.team[index]
            origin = group.team[index].rest
            stay = float(approach.stays[row])
            refill = None
            travel = vehicle.to_dock + float(approach.travels[row])
            if vehicle.docks_in:
                refill = Refill(vehicle.dock, origin + vehicle.to_dock, vehicle.docks_in, stay)
            join = Join(self.now + float(approach.waits[row]), origin, travel, label, hurry)
            timeline = Timeline(path, *slot, join)
            estimates[vehicle.name] = Estimate(vehicle, timeline, stay, float(approach.lacks[row]), refill)
        return _Candidate(routes, estimates, phasing)

    def _leaving(self, name: str, bay: Bay) -> _Candidate:
        """A vehicle that leaves is a group of its own, with no route in the plan."""
        scenario = self.remainder.scenario
        vehicle = self.vehicles[name]
        shortest = scenario.track.between(vehicle.rest, bay.position)
        travel = min(self._ways(vehicle, bay.position), key=abs, default=shortest)
        seconds = vehicle.ready + abs(travel) / vehicle.top_speed + self._as_dock(bay).manoeuvre
        last_label = max((join.group for join in self.draft.joins.values()), default=-1)
        join = Join(
            self.now + seconds, vehicle.rest, travel, last_label + 1 + [*self.remainder.leaving].index(name)
        )
        return _Candidate([], {name: Estimate(vehicle, Timeline(Path(scenario.track), bay.route, 0.0, join))})

    def _as_dock(self, bay: Bay) -> Dock:
        """The scheduler reads only its place and its manoeuvre."""
        scenario = self.remainder.scenario
        offset = abs(complex(bay.x, bay.y) - scenario.track.point(bay.position))
        return Dock(
            id=bay.id, position=bay.position, power=1.0, manoeuvre=sideways_time(scenario.vehicles, offset)
        )

    def _ways_to_docks(self, vehicle: VehicleState) -> list[tuple[Dock, float]]:
        ways = [
            (dock, way)
            for dock in self.remainder.scenario.docks
            for way in self._ways(vehicle, dock.position)
        ]
        return sorted(ways, key=lambda way: abs(way[1]))

    def _ways(self, vehicle: VehicleState, position: float) -> list[float]:
        """The signed distances to `position` that nothing bars: on a ring, there may be one each way."""
        track = self.draft.scenario.track
        low, high = self._bounds(vehicle.rest)
        ways = [track.between(vehicle.rest, position) + shift for shift in track.lap_shifts()]
        return [way for way in ways if low <= vehicle.rest + way <= high]

    def _phase_in_force(self, routes: Sequence[Route]) -> float | None:
        """The phase at which these routes go on as the fleet drives them now; None if it drives others."""
        longest = max(routes, key=lambda route: route.period)
        for old in self.draft.plan.routes if self.draft.joins else ():
            if old.knots.shape == longest.knots.shape and np.allclose(old.knots, longest.knots):
                return self.now - self.draft.start + float(old.phases[0] - longest.phases[0])
        return None

    # How each vehicle gets there.

    def _orders(
        self, chosen: list[_Candidate], going_on: Mapping[str, Timeline], *, at_any_cost: bool
    ) -> Orders:
        trips = self._trips(
            {name: each for candidate in chosen for name, each in candidate.estimates.items()}
        )
        bays = [self._as_dock(bay) for bay in self.remainder.leaving.values()]
        scenario = replace(self.remainder.scenario, docks=(*self.remainder.scenario.docks, *bays))
        timed = schedule_joins(
            scenario, trips, [*going_on.values()], self.room, self.now, at_any_cost=at_any_cost
        )
        joins = {name: timeline.join for name, timeline in going_on.items()}
        joins.update((trip.name, timed[trip.name]) for trip in trips)
        routes = [*routes_of(self.untouched), *(route for candidate in chosen for route in candidate.routes)]
        return self._verified_orders(routes, joins)

    def _trips(self, estimates: Mapping[str, Estimate]) -> list[Trip]:
        scenario = self.remainder.scenario
        unserved = set(np.flatnonzero(scenario.charge_times > 0).tolist())
        trips = []
        for name, estimate in estimates.items():
            vehicle = self.vehicles[name]
            departure = Start(
                origin=vehicle.rest,
                ready=vehicle.ready + (estimate.stay if vehicle.dock else 0.0),
                facing=0.0 if vehicle.dock or vehicle.beside else vehicle.facing,
                entering=vehicle.entering,
                dock=vehicle.dock,
            )
            timeline = estimate.timeline
            rests = bool(resting_dock(timeline.route))
            overdue = [] if rests or estimate.stay else self._overdue_on_the_way(vehicle, timeline.join)
            stops = estimate.affordable_stops(scenario, [each for each in overdue if each[0] in unserved])
            unserved -= set(stops)
            stopovers = tuple(stops.values())
            can_wait = rests and vehicle.beside and not vehicle.homing
            affords = (
                None if name in self.remainder.leaving else estimate.affords(scenario, self.now, stopovers)
            )
            bounds = self._bounds(vehicle.rest)
            trips.append(
                Trip(
                    name,
                    departure,
                    vehicle.top_speed,
                    timeline,
                    bounds,
                    stopovers,
                    can_wait,
                    estimate.refill,
                    affords,
                )
            )
        return trips

    def _overdue_on_the_way(self, vehicle: VehicleState, join: Join) -> list[tuple[int, Stopover]]:
        """The sensors that are overdue as a vehicle passes them on its way to its route, in that order."""
        scenario = self.remainder.scenario
        sensors = scenario.sensors
        way = math.copysign(1.0, join.travel)
        distances = scenario.track.fold(way * (sensors.positions - join.origin))
        is_passed = (distances > ARRIVED_WITHIN) & (distances < abs(join.travel) - ARRIVED_WITHIN)
        is_overdue = self.ages + vehicle.ready + distances / vehicle.top_speed >= sensors.periods
        chosen = np.flatnonzero(is_passed & is_overdue)
        return [
            (
                sensor,
                Stopover(
                    join.origin + way * float(distances[sensor]),
                    float(scenario.charge_times[sensor]) + self.pause,
                ),
            )
            for sensor in chosen[np.argsort(distances[chosen])].tolist()
        ]

    def _bounds(self, origin: float) -> Span:
        """How far blocks and obstacles let a vehicle drive either way."""
        scenario = self.draft.scenario
        path = Path(scenario.track)
        lap = scenario.track.length
        around = (origin - lap, origin + lap) if scenario.track.ring else (0.0, lap)
        margin = self.room.along / 3
        blocks = {**self.blocks, **{name: Block(span) for name, span in self.remainder.stranded.items()}}
        neighbours = [
            Neighbour(name, SiteSpan(span), Separation(margin, margin + width))
            for name, (span, width) in blocks.items()
        ]
        free = Conflicts.of(scenario).free_interval(path, origin, around, neighbours)
        for obstacle in self.draft.obstacles:
            for low, high in path.occurrences(SiteSpan((obstacle.low, obstacle.high)), around):
                is_ahead = origin < (low + high) / 2
                free = free.short_of(low, 1.0, "") if is_ahead else free.short_of(high, -1.0, "")
        return min(max(free.low, around[0]), origin), max(min(free.high, around[1]), origin)

    # The result.

    def _verified_orders(self, routes: list[Route], joins: dict[str, Join]) -> Orders:
        draft = self.draft
        remainder = self.remainder
        plan = self._verified_plan(routes, [name for name in joins if name not in remainder.leaving])
        orders = replace(
            draft,
            plan=plan,
            joins=joins,
            blocks={**draft.blocks, **remainder.stranded},
            unreachable=tuple(draft.scenario.sensors.ids[index] for index in remainder.unreachable),
            missing=remainder.missing,
            resting={name: dock for name, route, _ in plan.vehicles() if (dock := resting_dock(route))},
            leaving=remainder.leaving,
        )
        # To the verifier, a vehicle that leaves has a route on which it stays off the track.
        with_bays = Routes.of([*routes, *(bay.route for bay in remainder.leaving.values())])
        judged = replace(orders, plan=replace(plan, routes=with_bays, given_names=list(joins)))
        for problem in join_problems(draft.scenario, judged, self.now):
            raise RuntimeError(f"the verifier refused the new joins: {problem}")
        return orders

    def _verified_plan(self, routes: list[Route], names: list[str]) -> Plan:
        remainder = self.remainder
        methods = {assignment.method for assignment in (*remainder.kept, *remainder.assignments)} - {IDLE}
        method = "mixed" if len(methods) > 1 else min(methods, default="none")
        bounded = self.draft.plan
        plan = replace(
            empty_plan(self.draft.scenario),
            method=method,
            lower_bound=bounded.lower_bound,
            bound_reason=bounded.bound_reason,
            needed=len(names) + remainder.missing if remainder.missing else None,
        )
        if not routes:
            return plan
        packed = Routes.of(routes)
        scenario = remainder.scenario
        lasting = _lasting(scenario, routes)
        verdicts = [verify_routes(scenario if lasting == routes else consuming(scenario, 0.0), packed, names)]
        if lasting and lasting != routes:
            verdicts.append(judge(scenario, lasting))
        for refusal in (verdict for verdict in verdicts if not verdict.drivable):
            raise RuntimeError(f"the verifier refused the new routes: {refusal.problems[0]}")
        verdict = verdicts[0]
        optimal = verdict.valid and lasting == routes and len(names) == bounded.lower_bound
        return replace(plan, routes=packed, given_names=names, gaps=verdict.gaps, optimal=optimal)


def empty_plan(scenario: Scenario) -> Plan:
    """The plan in which no vehicle drives."""
    return Plan(
        method="none",
        shape=scenario.track.shape,
        length=scenario.track.length,
        sensors=scenario.sensors,
        gaps=np.full(len(scenario.sensors), math.inf),
        routes=Routes.of([]),
        given_names=[],
        docks=scenario.docks,
    )


def _lasting(scenario: Scenario, routes: Sequence[Route]) -> list[Route]:
    """Those that must last for ever. A vehicle that is parked with a battery is relieved when that is low."""
    return [
        route
        for route in routes
        if scenario.vehicles.battery is None or route.docked or np.ptp(route.positions)
    ]


def _affordable_ease(scenario: Scenario, routes: Sequence[Route], stretch: float, least: float) -> float:
    """A slower trip takes more from a battery, which may not have it."""
    usual = ease(stretch, scenario.margin)
    wanted = max(usual, least)
    if not any(route.docked for route in routes):
        return wanted
    for factor in dict.fromkeys([wanted, usual, min(usual, LEAST_EASE)]):
        if judge(scenario, [route.slowed(factor) for route in _lasting(scenario, routes)]).drivable:
            return factor
    return 1.0


def _as_given(rests: Floats, _team: Sequence[VehicleState], slots: RouteSlots) -> list[Pairing]:
    return [Pairing(np.arange(len(slots.positions)), rests)]
