"""Putting the page together from its parts and its data."""

from __future__ import annotations

import base64
import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...model import Outcome, Plan, Scenario
from ...model.arrays import Floats
from ...model.energy import DailyUse
from ..parsing.account import Account
from ..parsing.json_values import dumps, finite_or_null
from ..stored.atomic import write_atomic
from ..stored.plan_json import use_to_dict

_SCRIPTS = ("model.js", "canvas.js", "site.js", "diagram.js", "charge.js", "facts.js", "main.js")
_MOST_POSITIONS = 1_000_000
"""Positions of a simulation kept in the page, over all vehicles."""
_MOST_RAW_POINTS = 20_000
"""Of the points that a file gave, so many are drawn under the track."""


def write_report(
    path: str | Path,
    scenario: Scenario,
    plan: Plan,
    *,
    paper_count: int | None,
    outcome: Outcome | None = None,
    logged: bool = False,
    account: Account | None = None,
    charges: Sequence[tuple[Floats, Floats]] = (),
    use: DailyUse | None = None,
) -> None:
    """Write the page for `plan`, or with `outcome` for a simulation of it.

    The user's text reaches the page only as JSON, which the script shows as text. The page's policy lets
    it run that one script and load nothing.

    Args:
        paper_count: The fleet that the paper's algorithms need, or None where they cannot serve the scenario.
        logged: The outcome is that of a real run, as its log of visits tells it.
        account: What was understood of the scenario's files.
        charges: For each route, times over its period and the share of the battery left at each.
        use: What the plan drives and uses in a day.
    """
    parts = files(__package__)
    script = '"use strict";\n' + "\n".join(parts.joinpath(name).read_text("utf-8") for name in _SCRIPTS)
    data = _plan(scenario, plan)
    data["paper"] = paper_count
    data["perDay"] = use and use_to_dict(use)
    data["run"] = outcome and _run(scenario, outcome) | {"logged": logged}
    data["account"] = _account(account or Account())
    data["charges"] = [{"times": _short(times), "shares": _short(shares, 4)} for times, shares in charges]
    page = Template(parts.joinpath("page.html").read_text("utf-8")).substitute(
        style=parts.joinpath("page.css").read_text("utf-8"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=dumps(data).replace("<", "\\u003c"),
    )
    write_atomic(path, page)


def _plan(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    track, sensors, routes = scenario.track, scenario.sensors, plan.routes
    battery = scenario.vehicles.battery
    used = set(plan.names)
    return {
        "method": plan.method,
        "bound": int(plan.lower_bound),
        "reason": plan.bound_reason,
        "optimal": bool(plan.optimal),
        "needed": plan.needed and int(plan.needed),
        "spares": [name for name in scenario.vehicles.names or () if name not in used],
        "speed": float(scenario.vehicles.max_speed),
        "margin": float(scenario.margin),
        "track": {
            "ring": bool(track.ring),
            "geographic": track.origin is not None,
            "x": _short(track.points[:, 0]),
            "y": _short(track.points[:, 1]),
            "stations": _short(track.stations),
        },
        "sensors": {
            "ids": list(sensors.ids),
            "positions": _short(sensors.positions),
            "periods": sensors.periods.tolist(),
            "gaps": [finite_or_null(gap) for gap in plan.gaps.tolist()],
        },
        "battery": battery and {"reserve": float(battery.reserve)},
        "docks": [
            {"id": dock.id, "position": float(dock.position), "slots": dock.slots} for dock in plan.docks
        ],
        "docked": {index: [list(stay) for stay in stays] for index, stays in routes.docked.items()},
        "names": plan.names,
        "knots": [_short(column, 12) for column in routes.knots.T],
        "knotStarts": routes.knot_starts.tolist(),
        "phases": _short(routes.phases),
        "phaseStarts": routes.phase_starts.tolist(),
    }


def _account(account: Account) -> dict[str, Any]:
    def thinned(points: Floats) -> list[list[float | None]]:
        stride = max(1, math.ceil(len(points) / _MOST_RAW_POINTS))
        return [_short(axis) for axis in points[::stride].T]

    return {
        "lines": account.lines,
        "warnings": account.warnings,
        "track": thinned(account.track_points),
        "sensors": thinned(account.sensor_points),
    }


def _run(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    history = outcome.history
    rows = {name: row for row, name in enumerate(history.ids)}
    order = [rows[name] for name in scenario.sensors.ids]
    stride = max(1, math.ceil(outcome.positions.size / _MOST_POSITIONS))
    return {
        "duration": float(outcome.duration),
        "gaps": _short(history.worst_gaps[order]),
        "violations": history.violations[order].tolist(),
        "events": [asdict(event) | {"time": float(event.time)} for event in outcome.events],
        "replans": int(outcome.replans),
        "unreachable": outcome.unreachable,
        "missing": int(outcome.missing),
        "spacing": finite_or_null(outcome.least_spacing) if scenario.vehicles.spacing else None,
        "names": list(outcome.distances),
        "distances": _short(list(outcome.distances.values())),
        "times": _short(outcome.times[::stride]),
        "positions": [_short(column, 7) for column in outcome.positions[::stride].T],
        "charges": None
        if outcome.charges is None
        else [_short(each, 4) for each in outcome.charges[::stride].T],
    }


def _short(values: ArrayLike, digits: int = 10) -> list[float | None]:
    """Numbers rounded to `digits` figures of the largest, with None for what is not finite."""
    array = np.asarray(values, dtype=float)
    largest = np.max(abs(array), initial=1e-30, where=np.isfinite(array))
    return [finite_or_null(value) for value in array.round(digits - math.ceil(math.log10(largest))).tolist()]
