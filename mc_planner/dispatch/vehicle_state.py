"""How a vehicle stands when a replan looks at it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..control.driving.entering import entry
from ..control.driving.stopping import standing_room
from ..control.sensing.fleet import Fleet
from ..model import Orders

DELIVERY = 0.3
"""Seconds from a look at the fleet until vehicles act on the orders made from it."""
_BESIDE = 2.0
"""A vehicle this many times `reach` from the track has yet to drive onto it."""
_ENTERING_TURN_RATE = 2.0
"""The most radians a second at which a vehicle turns to drive onto the track."""
_ENTERING_PACE = 0.5
"""The share of its top speed that it averages on the way there."""
_ENTERING_SETTLES = 1.0
"""Seconds that it then takes to line up."""


@dataclass(frozen=True, kw_only=True)
class VehicleState:
    """A vehicle that can drive."""

    name: str
    position: float
    rest: float
    """Where it can come to rest on the track."""
    top_speed: float
    ready: float = DELIVERY
    """The seconds until it can set off from `rest`."""
    entering: float | None = None
    """For a vehicle that is clear of the track: how many of those seconds it takes to drive onto it."""
    velocity: float = 0.0
    facing: float = 1.0
    """1 if it points forwards along the track, and -1 if backwards."""
    beside: bool = False
    """It has yet to drive onto the track."""
    busy: bool = False
    """It has a route that it can get onto, or must get one because it stands in the others' way."""
    dock: str = ""
    """The dock in which it holds a slot."""
    charge: float = math.inf
    """The joules in its own battery."""
    homing: bool = False
    """It is on its way to a dock, because it has run low."""


def state_of(name: str, fleet: Fleet, draft: Orders) -> VehicleState:
    """`draft` holds the blocks and speeds to plan with, and the joins still in force."""
    vehicle = _in_a_dock(name, fleet, draft) or _in_the_open(name, fleet, draft)
    battery = draft.scenario.vehicles.battery
    if battery is None:
        return vehicle
    report = fleet.reports.get(name)
    share = charge_share(name, fleet)
    return replace(
        vehicle,
        charge=battery.capacity * (1.0 if share is None else share),
        homing=bool(report and report.homing),
    )


def charge_share(name: str, fleet: Fleet) -> float | None:
    """How full a vehicle's own battery is; None if it has never said."""
    if name in fleet.charges:
        _, share, _ = fleet.charges[name]
        return share
    report = fleet.reports.get(name)
    return report.charge if report is not None and report.charge >= 0 else None


def _in_a_dock(name: str, fleet: Fleet, draft: Orders) -> VehicleState | None:
    report = fleet.reports.get(name)
    for dock in draft.scenario.docks:
        if report is not None and report.dock == dock.id:
            return VehicleState(
                name=name,
                position=dock.position,
                rest=dock.position,
                top_speed=draft.speeds.get(name, draft.scenario.vehicles.max_speed),
                ready=DELIVERY + dock.manoeuvre,
                entering=dock.manoeuvre,
                dock=dock.id,
            )
    return None


def _in_the_open(name: str, fleet: Fleet, draft: Orders) -> VehicleState:
    track = draft.scenario.track
    limits = draft.scenario.vehicles
    tracker = fleet.trackers[name]
    on_track = fleet.on_track(name)

    braking_time = abs(tracker.velocity) / limits.max_accel
    ready = DELIVERY + braking_time
    if on_track:
        rest = tracker.position + tracker.velocity * (DELIVERY + braking_time / 2)
    else:
        room = limits.least_spacing + standing_room(fleet.tuning)
        rest = entry(fleet, name, draft.blocks.values(), room)

    beside = tracker.offset > _BESIDE * limits.reach
    entering = 0.0
    if beside:
        speed = _ENTERING_PACE * limits.max_speed
        turning = math.pi / min(limits.max_turn_rate, _ENTERING_TURN_RATE)
        entering = tracker.offset / speed + limits.max_speed / limits.max_accel + turning + _ENTERING_SETTLES
        ready += entering + (0.0 if on_track else abs(track.between(tracker.position, rest)) / speed)

    alignment = math.cos(tracker.pose.yaw - float(track.heading(tracker.position)))
    is_first_plan = not draft.joins and draft.revision <= 1
    is_in_the_way = on_track and (is_first_plan or limits.least_spacing > 0)
    is_held_by_a_block = name in fleet.reports and fleet.reports[name].held_by in draft.blocks
    return VehicleState(
        name=name,
        position=tracker.position,
        rest=float(track.wrap(rest)),
        top_speed=draft.speeds.get(name, limits.max_speed),
        ready=ready,
        entering=None if on_track else entering,
        velocity=tracker.velocity,
        facing=math.copysign(1.0, alignment),
        beside=beside,
        busy=is_in_the_way or (name in draft.joins and not is_held_by_a_block),
    )
