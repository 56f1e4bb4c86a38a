"""How a vehicle stands when a replan looks at it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..control.driving.entering import entry
from ..control.driving.stopping import standing_room
from ..control.sensing.fleet import Fleet
from ..model import Orders, Vehicles
from .energy import RELIEVED_AT, battery_of, consuming, energy_to_dock, spare_share, ways_to_docks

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
    rests: bool = False
    """It is in that slot only because no route needs it."""
    charge: float = math.inf
    """The joules in its own battery."""
    homing: bool = False
    """It has run low, and is on its way to a dock or must go there now."""
    docks_in: float = 0.0
    """For a vehicle that is to refill first: the seconds until it is in `dock`, and as the rest says."""
    to_dock: float = 0.0
    """The signed distance that it drives to get there."""

    @property
    def is_in_the_lane(self) -> bool:
        """Whether it is busy, and not still clear of the track."""
        return self.busy and self.entering is None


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
        homing=bool(report and report.homing) or (draft.revision > 1 and must_recharge(name, fleet, draft)),
    )


def sideways_time(limits: Vehicles, offset: float) -> float:
    """The seconds that it takes to drive onto the track from `offset` beside it, or off it to there."""
    driving = offset / (_ENTERING_PACE * limits.max_speed) + limits.max_speed / limits.max_accel
    return driving + math.pi / min(limits.max_turn_rate, _ENTERING_TURN_RATE) + _ENTERING_SETTLES


def charge_share(name: str, fleet: Fleet) -> float | None:
    """How full a vehicle's own battery is; None if it has never said."""
    if name in fleet.charges:
        _, share, _ = fleet.charges[name]
        return share
    report = fleet.reports.get(name)
    return report.charge if report is not None and report.charge >= 0 else None


def must_recharge(name: str, fleet: Fleet, orders: Orders) -> bool:
    """Whether a vehicle whose route calls at no dock, or that has none, is low and can get to one."""
    timeline = fleet.timelines.get(name)
    share = charge_share(name, fleet)
    ways = ways_to_docks(orders, name, fleet.trackers[name].position)
    if share is None or not ways or (timeline is not None and timeline.route.docked):
        return False
    scenario = consuming(orders.scenario, orders.consumption)
    way_home = min(energy_to_dock(scenario, *way) for way in ways.items())
    return spare_share(scenario, share * battery_of(scenario).capacity, way_home) < RELIEVED_AT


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
                rests=name in draft.resting,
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
        entering = sideways_time(limits, tracker.offset)
        ready += entering + (0.0 if on_track else abs(track.between(tracker.position, rest)) / speed)

    alignment = math.cos(tracker.pose.yaw - float(track.heading(tracker.position)))
    is_first_plan = not draft.joins and draft.revision <= 1
    is_in_the_way = on_track and (is_first_plan or limits.least_spacing > 0)
    is_held_by_a_block = name in fleet.reports and fleet.reports[name].held_by in draft.blocks
    has_left = name in draft.leaving and not on_track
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
        busy=is_in_the_way or (name in draft.joins and not is_held_by_a_block and not has_left),
    )
