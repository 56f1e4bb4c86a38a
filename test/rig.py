"""A test's own ROS domain: our nodes as processes, a node to listen with, and vehicles that are not ours."""

import json
import math
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import pytest
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from forked import Forked
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, String

from mc_planner.ros.messages.convert import from_stamp, set_pose, to_stamp, values_of
from mc_planner.ros.messages.diagnostics import unheard_in
from mc_planner.ros.runtime.loop import make_executor
from mc_planner.ros.runtime.pace import Pace

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 90
"""Real seconds before a wait fails: long, for the sake of loaded machines."""
RATE = 10
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)

SHUTTLE = {
    "track": {"shape": "line", "length": 6},
    "sensors": [{"id": "a", "position": 1, "period": 14}, {"id": "b", "position": 4, "period": 14}],
    "vehicles": {"max_speed": 1, "names": ["r0"]},
    "margin": 0.2,
}
"""One vehicle that never stands still."""
PAIR = {
    "track": {"shape": "line", "length": 14},
    "sensors": [{"id": i, "position": s, "period": 14} for i, s in zip("abcd", (1, 4, 10, 13), strict=True)],
    "vehicles": {"max_speed": 1, "names": ["r0", "r1"]},
    "margin": 0.2,
}


def children_of(process):
    def parent(stat):
        try:
            return int(stat.read_text().rpartition(")")[2].split()[1])
        except OSError:
            return None

    return [
        int(stat.parent.name) for stat in Path("/proc").glob("[0-9]*/stat") if parent(stat) == process.pid
    ]


