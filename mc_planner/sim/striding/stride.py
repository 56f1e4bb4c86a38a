"""Carries out a stride: moves the robots, and gives the judge and the monitor the poses that matter."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping

import numpy as np

from ...control.sensing.pose import Pose
from ...kinematics.path import Path
from ...kinematics.timeline import Timeline
from ...model import Scenario
from ...model.arrays import Floats
from ..energy import near_any
from ..judging.score import Score
from ..robot import Robot
from ..world import World
from .rails import GRID, Rails, motion

_INSTANT = 1e-3
"""Seconds. Where the speed jumps at a knot, there is a pose this long before it too."""
_JUMP = 0.01
"""The share of the top speed that makes a jump."""
_LONGEST_UNSEEN = 60.0
"""Seconds between two poses of a vehicle, at most."""
_POSES_A_LAP = 8
"""On a short track there are more poses, so that no lap is miscounted."""


class Stride:
    def __init__(self, world: World, score: Score, tell_monitor: Callable[[str, Pose], None]) -> None:
        self._world = world
        self._score = score
        self._tell_monitor = tell_monitor
        scenario = world.scenario
        self._path = Path(scenario)
        self._passed_places = np.sort(scenario.sensors.positions[scenario.charge_times == 0])

    def take(
        self, moving: Mapping[str, Timeline], not_charging: Collection[str], start: float, end: float
    ) -> Rails:
        """Move the world from `start` to `end`. The `moving` vehicles keep to their timetables."""
        world = self._world
        rails = Rails.ahead(world, moving, start, end)
        sightings = []
        facings = {}
        for row, (name, robot) in enumerate(world.robots.items()):
            if robot.pack is not None:
                robot.set_charge(float(rails.charges[row, -1]))
            if name in moving:
                facings[name] = self._facing(robot)
                times = self._times_that_matter(moving[name], rails, row)
                positions, speeds = motion(robot, moving[name], start, times)
                robot.vehicle.distance += float(abs(np.diff(positions)).sum())
                states = zip(times.tolist(), positions.tolist(), speeds.tolist(), strict=True)
                sightings += [(time, name, position, speed) for time, position, speed in states]
            elif not (robot.is_out or robot.dock):
                times = rails.times[:: int(_LONGEST_UNSEEN / GRID)]
                sightings += [(time, name, robot.locator.position, 0.0) for time in times.tolist()]
        world.skip_metering()

        for time, name, position, speed in sorted(sightings):
            robot = world.robots[name]
            if name in moving:
                self._put(robot, position, speed, facings[name])
            if name in moving or name not in not_charging:
                self._score.log.record(name, time, position, robot.locator.offset, speed)
            if start < time < end:
                self._tell_monitor(name, robot.vehicle.sensed_pose(time))
        for name in moving:
            world.robots[name].keep_going(end)
        self._score.sweep(rails.times, rails.positions, rails.xs + 1j * rails.ys)
        return rails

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

    def _times_that_matter(self, timeline: Timeline, rails: Rails, row: int) -> Floats:
        """Both ends, each knot, each turn, the passing of each sensor that needs no stop, and a few more."""
        scenario = self._world.scenario
        limits = scenario.vehicles
        times = rails.times
        speeds = rails.speeds[row]
        within = limits.charge_radius + limits.reach + GRID * limits.max_speed
        chosen = near_any(scenario, self._passed_places, rails.positions[row], within) & (speeds != 0)
        chosen[1:] |= speeds[1:] * speeds[:-1] < 0
        unseen = min(_LONGEST_UNSEEN, scenario.track.length / _POSES_A_LAP / limits.max_speed)
        chosen[:: max(int(unseen / GRID), 1)] = True
        chosen[-1] = True
        knots = _knot_times(scenario, timeline, float(times[0]), float(times[-1]))
        return np.union1d(times[chosen], knots)


def _knot_times(scenario: Scenario, timeline: Timeline, start: float, end: float) -> Floats:
    """The clock times just after each knot and, where the speed jumps there, just before it too."""
    route = timeline.route
    first_cycle = math.floor((start - timeline.zero) / route.period)
    last_cycle = math.floor((end - timeline.zero) / route.period)
    cycles = np.arange(first_cycle, last_cycle + 1) * route.period
    knots = np.add.outer(cycles, route.times[:-1]).ravel()
    knots = knots[(knots > start - timeline.zero + _INSTANT) & (knots < end - timeline.zero - _INSTANT)]
    before = knots - _INSTANT
    after = knots + _INSTANT
    jumps = abs(route.state(after)[1] - route.state(before)[1]) > _JUMP * scenario.vehicles.max_speed
    return timeline.zero + np.concatenate([before[jumps], after])
