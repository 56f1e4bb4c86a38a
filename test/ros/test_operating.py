"""What an operator does to a running fleet, and what they are shown."""

import signal

from click.testing import CliRunner
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Path
from rig import LATCHED, PAIR, ROOT, SHUTTLE, Link, Robot, World
from std_msgs.msg import Bool
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import MarkerArray

from mc_planner import load_scenario, solve
from mc_planner.cli.main import cli
from mc_planner.io.stored.visit_log import load_visits
from mc_planner.ros.messages.convert import values_of
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

FIELD = ROOT / "test/faults/field"


def test_a_pause_empties_the_waypoints_and_a_lock_holds_the_vehicle(rig):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, monitored=False), "r0", 1.0)
    paths = rig.listen(Path, "/r0/waypoints", LATCHED)
    lock = rig.node.create_publisher(Bool, "/r0/e_stop", 1)
    rig.start("planner", lock_topic="{vehicle}/e_stop")
    rig.until(lambda: paths and paths[-1].poses)
    rig.call(SetBool, "/mc/pause", data=True)
    rig.until(lambda: not paths[-1].poses, "an empty path")
    sent = len(paths)
    rig.run_for(35)
    assert len(paths) == sent, "no path is renewed during a pause"
    rig.call(SetBool, "/mc/pause", data=False)
    rig.until(lambda: paths[-1].poses and robot.moving)

    lock.publish(Bool(data=True))
    rig.until(lambda: rig.state("r0") in ("locked", "lost") and robot.stopped)
    place = robot.x
    rig.run_for(30)
    assert robot.x == place
    lock.publish(Bool(data=False))
    rig.until(lambda: robot.moving)


def test_a_withdrawn_vehicle_gets_no_command_and_blocks_until_it_is_cleared(rig):
    rig.write(PAIR, vehicles={**PAIR["vehicles"], "spacing": 1})
    world = World(rig)
    working, withdrawn = Robot(world, "r0", 1.0), Robot(world, "r1", 10.0)
    markers = rig.listen(MarkerArray, "/mc/markers")
    for node in ("planner", "monitor"):
        rig.start(node)
    rig.joined()
    rig.until(lambda: withdrawn.moving and withdrawn.x < 11.5)
    world.unanswered.add("r1")
    assert rig.call(SetBool, "/r1/withdraw", data=True).success
    rig.until(lambda: "r1" in rig.plans[-1]["blocks"] and list(rig.plans[-1]["joins"]) == ["r0"])
    rig.run_for(3)
    commands = withdrawn.commands
    rig.run_for(15)
    assert withdrawn.stopped and withdrawn.commands == commands and working.x < withdrawn.x - 1
    rig.until(lambda: markers and {"blocks", "held ground"} <= {marker.ns for marker in markers[-1].markers})
    status = rig.module("mc_planner", "status", "--once", "--timeout", "60")
    rig.ended(status)
    assert all(text in rig.log(status) for text in ("withdrawn", "m by r1", "holds"))
    assert not rig.log(status).startswith("0 s")

    withdrawn.silent = True
    withdrawn.y = 3.0  # It is switched off, and carried away.
    rig.run_for(5)
    assert "r1" in rig.plans[-1]["blocks"]
    assert rig.call(Trigger, "/r1/clear").success
    rig.until(lambda: working.x > 12.5, "r0 to reach the far end")
    assert rig.call(Trigger, "/mc/clear").message == "obstacles are cleared"


def test_a_spare_takes_the_work_of_a_withdrawn_vehicle_which_can_be_restored(rig):
    rig.scenario = FIELD / "13-no-manual-control/scenario.yaml"
    world = World(rig, monitored=False)
    ann, bo = Robot(world, "ann", 0.5), Robot(world, "bo", 4.0, 2.0)
    rig.start("planner")
    rig.until(lambda: ann.x > 5)
    world.unanswered.add("ann")
    assert rig.call(SetBool, "/ann/withdraw", data=True).message == "ann is withdrawn"
    rig.until(lambda: ann.stopped)
    driven = ann.distance
    rig.until(lambda: bo.distance > 15, "bo to take over")
    assert ann.distance == driven and rig.state("ann") == "withdrawn"
    assert rig.call(SetBool, "/ann/withdraw", data=False).message == "ann is restored"
    rig.until(lambda: rig.state("ann") in ("spare", "joining", "following"))


