"""What no fleet of any size can do, since every vehicle must reach a dock, and may have one lane to it."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ..problem import Problem
from .cells import Cells, neighbours
from .relaxation import Relaxation


def forced_gaps(problem: Problem) -> Floats:
    """For each position, a worst gap that no plan beats: 0 if none is forced, infinite out of range."""
    relaxation = Relaxation(problem)
    return np.where(_missing_energy(relaxation) > 0, np.inf, _lane_gaps(relaxation))


def why_no_fleet_serves(problem: Problem) -> str | None:
    """A sentence on why every plan misses a deadline; None where that is not proven."""
    relaxation = Relaxation(problem.for_bounds)
    return _why_out_of_range(relaxation) or _why_lane_is_late(relaxation) or _why_docks_are_weak(relaxation)


def _places(relaxation: Relaxation) -> Floats:
    """The sensors' own positions, even where the problem gives neighbours one stop."""
    return relaxation.problem.scenario.sensors.positions[relaxation.problem.sensors]


def _lane_gaps(relaxation: Relaxation) -> Floats:
    """For the outermost vehicle to refill, the line beyond the last dock must be empty for a manoeuvre."""
    scenario = relaxation.problem.scenario
    places = _places(relaxation)
    if not relaxation.single_lane or scenario.track.ring or scenario.auto_docks or not scenario.docks:
        return np.zeros(len(places))
    docks = np.array([dock.position for dock in scenario.docks])
    first, last = relaxation.driving_time(np.array([docks.min(), docks.max()]))
    before = first - relaxation.driving_time(places + relaxation.reach)
    beyond = relaxation.driving_time(places - relaxation.reach) - last
    drive = np.maximum(before, beyond) - relaxation.blur
    manoeuvre = min(dock.manoeuvre for dock in scenario.docks)
    return np.where(drive > 0, 2 * drive + manoeuvre, 0.0) * (1 - relaxation.tolerance.share)


def _missing_energy(relaxation: Relaxation) -> Floats:
    """The joules that a battery lacks for a trip from a dock to each sensor, its stop, and back."""
    scenario = relaxation.problem.scenario
    battery = scenario.vehicles.battery
    if battery is None or not relaxation.drains:
        return np.zeros(len(relaxation.problem))
    trips = (battery.idle_power + battery.charge_power) * relaxation.charge_times
    if not scenario.auto_docks:
        if not scenario.docks:
            return trips + np.inf
        docks = np.sort([dock.position for dock in scenario.docks])
        _, metres = neighbours(scenario.track, docks, _places(relaxation))
        each_way = np.maximum(metres.min(axis=0) - relaxation.reach - relaxation.tolerance.distance, 0.0)
        trips += 2 * each_way * (battery.drive_energy + battery.idle_power / scenario.vehicles.max_speed)
    return np.maximum(trips - battery.usable - relaxation.tolerance.share * battery.capacity, 0.0)


def _why_out_of_range(relaxation: Relaxation) -> str | None:
    battery = relaxation.problem.vehicles.battery
    excess = _missing_energy(relaxation)
    if battery is None or not excess.any():
        return None
    worst = int(np.argmax(excess))
    sensor = relaxation.named(np.array([worst]))
    remedy = f"add a dock near {_places(relaxation)[worst]:g} m"
    if np.isinf(excess[worst]):
        return f"a vehicle that serves {sensor} runs flat, since there is no dock: {remedy}"
    if (battery.idle_power + battery.charge_power) * relaxation.charge_times[worst] > battery.usable:
        remedy = "shorten its charge_time"
    return (
        f"a trip from the nearest dock to {sensor} and back takes at least "
        f"{(battery.usable + excess[worst]) / 3600:.4g} Wh with its stop, but a battery gives only "
        f"{battery.usable / 3600:.4g} Wh: {remedy}, or use a larger battery"
    )


def _why_lane_is_late(relaxation: Relaxation) -> str | None:
    gaps = _lane_gaps(relaxation)
    worst = int(np.argmax(gaps / relaxation.gaps))
    if gaps[worst] <= relaxation.gaps[worst]:
        return None
    return (
        f"{relaxation.named(np.array([worst]))} may wait {relaxation.problem.gaps[worst]:.6g} s, but waits "
        f"at least {gaps[worst]:.6g} s whenever the outermost vehicle goes to refill, since no other can "
        f"pass it before the nearest dock: add a dock near {_places(relaxation)[worst]:g} m"
    )


def _why_docks_are_weak(relaxation: Relaxation) -> str | None:
    scenario = relaxation.problem.scenario
    battery = scenario.vehicles.battery
    if battery is None or scenario.auto_docks:
        return None
    cells = Cells.of(relaxation)
    needed = (battery.idle_power + battery.charge_power) * cells.standing.sum()
    offered = sum(dock.slots * dock.power for dock in scenario.docks)
    if needed * (1 - relaxation.tolerance.share) <= offered:
        return None
    return (
        f"the stops at {relaxation.named(cells.real)} take {needed:.4g} W on average, but all the docks' "
        f"slots together give only {offered:.4g} W: add docks or slots, or raise their power"
    )
