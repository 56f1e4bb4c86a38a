"""What the followers have been seen to drive well. Nothing harder is skipped over."""

from __future__ import annotations

import numpy as np

from ...control.sensing.report import Report, State
from ...kinematics.timeline import Timeline
from ...model import Track
from ...model.arrays import Floats
from ..robot import Robot

ON_TIME = 0.1
"""Seconds that a steady vehicle may be late."""
RAMPS = 4
"""So many changes of speed must have been driven on time before one is skipped."""
BEND_RADIUS = 1.0
"""Metres to either side of a corner within which its neighbours add to its sharpness."""
_TROUBLING_DELAY = 1.0
"""Seconds. It is half the least slack of a sensor that may be skipped."""
_ALIKE = 1.1
_SLIGHT = 0.1
"""A bend is no harder than another if it is at most so many times as sharp, plus so many radians."""
_STEADY = 1e-3
"""Metres a second by which a speed changes between two looks when it does not change."""


class WarmUp:
    """A change of speed or a bend counts once a vehicle has driven it in full, and is steady afterwards."""

    def __init__(self, track: Track) -> None:
        self._track = track
        self._corners, self._sharpness = _bends(track)
        self._ramps = 0
        self._sharpest = 0.0
        self._speeds: dict[str, tuple[float, bool]] = {}
        """Each timetable's speed at the last look, and whether it was changing."""
        self._steady_at: dict[str, float] = {}
        """Where each vehicle was last steady."""
        self._delays: dict[str, float] = {}

    @property
    def ramps_are_proven(self) -> bool:
        return self._ramps >= RAMPS

    @property
    def unproven_bends(self) -> Floats:
        """Their sorted positions."""
        corners: Floats = self._corners[self._sharpness > _ALIKE * self._sharpest + _SLIGHT]
        return corners

    def skip(self) -> None:
        """What the vehicles drive until the next look proves nothing, and disproves nothing."""
        self._delays.clear()
        self._speeds.clear()
        self._steady_at.clear()

    def watch(self, name: str, robot: Robot, report: Report) -> None:
        """A vehicle that falls behind or strays through its own driving undoes what was proven."""
        if report.state not in (State.JOINING, State.FOLLOWING) or report.held_by or robot.is_out:
            self._speeds.pop(name, None)
            self._steady_at.pop(name, None)
            self._delays.pop(name, None)
            return
        falls_behind = report.delay > self._delays.get(name, report.delay)
        self._delays[name] = report.delay
        if falls_behind and report.delay > ON_TIME:
            self._ramps = 0
            self._speeds.pop(name, None)
        strays = robot.locator.offset > robot.vehicle.limits.reach
        if strays or (falls_behind and report.delay > _TROUBLING_DELAY):
            self._sharpest = 0.0
            self._steady_at.pop(name, None)

    def credit(self, name: str, robot: Robot, timeline: Timeline, now: float) -> None:
        """A vehicle is steady on its route."""
        speed = timeline.speed(now)
        before, was_changing = self._speeds.get(name, (speed, False))
        changing = abs(speed - before) > _STEADY
        if was_changing and not changing:
            self._ramps += 1
        self._speeds[name] = speed, changing

        position = robot.locator.position
        last = self._steady_at.get(name, position)
        self._steady_at[name] = position
        passed = self._track.distance(self._corners, (last + position) / 2) < abs(position - last) / 2
        self._sharpest = float(self._sharpness[passed].max(initial=self._sharpest))


def _bends(track: Track) -> tuple[Floats, Floats]:
    """The position of each corner, and the radians that the track turns by near it."""
    corners = track.stations[:-1]
    turns = abs(np.angle(np.exp(1j * (track.headings - np.roll(track.headings, 1)))))
    if not track.ring:
        turns[0] = 0.0
    shifts = track.lap_shifts()
    all_corners = np.add.outer(shifts, corners).ravel()
    turned = np.append(0.0, np.cumsum(np.tile(turns, len(shifts))))
    first = np.searchsorted(all_corners, corners - BEND_RADIUS)
    last = np.searchsorted(all_corners, corners + BEND_RADIUS, side="right")
    return corners, turned[last] - turned[first]
