"""The first plans: all that the methods find with no search."""

from __future__ import annotations

import math

from .bounds.arguments import lower_bound
from .budget import Budget
from .incumbent import Incumbent
from .methods import methods_for
from .methods.method import Method
from .problem import Problem


def plan_at_once(problem: Problem, best: Incumbent, budget: Budget, choice: str) -> None:
    """Offer `best` a quick bound, the fewest vehicles, and then the least stretch for that fleet."""
    methods = methods_for(problem, choice)
    algorithm_1_is_the_bound = problem.ideal and problem.equal_gaps
    if not algorithm_1_is_the_bound:
        best.offer(lower_bound(problem.for_bounds, Budget(0)))
    if best.fixed and best.most:
        _offer_tightest(methods, best, best.most, budget)
    if algorithm_1_is_the_bound or not best.valid:
        offer_fewest(methods, best, budget)
    if best.needed and not best.valid and problem.cramped:
        # Here the cuts are a heuristic, and those for the least stretch may well need fewer vehicles.
        _offer_tightest(methods, best, best.needed, budget)
    if best.fixed:
        return
    if not best.valid:
        _offer_tightest(methods, best, best.most or len(problem), budget)
    elif choice != "paper" and not budget.spent:
        _offer_tightest(methods, best, best.count, budget)


def offer_fewest(methods: list[Method], best: Incumbent, budget: Budget) -> None:
    """Offer `best` the smallest fleet of each method."""
    for method in methods:
        most = math.inf if best.needed is None else best.needed - 1
        best.offer_all(method.fewest(most, budget))


def _offer_tightest(methods: list[Method], best: Incumbent, count: int, budget: Budget) -> None:
    """The last method goes first: it is often the tightest, which spares the others their bisection."""
    to_beat = math.inf
    for method in reversed(methods):
        if to_beat <= 1 and budget.spent:
            return
        for candidate in method.tightest(count, to_beat, budget):
            if best.offer(candidate):
                to_beat = min(to_beat, candidate.stretch)
