"""Follows a closed-loop run, and says how it went."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...control.driving.follower import Follower
from ...control.sensing.report import State
from ...kinematics.timeline import Timeline, timelines
from ...model import Event, History, Orders, Outcome, Plan
from ...model.tuning import Tuning
from ..fast_forward.prediction import Prediction
from ..faults import KINDS, PLANNER, Fault
from ..world import World
from .deadlock import DeadlockDetector
from .grants import overlapping_grants
from .score import Score
from .trace import Trace

_MOST_EVENTS = 2000
_ON_ROUTE = (State.FOLLOWING, State.DOCKING, State.DOCKED, State.UNDOCKING)
"""The states of a follower that has joined its route."""


class Judge:
    """Measures by the world's true poses and charges. Of the cores it asks only who has which route."""

    def __init__(self, world: World, plan: Plan, tuning: Tuning, names: Sequence[str]) -> None:
        self.score = Score(world.scenario, tuning, names)
        self.joined: float | None = None
        self.not_charging: set[str] = set()
        """The vehicles that charge no sensor where they stand."""
        self._world = world
        self._plan = plan
        self._orders: Orders | None = None
        self._timelines: dict[str, Timeline] = {}
        self._deadlocks = DeadlockDetector(world.scenario)
        self._charges = Trace()
        self._overlaps: list[tuple[str, str]] = []
        self._flat: list[str] = []
        self._events: list[Event] = []
        self._clocks_started = False
        self._sampled_at = 0.0
        self._strode = 0.0

    def sample(self, now: float, followers: Mapping[str, Follower]) -> None:
        robots = self._world.robots
        states = {name: follower.report.state for name, follower in followers.items()}
        following = [name for name, state in states.items() if state is State.FOLLOWING]
        poses = {name: robot.vehicle.true_pose(now) for name, robot in robots.items()}
        given_up = set(self._orders.lost if self._orders else ()) - set(following)
        self.not_charging = {
            name for name, robot in robots.items() if not robot.can_charge or name in given_up
        }
        for name, robot in robots.items():
            if robot.dock:
                self.score.log.undock(name, self._world.manoeuvre_ends(robot))
        self.score.sample(now, poses, following, self.not_charging)
        if self._world.scenario.vehicles.battery is not None:
            self._meter(now)
        orders = self._orders
        if self.joined is None and orders and orders.revision:
            on_route = [
                states.get(name) in _ON_ROUTE and now >= join.time for name, join in orders.joins.items()
            ]
            if all(on_route):
                self.joined = now
                self._start_the_clocks(now)

    def check_grants(self, now: float, followers: Mapping[str, Follower]) -> None:
        """Call it at every step, once the followers have sent their commands."""
        grants = {
            name: each.grant for name, each in followers.items() if each.grant and each.report.time == now
        }
        for pair in overlapping_grants(self._world.scenario, grants) if len(grants) > 1 else ():
            if pair not in self._overlaps:
                self._overlaps.append(pair)
                self._note(
                    Event(now, "overlap", pair[0], f"its reservation is too near to that of {pair[1]}")
                )

    def take_skip(self, prediction: Prediction) -> None:
        end = float(prediction.times[-1])
        self._strode += end - float(prediction.times[0])
        self._sampled_at = end
        if self._world.scenario.vehicles.battery is not None:
            self._charges.add_some(prediction.times, prediction.charges)

    def look_for_deadlock(self, now: float, faults: Sequence[Fault]) -> None:
        """A vehicle is excused while it, or the planner, has a fault that may rightly stop it."""
        excused = {fault.vehicle for fault in faults if KINDS[fault.kind].may_stop}
        bound = {}
        if self._orders is not None and not self._orders.paused and PLANNER not in excused:
            for name, timeline in self._timelines.items():
                robot = self._world.robots.get(name)
                is_excused = name in excused or now < timeline.enters_at
                if robot is not None and not (is_excused or robot.is_out or robot.dock):
                    due = timeline.position(max(now, timeline.start))
                    bound[name] = complex(robot.vehicle.x, robot.vehicle.y), robot.locator.position, due
        for name in self._deadlocks.sample(now, bound):
            text = f"it has a route, and has stood for {self._deadlocks.patience:.0f} s"
            self._note(Event(now, "deadlock", name, text))

    def take_fault(self, now: float, fault: Fault) -> None:
        self._start_the_clocks(now)
        self._note(Event(now, "fault", fault.vehicle, str(fault)))

    def take_event(self, event: Event) -> None:
        """Keep the monitor's warnings. Violations are judged here, not by the monitor."""
        if event.kind == "warning":
            self._note(event)

    def take_orders(self, now: float, orders: Orders) -> None:
        before = self._orders or orders
        if orders.revision > max(before.revision, 1):
            text = f"{orders.reason}; {len(orders.joins)} driving"
            if orders.joins:
                text += f", stretch {orders.stretch:.2f}"
            self._note(Event(now, "replan", str(orders.revision), text))
        if orders.joins != before.joins:
            self.joined = None
        self._orders = orders
        self._timelines = timelines(orders)

    def outcome(self, now: float, seen: History) -> Outcome:
        assert self._orders is not None
        score = self.score
        robots = self._world.robots
        packs = {name: robot.pack for name, robot in robots.items() if robot.pack}
        events = self._events + score.log.violations(now, _MOST_EVENTS)
        charges = np.array(self._charges.rows).reshape(len(self._charges.times), len(packs))
        traced = [np.interp(score.times, self._charges.times, column) for column in charges.T if len(column)]
        return Outcome(
            duration=now,
            plan=self._plan,
            history=score.log.history(now),
            seen=seen,
            events=sorted(events, key=lambda event: event.time)[:_MOST_EVENTS],
            replans=max(self._orders.revision - 1, 0),
            joined=self.joined,
            last_late=score.log.last_late(now),
            unreachable=self._orders.unreachable,
            missing=self._orders.missing,
            least_spacing=score.least_spacing,
            least_distance=score.least_distance,
            worst_offset=score.worst_offset,
            distances={name: robot.vehicle.distance for name, robot in robots.items()},
            times=np.array(score.times),
            positions=np.array(score.positions).reshape(-1, len(robots)),
            charges=np.column_stack(traced) if traced else None,
            lowest_charges={name: pack.lowest for name, pack in packs.items()},
            dockings={name: self._world.dockings[name] for name in packs},
            flat=tuple(self._flat),
            deadlocked=tuple(self._deadlocks.found),
            overlaps=tuple(self._overlaps),
            strode=self._strode,
        )

    def _meter(self, now: float) -> None:
        self._world.meter(now - self._sampled_at)
        self._sampled_at = now
        packs = {name: robot.pack for name, robot in self._world.robots.items() if robot.pack}
        for name, pack in packs.items():
            if pack.flat and name not in self._flat:
                self._flat.append(name)
                self._start_the_clocks(now)
                self._note(Event(now, "flat", name, "its battery has run out"))
        if now >= self._charges.next_time:
            self._charges.add(now, [pack.share for pack in packs.values()])

    def _start_the_clocks(self, now: float) -> None:
        """Deadlines run from when the fleet is first on its routes, or from a fault before that."""
        if not self._clocks_started and (self._orders is None or self._orders.revision <= 1):
            self.score.log.start_clocks(now)
            self._events.clear()
        self._clocks_started = True

    def _note(self, event: Event) -> None:
        if len(self._events) < _MOST_EVENTS:
            self._events.append(event)
