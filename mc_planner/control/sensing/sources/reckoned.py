"""Sources that reckon from wheel odometry, whose zero is wherever the robot was switched on."""

from __future__ import annotations

import math

from ....model import InputError, Scenario
from ..pose import Pose
from .odometry_frame import OdometryFrame
from .readings import Fix, Reading, is_finite
from .source import PoseSource, Setup

OLD_AFTER = 2.0
"""Seconds after which a localiser's pose is one that it latched, and no news."""


class WheelSource(PoseSource):
    """Odometry from a stated start. Nothing corrects its drift."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        super().__init__(setup, scenario)
        start = setup.start
        self._has_start = math.isfinite(start.x + start.y)
        self._frame = OdometryFrame((start.x, start.y, start.yaw), scenario.vehicles.max_speed)

    def _place(self, now: float, reading: Reading) -> Pose:
        odometry = self._hear(now, reading.pose)
        if not self._has_start:
            name = self._setup.name
            raise InputError(f"pose_source wheel needs the parameters {name}.start_pose.x, .y and .yaw")
        pose = self._frame.to_map(odometry)
        if self._frame.doubt:
            raise InputError(f"{self._pose_topic}: {self._frame.doubt}")
        return pose


class _CorrectedSource(PoseSource):
    """Odometry that is trusted for `max_dead_reckoning` metres after each correction."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        super().__init__(setup, scenario)
        start = 0.0, 0.0, setup.start.yaw
        self._frame = OdometryFrame(start, scenario.vehicles.max_speed, setup.settings.max_dead_reckoning)

    def _place(self, now: float, reading: Reading) -> Pose:
        pose = self._frame.to_map(self._hear(now, reading.pose))
        if self._frame.doubt:
            cause = self._correction_problem or self._frame.doubt
            raise InputError(f"{self._setup.corrections_topic}: {cause}")
        return pose

    def _correction_warning(self) -> str:
        """Once it stops the vehicle, it is named as the cause of that."""
        return "" if self._frame.doubt else super()._correction_warning()


class AmclSource(_CorrectedSource):
    """Odometry, corrected by whole poses from a localiser."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        super().__init__(setup, scenario)
        self._last_heard: Pose | None = None
        self._has_corrected = False

    def localisation(self, now: float, reading: Reading) -> None:
        pose = reading.pose
        if pose == self._last_heard and (pose.time or self._frame.doubt):
            return  # The same message again is no fresh word.
        self._last_heard = pose
        if not is_finite(pose):
            self.refuse("holds a NaN or an infinity")
        elif problem := self._wrong_frame(reading.frame):
            self.refuse(problem)
        elif problem := self._too_vague(pose.deviation):
            self._correction_problem = f"the pose {problem}"
        else:
            self._correct(now, pose)

    def refuse(self, problem: str) -> None:
        """A localiser that sends nonsense stops the vehicle until its next good pose."""
        self._last_heard = None
        self._correction_problem = self._frame.doubt = f"the pose {problem}"

    def _correct(self, now: float, pose: Pose) -> None:
        time = self._time(pose.time, now)
        # With no stamp to go by, the first pose may be of any age.
        of_unknown_age = time != pose.time and not self._has_corrected
        is_old = of_unknown_age or now - time > OLD_AFTER
        self._frame.correct(pose._replace(time=time), is_old=is_old)
        self._has_corrected = True
        self._correction_problem = ""


class GpsSource(_CorrectedSource):
    """Odometry, corrected by satellite fixes."""

    def _place(self, now: float, reading: Reading) -> Pose:
        if self.scenario.track.origin is None:
            self._hear(now, reading.pose)
            raise InputError("pose_source gps needs a track in longitude and latitude")
        return super()._place(now, reading)

    def fix(self, now: float, fix: Fix | None) -> None:
        if fix is None:
            self._correction_problem = "the receiver has no fix"
            return
        if problem := self._too_vague(fix.deviation):
            self._correction_problem = f"the fix {problem}"
            return
        self._frame.fix(self._time(fix.stamp, now), fix.x, fix.y, fix.deviation, vouched=fix.vouched)
        problems = [] if fix.vouched else ["the receiver leaves its status unknown"]
        if disagreement := self._frame.disagreement:
            problems.append(f"the fixes lie {disagreement:.1f} m from the odometry, and are not used")
        self._correction_problem = "; ".join(problems)
