"""Poses with noise, drift, outliers and jumps, judged against the truth."""

import math
import random

import numpy as np
import pytest
from builders import scenario, square

from mc_planner.control.sensing.health import StallWatch
from mc_planner.control.sensing.pose import Command, Pose
from mc_planner.control.sensing.tracker import Segments, Tracker
from mc_planner.kinematics.path import RoundedPath
from mc_planner.model import Track, Vehicles
from mc_planner.model.tuning import Tuning

LINE = Track.line(500)
SOURCES = [(0.02, 20), (0.15, 20), (0.3, 20), (0.3, 5)]
"""Noise in metres, and poses a second."""


def tracked(poses, track=LINE, **limits):
    """The tracker after each pose."""
    poses = iter(poses)
    vehicles = Vehicles(max_speed=1.0, max_turn_rate=1.5, **limits)
    tracker = Tracker(Segments(track), next(poses), vehicles, Tuning())
    for pose in poses:
        tracker.update(pose)
        yield tracker


def last(trackers):
    return list(trackers)[-1]


def straight(start, end, speed=1.0, rate=20, x=0.0, y=0.0):
    """Poses from time `start` to `end` of a vehicle that is at x, y at `start`."""
    return [Pose(t, x + speed * (t - start), y, 0, speed) for t in np.arange(start, end, 1 / rate).tolist()]


def drifting(poses, drift, seed=0):
    """Add an error of deviation `drift` that forgets its past in 30 s."""
    rng, error, time = random.Random(seed), 0j, 0.0
    for pose in poses:
        kept, time = math.exp((time - pose.time) / 30), pose.time
        error = kept * error + drift * math.sqrt(1 - kept**2) * complex(rng.gauss(0, 1), rng.gauss(0, 1))
        yield pose._replace(x=pose.x + error.real, y=pose.y + error.imag)


def noisy(poses, noise, seed=0, outliers=0.0):
    rng = random.Random(seed)
    for pose in poses:
        spread = 5.0 if rng.random() < outliers else noise
        x, y = rng.gauss(pose.x, spread), rng.gauss(pose.y, spread)
        yield pose._replace(x=x, y=y, yaw=rng.gauss(pose.yaw, noise / 2))


@pytest.mark.parametrize(("noise", "rate"), SOURCES)
def test_the_estimate_is_far_better_than_a_pose_and_knows_how_good_it_is(noise, rate):
    """The wheels read 3% fast, and one pose in fifty is metres off."""
    poses = [pose._replace(speed=1.03) for pose in straight(0, 200, rate=rate)]
    errors, deviations = [], []
    for tracker in tracked(noisy(poses, noise, outliers=0.02)):
        if tracker.pose.time > 10:
            errors.append(math.hypot(tracker.position - tracker.pose.time, tracker.offset))
            deviations.append(tracker.deviation)
            assert tracker.on_track and not tracker.doubt
    error = math.sqrt(np.mean(np.square(errors)) / 2)
    assert error < 0.02 + noise / 4
    assert 0.5 < error / np.mean(deviations) < 1.5


@pytest.mark.parametrize(("noise", "rate"), SOURCES)
def test_a_spare_beside_the_lane_never_comes_onto_the_track(noise, rate):
    for seed in range(5):
        poses = noisy(straight(0, 60, 0.0, rate, 4, 1.0), noise, seed, outliers=0.01)
        verdicts = [tracker.on_track for tracker in tracked(poses) if tracker.settled]
        assert len(verdicts) > 50 * rate and not any(verdicts)


