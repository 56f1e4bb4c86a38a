"""What an operator is told of the orders in force."""

from __future__ import annotations

import math

from ..control.sensing.fleet import Fleet
from ..model import Orders
from ..model.orders import Obstacle
from .energy import ways_to_docks
from .vehicle_state import charge_share


def describe(orders: Orders) -> str:
    """A line for the log, on a new revision."""
    driving = (
        ", ".join(name for name in orders.joins if name not in {*orders.resting, *orders.leaving})
        or "no vehicle"
    )
    return f"plan {orders.revision} ({orders.reason}): {driving} driving, stretch {orders.plan.stretch:.2f}"


def announce_probe(name: str, orders: Orders, now: float) -> str:
    wait = max(orders.probes[name].start - now, 0.0)
    return (
        f"{name} will be told to creep in {wait:.0f} s, to see whether it can move. "
        f"To prevent that, lock it or call /{name}/withdraw"
    )


def problems_of(orders: Orders, fleet: Fleet, now: float) -> list[str]:
    """Sentences on all that the orders work round, but for lost vehicles and sensors out of reach."""
    names = orders.scenario.vehicles.names or ()
    problems = [f"{name} is withdrawn" for name in orders.withdrawn]
    without_a_dock = _without_a_dock(orders, fleet)
    for name in orders.blocks:
        if name not in names:
            problems.append(f"{name} is no longer named, and blocks the track until /{name}/clear is called")
        elif name not in (*orders.lost, *orders.withdrawn, *without_a_dock):
            problems.append(f"{name} has no room to drive")
    problems += [f"{obstacle}, {_outlook(obstacle, orders, now)}" for obstacle in orders.known_obstacles]
    problems += _parked_too_near(orders, fleet)
    problems += [f"{name} is being told to creep, to see whether it can move" for name in orders.probes]
    if orders.scenario.vehicles.battery is not None and orders.revision:
        problems += _battery_problems(orders, fleet)
    return problems


def spacing_warning(orders: Orders) -> str:
    """For real robots, which cannot pass through each other; empty if they are kept apart."""
    limits = orders.scenario.vehicles
    count = len(limits.names or ())
    if count < 2 or limits.least_spacing:
        return ""
    return (
        f"{count} vehicles are to run with no `spacing` in the scenario, so nothing keeps them from colliding"
    )


def _outlook(obstacle: Obstacle, orders: Orders, now: float) -> str:
    if obstacle not in orders.obstacles:
        return "unless it has gone: no vehicle has got through since. If so, call /mc/clear"
    wait = max(obstacle.retry_at - now, 0.0)
    return "until /mc/clear is called" if math.isinf(wait) else f"and will be tried again in {wait:.0f} s"


def _parked_too_near(orders: Orders, fleet: Fleet) -> list[str]:
    clearance = orders.scenario.vehicles.ground_clearance
    return [
        f"{name} is parked within the clearance of {clearance:.2f} m from the track: move it further off"
        for name, tracker in fleet.trackers.items()
        if name not in orders.joins
        and tracker.settled
        and not tracker.on_track
        and tracker.offset < clearance
    ]


def _battery_problems(orders: Orders, fleet: Fleet) -> list[str]:
    problems = [
        f"the dock {dock} does not charge, and is not used until /mc/clear is called"
        for dock in orders.dead_docks
    ]
    problems += [
        f"the dock {dock} has no room for its slots: move it, or give it fewer"
        for dock in fleet.cramped_docks
    ]
    if orders.consumption > 1:
        problems.append(f"the vehicles use up to {orders.consumption:.2f} times the stated energy")
    problems += [
        f"{name} can get to no dock that charges, so it does not work"
        for name in _without_a_dock(orders, fleet)
    ]
    unknown = [name for name in orders.joins if charge_share(name, fleet) is None]
    if unknown:
        problems.append(f"no battery_state has come from {', '.join(unknown)}: planned as if full")
    return problems


def _without_a_dock(orders: Orders, fleet: Fleet) -> list[str]:
    """The vehicles in service that have a battery, and no way to refill it."""
    if orders.scenario.vehicles.battery is None:
        return []
    out = {*orders.lost, *orders.withdrawn}
    in_service = [name for name in fleet.names if name in fleet.trackers and name not in out]
    return [name for name in in_service if not ways_to_docks(orders, name, fleet.trackers[name].position)]
