"""Where the whole fleet will be, and with what charge, if every vehicle keeps to its timetable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...kinematics.timeline import Timeline
from ...model.arrays import Floats
from ..energy import STANDING, at_a_sensor
from ..robot import Robot
from ..world import World

GRID = 0.5
"""Seconds between the times at which the fleet is looked at, at most."""


@dataclass(frozen=True)
class Prediction:
    """Each array has a row for each robot of the world, in its order, and a column for each time."""

    times: Floats
    positions: Floats
    """Along the track, counting the same laps as the judge."""
    speeds: Floats
    xs: Floats
    ys: Floats
    charges: Floats
    """Shares of capacity, which may run below 0. They are 1 where there is no battery."""

    @classmethod
    def ahead(cls, world: World, moving: Mapping[str, Timeline], start: float, end: float) -> Prediction:
        """The `moving` vehicles follow their timetables, and the others stay where they are."""
        times = np.linspace(start, end, int(np.ceil((end - start) / GRID)) + 1)
        rows = [_rows(world, name, moving.get(name), times) for name in world.robots]
        return cls(times, *(np.array(column) for column in zip(*rows, strict=True)))


def motion(robot: Robot, timeline: Timeline, now: float, times: Floats) -> tuple[Floats, Floats]:
    """The positions and speeds at `times` of a robot that is on its timetable `now`."""
    positions, speeds = timeline.states(times)
    locator = robot.locator
    return positions + locator.track.whole_laps(locator.position - timeline.position(now)), speeds


def _rows(world: World, name: str, timeline: Timeline | None, times: Floats) -> tuple[Floats, ...]:
    robot = world.robots[name]
    if timeline is None:
        positions = np.full(len(times), robot.locator.position)
        speeds = np.zeros(len(times))
        xs = np.full(len(times), robot.vehicle.x)
        ys = np.full(len(times), robot.vehicle.y)
    else:
        positions, speeds = motion(robot, timeline, float(times[0]), times)
        xs, ys = world.scenario.track.xy(positions).T
    return positions, speeds, xs, ys, _charges(world, name, times, positions, speeds)


def _charges(world: World, name: str, times: Floats, positions: Floats, speeds: Floats) -> Floats:
    robot = world.robots[name]
    pack = robot.pack
    if pack is None:
        return np.ones(len(times))
    if power := world.docks.power(name):
        return np.minimum(pack.share + power * (times - times[0]) / pack.battery.capacity, 1.0)
    if robot.is_out:
        return np.full(len(times), pack.share)
    limits = world.scenario.vehicles
    feeding = (abs(speeds) < STANDING * limits.max_speed) & at_a_sensor(world.scenario, positions)
    feeding &= robot.locator.offset <= limits.reach
    feeding &= times >= world.manoeuvre_ends(robot)
    step = float(times[1] - times[0])
    metres: Floats = abs(np.diff(positions))
    seconds_feeding: Floats = np.where(feeding[1:], step, 0.0)
    used = pack.use(step, metres, seconds_feeding)
    return pack.share - np.append(0.0, np.cumsum(used))
