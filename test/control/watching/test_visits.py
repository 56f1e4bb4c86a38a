"""Stops and passes, from poses that are noisy or far apart."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring

from mc_planner.control.sensing.pose import Pose
from mc_planner.control.sensing.tracker import Segments, Tracker
from mc_planner.control.watching.visit_log import VisitLog


def drive(site, knots, times, noise=0.0, seed=0, edit=lambda pose: pose):
    """The log of a vehicle that goes steadily from one (time, position) to the next."""
    rng, log, tracker = random.Random(seed), VisitLog(site, 0.0), None
    positions, later = (np.interp(np.add(times, ahead), *np.transpose(knots)) for ahead in (0, 1e-6))
    rows = np.column_stack(
        [times, site.track.xy(positions), site.track.heading(positions), (later - positions) / 1e-6]
    )
    for time, x, y, yaw, speed in rows.tolist():
        pose = edit(Pose(time, rng.gauss(x, noise), rng.gauss(y, noise), rng.gauss(yaw, noise / 2), speed))
        tracker = tracker or Tracker(Segments(site.track), pose, site.vehicles)
        tracker.update(pose)
        log.record("ann", tracker)
    return log


def stop_at(position, stay):
    return [(0, 0), (position, position), (position + stay, position), (position + stay + 10, position + 10)]


def every(interval, end=40):
    return np.arange(0, end, interval)


@pytest.mark.parametrize(("noise", "rate"), [(0.08, 20), (0.3, 20), (0.3, 5)])
@pytest.mark.parametrize(("place", "stay", "visits"), [(10, 3, 1), (10, 2, 0), (10.7, 3, 0)])
def test_only_full_stops_within_reach_count_whatever_the_noise(noise, rate, place, stay, visits):
    site = line(30, [10], 99, charge_time=3)
    for seed in range(10):
        assert drive(site, stop_at(place, stay), every(1 / rate, 16), noise, seed).visits[0] == visits


@pytest.mark.parametrize(("noise", "of_forty"), [(0.15, 39), (0.3, 36)])
def test_a_stop_that_is_under_way_at_the_first_pose_counts(noise, of_forty):
    """The first estimates wander far, and nothing is known yet of the noise."""
    site = line(30, [10], 99, charge_time=3)
    knots = [(0, 10), (3, 10), (13, 20)]
    assert sum(drive(site, knots, every(0.05, 5), noise, seed).visits[0] for seed in range(40)) >= of_forty


def test_a_localiser_that_wanders_while_the_wheels_stand_does_not_cut_a_stop():
    def wander(pose):
        return pose._replace(x=pose.x + 0.4 * math.sin(max(pose.time - 10, 0) / 5))

    log = drive(line(30, [10], 99, charge_time=60), stop_at(10, 60), every(0.2, 75), 0.02, edit=wander)
    (visit,) = log.take_visits(75)
    assert (visit.start, visit.end) == pytest.approx((10, 70), abs=0.3)


def test_a_vehicle_that_drives_past_with_its_twist_stuck_at_zero_makes_no_stop():
    site = line(30, [10], 99, charge_time=3, charge_radius=4)
    log = drive(site, [(0, 0), (30, 30)], every(0.05, 20), edit=lambda p: p._replace(speed=float(p.time < 3)))
    assert log.visits[0] == 0


def test_a_noisy_twist_does_not_cut_a_stop():
    rng = random.Random(0)
    site = line(30, [10], 99, charge_time=20)
    log = drive(site, stop_at(10, 20), every(0.05), edit=lambda p: p._replace(speed=rng.gauss(p.speed, 0.05)))
    assert log.visits[0] == 1


def test_each_sensor_needs_its_own_time_and_all_within_the_radius_are_charged_at_once():
    site = line(30, [4, 6, 8.1, 11, 12, 12.5], 99, charge_time=5, charge_radius=2)
    site = replace(site, sensors=replace(site.sensors, charge_times=[0, np.nan, np.nan, 9, 2, np.nan]))
    visits = drive(site, stop_at(10, 5), every(0.05)).take_visits(40)
    assert sorted(visit.sensor for visit in visits) == ["s0", "s2", "s4"]
    assert (visits[0].start, visits[0].end) == pytest.approx((1.7, 6.3), abs=0.01)


@pytest.mark.parametrize("interval", [0.05, 0.4, 3, 7])
def test_a_stop_is_timed_right_however_far_apart_the_poses(interval):
    site = line(30, [10], 99, charge_time=20)
    (visit,) = drive(site, stop_at(10, 20), every(interval)).take_visits(40, unfinished=True)
    assert (visit.sensor, visit.vehicle) == ("s0", "ann")
    assert (visit.start, visit.end, visit.gap) == pytest.approx((10, 30, 10), abs=0.41)


def test_laps_between_two_poses_are_a_visit_each():
    log = drive(ring(20, [5], 99), [(0, 0), (200, 200)], [0, 0.05, 100.05])
    gaps = [visit.gap for visit in log.take_visits(100)]
    assert gaps == pytest.approx([4.7] + [19.4] * 4, abs=0.05)


def test_a_visit_is_given_once_when_it_has_ended_or_at_shutdown():
    site = line(30, [10], 99, charge_time=3)
    log = drive(site, stop_at(10, 30), every(0.1, 20))
    assert log.take_visits(20) == []
    assert [visit.end for visit in log.take_visits(20, unfinished=True)] == pytest.approx([19.9])
    assert log.take_visits(20, unfinished=True) == []


def test_a_vehicle_that_stands_just_out_of_reach_does_not_hold_back_the_violation():
    log = drive(line(30, [10], 30, charge_time=3), stop_at(10.36, 99), every(0.05), noise=0.1)
    assert log.visits[0] == 0 and len(log.check(40)) == 1


@pytest.mark.parametrize("charge_time", [0, 3])
@pytest.mark.parametrize(
    "edit",
    [lambda pose: pose._replace(provisional=True), lambda pose: pose._replace(y=3.0 * (8 < pose.time < 20))],
    ids=["provisional", "jumped"],
)
def test_a_pose_in_doubt_makes_no_visit(charge_time, edit):
    site = line(30, [10], 99, charge_time=charge_time)
    assert drive(site, stop_at(10, 5), every(0.05), edit=edit).visits[0] == 0
