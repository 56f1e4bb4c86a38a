"""Odometry, fixes and batteries, as the real rclpy builds and serialises them."""

import contextlib
import math
import random
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus

from mc_planner.control.sensing.pose import Pose
from mc_planner.control.sensing.sources.readings import yaw_of
from mc_planner.model import InputError
from mc_planner.ros.messages.batteries import read_battery
from mc_planner.ros.messages.convert import set_odometry, to_stamp
from mc_planner.ros.messages.odometry import read_fix, read_odometry

numbers = st.floats(-1e6, 1e6)
frames = st.text(st.characters(min_codepoint=1, max_codepoint=0x7FF), max_size=20)


def serialised(pose, frame="map", child="base_link"):
    message = Odometry(child_frame_id=child)
    message.header.frame_id = frame
    message.pose.covariance[:] = 99
    message.pose.covariance[0], message.pose.covariance[7] = 0.04, 0.09
    message.pose.pose.position.z, message.twist.twist.angular.y = 8.0, 9.0
    set_odometry(message, pose)
    return serialize_message(message)


@given(frames, frames, st.floats(0, 2e9), numbers, numbers, st.floats(-3.14, 3.14), numbers, numbers)
def test_odometry_is_read_as_ros_wrote_it(frame, child, time, x, y, yaw, speed, turn_rate):
    pose = Pose(time, x, y, yaw, speed, turn_rate, deviation=0.3)
    reading = read_odometry(serialised(pose, frame, child))
    assert (reading.frame, reading.child_frame) == (frame, child)
    assert reading.pose == pytest.approx(pose, abs=1e-6)


def test_big_endian_odometry_is_read_too():
    body = [1.0, 2.0, 0.0, 0.0, 0.0, 0.0, 1.0, *[0.0] * 36, 0.5, 0, 0, 0, 0, 0.25, *[0.0] * 36]
    data = b"\0\0\0\0" + struct.pack(">iII4sI4s85d", 3, 500_000_000, 4, b"map", 4, b"car", *body)
    assert read_odometry(data) == (Pose(3.5, 1, 2, 0, 0.5, 0.25), "map", "car")
    for length in range(0, len(data), 37):
        with pytest.raises(InputError):
            read_odometry(data[:length])


def test_odometry_that_is_cut_short_anywhere_is_refused():
    data = serialised(Pose(1, 2, 3, 0))
    for length in range(len(data)):
        with pytest.raises(InputError, match=r"cut short|cannot be read"):
            read_odometry(data[:length])


def test_garbled_odometry_raises_nothing_but_an_input_error():
    rng, whole, read = random.Random(0), serialised(Pose(1, 2, 3, 0)), 0
    for _ in range(2000):
        data = bytearray(whole)
        for _ in range(4):
            data[rng.randrange(4, 120)] = rng.choice([0, 0x7F, 0xFF, rng.randrange(256)])
        with contextlib.suppress(InputError):
            read += isinstance(read_odometry(bytes(data)).pose, Pose)
    assert 0 < read < 2000


def test_the_yaw_of_a_tilted_or_unnormalised_quaternion():
    yaw, pitch = 2.0, 0.3
    (sy, cy), (sp, cp) = ((math.sin(a / 2), math.cos(a / 2)) for a in (yaw, pitch))
    assert yaw_of(-3 * sp * sy, 3 * sp * cy, 3 * cp * sy, 3 * cp * cy) == pytest.approx(yaw)


@pytest.mark.parametrize(("status", "vouched"), [(-2, False), (0, True), (2, True)])
def test_a_fix_carries_its_status_and_its_vaguer_axis(status, vouched):
    message = NavSatFix(latitude=1e-4, status=NavSatStatus(status=status))
    message.position_covariance[:] = [4, 0, 0, 0, 100, 0, 0, 0, 900]
    assert read_fix(message, (0.0, 0.0)) == pytest.approx((0, 0, 11.06, 10, vouched), abs=0.01)


@pytest.mark.parametrize(("status", "latitude"), [(-1, 0.0), (0, math.nan)])
def test_no_fix_is_none(status, latitude):
    assert read_fix(NavSatFix(latitude=latitude, status=NavSatStatus(status=status)), (0.0, 0.0)) is None


def battery(stamp=0.0, **fields):
    message = BatteryState(**fields)
    message.header.stamp = to_stamp(stamp)
    return read_battery(message, {"a", "b"}, now=100.0)


@pytest.mark.parametrize(
    ("fields", "share"),
    [
        ({"percentage": 0.5}, 0.5),
        ({"percentage": 1.03}, 1.0),
        ({"percentage": math.nan, "charge": 1.0, "capacity": 4.0}, 0.25),
        ({"percentage": 0.0, "charge": 1.0, "capacity": 4.0}, 0.25),
        ({"percentage": 0.0, "charge": math.nan, "capacity": 4.0, "present": True}, 0.0),
    ],
)
def test_a_battery_gives_its_share_by_percentage_or_by_charge(fields, share):
    assert battery(location="a", **fields) == ("a", 100.0, share)


@pytest.mark.parametrize(("stamp", "time"), [(40, 40), (0, 100), (500, 100)])
def test_a_reading_is_from_its_stamp_unless_that_is_empty_or_to_come(stamp, time):
    assert battery(stamp, location="a", percentage=0.5)[1] == time


@pytest.mark.parametrize(("location", "serial", "sensor"), [("slot 1", "b", "b"), ("a", "SN-0042", "a")])
def test_neither_a_slot_nor_a_serial_number_hides_an_id(location, serial, sensor):
    assert battery(location=location, serial_number=serial, percentage=0.5)[0] == sensor


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"location": "a", "percentage": 0.0}, "no battery is present"),
        ({"location": "a", "percentage": 80.0}, "from 0 to 1, not 80"),
        ({"location": "a", "percentage": math.nan, "present": True}, "from 0 to 1, not nan"),
        ({"location": "z", "percentage": 0.5}, r"no sensor has .*'z'"),
    ],
)
def test_a_reading_that_says_nothing_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        battery(**fields)
