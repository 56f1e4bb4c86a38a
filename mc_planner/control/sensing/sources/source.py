"""One vehicle's pose on the map, from whichever topics it has."""

from __future__ import annotations

import math
from typing import NamedTuple

from ....model import InputError, Scenario
from ..filters import GATE
from ..pose import Pose
from .odometry_frame import OdometryFrame
from .readings import Fix, Reading
from .settings import PoseSettings, StartPose, VehicleSource
from .skew import Skew

USELESS_REACHES = 3.0
"""A pose or a fix whose stated deviation is over this many times `reach` is of no use."""
LEAST_USELESS = 0.75
"""Metres. However short `reach` is, a smaller deviation only draws a warning."""
OLD_AFTER = 2.0
"""Seconds after which a localiser's pose is one that it latched, and no news."""
TWIST_LASTS = 0.5
"""Seconds for which the twist of odometry goes with the poses from tf."""
BASE_FRAMES = ("base_link", "base_footprint")
"""The usual names of a base. The two differ only in height."""

ANTENNA_OFFSET = 1.5
"""Metres, beyond the noise of a fix, by which a pose may differ from it."""
DATUM_FIXES = 10
"""So many fixes in a row that differ by more show that the map has another datum than the track."""


class SourceTopics(NamedTuple):
    """The names by which diagnoses call a vehicle's topics."""

    odometry: str
    corrections: str
    """`amcl_pose`, or else `fix`."""