class Rig:
    def __init__(self, folder, domain):
        self.folder, self.domain = folder, domain
        self.env = os.environ | {
            "ROS_DOMAIN_ID": str(domain),
            "ROS_HOME": str(folder / "ros"),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
        }
        self.env.pop("PYTHONDONTWRITEBYTECODE", None)  # Each of many processes would compile all it imports.
        self._context = rclpy.Context()
        rclpy.init(
            args=[], context=self._context, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO
        )
        self.node = rclpy.create_node("rig", context=self._context, start_parameter_services=False)
        self._executor = make_executor(self._context)
        self._executor.add_node(self.node)
        self._logs, self._nodes = {}, []
        self.world, self.solving = None, False
        self.scenario = folder / "site.yaml"
        self.plans, self.violations, self.statuses, self.sensors = [], [], {}, {}
        self.heard = defaultdict(float)
        """The stamp of the latest diagnostic status of each name."""
        subscribe = self.node.create_subscription
        subscribe(String, "/mc/plan", lambda message: self.plans.append(json.loads(message.data)), LATCHED)
        subscribe(Bool, "/mc/solving", lambda message: setattr(self, "solving", message.data), LATCHED)
        subscribe(DiagnosticStatus, "/mc/violations", self.violations.append, 100)
        subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, 20)
        subscribe(DiagnosticArray, "/mc/sensors", self._on_sensors, 1)

    def _on_diagnostics(self, message):
        for status in message.status:
            self.statuses[status.name], self.heard[status.name] = status, from_stamp(message.header.stamp)
            if self.world:
                self.world.pace.note_unheard(status.name, unheard_in(status, self.world.robots))

    def _on_sensors(self, message):
        self.heard["sensors"] = from_stamp(message.header.stamp)
        self.sensors = {s.name: {k: float(v) for k, v in values_of(s).items()} for s in message.status}

    def write(self, scenario, **changes):
        self.scenario.write_text(yaml.safe_dump({**scenario, **changes}))

    def spawn(self, *command, **options):
        """Start a process whose output `log` gives, and which ends with the test."""
        path = self.folder / f"{len(self._logs)}.log"
        with path.open("w") as log:
            options = {"env": self.env, "stdout": log, "stderr": log, "cwd": self.folder, **options}
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True, **options)
        self._logs[process] = path
        return process

    def module(self, name, *args, **options):
        return self.spawn(sys.executable, "-m", name, *map(str, args), **options)

    def start(self, executable, prelude="", namespace="/", *, fresh=False, **parameters):
        """Start one of our nodes, on simulated time unless told otherwise.

        With `fresh` or a `prelude` it gets an interpreter of its own, with a real start and end.
        """
        defaults = {"scenario": str(self.scenario), "use_sim_time": True, "rate": RATE, "time_limit": 0.2}
        args = ["--ros-args", "-r", f"__ns:={namespace}"]
        for name, value in {**defaults, "replan_time": 0.1, "listen_time": 0, **parameters}.items():
            args += ["-p", f"{name}:={json.dumps(value)}"]
        code = f"{prelude}\nfrom mc_planner.ros.executables import {executable}\n{executable}()"
        if fresh or prelude:
            node = self.spawn(sys.executable, "-c", code, *args)
        else:
            path = self.folder / f"{len(self._logs)}.log"
            path.touch()
            node = Forked(code, args, cwd=self.folder, env=self.env, log=path)
            self._logs[node] = path
        self._nodes.append(node)
        return node

    def log(self, process):
        return self._logs[process].read_text()

    def until(self, condition, what="a condition"):
        """Listen, and let the world go on, until `condition()` holds."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            if any(node.poll() == 1 for node in self._nodes):
                pytest.fail("a node crashed")
            if time.monotonic() > deadline:
                pytest.fail(
                    f"gave up waiting for {what}; { ({k: s.message for k, s in self.statuses.items()}) }"
                )
            self._executor.spin_once(timeout_sec=self.world.turn() if self.world else 0.02)
        return result

    def wait(self, seconds):
        """Real seconds."""
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def run_for(self, seconds):
        """Seconds on the fleet's clock."""
        now = self.world.now if self.world else lambda: self.heard["sensors"]
        end = now() + seconds
        self.until(lambda: now() >= end, f"{seconds} s to pass")

    def ended(self, process):
        self.until(lambda: process.poll() is not None, "a process to end")
        return process.returncode

    def status(self, name, source="mc_planner"):
        key = f"{source}: {name}" if name in ("fleet", "sensors") else f"{source}: vehicle {name}"
        return self.statuses.get(key, DiagnosticStatus())

    def state(self, name):
        return values_of(self.status(name)).get("state")

    def position(self, name):
        return float(values_of(self.status(name))["position"])

    def says(self, name, text, source="mc_planner"):
        """Wait for a diagnostic that holds `text`."""
        self.until(lambda: text in self.status(name, source).message, f"{name} to say {text!r}")
        return self.status(name, source)

    def joined(self, revision=1):
        """Wait until every vehicle of a plan at least this new is on its route, and return the plan."""

        def done():
            if not self.plans or (plan := self.plans[-1])["revision"] < revision:
                return False
            told = [values_of(self.status(name)) for name in plan["joins"]]
            return all(
                (v.get("state"), v.get("revision")) == ("following", str(plan["revision"])) for v in told
            )

        self.until(done, f"vehicles to join plan {revision}")
        return self.plans[-1]

    def listen(self, kind, topic, qos=10):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def call(self, kind, name, **request):
        """A reply can be lost to a client that has only just appeared, so give discovery a moment."""
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready, name)
        self.wait(0.2)
        reply = client.call_async(kind.Request(**request))
        self.until(reply.done, f"a reply from {name}")
        return reply.result()

    def close(self):
        for process, path in self._logs.items():
            if process.poll() is None:
                process.send_signal(signal.SIGTERM)
                try:
                    process.wait(10)
                except subprocess.TimeoutExpired:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            print(f"--- {process.args[:3]}\n{path.read_text()}")
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()


