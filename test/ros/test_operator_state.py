"""A pause and a withdrawal on disk: through new plans, full disks, damage and an upgrade."""

import hashlib
import json
import os
import resource
import shutil
import signal
import subprocess
import sys

import pytest
import yaml
from click.testing import CliRunner
from diagnostic_msgs.msg import DiagnosticStatus
from rig import PAIR, ROOT, SHUTTLE, Robot, World
from std_srvs.srv import SetBool

from mc_planner import load_scenario, save_plan, solve
from mc_planner.cli.main import cli
from mc_planner.io.stored.state import load_operator_state, load_orders
from mc_planner.model.orders import OperatorState

CASES = ROOT / "test/faults/operating"
RELEASED = ROOT / "test/io/samples/release-0.2.0"


def write_plan(rig):
    save_plan(solve(load_scenario(rig.scenario), time_limit=None, work=0), rig.folder / "plan.json")


def end(rig, planner, number=signal.SIGTERM):
    planner.send_signal(number)
    rig.ended(planner)
    rig.wait(0.2)
    rig.plans.clear()
    rig.statuses.clear()


def stands_paused(rig, robots):
    """Wait for the planner to have a plan in force, and say whether the robots then stay where they are."""
    driven = [robot.distance for robot in robots]
    rig.until(lambda: rig.plans and rig.plans[-1]["revision"] and "paused" in rig.status("fleet").message)
    rig.run_for(5)
    return driven == [robot.distance for robot in robots]


def test_they_outlive_a_restart_from_a_new_plan_and_from_another_scenario_file(rig):
    site = yaml.safe_load((CASES / "01-new-plan-drops-withdraw-and-pause/scenario.yaml").read_text())
    rig.write(site)
    write_plan(rig)
    world = World(rig, monitored=False)
    track = load_scenario(rig.scenario).track
    places = {"r1": 20, "r2": 120, "r3": 220}
    robots = [
        Robot(world, name, *track.xy(s).tolist(), float(track.heading(s))) for name, s in places.items()
    ]
    settings = {"plan": "plan.json", "state_dir": "state"}
    planner = rig.start("planner", **settings)
    rig.until(lambda: any(robot.moving for robot in robots))
    world.unanswered.add("r2")
    assert rig.call(SetBool, "/r2/withdraw", data=True).message == "r2 is withdrawn"
    assert rig.call(SetBool, "/mc/pause", data=True).message == "paused"
    rig.until(lambda: all(robot.stopped for robot in robots))

    site["sensors"][3]["period"] = "6 min"
    site["vehicles"]["charge_time"] = 21
    for name, number in (("site.yaml", signal.SIGTERM), ("next version.yaml", signal.SIGKILL)):
        end(rig, planner, number)
        rig.scenario = rig.folder / name
        rig.write(site)
        write_plan(rig)
        planner = rig.start("planner", **settings)
        assert stands_paused(rig, robots)
        assert "solved" in rig.log(planner), "it starts from the new plan"
        assert all(plan["paused"] and plan["withdrawn"] == ["r2"] for plan in rig.plans)

    driven = robots[1].distance
    rig.call(SetBool, "/mc/pause", data=False)
    rig.until(lambda: robots[0].moving or robots[2].moving)
    rig.run_for(5)
    assert robots[1].distance == driven and rig.state("r2") == "withdrawn"


def test_a_pause_that_cannot_be_saved_is_said_so_and_saved_once_it_can_be(rig):
    rig.scenario = CASES / "02-pause-lost-on-a-full-disk/scenario.yaml"
    robot = Robot(World(rig, monitored=False), "ann", 1.0)
    planner = rig.start("planner", state_dir="state")
    rig.until(lambda: robot.moving and list(rig.folder.glob("state/*.orders.json")))
    usual = resource.prlimit(planner.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(planner.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    reply = rig.call(SetBool, "/mc/pause", data=True)
    assert reply.success and reply.message.startswith("paused, but a restart would forget it")
    rig.says("fleet", "orders.json: cannot write it")
    rig.until(lambda: robot.stopped)

    resource.prlimit(planner.pid, resource.RLIMIT_FSIZE, usual)
    rig.until(lambda: "cannot write" not in rig.status("fleet").message, "the warning to go")
    assert load_orders(*rig.folder.glob("state/*.orders.json")).paused
    end(rig, planner, signal.SIGKILL)
    rig.start("planner", state_dir="state")
    assert stands_paused(rig, [robot])


ON_A_FULL_DISK = """
import contextlib
from mc_planner.io.stored.state import load_operator_state, save_operator_state
from mc_planner.model.orders import OperatorState
save_operator_state("fleet.operator.json", OperatorState())
with contextlib.suppress(OSError), open("filler", "wb", buffering=0) as filler:
    while True:
        filler.write(bytes(512))
save_operator_state("fleet.operator.json", OperatorState(True, ("ann", "bo")))
print(load_operator_state("fleet.operator.json"))
"""


def test_the_record_is_written_on_a_disk_that_stays_full(tmp_path):
    mount = f'mount -t tmpfs -o size=16k none "{tmp_path}" && cd "{tmp_path}" && exec "$@"'
    on_a_small_disk = ["unshare", "--mount", "--map-root-user", "sh", "-c", mount, "sh"]
    if not shutil.which("unshare") or subprocess.run([*on_a_small_disk, "true"]).returncode:
        pytest.skip("no mount namespace for a small file system")
    command = [*on_a_small_disk, sys.executable, "-c", ON_A_FULL_DISK]
    ended = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)}
    )
    assert ended.stdout.strip() == str(OperatorState(True, ("ann", "bo"))), ended.stderr


