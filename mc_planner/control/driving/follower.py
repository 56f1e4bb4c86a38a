"""Drives one vehicle by its orders, stops it when in doubt, and says what it is doing and why."""

from __future__ import annotations

import math

from ...model.orders import Probe
from ..sensing.fleet import Fleet
from ..sensing.pose import STOP, Command
from ..sensing.report import UNKNOWN_CHARGE, Report, State
from .docking import DockingController
from .endurance import Endurance, Home
from .entering import Entering
from .guard import Grant, Guard
from .leaving import Leaving
from .motion_controller import MotionController
from .precedence_watch import PrecedenceWatch
from .route_driver import RouteDriver
from .stopping import standing_room

STOPS_SENT = 5
"""A withdrawn vehicle is sent so many stops, in case some are lost, and then nothing."""
SUSPENDED = 2.0
"""A follower that has not run for so many seconds looks afresh at where its vehicle is, as at a start."""
BATTERY_PERIOD = 1.0
"""Seconds between looks at the battery."""
AT_HOME = 0.2
"""Metres from a dock's position within which a homing vehicle turns off for its slot."""

RELEASED = "it has been released, and is about to move"
CUT_OFF = "it is cut off: neither the planner nor all the other vehicles have acknowledged its reservation"
AT_A_DOCK = (State.DOCKING, State.DOCKED, State.UNDOCKING)


