"""The anytime portfolio: methods that find smaller fleets, in turns with bounds that say when to stop."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..kinematics.motion import Motion
from .bounds.arguments import Bound, lower_bound, stronger_bounds
from .budget import Budget
from .checked import checked_stretch
from .lattice import sat_installed
from .methods.backsteps import back_steps
from .methods.mixture import Mixture
from .methods.relays import MOST_IN_RELAY, Relay
from .problem import Candidate, Problem

MOST_SENSORS = 20_000
"""Past this, one step of a search would overrun its deadline."""
_MOST_IN_RING = 14
"""The largest fleet for which one relay round a whole ring is sought."""
_RING_ATTEMPTS = 3000
_OPENING = 15
"""The work that each method gets in one go, the cheap ones first, before they take turns."""
_CLOSE = 0.995
"""`tighter` is content within this share of the least stretch."""

_log = logging.getLogger(__name__)

Steps = Iterator["Candidate | Bound | None"]
"""A method at work. It yields None between short steps, so that it can be put aside or stopped."""


def fewer(
    problem: Problem, count: int, budget: Budget, *, bound: int, seed: int
) -> Iterator[Candidate | Bound]:
    """Valid plans with ever fewer vehicles than `count`, and bounds ever higher than `bound`.

    It ends when the two meet, when the budget is spent, or when no method has anything left to try.
    """
    if bound >= count or budget.spent:
        return
    if len(problem) > MOST_SENSORS:
        _log.warning("skipped relays and back-steps, which take at most %s sensors", f"{MOST_SENSORS:,}")
        return
    if not sat_installed():
        _log.warning(
            "skipped relays and the exhaustive lower bounds, which need python-sat (pip install python-sat)"
        )
    yield from _portfolio(problem, count, bound, budget, np.random.default_rng(seed))


def tighter(
    problem: Problem, count: int, stretch: float, budget: Budget, *, seed: int
) -> Iterator[Candidate]:
    """Plans of at most `count` vehicles whose worst gap over the allowed one is ever less than `stretch`.

    It bisects on a common factor of the gaps. A miss with no proof may only mean too little effort, so the
    bisection is run again with more.
    """
    if len(problem) > MOST_SENSORS or not 0 < stretch < math.inf:
        return
    random, proven, unproven = np.random.default_rng(seed), 0.0, stretch
    while proven < unproven * _CLOSE and unproven > stretch / 100 and budget.spend(0.3 + len(problem) / 2000):
        middle = (proven + unproven) / 2
        if lower_bound(problem.scaled(middle), Budget(0)).count > count:
            proven = middle
        else:
            unproven = middle
    for effort in (1, 4, 16, 64):
        low = proven
        while low < stretch * _CLOSE and not budget.spent:
            factor = (low + stretch) / 2
            share = budget.share(effort * (60 + 2 * len(problem)))
            found = next(_portfolio(problem.scaled(factor), count + 1, count, share, random), None)
            if isinstance(found, Candidate):
                stretch = found.stretch * factor
                yield replace(found, stretch=stretch)
            else:
                low, proven = factor, proven if found is None else factor


def _portfolio(
    problem: Problem, count: int, bound: int, budget: Budget, random: np.random.Generator
) -> Iterator[Candidate | Bound]:
    """Give the next step to the method that has had the least work for its weight."""
    motion = Motion(problem.scenario)
    methods: list[tuple[float, Callable[[Budget], Steps]]] = []
    if problem.ring:
        methods.append((6, lambda share: back_steps(problem, motion, share)))
    methods.append((2 / (1 + len(problem) / 100), lambda share: stronger_bounds(problem, bound, share)))
    if sat_installed():
        methods.append((2, lambda share: Mixture(problem, motion, random, share).search()))
        if problem.ring:
            methods.append((3, lambda share: _ring_relays(problem, motion, lambda: count - 1, random, share)))

    plenty = 1e12
    running = [(weight, share := budget.share(plenty), method(share)) for weight, method in methods]
    while running and bound < count and not budget.spent:
        turn = min(running, key=lambda one: max(plenty - one[1].left - _OPENING, 0) / one[0])
        turn[1].spend(0.005)
        try:
            found = next(turn[2])
        except StopIteration:
            running.remove(turn)
            continue
        if isinstance(found, Bound) and found.count > bound:
            bound = found.count
            yield found
        elif isinstance(found, Candidate) and found.routes.vehicle_count < count:
            stretch = checked_stretch(problem, found.routes, turn[1])
            if stretch <= 1:
                count = found.routes.vehicle_count
                yield replace(found, stretch=stretch)


def _ring_relays(
    problem: Problem, motion: Motion, wanted: Callable[[], int], random: np.random.Generator, budget: Budget
) -> Steps:
    """Relays round the whole ring, where vehicles may also move on to the next one's part."""
    if wanted() > 2 * _MOST_IN_RING or len(problem) > MOST_IN_RELAY:
        return
    relay = Relay(problem, motion, 0, len(problem), closed=True)
    for attempt in range(_RING_ATTEMPTS):
        if wanted() > _MOST_IN_RING:
            budget.spend(0.02)  # Another method may yet bring the fleet within reach.
            yield None
            continue
        effort = random.uniform(0.4, 0.7 + math.sqrt(attempt) / 10)
        routes = relay.attempt(wanted(), effort, random, budget.share(150 * effort))
        yield None if routes is None else Candidate("relays", routes)
