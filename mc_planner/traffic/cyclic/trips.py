"""Trips from dock to dock, and how those that share a single lane are nested."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints


class Trip(NamedTuple):
    """From one dock to the next."""

    home: int
    start: float
    stations: Ints
    """The last is a dock."""
    arrivals: Floats
    """In seconds since the start."""
    stands: Floats
    turn: int
    """The call at which it last turns back."""

    @property
    def duration(self) -> float:
        return float(self.arrivals[-1])

    @property
    def end(self) -> float:
        return self.start + self.duration

    @property
    def last_halt(self) -> int:
        """The station from which it comes to its last dock."""
        return int(self.stations[-2]) if len(self.stations) > 1 else self.home

    def timed(self, delay: float, duration: float, pace: float) -> Trip:
        """It waits where it turns, so as to last at least `duration`. Then all goes `pace` times as fast."""
        wait = max(duration - self.duration, 0.0)
        calls = np.arange(len(self.stations))
        arrivals = self.arrivals + wait * (calls > self.turn)
        stands = self.stands + wait * (calls == self.turn)
        return self._replace(start=self.start + delay, arrivals=arrivals / pace, stands=stands / pace)

    def followed_by(self, other: Trip) -> Trip:
        """One trip that makes the visits of both, and does not dock between them."""
        free_from = self.arrivals[-2] + self.stands[-2]
        delay = max(other.start - self.start, free_from)
        return self._replace(
            stations=np.append(self.stations[:-1], other.stations),
            arrivals=np.append(self.arrivals[:-1], other.arrivals + delay),
            stands=np.append(self.stands[:-1], other.stands),
            turn=len(self.stations) - 1 + other.turn,
        )


@dataclass(frozen=True, eq=False)
class Series:
    """Trips over the same track, which set off at multiples of one interval."""

    interval: float
    outwards: list[Trip]
    inwards: list[Trip]
    """Where those end in another dock: the trips back, if any."""
    one_way: bool
    """Whether each may set off before the last is in."""
    last_pass: float
    """How long after a trip's start its last pass begins. No pace changes that, since the stops set it."""

    def wait(self, pace: float) -> float:
        return max(pace - 1, 0.0) * self.last_pass

    def longest(self, pace: float) -> float:
        """The longest trip, in seconds that go by `pace` times as fast."""
        return max(trip.duration for trip in self.outwards) + self.wait(pace)

    @property
    def longest_back(self) -> float:
        return max((trip.duration for trip in self.inwards), default=0.0)


Lane = Sequence[Series]
"""Those that leave a dock in one direction, the innermost first. Each is nested in the next."""


def nested(longest: Sequence[float], intervals: Sequence[float], gate: float) -> list[float]:
    """How long the trips of each series in a lane are out, if they take `gate` to get by each other.

    An outer trip leaves just before the inner ones, and returns while all of those are in.
    """
    durations: list[float] = []
    for depth, duration in enumerate(longest):
        for inner in reversed(range(depth)):
            is_in = durations[inner] + (depth - inner + 1) * gate
            begun = duration // intervals[inner] if intervals[inner] < intervals[depth] else 0
            duration = max(duration, is_in + begun * intervals[inner])
        durations.append(duration)
    return durations
