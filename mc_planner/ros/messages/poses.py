"""The subscriptions that bring each vehicle's pose. What to make of them is up to `PoseSource`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import TYPE_CHECKING

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.subscription import SubscriptionEventCallbacks
from sensor_msgs.msg import NavSatFix

from ...control.sensing.pose import Pose
from ...control.sensing.sources import SOURCES, AmclSource, TfSource
from ...control.sensing.sources.readings import Reading
from ...control.sensing.sources.settings import PoseSettings, StartPose, VehicleSource
from ...control.sensing.sources.skew import Skew
from ...control.sensing.sources.source import Setup
from ...model import InputError, Scenario
from ..runtime.loop import LoopNode
from ..runtime.parameters import declare
from . import topics
from .odometry import read_fix, read_localisation, read_odometry

if TYPE_CHECKING:
    from .transforms import TransformTree

__all__ = ["PoseFeeds", "Skew"]

TF_PERIOD = 0.05
"""Seconds between looks at tf."""


class PoseFeed:
    """Subscribes for one vehicle, and hands its poses, or the reasons against them, to `feeds`."""

    def __init__(self, node: LoopNode, feeds: PoseFeeds, name: str, scenario: Scenario) -> None:
        self._node = node
        self._feeds = feeds
        self._name = name
        self._setup = _declare_setup(node, name, feeds.settings)
        self._kind = self._setup.own.pose_source
        self._source = SOURCES[self._kind](self._setup, scenario)
        self.heard = False
        """Whether any odometry has come, usable or not."""
        self._hears_fixes = False
        self._transform: Pose | None = None

        feeds.claim(self._setup.odometry_topic, name)
        topic = topics.fill("odom_topic", self._setup.own.odom_topic, name)
        node.create_subscription(
            Odometry, topic, self._on_odometry, topics.best_effort(feeds.depth), raw=True
        )
        if self._kind == "amcl":
            self._listen_to_localiser()
        elif self._kind == "tf":
            self._own_tree = feeds.transform_tree(name)
            self._shared_tree = feeds.transform_tree("")
            node.every(TF_PERIOD, self._look_at_tf)

    def adopt(self, scenario: Scenario) -> None:
        """On a track in degrees, fixes place a `gps` vehicle, and check the datum of the others' maps."""
        self._source.scenario = scenario
        wants_fixes = scenario.track.origin is not None and self._kind in ("gps", "map", "tf")
        if wants_fixes and not self._hears_fixes:
            self._hears_fixes = True
            topic = topics.FIX.format(self._name)
            self._node.create_subscription(NavSatFix, topic, self._on_fix, topics.best_effort(1))

    def restart(self) -> None:
        self._source = SOURCES[self._kind](self._setup, self._source.scenario)
        self._transform = None

    def problem(self, now: float, timeout: float) -> str:
        """What is wrong with the topics, short of stopping the vehicle; empty if nothing is."""
        return self._source.problem(now, timeout)

    def _listen_to_localiser(self) -> None:
        """AMCL latches its pose, and other localisers stream theirs, so there is a subscription for each."""
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)  # One of the two may not match.
        topic = topics.AMCL.format(self._name)
        for qos in (topics.LATCHED, topics.best_effort(1)):
            self._node.create_subscription(
                PoseWithCovarianceStamped, topic, self._on_localisation, qos, event_callbacks=quiet
            )

    def _on_odometry(self, data: bytes) -> None:
        self.heard = True
        now = self._node.now()
        if now <= 0:  # Simulated time has not begun.
            return
        try:
            pose = self._source.odometry(now, self._read(data))
        except InputError as error:
            if self._kind != "tf":  # With tf, odometry only lends its twist.
                self._feeds.reject(self._name, str(error))
            return
        if pose is not None:
            self._feeds.pass_on(self._name, pose)

    def _read(self, data: bytes) -> Reading:
        try:
            return read_odometry(data)
        except InputError as error:
            raise InputError(f"{self._setup.odometry_topic} {error}") from None

    def _on_localisation(self, message: PoseWithCovarianceStamped) -> None:
        assert isinstance(self._source, AmclSource)
        try:
            self._source.localisation(self._node.now(), read_localisation(message))
        except InputError as error:
            self._source.refuse(str(error))

    def _on_fix(self, message: NavSatFix) -> None:
        if (origin := self._source.scenario.track.origin) is not None:
            self._source.fix(self._node.now(), read_fix(message, origin))

    def _look_at_tf(self, now: float) -> None:
        source = self._source
        assert isinstance(source, TfSource)
        try:
            transform = self._newest_transform(*source.base_frames())
            if transform == self._transform:
                return
            self._transform = transform
            pose = source.transform(now, transform)
        except InputError as error:
            self._feeds.reject(self._name, str(error))
        else:
            self._feeds.pass_on(self._name, pose)

    def _newest_transform(self, own_frames: list[str], shared_frames: list[str]) -> Pose:
        map_frame = self._feeds.settings.map_frame
        for tree, frames in ((self._own_tree, own_frames), (self._shared_tree, shared_frames)):
            for frame in frames:
                if (pose := tree.newest_pose(frame, map_frame)) is not None:
                    return pose
        raise InputError(
            f"tf has no transform from {map_frame!r} to {own_frames[0]!r} on {self._own_tree.topic}, "
            f"nor to {shared_frames[0]!r} on {self._shared_tree.topic}"
        )


