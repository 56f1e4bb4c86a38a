"""Where spares have waited beside the track, and so can wait again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..control.sensing.fleet import Fleet
from ..control.sensing.report import State
from ..model import Orders
from ..model.orders import Bay
from .vehicle_state import VehicleState

_LEAST_APART = 0.5
"""Metres within which two places are one, even to vehicles that can pass each other."""


def bays_seen(fleet: Fleet, orders: Orders, vehicles: Iterable[VehicleState]) -> dict[str, Bay]:
    """Those of `orders`, and the places of the idle vehicles that stand well clear of the track."""
    bays = dict(orders.bays)
    for vehicle in vehicles:
        tracker = fleet.trackers[vehicle.name]
        is_clear = (
            tracker.settled and tracker.offset - tracker.deviation > fleet.tuning.lane + fleet.tuning.buffer
        )
        # A vehicle that other software drives from its waypoints cannot be sent off the track.
        is_idle = vehicle.name in fleet.reports and vehicle.name not in orders.joins and not vehicle.dock
        bay = Bay(float(fleet.scenario.track.wrap(tracker.position)), tracker.pose.x, tracker.pose.y)
        if (
            is_clear
            and is_idle
            and all(abs(_point(bay) - _point(each)) > _LEAST_APART for each in bays.values())
        ):
            bays[vehicle.name] = bay
    return bays


def free_bays(fleet: Fleet, bays: Mapping[str, Bay]) -> list[Bay]:
    """Those that can be driven into all at once, and clear of every vehicle that is beside the track."""
    apart = max(fleet.scenario.vehicles.ground_clearance + fleet.tuning.buffer, _LEAST_APART)
    taken = list(fleet.reservations.points_beside().values())
    free: list[Bay] = []
    for bay in bays.values():
        is_open = all(_from_the_run(fleet, bay, point) > apart for point in taken)
        if is_open and all(_from_the_run(fleet, other, _point(bay)) > apart for other in free):
            free.append(bay)
            taken.append(_point(bay))
    return free


def without_those_parked(fleet: Fleet, orders: Orders) -> Orders:
    """`orders` less the joins of the vehicles that have got to their bays, and are spares again.

    A bay in which a vehicle still counts as on the track is forgotten.
    """
    parked = {
        name
        for name, report in fleet.reports.items()
        if name in orders.leaving and report.revision == orders.revision and report.state is State.IDLE
    }
    if not parked:
        return orders
    joins = {name: join for name, join in orders.joins.items() if name not in parked}
    leaving = {name: bay for name, bay in orders.leaving.items() if name not in parked}
    too_near = {orders.leaving[name] for name in parked if fleet.on_track(name)}
    bays = {name: bay for name, bay in orders.bays.items() if bay not in too_near}
    return replace(orders, joins=joins, leaving=leaving, bays=bays)


def _point(bay: Bay) -> complex:
    return complex(bay.x, bay.y)


def _from_the_run(fleet: Fleet, bay: Bay, point: complex) -> float:
    """The distance of `point` from the straight way between the track and the bay."""
    foot = fleet.scenario.track.point(bay.position)
    run = _point(bay) - foot
    share = min(max(((point - foot) / run).real, 0.0), 1.0)
    return abs(point - foot - share * run)
