"""Drives one vehicle along its timeline, on time, and holds its stops."""

from __future__ import annotations

import math

from ...kinematics.timeline import Checkpoint, Timeline
from ...model import Docking
from ..sensing.fleet import Fleet
from .guard import Guard
from .motion_controller import MotionController
from .precedence_watch import PrecedenceWatch
from .route_clock import RouteClock
from .stops import Charging, charging_at

# Shares of `reach`.
AT_STOP = 0.25
"""A vehicle this near to a stop is at it."""
AT_STOP_IF_HINDERED = 0.7
"""The same, where a neighbour leaves no better place, or where it would have to turn round."""
LEFT_STOP = 0.8
"""One that is this far from its stop is no longer at it."""
PASSED = 0.6
"""One that comes this near has passed a checkpoint at which it charges nothing."""
WIDE = 0.5
"""One that comes to rest this far to the side of a stop drives onto the track afresh."""

JUST_COME = 0.5
"""Seconds of a stop in which little is lost by beginning it again."""
RECOVERY_PERIOD = 20.0
RECOVERY_TIME = 1.0
"""A slow vehicle is asked for more for so many seconds in each period, to see whether it has recovered."""
RECOVERY_SPEED = 1.3
CRUISING = 0.7
"""Shares of the speed that it has shown: how much it is then asked for, and from what speed on."""


