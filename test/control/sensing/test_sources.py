"""Each source of poses, fed by a robot that drives east along y = 0 at 1 m/s from x = 1."""

import math
import random
from dataclasses import replace

import pytest
from builders import line

from mc_planner.control.sensing.health import StallWatch
from mc_planner.control.sensing.pose import Command, Pose
from mc_planner.control.sensing.sources import SOURCES
from mc_planner.control.sensing.sources.readings import Fix, Reading
from mc_planner.control.sensing.sources.settings import SOURCE_NAMES, PoseSettings, StartPose, VehicleSource
from mc_planner.control.sensing.sources.source import Setup
from mc_planner.control.sensing.tracker import Segments, Tracker
from mc_planner.control.watching.visit_log import VisitLog
from mc_planner.model import InputError

START = 5000.0
SITE = line(100, [5.5], 45, spacing=1.5)
SITE = replace(SITE, track=replace(SITE.track, origin=(0.0, 0.0)))


def source_of(kind, yaw=0.0, **own):
    setup = Setup("ann", PoseSettings(), VehicleSource(kind, **own), StartPose(yaw=yaw), "/odom", "/other")
    return SOURCES[kind](setup, SITE)


def drive(source, metres, correct):
    """Yield the true x, and the pose or the cause against it. `correct(now, x)` is called at 5 Hz."""
    for step in range(round(metres * 20)):
        run = step / 20
        now = START + run
        try:
            result = source.odometry(now, Reading(Pose(now, run, 0, 0, 1.0), "odom", "base_link"))
        except InputError as error:
            result = str(error)
        if not step % 4:
            correct(now, 1 + run)
        yield 1 + run, result


def split(results):
    """The (x, pose) of each usable pose, and the (x, cause) of each other."""
    results = list(results)
    return [r for r in results if isinstance(r[1], Pose)], [r for r in results if isinstance(r[1], str)]


def tracked(poses):
    tracker = None
    for pose in poses:
        tracker = tracker or Tracker(Segments(SITE.track), pose, SITE.vehicles)
        tracker.update(pose)
        yield tracker


def test_every_source_can_be_asked_for():
    assert tuple(SOURCES) == SOURCE_NAMES


@pytest.mark.parametrize("noise", [0.0, 0.3])
@pytest.mark.parametrize(
    ("deviation", "vouched", "words"),
    [(10.0, True, "a deviation of 10.0 m"), (0.0, False, "leaves its status unknown")],
)
def test_bad_fixes_correct_nothing_are_named_and_at_last_stop_the_vehicle(noise, deviation, vouched, words):
    source, rng, warnings = source_of("gps"), random.Random(0), []

    def correct(now, x):
        if x < 4:
            source.fix(now, Fix(now, rng.gauss(x, noise), rng.gauss(0, noise), noise))
        else:
            source.fix(now, Fix(now, rng.gauss(x, noise), rng.gauss(3, noise), deviation, vouched))
        warnings.append(source.problem(now, 0.5))

    poses, causes = split(drive(source, 40, correct))
    assert max(abs(pose.y) for _, pose in poses) <= 4 * noise
    assert poses[-1][0] == pytest.approx(14, abs=0.3)
    assert words in warnings[20] and words in causes[-1][1]


def test_fixes_of_unknown_status_are_used_while_they_agree_with_the_odometry():
    source = source_of("gps")
    poses, _ = split(drive(source, 30, lambda now, x: source.fix(now, Fix(now, x, 0.01 * x, vouched=False))))
    assert poses[-1][1][1:3] == pytest.approx((30.95, 0.31), abs=0.02)


def test_a_fix_counts_by_its_stated_deviation():
    def pull(deviation):
        source = source_of("gps")
        fix = lambda now, x: Fix(now, x, 0.4, deviation) if x > 9.9 else Fix(now, x, 0, 0.02)  # noqa: E731
        poses, _ = split(drive(source, 9.1, lambda now, x: source.fix(now, fix(now, x))))
        return poses[-1][1].y

    assert pull(0.7) < pull(0.02) / 5


def test_an_error_that_a_receiver_states_is_not_averaged_away():
    source = source_of("gps")
    poses, _ = split(drive(source, 30, lambda now, x: source.fix(now, Fix(now, x, 0, 0.6))))
    *_, tracker = tracked(pose for _, pose in poses)
    assert tracker.deviation == pytest.approx(0.6, abs=0.05) and "too noisy" in tracker.caution


@pytest.mark.parametrize("guess", [0.0, 1.0, 2.0, 3.1])
@pytest.mark.parametrize("noise", [0.02, 0.3])
def test_a_wrong_guess_of_the_heading_is_no_jump(guess, noise):
    for seed in range(5):
        source, rng = source_of("gps", yaw=guess), random.Random(seed)
        fix = lambda now, x: source.fix(now, Fix(now, rng.gauss(x, noise), rng.gauss(0, noise)))  # noqa: B023, E731
        poses, _ = split(drive(source, 20, fix))
        *_, tracker = tracked(pose for _, pose in poses)
        assert not tracker.doubt and abs(math.remainder(tracker.pose.yaw, math.tau)) < 0.15
        assert math.dist(tracker.pose[1:3], (20.95, 0)) < 0.05 + noise


