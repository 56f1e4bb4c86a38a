"""The CPU that the planner and the monitor use over DDS, against a bare node's in the same run.

    python benchmarks/dds.py [--vehicles 50] [--sensors 1000] [--seconds 30] [--executor events|default]

The simulator publishes odometry at 20 Hz in real time. The bare node answers each message with a command, on
a topic of its own that has a subscriber too. This process listens to /mc/sensors and /diagnostics, as
`mc-planner status` would. CPU time is that of all of a process's threads and children. Linux only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor

from mc_planner.ros.localhost import stay_on_localhost
from mc_planner.ros.messages import topics
from mc_planner.ros.nodes.watcher import Watcher
from mc_planner.ros.runtime.children import start_child
from mc_planner.ros.runtime.loop import make_executor, started

ZONE = 20.0
"""Metres of track for each vehicle."""


def bare(vehicles, kind):
    rclpy.init()
    node, command = rclpy.create_node("bare"), Twist()
    for index in range(vehicles):
        publisher = node.create_publisher(Twist, f"mc{index}/bare_cmd_vel", topics.reliable(1))

        def answer(odometry, publisher=publisher):
            command.linear.x = odometry.twist.twist.linear.x
            publisher.publish(command)

        node.create_subscription(Odometry, f"mc{index}/odom", answer, topics.best_effort(5))
    executor = make_executor() if kind == "events" else SingleThreadedExecutor()
    executor.add_node(node)
    executor.spin()


def write_scenario(folder, vehicles, sensors):
    """A line on which each vehicle shuttles over its own 20 m, with a period that needs them all."""
    each = np.linspace(0.5, ZONE - 0.5, sensors // vehicles)
    positions = np.add.outer(ZONE * np.arange(vehicles), each).ravel()
    rows = "".join(f"s{index},{position}\n" for index, position in enumerate(positions))
    (folder / "sensors.csv").write_text("id,position\n" + rows)
    (folder / "site.yaml").write_text(
        f"track: {{shape: line, length: {ZONE * vehicles}}}\n"
        "sensors: {file: sensors.csv, period: 47}\n"
        "vehicles: {max_speed: 1.0, max_accel: 0.5}\n"
        "margin: 0.1\n"
    )
    return folder / "site.yaml"


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    children = Path(f"/proc/{pid}/task/{pid}/children")
    own = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return own + sum(map(cpu_seconds, children.read_text().split() if children.exists() else []))


def measure(options, folder):
    scenario = write_scenario(folder, options.vehicles, options.sensors)
    args = ["--ros-args", "-p", f"scenario:={scenario}", "-p", f"state_dir:={folder}", "--log-level", "error"]
    nodes = {
        name: start_child(f"mc_planner.ros.nodes.{name}", args)
        for name in ("planner", "monitor", "simulator")
    }
    nodes["bare"] = subprocess.Popen([sys.executable, __file__, "--bare", *sys.argv[1:]])
    marks, give_up = [], time.monotonic() + 120 + options.seconds

    def on_poll(watcher):
        following = sum(row.values["state"] == "following" for row in watcher.vehicles)
        if (following == options.vehicles and not marks) or (
            marks and time.monotonic() - marks[0][0] >= options.seconds
        ):
            used = {name: cpu_seconds(node.pid) for name, node in nodes.items()}
            marks.append((time.monotonic(), used, following, watcher.fleet.values["revision"]))
            watcher.running = len(marks) < 2
        if time.monotonic() > give_up:
            sys.exit(f"only {following} vehicles are following their routes")

    try:
        with started(lambda: Watcher(on_poll), []) as watcher:
            listener = rclpy.create_node("bare_listener")  # Never spun: DDS delivers to it all the same.
            for index in range(options.vehicles):
                listener.create_subscription(Twist, f"mc{index}/bare_cmd_vel", print, topics.best_effort(1))
            watcher.spin()
            missed, watched = sum(row.number("violations") for row in watcher.sensors), len(watcher.sensors)
    finally:
        for node in nodes.values():
            node.kill()
            node.wait()
    (start, before, _, first), (end, after, following, last) = marks
    share = {name: (after[name] - before[name]) / (end - start) for name in nodes}
    print(f"{following} vehicles following, {watched} sensors, {end - start:.0f} s, {missed:.0f} missed")
    print(f"replans while measuring: {int(last) - int(first)}")
    for name in ("planner", "monitor", "bare"):
        print(f"{name:8} {share[name]:6.1%} of a core")
    ratio = (share["planner"] + share["monitor"]) / share["bare"]
    print(f"planner and monitor: {ratio:.2f} times the bare node on the {options.executor} executor")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--vehicles", type=int, default=50)
    parser.add_argument("--sensors", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument(
        "--executor", choices=["events", "default"], default="events", help="of the bare node"
    )
    parser.add_argument("--bare", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    stay_on_localhost()
    if options.bare:
        bare(options.vehicles, options.executor)
    else:
        with tempfile.TemporaryDirectory() as folder:
            measure(options, Path(folder))


if __name__ == "__main__":
    main()
