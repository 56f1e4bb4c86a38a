"""A small Kalman filter for a point, which learns how noisy its measurements are.

It learns that from how much the error of one measurement differs from that of the next. Drift and a steady
bias cancel in that difference, and what is left is the noise that averaging can remove.
"""

from __future__ import annotations

import cmath
import math

NOISE_MEMORY = 50
"""The noise is a mean over about this many measurements, which finds it to a tenth."""
UNKNOWN_DEVIATION = 0.3
"""The noise, in metres, allowed for in the first measurements: that of a plain satellite receiver."""
UNKNOWN_NOISE = UNKNOWN_DEVIATION**2
NOISE_IN_STATED = 2.0
"""A stated variance of up to so many times the learnt one is taken to be all noise."""
EXACT = 1e-12
"""The variance of a measurement with no noise. It keeps divisions finite."""
VAGUE_MOTION = 0.02
"""A step whose own variance exceeds the noise by this, in m^2, says nothing of the noise."""

GATE = 4.5
"""Deviations beyond which a measurement is no noise. Four in 100,000 honest ones lie further."""
LEAST_JUMP = 0.5
"""Metres. A smaller step is a localiser's ordinary correction, however clean its poses are."""
WIDEST_DOUBT = 0.3**2
"""The most variance of the estimate, in m^2, that widens the gate, so that waiting never lets a jump in."""
SURPRISE = 3.5
"""Deviations of error which show that a long step was not as reckoned."""

BIAS_SHARE = 0.2
"""What the newest error weighs in the running mean of errors."""
BIAS_CLIP = 3.0
"""Deviations at which an error is cut off in that mean, so that one outlier is no bias."""
BIAS_ALARM = 1.65
"""Deviations of mean error that show a bias. Noise alone reaches it once in 200,000 measurements."""
SLIP = 0.4**2
"""The variance of the scale once a bias has shown that the wheels slip."""

FIRST_MEASUREMENTS = 5
"""A place that rests on fewer measurements than this may itself be the outlier."""
STRAYS = 2
"""So many measurements in a row may be outliers. One more is a jump."""
JUMP_MEMORY = 10
"""A jump's size is the mean over about this many measurements."""


class Jump:
    """A run of measurements that were not believed."""

    def __init__(self) -> None:
        self.count = 0
        self.shift = 0j
        """From the estimate to where they put the vehicle."""
        self.steady_since = math.inf
        """From when they have agreed with each other."""
        self._has_come_back = False

    def add(self, shift: complex, time: float, gate: float) -> None:
        self.count += 1
        self._has_come_back = False
        if self.count == 1 or abs(shift - self.shift) > gate:
            self.shift = shift
            self.steady_since = time
        else:
            self.shift += (shift - self.shift) / min(self.count, JUMP_MEMORY)

    def comes_back(self) -> bool:
        """Take a believable measurement, and say whether the run is over.

        A jump takes two in a row to end, since noise alone may throw one back.
        """
        is_over = self._has_come_back or self.count <= STRAYS
        self._has_come_back = True
        return is_over

    def explains(self, shift: complex) -> bool:
        """Whether a measurement lies nearer to where the jump went than to the estimate."""
        return abs(shift - self.shift) < abs(shift)


