"""The `monitor` node: the monitor's core and its topics."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ...cores.core import Every, Note, ReplanWanted, Save
from ...cores.monitor import CHECK_PERIOD, SAVE_PERIOD, MonitorCore
from ...cores.status import deadlines_of, sensors_status
from ...io import load_scenario
from ...io.stored.state import load_history, save_history
from ...model import Event, History, Orders
from ...model.records import Visit
from ...model.settings import setting
from ...model.tuning import Tuning
from ..messages import topics
from ..messages.base import BaseTopics, subscribe_to_lock, topics_of
from ..messages.convert import ERROR, OK, to_array, to_status
from ..messages.diagnostics import (
    DIAGNOSTIC_PERIOD,
    SENSORS,
    WHOLE_FLEET,
    Diagnostics,
    SensorStatuses,
    deadline_values,
    to_diagnostic,
    unheard_values,
)
from ..messages.inputs import subscribe_to_batteries, subscribe_to_charge, subscribe_to_orders
from ..messages.poses import PoseFeeds
from ..messages.viewer import Viewer
from ..runtime.loop import LoopNode, run_node
from ..runtime.parameters import declare
from ..runtime.store import SiteSettings, Store

MANY = 2000
"""Statuses and markers come less often for each so many sensors, to leave time for the poses."""
POSE_QUEUE = 100
"""A deep queue: every sample counts, even one that comes while this node is busy."""
_HISTORY = "history.json"


@dataclass(frozen=True)
class MonitorSettings(SiteSettings):
    save_period: float = setting(SAVE_PERIOD, "Seconds between saves of each sensor's history.", above=0)


class MonitorNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_monitor")
        settings = declare(self, MonitorSettings)
        tuning = declare(self, Tuning)
        self._core = core = MonitorCore(
            load_scenario(settings.scenario), tuning, save_period=settings.save_period
        )
        self._store = Store(self, settings)
        self._base_topics = declare(self, BaseTopics)
        self._connected: set[str] = set()
        self._statuses = SensorStatuses()
        self._listing = Every(DIAGNOSTIC_PERIOD * self._thinning)
        self._wants_replan = False

        self._feeds = PoseFeeds(self, core.observe, lambda name, cause: None, depth=POSE_QUEUE)
        self._connect()
        subscribe_to_orders(self, self._on_orders)
        subscribe_to_batteries(self, lambda: core.scenario, core.hear_battery)
        self._sensors = self.create_publisher(DiagnosticArray, topics.SENSORS, topics.reliable(1))
        self._visits = self.create_publisher(DiagnosticStatus, topics.VISITS, topics.reliable(1000))
        self._violations = self.create_publisher(DiagnosticStatus, topics.VIOLATIONS, topics.reliable(1000))
        self._viewer = Viewer(self, self._feeds.settings.map_frame, tuning)
        self._diagnostics = Diagnostics(self)
        self._replan = self.create_client(Trigger, topics.REPLAN)
        self.every(CHECK_PERIOD, self._check)
        self.every(DIAGNOSTIC_PERIOD, self._diagnose)

    @property
    def _thinning(self) -> int:
        return math.ceil(len(self._core.scenario.sensors) / MANY)

    def poll(self, now: float) -> None:
        self._store.retry()
        core = self._core
        if core.monitor is not None and core.orders is not None:
            self._viewer.show(core.monitor, core.orders, now, self._thinning)

    def on_reset(self, now: float) -> None:
        self._feeds.restart()
        self._wants_replan = False
        self._core.reset_clock(now)
        self._store.begin_visits(self._core.scenario.track, afresh=True)

    def on_step(self, now: float, step: float) -> None:
        self._core.step_clock(now, step)

    def close(self) -> None:
        self._core.close(self.now())
        self.flush()
        self._store.close()

    def flush(self) -> None:
        track = self._core.scenario.track
        for value in self._core.take_outbox():
            match value:
                case Visit():
                    self._store.log_visit(track, value)
                    text = f"visited by {value.vehicle}"
                    self._visits.publish(to_status(value.sensor, OK, text, dataclasses.asdict(value)))
                case Event(kind="violation"):
                    self._violations.publish(
                        to_status(value.subject, ERROR, value.text, {"time": value.time})
                    )
                case ReplanWanted():
                    self._wants_replan = True
                case Save(History() as history):
                    path = self._store.site_path(track, _HISTORY)
                    self._store.save(path, partial(save_history, history=history))
                case Note():
                    self.log(value)
        if self._wants_replan and self._replan.service_is_ready():
            self._wants_replan = False
            self._replan.call_async(Trigger.Request())

    def _connect(self) -> None:
        """Listen to each new vehicle. No subscription is dropped: that can crash an executor."""
        core = self._core
        self._feeds.watch(core.scenario, core.names)
        for name in sorted(set(core.names) - self._connected):
            self._connected.add(name)
            own = topics_of(self, name, self._base_topics)
            subscribe_to_lock(self, own.lock_topic, partial(core.lock, name))
            subscribe_to_charge(self, own.battery_topic, partial(core.hear_charge, name))
            topic = topics.DOCK.format(name)
            self.create_subscription(String, topic, partial(self._on_dock, name), topics.LATCHED)

    def _on_dock(self, name: str, message: String) -> None:
        self._core.hear_dock(name, message.data)

    def _on_orders(self, orders: Orders) -> None:
        self._core.adopt(orders)
        self._connect()
        self._listing = Every(DIAGNOSTIC_PERIOD * self._thinning)
        self._wants_replan = False  # A request that could not be sent is out of date now.

    def _check(self, now: float) -> None:
        core = self._core
        if core.monitor is None:
            track = core.scenario.track
            saved = self._store.load(self._store.site_path(track, _HISTORY), "history", load_history)
            resumed = core.start(now, saved, clock_may_reset=self.simulated)
            self._store.begin_visits(track, afresh=self.simulated and not resumed)
        core.step(now)

    def _diagnose(self, now: float) -> None:
        monitor = self._core.monitor
        if monitor is None:
            return
        if self._sensors.get_subscription_count() and self._listing.due(now):
            self._sensors.publish(to_array(now, self._statuses.fill(monitor, now)))
        status = sensors_status(monitor, [self._store.problem])
        status.values.update(deadline_values(deadlines_of(monitor, now)))
        status.values.update(unheard_values(self._feeds.unheard if self._feeds else [WHOLE_FLEET]))
        self._diagnostics.publish(now, [to_diagnostic(SENSORS, status)])


def main() -> None:
    run_node(MonitorNode)


if __name__ == "__main__":
    main()
