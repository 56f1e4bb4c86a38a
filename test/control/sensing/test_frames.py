import cmath
import math
import random

import pytest

from mc_planner.control.sensing.pose import Pose
from mc_planner.control.sensing.sources.odometry_frame import OdometryFrame


def test_wheel_odometry_is_placed_by_its_start_pose():
    frame = OdometryFrame((10, 5, math.pi / 2), top_speed=1)
    pose = frame.to_map(Pose(1, 2, 1, math.pi * 0.75, 0.5, 0.1))
    assert pose[:6] == pytest.approx((1, 9, 7, -math.pi * 0.75, 0.5, 0.1)) and not frame.doubt


def test_odometry_that_is_reset_is_doubted_until_a_correction():
    frame = OdometryFrame((0, 0, 0), top_speed=1)
    frame.to_map(Pose(0, 0, 0, 0))
    frame.to_map(Pose(30, 30, 0, 0))
    assert not frame.doubt, "a long way after a long silence is no jump"
    frame.to_map(Pose(30.1, 0, 0, 0))
    frame.to_map(Pose(30.2, 0.1, 0, 0))
    assert "jumped by 30.0 m" in frame.doubt
    frame.correct(Pose(30.2, 30.2, 0, 0))
    assert frame.to_map(Pose(30.3, 0.2, 0, 0)).x == pytest.approx(30.3) and not frame.doubt


def test_odometry_that_is_reset_while_it_is_silent_is_doubted_too():
    frame = OdometryFrame((0, 0, 0), top_speed=1)
    frame.to_map(Pose(0, 12, 3, 1))
    frame.to_map(Pose(60, 0.001, 0, 0))
    assert "zero has moved" in frame.doubt


def test_a_late_correction_applies_to_where_the_vehicle_then_was():
    frame = OdometryFrame((0, 0, 0), top_speed=1, range_=10)
    for step in range(21):
        frame.to_map(Pose(step / 10, step / 10, 0, 0))
    assert frame.doubt
    frame.correct(Pose(1.0, 100, 50, math.pi / 2))
    assert frame.to_map(Pose(2.1, 2.1, 0, 0))[1:4] == pytest.approx((100, 51.1, math.pi / 2))


def test_a_correction_may_come_before_any_odometry_and_holds_only_so_far():
    frame = OdometryFrame((0, 0, 0), top_speed=1, range_=10)
    frame.correct(Pose(0, 100, 0, 0))
    assert frame.to_map(Pose(5, 7, 0, 0)).x == pytest.approx(100) and not frame.doubt
    frame.to_map(Pose(14, 16, 0, 0))
    assert not frame.doubt
    frame.to_map(Pose(16, 18, 0, 0))
    assert frame.doubt == "no correction for 10 m"


@pytest.mark.parametrize("true_yaw", [0.0, 0.7, -2.5])
def test_noisy_fixes_find_the_heading_and_hold_drifting_odometry_on_the_map(true_yaw):
    rng, frame = random.Random(1), OdometryFrame((0, 0, 0), top_speed=1, range_=10)
    own, true, errors = 500 + 0j, 20 + 30j, []
    for step in range(3000):
        time, heading = step / 10, step / 400
        true += cmath.rect(0.1, true_yaw + heading)
        own += cmath.rect(0.102, heading * 1.03)
        pose = frame.to_map(Pose(time, own.real, own.imag, heading * 1.03))
        if not step % 2:
            frame.fix(time, rng.gauss(true.real, 0.05), rng.gauss(true.imag, 0.05))
        turned = math.remainder(pose.yaw - true_yaw - heading, math.tau)
        errors.append((abs(complex(pose.x, pose.y) - true), abs(turned)))
    assert max(place for place, _ in errors[60:]) < 0.15 and max(yaw for _, yaw in errors[60:]) < 0.06
