"""Tells a base that is stuck from one that cannot do what it is told."""

from __future__ import annotations

import math

from ..sensing.fleet import Fleet
from ..sensing.health import SpeedWatch, StallWatch, still_speed
from ..sensing.pose import Pose
from ..sensing.tracker import Tracker
from .steering import Steering

DRIVE = "drive"
REVERSE = "back up"
SPIN = "turn on the spot"

SURE_STALL = 1.0
"""Seconds of a stall after which what the vehicle is told counts as refused."""
SURE_SLIP = 3.0
"""The same while its wheels turn as told, when only its poses, which may be noisy, show that it stands."""
TURNING_WHEELS = 0.3
"""The share of a command that the twist must show for that."""
NUDGE_TIME = 3.0
"""Seconds for which it is then told to drive straight ahead, to see whether it does that."""
SPIN_RADIUS = 0.25
"""Metres. A tighter turn than this is one on the spot."""
SHOWN_SPIN = 0.3
"""Radians a second, at a standstill, that show that a base can turn on the spot."""
CARRIED = 0.5
"""Metres that a vehicle named as unfit must be moved, by hand, to be tried again."""
TRIAL_TIME = 10.0
"""A vehicle that stalls within so many seconds of turning round had met an obstacle after all."""

_ADVICE = {
    DRIVE: "",
    REVERSE: " back up; if its base cannot, set reverse: false",
    SPIN: " turn on the spot, as a car-like base cannot",
}


class BaseWatch:
    """A base cannot do a thing if it never has, and refuses it twice while it drives ahead in between."""

    def __init__(self, fleet: Fleet, steering: Steering) -> None:
        self._fleet = fleet
        self._steering = steering
        self._stall = StallWatch()
        self.speed_watch = SpeedWatch()
        self.stalled_way = 0
        self.unfit = ""
        """Why the vehicle cannot be driven at all."""
        self.nudging = False
        """Whether it should now be told to drive straight ahead."""
        self._unfit_at: Pose | None = None
        self._unproven = {REVERSE, SPIN}
        self._suspected: set[str] = set()
        self._refused = ""
        self._refuses_to_drive = False
        """It has not moved since it last refused to drive ahead."""
        self._turned_round_at = -math.inf

    @property
    def stalled(self) -> float:
        """For how many seconds, once that is sure."""
        return self._stall.stalled if self._refused else 0.0

    @property
    def complaint(self) -> str:
        """What is wrong with the base, if anything."""
        if self.unfit:
            return self.unfit
        if self.stalled:
            may_be_its_kind = self._refused in self._unproven and not self._refuses_to_drive
            advice = _ADVICE[self._refused] if may_be_its_kind else ""
            return f"it does not move when told to{advice}"
        if self._steering.refuses_reverse:
            return "its base does not back up, so it turns round; set reverse: false"
        return ""

    def forget_stall(self) -> None:
        self._stall = StallWatch()
        self.stalled_way = 0
        self.nudging = False
        self._refused = ""

    def update(self, tracker: Tracker, now: float, dt: float) -> None:
        """Take the pose that follows `dt` seconds of the steering's command."""
        steering = self._steering
        command = steering.command
        pose = tracker.pose
        limits = self._fleet.scenario.vehicles
        speed = pose.speed if tracker.has_twist else tracker.velocity * steering.facing
        self.speed_watch.update(speed, command.speed, limits.max_speed, dt)
        if abs(speed) > still_speed(limits):
            self._refuses_to_drive = False
        if self._unproven:
            self._look_for_proof(pose, speed, still_speed(limits))
        if self._unfit_at and math.hypot(pose.x - self._unfit_at.x, pose.y - self._unfit_at.y) > CARRIED:
            self.unfit = ""
            self._unfit_at = None

        self._stall.update(pose, command, dt)
        if self._stall.stalled:
            wheels_turn = abs(speed) > TURNING_WHEELS * abs(command.speed) > 0
            if self._refused or self._stall.stalled > (SURE_SLIP if wheels_turn else SURE_STALL):
                self._judge_stall(pose, now)
        elif self._refused:
            if self.nudging:
                self._suspected.add(self._refused)
            self.forget_stall()

    def _look_for_proof(self, pose: Pose, speed: float, still: float) -> None:
        if speed < -still and self._steering.command.speed < 0:
            self._unproven.discard(REVERSE)
        if abs(pose.turn_rate) > SHOWN_SPIN and abs(speed) < SPIN_RADIUS * abs(pose.turn_rate) / 2:
            self._unproven.discard(SPIN)

    def _judge_stall(self, pose: Pose, now: float) -> None:
        steering = self._steering
        if not self._refused:
            self.stalled_way = int(math.copysign(1, steering.rate)) if steering.rate else 0
            self._refused = self._told()
            self._refuses_to_drive |= self._refused == DRIVE
            if self._refused in self._suspected & self._unproven:
                self._conclude(pose, now)
                return
            if now - self._turned_round_at < TRIAL_TIME:
                steering.refuses_reverse = False
                self._unproven.discard(REVERSE)
        in_time = self.stalled < SURE_STALL + NUDGE_TIME
        self.nudging = in_time and self._fleet.tuning.probe and self._refused in self._unproven

    def _told(self) -> str:
        speed, turn_rate = self._steering.command
        if abs(speed) < SPIN_RADIUS * abs(turn_rate):
            return SPIN
        return REVERSE if speed < 0 else DRIVE

    def _conclude(self, pose: Pose, now: float) -> None:
        if self._refused == REVERSE:
            self._steering.refuses_reverse = True
            self._turned_round_at = now
        else:
            self.unfit = "its base drives but does not turn on the spot: a car-like base cannot be driven"
            self._unfit_at = pose
        self.forget_stall()
