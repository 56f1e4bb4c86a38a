"""Routes for particular vehicles, of mixed speeds, on one open piece of track."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model import InputError, Route, Scenario, default_names
from ...model.arrays import Floats
from ...model.tolerance import RELATIVE
from ...solver.lateness import lateness
from ...solver.methods.zones import zones_at_speeds
from ...solver.solving import solve
from ..assignments import (
    ABOUT_AS_LATE,
    RouteAssignment,
    gaps_of,
    is_clearly_better,
    judge,
    with_limits,
)
from ..energy import consuming
from ..joining.easing import LEAST_EASE
from ..vehicle_state import VehicleState

_SLACK_FOR_ROOM = 0.1
"""With this share of each period in hand, a plan can afford what the guard costs where it has no room."""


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
    seed: int = 0
    chargers: int | None = None
    """The fleet for which to minimise the stretch. Left out, the fewest vehicles that will do."""
    paddings: tuple[Padding, ...] = ()
    """The roomiest first."""
    known: tuple[RouteAssignment, ...] = ()
    """Earlier plans, which may have had a longer search than there is time for now."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """Routes, and how well they do."""

    method: str
    routes: tuple[Route, ...]
    loads: Floats
    """Each sensor's worst gap over its allowed gap."""
    missing: int = 0
    names: tuple[str, ...] | None = None
    """Who drives each route, where their speeds make that matter."""
    among: tuple[VehicleState, ...] = ()
    """Otherwise, the vehicles to choose from."""

    @property
    def load(self) -> float:
        return float(self.loads.max(initial=0.0))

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
    effort = replace(effort, known=())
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
    """How many sound vehicles the scenario takes, by the quick methods; 1 if they find no plan."""
    try:
        return _solve(with_limits(scenario, names=None), Effort()).count
    except InputError:
        return 1


def loads_of(scenario: Scenario, routes: Sequence[Route]) -> Floats:
    return gaps_of(scenario, routes) / scenario.allowed_gaps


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
        options.append(Proposal("zones", tuple(routes), verdict.gaps / scenario.allowed_gaps, names=names))
    fast = [vehicle for vehicle in team if vehicle.top_speed >= limits.max_speed]
    if fast and not limits.least_spacing:
        options.append(_alike(scenario, fast, effort))
    return options


def _alike(scenario: Scenario, vehicles: Sequence[VehicleState], effort: Effort) -> Proposal:
    """Routes that any of `vehicles` can drive."""
    known = [
        Proposal(each.method, each.routes, verdict.gaps / scenario.allowed_gaps)
        for each in effort.known
        if each.routes and (verdict := judge(scenario, each.routes)).drivable
    ]
    least = min((each for each in known if each.valid), key=lambda each: each.count, default=None)
    if effort.chargers is not None:
        proposal = _solve(scenario, effort, effort.chargers)
    elif least is not None and least.count <= len(vehicles):
        proposal = least
    else:
        proposal = _solve(with_limits(scenario, names=default_names(len(vehicles))), effort)
        for each in known:
            if each.count <= len(vehicles) and _is_as_good(each, proposal, scenario.margin):
                proposal = replace(each, missing=proposal.missing)
        if least is not None and not proposal.valid:
            at_most = least.count - len(vehicles)
            proposal = replace(proposal, missing=min(proposal.missing or at_most, at_most))
    padded = _padded(scenario, proposal, len(vehicles), effort.paddings)
    return replace(padded, missing=proposal.missing, among=tuple(vehicles))


def _is_as_good(old: Proposal, new: Proposal, margin: float) -> bool:
    """A small gain is worth new routes only if they put an idle vehicle to work. Deadlines outrank margin."""
    share = 1 - margin if max(old.load, new.load) * (1 - margin) > 1 else 1.0
    if new.count > old.count:
        return lateness(share * old.loads) < lateness(share * new.loads)
    return not is_clearly_better(share * new.loads, share * old.loads)


def _padded(scenario: Scenario, bare: Proposal, available: int, paddings: Sequence[Padding]) -> Proposal:
    """The roomiest plan that costs no deadline. One with neither room nor slack may take a vehicle more."""
    if scenario.vehicles.battery is not None and not bare.valid:  # Without a search, none would be as good.
        return bare
    options = [(bare.count, padding) for padding in paddings]
    has_slack = bare.load * (1 - scenario.margin) <= (1 - _SLACK_FOR_ROOM) * (1 + RELATIVE)
    if scenario.vehicles.least_spacing and paddings and available > bare.count and not has_slack:
        options.append((bare.count + 1, Padding(paddings[-1].room, 0.0)))

    for count, padding in options:
        padded = with_padding(scenario, padding)
        same_stops = np.array_equal(padded.charge_times, scenario.charge_times)
        if same_stops and judge(padded, bare.routes).drivable:
            break
        try:
            roomy = _solve(padded, Effort(), count)
        except InputError:  # The padding leaves some sensor out of a battery's range.
            continue
        roomy = replace(roomy, loads=loads_of(scenario, roomy.routes))
        is_as_late = roomy.load <= ABOUT_AS_LATE * bare.load and not is_clearly_better(
            bare.loads, roomy.loads
        )
        if roomy.count >= bare.count and (roomy.valid or is_as_late):
            return roomy
    return bare


def with_padding(scenario: Scenario, padding: Padding) -> Scenario:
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


def _solve(scenario: Scenario, effort: Effort, chargers: int | None = None) -> Proposal:
    """Batteries keep enough in hand for the routes to be eased. Otherwise a late vehicle never catches up."""
    if scenario.vehicles.battery is not None:
        scenario = consuming(scenario, LEAST_EASE)
    if chargers is not None:
        scenario = with_limits(scenario, names=None)
    plan = solve(
        scenario, chargers=chargers, time_limit=effort.time_limit, work=effort.work, seed=effort.seed
    )
    available = chargers or len(scenario.vehicles.names or plan.names)
    missing = max((plan.needed or 0) - available, 0)
    return Proposal(plan.method, tuple(plan.routes), plan.gaps / scenario.allowed_gaps, missing)
