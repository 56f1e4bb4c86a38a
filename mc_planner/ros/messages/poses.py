"""A vehicle's pose on the map, from whichever topics it has."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from rclpy.subscription import SubscriptionEventCallbacks
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Header

from ...control.sensing.odometry_frame import OdometryFrame
from ...control.sensing.pose import Pose
from ...io.geo import to_xy
from ...model import InputError, Scenario
from ..runtime.loop import LoopNode
from ..runtime.parameters import declare, require_positive
from . import convert, topics

SOURCES = ("map", "wheel", "amcl", "gps")


@dataclass(frozen=True)
class _Source:
    pose_source: str = "map"

    def __post_init__(self) -> None:
        if self.pose_source not in SOURCES:
            raise InputError(f"pose_source must be one of {', '.join(SOURCES)}, not {self.pose_source!r}")


@dataclass(frozen=True)
class PoseSettings(_Source):
    """Parameters for the whole fleet. `NAME.pose_source` overrides `pose_source` for one vehicle."""

    map_frame: str = "map"
    use_stamps: bool = True
    max_skew: float = 0.25
    max_dead_reckoning: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "max_skew", "max_dead_reckoning")


@dataclass(frozen=True)
class _StartPose:
    x: float = math.inf
    y: float = math.inf
    yaw: float = 0.0

    def __post_init__(self) -> None:
        if not math.isfinite(self.yaw):
            raise InputError("start_pose.yaw must be finite")


class Skew:
    """How far another machine's clock is behind ours: the least age on arrival of its recent stamps."""

    WINDOW = 2.0

    def __init__(self) -> None:
        self.seconds = 0.0
        self._least, self._since = math.inf, -math.inf

    def add(self, now: float, stamp: float) -> None:
        self._least = min(self._least, now - stamp)
        if abs(now - self._since) >= self.WINDOW:
            self.seconds, self._least, self._since = self._least, math.inf, now

    def describe(self, topic: str, limit: float) -> str:
        if abs(self.seconds) <= limit:
            return ""
        side = "behind" if self.seconds > 0 else "ahead of"
        return (
            f"clock skew: stamps on {topic} are {abs(self.seconds):.2f} s {side} this node's clock "
            "(check time sync and use_sim_time)"
        )


