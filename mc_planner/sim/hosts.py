"""The cores on the bus: which one hears what, and how each is stopped and started again.

This is the simulation's counterpart of ros/nodes/. Like the nodes, it decides nothing.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from ..control.sensing.pose import Pose
from ..control.sensing.report import Report
from ..cores.core import Drive, Every, FirstPlanWanted, Job, ReplanWanted, Save
from ..cores.follower import FollowerCore
from ..cores.monitor import CHECK_PERIOD, MonitorCore
from ..cores.planner import PlannerCore
from ..model import Event, History, Orders, Plan, Scenario
from ..model.tuning import Tuning
from .bus import Bus
from .faults import MONITOR, PLANNER
from .robot import Robot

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
        self._saved: dict[str, Any] = {}
        self._jobs: list[tuple[float, Job]] = []
        self._checking = Every(CHECK_PERIOD)
        self._telling_history = Every(_HISTORY_PERIOD)
        self._on_robots = () if drive else tuple(robots)
        for host in (PLANNER, MONITOR, *self._on_robots):
            self.start(host)

    @property
    def idle(self) -> bool:
        """Whether every core is running, and no job or message is under way."""
        return len(self._running) == 2 + len(self._on_robots) and not self._jobs and self.bus.idle

    def start(self, host: str) -> None:
        """Start a host's core from what it last saved. It hears the latched orders."""
        if host in self._running:
            return
        if host == PLANNER:
            self.planner = PlannerCore(self._scenario, self._tuning, drives=self._drive, work=self._work)
            self._running[host] = self.planner
            self.planner.start(self._saved.get(host))
            self.flush_planner()
            return
        if host == MONITOR:
            self.monitor = MonitorCore(self._scenario, self._tuning)
            self._running[host] = self.monitor
            self.monitor.start(self.now, self._saved.get(host))
        else:
            self._running[host] = self.followers[host] = FollowerCore(host, self._tuning)
        if PLANNER in self._running and self.planner.orders is not None:
            self.bus.send_reliably(PLANNER, [host], "adopt", self.planner.orders)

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

    def publish_pose(self, name: str, pose: Pose) -> None:
        self.bus.send(name, (PLANNER, MONITOR, *self._on_robots), "observe", name, pose)

    def step(self, names: Collection[str]) -> None:
        """Let each core do what is due, and drive the vehicles of these `names`."""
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
            self.planner.drive(now, names)
            self.planner.supervise(now)
            self.flush_planner()
        if not self._drive:
            for name in names:
                if name in self._running:
                    self.followers[name].step(now)
                    self._flush_follower(name)

    def flush_planner(self) -> None:
        for value in self.planner.take_outbox():
            if isinstance(value, Drive):
                self.bus.send(PLANNER, (value.vehicle,), "obey", value.command)
            elif isinstance(value, Orders):
                self.news.append(value)
                self.bus.send_reliably(PLANNER, (MONITOR, *self._on_robots), "adopt", value)
            elif isinstance(value, Job):
                self._jobs.append((self.now + _JOB_TIME, value))
            elif isinstance(value, Save):
                self._saved[PLANNER] = value.state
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
                self._saved[MONITOR] = value.state

    def _flush_follower(self, name: str) -> None:
        for value in self.followers[name].take_outbox():
            if isinstance(value, Drive):
                self._robots[name].obey(self.now, value.command)
            elif isinstance(value, Report):
                self.bus.send(name, (PLANNER, *self._on_robots), "hear", name, value)

    def _tell_history(self) -> None:
        if self.monitor.monitor is not None:
            history = self.monitor.monitor.history(self.now)
            self.bus.send(MONITOR, [PLANNER], "hear_history", partial(_last_visits, history))

    def _deliver(self, receiver: str, subject: str, values: tuple[Any, ...]) -> None:
        if subject == "obey":
            if receiver in self._robots:
                self._robots[receiver].obey(self.now, *values)
        elif (core := self._running.get(receiver)) is not None:
            if subject == "replan":
                values = self.planner.stated, self.planner.orders
            getattr(core, subject)(*values)


def _last_visits(history: History) -> dict[str, float]:
    return dict(zip(history.ids, history.last_visits.tolist(), strict=True))
