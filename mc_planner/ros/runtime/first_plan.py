"""The plan that a run starts from. This part of the planner needs no rclpy, and runs in its worker."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...io.stored.plan_json import load_plan
from ...model import InputError, Plan, Scenario
from ...model.tolerance import RELATIVE
from ...solver import solve, verify
from ...solver.bounds.arguments import bound_afresh
from ...solver.bounds.bound import Bound

SLACK_NEEDED = 0.5
"""Seconds that a vehicle needs in hand, to make up for lag and noise."""
LEAST_SHARE = 0.01
"""The share of a gap that it needs on top."""


def first_plan(scenario: Scenario, path: str, time_limit: float | None) -> Plan:
    """Solve; or, given the `path` of a plan, read it and refuse it unless it can be driven.

    Only the routes of a file are believed. Its gaps and its lower bound are worked out again.
    """
    if not path:
        return solve(scenario, time_limit=time_limit)
    plan = load_plan(path, scenario)
    verdict = verify(scenario, plan)
    if not verdict.drivable:
        raise InputError(f"{path}: this plan cannot be driven: {verdict.problems[0]}")
    if strangers := sorted(set(plan.names) - set(scenario.vehicles.names or plan.names)):
        raise InputError(f"{path}: the scenario has no vehicle named {strangers[0]}")
    quick = solve(scenario, time_limit=time_limit, work=0)
    bound = Bound(quick.lower_bound, quick.bound_reason)
    if plan.lower_bound > bound.count:
        bound = bound_afresh(scenario)
    return replace(
        plan,
        sensors=scenario.sensors,
        gaps=verdict.gaps,
        lower_bound=bound.count,
        bound_reason=bound.reason,
        optimal=verdict.valid and plan.chargers == bound.count,
        needed=None if verdict.valid else quick.needed,
    )


def slack_warning(plan: Plan, margin: float) -> str:
    """A sentence on a plan too tight to be driven on time; otherwise empty."""
    sensors = plan.sensors
    gaps = plan.gaps
    as_driven = gaps * (1 + LEAST_SHARE) + SLACK_NEEDED
    spare = np.where(gaps > 0, sensors.periods - as_driven, np.inf)
    worst = int(np.argmin(spare))
    if spare[worst] >= 0:
        return ""
    warning = (
        f"the plan has too little slack to be driven on time: {sensors.ids[worst]} has a gap of "
        f"{gaps[worst]:.1f} s in a period of {sensors.periods[worst]:g} s"
    )
    if plan.needed and plan.needed > plan.chargers:
        return f"{warning}. It takes {plan.needed} vehicles"
    return (
        warning if margin or plan.stretch > 1 + RELATIVE else f"{warning}. Set `margin: 0.1` in the scenario"
    )
