"""Between messages and plain values. Every number is cast: rclpy aborts on an int in a float field."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, get_type_hints

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from ...control.sensing.pose import Pose
from ...control.sensing.report import Report
from ...cores.core import ReservationSnapshot
from ...model import InputError

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_REPORT_KEYS = {"progress": "turn", "reservations": "ledger"}
"""The fields of a report that have another name on the topic."""
_REPORT_READERS: dict[str, Callable[[str], Any]] = {
    name: "True".__eq__ if kind is bool else kind for name, kind in get_type_hints(Report).items()
}
_OVERFULL = 1.05
"""Gauges read a little over full. Anything more is probably a percentage from 0 to 100."""
_ON_A_CHARGER = BatteryState.POWER_SUPPLY_STATUS_CHARGING, BatteryState.POWER_SUPPLY_STATUS_FULL


def to_stamp(time: float) -> Time:
    sec, nanosec = divmod(round(max(time, 0.0) * 1e9), 10**9)
    return Time(sec=min(sec, 2**31 - 1), nanosec=nanosec)


def from_stamp(stamp: Time) -> float:
    return (stamp.sec * 10**9 + stamp.nanosec) / 1e9


def set_pose(message: PoseMessage, x: float, y: float, yaw: float) -> None:
    message.position.x, message.position.y = float(x), float(y)
    message.orientation.z, message.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def set_odometry(message: Odometry, pose: Pose) -> None:
    message.header.stamp = to_stamp(pose.time)
    set_pose(message.pose.pose, pose.x, pose.y, pose.yaw)
    message.twist.twist.linear.x, message.twist.twist.angular.z = float(pose.speed), float(pose.turn_rate)


def to_status(name: str, level: bytes, message: str, values: Mapping[str, object]) -> DiagnosticStatus:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    return DiagnosticStatus(name=name, level=level, message=message, values=pairs)


def values_of(status: DiagnosticStatus) -> dict[str, str]:
    return {pair.key: pair.value for pair in status.values}


def number_in(values: Mapping[str, str], key: str) -> float:
    """NaN where a status has no such number."""
    try:
        return float(values[key])
    except (KeyError, ValueError):
        return math.nan


def to_array(now: float, statuses: Iterable[DiagnosticStatus]) -> DiagnosticArray:
    array = DiagnosticArray(status=list(statuses))
    array.header.stamp = to_stamp(now)
    return array


def to_report(name: str, report: Report) -> DiagnosticStatus:
    values = {_REPORT_KEYS.get(field, field): value for field, value in report._asdict().items()}
    return to_status(name, WARN if report.cause else OK, str(report.state), values)


def from_report(status: DiagnosticStatus) -> Report:
    """Fields of a later release are ignored. Raises InputError for anything that is not a report."""
    values = values_of(status)
    try:
        keys = {name: _REPORT_KEYS.get(name, name) for name in _REPORT_READERS}
        fields = {name: _REPORT_READERS[name](values[key]) for name, key in keys.items() if key in values}
        report = Report(**fields)
    except (TypeError, ValueError) as error:
        raise InputError(f"not a follower's report: {error}") from None
    if not math.isfinite(report.time) or any(value != value for value in report):
        raise InputError("not a follower's report: it holds a NaN")
    return report


def to_snapshot(snapshot: ReservationSnapshot) -> String:
    """The time, a space, and the text."""
    return String(data=f"{snapshot.time:.6f} {snapshot.text}")


def from_snapshot(message: String) -> ReservationSnapshot:
    """Raises InputError for anything that is not a snapshot."""
    time, _, text = message.data.partition(" ")
    with suppress(ValueError):
        if math.isfinite(float(time)):
            return ReservationSnapshot(float(time), text)
    raise InputError("not a planner's snapshot: it does not begin with a time")


def to_battery_state(now: float, share: float, *, charging: bool) -> BatteryState:
    """A vehicle's own battery. What is not measured is NaN, as the message asks."""
    unmeasured = dict.fromkeys(("temperature", "current", "charge", "capacity", "design_capacity"), math.nan)
    message = BatteryState(percentage=float(share), present=True, **unmeasured)
    message.header.stamp = to_stamp(now)
    if not charging:
        message.power_supply_status = BatteryState.POWER_SUPPLY_STATUS_DISCHARGING
    elif share < 1:
        message.power_supply_status = BatteryState.POWER_SUPPLY_STATUS_CHARGING
    else:
        message.power_supply_status = BatteryState.POWER_SUPPLY_STATUS_FULL
    return message


def from_battery_state(message: BatteryState) -> tuple[float, bool]:
    """The share of a vehicle's battery that is left, and whether it is on a charger.

    Raises:
        InputError: The message says nothing of a charge.
    """
    share = message.percentage
    if not share > 0 and message.capacity > 0:
        share = message.charge / message.capacity
    if not message.present and not share > 0:  # `present` is false unless set, so a charge outweighs it.
        raise InputError("no battery is present")
    if not 0 <= share <= _OVERFULL:
        raise InputError(f"percentage must be from 0 to 1, not {message.percentage:g}")
    return min(share, 1.0), message.power_supply_status in _ON_A_CHARGER
