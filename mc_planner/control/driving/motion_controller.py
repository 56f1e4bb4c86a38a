"""Moves one vehicle as it is asked to, as far as its reservation and its base allow."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...kinematics.path import BRAKING, stopping_speed
from ...kinematics.slots import Point
from ...traffic.precedence import Hold
from ..sensing.fleet import Fleet
from ..sensing.health import SpeedWatch, still_speed
from ..sensing.pose import Command
from ..sensing.tracker import Tracker
from .base_watch import BaseWatch
from .dead_band import DeadBand
from .guard import Guard
from .steering import Steered, Steering

CREEP_SPEED = 0.15
"""Metres a second at which a vehicle is probed."""
STUCK_SPEED = 0.3
"""The most that a stuck vehicle is told, in m/s, so that it does not dart off when it comes free."""
CLOSING_TIME = 0.5
"""The time constant, in seconds, with which a vehicle closes on its place."""
ARRIVED = 0.05
"""Metres within which a vehicle is at its place, unless `reach` is very small."""
ARRIVED_SHARE = 1 / 6
"""The same, as a share of `reach`."""
NOISE_DEVIATIONS = 3.0
"""Deviations by which the estimate of a standing vehicle may wander."""
STEP_MEMORY = 8
"""The length of a step is a mean over about this many."""


@dataclass(slots=True)
class BaseReport:
    """What the base has shown of itself. The follower's Report describes the fields."""

    top_speed: float
    stalled: float
    stalled_way: int
    unfit: str


class MotionController:
    """Each step, call `halt`; or else `sense`, one of the methods that move or stand, and `command`."""

    def __init__(self, name: str, fleet: Fleet, guard: Guard) -> None:
        self._name = name
        self._fleet = fleet
        self._guard = guard
        self._steering = Steering(fleet.rounded_path, fleet.scenario.vehicles, fleet.tuning.lag)
        self._base = BaseWatch(fleet, self._steering)
        self._dead_band = DeadBand(fleet)
        self.step = 1 / fleet.tuning.rate
        """Seconds until the next command, as they have been of late."""
        self.steered: Steered
        """As of the last call of `sense`."""

    @property
    def _tracker(self) -> Tracker:
        return self._fleet.trackers[self._name]

    @property
    def is_still(self) -> bool:
        return abs(self.steered.speed) < still_speed(self._fleet.scenario.vehicles)

    @property
    def arrived_within(self) -> float:
        """Metres from its place within which a vehicle is there."""
        return min(ARRIVED, ARRIVED_SHARE * self._fleet.scenario.vehicles.reach)

    @property
    def wander(self) -> float:
        """Metres by which the estimate may move while the vehicle does not."""
        return NOISE_DEVIATIONS * self._tracker.deviation

    # The base.

    @property
    def unfit(self) -> str:
        """Why the vehicle cannot be driven at all."""
        return self._base.unfit

    @property
    def complaint(self) -> str:
        return self._base.complaint

    @property
    def is_stalled(self) -> bool:
        return self._base.stalled > 0

    @property
    def shown_speed(self) -> float:
        """The speed that it reaches, where that stays below what is asked of it; otherwise 0."""
        return self._base.speed_watch.top_speed

    def recall_speed(self, shown: float) -> None:
        self._base.speed_watch = SpeedWatch(shown)

    def forget_stall(self) -> None:
        self._base.forget_stall()

    def base_report(self) -> BaseReport:
        base = self._base
        return BaseReport(base.speed_watch.top_speed, base.stalled, base.stalled_way, base.unfit)

    # A step.

    def count_step(self, dt: float) -> None:
        self.step += (dt - self.step) / STEP_MEMORY

    def halt(self) -> None:
        """Stop at once, and start from a fresh pose next time."""
        self._steering.halt()

    def take_over(self) -> None:
        """Go on from the speed at which the vehicle is seen, since the last command is too old to tell it."""
        tracker = self._tracker
        is_rolling = (
            tracker.on_track and abs(tracker.velocity) > still_speed(self._fleet.scenario.vehicles) / 2
        )
        self._steering.take_over(tracker, tracker.velocity if is_rolling else 0.0)
        self._base.forget_stall()

    def sense(self, now: float, dt: float) -> None:
        self._steering.path = self._fleet.rounded_path
        self._steering.limits = self._fleet.scenario.vehicles
        self._steering.sense(self._tracker, now, dt)
        self._base.update(self._tracker, now, dt)
        self.steered = self._steering.steered()

    def command(self, dt: float) -> Command:
        return self._dead_band.shape(self._steering.command, self._tracker, dt)

    # Moving.

    def closing_rate(self, distance: float) -> float:
        """The speed at which to close a signed distance along the path."""
        braking = BRAKING * self._fleet.scenario.vehicles.max_accel
        return math.copysign(stopping_speed(abs(distance), braking, CLOSING_TIME), distance)

    def rate_to_match(self, rate: float, goal: float) -> float:
        """The speed with which to keep up with a route that does `rate` at `goal`."""
        return self._steering.rate_to_match(rate, goal)

    def along(
        self, rate: float, now: float, *, coming: float = 0.0, hold: Hold | None = None, facing: float = 0.0
    ) -> None:
        """Drive along the path. At rest, turn the nose towards `facing` if that is given."""
        steering = self._steering
        if self._base.nudging:
            safe = self._guard.limit(self.steered, CREEP_SPEED * steering.facing, now)
            steering.straight(abs(safe), self.step)
            return
        if self._base.stalled:
            rate = min(max(rate, -STUCK_SPEED), STUCK_SPEED)
        safe = self._guard.limit(self.steered, rate, now, coming, hold)
        if facing and not safe:
            steering.face(facing, self.step)
        else:
            steering.along(safe, self.step)

    def creep_to(self, goal: float, now: float) -> None:
        to_go = self._fleet.scenario.track.between(self.steered.position, goal)
        rate = self.closing_rate(to_go) if abs(to_go) > self.arrived_within else 0.0
        self.along(min(max(rate, -CREEP_SPEED), CREEP_SPEED), now)

    def brake(self) -> None:
        """Come to rest. The reservation is the caller's to make."""
        self._steering.along(0.0, self.step)

    def stand(self, now: float) -> None:
        """Come to rest where it is, on the track or beside it."""
        if self.steered.rate:
            self._guard.limit(self.steered, 0.0, now)
        else:
            self._guard.stand(now)
        self.brake()

    def is_at(self, point: Point) -> bool:
        return abs(complex(*point) - self.steered.point) < max(self.arrived_within, self._tracker.deviation)

    def towards(self, point: Point) -> None:
        """Drive straight to a point, unless a vehicle beside the track is in the way.

        The reservation is the caller's to make.
        """
        if self.is_at(point):
            self.brake()
            return
        self._guard.held_by = self._in_the_way(complex(*point))
        if self._guard.held_by:
            self.brake()
        elif self._base.nudging:
            self._steering.straight(CREEP_SPEED, self.step)
        else:
            self._steering.towards(*point, self.step)

    def _in_the_way(self, goal: complex) -> str:
        """A vehicle off the track that the run would come within `clearance` of."""
        clearance = self._fleet.scenario.vehicles.ground_clearance
        here = self.steered.point
        run = goal - here
        for name, point in self._fleet.reservations.points_beside().items():
            if name == self._name:
                continue
            other = point - here
            share = min((other / run).real, 1.0)
            if share > 0 and abs(other - share * run) < clearance:
                return name
        return ""
