"""From the messages that say where a robot is, to plain readings. Each raises InputError for a bad one."""

from __future__ import annotations

import struct

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import NavSatFix, NavSatStatus

from ...control.sensing.pose import Pose
from ...control.sensing.sources.readings import Fix, Reading, deviation_of, yaw_of
from ...io.geo import to_xy
from ...model import InputError
from .convert import from_stamp

# The layout of a serialised Odometry. Fields are aligned to their size, counting from after the preamble.
_LITTLE_ENDIAN_CDR = b"\0\1"
_CDR_HEADER_SIZE = 4
_STAMP = struct.Struct("<iI")
_LENGTH_FIELD = struct.Struct("<I")
_BODY = struct.Struct("<2d8x4d d48xd224x d32xd 288x")
"""x, y and the quaternion; the variances of x and y; linear.x and angular.z; the twist's covariance."""

_POSE_Y_VARIANCE = 7
_FIX_NORTH_VARIANCE = 4
"""Indices into covariance matrices, of 6 by 6 and of 3 by 3."""


def read_odometry(data: bytes) -> Reading:
    """Building the message in Python costs more than all that is then done with it, so the few fields wanted
    are read from the bytes. Any encoding but the usual one takes the long way.
    """
    if data[:2] != _LITTLE_ENDIAN_CDR:
        return _read_any_encoding(data)
    try:
        seconds, nanoseconds = _STAMP.unpack_from(data, _CDR_HEADER_SIZE)
        frame, end = _read_string(data, _CDR_HEADER_SIZE + _STAMP.size)
        child_frame, end = _read_string(data, end + -end % _LENGTH_FIELD.size)
        body = _BODY.unpack_from(data, end + (_CDR_HEADER_SIZE - end) % 8)
    except struct.error:
        raise InputError(f"is cut short, at {len(data)} bytes") from None
    x, y, i, j, k, w, x_variance, y_variance, speed, turn_rate = body
    stamp = (seconds * 10**9 + nanoseconds) / 1e9
    pose = Pose(stamp, x, y, yaw_of(i, j, k, w), speed, turn_rate, deviation_of(x_variance, y_variance))
    return Reading(pose, frame, child_frame)


def _read_string(data: bytes, start: int) -> tuple[str, int]:
    """A string is its length, its text and a zero. Return the text, and where the string ends."""
    (length,) = _LENGTH_FIELD.unpack_from(data, start)
    end = start + _LENGTH_FIELD.size + length
    return data[start + _LENGTH_FIELD.size : end - 1].decode(errors="replace"), end


def _read_any_encoding(data: bytes) -> Reading:
    try:
        message = deserialize_message(data, Odometry)
    except Exception:  # What rclpy raises for this differs between releases and middlewares.
        raise InputError("cannot be read as an Odometry") from None
    twist = message.twist.twist
    pose = read_localisation(message).pose._replace(speed=twist.linear.x, turn_rate=twist.angular.z)
    return Reading(pose, message.header.frame_id, message.child_frame_id)


def read_localisation(message: PoseWithCovarianceStamped | Odometry) -> Reading:
    point = message.pose.pose.position
    rotation = message.pose.pose.orientation
    covariance = message.pose.covariance
    yaw = yaw_of(rotation.x, rotation.y, rotation.z, rotation.w)
    deviation = deviation_of(covariance[0], covariance[_POSE_Y_VARIANCE])
    pose = Pose(from_stamp(message.header.stamp), point.x, point.y, yaw, deviation=deviation)
    return Reading(pose, message.header.frame_id)


def read_transform(message: TransformStamped) -> Pose:
    point = message.transform.translation
    rotation = message.transform.rotation
    yaw = yaw_of(rotation.x, rotation.y, rotation.z, rotation.w)
    return Pose(from_stamp(message.header.stamp), point.x, point.y, yaw)


def read_fix(message: NavSatFix, origin: tuple[float, float]) -> Fix | None:
    """The fix in metres from `origin`; None where the receiver has none."""
    status = message.status.status
    on_earth = abs(message.latitude) <= 90 and abs(message.longitude) <= 360
    if status == NavSatStatus.STATUS_NO_FIX or not on_earth:
        return None
    x, y = to_xy(origin, message.longitude, message.latitude)
    # Some drivers fill in the covariance and leave its type unknown, so the type is not asked.
    covariance = message.position_covariance
    deviation = deviation_of(covariance[0], covariance[_FIX_NORTH_VARIANCE])
    stamp = from_stamp(message.header.stamp)
    return Fix(stamp, float(x), float(y), deviation, vouched=status >= NavSatStatus.STATUS_FIX)
