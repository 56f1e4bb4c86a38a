"""The batteries of Gazebo's robots, fed with poses by hand."""

from dataclasses import replace
from pathlib import Path

import pytest

from mc_planner.control.sensing.pose import Pose
from mc_planner.io import load_scenario
from mc_planner.kinematics.slots import slot_points
from mc_planner.model import InputError
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import parse_fault
from mc_planner.sim.gazebo.batteries import RobotBatteries

SITE = load_scenario(Path(__file__).resolve().parents[3] / "config" / "gazebo_docks.yaml")
CAPACITY = 7200
IN_THE_DOCK = slot_points(SITE, SITE.docks[0], Tuning())[0]


def joules_gained(start, speed, signal="", faults=()):
    """In ten seconds of driving along +x."""
    batteries = RobotBatteries(SITE, SITE.docks, ["a"], list(map(parse_fault, faults)), {"a": 0.5})
    for second in range(11):
        batteries.observe("a", Pose(second, start[0] + speed * second, start[1], 0.0, speed))
        batteries.step(second, {"a": signal})
    return (batteries.robots["a"].pack.share - 0.5) * CAPACITY


@pytest.mark.parametrize(
    ("start", "speed", "signal", "faults", "joules"),
    [
        ((1, 0), 0.5, "", [], -10 * 40 - 5 * 30),
        ((8, 1.5), 0.0, "", [], -10 * (40 + 50)),
        (IN_THE_DOCK, 0.0, "home", [], 10 * 150),
        (IN_THE_DOCK, 0.0, "", [], -10 * 40),
        (IN_THE_DOCK, 0.0, "", ["weak-battery:a@0=2"], -10 * 80),
        (IN_THE_DOCK, 0.0, "home", ["dead-dock:home@0+4.5"], -4 * 40 + 6 * 150),
    ],
    ids=["driving", "at a sensor", "docked", "no signal", "weak", "dead for a while"],
)
def test_the_charge_follows_what_the_robot_truly_does(start, speed, signal, faults, joules):
    assert joules_gained(start, speed, signal, faults) == pytest.approx(joules)


def test_the_manoeuvre_out_of_a_dock_feeds_no_sensor():
    docks = (replace(SITE.docks[0], manoeuvre=4.5),)
    batteries = RobotBatteries(replace(SITE, docks=docks), docks, ["a"], [], {"a": 0.5})
    for second in range(11):
        batteries.observe("a", Pose(second, 8, 1.5, 0.0, 0.0))
        batteries.step(second, {"a": "" if second else "home"})
    assert (0.5 - batteries.robots["a"].pack.share) * CAPACITY == pytest.approx(10 * 40 + 6 * 50)


@pytest.mark.parametrize(
    ("faults", "charges", "cause"),
    [
        (["hold-up:a@1"], {}, "in Gazebo the faults are weak-battery and dead-dock"),
        (["dead-dock:away@1"], {}, "no dock is named 'away'"),
        ([], {"b": 0.5}, "no vehicle is named 'b'"),
        ([], {"a": 50}, "from 0 to 1"),
    ],
)
def test_what_cannot_be_staged_is_refused_at_the_start(faults, charges, cause):
    with pytest.raises(InputError, match=cause):
        RobotBatteries(SITE, SITE.docks, ["a"], list(map(parse_fault, faults)), charges)
