"""The closed loop with no ROS: the nodes' own cores on a bus, simulated robots, and a judge."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..control.driving.follower import Follower
from ..control.sensing.fleet import Fleet
from ..control.watching.monitor import Monitor
from ..cores.core import Every
from ..cores.planner import PlannerCore
from ..dispatch.dispatcher import Dispatcher
from ..model import Event, InputError, Orders, Outcome, Plan, Scenario
from ..model.tuning import Tuning
from .faults import Fault
from .hosts import Hosts
from .judging.score import Score
from .judging.true_visits import SAMPLE_PERIOD
from .mischief import Mischief
from .robot import Robot
from .start import start_poses
from .vehicle import Vehicle

_MOST_EVENTS = 2000
_SEEDS_APART = 1009
"""Each vehicle's noise has a seed of its own. Those of two runs lie so far apart."""


class Simulation:
    """A run that can be stopped, looked into and carried on. The same arguments always give the same run."""

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        *,
        faults: Sequence[Fault] = (),
        seed: int = 0,
        lag: float = 0.1,
        noise: float = 0.02,
        tuning: Tuning | None = None,
        work: float = 200,
        starts: Mapping[str, tuple[float, float, float]] | None = None,
        drive: bool = True,
    ) -> None:
        """`work` is the search that a replan may do. `starts` replaces the x, y and yaw of some vehicles.

        With `drive` the planner sends the commands. Otherwise each robot has a follower of its own.
        """
        if not 0 <= noise < math.inf:
            raise InputError(f"noise must be a finite number of at least 0, not {noise}")
        self._tuning = tuning = tuning or Tuning(lag=lag)
        self._plan = plan
        places = {**start_poses(scenario, plan), **(starts or {})}
        self.score = Score(scenario, tuning, list(places))
        self.vehicles: dict[str, Vehicle] = {}
        self.robots: dict[str, Robot] = {}
        for index, (name, place) in enumerate(places.items()):
            own_seed = seed * _SEEDS_APART + index
            self.vehicles[name] = Vehicle(scenario.vehicles, place, lag=lag, noise=noise, seed=own_seed)
            self.robots[name] = Robot(self.vehicles[name], self.score.locators[name], tuning.lane, own_seed)
            self.score.locators[name].update(*place)
        self.hosts = Hosts(scenario, plan, tuning, self.robots, drive=drive, work=work, seed=seed)
        self._mischief = Mischief(faults, self.hosts, self.robots)
        self.joined: float | None = None
        """When the vehicles had all reached the routes of the last plan."""
        self._orders = self.dispatcher.orders
        self._events: list[Event] = []
        self._clocks_started = False
        self._judging = Every(SAMPLE_PERIOD)
        self._ticks = 0

    @property
    def now(self) -> float:
        return self._ticks / self._tuning.rate

    @property
    def planner(self) -> PlannerCore:
        return self.hosts.planner

    @property
    def dispatcher(self) -> Dispatcher:
        assert self.planner.dispatcher is not None
        return self.planner.dispatcher

    @property
    def fleet(self) -> Fleet:
        """The planner's view of the fleet."""
        return self.planner.fleet

    @property
    def monitor(self) -> Monitor:
        assert self.hosts.monitor.monitor is not None
        return self.hosts.monitor.monitor

    @property
    def followers(self) -> dict[str, Follower]:
        """What drives each vehicle, in the planner or on its robot."""
        if self.planner.drives:
            return self.planner.followers
        return {name: core.follower for name, core in self.hosts.followers.items() if core.follower}

    def add_fault(self, fault: Fault) -> None:
        """Add a fault that starts now or later."""
        self._mischief.add(fault)

    def run(self, until: float) -> Outcome:
        """Go on until a time, and say what has happened since the start."""
        self.advance(until)
        return self.outcome()

    def advance(self, until: float) -> None:
        last_tick = round(until * self._tuning.rate)
        while self._ticks < last_tick:
            self._tick(self.now, self.robots)
            self._ticks += 1

    def _tick(self, now: float, robots: Mapping[str, Robot]) -> None:
        hosts = self.hosts
        hosts.advance(now)
        if now >= self._mischief.next_change:
            for fault in self._mischief.apply(now):
                self._start_the_clocks(now)
                self._note(Event(now, "fault", fault.vehicle, str(fault)))
        for name, robot in robots.items():
            for pose in robot.poses(now):
                hosts.publish_pose(name, pose)
        if self._judging.due(now):
            self._judge(now, robots)
        hosts.step(robots)
        if hosts.news:
            self._take_news(now)
        for robot in robots.values():
            robot.advance(now, 1 / self._tuning.rate)

    def _judge(self, now: float, robots: Mapping[str, Robot]) -> None:
        following = {name for name, each in self.followers.items() if each.report.state == "following"}
        poses = {name: robot.vehicle.true_pose(now) for name, robot in robots.items()}
        self.score.sample(now, poses, following, self._mischief.dead)
        if self.joined is None and self._orders.revision and self._orders.joins.keys() <= following:
            self.joined = now
            self._start_the_clocks(now)

    def _start_the_clocks(self, now: float) -> None:
        """Deadlines run from when the fleet is first on its routes, or from a fault before that."""
        if not self._clocks_started and self._orders.revision <= 1:
            self.score.log.start_clocks(now)
            self._events.clear()
        self._clocks_started = True

    def _take_news(self, now: float) -> None:
        for news in self.hosts.news:
            if isinstance(news, Orders):
                self._take_orders(now, news)
            elif news.kind == "warning":
                self._note(news)
        self.hosts.news.clear()

    def _take_orders(self, now: float, orders: Orders) -> None:
        if orders.revision > max(self._orders.revision, 1):
            text = f"{orders.reason}; {len(orders.joins)} driving"
            if orders.joins:
                text += f", stretch {orders.stretch:.2f}"
            self._note(Event(now, "replan", str(orders.revision), text))
        if orders.joins != self._orders.joins:
            self.joined = None
        self._orders = orders

    def _note(self, event: Event) -> None:
        if len(self._events) < _MOST_EVENTS:
            self._events.append(event)

    def outcome(self) -> Outcome:
        score = self.score
        events = self._events + score.log.violations(self.now, _MOST_EVENTS)
        return Outcome(
            duration=self.now,
            plan=self._plan,
            history=score.log.history(self.now),
            seen=self.monitor.history(self.now),
            events=sorted(events, key=lambda event: event.time)[:_MOST_EVENTS],
            replans=max(self._orders.revision - 1, 0),
            joined=self.joined,
            last_late=score.log.last_late(self.now),
            unreachable=self._orders.unreachable,
            missing=self._orders.missing,
            least_spacing=score.least_spacing,
            least_distance=score.least_distance,
            worst_offset=score.worst_offset,
            distances={name: vehicle.distance for name, vehicle in self.vehicles.items()},
            times=np.array(score.times),
            positions=np.array(score.positions).reshape(-1, len(self.vehicles)),
        )
