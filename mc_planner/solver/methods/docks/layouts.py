"""Ways to share a site's stops among zones."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import cache

import numpy as np

from ....model import Dock
from ....model.arrays import Floats, Ints
from ...budget import Budget
from ...problem import Problem
from .service import Service, lightest_service
from .zone import DockZone, Lap

ServiceSet = list[Service]
"""Services that between them serve each stop once."""

_LAP_STARTS = 3
"""How many docks are tried as the start of a lap."""
_EVEN_CUTS = 4
"""A thorough search may also cut each side of a dock into so many equal runs of stops."""
_MOST_RUNS_PER_ZONE = 6
"""The most runs of stops between cuts that one zone joins."""
_URGENT = 1.9
"""A stop is urgent beside another that may wait this many times as long."""


class SearchEffort(Enum):
    """How hard to look for layouts."""

    QUICK = auto()
    """A few, which are finished whatever the budget."""
    IN_TIME = auto()
    """The same few, until the budget is spent."""
    THOROUGH = auto()
    """Many, until the budget is spent."""


def layouts(
    problem: Problem, docks: Sequence[Dock], repeat: float, budget: Budget, effort: SearchEffort
) -> Iterator[ServiceSet]:
    """Laps, and zones round each dock; and, in a thorough search, the urgent stops apart from the rest."""
    everything = np.arange(len(problem))
    yield from _layouts_of(problem, docks, everything, repeat, budget, effort)
    if effort is not SearchEffort.THOROUGH:
        return
    urgent = problem.gaps < _URGENT * problem.gaps.min()
    if urgent.all() or budget.spent:
        return
    parts = [
        list(_layouts_of(problem, docks, everything[part], repeat, budget, effort))
        for part in (urgent, ~urgent)
    ]
    if all(parts):
        yield [service for options in parts for service in min(options, key=load)]


def load(layout: ServiceSet) -> float:
    return sum(service.load for service in layout)


def _layouts_of(
    problem: Problem, docks: Sequence[Dock], stops: Ints, repeat: float, budget: Budget, effort: SearchEffort
) -> Iterator[ServiceSet]:
    for lap in _laps(problem, docks, stops):
        if effort is not SearchEffort.QUICK and problem.large and budget.spent:
            return
        if service := lightest_service(lap, repeat, budget):
            yield [service]

    lightest: ServiceSet = []
    cut_up: ServiceSet = []
    for whole in territories(problem, docks, stops):
        sides = _cut_sides(whole, repeat, budget, effort is SearchEffort.THOROUGH)
        if sides is None or (effort is SearchEffort.IN_TIME and budget.spent):
            return
        uncut = lightest_service(whole, repeat, budget) if len(sides) > 1 else None
        lightest += [uncut] if uncut and uncut.load <= load(sides) else sides
        cut_up += sides
    yield lightest
    if cut_up != lightest:
        yield cut_up  # Shorter sorties are easier to keep apart.


def _laps(problem: Problem, docks: Sequence[Dock], stops: Ints) -> Iterator[Lap]:
    if not problem.ring:
        return
    for home in docks[:_LAP_STARTS]:
        yield Lap(problem, home, stops)
        if others := [dock for dock in docks if dock is not home]:
            yield Lap(problem, home, stops, others)


def territories(problem: Problem, docks: Sequence[Dock], stops: Ints) -> Iterator[DockZone]:
    """For each dock, the stops to which it is the nearest."""
    positions = problem.positions[stops]
    distances = np.array([problem.track.distance(positions, dock.position) for dock in docks])
    nearest = distances.argmin(axis=0)
    for index, dock in enumerate(docks):
        own = np.flatnonzero(nearest == index)
        if len(own):
            seen_from_dock = problem.track.same_place_near(positions[own], dock.position)
            order = np.argsort(seen_from_dock)
            yield DockZone(problem, dock, stops[own[order]], seen_from_dock[order])


def _cut_sides(whole: DockZone, repeat: float, budget: Budget, thorough: bool) -> ServiceSet | None:
    below = np.flatnonzero(whole.positions < whole.dock.position)[::-1]
    above = np.flatnonzero(whole.positions >= whole.dock.position)
    layout: ServiceSet = []
    for outwards in (below, above):
        side = _cut_side(whole, outwards, repeat, budget, thorough)
        if side is None:
            return None
        layout += side
    return layout


def _cut_side(
    whole: DockZone, outwards: Ints, repeat: float, budget: Budget, thorough: bool
) -> ServiceSet | None:
    """The lightest zones on one side of a dock, by dynamic programming over a few places to cut."""

    @cache
    def zone(start: int, end: int) -> DockZone:
        chosen = np.sort(outwards[start:end])
        return DockZone(whole.problem, whole.dock, whole.stops[chosen], whole.positions[chosen])

    # As few zones as a battery allows: each reaches as far back towards the dock as it can.
    cuts = [len(outwards)]
    while end := cuts[-1]:
        fits_whole = zone(0, end).in_range
        start = 0 if fits_whole else bisect_left(range(end), True, key=lambda at: zone(at, end).in_range)
        if start == end:
            return None
        cuts.append(start)
    if thorough and len(outwards):
        cuts += _other_cuts(whole.longest_cycles[outwards])
    cuts = sorted(set(cuts))

    best: dict[int, ServiceSet] = {0: []}
    for place, end in enumerate(cuts[1:], 1):
        longest = _MOST_RUNS_PER_ZONE if thorough else 1
        options = []
        for start in cuts[max(place - longest, 0) : place]:
            if start in best and (service := lightest_service(zone(start, end), repeat, budget)):
                options.append([*best[start], service])
        if options:
            best[end] = min(options, key=load)
        if thorough and budget.spent:
            return None
    return best.get(len(outwards))


def _other_cuts(longest_cycles: Floats) -> list[int]:
    """Even cuts, and one just past the furthest urgent stop."""
    last_urgent = int(np.flatnonzero(longest_cycles < _URGENT * longest_cycles.min())[-1])
    return [last_urgent + 1, *(len(longest_cycles) * part // _EVEN_CUTS for part in range(_EVEN_CUTS))]
