"""What every source of poses does: it times readings, checks them, and says what is wrong with its topics."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from ....model import InputError, Scenario
from ..pose import Pose
from .readings import Fix, Reading, is_finite
from .settings import PoseSettings, StartPose, VehicleSource
from .skew import Skew

USELESS_REACHES = 3.0
"""A pose or a fix whose stated deviation is over this many times `reach` is of no use."""
LEAST_USELESS = 0.75
"""Metres. However short `reach` is, a smaller deviation only draws a warning."""
BASE_FRAMES = ("base_link", "base_footprint")
"""The usual names of a base. The two differ only in height."""


class Setup(NamedTuple):
    """One vehicle's parameters, and the names by which diagnoses call its topics."""

    name: str
    settings: PoseSettings
    own: VehicleSource
    start: StartPose
    odometry_topic: str
    corrections_topic: str
    """`amcl_pose`, or else `fix`."""


class PoseSource(ABC):
    """Turns one vehicle's readings into poses on the map."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        self.scenario = scenario
        self._setup = setup
        self._pose_topic = setup.odometry_topic
        self._skew = Skew()
        self._heard_at = -math.inf
        self._child_frame = ""
        self._correction_problem = ""

    def odometry(self, now: float, reading: Reading) -> Pose | None:
        """The pose on the map, if odometry gives one.

        Raises:
            InputError: The vehicle cannot be placed. The message names the topic and the cause.
        """
        self._child_frame = reading.child_frame
        return self._place(now, reading)

    @abstractmethod
    def _place(self, now: float, reading: Reading) -> Pose | None: ...

    def fix(self, now: float, fix: Fix | None) -> None:  # noqa: B027 - Not every source has a use for one.
        """Take a satellite fix, or None where the receiver says that it has none."""

    def problem(self, now: float, timeout: float) -> str:
        """What is wrong with the topics, short of stopping the vehicle; empty if nothing is."""
        if now - self._heard_at > timeout:
            return f"{self._pose_topic} is silent"
        problems = [
            self._skew.describe(self._pose_topic, self._setup.settings.max_skew),
            self._child_frame_warning(),
            self._correction_warning(),
        ]
        return "; ".join(filter(None, problems))

    def _hear(self, now: float, pose: Pose) -> Pose:
        """Note a pose's arrival, and give it the time at which it was measured."""
        self._heard_at = now
        if pose.time and self._setup.settings.use_stamps:
            self._skew.add(now, pose.time)
        if not is_finite(pose):
            raise InputError(f"{self._pose_topic} holds a NaN or an infinity")
        time = self._time(pose.time, now)
        return pose if time == pose.time else pose._replace(time=time)

    def _time(self, stamp: float, now: float) -> float:
        """When a message was measured. An empty stamp, or one from the future, counts as now."""
        settings = self._setup.settings
        return stamp if settings.use_stamps and 0 < stamp <= now + settings.max_skew else now

    def _wrong_frame(self, frame: str) -> str:
        wanted = self._setup.settings.map_frame
        if frame == wanted or frame.lstrip("/") == wanted.lstrip("/"):
            return ""
        return f"is in the frame {frame!r}, not {wanted!r}"

    def _too_vague(self, deviation: float) -> str:
        reach = self.scenario.vehicles.reach
        if deviation <= LEAST_USELESS or deviation <= USELESS_REACHES * reach:
            return ""
        return f"has a deviation of {deviation:.1f} m, far too much for a reach of {reach:g} m"

    def _child_frame_warning(self) -> str:
        link = _without_prefix(self._child_frame)
        if not link or link in BASE_FRAMES or link == _without_prefix(self._setup.own.base_frame):
            return ""
        return (
            f"{self._setup.odometry_topic} is of the frame {self._child_frame!r}, not of the base "
            "(set base_frame if that is the base, or else use pose_source tf)"
        )

    def _correction_warning(self) -> str:
        if not self._correction_problem:
            return ""
        return f"{self._setup.corrections_topic}: {self._correction_problem}"


def _without_prefix(frame: str) -> str:
    return frame.rpartition("/")[2]