@pytest.mark.parametrize(("noise", "rate"), SOURCES)
@pytest.mark.parametrize("wheels", [0.0, 1.0], ids=["stopped", "spinning"])
def test_a_stall_shows_through_noise_and_a_drive_is_none(noise, rate, wheels):
    stuck = [pose._replace(speed=wheels) for pose in straight(20, 50, 0.0, rate, 20)]
    watch, stalled = StallWatch(), {}
    for tracker in tracked(noisy(straight(0, 20, rate=rate) + stuck, noise)):
        watch.update(tracker.pose, Command(1.0, 0.0), 1 / rate)
        stalled[tracker.pose.time] = watch.stalled
    assert max(seconds for time, seconds in stalled.items() if time < 20) < 0.5
    given_up = min(time for time, seconds in stalled.items() if seconds > Tuning().stall_timeout)
    assert given_up < (40 if wheels else 33)


@pytest.mark.parametrize(("noise", "rate"), SOURCES)
def test_poses_that_drift_hide_no_stall(noise, rate):
    for seed in range(5):
        watch, poses = StallWatch(), straight(0, 5, rate=rate) + straight(5, 18, 0.0, rate, 5)
        for tracker in tracked(noisy(drifting(poses, 0.3, seed), noise, seed)):
            watch.update(tracker.pose, Command(1.0, 0.0), 1 / rate)
        assert watch.stalled > Tuning().stall_timeout


@pytest.mark.parametrize(("noise", "rate"), SOURCES)
def test_the_vehicle_is_within_the_uncertainty_from_the_first_pose_on(noise, rate):
    outside = [
        abs(tracker.pose.x - tracker.pose.time) > tracker.uncertainty
        for seed in range(40)
        for tracker in tracked(noisy(straight(0, 50 / rate, rate=rate), noise, seed))
    ]
    assert np.mean(outside) < 0.002
    assert last(tracked(noisy(straight(0, 20, rate=rate), noise))).uncertainty < 0.04 + 1.1 * noise


