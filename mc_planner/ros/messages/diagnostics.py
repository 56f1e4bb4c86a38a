"""What the nodes say on /diagnostics and /mc/sensors."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from ...control.sensing.fleet import Fleet
from ...control.watching.monitor import Monitor
from ...model import Orders
from . import topics
from .convert import ERROR, OK, WARN, to_array, to_status, values_of

FLEET = "mc_planner: fleet"
SENSORS = "mc_monitor: sensors"
PLANNER_VEHICLE = "mc_planner: vehicle {}"
FOLLOWER_VEHICLE = "mc_follower: vehicle {}"

_SENSOR_KEYS = ("last_visit", "age", "period", "worst_gap", "next_visit", "visits", "violations")


class Diagnostics:
    """Publishes statuses. Logs a problem once it has lasted three rounds, and again when it has ended."""

    def __init__(self, node: Node) -> None:
        self._log = node.get_logger()
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, topics.reliable(5))
        self._seen: dict[str, tuple[str, int]] = {}
        self._logged: dict[str, str] = {}

    def publish(self, now: float, statuses: Sequence[DiagnosticStatus]) -> None:
        self._publisher.publish(to_array(now, statuses))
        for status in statuses:
            gist = "" if status.level == OK else re.sub(r"\b[\d.]+\b", "#", status.message)
            before, rounds = self._seen.get(status.name, (gist, 0))
            self._seen[status.name] = gist, (rounds := rounds + 1 if gist == before else 1)
            if rounds == 3 and gist != self._logged.get(status.name, ""):
                self._logged[status.name] = gist
                line = f"{status.name.partition(': ')[2]}: {status.message}"
                # rclpy ties one severity to each line of source.
                if status.level == ERROR:
                    self._log.error(line)
                elif status.level == WARN:
                    self._log.warning(line)
                else:
                    self._log.info(line)


def fleet_status(orders: Orders | None, problems: Iterable[str]) -> DiagnosticStatus:
    warnings = [problem for problem in problems if problem]
    if orders is None:
        return to_status(FLEET, WARN, "; ".join(["solving the first plan", *warnings]), {})
    errors = []
    if orders.missing:
        errors.append(
            f"{orders.missing} more vehicle{'s' * (orders.missing > 1)} needed to keep every deadline"
        )
    if orders.unreachable:
        more = len(orders.unreachable) - 5
        errors.append(f"unreachable: {', '.join(orders.unreachable[:5])}" + f" and {more} more" * (more > 0))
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
    level = ERROR if errors else WARN if warnings else OK
    return to_status(FLEET, level, "; ".join(errors + warnings) or "every sensor is planned on time", values)


def vehicle_status(
    title: str, name: str, fleet: Fleet, now: float, problems: Iterable[str]
) -> DiagnosticStatus:
    """`problems` are those of its topics; empty ones are left out."""
    report, tracker, orders = fleet.reports.get(name), fleet.trackers.get(name), fleet.orders
    state, cause = (report.state, report.cause) if report else ("unknown", "")
    trouble, lost = fleet.trouble(name, now), orders is not None and name in orders.lost
    if lost:
        state = "lost"
    elif state == "idle" and orders is not None and orders.revision and name not in orders.joins:
        state = "spare"
    warnings = [problem for problem in problems if problem]
    if orders is not None and name in orders.speeds:
        warnings.append(f"slow: planned at {orders.speeds[name]:.2f} m/s")
    values: dict[str, object] = {"state": state}
    if tracker is not None:
        values["position"] = f"{float(fleet.scenario.track.wrap(tracker.position)):.2f}"
        values.update(offset=f"{tracker.offset:.2f}", speed="" if trouble else f"{tracker.velocity:.2f}")
    if report is not None:
        values.update(delay=f"{report.delay:.2f}", charging=report.charging, revision=report.revision)
    level = ERROR if trouble or lost else WARN if warnings or state == "stopped" else OK
    message = "; ".join(filter(None, [trouble or cause, *warnings])) or state
    status = to_status(title.format(name), level, message, values)
    status.hardware_id = name
    return status


def sensors_summary(monitor: Monitor, problem: str) -> DiagnosticStatus:
    log = monitor.log
    overdue, at_risk = int(log.overdue.sum()), int(monitor.at_risk.sum())
    notes = [f"{overdue} overdue" * (overdue > 0), f"{at_risk} at risk" * (at_risk > 0), problem]
    values = {
        "sensors": len(log.overdue),
        "overdue": overdue,
        "at_risk": at_risk,
        "violations": int(log.violations.sum()),
        "worst_stretch": f"{np.max(log.worst_gaps / log.scenario.sensors.periods):.3f}",
    }
    level = ERROR if overdue else WARN if any(notes) else OK
    return to_status(SENSORS, level, "; ".join(filter(None, notes)) or "all on time", values)


class SensorStatuses:
    """A status for each sensor. The messages are kept and refilled, since making them is most of the cost."""

    def __init__(self) -> None:
        self._ids: Sequence[str] = ()
        self._statuses: list[DiagnosticStatus] = []

    def fill(self, monitor: Monitor, now: float) -> list[DiagnosticStatus]:
        log, sensors = monitor.log, monitor.log.scenario.sensors
        if sensors.ids is not self._ids:
            self._ids = sensors.ids
            self._statuses = [
                to_status(name, OK, "", dict.fromkeys(_SENSOR_KEYS, "")) for name in sensors.ids
            ]
        times = np.column_stack(
            [log.last_visits, log.ages(now), sensors.periods, log.worst_gaps, monitor.next_visits]
        )
        counts = np.column_stack([log.visits, log.violations])
        grades = np.where(log.overdue, 2, monitor.at_risk).tolist()
        for status, grade, a, b in zip(
            self._statuses, grades, times.round(3).tolist(), counts.tolist(), strict=True
        ):
            status.level, status.message = ((OK, "on time"), (WARN, "at risk"), (ERROR, "overdue"))[grade]
            for pair, value in zip(status.values, a + b, strict=True):
                pair.value = str(value)
        return self._statuses


def last_visits(sensors: DiagnosticArray) -> dict[str, float]:
    """The time of each sensor's last visit, from a message on /mc/sensors."""
    times = {}
    for status in sensors.status:
        with contextlib.suppress(KeyError, ValueError):
            if math.isfinite(time := float(values_of(status)["last_visit"])):
                times[status.name] = time
    return times
