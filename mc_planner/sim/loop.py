"""The closed loop with no ROS: the nodes' own cores on a bus, simulated robots, and a judge."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

from ..control.driving.follower import Follower
from ..control.sensing.fleet import Fleet
from ..control.watching.monitor import Monitor
from ..cores.core import Every
from ..cores.planner import PlannerCore
from ..dispatch.dispatcher import Dispatcher
from ..model import InputError, Orders, Outcome, Plan, Scenario
from ..model.tuning import Tuning
from .fast_forward.policy import LOOK_PERIOD, FastForwardPolicy
from .fast_forward.skip import Skip
from .fault_schedule import FaultSchedule
from .faults import MONITOR, OUTAGES, PLANNER, Fault
from .hosts import Hosts
from .judging.judge import Judge
from .judging.true_visits import SAMPLE_PERIOD
from .start import start_poses
from .world import World


class Simulation:
    """A run that can be stopped, looked into and carried on. The same calls always give the same run."""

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
        charges: Mapping[str, float] | None = None,
        drive: bool = True,
        stride: bool = False,
    ) -> None:
        """`simulate` describes the arguments, but for these.

        `work` is the search that a replan may do. `starts` replaces the x, y and yaw of some vehicles.
        """
        if not 0 <= noise < math.inf:
            raise InputError(f"noise must be a finite number of at least 0, not {noise}")
        self._tuning = tuning = tuning or Tuning(lag=lag)
        places = {**start_poses(scenario, plan, tuning), **(starts or {})}
        charges = charges or {}
        for name in places.keys() & {PLANNER, MONITOR}:
            raise InputError(f"a simulated vehicle cannot be named {name!r}: that is the name of a node")

        self.world = World(scenario, plan.docks or scenario.docks, tuning, lag=lag, noise=noise, seed=seed)
        self._judge = Judge(self.world, plan, tuning, list(places))
        self.score = self._judge.score
        for name, place in places.items():
            self.world.add(name, place, charges.get(name, 1.0), self.score.locators[name])
        self.world.check_charged(charges)
        self.robots = self.world.robots
        self.vehicles = {name: robot.vehicle for name, robot in self.robots.items()}
        self.hosts = Hosts(scenario, plan, tuning, self.robots, drive=drive, work=work, seed=seed)
        self._fault_schedule = FaultSchedule(self.robots, self.world.docks.ids)
        for fault in faults:
            self.add_fault(fault)

        self._policy = FastForwardPolicy(self.world, self.dispatcher.orders) if stride else None
        self._skip = Skip(self.world, self.score, self.hosts.tell_monitor) if stride else None
        self._judging = Every(SAMPLE_PERIOD)
        self._looking = Every(LOOK_PERIOD)
        self._ticks = 0
        self._take_news(0.0)

    @property
    def now(self) -> float:
        return self._ticks / self._tuning.rate

    @property
    def joined(self) -> float | None:
        """When the vehicles had all reached the routes of the last plan."""
        return self._judge.joined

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
        for each in self._fault_schedule.add(fault):
            if each.kind in OUTAGES and each.vehicle in self.robots and self.planner.drives:
                raise InputError(
                    f"{each.vehicle} has no follower of its own to {each.kind}: the planner drives it"
                )

    def run(self, until: float, progress: Callable[[float], object] | None = None) -> Outcome:
        """Go on until a time, and say what has happened since the start."""
        self.advance(until, progress)
        return self.outcome()

    def advance(self, until: float, progress: Callable[[float], object] | None = None) -> None:
        """Go on until a time. `progress` is called now and then with the time reached."""
        last_tick = round(until * self._tuning.rate)
        while self._ticks < last_tick:
            if self._looking.due(self.now):
                self._look(until)
                if progress is not None:
                    progress(self.now)
            self._tick()

    def outcome(self) -> Outcome:
        return self._judge.outcome(self.now, self.monitor.history(self.now))

    def _tick(self) -> None:
        now = self.now
        hosts = self.hosts
        hosts.advance(now)
        if now >= self._fault_schedule.next_change:
            self._change_faults(now)
        hosts.publish()
        if self._judging.due(now):
            self._judge.sample(now, self.followers)
        hosts.step()
        self._judge.check_grants(now, self.followers)
        if hosts.news:
            self._take_news(now)
        interval = 1 / self._tuning.rate
        for robot in self.robots.values():
            robot.advance(now, interval)
        self._ticks += 1

    def _look(self, until: float) -> None:
        """Look for vehicles that are stuck, and fast-forward if the fleet is steady."""
        now = self.now
        faults = self._fault_schedule.active
        self._judge.look_for_deadlock(now, faults)
        if self._policy is None or self._skip is None:
            return
        reports = {name: follower.report for name, follower in self.followers.items()}
        self._policy.look(now, reports, faults, idle=self.hosts.idle)
        end = self._policy.skip_end(now, self._fault_schedule.next_change, until)
        if end > now + LOOK_PERIOD:
            self._ticks = math.ceil(end * self._tuning.rate)
            prediction = self._skip.take(self._policy.moving, self._judge.not_charging, now, self.now)
            self._judge.take_skip(prediction)
            self.hosts.advance(self.now)
            for name, pose, position in self._skip.missed:
                self.hosts.catch_up(name, pose, position)

    def _change_faults(self, now: float) -> None:
        begun, ended = self._fault_schedule.update(now)
        self.world.suffer(self._fault_schedule.active)
        self.hosts.suffer(self._fault_schedule.active, begun, ended)
        for fault in begun:
            self._judge.take_fault(now, fault)
        if self._policy is not None:
            self._policy.disturb(now)

    def _take_news(self, now: float) -> None:
        for news in self.hosts.news:
            if not isinstance(news, Orders):
                self._judge.take_event(news)
                continue
            self._judge.take_orders(now, news)
            if self._policy is not None:
                self._policy.adopt(now, news)
        self.hosts.news.clear()
