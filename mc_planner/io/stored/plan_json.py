"""A plan as JSON."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...model import Docking, InputError, Plan, Route, Routes, Scenario
from ...model.energy import DailyUse
from ..parsing import limits
from ..parsing.json_values import Value, dumps, finite_or_null, parse_json
from ..parsing.text import located, read_text
from .atomic import write_atomic
from .scenario_json import dock_to_dict, read_docks, read_sensors, read_shape

FORMAT = 2
"""The newest format: a plan with docks, which a follower that cannot dock must refuse."""
_WITHOUT_DOCKS = 1
_ROWS_AT_ONCE = 64
"""Rows encoded at once: few enough to be freed before the garbage collector walks the plan's long lists."""


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """The plan as plain values that are strict JSON: an infinite gap or stretch is None."""
    return {
        **_head(plan),
        "sensors": _sensors(plan, 0, len(plan.sensors)),
        "routes": _routes(plan, 0, len(plan.routes)),
    }


def plan_to_json(plan: Plan, use: DailyUse | None = None) -> Iterator[str]:
    """The JSON of `plan_to_dict` in pieces, a sensor or a route a line, in constant memory."""

    def lines(rows: Callable[[Plan, int, int], list[dict[str, Any]]], count: int, key: str) -> Iterator[str]:
        for start in range(0, count, _ROWS_AT_ONCE):
            text = dumps(rows(plan, start, min(start + _ROWS_AT_ONCE, count)))[1:-1]
            # Quotes within strings are escaped, so this matches only between rows.
            yield (",\n  " if start else "\n  ") + text.replace(f', {{"{key}":', f',\n  {{"{key}":')

    head = _head(plan) if use is None else {**_head(plan), "per_day": use_to_dict(use)}
    yield dumps(head)[:-1] + ',\n "sensors": ['
    yield from lines(_sensors, len(plan.sensors), "id")
    yield '],\n "routes": ['
    yield from lines(_routes, len(plan.routes), "period")
    yield "]}\n"


def use_to_dict(use: DailyUse) -> dict[str, float | None]:
    return {"km": use.km, "kwh": use.kwh, "battery_cycles": use.battery_cycles}


def _head(plan: Plan) -> dict[str, Any]:
    head = {
        "format": FORMAT if plan.docks or plan.routes.docked else _WITHOUT_DOCKS,
        "method": plan.method,
        "chargers": plan.chargers,
        "lower_bound": int(plan.lower_bound),
        "optimal": bool(plan.optimal),
        "stretch": finite_or_null(plan.stretch) if len(plan.sensors) else 0.0,
        "bound_reason": plan.bound_reason,
        "needed": None if plan.needed is None else int(plan.needed),
        "track": {"shape": plan.shape, "length": float(plan.length)},
    }
    if plan.docks:
        head["docks"] = [dock_to_dict(dock) for dock in plan.docks]
    return head


def _sensors(plan: Plan, start: int, end: int) -> list[dict[str, Any]]:
    columns = (plan.sensors.positions, plan.sensors.periods, plan.gaps)
    return [
        {"id": name, "position": position, "period": period, "gap": finite_or_null(gap)}
        for name, position, period, gap in zip(
            plan.sensors.ids[start:end], *(column[start:end].tolist() for column in columns), strict=True
        )
    ]


def _routes(plan: Plan, start: int, end: int) -> list[dict[str, Any]]:
    routes = plan.routes
    knot_starts = routes.knot_starts[start : end + 1].tolist()
    phase_starts = routes.phase_starts[start : end + 1].tolist()
    rows = []
    for i in range(end - start):
        knots = routes.knots[knot_starts[i] : knot_starts[i + 1]].tolist()
        vehicles = [
            {"name": plan.names[k], "phase": float(routes.phases[k])}
            for k in range(phase_starts[i], phase_starts[i + 1])
        ]
        row = {"period": knots[-1][0], "knots": knots, "vehicles": vehicles}
        if stays := routes.docked.get(start + i):
            row["docked"] = [[float(stay.start), float(stay.end), stay.dock] for stay in stays]
        rows.append(row)
    return rows


def save_plan(plan: Plan, path: str | Path) -> None:
    """Write a plan as JSON. The file is replaced whole, or not at all.

    Raises:
        InputError: The file cannot be written.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"save_plan takes a Plan and then a path, not {type(plan).__name__} first")
    write_atomic(path, plan_to_json(plan))


def load_plan(path: str | Path, scenario: Scenario | None = None) -> Plan:
    """Read a plan file, or the plan within an orders file, as it is written. `verify` says whether it holds.

    Args:
        scenario: With this, the file needs only its routes.

    Raises:
        InputError: The file cannot be read, or is no plan. The message says where and why.
    """
    text = read_text(Path(path), limits.STORED_BYTES)
    with located(path):
        return plan_from_dict(parse_json(text).data, scenario)


def plan_from_dict(data: Any, scenario: Scenario | None = None) -> Plan:
    """Read a plan as it is written, without verifying it. Unknown keys are ignored.

    Given the `scenario`, only `format` and `routes` are essential: the sensors are the scenario's, and their
    gaps are infinite, since only the verifier can tell them.
    """
    document = Value(data)
    document.check_format("a plan", FORMAT)
    routes, names = _read_routes(document["routes"])
    if scenario is not None and "track" not in document:
        shape, length = scenario.track.shape, scenario.track.length
    else:
        shape, length = read_shape(document["track"]["shape"]), document["track"]["length"].number()
    if scenario is not None:
        sensors, gaps = scenario.sensors, [math.inf] * len(scenario.sensors)
    else:
        rows = document["sensors"].elements()
        sensors, gaps = read_sensors(rows), [row.get("gap", Value.number, math.inf) for row in rows]
    return Plan(
        method=document.get("method", Value.text, "unknown"),
        shape=shape,
        length=length,
        sensors=sensors,
        gaps=np.array(gaps),
        routes=routes,
        given_names=names,
        lower_bound=document.get("lower_bound", Value.integer, 1),
        bound_reason=document.get("bound_reason", Value.text, ""),
        optimal=document.get("optimal", Value.flag, False),
        needed=document.get("needed", Value.integer, None),
        docks=document.get("docks", read_docks, () if scenario is None else scenario.docks),
    )


def _read_routes(value: Value) -> tuple[Routes, list[str]]:
    routes: list[Route] = []
    names: list[str] = []
    for route in value.elements():
        knots = route["knots"].rows(3)
        if len(knots) < 2:
            raise route["knots"].error("a route needs at least two knots")
        end = float(knots[-1, 0])
        if not math.isclose(period := route.get("period", Value.number, end), end, rel_tol=1e-9):
            raise route.error(f"the period is {period:.12g}, but the last knot is at time {end:.12g}")
        vehicles = route.get("vehicles", Value.elements, [Value({})])
        phases = np.array([each.get("phase", Value.number, 0.0) for each in vehicles])
        docked = tuple(_read_docking(stay) for stay in route.get("docked", Value.elements, []))
        routes.append(Route(knots, phases, docked))
        for vehicle in vehicles:
            names.append(vehicle.get("name", Value.text, f"mc{len(names)}"))
    return Routes.of(routes), names


def _read_docking(value: Value) -> Docking:
    parts = value.elements()
    if len(parts) != len(Docking._fields):
        raise value.error("expected a start, an end and the id of a dock")
    start, end, dock = parts
    return Docking(start.number(), end.number(), dock.text())
