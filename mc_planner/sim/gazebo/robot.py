"""The built-in robot: round, with two driven wheels on its middle axis and a caster at each end.

It is the same from either end, so it reverses as it drives forward, and it turns within its own outline.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from ...model import Vehicles
from .sdf import Colour, add, add_shape, add_system, put, set_friction

SMALLEST, LARGEST = 0.1, 0.6
"""Diameters in metres. The largest passes a vehicle that waits `Tuning.lane` from the track."""
MOST_ACCEL = 20.0
"""In m/s^2. With no limit at all, the wheels would slip at every start."""
_RISE_TIME = 0.1
"""Seconds to top speed, or to top turn rate, where the scenario sets no limit."""
_TURN_RATE = 10.0
"""In rad/s, where the scenario sets no limit."""
_GRAVITY = 9.8
_DENSITY = 400.0
_DARK: Colour = (0.1, 0.1, 0.1)


@dataclass(frozen=True)
class Robot:
    """The dimensions and limits that follow from a scenario, in SI units."""

    diameter: float
    speed: float
    accel: float
    turn_rate: float

    @classmethod
    def within(cls, limits: Vehicles) -> Robot:
        """Half of `spacing` across: two such do not touch even astride a corner that turns 120 degrees."""
        accel = limits.max_accel if limits.max_accel < math.inf else limits.max_speed / _RISE_TIME
        return cls(
            diameter=min(max(limits.spacing / 2, SMALLEST), LARGEST) if limits.spacing else LARGEST,
            speed=limits.max_speed,
            accel=min(accel, MOST_ACCEL),
            turn_rate=limits.max_turn_rate if limits.max_turn_rate < math.inf else _TURN_RATE,
        )

    @property
    def wheel_radius(self) -> float:
        return 0.15 * self.diameter

    @property
    def wheel_separation(self) -> float:
        return 0.7 * self.diameter

    @property
    def load(self) -> float:
        """The most acceleration that the wheels must bear, along and across together, in units of gravity."""
        return math.hypot(self.accel, min(self.speed * self.turn_rate, MOST_ACCEL)) / _GRAVITY

    @property
    def friction(self) -> float:
        return max(1.0, 3 * self.load)

    def model(self, colour: Colour) -> Element:
        """The model, with its origin on the ground between the wheels. It has no name or topics yet."""
        model = Element("model")
        mass = _DENSITY * math.pi / 4 * self.diameter**2 * self.wheel_radius * 1.5
        self._add_body(model, mass, colour)
        for side, y in (("left", self.wheel_separation / 2), ("right", -self.wheel_separation / 2)):
            self._add_wheel(model, side, y, mass / 20)
        drive = put(
            add_system(model, "diff-drive", "DiffDrive"),
            left_joint="left_axle",
            right_joint="right_axle",
            wheel_separation=self.wheel_separation,
            wheel_radius=self.wheel_radius,
        )
        # The wheels have grip in hand for this much change in turn rate, on top of `load`.
        turn_accel = min(self.turn_rate / _RISE_TIME, 0.4 * self.friction * _GRAVITY / (self.diameter / 2))
        # A `max_` tag limits one direction only. Its `min_` twin must be negative, or the robot runs away.
        for quantity, limit in (
            ("linear_velocity", self.speed),
            ("linear_acceleration", self.accel),
            ("angular_velocity", self.turn_rate),
            ("angular_acceleration", turn_accel),
        ):
            put(drive, **{f"min_{quantity}": -limit, f"max_{quantity}": limit})
        return model

    def _add_body(self, model: Element, mass: float, colour: Colour) -> None:
        radius, wheel = self.diameter / 2, self.wheel_radius
        height, caster, reach = 1.5 * wheel, wheel / 2, 0.8 * radius
        link = add(model, "link", name="base_link")
        # The mass sits so low that the hardest start puts at most a quarter of the weight on a caster.
        centre = min(wheel, reach / 4 / self.load)
        across = mass * (3 * radius**2 + height**2) / 12
        _add_inertial(link, mass, centre, across, across, mass * radius**2 / 2)
        for paint in (None, colour):
            name, pose = "body" if paint else "hull", (0, 0, caster + height / 2, 0, 0, 0)
            add_shape(link, name, pose, "cylinder", paint, radius=radius, length=height)
        nose = (0.6 * radius, 0, caster + height, 0, 0, 0)
        add_shape(link, "nose", nose, "box", (1, 1, 1), size=(0.6 * radius, 0.15 * radius, 0.05 * radius))
        for end, x in (("front", reach), ("rear", -reach)):
            # A hair above the ground: were all four down, the casters could take the weight off the wheels.
            place = (x, 0, caster + radius / 1000, 0, 0, 0)
            set_friction(add_shape(link, f"{end}_contact", place, "sphere", radius=caster), 0)
            add_shape(link, f"{end}_caster", place, "sphere", _DARK, radius=caster)

    def _add_wheel(self, model: Element, side: str, y: float, mass: float) -> None:
        radius, width = self.wheel_radius, self.wheel_radius / 2
        link = put(add(model, "link", name=f"{side}_wheel"), pose=(0, y, radius, 0, 0, 0))
        across = mass * (3 * radius**2 + width**2) / 12
        _add_inertial(link, mass, 0, across, mass * radius**2 / 2, across)
        # A sphere meets the ground at one point. A cylinder's two rims would scrub in every turn.
        set_friction(add_shape(link, "contact", (0,) * 6, "sphere", radius=radius), self.friction)
        add_shape(link, "tyre", (0, 0, 0, math.pi / 2, 0, 0), "cylinder", _DARK, radius=radius, length=width)
        joint = add(model, "joint", name=f"{side}_axle", type="revolute")
        add(put(joint, parent="base_link", child=f"{side}_wheel"), "axis/xyz", (0, 1, 0))


def _add_inertial(link: Element, mass: float, height: float, ixx: float, iyy: float, izz: float) -> None:
    inertial = put(add(link, "inertial"), pose=(0, 0, height, 0, 0, 0), mass=mass)
    put(add(inertial, "inertia"), ixx=ixx, ixy=0, ixz=0, iyy=iyy, iyz=0, izz=izz)
