"""The verifier's word on a proposal, so that a search never builds on routes that would be thrown out."""

from __future__ import annotations

import math
from dataclasses import replace

from ..model import Routes
from ..model.arrays import Ints
from ..verifier.verdict import RELATIVE, verify_routes
from .budget import Budget
from .problem import Problem


def checked_stretch(problem: Problem, routes: Routes, budget: Budget, sensors: Ints | None = None) -> float:
    """The worst gap over the allowed one, at `sensors` or at all; infinite if a vehicle limit breaks.

    A tie is at most 1.
    """
    budget.spend(1 + (len(problem) + len(routes.knots)) / 1000)
    scenario = problem.scenario
    verdict = verify_routes(replace(scenario, vehicles=replace(scenario.vehicles, names=None)), routes)
    stretches = verdict.gaps[problem.sensors] / problem.gaps / (1 + RELATIVE / 2)
    return (
        float((stretches if sensors is None else stretches[sensors]).max()) if verdict.drivable else math.inf
    )
