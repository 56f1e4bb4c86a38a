"""The skip-stop convoy: passes come a headway apart, and each of k vehicles drives every k-th."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from ....model import Route
from ....model.arrays import Floats, Ints
from ....traffic.waits import WaitLimit, least_waits
from ...budget import Budget
from .cluster import Cluster
from .draft import PassTable
from .pattern import VisitPattern, stops_needed
from .tour import IN_HAND, next_at_same_sensor, turns_round

_HEADWAYS_TRIED = (0.1, 0.5, 1.0)
"""Shares of the way from the headway with no time to wait to the headway that the stops were drafted for."""
_MOST_CONVOY_SWEEPS = 150
_SWEEP_WORK = 0.02
_STOPS_SWEPT_PER_WORK = 50_000
"""How many stops a sweep of the waits gets through in a unit of work."""


class SkipStopConvoy:
    """The stops of all passes, and the waits that keep them in step.

    After pass p a vehicle drives pass p + k. So the passes fall into gcd(passes, k) routes, and the stops are
    held route by route, as they are driven. A stop's time is counted from its pass's headway.
    """

    def __init__(
        self, cluster: Cluster, pattern: VisitPattern, jitter: float, random: np.random.Generator
    ) -> None:
        self.cluster = cluster
        self._pattern = pattern
        counts = np.minimum(
            stops_needed(pattern.passes, pattern.headway, cluster.cycles - jitter), pattern.passes
        )
        counts[cluster.cycles.argmin()] = pattern.passes
        draft = PassTable(cluster, pattern, counts.astype(int))
        draft.fill(random)
        self._lay_out(*draft.stops())
        self._least_headway = max(self._busy_times) / (cluster.vehicle_count * self._passes_per_route)
        self.stretch = max(self._least_headway / pattern.headway, 1.0)
        """Where it is late, a guess at how late."""
        self.on_time = False
        self._headway = pattern.headway
        self._waited: Floats = np.zeros(len(self.stops))

    def __len__(self) -> int:
        return len(self.stops)

    def find_waits(self, budget: Budget) -> None:
        """Set `on_time` if some headway and waits keep every deadline. A short headway leaves most slack."""
        spare = self._pattern.headway - self._least_headway
        if spare < 0:
            return
        for share in _HEADWAYS_TRIED:
            headway = self._least_headway + share * spare
            links = [self._deadlines(headway)]
            if self.cluster.sweep_order.problem.spacing and self.cluster.vehicle_count > 1:
                links.append(self._spacing_limits(headway))
            waits = least_waits(links, self._runs, self._idle_times(headway), _MOST_CONVOY_SWEEPS)
            budget.spend(waits.sweeps * (_SWEEP_WORK + len(self) / _STOPS_SWEPT_PER_WORK))
            if waits.settled:
                self._headway = headway
                self._waited = waits.waited
                self.on_time = True
                return

    def routes(self) -> list[Route]:
        """Its timetables, each with the phases of its vehicles. A lap is always driven forwards."""
        headway = self._headway
        pattern_time = self._pattern.passes * headway
        vehicles = np.arange(self.cluster.vehicle_count // len(self._runs))
        period = len(vehicles) * pattern_time
        backwards = self.cluster.circling and self.cluster.sweep_order.direction < 0
        routes = []
        for first_pass, (run, idle) in enumerate(zip(self._runs, self._idle_times(headway), strict=True)):
            waited = self._waited[run]
            stands = self._stays[run] + np.maximum(np.diff(waited, prepend=waited[-1] - idle), 0.0)
            departure = first_pass * headway + self._stays[run.start] + waited[0]
            stops = self.stops[run]
            phase = stands[0] - departure
            if backwards:  # The same timetable with time reversed has the same gaps.
                phase = departure - stands[0] - self._legs[run.stop - 1]
                stops = stops[::-1]
                stands = stands[::-1]
            route = self._laps(stops, stands) if self.cluster.circling else self._trips_of(stops, stands)
            knots = route.slowed(period / route.period).knots
            routes.append(Route(knots, (phase + vehicles * pattern_time) % period))
        return routes

    def _lay_out(self, passes: Ints, stops: Ints) -> None:
        """Sort the stops, which come pass by pass, into their routes."""
        sweep_order = self.cluster.sweep_order
        pass_count = self._pattern.passes
        route_count = math.gcd(pass_count, self.cluster.vehicle_count)
        self._passes_per_route = pass_count // route_count
        driven = np.add.outer(
            np.arange(route_count), self.cluster.vehicle_count * np.arange(self._passes_per_route)
        )
        ranks = np.argsort((driven % pass_count).ravel())[passes]
        order = np.argsort(ranks, kind="stable")
        self._by_pass = np.argsort(order)
        self.stops = stops[order]
        self._passes = passes[order]
        route_of, self._trips = np.divmod(ranks[order], self._passes_per_route)
        edges = route_of.searchsorted(np.arange(route_count + 1)).tolist()
        self._runs = [slice(*pair) for pair in pairwise(edges)]

        indices = np.arange(len(stops))
        following = np.concatenate([np.roll(indices[run], -1) for run in self._runs])
        self._previous = np.argsort(following)
        self._opens_pass = (self._trips != self._trips[self._previous]) | (self._previous >= indices)
        next_stops = (
            self.stops[following] + len(sweep_order) * self.cluster.circling * self._opens_pass[following]
        )
        self._legs = sweep_order.drives(self.stops, next_stops)
        self._stays = sweep_order.stays[self.stops]
        if not self.cluster.circling:
            turns = [turns_round(self.stops[run], next_stops[run]) for run in self._runs]
            self._stays = np.maximum(self._stays, sweep_order.turning_time * np.concatenate(turns))
        arrivals = [(self._stays[run] + self._legs[run]).cumsum() for run in self._runs]
        self._busy_times = [float(times[-1]) for times in arrivals]
        self._busy_departures = np.concatenate(arrivals) - self._legs

    def _idle_times(self, headway: float) -> list[float]:
        return [
            self._passes_per_route * self.cluster.vehicle_count * headway - busy for busy in self._busy_times
        ]

    def _times(self, headway: float) -> tuple[Floats, Floats]:
        """With no waits: when the vehicle arrives at each stop from the one before, and when it leaves."""
        trip_time = self.cluster.vehicle_count * headway
        departures = self._busy_departures - self._trips * trip_time
        arrivals = (departures + self._legs)[self._previous] - self._opens_pass * trip_time
        return arrivals, departures

    def _deadlines(self, headway: float) -> WaitLimit:
        """A vehicle leaves a sensor no sooner than a gap before the next arrives."""
        arrivals, departures = self._times(headway)
        returns = self._returns
        passes_between = (self._passes[returns] - self._passes - 1) % self._pattern.passes + 1
        gaps = arrivals[returns] + passes_between * headway - departures
        return WaitLimit(
            self._previous[returns], gaps - self.cluster.sweep_order.gaps[self.stops] * (1 - IN_HAND)
        )

    @cached_property
    def _returns(self) -> Ints:
        returns = np.empty_like(self._by_pass)
        returns[self._by_pass] = self._by_pass[next_at_same_sensor(self.stops[self._by_pass]) % len(self)]
        return returns

    def _spacing_limits(self, headway: float) -> WaitLimit:
        """A vehicle sets out for a stop so late that the pass before has left all stops up to there.

        Between stops each vehicle lags the sweep order's clock by a constant, give or take a ramp.
        """
        sweep_order = self.cluster.sweep_order
        arrivals, departures = self._times(headway)
        leaders, laps = self._leaders
        clock = sweep_order.clock[self.stops]
        lap_gain = self.cluster.vehicle_count * headway - sweep_order.lap_time
        leader_lags = (departures - clock)[leaders] + laps * lap_gain - headway
        extra = leader_lags + self._clearing_time - (arrivals - clock)
        following = np.argsort(self._previous)
        return WaitLimit(leaders[following], extra[following])

    @cached_property
    def _leaders(self) -> tuple[Ints, Ints]:
        """For each stop, the last of the pass before that is not over `spacing` ahead, and its lap."""
        sweep_order = self.cluster.sweep_order
        pass_count = self._pattern.passes
        along = abs(sweep_order.positions[: len(sweep_order)] - sweep_order.positions[0])
        three_laps = np.add.outer(sweep_order.problem.track.lap_shifts(), along).ravel()
        furthest = three_laps.searchsorted(along + sweep_order.problem.spacing, side="right") - 1

        table = np.full((pass_count, len(sweep_order)), -1)
        table[self._passes, self.stops] = np.arange(len(self))
        table = np.hstack(
            [np.roll(table, 1 - lap * self.cluster.vehicle_count, axis=0) for lap in (-1, 0, 1)]
        )
        latest = np.maximum.accumulate(np.where(table >= 0, np.arange(table.shape[1]), 0), axis=1)
        columns = latest[self._passes, furthest[self.stops]]
        return table[self._passes, columns], columns // len(sweep_order) - 1

    @cached_property
    def _clearing_time(self) -> float:
        """The longest that it takes to drive `spacing`, and a ramp each for the leader and the follower."""
        problem = self.cluster.sweep_order.problem
        edges, _ = problem.scenario.speed_limits
        starts = np.concatenate([edges, edges - problem.spacing / 2, edges - problem.spacing])
        places = zip(
            problem.motion.places(starts), problem.motion.places(starts + problem.spacing), strict=True
        )
        ramp = problem.vehicles.max_speed / problem.vehicles.max_accel
        return max(end.clock - start.clock for start, end in places) + 2 * ramp

    def _trips_of(self, stops: Ints, stands: Floats) -> Route:
        sweep_order = self.cluster.sweep_order
        places = [sweep_order.places[stop] for stop in stops]
        route = sweep_order.problem.motion.route([*places, places[0]], stands.tolist())
        return route.moved(-sweep_order.problem.track.lap_start(route.positions.min()))

    def _laps(self, stops: Ints, stands: Floats) -> Route:
        """`Motion` knows only a few laps, so each is driven apart and then moved on."""
        sweep_order = self.cluster.sweep_order
        lap, next_lap = (0, len(sweep_order))[:: sweep_order.direction]
        steps = np.diff(sweep_order.positions[stops])
        edges = [0, *(np.flatnonzero(steps <= 0) + 1).tolist(), len(stops)]
        time = 0.0
        distance = -sweep_order.problem.track.lap_start(sweep_order.positions[stops[0] + lap])
        pieces = []
        for start, end in pairwise(edges):
            numbers = np.append(stops[start:end] + lap, stops[end % len(stops)] + next_lap)
            places = [sweep_order.places[number] for number in numbers]
            piece = sweep_order.problem.motion.route(places, stands[start:end].tolist())
            pieces.append(piece.knots + np.array([time, distance, 0.0]))
            time += piece.period
            distance += sweep_order.problem.length
        return Route(np.vstack([*(knots[:-1] for knots in pieces), pieces[-1][-1]]), np.zeros(1))
