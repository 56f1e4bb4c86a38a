"""`solve`: run the methods, cheapest first, and keep the best plan that the verifier accepts."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from numbers import Integral, Real

from ..model import InputError, Plan, Scenario
from . import search, view
from .at_once import offer_fewest, plan_at_once
from .bounds.arguments import lower_bound
from .budget import Budget
from .incumbent import Incumbent
from .methods import methods_for
from .problem import Problem
from .shared_stops import with_shared_stops
from .stretching import stretched

CHOICES = ("auto", "paper", "exact")
"""The values of the argument `method`."""
AT_ONCE_SECONDS = 0.25
"""The time that the first plans get, however short the limit."""
POLISH_WORK = 100
"""The work spent on slack once the fleet is settled."""
POLISH_WORK_PER_SENSOR = 25
"""What a fixed fleet gets on top, since there slack is the aim."""
LONG_SECONDS = 20
LONG_WORK = 20_000
"""A search that may take this much of both is long, and runs the methods that need time."""
_STRETCHING_SHARE = 0.1
_STRETCHING_WORK = 500
"""With the objective `distance`: the share of the time limit kept for stretching plans, and the work."""

# The share of the budget that goes to finding a smaller fleet. The rest goes to slack.
_SHARE_WHEN_VALID = 0.9
_SHARE_WHEN_LATE = 0.7
_SHARE_WHEN_PROVEN_TOO_FEW = 0.25
"""A smaller valid fleet would then only improve `needed`."""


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

    With the scenario's objective `distance`, it is the one that drives least.
    The plan always keeps every vehicle limit. Where the fleet is too small, or sensors lie too close together
    for any fleet, it misses deadlines by as little as was found: `verify` names the late sensors, and
    `plan.needed` is a fleet size that would do, if one was found. Ctrl-C returns the best plan so far.

    Args:
        method: "auto" for the best of all methods, "paper" for the paper's Algorithms 1 and 2 alone, or
            "exact" for its exhaustive search in discrete time, which takes small scenarios only.
        chargers: Use at most this many vehicles, and minimise the stretch.
        time_limit: Seconds after which to stop improving, or None. The first plan is finished regardless.
            From 20 s on, more methods run, which can save vehicles where stops take time.
        seed: Seeds the search.
        work: Search effort, in units of about a millisecond; 0 skips the search. With `time_limit=None`,
            the same seed and work give the same plan on any machine.
        progress: Called with each better plan.

    Raises:
        InputError: An argument is out of range, or `method` cannot plan for this scenario.
    """
    check_arguments(scenario, method, chargers, time_limit, seed, work)
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function or None, not {progress!r}")
    best = Incumbent(scenario, None if chargers is None else int(chargers), progress)
    stopwatch = _Stopwatch(time_limit)
    if time_limit is not None and best.saves_driving:
        time_limit *= 1 - _STRETCHING_SHARE
    try:
        improve(best, method, time_limit, seed, work)
        drive_less(best, stopwatch.past)
    except KeyboardInterrupt:
        if not best.count:
            raise
        forget_interrupt()
        drive_less(best, lambda: True)
    return best.plan()


def drive_less(best: Incumbent, time_is_up: Callable[[], bool]) -> None:
    """With the objective `distance`, offer `best` its own valid plans, stretched until their gaps bind."""
    least = _Stopwatch(AT_ONCE_SECONDS)
    budget = Budget(_STRETCHING_WORK, lambda: time_is_up() and least.past())
    for candidate in best.finalists():
        if not budget.spent:
            best.offer(stretched(best.scenario, candidate, budget))


def forget_interrupt() -> None:
    """Keep a Ctrl-C that has been dealt with from setting the exit status.

    CPython marks one as unhandled if it strikes inside `exec`, as it may while SciPy is being imported, and
    then ends the process by SIGINT. Evaluating any string clears the mark.
    """
    eval("None")


class _Stopwatch:
    """The solver's only look at a clock."""

    def __init__(self, time_limit: float | None) -> None:
        self.limit = math.inf if time_limit is None else time_limit
        self._began = time.monotonic()

    def past(self, share: float = 1.0, at_least: float = 0.0) -> bool:
        """Whether this share of the time limit is gone, and `at_least` seconds too."""
        elapsed = time.monotonic() - self._began
        return elapsed >= max(share * self.limit, at_least)


