"""The verifier's word on a proposal, so that a search never builds on routes that would be thrown out."""

from __future__ import annotations

import math
from dataclasses import replace

from ..model import Routes, Scenario
from ..model.arrays import Ints
from ..model.energy import Dock
from ..verifier.verdict import RELATIVE, Verdict, verify_routes
from .budget import Budget
from .problem import Problem

_ITEMS_PER_WORK = 1000
"""How many sensors and knots the verifier gets through in a unit of work."""


def judge(scenario: Scenario, routes: Routes, docks: tuple[Dock, ...] = ()) -> Verdict:
    """The verdict on `routes` for a fleet of any size, with `docks` if the planner placed any."""
    scenario = with_any_fleet(scenario)
    if docks:
        scenario = replace(scenario, docks=docks, auto_docks=None)
    return verify_routes(scenario, routes)


def with_any_fleet(scenario: Scenario) -> Scenario:
    """The scenario with as many vehicles as are needed."""
    if scenario.vehicles.names is None:
        return scenario
    return replace(scenario, vehicles=replace(scenario.vehicles, names=None))


def checked_stretch(
    problem: Problem,
    routes: Routes,
    budget: Budget,
    sensors: Ints | None = None,
    docks: tuple[Dock, ...] = (),
) -> float:
    """The worst gap over the allowed one, at `sensors` or at all; infinite if a vehicle limit breaks.

    A tie is at most 1.
    """
    budget.spend(1 + (len(problem) + len(routes.knots)) / _ITEMS_PER_WORK)
    verdict = judge(problem.scenario, routes, docks)
    if not verdict.drivable:
        return math.inf
    stretches = verdict.gaps[problem.sensors] / problem.gaps / (1 + RELATIVE / 2)
    if sensors is not None:
        stretches = stretches[sensors]
    return float(stretches.max())
