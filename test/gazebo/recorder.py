"""Runs inside a private network namespace: starts commands, plays a script, and records what ROS hears.

Usage: recorder.py JOB.json RECORD.json. Each step of the script is the name of a method and its arguments.
"""

import contextlib
import json
import math
import os
import re
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String

from mc_planner.io.stored.orders_json import orders_from_json
from mc_planner.ros.messages import topics
from mc_planner.ros.runtime.loop import make_executor

PATIENCE = 120
"""Seconds to wait for anything but the passing of simulated time, and for that if it stands still."""


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


class Recorder:
    def __init__(self, job):
        rclpy.init()
        self.node = node = rclpy.create_node("recorder", namespace=job["namespace"])
        self.executor = make_executor()
        self.executor.add_node(node)
        self.names, self.now, self.senders = job["names"], 0.0, {}
        self.lives = []
        """What was heard since the start, and since each reset."""
        self.record = {"lives": self.lives, "marks": {}, "outputs": [], "turn_rate": 0.0}
        self.streams = {}
        self.life("clock", 0.0)
        node.create_subscription(Clock, "/clock", self.on_clock, topics.best_effort(1))
        node.create_subscription(String, topics.PLAN, self.on_plan, topics.LATCHED)
        node.create_subscription(DiagnosticStatus, topics.VIOLATIONS, self.on_violation, 1000)
        for name in self.names:
            node.create_subscription(Odometry, f"{name}/odom", partial(self.on_odometry, name), 1000)
            node.create_subscription(
                BatteryState, f"{name}/battery_state", partial(self.on_charge, name), 100
            )
            node.create_subscription(String, f"{name}/dock", partial(self.on_dock, name), topics.latched(10))
        self.children = [subprocess.Popen(command, start_new_session=True) for command in job["commands"]]

    def life(self, stream, stamp):
        """The life that a message belongs to. Each stream shows a reset in its own time."""
        index, last = self.streams.get(stream, (0, 0.0))
        index += stamp < last
        self.streams[stream] = index, stamp
        if index == len(self.lives):
            by_vehicle = {key: {name: [] for name in self.names} for key in ("poses", "charges", "docks")}
            self.lives.append({**by_vehicle, "plans": [], "violations": []})
        return self.lives[index]

    def on_clock(self, message):
        self.now = seconds(message.clock)
        self.life("clock", self.now)

    def on_plan(self, message):
        self.lives[-1]["plans"].append([self.now, message.data])

    def on_violation(self, message):
        self.lives[-1]["violations"].append([self.now, message.name])

    def on_charge(self, name, message):
        self.lives[-1]["charges"][name].append([seconds(message.header.stamp), message.percentage])

    def on_dock(self, name, message):
        self.lives[-1]["docks"][name].append([self.now, message.data])

    def on_odometry(self, name, message):
        place = message.pose.pose.position
        q = message.pose.pose.orientation
        stamp = seconds(message.header.stamp)
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
        tilt = 2 * math.asin(min(math.hypot(q.x, q.y), 1))
        self.life(name, stamp)["poses"][name].append([stamp, place.x, place.y, yaw, tilt])
        self.record["frame"] = message.header.frame_id
        self.record["turn_rate"] = max(self.record["turn_rate"], abs(message.twist.twist.angular.z))

    def spin_until(self, done, what, progress=lambda: None):
        state, since = progress(), time.monotonic()
        while not done():
            self.executor.spin_once(timeout_sec=0.05)
            if progress() != state:
                state, since = progress(), time.monotonic()
            if time.monotonic() - since > PATIENCE or any(
                child.poll() is not None for child in self.children
            ):
                raise RuntimeError(f"gave up waiting for {what}, at {self.now} s")

    def send(self, topic, message):
        if topic not in self.senders:
            self.senders[topic] = self.node.create_publisher(type(message), topic, 10)
            self.spin_until(self.senders[topic].get_subscription_count, f"a subscriber to {topic}")
            self.sleep(0.3)
        self.senders[topic].publish(message)

    # Steps.

    def seen(self):
        self.spin_until(lambda: all(self.lives[-1]["poses"].values()), "odometry")

    def joined(self):
        """Wait until every vehicle should be on its route."""

        def joins():
            plans = self.lives[-1]["plans"]
            return orders_from_json(plans[-1][1]).joins.values() if plans else ()

        self.spin_until(joins, "orders")
        left = max(join.time for join in joins()) - self.now
        assert left < PATIENCE, f"the fleet is to join in {left} s"
        self.wait(left)

    def wait(self, duration):
        """Let simulated time pass."""
        end = self.now + duration
        self.spin_until(lambda: self.now >= end, "simulated time", lambda: self.now)

    def passing(self, name, x, y):
        rows = self.lives[-1]["poses"][name]
        self.spin_until(lambda: math.dist(rows[-1][1:3], (x, y)) < 0.15, f"{name} to pass {x}, {y}")

    def sleep(self, duration):
        """Let real time pass."""
        end = time.monotonic() + duration
        self.spin_until(lambda: time.monotonic() >= end, "real time")

    def mark(self, label):
        self.record["marks"][label] = [self.now, time.monotonic()]

    def drive(self, name, speed, turn_rate):
        twist = Twist()
        twist.linear.x, twist.angular.z = float(speed), float(turn_rate)
        self.send(f"{name}/cmd_vel", twist)

    def enable(self, name, enabled):
        self.send(f"{name}/enable", Bool(data=enabled))

    def run(self, *command):
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                self.spin_until(lambda: process.poll() is not None, command)
            finally:
                process.kill()
            self.record["outputs"].append(process.stdout.read())

    def ended_by(self, *command):
        """Run a command that should bring all the others to an end."""
        subprocess.run(command, timeout=PATIENCE)
        for child in self.children:
            child.wait(PATIENCE)

    def kill_gazebo(self):
        """Kill the server that the launch says it has started, and wait for the launch to end."""
        started = re.search(
            r"\[gazebo-\d+\]: process started with pid \[(\d+)\]", Path("output.txt").read_text()
        )
        os.kill(int(started[1]), signal.SIGKILL)
        for child in self.children:
            child.wait(PATIENCE)

    def restarted(self):
        self.spin_until(lambda: self.streams["clock"][0], "a reset")

    def graph(self):
        """Note how many publish each topic."""
        names = [name for name, _ in self.node.get_topic_names_and_types()]
        self.record["publishers"] = {name: self.node.count_publishers(name) for name in names}

    def end(self):
        """Press Ctrl-C, as a terminal does, and note what outlives it."""
        for child in self.children:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGINT)
        for child in self.children:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(30)
        self.record["statuses"] = [child.returncode for child in self.children]
        time.sleep(0.5)
        self.record["survivors"] = []
        for process in Path("/proc").glob("[0-9]*"):
            # The namespace was made for this script, so all else in it is of its own starting.
            with contextlib.suppress(OSError):
                if int(process.name) != os.getpid() and (process / "ns/net").samefile("/proc/self/ns/net"):
                    self.record["survivors"].append((process / "cmdline").read_text())
                    os.kill(int(process.name), signal.SIGKILL)


def main(job_path, record_path):
    job = json.loads(Path(job_path).read_text())
    if os.readlink("/proc/self/ns/net") == job["outer_network"]:
        sys.exit("the recorder runs only in a network namespace of its own")
    recorder = Recorder(job)
    try:
        for step, *arguments in job["script"]:
            getattr(recorder, step)(*arguments)
    finally:
        recorder.end()
        Path(record_path).write_text(json.dumps(recorder.record))
        recorder.executor.shutdown()
        rclpy.try_shutdown()


if __name__ == "__main__":
    main(*sys.argv[1:])
