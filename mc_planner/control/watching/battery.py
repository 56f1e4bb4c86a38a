"""Learns how fast a sensor's battery really drains."""

from __future__ import annotations

_DROP = 0.1
"""The share of a battery that must drain before its rate is believed; gauges move in steps of a percent."""


class DrainWatch:
    """Times each fall of a tenth in a battery's charge."""

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None
        self._lowest = 1.0

    def update(self, time: float, charge: float) -> float | None:
        """Take a reading from 0 to 1. Return the seconds from full to empty, when there is a new measure."""
        if not 0 <= charge <= 1:
            return None
        start = self._start
        if start is None or time <= start[0] or charge >= start[1] or charge > self._lowest + 0.02:
            self._start, self._lowest = (time, charge), charge
            return None
        self._lowest = min(self._lowest, charge)
        if start[1] - charge < _DROP:
            return None
        self._start = time, charge
        return (time - start[0]) / (start[1] - charge)
