"""Vehicles one headway apart drive out to one side of a dock, refill, drive out to the other, and refill.

Its times have a closed form, so a site of any size has a plan at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from ...kinematics.motion import Motion, Place
from ...model import Battery, Dock, Docking, Route, Vehicles
from ...model.tolerance import RELATIVE
from .stations import LEAST_STAY

GENEROUS = 1.05
"""Where that costs no deadline, docks give this many times what is used, for vehicles that use more."""
_HEADWAY_SHARES = np.linspace(1 - RELATIVE, 0.5, 11).tolist()
_STAY_SHARES = (np.array([8, 4, 12, 2, 6, 10, 14, 1, 3, 5, 7, 9, 11, 13, 15]) / 16).tolist()
"""How a vehicle's spare time may be shared between its two stays."""
_LEAST_TURN = 1e-3
"""Seconds. A sortie to a sensor right by the dock must still take some time."""

Stop = tuple[Place, float]
"""Where, and for how long."""


def to_each_side(
    motion: Motion, limits: Vehicles, dock: Dock, stops: Sequence[Stop], longest_headway: float
) -> Route | None:
    """Each sortie makes all the stops on its side. None if that takes too long, or jams the dock."""
    battery = limits.battery
    assert battery is not None
    [home] = motion.places([dock.position])
    below = [stop for stop in reversed(stops) if stop[0] < home]
    sorties = [_sortie(motion, limits, home, side) for side in (below, stops[len(below) :]) if side]
    used = [_energy(battery, dock, sortie) for sortie in sorties]
    if max(used) > battery.usable:
        return None
    durations = [sortie.period for sortie in sorties]
    refills = [max(GENEROUS * energy / dock.power, limits.turning_time, LEAST_STAY) for energy in used]
    busy = sum(durations) + sum(refills) + 2 * dock.manoeuvre * len(sorties)
    gate = _gate_time(motion, limits, dock, stops)

    for share, split in product(_HEADWAY_SHARES, _STAY_SHARES):
        headway = share * longest_headway
        vehicles = math.ceil(busy / headway)
        spare = (vehicles * headway - busy) * np.array([split, 1 - split] if len(sorties) > 1 else [1.0])
        stands = refills + spare + 2 * dock.manoeuvre
        times = np.append(0.0, np.column_stack([durations, stands]).cumsum()).tolist()
        nearest = min(abs(math.remainder(one - other, headway)) for one, other in combinations(times[:-1], 2))
        has_lane = not gate or (nearest >= gate and max(durations) + gate <= headway)
        has_slots = min(vehicles, np.ceil(stands / headway).sum()) <= dock.slots
        if vehicles == 1 or (has_lane and has_slots):
            return _route(dock, sorties, times, vehicles)
    return None


def _sortie(motion: Motion, limits: Vehicles, home: Place, stops: Sequence[Stop]) -> Route:
    """It makes its stops on the way out, and passes those that take no time."""
    *on_the_way, (furthest, stand) = stops
    turn = furthest, max(stand, limits.turning_time, _LEAST_TURN)
    places, waits = zip((home, 0.0), *(stop for stop in on_the_way if stop[1]), turn, strict=True)
    return motion.route([*places, home], waits)


def _energy(battery: Battery, dock: Dock, sortie: Route) -> float:
    metres = abs(np.diff(sortie.positions))
    standing = np.diff(sortie.times)[metres == 0].sum()
    idling = battery.idle_power * (sortie.period + 2 * dock.manoeuvre)
    return float(idling + battery.charge_power * standing + battery.drive_energy * metres.sum())


def _gate_time(motion: Motion, limits: Vehicles, dock: Dock, stops: Sequence[Stop]) -> float:
    """How long one vehicle that comes or goes may keep another from doing so."""
    reach = 2 * limits.least_spacing
    if not reach:
        return 0.0
    near = [stand for place, stand in stops if abs(place.position - dock.position) < reach]
    clearing = motion.time(*motion.places([dock.position - reach, dock.position + reach]))
    return 2 * (dock.manoeuvre + clearing + limits.turning_time * bool(near)) + sum(near)


def _route(dock: Dock, sorties: list[Route], times: list[float], vehicles: int) -> Route:
    """`times` are those at which each sortie begins and ends, and last the period."""
    knots = []
    docked = []
    for sortie, start, end, next_start in zip(sorties, times[::2], times[1::2], times[2::2], strict=False):
        knots += [sortie.knots[:-1] + np.array([start, 0.0, 0.0]), [end, dock.position, 0.0]]
        docked.append(Docking(end + dock.manoeuvre, next_start - dock.manoeuvre, dock.id))
    knots.append([times[-1], dock.position, sorties[0].speeds[0]])
    return Route(np.vstack(knots), np.linspace(0.0, times[-1], vehicles, endpoint=False), tuple(docked))
