"""The search: methods that find smaller fleets, interleaved with bounds that say when to stop."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .bounds.arguments import Bound, lower_bound, stronger_bounds
from .budget import Budget
from .checked import checked_stretch
from .lattice import sat_installed
from .methods import methods_for
from .methods.method import Goal, Method, Steps
from .problem import Candidate, Problem

MOST_SEARCHED_SENSORS = 20_000
"""Past this, one step of a search would overrun its deadline."""

_OPENING = 15
"""The work that each method gets in one go, the cheap ones first, before they are interleaved."""
_STEP_WORK = 0.005
"""What a step costs at least, so that a method that counts no work still gives way."""
_PLENTY = 1e12
"""More work than any search does. A share of this size tells how much of it has been spent."""
_BOUNDS_WEIGHT = 2
_BOUNDS_HALVED_AT = 100
"""With this many sensors the bounds have half their weight: on long tracks they seldom meet the plan."""

_STRETCH_PRECISION = 0.995
"""`tighter` is content within this share of the least stretch."""
_MOST_GAIN = 100
"""`tighter` does not look for a stretch this many times less than the one it has."""
_QUICK_BOUND_WORK = 0.3
_QUICK_BOUND_SENSORS_PER_WORK = 2000
_WORK_FACTORS = (1, 4, 16, 64)
"""Each bisection gives a trial this many times the work of the first."""
_TRIAL_WORK = 60
_TRIAL_WORK_PER_SENSOR = 2

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Runner:
    """A method at work, or the bounds."""

    weight: float
    budget: Budget
    steps: Steps
    head_start: float = 0.0

    def work_for_weight(self) -> float:
        work_done = _PLENTY - self.budget.left
        return self.head_start + max(work_done - _OPENING, 0) / self.weight


def fewer(
    problem: Problem, count: int, budget: Budget, *, bound: int, seed: int, long: bool = False
) -> Iterator[Candidate | Bound]:
    """Valid plans with ever fewer vehicles than `count`, and bounds ever higher than `bound`.

    It ends when the two meet, when the budget is spent, or when no method has anything left to try. Only a
    `long` search runs the methods that need time.
    """
    if bound >= count or budget.spent:
        return
    if len(problem) > MOST_SEARCHED_SENSORS:
        _log.warning(
            "skipped relays and back-steps, which take at most %s sensors", f"{MOST_SEARCHED_SENSORS:,}"
        )
        return
    if not sat_installed():
        _log.warning(
            "skipped relays and the exhaustive lower bounds, which need python-sat (pip install python-sat)"
        )
    goal = Goal(most=count - 1, random=np.random.default_rng(seed))
    yield from _interleave(problem, goal, bound, budget, long)


def refined(
    problem: Problem, best: Candidate, count: int, budget: Budget, *, seed: int
) -> Iterator[Candidate]:
    """What the methods make of `best`, with at most `count` vehicles."""
    random = np.random.default_rng(seed)
    for method in methods_for(problem):
        yield from method.refine(best, count, random, budget)


def tighter(
    problem: Problem, count: int, stretch: float, budget: Budget, *, seed: int
) -> Iterator[Candidate]:
    """Plans of at most `count` vehicles whose worst gap over the allowed one is ever less than `stretch`.

    It bisects on a common factor of the gaps. A miss with no proof may only mean too little effort, so the
    bisection is run again with more.
    """
    if len(problem) > MOST_SEARCHED_SENSORS or not 0 < stretch < math.inf:
        return
    random = np.random.default_rng(seed)
    impossible = _impossible_stretch(problem, count, stretch, budget)
    trial_work = _TRIAL_WORK + _TRIAL_WORK_PER_SENSOR * len(problem)
    for effort in _WORK_FACTORS:
        missed = impossible
        while missed < stretch * _STRETCH_PRECISION and not budget.spent:
            factor = (missed + stretch) / 2
            share = budget.share(effort * trial_work)
            trial = _interleave(problem.scaled(factor), Goal(count, random), count, share, long=False)
            found = next(trial, None)
            if isinstance(found, Candidate):
                stretch = found.stretch * factor
                yield replace(found, stretch=stretch)
                continue
            missed = factor
            if isinstance(found, Bound):
                impossible = factor


def _impossible_stretch(problem: Problem, count: int, stretch: float, budget: Budget) -> float:
    """The greatest stretch found, below `stretch`, that the quick bounds rule out for `count` vehicles."""
    impossible = 0.0
    open_from = stretch
    work = _QUICK_BOUND_WORK + len(problem) / _QUICK_BOUND_SENSORS_PER_WORK
    while (
        impossible < open_from * _STRETCH_PRECISION
        and open_from > stretch / _MOST_GAIN
        and budget.spend(work)
    ):
        middle = (impossible + open_from) / 2
        if lower_bound(problem.for_bounds.scaled(middle), Budget(0)).count > count:
            impossible = middle
        else:
            open_from = middle
    return impossible


def _interleave(
    problem: Problem, goal: Goal, bound: int, budget: Budget, long: bool
) -> Iterator[Candidate | Bound]:
    """Give the next step to the method that has had the least work for its weight."""
    runners = _runners(problem, goal, bound, budget, long)
    while runners and bound <= goal.most and not budget.spent:
        runner = min(runners, key=_Runner.work_for_weight)
        runner.budget.spend(_STEP_WORK)
        try:
            found = next(runner.steps)
        except StopIteration:
            runners.remove(runner)
            continue
        if isinstance(found, Bound) and found.count > bound:
            bound = found.count
            yield found
        elif isinstance(found, Candidate) and found.count <= goal.most:
            stretch = checked_stretch(problem, found.routes, runner.budget, docks=found.docks)
            if stretch <= 1:
                goal.most = found.count - 1
                yield replace(found, stretch=stretch)


def _runners(problem: Problem, goal: Goal, bound: int, budget: Budget, long: bool) -> list[_Runner]:
    """The cheap methods, then the bounds, then the methods that need a SAT solver."""

    def start(method: Method) -> _Runner:
        share = budget.share(_PLENTY)
        return _Runner(method.weight, share, method.search(goal, share), method.head_start)

    searching = [method for method in methods_for(problem) if method.weight > 0]
    searching = [method for method in searching if long or not method.needs_time]
    runners = [start(method) for method in searching if not method.needs_sat]

    bounds_weight = _BOUNDS_WEIGHT / (1 + len(problem) / _BOUNDS_HALVED_AT)
    bounds_share = budget.share(_PLENTY)
    proofs = stronger_bounds(problem.for_bounds, bound, bounds_share)
    runners.append(_Runner(bounds_weight, bounds_share, proofs))

    if sat_installed():
        runners += [start(method) for method in searching if method.needs_sat]
    return runners
