"""This package's end of the bridge to a Gazebo world: true poses out of it, and commands into it."""

from __future__ import annotations

import contextlib
import json
import threading
from collections.abc import Callable, Collection, Mapping
from subprocess import DEVNULL, PIPE
from typing import Any, NamedTuple

from ...control.sensing.pose import Pose
from ...sim.gazebo import bridge
from ...sim.gazebo.sdf import Colour
from ...sim.gazebo.world import PHYSICS_STEP
from .installation import Installation


class Frame(NamedTuple):
    """The world at one time."""

    time: float
    poses: dict[str, Pose]
    """Of each vehicle that has given a new one since the last frame."""
    tilts: dict[str, float]
    """Their radians from upright."""


class Link:
    """Two relay processes and their pipes. They find the world whenever it starts."""

    def __init__(
        self, gazebo: Installation, names: Collection[str], interval: float, take: Callable[[Frame], None]
    ) -> None:
        """`take` is called on a thread of its own, with a frame for each `interval` of simulated time."""
        config = {
            "interval": interval,
            "step": PHYSICS_STEP,
            "clock": bridge.CLOCK_TOPIC,
            "control": bridge.CONTROL,
            "colours": bridge.COLOURS,
            "odometry": {name: bridge.TRUE_ODOMETRY.format(name) for name in names},
            "commands": {name: bridge.COMMAND_TOPIC.format(name) for name in names},
        }
        self._listener = gazebo.start_relay("listen", json.dumps(config), stdin=DEVNULL, stdout=PIPE)
        self._sender = gazebo.start_relay("send", json.dumps(config), stdin=PIPE)
        self.processes = self._listener, self._sender
        threading.Thread(target=self._read, args=[take], daemon=True).start()

    def drive(self, commands: Mapping[str, tuple[float, float]], until: float) -> None:
        """Give vehicles a speed and a turn rate, and let the world run until a time, and pause there."""
        self._send(commands=commands, run_until=until)

    def paint(self, colours: Mapping[str, Colour]) -> None:
        """Give the visuals of these names new colours."""
        self._send(colours=colours)

    def _send(self, **line: Any) -> None:
        assert self._sender.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # Whoever watches `processes` learns that it has ended.
            print(json.dumps(line), file=self._sender.stdin, flush=True)

    def _read(self, take: Callable[[Frame], None]) -> None:
        assert self._listener.stdout is not None
        for line in self._listener.stdout:
            if not (line.startswith("{") and line.endswith("\n")):  # Gazebo's libraries print there too.
                continue
            frame = json.loads(line)
            poses = {name: Pose(*row[:-1]) for name, row in frame["poses"].items()}
            tilts = {name: row[-1] for name, row in frame["poses"].items()}
            take(Frame(frame["time"], poses, tilts))
