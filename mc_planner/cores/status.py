"""What the cores say of the fleet, each vehicle and the sensors. ROS shows it on /diagnostics."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..control.sensing.fleet import Fleet
from ..control.sensing.report import UNKNOWN_CHARGE
from ..control.watching.monitor import Monitor
from ..model import Orders, Track
from .core import Level

_MOST_NAMED = 5
"""How many sensors a message names before it only counts the rest."""
_HELD_UP = ("stopped", "locked", "withdrawn", "homing")
"""The states that are worth a warning."""


class Status(NamedTuple):
    level: Level
    message: str
    values: dict[str, object]


def fleet_status(orders: Orders | None, problems: Iterable[str] = (), faults: Iterable[str] = ()) -> Status:
    """The planner's own `problems` are warnings, and its `faults` errors. Empty ones are left out."""
    warnings = [problem for problem in problems if problem]
    errors = [fault for fault in faults if fault]
    if orders is None:
        return Status(_level(errors, True), "; ".join([*errors, "solving the first plan", *warnings]), {})
    if orders.missing:
        vehicles = "1 more vehicle" if orders.missing == 1 else f"{orders.missing} more vehicles"
        if orders.stretch > 1 or not orders.joins:
            errors.append(f"{vehicles} needed to keep every deadline")
        else:
            warnings.append(f"{vehicles} needed to keep the margin")
    if orders.unreachable:
        errors.append(f"unreachable: {_first_few(orders.unreachable)}")
    if orders.lost:
        warnings.append(f"lost: {', '.join(orders.lost)}")
    if orders.paused:
        warnings.append("paused")
    if not orders.revision:
        warnings.append("waiting for the vehicles' poses")
    values = {
        "revision": orders.revision,
        "reason": orders.reason,
        "driving": len(orders.joins),
        "stretch": f"{orders.plan.stretch:.3f}",
        "missing": orders.missing,
        "paused": str(orders.paused).lower(),
    }
    if spans := _blocked_spans(orders):
        values["blocks"] = "; ".join(spans)
    message = "; ".join(errors + warnings) or "every sensor is planned on time"
    return Status(_level(errors, warnings), message, values)


def energy_values(fleet: Fleet) -> dict[str, object]:
    """For the fleet's status: the lowest charge, and how full each dock is. Empty without batteries."""
    values: dict[str, object] = {}
    charges = {name: share for name in fleet.names if (share := _charge(fleet, name)) >= 0}
    if charges:
        lowest = min(charges, key=charges.__getitem__)
        values["lowest_charge"] = f"{charges[lowest]:.3f}"
        values["lowest_vehicle"] = lowest
    dead = fleet.orders.dead_docks if fleet.orders else ()
    taken = Counter(report.dock for report in fleet.reports.values())
    docks = [
        f"{name} is dead" if name in dead else f"{name} {taken[name]} of {fan.dock.slots} taken"
        for name, fan in fleet.fans.items()
    ]
    if docks:
        values["docks"] = "; ".join(docks)
    return values


def vehicle_status(fleet: Fleet, name: str, now: float, problems: Iterable[str] = ()) -> Status:
    """`problems` are those of the vehicle's topics; empty ones are left out."""
    report = fleet.reports.get(name)
    tracker = fleet.trackers.get(name)
    state = _state(fleet, name)
    trouble = fleet.trouble(name, now)
    warnings = [problem for problem in problems if problem]
    if fleet.orders is not None and name in fleet.orders.speeds:
        warnings.append(f"slow: planned at {fleet.orders.speeds[name]:.2f} m/s")

    values: dict[str, object] = {"state": state}
    if tracker is not None:
        if tracker.caution:
            warnings.append(tracker.caution)
        values["position"] = f"{float(fleet.scenario.track.wrap(tracker.position)):.2f}"
        values["offset"] = f"{tracker.offset:.2f}"
        values["speed"] = "" if trouble else f"{tracker.velocity:.2f}"
    if report is not None:
        values.update(delay=f"{report.delay:.2f}", charging=report.charging, revision=report.revision)
        if report.dock:
            values["dock"] = report.dock
    if (charge := _charge(fleet, name)) >= 0:
        values["charge"] = f"{charge:.3f}"
    if fleet.keeps_apart and (ground := fleet.held(name, now)) is not None:
        low, high = _on_first_lap(fleet.scenario.track, *ground)
        values.update(ground_low=f"{low:.2f}", ground_high=f"{high:.2f}")

    cause = trouble or (report.cause if report else "")
    message = "; ".join(filter(None, [cause, *warnings])) or state
    return Status(_level(trouble or state == "lost", warnings or state in _HELD_UP), message, values)


def sensors_status(monitor: Monitor, problems: Iterable[str] = ()) -> Status:
    """`problems` are those of the monitor itself; empty ones are left out."""
    log = monitor.log
    overdue = int(log.overdue.sum())
    at_risk = int(monitor.at_risk.sum())
    errors = [f"{overdue} overdue"] if overdue else []
    if monitor.batteries.low:
        errors.append(f"battery low: {_first_few(list(monitor.batteries.low))}")
    warnings = [f"{at_risk} at risk"] if at_risk else []
    warnings += filter(None, problems)
    values = {
        "sensors": len(log.overdue),
        "overdue": overdue,
        "at_risk": at_risk,
        "violations": int(log.violations.sum()),
        "worst_stretch": f"{np.max(log.worst_gaps / log.scenario.sensors.periods):.3f}",
    }
    return Status(_level(errors, warnings), "; ".join(errors + warnings) or "all on time", values)


def _state(fleet: Fleet, name: str) -> str:
    orders = fleet.orders
    state = fleet.reports[name].state if name in fleet.reports else "unknown"
    if orders is None:
        return state
    if name in orders.withdrawn:
        return "withdrawn"
    if name in orders.lost:
        return "lost"
    if state == "idle" and orders.revision and name not in orders.joins:
        return "spare"
    return state


def _charge(fleet: Fleet, name: str) -> float:
    if name in fleet.charges:
        return fleet.charges[name].share
    return fleet.reports[name].charge if name in fleet.reports else UNKNOWN_CHARGE


def _blocked_spans(orders: Orders) -> list[str]:
    spans = [*orders.blocks.items(), *(("an obstacle", (each.low, each.high)) for each in orders.obstacles)]
    texts = []
    for cause, span in spans:
        low, high = _on_first_lap(orders.scenario.track, *span)
        texts.append(f"{low:.1f} to {high:.1f} m by {cause}")
    return texts


def _on_first_lap(track: Track, low: float, high: float) -> tuple[float, float]:
    laps = track.lap_start(low)
    return low - laps, high - laps


def _level(errors: object, warnings: object) -> Level:
    if errors:
        return Level.ERROR
    return Level.WARN if warnings else Level.OK


def _first_few(names: Sequence[str]) -> str:
    listed = ", ".join(names[:_MOST_NAMED])
    more = len(names) - _MOST_NAMED
    return f"{listed} and {more} more" if more > 0 else listed
