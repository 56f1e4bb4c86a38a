"""One vehicle's stops, repeated for ever, with their exact timing."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ....model import Route
from ....model.arrays import Floats, Ints
from ....traffic.waits import WaitLimit, least_waits
from ...problem import TIE
from .cluster import Cluster, Handover

STRAIN_EXPONENT = 80
"""A gap strains a tour by its stretch to this power. So the worst gap counts most, yet the next count too."""
IN_HAND = 1e-7
"""Waits fill a gap to within this share of what is allowed, which leaves room for rounding."""
_MOST_STRAIN = 1e250
"""Strains are cut off here, so that their sums stay finite."""
_MOST_TOUR_SWEEPS = 20


def strain(stretches: Floats) -> Floats:
    """What gaps of these stretches cost."""
    return np.minimum(stretches, _MOST_STRAIN ** (1 / STRAIN_EXPONENT)) ** STRAIN_EXPONENT


def next_at_same_sensor(stops: Ints) -> Ints:
    """For each stop of a cycle, the next one at the same sensor. The count runs on into the next period."""
    by_sensor = np.concatenate([stops, stops]).argsort(kind="stable")
    returns = np.empty_like(by_sensor)
    returns[by_sensor[:-1]] = by_sensor[1:]
    return returns[: len(stops)]


def turns_round(stops: Ints, following: Ints) -> np.ndarray:
    """Whether a vehicle leaves each stop of a cycle in another direction than it came."""
    directions = np.sign(following - stops)
    return (directions != 0) & (directions != np.roll(directions, 1))


class SkipStopTour:
    """A cyclic sequence of stops, in which a sensor may come up any number of times.

    Leg i leads from stop i to the next, and gap i begins as stop i ends. A lone vehicle gains nothing by
    waiting, so the order fixes all times. One with a handover waits for its shared visits. The gap after the
    first stop of one then stands for the whole interval, and its other stops have no limit of their own.
    """

    def __init__(self, cluster: Cluster, stops: Ints, legs: Floats | None = None) -> None:
        """`legs` are the driving times, where the caller has them at hand."""
        sweep_order = cluster.sweep_order
        self.cluster = cluster
        self.stops = stops
        self.following: Ints = np.concatenate([stops[1:], stops[:1]])
        self.legs = sweep_order.drives(stops, self.following) if legs is None else legs
        self.stays = sweep_order.stays[stops]
        if sweep_order.turning_time:
            self.stays = np.maximum(self.stays, sweep_order.turning_time * turns_round(stops, self.following))
        self._arrivals = (self.stays + self.legs).cumsum()
        """When each leg ends, if the vehicle never waits."""
        self.busy_time = float(self._arrivals[-1])
        self.period = (
            max(cluster.handovers[0].period, self.busy_time) if cluster.handovers else self.busy_time
        )

        self.allowed: Floats = sweep_order.gaps[stops]
        self.opens_shared = np.zeros(len(stops), dtype=bool)
        self.rigid = np.zeros(len(stops), dtype=bool)
        """Whether each leg lies within a shared visit."""
        for handover in cluster.handovers:
            self._mark(handover)

    def __len__(self) -> int:
        return len(self.stops)

    @cached_property
    def movable(self) -> np.ndarray:
        """Whether each stop is outside the shared visits."""
        return ~(self.opens_shared | (self.allowed == math.inf))

    @cached_property
    def returns(self) -> Ints:
        return next_at_same_sensor(self.stops)

    @cached_property
    def busy_gaps(self) -> Floats:
        """Each gap, if the vehicle never waits."""
        arrivals = np.concatenate([self._arrivals, self._arrivals + self.busy_time])
        gaps = arrivals[self.returns - 1] - self._arrivals + self.legs
        if self.cluster.handovers:
            gaps += self.opens_shared * self.stays[self.returns % len(self)]
        return gaps

    @cached_property
    def departures(self) -> Floats:
        """When each stop ends."""
        departures = self._arrivals - self.legs
        return departures + self._waiting[0] if self.cluster.handovers else departures

    @cached_property
    def stretches(self) -> Floats:
        """Each gap over the allowed one."""
        gaps = self.busy_gaps + self._waiting[1] if self.cluster.handovers else self.busy_gaps
        return gaps / self.allowed

    @cached_property
    def stretch(self) -> float:
        return float(self.stretches.max())

    @property
    def on_time(self) -> bool:
        return self.stretch <= 1 + TIE and (not self.cluster.handovers or self._waiting[2])

    @cached_property
    def soft_stretch(self) -> float:
        """A little over `stretch`, and the more so the more gaps come near to the worst."""
        return float(strain(self.stretches).sum() ** (1 / STRAIN_EXPONENT))

    def keeping(self, kept: np.ndarray) -> SkipStopTour:
        """The tour of the stops marked in `kept`."""
        return SkipStopTour(self.cluster, self.stops[kept])

    def with_stops(self, sensor: int, legs: Ints, there: Floats, onward: Floats) -> SkipStopTour:
        """The tour with a stop at `sensor` on each of `legs`, in rising order, and these drives."""
        repeats = np.ones(len(self), dtype=np.int64)
        repeats[legs] = 2
        added = legs + np.arange(1, len(legs) + 1)
        stops = self.stops.repeat(repeats)
        stops[added] = sensor
        times = self.legs.repeat(repeats)
        times[added - 1] = there
        times[added] = onward
        return SkipStopTour(self.cluster, stops, times)

    def route(self) -> Route:
        """Its timetable, which begins on arrival at the first stop."""
        sweep_order = self.cluster.sweep_order
        if (self.stops == self.stops[0]).all() and not self.cluster.handovers:
            route = Route.parked(sweep_order.positions[self.stops[0]])
        else:
            places = [sweep_order.places[stop] for stop in self.stops]
            route = sweep_order.problem.motion.route([*places, places[0]], self._stands.tolist())
        if self.cluster.handovers:  # Neighbours must agree on the period to the last digits.
            route = route.slowed(self.cluster.handovers[0].period / route.period)
        return route.moved(-sweep_order.problem.track.lap_start(route.positions.min()))

    def shared_visit_time(self, handover: Handover) -> float:
        """A time on its route at which it leaves the first sensor of `handover`."""
        stop = int(np.argmax(self.stops == handover.sensors[0]))
        return float(self._stands[: stop + 1].sum() + self.legs[:stop].sum())

    def _mark(self, handover: Handover) -> None:
        firsts = np.flatnonzero(self.stops == handover.sensors[0])
        self.opens_shared[firsts] = True
        self.allowed[firsts] = handover.interval
        if len(handover.sensors) > 1:
            others = np.add.outer(firsts, np.arange(1, len(handover.sensors))) % len(self)
            self.allowed[others] = math.inf
            self.rigid[others - 1] = True

    @cached_property
    def _stands(self) -> Floats:
        """How long it stands at each stop. With `spacing`, it awaits a shared visit at the stop before."""
        if not self.cluster.handovers:
            return self.stays
        waited = self._waiting[0]
        waits = np.maximum(np.diff(waited, prepend=waited[-1] - self.period + self.busy_time), 0.0)
        if self.cluster.sweep_order.problem.spacing:
            early = waits * self.opens_shared * np.roll(self.movable, 1)
            waits += np.roll(early, -1) - early
        return self.stays + waits

    @cached_property
    def _waiting(self) -> tuple[Floats, Floats, bool]:
        """The wait in all on leaving each stop, the wait within each gap, and whether these have settled.

        A gap that would be too long makes the vehicle leave its start later. No interval is too long, and the
        intervals fill the period, so none is short.
        """
        idle = self.period - self.busy_time
        laps, last_stops = np.divmod(self.returns - 1 + self.opens_shared, len(self))
        room = np.maximum(self.allowed * (1 - IN_HAND * ~self.opens_shared) - self.busy_gaps, 0.0)
        links = [WaitLimit(last_stops, idle * laps - room)]
        if self.rigid.any():
            next_laps, next_stops = np.divmod(np.arange(1, len(self) + 1), len(self))
            links.append(WaitLimit(next_stops, np.where(self.rigid, idle * next_laps, -math.inf)))
        waited, settled, _ = least_waits(links, [slice(0, len(self))], [idle], _MOST_TOUR_SWEEPS)
        return waited, waited[last_stops] + idle * laps - waited, settled
