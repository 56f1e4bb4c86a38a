"""The cores on the bus: which one hears what, and how each is stopped and started again.

This is the simulation's counterpart of ros/nodes/. Like the nodes, it decides nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from ..control.sensing.pose import Pose
from ..control.sensing.report import Report
from ..control.sensing.reservation import Message, Reservation, write_message
from ..cores.core import Drive, Every, FirstPlanWanted, Job, ReplanWanted, ReservationSnapshot, Save
from ..cores.follower import FollowerCore
from ..cores.monitor import CHECK_PERIOD, MonitorCore
from ..cores.planner import PlannerCore
from ..cores.restart import Restart
from ..cores.status import deadlines_of
from ..model import Event, History, Orders, Plan, Scenario
from ..model.orders import OperatorState
from ..model.path import SiteSpan
from ..model.tuning import Tuning
from .bus import Bus
from .faults import MONITOR, OUTAGES, PLANNER, Fault
from .robot import CHARGE_PERIOD, Robot

_JOB_TIME = 0.1
"""Simulated seconds that a job of the planner takes, as it would on a real computer."""
_HISTORY_PERIOD = 1.0
"""Seconds between the monitor's messages on all the sensors."""


class Hosts:
    """The planner, the monitor and, unless the planner drives, a follower on each robot."""

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        tuning: Tuning,
        robots: Mapping[str, Robot],
        *,
        drive: bool,
        work: float,
        seed: int,
    ) -> None:
        self.bus = Bus(seed, self._deliver)
        self.now = 0.0
        self.followers: dict[str, FollowerCore] = {}
        self.news: list[Orders | Event] = []
        """The planner's orders and the monitor's events, until someone takes them."""
        self._scenario = scenario
        self._plan = plan
        self._tuning = tuning
        self._robots = robots
        self._drive = drive
        self._work = work
        self._running: dict[str, Any] = {}
        self._saved: dict[type, Any] = {}
        self._requests: list[Callable[[PlannerCore], object]] = []
        self._locks: dict[str, bool] = {}
        self._docks: dict[str, str] = {}
        self._gauging = Every(CHARGE_PERIOD)
        self._jobs: list[tuple[float, Job]] = []
        self._checking = Every(CHECK_PERIOD)
        self._telling_history = Every(_HISTORY_PERIOD)
        self._on_robots = () if drive else tuple(robots)
        self._listeners = (PLANNER, MONITOR, *self._on_robots)
        for host in self._listeners:
            self.start(host)

    @property
    def idle(self) -> bool:
        """Whether every core is running, and no job or message is under way."""
        all_running = len(self._running) == len(self._listeners)
        return all_running and not (self._jobs or self._requests) and self.bus.idle

    def suffer(self, active: Sequence[Fault], begun: Sequence[Fault], ended: Sequence[Fault]) -> None:
        """Put the `active` faults on the network, and act out those that have just begun or ended."""
        self.bus.suffer(active)
        for fault in begun:
            if fault.kind in OUTAGES:
                self.stop(fault.vehicle, orderly=fault.kind == "restart")
            else:
                self._operate(fault, True)
        for fault in ended:
            kinds = OUTAGES if fault.kind in OUTAGES else (fault.kind,)
            if any(other.kind in kinds and other.vehicle == fault.vehicle for other in active):
                continue
            if fault.kind in OUTAGES:
                self.start(fault.vehicle)
            else:
                self._operate(fault, False)

    def _operate(self, fault: Fault, on: bool) -> None:
        """Do what a person does as a fault begins or ends. A request waits until the planner can hear it."""
        name = fault.vehicle
        if fault.kind == "lock":
            self._locks[name] = on
            self.bus.send_reliably(name, self._hearers_of(name), "lock", name, on)
        elif fault.kind == "withdrawal":
            self._requests.append(lambda planner: planner.withdraw(name, on))
        elif fault.kind == "pause":
            self._requests.append(lambda planner: planner.pause(on))
        elif fault.kind == "removal" and on:
            self._requests.append(lambda planner: planner.clear(name))

    def _hearers_of(self, name: str) -> tuple[str, ...]:
        """The hosts that listen to a vehicle's lock and battery."""
        return (PLANNER, MONITOR) if self._drive else (PLANNER, MONITOR, name)

    def start(self, host: str) -> None:
        """Start a host's core from what it last saved. It hears what is latched."""
        if host in self._running:
            return
        if host == PLANNER:
            self.planner = PlannerCore(self._scenario, self._tuning, drives=self._drive, work=self._work)
            self._running[host] = self.planner
            operator = self._saved.get(OperatorState, OperatorState())
            self.planner.start(
                Restart(self._saved.get(Orders), self._saved.get(ReservationSnapshot), operator)
            )
            self.flush_planner()
        elif host == MONITOR:
            self.monitor = MonitorCore(self._scenario, self._tuning)
            self._running[host] = self.monitor
            self.monitor.start(self.now, self._saved.get(History))
            for name, dock in self._docks.items():
                self.monitor.hear_dock(name, dock)
        else:
            self._running[host] = self.followers[host] = FollowerCore(host, self._tuning)
        if host != PLANNER and PLANNER in self._running and self.planner.orders is not None:
            self.bus.send_reliably(PLANNER, [host], "adopt", self.planner.orders)
        for name, locked in self._locks.items():
            if host in self._hearers_of(name):
                self.bus.send_reliably(name, [host], "lock", name, locked)

    def stop(self, host: str, *, orderly: bool) -> None:
        """End a host's core: as by Ctrl-C if `orderly`, and else as by `kill -9`."""
        if host not in self._running:
            return
        if host == PLANNER:
            self._scenario = self.planner.stated
            self._jobs.clear()
            if orderly:
                self.planner.close()
                self.flush_planner()
        elif host == MONITOR and orderly:
            self.monitor.close(self.now)
            self._flush_monitor()
        elif orderly:
            self.followers[host].halt()
            self._flush_follower(host)
        del self._running[host]
        self.bus.forget(host)

    def is_running(self, host: str) -> bool:
        return host in self._running

    def advance(self, now: float) -> None:
        self.now = now
        self.bus.advance(now)

    def publish(self) -> None:
        """Send what each robot has to say now."""
        now = self.now
        gauging = self._gauging.due(now)
        for name, robot in self._robots.items():
            for pose in robot.poses(now):
                self.bus.send(name, self._listeners, "observe", name, pose)
            if gauging and robot.pack is not None and not robot.is_out:
                reading = name, now, robot.pack.share, robot.charging
                self.bus.send(name, self._hearers_of(name), "hear_charge", *reading)

    def tell_monitor(self, name: str, pose: Pose) -> None:
        """Hand the monitor a pose from within a skip."""
        self.monitor.observe(name, pose)

    def catch_up(self, name: str, pose: Pose | None, position: float | None) -> None:
        """Deliver a vehicle's messages that fast-forward has left out, and run its follower on them.

        One that was moved along its timeline has a `pose` then, at that `position`. To every core this is a
        process that has been suspended while the fleet drove on.
        """
        follower = self.planner.followers.get(name) if self._drive else self.followers[name].follower
        if follower is None:
            return
        now = self.now if pose is None else pose.time
        report = follower.report
        report = report._replace(time=now, progress=report.progress + now - report.time)
        if position is not None:
            text = write_message(Message({}, {name: Reservation(now, SiteSpan((position, position)))}))
            report = report._replace(reservations=text)
            self.bus.send(PLANNER, self._on_robots, "hear_snapshot", ReservationSnapshot(now, text))
        self.bus.send(name, (PLANNER, *self._on_robots), "hear", name, report)
        if pose is not None and now < self.now:
            self.bus.send(name, (PLANNER,) if self._drive else (name,), "observe", name, pose)
            follower.step(now)

    def step(self) -> None:
        """Let each core do what is due."""
        now = self.now
        if MONITOR in self._running and self._checking.due(now):
            self.monitor.step(now)
            self._flush_monitor()
            if self._telling_history.due(now):
                self._tell_history()
        if PLANNER in self._running:
            while self._jobs and self._jobs[0][0] <= now:
                _, job = self._jobs.pop(0)
                self.planner.deliver(now, job, job.work())
            self.planner.step(now)
            while self._requests and self.planner.dispatcher is not None:
                self._requests.pop(0)(self.planner)
            self.flush_planner()
        for name in self._on_robots:
            if name in self._running:
                self.followers[name].step(now)
                self._flush_follower(name)

    def flush_planner(self) -> None:
        for value in self.planner.take_outbox():
            if isinstance(value, Drive):
                self._send_drive(PLANNER, value)
            elif isinstance(value, ReservationSnapshot):
                self.bus.send(PLANNER, self._on_robots, "hear_snapshot", value)
            elif isinstance(value, Orders):
                self.news.append(value)
                self.bus.send_reliably(PLANNER, (MONITOR, *self._on_robots), "adopt", value)
            elif isinstance(value, Job):
                self._jobs.append((self.now + _JOB_TIME, value))
            elif isinstance(value, Save):
                self._saved[type(value.state)] = value.state
            elif isinstance(value, FirstPlanWanted):
                self.planner.begin(self._plan)
                self.flush_planner()

    def _flush_monitor(self) -> None:
        for value in self.monitor.take_outbox():
            if isinstance(value, Event):
                self.news.append(value)
            elif isinstance(value, ReplanWanted):
                self.bus.send_reliably(MONITOR, [PLANNER], "replan")
            elif isinstance(value, Save):
                self._saved[History] = value.state

    def _flush_follower(self, name: str) -> None:
        for value in self.followers[name].take_outbox():
            if isinstance(value, Drive):
                self._send_drive(name, value)
            elif isinstance(value, Report):
                self.bus.send(name, (PLANNER, *self._on_robots), "hear", name, value)

    def _send_drive(self, host: str, drive: Drive) -> None:
        name = drive.vehicle
        self.bus.send(host, (name,), "obey", drive)
        if drive.dock != self._docks.get(name, ""):
            self._docks[name] = drive.dock
            self.bus.send_reliably(name, [MONITOR], "hear_dock", name, drive.dock)

    def _tell_history(self) -> None:
        if self.monitor.monitor is not None:
            history = self.monitor.monitor.history(self.now)
            deadlines = deadlines_of(self.monitor.monitor, self.now)
            self.bus.send(MONITOR, [PLANNER], "sensors", partial(_last_visits, history), deadlines)

    def _deliver(self, receiver: str, subject: str, values: tuple[Any, ...]) -> None:
        if subject == "obey":
            if receiver in self._robots:
                self._robots[receiver].obey(self.now, *values)
        elif subject == "sensors" and receiver in self._running:
            history, deadlines = values
            self.planner.hear_history(history)
            self.planner.hear_deadlines(deadlines)
        elif (core := self._running.get(receiver)) is not None:
            if subject == "replan":
                values = self.planner.stated, self.planner.orders
            getattr(core, subject)(*values)


def _last_visits(history: History) -> dict[str, float]:
    return dict(zip(history.ids, history.last_visits.tolist(), strict=True))
