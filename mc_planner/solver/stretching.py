"""For the objective `distance`: lengthen the periods of valid routes until their gaps bind."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..kinematics.waiting import with_waits
from ..model import Route, Routes, Scenario
from ..model.arrays import Bools, Floats
from ..verifier.context import CheckContext
from ..verifier.visits import contacts
from .budget import Budget
from .checked import judge
from .problem import Candidate
from .tighten import JUST_BELOW

_LEAST_FACTOR = 1.001
_MOST_STEPS = 24
_ROUTES_PER_WORK = 10


def stretched(scenario: Scenario, plan: Candidate, budget: Budget) -> Candidate:
    """A valid plan, with its periods as long as were found. A step that the verifier refuses is halved."""
    order, _ = scenario.sensors.along_track
    visits = contacts(CheckContext.of(scenario, plan.routes))
    gaps = judge(scenario, plan.routes, plan.docks).gaps
    for chosen, in_step in _groups(plan.routes.periods):
        step = np.inf
        for _ in range(_MOST_STEPS):
            if budget.spent:
                return plan
            loads = np.zeros(len(plan.routes))
            np.maximum.at(loads, visits.route, (gaps / scenario.allowed_gaps)[order[visits.sensor]])
            if in_step:
                loads[chosen] = max(1 / step, loads[chosen].max())
            factors = 1 / np.where(chosen & (loads > 0), loads, 1.0)
            if factors.max() < _LEAST_FACTOR:
                break
            budget.spend(1 + len(factors) / _ROUTES_PER_WORK)
            if found := _retimed(scenario, plan, factors * JUST_BELOW):
                plan, gaps = found
            elif in_step:
                step = np.sqrt(factors.max())
            else:
                break
    return plan


def _retimed(scenario: Scenario, plan: Candidate, factors: Floats) -> tuple[Candidate, Floats] | None:
    """The plan with each period longer by its factor, and its gaps; None unless that is valid."""
    for retime in (with_waits, Route.slowed):
        pairs = zip(plan.routes, factors.tolist(), strict=True)
        routes = Routes.of(retime(route, factor) if factor > 1 else route for route, factor in pairs)
        verdict = judge(scenario, routes, plan.docks)
        if verdict.valid:
            return replace(plan, routes=routes, stretch=np.nan), verdict.gaps
    return None


def _groups(periods: Floats) -> Iterator[tuple[Bools, bool]]:
    """Routes to stretch at once, and whether by one factor: all, then those of one period, then each."""
    yield np.ones(len(periods), dtype=bool), False
    yield np.ones(len(periods), dtype=bool), True
    for period in np.unique(periods):
        yield np.isclose(periods, period), True
    for index in range(len(periods)):
        yield np.arange(len(periods)) == index, True
