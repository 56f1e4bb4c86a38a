"""The replan policy: when the fleet gets new orders."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..control.sensing.fleet import Fleet
from ..control.watching.battery import DrainWatch
from ..model import Orders, Plan, Scenario
from ..solver.bounds.arguments import lower_bound
from ..solver.budget import Budget
from ..solver.problem import Problem
from .jobs import joining_job, solving_job
from .joining import verified_plan
from .remaining import Remainder
from .roll_call import Roll, RollCall

Job = Callable[[], object]


class Dispatcher:
    """Decides when to replan, and hands the work out as jobs, so that it never holds up a command.

    Call `poll` often. Run each job that it returns, anywhere, and pass the result to `deliver`, or call
    `fail`. `orders` is a new object whenever there is something to publish; `fleet` is kept up to date.

    A replan is two jobs. The first solves, which takes a while. The second puts the vehicles on the new
    routes from where they are by then.
    """

    def __init__(
        self,
        scenario: Scenario,
        fleet: Fleet,
        plan: Plan,
        orders: Orders | None = None,
        *,
        work: float | None = None,
    ) -> None:
        """`plan` is the scenario's own. Pass saved `orders` to go on with them after a restart.

        With `work`, a replan searches for that much in place of `replan_time`, and so repeats exactly.
        """
        self._fleet, self._roll_call, self._work = fleet, RollCall(fleet), work
        names = scenario.vehicles.names or (orders.scenario.vehicles.names if orders else None) or plan.names
        self._stated = self._scenario = _named(scenario, names)
        self._known: Plan | None = plan if orders is None else None
        self._drains: dict[str, DrainWatch] = {}
        self._last_visits: Mapping[str, float] = {}
        self._reasons: list[str] = []
        self._afresh = self._busy = False
        self._draft: Orders | None = None
        self._remainder: Remainder | None = None
        self._polled = self._retry_at = self._retimed = -math.inf
        self._asked = self._first_seen = math.inf
        self._retimes = 0
        missing = max((plan.needed or 0) - len(names), 0)
        waiting = Orders(
            scenario=self._scenario,
            plan=plan,
            revision=0,
            start=0.0,
            joins={},
            reason="waiting for vehicles",
            missing=missing,
        )
        self._issue(orders or waiting)
        if orders is not None and not self._scenario.same_as(orders.scenario):
            self._resume(orders.scenario)

    def _resume(self, running: Scenario) -> None:
        """Keep the periods that batteries had tightened; anything else was edited while we were away."""
        stated = self._stated.sensors
        if len(running.sensors) == len(stated) and (running.sensors.periods <= stated.periods).all():
            tightened = replace(self._stated, sensors=replace(stated, periods=running.sensors.periods))
            if tightened.same_as(running):
                self._scenario = tightened
                return
        self.request(self._take_up_edit())

    def _take_up_edit(self) -> str:
        """Have the next plan made from scratch. On a new track the old routes mean nothing, so all stop."""
        self._afresh = True
        if not self._scenario.track.same_as(self.orders.scenario.track):
            self._busy &= self._remainder is None
            self._draft = self._remainder = None
            scenario = replace(
                self.orders.scenario, track=self._scenario.track, sensors=self._scenario.sensors
            )
            plan = verified_plan(scenario, [], [], "none", self.orders.plan, 0)
            self._issue(replace(self.orders, scenario=scenario, plan=plan, joins={}, blocks={}))
        return "the scenario has changed"

    def _issue(self, orders: Orders) -> None:
        self.orders = orders
        self._fleet.adopt(orders)

    def request(self, reason: str, scenario: Scenario | None = None) -> None:
        """Ask for a new revision, of `scenario` if given. Requests that come close together share one."""
        if scenario is not None:
            scenario = _named(scenario, scenario.vehicles.names or self._stated.vehicles.names)
            if not scenario.same_as(self._stated):
                self._stated = self._scenario = scenario
                self._known, self._drains = None, {}
                reason = self._take_up_edit()
        in_hand = self._draft is not None and self._draft.scenario is self._scenario
        if not in_hand and reason not in self._reasons:
            self._reasons.append(reason)

    def pause(self, paused: bool) -> None:
        """Stop every vehicle, or let them go on from where they stopped."""
        if paused != self.orders.paused:
            self._issue(replace(self.orders, paused=paused))
            if not paused:
                self.request("the pause is over")

    def battery(self, sensor: str, time: float, charge: float) -> None:
        """Take a sensor's charge, from 0 to 1, and shorten its period if it drains too fast for it."""
        sensors = self._scenario.sensors
        if sensor not in self._drains and sensor not in sensors.ids:
            return
        if (life := self._drains.setdefault(sensor, DrainWatch()).update(time, charge)) is None:
            return
        index = sensors.ids.index(sensor)
        period = life * (1 - (0.0 if sensors.reserves is None else np.nan_to_num(sensors.reserves[index])))
        if period < 0.95 * sensors.periods[index]:
            periods = sensors.periods.copy()
            periods[index] = period
            self._scenario, self._known = (
                replace(self._scenario, sensors=replace(sensors, periods=periods)),
                None,
            )
            self.request(f"{sensor} drains faster than stated: its period is now {period:.0f} s")

    def hear_history(self, last_visits: Mapping[str, float]) -> None:
        """Take the time of each sensor's last visit, by id, so that the most urgent are served first."""
        self._last_visits = last_visits

    def poll(self, now: float) -> Job | None:
        """The next job, if one is due and none is out."""
        job: Job | None = None
        if self._draft is not None and self._remainder is not None:
            job = joining_job(self._fleet, self._draft, self._remainder, self._last_visits, now)
            self._remainder = None
        elif not 0 <= now - self._polled < 0.1:
            self._polled, roll = now, self._roll_call.take(self.orders, now)
            if not self._busy and now >= self._retry_at and (reasons := self._due(roll, now)):
                job = self._replan(roll, "; ".join(reasons), now)
        self._busy |= job is not None
        return job

    def deliver(self, now: float, result: object) -> None:
        """Take the result of the job that is out, unless a new track has made it void."""
        if self._draft is None:
            self._busy = False
        elif isinstance(result, Orders):
            self._busy, self._draft = False, None
            self._issue(replace(result, paused=self.orders.paused))
        else:
            assert isinstance(result, Remainder)
            self._remainder = result

    def fail(self, now: float) -> None:
        """The job has raised. The orders stay in force, and it is tried again later, from scratch."""
        reason = self._draft.reason if self._draft else "a replan failed"
        self._busy, self._draft, self._afresh = False, None, True
        self._retry_at = now + self._fleet.tuning.stall_timeout
        self.request(reason)

    def _due(self, roll: Roll, now: float) -> list[str]:
        """The reasons to replan now. A request waits for the fate of any vehicle in doubt."""
        orders, tuning = self.orders, self._fleet.tuning
        if not orders.revision:
            present = len(orders.scenario.vehicles.names or ()) - len(roll.lost)
            self._first_seen = min(self._first_seen, now) if present else math.inf
            patience = tuning.start_timeout if present < orders.plan.chargers else tuning.pose_timeout * 2
            return ["start"] if not roll.lost or now - self._first_seen >= patience else []
        if changes := roll.changes(orders):
            self._retimes = 0
            return changes
        if orders.paused and not self._reasons:
            return []
        if roll.deadlock and now - self._retimed > tuning.stall_timeout * 2**self._retimes:
            self._afresh = True
            return self._retime("vehicles are in each other's way", now)
        if not self._reasons and not self._too_late(now):
            self._asked = math.inf
            return []
        self._asked = min(self._asked, now)
        if roll.in_doubt and now - self._asked < tuning.stall_timeout + tuning.silent_timeout:
            return []
        if self._reasons:
            return self._reasons
        reasons = self._retime("vehicles are too late to catch up", now)
        self._afresh |= self._retimes > 0 and roll.in_doubt  # new times alone have not helped
        return reasons

    def _retime(self, reason: str, now: float) -> list[str]:
        """Count a replan that no change in the fleet called for. In a run, each waits twice as long."""
        recent = now - self._retimed < 6 * self._fleet.tuning.stall_timeout * 2**self._retimes
        self._retimes, self._retimed = self._retimes + 1 if recent else 0, now
        return [reason]

    def _too_late(self, now: float) -> bool:
        """Whether a group's vehicles are further out of step than slack covers, or far behind their times."""
        plan, most = self.orders.plan, self._fleet.tuning.stall_timeout
        late = [delays for delays in self._fleet.delays(now).values() if max(delays) > 1]
        if not late or now - self._retimed < most:
            return False
        slack = plan.sensors.periods - plan.gaps
        slack = max(float(np.min(slack, where=slack > 0, initial=most)), 1.0) * 2**self._retimes
        return any(max(each) - min(each) > slack or max(each) > 2 * most * 2**self._retimes for each in late)

    def _replan(self, roll: Roll, reason: str, now: float) -> Job:
        old, scenario, plan = self.orders, self._scenario, self.orders.plan
        names = scenario.vehicles.names or ()
        lost = tuple(name for name in names if name in roll.lost or name not in self._fleet.trackers)
        if not scenario.same_as(old.scenario):
            bound = lower_bound(Problem.of(scenario), Budget(0))
            plan = replace(plan, lower_bound=bound.count, bound_reason=bound.reason)
        self._draft = replace(
            old,
            scenario=scenario,
            plan=plan,
            revision=old.revision + 1,
            start=old.start if old.revision else now,
            reason=reason,
            lost=lost,
            blocks={name: span for name, span in roll.blocks.items() if name in lost},
            speeds={name: speed for name, speed in roll.speeds.items() if name in names and name not in lost},
        )
        afresh, self._reasons, self._asked, self._afresh = self._afresh, [], math.inf, False
        return solving_job(self._fleet, old, self._draft, afresh=afresh, known=self._known, work=self._work)


def _named(scenario: Scenario, names: tuple[str, ...] | None) -> Scenario:
    return replace(scenario, vehicles=replace(scenario.vehicles, names=names))