@pytest.mark.parametrize(("noise", "rate"), SOURCES)
def test_a_jump_of_two_metres_shows_through_noise(noise, rate):
    for seed in range(400 // rate):
        poses = straight(0, 10, rate=rate) + straight(10, 14, rate=rate, x=10, y=2)
        tracker = last(tracked(noisy(poses, noise, seed), spacing=1.5))
        assert tracker.doubt and tracker.on_track


@pytest.mark.parametrize("rate", [5, 20])
def test_poses_that_turn_noisy_are_soon_believed_again(rate):
    for seed in range(10):
        poses = [*noisy(straight(0, 10, rate=rate), 0.02), *noisy(straight(10, 30, 1, rate, 10), 0.3, seed)]
        doubted = [tracker.pose.time for tracker in tracked(poses, spacing=1.5) if tracker.doubt]
        assert len(doubted) / rate < 1 and max(doubted, default=0) < 15


def test_wheels_that_misjudge_turns_are_allowed_for():
    spins = [Pose(t, 5, 0, math.remainder(t, math.tau), 0.01, 1.5) for t in np.arange(0, 30, 0.2).tolist()]
    errors = [math.remainder(t.pose.yaw - t.pose.time, math.tau) for t in tracked(noisy(spins, 0.3))]
    assert abs(np.mean(errors[50:])) < 0.05


def test_poses_with_no_twist_may_be_noisy_and_sparse_too():
    poses = straight(0, 10, 0.0, 5, x=1) + straight(10, 30, 1.0, 5, x=1) + straight(30, 50, -1.0, 5, x=21)
    for seed in range(10):
        trackers = tracked(noisy((pose._replace(speed=0.0) for pose in poses), 0.3, seed))
        assert not any(tracker.doubt for tracker in trackers)


@pytest.mark.parametrize(("ahead", "left"), [(0, 2), (4, 0)])
def test_a_jump_is_named_and_moves_nothing(ahead, left):
    tracker = last(tracked(straight(0, 6) + straight(6, 6.4, x=6 + ahead, y=left), spacing=1.5))
    assert f"jumped by {ahead + left:.1f} m" in tracker.doubt
    assert tracker.on_track and tracker.position == pytest.approx(tracker.pose.time, abs=0.01)
    assert tracker.claimed.y == left


def test_the_doubt_ends_when_the_poses_come_back():
    poses = straight(0, 6) + straight(6, 8, x=6, y=2) + straight(8, 8.1, x=8)
    tracker = last(tracked(poses))
    assert (tracker.doubt, tracker.relocations) == ("", 0)


def test_one_pose_that_comes_back_ends_no_jump():
    poses = straight(0, 6) + straight(6, 8, x=6, y=2) + [Pose(8, 8, 0, 0, 1.0)]
    tracker = last(tracked(poses))
    assert tracker.doubt and tracker.claimed.y == 2


def test_a_heading_that_flips_is_a_jump():
    flipped = [pose._replace(yaw=math.pi) for pose in straight(6, 7, x=6)]
    assert "180 degrees" in last(tracked(straight(0, 6) + flipped)).doubt


@pytest.mark.parametrize(("noise", "rate"), SOURCES)
def test_where_vehicles_can_collide_no_wait_makes_a_jump_true_but_an_operator_does(noise, rate):
    poses = straight(0, 20, rate=rate) + straight(20, 200, 0.0, rate, 23) + straight(260, 261, 0.0, rate, 23)
    tracker = last(tracked(noisy(poses, noise), spacing=1.5))
    assert tracker.doubt and tracker.position == pytest.approx(20, abs=0.4)
    tracker.accept_claim()
    assert not tracker.doubt and tracker.position == pytest.approx(23, abs=0.05 + 3 * noise)


@pytest.mark.parametrize(("y", "relocations"), [(0, 1), (3, 0)])
def test_elsewhere_a_steady_place_on_the_track_proves_true(y, relocations):
    poses = straight(0, 6) + straight(6, 17, 0.0, x=40, y=y)
    assert last(tracked(poses[:-40])).doubt
    assert last(tracked(poses)).relocations == relocations


def test_a_first_pose_that_was_itself_the_outlier_is_given_up():
    tracker = last(tracked([Pose(0, 30, 0, 0), *straight(0.05, 1, 0.0, x=3)], spacing=1.5))
    assert not tracker.doubt and tracker.position == pytest.approx(3)


@pytest.mark.parametrize(("x", "believed"), [(15, True), (30, False)])
def test_after_a_silence_a_vehicle_may_be_wherever_it_could_have_driven(x, believed):
    tracker = last(tracked([*straight(0, 6, 0.0, x=6), Pose(16, x, 0, 0)]))
    assert tracker.position == pytest.approx(x if believed else 6, abs=0.01)
    assert bool(tracker.doubt) != believed


@pytest.mark.parametrize("gap", [0.4, 7, 60])
def test_poses_far_apart_keep_count_of_the_laps(gap):
    track = square(10)
    path = RoundedPath(scenario(track, [0], 10))
    times = [*np.arange(1, 2, 0.05), *np.arange(2, 200, gap)]
    poses = [Pose(time, *path.at(time)[:3], 1.0) for time in times]
    for tracker in tracked(noisy(poses, 0.02), track):
        assert tracker.position == pytest.approx(tracker.pose.time, abs=0.3) and not tracker.doubt


def test_a_source_with_no_twist_shows_its_speed_by_its_poses():
    poses = [pose._replace(speed=0.0) for pose in straight(0, 10, 0.0, x=1) + straight(10, 30, 0.8, x=1)]
    seen = [(t.velocity, t.position - 0.8 * (t.pose.time - 10) - 1) for t in tracked(noisy(poses, 0.05))]
    speeds, errors = np.array(seen[-300:]).T
    assert speeds.mean() == pytest.approx(0.8, abs=0.03) and abs(errors).max() < 0.12


@pytest.mark.parametrize(("noise", "stated", "warned"), [(0.3, 0, False), (1.5, 0, True), (0, 0.5, True)])
def test_noise_too_great_for_reach_is_named(noise, stated, warned):
    poses = [pose._replace(deviation=stated) for pose in straight(0, 60, rate=5)]
    assert ("too noisy for a reach of 0.3 m" in last(tracked(noisy(poses, noise))).caution) == warned
