"""Carries out a skip: moves the robots, and gives the judge and the monitor the poses that matter."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from ...control.driving.follower import SUSPENDED
from ...control.sensing.pose import Pose
from ...kinematics.path import RoundedPath
from ...kinematics.timeline import Timeline
from ...model import Scenario
from ...model.arrays import Floats
from ..energy import near_any
from ..judging.score import Score
from ..robot import Robot
from ..world import World
from .prediction import GRID, Prediction, motion

_INSTANT = 1e-3
"""Seconds. Where the speed jumps at a knot, there is a pose this long before it too."""
_JUMP = 0.01
"""The share of the top speed that makes a jump."""
_LONGEST_UNSEEN = 60.0
"""Seconds between two poses of a vehicle, at most."""
_POSES_A_LAP = 8
"""On a short track there are more poses, so that no lap is miscounted."""


class _Sighting(NamedTuple):
    time: float
    name: str
    position: float
    speed: float = 0.0
    facing: float = 0.0
    """1 or -1 for a vehicle that is moved, and 0 for one that stays as it stands."""
    is_for_the_cores: bool = False


class Skip:
    def __init__(self, world: World, score: Score, tell_monitor: Callable[[str, Pose], None]) -> None:
        self._world = world
        self._score = score
        self._tell_monitor = tell_monitor
        scenario = world.scenario
        self._path = RoundedPath(scenario)
        self.missed: list[tuple[str, Pose | None, float | None]] = []
        """What the cores must hear of the last skip: where each vehicle began its stop, and ended."""
        self._passed_places = np.sort(scenario.sensors.positions[scenario.charge_times == 0])

    def take(
        self, moving: Mapping[str, Timeline], not_charging: Collection[str], start: float, end: float
    ) -> Prediction:
        """Move the world from `start` to `end`. The `moving` vehicles keep to their timetables."""
        world = self._world
        prediction = Prediction.ahead(world, moving, start, end)
        sightings = []
        for row, (name, robot) in enumerate(world.robots.items()):
            if robot.pack is not None:
                robot.set_charge(float(prediction.charges[row, -1]))
            if name in moving:
                sightings += self._drive(name, moving[name], prediction, row)
            elif not (robot.is_out or robot.dock):
                times = prediction.times[:: int(_LONGEST_UNSEEN / GRID)].tolist()
                sightings += [_Sighting(time, name, robot.locator.position) for time in times]
        world.skip_metering()

        self.missed = [(name, None, None) for name in world.robots if name not in moving]
        for sighting in sorted(sightings):
            self._show(sighting, charges=sighting.name in moving or sighting.name not in not_charging)
            if start < sighting.time < end:
                self._tell_monitor(
                    sighting.name, world.robots[sighting.name].vehicle.sensed_pose(sighting.time)
                )
        for name in moving:
            world.robots[name].keep_going(end)
        self._score.sweep(prediction.times, prediction.positions, prediction.xs + 1j * prediction.ys)
        return prediction

    def _drive(self, name: str, timeline: Timeline, prediction: Prediction, row: int) -> list[_Sighting]:
        robot = self._world.robots[name]
        start, end = prediction.times[[0, -1]].tolist()
        times = self._times_that_matter(timeline, prediction, row)
        positions, speeds = motion(robot, timeline, start, times)
        robot.vehicle.distance += float(abs(np.diff(positions)).sum())
        for_the_cores = {end}
        stop = timeline.checkpoint_after(end)
        if stop is not None and start < stop.time - stop.stay < end - SUSPENDED:
            for_the_cores.add(float(times[np.searchsorted(times, stop.time - stop.stay)]))
        facing = self._facing(robot)
        states = zip(times.tolist(), positions.tolist(), speeds.tolist(), strict=True)
        return [
            _Sighting(time, name, place, speed, facing, time in for_the_cores)
            for time, place, speed in states
        ]

    def _show(self, sighting: _Sighting, *, charges: bool) -> None:
        time, name, position, speed, facing, is_for_the_cores = sighting
        robot = self._world.robots[name]
        if facing:
            self._put(robot, position, speed, facing)
        if charges:
            self._score.log.record(name, time, position, robot.locator.offset, speed)
        if is_for_the_cores:
            self.missed.append((name, robot.vehicle.sensed_pose(time), position))

    def _facing(self, robot: Robot) -> float:
        heading = self._path.at(robot.locator.position)[2]
        return math.copysign(1.0, math.cos(robot.vehicle.yaw - heading))

    def _put(self, robot: Robot, position: float, speed: float, facing: float) -> None:
        vehicle = robot.vehicle
        vehicle.x, vehicle.y, heading, ground, bend = self._path.at(position)
        vehicle.yaw = math.remainder(heading if facing > 0 else heading + math.pi, math.tau)
        vehicle.speed = speed * ground * facing
        vehicle.turn_rate = speed * bend
        robot.locator.move_to(position, vehicle.x, vehicle.y)

    def _times_that_matter(self, timeline: Timeline, prediction: Prediction, row: int) -> Floats:
        """Both ends, each knot, each turn, the passing of each sensor that needs no stop, and a few more."""
        scenario = self._world.scenario
        limits = scenario.vehicles
        times = prediction.times
        speeds = prediction.speeds[row]
        within = limits.charge_radius + limits.reach + GRID * limits.max_speed
        chosen = near_any(scenario, self._passed_places, prediction.positions[row], within) & (speeds != 0)
        chosen[1:] |= speeds[1:] * speeds[:-1] < 0
        unseen = min(_LONGEST_UNSEEN, scenario.track.length / _POSES_A_LAP / limits.max_speed)
        chosen[:: max(int(unseen / GRID), 1)] = True
        chosen[-1] = True
        knots = _knot_times(scenario, timeline, float(times[0]), float(times[-1]))
        return np.union1d(times[chosen], knots)


def _knot_times(scenario: Scenario, timeline: Timeline, start: float, end: float) -> Floats:
    """The clock times just after each knot and, where the speed jumps there, just before it too."""
    knots = timeline.knot_times(start + _INSTANT, end - _INSTANT)
    before = knots - _INSTANT
    after = knots + _INSTANT
    jumps = abs(timeline.states(after)[1] - timeline.states(before)[1]) > _JUMP * scenario.vehicles.max_speed
    return np.concatenate([before[jumps], after])