def is_seen_stuck(noise, seed):
    """Whether a vehicle whose wheels spin at x = 11 is found stalled there, for long enough to give it up."""
    source, rng, watch = source_of("gps"), random.Random(seed), StallWatch()
    fix = lambda now, x: source.fix(now, Fix(now, rng.gauss(min(x, 11), noise), rng.gauss(0, noise)))  # noqa: E731
    poses, _ = split(drive(source, 26, fix))
    longest = 0.0
    for tracker in tracked(pose for _, pose in poses):
        watch.update(tracker.pose, Command(1.0, 0.0), 0.05)
        longest = max(longest, watch.stalled)
    return longest > 10 and abs(tracker.position - 11) < 0.5


@pytest.mark.parametrize(("noise", "least_share"), [(0.02, 1.0), (0.3, 0.85)])
def test_fixes_show_that_a_vehicle_with_spinning_wheels_is_stuck(noise, least_share):
    seeds = range(20)
    assert sum(is_seen_stuck(noise, seed) for seed in seeds) >= least_share * len(seeds)


def latched(source, stamp):
    source.localisation(START, Reading(Pose(stamp, 5, 0, 0), "map"))


@pytest.mark.parametrize("stamp", [START - 3600, 0.0], ids=["an hour old", "unstamped"])
def test_an_old_pose_is_good_for_a_metre_and_for_no_visit(stamp):
    source, log = source_of("amcl"), VisitLog(SITE, START)
    latched(source, stamp)
    poses, causes = split(drive(source, 10, lambda now, x: None))
    for tracker in tracked(pose for _, pose in poses):
        log.record("ann", tracker)
    assert poses[-1][1].x == pytest.approx(6, abs=0.06) and log.visits[0] == 0
    assert "no fresh one has followed" in causes[0][1]


def test_the_same_old_pose_again_is_no_fresh_one():
    source = source_of("amcl")
    poses, _ = split(drive(source, 10, lambda now, x: latched(source, START - 3600)))
    assert len(poses) <= 21


def test_a_fresh_pose_replaces_an_old_one_however_far_off_that_was():
    source = source_of("amcl")
    latched(source, START - 3600)

    def correct(now, x):
        if x > 1.25:
            source.localisation(now, Reading(Pose(now, x, 0, 0), "map"))

    poses, causes = split(drive(source, 5, correct))
    *_, tracker = tracked(pose for _, pose in poses)
    assert not causes and not tracker.doubt and not tracker.pose.provisional
    assert tracker.position == pytest.approx(5.95)


@pytest.mark.parametrize(
    ("child", "base", "warned"),
    [
        ("", "base_link", False),
        ("ann/base_footprint", "base_link", False),
        ("chassis", "chassis", False),
        ("camera_link", "base_link", True),
    ],
)
def test_odometry_of_another_frame_than_the_base_is_named(child, base, warned):
    source = source_of("map", base_frame=base)
    source.odometry(START, Reading(Pose(START, 1, 0, 0), "map", child))
    assert (f"/odom is of the frame {child!r}" in source.problem(START, 0.5)) == warned


def test_odometry_that_says_it_is_metres_off_is_refused():
    with pytest.raises(InputError, match=r"deviation of 5\.0 m, far too much for a reach of 0\.3 m"):
        source_of("map").odometry(START, Reading(Pose(START, 1, 0, 0, deviation=5.0), "map"))


@pytest.mark.parametrize(
    ("off", "deviation", "stops", "warns"), [(1, 0.1, 0, 0), (20, 0, 0, 1), (20, 0.1, 1, 0)]
)
def test_a_map_with_another_datum_shows_against_the_fixes(off, deviation, stops, warns):
    source, causes = source_of("map"), []
    for step in range(20):
        now = START + step / 5
        try:
            source.odometry(now, Reading(Pose(now, 1, 0, 0), "map"))
        except InputError as error:
            causes.append(str(error))
        source.fix(now, Fix(now, 1 + off, 0, deviation))
    assert any("set the localiser's datum" in cause for cause in causes) == stops
    assert ("set the localiser's datum" in source.problem(now, 0.5)) == warns


def test_tf_borrows_the_twist_of_odometry_while_that_is_fresh():
    source = source_of("tf")
    assert source.odometry(START, Reading(Pose(START, 0, 0, 0, 0.7, 0.1), "odom")) is None
    assert source.transform(START + 0.1, Pose(START + 0.1, 3, 4, 1))[1:6] == (3, 4, 1, 0.7, 0.1)
    assert source.transform(START + 1, Pose(START + 1, 3, 4, 1)).speed == 0
