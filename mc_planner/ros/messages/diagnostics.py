"""What the nodes say on /diagnostics and /mc/sensors."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.serialization import deserialize_message

from ...control.watching.monitor import Monitor
from ...cores.core import Level, Note
from ...cores.status import Status
from ...model.records import Deadlines
from ..runtime.loop import LoopNode
from . import topics
from .convert import ERROR, OK, WARN, from_stamp, number_in, to_array, to_status, values_of

FLEET = "mc_planner: fleet"
SENSORS = "mc_monitor: sensors"
PLANNER_VEHICLE = "mc_planner: vehicle {}"
FOLLOWER_VEHICLE = "mc_follower: vehicle {}"
DIAGNOSTIC_PERIOD = 1.0
"""Seconds between two rounds of diagnostics."""
WHOLE_FLEET = "every vehicle"
"""What a node has not heard while it does not know the vehicles' names."""

_UNHEARD = "unheard"
_LASTING = 3
"""A problem is logged once it has lasted so many rounds."""
_SENSOR_KEYS = ("last_visit", "age", "period", "worst_gap", "next_visit", "visits", "violations")
_SENSOR_GRADES = ((OK, "on time"), (WARN, "at risk"), (ERROR, "overdue"))


def to_diagnostic(name: str, status: Status, hardware_id: str = "") -> DiagnosticStatus:
    message = to_status(name, bytes([status.level]), status.message, status.values)
    message.hardware_id = hardware_id
    return message


def unheard_values(names: Iterable[str]) -> dict[str, object]:
    """For a node's status: the vehicles whose topics have brought it nothing yet. Empty once all have."""
    listed = ", ".join(sorted(names))
    return {_UNHEARD: listed} if listed else {}


def unheard_in(status: DiagnosticStatus, fleet: Iterable[str]) -> set[str]:
    listed = values_of(status).get(_UNHEARD)
    if listed == WHOLE_FLEET:
        return set(fleet)
    return set(listed.split(", ")) if listed else set()


def deadline_values(deadlines: Deadlines) -> dict[str, object]:
    """For the monitor's status, which has the count of overdue sensors already."""
    return {"most_urgent": deadlines.most_urgent, "deadline": f"{deadlines.deadline:.3f}"}


def read_deadlines(message: DiagnosticArray) -> Deadlines | None:
    """The monitor's summary, if this message on /diagnostics has it."""
    if not message.status or message.status[0].name != SENSORS:
        return None
    values = values_of(message.status[0])
    overdue = number_in(values, "overdue")
    deadline = number_in(values, "deadline")
    if not math.isfinite(overdue + deadline):
        return None
    return Deadlines(from_stamp(message.header.stamp), int(overdue), values.get("most_urgent", ""), deadline)


class Diagnostics:
    """Publishes statuses. Logs a problem once it has lasted a while, and again when it has ended.

    REP 107 has one /diagnostics for the whole system. A node in a namespace speaks there too, with the
    namespace before each name.
    """

    def __init__(self, node: LoopNode) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, topics.reliable(5))
        self._global = None
        if self._publisher.topic_name != f"/{topics.DIAGNOSTICS}" and node.get_namespace() != "/":
            self._global = node.create_publisher(
                DiagnosticArray, f"/{topics.DIAGNOSTICS}", topics.reliable(5)
            )
        self._seen: dict[str, tuple[str, int]] = {}
        self._logged: dict[str, str] = {}

    def publish(self, now: float, statuses: Sequence[DiagnosticStatus]) -> None:
        array = to_array(now, statuses)
        self._publisher.publish(array)
        for status in statuses:
            self._log_if_lasting(status)
        if self._global is not None:
            for status in array.status:
                status.name = f"{self._node.get_namespace()}/{status.name}"
            self._global.publish(array)

    def _log_if_lasting(self, status: DiagnosticStatus) -> None:
        gist = "" if status.level == OK else re.sub(r"\b[\d.]+\b", "#", status.message)
        before, rounds = self._seen.get(status.name, (gist, 0))
        rounds = rounds + 1 if gist == before else 1
        self._seen[status.name] = gist, rounds
        if rounds == _LASTING and gist != self._logged.get(status.name, ""):
            self._logged[status.name] = gist
            subject = status.name.partition(": ")[2]
            self._node.log(Note(Level(ord(status.level)), f"{subject}: {status.message}"))


class SensorStatuses:
    """A status for each sensor. The messages are kept and refilled, since making them is most of the cost."""

    def __init__(self) -> None:
        self._ids: Sequence[str] = ()
        self._statuses: list[DiagnosticStatus] = []

    def fill(self, monitor: Monitor, now: float) -> list[DiagnosticStatus]:
        log = monitor.log
        sensors = log.scenario.sensors
        if sensors.ids is not self._ids:
            self._ids = sensors.ids
            blank = dict.fromkeys(_SENSOR_KEYS, "")
            self._statuses = [to_status(name, OK, "", blank) for name in sensors.ids]
        columns = [log.last_visits, log.ages(now), sensors.periods, log.worst_gaps, monitor.next_visits]
        all_times = np.column_stack(columns).round(3).tolist()
        all_counts = np.column_stack([log.visits, log.violations]).tolist()
        grades = np.where(log.overdue, Level.ERROR, monitor.at_risk).tolist()
        low = monitor.batteries.low
        for status, grade, times, counts in zip(self._statuses, grades, all_times, all_counts, strict=True):
            status.level, status.message = _SENSOR_GRADES[grade]
            if status.name in low:
                status.level = ERROR
                status.message = f"{low[status.name]}; {status.message}"
            for pair, value in zip(status.values, times + counts, strict=True):
                pair.value = str(value)
        return self._statuses


def read_last_visits(data: bytes) -> dict[str, float]:
    """Each sensor's last visit, from a serialised message of /mc/sensors; none if it is damaged."""
    try:
        statuses = deserialize_message(data, DiagnosticArray).status
    except RuntimeError:
        return {}
    times = {}
    for status in statuses:
        with contextlib.suppress(KeyError, ValueError):
            time = float(values_of(status)["last_visit"])
            if math.isfinite(time):
                times[status.name] = time
    return times
