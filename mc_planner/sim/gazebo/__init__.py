"""Writes a scenario as a world for Gazebo Harmonic, and the settings of its ros_gz bridge."""

from .bridge import bridge_yaml
from .fleet import check_fleet, check_model
from .world import world_sdf

__all__ = ["bridge_yaml", "check_fleet", "check_model", "world_sdf"]
