"""`solve`: choose among the methods, and let nothing out that the verifier has not judged."""

from __future__ import annotations

from collections.abc import Callable

from ..model import Plan, Scenario
from . import paper
from .problem import Problem
from .verifier import verify_routes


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
    """Plan the fewest vehicles that serve `scenario`."""
    problem = Problem.of(scenario)
    equal = problem.gaps.min() == problem.gaps.max()
    candidate = paper.algorithm_1(problem) if equal else paper.algorithm_2(problem)
    names = scenario.vehicles.names
    count, needed, factor = chargers or (names and len(names)), candidate.routes.vehicle_count, 1.0
    while count and candidate.routes.vehicle_count > count:
        factor *= 1.01
        candidate = paper.shuttles(problem, paper.fewest_zones(problem.scaled(factor)))
    return Plan(
        method=candidate.method,
        shape=scenario.track.shape,
        length=problem.length,
        sensors=scenario.sensors,
        gaps=verify_routes(scenario, candidate.routes).gaps,
        routes=candidate.routes,
        given_names=names and names[: candidate.routes.vehicle_count],
        needed=needed if factor > 1 else None,
    )