def improve(best: Incumbent, method: str, time_limit: float | None, seed: int, work: float | None) -> None:
    """Offer `best` all that `method` finds within the limits."""
    stopwatch = _Stopwatch(time_limit)
    at_once = Budget(expired=lambda: stopwatch.past(at_least=AT_ONCE_SECONDS))
    searching = Budget(math.inf if work is None else work, stopwatch.past)
    problem = with_shared_stops(Problem.of(best.scenario))
    methods = methods_for(problem, method)
    if not methods:
        raise InputError(f"the method {method} cannot plan for vehicles with a battery")

    if method == "exact":
        offer_fewest(methods, best, at_once)
        best.offer(lower_bound(problem.for_bounds, searching.share(POLISH_WORK)))
        if not best.count:  # Its fleet is larger than the one at hand.
            plan_at_once(problem, best, at_once, "auto")
        return
    plan_at_once(problem, best, at_once, method)
    if method != "auto":
        return

    # Where the methods are heuristics, what they find depends on the end from which they start.
    has_views = len(problem.for_bounds) <= view.MOST_VIEWED_SENSORS and not problem.vehicles.battery
    cuts_are_heuristic = problem.cramped or bool(problem.vehicles.charge_radius)
    may_skip_stops = problem.charge_times.any() and not problem.equal_gaps
    if has_views and cuts_are_heuristic and not best.settled and not at_once.spent:
        mirror = view.View.from_the_far_end(best.scenario)
        with best.seeing(mirror):
            plan_at_once(mirror.problem, best, at_once, method)
    if searching.spent:
        return
    standard = None
    if has_views and (cuts_are_heuristic or may_skip_stops):
        standard = view.View.standard(problem.for_bounds)
        problem = standard.problem
    with best.seeing(standard):
        _search_for_fewer(problem, best, searching, stopwatch, int(seed))
        _search_for_slack(problem, best, searching, int(seed))


def _search_for_fewer(
    problem: Problem, best: Incumbent, budget: Budget, stopwatch: _Stopwatch, seed: int
) -> None:
    if best.fixed and best.valid:
        return
    largest_fleet = min(best.most or problem.most_of_use, problem.most_of_use)
    to_beat = best.needed or largest_fleet + 1
    few_enough = best.bound.count
    if best.fixed and best.most:
        few_enough = max(few_enough, best.most)
    whole_work = budget.left

    def share_is_spent() -> bool:
        if best.valid:
            share = _SHARE_WHEN_VALID
        elif best.bound.count > (best.most or to_beat):
            share = _SHARE_WHEN_PROVEN_TOO_FEW
        else:
            share = _SHARE_WHEN_LATE
        return stopwatch.past(share) or budget.left < whole_work * (1 - share)

    for_fewer = budget.share(math.inf, share_is_spent)
    long = stopwatch.limit >= LONG_SECONDS and whole_work >= LONG_WORK
    best.offer_all(search.fewer(problem, to_beat, for_fewer, bound=few_enough, seed=seed, long=long))


def _search_for_slack(problem: Problem, best: Incumbent, budget: Budget, seed: int) -> None:
    if (best.valid and best.fixed) or (best.settled and problem.vehicles.battery):
        budget = budget.share(POLISH_WORK + POLISH_WORK_PER_SENSOR * len(problem))
    elif best.settled:
        budget = budget.share(POLISH_WORK)
    if budget.spent:
        return
    fleet_is_settled = best.valid and not best.fixed
    count = best.count if fleet_is_settled else best.most or best.count
    count = min(count, problem.most_of_use)
    if best.candidate is not None and problem.vehicles.battery:
        count = count if best.valid or best.most else problem.most_of_use
        best.offer_all(search.refined(problem, best.candidate, count, budget, seed=seed))
    else:
        best.offer_all(search.tighter(problem, count, best.stretch, budget, seed=seed))


def check_arguments(
    scenario: Scenario, method: str, chargers: object, time_limit: object, seed: object, work: object
) -> None:
    """Raise InputError for an argument that `solve` cannot take."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"solve takes a Scenario, as load_scenario returns, not {type(scenario).__name__}")
    if method not in CHOICES:
        raise InputError(f"method must be one of {', '.join(CHOICES)}, not {method!r}")
    if chargers is not None:
        _check_whole("chargers", chargers, least=1)
    _check_whole("seed", seed, least=0)
    _check_limit("time_limit", time_limit)
    _check_limit("work", work)
    names = scenario.vehicles.names
    if names and isinstance(chargers, Integral) and int(chargers) > len(names):
        raise InputError(f"chargers is {chargers}, but the scenario names only {len(names)} vehicles")


def _check_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def _check_limit(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and float(value) >= 0):
        raise InputError(f"{name} must be a number of at least 0, or None, not {value!r}")