def _declare_setup(node: LoopNode, name: str, settings: PoseSettings) -> Setup:
    """Declare one vehicle's own parameters. Those of the fleet are their defaults."""
    fleet_wide = {field.name: getattr(settings, field.name) for field in fields(VehicleSource)}
    own = declare(node, VehicleSource, f"{name}.", **fleet_wide)
    is_on_map = own.pose_source in ("map", "tf")
    start = StartPose() if is_on_map else declare(node, StartPose, f"{name}.start_pose.")
    odometry = topics.fill("odom_topic", own.odom_topic, name)
    corrections = (topics.AMCL if own.pose_source == "amcl" else topics.FIX).format(name)
    return Setup(
        name, settings, own, start, node.resolve_topic_name(odometry), node.resolve_topic_name(corrections)
    )


class PoseFeeds(dict[str, PoseFeed]):
    """A feed for each vehicle ever named. None is dropped: that can crash a spinning executor."""

    def __init__(
        self,
        node: LoopNode,
        observe: Callable[[str, Pose], object],
        reject: Callable[[str, str], None],
        depth: int = 5,
    ) -> None:
        """`observe` gets each pose, and `reject` the reason against one. `depth` is that of the queues."""
        self.settings = declare(node, PoseSettings)
        self.reject = reject
        self.depth = depth
        self._node = node
        self._observe = observe
        self._watched: set[str] = set()
        self._trees: dict[str, TransformTree] = {}
        self._claims: dict[str, str] = {}

    def watch(self, scenario: Scenario, names: Iterable[str]) -> None:
        """Pass on the poses of these vehicles, and of no others."""
        self._watched = set(names)
        for name in sorted(self._watched - self.keys()):
            self[name] = PoseFeed(self._node, self, name, scenario)
        for feed in self.values():
            feed.adopt(scenario)

    @property
    def unheard(self) -> set[str]:
        """The watched vehicles from which no odometry has come yet."""
        return {name for name in self._watched if not self[name].heard}

    def restart(self) -> None:
        """Forget all that was heard, as when simulated time starts again."""
        for feed in self.values():
            feed.restart()
        for tree in self._trees.values():
            tree.restart()

    def pass_on(self, name: str, pose: Pose) -> None:
        if name in self._watched:
            self._observe(name, pose)

    def claim(self, topic: str, name: str) -> None:
        """Raises InputError if two vehicles would take their odometry from one topic."""
        other = self._claims.setdefault(topic, name)
        if other != name:
            raise InputError(f"{other} and {name} would both read {topic}: put {{vehicle}} in odom_topic")

    def transform_tree(self, name: str) -> TransformTree:
        """The tree that a vehicle publishes for itself; for no name, the one on /tf."""
        try:
            from .transforms import TransformTree
        except ImportError as error:
            raise InputError(f"pose_source tf needs the ROS packages tf2_py and tf2_msgs: {error}") from None
        if name not in self._trees:
            self._trees[name] = TransformTree(self._node, name)
        return self._trees[name]
