"""A plan in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ..io.parsing.text import listed
from ..model import Plan, Route, Scenario, Track
from ..model.arrays import Floats
from ..model.energy import DailyUse
from ..solver import Verdict, solve, verify
from ..solver.sizing import SIZES_EACH_SIDE
from ..verifier.usage import TimeShares, daily_use, time_shares
from ..verifier.visits import extent
from .causes import Trials, what_sets_the_fleet, why_late
from .printing import columns, count, distance, duration, more

_SUMMARY_ROWS = 10


def paper_count(scenario: Scenario) -> int | None:
    """How many vehicles the paper's algorithms need, or None where they cannot serve the scenario."""
    if scenario.vehicles.battery:
        return None
    unlimited = replace(scenario, vehicles=replace(scenario.vehicles, names=None))
    plan = solve(unlimited, method="paper")
    return plan.chargers if verify(unlimited, plan).valid else None


def plan_summary(
    scenario: Scenario,
    plan: Plan,
    verdict: Verdict | None = None,
    trials: Trials | None = None,
    *,
    fewest: bool = False,
) -> list[str]:
    """The fleet, its bound, its routes, and the sensors that would be late.

    Where the search was for the `fewest` vehicles, it also says what sets their number.
    """
    verdict = verdict or verify(scenario, plan)
    site = f"{count(len(plan.sensors), 'sensor')} on a {plan.shape} of {distance(plan.length)}"
    reason = f": {plan.bound_reason}" if plan.bound_reason else ""
    facts = [("Method", plan.method), ("Lower bound", f"{plan.lower_bound:,}{reason}")]
    facts.append(("Stretch", worst_gap(scenario, verdict.gaps)))
    if verdict.lowest_charge is not None:
        facts.append(("Docks", _docks(scenario, plan)))
        facts.append(("Lowest charge", lowest_charge(scenario, verdict.lowest_charge)))
    if verdict.drivable:
        shares = time_shares(scenario, plan)
        facts.append(("Each day", use_in_words(daily_use(scenario, plan), plan.chargers)))
        facts.append(("Vehicles' time", _shares_in_words(shares)))
        if fewest and trials is not None and verdict.valid:
            facts.append(("Fleet set by", what_sets_the_fleet(scenario, plan, shares, trials)))
    used = set(plan.names) if scenario.vehicles.names else set()
    if spares := [name for name in scenario.vehicles.names or () if name not in used]:
        facts.append(("Spares", listed(spares)))
    lines = [
        f"{count(plan.chargers, 'vehicle')} for {site}{': optimal' if plan.optimal else ''}",
        *columns(facts),
        "",
        *_routes(scenario, plan),
    ]
    return lines if verdict.valid else [*lines, "", *shortfall(scenario, plan, verdict, trials)]


def worst_gap(scenario: Scenario, gaps: Floats) -> str:
    """The stretch, and the sensor that sets it."""
    sensors = scenario.sensors
    worst = int(np.argmax(gaps / sensors.periods))
    name, gap, period = sensors.ids[worst], gaps[worst], sensors.periods[worst]
    if not math.isfinite(gap):
        return f"infinite: {name} is never visited"
    allowed = f" (the margin allows {1 - scenario.margin:g})" if scenario.margin else ""
    return f"{gap / period:.3f}{allowed}: {name} waits {duration(gap)} of its {duration(period)}"


def lowest_charge(scenario: Scenario, share: float) -> str:
    """How low any battery ever falls, beside how low it may."""
    battery = scenario.vehicles.battery
    return f"{share:.0%}" + (f" (the reserve is {battery.reserve:.0%})" if battery else "")


def use_in_words(use: DailyUse, fleet: int) -> str:
    """The fleet's km, kWh and battery cycles."""
    driven = f"{_figure(use.km)} km"
    if use.kwh is None or use.battery_cycles is None:
        return driven
    each = f" ({_figure(use.battery_cycles / fleet)} a vehicle)" if fleet > 1 else ""
    return f"{driven}, {_figure(use.kwh)} kWh, {_figure(use.battery_cycles)} battery cycles{each}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _shares_in_words(shares: TimeShares) -> str:
    parts = {
        "driving": shares.driving,
        "at stops": shares.stops,
        "refilling": shares.refilling,
        "waiting": shares.waiting,
    }
    return ", ".join(f"{share:.0%} {name}" for name, share in parts.items() if round(share, 2))


