"""Routes for particular vehicles, of mixed speeds, on one open stretch of track."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model import Plan, Route, Routes, Scenario, default_names
from ..solver.methods.zones import zones_at_speeds
from ..solver.solving import solve
from ..verifier.verdict import verify_routes


@dataclass(frozen=True)
class Standing:
    """A vehicle that can drive."""

    name: str
    position: float
    top_speed: float
    busy: bool
    """It has a route now, or must get one because it stands in the others' way."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """Routes, and how well they do."""

    method: str
    routes: tuple[Route, ...]
    load: float
    """The worst gap over its allowed gap."""
    missing: int = 0
    names: tuple[str, ...] | None = None
    """Who drives each route, where their speeds make that matter."""
    among: tuple[Standing, ...] = ()
    """Otherwise, the vehicles to choose from."""

    @property
    def valid(self) -> bool:
        return self.load <= 1 + 1e-9

    @property
    def count(self) -> int:
        return sum(len(route.phases) for route in self.routes)


@dataclass(frozen=True, eq=False, kw_only=True)
class Effort:
    """How to solve."""

    time_limit: float | None = None
    work: float | None = 0
    paddings: tuple[tuple[float, float], ...] = ()
    """Extra spacing and extra charge time that make routes easier to keep, the most first."""
    known: Plan | None = None
    """A plan for this very scenario, which may have had a longer search than there is time for now."""


def propose(scenario: Scenario, vehicles: Sequence[Standing], effort: Effort) -> Proposal:
    """The best routes for `vehicles`, given in track order, that call in as few idle ones as can be."""
    top = scenario.vehicles.max_speed
    if all(vehicle.top_speed >= top for vehicle in vehicles):
        return _alike(scenario, vehicles, effort)
    spares = sorted((vehicle for vehicle in vehicles if not vehicle.busy), key=lambda spare: -spare.top_speed)
    effort, best = replace(effort, known=None), None
    for called in range(len(spares) + 1):
        if team := [vehicle for vehicle in vehicles if vehicle.busy or vehicle in spares[:called]]:
            best = min(
                [*filter(None, [best]), *_mixed(scenario, team, effort)], key=lambda option: option.load
            )
            if best.valid:
                return best
    assert best is not None
    return replace(best, missing=max(1, fleet_size(scenario) - len(vehicles)))


def fleet_size(scenario: Scenario) -> int:
    """How many sound vehicles the scenario takes, by the quick methods."""
    return _solve(_with(scenario, names=None), Effort()).chargers


def _mixed(scenario: Scenario, team: Sequence[Standing], effort: Effort) -> list[Proposal]:
    """Zones sized to each one's speed; all at the slowest; or, where they can pass, the fast ones alone."""
    speeds, limits = [vehicle.top_speed for vehicle in team], scenario.vehicles
    options = [_alike(_with(scenario, max_speed=min(speeds)), team, effort)]
    if (routes := zones_at_speeds(scenario, speeds)) is not None:
        load = _load(scenario, verify_routes(_with(scenario, names=None), routes).gaps)
        options.append(Proposal("zones", tuple(routes), load, names=tuple(vehicle.name for vehicle in team)))
    if not limits.spacing and (
        fast := [vehicle for vehicle in team if vehicle.top_speed >= limits.max_speed]
    ):
        options.append(_alike(scenario, fast, effort))
    return options


def _alike(scenario: Scenario, vehicles: Sequence[Standing], effort: Effort) -> Proposal:
    """Routes that any of `vehicles` can drive. With spacing, all on the track get one if they can."""
    limits, plan = scenario.vehicles, effort.known
    if plan is None or plan.chargers > len(vehicles) or _load(scenario, plan.gaps) > 1 + 1e-9:
        plan = _solve(_with(scenario, names=default_names(len(vehicles))), effort)
    missing = max((plan.needed or 0) - len(vehicles), 0)
    if limits.spacing and (count := sum(vehicle.busy for vehicle in vehicles)) > plan.chargers:
        plan = min(_solve(scenario, Effort(), count), plan, key=lambda option: _load(scenario, option.gaps))
    plan = _padded(scenario, plan, len(vehicles), effort.paddings)
    return Proposal(
        plan.method, tuple(plan.routes), _load(scenario, plan.gaps), missing, among=tuple(vehicles)
    )


def _padded(scenario: Scenario, plan: Plan, available: int, paddings: Sequence[tuple[float, float]]) -> Plan:
    """The roomiest plan that costs no deadline; with one more vehicle, if only that leaves any room."""
    limits, load = scenario.vehicles, _load(scenario, plan.gaps)
    options = [(plan.chargers, padding) for padding in paddings]
    if limits.spacing and paddings and available > plan.chargers:
        options.append((plan.chargers + 1, (paddings[-1][0], 0.0)))
    for count, (room, pause) in options:
        spacing = limits.spacing and limits.spacing + room
        charge_time = limits.charge_time and limits.charge_time + pause
        padded = _with(scenario, spacing=spacing, charge_time=charge_time, names=None)
        if charge_time == limits.charge_time and verify_routes(padded, plan.routes).drivable:
            break
        roomy = _solve(padded, Effort(), count)
        if roomy.chargers >= plan.chargers and _load(scenario, roomy.gaps) <= (
            1.05 * load if load > 1 else 1
        ):
            return roomy
    return plan


def _solve(scenario: Scenario, effort: Effort, chargers: int | None = None) -> Plan:
    if chargers is not None:
        scenario = _with(scenario, names=None)
    return solve(scenario, chargers=chargers, time_limit=effort.time_limit, work=effort.work)


def _with(scenario: Scenario, **limits: object) -> Scenario:
    return replace(scenario, vehicles=replace(scenario.vehicles, **limits))  # type: ignore[arg-type]


def _load(scenario: Scenario, gaps: np.ndarray) -> float:
    return float(np.max(gaps / scenario.allowed_gaps))


def gaps_of(scenario: Scenario, routes: Sequence[Route]) -> np.ndarray:
    """Each sensor's worst gap under `routes`, of which there may be none."""
    if not routes:
        return np.full(len(scenario.sensors), math.inf)
    return verify_routes(_with(scenario, names=None), Routes.of(routes)).gaps
