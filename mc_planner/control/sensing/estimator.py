"""One vehicle's pose, estimated from noisy ones, and the poses that it cannot have had."""

from __future__ import annotations

import cmath
import math

from ...model import Vehicles
from .filters import FIRST_MEASUREMENTS, LEAST_JUMP, UNKNOWN_DEVIATION, Jump, PointFilter
from .heading import HeadingFilter
from .pose import Pose
from .twist import OVER_LIMIT, with_believable_twist

LONG_GAP = 0.6
"""Seconds between two poses beyond which their twists no longer say what happened between them."""
OVERSPEED_ALLOWANCE = 1.2
"""Unseen, a vehicle may have driven at this many times `max_speed`."""
LEAST_TURN_JUMP = 0.5
"""Radians. A smaller step in the heading is a localiser's ordinary correction."""

# How fast dead reckoning grows vague, as variances. They suit wheel odometry on firm ground.
DRIFT_PER_SECOND = 0.01**2
DRIFT_PER_METRE = 0.02**2
FIRST_STEP_SCALE_VARIANCE = 0.03**2
SCALE_DRIFT_PER_METRE = 0.003**2
YAW_DRIFT_PER_SECOND = 0.015**2
YAW_DRIFT_PER_RADIAN = 0.03**2
HEADING_ERROR_LASTS = 0.5
"""Metres for which an error in the heading leads the estimate to one side, before poses correct it."""
EVEN_SPREAD = 1 / 12
"""The variance of a value that may lie anywhere in a range of 1."""

# The same for a source with no twist, whose velocity and turning are unknown.
VELOCITY_DRIFT_PER_SECOND = 0.5**2
BLIND_YAW_DRIFT_PER_SECOND = 0.5**2
SET_OFF = 0.05
SET_OFF_DEVIATIONS = 2.5
"""A vehicle whose twist reads zero has none once it has moved these metres, and deviations of a pose."""
UNPROVEN_POSES = 2
"""So many poses say nothing of their noise. After them the allowance for it shrinks with each."""


