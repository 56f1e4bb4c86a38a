"""Where one vehicle is believed to be, how surely, and why it may be in doubt."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...model import Vehicles
from ...model.tuning import Tuning
from .estimator import LONG_GAP, PoseEstimator
from .filters import FIRST_MEASUREMENTS, STRAYS, Jump
from .pose import Pose
from .projection import Projection, Segments
from .twist import with_believable_twist

__all__ = ["Segments", "Tracker"]

SETTLING_POSES = 30
"""After so many poses, averaging has done most of what it can."""
SURE_DEVIATIONS = 4.0
"""The error of an estimate lies beyond so many deviations, in a given direction, once in 30,000 times."""
DEVIATIONS_IN_REACH = 2.5
"""`reach` must hold this many deviations of the estimate, for 19 stops in 20 to lie truly within it."""
LANE_DEVIATIONS = 2.0
"""A vehicle comes onto the track, or leaves it, once it is this many deviations past the lane's edge."""
MOST_OF_LANE = 0.25
"""However vague its pose, it is on the track once it is this share of `lane` inside the edge."""


class Tracker:
    """Follows one vehicle's poses. Given no `limits`, it takes them as exact, as true ones are.

    Attributes:
        pose: The estimate. While there is `doubt`, the last believable pose, carried on by the twist alone.
        position: Along the track, counting laps.
        offset: The distance from the track.
        velocity: The speed along the track, in m/s.
        on_track: Whether it is within `lane`. Noise does not make this flicker.
        has_twist: Whether its poses carry speeds. Some sources leave them at zero.
        doubt: Why the vehicle must stop; empty if its poses are believed.
        relocations: How often a place that it jumped to has been accepted.
    """

    def __init__(
        self,
        segments: Segments,
        pose: Pose,
        limits: Vehicles | None = None,
        tuning: Tuning | None = None,
        parking_lane: float = math.inf,
        is_at_a_dock: Callable[[Pose], bool] = lambda _: False,
    ) -> None:
        """Between `parking_lane` and `lane`, a vehicle is off the track only if it was parked there."""
        self._segments = segments
        self._limits = limits
        self._tuning = tuning or Tuning()
        self._parking_lane = min(parking_lane, self._tuning.lane)
        self._is_at_a_dock = is_at_a_dock
        self._projection = Projection(segments, pose)
        self.relocations = 0
        self._begin(pose)

    def _begin(self, pose: Pose) -> None:
        self._estimator = PoseEstimator(pose, self._limits) if self._limits else None
        self.pose = self._estimator.pose if self._estimator else pose
        self.has_twist = bool(self.pose.speed)
        self.doubt = ""
        self.on_track = self._projection.offset <= self._parking_lane
        self._take_place()

    @property
    def deviation(self) -> float:
        """The standard deviation of the estimate along each axis, in metres."""
        return self.pose.deviation

    @property
    def noise(self) -> float:
        """The same for a single pose, as learnt so far."""
        return self._estimator.noise if self._estimator else 0.0

    @property
    def believed(self) -> int:
        """How many poses the estimate rests on."""
        return self._estimator.believed if self._estimator else 1

    @property
    def uncertainty(self) -> float:
        """The metres, along any one direction, within which the vehicle truly is of `pose` at its time.

        A slow error that the source does not state cannot be seen, and is not in this.
        """
        if self._estimator is None:
            return 0.0
        return SURE_DEVIATIONS * math.hypot(self.pose.deviation, self._estimator.unproven_deviation)

    @property
    def claimed(self) -> Pose | None:
        """While there is `doubt`, the newest pose that was not believed."""
        return self._estimator.claimed if self._estimator and self.doubt else None

    @property
    def settled(self) -> bool:
        """Whether enough poses have come to tell on which side of the lane's edge the vehicle is."""
        estimator = self._estimator
        if estimator is None or estimator.believed >= SETTLING_POSES:
            return True
        from_edge = abs(self.offset - self._parking_lane)
        return estimator.believed >= FIRST_MEASUREMENTS and from_edge > self.uncertainty

    @property
    def caution(self) -> str:
        """A warning where the poses are too noisy for `reach`; otherwise empty."""
        if self._estimator is None or self._limits is None or self._estimator.believed < SETTLING_POSES:
            return ""
        needed = DEVIATIONS_IN_REACH * self.deviation
        if self.doubt or needed <= self._limits.reach:
            return ""
        return (
            f"its pose is too noisy for a reach of {self._limits.reach:g} m: even filtered, its deviation "
            f"is {self.deviation:.2f} m, which needs a reach of {needed:.2f} m"
        )

    def update(self, pose: Pose) -> bool:
        """Take a pose, and say whether it was believed. One from the past means that time has begun again."""
        last = self.pose
        if pose.time < last.time:
            self._relocate(pose)
            return True
        estimator = self._estimator
        if estimator is None:
            self.pose = with_believable_twist(pose, last, math.inf, math.inf)
            self.has_twist = self.has_twist or bool(pose.speed)
        else:
            estimator.update(pose)
            self.pose = estimator.pose
            self.has_twist = estimator.has_twist

        if pose.time - last.time > LONG_GAP:
            self._projection.follow_far(last, self.pose)
        else:
            self._projection.follow(last, self.pose)
        self._take_place()

        if estimator is None or estimator.jump is None:
            self.doubt = ""
            return True
        return self._judge_jump(estimator, estimator.jump)

    def accept_claim(self) -> None:
        """Take the place that the vehicle has jumped to as true, as on an operator's word."""
        if (claimed := self.claimed) is not None:
            self._relocate(claimed)

    def _relocate(self, pose: Pose) -> None:
        self.relocations += 1
        self._projection.find(pose)
        self._begin(pose)

    def _take_place(self) -> None:
        projection = self._projection
        pose = self.pose
        self.position = projection.position
        self.offset = projection.offset

        speed = pose.speed
        if not self.has_twist and self._estimator is not None:
            velocity = self._estimator.velocity
            speed = velocity.real * math.cos(pose.yaw) + velocity.imag * math.sin(pose.yaw)
        if self._limits is not None and abs(speed) > self._limits.max_speed:
            speed = math.copysign(self._limits.max_speed, speed)
        self.velocity = speed * projection.alignment

        if self._parking_lane < self._tuning.lane < self.offset and self._is_clear_of_the_lane():
            self._parking_lane = self._tuning.lane
        lane = self._tuning.lane if self.on_track and self._has_history() else self._parking_lane
        if (self.offset <= lane) != self.on_track:
            margin = LANE_DEVIATIONS * pose.deviation if self._has_history() else 0.0
            if self.on_track:
                self.on_track = self.offset <= lane + margin
            else:
                self.on_track = self.offset <= lane - min(margin, MOST_OF_LANE * lane)

    def _is_clear_of_the_lane(self) -> bool:
        return self._has_history() and self.offset - self.uncertainty > self._tuning.lane

    def _has_history(self) -> bool:
        """Whether `on_track` rests on enough poses to be worth holding to."""
        return self._estimator is not None and self._estimator.believed >= SETTLING_POSES

    def _judge_jump(self, estimator: PoseEstimator, jump: Jump) -> bool:
        """Raise the doubt once the jump is more than an outlier. Return whether its place was accepted."""
        claimed = estimator.claimed
        unseen_for = claimed.time - estimator.believed_at
        if jump.count <= STRAYS and unseen_for <= LONG_GAP:
            return False
        if self._proves_true(estimator, jump):
            self._relocate(claimed)
            return True
        turned = abs(math.remainder(claimed.yaw - self.pose.yaw, math.tau))
        self.doubt = (
            f"its pose jumped by {abs(jump.shift):.1f} m and {math.degrees(turned):.0f} degrees, "
            "which it cannot have driven"
        )
        return False

    def _proves_true(self, estimator: PoseEstimator, jump: Jump) -> bool:
        """Whether the new place has a better claim than the old.

        A localiser that is wrong can be so steadily. So a place that was well founded is given up only for
        one on the track, and only where vehicles can pass each other, so that a mistake harms none.
        """
        claimed = estimator.claimed
        if estimator.believed < FIRST_MEASUREMENTS or self.pose.provisional:
            return jump.count >= FIRST_MEASUREMENTS
        if claimed.time - jump.steady_since < self._tuning.stall_timeout:
            return False
        if self.offset > self._tuning.max_offset and not self._is_at_a_dock(self.pose):
            return True
        if self._limits is None or self._limits.spacing or self._limits.ground_clearance:
            return False
        _, distances = self._segments.track.feet(claimed.x, claimed.y)
        return bool(distances.min() <= self._tuning.lane)
