"""The parameters that say where poses come from."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ....model import InputError
from ....model.settings import check_settings, setting

SOURCE_NAMES = ("map", "wheel", "amcl", "gps", "tf")


@dataclass(frozen=True)
class VehicleSource:
    """What may be set for one vehicle, as `NAME.pose_source` and so on."""

    pose_source: str = setting("map", "Where a vehicle's pose on the map comes from.", choices=SOURCE_NAMES)
    odom_topic: str = setting(
        "{vehicle}/odom", "The odometry topic. {vehicle} stands for the vehicle's name."
    )
    base_frame: str = setting("base_link", "The frame of the vehicle's base.")

    def __post_init__(self) -> None:
        check_settings(self)


@dataclass(frozen=True)
class PoseSettings(VehicleSource):
    """Parameters for the whole fleet."""

    map_frame: str = setting("map", "The frame that the track is in.")
    use_stamps: bool = setting(True, "Whether a pose is from its stamp's time, or from when it arrives.")
    max_skew: float = setting(0.25, "Seconds by which clocks may differ with no warning.", above=0)
    max_dead_reckoning: float = setting(10.0, "Metres driven with no correction before a stop.", above=0)


@dataclass(frozen=True)
class StartPose:
    """Where a vehicle stood when its odometry read zero."""

    x: float = setting(math.inf, "Metres, on the map, where odometry read zero. For pose_source wheel.")
    y: float = setting(math.inf, "Metres, on the map, where odometry read zero. For pose_source wheel.")
    yaw: float = setting(0.0, "Radians from +x where odometry read zero. For pose_source wheel and gps.")

    def __post_init__(self) -> None:
        if not math.isfinite(self.yaw):
            raise InputError("start_pose.yaw must be finite")
