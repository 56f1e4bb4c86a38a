"""How far a battery reaches, and where docks should stand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....model import Dock, DockKind, InputError
from ....model.arrays import Floats
from ....traffic.cyclic.stations import Stations, Stops
from ...problem import Candidate, Problem

MOST_UNDIVIDED_STOPS = 1000
MOST_DOCKS = 32
"""A site with more stops, or that needs twice as many docks, is planned a section at a time."""
_NAMED = 5
"""How many sensors a message names."""
_FEWEST_CANDIDATES = 8
_APART = 3
"""Places for docks lie this many times `spacing` apart, and as many metres for each slot."""
_SETTLING_STEPS = 20
"""How often docks are moved to the middle of the stops nearest to them."""
_VEHICLES_A_DOCK = 1.8
"""A dock with work for so many vehicles has two, and they seldom jam it."""
_REACH_SHARE = 0.98
"""A dock is placed within this share of a battery's reach, since the reach is only reckoned."""


def _check_range(problem: Problem, stations: Stations) -> None:
    """Raise InputError if a vehicle cannot get to some sensor, charge it, and get back to a dock."""
    if not (beyond := stations.out_of_range()):
        return
    reaches = _reaches(problem, stations.docks[0])[beyond]
    _check_stops(problem, np.array(beyond), reaches)
    places = _cover(problem, problem.positions[beyond], reaches)
    where = " and ".join(f"{place:.0f} m" for place in places[:_NAMED])
    remedy = f"One more dock, at {where}" if len(places) == 1 else f"{len(places)} more docks, as at {where}"
    raise InputError(
        f"out of the battery's range, there and back from the nearest dock: {_names(problem, beyond)}. "
        f"{remedy}, would mend it; so would `docks: {{auto: true, ...}}`"
    )


def usable_docks(problem: Problem) -> tuple[Dock, ...]:
    """Enough of the scenario's docks, or places for some. Raises InputError if a stop is out of range."""
    scenario = problem.scenario
    if scenario.vehicles.battery is None:
        return _markers(problem)
    if scenario.auto_docks is not None:
        return _candidates(problem, scenario.auto_docks)
    if not scenario.docks:
        raise InputError("the vehicles have a battery, but there is no dock to refill it")
    stations = _stations(problem, scenario.docks)
    _check_range(problem, stations)
    if len(scenario.docks) <= MOST_DOCKS or len(problem) > MOST_UNDIVIDED_STOPS:
        return scenario.docks
    spread = stations.docks_in_order[np.linspace(0, len(scenario.docks) - 1, MOST_DOCKS).astype(int)]
    missed = _stations(problem, list(map(stations.dock, spread))).out_of_range()
    return tuple(map(stations.dock, np.union1d(spread, stations.nearest_docks[missed])))


def _markers(problem: Problem) -> tuple[Dock, ...]:
    """Without batteries: stops at which the trips of a start may begin, as if docks stood there."""
    central = problem.positions.searchsorted(_central(problem, _FEWEST_CANDIDATES))
    places = np.unique(problem.positions.take([0, *central, len(problem)], mode="clip"))
    kind = DockKind(power=1.0, slots=1 if problem.spacing else len(problem))
    return tuple(kind.at(place, "") for place in places.tolist())


def _candidates(problem: Problem, kind: DockKind) -> tuple[Dock, ...]:
    """The fewest that have every stop in range, and central ones. A large site gets just ample ones."""
    reaches = _reaches(problem, kind)
    _check_stops(problem, np.arange(len(problem)), reaches)
    cover = _cover(problem, problem.positions, reaches)
    ample = max(len(cover), _ample_docks(problem, kind))
    if len(problem) > MOST_UNDIVIDED_STOPS:
        places = _central(problem, ample)
        missed = _stations(problem, [kind.at(place, "") for place in places]).out_of_range()
        places += _cover(problem, problem.positions[missed], reaches[missed]) if missed else []
    else:
        places = cover
        apart = _APART * (problem.spacing + kind.slots)
        for count in (1, 2, 3, ample, min(max(2 * ample, _FEWEST_CANDIDATES), MOST_DOCKS)):
            places += [
                new for new in _central(problem, count) if problem.track.distance(places, new).min() > apart
            ]
    return tuple(kind.at(place, f"dock{index}") for index, place in enumerate(sorted(places)))


def with_placed_docks(plan: Candidate, problem: Problem, docks: Sequence[Dock]) -> Candidate:
    """Where the planner places the docks: `plan` with those of `docks` that it uses, numbered afresh."""
    if problem.scenario.auto_docks is None or not plan.routes.docked:
        return plan
    used = {stay.dock for stays in plan.routes.docked.values() for stay in stays}
    kept = [dock for dock in docks if dock.id in used]
    names = {dock.id: f"dock{index}" for index, dock in enumerate(kept)}
    docked = {
        route: tuple(stay._replace(dock=names[stay.dock]) for stay in stays)
        for route, stays in plan.routes.docked.items()
    }
    placed = tuple(replace(dock, id=names[dock.id]) for dock in kept)
    return replace(plan, routes=replace(plan.routes, docked=docked), docks=placed)


def _ample_docks(problem: Problem, kind: DockKind) -> int:
    """So many that each has work for under two vehicles, were every stop as urgent as the most."""
    limits = problem.vehicles
    standing = float(problem.charge_times.sum())
    ramps = np.count_nonzero(problem.charge_times) * limits.max_speed / limits.max_accel
    driving = 2 * _time_across(problem) + ramps
    used = _stations(problem, ()).energy(driving, standing)
    vehicles = (driving + standing + used / kind.power) / (problem.gaps + problem.charge_times).min()
    return min(math.ceil(vehicles / _VEHICLES_A_DOCK), len(problem))


def _time_across(problem: Problem) -> float:
    """From one end of the track to the other, with no stop."""
    return float(np.ptp(problem.motion.clock(np.array([0.0, problem.length]))))


def _stations(problem: Problem, docks: Sequence[Dock]) -> Stations:
    stops = Stops(problem.positions, problem.charge_times, problem.gaps, np.ones(len(problem)))
    return Stations(problem.scenario, problem.motion, stops, docks)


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
