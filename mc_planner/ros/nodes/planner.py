"""The `planner` node: the planner's core, its topics and services, and a process to solve in."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Bool, String
from std_srvs.srv import SetBool, Trigger

from ...cores.core import Drive, FirstPlanWanted, Job, Level, Note, Reply, ReservationSnapshot, Save
from ...cores.fleet_status import fleet_status
from ...cores.planner import PlannerCore
from ...cores.status import vehicle_status
from ...dispatch.notices import spacing_warning
from ...io import load_scenario
from ...io.stored.orders_json import orders_to_json
from ...model import Orders, Plan, Scenario
from ...model.orders import OperatorState
from ...model.settings import setting
from ...model.tuning import Tuning
from ..messages import topics
from ..messages.base import Base, BaseSettings, subscribe_to_lock, topics_of, wait_until_heard
from ..messages.convert import to_snapshot
from ..messages.diagnostics import (
    DIAGNOSTIC_PERIOD,
    FLEET,
    PLANNER_VEHICLE,
    Diagnostics,
    read_deadlines,
    read_last_visits,
    to_diagnostic,
    unheard_values,
)
from ..messages.election import LeaderElection
from ..messages.inputs import (
    ReportFeed,
    serve_later,
    serve_trigger,
    subscribe_to_batteries,
    subscribe_to_charge,
)
from ..messages.poses import PoseFeeds
from ..messages.waypoints import Waypoints
from ..runtime.first_plan import first_plan, slack_warning
from ..runtime.loop import LoopNode, run_node
from ..runtime.parameters import declare
from ..runtime.planner_files import PlannerFiles
from ..runtime.store import SiteSettings, Store
from ..runtime.worker import Worker


@dataclass(frozen=True)
class PlannerSettings(SiteSettings):
    plan: str = setting("", "A plan file to start from, in place of solving.")
    time_limit: float = setting(5.0, "Seconds for the first solve.", above=0)
    drive: bool = setting(True, "Send the velocity commands. False where each robot runs its own follower.")
    listen_time: float = setting(3.0, "Real seconds to listen for another planner, at the start.", at_least=0)


class PlannerNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_planner")
        self._settings = settings = declare(self, PlannerSettings)
        self._tuning = declare(self, Tuning)
        self._base_settings = declare(self, BaseSettings)
        scenario = load_scenario(settings.scenario)
        self._core = core = PlannerCore(scenario, self._tuning, drives=settings.drive)
        self._store = Store(self, settings)
        self._files = PlannerFiles(self._store, settings.plan)
        self._storing: Future[str] | None = None
        self._replies: deque[tuple[Future[str] | None, Reply, Callable[[SetBool.Response], None]]] = deque()
        self._has_started = False
        self._has_warned = False
        self._bases: dict[str, Base] = {}
        self._reports: dict[str, ReportFeed] = {}
        self._told_busy: bool | None = None
        self._inspections = 0

        self._election = LeaderElection(self, settings.listen_time)
        self._feeds = PoseFeeds(self, core.observe, core.reject)
        self._waypoints = Waypoints(self, self._feeds.settings.map_frame, core.waypoints)
        self._diagnostics = Diagnostics(self)
        self._plans = self.create_publisher(String, topics.PLAN, topics.LATCHED)
        self._solving = self.create_publisher(Bool, topics.SOLVING, topics.LATCHED)
        self._snapshots = self.create_publisher(String, topics.GROUND, topics.reliable(1))
        subscribe_to_batteries(self, lambda: core.stated, core.hear_battery)
        self.create_subscription(
            DiagnosticArray, topics.SENSORS, self._on_sensors, topics.reliable(1), raw=True
        )
        self.create_subscription(
            DiagnosticArray, topics.DIAGNOSTICS, self._on_statuses, topics.best_effort(100)
        )
        self._worker = Worker()

    def _start(self) -> None:
        """No other planner has been heard. Until now this one has touched neither the fleet nor its files."""
        core = self._core
        serve_later(self, Trigger, topics.REPLAN, self._on_replan)
        self._serve_operator(topics.PAUSE, core.pause)
        serve_trigger(self, topics.CLEAR, partial(core.clear, ""))
        self.every(1 / self._tuning.rate, self._tick)
        self.every(DIAGNOSTIC_PERIOD, self._diagnose)
        self._connect(core.stated)
        core.start(self._files.load(core.stated.track))
        self._has_started = True
        if core.operator.reason:
            self.log(Note(Level.ERROR, f"starting paused, since {core.operator.reason}"))

    def poll(self, now: float) -> None:
        self._election.poll()
        if self._election.in_charge and not self._has_started:
            self._start()
        self._worker.collect()
        self._store.retry()
        self._send_replies()
        if self._bases:  # One at a time, since it searches the graph.
            self._inspections += 1
            list(self._bases.values())[self._inspections % len(self._bases)].inspect()

    def on_reset(self, now: float) -> None:
        self._feeds.restart()
        self._core.reset_clock()

    def on_step(self, now: float, step: float) -> None:
        self._core.step_clock(step)

    def on_stall(self, now: float) -> None:
        if self._has_started:
            self._core.halt()

    def close(self) -> None:
        if self._has_started and self._election.in_charge:
            self._core.close()
            self.flush()
            commands = [base.commands for base in self._bases.values()]
            wait_until_heard([*commands, self._plans, *self._waypoints.publishers.values()])
        self._worker.close()
        self._store.close()
        self._send_replies()

    def flush(self) -> None:
        if not self._election.in_charge:
            return
        now = self.now()
        for value in self._core.take_outbox():
            self._carry_out(value, now)
        if self._told_busy != self._worker.busy:
            self._told_busy = self._worker.busy
            self._solving.publish(Bool(data=self._told_busy))

    def _carry_out(self, value: object, now: float) -> None:
        match value:
            case Drive():
                self._bases[value.vehicle].send(now, value)
            case Orders():
                self._publish(value)
            case Save(content):
                self._save(content)
            case ReservationSnapshot():
                self._snapshots.publish(to_snapshot(value))
            case Job():
                self._worker.submit(value.work, partial(self._on_job_done, value))
            case FirstPlanWanted(scenario, may_be_given):
                path = self._settings.plan if may_be_given else ""
                work = partial(first_plan, scenario, path, self._settings.time_limit)
                self._worker.submit(work, self._on_first_plan)
            case Note():
                self.log(value)

    def _save(self, content: object) -> None:
        match content:
            case Orders():
                self._files.save_orders(content)
            case ReservationSnapshot():
                self._files.save_reservations(self._core.fleet.scenario.track, content)
            case OperatorState():
                self._storing = self._files.save_operator_state(content)

    def _publish(self, orders: Orders) -> None:
        self._connect(orders.scenario)
        self._plans.publish(String(data=orders_to_json(orders)))
        self._waypoints.revoke(self.now())
        if not (self.simulated or self._has_warned) and (warning := spacing_warning(orders)):
            self._has_warned = True
            self.log(Note(Level.WARN, warning))

    def _connect(self, scenario: Scenario) -> None:
        """Give each new vehicle its topics and services. None is dropped: that can crash an executor."""
        core = self._core
        self._feeds.watch(scenario, core.names)
        for name in sorted(set(core.names) - self._bases.keys() - self._reports.keys()):
            own = topics_of(self, name, self._base_settings)
            self._waypoints.add(name)
            subscribe_to_lock(self, own.lock_topic, partial(core.lock, name))
            subscribe_to_charge(self, own.battery_topic, partial(core.hear_charge, name))
            self._serve_operator(topics.WITHDRAW.format(name), partial(core.withdraw, name))
            serve_trigger(self, topics.CLEAR_VEHICLE.format(name), partial(core.clear, name))
            if core.drives:
                stamps = self._feeds.settings.use_stamps
                self._bases[name] = Base(
                    self, name, own.cmd_vel_topic, self._base_settings, use_stamps=stamps
                )
            else:
                self._reports[name] = ReportFeed(self, name, core.hear)

    def _serve_operator(self, service: str, take: Callable[[bool], Reply]) -> None:
        """The fleet obeys at once. The reply waits until that is on the disk, or says why it is not."""

        def on_request(request: SetBool.Request, respond: Callable[[SetBool.Response], None]) -> None:
            reply = take(request.data)
            self.flush()
            self._replies.append((self._storing if reply.success else None, reply, respond))

        serve_later(self, SetBool, service, on_request)

    def _send_replies(self) -> None:
        while self._replies:
            storing, (success, message), respond = self._replies[0]
            if storing is not None and not storing.done():
                return
            if storing is not None and (cause := storing.result()):
                message += f", but a restart would forget it until it can be saved: {cause}"
            respond(SetBool.Response(success=success, message=message))
            self._replies.popleft()

    def _tick(self, now: float) -> None:
        if not self._election.in_charge:
            return
        self._worker.collect()
        self._core.step(now)
        self.flush()
        self._waypoints.renew(self._core.fleet.scenario.track, now)

    def _diagnose(self, now: float) -> None:
        if not self._election.in_charge:
            return
        core = self._core
        if self._election.problem and core.orders is not None:
            self._publish(core.orders)  # The rival's orders may have been the last that the fleet heard.
        whole = fleet_status(
            core,
            now,
            real=not self.simulated,
            problems=[self._store.problem],
            faults=[self._election.problem],
        )
        unreported = {name for name, feed in self._reports.items() if not feed.heard}
        whole.values.update(unheard_values(self._feeds.unheard | unreported))
        statuses = [to_diagnostic(FLEET, whole)]
        for name in core.names if core.orders else ():
            problems = [self._feeds[name].problem(now, self._tuning.pose_timeout), self._driver_problem(name)]
            status = vehicle_status(core.fleet, name, now, problems)
            statuses.append(to_diagnostic(PLANNER_VEHICLE.format(name), status, name))
        self._diagnostics.publish(now, statuses)

    def _driver_problem(self, name: str) -> str:
        if name in self._bases:
            return self._bases[name].problem
        return self._reports[name].problem(self._feeds.settings.max_skew)

    def _on_sensors(self, data: bytes) -> None:
        self._core.hear_history(partial(read_last_visits, data))

    def _on_statuses(self, message: DiagnosticArray) -> None:
        if (deadlines := read_deadlines(message)) is not None:
            self._core.hear_deadlines(deadlines)

    def _on_replan(self, _: Trigger.Request, reply: Callable[[Trigger.Response], None]) -> None:
        """Read the scenario again, in the worker. The reply does not wait for the new plan."""
        asked_under = self._core.orders

        def on_read(read: Future[Scenario]) -> None:
            success, message = self._core.replan(read.exception() or read.result(), asked_under)
            reply(Trigger.Response(success=success, message=message))

        self._worker.submit(partial(load_scenario, self._settings.scenario), on_read)

    def _on_first_plan(self, outcome: Future[Plan]) -> None:
        plan = outcome.result()
        self.log(
            Note(Level.OK, f"solved: fleet of {plan.chargers} ({plan.method}), stretch {plan.stretch:.2f}")
        )
        if warning := slack_warning(plan, self._core.stated.margin):
            self.log(Note(Level.WARN, warning))
        self._core.begin(plan)

    def _on_job_done(self, job: Job, outcome: Future[Any]) -> None:
        if (error := outcome.exception()) is None:
            self._core.deliver(self.now(), job, outcome.result())
        else:
            self._core.fail(self.now(), job, error)


def main() -> None:
    run_node(PlannerNode)


if __name__ == "__main__":
    main()
