"""The `planner` node: solves, gives the fleet its orders and, unless the robots do, drives by them."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String
from std_srvs.srv import SetBool, Trigger

from ...control.driving.follower import Follower
from ...control.sensing.fleet import Fleet
from ...control.sensing.report import Report
from ...dispatch.dispatcher import Dispatcher
from ...io import load_scenario
from ...io.stored.orders_json import orders_to_json
from ...io.stored.state import load_orders, save_orders
from ...model import Orders, Plan, Scenario
from ...model.tuning import Tuning
from ..messages import topics
from ..messages.base import Base, BaseSettings, stop_for_good
from ..messages.convert import from_battery
from ..messages.diagnostics import PLANNER_VEHICLE, Diagnostics, fleet_status, last_visits, vehicle_status
from ..messages.inputs import names_in, serve_later, subscribe, subscribe_to_reports
from ..messages.poses import PoseFeeds, Skew
from ..messages.waypoints import Waypoints
from ..runtime.first_plan import first_plan, slack_warning
from ..runtime.loop import LoopNode, run_node
from ..runtime.parameters import declare, require_positive
from ..runtime.store import SiteSettings, Store
from ..runtime.worker import Worker


@dataclass(frozen=True)
class PlannerSettings(SiteSettings):
    plan: str = ""
    time_limit: float = 5.0
    drive: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "time_limit")


class PlannerNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_planner")
        self._settings, self._tuning = declare(self, PlannerSettings), declare(self, Tuning)
        self._base_settings = declare(self, BaseSettings)
        self._scenario = load_scenario(self._settings.scenario)
        self._store = Store(self, self._settings, "orders", load_orders, save_orders, self._settings.plan)
        self._fleet = Fleet(self._scenario, self._tuning)
        self._dispatcher: Dispatcher | None = None
        self._first_plan: Plan | None = None
        self._published: Orders | None = None
        self._paused, self._broken_edit, self._sensors = False, "", b""
        self._followers: dict[str, Follower] = {}
        self._bases: dict[str, Base] = {}
        self._skews: dict[str, Skew] = {}
        self._busy, self._rounds = False, 0

        self._feeds = PoseFeeds(
            self, lambda *seen: self._fleet.observe(*seen), lambda *why: self._fleet.reject(*why)
        )
        self._waypoints = Waypoints(self, self._feeds.settings.map_frame)
        self._diagnostics = Diagnostics(self)
        self._plans = self.create_publisher(String, topics.PLAN, topics.LATCHED)
        self._solving = self.create_publisher(Bool, topics.SOLVING, topics.LATCHED)
        subscribe(
            self, BatteryState, topics.BATTERY, topics.best_effort(1000), from_battery, self._on_battery
        )
        # Kept raw, and read only for a replan: a thousand statuses take as long as a round of commands.
        self.create_subscription(
            DiagnosticArray, topics.SENSORS, self._on_sensors, topics.reliable(1), raw=True
        )
        serve_later(self, Trigger, topics.REPLAN, self._on_replan)
        self.create_service(SetBool, topics.PAUSE, self._on_pause)
        self.every(1 / self._tuning.rate, self._tick)
        self.every(1.0, self._diagnose)

        self._add_vehicles(self._scenario.vehicles.names or ())
        self._worker = Worker()
        self._saved = self._store.load(self._scenario.track)
        self._solving.publish(Bool(data=False))
        if self._saved is None:
            self._solve(self._settings.plan)

    def poll(self, now: float) -> None:
        if self._saved is not None and now > 0:
            saved, self._saved = self._saved, None
            if saved.start > now:  # They were made on a clock that has since been reset.
                self._solve(self._settings.plan)
            else:
                self._paused |= saved.paused
                self._begin(saved.plan, saved)
        self._worker.collect()
        self._publish()
        if self._bases:  # One at a time, since it searches the graph.
            self._rounds += 1
            list(self._bases.values())[self._rounds % len(self._bases)].inspect()

    def on_reset(self, now: float) -> None:
        self._feeds.restart()
        self._sensors = b""
        if self._first_plan is not None:
            self._begin(self._first_plan, None)
        elif self._dispatcher is not None:
            self._dispatcher, self._followers = None, {}
            self._solve("")

    def on_step(self, now: float, step: float) -> None:
        self._sensors = b""
        if self._dispatcher is not None:
            orders = self._dispatcher.orders
            joins = {name: replace(join, time=join.time + step) for name, join in orders.joins.items()}
            self._begin(orders.plan, replace(orders, start=orders.start + step, joins=joins))

    def on_stall(self, now: float) -> None:
        for base in self._bases.values():
            base.send(now)

    def close(self) -> None:
        stop_for_good(self._bases.values(), self.now())
        self._worker.close()
        self._store.close()

    def _tick(self, now: float) -> None:
        for name, base in self._bases.items():
            if (follower := self._followers.get(name)) is None:
                base.send(now)
            else:
                base.send(now, follower.step(now), follower.report.charging)
        self._worker.collect()
        if (dispatcher := self._dispatcher) is not None and (job := dispatcher.poll(now)) is not None:
            self._worker.submit(job, partial(self._deliver, dispatcher))
        self._publish()
        self._waypoints.renew(self._fleet, now)

    # Work that runs in the other process.

    def _solve(self, path: str) -> None:
        def then(outcome: Future[Plan]) -> None:
            self._first_plan = plan = outcome.result()
            self.get_logger().info(
                f"solved: fleet of {plan.chargers} ({plan.method}), stretch {plan.stretch:.2f}"
            )
            if warning := slack_warning(plan):
                self.get_logger().warning(warning)
            self._begin(plan, None)

        self._worker.submit(partial(first_plan, self._scenario, path, self._settings.time_limit), then)

    def _deliver(self, dispatcher: Dispatcher, outcome: Future[Any]) -> None:
        if (error := outcome.exception()) is not None:
            self.get_logger().error(f"a replan failed, and the plan stays in force: {error!r}")
            dispatcher.fail(self.now())
            return
        if self._sensors:
            dispatcher.hear_history(last_visits(deserialize_message(self._sensors, DiagnosticArray)))
            self._sensors = b""
        dispatcher.deliver(self.now(), outcome.result())

    # Orders.

    def _begin(self, plan: Plan, orders: Orders | None) -> None:
        """Start the control objects afresh. The topics stay as they are."""
        self._fleet, self._followers = Fleet(self._scenario, self._tuning), {}
        self._dispatcher = Dispatcher(self._scenario, self._fleet, plan, orders)
        self._dispatcher.pause(self._paused)
        self._publish()

    def _publish(self) -> None:
        if self._busy != self._worker.busy:
            self._busy = self._worker.busy
            self._solving.publish(Bool(data=self._busy))
        if self._dispatcher is None or (orders := self._dispatcher.orders) is self._published:
            return
        if orders.revision:
            self._store.save(orders.scenario.track, orders)
            if self._published is None or orders.revision != self._published.revision:
                self.get_logger().info(
                    f"plan {orders.revision} ({orders.reason}): {', '.join(orders.joins) or 'no vehicle'} "
                    f"driving, stretch {orders.plan.stretch:.2f}"
                )
        self._published = orders
        self._add_vehicles(names_in(orders))
        if self._settings.drive:
            known = self._followers
            self._followers = {
                name: known.get(name) or Follower(name, self._fleet) for name in names_in(orders)
            }
        self._plans.publish(String(data=orders_to_json(orders)))

    def _add_vehicles(self, names: tuple[str, ...]) -> None:
        self._feeds.watch(self._fleet.scenario, names)
        self._waypoints.add(names)
        for name in names:
            if self._settings.drive and name not in self._bases:
                self._bases[name] = Base(self, name, self._base_settings)
            elif not self._settings.drive and name not in self._skews:
                self._skews[name] = Skew()
                subscribe_to_reports(self, name, self._on_report)

    def _diagnose(self, now: float) -> None:
        fleet = self._fleet
        orders = self._dispatcher.orders if self._dispatcher else None
        statuses = [fleet_status(orders, [self._broken_edit, self._store.problem])]
        for name in names_in(orders) if orders else ():
            problems = [self._feeds[name].problem(now, self._tuning.pose_timeout)]
            if name in self._bases:
                problems.append(self._bases[name].problem)
            elif name in fleet.reports:
                problems.append(
                    self._skews[name].describe(topics.REPORT.format(name), self._feeds.settings.max_skew)
                )
            else:
                problems.append("its follower has not been heard")
            statuses.append(vehicle_status(PLANNER_VEHICLE, name, fleet, now, problems))
        self._diagnostics.publish(now, statuses)

    # Subscriptions and services.

    def _on_report(self, name: str, report: Report) -> None:
        self._skews[name].add(self.now(), report.time)
        self._fleet.hear(name, report)

    def _on_battery(self, reading: tuple[str, float]) -> None:
        if self._dispatcher is not None:
            self._dispatcher.battery(reading[0], self.now(), reading[1])

    def _on_sensors(self, data: bytes) -> None:
        self._sensors = data

    def _on_pause(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._paused = request.data
        if self._dispatcher is not None:
            self._dispatcher.pause(request.data)
            self._publish()
        response.success, response.message = True, "paused" if request.data else "driving"
        return response

    def _on_replan(self, reply: Callable[[Trigger.Response], None]) -> None:
        """Read the scenario again, in the worker, and replan. The reply does not wait for the new plan."""
        before = self._published
        self._worker.submit(
            partial(load_scenario, self._settings.scenario), lambda read: reply(self._take_up(read, before))
        )

    def _take_up(self, read: Future[Scenario], before: Orders | None) -> Trigger.Response:
        if self._dispatcher is None:
            return Trigger.Response(success=False, message="there is no plan yet")
        if (error := read.exception()) is not None:
            self._broken_edit = f"the scenario was not taken up: {error}"
            return Trigger.Response(success=False, message=self._broken_edit)
        scenario, self._broken_edit = read.result(), ""
        if edited := not scenario.same_as(self._scenario):
            self._scenario, self._first_plan = scenario, None
        # A plan that was issued while the file was being read is the answer to this request.
        if edited or before is None or before.revision == self._dispatcher.orders.revision:
            self._dispatcher.request("a replan was asked for", scenario)
        return Trigger.Response(success=True, message="replanning" + " the edited scenario" * edited)


def main() -> None:
    run_node(PlannerNode)


if __name__ == "__main__":
    main()
