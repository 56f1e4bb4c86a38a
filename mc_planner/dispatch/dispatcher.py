"""The replan policy: when the fleet gets new orders."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from ..control.sensing.fleet import Fleet
from ..model import Orders, Plan, Scenario
from .assignments import RouteAssignment
from .bays import without_those_parked
from .improving import REASON, Rounds
from .in_force import ScenarioInForce
from .jobs import Solved, Solving, joining_job, solving_job
from .joining.joining import Joined, Stuck, empty_plan
from .routing.team import Effort
from .starting import StartupBarrier, as_solved, has_kept_going
from .triggers.replan_triggers import ReplanTriggers
from .triggers.requests import Request, reasons_now

Job = Callable[[], object]
History = Callable[[], Mapping[str, float]]
"""Gives each sensor's last visit, by id. That is slow on a large site, so it is called only for a replan."""

_LOOK_PERIOD = 0.1
"""Seconds between looks at the fleet."""
_HISTORY_WAIT = 2.0
"""Seconds that a replan after a restart waits for the monitor to say which sensors are due."""
_MOST_DOUBLINGS = 6
"""A replan that fails is tried again after `stall_timeout`, doubled each time up to so often."""


class Dispatcher:
    """Decides when to replan, and hands the work out as jobs, so that it never holds up a command.

    Call `poll` often. Run each job that it returns, anywhere, and pass the result to `deliver`, or call
    `fail`. `orders` is a new object whenever there is something to publish; `fleet` is kept up to date.

    A replan is two jobs. The first solves, which takes a while. The second puts the vehicles on the new
    routes from where they are by then. While the plan is late and nothing else is due, replans of more
    effort follow. Each is dropped unless it is clearly better, or as soon as another is due.
    """

    def __init__(
        self, in_force: ScenarioInForce, fleet: Fleet, start: Plan | Orders, *, work: float | None = None
    ) -> None:
        """`start` is the scenario's first plan, or saved orders to go on with.

        With `work`, a replan searches for that much in place of `replan_time`, and so repeats exactly.
        """
        self._in_force = in_force
        self._fleet = fleet
        self._work = work
        self._barrier = StartupBarrier(fleet)
        self._history: History = dict
        self._next = Request()
        self._in_hand: Request | None = None
        self._draft: Orders | None = None
        self._solved: Solved | None = None
        self._job_is_out = False
        self._failures = 0
        self._now = -math.inf
        self._rounds = Rounds(fleet.tuning.replan_time)
        self._first: tuple[RouteAssignment, ...]
        self._latest: tuple[RouteAssignment, ...] = ()
        """The routes that the fleet began with, and with batteries those of the last replan."""
        if isinstance(start, Plan):
            in_force.begin(start)
            self._first = (RouteAssignment(start.method, tuple(start.routes), start.names),)
            orders = _before_the_start(in_force.scenario, start)
        else:
            in_force.resume(start)
            self._first = () if start.speeds else (as_solved(start),)
            orders = start
        self._has_started = not orders.revision
        self._holding = bool(orders.revision)
        self._issue(orders)
        self.triggers = ReplanTriggers(fleet, orders)
        # Orders that do not list their shortened periods are old enough to repeat a plan file's own bound.
        self._bounded = None if orders.shortened is None else in_force.scenario
        if not in_force.scenario.same_as(orders.scenario):
            self._take_up_edit()

    def _issue(self, orders: Orders) -> None:
        """After a restart, vehicles that this process drives stand until it is known that they may go on."""
        self.orders = orders
        self._fleet.adopt(replace(orders, paused=True) if self._holding else orders)

    # What it is asked and told.

    def request(self, reason: str, scenario: Scenario | None = None) -> None:
        """Ask for a new revision, of `scenario` if given. Requests that come close together share one."""
        if scenario is not None and self._in_force.edit(scenario):
            self._take_up_edit()
        elif self._draft is None or self._is_improving:
            self._next.add(reason)

    def pause(self, paused: bool) -> None:
        """Stop every vehicle, or let them go on from where they stopped."""
        if paused != self.orders.paused:
            self._issue(replace(self.orders, paused=paused, probes={}))
            if not paused:
                self._next.add("the pause is over", retime=True)

    def withdraw(self, name: str, withdrawn: bool) -> None:
        """Take a vehicle out of service where it stands, or put it back."""
        if withdrawn == (name in self.orders.withdrawn):
            return
        others = tuple(other for other in self.orders.withdrawn if other != name)
        probes = {other: probe for other, probe in self.orders.probes.items() if other != name}
        self._issue(replace(self.orders, withdrawn=(*others, name) if withdrawn else others, probes=probes))
        if not withdrawn:
            self.triggers.stalls.excuse(name, self._now)
            self._next.add(f"{name} is restored")

    def clear_vehicle(self, name: str) -> None:
        """An operator says that the ground which a vehicle held is free, and that nothing holds it up."""
        orders = self.orders
        self._drop_the_draft()
        self.triggers.stalls.excuse(name, self._now)
        blocks = {other: span for other, span in orders.blocks.items() if other != name}
        self._issue(replace(orders, blocks=blocks, cleared={**orders.cleared, name: self._now}))
        self._next.add(f"{name} is cleared")

    def clear_site(self) -> None:
        """An operator says that the obstacles are gone, and that the docks work."""
        self.triggers.obstacles.clear()
        self.triggers.charges.dead_docks = ()
        self._next.add("the site is cleared")

    def recall_obstacles(self, earlier: Orders) -> None:
        """Take over what the orders of another plan knew to be on this track."""
        self.triggers.obstacles.recall(earlier)

    def battery(self, sensor: str, time: float, share: float) -> None:
        """Take the share of a sensor's charge that is left."""
        if reason := self._in_force.read_battery(sensor, time, share):
            is_low = sensor in self._in_force.batteries.low
            self._next.add(reason, retime=is_low)
            self._next.urgent.update([sensor] if is_low else [])

    def hear_history(self, history: History) -> None:
        self._history = history
        if not self._failures:
            self._next.not_before = -math.inf

    def _take_up_edit(self) -> None:
        """Have the next plan made from scratch. A vehicle that has lost its name is withdrawn."""
        scenario = self._in_force.scenario
        orders = self.orders
        self._first = self._latest = ()
        self._bounded = None
        self._drop_the_draft()
        self._next.afresh = True
        self._next.add("the scenario has changed")
        if not scenario.track.same_as(orders.scenario.track):  # The old routes and places mean nothing.
            self.triggers.obstacles.clear()
            nothing = empty_plan(scenario)
            orders = replace(
                orders, scenario=scenario, plan=nothing, joins={}, blocks={}, obstacles=(), resting={}
            )
            orders = replace(orders, bays={}, leaving={})
        unnamed = [name for name in orders.joins if name not in (scenario.vehicles.names or ())]
        if unnamed:
            orders = replace(orders, withdrawn=tuple(dict.fromkeys([*orders.withdrawn, *unnamed])))
        if orders is not self.orders:
            self._issue(orders)

    # The jobs.

    def poll(self, now: float) -> Job | None:
        """The next job, if one is due and none is out."""
        job: Job | None = None
        if self._is_improving and not self._is_quiet():
            self._drop_the_draft()
        if self._solved is not None and self._in_hand is not None:
            request = self._in_hand
            ages = request.ages(self._history(), self._solved.draft.scenario.sensors, now)
            job = joining_job(self._fleet, self._solved, ages, now, retime=request.retime)
            job = replace(job, least_eases=request.least_eases)
            self._solved = None
        elif not 0 <= now - self._now < _LOOK_PERIOD:
            self._now = now
            self._look(now)
            is_free = not self._job_is_out and now >= self._next.not_before
            if is_free and (reasons := self._reasons_now(now)):
                job = self._begin_replan(reasons, now)
            elif is_free and self._rounds.is_due(self._effort()) and self._is_quiet():
                job = self._begin_round(now)
        self._job_is_out |= job is not None
        return job

    def deliver(self, result: object) -> None:
        """Take the result of the job that is out, unless what has happened since has made it void."""
        self._job_is_out = False
        if self._draft is None:
            return
        if isinstance(result, Solved):
            self._solved = result
            return
        if self._is_improving and not (
            isinstance(result, Joined) and self._rounds.is_gain(result, self.orders)
        ):
            self._drop_the_draft()
            return
        if isinstance(result, Stuck):
            self._drop_the_draft()
            if result.with_bays:
                self._next.may_use_bays = False
            else:
                self._next.stuck.add(result.name)
            self._next.waiting_since = -math.inf
            return
        assert isinstance(result, Joined)
        self._rounds.adopt(result, self.orders)
        result = result.orders
        before = self.orders
        names = result.scenario.vehicles.names or ()
        self._bounded = self._draft.scenario
        self._latest = (as_solved(result),) if result.scenario.vehicles.battery else ()
        self._draft = self._in_hand = None
        self._failures = 0
        self._holding = False
        withdrawn = tuple(name for name in before.withdrawn if name in names)
        result = replace(result, probes=before.probes, retried=before.retried)
        self._issue(replace(result, paused=before.paused, withdrawn=withdrawn))
        self.triggers.adopt(self.orders, before)

    def fail(self, now: float) -> None:
        """The job has raised. The orders stay in force, and it is tried again later, from scratch."""
        self._job_is_out = False
        is_wanted = self._draft is not None and not self._is_improving
        self._drop_the_draft()
        if not is_wanted:
            return
        self._next.afresh = True
        self._next.not_before = now + self._fleet.tuning.stall_timeout * 2 ** min(
            self._failures, _MOST_DOUBLINGS
        )
        self._failures += 1
        self._stop_holding()

    def _drop_the_draft(self) -> None:
        """Void the replan that is under way, if any. What was asked of it is asked of the next."""
        if self._in_hand is not None:
            for reason in self._in_hand.reasons:
                self._next.add(reason, retime=self._in_hand.retime)
            self._next.urgent |= self._in_hand.urgent
            self._next.stuck |= self._in_hand.stuck
            self._next.afresh |= self._in_hand.afresh
            self._next.may_use_bays &= self._in_hand.may_use_bays
            self._next.least_eases = self._in_hand.least_eases
        self._draft = self._solved = self._in_hand = None

    @property
    def _is_improving(self) -> bool:
        return self._draft is not None and self._draft.reason == REASON

    def _is_quiet(self) -> bool:
        """Whether the orders in force allow for all that is known, and nothing is asked."""
        triggers = self.triggers
        return not (triggers.changes or triggers.in_doubt or self._next.reasons or self.orders.paused)

    def _stop_holding(self) -> None:
        self._holding = False
        self._issue(self.orders)

    def _look(self, now: float) -> None:
        orders = without_those_parked(self._fleet, self.orders)
        if orders is not self.orders:
            self._issue(orders)
        self.triggers.update(orders, self._in_force.scenario.vehicles.names or (), now)
        probes = self.triggers.stalls.probes
        retried = self.triggers.obstacles.retried
        if (probes, retried) != (orders.probes, orders.retried):
            self._issue(replace(orders, probes=probes, retried=retried))
        if not self._has_started and self._barrier.is_complete(list(orders.joins), len(orders.joins), now):
            self._has_started = True
            if has_kept_going(self._fleet):
                self._stop_holding()
            else:
                self._next.add("the planner has been away", retime=True)
                self._next.not_before = now + _HISTORY_WAIT if self._history is dict else now

    def _reasons_now(self, now: float) -> list[str]:
        orders = self.orders
        if not orders.revision:
            names = [
                name for name in self._in_force.scenario.vehicles.names or () if name not in orders.withdrawn
            ]
            needed = min(orders.plan.chargers, len(names))
            return ["start"] if self._barrier.is_complete(names, needed, now) else []
        if not self._has_started and not self.triggers.changes:
            return []
        return reasons_now(self._next, self.triggers, orders, now)

    def _begin_replan(self, reasons: list[str], now: float) -> Job:
        old = self.orders
        request = self._in_hand = self._next
        request.reasons = list(reasons)
        request.retime |= self._holding
        self._next = Request()
        self._has_started = True
        draft = replace(
            old,
            scenario=self._in_force.scenario,
            revision=old.revision + 1,
            start=old.start if old.revision else now,
            reason="; ".join(reasons),
            shortened=dict(self._in_force.batteries.periods),
        )
        self._draft = draft = self.triggers.findings(draft)
        same_speed = [name for name in old.joins if draft.speeds.get(name) == old.speeds.get(name)]
        return self._solving(draft, request, () if request.afresh else same_speed, self._effort(), now)

    def _begin_round(self, now: float) -> Job:
        old = self.orders
        self._in_hand = Request()
        ages = self._in_hand.ages(self._history(), old.scenario.sensors, now)
        effort, periods = self._rounds.begin(old, self._effort(), ages)
        blocks = self.triggers.blocks.spans
        self._draft = replace(old, revision=old.revision + 1, reason=REASON, blocks=blocks)
        return replace(self._solving(self._draft, self._in_hand, (), effort, now), periods=periods)

    def _effort(self) -> Effort:
        time_limit = self._fleet.tuning.replan_time if self._work is None else None
        return Effort(time_limit=time_limit, work=self._work, known=(*self._first, *self._latest))

    def _solving(
        self, draft: Orders, request: Request, keep: Collection[str], effort: Effort, now: float
    ) -> Solving:
        return solving_job(
            self._fleet,
            draft,
            now,
            keep=keep,
            stuck=request.stuck,
            may_use_bays=request.may_use_bays,
            room=self.triggers.deadlocks.room,
            effort=effort,
            bound_is_stale=self._bounded is not self._in_force.scenario,
        )


def _before_the_start(scenario: Scenario, plan: Plan) -> Orders:
    """Orders that show the plan, and by which nobody drives yet."""
    missing = max((plan.needed or 0) - len(scenario.vehicles.names or ()), 0)
    return Orders(
        scenario=scenario,
        plan=plan,
        revision=0,
        start=0.0,
        joins={},
        reason="waiting for vehicles",
        missing=missing,
    )
