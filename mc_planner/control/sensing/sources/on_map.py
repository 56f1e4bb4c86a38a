"""Sources whose poses are on the map already: the robot's own localiser has put them there."""

from __future__ import annotations

import math

from ....model import InputError, Scenario
from ..filters import GATE
from ..pose import Pose
from .readings import Fix, Reading, is_finite
from .source import PoseSource, Setup

TWIST_LASTS = 0.5
"""Seconds for which the twist of odometry goes with the poses from tf."""
ANTENNA_OFFSET = 1.5
"""Metres, beyond the noise of a fix, by which a pose may differ from it."""
DATUM_FIXES = 10
"""So many fixes in a row that differ by more show that the map has another datum than the track."""


class _CheckedByFixes(PoseSource):
    """A filter such as robot_localization puts its map's zero at the first fix, unless given a datum."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        super().__init__(setup, scenario)
        self._newest: Pose | None = None
        self._distant_fixes = 0
        self._wrong_datum = ""

    def fix(self, now: float, fix: Fix | None) -> None:
        pose = self._newest
        if fix is None or pose is None:
            return
        distance = math.hypot(fix.x - pose.x, fix.y - pose.y)
        time_apart = abs(self._time(fix.stamp, now) - pose.time)
        driven = self.scenario.vehicles.max_speed * time_apart
        if distance <= ANTENNA_OFFSET + GATE * fix.deviation + driven:
            self._distant_fixes = 0
            self._correction_problem = self._wrong_datum = ""
            return
        self._distant_fixes += 1
        if self._distant_fixes < DATUM_FIXES:
            return

        advice = "set the localiser's datum to the track's origin"
        problem = f"the fixes lie {distance:.1f} m from the pose: {advice}"
        # Fixes of unknown quality may be what is wrong, so they stop nothing.
        if fix.deviation and fix.vouched:
            self._wrong_datum = problem
        else:
            self._correction_problem = problem

    def _checked(self, pose: Pose) -> Pose:
        self._newest = pose
        if self._wrong_datum:
            raise InputError(f"{self._setup.corrections_topic}: {self._wrong_datum}")
        return pose


class MapSource(_CheckedByFixes):
    """Odometry in the map's frame."""

    def _place(self, now: float, reading: Reading) -> Pose:
        pose = self._hear(now, reading.pose)
        if problem := self._wrong_frame(reading.frame):
            raise InputError(f"{self._pose_topic} {problem}: set pose_source or map_frame")
        if problem := self._too_vague(pose.deviation):
            raise InputError(f"{self._pose_topic} {problem}")
        return self._checked(pose)


class TfSource(_CheckedByFixes):
    """The base's frame in the map's. A transform has no twist, so odometry lends its own."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        super().__init__(setup, scenario)
        self._pose_topic = "tf"
        self._odometry: Pose | None = None

    def _place(self, now: float, reading: Reading) -> None:
        if is_finite(reading.pose):
            self._odometry = reading.pose._replace(time=now)

    def transform(self, now: float, base_on_map: Pose) -> Pose:
        """The pose, with a twist if there is one. Raises InputError as `odometry` does."""
        pose = self._hear(now, base_on_map)
        odometry = self._odometry
        if odometry is not None and abs(now - odometry.time) <= TWIST_LASTS:
            pose = pose._replace(speed=odometry.speed, turn_rate=odometry.turn_rate)
        return self._checked(pose)

    def base_frames(self) -> tuple[list[str], list[str]]:
        """What its base may be called in a tf tree of its own, and in the one that the fleet shares.

        In the shared tree, the fleet's name for a base could be any vehicle's, unless it has a prefix.
        """
        setup = self._setup
        frame = setup.own.base_frame
        prefixed = f"{setup.name}/{frame}"
        is_alone = self.scenario.vehicles.names == (setup.name,)
        if is_alone or frame != setup.settings.base_frame:
            return [frame, prefixed], [frame, prefixed]
        return [frame, prefixed], [prefixed]

    def _child_frame_warning(self) -> str:
        return ""
