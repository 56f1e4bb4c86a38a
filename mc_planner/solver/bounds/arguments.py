"""Fleet sizes that no valid plan can beat, each with its reason. The proofs are in docs/proofs.md."""

from __future__ import annotations

from collections.abc import Iterator

from ...model import Scenario
from ..budget import Budget
from ..problem import Problem
from .bound import EFFORTS, Bound, LowerBound
from .circulation import Circulation
from .peak import Peak
from .pivot import Pivot
from .refutation import Refutation
from .relaxation import MOST_BOUNDED_SENSORS, Relaxation
from .time_shares import TimeShares
from .triangles import Triangles
from .workload import Workload

LOWER_BOUNDS: tuple[type[LowerBound], ...] = (
    Pivot,
    Circulation,
    Workload,
    Peak,
    TimeShares,
    Refutation,
    Triangles,
)
"""Of two that prove the same count, the earlier gives the reason."""
_AFRESH_WORK = 100
"""The work spent on a bound outside a search."""


def lower_bound(problem: Problem, budget: Budget) -> Bound:
    """The best bound that `budget` proves. With an empty one it takes near-linear time."""
    relaxation = Relaxation(problem)
    found = [kind(relaxation).at_once() for kind in LOWER_BOUNDS]
    best = max((bound for bound in found if bound), key=lambda bound: bound.count)
    if budget.spent:
        return best
    for bound in stronger_bounds(problem, best.count, budget):
        best = bound or best
        if budget.spent:
            break
    return best


def bound_afresh(scenario: Scenario) -> Bound:
    """For a plan whose own bound cannot be believed: it comes from a file, or its scenario was edited."""
    return lower_bound(Problem.of(scenario), Budget(_AFRESH_WORK))


def stronger_bounds(problem: Problem, count: int, budget: Budget) -> Iterator[Bound | None]:
    """Ever higher bounds above `count`, with None after each step that proved nothing new."""
    if len(problem) > MOST_BOUNDED_SENSORS:
        return
    relaxation = Relaxation(problem)
    proofs = [kind(relaxation) for kind in LOWER_BOUNDS]
    for effort in EFFORTS:
        for proof in proofs:
            for bound in proof.search(count, effort, budget):
                if bound:
                    count = bound.count
                yield bound
