"""The built-in robot: round, with two driven wheels on its middle axis and a caster at each end.

It is the same from either end, so it reverses as it drives forward, and it turns within its own outline.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from ...model import Vehicles
from .sdf import Colour, Placement, add, add_collision, add_system, add_visual, put, set_friction

SMALLEST_DIAMETER = 0.1
"""The least diameter, in metres."""
LARGEST_DIAMETER = 0.6
"""The greatest diameter, in metres. It still passes a vehicle that waits `Tuning.lane` from the track."""
MOST_ACCEL = 20.0
"""In m/s^2. With no limit at all, the wheels would slip at every start."""
_RISE_TIME = 0.1
"""Seconds to top speed, or to top turn rate, where the scenario sets no limit."""
_DEFAULT_TURN_RATE = 10.0
"""In rad/s, where the scenario sets no limit."""
_GRAVITY = 9.8
"""In m/s^2, as in Gazebo."""
_DENSITY = 400.0
"""Of the body, in kg/m^3: a robot of 0.5 m weighs 9 kg."""

_SPACING_SHARE = 0.5
"""The diameter over `spacing`. Two such robots do not touch even astride a corner that turns 120 degrees."""
_CLEARANCE_SHARE = 0.75
"""The most diameter over `clearance`. The rest is room for errors in steering."""

# The robot's proportions, as shares of its diameter.
_WHEEL_RADIUS = 0.15
_WHEEL_WIDTH = 0.075
_WHEEL_SEPARATION = 0.7
_BODY_HEIGHT = 0.225
_CASTER_RADIUS = 0.075
_CASTER_OFFSET = 0.4
_CASTER_LIFT = 0.0005
"""Were the casters and the wheels all on the ground, the casters could take the weight off the wheels."""
_NOSE_OFFSET = 0.3
_NOSE_SIZE = (0.3, 0.075, 0.025)

_FLAG_HEIGHT = 1.3
_MAST_RADIUS = 0.012
_FLAG_SIZE = 0.35
"""In metres, whatever the robot's size, so that a small one can be found. The flag is seen, and never hit."""

_WHEEL_MASS = 0.05
"""As a share of the body's."""
_CASTER_LOAD = 0.25
"""The greatest share of the weight that the hardest start may put on a caster."""
_GRIP_IN_HAND = 3.0
"""The tyres' friction over what the hardest start or turn needs."""
_TURNING_GRIP = 0.4
"""The share of that friction that a change in turn rate may use."""

