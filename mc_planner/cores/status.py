"""What the cores say of each vehicle and of the sensors. ROS shows it on /diagnostics."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..control.sensing.fleet import Fleet
from ..control.sensing.report import UNKNOWN_CHARGE
from ..control.watching.monitor import Monitor
from ..model import Track
from ..model.records import Deadlines
from .core import Level

_MOST_NAMED = 5
"""How many sensors a message names before it only counts the rest."""
_HELD_UP = ("stopped", "locked", "withdrawn", "homing")
"""The states that are worth a warning."""


class Status(NamedTuple):
    level: Level
    message: str
    values: dict[str, object]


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
    if (charge := charge_of(fleet, name)) >= 0:
        values["charge"] = f"{charge:.3f}"
    if fleet.keeps_apart and (held := fleet.reservations.held(name, now)) and held.span:
        low, high = on_first_lap(fleet.scenario.track, *held.span)
        values.update(ground_low=f"{low:.2f}", ground_high=f"{high:.2f}")

    cause = trouble or (report.cause if report else "")
    message = "; ".join(filter(None, [cause, *warnings])) or state
    return Status(level_of(trouble or state == "lost", warnings or state in _HELD_UP), message, values)


def sensors_status(monitor: Monitor, problems: Iterable[str] = ()) -> Status:
    """`problems` are those of the monitor itself; empty ones are left out."""
    log = monitor.log
    overdue = int(log.overdue.sum())
    at_risk = int(monitor.at_risk.sum())
    errors = [f"{overdue} overdue"] if overdue else []
    if monitor.batteries.low:
        errors.append(f"battery low: {first_few(list(monitor.batteries.low))}")
    warnings = [f"{at_risk} at risk"] if at_risk else []
    warnings += filter(None, problems)
    values = {
        "sensors": len(log.overdue),
        "overdue": overdue,
        "at_risk": at_risk,
        "violations": int(log.violations.sum()),
        "worst_stretch": f"{np.max(log.worst_gaps / log.scenario.sensors.periods):.3f}",
    }
    return Status(level_of(errors, warnings), "; ".join(errors + warnings) or "all on time", values)


def deadlines_of(monitor: Monitor, now: float) -> Deadlines:
    log = monitor.log
    sensors = log.scenario.sensors
    time_left = sensors.periods - log.ages(now)
    index = int(np.argmin(time_left))
    return Deadlines(now, int(log.overdue.sum()), sensors.ids[index], now + float(time_left[index]))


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


def charge_of(fleet: Fleet, name: str) -> float:
    if name in fleet.charges:
        return fleet.charges[name].share
    return fleet.reports[name].charge if name in fleet.reports else UNKNOWN_CHARGE


def on_first_lap(track: Track, low: float, high: float) -> tuple[float, float]:
    laps = track.lap_start(low)
    return low - laps, high - laps


def level_of(errors: object, warnings: object) -> Level:
    if errors:
        return Level.ERROR
    return Level.WARN if warnings else Level.OK


def first_few(names: Sequence[str]) -> str:
    listed = ", ".join(names[:_MOST_NAMED])
    more = len(names) - _MOST_NAMED
    return f"{listed} and {more} more" if more > 0 else listed
