"""A plan in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ..io.parsing.text import listed
from ..model import Plan, Route, Scenario
from ..model.arrays import Floats
from ..solver import Verdict, solve, verify
from ..verifier.visits import extent
from .printing import columns, count, distance, duration, more

_ROWS = 10


def paper_count(scenario: Scenario) -> int | None:
    """How many vehicles the paper's algorithms need, or None where they cannot serve the scenario."""
    unlimited = replace(scenario, vehicles=replace(scenario.vehicles, names=None))
    plan = solve(unlimited, method="paper")
    return plan.chargers if verify(unlimited, plan).valid else None


def plan_summary(scenario: Scenario, plan: Plan, verdict: Verdict | None = None) -> list[str]:
    """The fleet, its bound, its routes, and the sensors that would be late."""
    verdict = verdict or verify(scenario, plan)
    site = f"{count(len(plan.sensors), 'sensor')} on a {plan.shape} of {distance(plan.length)}"
    facts = [("Method", plan.method), ("Lower bound", f"{plan.lower_bound:,}")]
    if plan.bound_reason:
        facts[-1] = ("Lower bound", f"{plan.lower_bound:,}: {plan.bound_reason}")
    facts.append(("Stretch", worst_gap(scenario, verdict.gaps)))
    used = set(plan.names) if scenario.vehicles.names else set()
    if spares := [name for name in scenario.vehicles.names or () if name not in used]:
        facts.append(("Spares", listed(spares)))
    lines = [
        f"{count(plan.chargers, 'vehicle')} for {site}{': optimal' if plan.optimal else ''}",
        *columns(facts),
        "",
        *_routes(plan),
    ]
    return lines if verdict.valid else [*lines, "", *shortfall(scenario, plan, verdict)]


def worst_gap(scenario: Scenario, gaps: Floats) -> str:
    """The stretch, and the sensor that sets it."""
    sensors = scenario.sensors
    worst = int(np.argmax(gaps / sensors.periods))
    name, gap, period = sensors.ids[worst], gaps[worst], sensors.periods[worst]
    if not math.isfinite(gap):
        return f"infinite: {name} is never visited"
    allowed = f" (the margin allows {1 - scenario.margin:g})" if scenario.margin else ""
    return f"{gap / period:.3f}{allowed}: {name} waits {duration(gap)} of its {duration(period)}"


def shortfall(scenario: Scenario, plan: Plan, verdict: Verdict) -> list[str]:
    """The late sensors, worst first, and what would help."""
    sensors, late = scenario.sensors, verdict.late
    allowed = scenario.allowed_gaps
    worst = late[np.argsort(-verdict.gaps[late] / allowed[late], kind="stable")[:_ROWS]]
    rows = [(sensors.ids[i], duration(verdict.gaps[i]), duration(allowed[i])) for i in worst]
    remedy = "No larger fleet was found that serves them: ease their periods or the vehicles' limits."
    if plan.needed is not None:
        remedy = f"It needs {plan.needed:,} vehicles to keep every deadline; this plan has {plan.chargers:,}."
    return [
        f"{count(len(late), 'sensor')} would be late:",
        *columns([("sensor", "gap", "allowed"), *rows]),
        *more(len(late) - _ROWS, "sensor"),
        remedy,
    ]


def size_table(scenario: Scenario, plans: Sequence[Plan]) -> list[str]:
    """What each fleet size buys."""
    rows = [("vehicles", "stretch", "late sensors")]
    for plan in plans:
        rows.append((f"{plan.chargers:,}", f"{plan.stretch:.3f}", f"{len(verify(scenario, plan).late):,}"))
    return ["Fleet sizes:", *columns(rows)]


def _routes(plan: Plan) -> list[str]:
    rows = [("vehicles", "route", "repeats every")]
    starts = plan.routes.phase_starts
    for index, route in enumerate(islice(plan.routes, _ROWS)):
        names = listed(plan.names[starts[index] : starts[index + 1]], 4)
        low, high = extent(route)
        rows.append((names, _course(plan, route, low, high), duration(route.period) if high > low else ""))
    return [*columns(rows), *more(len(plan.routes) - _ROWS, "route")]


def _course(plan: Plan, route: Route, low: float, high: float) -> str:
    if abs(route.advance) > plan.length / 2:
        return "round the ring"
    start, end = (distance(s % plan.length if plan.shape == "ring" else s) for s in (low, high))
    return f"between {start} and {end}" if high > low else f"stands at {start}"
