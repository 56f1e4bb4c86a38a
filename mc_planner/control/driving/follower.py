"""Drives one vehicle by its orders, stops it when in doubt, and says what it is doing and why."""

from __future__ import annotations

import math

from ..sensing.fleet import Fleet
from ..sensing.health import SpeedWatch
from ..sensing.pose import STOP, Command
from ..sensing.report import UNKNOWN_CHARGE, Report
from .dead_band import DeadBand
from .docker import DOCKED
from .errands import Errands
from .pilot import Pilot

STEP_MEMORY = 8
"""The length of a step is a mean over about this many."""
STOPS_SENT = 5
"""A withdrawn vehicle is sent so many stops, in case some are lost, and then nothing."""
RELEASED = "it has been released, and is about to move"
CUT_OFF = "it is cut off: neither the planner nor all the other vehicles have heard what ground it claims"


class Follower:
    def __init__(self, name: str, fleet: Fleet, *, needs_witness: bool = False) -> None:
        """A follower `needs_witness` for its ground unless all the others share its `fleet`."""
        self.name = name
        self.report = Report(-math.inf, 0, "idle")
        self._fleet = fleet
        self._pilot = Pilot(name, fleet, needs_witness=needs_witness)
        self._errands = Errands(self._pilot)
        self._dead_band = DeadBand(fleet)
        self._released_at = -math.inf
        self._stops_sent = 0
        self._is_under_way = False
        self._told: tuple[object, ...] = ()

    @property
    def docked_in(self) -> str:
        """The dock to engage now."""
        return self._errands.docker.signal

    @property
    def withdrawn_at_rest(self) -> bool:
        """Whether an operator has the vehicle, and it is to be sent no command."""
        return self._stops_sent > STOPS_SENT

    def take_news(self) -> str:
        """A sentence for the log, once, when there is something that a person nearby must know or act on."""
        report = self.report
        news = report.unfit, report.homing, report.dead_dock, report.cause == RELEASED
        is_new = any(each and each not in self._told for each in news)
        self._told = news
        return f"{self.name}: {report.cause}" if is_new and report.cause else ""

    def step(self, now: float) -> Command:
        """The command to send now. Call it `rate` times a second; it also renews `report`."""
        fleet = self._fleet
        pilot = self._pilot
        dt = self._take_step(now)
        pilot.guard.begin_step()
        pilot.turn = math.inf
        if fleet.orders is not None and not self.report.revision:
            pilot.base.speed_watch = SpeedWatch(fleet.orders.speeds.get(self.name, 0.0))

        trouble = fleet.trouble(self.name, now)
        state, cause = self._reason_to_stop(now, trouble)
        self._stops_sent = self._stops_sent + 1 if state == "withdrawn" else 0
        if state:
            self._halt(now, state, trouble)
            command = STOP
        else:
            state, cause = self._drive(now, dt)
            command = self._dead_band.shape(pilot.steering.command, pilot.tracker, dt)
        self._make_report(now, state, cause)
        return command

    def coast(self, now: float) -> None:
        """The vehicle has kept exactly to its timetable since the last step, as in a simulation's stride."""
        pilot = self._pilot
        errands = self._errands
        self.report = self.report._replace(time=now)
        if not self._is_under_way or self.name not in self._fleet.trackers:
            return
        timeline = errands.timeline if not errands.docker.state else None
        pilot.steering.take_over(pilot.tracker, timeline.speed(now) if timeline else 0.0)
        pilot.base.forget_stall()
        errands.endurance.coast(now, pilot.tracker.position, timeline)
        if errands.route is not None and timeline is not None:
            errands.route.coast(now)
        pilot.guard.stand(now)
        pilot.guard.holding.take_as_witnessed(now)

    def _take_step(self, now: float) -> float:
        """The seconds since the last step. The route's clock runs on by them."""
        longest = self._fleet.tuning.pose_timeout
        dt = min(max(now - self.report.time, 0.0), longest)
        if 0 < dt < longest:
            self._pilot.step += (dt - self._pilot.step) / STEP_MEMORY
        if self._errands.route is not None:
            self._errands.route.clock.tick(dt)
        return dt

    def _reason_to_stop(self, now: float, trouble: str) -> tuple[str, str]:
        """The state and its cause; both empty if the vehicle may drive."""
        fleet = self._fleet
        orders = fleet.orders
        if self.name in fleet.locked:
            self._released_at = now
        if orders is not None and self.name in orders.withdrawn:
            return "withdrawn", trouble or "an operator has withdrawn it"
        if self.name in fleet.locked:
            return "locked", trouble or "a person has stopped it"
        if 0 <= now - self._released_at < fleet.tuning.release_delay:
            return "locked", trouble or RELEASED
        if trouble:
            return "stopped", trouble
        if orders is not None and orders.paused:
            return "stopped", "the fleet is paused"
        if fleet.keeps_apart and (unseen := fleet.unseen()):
            return "stopped", f"no pose has come from {unseen}, which it must keep clear of"
        return "", ""

    def _halt(self, now: float, state: str, trouble: str) -> None:
        """With no believable pose it claims nothing new, so the ground that it held stays held."""
        pilot = self._pilot
        docker = self._errands.docker
        pilot.steering.halt()
        self._errands.interrupt()
        self._is_under_way = False
        if state != "stopped":
            pilot.base.forget_stall()
        if trouble:
            return
        if self._fleet.fans:
            docker.locate()
        if docker.state == DOCKED:
            docker.watch_charge(now)
        pilot.guard.stand(now, keep=state == "stopped" and docker.state not in ("", DOCKED))

    def _drive(self, now: float, dt: float) -> tuple[str, str]:
        pilot = self._pilot
        errands = self._errands
        guard = pilot.guard
        pilot.steering.sense(pilot.tracker, now, dt)
        pilot.base.update(pilot.tracker, now, dt)
        if not self._is_under_way and self._fleet.fans:
            errands.docker.locate()
        self._is_under_way = True
        if pilot.base.unfit:
            errands.interrupt()
            pilot.stand(now)
            return "stopped", pilot.base.unfit

        state = errands.step(now)
        if guard.gives_way is not None:
            state = "yielding"
            pilot.make_for(guard.gives_way.position, guard.gives_way.turn)
        if pilot.base.stalled:
            return state, pilot.base.complaint
        if guard.holding.is_cut_off and self._fleet.keeps_apart and state not in ("idle", DOCKED):
            return state, CUT_OFF
        if guard.held_by:
            return state, f"keeping clear of {guard.held_by}"
        if guard.gives_way is not None:
            return state, f"giving way to {guard.gives_way.vehicle}"
        return state, errands.complaint or pilot.base.complaint

    def _make_report(self, now: float, state: str, cause: str) -> None:
        fleet = self._fleet
        pilot = self._pilot
        errands = self._errands
        route = errands.route
        is_current = errands.home is None and errands.timeline is fleet.timelines.get(self.name)
        reading = fleet.charges.get(self.name)
        ground = pilot.guard.holding.span or (math.inf, -math.inf)
        self.report = Report(
            time=now,
            revision=fleet.orders.revision if fleet.orders else 0,
            state=state,
            cause=cause,
            delay=route.delay(now) if route is not None and is_current else 0.0,
            charging=route.charging if route is not None else "",
            top_speed=pilot.base.speed_watch.top_speed,
            stalled=pilot.base.stalled,
            held_by=pilot.guard.held_by,
            stalled_way=pilot.base.stalled_way,
            unfit=pilot.base.unfit,
            locked=state == "locked" or self.name in fleet.locked,
            charge=reading.share if reading else UNKNOWN_CHARGE,
            dock=errands.docker.dock,
            homing=errands.home.dock if errands.home else "",
            dead_dock=errands.docker.dead_dock,
            turn=pilot.turn,
            goal=pilot.goal,
            ground_low=ground[0],
            ground_high=ground[1],
        )
        fleet.hear(self.name, self.report)