def charge_shares(scenario: Scenario, verdict: Verdict) -> list[tuple[Floats, Floats]]:
    """For each route, times over its period and the share of the battery left at each."""
    battery = scenario.vehicles.battery
    if battery is None:
        return []
    return [(curve.times, curve.energies / battery.capacity) for curve in verdict.charges]


def shortfall(scenario: Scenario, plan: Plan, verdict: Verdict, trials: Trials | None = None) -> list[str]:
    """The late sensors, worst first, and what would help."""
    sensors, late = scenario.sensors, verdict.late
    allowed = scenario.allowed_gaps
    worst = late[np.argsort(-verdict.gaps[late] / allowed[late], kind="stable")[:_SUMMARY_ROWS]]
    rows = [(sensors.ids[i], duration(verdict.gaps[i]), duration(allowed[i])) for i in worst]
    if plan.needed is None:
        remedy = why_late(scenario, trials)
    else:
        remedy = f"It needs {plan.needed:,} vehicles to keep every deadline; this plan has {plan.chargers:,}."
    return [
        f"{count(len(late), 'sensor')} would be late:",
        *columns([("sensor", "gap", "allowed"), *rows]),
        *more(len(late) - _SUMMARY_ROWS, "sensor"),
        remedy,
    ]


def size_table(scenario: Scenario, plans: Sequence[Plan], own: Plan) -> list[str]:
    """What each fleet size buys, round the row of `own`. `plans` are ever larger and tighter."""
    smaller = [plan for plan in plans if plan.chargers < own.chargers and plan.stretch >= own.stretch]
    larger = [plan for plan in plans if plan.chargers > own.chargers and plan.stretch < own.stretch]
    by_size = {plan.chargers: plan for plan in (*smaller, own, *larger)}
    sizes = sorted({*by_size, *range(own.chargers - SIZES_EACH_SIDE, own.chargers + SIZES_EACH_SIDE + 1)})
    rows = [("vehicles", "stretch", "late sensors")]
    no_gain = []
    best = by_size[min(by_size)]
    for size in sizes[sizes.index(best.chargers) :]:
        best = by_size.get(size, best)
        rows.append((f"{size:,}", f"{best.stretch:.3f}", f"{len(verify(scenario, best).late):,}"))
        if best.chargers < size:
            no_gain.append(f"{size:,}")
    notes = (
        [f"With {' or '.join(no_gain)} vehicles, no better plan was found than with fewer."]
        if no_gain
        else []
    )
    return ["Fleet sizes:", *columns(rows), *notes]


def _docks(scenario: Scenario, plan: Plan) -> str:
    places = listed([f"{dock.id} at {distance(dock.position)}" for dock in plan.docks], _SUMMARY_ROWS)
    return f"to be built: {places}" if scenario.auto_docks else places


def _routes(scenario: Scenario, plan: Plan) -> list[str]:
    rows = [("vehicles", "route", "repeats every")]
    starts = plan.routes.phase_starts
    for index, route in enumerate(islice(plan.routes, _SUMMARY_ROWS)):
        names = listed(plan.names[starts[index] : starts[index + 1]], 4)
        low, high = extent(route)
        course = _course(scenario.track, route, low, high)
        if route.docked:
            docked = sum(stay.end - stay.start for stay in route.docked)
            course += f", docked {docked / route.period:.0%} of the time"
        rows.append((names, course, duration(route.period) if high > low else ""))
    return [*columns(rows), *more(len(plan.routes) - _SUMMARY_ROWS, "route")]


def _course(track: Track, route: Route, low: float, high: float) -> str:
    if abs(route.advance) > track.length / 2:
        return "round the ring"
    start, end = (distance(float(track.wrap(position))) for position in (low, high))
    return f"between {start} and {end}" if high > low else f"stands at {start}"
