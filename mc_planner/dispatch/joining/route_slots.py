"""The places that routes offer to vehicles, as time goes on. Each phase of a route is one **slot**."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import Route, Scenario
from ...model.arrays import Bools, Floats, Ints
from ..energy import REFRESHED, RouteEnergy, battery_of, energy_per_metre

NO_DOCK = -1


class Docked(NamedTuple):
    """What routes that call at docks add to `RouteSlots`, in arrays of the same shape."""

    holds: Ints
    """The index of the dock in which it holds a slot, manoeuvres included; or `NO_DOCK`."""
    inside: Bools
    """Whether it is in that slot."""
    needed: Floats
    """The charge that a vehicle must have to take it."""


class RouteSlots(NamedTuple):
    """A row for each slot, and a column for each plan time."""

    positions: Floats
    speeds: Floats
    docked: Docked | None = None


class Timetable:
    """The routes of one group."""

    def __init__(self, scenario: Scenario, routes: Sequence[Route]) -> None:
        self.routes = routes
        self._docks = scenario.docks
        self._energies = None
        if any(route.docked for route in routes):
            self._energies = [
                RouteEnergy(scenario, route, _for_later(scenario, route, routes)) for route in routes
            ]

    def at(self, times: Floats) -> RouteSlots:
        route_times = [np.add.outer(route.phases, times) for route in self.routes]
        states = [route.state(own) for route, own in zip(self.routes, route_times, strict=True)]
        positions, speeds = map(np.concatenate, zip(*states, strict=True))
        if self._energies is None:
            return RouteSlots(positions, speeds)
        parts = [
            (*self._stays(route, own), energy.needed(own))
            for route, energy, own in zip(self.routes, self._energies, route_times, strict=True)
        ]
        return RouteSlots(positions, speeds, Docked._make(map(np.concatenate, zip(*parts, strict=True))))

    def _stays(self, route: Route, times: Floats) -> tuple[Ints, Bools]:
        holds = np.full(times.shape, NO_DOCK)
        inside = np.zeros(times.shape, dtype=bool)
        for index, dock in enumerate(self._docks):
            for start, end, _ in (stay for stay in route.docked if stay.dock == dock.id):
                since_turning_off = (times - start + dock.manoeuvre) % route.period
                holds[since_turning_off <= end - start + 2 * dock.manoeuvre] = index
                inside |= (times - start) % route.period <= end - start
        return holds, inside


def _for_later(scenario: Scenario, route: Route, routes: Sequence[Route]) -> float:
    """The joules that a vehicle which parks on the track needs, to wait long and get to a dock."""
    if route.docked:
        return 0.0
    docks = np.array([other.position(stay.start) for other in routes for stay in other.docked])
    way_home = float(abs(docks - route.positions[0]).min()) * energy_per_metre(scenario)
    return way_home + REFRESHED * battery_of(scenario).usable
