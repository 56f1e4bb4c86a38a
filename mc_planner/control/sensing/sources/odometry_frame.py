"""From a vehicle's own odometry frame to the track's."""

from __future__ import annotations

import cmath
import math
from collections import deque

from ..estimator import DRIFT_PER_METRE, DRIFT_PER_SECOND, FIRST_STEP_SCALE_VARIANCE
from ..filters import FIRST_MEASUREMENTS, GATE, STRAYS, Jump, PointFilter
from ..pose import Pose
from ..twist import OVER_LIMIT

TRAIL = 200
"""How many odometry samples are kept, to pair with corrections that come late."""
RESET_STEP = 1.0
"""Odometry that moves this many metres more than the vehicle can has been reset."""
ZERO = 0.01
"""So has odometry that leaps to within this of zero, however long it was silent."""

GUESSED_HEADING = 0.5**2
"""The variance of a stated heading, which is only a first guess, in rad^2."""
HEADING_DRIFT_PER_METRE = 0.01**2
HEADING_DRIFT_PER_RADIAN = 0.05**2
"""How fast the heading of wheel odometry grows vague, in rad^2."""
LEAST_GRIP = 0.5
"""Wheels that move the vehicle by less than this share of what they report say nothing of its heading."""
WORST_HEADING_ERROR = 2.0
"""Metres of error for each metre driven, if the vehicle truly faces the other way."""
SWING = 0.25
"""Radians. A fix that turns the frame by more shows that the heading was not yet known."""
STEADY_FOR = 10.0
"""Seconds for which fixes must agree with each other to be taken against the odometry."""

NO_MOTION = 0.05
"""Metres within which a vehicle is still where an old pose put it."""
UNCONFIRMED_RANGE = 1.0
"""Metres driven on an old pose before a fresh one must follow. AMCL sends one each 0.25 m by default."""