class PoseEstimator:
    """Carries the pose forward by the twist, and corrects it by each pose that the vehicle can have had."""

    def __init__(self, pose: Pose, limits: Vehicles) -> None:
        self._limits = limits
        at_rest = pose._replace(speed=0.0, turn_rate=0.0)
        self.pose = with_believable_twist(pose, at_rest, limits.max_speed, limits.max_turn_rate)
        """The estimate. During a jump it is the last believable pose, carried on by the twist alone."""
        self.has_twist = bool(self.pose.speed or self.pose.turn_rate)
        self.jump: Jump | None = None
        self.claimed = pose
        """The newest pose that the vehicle cannot have had; until there is one, the first pose."""
        self.believed = 1
        """How many poses have been believed."""
        self.believed_at = pose.time
        self._rest_point = complex(pose.x, pose.y)
        self._point = PointFilter(self._rest_point, pose.deviation**2, 1.0, FIRST_STEP_SCALE_VARIANCE)
        self._heading = HeadingFilter(pose.yaw)
        self._moves_without_twist = False

    @property
    def noise(self) -> float:
        """The deviation of a single pose, as learnt, in metres."""
        return math.sqrt(self._point.noise)

    @property
    def unproven_deviation(self) -> float:
        """What the deviation may yet prove to be, while few poses have shown how noisy they are."""
        if self.believed <= UNPROVEN_POSES:
            return UNKNOWN_DEVIATION
        return UNKNOWN_DEVIATION * UNPROVEN_POSES / self.believed

    @property
    def velocity(self) -> complex:
        """For a source with no twist: the velocity that its poses show, as x + iy in m/s."""
        return self._point.scale if self._moves_without_twist else 0j

    def update(self, pose: Pose) -> bool:
        """Take a pose that is no older than the last, and say whether it was believed."""
        last = self.pose
        limits = self._limits
        point = self._point
        heading = self._heading
        pose = with_believable_twist(pose, last, limits.max_speed, limits.max_turn_rate)
        time, x, y, yaw, speed, turn_rate, deviation, provisional = pose
        interval = time - last.time
        if not self.has_twist and (speed or turn_rate):
            self._begin_to_use_twist()
        if self.has_twist:
            self._advance_by_twist(last, pose, interval)
        else:
            self._advance_without_twist(interval)

        measured = complex(x, y)
        stated = deviation * deviation
        yaw_error = math.remainder(yaw - heading.yaw, math.tau)
        is_ordinary = abs(measured - point.point) <= LEAST_JUMP and abs(yaw_error) <= LEAST_TURN_JUMP
        is_believable = is_ordinary or self._is_believable(pose, yaw_error, interval)
        believed = is_believable and (self.jump is None or self.jump.comes_back())
        if believed:
            if interval > LONG_GAP:
                point.allow_for(measured, stated)
                heading.allow_for_gap()
            point.correct(measured, stated)
            heading.correct(yaw_error)
            self.jump = None
            self.believed += 1
            self.believed_at = time
        else:
            provisional = last.provisional
        if not is_believable:
            self.claimed = pose
            self.jump = self.jump or Jump()
            self.jump.add(measured - point.point, time, point.gate(stated))

        place = point.point
        self.pose = Pose(
            time, place.real, place.imag, heading.yaw, speed, turn_rate, point.deviation, provisional
        )
        return believed

    def _begin_to_use_twist(self) -> None:
        self.has_twist = True
        self._moves_without_twist = False
        self._point.rescale(1.0, FIRST_STEP_SCALE_VARIANCE)

    def _advance_by_twist(self, last: Pose, pose: Pose, interval: float) -> None:
        """Drive an arc at the mean of the two twists. Where they differ, the truth lies anywhere between."""
        heading = self._heading
        half = interval / 2
        run = (last.speed + pose.speed) * half
        turn = (last.turn_rate + pose.turn_rate) * half
        run_range = (pose.speed - last.speed) * interval
        turn_range = (pose.turn_rate - last.turn_rate) * interval

        step = cmath.rect(run, heading.yaw + heading.scale * turn / 2)
        metres = abs(run)
        drift_per_metre = DRIFT_PER_METRE + HEADING_ERROR_LASTS * heading.variance
        drift = DRIFT_PER_SECOND * interval + drift_per_metre * metres
        self._point.advance(step, drift + EVEN_SPREAD * run_range * run_range, SCALE_DRIFT_PER_METRE * metres)
        yaw_drift = YAW_DRIFT_PER_SECOND * interval + YAW_DRIFT_PER_RADIAN * abs(turn)
        heading.advance(turn, yaw_drift + EVEN_SPREAD * turn_range * turn_range)

    def _advance_without_twist(self, interval: float) -> None:
        """A twist that has always been zero means rest, until the poses show otherwise.

        From then on each step is the time that has passed, so that the filter's scale is the velocity.
        """
        point = self._point
        top_speed = self._limits.max_speed
        if not self._moves_without_twist and self._has_set_off():
            self._moves_without_twist = True
            point.rescale(0.0, top_speed**2)
        self._heading.advance(0.0, BLIND_YAW_DRIFT_PER_SECOND * interval)
        if interval > LONG_GAP:
            point.advance(0.0, (top_speed * interval) ** 2, 0.0)
        elif self._moves_without_twist and self.pose.time - self.believed_at < LONG_GAP:
            point.advance(interval, DRIFT_PER_SECOND * interval, VELOCITY_DRIFT_PER_SECOND * interval)
        else:
            point.advance(0.0, DRIFT_PER_SECOND * interval, 0.0)

    def _has_set_off(self) -> bool:
        point = self._point
        of_late = point.point + point.bias
        if self.believed <= FIRST_MEASUREMENTS:
            self._rest_point = point.point
        else:
            self._rest_point += (of_late - self._rest_point) / self.believed
        noise = self.noise + self.unproven_deviation
        return abs(of_late - self._rest_point) > SET_OFF + SET_OFF_DEVIATIONS * noise

    def _is_believable(self, pose: Pose, yaw_error: float, interval: float) -> bool:
        """Whether the vehicle can have got to `pose`, as reckoned or at top speed, give or take noise."""
        if self._turns_too_far(pose, yaw_error, interval):
            return False
        point = self._point
        measured = complex(pose.x, pose.y)
        shift = measured - point.point
        if abs(shift) <= LEAST_JUMP:
            return True
        # With no twist the estimate trails each change of speed, so one stray pose shows no jump.
        jump = self.jump
        if jump is not None and (self.has_twist or jump.count > 1) and jump.explains(shift):
            return False

        gate = point.gate(pose.deviation**2) + point.trails_by(shift, self._heading.yaw)
        drivable = OVERSPEED_ALLOWANCE * self._limits.max_speed * interval
        furthest = math.hypot(gate, drivable) if self.has_twist else gate + drivable
        driven = abs(measured - complex(self.pose.x, self.pose.y))
        return abs(shift) <= gate or driven <= furthest

    def _turns_too_far(self, pose: Pose, yaw_error: float, interval: float) -> bool:
        """A provisional pose may turn at will, since its source is still finding the heading."""
        if interval <= 0 or pose.provisional:
            return False
        leeway = LEAST_TURN_JUMP + OVER_LIMIT * self._limits.max_turn_rate * interval
        return abs(yaw_error) > leeway + self._heading.gate()
