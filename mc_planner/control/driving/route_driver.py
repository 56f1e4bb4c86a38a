"""Drives one vehicle along one route, on time, and holds its stops."""

from __future__ import annotations

import math

from ...kinematics.timeline import Checkpoint, Timeline
from ...model import Docking
from .passage import Passage
from .pilot import Pilot
from .route_clock import LEASH, RouteClock
from .stops import Duty, duty_at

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
    def __init__(self, pilot: Pilot, timeline: Timeline, now: float) -> None:
        self._pilot = pilot
        self._fleet = fleet = pilot.fleet
        self.clock = RouteClock(timeline, fleet.scenario.track, pilot.steering.position, self._due(now))
        self.charging = ""
        """The signal for the charger."""
        self.is_wide = False
        """Whether it stands too far to the side of its stop."""
        self.is_askew = False
        """Whether it has come on from the side, and has yet to line up."""
        self._passage = Passage(pilot, self.clock)
        self._standing_since = math.inf
        self._settled = False
        self._hindered = False
        self._undocked_at = -math.inf
        self._duty: tuple[float, float, Duty] | None = None

    def _due(self, now: float) -> float:
        """The time on the clock of a vehicle that is on time, since the steered pose is one lag ahead."""
        return now + self._fleet.tuning.lag

    def delay(self, now: float) -> float:
        return max(self._due(now) - self.clock.time, 0.0)

    def interrupt(self) -> None:
        """The vehicle is moved by other means, so a stop that it had begun does not count."""
        self.charging = ""
        self.is_wide = False
        self._passage.cancel()
        self._settled = False
        self._standing_since = math.inf

    def coast(self, now: float) -> None:
        """The vehicle has been moved exactly along its timetable until `now`."""
        clock = self.clock
        if not clock.joined:  # It has stood at its meeting place.
            return
        stood_since = self._standing_since if self._standing_since < math.inf else -math.inf
        clock.set(self._due(now), self._pilot.tracker.position)
        self.interrupt()
        self.is_askew = False
        point = clock.checkpoint
        if point is not None and point.time - point.stay <= now:
            self._standing_since = max(point.time - point.stay, stood_since)

    def drive(self, now: float) -> None:
        pilot = self._pilot
        clock = self.clock
        error = clock.goal - pilot.steering.position
        tolerance = self._watch_standing(error, now)
        if not clock.joined:
            clock.joined = abs(error) < max(tolerance, LEASH) and self._due(now) >= clock.time
        rate = self._run_clock(error, tolerance, now) if clock.joined else 0.0

        if rate:
            self.is_askew = False
            self._settled = False
            self.charging = ""
        else:
            self._settle(error, tolerance)
            is_charging = clock.joined and clock.is_at_a_stop and self._standing_since <= now
            self.charging = self._duty_here().signal if is_charging else ""
        if not self._settled:
            rate = self._corrected(rate, error, tolerance, now)

        self._passage.make_for_goal(now, is_charging=bool(self.charging))
        pilot.along(rate, now, coming=self._coming(), facing=self._facing())
        self._hindered = bool(pilot.guard.held_by or pilot.guard.gives_way) or (
            self._hindered and self._settled
        )

    def _run_clock(self, error: float, tolerance: float, now: float) -> float:
        pilot = self._pilot

        def may_leave(point: Checkpoint) -> bool:
            charge_time = self._duty_here().time
            if charge_time:
                may = now - self._standing_since >= charge_time
            else:
                miss = abs(error) + abs(pilot.steering.reckoning.speed) * self._fleet.tuning.lag
                may = miss < max(tolerance, PASSED * self._fleet.scenario.vehicles.reach)
            if may:
                self._standing_since = math.inf
            return may

        docking = self.docking
        until = math.inf if docking is None else docking.start
        leash = max(tolerance, pilot.wander)
        return self.clock.run(
            self._due(now), pilot.step, error=error, leash=leash, may_leave=may_leave, until=until
        )

    # Standing at a stop.

    def _watch_standing(self, error: float, now: float) -> float:
        """Note since when it has stood at its place, and return how near to that it must come."""
        pilot = self._pilot
        steering = pilot.steering
        reach = self._fleet.scenario.vehicles.reach
        must_turn_round = error * steering.facing < 0 and not steering.can_reverse
        share = AT_STOP_IF_HINDERED if self._hindered or must_turn_round else AT_STOP
        tolerance = max(share * reach, pilot.tracker.deviation)
        self.is_wide = False
        if not pilot.is_still or abs(error) > max(LEFT_STOP * reach, pilot.wander):
            self._standing_since = math.inf
        elif (self._settled or abs(error) < tolerance) and self._standing_since > now:
            self._standing_since = now
        if self._settled and self._standing_since <= now:
            has_just_come = now - self._standing_since < JUST_COME
            share = WIDE if has_just_come else LEFT_STOP
            self.is_wide = abs(steering.offset) > max(share * reach, pilot.wander)
        return tolerance

    def _settle(self, error: float, tolerance: float) -> None:
        """A vehicle that has come to its place stays put, however its estimate then wanders."""
        pilot = self._pilot
        if self._settled:
            reach = self._fleet.scenario.vehicles.reach
            self._settled = abs(error) < max(AT_STOP_IF_HINDERED * reach, pilot.wander)
        else:
            near_enough = tolerance if self._hindered else pilot.arrived_within / pilot.steering.scale
            self._settled = abs(error) <= near_enough

    def _duty_here(self) -> Duty:
        """What the route charges at its next checkpoint, by standing there on the track."""
        clock = self.clock
        timeline = clock.timeline
        point = clock.checkpoint
        arrives = -math.inf if point is None else point.time - point.stay
        leaves = math.inf if point is None else point.time
        docking = self.docking
        if docking is not None and docking.start < leaves:
            leaves = docking.start
        arrives = max(arrives, timeline.join.time, self._undocked_at)
        if self._duty is None or self._duty[:2] != (arrives, leaves):
            position = clock.goal if point is None else point.position
            self._duty = arrives, leaves, duty_at(self._fleet.scenario, position, max(leaves - arrives, 0.0))
        return self._duty[2]

    # Moving.

    def _corrected(self, rate: float, error: float, tolerance: float, now: float) -> float:
        """The route's speed, with what it takes to close the error and still stop at the next checkpoint."""
        pilot = self._pilot
        steering = pilot.steering
        shown = pilot.base.speed_watch.top_speed
        if shown and now % RECOVERY_PERIOD < RECOVERY_TIME and abs(rate) > CRUISING * shown:
            corrected = math.copysign(RECOVERY_SPEED * shown, rate)
        else:
            corrected = rate + pilot.closing_rate(error)
        if corrected * steering.facing < 0 and not steering.can_reverse:
            route_goes_on = rate * steering.facing > 0
            if route_goes_on or (not rate and abs(error) < tolerance):
                return 0.0

        accel = self._fleet.scenario.vehicles.max_accel
        stop = self.clock.next_stop
        if not self.clock.joined or stop is None or accel == math.inf:
            return corrected
        room = (stop - steering.position) * math.copysign(1.0, corrected)
        if room <= 0:
            return corrected
        return math.copysign(min(abs(corrected), math.sqrt(2 * accel * room)), corrected)

    def _coming(self) -> float | None:
        """The route's speed by the time that a claim made now has been heard."""
        clock = self.clock
        look_ahead = self._pilot.guard.holding.look_ahead
        if not clock.joined:
            return None
        return clock.timeline.speed(clock.time + look_ahead) if look_ahead else 0.0

    def _facing(self) -> float:
        """Which way to turn the nose while it stands, so that it can leave on time; 0 for no turn."""
        steering = self._pilot.steering
        if self._standing_since == math.inf:
            return 0.0
        if steering.can_reverse:
            return steering.facing if self.is_askew else 0.0
        clock = self.clock
        point = clock.checkpoint
        if point is not None and point.time - point.stay <= clock.time:
            return point.way
        speed = clock.timeline.speed(clock.time)
        return math.copysign(1.0, speed) if speed and not clock.joined else 0.0

    # Docks.

    @property
    def docking(self) -> Docking | None:
        """The route's stay in a dock that is under way, or else its next."""
        return self.clock.timeline.docking_after(self.clock.time)

    def dock_due(self) -> str:
        """The dock that the route is in, or on its way into."""
        docking = self.docking
        if docking is None or docking.dock not in self._fleet.fans:
            return ""
        manoeuvre = self._fleet.fans[docking.dock].dock.manoeuvre
        return docking.dock if self.clock.time >= docking.start - manoeuvre - self._pilot.step else ""

    def is_ready_to_dock(self, now: float) -> bool:
        """Whether it stands at the dock's position, and has charged any sensor there."""
        return now - self._standing_since >= self._duty_here().time

    def keep_time_off_the_track(self, now: float, *, in_slot: bool, may_leave: bool) -> None:
        """The clock enters a docking only once the vehicle is in its slot, and leaves when that may."""
        clock = self.clock
        self.interrupt()
        self.is_askew = True
        docking = self.docking
        if docking is not None and self.dock_due():
            if not in_slot:
                until = docking.start
            elif may_leave:
                until = docking.end
                self._undocked_at = docking.end
            else:
                until = docking.end - self._pilot.step
            clock.joined = clock.joined or self._due(now) >= clock.time
        elif clock.joined and clock.checkpoint is not None and not in_slot:
            until = clock.checkpoint.time - self._pilot.step
        else:
            until = clock.time
        time = max(clock.time, min(self._due(now), until))
        if clock.joined:
            clock.set(time, self._pilot.tracker.position)
        self._pilot.make_for(clock.goal, clock.time)