@pytest.mark.parametrize("damage", ["", '{"format": 99}'], ids=["empty", "from a later release"])
def test_a_record_that_cannot_be_read_gives_a_pause_and_its_reason(rig, damage):
    rig.write(PAIR)
    world = World(rig, monitored=False)
    robots = Robot(world, "r0", 1.0), Robot(world, "r1", 10.0)
    planner = rig.start("planner", state_dir="state")
    rig.joined()
    rig.run_for(2)
    world.unanswered.add("r1")
    rig.call(SetBool, "/r1/withdraw", data=True)
    end(rig, planner)
    rig.until(lambda: all(robot.stopped for robot in robots))
    (record,) = rig.folder.glob("state/*.operator.json")
    record.write_text(damage)

    planner = rig.start("planner", state_dir="state")
    assert stands_paused(rig, robots)
    status = rig.says("fleet", "paused, since what operators last said cannot be read")
    assert status.level >= DiagnosticStatus.WARN and record.name in status.message
    assert record.read_text() == damage and "starting paused" in rig.log(planner)
    rig.call(SetBool, "/mc/pause", data=False)
    rig.until(lambda: robots[0].moving and "cannot be read" not in rig.status("fleet").message)
    assert load_operator_state(record) == OperatorState(False, ("r1",))


@pytest.mark.parametrize("plan", ["none", "the same", "a new one"])
def test_what_release_0_2_saved_is_taken_up(rig, plan):
    """Its key for the orders had the time of the plan file in it."""
    for name in ("site.yaml", "plan.json"):
        shutil.copy(RELEASED / name, rig.folder)
    identity = repr((str(rig.scenario.resolve()), str(rig.domain), "/", True))
    if plan != "none":
        identity += repr(os.path.getmtime(rig.folder / "plan.json") - (plan == "a new one"))
    points = load_scenario(rig.scenario).track.points.round(3).tobytes()
    key = hashlib.sha256(identity.encode() + points).hexdigest()[:12]
    (rig.folder / "state").mkdir()
    (orders,) = RELEASED.glob("*.orders.json")
    shutil.copy(orders, rig.folder / f"state/site-{key}.orders.json")

    world = World(rig, monitored=False, start=json.loads(orders.read_text())["start_time"] + 100)
    robots = Robot(world, "r0", 2.0), Robot(world, "r1", 11.0)
    world.unanswered.add("r1")
    planner = rig.start("planner", state_dir="state", plan="" if plan == "none" else "plan.json")
    assert stands_paused(rig, robots)
    assert ("solved" in rig.log(planner)) == (plan == "a new one")
    assert load_operator_state(*rig.folder.glob("state/*.operator.json")) == OperatorState(True, ("r1",))


def test_the_report_finds_the_orders_of_a_run_from_a_plan_file(rig):
    rig.scenario = CASES / "04-report-fails-after-run-with-plan/scenario.yaml"
    write_plan(rig)
    options = ["--sim", "--speed", "inf", "--duration", "120", "--plan", "plan.json"]
    parameters = ["-p", "state_dir:=state", "-p", "rate:=5", "-p", "listen_time:=0"]
    assert rig.ended(rig.module("mc_planner", "run", rig.scenario, *options, *parameters)) == 0
    result = CliRunner().invoke(
        cli, ["report", str(rig.folder / "state"), "-o", str(rig.folder / "run.html")]
    )
    assert result.exit_code == 0 and "0 missed deadlines" in result.output, result.output


def test_another_fleets_pause_is_not_taken_up(rig):
    rig.write(SHUTTLE)
    other = rig.start("planner", namespace="/other", state_dir="state")
    rig.call(SetBool, "/other/mc/pause", data=True)
    end(rig, other)
    robot = Robot(World(rig, monitored=False), "r0", 1.0)
    rig.start("planner", state_dir="state")
    assert rig.until(lambda: robot.moving)