class PoseFeed:
    """Subscribes for one vehicle, and hands each pose to `observe` or the reason against it to `reject`."""

    def __init__(
        self,
        node: LoopNode,
        name: str,
        settings: PoseSettings,
        scenario: Scenario,
        observe: Callable[[str, Pose], None],
        reject: Callable[[str, str], None],
        depth: int,
    ) -> None:
        self._node, self._name, self._settings = node, name, settings
        self._observe, self._reject = observe, reject
        self._source = declare(node, _Source, f"{name}.", pose_source=settings.pose_source).pose_source
        self._start = _StartPose()
        if self._source != "map":
            self._start = declare(node, _StartPose, f"{name}.start_pose.")
        self.scenario = scenario
        self.restart()

        def listen(kind: type, topic: str, call: Callable[..., None], qos: QoSProfile, **options: Any) -> str:
            return node.create_subscription(kind, topic.format(name), call, qos, **options).topic_name

        self._topic = listen(Odometry, topics.ODOM, self._on_odometry, topics.best_effort(depth), raw=True)
        self._corrections = self._topic
        if self._source == "amcl":
            # AMCL latches its pose and is silent at rest; other localisers stream theirs. One of the two
            # subscriptions may not match, which is no cause for rclpy's warning.
            quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
            for qos in (topics.LATCHED, topics.best_effort(1)):
                self._corrections = listen(
                    PoseWithCovarianceStamped, topics.AMCL, self._on_amcl, qos, event_callbacks=quiet
                )
        elif self._source == "gps":
            self._corrections = listen(NavSatFix, topics.FIX, self._on_fix, topics.best_effort(1))

    def restart(self) -> None:
        """Forget all that was heard, as when simulated time starts again."""
        self._heard, self._skew, self._refused = -math.inf, Skew(), ""
        start, speed = self._start, self.scenario.vehicles.max_speed
        if self._source == "wheel":
            self._frame = OdometryFrame((start.x, start.y, start.yaw), speed)
        else:
            self._frame = OdometryFrame((0.0, 0.0, start.yaw), speed, self._settings.max_dead_reckoning)

    def problem(self, now: float, timeout: float) -> str:
        """What is wrong with the topic itself, if anything."""
        if now - self._heard > timeout:
            return f"{self._topic} is silent"
        return self._skew.describe(self._topic, self._settings.max_skew)

    def _time(self, stamp: float, now: float) -> float:
        """When a message was measured. An empty stamp, or one from the future, counts as now."""
        return stamp if self._settings.use_stamps and 0 < stamp <= now + self._settings.max_skew else now

    def _time_of(self, header: Header) -> float:
        return self._time(convert.from_stamp(header.stamp), self._node.now())

    def _check_frame(self, frame: str) -> None:
        wanted = self._settings.map_frame
        if frame != wanted and frame.lstrip("/") != wanted.lstrip("/"):
            advice = ": set pose_source or map_frame" if self._source == "map" else ""
            raise InputError(f"is in the frame {frame!r}, not {wanted!r}{advice}")

    def _on_odometry(self, data: bytes) -> None:
        self._heard = now = self._node.now()
        if now <= 0:
            return
        stamp, frame, numbers = convert.read_odometry(data)
        if stamp and self._settings.use_stamps:
            self._skew.add(now, stamp)
        try:
            pose = convert.to_pose(self._time(stamp, now), *numbers)
            if self._source == "map":
                self._check_frame(frame)
        except InputError as error:
            self._reject(self._name, f"{self._topic} {error}")
            return
        if self._source != "map":
            pose = self._frame.to_map(pose)
            if cause := self._why_not_placed():
                self._reject(self._name, cause)
                return
        self._observe(self._name, pose)

    def _why_not_placed(self) -> str:
        if self._source == "wheel" and not math.isfinite(self._start.x + self._start.y):
            return f"pose_source wheel needs the parameters {self._name}.start_pose.x, .y and .yaw"
        if self._source == "gps" and self.scenario.track.origin is None:
            return "pose_source gps needs a track in longitude and latitude"
        return self._frame.doubt and f"{self._corrections}: {self._refused or self._frame.doubt}"

    def _on_amcl(self, message: PoseWithCovarianceStamped) -> None:
        try:
            self._check_frame(message.header.frame_id)
            pose = convert.from_pose(message.pose.pose, self._time_of(message.header))
        except InputError as error:
            self._frame.doubt = self._refused = f"the pose {error}"
        else:
            self._refused = ""
            self._frame.correct(pose)

    def _on_fix(self, message: NavSatFix) -> None:
        origin, lon, lat = self.scenario.track.origin, message.longitude, message.latitude
        if message.status.status == NavSatStatus.STATUS_NO_FIX or not (abs(lat) <= 90 and abs(lon) <= 360):
            self._refused = "the receiver has no fix"
        elif origin is not None:
            self._refused = ""
            x, y = to_xy(origin, lon, lat)
            self._frame.fix(self._time_of(message.header), float(x), float(y))


class PoseFeeds(dict[str, PoseFeed]):
    """A feed for each vehicle ever named. None is dropped: that can crash a spinning executor."""

    def __init__(
        self,
        node: LoopNode,
        observe: Callable[[str, Pose], object],
        reject: Callable[[str, str], None],
        depth: int = 5,
    ) -> None:
        self.settings = declare(node, PoseSettings)
        self._node, self._observe, self._reject, self._depth = node, observe, reject, depth
        self._watched: set[str] = set()

    def watch(self, scenario: Scenario, names: Iterable[str]) -> None:
        """Pass on the poses of these vehicles, and of no others."""
        self._watched = set(names)
        for name in sorted(self._watched - self.keys()):
            self[name] = PoseFeed(
                self._node, name, self.settings, scenario, self._pass_on, self._reject, self._depth
            )
        for feed in self.values():
            feed.scenario = scenario

    def restart(self) -> None:
        for feed in self.values():
            feed.restart()

    def _pass_on(self, name: str, pose: Pose) -> None:
        if name in self._watched:
            self._observe(name, pose)
