import math

import numpy as np
import pytest
from builders import line, scenario, square

from mc_planner.control.sensing.fleet import Fleet
from mc_planner.control.sensing.pose import Pose
from mc_planner.kinematics.path import RoundedPath
from mc_planner.model import InputError, Track
from mc_planner.model.tuning import Tuning

EIGHT = Track.through([[0, 0], [10, 10], [10, 0], [0, 10]], ring=True)
THERE_AND_BACK = Track.through([[0, 0], [10, 0], [0, 0.001]], ring=False)


@pytest.mark.parametrize(("track", "end"), [(square(5), 60), (EIGHT, 100), (THERE_AND_BACK, 19.9)])
def test_a_noisy_vehicle_keeps_its_branch_and_counts_laps(track, end):
    site, noise = scenario(track, [0], 10), np.random.default_rng(0)
    fleet, path = Fleet(site, Tuning()), RoundedPath(site)
    for step, s in enumerate(np.arange(1, end, 0.02)):
        x, y, yaw = np.array(path.at(s)[:3]) + noise.normal(0, 0.02, 3)
        assert fleet.observe("a", Pose(step * 0.05, x, y, yaw)).position == pytest.approx(s, abs=0.25)


def test_a_vehicle_first_seen_on_a_crossing_is_put_on_the_branch_it_lies_along():
    fleet = Fleet(scenario(EIGHT, [0], 10), Tuning())
    assert fleet.observe("a", Pose(0, 5, 5, math.pi / 4)).position == pytest.approx(50**0.5)
    second = fleet.observe("b", Pose(0, 5, 5, -math.pi / 4)).position
    assert second % EIGHT.length == pytest.approx(10 + 3 * 50**0.5)


@pytest.mark.parametrize(
    ("pose", "now", "cause"),
    [
        (Pose(1, 2, 0, 0), 1.1, ""),
        (Pose(1, 2, 0, 0), 2, "its pose is 1.0 s old"),
        (Pose(1, math.nan, 0, 0), 1, "NaN"),
        (Pose(1, 2, 0, 0, math.inf), 1, "NaN"),
        (Pose(40, 2, 30, 0), 40, "30.0 m off the track"),
    ],
)
def test_the_cause_of_an_unusable_pose_is_named(pose, now, cause):
    fleet = Fleet(line(10, [0], 10), Tuning())
    fleet.observe("a", Pose(0.9, 2, 0, 0))
    fleet.observe("a", pose)
    assert cause in fleet.trouble("a", now) if cause else not fleet.trouble("a", now)


def test_a_pose_that_arrives_after_a_newer_one_is_ignored():
    fleet = Fleet(line(10, [0], 10), Tuning())
    fleet.observe("a", Pose(1, 2, 0, 0))
    assert fleet.observe("a", Pose(0.9, 1.9, 0, 0)) is None


def test_an_impossible_speed_is_not_believed():
    fleet = Fleet(line(10, [0], 10), Tuning())
    assert fleet.observe("a", Pose(0, 2, 0, 0, 400, 90)).velocity == 0


@pytest.mark.parametrize("setting", [{"rate": 0}, {"lag": -1}, {"pose_timeout": math.nan}])
def test_bad_tuning_is_refused_by_name(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Tuning(**setting)
