"""The skip-stop convoy: passes come a beat apart, and each of k vehicles drives every k-th."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from ....model import Route
from ....model.arrays import Floats, Ints
from ...budget import Budget
from .draft import Draft
from .duty import Duty
from .rhythm import Rhythm, stops_needed
from .tour import IN_HAND, next_at_same_sensor, turns_round
from .waits import Link, least_waits

_BEATS_TRIED = (0.1, 0.5, 1.0)
"""Shares of the way from the beat with no time to wait to the beat that the stops were drafted for."""
_MOST_SWEEPS = 150
_SWEEP_WORK = 0.02
_STOPS_PER_WORK = 50_000
"""How many stops a sweep of the waits gets through in a unit of work."""


class Convoy:
    """The stops of all passes, and the waits that keep them in step.

    After pass p a vehicle drives pass p + k. So the passes fall into gcd(passes, k) routes, and the stops are
    held route by route, as they are driven. A stop's time is counted from its pass's beat.
    """

    def __init__(self, duty: Duty, rhythm: Rhythm, jitter: float, random: np.random.Generator) -> None:
        self.duty = duty
        self._rhythm = rhythm
        counts = np.minimum(stops_needed(rhythm.passes, rhythm.beat, duty.cycles - jitter), rhythm.passes)
        counts[duty.cycles.argmin()] = rhythm.passes
        draft = Draft(duty, rhythm, counts.astype(int))
        draft.fill(random)
        self._lay_out(*draft.stops())
        self._least_beat = max(self._busy_times) / (duty.crew * self._passes_per_route)
        self.stretch = max(self._least_beat / rhythm.beat, 1.0)
        """Where it is late, a guess at how late."""
        self.on_time = False
        self._beat = rhythm.beat
        self._waited: Floats = np.zeros(len(self.stops))

    def __len__(self) -> int:
        return len(self.stops)

    def find_waits(self, budget: Budget) -> None:
        """Set `on_time` if some beat and waits keep every deadline. A short beat leaves most slack."""
        spare = self._rhythm.beat - self._least_beat
        for share in _BEATS_TRIED if spare >= 0 else ():
            beat = self._least_beat + share * spare
            links = [self._deadlines(beat)]
            if self.duty.course.problem.spacing and self.duty.crew > 1:
                links.append(self._headways(beat))
            waits = least_waits(links, self._runs, self._idle_times(beat), _MOST_SWEEPS)
            budget.spend(waits.sweeps * (_SWEEP_WORK + len(self) / _STOPS_PER_WORK))
            if waits.settled:
                self._beat = beat
                self._waited = waits.waited
                self.on_time = True
                return

    def routes(self) -> list[Route]:
        """Its timetables, each with the phases of its vehicles. A lap is always driven forwards."""
        beat = self._beat
        pattern_time = self._rhythm.passes * beat
        vehicles = np.arange(self.duty.crew // len(self._runs))
        period = len(vehicles) * pattern_time
        backwards = self.duty.circling and self.duty.course.direction < 0
        routes = []
        for first_pass, (run, idle) in enumerate(zip(self._runs, self._idle_times(beat), strict=True)):
            waited = self._waited[run]
            stands = self._stays[run] + np.maximum(np.diff(waited, prepend=waited[-1] - idle), 0.0)
            departure = first_pass * beat + self._stays[run.start] + waited[0]
            stops = self.stops[run]
            phase = stands[0] - departure
            if backwards:  # The same timetable with time reversed has the same gaps.
                phase = departure - stands[0] - self._legs[run.stop - 1]
                stops = stops[::-1]
                stands = stands[::-1]
            route = self._laps(stops, stands) if self.duty.circling else self._trips_of(stops, stands)
            knots = route.slowed(period / route.period).knots
            routes.append(Route(knots, (phase + vehicles * pattern_time) % period))
        return routes

    def _lay_out(self, passes: Ints, stops: Ints) -> None:
        """Sort the stops, which come pass by pass, into their routes."""
        course = self.duty.course
        pass_count = self._rhythm.passes
        route_count = math.gcd(pass_count, self.duty.crew)
        self._passes_per_route = pass_count // route_count
        driven = np.add.outer(np.arange(route_count), self.duty.crew * np.arange(self._passes_per_route))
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
        next_stops = self.stops[following] + len(course) * self.duty.circling * self._opens_pass[following]
        self._legs = course.drives(self.stops, next_stops)
        self._stays = course.stays[self.stops]
        if not self.duty.circling:
            turns = [turns_round(self.stops[run], next_stops[run]) for run in self._runs]
            self._stays = np.maximum(self._stays, course.turning_time * np.concatenate(turns))
        arrivals = [(self._stays[run] + self._legs[run]).cumsum() for run in self._runs]
        self._busy_times = [float(times[-1]) for times in arrivals]
        self._busy_departures = np.concatenate(arrivals) - self._legs

    def _idle_times(self, beat: float) -> list[float]:
        return [self._passes_per_route * self.duty.crew * beat - busy for busy in self._busy_times]

    def _times(self, beat: float) -> tuple[Floats, Floats]:
        """With no waits: when the vehicle arrives at each stop from the one before, and when it leaves."""
        trip_time = self.duty.crew * beat
        departures = self._busy_departures - self._trips * trip_time
        arrivals = (departures + self._legs)[self._previous] - self._opens_pass * trip_time
        return arrivals, departures

    def _deadlines(self, beat: float) -> Link:
        """A vehicle leaves a sensor no sooner than a gap before the next arrives."""
        arrivals, departures = self._times(beat)
        returns = self._returns
        passes_between = (self._passes[returns] - self._passes - 1) % self._rhythm.passes + 1
        gaps = arrivals[returns] + passes_between * beat - departures
        return Link(self._previous[returns], gaps - self.duty.course.gaps[self.stops] * (1 - IN_HAND))

    @cached_property
    def _returns(self) -> Ints:
        returns = np.empty_like(self._by_pass)
        returns[self._by_pass] = self._by_pass[next_at_same_sensor(self.stops[self._by_pass]) % len(self)]
        return returns

    def _headways(self, beat: float) -> Link:
        """A vehicle sets out for a stop so late that the pass before has left all stops up to there.

        Between stops each vehicle lags the course's clock by a constant, give or take a ramp.
        """
        course = self.duty.course
        arrivals, departures = self._times(beat)
        leaders, laps = self._leaders
        clock = course.clock[self.stops]
        lap_gain = self.duty.crew * beat - course.lap_time
        leader_lags = (departures - clock)[leaders] + laps * lap_gain - beat
        extra = leader_lags + self._clearing_time - (arrivals - clock)
        following = np.argsort(self._previous)
        return Link(leaders[following], extra[following])

    @cached_property
    def _leaders(self) -> tuple[Ints, Ints]:
        """For each stop, the last of the pass before that is not over `spacing` ahead, and its lap."""
        course = self.duty.course
        pass_count = self._rhythm.passes
        along = abs(course.positions[: len(course)] - course.positions[0])
        three_laps = np.add.outer(course.problem.track.lap_shifts(), along).ravel()
        furthest = three_laps.searchsorted(along + course.problem.spacing, side="right") - 1

        table = np.full((pass_count, len(course)), -1)
        table[self._passes, self.stops] = np.arange(len(self))
        table = np.hstack([np.roll(table, 1 - lap * self.duty.crew, axis=0) for lap in (-1, 0, 1)])
        latest = np.maximum.accumulate(np.where(table >= 0, np.arange(table.shape[1]), 0), axis=1)
        columns = latest[self._passes, furthest[self.stops]]
        return table[self._passes, columns], columns // len(course) - 1

    @cached_property
    def _clearing_time(self) -> float:
        """The longest that it takes to drive `spacing`, and a ramp each for the leader and the follower."""
        problem = self.duty.course.problem
        edges, _ = problem.scenario.speed_limits
        starts = np.concatenate([edges, edges - problem.spacing / 2, edges - problem.spacing])
        places = zip(
            problem.motion.places(starts), problem.motion.places(starts + problem.spacing), strict=True
        )
        ramp = problem.vehicles.max_speed / problem.vehicles.max_accel
        return max(end.clock - start.clock for start, end in places) + 2 * ramp

    def _trips_of(self, stops: Ints, stands: Floats) -> Route:
        course = self.duty.course
        places = [course.places[stop] for stop in stops]
        route = course.problem.motion.route([*places, places[0]], stands.tolist())
        return route.moved(-course.problem.track.lap_start(route.positions.min()))

    def _laps(self, stops: Ints, stands: Floats) -> Route:
        """`Motion` knows only a few laps, so each is driven apart and then moved on."""
        course = self.duty.course
        lap, next_lap = (0, len(course))[:: course.direction]
        steps = np.diff(course.positions[stops])
        edges = [0, *(np.flatnonzero(steps <= 0) + 1).tolist(), len(stops)]
        time = 0.0
        distance = -course.problem.track.lap_start(course.positions[stops[0] + lap])
        pieces = []
        for start, end in pairwise(edges):
            numbers = np.append(stops[start:end] + lap, stops[end % len(stops)] + next_lap)
            places = [course.places[number] for number in numbers]
            piece = course.problem.motion.route(places, stands[start:end].tolist())
            pieces.append(piece.knots + np.array([time, distance, 0.0]))
            time += piece.period
            distance += course.problem.length
        return Route(np.vstack([*(knots[:-1] for knots in pieces), pieces[-1][-1]]), np.zeros(1))
