"""Keeps a vehicle within ground that no other holds, whatever its plan says. docs/safety.md has the rule."""

from __future__ import annotations

import math
from copy import copy

from ...kinematics.path import BRAKING
from ..sensing.fleet import Fleet
from ..sensing.ledger import Span
from .holding import Holding
from .right_of_way import PASSED_ON, Way, ways_before
from .room import reaction_time, stopping_distance, stopping_speed
from .steering import Steering
from .surroundings import BERTH, Fences, Place, Surroundings

BACKING_TIME = 0.5
"""The time constant, in seconds, with which a vehicle closes on the place that it backs away to."""
OVERSHOOT = 0.03
"""Metres by which it aims past that place, so that it gets there."""
FELT = 0.99
"""A speed that is cut to less than this share has been held back."""


class Guard:
    """Each step, call one of `limit`, `hold`, `stand` and `release`. With none, the last claim stays."""

    def __init__(self, name: str, fleet: Fleet, steering: Steering, *, needs_witness: bool) -> None:
        self._name = name
        self._fleet = fleet
        self._steering = steering
        self.holding = Holding(name, fleet, needs_witness=needs_witness)
        self.held_by = ""
        """The vehicle that keeps this one from going where it would."""
        self.gives_way: Way | None = None
        """While it moves out of another's way: the turn that it takes for that, and the place to reach."""
        self.surroundings = Surroundings(fleet)

    def begin_step(self) -> None:
        self.held_by = ""
        self.gives_way = None
        self.surroundings.take_up_edits()

    def limit(self, rate: float, now: float, turn: float | None, *, coming: float | None = None) -> float:
        """The speed along the track that is safe, and nearest to `rate`.

        A vehicle with no `turn` only keeps out of others' ground. One that is on its route gives the speed
        that is `coming`, so that the ground for it is claimed in time.
        """
        fleet = self._fleet
        if not fleet.keeps_apart:
            self.release(now)
            return rate
        position = self._steering.position
        margin = fleet.ground.margin(fleet.trackers[self._name])
        held = self.surroundings.fences(self._name, position, now)
        free = held
        if turn is not None:
            place = Place(position, margin, held)
            free, escape = self._leave_room(place, turn, now, in_step=coming is not None)
            rate = escape if escape or self.gives_way else rate

        wanted = self._attainable(rate)
        low, high = self._needed(margin, wanted, coming or 0.0)
        least, most = self._occupied(margin)
        claimed = min(max(low, free.low), least), max(min(high, free.high), most)
        usable = self.holding.claim(claimed, now) or (position, position)

        if rate > 0:
            to_fence = free.high - margin - position
            room = min(usable[1] - margin - position, to_fence)
        else:
            to_fence = position - margin - free.low
            room = min(position - margin - usable[0], to_fence)
        safe = self._speed_within(room)
        if safe < FELT * abs(wanted) and self._speed_within(to_fence) < FELT * abs(wanted):
            self.held_by = self.held_by or (free.ahead if rate > 0 else free.behind)
        if self.gives_way is not None:
            self.held_by = self._blame(self.gives_way)
        return math.copysign(min(abs(rate), safe), rate)

    def hold(self, position: float, half_width: float, now: float, turn: float) -> bool:
        """Claim the track round a place that it leaves or enters by, and say whether it may use it all."""
        fleet = self._fleet
        if not fleet.keeps_apart:
            self.release(now)
            return True
        # The margin stays fixed here, as a claim that swelled with the noise would never be whole.
        half_width += fleet.tuning.buffer / 2
        low = position - half_width
        high = position + half_width
        free = self.surroundings.fences(self._name, position, now)
        last = self.holding.span
        if last is None or not last[0] <= position <= last[1]:
            for way in ways_before(fleet, self._name, turn, now, in_step=True):
                for span in self.surroundings.spans_near(way.span, position):
                    free.add(span, way.vehicle, is_ahead=position < (span[0] + span[1]) / 2)
        if free.low > low or free.high < high:
            self.held_by = free.behind if free.low > low else free.ahead
            self.stand(now)
            return False
        usable = self.holding.claim((low, high), now)
        return usable is not None and usable[0] <= low and high <= usable[1]

    def stand(self, now: float, *, keep: bool = False) -> None:
        """Claim where the vehicle is seen and may roll to; or, told to `keep` it, the ground that it has."""
        fleet = self._fleet
        span = None
        if fleet.keeps_apart:
            span = fleet.ground.as_seen(fleet.trackers[self._name], now)
            span = (self.holding.span or span) if keep else span
        self.holding.claim(span, now)

    def release(self, now: float) -> None:
        """Hold no track: the vehicle is clear of it, or vehicles can pass each other."""
        if self._fleet.keeps_apart or self._fleet.fans:
            self.holding.claim(None, now)

    # Giving way.

    def _leave_room(self, place: Place, turn: float, now: float, *, in_step: bool) -> tuple[Fences, float]:
        """Fence off the ways of those who go first. Also give the speed at which to get out of any."""
        position, margin, held = place
        free = copy(held)
        first: Way | None = None
        for way in ways_before(self._fleet, self._name, turn, now, in_step=in_step):
            for way_out in self.surroundings.keep_clear(way, place, free):
                if first is None or way.turn < first.turn:
                    first = way._replace(position=way_out.position)
        if first is not None:
            beyond = math.copysign(BERTH * margin, first.position - position)
            self.gives_way = first._replace(turn=first.turn + PASSED_ON)
            return held, self._backing_speed(first.position + beyond - position)
        if position > held.high + margin:
            self.held_by = held.ahead
            return free, self._backing_speed(held.high - margin - OVERSHOOT - position)
        if position < held.low - margin:
            self.held_by = held.behind
            return free, self._backing_speed(held.low + margin + OVERSHOOT - position)
        return free, 0.0

    def _blame(self, way: Way) -> str:
        """Whom a vehicle that gives way waits for. If that one cannot make room, it is for `way` to end."""
        if self.held_by in self._fleet.timelines:
            return self.held_by
        position = self._steering.position
        furthest = self.surroundings.furthest_towards(way.position, position)
        is_cornered = furthest != way.position and abs(furthest - position) < OVERSHOOT
        return way.vehicle if self.held_by or is_cornered else ""

    def _backing_speed(self, distance: float) -> float:
        scenario = self._fleet.scenario
        position = self._steering.position
        goal = self.surroundings.furthest_towards(position + distance, position)
        speed = stopping_speed(abs(goal - position), BRAKING * scenario.vehicles.max_accel, BACKING_TIME)
        return math.copysign(speed, goal - position)

    # What this vehicle needs.

    def _attainable(self, rate: float) -> float:
        """`rate`, or as much of it as the vehicle can reach before a new claim has been heard."""
        limits = self._fleet.scenario.vehicles
        way = math.copysign(1.0, rate)
        time = self.holding.look_ahead + 2 / self._fleet.tuning.rate
        reached = max(way * self._steering.rate, 0.0) + limits.max_accel * time
        return way * min(abs(rate), reached, limits.max_speed)

    def _needed(self, margin: float, *rates: float) -> Span:
        """The ground in which to drive at each of `rates` until the next claim is heard, and then stop."""
        braking = BRAKING * self._fleet.scenario.vehicles.max_accel
        time = reaction_time(self._fleet.tuning) + self.holding.look_ahead
        behind = stopping_distance(max(-min(rates), 0.0), braking, time)
        ahead = stopping_distance(max(*rates, 0.0), braking, time)
        position = self._steering.position
        return position - margin - behind, position + margin + ahead

    def _occupied(self, margin: float) -> Span:
        """Where the vehicle is, and where its last command may yet take it. That is no request but a fact."""
        fleet = self._fleet
        steering = self._steering
        time = reaction_time(fleet.tuning) - 1 / fleet.tuning.rate
        run = stopping_distance(abs(steering.rate), fleet.scenario.vehicles.max_accel, time)
        ends = fleet.trackers[self._name].position, steering.position + math.copysign(run, steering.rate)
        return min(ends) - margin, max(ends) + margin

    def _speed_within(self, room: float) -> float:
        braking = BRAKING * self._fleet.scenario.vehicles.max_accel
        return stopping_speed(room, braking, reaction_time(self._fleet.tuning))
