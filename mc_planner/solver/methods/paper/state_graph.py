"""The paper's graph of states in discrete time: where the vehicles are, and the time left at each sensor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, combinations, product
from operator import ge, gt
from typing import NamedTuple

from ...budget import Budget

GridPosition = tuple[int, int]
"""The sensor that a vehicle is at or heading for, and the ticks until it is there.

On a ring, sensor i + n is sensor i a lap on.
"""
FleetState = tuple[GridPosition, ...]
TimeLeft = tuple[int, ...]
"""For each sensor, the ticks until it must be visited."""
State = tuple[FleetState, FleetState, TimeLeft]
"""A fleet, its formation, and the time left. A formation forgets laps, and which vehicle is which."""

# Work is counted in joint moves of the fleet.
_MOVES_PER_STATE = 3
_COMPARISONS_PER_MOVE = 4


class _SearchNode(NamedTuple):
    """A state on the search's path, and its successors that are still to be tried."""

    fleet: FleetState
    formation: FleetState
    time_left: TimeLeft
    successors: Iterator[State]


def find_cycle(hops: list[int], gaps: list[int], count: int, budget: Budget) -> list[FleetState] | None:
    """A cycle of states for `count` vehicles, by depth-first search; or None.

    A ring has as many hops as sensors. Vehicles choose only at sensors, since turning back between two gains
    nothing over waiting. More time left is never worse. So the search may begin with full batteries, may skip
    a state that is no better than a dead end, and is done on meeting one no worse than a state on its path.
    """
    graph = _StateGraph(hops, gaps, budget)
    for sensors in combinations(range(len(gaps)), count):
        cycle = graph.cycle_from(tuple((sensor, 0) for sensor in sensors))
        if cycle is not None:
            return cycle
    return None


class _StateGraph:
    def __init__(self, hops: list[int], gaps: list[int], budget: Budget) -> None:
        self._gaps = gaps
        self._budget = budget
        ring = len(hops) == len(gaps)
        self._distances = _distances(hops, len(gaps), ring)
        self._choices = [_choices_at(sensor, hops, ring) for sensor in range(len(gaps))]
        self._nearest: dict[FleetState, list[int]] = {}
        """For a formation: the ticks from each sensor to its nearest vehicle."""
        self._dead_ends: dict[FleetState, list[TimeLeft]] = {}

    def cycle_from(self, fleet: FleetState) -> list[FleetState] | None:
        full = tuple(self._gaps)
        path = [_SearchNode(fleet, fleet, full, self._successors(fleet, full))]
        depths_of: dict[FleetState, list[int]] = defaultdict(list, {fleet: [0]})
        while path and not self._budget.spent:
            state = next(path[-1].successors, None)
            if state is None:
                dead_end = path.pop()
                depths_of[dead_end.formation].pop()
                self._remember(dead_end)
                continue

            fleet, formation, time_left = state
            depths = depths_of[formation]
            dead_ends = self._dead_ends.get(formation, ())
            self._budget.spend(_MOVES_PER_STATE + (len(depths) + len(dead_ends)) / _COMPARISONS_PER_MOVE)
            for depth in depths:
                if _no_worse(time_left, path[depth].time_left):
                    return [*(step.fleet for step in path[depth:]), fleet]
            if not any(_no_worse(dead, time_left) for dead in dead_ends):
                depths.append(len(path))
                path.append(_SearchNode(fleet, formation, time_left, self._successors(fleet, time_left)))
        return None

    def _remember(self, dead_end: _SearchNode) -> None:
        known = self._dead_ends.get(dead_end.formation, ())
        still_of_use = [other for other in known if not _no_worse(dead_end.time_left, other)]
        self._dead_ends[dead_end.formation] = [dead_end.time_left, *still_of_use]

    def _successors(self, fleet: FleetState, time_left: TimeLeft) -> Iterator[State]:
        """The states one tick later from which every sensor can still be reached in time."""
        count = len(self._gaps)
        for moved in product(*map(self._moves, fleet)):
            if not self._budget.spend(1):
                return
            formation = tuple(sorted((sensor % count, ticks) for sensor, ticks in moved))
            nearest = self._nearest.get(formation) or self._find_nearest(formation)
            if all(map(gt, time_left, nearest)):
                sensors = zip(time_left, nearest, self._gaps, strict=True)
                yield moved, formation, tuple(left - 1 if away else gap for left, away, gap in sensors)

    def _moves(self, vehicle: GridPosition) -> list[GridPosition]:
        sensor, ticks_to_go = vehicle
        if ticks_to_go:
            return [(sensor, ticks_to_go - 1)]
        return [(sensor + step, ticks) for step, ticks in self._choices[sensor % len(self._gaps)]]

    def _find_nearest(self, formation: FleetState) -> list[int]:
        self._nearest[formation] = [
            min(ticks + distances[sensor] for sensor, ticks in formation) for distances in self._distances
        ]
        return self._nearest[formation]


def _no_worse(one: TimeLeft, other: TimeLeft) -> bool:
    return all(map(ge, one, other))


def _distances(hops: list[int], count: int, ring: bool) -> list[list[int]]:
    """The ticks from each sensor to each other, the shorter way."""
    places = [0, *accumulate(hops)]
    lap = places[-1]

    def between(one: int, other: int) -> int:
        apart = abs(one - other)
        return min(apart, lap - apart) if ring else apart

    return [[between(one, other) for other in places[:count]] for one in places[:count]]


def _choices_at(sensor: int, hops: list[int], ring: bool) -> list[tuple[int, int]]:
    """Stay, drive on or drive back: the change of sensor, and the ticks still to go after the first."""
    choices = [(0, 0)]
    if sensor < len(hops):
        choices.append((1, hops[sensor] - 1))
    if ring or sensor > 0:
        choices.append((-1, hops[sensor - 1] - 1))
    return choices
