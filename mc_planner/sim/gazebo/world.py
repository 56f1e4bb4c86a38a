"""Puts the site and the fleet together."""

from __future__ import annotations

import colorsys
import logging
import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
from shapely.geometry import LineString

from ...model import Scenario, Track
from . import site
from .bridge import WORLD
from .fleet import let_pass, vehicle
from .robot import Robot
from .sdf import add, add_system, put

STEP = 0.01
"""Seconds. The clock ticks once a step, and Gazebo's usual millisecond would swamp it and the nodes."""
_SAMPLES = 200_000

_log = logging.getLogger(__name__)


def world_sdf(
    scenario: Scenario,
    starts: Mapping[str, tuple[float, float, float]],
    *,
    model: Element | None = None,
    collisions: bool = True,
    speed: float = 1.0,
) -> str:
    """The world as SDFormat 1.9, in ASCII, with a vehicle at each x, y and yaw of `starts`.

    `model` replaces the built-in robot. Vehicles pass through each other where the scenario has no `spacing`,
    or without `collisions`. `speed` is the most times real time that the world runs at.
    The names must have passed `check_fleet`, and the model `check_model`.
    """
    robot, track = Robot.within(scenario.vehicles), scenario.track
    solid = collisions and scenario.vehicles.spacing > 0
    if model is None:
        _warn_of_misfits(scenario, robot, solid and len(starts) > 1)

    root = Element("sdf", version="1.9")
    world = add(root, "world", name=WORLD)
    put(add(world, "physics", name="default", type="ignored"), max_step_size=STEP, real_time_factor=speed)
    add_system(world, "physics", "Physics")
    add_system(world, "user-commands", "UserCommands")
    add_system(world, "scene-broadcaster", "SceneBroadcaster")
    if track.origin is not None:
        put(
            add(world, "spherical_coordinates"),
            surface_model="EARTH_WGS84",
            world_frame_orientation="ENU",
            latitude_deg=track.origin[1],
            longitude_deg=track.origin[0],
            elevation=0,
            heading_deg=0,
        )
    put(add(world, "scene"), ambient=(0.6, 0.6, 0.6, 1), background=(0.7, 0.8, 0.9, 1), grid=False)
    sun = add(world, "light", name="site-sun", type="directional")
    put(sun, cast_shadows=True, diffuse=(0.8, 0.8, 0.8, 1), direction=(-0.4, 0.2, -0.9))

    world.append(site.ground(track, robot.friction))
    world.append(site.stripes(track))
    world.append(site.posts(scenario, [start[:2] for start in starts.values()]))
    for index, (name, start) in enumerate(starts.items()):
        colour = colorsys.hsv_to_rgb(index * 0.382 % 1, 0.75, 0.9)
        placed = vehicle(robot.model(colour) if model is None else model, name, start)
        if not solid:
            let_pass(placed, index)
        world.append(placed)
    indent(root)
    # ASCII, since `gz sim` reads the file in the locale's encoding.
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="us-ascii").decode()}\n'


def _warn_of_misfits(scenario: Scenario, robot: Robot, solid: bool) -> None:
    """Say where the plan counts on something that a physical robot does not give."""
    limits, track = scenario.vehicles, scenario.track
    if robot.accel < limits.max_accel:
        _log.warning(
            f"the robots accelerate at {robot.accel:g} m/s^2 at most, which is less than the plan counts on: "
            "set max_accel to that or less"
        )
    if limits.max_turn_rate == math.inf and limits.max_speed * track.curvature[1].max() > robot.turn_rate / 2:
        _log.warning("the plan takes corners at full speed, and the robots will run wide: set max_turn_rate")
    if solid and _comes_near_itself(track, limits.spacing, robot.diameter):
        _log.warning(
            f"vehicles {robot.diameter:g} m across can hit each other on this track though "
            f"{limits.spacing:g} m apart along it; with collisions off they pass through each other"
        )


def _comes_near_itself(track: Track, along: float, across: float) -> bool:
    """Whether two places at least `along` apart on the track are within `across` of each other."""
    from scipy.spatial import cKDTree

    if across >= along or not LineString(track.points).is_simple:
        return True
    positions = np.linspace(0, track.length, min(math.ceil(4 * track.length / across) + 1, _SAMPLES))
    first, second = cKDTree(track.xy(positions)).query_pairs(across, output_type="ndarray").T
    return bool((track.distance(positions[first], positions[second]) >= along).any())
