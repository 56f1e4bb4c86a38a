"""The operator's commands, against a real planner."""

import pytest
from rig import PAIR, SHUTTLE, Robot, World


def command(rig, *words):
    """Run `mc-planner` while the fleet goes on; return its status and its output."""
    process = rig.module("mc_planner", *words)
    return rig.ended(process), rig.log(process)


def start_fleet(rig, scenario, **places):
    rig.write(scenario)
    world = World(rig, real=True, monitored=False)
    robots = [Robot(world, name, *place) for name, place in places.items()]
    rig.start("planner", use_sim_time=False, state_dir="none", start_timeout=1.0)
    rig.joined()
    return robots


def test_pause_resume_and_replan(rig):
    (robot,) = start_fleet(rig, SHUTTLE, r0=(1.0,))
    assert command(rig, "pause") == (0, "paused\n")
    rig.until(lambda: rig.plans[-1]["paused"] and robot.stopped)
    assert command(rig, "resume") == (0, "driving\n")
    rig.until(lambda: robot.moving)

    rig.write(SHUTTLE, margin="plenty")
    status, said = command(rig, "replan")
    assert status == 1
    assert said.startswith("refused: the scenario was not taken up") and "margin" in said
    rig.write(SHUTTLE, margin=0.1)
    assert command(rig, "replan") == (0, "replanning the edited scenario\n")
    rig.until(lambda: rig.plans[-1]["scenario"]["margin"] == 0.1)


def test_a_withdrawn_vehicle_gets_no_command_until_it_is_restored(rig):
    first, _ = start_fleet(rig, PAIR, r0=(1.0,), r1=(10.0,))
    assert command(rig, "withdraw", "r0")[0] == 0
    rig.until(lambda: first.stopped and list(rig.plans[-1]["joins"]) == ["r1"])
    rig.until(lambda: rig.state("r0") == "withdrawn")
    rig.wait(1)  # For the last of its five stops.
    heard = first.commands
    status, said = command(rig, "withdraw", "r7", "--timeout", "5")
    assert status == 2
    assert "the planner has no service /r7/withdraw" in said
    assert first.commands == heard

    assert command(rig, "restore", "r0")[0] == 0
    rig.until(lambda: first.moving)


def test_clear_frees_the_ground_of_a_vehicle_that_was_carried_away(rig):
    site = PAIR | {"vehicles": PAIR["vehicles"] | {"spacing": 1}}
    first, _ = start_fleet(rig, site, r0=(1.0,), r1=(10.0,))
    first.silent = True
    rig.until(lambda: rig.plans[-1]["unreachable"])
    assert command(rig, "clear", "r0")[0] == 0
    rig.until(lambda: not rig.plans[-1]["unreachable"] and not rig.plans[-1]["blocks"])
    assert command(rig, "clear")[0] in (0, 1)


def test_a_planner_in_another_namespace_is_pointed_to(rig):
    rig.write(SHUTTLE)
    arguments = ["--ros-args", "-r", "__ns:=/yard", "-p", "scenario:=site.yaml", "-p", "time_limit:=0.2"]
    planner = rig.module("mc_planner.ros.nodes.planner", *arguments)
    rig.until(lambda: "solved" in rig.log(planner))
    status, said = command(rig, "pause", "--timeout", "5")
    assert status == 2
    assert f"no planner was found in namespace / of ROS domain {rig.domain}" in said
    assert "there is one with --namespace /yard" in said
    assert command(rig, "pause", "--namespace", "yard") == (0, "paused\n")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["withdraw", "r 0"], "'r 0' cannot name a vehicle"),
        (["pause", "--namespace", "a b"], "ROS cannot start"),
    ],
)
def test_a_name_that_ros_cannot_take_is_bad_input(rig, words, cause):
    status, said = command(rig, *words)
    assert status == 2
    assert cause in said and "Traceback" not in said
