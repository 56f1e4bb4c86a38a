"""Routes for particular vehicles, of mixed speeds, on one open piece of track."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...model import InputError, Plan, Route, Routes, Scenario, default_names
from ...model.arrays import Floats
from ...model.tolerance import RELATIVE
from ...solver.methods.zones import zones_at_speeds
from ...solver.solving import solve
from ..assignments import gaps_of, judge, with_limits
from ..joining.easing import LEAST_EASE
from ..vehicle_state import VehicleState

ABOUT_AS_LATE = 1.05
"""Of two plans that both miss deadlines, one whose load is within this factor of the other's is as good."""
_SLACK_FOR_ROOM = 0.1
"""With this share of each period in hand, a plan can afford what the guard costs where it has no room."""

_SHARES_OF_A_HEADWAY = np.array([8, 6, 10, 4, 12, 2, 14, 1, 15]) / 16
"""Where between two vehicles on a route a third is tried."""


class Padding(NamedTuple):
    """What makes routes easier to keep than their bare limits would."""

    room: float
    """Metres on top of `spacing` and `clearance`."""
    pause: float
    """Seconds on top of each charging stop."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Effort:
    """How to solve."""

    time_limit: float | None = None
    work: float | None = 0
    paddings: tuple[Padding, ...] = ()
    """The roomiest first."""
    known: Plan | None = None
    """A plan for the whole site, which may have had a longer search than there is time for now."""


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
    among: tuple[VehicleState, ...] = ()
    """Otherwise, the vehicles to choose from."""

    @property
    def valid(self) -> bool:
        return self.load <= 1 + RELATIVE

    @property
    def count(self) -> int:
        return sum(len(route.phases) for route in self.routes)


def propose(scenario: Scenario, vehicles: Sequence[VehicleState], effort: Effort) -> Proposal:
    """The best routes for `vehicles`, given in track order, that call in as few idle ones as can be."""
    if all(vehicle.top_speed >= scenario.vehicles.max_speed for vehicle in vehicles):
        return _alike(scenario, vehicles, effort)
    effort = replace(effort, known=None)
    spares = [vehicle for vehicle in vehicles if not vehicle.busy]
    spares.sort(key=lambda spare: -spare.top_speed)
    options: list[Proposal] = []
    for called in range(len(spares) + 1):
        team = [vehicle for vehicle in vehicles if vehicle.busy or vehicle in spares[:called]]
        if team:
            options += _mixed(scenario, team, effort)
        if any(option.valid for option in options):
            return min(options, key=_load_of)
    missing = max(1, fleet_size(scenario) - len(vehicles))
    return replace(min(options, key=_load_of), missing=missing)


def fleet_size(scenario: Scenario) -> int:
    """How many sound vehicles the scenario takes, by the quick methods."""
    return _solve(with_limits(scenario, names=None), Effort()).chargers


def load(scenario: Scenario, gaps: Floats) -> float:
    return float(np.max(gaps / scenario.allowed_gaps))


def _load_of(proposal: Proposal) -> float:
    return proposal.load


def _mixed(scenario: Scenario, team: Sequence[VehicleState], effort: Effort) -> list[Proposal]:
    """All at the slowest; zones sized to each one's speed; or, where they can pass, the fast ones alone."""
    limits = scenario.vehicles
    speeds = [vehicle.top_speed for vehicle in team]
    options = [_alike(with_limits(scenario, max_speed=min(speeds)), team, effort)]
    if limits.battery is not None:
        return options

    routes = zones_at_speeds(scenario, speeds)
    if routes is not None and (verdict := judge(scenario, routes)).drivable:
        names = tuple(vehicle.name for vehicle in team)
        options.append(Proposal("zones", tuple(routes), load(scenario, verdict.gaps), names=names))
    fast = [vehicle for vehicle in team if vehicle.top_speed >= limits.max_speed]
    if fast and not limits.least_spacing:
        options.append(_alike(scenario, fast, effort))
    return options


def _alike(scenario: Scenario, vehicles: Sequence[VehicleState], effort: Effort) -> Proposal:
    """Routes that any of `vehicles` can drive. With spacing, all on the track get one if they can."""
    limits = scenario.vehicles
    known = _still_good(scenario, effort.known)
    if known is not None and known.chargers <= len(vehicles):
        plan = known
    else:
        plan = _solve(with_limits(scenario, names=default_names(len(vehicles))), effort)
    needed = plan.needed or 0
    if known is not None and load(scenario, plan.gaps) > 1 + RELATIVE:
        needed = min(needed or known.chargers, known.chargers)
    missing = max(needed - len(vehicles), 0)

    in_the_way = sum(vehicle.busy for vehicle in vehicles)
    if limits.least_spacing and limits.battery is None and in_the_way > plan.chargers:
        plan = _for_all(scenario, plan, in_the_way, effort.paddings)
    plan = _padded(scenario, plan, len(vehicles), effort.paddings)
    return Proposal(
        plan.method, tuple(plan.routes), load(scenario, plan.gaps), missing, among=tuple(vehicles)
    )


