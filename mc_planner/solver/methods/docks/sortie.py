"""One trip out of a dock and back: its times, its visits, and the energy that it takes."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....kinematics.motion import Place
from ....model import Dock, Docking, Route
from ...problem import Problem

NO_STOP = -1
_LEAST_REFILL_FACTOR = 1 + 1e-6
"""A dock gives a little more than was used, so that rounding never leaves a battery short."""
_REFILL_FACTOR = 1.05
"""What it gives where there is slack to spend, for vehicles that use more than their stated figures."""
_LEAST_STAY = 1.0
"""Seconds. Even a vehicle that has used nothing stays in its dock for some time."""


class Halt(NamedTuple):
    """Where a sortie comes to rest."""

    place: Place
    wait: float = 0.0
    stop: int = NO_STOP
    """The problem's stop that it charges there."""
    dock: Dock | None = None
    """A dock that it calls at on the way, for as long as it needs."""
    ends_lap: bool = False


class Passed(NamedTuple):
    """The stops that need no halt, since passing over them is a visit, in the order of their positions."""

    places: list[Place]
    stops: list[int]


class Sortie:
    """It begins as the vehicle sets off along the track, and ends as it comes to rest by its dock again."""

    def __init__(self, problem: Problem, dock: Dock, halts: Sequence[Halt], passed: Passed) -> None:
        """`halts` begin and end at the dock; on a ring the last may lie a lap on."""
        battery = problem.vehicles.battery
        assert battery is not None
        self._problem = problem
        self._battery = battery
        self._passed = passed
        self.dock = dock
        self.halts = halts
        self.duration = 0.0
        self.deepest = 0.0
        """The most energy used between one dock and the next."""
        self.visits: list[tuple[int, float, float]] = []
        """The stop, start and end of each visit."""
        self.calls: list[Docking] = []
        """Its stays in other docks on the way."""
        self._waits: list[float] = []
        self._used = self._manoeuvre_energy(dock)

        heading = 0.0
        for here, there in self._legs():
            way = there.place.position - here.place.position
            self._stand(here, turns=way * heading < 0)
            if way:
                heading = way
                self._drive(here.place, there.place)
        self.turnaround = 2 * dock.manoeuvre + self._refill(dock)
        """The least time from its end until the vehicle can set off again."""

    @property
    def busy(self) -> float:
        """For how long it takes up a vehicle."""
        return self.duration + self.turnaround

    @property
    def in_range(self) -> bool:
        return self.deepest <= self._battery.usable

    @cached_property
    def route(self) -> Route:
        """Its motion, as a route that ends at rest."""
        parts = []
        now = 0.0
        position = self.dock.position
        for (here, there), wait in zip(self._legs(), self._waits, strict=True):
            if wait or here.place != there.place:
                leg = self._problem.motion.route([here.place, there.place], [wait])
                parts.append(leg.knots[:-1] + np.array([now, position - here.place.position, 0.0]))
                now += leg.period
                position += leg.advance
        return Route(np.vstack([*parts, [now, position, 0.0]]), np.zeros(1), tuple(self.calls))

    def lingering(self, seconds: float) -> Sortie:
        """The same sortie, back so much later, since it stays on at the last stop that it charges."""
        halts = list(self.halts)
        charging = [index for index, halt in enumerate(halts) if halt.stop != NO_STOP]
        last = max(charging, default=len(halts) - 2)  # With nothing due, its last halt before the dock.
        halts[last] = halts[last]._replace(wait=halts[last].wait + seconds)
        return Sortie(self._problem, self.dock, halts, self._passed)

    def _legs(self) -> Iterator[tuple[Halt, Halt]]:
        """From each halt to the next. One that ends a lap stands at the start of the next."""
        for here, there in pairwise(self.halts):
            yield (here._replace(place=self.halts[0].place) if here.ends_lap else here), there

    def _stand(self, halt: Halt, *, turns: bool) -> None:
        wait = halt.wait
        if turns:
            wait = max(wait, self._problem.vehicles.turning_time)
        if halt.dock is not None:
            enters = self.duration + halt.dock.manoeuvre
            stay = self._refill(halt.dock)
            self.calls.append(Docking(enters, enters + stay, halt.dock.id))
            self._used = self._manoeuvre_energy(halt.dock)
            wait = stay + 2 * halt.dock.manoeuvre
        else:
            self._used += wait * (self._battery.idle_power + self._battery.charge_power)
        if halt.stop != NO_STOP:
            self.visits.append((halt.stop, self.duration, self.duration + wait))
        self._waits.append(wait)
        self.duration += wait

    def _drive(self, start: Place, end: Place) -> None:
        motion = self._problem.motion
        low, high = sorted((start, end))
        driving = motion.time(low, high)
        places, stops = self._passed
        for index in range(bisect_left(places, low), bisect_right(places, high)):
            after = motion.passing(low, high, places[index]) if low < places[index] else 0.0
            time = self.duration + (after if low is start else driving - after)
            self.visits.append((stops[index], time, time))
        self._used += driving * self._battery.idle_power
        self._used += (high.position - low.position) * self._battery.drive_energy
        self.duration += driving

    def _refill(self, dock: Dock) -> float:
        """The time in `dock` that gives back all that was used since the last one."""
        used = self._used + self._manoeuvre_energy(dock)
        self.deepest = max(self.deepest, used)
        has_slack = self._problem.gaps[0] < self._problem.scenario.allowed_gaps[self._problem.sensors[0]]
        stay = used * (_REFILL_FACTOR if has_slack else _LEAST_REFILL_FACTOR) / dock.power
        return max(stay, self._problem.vehicles.turning_time, _LEAST_STAY)

    def _manoeuvre_energy(self, dock: Dock) -> float:
        """A vehicle that stands by its dock also charges any sensor there."""
        scenario = self._problem.scenario
        nearest = scenario.track.distance(scenario.sensors.positions, dock.position).min()
        charges = nearest <= scenario.vehicles.charge_radius + scenario.vehicles.reach
        return dock.manoeuvre * (self._battery.idle_power + (self._battery.charge_power if charges else 0.0))
