"""Whether a vehicle does just what its timetable says, and so can be moved along it or left to wait."""

from __future__ import annotations

import math

from ...control.sensing.report import Report, State
from ...kinematics.timeline import Timeline
from ...model import Orders
from ..robot import Robot
from .warm_up import ON_TIME

IN_PLACE = 0.5
"""The share of `reach` that it may be from its timetable's place, on top of what its delay explains."""
_STILL = 1e-3
"""Metres or radians a second."""


def stands(robot: Robot) -> bool:
    return abs(robot.vehicle.speed) + abs(robot.vehicle.turn_rate) < _STILL


def follows(robot: Robot, report: Report, timeline: Timeline, now: float) -> bool:
    """Whether it is on its timeline, on time."""
    if report.state not in (State.JOINING, State.FOLLOWING) or report.delay > ON_TIME or now < timeline.start:
        return False
    vehicle = robot.vehicle
    turns_on_the_spot = abs(vehicle.speed) < _STILL < abs(vehicle.turn_rate)
    return not turns_on_the_spot and _is_at(robot, timeline.position(now))


def waits_until(robot: Robot, report: Report, timeline: Timeline, orders: Orders, now: float) -> float:
    """Until when it is right to stand where it does, in a dock or beside the track; else `now`."""
    if not stands(robot):
        return now
    if report.state is State.ENTERING:
        return max(timeline.enters_at, now)
    docking = timeline.docking_after(now)
    is_charging = report.state is State.DOCKED and robot.charging
    if not is_charging or docking is None or docking.dock != robot.dock:
        return now
    return docking.end if turns_off_at(timeline, orders, now) <= now else now


def turns_off_at(timeline: Timeline, orders: Orders, now: float) -> float:
    """When the route leaves the track for the dock that it is in, or else for its next, or for a bay."""
    docking = timeline.docking_after(now)
    if docking is None:
        return math.inf
    manoeuvres = {dock.id: dock.manoeuvre for dock in (*orders.scenario.docks, *orders.plan.docks)}
    if docking.dock not in manoeuvres:
        return timeline.join.arrival
    return docking.start - manoeuvres[docking.dock]


def _is_at(robot: Robot, position: float) -> bool:
    locator = robot.locator
    allowed = IN_PLACE * robot.vehicle.limits.reach
    astray = abs(locator.track.between(locator.position, position))
    return astray < allowed + ON_TIME * abs(robot.vehicle.speed) and locator.offset < allowed