class PoseSource:
    """Turns readings into poses on the map. One that cannot be used raises InputError, which says why."""

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        settings: PoseSettings,
        own: VehicleSource,
        start: StartPose,
        topics: SourceTopics,
    ) -> None:
        self.scenario = scenario
        self._name = name
        self._settings = settings
        self._kind = own.pose_source
        self._base_frame = own.base_frame
        self._start = start
        self._topics = topics
        self._pose_topic = "tf" if self._kind == "tf" else topics.odometry
        self.restart()

    def restart(self) -> None:
        """Forget all that was heard, as when simulated time starts again."""
        start = self._start
        top_speed = self.scenario.vehicles.max_speed
        if self._kind == "wheel":
            self._frame = OdometryFrame((start.x, start.y, start.yaw), top_speed)
        else:
            self._frame = OdometryFrame((0.0, 0.0, start.yaw), top_speed, self._settings.max_dead_reckoning)
        self._skew = Skew()
        self._heard_at = -math.inf
        self._child_frame = ""
        self._newest: Pose | None = None
        self._odometry: Pose | None = None
        self._localised: Pose | None = None
        self._correction_problem = ""
        self._distant_fixes = 0
        self._wrong_datum = ""

    def problem(self, now: float, timeout: float) -> str:
        """What is wrong with the topics, short of stopping the vehicle; empty if nothing is."""
        if now - self._heard_at > timeout:
            return f"{self._pose_topic} is silent"
        problems = [
            self._skew.describe(self._pose_topic, self._settings.max_skew),
            self._child_frame_problem(),
        ]
        if self._correction_problem and not (self._kind in ("amcl", "gps") and self._frame.doubt):
            problems.append(f"{self._topics.corrections}: {self._correction_problem}")
        return "; ".join(filter(None, problems))

    def odometry(self, now: float, reading: Reading) -> Pose | None:
        """The pose on the map. With `tf`, odometry only lends its twist, and there is none."""
        self._child_frame = reading.child_frame
        if self._kind == "tf":
            if _is_finite(reading.pose):
                self._odometry = reading.pose._replace(time=now)
            return None
        pose = self._hear(now, reading.pose)
        if self._kind != "map":
            pose = self._frame.to_map(pose)
            self._check_placed()
            return pose
        if problem := self._wrong_frame(reading.frame):
            raise InputError(f"{self._pose_topic} {problem}: set pose_source or map_frame")
        if problem := self._too_vague(pose.deviation):
            raise InputError(f"{self._pose_topic} {problem}")
        return self._checked_against_fixes(pose)

    def transform(self, now: float, base_on_map: Pose) -> Pose:
        """The same from tf, which has no twist of its own."""
        pose = self._hear(now, base_on_map)
        odometry = self._odometry
        if odometry is not None and abs(now - odometry.time) <= TWIST_LASTS:
            pose = pose._replace(speed=odometry.speed, turn_rate=odometry.turn_rate)
        return self._checked_against_fixes(pose)

    def base_frames(self) -> tuple[list[str], list[str]]:
        """What its base may be called in a tf tree of its own, and in the one that the fleet shares.

        In the shared tree, a name with no prefix could be any vehicle's.
        """
        frame = self._base_frame
        prefixed = f"{self._name}/{frame}"
        alone = self.scenario.vehicles.names == (self._name,)
        if alone or frame != self._settings.base_frame:
            return [frame, prefixed], [frame, prefixed]
        return [frame, prefixed], [prefixed]

    def localisation(self, now: float, reading: Reading) -> None:
        """Take a pose from a localiser such as AMCL."""
        pose = reading.pose
        if pose == self._localised and (pose.time or self._frame.doubt):
            return  # The same message again is no fresh word.
        self._localised = pose
        problem = self._wrong_frame(reading.frame) if _is_finite(pose) else "holds a NaN or an infinity"
        if problem:
            self.refuse_localisation(problem)
        elif vague := self._too_vague(pose.deviation):
            self._correction_problem = f"the pose {vague}"
        else:
            self._correction_problem = ""
            time = self._time(pose.time, now)
            # With no stamp to go by, the first pose may be of any age.
            of_unknown_age = time != pose.time and self._newest is None
            is_old = of_unknown_age or now - time > OLD_AFTER
            self._newest = pose._replace(time=time)
            self._frame.correct(self._newest, is_old=is_old)

    def refuse_localisation(self, problem: str) -> None:
        """A localiser that sends nonsense stops the vehicle until its next good pose."""
        self._correction_problem = self._frame.doubt = f"the pose {problem}"

    def fix(self, now: float, fix: Fix | None) -> None:
        """Take a satellite fix, or None where the receiver says that it has none."""
        if self._kind != "gps":
            if fix is not None:
                self._compare_with(fix, now)
        elif fix is None:
            self._correction_problem = "the receiver has no fix"
        elif vague := self._too_vague(fix.deviation):
            self._correction_problem = f"the fix {vague}"
        else:
            self._frame.fix(self._time(fix.stamp, now), fix.x, fix.y, fix.deviation, vouched=fix.vouched)
            problems = [] if fix.vouched else ["the receiver leaves its status unknown"]
            if disagreement := self._frame.disagreement:
                problems.append(f"the fixes lie {disagreement:.1f} m from the odometry, and are not used")
            self._correction_problem = "; ".join(problems)

    def _hear(self, now: float, pose: Pose) -> Pose:
        """Note a pose's arrival, and give it the time at which it was measured."""
        self._heard_at = now
        if pose.time and self._settings.use_stamps:
            self._skew.add(now, pose.time)
        if not _is_finite(pose):
            raise InputError(f"{self._pose_topic} holds a NaN or an infinity")
        time = self._time(pose.time, now)
        return pose if time == pose.time else pose._replace(time=time)

    def _time(self, stamp: float, now: float) -> float:
        """When a message was measured. An empty stamp, or one from the future, counts as now."""
        settings = self._settings
        return stamp if settings.use_stamps and 0 < stamp <= now + settings.max_skew else now

    def _wrong_frame(self, frame: str) -> str:
        wanted = self._settings.map_frame
        if frame == wanted or frame.lstrip("/") == wanted.lstrip("/"):
            return ""
        return f"is in the frame {frame!r}, not {wanted!r}"

    def _too_vague(self, deviation: float) -> str:
        reach = self.scenario.vehicles.reach
        if deviation <= LEAST_USELESS or deviation <= USELESS_REACHES * reach:
            return ""
        return f"has a deviation of {deviation:.1f} m, far too much for a reach of {reach:g} m"

    def _child_frame_problem(self) -> str:
        link = self._child_frame.rpartition("/")[2]
        if not link or link in BASE_FRAMES or link == self._base_frame.rpartition("/")[2]:
            return ""
        return (
            f"{self._topics.odometry} is of the frame {self._child_frame!r}, not of the base "
            "(set base_frame if that is the base, or else use pose_source tf)"
        )

    def _check_placed(self) -> None:
        if self._kind == "wheel" and not math.isfinite(self._start.x + self._start.y):
            raise InputError(f"pose_source wheel needs the parameters {self._name}.start_pose.x, .y and .yaw")
        if self._kind == "gps" and self.scenario.track.origin is None:
            raise InputError("pose_source gps needs a track in longitude and latitude")
        if self._frame.doubt:
            topic = self._topics.odometry if self._kind == "wheel" else self._topics.corrections
            raise InputError(f"{topic}: {self._correction_problem or self._frame.doubt}")

    def _checked_against_fixes(self, pose: Pose) -> Pose:
        self._newest = pose
        if self._wrong_datum:
            raise InputError(f"{self._topics.corrections}: {self._wrong_datum}")
        return pose

    def _compare_with(self, fix: Fix, now: float) -> None:
        """A filter such as robot_localization puts its map's zero at the first fix, unless given a datum."""
        pose = self._newest
        if pose is None:
            return
        distance = math.hypot(fix.x - pose.x, fix.y - pose.y)
        driven = self.scenario.vehicles.max_speed * abs(self._time(fix.stamp, now) - pose.time)
        if distance <= ANTENNA_OFFSET + GATE * fix.deviation + driven:
            self._distant_fixes = 0
            self._correction_problem = self._wrong_datum = ""
            return
        self._distant_fixes += 1
        if self._distant_fixes < DATUM_FIXES:
            return
        problem = (
            f"the fixes lie {distance:.1f} m from the pose: set the localiser's datum to the track's origin"
        )
        # Fixes of unknown quality may be what is wrong, so they stop nothing.
        if fix.deviation and fix.vouched:
            self._wrong_datum = problem
        else:
            self._correction_problem = problem


def _is_finite(pose: Pose) -> bool:
    return math.isfinite(pose.x + pose.y + pose.yaw + pose.speed + pose.turn_rate)
