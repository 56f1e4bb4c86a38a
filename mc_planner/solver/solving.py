"""`solve`: run the methods, cheapest first, and keep the best plan that the verifier accepts."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from numbers import Integral, Real

from ..model import InputError, Plan, Scenario
from . import search
from .bounds.arguments import Bound, lower_bound
from .budget import Budget
from .incumbent import Incumbent
from .methods.at_once import AtOnce
from .methods.exact import exact
from .problem import Candidate, Problem

METHODS = ("auto", "paper", "exact")
AT_ONCE_SECONDS = 0.25
"""The time that zones and convoys get, however short the limit."""
POLISH, POLISH_PER_SENSOR = 100, 25
"""The work spent on slack once the fleet is settled; a fixed fleet, where slack is the aim, gets more."""


def solve(
    scenario: Scenario,
    *,
    method: str = "auto",
    chargers: int | None = None,
    time_limit: float | None = 5.0,
    seed: int = 0,
    work: float | None = None,
    progress: Callable[[Plan], object] | None = None,
) -> Plan:
    """Plan the fewest vehicles that serve `scenario`, and among such plans the one with the most slack.

    The plan always keeps every vehicle limit. Where the fleet is too small, or sensors lie too close together
    for any fleet, it misses deadlines by as little as was found: `verify` names the late sensors, and
    `plan.needed` is a fleet size that would do, if one was found. Ctrl-C returns the best plan so far.

    Args:
        method: "auto" for the best of all methods, "paper" for the paper's Algorithms 1 and 2 alone, or
            "exact" for its exhaustive search in discrete time, which takes small scenarios only.
        chargers: Use at most this many vehicles, and minimise the stretch.
        time_limit: Seconds after which to stop improving, or None. The first plan is finished regardless.
        seed: Seeds the search.
        work: Search effort, in units of about a millisecond; 0 skips the search. With `time_limit=None`,
            the same seed and work give the same plan on any machine.
        progress: Called with each better plan.

    Raises:
        InputError: An argument is out of range, or the scenario is too large for "exact".
    """
    check_arguments(scenario, method, chargers, time_limit, seed, work)
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function or None, not {progress!r}")
    best = Incumbent(scenario, chargers and int(chargers), progress)
    try:
        improve(best, method, time_limit, seed, work)
    except KeyboardInterrupt:
        if not best.count:
            raise
        forget_interrupt()
    return best.plan()


def forget_interrupt() -> None:
    """Keep a Ctrl-C that has been dealt with from setting the exit status.

    CPython marks one as unhandled if it strikes inside `exec`, as it may while SciPy is being imported, and
    then ends the process by SIGINT. Evaluating any string clears the mark.
    """
    eval("None")


def improve(best: Incumbent, method: str, time_limit: float | None, seed: int, work: float | None) -> None:
    """Offer `best` all that `method` finds within the limits. This is the solver's only look at a clock."""
    began, seconds = time.monotonic(), math.inf if time_limit is None else time_limit

    def past(share: float) -> bool:
        return time.monotonic() - began >= share * seconds

    at_once = Budget(expired=lambda: past(1) and time.monotonic() - began >= AT_ONCE_SECONDS)
    searching = Budget(math.inf if work is None else work, lambda: past(1))
    problem = Problem.of(best.scenario)
    if method == "exact":
        best.offer(exact(problem))
        best.offer(lower_bound(problem, searching.share(POLISH)))
    if not best.count:
        _at_once(problem, best, at_once, paper_only=method == "paper")
    if method == "auto" and not searching.spent:
        _search(problem, best, searching, past, int(seed))


def _at_once(problem: Problem, best: Incumbent, budget: Budget, *, paper_only: bool) -> None:
    methods = AtOnce(problem, budget, paper_only=paper_only)
    theorem_1 = problem.ideal and problem.equal_gaps
    if not theorem_1:
        best.offer(lower_bound(problem, Budget(0)))
    if best.fixed and best.most:
        _offer_all(best, methods.tightest(best.most))
    if theorem_1 or not best.valid:
        for candidate in methods.fewest():
            if theorem_1 and candidate:
                reason = "all periods are equal, so Algorithm 1 is optimal (Theorem 1 of the paper)"
                best.offer(Bound(candidate.routes.vehicle_count, reason))
            best.offer(candidate)
    if not best.fixed and not (best.valid and (paper_only or budget.spent)):
        _offer_all(best, methods.tightest(best.count if best.valid else best.most or len(problem)))


def _search(
    problem: Problem, best: Incumbent, budget: Budget, past: Callable[[float], bool], seed: int
) -> None:
    """Look for a smaller fleet, then for more slack. `past(share)`: that share of the time is gone."""
    if not (best.fixed and best.valid):
        # With a fleet that is proven too small, a smaller valid one would only improve `needed`.
        enough = best.most if best.fixed and best.most else 0
        work, count = budget.left, best.needed or min(best.most or len(problem), len(problem)) + 1

        def turn_is_over() -> bool:
            share = 0.9 if best.valid else 0.25 if best.bound.count > (best.most or count) else 0.7
            return past(share) or budget.left < work * (1 - share)

        turn = budget.share(math.inf, turn_is_over)
        _offer_all(best, search.fewer(problem, count, turn, bound=max(best.bound.count, enough), seed=seed))
    if best.valid and (best.fixed or best.count <= best.bound.count):
        budget = budget.share(POLISH + best.fixed * POLISH_PER_SENSOR * len(problem))
    count = best.count if best.valid and not best.fixed else best.most or best.count
    if not budget.spent:
        _offer_all(best, search.tighter(problem, min(count, len(problem)), best.stretch, budget, seed=seed))


def _offer_all(best: Incumbent, candidates: Iterable[Candidate | Bound | None]) -> None:
    for candidate in candidates:
        best.offer(candidate)


def check_arguments(
    scenario: Scenario, method: str, chargers: object, time_limit: object, seed: object, work: object
) -> None:
    """Raise InputError for an argument that `solve` cannot take."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"solve takes a Scenario, as load_scenario returns, not {type(scenario).__name__}")
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    for name, value, least in (("chargers", 1 if chargers is None else chargers, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    for name, value in (("time_limit", time_limit), ("work", work)):
        if value is not None and not (isinstance(value, Real) and float(value) >= 0):
            raise InputError(f"{name} must be a number of at least 0, or None, not {value!r}")
    names = scenario.vehicles.names
    if names and isinstance(chargers, Integral) and int(chargers) > len(names):
        raise InputError(f"chargers is {chargers}, but the scenario names only {len(names)} vehicles")