class OdometryFrame:
    """Where one vehicle's odometry frame lies on the map.

    Wheel odometry reads zero wherever the vehicle was switched on, and then drifts. `start` is the x, y and
    yaw of that zero. With a finite `range_`, the frame is trusted only for so many metres after a correction.
    """

    def __init__(self, start: tuple[float, float, float], top_speed: float, range_: float = math.inf) -> None:
        x, y, yaw = start
        self._filter = PointFilter(complex(x, y), 0.0, cmath.rect(1.0, yaw), 0.0)
        """The vehicle's place on the map. Its scale turns a step of odometry into one on the map."""
        self._turn = yaw
        """From a heading in the odometry's frame to one on the map."""
        self._top_speed = top_speed
        self._range = range_
        self._trail: deque[Pose] = deque(maxlen=TRAIL)
        self._early_correction: tuple[Pose, bool] | None = None
        self._driven = 0.0
        self._unconfirmed = False
        self._swung = False
        self._fixes = 0
        self._fixed_at = 0.0
        self._jump: Jump | None = None
        self.doubt = "no correction has come yet" if range_ < math.inf else ""
        """Why the frame cannot be trusted; empty where it can."""

    @property
    def disagreement(self) -> float:
        """The metres by which a run of refused fixes differs from the odometry; otherwise 0."""
        return abs(self._jump.shift) if self._jump and self._jump.count > STRAYS else 0.0

    def to_map(self, odometry: Pose) -> Pose:
        """Take in an odometry sample, and return it in the map frame. Check `doubt` before using it."""
        if self._trail:
            self._drive(self._trail[-1], odometry)
        else:
            self._filter.advance(_point(odometry), 0.0, 0.0)
        self._trail.append(odometry)
        if self._early_correction is not None:
            pose, is_old = self._early_correction
            self.correct(pose, is_old=is_old)

        point = self._filter.point
        yaw = math.remainder(odometry.yaw + self._turn, math.tau)
        deviation = self._filter.deviation if self._range < math.inf else 0.0
        provisional = self._swung or (self._unconfirmed and self._driven > NO_MOTION)
        self._swung = False
        return Pose(
            odometry.time,
            point.real,
            point.imag,
            yaw,
            odometry.speed,
            odometry.turn_rate,
            deviation,
            provisional,
        )

    def _drive(self, last: Pose, odometry: Pose) -> None:
        step = _point(odometry) - _point(last)
        distance = abs(step)
        too_fast = distance > RESET_STEP + OVER_LIMIT * self._top_speed * abs(odometry.time - last.time)
        back_to_zero = distance > RESET_STEP and abs(_point(odometry)) + abs(odometry.yaw) < ZERO
        if too_fast or back_to_zero:
            self.doubt = f"odometry jumped by {distance:.1f} m, so its zero has moved"
            self._trail.clear()
            self._fixes = 0
            return
        turned = abs(math.remainder(odometry.yaw - last.yaw, math.tau))
        heading_variance = HEADING_DRIFT_PER_METRE * distance + HEADING_DRIFT_PER_RADIAN * turned
        self._filter.advance(step, DRIFT_PER_METRE * distance, heading_variance)
        self._driven += distance
        if self.doubt:
            return
        if self._unconfirmed and self._driven > UNCONFIRMED_RANGE:
            self.doubt = f"its pose was old, and no fresh one has followed in {UNCONFIRMED_RANGE:g} m"
        elif self._driven > self._range:
            self.doubt = f"no correction for {self._range:g} m"

    def correct(self, pose: Pose, *, is_old: bool = False) -> None:
        """The vehicle was at `pose` on the map, as a localiser such as AMCL says.

        AMCL is silent at rest, so a pose that `is_old` may be good. It holds only until the vehicle has
        moved far enough for a fresh one to be due.
        """
        if not self._trail:
            self._early_correction = pose, is_old
            return
        self._early_correction = None
        then = self._odometry_at(pose.time)
        self._turn = pose.yaw - then.yaw
        turn = cmath.rect(1.0, self._turn)
        here = _point(pose) + turn * self._step_since(then)
        self._filter = PointFilter(here, pose.deviation**2, turn, FIRST_STEP_SCALE_VARIANCE)
        self._unconfirmed = is_old
        self._trust()

    def fix(self, time: float, x: float, y: float, deviation: float = 0.0, *, vouched: bool = True) -> None:
        """The vehicle was at x, y on the map, as a satellite fix says. Its motion shows the heading.

        A fix that disagrees with the odometry is refused. A steady run of them starts the frame afresh, but
        only if the receiver has `vouched` for them.
        """
        if not self._trail:
            return
        estimate = self._filter
        stated = deviation**2
        here = complex(x, y) + estimate.scale * self._step_since(self._odometry_at(time))
        if not self._fixes:
            self._start_at(here, stated, time)
        elif self._agrees(here - estimate.point, stated):
            self._take_fix(here, stated, time)
        else:
            jump = self._jump = self._jump or Jump()
            jump.add(here - estimate.point, time, estimate.gate(stated))
            began_on_an_outlier = self._fixes < FIRST_MEASUREMENTS <= jump.count
            if began_on_an_outlier or (vouched and time - jump.steady_since >= STEADY_FOR):
                self._start_at(here, stated, time)

    def _agrees(self, shift: complex, stated: float) -> bool:
        if self._jump is not None and self._jump.explains(shift):
            return False
        heading_error = min(GATE * math.sqrt(self._filter.scale_variance), WORST_HEADING_ERROR)
        yaw = self._trail[-1].yaw + self._turn
        gate = self._filter.gate(stated) + self._filter.trails_by(shift, yaw)
        return abs(shift) <= gate + heading_error * self._driven

    def _start_at(self, here: complex, stated: float, time: float) -> None:
        turn = cmath.rect(1.0, self._turn)
        self._filter = PointFilter(here, stated, turn, GUESSED_HEADING)
        self._fixes = 1
        self._fixed_at = time
        self._trust()

    def _take_fix(self, here: complex, stated: float, time: float) -> None:
        estimate = self._filter
        estimate.advance(0.0, DRIFT_PER_SECOND * abs(time - self._fixed_at), 0.0)
        estimate.correct(here, stated)
        if abs(estimate.scale) >= LEAST_GRIP:
            turn = cmath.phase(estimate.scale)
            self._swung |= abs(math.remainder(turn - self._turn, math.tau)) > SWING
            self._turn = turn
        self._fixes += 1
        self._fixed_at = time
        self._trust()

    def _trust(self) -> None:
        self._driven = 0.0
        self._jump = None
        self.doubt = ""

    def _step_since(self, then: Pose) -> complex:
        return _point(self._trail[-1]) - _point(then)

    def _odometry_at(self, time: float) -> Pose:
        """The sample nearest to `time`."""
        nearest = self._trail[-1]
        for sample in reversed(self._trail):
            if abs(sample.time - time) < abs(nearest.time - time):
                nearest = sample
            if sample.time <= time:
                break
        return nearest


def _point(pose: Pose) -> complex:
    return complex(pose.x, pose.y)
