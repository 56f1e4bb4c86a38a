"""The paper's exhaustive search in discrete time. Its optimum is that of its grid, and proves no more."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, product
from operator import ge, gt

import numpy as np

from ...model import InputError, Route, Routes
from ..bounds.arguments import lower_bound
from ..budget import Budget
from ..layout import WHOLE, Layout
from ..problem import Candidate, Problem
from .method import Method

MOST_SENSORS = 12
MOST_MOVES = 2_000_000
"""The work, counted in joint moves of the fleet, after which a scenario is refused: some seconds' worth."""
_TICKS = 8
"""Ticks to a typical gap, where no grid of about that size fits the scenario exactly."""

Vehicle = tuple[int, int]
"""The sensor that a vehicle is at or heading for, and the ticks until it is there.

On a ring, sensor i + n is sensor i a lap on.
"""
Fleet = tuple[Vehicle, ...]


def exact(problem: Problem) -> Candidate:
    """The fewest vehicles when time passes in ticks, with drives rounded up and gaps rounded down.

    Raises:
        InputError: The scenario has physical limits, or is too large.
    """
    advice = "use the method auto, which also proves a lower bound"
    if not problem.ideal:
        raise InputError(f"the method exact knows no vehicle limit but max_speed; {advice}")
    if len(problem) > MOST_SENSORS:
        raise InputError(
            f"the method exact takes at most {MOST_SENSORS} sensors, not {len(problem)}; {advice}"
        )
    layout = Layout.of(problem)
    tick = _tick(layout)
    hops = np.maximum(np.ceil(layout.hops / tick - WHOLE / 1000), 1)
    gaps = np.floor(layout.gaps / tick + WHOLE / 1000)
    budget = Budget(MOST_MOVES)
    for count in range(lower_bound(problem, Budget(0)).count, len(problem)):
        cycle = find_cycle([*map(int, hops)], [*map(int, gaps)], count, budget)
        if cycle is not None:
            routes = Routes.of(_routes(problem, cycle, tick))
            break
        if budget.spent:
            raise InputError(
                f"the scenario is too large for the method exact, which gave up on {count} vehicles after "
                f"{MOST_MOVES:,} moves on a grid of {tick:.4g} s; {advice}"
            )
    else:
        routes = Routes.of(map(Route.parked, problem.positions))
    return Candidate(f"exact (optimal on its grid of {tick:.4g} s only)", routes)


def find_cycle(hops: list[int], gaps: list[int], count: int, budget: Budget) -> list[Fleet] | None:
    """A cycle in the graph of (vehicles, time left at each sensor), by depth-first search; or None.

    A ring has as many hops as sensors. Vehicles choose only at sensors, since turning back between two gains
    nothing over waiting. More time left is never worse. So the search may begin with full batteries, may skip
    a state that is no better than a dead end, and is done on meeting one no worse than a state on its path.
    """
    sensors, ring = range(len(gaps)), len(hops) == len(gaps)
    places = np.cumsum([0, *hops], dtype=object)
    apart = abs(places[: len(gaps), None] - places[: len(gaps)])
    apart = (np.minimum(apart, places[-1] - apart) if ring else apart).tolist()
    choices = [
        [(0, 0)]
        + [(1, hops[i] - 1) for _ in range(i < len(hops))]
        + [(-1, hops[i - 1] - 1) for _ in range(ring or i > 0)]
        for i in sensors
    ]
    nearest: dict[Fleet, list[int]] = {}

    def moves(fleet: Fleet, left: tuple[int, ...]) -> Iterator[tuple[Fleet, Fleet, tuple[int, ...]]]:
        options = [
            [(i, wait - 1)] if wait else [(i + step, drive) for step, drive in choices[i % len(gaps)]]
            for i, wait in fleet
        ]
        for moved in product(*options):
            if not budget.spend(1):
                return
            if (key := tuple(sorted((i % len(gaps), wait) for i, wait in moved))) not in nearest:
                nearest[key] = [min(wait + apart[i][j] for i, wait in key) for j in sensors]
            if all(map(gt, left, away := nearest[key])):
                yield (
                    moved,
                    key,
                    tuple(t - 1 if d else gap for t, d, gap in zip(left, away, gaps, strict=True)),
                )

    dead: dict[Fleet, list[tuple[int, ...]]] = {}
    for start in combinations(sensors, count):
        fleet, left = tuple((i, 0) for i in start), tuple(gaps)
        path, on_path = [(fleet, fleet, left, moves(fleet, left))], {fleet: [0]}
        while path and not budget.spent:
            for fleet, key, left in path[-1][3]:
                budget.spend(3 + (len(on_path.get(key, ())) + len(dead.get(key, ()))) / 4)
                for at in on_path.get(key, ()):
                    if all(map(ge, left, path[at][2])):
                        return [*(step[0] for step in path[at:]), fleet]
                if not any(all(map(ge, better, left)) for better in dead.get(key, ())):
                    on_path.setdefault(key, []).append(len(path))
                    path.append((fleet, key, left, moves(fleet, left)))
                    break
            else:
                _, key, left, _ = path.pop()
                on_path[key].pop()
                dead[key] = [left, *(other for other in dead.get(key, ()) if not all(map(ge, left, other)))]
    return None


def _tick(layout: Layout) -> float:
    """The longest tick that fits the scenario exactly; failing that, the nearby one that rounds off least."""
    if tick := layout.exact_tick(min(layout.pace / 2, layout.gaps.min()) / _TICKS):
        return tick / 2 if (np.round(2 * layout.hops / tick) % 2).any() else tick
    ticks = min(layout.pace / _TICKS, layout.gaps.min() / 1.5) * np.geomspace(1, 1.5, 50)[:, None]
    lost = (-layout.hops % ticks).sum(axis=1) * 2 + (layout.gaps % ticks).sum(axis=1)
    return float(ticks[np.argmin(lost), 0])


def _routes(problem: Problem, cycle: list[Fleet], tick: float) -> Iterator[Route]:
    """The cycle may end with the vehicles in each other's places, so it is repeated until all are home."""
    count = len(problem)
    firsts, lasts = ([(i % count, wait) for i, wait in fleet] for fleet in (cycle[0], cycle[-1]))
    follows = np.empty(len(firsts), dtype=np.int64)
    follows[sorted(range(len(lasts)), key=lasts.__getitem__)] = sorted(
        range(len(firsts)), key=firsts.__getitem__
    )
    parts = [np.arange(len(firsts))]
    while ((following := follows[parts[-1]]) != parts[0]).any():
        parts.append(following)
    moves = np.diff(np.array(cycle)[:, :, 0], axis=0)
    waits = np.array(cycle)[1:, :, 1]
    for vehicle in parts[0]:
        sensors = firsts[vehicle][0] + np.cumsum(np.concatenate([moves[:, part[vehicle]] for part in parts]))
        there = np.flatnonzero(np.concatenate([waits[:, part[vehicle]] for part in parts]) == 0)
        laps, at = np.divmod(
            np.append(sensors[there], sensors[there[0]] + sensors[-1] - firsts[vehicle][0]), count
        )
        t = (np.append(there, there[0] + len(sensors)) - there[0]) * tick
        s = problem.positions[at] + laps * problem.length
        v = np.diff(s) / np.diff(t)
        yield Route(np.column_stack([t, s, np.append(v, v[0])]), np.array([-there[0] * tick % t[-1]]))


class Exhaustive(Method):
    """Run only when asked for. It says why, if it cannot take a scenario."""

    choices = ("exact",)

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        yield exact(self.problem)
