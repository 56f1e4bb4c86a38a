"""The closed loop with no ROS: the nodes' own control objects, and simulated vehicles."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..control.driving.follower import Follower
from ..control.sensing.pose import Pose
from ..control.watching.monitor import Monitor
from ..control.watching.visit_log import VisitLog
from ..dispatch.dispatcher import Dispatcher
from ..model import Event, InputError, Outcome, Plan, Scenario
from ..model.tuning import Tuning
from .faults import Fault
from .score import Score
from .start import start_poses
from .vehicle import Vehicle

_EVENTS = 2000
"""The most events kept."""


class Simulation:
    """The same arguments always give the same run."""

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
    ) -> None:
        """`work` is the search that a replan may do. `starts` replaces the x, y and yaw of some vehicles."""
        self._tuning = tuning = tuning or Tuning(lag=lag)
        self._plan, self._faults = plan, faults
        self.vehicles = {
            name: Vehicle(scenario.vehicles, start, lag=lag, noise=noise, seed=seed * 1009 + index)
            for index, (name, start) in enumerate({**start_poses(scenario, plan), **(starts or {})}.items())
        }
        for fault in faults:
            if fault.vehicle not in self.vehicles:
                raise InputError(
                    f"no vehicle is named {fault.vehicle!r}; there are {', '.join(self.vehicles)}"
                )
        self.monitor = Monitor(scenario, tuning, 0.0)
        self.dispatcher = Dispatcher(scenario, self.monitor.fleet, plan, work=work)
        self.followers = {name: Follower(name, self.monitor.fleet) for name in self.vehicles}
        self.score = Score(scenario, tuning, list(self.vehicles))
        self.events: list[Event] = []
        self.joined: float | None = None
        self._ticks, self._orders = 0, self.dispatcher.orders
        self._active: list[Fault] = []
        self._in_flight: dict[str, deque[tuple[float, Pose]]] = {name: deque() for name in self.vehicles}
        self._result: tuple[float, object] | None = None

    @property
    def now(self) -> float:
        return self._ticks / self._tuning.rate

    def run(self, until: float) -> Outcome:
        """Go on until a time, and say what has happened since the start."""
        self.advance(until)
        return self.outcome()

    def advance(self, until: float) -> None:
        rate = self._tuning.rate
        scoring, checking = max(round(rate / 10), 1), max(round(rate / 4), 1)
        for tick in range(self._ticks, round(until * rate)):
            now = self.now
            self._sense(now)
            if not tick % scoring:
                self._judge(now)
            if not tick % checking:
                self._supervise(now)
            self._replan(now)
            for name, vehicle in self.vehicles.items():
                vehicle.command = self.followers[name].step(now)
                vehicle.advance(1 / rate)
            self._ticks += 1

    def _sense(self, now: float) -> None:
        active = [fault for fault in self._faults if 0 <= now - fault.start < fault.duration]
        if active != self._active:
            self._note(Event(now, "fault", f.vehicle, str(f)) for f in active if f not in self._active)
            self._active = active
            for name, vehicle in self.vehicles.items():
                vehicle.power = min((fault.power for fault in active if fault.vehicle == name), default=1.0)
        for name, vehicle in self.vehicles.items():
            delay = max((f.pose_delay for f in active if f.vehicle == name), default=0.0) if active else 0.0
            poses = self._in_flight[name]
            if delay < math.inf:
                poses.append((now + delay, vehicle.sensed_pose(now)))
            while poses and poses[0][0] <= now:
                self.monitor.observe(name, poses.popleft()[1])

    def _judge(self, now: float) -> None:
        following = [name for name, each in self.followers.items() if each.report.state == "following"]
        dead = [fault.vehicle for fault in self._active if fault.kind == "death"]
        poses = {name: vehicle.true_pose(now) for name, vehicle in self.vehicles.items()}
        self.score.sample(now, poses, following, dead)
        if self.joined is None and self._orders.revision and self._orders.joins.keys() <= set(following):
            self.joined = now
            if self._orders.revision == 1:
                self._start_the_clocks(now)

    def _start_the_clocks(self, now: float) -> None:
        """Deadlines run from when the fleet is first on its routes: nothing is known of visits before."""
        self.score.log = VisitLog(self.score.log.scenario, now)
        self.events = [event for event in self.events if event.kind == "fault"]

    def _supervise(self, now: float) -> None:
        self._note(self.score.log.check(now))
        for event in self.monitor.check(now):
            if event.kind == "replan":
                self.dispatcher.request(event.text)
            elif event.kind == "warning":
                self._note([event])

    def _replan(self, now: float) -> None:
        """Run the dispatcher's jobs. Each takes 0.1 s of simulated time, as it would on a real computer."""
        dispatcher = self.dispatcher
        if self._result is not None and now >= self._result[0]:
            log = self.monitor.log
            dispatcher.hear_history(
                dict(zip(log.scenario.sensors.ids, log.last_visits.tolist(), strict=True))
            )
            dispatcher.deliver(now, self._result[1])
            self._result = None
        if (job := dispatcher.poll(now)) is not None:
            self._result = now + 0.1, job()
        if (orders := dispatcher.orders) is not self._orders:
            self.monitor.adopt(orders)
            if orders.revision > max(self._orders.revision, 1):
                text = f"{orders.reason}; {len(orders.joins)} driving"
                text += f", stretch {orders.stretch:.2f}" if orders.joins else ""
                self._note([Event(now, "replan", str(orders.revision), text)])
            if orders.joins != self._orders.joins:
                self.joined = None
            self._orders = orders

    def _note(self, events: Iterable[Event]) -> None:
        self.events += events
        del self.events[_EVENTS:]

    def outcome(self) -> Outcome:
        score, orders = self.score, self._orders
        self._note(score.log.check(self.now))
        return Outcome(
            duration=self.now,
            plan=self._plan,
            history=score.log.history(self.now),
            events=sorted(self.events, key=lambda event: event.time),
            replans=max(orders.revision - 1, 0),
            joined=self.joined,
            last_late=score.log.last_late.copy(),
            unreachable=orders.unreachable,
            missing=orders.missing,
            least_spacing=score.least_spacing,
            worst_offset=score.worst_offset,
            distances={name: vehicle.distance for name, vehicle in self.vehicles.items()},
            times=np.array(score.times),
            positions=np.array(score.positions).reshape(-1, len(self.vehicles)),
        )