class PointFilter:
    """A point that moves by reported steps, and the scale and turn by which those steps are wrong.

    Points and steps are complex numbers, x + iy, so one complex `scale` both lengthens and turns a step.
    Variances are for each axis.

    Every core runs this for every pose, so that path compares where it might call `max`, which is slower.
    """

    def __init__(self, point: complex, variance: float, scale: complex, scale_variance: float) -> None:
        self.point = point
        self.variance = variance
        self.scale = scale
        self.scale_variance = scale_variance
        self.noise = 0.0
        """The variance of a measurement, as learnt."""
        self.samples = 0
        """How many measurements that rests on."""
        self.bias = 0j
        """The running mean of the measurements' errors."""
        self._stated = variance
        self._covariance = 0j
        self._last_error = 0j
        self._last_variance = variance

    @property
    def deviation(self) -> float:
        """A stated error that does not show as noise is a slow one, which no averaging removes."""
        slow_variance = self._stated - NOISE_IN_STATED * self.noise
        return math.sqrt(slow_variance if slow_variance > self.variance else self.variance)

    def advance(self, step: complex, variance: float, scale_variance: float) -> None:
        """Move by a reported step, which adds these variances to the point and to the scale."""
        self.variance += variance
        if step:
            self.point += self.scale * step
            spread = step * self.scale_variance
            self.variance += (step.conjugate() * (2 * self._covariance + spread)).real
            self._covariance += spread
        self.scale_variance += scale_variance

    def gate(self, stated: float) -> float:
        """How far from the point noise may put a measurement whose stated variance is `stated`."""
        noise = max(self.noise, stated, UNKNOWN_NOISE / (self.samples + 1))
        return max(LEAST_JUMP, GATE * math.sqrt(min(self.variance, WIDEST_DOUBT) + noise))

    def trails_by(self, shift: complex, yaw: float) -> float:
        """The metres of a measurement's `shift` from the point that wrong steps explain.

        Where wheels slip the point trails by about the mean of the errors, but only along the heading `yaw`.
        """
        nose = cmath.rect(1.0, yaw)
        trail = (self.bias / nose).real * nose
        return max(abs(shift) - abs(shift - trail), 0.0)

    def rescale(self, scale: complex, variance: float) -> None:
        """Forget what was learnt of the scale."""
        self.scale = scale
        self.scale_variance = variance
        self._covariance = 0j

    def allow_for(self, measured: complex, stated: float) -> None:
        """After a long step, which may have gone round corners: learn nothing of the scale from it.

        If `measured` is a surprise, blame the step and not the measurement.
        """
        self._covariance = 0j
        squared_error = abs(measured - self.point) ** 2
        if squared_error > SURPRISE**2 * (self.variance + max(self.noise, stated)):
            self.variance += squared_error

    def correct(self, measured: complex, stated: float) -> None:
        """Take a measurement. Its variance is the stated or the learnt one, whichever is greater."""
        error = measured - self.point
        self._stated = stated
        self._learn_noise(error)
        noise = EXACT + (stated if stated > self.noise else self.noise)
        self._watch_bias(error, noise)

        total = self.variance + noise
        kept = noise / total
        covariance = self._covariance
        scale_gain = covariance.conjugate() / total
        self.scale += scale_gain * error
        self.scale_variance -= (scale_gain * covariance).real
        self._covariance = covariance * kept
        self._last_error = error * kept
        self.point = measured - self._last_error
        self.variance = self._last_variance = self.variance * kept

    def _learn_noise(self, error: complex) -> None:
        motion_variance = self.variance - self._last_variance
        if motion_variance > self.noise + VAGUE_MOTION:
            return
        # The change holds the noise of two measurements, on two axes.
        change = abs(error - self._last_error)
        unexplained = change * change / 2 - motion_variance
        sample = unexplained / 2 if unexplained > 0 else 0.0
        if self.samples < NOISE_MEMORY:
            self.samples += 1
            self.noise += (sample - self.noise) / self.samples
            # The first measurements were taken for better than they have proved to be.
            self.variance = max(self.variance, self.noise / self.samples)
        else:
            self.noise += (sample - self.noise) / NOISE_MEMORY

    def _watch_bias(self, error: complex, noise: float) -> None:
        """Where errors keep to one side, the reported steps are wrong: lean on the measurements."""
        deviation = math.sqrt(self.variance + noise)
        size = abs(error)
        if size > BIAS_CLIP * deviation:
            error *= BIAS_CLIP * deviation / size
        self.bias += BIAS_SHARE * (error - self.bias)
        bias = abs(self.bias)
        if bias > BIAS_ALARM * deviation:
            self.variance += bias * bias
            self.scale_variance = max(self.scale_variance, SLIP)