class Robot:
    """A unicycle that shares no code with our simulator. It keeps its last command for ever."""

    def __init__(self, world, name, x, y=0.0, yaw=0.0, *, qos=10, stamped=False, bare=False):
        """A `bare` robot leaves its stamps and its twist empty."""
        self.x, self.y, self.yaw, self.bare = x, y, yaw, bare
        self.distance = 0.0
        self.command, self.commands, self.ages = (0.0, 0.0), 0, []
        self.silent, self.edit = False, lambda message: None
        self._world, self._name = world, name
        node = world.rig.node
        self._odometry = node.create_publisher(Odometry, f"/{name}/odom", qos)
        node.create_subscription(TwistStamped if stamped else Twist, f"/{name}/cmd_vel", self._obey, qos)
        world.robots[name] = self

    def _obey(self, message):
        if isinstance(message, TwistStamped):
            self.ages.append(self._world.now() - from_stamp(message.header.stamp))
            message = message.twist
        self.command, self.commands = (message.linear.x, message.angular.z), self.commands + 1
        self._world.pace.answered(self._name, self._world.now())

    def step(self, now, dt):
        speed, turn_rate = self.command
        self.x += speed * dt * math.cos(self.yaw + turn_rate * dt / 2)
        self.y += speed * dt * math.sin(self.yaw + turn_rate * dt / 2)
        self.yaw += turn_rate * dt
        self.distance += abs(speed) * dt
        message = Odometry()
        message.header.frame_id = "map"
        set_pose(message.pose.pose, self.x, self.y, self.yaw)
        if not self.bare:
            message.header.stamp = to_stamp(now)
            message.twist.twist.linear.x, message.twist.twist.angular.z = speed, turn_rate
        self.edit(message)
        if not self.silent:
            self._odometry.publish(message)
            self._world.pace.spoke(self._name)

    @property
    def moving(self):
        return abs(self.command[0]) > 0.3

    @property
    def stopped(self):
        return self.command == (0.0, 0.0)


class World:
    """Steps the robots and, unless on real time, publishes the clock as fast as the nodes can follow."""

    def __init__(self, rig, *, real=False, monitored=True, step=1 / RATE, start=0.0):
        self.rig, self.robots, self.frozen = rig, {}, False
        self.least_distance = math.inf
        self.may_hurry = True
        """Clear it while nodes find each other, which may take seconds that a fast clock would multiply."""
        self.unanswered = set()
        """Robots that nothing drives, so that the clock need not wait for their commands."""
        self._real, self._monitored, self._step, self._steps = real, monitored, step, 0
        self._clock = None if real else rig.node.create_publisher(Clock, "/clock", 1)
        self.reset(start)
        rig.world = self

    def reset(self, start=0.0):
        self._steps, self.pace = round(start / self._step), Pace(1.0 if self._real else math.inf, self._step)
        self._last = self.now()
        self.rig.heard.clear()

    def now(self):
        return time.time() if self._real else self._steps * self._step

    def turn(self):
        pace, heard = self.pace, self.rig.heard.get("mc_monitor: sensors", -math.inf)
        pace.expect(() if self._real else self.robots.keys() - self.unanswered)
        pace.monitor_time = heard if self._monitored and heard <= self.now() + 1e-6 else self.now() - 1
        pace.planner_time = -math.inf if self._real else self.rig.heard.get("mc_planner: fleet", -math.inf)
        pace.solving = self.rig.solving or not self.may_hurry
        if self.frozen:
            return 0.02
        if (wait := pace.wait(self.now(), time.monotonic())) > 0:
            return min(wait, 0.02)
        self._steps += 1
        dt, self._last = min(self.now() - self._last, 1.0), self.now()
        for robot in self.robots.values():
            robot.step(self.now(), dt)
        for one, other in combinations(self.robots.values(), 2):
            self.least_distance = min(self.least_distance, math.hypot(one.x - other.x, one.y - other.y))
        if self._clock is not None:
            self._clock.publish(Clock(clock=to_stamp(self.now())))
        pace.stepped(self.now(), time.monotonic())
        return 0.0


class Link:
    """The network between one robot's follower, which runs in a namespace of its own, and all the rest."""

    def __init__(self, rig, robot, name, namespace, others):
        self.cut = False
        self._node = rig.node
        self._relay(String, "/mc/plan", f"{namespace}/mc/plan", LATCHED)
        self._relay(String, "/mc/ground", f"{namespace}/mc/ground")
        self._relay(DiagnosticStatus, f"{namespace}/{name}/report", f"/{name}/report")
        for other in others:
            self._relay(Odometry, f"/{other}/odom", f"{namespace}/{other}/odom")
            self._relay(DiagnosticStatus, f"/{other}/report", f"{namespace}/{other}/report")
        on_board = rig.node.create_publisher(Odometry, f"{namespace}/{name}/odom", 10)

        def keep_on_board(message):
            on_board.publish(message)
            robot.silent = self.cut

        robot.edit = keep_on_board

    def _relay(self, kind, source, sink, qos=10):
        publisher = self._node.create_publisher(kind, sink, qos)
        self._node.create_subscription(
            kind, source, lambda data: self.cut or publisher.publish(data), qos, raw=True
        )