def _for_all(scenario: Scenario, plan: Plan, count: int, paddings: Sequence[Padding]) -> Plan:
    """The best plan with a place for `count` vehicles. Where some circle, none can park, so all circle."""
    sites = [*(_with_padding(scenario, Padding(padding.room, 0.0)) for padding in paddings), scenario]
    options = [_solve(scenario, Effort(), count), plan]
    options = [_filled(sites, option, count) if _circles(option) else option for option in options]
    with_places = [option for option in options if option.chargers == count or not _circles(option)]
    return min(with_places or options, key=lambda option: load(scenario, option.gaps))


def _circles(plan: Plan) -> bool:
    return any(route.circles for route in plan.routes)


def _filled(sites: Sequence[Scenario], plan: Plan, count: int) -> Plan:
    """`plan` with up to `count` vehicles on its routes. `sites` differ in their limits, the widest first."""
    while plan.chargers < count:
        roomy = (site for site in sites if judge(site, plan.routes).drivable)
        fitting = (more for site in roomy for more in _with_a_phase_more(plan) if judge(site, more).drivable)
        routes = next(fitting, None)
        if routes is None:
            break
        plan = replace(plan, routes=Routes.of(routes), given_names=None, gaps=gaps_of(sites[-1], routes))
    return plan


def _with_a_phase_more(plan: Plan) -> Iterator[list[Route]]:
    """The plan's routes with one vehicle more on one of them, the furthest from that route's others first."""
    routes = list(plan.routes)
    for index, route in enumerate(routes):
        phases = np.sort(route.phases)
        headways = np.diff(phases, append=phases[0] + route.period)
        for share, gap in product(_SHARES_OF_A_HEADWAY, np.argsort(-headways)):
            phase = (phases[gap] + share * headways[gap]) % route.period
            fuller = replace(route, phases=np.sort([*phases, phase]))
            yield [*routes[:index], fuller, *routes[index + 1 :]]


def _still_good(scenario: Scenario, known: Plan | None) -> Plan | None:
    if known is None or not known.chargers:
        return None
    verdict = judge(scenario, known.routes)
    return replace(known, gaps=verdict.gaps, needed=None) if verdict.valid else None


def _padded(scenario: Scenario, plan: Plan, available: int, paddings: Sequence[Padding]) -> Plan:
    """The roomiest plan that costs no deadline. One with neither room nor slack may take a vehicle more."""
    options = [(plan.chargers, padding) for padding in paddings]
    has_slack = np.max(plan.gaps / scenario.sensors.periods) <= (1 - _SLACK_FOR_ROOM) * (1 + RELATIVE)
    if scenario.vehicles.least_spacing and paddings and available > plan.chargers and not has_slack:
        options.append((plan.chargers + 1, Padding(paddings[-1].room, 0.0)))
    bare_load = load(scenario, plan.gaps)
    most_load = ABOUT_AS_LATE * bare_load if bare_load > 1 else 1.0

    for count, padding in options:
        padded = _with_padding(scenario, padding)
        same_stops = np.array_equal(padded.charge_times, scenario.charge_times)
        if same_stops and judge(padded, plan.routes).drivable:
            break
        try:
            roomy = _solve(padded, Effort(), count)
        except InputError:  # The padding leaves some sensor out of a battery's range.
            continue
        gaps = gaps_of(scenario, list(roomy.routes))
        if roomy.chargers >= plan.chargers and load(scenario, gaps) <= most_load:
            return replace(roomy, gaps=gaps)
    return plan


def _with_padding(scenario: Scenario, padding: Padding) -> Scenario:
    limits = scenario.vehicles
    room = padding.room
    padded = with_limits(
        scenario,
        spacing=limits.spacing + room if limits.spacing else 0.0,
        clearance=_padded_clearance(scenario, room),
    )
    stops = scenario.charge_times
    # A long stop gains more than the pause when its route is eased.
    short = (stops > 0) & (stops * (LEAST_EASE - 1) < padding.pause)
    if not short.any():
        return padded
    if scenario.sensors.charge_times is None:
        return with_limits(padded, charge_time=limits.charge_time + padding.pause)
    longer = np.where(short, stops + padding.pause, stops)
    return replace(padded, sensors=replace(scenario.sensors, charge_times=longer))


def _padded_clearance(scenario: Scenario, room: float) -> float | None:
    """A clearance that follows from `spacing` grows with it."""
    clearance = scenario.vehicles.clearance
    return clearance + room if clearance else clearance


def _solve(scenario: Scenario, effort: Effort, chargers: int | None = None) -> Plan:
    if chargers is not None:
        scenario = with_limits(scenario, names=None)
    return solve(scenario, chargers=chargers, time_limit=effort.time_limit, work=effort.work)