_DARK: Colour = (0.1, 0.1, 0.1)
_WHITE: Colour = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class RobotDesign:
    """The dimensions and limits that follow from a scenario, in SI units."""

    diameter: float
    speed: float
    accel: float
    turn_rate: float

    @classmethod
    def within(cls, limits: Vehicles) -> RobotDesign:
        """The robot that keeps to `limits`, and fits into the room that they leave."""
        accel = limits.max_accel if math.isfinite(limits.max_accel) else limits.max_speed / _RISE_TIME
        turn_rate = limits.max_turn_rate if math.isfinite(limits.max_turn_rate) else _DEFAULT_TURN_RATE
        diameter = LARGEST_DIAMETER
        if limits.spacing:
            diameter = min(diameter, _SPACING_SHARE * limits.spacing)
        if limits.ground_clearance:
            diameter = min(diameter, _CLEARANCE_SHARE * limits.ground_clearance)
        return cls(max(diameter, SMALLEST_DIAMETER), limits.max_speed, min(accel, MOST_ACCEL), turn_rate)

    @property
    def radius(self) -> float:
        return self.diameter / 2

    @property
    def wheel_radius(self) -> float:
        return _WHEEL_RADIUS * self.diameter

    @property
    def wheel_separation(self) -> float:
        return _WHEEL_SEPARATION * self.diameter

    @property
    def body_height(self) -> float:
        return _BODY_HEIGHT * self.diameter

    @property
    def body_mass(self) -> float:
        return _DENSITY * math.pi * self.radius**2 * self.body_height

    @property
    def load(self) -> float:
        """The most acceleration that the wheels must bear, along and across together, in units of gravity."""
        across = min(self.speed * self.turn_rate, MOST_ACCEL)
        return math.hypot(self.accel, across) / _GRAVITY

    @property
    def friction(self) -> float:
        return max(1.0, _GRIP_IN_HAND * self.load)

    @property
    def turn_accel(self) -> float:
        """In rad/s^2: as quick as the tyres allow."""
        slipping = _TURNING_GRIP * self.friction * _GRAVITY / self.radius
        return min(self.turn_rate / _RISE_TIME, slipping)

    def model(self, colour: Colour) -> Element:
        """The model, with its origin on the ground between the wheels. It has no name or topics yet."""
        model = Element("model")
        body = self._add_body(model, colour)
        _add_flag(body, colour)
        self._add_caster(body, "front", _CASTER_OFFSET * self.diameter)
        self._add_caster(body, "rear", -_CASTER_OFFSET * self.diameter)
        self._add_wheel(model, "left", self.wheel_separation / 2)
        self._add_wheel(model, "right", -self.wheel_separation / 2)
        self._add_drive(model)
        return model

    def _add_body(self, model: Element, colour: Colour) -> Element:
        link = add(model, "link", name="base_link")
        highest_centre = _CASTER_LOAD * _CASTER_OFFSET * self.diameter / self.load
        centre_of_mass = Placement(z=min(self.wheel_radius, highest_centre))
        axial, across = _cylinder_inertia(self.body_mass, self.radius, self.body_height)
        _add_inertial(link, self.body_mass, centre_of_mass, ixx=across, iyy=across, izz=axial)

        underside = _CASTER_RADIUS * self.diameter
        middle = Placement(z=underside + self.body_height / 2)
        add_collision(link, "hull", middle, "cylinder", radius=self.radius, length=self.body_height)
        add_visual(link, "body", middle, "cylinder", colour, radius=self.radius, length=self.body_height)

        nose = Placement(x=_NOSE_OFFSET * self.diameter, z=underside + self.body_height)
        add_visual(link, "nose", nose, "box", _WHITE, size=[share * self.diameter for share in _NOSE_SIZE])
        return link

    def _add_caster(self, body: Element, end: str, x: float) -> None:
        radius = _CASTER_RADIUS * self.diameter
        centre = Placement(x=x, z=radius + _CASTER_LIFT * self.diameter)
        contact = add_collision(body, f"{end}_contact", centre, "sphere", radius=radius)
        set_friction(contact, 0)
        add_visual(body, f"{end}_caster", centre, "sphere", _DARK, radius=radius)

    def _add_wheel(self, model: Element, side: str, y: float) -> None:
        width = _WHEEL_WIDTH * self.diameter
        mass = _WHEEL_MASS * self.body_mass
        link = add(model, "link", name=f"{side}_wheel")
        put(link, pose=Placement(y=y, z=self.wheel_radius))
        axial, across = _cylinder_inertia(mass, self.wheel_radius, width)
        _add_inertial(link, mass, Placement(), ixx=across, iyy=axial, izz=across)

        # A sphere meets the ground at one point. A cylinder's two rims would scrub in every turn.
        contact = add_collision(link, "contact", Placement(), "sphere", radius=self.wheel_radius)
        set_friction(contact, self.friction)
        on_its_rim = Placement(roll=math.pi / 2)
        add_visual(link, "tyre", on_its_rim, "cylinder", _DARK, radius=self.wheel_radius, length=width)

        joint = add(model, "joint", name=f"{side}_axle", type="revolute")
        put(joint, parent="base_link", child=f"{side}_wheel")
        add(joint, "axis/xyz", (0, 1, 0))

    def _add_drive(self, model: Element) -> None:
        drive = add_system(model, "diff-drive", "DiffDrive")
        put(drive, left_joint="left_axle", right_joint="right_axle")
        put(drive, wheel_separation=self.wheel_separation, wheel_radius=self.wheel_radius)
        limits = {
            "linear_velocity": self.speed,
            "linear_acceleration": self.accel,
            "angular_velocity": self.turn_rate,
            "angular_acceleration": self.turn_accel,
        }
        # A `max_` tag limits one direction only. Its `min_` twin must be negative, or the robot runs away.
        for quantity, limit in limits.items():
            add(drive, f"min_{quantity}", -limit)
            add(drive, f"max_{quantity}", limit)


def _add_flag(body: Element, colour: Colour) -> None:
    """Two crossed sheets, which show the vehicle's colour from every side."""
    mast = Placement(z=_FLAG_HEIGHT / 2)
    add_visual(body, "mast", mast, "cylinder", _DARK, radius=_MAST_RADIUS, length=_FLAG_HEIGHT)
    for name, yaw in (("flag", 0.0), ("flag_across", math.pi / 2)):
        sheet = Placement(z=_FLAG_HEIGHT, yaw=yaw)
        add_visual(body, name, sheet, "box", colour, size=(_FLAG_SIZE, _MAST_RADIUS, _FLAG_SIZE))


def _cylinder_inertia(mass: float, radius: float, length: float) -> tuple[float, float]:
    """The moments of a solid cylinder: about its axis, and about a line across its middle."""
    axial = mass * radius**2 / 2
    across = mass * (3 * radius**2 + length**2) / 12
    return axial, across


def _add_inertial(
    link: Element, mass: float, centre: Placement, *, ixx: float, iyy: float, izz: float
) -> None:
    inertial = add(link, "inertial")
    put(inertial, pose=centre, mass=mass)
    put(add(inertial, "inertia"), ixx=ixx, ixy=0, ixz=0, iyy=iyy, iyz=0, izz=izz)
