"""A record over time that takes no more memory however long the run."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats

_MOST_ROWS = 4000
"""Past so many, about every other row is dropped."""
_THINNING = 1.9
"""Just under 2, so that every other row is far enough from the last despite rounding."""
_FINEST = 0.19
"""Seconds between the rows that are kept, at first."""


class Trace:
    def __init__(self) -> None:
        self.times: list[float] = []
        self.rows: list[list[float]] = []
        self.next_time = -math.inf
        """A row from before this time is not wanted."""
        self._interval = _FINEST

    def add(self, time: float, row: list[float]) -> None:
        self.times.append(time)
        self.rows.append(row)
        self.next_time = time + self._interval
        if len(self.times) > _MOST_ROWS:
            self._thin()

    def add_some(self, times: Floats, columns: Floats) -> None:
        """Take those that are wanted of many rows, given as one column of `columns` for each time."""
        while (index := int(np.searchsorted(times, self.next_time))) < len(times):
            self.add(float(times[index]), columns[:, index].tolist())

    def _thin(self) -> None:
        kept = list(zip(self.times, self.rows, strict=True))
        self._interval = _THINNING * (self.times[-1] - self.times[0]) / _MOST_ROWS
        self.times = []
        self.rows = []
        self.next_time = -math.inf
        for time, row in kept:
            if time >= self.next_time:
                self.add(time, row)
