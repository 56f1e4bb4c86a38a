"""A small Kalman filter for a heading. It learns its noise as the filter for a point does."""

from __future__ import annotations

import math

from .filters import EXACT, GATE, NOISE_MEMORY, UNKNOWN_NOISE, VAGUE_MOTION

FIRST_TURN_SCALE_VARIANCE = 0.2**2
"""The variance of the scale of reported turns. A skid-steered base may misjudge them by a third."""
SCALE_DRIFT_PER_RADIAN = 0.01**2


class HeadingFilter:
    """A heading, in radians, that turns as reported, and the scale by which those turns are wrong."""

    def __init__(self, yaw: float) -> None:
        self.yaw = yaw
        self.variance = 0.0
        self.scale = 1.0
        self._scale_variance = FIRST_TURN_SCALE_VARIANCE
        self._covariance = 0.0
        self._noise = 0.0
        self._samples = 0
        self._last_error = 0.0
        self._last_variance = 0.0

    def advance(self, turn: float, variance: float) -> None:
        """Turn as reported, which adds this variance."""
        self.variance += variance
        if turn:
            self.yaw += self.scale * turn
            spread = turn * self._scale_variance
            self.variance += turn * (2 * self._covariance + spread)
            self._covariance += spread
            self._scale_variance += SCALE_DRIFT_PER_RADIAN * abs(turn)

    def allow_for_gap(self) -> None:
        """After a long step, in which it may have turned unseen: learn nothing of the scale from it."""
        self._covariance = 0.0

    def gate(self) -> float:
        """How far from the heading noise may put a measurement."""
        noise = max(self._noise, UNKNOWN_NOISE / (self._samples + 1))
        return GATE * math.sqrt(noise)

    def correct(self, error: float) -> None:
        """Take a measurement that lies `error` radians from the heading."""
        self._learn_noise(error)
        noise = self._noise + EXACT
        is_surprise = error * error > GATE * GATE * (self.variance + noise)
        if is_surprise:
            self.variance += error * error

        total = self.variance + noise
        kept = noise / total
        covariance = self._covariance
        self.scale += covariance * error / total
        self._scale_variance -= covariance * covariance / total
        self._covariance = covariance * kept
        self._last_error = error * kept
        self.yaw = math.remainder(self.yaw + error - self._last_error, math.tau)
        self.variance = self._last_variance = self.variance * kept

    def _learn_noise(self, error: float) -> None:
        motion_variance = self.variance - self._last_variance
        if motion_variance >= self._noise + VAGUE_MOTION:
            return
        # The change holds the noise of two measurements.
        change = error - self._last_error
        unexplained = change * change - motion_variance
        sample = unexplained / 2 if unexplained > 0 else 0.0
        if self._samples < NOISE_MEMORY:
            self._samples += 1
            self._noise += (sample - self._noise) / self._samples
            self.variance = max(self.variance, self._noise / self._samples)
        else:
            self._noise += (sample - self._noise) / NOISE_MEMORY