class RouteDriver:
    def __init__(
        self,
        name: str,
        fleet: Fleet,
        timeline: Timeline,
        motion: MotionController,
        guard: Guard,
        precedence: PrecedenceWatch,
        now: float,
    ) -> None:
        self.timeline = timeline
        self.charging = ""
        """The signal for the charger."""
        self.is_wide = False
        """Whether it stands too far to the side of its stop."""
        self._name = name
        self._fleet = fleet
        self._motion = motion
        self._guard = guard
        self._precedence = precedence
        self._clock = RouteClock(timeline, motion.steered.position, self._due(now))
        self._is_askew = False
        """Whether it has come on from the side, and has yet to line up."""
        self._has_joined = False
        self._standing_since = math.inf
        self._manoeuvre_ends = -math.inf
        self._settled = False
        self._hindered = False
        self._last_charging: tuple[float, float, Charging] | None = None

    @property
    def progress(self) -> float:
        """The time up to which it has driven its timeline."""
        return self._clock.time

    @property
    def has_joined(self) -> bool:
        """Whether it has met its route."""
        if not self._has_joined and self._clock.time >= self.timeline.join.time:
            self._has_joined = self._clock.is_near(self._motion.steered.position, self._clock.time)
        return self._has_joined

    def _due(self, now: float) -> float:
        """The time on the clock of a vehicle that is on time, since the steered pose is one lag ahead."""
        return now + self._fleet.tuning.lag

    def delay(self, now: float) -> float:
        return max(self._due(now) - self._clock.time, 0.0)

    def tick(self, dt: float) -> None:
        self._clock.tick(dt)

    def interrupt(self) -> None:
        """The vehicle is moved by other means, so a stop that it had begun does not count."""
        self.charging = ""
        self.is_wide = False
        self._settled = False
        self._standing_since = math.inf

    def resume(self, now: float, *, is_on_track: bool) -> None:
        """The follower has not run for a while. A vehicle that is where it should be now is on time."""
        clock = self._clock
        position = self._motion.steered.position
        if not is_on_track or not clock.is_near(position, self._due(now)):
            return
        stop = clock.checkpoint
        clock.set(self._due(now), position)
        if clock.checkpoint != stop:
            self.interrupt()

    def drive(self, now: float, manoeuvre_ends: float = -math.inf) -> None:
        """No stop counts until the manoeuvre out of the last dock ends, even if the vehicle is out early."""
        self._manoeuvre_ends = manoeuvre_ends
        motion = self._motion
        clock = self._clock
        position = motion.steered.position
        error = clock.goal - position
        tolerance = self._watch_standing(error, now)
        rate = self._run_clock(error, tolerance, now)
        if rate:
            self._is_askew = False
            self._settled = False
            self.charging = ""
        else:
            self._settle(error, tolerance)
            is_charging = clock.is_at_a_stop and self._charging_since <= now
            self.charging = self._charging_here().signal if is_charging else ""
        if not self._settled:
            rate = self._corrected(rate, error, tolerance, now)

        look_ahead = self._guard.look_ahead
        coming = self.timeline.speed(clock.time + look_ahead) if look_ahead else 0.0
        hold = self._precedence.hold(clock, position, look_ahead) if rate else None
        motion.along(rate, now, coming=coming, hold=hold, facing=self._facing())
        self._hindered = bool(self._guard.held_by) or (self._hindered and self._settled)

    def _run_clock(self, error: float, tolerance: float, now: float) -> float:
        motion = self._motion
        timeline = self.timeline

        def may_leave(point: Checkpoint) -> bool:
            charge_time = self._charging_here().time
            miss = abs(error) + abs(motion.steered.speed) * self._fleet.tuning.lag
            if charge_time:
                may = now - self._charging_since >= charge_time
            elif timeline.join.knots and point.is_reached_by(timeline.start):
                may = True  # Nothing is lost by setting off from a little beyond the origin of a join.
            else:
                may = miss < max(tolerance, PASSED * self._fleet.scenario.vehicles.reach)
            if may:
                self._standing_since = math.inf
            return may

        docking = self._docking
        until = math.inf if docking is None else docking.start
        allowed_error = max(tolerance, motion.wander)
        return self._clock.run(
            self._due(now),
            motion.step,
            error=error,
            allowed_error=allowed_error,
            may_leave=may_leave,
            until=until,
        )

    # Standing at a stop.

    @property
    def _charging_since(self) -> float:
        return max(self._standing_since, self._manoeuvre_ends)

    def _watch_standing(self, error: float, now: float) -> float:
        """Note since when it has stood at its place, and return how near to that it must come."""
        motion = self._motion
        steered = motion.steered
        reach = self._fleet.scenario.vehicles.reach
        must_turn_round = error * steered.facing < 0 and not steered.can_reverse
        share = AT_STOP_IF_HINDERED if self._hindered or must_turn_round else AT_STOP
        tolerance = max(share * reach, self._fleet.trackers[self._name].deviation)
        self.is_wide = False
        if not motion.is_still or abs(error) > max(LEFT_STOP * reach, motion.wander):
            self._standing_since = math.inf
        elif (self._settled or abs(error) < tolerance) and self._standing_since > now:
            self._standing_since = now
        if self._settled and self._standing_since <= now:
            has_just_come = now - self._standing_since < JUST_COME
            share = WIDE if has_just_come else LEFT_STOP
            self.is_wide = abs(steered.offset) > max(share * reach, motion.wander)
        return tolerance

    def _settle(self, error: float, tolerance: float) -> None:
        """A vehicle that has come to its place stays put, however its estimate then wanders."""
        motion = self._motion
        if self._settled:
            reach = self._fleet.scenario.vehicles.reach
            self._settled = abs(error) < max(AT_STOP_IF_HINDERED * reach, motion.wander)
        else:
            near_enough = tolerance if self._hindered else motion.arrived_within / motion.steered.scale
            self._settled = abs(error) <= near_enough

    def _charging_here(self) -> Charging:
        """What the timeline charges at its next checkpoint, by standing there outside any manoeuvre."""
        clock = self._clock
        timeline = self.timeline
        manoeuvre = self._fleet.scenario.manoeuvre
        point = clock.checkpoint
        arrives = max(
            timeline.start, timeline.enters_at, -math.inf if point is None else point.time - point.stay
        )
        leaves = math.inf if point is None else point.time
        for stay in timeline.dockings(arrives, leaves) if self._fleet.fans and point else ():
            if stay.end <= clock.time:
                arrives = stay.end + manoeuvre(stay.dock)
            else:
                leaves = min(leaves, stay.start - manoeuvre(stay.dock))
        if point is None and (docking := self._docking) is not None:
            leaves = docking.start - manoeuvre(docking.dock)
        if self._last_charging is None or self._last_charging[:2] != (arrives, leaves):
            position = (
                timeline.position(max(clock.time, timeline.join.time)) if point is None else point.position
            )
            charging = charging_at(self._fleet.scenario, position, max(leaves - arrives, 0.0))
            self._last_charging = arrives, leaves, charging
        return self._last_charging[2]

    # Moving.

    def _corrected(self, rate: float, error: float, tolerance: float, now: float) -> float:
        """The route's speed, with what it takes to close the error and still stop at the next checkpoint."""
        motion = self._motion
        steered = motion.steered
        shown = motion.shown_speed
        if shown and now % RECOVERY_PERIOD < RECOVERY_TIME and abs(rate) > CRUISING * shown:
            corrected = math.copysign(RECOVERY_SPEED * shown, rate)
        else:
            corrected = motion.rate_to_match(rate, self._clock.goal) + motion.closing_rate(error)

        if corrected * steered.facing < 0 and not steered.can_reverse:
            route_goes_on = rate * steered.facing > 0
            if route_goes_on or (not rate and abs(error) < tolerance):
                return 0.0

        accel = self._fleet.scenario.vehicles.max_accel
        stop = self._clock.next_stop
        if stop is None or accel == math.inf:
            return corrected
        room = (stop - steered.position) * math.copysign(1.0, corrected)
        if room <= 0:
            return corrected
        return math.copysign(min(abs(corrected), math.sqrt(2 * accel * room)), corrected)

    def _facing(self) -> float:
        """Which way to turn the nose while it stands, so that it can leave on time; 0 for no turn."""
        steered = self._motion.steered
        if self._standing_since == math.inf:
            return 0.0
        if steered.can_reverse:
            return steered.facing if self._is_askew else 0.0
        point = self._clock.checkpoint
        return point.way if point is not None and point.is_reached_by(self._clock.time) else 0.0

    # Off the track.

    @property
    def entry(self) -> float | None:
        """Where it is to come onto the track; None once it has left the origin of its join."""
        join = self.timeline.join
        is_at_the_origin = self.timeline.position(self._clock.time) == self.timeline.position(
            self.timeline.start
        )
        return join.origin if is_at_the_origin and self._clock.time <= join.time else None

    @property
    def may_enter(self) -> bool:
        return self._clock.time >= self.timeline.enters_at

    def keep_time_beside_the_track(self, now: float) -> None:
        """The clock runs on for as long as the timeline stands."""
        self._come_from_the_side(now, self._end_of_the_stop())

    @property
    def _docking(self) -> Docking | None:
        """The timeline's stay in a dock that is under way, or else its next."""
        return self.timeline.docking_after(self._clock.time)

    def dock_due(self) -> str:
        """The dock that the timeline is in, or on its way into."""
        docking = self._docking
        if docking is None or docking.dock not in self._fleet.fans:
            return ""
        manoeuvre = self._fleet.fans[docking.dock].dock.manoeuvre
        return docking.dock if self._clock.time >= docking.start - manoeuvre - self._motion.step else ""

    def dock_reached(self, now: float) -> str:
        """That dock, once the vehicle stands at its position and has charged any sensor there."""
        dock = self.dock_due()
        if not dock:
            return ""
        charge_time = self._charging_here().time
        since = self._charging_since if charge_time else self._standing_since
        return dock if now - since >= charge_time else ""

    def leaves(self, dock: str) -> float:
        """When the timeline leaves `dock`; its progress, if it is not there."""
        docking = self._docking
        return docking.end if docking and self.dock_due() == dock else self._clock.time

    def keep_time_at_a_dock(self, now: float, *, in_slot: bool, may_leave: bool) -> None:
        """The clock enters a stay only once the vehicle is in its slot, and leaves when that may."""
        docking = self._docking
        if docking is None or not self.dock_due():
            until = self._clock.time if in_slot else self._end_of_the_stop()
        elif not in_slot:
            until = docking.start
        else:
            until = docking.end if may_leave else docking.end - self._motion.step
        self._come_from_the_side(now, until)

    def _end_of_the_stop(self) -> float:
        """Just before the timeline moves on, or turns off for a dock."""
        clock = self._clock
        point = clock.checkpoint
        if point is not None and not point.is_reached_by(clock.time):
            return clock.time
        docking = self._docking
        return min(
            point.time - self._motion.step if point else math.inf, docking.start if docking else math.inf
        )

    def _come_from_the_side(self, now: float, until: float) -> None:
        clock = self._clock
        self.interrupt()
        self._is_askew = True
        clock.set(max(clock.time, min(self._due(now), until)), clock.goal)
