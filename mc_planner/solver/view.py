"""A site seen from another end or another start, so that the fleet does not depend on how it was measured."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model import Route, Routes, Scenario, Track
from .problem import Candidate, Problem
from .shared_stops import with_shared_stops

MOST_VIEWED_SENSORS = 100
"""A larger site is seen only as it was given."""
_POSITION_DIGITS = 13
"""Positions are rounded to this many digits of the track's length, so that all ways to a view agree."""
_COMPARED_DECIMALS = 6
"""Figures that agree to this many decimals are equal when views are compared."""


@dataclass(frozen=True, eq=False)
class View:
    """Positions counted from `origin`, along the track or, if `mirrored`, against it."""

    scenario: Scenario
    """As it was given."""
    mirrored: bool
    origin: float

    @classmethod
    def from_the_far_end(cls, scenario: Scenario) -> View:
        return cls(scenario, mirrored=True, origin=scenario.track.length)

    @classmethod
    def standard(cls, problem: Problem) -> View:
        """The one view that every mirrored or rotated copy of a site shares: the first in a fixed order."""
        count = len(problem)
        positions = problem.positions
        hops_after = problem.track.gaps(positions)
        hops_before = np.roll(hops_after, 1)
        if problem.ring:
            firsts = np.tile(np.arange(count), 2)
            origins = positions[firsts]
        else:
            firsts = np.array([0, count - 1])
            origins = np.array([0.0, problem.length])
            hops_before[0] = positions[0]
            hops_after[-1] = problem.length - positions[-1]
        mirrored = np.repeat([False, True], len(firsts) // 2)

        # A column for each view, with the sensors in the order in which it meets them.
        steps = np.outer(np.arange(count), np.where(mirrored, -1, 1))
        met = ((firsts + steps) % count).astype(np.int64)
        hops = np.where(mirrored, hops_after[met], hops_before[met])
        figures = np.concatenate([-hops, problem.gaps[met], problem.charge_times[met]])
        first = np.lexsort(np.round(figures, _COMPARED_DECIMALS)[::-1])[0]
        return cls(problem.scenario, bool(mirrored[first]), float(origins[first]))

    @cached_property
    def problem(self) -> Problem:
        """The site in this view. Its sensors keep their numbers."""
        track = self.scenario.track
        sensors = self.scenario.sensors
        decimals = _POSITION_DIGITS - math.floor(math.log10(track.length))
        positions = track.wrap(np.round(track.wrap(self._sign * (sensors.positions - self.origin)), decimals))
        seen = _mirrored(track) if self.mirrored else track
        if track.ring:
            seen = _turned(seen, self._sign * self.origin)
        scenario = replace(self.scenario, track=seen, sensors=replace(sensors, positions=positions), docks=())
        return with_shared_stops(Problem.of(scenario))

    def restored(self, candidate: Candidate) -> Candidate:
        """A plan that was found in this view, for the site as it was given."""
        routes = [self._restored(route) for route in candidate.routes]
        if self.mirrored and any(route.circles for route in routes):  # Fleets circle forwards.
            routes = [self._backwards_in_time(route) for route in routes]
        track = self.scenario.track
        routes = [route.moved(-track.lap_start(route.positions[0])) for route in routes]
        return replace(candidate, routes=Routes.of(routes))

    @property
    def _sign(self) -> float:
        return -1.0 if self.mirrored else 1.0

    def _restored(self, route: Route) -> Route:
        positions = self.origin + self._sign * route.positions
        return Route(np.column_stack([route.times, positions, self._sign * route.speeds + 0.0]), route.phases)

    def _backwards_in_time(self, route: Route) -> Route:
        """A plan that is run backwards keeps every limit and every gap."""
        speeds_jump = self.scenario.vehicles.max_accel == math.inf
        arriving = route.speeds[:-1] if speeds_jump else route.speeds[1:]
        speeds = 0.0 - np.append(arriving[::-1], arriving[-1])
        knots = np.column_stack([route.period - route.times[::-1], route.positions[::-1], speeds])
        return Route(knots, -route.phases % route.period)


def _mirrored(track: Track) -> Track:
    parent = None
    if track.parent is not None:
        whole, start = track.parent
        parent = _mirrored(whole), float(whole.wrap(whole.length - start - track.length))
    return Track(track.ring, track.points[::-1], track.length - track.stations[::-1], track.origin, parent)


def _turned(ring: Track, start: float) -> Track:
    """The ring that begins at `start`. It keeps the corners of the one that it is cut from."""
    lap = ring.section(start, start + ring.length)
    inner = lap.stations[:-1] < ring.length
    points = np.vstack([lap.points[:-1][inner], lap.points[0]])
    return replace(lap, ring=True, points=points, stations=np.append(lap.stations[:-1][inner], ring.length))
