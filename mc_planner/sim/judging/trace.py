"""A record over time that takes no more memory however long the run."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats

_MOST_ROWS = 4000
"""Past so many, every other row is dropped."""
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
        if len(self.times) > _MOST_ROWS:
            self.times = self.times[::2]
            self.rows = self.rows[::2]
            self._interval *= 2
        self.next_time = self.times[-1] + self._interval

    def add_some(self, times: Floats, columns: Floats) -> None:
        """Take those that are wanted of many rows, given as one column of `columns` for each time."""
        while (index := int(np.searchsorted(times, self.next_time))) < len(times):
            self.add(float(times[index]), columns[:, index].tolist())
