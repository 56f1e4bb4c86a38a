"""What sets the size of a fleet, and why no fleet was found. Each answer comes with its evidence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ..model import DockKind, InputError, Objective, Plan, Scenario
from ..solver import solve, verify
from ..solver.bounds.single_lane import why_no_fleet_serves
from ..solver.checked import with_any_fleet
from ..solver.problem import Problem
from ..verifier.usage import TimeShares
from .printing import count

_FULL = 0.9
"""Slots that refilling takes for this share of the time are full: no timetable packs them much closer."""
_TRIAL_SHARE = 0.1
_LONGEST_TRIAL = 0.5
_MOST_TRIAL_WORK = 500.0
"""A trial gets that share of the plan's own search, and at most these seconds and this work."""
_LARGE = 1000
"""With so many sensors and docks, even a first plan takes too long for a trial."""
_FAR_MORE = 10
"""How many times the slots, or the power, that a trial gives each dock."""


class Trials(NamedTuple):
    """Short searches, each on the site with one limit lifted."""

    time_limit: float | None
    work: float | None

    @classmethod
    def after(cls, time_limit: float | None, work: float | None) -> Trials:
        """Those that follow a search with these limits."""
        return cls(
            None if time_limit is None else min(_TRIAL_SHARE * time_limit, _LONGEST_TRIAL),
            None if work is None else min(_TRIAL_SHARE * work, _MOST_TRIAL_WORK),
        )

    def fleet(self, scenario: Scenario) -> int | None:
        """The size of a valid fleet, if a trial finds one."""
        if 0 in self or len(scenario.sensors) + len(scenario.docks) >= _LARGE:
            return None
        scenario = replace(with_any_fleet(scenario), objective=Objective.SLACK)
        try:
            plan = solve(scenario, time_limit=self.time_limit, work=self.work)
        except InputError:
            return None
        return plan.chargers if verify(scenario, plan).valid else None


class _Lifted(NamedTuple):
    limit: str
    condition: str
    scenario: Scenario


def what_sets_the_fleet(scenario: Scenario, plan: Plan, shares: TimeShares, trials: Trials) -> str:
    """A limit whose lifting saves a vehicle; or else full slots; or else the work that takes most time."""
    if plan.chargers > 1:
        for lifted in _without_queues(scenario, plan.chargers):
            fewer = trials.fleet(lifted.scenario)
            # The trial must also beat one like it on the site as it is, or the gain may be the search's.
            if fewer and fewer < plan.chargers and fewer < (trials.fleet(scenario) or plan.chargers):
                return f"{lifted.limit}: {count(fewer, 'vehicle')} would do {lifted.condition}"
        if shares.slots >= _FULL:
            return f"slots: refilling takes {shares.slots:.0%} of their time"
    work = {"driving": shares.driving, "stops": shares.stops, "refilling": shares.refilling}
    most = max(work, key=work.__getitem__)
    if not work[most]:
        return "driving: each vehicle stands by its sensors, and none drives between them"
    return f"{most}: the largest part of the vehicles' work"


def why_late(scenario: Scenario, trials: Trials | None) -> str:
    """For a plan that is late with no larger fleet known: a proof, or else what little is known."""
    if proof := why_no_fleet_serves(Problem.of(scenario)):
        return f"No fleet of any size can serve this site: {proof}."
    unknown = "No fleet was found that serves them, and the cause is not known."
    if trials is not None:
        if fleet := trials.fleet(scenario):
            return f"A search for any fleet, by every method, finds that {count(fleet, 'vehicle')} would do."
        for lifted in (*_without_queues(scenario, None), *_with_more_power(scenario)):
            if fleet := trials.fleet(lifted.scenario):
                return f"{unknown} A trial finds that {count(fleet, 'vehicle')} would do {lifted.condition}."
    return f"{unknown} A longer search may find one."


def _without_queues(scenario: Scenario, fleet: int | None) -> Iterator[_Lifted]:
    kinds = _dock_kinds(scenario)
    if any(fleet is None or kind.slots < fleet for kind in kinds):
        slots = _FAR_MORE * max(kind.slots for kind in kinds)
        yield _Lifted("slots", "with more slots", _with_docks(scenario, slots=slots))
    if scenario.vehicles.least_spacing:
        passing = replace(scenario.vehicles, spacing=0.0, clearance=None)
        yield _Lifted(
            "a single lane", "if vehicles could pass each other", replace(scenario, vehicles=passing)
        )


def _with_more_power(scenario: Scenario) -> Iterator[_Lifted]:
    if kinds := _dock_kinds(scenario):
        power = _FAR_MORE * max(kind.power for kind in kinds)
        yield _Lifted("refilling", f"with docks of {power:,.0f} W", _with_docks(scenario, power=power))


def _dock_kinds(scenario: Scenario) -> list[DockKind]:
    return [kind for kind in (*scenario.docks, scenario.auto_docks) if kind is not None]


def _with_docks(scenario: Scenario, **changes: Any) -> Scenario:
    docks = tuple(replace(dock, **changes) for dock in scenario.docks)
    placed = scenario.auto_docks and replace(scenario.auto_docks, **changes)
    return replace(scenario, docks=docks, auto_docks=placed)
