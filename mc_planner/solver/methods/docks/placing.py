"""How far a battery reaches, and where docks should stand."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....model import Dock, DockKind, InputError
from ....model.arrays import Floats
from ...problem import Problem
from .layouts import territories
from .zone import DockZone

_NAMED = 5
"""How many sensors a message names."""
_DOCK_COUNT_GROWTH = 1.25
"""Each number of docks that is tried is this many times the last, or one more."""
_SETTLING_STEPS = 20
"""How often docks are moved to the middle of the stops nearest to them."""
_VEHICLES_A_DOCK = 1.8
"""A dock with work for so many vehicles has two, and they seldom jam it."""
_REACH_SHARE = 0.98
"""A dock is placed within this share of a battery's reach, since the reach is only reckoned."""


def check_range(problem: Problem, docks: Sequence[Dock]) -> None:
    """Raise InputError if a vehicle cannot get to some sensor, charge it, and get back to a dock."""
    beyond = _out_of_range(problem, docks)
    if not beyond:
        return
    reaches = _reaches(problem, docks[0])[beyond]
    _check_stops(problem, np.array(beyond), reaches)
    places = _cover(problem, problem.positions[beyond], reaches)
    where = " and ".join(f"{place:.0f} m" for place in places[:_NAMED])
    remedy = f"One more dock, at {where}" if len(places) == 1 else f"{len(places)} more docks, as at {where}"
    raise InputError(
        f"out of the battery's range, there and back from the nearest dock: {_names(problem, beyond)}. "
        f"{remedy}, would mend it; so would `docks: {{auto: true, ...}}`"
    )


def dock_sets(problem: Problem, kind: DockKind) -> Iterator[tuple[Dock, ...]]:
    """Docks from which every stop is in range: the fewest that there can be, and then ever more.

    On a large site each try is slow, and few docks would jam. So there it begins with ample ones.
    """
    reaches = _reaches(problem, kind)
    _check_stops(problem, np.arange(len(problem)), reaches)
    cover = _cover(problem, problem.positions, reaches)
    count = max(len(cover), _ample_docks(problem, kind)) if problem.large else len(cover)
    while count <= len(problem):
        options = [_central(problem, count), cover] if count == len(cover) else [_central(problem, count)]
        for places in options:
            docks = tuple(kind.at(place, f"dock{index}") for index, place in enumerate(places))
            if not _out_of_range(problem, docks):
                yield docks
        count = max(count + 1, round(count * _DOCK_COUNT_GROWTH))


def _ample_docks(problem: Problem, kind: DockKind) -> int:
    """So many that each has work for under two vehicles, were every stop as urgent as the most."""
    limits = problem.vehicles
    battery = limits.battery
    assert battery is not None
    standing = problem.charge_times.sum()
    ramps = np.count_nonzero(problem.charge_times) * limits.max_speed / limits.max_accel
    on_track = standing + ramps + 2 * _time_across(problem)
    used = on_track * battery.idle_power + standing * battery.charge_power
    used += 2 * problem.length * battery.drive_energy
    vehicles = (on_track + used / kind.power) / (problem.gaps + problem.charge_times).min()
    return min(math.ceil(vehicles / _VEHICLES_A_DOCK), len(problem))


def _time_across(problem: Problem) -> float:
    """From one end of the track to the other, with no stop."""
    start, end = problem.motion.places([0.0, problem.length])
    return end.clock - start.clock


def _out_of_range(problem: Problem, docks: Sequence[Dock]) -> list[int]:
    beyond = []
    by_manoeuvre = {dock.manoeuvre: dock for dock in docks}
    all_reaches = {manoeuvre: _reaches(problem, dock) for manoeuvre, dock in by_manoeuvre.items()}
    for whole in territories(problem, docks, np.arange(len(problem))):
        reaches = all_reaches[whole.dock.manoeuvre][whole.stops]
        for index in np.flatnonzero(abs(whole.positions - whole.dock.position) > reaches):
            alone = DockZone(problem, whole.dock, whole.stops[[index]], whole.positions[[index]])
            if not alone.in_range:
                beyond.append(int(alone.stops[0]))
    return sorted(beyond)


def _reaches(problem: Problem, kind: DockKind) -> Floats:
    """From how far away a vehicle can surely serve each stop alone; negative if not even from beside it."""
    limits = problem.vehicles
    battery = limits.battery
    assert battery is not None
    ramps = 2 * limits.max_speed / limits.max_accel
    standing = problem.charge_times + 2 * kind.manoeuvre + limits.turning_time
    spare = battery.usable - standing * (battery.idle_power + battery.charge_power)
    for_driving = np.maximum(spare - ramps * battery.idle_power, 0.0)

    mean_speed = problem.length / _time_across(problem)
    per_metre = battery.drive_energy + battery.idle_power / mean_speed
    reaches = _REACH_SHARE * for_driving / (2 * per_metre) if per_metre else np.full(len(spare), math.inf)
    return np.where(spare < 0, -1.0, np.minimum(reaches, problem.length))


def _check_stops(problem: Problem, stops: np.ndarray, reaches: Floats) -> None:
    if (reaches < 0).any():
        names = _names(problem, stops[reaches < 0].tolist())
        raise InputError(f"the battery is too small to charge {names}, even from a dock right beside")


def _cover(problem: Problem, positions: Floats, reaches: Floats) -> list[float]:
    """The fewest places of which one is within reach of each position. A ring is cut at its widest gap."""
    positions = _unrolled(problem, positions)
    places = []
    low = high = -math.inf
    for index in np.argsort(positions + reaches).tolist():
        nearest = positions[index] - reaches[index]
        if nearest > high:
            places.append(0.0)
            high = positions[index] + reaches[index]
        low = max(low, nearest)
        places[-1] = float(np.clip((low + high) / 2, positions.min(), positions.max()))
    return sorted(problem.track.wrap(places).tolist())


def _central(problem: Problem, count: int) -> list[float]:
    """So many places, each in the middle of the stops nearest to it, with urgent stops weighing more."""
    positions = _unrolled(problem, problem.positions)
    order = np.argsort(positions)
    positions = positions[order]
    weights = 1 / problem.gaps[order]
    shares = (np.cumsum(weights) - weights / 2) / weights.sum()
    places = np.interp((np.arange(count) + 0.5) / count, shares, positions)
    for _ in range(_SETTLING_STEPS):
        nearest = np.searchsorted((places[:-1] + places[1:]) / 2, positions)
        totals = np.bincount(nearest, weights)
        places = np.bincount(nearest, weights * positions)[totals > 0] / totals[totals > 0]
    return sorted(problem.track.wrap(places).tolist())


def _unrolled(problem: Problem, positions: Floats) -> Floats:
    """Sorted positions, counted on from the far side of the widest gap between them."""
    first = positions[(np.argmax(problem.track.gaps(positions)) + 1) % len(positions)]
    return first + problem.track.ahead(first, positions)


def _names(problem: Problem, stops: list[int]) -> str:
    ids = [problem.scenario.sensors.ids[problem.sensors[stop]] for stop in stops[:_NAMED]]
    rest = f" and {len(stops) - _NAMED:,} more" if len(stops) > _NAMED else ""
    return ", ".join(ids) + rest
