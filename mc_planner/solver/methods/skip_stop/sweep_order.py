"""The sensors in the order in which a search meets them, and the time to drive between any two."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, Ints
from ...problem import Problem

_COMPARED = 32
"""Sweep orders are compared sensor by sensor. So many sensors tell apart all but the most regular sites."""
_COMPARED_DECIMALS = 6
"""Figures that agree to this many decimals are the same when two sweep orders are compared."""


class SweepOrder:
    """One way through a problem's sensors: from `first`, along the track (1) or against it (-1).

    Sensors are numbered from 0 in that order. On a ring the numbers run on through a second lap, for
    `places`, `clock` and `drives`.
    """

    def __init__(self, problem: Problem, first: int = 0, direction: int = 1) -> None:
        self.problem = problem
        self.direction = direction
        order = (first + direction * np.arange(len(problem))) % len(problem)
        self.order: Ints = order
        """Each sensor's index in the problem."""
        self.gaps: Floats = problem.gaps[order]
        self.stays: Floats = problem.charge_times[order]
        self.cycles: Floats = self.gaps + self.stays
        """The longest time from the start of one stop to the start of the next."""
        self.turning_time = problem.vehicles.turning_time

        self.positions = self._unrolled(problem.positions[order])
        self.places = problem.motion.places(self.positions)
        _, clock, self._launched, self._leaves, self._braking, self._arrives = np.array(self.places).T.copy()
        self.clock: Floats = abs(clock - clock[0])
        """When a vehicle that never stops passes each sensor."""
        self.ramps = self._ramp_times()
        """About how long it costs to brake for each sensor and to start again."""
        self.costs: Floats = self.stays + self.ramps
        """About how long each stop delays a vehicle."""
        hops = np.append(abs(np.diff(self.positions)), np.inf)
        self.room_after: np.ndarray = hops[: len(self)] >= problem.spacing
        """Whether one vehicle can stand at each sensor while another stands at the next."""

    def __len__(self) -> int:
        return len(self.gaps)

    @property
    def lap_time(self) -> float:
        """How long a lap of the ring takes with no stop."""
        return float(self.clock[len(self)])

    def drives(self, starts: Ints | int, ends: Ints) -> Floats:
        """`Motion.time` for many pairs of sensors at once, whichever way round they lie."""
        launched = np.minimum(self._launched[starts], self._launched[ends])
        braking = np.maximum(self._braking[starts], self._braking[ends])
        forwards = self._arrives[ends] - self._leaves[starts]
        backwards = self._arrives[starts] - self._leaves[ends]
        distances = abs(self.positions[ends] - self.positions[starts])
        ramps_only = np.sqrt(distances * (4 / self.problem.motion.accel))
        return np.where(launched <= braking, np.maximum(forwards, backwards), ramps_only)

    def _unrolled(self, positions: Floats) -> Floats:
        """On a ring, two laps of positions that only rise or only fall, in the range that `Motion` knows."""
        track = self.problem.track
        along = track.ahead(self.direction * positions[0], self.direction * positions)
        lap = track.same_place_near(positions, positions[0] + self.direction * along)
        shifts = self.direction * np.array(track.lap_shifts(before=1, after=0))
        return np.add.outer(shifts, lap).ravel()

    def _ramp_times(self) -> Floats:
        """What a hop to a neighbour takes beyond passing both at speed: the mean of the two hops."""
        sensors = np.arange(len(self))
        lost = self.drives(sensors[:-1], sensors[1:]) - np.diff(self.clock[sensors])
        if not len(lost):
            return np.zeros(1)
        return np.maximum(np.append(lost[0], lost) + np.append(lost, lost[-1]), 0.0) / 2


def starts(problem: Problem) -> list[tuple[int, int]]:
    """Each sweep's first sensor and direction, in an order that mirroring or rotating the site keeps.

    A line has one sweep order from each end. A ring has two from each sensor. Those that leave `spacing`
    behind their first sensor come first, and among them those from urgent sensors.
    """
    count = len(problem)
    firsts = np.tile(np.arange(count), 2) if problem.ring else np.array([0, count - 1])
    directions = np.repeat([1, -1], len(firsts) // 2)
    onward = np.round(problem.track.gaps(problem.positions), _COMPARED_DECIMALS)
    crowded = onward[firsts - (directions > 0)] < problem.spacing

    steps = np.arange(min(count, _COMPARED))[:, None]
    met = (firsts + directions * steps) % count
    hops = onward[met - (directions < 0)]
    keys = np.vstack([crowded, problem.gaps[met], hops, problem.charge_times[met]])
    order = np.lexsort(keys[::-1])
    return list(zip(firsts[order].tolist(), directions[order].tolist(), strict=True))
