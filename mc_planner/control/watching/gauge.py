"""One sensor's battery, from readings of which any may be wrong."""

from __future__ import annotations

import statistics
from collections import deque
from itertools import combinations, pairwise
from typing import NamedTuple

# All of these are shares of a full battery.
RESOLUTION = 0.01
"""Gauges move in steps of a percent."""
FALL = 0.1
"""So much must drain before its rate is believed."""
WOBBLE = 0.03
"""A reading may be this far out, on top of the gauge's noise, and mean nothing."""
MOST_GAUGE_NOISE = 0.03
"""A gauge that seems noisier than this is only being charged often."""

NOISES_IN_WOBBLE = 4.0
NOISES_IN_FALL = 15.0
"""A noisy gauge must fall by so many times its noise, for its rate to be right to about a tenth."""
NOISE_READINGS = 15
"""The noise is the median over this many readings."""
CLIFF = 0.6
"""A fall of which one step makes up more than this share is a gauge that slipped, and no drain."""
FEWEST_READINGS = 3
"""Fewer cannot tell a drain from a step."""
OVERDUE_FALLS = 2
"""A battery that should have fallen so many times as far as is needed, and has not, drains more slowly."""
MOST_READINGS = 64
"""A discharge keeps at most this many readings, evenly thinned."""


class BatteryReading(NamedTuple):
    time: float
    share: float


class Gauge:
    """Times each fall of a tenth. A reading counts only once the next has shown that it was no stray."""

    def __init__(self) -> None:
        self._accepted: BatteryReading | None = None
        self._waiting: BatteryReading | None = None
        self._discharge: list[BatteryReading] = []
        self._least_interval = 0.0
        self._lowest = 1.0
        self._scatter: deque[float] = deque(maxlen=NOISE_READINGS)

    def update(self, reading: BatteryReading, believed_life: float) -> float | None:
        """Return the seconds from full to empty, when there is a new measure of them.

        `believed_life` is the measure in force. A battery that has long failed to fall at that rate gives a
        new one too.
        """
        before = self._accepted
        middle = self._waiting
        if middle is not None and reading.time <= middle.time:
            if reading.time < middle.time:  # Time has begun again.
                self._accepted = None
                self._discharge = []
                self._waiting = reading
            return None
        self._waiting = reading
        if middle is None:
            return None
        if before is not None:
            self._scatter.append(abs(middle.share - (before.share + reading.share) / 2))
            if self._is_stray(before, middle, reading):
                return None
        self._accepted = middle
        self._add(middle)
        return self._measure(believed_life)

    @property
    def _noise(self) -> float:
        return min(statistics.median_low(self._scatter), MOST_GAUGE_NOISE) if self._scatter else 0.0

    @property
    def _wobble(self) -> float:
        return WOBBLE + NOISES_IN_WOBBLE * self._noise

    def _is_stray(self, before: BatteryReading, middle: BatteryReading, after: BatteryReading) -> bool:
        """Whether its neighbours belong to one discharge, and it lies well outside them."""
        wobble = self._wobble
        one_discharge = after.share <= before.share + wobble
        return one_discharge and not after.share - wobble <= middle.share <= before.share + wobble

    def _add(self, reading: BatteryReading) -> None:
        recharged = reading.share > self._lowest + self._wobble
        # At either end of its range a gauge stands still, whatever the drain.
        pinned = not RESOLUTION < reading.share < 1 - RESOLUTION / 2
        if not self._discharge or recharged or (pinned and reading.share == self._discharge[-1].share):
            self._begin(reading)
            return
        self._lowest = min(self._lowest, reading.share)
        if reading.time - self._discharge[-1].time >= self._least_interval:
            self._discharge.append(reading)
        if len(self._discharge) > MOST_READINGS:
            self._discharge = self._discharge[::2]
            self._least_interval = (reading.time - self._discharge[0].time) / MOST_READINGS

    def _begin(self, reading: BatteryReading) -> None:
        self._discharge = [reading]
        self._least_interval = 0.0
        self._lowest = reading.share

    def _measure(self, believed_life: float) -> float | None:
        readings = self._discharge
        if len(readings) < FEWEST_READINGS:
            return None
        first = readings[0]
        last = readings[-1]
        duration = last.time - first.time
        fall = first.share - last.share
        needed = max(FALL, NOISES_IN_FALL * self._noise)
        overdue = duration / believed_life > OVERDUE_FALLS * needed
        if fall < needed and not overdue:
            return None

        self._begin(last)
        steepest = max(earlier.share - later.share for earlier, later in pairwise(readings))
        if fall >= needed and steepest > CLIFF * fall:
            return None
        # The Theil-Sen slope: the median over all pairs, which a few bad readings do not move.
        slopes = [(a.share - b.share) / (b.time - a.time) for a, b in combinations(readings, 2)]
        rate = statistics.median(slopes)
        return 1 / max(rate, RESOLUTION / duration)
