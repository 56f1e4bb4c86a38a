"""Puts particular vehicles on routes: who takes which, at what phase, and when they start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...model import Join, Orders, Plan, Route, Routes, Scenario
from ...model.arrays import Floats
from ...verifier.verdict import verify_routes
from ..energy import resting_dock
from ..shares import IDLE, Remainder, Share, gaps_of, judge, routes_of
from ..standing import Standing
from .berths import Berths, Timetable
from .easing import LEAST_EASE, ease
from .grouping import groups_of
from .meeting import Group, Meetings
from .pairing import Pairing, pair, pairings

_SAME_GAP = 1 + 1e-6
"""A group serves a sensor if alone it leaves it a gap within this factor of what all routes leave."""


class _Timed(NamedTuple):
    """A group's routes on the fleet's clock, and a join for each of their phases."""

    routes: list[Route]
    joins: dict[str, Join]
    affordable: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Joining:
    """Call it for the new orders, which have passed the verifier.

    Routes that rely on each other form a group, which is eased and phased as one.
    """

    draft: Orders
    """The new orders, but for the plan and the joins, which are still the old ones."""
    remainder: Remainder
    untouched: Sequence[Share]
    """The kept groups that go on as they are. The others keep their routes, and get new times."""
    vehicles: Mapping[str, Standing]
    ages: Floats
    """The seconds since each sensor's last visit."""
    now: float
    padding: float
    """Routes this much more than `spacing` apart may have been put in step."""

    def __call__(self) -> Orders:
        draft = self.draft
        remainder = self.remainder
        routes = routes_of(self.untouched)
        joins = {name: draft.joins[name] for share in self.untouched for name in share.names}
        for timed in self._timed_groups():
            routes += timed.routes
            joins.update(timed.joins)

        plan = self._verified_plan(routes, list(joins))
        resting = {name: dock for name, route, _ in plan.vehicles() if (dock := resting_dock(route))}
        return replace(
            draft,
            plan=plan,
            joins=joins,
            blocks={**draft.blocks, **remainder.stranded},
            unreachable=tuple(draft.scenario.sensors.ids[index] for index in remainder.unreachable),
            missing=remainder.missing,
            resting=resting,
        )

    def is_affordable(self) -> bool:
        """Whether the vehicles have the charge to join these routes, and to keep to them for ever."""
        drivable = judge(self.remainder.scenario, routes_of(self.remainder.shares)).drivable
        return drivable and all(timed.affordable for timed in self._timed_groups())

    def _timed_groups(self) -> Iterator[_Timed]:
        remainder = self.remainder
        old_joins = self.draft.joins
        gaps = gaps_of(remainder.scenario, routes_of([*remainder.kept, *remainder.shares]))
        meetings = Meetings(remainder.scenario, self.ages)
        label = max((join.group for join in old_joins.values()), default=-1)
        delayed = [share for share in remainder.kept if share not in self.untouched]
        for share in (*delayed, *remainder.shares):
            eased_by = old_joins[share.names[0]].hurry if share in delayed else None
            for group in self._groups(share):
                label += 1
                yield self._time(group, label, eased_by, gaps, meetings)

    def _groups(self, share: Share) -> Iterator[Group]:
        """Only where vehicles circle, or pass each other at docks, does the pairing depend on the phase."""
        scenario = self.remainder.scenario
        routes = share.routes
        team = [self.vehicles[name] for name in share.names]
        if share.circles or share.uses_docks:
            yield Group(routes=routes, team=team, pairings=partial(pairings, scenario, share, team))
            return
        stands = np.array([vehicle.rest for vehicle in team])
        places = Timetable(scenario, routes).at(np.zeros(1)).positions[:, 0]
        pairing = pair(scenario, share, stands, places)
        firsts = np.cumsum([0, *(len(route.phases) for route in routes)])
        for members in groups_of(scenario, routes, self.padding):
            berths = [berth for index in members for berth in range(firsts[index], firsts[index + 1])]
            yield Group(
                routes=[routes[index] for index in members],
                team=[team[index] for index in pairing.vehicles[berths]],
                pairings=partial(_as_given, pairing.rests[berths]),
            )

    def _time(
        self, group: Group, label: int, eased_by: float | None, gaps: Floats, meetings: Meetings
    ) -> _Timed:
        """`eased_by` is None for routes as solved. `gaps` are what all the fleet's routes leave."""
        scenario = self.remainder.scenario
        own_gaps = gaps_of(scenario, group.routes)
        served = np.flatnonzero(np.isfinite(own_gaps) & (own_gaps <= gaps * _SAME_GAP))
        stretch = float(np.max(own_gaps[served] / scenario.sensors.periods[served], initial=0.0))
        if eased_by is None:
            eased_by = _affordable_ease(scenario, group.routes, stretch)
            group = replace(group, routes=[route.slowed(eased_by) for route in group.routes])
            stretch *= eased_by

        phase, approach, _ = meetings.best(group, served, stretch, self._phase_in_force(group.routes))
        lead = phase - (self.now - self.draft.start)
        routes = [
            replace(each, phases=(each.phases + lead % each.period) % each.period) for each in group.routes
        ]
        joins = {}
        for index, wait, travel in zip(approach.vehicles, approach.waits, approach.travels, strict=True):
            vehicle = group.team[index]
            joins[vehicle.name] = Join(self.now + float(wait), vehicle.rest, float(travel), label, eased_by)
        return _Timed(routes, joins, approach.possible and not approach.shortfall)

    def _phase_in_force(self, routes: Sequence[Route]) -> float | None:
        """The phase at which these routes go on as the fleet drives them now; None if it drives others."""
        longest = max(routes, key=lambda route: route.period)
        for old in self.draft.plan.routes if self.draft.joins else ():
            if old.knots.shape == longest.knots.shape and np.allclose(old.knots, longest.knots):
                return self.now - self.draft.start + float(old.phases[0] - longest.phases[0])
        return None

    def _verified_plan(self, routes: list[Route], names: list[str]) -> Plan:
        remainder = self.remainder
        methods = {share.method for share in (*remainder.kept, *remainder.shares)} - {IDLE}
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
        verdict = verify_routes(remainder.scenario, packed, names)
        if not verdict.drivable:
            raise RuntimeError(f"the verifier refused the new routes: {verdict.problems[0]}")
        lasts = remainder.scenario.vehicles.battery is None or all(route.docked for route in routes)
        optimal = verdict.valid and lasts and len(names) == bounded.lower_bound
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


def _affordable_ease(scenario: Scenario, routes: Sequence[Route], stretch: float) -> float:
    """A slower trip takes more from a battery, which may not have it."""
    wanted = ease(stretch, scenario.margin)
    if not any(route.docked for route in routes):
        return wanted
    for factor in (wanted, min(wanted, LEAST_EASE)):
        if judge(scenario, [route.slowed(factor) for route in routes]).drivable:
            return factor
    return 1.0


def _as_given(rests: Floats, berths: Berths) -> list[Pairing]:
    return [Pairing(np.arange(len(berths.positions)), rests)]
