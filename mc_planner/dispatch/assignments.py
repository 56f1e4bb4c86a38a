"""What the two steps of a replan pass between them: routes, and the vehicles that share them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model import Orders, Route, Routes, Scenario
from ..model.arrays import Floats
from ..model.orders import Bay
from ..model.path import Span
from ..model.tolerance import RELATIVE
from ..solver.lateness import lateness
from ..verifier.verdict import Verdict, verify_routes
from ..verifier.visits import extent

IDLE = "parked"
"""The method of routes that only keep vehicles out of the way, or in a dock."""
ABOUT_AS_LATE = 1.05
"""Of two plans that both miss deadlines, one that is within this factor of the other is as good."""


@dataclass(frozen=True, eq=False)
class RouteAssignment:
    """Routes, and the vehicles that are to drive them: one for each phase."""

    method: str
    routes: tuple[Route, ...]
    names: tuple[str, ...]
    pinned: bool = False
    """Whether the names are in the order of the phases. Otherwise any of them may drive any route."""
    barrier: float | None = None
    """A position on a ring that none of them can pass."""

    @property
    def circles(self) -> bool:
        return any(route.circles for route in self.routes)

    @property
    def uses_docks(self) -> bool:
        return any(route.docked for route in self.routes)

    @cached_property
    def span(self) -> Span:
        if self.circles:
            return -math.inf, math.inf
        lows, highs = zip(*map(extent, self.routes), strict=True)
        return min(lows), max(highs)


@dataclass(eq=False)
class Remainder:
    """The routes that a replan has found."""

    scenario: Scenario
    """What they must hold in: the scenario in force, with the batteries and docks as they have proved."""
    kept: list[RouteAssignment] = field(default_factory=list)
    """Groups that are driving now, and may go on."""
    assignments: list[RouteAssignment] = field(default_factory=list)
    unreachable: list[int] = field(default_factory=list)
    missing: int = 0
    stranded: dict[str, Span] = field(default_factory=dict)
    """Vehicles that can drive but have no room to, and so block the track where they stand."""
    leaving: dict[str, Bay] = field(default_factory=dict)
    """Vehicles that are not needed, and where each is to wait."""

    @property
    def driving(self) -> set[str]:
        return names_of([*self.kept, *self.assignments]) | set(self.leaving)


def names_of(assignments: Iterable[RouteAssignment]) -> set[str]:
    return {name for assignment in assignments for name in assignment.names}


def routes_of(assignments: Iterable[RouteAssignment]) -> list[Route]:
    return [route for assignment in assignments for route in assignment.routes]


def groups_in(orders: Orders) -> list[RouteAssignment]:
    """The groups that are driving under `orders`."""
    if not orders.joins:
        return []
    routes: dict[int, list[Route]] = {}
    names: dict[int, list[str]] = {}
    next_names = iter(orders.plan.names)
    for route in orders.plan.routes:
        drivers = [next(next_names) for _ in route.phases]
        label = orders.joins[drivers[0]].group
        routes.setdefault(label, []).append(route)
        names.setdefault(label, []).extend(drivers)
    groups = [
        RouteAssignment(orders.plan.method, tuple(routes[label]), tuple(names[label])) for label in routes
    ]
    return [replace(group, pinned=not group.circles) for group in groups]


def with_limits(scenario: Scenario, **limits: Any) -> Scenario:
    """The scenario with some fields of its `vehicles` changed."""
    return replace(scenario, vehicles=replace(scenario.vehicles, **limits))


def judge(scenario: Scenario, routes: Iterable[Route]) -> Verdict:
    """The verifier's verdict on routes, whoever drives them."""
    return verify_routes(with_limits(scenario, names=None), Routes.of(routes))


def gaps_of(scenario: Scenario, routes: Sequence[Route]) -> Floats:
    """Each sensor's worst gap under `routes`, of which there may be none."""
    if not routes:
        return np.full(len(scenario.sensors), math.inf)
    return judge(scenario, routes).gaps


def is_clearly_better(loads: Floats, old_loads: Floats) -> bool:
    """Whether it would be less late even with its late gaps a little longer, or gains a whole period."""
    longer = np.where(loads > 1 + RELATIVE, ABOUT_AS_LATE * loads, loads)
    old = lateness(old_loads)
    return lateness(longer) < old or lateness(loads) + 1 <= old < math.inf
