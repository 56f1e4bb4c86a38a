"""Runs inside a private network namespace: starts commands, plays a script, and records the run.

Poses and the time come straight from Gazebo, so they are true whatever the product publishes.

Usage: recorder.py JOB.json RECORD.json. Each step of the script is the name of a method and its arguments.
"""

import colorsys
import contextlib
import json
import math
import os
import queue
import re
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String

from mc_planner.io.stored.orders_json import orders_from_json
from mc_planner.ros.gazebo.installation import find_gazebo
from mc_planner.ros.gazebo.link import Link
from mc_planner.ros.messages import topics
from mc_planner.ros.runtime.loop import make_executor

PATIENCE = 120
"""Seconds to wait for anything but the passing of simulated time, and for that if it stands still."""
TRIES = 10
SAMPLE = 0.05
STRIDE = 0.25
"""Seconds that a world with no planner is let run at a time."""
HUES = {
    "green": (0.3, 0.45),
    "amber": (0.04, 0.19),
    "red": (0.0, 0.02),
    "cyan": (0.46, 0.51),
    "blue": (0.64, 0.68),
}
"""Of the lamps, and of the first two vehicles."""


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
        self.begin_life()
        self.gazebo, self.frames = find_gazebo(), queue.SimpleQueue()
        self.link = Link(self.gazebo, self.names, SAMPLE, self.frames.put)
        self.helpers = list(self.link.processes)
        self.commands, self.runs_until = {}, 0.0
        """Set by `drive`, in a world with no planner."""
        node.create_subscription(String, topics.PLAN, self.on_plan, topics.LATCHED)
        node.create_subscription(DiagnosticStatus, topics.VIOLATIONS, self.on_violation, 1000)
        for name in self.names:
            node.create_subscription(
                BatteryState, f"{name}/battery_state", partial(self.on_charge, name), 100
            )
            node.create_subscription(String, f"{name}/dock", partial(self.on_dock, name), topics.latched(10))
        self.children = [self.start(command) for command in job["commands"]]

    def start(self, command, **options):
        if command[0] == "gz":
            command, options["env"] = [self.gazebo.gz, *command[1:]], self.gazebo.environment
        return subprocess.Popen(command, start_new_session=True, **options)

    def begin_life(self):
        by_vehicle = {key: {name: [] for name in self.names} for key in ("poses", "charges", "docks")}
        self.lives.append({**by_vehicle, "plans": [], "violations": []})

    def take_frames(self):
        while not self.frames.empty():
            frame = self.frames.get()
            if frame.time < self.now:
                self.begin_life()
            self.now = frame.time
            for name, pose in frame.poses.items():
                self.lives[-1]["poses"][name].append([*pose[:4], frame.tilts[name]])
                self.record["turn_rate"] = max(self.record["turn_rate"], abs(pose.turn_rate))

    def on_plan(self, message):
        self.take_frames()
        self.lives[-1]["plans"].append([self.now, message.data])

    def on_violation(self, message):
        self.lives[-1]["violations"].append([self.now, message.name])

    def on_charge(self, name, message):
        self.lives[-1]["charges"][name].append([seconds(message.header.stamp), message.percentage])

    def on_dock(self, name, message):
        self.lives[-1]["docks"][name].append([self.now, message.data])

    def spin_until(self, done, what, progress=lambda: None):
        state, since = progress(), time.monotonic()
        while not done():
            if self.commands and self.now > self.runs_until - SAMPLE - 1e-6:
                self.runs_until = self.now + STRIDE + SAMPLE / 2
                self.link.drive(self.commands, self.runs_until)
            self.executor.spin_once(timeout_sec=0.01)
            self.take_frames()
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
        self.wait(max(join.time for join in joins()) - self.now)

    def wait(self, duration):
        """Let simulated time pass."""
        end = self.now + duration
        self.spin_until(lambda: self.now >= end, "simulated time", lambda: self.now)

    def passing(self, name, x, y):
        rows = self.lives[-1]["poses"][name]
        self.spin_until(lambda: math.dist(rows[-1][1:3], (x, y)) < 0.15, f"{name} to pass {x}, {y}")

    def standing(self, name, x, y):
        """Wait until a vehicle is coming to rest at x and y."""
        rows = self.lives[-1]["poses"][name]

        def is_slow_there():
            return math.dist(rows[-1][1:3], (x, y)) < 0.15 and math.dist(rows[-1][1:3], rows[-2][1:3]) < 0.02

        self.spin_until(is_slow_there, f"{name} to stand at {x}, {y}")

    def real_time(self, held):
        """Hold the clock to real time as a solving planner does, so that a step lands in its place."""
        if topics.SOLVING not in self.senders:
            self.senders[topics.SOLVING] = self.node.create_publisher(Bool, topics.SOLVING, topics.LATCHED)
        self.senders[topics.SOLVING].publish(Bool(data=held))
        self.sleep(0.5)

    def says(self, text):
        """Wait for the fleet's status to hold `text`, and note each one until then."""
        if "said" not in self.record:
            said = self.record["said"] = []

            def note(message):
                said.extend(each.message for each in message.status if each.name.endswith(": fleet"))

            self.node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, note, 100)
        said, first = self.record["said"], len(self.record["said"])
        self.spin_until(lambda: any(text in each for each in said[first:]), text)

    def odometry(self, name):
        """Note the frame of a vehicle's odometry in ROS."""
        heard = []
        self.node.create_subscription(Odometry, f"{name}/odom", heard.append, 1)
        self.spin_until(lambda: heard, "odometry")
        self.record["frame"] = heard[0].header.frame_id

    def sleep(self, duration):
        """Let real time pass."""
        end = time.monotonic() + duration
        self.spin_until(lambda: time.monotonic() >= end, "real time")

    def mark(self, label):
        self.record["marks"][label] = [self.now, time.monotonic()]

    def drive(self, name, speed, turn_rate):
        """For a world with no planner, which from now on runs only as far as this script lets it."""
        self.commands[name] = speed, turn_rate

    def enable(self, name, enabled):
        self.send(f"{name}/enable", Bool(data=enabled))

    def run(self, *command):
        with self.start(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                self.spin_until(lambda: process.poll() is not None, command)
            finally:
                process.kill()
            self.record["outputs"].append(process.stdout.read())

    def ended_by(self, *command):
        """Run a command that should bring all the others to an end."""
        self.start(command).wait(PATIENCE)
        self.ended()

    def ended(self):
        for child in self.children:
            child.wait(PATIENCE)

    def paused_by(self, *command):
        """Run a command until Gazebo's time stands still. The bridge overrides a pause that meets its own."""
        for _ in range(PATIENCE):
            self.run(*command)
            self.sleep(1)
            before = self.now
            self.sleep(3)
            if self.now == before:
                return
        raise RuntimeError("Gazebo does not pause")

    def halted_by(self, name, *command):
        """Run a command until a vehicle stands. `gz topic` publishes once, though nobody may listen yet."""
        rows = self.lives[-1]["poses"][name]
        for _ in range(TRIES):
            self.run(*command)
            self.wait(1)
            if math.dist(rows[-1][1:3], rows[-2][1:3]) < 1e-3:
                return
        raise RuntimeError(f"{name} does not halt")

    def reset_by(self, *command):
        """Run a command until Gazebo's time starts again. Of the requests in one step, it obeys the last."""
        for _ in range(PATIENCE):
            self.run(*command)
            end = self.now + 10
            self.spin_until(
                lambda end=end: len(self.lives) > 1 or self.now > end, "a reset", lambda: self.now
            )
            if len(self.lives) > 1:
                return
        raise RuntimeError("Gazebo does not reset")

    def stall(self, words, seconds):
        """Stop a process of this run for so many real seconds."""
        pid = self.pid_of(words)
        os.kill(pid, signal.SIGSTOP)
        self.sleep(seconds)
        os.kill(pid, signal.SIGCONT)

    def open_screen(self, server):
        command = [
            server,
            "-displayfd",
            "1",
            "-screen",
            "0",
            "1000x845x24",
            "-fbdir",
            ".",
            "-nolisten",
            "unix",
        ]
        self.helpers.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        os.environ["DISPLAY"] = f":{self.helpers[-1].stdout.readline().strip()}"

    def launch(self, *command):
        self.children.append(self.start(command))

    def seen_on_screen(self, *colours):
        """Wait until the window shows each of `colours` at once."""
        self.spin_until(lambda: self.sleep(0.5) or set(colours) <= colours_on_screen(), f"{colours}")

    def kill(self, words):
        os.kill(self.pid_of(words), signal.SIGKILL)
        self.ended()

    def pid_of(self, words):
        """The first process of the commands under test whose command line has `words`."""
        own = {process.pid for process in self.helpers}
        lines = {pid: line for pid, line in self.others().items() if pid not in own}
        return min(
            pid for pid, line in lines.items() if re.search(words, line) and not line.startswith("sh ")
        )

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
        for process in self.helpers:
            process.terminate()
            process.wait()
        deadline = time.monotonic() + 30
        while self.others() and time.monotonic() < deadline:
            time.sleep(0.1)
        survivors = self.others()
        self.record["survivors"] = list(survivors.values())
        for pid in survivors:
            os.kill(pid, signal.SIGKILL)

    def others(self):
        """The command line of each process. This script started all that are in its namespace."""
        lines = {}
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if int(process.name) != os.getpid() and (process / "ns/net").samefile("/proc/self/ns/net"):
                    lines[int(process.name)] = (process / "cmdline").read_text().replace("\0", " ")
        return lines


def colours_on_screen():
    """Those of HUES that the 3D view has a patch of, by the frame buffer of `Xvfb -fbdir .`."""
    if not Path("Xvfb_screen0").exists():
        return set()
    data = Path("Xvfb_screen0").read_bytes()
    width, height = np.frombuffer(data, ">u4", 6)[4:].tolist()
    pixels = np.frombuffer(data[-4 * width * height :], np.uint8).reshape(height, width, 4)
    view = pixels[200:700, :580, 2::-1].reshape(-1, 3) / 255  # Clear of the tool bars and the side panel.
    vivid = view[np.ptp(view, axis=1) > 0.3]
    hues = np.array([colorsys.rgb_to_hsv(*pixel)[0] for pixel in vivid[:20_000].tolist()])
    return {name for name, (low, high) in HUES.items() if np.sum((low <= hues) & (hues <= high)) >= 20}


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
