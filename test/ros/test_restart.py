"""Nodes that are killed, edited scenarios, batteries, and followers on their own."""

import signal

from diagnostic_msgs.msg import DiagnosticStatus
from rig import PAIR, SHUTTLE, Robot, World
from sensor_msgs.msg import BatteryState
from std_srvs.srv import SetBool, Trigger


def zones(plan):
    return {
        route["vehicles"][0]["name"]: sorted({s for _, s, _ in route["knots"]}) for route in plan["routes"]
    }


def test_after_kill_9_the_monitor_keeps_its_history_and_the_planner_its_orders(rig):
    rig.write(PAIR)
    world = World(rig)
    robots = Robot(world, "r0", 11.0), Robot(world, "r1", 2.0)
    state = {"state_dir": str(rig.folder / "state"), "save_period": 2}
    planner, monitor = (rig.start(node, **state) for node in ("planner", "monitor"))
    rig.joined()
    rig.run_for(25)
    rig.call(SetBool, "/mc/pause", data=True)
    rig.until(lambda: rig.plans[-1]["paused"])
    rig.run_for(3)
    world.frozen = True
    rig.wait(0.5)
    plan, sensors = rig.plans[-1], rig.sensors
    for node in (planner, monitor):
        node.kill()
        rig.ended(node)

    rig.plans.clear()
    rig.sensors = {}
    nodes = [rig.start(node, **state) for node in ("planner", "monitor")]
    rig.until(lambda: all("pose_source" in rig.log(node) for node in nodes))
    world.frozen = False
    rig.until(lambda: rig.plans and rig.sensors)
    assert rig.plans[0] == plan, "the same routes, times and pause"
    for name, before in sensors.items():
        assert rig.sensors[name]["visits"] >= before["visits"] >= 2
        assert rig.sensors[name]["worst_gap"] >= before["worst_gap"]
    assert any(rig.sensors[name]["last_visit"] == before["last_visit"] for name, before in sensors.items())
    rig.call(SetBool, "/mc/pause", data=False)
    rig.joined(plan["revision"] + 1)
    assert robots[0].x > 9 and robots[1].x < 5


def test_a_planner_that_is_killed_on_the_move_goes_on_with_the_same_routes(rig):
    rig.write(PAIR)
    state = {"state_dir": str(rig.folder / "state")}
    planner, _ = (rig.start(node, **state) for node in ("planner", "monitor"))
    rig.start("simulator", speed=1000)
    plan = rig.joined()
    rig.run_for(5)
    rig.plans.clear()
    planner.kill()
    planner = rig.start("planner", **state)
    rig.until(lambda: rig.plans)
    assert "resuming from the orders" in rig.log(planner) and "solved" not in rig.log(planner)
    rig.run_for(30)
    missed = len(rig.violations)
    rig.run_for(20)
    # With no watchdog the vehicles ran on meanwhile, so their times may have been set anew.
    assert all(zones(later) == zones(plan) for later in rig.plans)
    places = {name: rig.position(name) for name in plan["joins"]}
    assert len(rig.violations) == missed and places["r0"] < 5 < 9 < places["r1"]


def test_an_edit_is_taken_up_a_broken_one_changes_nothing_and_a_battery_tightens_a_period(rig):
    rig.write(SHUTTLE)
    robot = Robot(World(rig), "r0", 1.0)
    for node in ("planner", "monitor"):
        rig.start(node)
    rig.joined()

    rig.write(SHUTTLE, vehicles={"max_sped": 1})
    reply = rig.call(Trigger, "/mc/replan")
    assert not reply.success and "site.yaml" in reply.message and "max_sped" in reply.message
    assert rig.says("fleet", "the scenario was not taken up").level == DiagnosticStatus.WARN
    rig.run_for(10)
    rig.until(lambda: robot.moving)
    assert rig.plans[-1]["revision"] == 1

    visits = rig.sensors["a"]["visits"]
    rig.write(SHUTTLE, sensors=[*SHUTTLE["sensors"], {"id": "new one", "position": 5, "period": 300}])
    reply = rig.call(Trigger, "/mc/replan")
    assert reply.success and "edited" in reply.message
    rig.joined(2)
    rig.until(lambda: rig.sensors.get("new one", {}).get("visits"))
    assert rig.sensors["a"]["visits"] >= visits > 0 and rig.status("fleet").level == DiagnosticStatus.OK

    batteries = rig.node.create_publisher(BatteryState, "/mc/battery", 10)
    rig.until(batteries.get_subscription_count)
    start = rig.world.now()
    while rig.sensors["new one"]["period"] == 300:
        elapsed = rig.world.now() - start
        assert elapsed < 40
        batteries.publish(BatteryState(location="new one", percentage=1 - elapsed / 50))
        batteries.publish(BatteryState(location="a", percentage=float("nan")))
        rig.run_for(0.5)
    assert 40 < rig.sensors["new one"]["period"] < 60 and "drains faster" in rig.plans[-1]["reason"]


def test_followers_outlive_kill_9_and_keep_driving_and_apart_while_the_planner_is_away(rig):
    rig.write(PAIR, vehicles={**PAIR["vehicles"], "spacing": 1})
    world = World(rig)
    robots = Robot(world, "r0", 1.0), Robot(world, "r1", 10.0)
    world.may_hurry = False
    followers = [rig.start("follower", vehicle=name) for name in world.robots]
    rig.says("r0", "waiting for mc/plan", "mc_follower")
    planner, _ = rig.start("planner", drive=False), rig.start("monitor")
    rig.until(lambda: len(rig.joined()["joins"]) == 2 and all(robot.moving for robot in robots))
    world.frozen = True
    followers[0].kill()
    followers[0] = rig.start("follower", vehicle="r0")
    rig.until(lambda: "pose_source" in rig.log(followers[0]))
    robots[0].command, world.frozen = (0.0, 0.0), False
    rig.until(lambda: robots[0].moving)
    rig.run_for(4)
    world.may_hurry = True
    rig.run_for(14)
    assert rig.position("r0") < 5
    planner.kill()
    missed, visits = len(rig.violations), rig.sensors["d"]["visits"]
    rig.run_for(30)
    assert len(rig.violations) == missed and rig.sensors["d"]["visits"] >= visits + 2

    rig.until(lambda: robots[1].moving)
    followers[1].send_signal(signal.SIGTERM)
    assert rig.ended(followers[1]) == 0
    rig.until(lambda: robots[1].stopped)
    world.unanswered.add("r1")
    rig.says("r0", "it is cut off", "mc_follower")  # Nobody is left to hear what ground it claims.
    rig.until(lambda: robots[0].stopped)


def test_a_follower_whose_clock_is_off_is_diagnosed(rig):
    rig.write(SHUTTLE)
    Robot(World(rig, monitored=False), "r0", 1.0, bare=True)
    ahead = (
        "from mc_planner.ros.runtime.loop import LoopNode as N\n"
        "now = N.now; N.now = lambda n: now(n) and now(n) + 2"
    )
    rig.start("follower", ahead, vehicle="r0")
    rig.start("planner", drive=False)
    assert "s ahead of this node's clock" in rig.says("r0", "clock skew: stamps on r0/report are ").message
