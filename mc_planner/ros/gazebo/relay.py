"""Gazebo's end of the bridge: a script that passes its topics to and from lines of JSON.

It runs under whichever Python has Gazebo's bindings, so it imports nothing of this package. Listening and
sending are two processes: a request holds the GIL, and its reply would queue behind a callback that waits
for the GIL.

    relay.py check | listen CONFIG | send CONFIG

`link.py` writes CONFIG, and has the other end of both pipes.
"""

from __future__ import annotations

import importlib
import json
import math
import sys
import threading
import time
from functools import partial
from typing import Any

_RELEASES = (("", ""), ("14", "11"), ("13", "10"))
"""The endings of `gz.transport` and `gz.msgs` in Jetty and later, in Ionic, and in Harmonic."""
_REQUEST_TIMEOUT = 1000
"""Milliseconds after which a request is sent again."""
_REFRESH_PERIOD = 2.0
"""Steady seconds between refreshes of a window."""
_CAMERA_REFRESHES = 2
"""So many of the first set its camera going. After that it is the user's."""
_CAMERA_GAIN = 0.3
"""The share of the way to its place that a following camera moves in each frame."""
_SHADES = (1.0, 0.99)
"""A refresh takes these in turn, since Gazebo does not pass on a colour that it already has."""
_NANOSECONDS = 10**9
_CLOCK_ROUNDING = 1e-6


class Bindings:
    def __init__(self) -> None:
        """Raises ImportError if this Python has none."""
        for transport, messages in _RELEASES:
            try:
                self.new_node = importlib.import_module(f"gz.transport{transport}").Node
            except (ImportError, AttributeError):
                continue
            self._messages = f"gz.msgs{messages}"
            self.message("cameratrack", "CameraTrack")  # The newest of those in use.
            return
        raise ImportError("no gz.transport")

    def message(self, module: str, name: str) -> Any:
        return getattr(importlib.import_module(f"{self._messages}.{module}_pb2"), name)


class Listener:
    """Prints the time and the new true poses: once in each `interval`, at the start, and at a reset."""

    def __init__(self, gz: Bindings, config: dict[str, Any]) -> None:
        self._interval = config["interval"]
        self._step = config["step"]
        self._poses: dict[str, list[float]] = {}
        self._time = math.inf
        self._count = 0
        self._node = gz.new_node()
        for name, topic in config["odometry"].items():
            self._node.subscribe(gz.message("odometry", "Odometry"), topic, partial(self._on_odometry, name))
        self._node.subscribe(gz.message("clock", "Clock"), config["clock"], self._on_clock)

    def _on_odometry(self, name: str, message: Any) -> None:
        place = message.pose.position
        q = message.pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
        tilt = 2 * math.asin(min(math.hypot(q.x, q.y), 1.0))
        speed = message.twist.linear.x
        turn_rate = message.twist.angular.z
        self._poses[name] = [_seconds(message.header.stamp), place.x, place.y, yaw, speed, turn_rate, tilt]

    def _on_clock(self, message: Any) -> None:
        now = _seconds(message.sim)
        # Gazebo tells the time before it takes the step. So the poses at hand are of the step before.
        count = math.floor((now - self._step) / self._interval + _CLOCK_ROUNDING)
        has_restarted = now < self._time
        if has_restarted:
            self._poses = {}
        if has_restarted or count != self._count:
            print(json.dumps({"time": now, "poses": self._poses}), flush=True)
            self._poses = {}
        self._time = now
        self._count = count


class Sender:
    """Takes lines with any of `commands`, `colours` and `run_until`."""

    def __init__(self, gz: Bindings, config: dict[str, Any]) -> None:
        self._twist = gz.message("twist", "Twist")
        self._material = gz.message("material_color", "MaterialColor")
        self._control = gz.message("world_control", "WorldControl")
        self._boolean = gz.message("boolean", "Boolean")
        self._service = config["control"]
        self._node = node = gz.new_node()
        self._drives = {
            name: node.advertise(topic, self._twist) for name, topic in config["commands"].items()
        }
        self._painter = node.advertise(config["colours"], self._material)
        self._track = gz.message("cameratrack", "CameraTrack")
        self._camera = node.advertise("/gui/track", self._track)
        self._colours: dict[str, list[float]] = {}
        self._refreshes = 0
        self._refresh_at = 0.0

    def take(self, line: dict[str, Any]) -> None:
        for name, (speed, turn_rate) in line.get("commands", {}).items():
            twist = self._twist()
            twist.linear.x = speed
            twist.angular.z = turn_rate
            self._drives[name].publish(twist)
        if "run_until" in line:
            self._run_until(line["run_until"])
        for visual, colour in line.get("colours", {}).items():
            self._colours[visual] = colour
            self._paint(visual)
        if time.monotonic() >= self._refresh_at:
            self._refresh_at = time.monotonic() + _REFRESH_PERIOD
            self._refresh_window()

    def _refresh_window(self) -> None:
        """A window misses what was painted before it had loaded, and follows no vehicle until it is told."""
        if not self._camera.has_connections():
            self._refreshes = 0
            return
        self._refreshes += 1
        if self._refreshes <= _CAMERA_REFRESHES:  # The world says which vehicle to follow, if any.
            gains = {"follow_pgain": _CAMERA_GAIN, "track_pgain": _CAMERA_GAIN}
            self._camera.publish(self._track(track_mode=self._track.FOLLOW, **gains))
        for visual in self._colours:
            self._paint(visual)

    def _paint(self, visual: str) -> None:
        shade = _SHADES[self._refreshes % len(_SHADES)]
        message = self._material()
        message.entity.name = visual
        for part in (message.ambient, message.diffuse):
            part.r, part.g, part.b = (shade * share for share in self._colours[visual])
            part.a = 1.0
        self._painter.publish(message)

    def _run_until(self, until: float) -> None:
        request = self._control()
        stamp = request.run_to_sim_time
        stamp.sec, stamp.nsec = divmod(round(until * _NANOSECONDS), _NANOSECONDS)
        answered = False
        while not answered:
            answered, _ = self._node.request(
                self._service, request, self._control, self._boolean, _REQUEST_TIMEOUT
            )


def _seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nsec / _NANOSECONDS


def main(role: str, config: str = "{}") -> None:
    gz = Bindings()
    if role == "listen":
        _listener = Listener(gz, json.loads(config))
        threading.Event().wait()
    elif role == "send":
        sender = Sender(gz, json.loads(config))
        for line in sys.stdin:
            sender.take(json.loads(line))


if __name__ == "__main__":
    main(*sys.argv[1:])
