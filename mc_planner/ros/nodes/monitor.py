"""The `monitor` node: visits and deadlines from the vehicles' poses, and requests to replan."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from ...control.sensing.pose import Pose
from ...control.watching.monitor import Monitor
from ...io import load_scenario
from ...io.stored.state import load_history, save_history
from ...model import History, Orders
from ...model.tuning import Tuning
from ..messages import topics
from ..messages.convert import ERROR, to_array, to_status
from ..messages.diagnostics import Diagnostics, SensorStatuses, sensors_summary
from ..messages.inputs import names_in, subscribe_to_orders
from ..messages.markers import Scene
from ..messages.poses import PoseFeeds
from ..runtime.loop import LoopNode, run_node
from ..runtime.parameters import declare, require_positive
from ..runtime.store import SiteSettings, Store

CHECK_PERIOD, MARKER_PERIOD = 0.25, 0.2
MANY = 2000
"""Statuses and markers come less often for each so many sensors, to leave time for the poses."""


@dataclass(frozen=True)
class MonitorSettings(SiteSettings):
    save_period: float = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "save_period")


class MonitorNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_monitor")
        settings, self._tuning = declare(self, MonitorSettings), declare(self, Tuning)
        self._scenario = load_scenario(settings.scenario)
        self._store = Store(self, settings, "history", load_history, save_history)
        self._orders: Orders | None = None
        self._monitor: Monitor | None = None
        self._scene: Scene | None = None
        self._statuses = SensorStatuses()
        self._wants_replan, self._next_markers = False, -math.inf

        # Deep queues: every sample counts, even one that comes while this node is busy.
        self._feeds = PoseFeeds(self, self._observe, lambda name, cause: None, depth=100)
        self._feeds.watch(self._scenario, self._scenario.vehicles.names or ())
        subscribe_to_orders(self, self._adopt)
        self._sensors = self.create_publisher(DiagnosticArray, topics.SENSORS, topics.reliable(1))
        self._violations = self.create_publisher(DiagnosticStatus, topics.VIOLATIONS, topics.reliable(1000))
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, topics.reliable(1))
        self._diagnostics = Diagnostics(self)
        self._replan = self.create_client(Trigger, topics.REPLAN)
        self.every(CHECK_PERIOD, self._check)
        self.every(1.0, self._publish)
        self.every(settings.save_period, self._save)

    @property
    def _thinning(self) -> int:
        return math.ceil(len(self._scenario.sensors) / MANY)

    def poll(self, now: float) -> None:
        monitor, orders = self._monitor, self._orders
        if (
            monitor
            and orders
            and time.monotonic() > self._next_markers
            and self._markers.get_subscription_count()
        ):
            self._next_markers = time.monotonic() + MARKER_PERIOD * self._thinning
            self._scene = self._scene or Scene(orders, self._feeds.settings.map_frame)
            time_left = 1 - monitor.log.ages(now) / orders.scenario.sensors.periods
            poses = {name: tracker.pose for name, tracker in sorted(monitor.fleet.trackers.items())}
            self._markers.publish(self._scene.draw(time_left, poses))

    def on_reset(self, now: float) -> None:
        self._feeds.restart()
        self._wants_replan = False
        self._begin(now, None)

    def on_step(self, now: float, step: float) -> None:
        if self._monitor is not None:
            history = self._monitor.history(now)
            self._begin(now, replace(history, last_visits=history.last_visits + step))

    def close(self) -> None:
        self._save(self.now())
        self._store.close()

    def _begin(self, now: float, history: History | None) -> Monitor:
        self._monitor = Monitor(self._scenario, self._tuning, now, history)
        if self._orders is not None:
            self._monitor.adopt(self._orders)
        return self._monitor

    def _adopt(self, orders: Orders) -> None:
        self._orders, self._scenario, self._scene = orders, orders.scenario, None
        self._wants_replan = False  # A request that could not be sent is out of date now.
        self._feeds.watch(orders.scenario, names_in(orders))
        if self._monitor is not None:
            self._monitor.adopt(orders)

    def _observe(self, name: str, pose: Pose) -> None:
        if self._monitor is not None:
            self._monitor.observe(name, pose)

    def _check(self, now: float) -> None:
        monitor = self._monitor
        if monitor is None:
            saved = self._store.load(self._scenario.track)
            of_an_earlier_world = saved is not None and self.simulated and saved.time > now
            monitor = self._begin(now, None if of_an_earlier_world else saved)
        for event in monitor.check(now):
            if event.kind == "replan":
                self.get_logger().warning(f"asking for a replan: {event.text}")
                self._wants_replan = True
            elif event.kind == "violation":
                self.get_logger().error(f"sensor {event.subject}: {event.text}")
                self._violations.publish(to_status(event.subject, ERROR, event.text, {"time": event.time}))
            else:
                self.get_logger().warning(f"sensor {event.subject}: {event.text}")
        if self._wants_replan and self._replan.service_is_ready():
            self._wants_replan = False
            self._replan.call_async(Trigger.Request())

    def _publish(self, now: float) -> None:
        if self._monitor is not None:
            if not int(now + 0.01) % self._thinning and self._sensors.get_subscription_count():
                self._sensors.publish(to_array(now, self._statuses.fill(self._monitor, now)))
            self._diagnostics.publish(now, [sensors_summary(self._monitor, self._store.problem)])

    def _save(self, now: float) -> None:
        if self._monitor is not None:
            self._store.save(self._scenario.track, self._monitor.history(now))


def main() -> None:
    run_node(MonitorNode)


if __name__ == "__main__":
    main()
