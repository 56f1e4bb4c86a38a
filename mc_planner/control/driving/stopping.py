"""The ground that a vehicle needs to stop in, and so how far apart plans should keep vehicles."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence

from ...kinematics.path import BRAKING, stopping_distance, stopping_speed
from ...model import Vehicles
from ...model.path import Span
from ...model.track import CORNER_CUT
from ...model.tuning import Tuning
from ...traffic.conflicts import Separation
from ..sensing.fleet import Fleet
from ..sensing.tracker import Tracker
from .steering import ALIGNED, Steered

STANDING_BUFFERS = 1.5
"""Two vehicles' margins make one `buffer`. Half as much again lets one come to rest in good time."""
STRAYING = 0.03
"""Metres to the side that a moving vehicle may get beyond what it foresees."""
NEWS_TIME = 0.1
"""Seconds that a neighbour's reservation is behind the times, as a rule."""


def reaction_time(tuning: Tuning) -> float:
    """The longest that a command stays in force: until the next, or until the base's watchdog ends it."""
    return max(tuning.watchdog, 1 / tuning.rate)


def standing_room(tuning: Tuning) -> float:
    """The room beyond `spacing` with which the guard lets one vehicle come to rest by another."""
    return STANDING_BUFFERS * tuning.buffer


def driving_room(limits: Vehicles, tuning: Tuning) -> float:
    """The room beyond `spacing` with which it lets one follow another at full speed."""
    reaction = reaction_time(tuning) + tuning.lag + NEWS_TIME
    return standing_room(tuning) + stopping_distance(limits.max_speed, BRAKING * limits.max_accel, reaction)


def needed_room(fleet: Fleet) -> Separation:
    """The room beyond both limits that lets one vehicle creep past another, given their poses."""
    has_started = fleet.orders is not None and fleet.orders.revision > 0
    trackers = [tracker for tracker in fleet.trackers.values() if tracker.settled and has_started]
    margin = max(map(fleet.reservations.margin, trackers), default=fleet.tuning.buffer / 2)
    along = 2 * STANDING_BUFFERS * margin + max((fan.half_width for fan in fleet.fans.values()), default=0.0)
    return Separation(along, along + 2 * CORNER_CUT if fleet.conflicts.least.ground else 0.0)


class Envelope:
    """Where one vehicle may end up, for each command that it could be sent now."""

    def __init__(
        self,
        fleet: Fleet,
        tracker: Tracker,
        steered: Steered,
        delay: float,
        sent: Iterable[tuple[float, float]],
    ) -> None:
        """The times and rates last `sent` take `delay` to arrive. The steered pose lacks what they drive."""
        limits = fleet.scenario.vehicles
        self._limits = limits
        self._path = fleet.rounded_path
        self._steered = steered
        self._delay = delay
        self._step = 1 / fleet.tuning.rate
        self._reaction = reaction_time(fleet.tuning)
        self._braking = BRAKING * limits.max_accel
        self._hindmost = self._foremost = steered.position
        if delay:
            rates = 0.0, *(rate for _, rate in sent)
            self._hindmost += delay * min(rates)
            self._foremost += delay * max(rates)
        self.position = steered.position
        self.margin = fleet.reservations.margin(tracker)
        self.offset = max(abs(steered.offset), tracker.offset)

        run = stopping_distance(abs(steered.rate), limits.max_accel, self._reaction - self._step)
        run = math.copysign(run, steered.rate)
        self.occupied = (
            min(tracker.position, self._hindmost + run),
            max(tracker.position, self._foremost + run),
        )
        """Where it is, and where the commands sent so far may yet take it. That is no request but a fact."""

    def attainable(self, rate: float, look_ahead: float) -> float:
        """`rate`, or as much of it as the vehicle can reach before a new request has been granted."""
        way = math.copysign(1.0, rate)
        reached = max(way * self._steered.rate, 0.0) + self._limits.max_accel * (look_ahead + 2 * self._step)
        return way * min(abs(rate), reached, self._limits.max_speed)

    def needed(self, rates: Sequence[float], look_ahead: float) -> Span:
        """The ground in which to drive at each of `rates` until a new request is granted, and then stop."""
        time = self._reaction + look_ahead
        behind = stopping_distance(max(-min(rates), 0.0), self._braking, time)
        ahead = stopping_distance(max(*rates, 0.0), self._braking, time)
        return self._hindmost - behind, self._foremost + ahead

    def speed_within(self, span: Span, way: float) -> float:
        """The top speed this `way` from which it stops in `span`, though no command follows."""
        room = span[1] - self._foremost if way > 0 else self._hindmost - span[0]
        return stopping_speed(room, self._braking, self._reaction)

    def width(self, rate: float, look_ahead: float = 0.0) -> float:
        """How far from its path it would get, if a command for `rate` were its last.

        It keeps its arc until the watchdog ends that command, and then brakes in a straight line.
        """
        if not rate:
            return self.offset
        steered = self._steered
        heading_error = min(max(steered.heading_error, -ALIGNED), ALIGNED)
        time = self._reaction + self._delay + look_ahead
        braking_time = abs(rate) / (2 * self._limits.max_accel)
        run = rate * (time + braking_time)
        if self._path.is_straight(steered.position, run):
            return max(abs(steered.offset + run * heading_error), self.offset)

        _, _, heading, ground, bend = self._path.at(steered.position)
        heading += heading_error
        half_turn = rate * bend * time / 2
        chord_time = time * math.sin(half_turn) / half_turn if half_turn else time
        moved = cmath.rect(chord_time, heading + half_turn) + cmath.rect(
            braking_time, heading + 2 * half_turn
        )
        end = steered.point + rate * ground * moved

        # Its distance from any point of the path is no less than that from the nearest.
        miss = math.inf
        for share in (1.0, 0.8, 0.6, 0.4):
            x, y, _, _, _ = self._path.at(steered.position + share * run)
            miss = min(miss, abs(end - complex(x, y)))
            if miss < self.offset + STRAYING:
                break
        return max(miss, self.offset)
