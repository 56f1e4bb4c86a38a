"""Tracks that retrace themselves: the vehicle keeps its time at each tip, and is seen on the right pass."""

import math

import numpy as np
import pytest
from builders import scenario

from mc_planner import simulate, solve
from mc_planner.control.sensing.pose import Pose
from mc_planner.control.sensing.tracker import Segments, Tracker
from mc_planner.model import Track
from mc_planner.sim.judging.locator import Locator

TEE = Track.through([[0, 0], [6, 0], [6, 6], [6, 0], [12, 0]], ring=True)
NARROW_TEE = Track.through([[0, 0], [6, 0], [6, 6], [6.2, 0], [12, 0], [0, -0.4]], ring=True)
COMB = Track.through([[0, 0], [3, 0], [3, 3], [3, 0], [6, 0], [6, 3], [6, 0], [9, 0], [9, 3], [9, 0]])
SPUR = Track.through([[0, 0], [10, 0], [0, 0]], ring=False)
MARGIN = 0.05
LAPS = 5


def assert_keeps_time(track, positions, *, rate=20, drive=True, **limits):
    """One vehicle has no time in hand but the margin, and so 2% with which to catch up."""
    gap = solve(scenario(track, positions, 1000, **limits), time_limit=None, work=0).gaps.max()
    site = scenario(track, positions, 1.055 * gap, margin=MARGIN, **limits)
    plan = solve(site, time_limit=None, work=0, chargers=1)
    outcome = simulate(site, plan, LAPS * gap, rate=rate, drive=drive, stride=False)
    assert outcome.replans == 0
    assert outcome.history.violations.sum() == 0
    assert outcome.seen.violations.sum() == 0
    assert outcome.worst_offset < 0.25
    return outcome


@pytest.mark.slow
@pytest.mark.parametrize("track", [TEE, NARROW_TEE], ids=["exactly", "nearly"])
@pytest.mark.parametrize(("max_turn_rate", "rate"), [(0.5, 10), (1.5, 20), (math.inf, 20)])
def test_a_vehicle_that_starts_at_a_tip_circles_on_time(track, max_turn_rate, rate):
    limits = {"max_accel": 2.0, "max_turn_rate": max_turn_rate}
    outcome = assert_keeps_time(track, [1, 12, 16, 23, 34], rate=rate, **limits)
    positions = np.unwrap(outcome.positions[:, 0], period=track.length)
    assert np.diff(positions).min() > -0.2


@pytest.mark.slow
@pytest.mark.parametrize("reverse", [True, False])
@pytest.mark.parametrize("charge_time", [0.0, 2.0])
@pytest.mark.parametrize("short_of_the_tip", [0.0, 0.15])
def test_a_route_may_turn_back_at_a_tip(reverse, charge_time, short_of_the_tip):
    positions = [6 + short_of_the_tip, 15, 24 - short_of_the_tip]
    limits = {"max_accel": 0.5, "max_turn_rate": 1.5, "reverse": reverse, "charge_time": charge_time}
    assert_keeps_time(COMB, positions, **limits)


@pytest.mark.slow
def test_a_follower_on_its_robot_and_the_planner_agree_on_the_pass():
    assert_keeps_time(COMB, [6, 15, 24], drive=False, max_accel=0.5, max_turn_rate=1.5, reverse=False)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [10, 20])
def test_a_vehicle_that_is_a_little_behind_does_not_crawl_up_to_a_tip(rate):
    assert_keeps_time(TEE, [1, 11, 16, 23, 34], rate=rate, max_turn_rate=0.5)


def places_after(poses):
    """Where on `SPUR` the tracker and the judge put a vehicle that has been at each x and yaw in turn."""
    (x, yaw), *later = poses
    tracker = Tracker(Segments(SPUR), Pose(0.0, x, 0.0, yaw))
    locator = Locator(SPUR)
    locator.update(x, 0.0, yaw)
    for step, (x, yaw) in enumerate(later, 1):
        tracker.update(Pose(step / 10, x, 0.0, yaw))
        locator.update(x, 0.0, yaw)
    return [tracker.position, locator.position]


@pytest.mark.parametrize(("yaw", "position"), [(0.0, 4), (math.pi, 16)])
def test_a_vehicle_is_first_put_on_the_pass_that_it_faces_along(yaw, position):
    assert places_after([(4.0, yaw)]) == pytest.approx([position, position])


@pytest.mark.parametrize(("with_the_corner", "position"), [(1, 12), (-1, 8)])
def test_the_way_that_a_vehicle_turns_at_a_tip_tells_its_pass(with_the_corner, position):
    _, turn = SPUR.nearest_corner(10.0)
    out = [(8 + step / 10, 0.0) for step in range(20)]
    turning = [(9.95, with_the_corner * turn * step / 10) for step in range(11)]
    back = [(9.9 - step / 10, math.pi) for step in range(20)]
    assert places_after([*out, *turning, *back]) == pytest.approx([position, position])
