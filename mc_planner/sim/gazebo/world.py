"""Puts the site and the fleet together."""

from __future__ import annotations

import colorsys
import logging
import math
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, indent, tostring

from ...kinematics.slots import fan_of
from ...model import Dock, Scenario
from ...model.tuning import Tuning
from . import site
from .bridge import WORLD
from .fleet import VEHICLE_BITS, let_pass, vehicle
from .robot import RobotDesign
from .sdf import Colour, Placement, add, add_system, put
from .window import window

PHYSICS_STEP = 0.01
"""Seconds. The clock ticks once a step, and Gazebo's usual millisecond would swamp it and the nodes."""
_HUE_STEP = 0.382
"""The golden share of the hues: however many vehicles there are, their colours stay far apart."""
_HUES = (0.48, 0.95)
"""From cyan through blue to pink. Green to red are left to the sensors' lamps."""
_SATURATIONS = (0.9, 0.45)
_BELOW_THE_GROUND = Placement(z=-10.0)
"""The sun's place changes nothing of its light, but the window draws a symbol there."""
_CORNERING_SHARE = 0.5
"""The share of its turn rate that a robot can spend on a corner and still steer out its errors."""

_log = logging.getLogger(__name__)


def world_sdf(
    scenario: Scenario,
    starts: Mapping[str, tuple[float, float, float]],
    *,
    model: Element | None = None,
    collisions: bool = True,
    speed: float = 1.0,
    docks: Sequence[Dock] = (),
) -> str:
    """The world as SDFormat 1.9, in ASCII, with a vehicle at each x, y and yaw of `starts`.

    `model` replaces the built-in robot. Vehicles pass through each other where the scenario has no `spacing`,
    or without `collisions`. `speed` is the most times real time that the world runs at.
    `docks` are the plan's, where the planner has placed them; left out, they are the scenario's.
    The names must have passed `check_fleet`, and the model `check_model`.
    """
    limits = scenario.vehicles
    robot = RobotDesign.within(limits)
    solid = collisions and (limits.spacing > 0 or limits.ground_clearance > 0)
    if model is None:
        _warn_of_missing_limits(scenario, robot)
        if solid and len(starts) > 1:
            _warn_of_collisions(scenario, robot)

    if not solid and len(starts) > VEHICLE_BITS:
        _log.warning(
            f"with more than {VEHICLE_BITS} vehicles, some may hit each other unless this Gazebo has "
            "collision categories: give the scenario a spacing"
        )

    root = Element("sdf", version="1.9")
    world = add(root, "world", name=WORLD)
    _add_physics(world, speed)
    if scenario.track.origin is not None:
        _add_origin(world, *scenario.track.origin)
    _add_daylight(world)
    world.append(window(scenario.track, starts))

    parked = [(x, y) for x, y, _yaw in starts.values()]
    fans = [fan_of(scenario, dock, Tuning()) for dock in docks or scenario.docks]
    world.append(site.ground(scenario.track, robot.friction))
    world.append(site.stripes(scenario.track))
    world.append(site.posts(scenario, parked, fans))
    if fans:
        world.append(site.docks(fans))
    for index, (name, start) in enumerate(starts.items()):
        template = robot.model(_colour(index)) if model is None else model
        placed = vehicle(template, name, start)
        if not solid:
            let_pass(placed, index)
        world.append(placed)

    indent(root)
    # ASCII, since `gz sim` reads the file in the locale's encoding.
    text = tostring(root, encoding="us-ascii").decode()
    return f'<?xml version="1.0"?>\n{text}\n'


def _add_physics(world: Element, speed: float) -> None:
    physics = add(world, "physics", name="default", type="ignored")
    put(physics, max_step_size=PHYSICS_STEP, real_time_factor=speed)
    add_system(world, "physics", "Physics")
    add_system(world, "user-commands", "UserCommands")
    add_system(world, "scene-broadcaster", "SceneBroadcaster")


def _add_origin(world: Element, longitude: float, latitude: float) -> None:
    put(
        add(world, "spherical_coordinates"),
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=latitude,
        longitude_deg=longitude,
        elevation=0,
        heading_deg=0,
    )


def _add_daylight(world: Element) -> None:
    put(add(world, "scene"), ambient=(0.6, 0.6, 0.6, 1), background=(0.7, 0.8, 0.9, 1), grid=False)
    sun = add(world, "light", name="site-sun", type="directional")
    put(sun, pose=_BELOW_THE_GROUND)
    put(sun, cast_shadows=True, diffuse=(0.8, 0.8, 0.8, 1), direction=(-0.4, 0.2, -0.9))


def _colour(index: int) -> Colour:
    first, last = _HUES
    hue = first + (last - first) * ((index * _HUE_STEP) % 1)
    saturation = _SATURATIONS[index // 3 % len(_SATURATIONS)]  # Each third hue comes near the first again.
    return colorsys.hsv_to_rgb(hue, saturation, v=1.0)


def _warn_of_missing_limits(scenario: Scenario, robot: RobotDesign) -> None:
    """Say where the plan counts on something that a physical robot does not give."""
    limits = scenario.vehicles
    if robot.accel < limits.max_accel:
        _log.warning(
            f"the robots accelerate at {robot.accel:g} m/s^2 at most, which is less than the plan counts on: "
            "set max_accel to that or less"
        )
    _edges, curvatures = scenario.track.curvature
    turn_rate_needed = limits.max_speed * curvatures.max()
    if math.isinf(limits.max_turn_rate) and turn_rate_needed > _CORNERING_SHARE * robot.turn_rate:
        _log.warning("the plan takes corners at full speed, and the robots will run wide: set max_turn_rate")


def _warn_of_collisions(scenario: Scenario, robot: RobotDesign) -> None:
    """Say if the plan may bring two robots nearer than they are wide."""
    limits = scenario.vehicles
    if robot.diameter < limits.ground_clearance:
        return
    if robot.diameter >= limits.spacing or scenario.track.conflicts(robot.diameter, limits.spacing):
        _log.warning(
            f"vehicles {robot.diameter:g} m across can hit each other on this track: set a clearance of more "
            "than that, or turn collisions off"
        )
