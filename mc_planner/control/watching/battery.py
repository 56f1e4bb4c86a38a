"""What the sensors' battery readings show: periods that are too long, and batteries that have run down."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from ...model import Sensors
from .gauge import RESOLUTION, BatteryReading, Gauge

SHORTEN_BELOW = 0.95
"""A period is shortened when the battery lasts less than this share of it."""
LENGTHEN_ABOVE = 1.25
"""It grows when the battery lasts this many times as long. The band between keeps noise from replanning."""
CONFIRMATIONS = 3
"""So many readings in a row make a battery low, or sound again."""


class Batteries:
    """Follows each sensor's readings. One stray reading changes nothing.

    Attributes:
        periods: For each sensor that drains faster than stated, by id, the period that it needs.
        low: For each sensor that stays empty or under its reserve, by id, words that say so.
    """

    def __init__(self, stated: Sensors, shortened: Mapping[str, float] | None = None) -> None:
        """`shortened` is `periods` as it was before a restart."""
        self.periods = dict(shortened or {})
        self.low: dict[str, str] = {}
        self._gauges: dict[str, Gauge] = {}
        self._contrary: dict[str, int] = {}
        self._newest: dict[str, tuple[float, int]] = {}
        """For each sensor, the time of its newest reading, and how many older ones have come since."""
        self.restate(stated)

    def restate(self, stated: Sensors) -> None:
        """Take edited sensors. What is known of those that keep their ids is kept."""
        self._stated = stated
        self._indices: dict[str, int] = {}
        self.low = {sensor: text for sensor, text in self.low.items() if self._index(sensor) is not None}
        self.periods = {
            sensor: period
            for sensor, period in self.periods.items()
            if (index := self._index(sensor)) is not None and period < stated.periods[index]
        }

    def applied(self) -> Sensors:
        """The stated sensors, with the shortened periods in place of theirs."""
        if not self.periods:
            return self._stated
        periods = self._stated.periods.copy()
        for sensor, period in self.periods.items():
            periods[self._indices[sensor]] = period
        return replace(self._stated, periods=periods)

    def read(self, sensor: str, time: float, share: float) -> str:
        """Take the share of a sensor's charge that is left. Return a reason to replan, or nothing."""
        index = self._index(sensor)
        if index is None or not 0 <= share <= 1:
            return ""
        if not self._is_news(sensor, time):
            return ""
        reserves = self._stated.reserves
        reserve = 0.0 if reserves is None or math.isnan(reserves[index]) else float(reserves[index])
        reasons = [
            self._judge_level(sensor, share, reserve),
            self._judge_drain(
                sensor, BatteryReading(time, share), reserve, float(self._stated.periods[index])
            ),
        ]
        return "; ".join(filter(None, reasons))

    def _index(self, sensor: str) -> int | None:
        if not self._indices:  # Most sites send no readings, and some have a million sensors.
            self._indices = {name: index for index, name in enumerate(self._stated.ids)}
        return self._indices.get(sensor)

    def _is_news(self, sensor: str, time: float) -> bool:
        """A reading that is sent again, or overtaken, is none. Several of them show a clock set back."""
        newest, stale = self._newest.get(sensor, (-math.inf, 0))
        if time == newest:
            return False
        if time < newest and stale < CONFIRMATIONS:
            self._newest[sensor] = newest, stale + 1
            return False
        self._newest[sensor] = time, 0
        return True

    def _judge_level(self, sensor: str, share: float, reserve: float) -> str:
        empty = share < RESOLUTION
        seems_low = empty or share < reserve
        if seems_low == (sensor in self.low):
            self._contrary.pop(sensor, None)
            return ""
        self._contrary[sensor] = self._contrary.get(sensor, 0) + 1
        if self._contrary[sensor] < CONFIRMATIONS:
            return ""
        del self._contrary[sensor]
        if not seems_low:
            del self.low[sensor]
            return ""
        state = "empty" if empty else f"under its reserve of {reserve:.0%}"
        self.low[sensor] = f"its battery is {state}"
        return f"{sensor}: {self.low[sensor]}"

    def _judge_drain(self, sensor: str, reading: BatteryReading, reserve: float, stated: float) -> str:
        usable = 1 - reserve
        believed_life = self.periods.get(sensor, math.inf) / usable
        gauge = self._gauges.get(sensor)
        if gauge is None:
            gauge = self._gauges[sensor] = Gauge()
        life = gauge.update(reading, believed_life)
        if life is None:
            return ""

        needed = life * usable
        in_force = self.periods.get(sensor, stated)
        if needed < SHORTEN_BELOW * in_force:
            self.periods[sensor] = needed
            return f"{sensor} drains faster than stated: its period is now {needed:.0f} s"
        if sensor in self.periods and needed >= stated:
            del self.periods[sensor]
            return f"{sensor} drains as stated again: its period is {stated:.0f} s"
        if sensor in self.periods and needed > LENGTHEN_ABOVE * in_force:
            self.periods[sensor] = needed
            return f"{sensor} drains more slowly again: its period is now {needed:.0f} s"
        return ""
