"""Calls to the SAT solver that count their work, and end when the budget does."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..model.arrays import Ints
from .budget import Budget

TRUE = 1
"""The variable that stands for true. A clause that holds it is left out."""

# How much is done between two looks at the budget.
_CLAUSES_AT_A_TIME = 10_000
_PROPAGATIONS_AT_A_TIME = 100_000

# What a unit of work buys.
_CLAUSES_PER_WORK = 1000
_LITERALS_PER_WORK = 100_000
_PROPAGATIONS_PER_WORK = 8000


class SatResult(NamedTuple):
    """With neither a refutation nor a model, the solver gave up."""

    refuted: bool = False
    model: list[int] | None = None
    """Each variable, negated if it is false."""


def solve_clauses(
    clauses: Iterable[Ints], budget: Budget, *, facts: Sequence[int] = (), hunches: Sequence[int] = ()
) -> SatResult:
    """Satisfy `facts` and every row of each array. The solver tries the literals in `hunches` first."""
    from pysat.solvers import Glucose4

    with Glucose4() as solver:
        solver.append_formula([[fact] for fact in facts])
        for rows in clauses:
            if not _add_clauses(solver, rows, budget):
                return SatResult()
        if hunches:
            solver.set_phases(hunches)
        return _solve(solver, budget)


def _add_clauses(solver: Any, clauses: Ints, budget: Budget) -> bool:
    """Add the clauses that are not true anyway. Say whether the budget lasted."""
    for first in range(0, len(clauses), _CLAUSES_AT_A_TIME):
        batch = clauses[first : first + _CLAUSES_AT_A_TIME]
        needed = batch[(batch != TRUE).all(axis=1)].tolist()
        solver.append_formula(needed)
        if not budget.spend(len(needed) / _CLAUSES_PER_WORK + batch.size / _LITERALS_PER_WORK):
            return False
    return True


def _solve(solver: Any, budget: Budget) -> SatResult:
    counted = 0
    while True:
        solver.prop_budget(_PROPAGATIONS_AT_A_TIME)
        # With this flag the solver leaves SIGINT to Python, and lets other threads run.
        satisfiable = solver.solve_limited(expect_interrupt=True)
        propagations = solver.accum_stats()["propagations"]
        may_go_on = budget.spend((propagations - counted) / _PROPAGATIONS_PER_WORK)
        counted = propagations
        if satisfiable is not None:
            return SatResult(model=solver.get_model()) if satisfiable else SatResult(refuted=True)
        if not may_go_on:
            return SatResult()
