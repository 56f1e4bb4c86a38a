"""Drives one vehicle along its route, on time."""

from __future__ import annotations

import math

import numpy as np

from ...kinematics.path import BRAKING
from ...kinematics.timeline import ON_ROUTE, Checkpoint, Timeline
from ..sensing.fleet import Fleet
from ..sensing.health import SpeedWatch, StallWatch, still_speed
from ..sensing.pose import Command
from ..sensing.report import Report
from .bay import alongside
from .guard import guard, stopping_speed
from .steering import Steering

_GAIN = 2.0
"""Metres a second for each metre between the vehicle and its place on the route."""
_LEASH = 0.15
"""Metres behind its place at which a vehicle's clock begins to slow. At twice that, it stands."""


class Follower:
    """Keeps a clock of its own: the time up to which the vehicle has driven its route.

    That clock waits for a vehicle that falls behind, and at each halt or turn until the vehicle is there, so
    a late vehicle skips no visit. It then runs fast, within the limits, until it has caught up.
    """

    def __init__(self, name: str, fleet: Fleet) -> None:
        self.name, self._fleet = name, fleet
        self.report = Report(-math.inf, 0, "idle")
        self._steering, self._stall, self._speed = Steering(fleet), StallWatch(), SpeedWatch()
        self._timeline: Timeline | None = None
        self._checkpoint: Checkpoint | None = None
        self._entry: tuple[float, float] | None = None
        self._step = 1 / fleet.tuning.rate
        self._clock = self._pace = self._laps = 0.0
        self._standing_since = math.inf
        self._joined = False
        self._charging = self._held_by = ""

    def step(self, now: float) -> Command:
        """The command to send now. Call it `rate` times a second; it also renews `report`."""
        fleet, steering = self._fleet, self._steering
        dt = min(max(now - self.report.time, 0.0), fleet.tuning.pose_timeout)
        if 0 < dt < fleet.tuning.pose_timeout:
            self._step += (dt - self._step) / 8
        self._clock += self._pace * dt
        self._pace, self._held_by = 0.0, ""
        if fleet.orders is not None and not self.report.revision:
            self._speed = SpeedWatch(fleet.orders.speeds.get(self.name, 0.0))
        if cause := self._reason_to_stop(now):
            state, self._charging = "stopped", ""
            steering.halt()
        else:
            tracker = fleet.trackers[self.name]
            steering.sense(tracker, now, dt)
            self._stall.update(tracker.pose, steering.command, dt)
            speed = tracker.pose.speed if tracker.has_twist else tracker.velocity
            self._speed.update(speed, steering.command.speed, fleet.scenario.vehicles.max_speed, dt)
            if (timeline := fleet.timelines.get(self.name)) is not self._timeline:
                self._take(timeline, now)
            state = self._idle(now) if timeline is None else self._drive(timeline, now)
            if self._stall.stalled:
                cause = "it does not move when told to"
            elif self._held_by:
                cause = f"keeping clear of {self._held_by}"
        current = self._timeline is not None and self._timeline is fleet.timelines.get(self.name)
        delay = max(now + fleet.tuning.lag - self._clock, 0.0) if current else 0.0
        revision = fleet.orders.revision if fleet.orders else 0
        health = self._speed.top_speed, self._stall.stalled
        self.report = Report(now, revision, state, cause, delay, self._charging, *health, self._held_by)
        fleet.hear(self.name, self.report)
        return steering.command

    def _reason_to_stop(self, now: float) -> str:
        fleet = self._fleet
        if cause := fleet.trouble(self.name, now):
            return cause
        if fleet.orders is not None and fleet.orders.paused:
            return "the fleet is paused"
        if fleet.scenario.vehicles.spacing and (unseen := fleet.unseen()):
            return f"no pose has come from {unseen}, which it must keep clear of"
        if fleet.tuning.stop_when_cut_off and fleet.scenario.vehicles.spacing:
            others = fleet.timelines.keys() - {self.name}
            if others and all(fleet.trouble(other, now) for other in others):
                return "it is cut off from the other vehicles"
        return ""

    def _take(self, timeline: Timeline | None, now: float) -> None:
        """Drive on if on the route, or from where it last passed after a restart; else go to meet it."""
        self._timeline, self._joined, self._charging = timeline, False, ""
        if timeline is None:
            return
        scenario, join, here = self._fleet.scenario, timeline.join, self._steering.position
        track, self._clock = scenario.track, join.time
        goal = here + track.between(here, join.origin + join.travel / 2) + join.travel / 2
        ahead = now + self._fleet.tuning.lag
        if now >= join.time and abs(track.between(here, timeline.position(ahead))) < 2 * ON_ROUTE:
            self._clock, self._joined, goal = ahead, True, here
        elif now > join.time + 1 and (passed := timeline.last_near(track, here, now, _LEASH)) is not None:
            self._clock, goal = passed, here
        laps = round((goal - timeline.position(self._clock)) / track.length) if track.ring else 0
        self._laps, self._checkpoint = laps * track.length, timeline.checkpoint_after(self._clock)

    def _idle(self, now: float) -> str:
        """Stand still. A stalled vehicle keeps trying to move a little, to show when it is free again."""
        self._entry, rate, limits = None, 0.0, self._fleet.scenario.vehicles
        if self._stall.stalled:
            rate = math.copysign(min(0.15, limits.max_speed), now % 6 - 3)
            if limits.spacing:
                low, high, _ = guard(self._fleet, self.name, self._steering.position, -math.inf, now)
                rate = min(max(rate, low), high)
        self._steering.along(rate, self._step)
        return "idle"

    def _drive(self, timeline: Timeline, now: float) -> str:
        fleet, steering, limits = self._fleet, self._steering, self._fleet.scenario.vehicles
        low, high, neighbour = -math.inf, math.inf, ""
        if limits.spacing:
            # Beside the track, what counts is the point abreast of it, where it would come on.
            here = steering.position if fleet.on_track(self.name) else fleet.trackers[self.name].position
            low, high, neighbour = guard(fleet, self.name, here, self._clock, now)
        error = timeline.position(self._clock) + self._laps - steering.position
        # A neighbour that stands just `spacing` away may leave no better place than this.
        crowded = (high if error > 0 else -low) < still_speed(limits) / 2
        tolerance = limits.reach * (0.7 if crowded else 0.25)

        standing = abs(steering.speed) < 0.8 * still_speed(limits) and abs(error) < tolerance
        if standing:
            self._standing_since = min(self._standing_since, now)
        elif abs(steering.speed) > still_speed(limits) or abs(error) > 0.8 * limits.reach:
            self._standing_since = math.inf
        wide = standing and abs(steering.offset) > limits.reach / 2
        if self._entry is not None or wide or fleet.trackers[self.name].offset > 2 * limits.reach:
            return self._enter(timeline.join.origin, neighbour if not low < 0 < high else "")
        self._joined = self._joined or (
            abs(error) < max(tolerance, _LEASH) and now + fleet.tuning.lag >= self._clock
        )

        rate = self._keep_time(timeline, error, tolerance, now) if self._joined else 0.0
        if rate or abs(error) > (tolerance if crowded else min(0.05, limits.reach / 6) / steering.scale):
            braking = BRAKING * limits.max_accel
            self._charging = self._charging if not rate else ""
            if (shown := self._speed.top_speed) and now % 20 < 1 and abs(rate) > 0.7 * shown:
                rate = math.copysign(1.3 * shown, rate)  # now and then, see whether it has recovered
            else:
                rate += math.copysign(stopping_speed(abs(error), braking, 1 / _GAIN), error)
            rate = self._short_of_checkpoint(rate)
        elif self._joined and not self._charging and standing:
            self._charging = self._sensor_at(steering.position + error)
        safe = min(max(rate, low), high)
        steering.along(safe, self._step)
        self._held_by = neighbour if safe != rate else ""
        return "following" if self._joined else "joining"

    def _enter(self, origin: float, waiting_for: str) -> str:
        """Drive alongside the track to `origin` if need be, and then straight onto it, once there is room."""
        fleet, steering = self._fleet, self._steering
        self._charging = ""
        if not fleet.on_track(self.name):
            astray = abs(fleet.scenario.track.between(fleet.trackers[self.name].position, origin))
            sidling = astray > fleet.tuning.buffer and self._entry is None and not self._joined
            if sidling and (goal := alongside(fleet, self.name, origin)):
                steering.towards(*goal, self._step)
                return "entering"
            if waiting_for:
                steering.along(0.0, self._step)
                self._held_by = waiting_for
                return "entering"
        if self._entry is None:
            if steering.command.speed:
                steering.along(0.0, self._step)
                return "entering"
            self._entry = fleet.path.at(fleet.trackers[self.name].position)[:2]
        if steering.towards(*self._entry, self._step) < fleet.scenario.vehicles.reach / 6:
            self._entry = None
        return "entering"

    def _keep_time(self, timeline: Timeline, error: float, tolerance: float, now: float) -> float:
        """Set the pace of the clock for the next step, and return the speed of the route over that step."""
        lag, step, limits = self._fleet.tuning.lag, self._step, self._fleet.scenario.vehicles
        pace = min(max(1 + now + lag - self._clock, 0.0), timeline.join.hurry)
        start = timeline.position(self._clock)
        if error * (timeline.position(self._clock + step) - start) > 0:
            pace *= min(max(2 - abs(error) / max(_LEASH, tolerance), 0.0), 1.0)
        while (point := self._checkpoint) is not None and self._clock + pace * step >= point.time:
            if (
                limits.charge_time
                and min(point.stay, point.time - timeline.join.time) >= 0.999 * limits.charge_time
            ):
                there = now - self._standing_since >= limits.charge_time
            else:
                there = abs(error) + abs(self._steering.speed) * lag < max(tolerance, limits.reach * 0.6)
            if not there:
                self._clock = min(self._clock, point.time)
                pace = (point.time - self._clock) / step
                break
            self._checkpoint, self._standing_since = timeline.checkpoint_after(point.time), math.inf
        self._pace = pace
        rate = (timeline.position(self._clock + pace * step) - start) / step
        return rate if abs(rate) > 1e-7 else 0.0

    def _short_of_checkpoint(self, rate: float) -> float:
        """Keep the room to brake for the next halt or turn."""
        accel = self._fleet.scenario.vehicles.max_accel
        if not self._joined or self._checkpoint is None or accel == math.inf:
            return rate
        room = (self._checkpoint.position + self._laps - self._steering.position) * math.copysign(1.0, rate)
        return math.copysign(min(abs(rate), math.sqrt(2 * accel * room)), rate) if room > 0 else rate

    def _sensor_at(self, position: float) -> str:
        track, sensors = self._fleet.scenario.track, self._fleet.scenario.sensors
        distances = track.distance(sensors.positions, position)
        nearest = int(np.argmin(distances))
        return sensors.ids[nearest] if distances[nearest] < 1e-6 * track.length else ""