def test_ctrl_c_on_the_planner_stops_a_follower_until_the_planner_is_back(rig):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, monitored=False), "r0", 1.0)
    settings = {"drive": False, "state_dir": str(rig.folder / "state")}
    rig.start("follower", vehicle="r0")
    planner = rig.start("planner", **settings)
    rig.joined()
    rig.until(lambda: robot.moving)
    planner.send_signal(signal.SIGINT)
    assert rig.ended(planner) == 0
    rig.until(lambda: robot.stopped)
    rig.says("r0", "paused", "mc_follower")
    place = robot.x
    rig.run_for(5)
    assert robot.x == place
    rig.start("planner", **settings)
    rig.until(lambda: robot.moving)


def test_every_visit_is_published_and_logged_and_the_log_outlives_kill_9(rig):
    rig.write(SHUTTLE)
    world = World(rig)
    Robot(world, "r0", 1.0)
    heard = rig.listen(DiagnosticStatus, "/mc/visits", 100)
    state = {"state_dir": str(rig.folder / "state"), "save_period": 1}
    rig.start("planner", **state)
    monitor = rig.start("monitor", **state)
    rig.until(lambda: len(heard) >= 5)
    world.frozen = True
    rig.wait(0.5)
    monitor.kill()
    rig.ended(monitor)
    (log,) = rig.folder.glob("state/*.visits.jsonl")
    before = load_visits(log)
    logged = [{key: str(value) for key, value in vars(visit).items()} for visit in before]
    assert logged[-len(heard) :] == [values_of(status) for status in heard]
    assert {visit.vehicle for visit in before} == {"r0"} and 4 < before[-1].gap < 7

    with log.open("a") as file:
        file.write('{"sensor": "a", "veh')
    monitor = rig.start("monitor", **state)
    rig.until(lambda: "pose_source" in rig.log(monitor))
    world.frozen = False
    rig.run_for(20)
    rig.until(lambda: len(load_visits(log)) > len(before))
    assert load_visits(log)[: len(before)] == before

    world.frozen = True
    monitor.kill()
    rig.ended(monitor)
    page = rig.folder / "run.html"
    result = CliRunner().invoke(cli, ["report", str(log.parent), "-o", str(page)])
    assert result.exit_code == 0, result.output
    assert f"{len(load_visits(log))} visits in " in result.output and "0 missed deadlines" in result.output
    assert '"r0"' in page.read_text()


def test_a_follower_that_is_cut_off_does_on_ros_what_it_does_in_the_simulation(rig):
    rig.scenario = FIELD / "04-cut-off-follower/scenario.yaml"
    scenario = load_scenario(rig.scenario)
    starts = {"ann": (2.5, 0.0, 0.0), "bo": (6.5, 5.0, 3.14)}

    def seen(orders_lost, blocks, bo_place, ann_distance, least_distance):
        low, high = blocks["bo"]
        positions, distances = scenario.track.feet(*bo_place)
        stands_at = scenario.track.same_place_near(positions[distances.argmin()], low)
        return list(orders_lost), low <= stands_at <= high, ann_distance > 15, least_distance > 1.05

    run = Simulation(scenario, solve(scenario, work=0), starts=starts, drive=False)
    run.add_fault(Fault("partition", "bo", 15))
    at_the_cut = run.run(15).distances["ann"]
    outcome = run.run(60)
    orders, bo = run.planner.orders, run.vehicles["bo"]
    driven = outcome.distances["ann"] - at_the_cut
    simulated = seen(orders.lost, orders.blocks, (bo.x, bo.y), driven, outcome.least_distance)

    world = World(rig)
    ann, bo = (Robot(world, name, *starts[name]) for name in ("ann", "bo"))
    link = Link(rig, bo, "bo", "/bo_side", ["ann"])
    rig.start("follower", vehicle="ann")
    rig.start("follower", vehicle="bo", namespace="/bo_side", cmd_vel_topic="/bo/cmd_vel")
    rig.start("planner", drive=False)
    rig.start("monitor")
    rig.until(lambda: len(rig.joined()["joins"]) == 2)
    rig.run_for(5)
    link.cut = True
    at_the_cut = ann.distance
    rig.run_for(45)
    orders = rig.plans[-1]
    real = seen(
        orders["lost"], orders["blocks"], (bo.x, bo.y), ann.distance - at_the_cut, world.least_distance
    )
    assert real == simulated == (["bo"], True, True, True)
    assert bo.stopped
