"""Between messages and plain values. Every number is cast: rclpy aborts on an int in a float field."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Mapping

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState

from ...control.sensing.pose import Pose
from ...control.sensing.report import Report
from ...model import InputError

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_HEAD = struct.Struct("<iII")
_BODY = struct.Struct("<2d8x4d288xd32xd")
"""x and y, the quaternion, and past the pose's covariance, linear.x and angular.z."""


def to_stamp(time: float) -> Time:
    sec, nanosec = divmod(round(max(time, 0.0) * 1e9), 10**9)
    return Time(sec=min(sec, 2**31 - 1), nanosec=nanosec)


def from_stamp(stamp: Time) -> float:
    return (stamp.sec * 10**9 + stamp.nanosec) / 1e9


def set_pose(message: PoseMessage, x: float, y: float, yaw: float) -> None:
    message.position.x, message.position.y = float(x), float(y)
    message.orientation.z, message.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def from_pose(message: PoseMessage, time: float) -> Pose:
    """Raises InputError for a pose that holds a NaN or an infinity, or no rotation at all."""
    point, q = message.position, message.orientation
    return to_pose(time, point.x, point.y, q.x, q.y, q.z, q.w, 0.0, 0.0)


def to_pose(
    time: float, x: float, y: float, i: float, j: float, k: float, w: float, speed: float, turn_rate: float
) -> Pose:
    """Like `from_pose`, given a position and a quaternion of any length."""
    if not math.isfinite(x + y + i + j + k + w + speed + turn_rate):
        raise InputError("holds a NaN or an infinity")
    if not (i or j or k or w):
        raise InputError("has an all-zero quaternion")
    return Pose(time, x, y, math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k), speed, turn_rate)


def read_odometry(data: bytes) -> tuple[float, str, tuple[float, ...]]:
    """The stamp, the frame and the numbers for `to_pose`, from a serialised Odometry.

    Building the message in Python costs more than all that is then done with it, so the few fields wanted are
    read from plain little-endian CDR. Any other encoding takes the long way.
    """
    if data[:2] != b"\0\1":
        message = deserialize_message(data, Odometry)
        point, q, twist = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist
        numbers = point.x, point.y, q.x, q.y, q.z, q.w, twist.linear.x, twist.angular.z
        return from_stamp(message.header.stamp), message.header.frame_id, numbers
    # Fields are aligned to their size, counting from byte 4. A string is its length, its text and a zero.
    sec, nanosec, length = _HEAD.unpack_from(data, 4)
    child = 16 + length + -length % 4
    end = child + 4 + int.from_bytes(data[child : child + 4], "little")
    frame = data[16 : 15 + length].decode(errors="replace")
    return (sec * 10**9 + nanosec) / 1e9, frame, _BODY.unpack_from(data, end + (4 - end) % 8)


def set_odometry(message: Odometry, pose: Pose) -> None:
    message.header.stamp = to_stamp(pose.time)
    set_pose(message.pose.pose, pose.x, pose.y, pose.yaw)
    message.twist.twist.linear.x, message.twist.twist.angular.z = float(pose.speed), float(pose.turn_rate)


def to_status(name: str, level: bytes, message: str, values: Mapping[str, object]) -> DiagnosticStatus:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    return DiagnosticStatus(name=name, level=level, message=message, values=pairs)


def values_of(status: DiagnosticStatus) -> dict[str, str]:
    return {pair.key: pair.value for pair in status.values}


def to_array(now: float, statuses: Iterable[DiagnosticStatus]) -> DiagnosticArray:
    array = DiagnosticArray(status=list(statuses))
    array.header.stamp = to_stamp(now)
    return array


def to_report(name: str, report: Report) -> DiagnosticStatus:
    return to_status(name, WARN if report.cause else OK, report.state, report._asdict())


def from_report(status: DiagnosticStatus) -> Report:
    """Fields of a later release are ignored. Raises InputError for anything that is not a report."""
    values = values_of(status)
    kinds = {"time": float, "revision": int, "state": str}
    kinds.update({name: type(default) for name, default in Report._field_defaults.items()})
    try:
        fields = {name: kinds[name](values[name]) for name in kinds if name in values}
        report = Report(**fields)
    except (TypeError, ValueError) as error:
        raise InputError(f"not a follower's report: {error}") from None
    if not math.isfinite(report.time) or any(value != value for value in report):
        raise InputError("not a follower's report: it holds a NaN")
    return report


def from_battery(message: BatteryState) -> tuple[str, float]:
    """The sensor's id and the share of its charge that is left. Raises InputError if that is unknown."""
    sensor = message.location or message.serial_number or message.header.frame_id
    share = message.percentage
    if not share > 0 and message.capacity > 0:
        share = message.charge / message.capacity
    if not 0 <= share <= 1.05:
        raise InputError(f"sensor {sensor!r}: percentage must be from 0 to 1, not {message.percentage:g}")
    return sensor, min(share, 1.0)
