"""From what a robot publishes to its pose on the map. The nodes only convert the messages."""

from .on_map import MapSource, TfSource
from .reckoned import AmclSource, GpsSource, WheelSource
from .source import PoseSource

SOURCES: dict[str, type[PoseSource]] = {
    "map": MapSource,
    "wheel": WheelSource,
    "amcl": AmclSource,
    "gps": GpsSource,
    "tf": TfSource,
}
"""By the value of `pose_source`."""