class Follower:
    """A state machine. `_reason_to_stop` and `_next_state` hold every transition, and `_act` every action.

    A stop suspends the state that the vehicle is in, and it goes on from there afterwards.
    """

    def __init__(self, name: str, fleet: Fleet, *, on_robot: bool = False) -> None:
        """Unless it runs `on_robot`, all the other followers share its `fleet`."""
        self.name = name
        self.report = Report(-math.inf, 0, State.IDLE)
        self._fleet = fleet
        self._state = State.IDLE
        self._guard = Guard(name, fleet, on_robot=on_robot)
        self._motion = MotionController(name, fleet, self._guard)
        self._precedence = PrecedenceWatch(name, fleet)
        self._entering = Entering(name, fleet, self._motion, self._guard)
        self._docking = DockingController(name, fleet, self._motion, self._guard)
        self._endurance = Endurance(name, fleet)
        self._route: RouteDriver | None = None
        self._leaving: Leaving | None = None
        self._home: Home | None = None
        """The dock for which it has left its route."""
        self._probe: Probe | None = None
        self._may_leave_dock = True
        self._manoeuvre_ends = -math.inf
        """When the time allowed for coming out of its last dock is over."""
        self._battery_seen_at = -math.inf
        self._released_at = -math.inf
        self._stops_sent = 0
        self._is_under_way = False
        self._told: tuple[object, ...] = ()

    @property
    def docked_in(self) -> str:
        """The dock to engage now."""
        return self._docking.signal

    @property
    def withdrawn_at_rest(self) -> bool:
        """Whether an operator has the vehicle, and it is to be sent no command."""
        return self._stops_sent > STOPS_SENT

    @property
    def grant(self) -> Grant | None:
        """The ground that its last command drives on; None off the track, or with no usable pose."""
        return self._guard.grant

    def take_news(self) -> str:
        """A sentence for the log, once, when there is something that a person nearby must know or act on."""
        report = self.report
        news = report.unfit, report.homing, report.dead_dock, report.cause == RELEASED
        if news == self._told:
            return ""
        is_new = any(each and each not in self._told for each in news)
        self._told = news
        return f"{self.name}: {report.cause}" if is_new and report.cause else ""

    def step(self, now: float) -> Command:
        """The command to send now. Call it `rate` times a second; it also renews `report`."""
        fleet = self._fleet
        dt = self._take_step(now)
        self._guard.begin_step()
        if fleet.orders is not None and not self.report.revision:
            self._motion.recall_speed(fleet.orders.speeds.get(self.name, 0.0))

        trouble = fleet.trouble(self.name, now)
        stop = self._reason_to_stop(now, trouble)
        self._stops_sent = self._stops_sent + 1 if stop and stop[0] is State.WITHDRAWN else 0
        if stop is None:
            state, cause = self._drive(now, dt)
        else:
            state, cause = stop
            self._halt(now, state, has_pose=not trouble)
        self._make_report(now, state, cause)
        return STOP if stop else self._motion.command(dt)

    def _take_step(self, now: float) -> float:
        """The seconds since the last step. The route's clock runs on by them."""
        longest = self._fleet.tuning.pose_timeout
        dt = min(max(now - self.report.time, 0.0), longest)
        if 0 < dt < longest:
            self._motion.count_step(dt)
        if self._route is not None:
            self._route.tick(dt)
        return dt

    def _drive(self, now: float, dt: float) -> tuple[State, str]:
        motion = self._motion
        was_suspended = self._is_under_way and now - self.report.time > SUSPENDED
        if was_suspended:
            motion.take_over()
        motion.sense(now, 0.0 if was_suspended else dt)
        if was_suspended and self._route is not None:
            self._route.resume(now, is_on_track=self._state not in AT_A_DOCK)
        if not self._is_under_way:
            self._locate()
        self._is_under_way = True
        if motion.unfit:
            self._interrupt()
            motion.stand(now)
            return State.STOPPED, motion.unfit

        self._take_orders(now)
        if self._fleet.fans and not 0 <= now - self._battery_seen_at < BATTERY_PERIOD:
            self._look_at_battery(now)
        self._state = self._next_state(now)
        complaint = self._act(now)
        return self._state, self._cause(complaint)

    # Transitions.

    def _reason_to_stop(self, now: float, trouble: str) -> tuple[State, str] | None:
        fleet = self._fleet
        orders = fleet.orders
        if self.name in fleet.locked:
            self._released_at = now
        if orders is not None and self.name in orders.withdrawn:
            return State.WITHDRAWN, trouble or "an operator has withdrawn it"
        if self.name in fleet.locked:
            return State.LOCKED, trouble or "a person has stopped it"
        if 0 <= now - self._released_at < fleet.tuning.release_delay:
            return State.LOCKED, trouble or RELEASED
        if trouble:
            return State.STOPPED, trouble
        if orders is not None and orders.paused:
            return State.STOPPED, "the fleet is paused"
        if fleet.keeps_apart and (unseen := fleet.unseen()):
            return State.STOPPED, f"no pose has come from {unseen}, which it must keep clear of"
        return None

    def _next_state(self, now: float) -> State:
        docking = self._docking
        match self._state:
            case State.DOCKED if self._is_to_stay_docked() or not self._may_undock(now):
                return State.DOCKED
            case State.DOCKING if self._is_to_stay_docked() and docking.is_in_slot:
                return State.DOCKED
            case State.DOCKING | State.UNDOCKING if self._is_to_stay_docked():
                return State.DOCKING
            case State.DOCKING | State.DOCKED:
                return State.UNDOCKING
            case State.UNDOCKING if not docking.is_on_track:
                return State.UNDOCKING
            case State.UNDOCKING:
                docking.give_up_slot()
        return self._state_on_the_track(now)

    def _state_on_the_track(self, now: float) -> State:
        route = self._route
        if self._home is None and route is None:
            return State.PROBING if self._probe_due(now) else State.IDLE
        if (leaving := self._leaving) is not None and route is not None and self._home is None:
            if leaving.is_done:
                return State.IDLE
            if self._state is State.LEAVING or leaving.is_due(route):
                return State.LEAVING
        if self._entering.is_needed or (route is not None and route.is_wide):
            return State.ENTERING
        if (dock := self._dock_reached(now)) and self._docking.take_slot(dock):
            return State.DOCKING
        if self._home is not None or route is None:
            return State.HOMING
        return State.FOLLOWING if route.has_joined else State.JOINING

    def _locate(self) -> None:
        """Go by where the vehicle is, as at a start, or after a person has had it."""
        if self._docking.keeps_its_slot(is_docked=self._state is State.DOCKED):
            return
        self._state = State.IDLE
        if self._docking.find_slot():
            self._state = State.DOCKING if self._docking.is_on_the_run else State.DOCKED

    def _is_to_stay_docked(self) -> bool:
        dock = self._docking.dock
        if self._home is not None:
            return self._home.dock == dock
        if self._route is None or self._route.dock_due() == dock:
            return True
        return self._state is State.DOCKED and not self._may_leave_dock

    def _may_undock(self, now: float) -> bool:
        """Once all who go before it have passed, and it holds the dock's position."""
        if self._route is not None and self._home is None:
            self._guard.held_by = self._precedence.before_entering(
                self._docking.position, self._route.progress
            )
        return not self._guard.held_by and self._docking.reserve_way(now)

    def _dock_reached(self, now: float) -> str:
        """The dock that it is to turn off for now."""
        home = self._home
        if home is None:
            return self._route.dock_reached(now) if self._route and self._fleet.fans else ""
        steered = self._motion.steered
        is_there = abs(home.position - steered.position) < AT_HOME + self._motion.wander
        return home.dock if is_there and not steered.rate else ""

    def _probe_due(self, now: float) -> bool:
        """Whether the planner has given it leave to creep."""
        orders = self._fleet.orders
        probe = orders.probes.get(self.name) if orders else None
        if probe is None or not probe.start <= now < probe.end or not self._fleet.tuning.probe:
            return False
        if probe != self._probe:
            self._probe = probe
            self._motion.forget_stall()
        return True

    # Actions.

    def _act(self, now: float) -> str:
        """Move the vehicle as its state says. Returns what is amiss, if anything."""
        route = self._route
        match self._state:
            case State.PROBING if self._probe is not None:
                self._motion.creep_to(self._probe.goal, now)
                return "probing: it is told to creep, to see whether it can move"
            case State.ENTERING:
                self._enter(now)
            case State.LEAVING if route is not None and self._leaving is not None:
                route.keep_time_beside_the_track(now)
                self._leaving.step(now)
            case State.HOMING if self._home is not None:
                return self._go_home(self._home, now)
            case State.JOINING | State.FOLLOWING if route is not None:
                route.drive(now, self._manoeuvre_ends)
                dock = self._dock_reached(now)
                return f"dock {dock} has no free slot" if dock and not self._docking.has_slot(dock) else ""
            case State.DOCKING | State.DOCKED | State.UNDOCKING:
                return self._work_the_dock(now)
            case _:
                self._motion.stand(now)
        return ""

    def _enter(self, now: float) -> None:
        route = self._route
        if route is None or self._home is not None:
            self._entering.step(now, None)
            return
        route.keep_time_beside_the_track(now)
        origin = route.entry
        if origin is not None and not self._fleet.on_track(self.name) and not self._entering.has_begun:
            self._guard.held_by = self._precedence.before_entering(origin, route.progress)
        may_come_on = route.may_enter and not self._guard.held_by
        self._entering.step(now, origin, may_come_on=may_come_on)

    def _go_home(self, home: Home, now: float) -> str:
        motion = self._motion
        if self._route is not None:
            self._route.interrupt()
        to_go = home.position - motion.steered.position
        complaint = f"its battery is low: it is going to dock {home.dock}"
        if not self._docking.has_slot(home.dock):
            # It waits short of the dock, since whoever is in the slot must come out there.
            room = self._fleet.scenario.vehicles.least_spacing + 2 * standing_room(self._fleet.tuning)
            to_go -= math.copysign(room, to_go)
            complaint = f"its battery is low, and dock {home.dock} has no free slot"
        has_arrived = abs(to_go) < AT_HOME + motion.wander
        motion.along(0.0 if has_arrived else motion.closing_rate(to_go), now)
        return complaint

    def _work_the_dock(self, now: float) -> str:
        docking = self._docking
        route = self._route
        is_docked = self._state is State.DOCKED
        if route is not None and self._home is None:
            route.keep_time_at_a_dock(now, in_slot=is_docked, may_leave=self._may_leave_dock)
        if self._state is State.DOCKING:
            docking.go_in(now)
        elif not is_docked:
            docking.come_out(now)
        else:
            self._manoeuvre_ends = now + self._fleet.scenario.manoeuvre(docking.dock)
            docking.stay(now, keeps_the_way=not self._is_to_stay_docked() and not self._guard.held_by)
        if not is_docked or docking.complaint:
            return docking.complaint if is_docked else ""
        is_kept_in = route is not None and not self._may_leave_dock and route.delay(now) > BATTERY_PERIOD
        return "it stays in the dock until it has the charge for its next trip" if is_kept_in else ""

    def _halt(self, now: float, state: State, *, has_pose: bool) -> None:
        """With no believable pose it asks for nothing new, so its reservation stays as it was."""
        self._motion.halt()
        self._interrupt()
        self._is_under_way = False
        if state is not State.STOPPED:
            self._motion.forget_stall()
        if not has_pose:
            return
        self._locate()
        if self._state is State.DOCKED:
            self._docking.watch_charge(now)
        is_manoeuvring = self._state in (State.DOCKING, State.UNDOCKING)
        keeps_the_way = is_manoeuvring and (state is State.STOPPED or self._docking.is_on_the_run)
        self._guard.stand(now, keep=keeps_the_way)

    def _interrupt(self) -> None:
        """The vehicle has been stopped, and may be elsewhere when it goes on."""
        self._entering.cancel()
        if self._route is not None:
            self._route.interrupt()

    # Orders and the battery.

    def _take_orders(self, now: float) -> None:
        timeline = self._fleet.timelines.get(self.name)
        if timeline is not (self._route.timeline if self._route else None):
            self._take_up_route(now)

    def _take_up_route(self, now: float) -> None:
        timeline = self._fleet.timelines.get(self.name)
        self._entering.cancel()
        self._battery_seen_at = -math.inf
        self._route = None
        bay = self._fleet.orders.leaving.get(self.name) if self._fleet.orders else None
        self._leaving = None if bay is None else Leaving(bay, self._fleet, self._motion, self._guard)
        if timeline is not None:
            parts = self._motion, self._guard, self._precedence
            self._route = RouteDriver(self.name, self._fleet, timeline, *parts, now)
            self._motion.forget_stall()
        self._locate()

    def _look_at_battery(self, now: float) -> None:
        self._battery_seen_at = now
        docking = self._docking
        endurance = self._endurance
        route = self._route
        orders = self._fleet.orders
        is_docked = self._state is State.DOCKED
        endurance.meter(now, at_a_sensor=bool(route and route.charging), docked=is_docked)
        dead = {docking.dead_dock, *(orders.dead_docks if orders else ())}

        self._may_leave_dock = True
        if is_docked and route is not None:
            self._may_leave_dock = endurance.may_leave_dock(route.timeline, route.leaves(docking.dock), now)
        if is_docked and docking.is_on_trial and docking.dock not in dead:
            self._may_leave_dock = False  # Find out while there is charge to go elsewhere.

        was_homing = self._home is not None
        if orders is not None and orders.resting.get(self.name, "") not in ("", *dead):
            self._home = None  # The planner has timed its way to a dock.
        elif self._state not in AT_A_DOCK or docking.dock in dead:
            trip = (route.timeline, route.progress) if route else None
            full = {dock for dock in self._fleet.fans if not docking.has_slot(dock)}
            self._home = endurance.choose_home(
                self._home, trip, dead, full, now, in_a_dock=bool(docking.dock)
            )
        elif is_docked and (endurance.is_full(now) or (route and route.dock_due() == docking.dock)):
            self._home = None
        if was_homing and self._home is None:
            self._take_up_route(now)

    # The report.

    def _cause(self, complaint: str) -> str:
        if self._motion.is_stalled:
            return self._motion.complaint
        if self._guard.is_cut_off and self._state not in (State.IDLE, State.DOCKED):
            return CUT_OFF
        if self._guard.held_by:
            return f"keeping clear of {self._guard.held_by}"
        return complaint or self._motion.complaint

    def _make_report(self, now: float, state: State, cause: str) -> None:
        fleet = self._fleet
        route = self._route
        home = self._home
        timeline = fleet.timelines.get(self.name)
        progress = timeline.start if timeline else math.inf
        delay = 0.0
        if route is not None and route.timeline is timeline and home is None:
            progress = route.progress
            delay = route.delay(now)
        reading = fleet.charges.get(self.name)
        low, high = self._guard.reservation.span or (math.inf, -math.inf)
        base = self._motion.base_report()
        self.report = Report(
            time=now,
            revision=fleet.orders.revision if fleet.orders else 0,
            state=state,
            cause=cause,
            delay=delay,
            charging=route.charging if route is not None else "",
            top_speed=base.top_speed,
            stalled=base.stalled,
            stalled_way=base.stalled_way,
            unfit=base.unfit,
            held_by=self._guard.held_by,
            locked=state is State.LOCKED or self.name in fleet.locked,
            charge=reading.share if reading else UNKNOWN_CHARGE,
            dock=self._docking.dock,
            homing=home.dock if home else "",
            to_dock=home.position - self._motion.steered.position if home else 0.0,
            dead_dock=self._docking.dead_dock,
            progress=progress,
            ground_low=low,
            ground_high=high,
        )
        fleet.hear(self.name, self.report)
