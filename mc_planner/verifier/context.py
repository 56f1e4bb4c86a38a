"""All that a rule looks at, and the words with which it names routes and vehicles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..model import Dock, Routes, Scenario, Track, Vehicles
from ..model.arrays import Floats, Ints
from ..model.tolerance import Tolerance
from .pieces import Pieces
from .runs import Mask, run_starts
from .stays import usable_docks, with_manoeuvres

MOST_LISTED = 20
"""How many problems of one kind a verdict spells out."""
MOST_LAPS = 1000
"""How many track lengths from position 0 a route may go. Further out, rounding would blur places."""
_TIME_ROUNDING = 4 * np.finfo(float).eps
"""The share by which a few steps of arithmetic may move a time."""
_MOST_HIDDEN = 1e-6
"""The share of the track that the rounding of times may excuse, however vast the period."""
_MOST_CREEP = 2
"""How many times the forgiven distance a vehicle may move in one stop: at its start, and at its end."""

Times = TypeVar("Times", float, Floats)


@dataclass(frozen=True, eq=False)
class CheckContext:
    """Routes, and what they are judged against."""

    scenario: Scenario
    routes: Routes
    names: Sequence[str] | None
    """The vehicles', in the order of `routes.phases`; None for the default names."""
    all_docks: tuple[Dock, ...]
    """Those that the routes may use."""
    tolerance: Tolerance

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        routes: Routes,
        names: Sequence[str] | None = None,
        docks: tuple[Dock, ...] = (),
    ) -> CheckContext:
        """With the usual tolerance. `docks` are those that the planner placed."""
        usable = usable_docks(scenario, docks)
        return cls(scenario, routes, names, usable, Tolerance.of_verifier(scenario.track))

    @cached_property
    def docks(self) -> dict[str, Dock]:
        """By their ids."""
        return {dock.id: dock for dock in self.all_docks}

    @property
    def track(self) -> Track:
        return self.scenario.track

    @property
    def limits(self) -> Vehicles:
        return self.scenario.vehicles

    @cached_property
    def pieces(self) -> Pieces:
        """Ask only once the routes are known to be well formed."""
        return Pieces.of(self.routes)

    @cached_property
    def manoeuvres_as_stays(self) -> CheckContext:
        """The context in which each manoeuvre is part of its stay, since neither charges a sensor."""
        docked = {
            route: with_manoeuvres(self.scenario, stays, float(self.periods[route]))
            for route, stays in self.routes.docked.items()
        }
        return replace(self, routes=replace(self.routes, docked=docked))

    @cached_property
    def periods(self) -> Floats:
        return self.routes.periods

    @cached_property
    def laps(self) -> Floats:
        """How many laps each route gains in a period."""
        _, positions, _ = self.routes.knots.T
        starts = self.routes.knot_starts
        return np.round((positions[starts[1:] - 1] - positions[starts[:-1]]) / self.track.length)

    @cached_property
    def still(self) -> Mask:
        """For each piece, whether the vehicle stands. It does not where tiny moves in a row add up."""
        pieces = self.pieces
        tiny = pieces.distance <= self.tolerance.distance
        before = np.roll(pieces.target, 1)
        before[pieces.firsts] = pieces.origin[pieces.firsts]
        creeps = tiny & ((pieces.distance > 0) | (pieces.origin != before))
        if not creeps.any():
            return tiny
        firsts = run_starts(2 * pieces.route + tiny)
        spans = np.maximum.reduceat(pieces.high, firsts) - np.minimum.reduceat(pieces.low, firsts)
        too_far = spans > _MOST_CREEP * self.tolerance.distance
        return tiny & ~(creeps & np.repeat(too_far, np.diff(firsts, append=len(pieces))))

    @cached_property
    def near_track(self) -> bool:
        """Whether every route stays within `MOST_LAPS`, so that its places can be told apart."""
        return bool((abs(self.pieces.origin) <= MOST_LAPS * self.track.length).all())

    def part(self, first: int, end: int) -> CheckContext:
        """The context of routes `first` to `end - 1` alone, with those routes numbered from 0."""
        routes = self.routes
        if first == 0 and end >= len(routes):
            return self
        knot_starts = routes.knot_starts[first : end + 1]
        phase_starts = routes.phase_starts[first : end + 1]
        own = Routes(
            routes.knots[knot_starts[0] : knot_starts[-1]],
            knot_starts - knot_starts[0],
            routes.phases[phase_starts[0] : phase_starts[-1]],
            phase_starts - phase_starts[0],
            {route - first: stays for route, stays in routes.docked.items() if first <= route < end},
        )
        part = replace(self, routes=own, names=None)
        vars(part)["pieces"] = self.pieces.of_routes(first, end)  # Fills the cache, to save cutting again.
        return part

    def time_blur(self, times: Floats) -> Floats:
        """How far rounding may have moved these route times."""
        return times * _TIME_ROUNDING + self.tolerance.time

    def instant(self, periods: Times) -> Times:
        """How far rounding may have moved two events of such a period against each other."""
        rounding = periods * (self.tolerance.period_share + _TIME_ROUNDING)
        longest = _MOST_HIDDEN * self.track.length / self.limits.max_speed
        return np.minimum(rounding, longest) + 2 * self.tolerance.time

    def distance_blur(self, times: Floats) -> Floats:
        """The distance that rounding may hide at these route times."""
        top = self.limits.max_speed
        hidden = np.minimum(top * _TIME_ROUNDING * times, _MOST_HIDDEN * self.track.length)
        return hidden + (self.tolerance.distance + top * self.tolerance.time)

    def speed_blur(self, piece: Ints) -> Floats:
        """The speed that rounding may hide at the end of each `piece`."""
        duration = self.pieces.duration[piece]
        return 2 * self.distance_blur(self.pieces.start[piece] + duration) / duration

    def least_distance(self, distance: float) -> float:
        """How near two vehicles may come where they are to keep `distance`. At most half is forgiven."""
        forgiven = self.tolerance.distance + self.limits.max_speed * self.tolerance.time
        return max(distance * (1 - self.tolerance.share) - forgiven, distance / 2)

    def first_pieces(self, breached: Mask) -> Iterator[tuple[str, int]]:
        """Each route that has a breached piece, by name, and its first such piece."""
        found = np.flatnonzero(breached)
        route = self.pieces.route[found]
        for first in run_starts(route)[:MOST_LISTED]:
            yield self.route_name(route[first]), found[first]

    def first_knots(self, breached: Mask) -> Iterator[tuple[str, int]]:
        """Each route that has a breached knot, by name, and its first such knot."""
        found = np.flatnonzero(breached)
        route = np.searchsorted(self.routes.knot_starts, found, side="right") - 1
        for first in run_starts(route)[:MOST_LISTED]:
            yield self.route_name(route[first]), found[first]

    def route_name(self, route: int) -> str:
        return f"route {route} ({self.vehicle_name(self.routes.phase_starts[route])})"

    def vehicle_name(self, vehicle: int) -> str:
        name = f"mc{vehicle}" if self.names is None else self.names[vehicle]
        return f"vehicle {name!r}"
