"""The `gazebo` node of `mc-planner run --gazebo`: the simulator's robots, with Gazebo to move them.

It writes a world for the planner's first orders, runs Gazebo on it, and is the bridge. Gazebo may run only a
little past the tick that the nodes have answered, so a slow machine gives a slower run, not a worse one.
"""

from __future__ import annotations

import contextlib
import math
import os
import queue
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import Executor
from std_msgs.msg import Bool

from ...cores.core import Level, Note
from ...io.formats.robot_model import load_robot_model
from ...io.parsing.text import located
from ...io.stored.atomic import write_atomic
from ...model import InputError, Orders
from ...model.settings import setting
from ...sim.gazebo import check_fleet, check_model, world_sdf
from ...sim.gazebo.bridge import ROS_ENABLE
from ...sim.gazebo.sdf import Colour
from ...sim.gazebo.site import lamp_colour, lamp_names
from ..gazebo.installation import find_gazebo
from ..gazebo.link import Frame, Link
from ..localhost import partition_gazebo
from ..messages import topics
from ..messages.convert import number_in, values_of
from ..runtime.loop import POLL, run_node
from ..runtime.parameters import declare
from .simulated_robots import SimulatedRobotsNode

_MOST_RUN_AHEAD = 0.02
"""Seconds that Gazebo may run past the next tick. At real time the nodes answer within it."""
_MOST_REAL_TIME_FACTOR = 50.0
"""The most real-time factor. With none, some releases spin on a core while they are paused."""
_WINDOW_NAME = "Gazebo's window"
_OUTPUT_LINES_KEPT = 10
"""Of the output of a process that has failed."""


@dataclass(frozen=True)
class GazeboSettings:
    window: bool = setting(False, "Open Gazebo's window.")
    model: str = setting("", "An SDFormat file with your own robot.")


class GazeboNode(SimulatedRobotsNode):
    def __init__(self) -> None:
        super().__init__("mc_gazebo", noise=0.0)
        self._own = declare(self, GazeboSettings)
        if any(fault.kind == "removal" for fault in self.faults):
            raise InputError("in Gazebo nothing stages a removal: delete the model, and call its `clear`")
        self._model = load_robot_model(Path(self._own.model)) if self._own.model else None
        if self._model is not None:
            with located(self._own.model):
                check_model(self._model)
        self._hint = partition_gazebo()
        self._gazebo = find_gazebo()
        self._folder = tempfile.TemporaryDirectory(prefix="mc_planner_world_")
        self._processes: dict[str, subprocess.Popen[Any]] = {}
        self._link: Link | None = None
        self._names: tuple[str, ...] = ()
        self._frames: queue.SimpleQueue[Frame] = queue.SimpleQueue()
        self._time = 0.0
        self._is_waiting = False
        """Whether the last tick has yet to be answered to Gazebo."""
        self._lamps: dict[str, str] = {}
        self._colours: dict[str, Colour] = {}
        self.pace.speed = math.inf  # Gazebo keeps to `speed` itself, and more smoothly.
        self.create_subscription(DiagnosticArray, topics.SENSORS, self._on_sensors, topics.reliable(1))

    def now(self) -> float:
        return self._time

    def adopt(self, orders: Orders) -> None:
        """The world is made for the first orders. A vehicle that is named later stays silent."""
        super().adopt(orders)
        if self._link is None:
            self._start_gazebo(orders)

    def turn(self, executor: Executor) -> float:
        self._watch_processes()
        if self._link is None or not (self._time or self.clock_may_start()):
            return POLL
        while not self._frames.empty():
            self._take(self._frames.get())
        if not self._is_waiting:
            return POLL
        if (wait := self.pace.wait(self._time, time.monotonic())) > 0:
            return min(wait, POLL)
        self._is_waiting = False
        robots = {name: self.ports[name].robot for name in self._names}
        commands = {
            name: robot.vehicle.attainable(*robot.base_command(self._time)) for name, robot in robots.items()
        }
        self._link.drive(commands, until=self._time + self.interval + _MOST_RUN_AHEAD)
        return POLL

    def close(self) -> None:
        for process in self._processes.values():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        self._folder.cleanup()

    def _start_gazebo(self, orders: Orders) -> None:
        self._names = tuple(self.ports)
        check_fleet(self._names)
        world = Path(self._folder.name, "world.sdf")
        write_atomic(world, self._world_for(orders))
        self._lamps = lamp_names(orders.scenario.sensors)
        for name in self._names:
            self.create_subscription(
                Bool, ROS_ENABLE.format(name), partial(self._on_enable, name), topics.reliable(1)
            )

        self._link = Link(self._gazebo, self._names, self.interval, self._on_frame)
        self._processes["The bridge's listener"], self._processes["The bridge's sender"] = (
            self._link.processes
        )
        self._processes["Gazebo"] = self._gazebo.start_sim("-s", "-v", "1", str(world))
        if self._own.window:
            with self._window_log.open("w") as log:  # Qt has much to say of no consequence.
                self._processes[_WINDOW_NAME] = self._gazebo.start_sim("-g", stdout=log, stderr=log)
        self.log(Note(Level.OK, f"Gazebo {self._gazebo.version} is starting. {self._hint}"))

    @property
    def _window_log(self) -> Path:
        return Path(self._folder.name, "window.log")

    def _world_for(self, orders: Orders) -> str:
        vehicles = {name: port.robot.vehicle for name, port in self.ports.items()}
        starts = {name: (each.x, each.y, each.yaw) for name, each in vehicles.items()}
        speed = min(self.settings.speed, _MOST_REAL_TIME_FACTOR)
        return world_sdf(orders.scenario, starts, model=self._model, speed=speed, docks=orders.plan.docks)

    def _watch_processes(self) -> None:
        """Closing Gazebo ends the node. If a part has failed, the status is 1."""
        for name, process in self._processes.items():
            status = process.poll()
            if status == 0:
                self.running = False
            elif status is not None:
                if name == _WINDOW_NAME:
                    print(
                        *self._window_log.read_text(errors="replace").splitlines()[-_OUTPUT_LINES_KEPT:],
                        sep="\n",
                    )
                raise SystemExit(f"error: {name} ended with status {status}")

    def _on_frame(self, frame: Frame) -> None:
        """On the link's thread. A task is the way to wake any kind of executor."""
        self._frames.put(frame)
        if self.executor is not None and self.running:
            self.executor.create_task(lambda: None)

    def _take(self, frame: Frame) -> None:
        if frame.time < self._time:
            self.stage.restart()
            self.pace.restart()
            self._colours.clear()
            self._time = frame.time
        interval = frame.time - self._time
        self._time = frame.time
        self.advance(frame.time, interval, frame.poses)
        self.tick(frame.time, time.monotonic())
        self._is_waiting = True

    def _on_enable(self, name: str, message: Bool) -> None:
        self.stage.switch("hold-up", name, not message.data)

    def _on_sensors(self, message: DiagnosticArray) -> None:
        changes = {}
        for status in message.status:
            if (lamp := self._lamps.get(status.name)) is not None:
                values = values_of(status)
                colour = lamp_colour(number_in(values, "age") / number_in(values, "period"))
                if colour != self._colours.get(lamp):
                    changes[lamp] = self._colours[lamp] = colour
        if changes and self._link is not None:
            self._link.paint(changes)


def main() -> None:
    run_node(GazeboNode)


if __name__ == "__main__":
    main()
