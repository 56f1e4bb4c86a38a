"""The paper's exhaustive search in discrete time. Its optimum is that of its grid, and proves no more."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...model import InputError, Route, Routes
from ...model.arrays import Ints
from ..bounds.arguments import lower_bound
from ..budget import Budget
from ..layout import WHOLE, Layout
from ..problem import Candidate, Problem
from .method import Method
from .paper.state_graph import FleetState, find_cycle

MOST_EXACT_SENSORS = 12
MOST_MOVES = 2_000_000
"""The work, counted in joint moves of the fleet, after which a scenario is refused: some seconds' worth."""
_EXACT_TICKS = 8
"""Ticks to a typical gap, where no grid of about that size fits the scenario exactly."""
_TICK_RANGE = 1.5
_GRIDS_TRIED = 50
"""That tick is the best of so many, from the typical one to `_TICK_RANGE` times as long."""
_TICK_ROUNDING = WHOLE / 1000
"""The share of a tick that a drive or a gap may be off by, without being rounded to the next."""
_USE_AUTO = "use the method auto, which also proves a lower bound"


class Exhaustive(Method):
    """Run only when asked for. It says why, if it cannot take a scenario."""

    choices = ("exact",)

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        yield exact(self.problem)


def exact(problem: Problem) -> Candidate:
    """The fewest vehicles when time passes in ticks, with drives rounded up and gaps rounded down.

    Raises:
        InputError: The scenario has physical limits, or is too large.
    """
    if not problem.ideal:
        raise InputError(f"the method exact knows no vehicle limit but max_speed; {_USE_AUTO}")
    if len(problem) > MOST_EXACT_SENSORS:
        raise InputError(
            f"the method exact takes at most {MOST_EXACT_SENSORS} sensors, not {len(problem)}; {_USE_AUTO}"
        )
    layout = Layout.of(problem)
    tick = _tick(layout)
    name = f"exact (optimal on its grid of {tick:.4g} s only)"
    hops = [max(int(hop), 1) for hop in np.ceil(layout.hops / tick - _TICK_ROUNDING)]
    gaps = [int(gap) for gap in np.floor(layout.gaps / tick + _TICK_ROUNDING)]

    budget = Budget(MOST_MOVES)
    for count in range(lower_bound(problem, Budget(0)).count, len(problem)):
        cycle = find_cycle(hops, gaps, count, budget)
        if cycle is not None:
            return Candidate(name, Routes.of(_routes(problem, cycle, tick)))
        if budget.spent:
            raise InputError(
                f"the scenario is too large for the method exact, which gave up on {count} vehicles after "
                f"{MOST_MOVES:,} moves on a grid of {tick:.4g} s; {_USE_AUTO}"
            )
    return Candidate(name, Routes.of(map(Route.parked, problem.positions)))


def _tick(layout: Layout) -> float:
    """The longest tick that fits the scenario exactly; failing that, the nearby one that rounds off least."""
    least_gap = layout.gaps.min()
    fitting = layout.exact_tick(min(layout.pace / 2, least_gap) / _EXACT_TICKS)
    if fitting:
        # That tick divides each hop there and back. Here it must divide the hop one way.
        odd_hops = np.round(2 * layout.hops / fitting) % 2
        return fitting / 2 if odd_hops.any() else fitting
    shortest = min(layout.pace / _EXACT_TICKS, least_gap / _TICK_RANGE)
    ticks = shortest * np.geomspace(1, _TICK_RANGE, _GRIDS_TRIED)
    added_to_hops = (-layout.hops % ticks[:, None]).sum(axis=1)
    taken_from_gaps = (layout.gaps % ticks[:, None]).sum(axis=1)
    return float(ticks[np.argmin(2 * added_to_hops + taken_from_gaps)])


def _routes(problem: Problem, cycle: list[FleetState], tick: float) -> Iterator[Route]:
    """The cycle may end with the vehicles in each other's places, so it is repeated until all are home."""
    targets, ticks_to_go = np.moveaxis(np.array(cycle), -1, 0)
    moves = np.diff(targets, axis=0)
    arrived = ticks_to_go[1:] == 0
    roles = _roles(cycle, len(problem))
    for vehicle, first_target in enumerate(targets[0] % len(problem)):
        own_moves = np.concatenate([moves[:, role[vehicle]] for role in roles])
        own_targets = first_target + np.cumsum(own_moves)
        arrivals = np.flatnonzero(np.concatenate([arrived[:, role[vehicle]] for role in roles]))
        first_arrival = arrivals[0]

        sensors = np.append(own_targets[arrivals], own_targets[first_arrival] + own_moves.sum())
        laps, sensors = np.divmod(sensors, len(problem))
        positions = problem.positions[sensors] + laps * problem.length
        times = np.append(arrivals - first_arrival, len(own_moves)) * tick
        speeds = np.diff(positions) / np.diff(times)
        knots = np.column_stack([times, positions, np.append(speeds, speeds[0])])
        phase = -first_arrival * tick % times[-1]
        yield Route(knots, np.array([phase]))


def _roles(cycle: list[FleetState], sensor_count: int) -> list[Ints]:
    """For each repeat of the cycle, whose moves each vehicle makes."""

    def in_track_order(fleet: FleetState) -> list[int]:
        states = [(sensor % sensor_count, ticks) for sensor, ticks in fleet]
        return sorted(range(len(fleet)), key=states.__getitem__)

    own = np.arange(len(cycle[0]))
    goes_on_as = np.empty_like(own)
    goes_on_as[in_track_order(cycle[-1])] = in_track_order(cycle[0])
    roles = [own]
    while (goes_on_as[roles[-1]] != own).any():
        roles.append(goes_on_as[roles[-1]])
    return roles
