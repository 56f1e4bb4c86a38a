"""From a vehicle's own odometry frame to the track's."""

from __future__ import annotations

import cmath
import math
from collections import deque

from .pose import Pose

TRAIL = 200
"""How many odometry samples are kept, to pair with corrections that come late."""
FIX_STEP, FIX_COUNT = 0.25, 40
"""The heading is fitted to the last `FIX_COUNT` position fixes that lie `FIX_STEP` metres apart."""
FIX_GAIN = 0.3
"""The share of its disagreement with odometry by which one position fix moves the frame."""
HEADING_WEIGHT = 0.5
"""What the stated heading weighs in that fit, against the fixes' summed squared spread in m^2."""
JUMP = 1.0
"""Odometry that moves this many metres more than twice the top speed allows has been reset."""
ZERO = 0.01
"""So has odometry that leaps to within this of zero, however long it was silent."""


class OdometryFrame:
    """Where one vehicle's odometry frame lies on the map.

    Wheel odometry reads zero wherever the vehicle was switched on, and then drifts. `start` is the x, y and
    yaw of that zero. With a finite `range_`, the frame is trusted only for so many metres after a correction.
    """

    def __init__(self, start: tuple[float, float, float], top_speed: float, range_: float = math.inf) -> None:
        self._shift, self._yaw = complex(*start[:2]), start[2]
        self._stated_yaw, self._top_speed, self._range = start[2], top_speed, range_
        self._trail: deque[Pose] = deque(maxlen=TRAIL)
        self._fixes: deque[tuple[complex, complex]] = deque(maxlen=FIX_COUNT)
        self._waiting: Pose | None = None
        self._driven = 0.0
        self.doubt = "no correction has come yet" if range_ < math.inf else ""
        """Why the frame cannot be trusted; empty where it can."""

    def to_map(self, odometry: Pose) -> Pose:
        """Take in an odometry sample, and return it in the map frame. Check `doubt` before using it."""
        if self._trail:
            last = self._trail[-1]
            step = abs(_point(odometry) - _point(last))
            self._driven += step
            too_fast = step > JUMP + 2 * self._top_speed * abs(odometry.time - last.time)
            if too_fast or (step > JUMP and abs(_point(odometry)) + abs(odometry.yaw) < ZERO):
                self.doubt = f"odometry jumped by {step:.1f} m, so its zero has moved"
                self._trail.clear()
                self._fixes.clear()
            elif self._driven > self._range and not self.doubt:
                self.doubt = f"no correction for {self._range:g} m"
        self._trail.append(odometry)
        if self._waiting is not None:
            self.correct(self._waiting)
        point = self._shift + cmath.rect(1.0, self._yaw) * _point(odometry)
        yaw = math.remainder(odometry.yaw + self._yaw, math.tau)
        return odometry._replace(x=point.real, y=point.imag, yaw=yaw)

    def correct(self, pose: Pose) -> None:
        """The vehicle was at `pose` on the map, as a localiser such as AMCL says."""
        self._waiting = None if self._trail else pose
        if self._trail:
            then = self._odometry_at(pose.time)
            self._yaw = pose.yaw - then.yaw
            self._move(_point(then), _point(pose), 1.0)

    def fix(self, time: float, x: float, y: float) -> None:
        """The vehicle was at x, y on the map, as a satellite fix says. Its motion shows the heading."""
        if not self._trail:
            return
        own, seen = _point(self._odometry_at(time)), complex(x, y)
        if not self._fixes or abs(own - self._fixes[-1][0]) >= FIX_STEP:
            self._fixes.append((own, seen))
            centre = sum(a for a, _ in self._fixes) / len(self._fixes)
            fit = sum(b * (a - centre).conjugate() for a, b in self._fixes)
            yaw = cmath.phase(fit + cmath.rect(HEADING_WEIGHT, self._stated_yaw))
            # Turn the frame about the vehicle, not about its far-off zero.
            self._shift += (cmath.rect(1.0, self._yaw) - cmath.rect(1.0, yaw)) * own
            self._yaw = yaw
        self._move(own, seen, 1.0 if self.doubt else FIX_GAIN)

    def _move(self, own: complex, seen: complex, gain: float) -> None:
        self._shift += gain * (seen - cmath.rect(1.0, self._yaw) * own - self._shift)
        self._driven, self.doubt = 0.0, ""

    def _odometry_at(self, time: float) -> Pose:
        return min(reversed(self._trail), key=lambda sample: abs(sample.time - time))


def _point(pose: Pose) -> complex:
    return complex(pose.x, pose.y)
