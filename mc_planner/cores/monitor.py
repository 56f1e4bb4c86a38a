"""The monitor: visits and deadlines from the vehicles' poses, and requests to replan."""

from __future__ import annotations

from dataclasses import replace

from ..control.sensing.pose import Pose
from ..control.watching.monitor import Monitor
from ..model import Event, History, Orders, Scenario
from ..model.tuning import Tuning
from .core import Core, Every, Level, Note, ReplanWanted, Save, names_in

CHECK_PERIOD = 0.25
"""Seconds between checks of the deadlines."""
SAVE_PERIOD = 5.0
"""Seconds between saves of the history, unless told otherwise."""


class MonitorCore(Core):
    """Call `start` once the time is known, and then `step` each `CHECK_PERIOD`.

    It sends Visit, Event (warnings and violations), ReplanWanted, Save and Note.
    """

    def __init__(self, stated: Scenario, tuning: Tuning, *, save_period: float = SAVE_PERIOD) -> None:
        """The `stated` scenario serves until orders bring the one in force."""
        super().__init__()
        self.monitor: Monitor | None = None
        self.orders: Orders | None = None
        self._stated = stated
        self._tuning = tuning
        self._docks: dict[str, str] = {}
        self._locks: dict[str, bool] = {}
        self._saving = Every(save_period)

    @property
    def scenario(self) -> Scenario:
        return self.orders.scenario if self.orders else self._stated

    @property
    def names(self) -> tuple[str, ...]:
        """The vehicles whose poses it wants."""
        return names_in(self.orders) if self.orders else self._stated.vehicles.names or ()

    def start(self, now: float, saved: History | None, *, clock_may_reset: bool = False) -> bool:
        """Go on from a `saved` history, and say whether it did.

        If the clock may reset, a history from the future is that of a past world, and is dropped.
        """
        if saved is not None and clock_may_reset and saved.time > now:
            saved = None
        self.monitor = Monitor(self.scenario, self._tuning, now, saved)
        if self.orders is not None:
            self.monitor.adopt(self.orders)
        for name, dock in self._docks.items():
            self.monitor.dock(name, dock)
        for name, locked in self._locks.items():
            self.monitor.fleet.lock(name, locked)
        return saved is not None

    def close(self, now: float) -> None:
        if self.monitor is not None:
            self._outbox += self.monitor.take_visits(unfinished=True)
            self._send(Save(self.monitor.history(now)))

    def reset_clock(self, now: float) -> None:
        """Simulated time went back: nothing has been visited yet."""
        self.start(now, None)

    def step_clock(self, now: float, seconds: float) -> None:
        """The clock was set forward by so much, or back. The history moves with it."""
        if self.monitor is not None:
            self._outbox += self.monitor.take_visits(unfinished=True)
            history = self.monitor.history(now)
            self.start(now, replace(history, last_visits=history.last_visits + seconds))

    def adopt(self, orders: Orders) -> None:
        self.orders = orders
        if self.monitor is not None:
            self.monitor.adopt(orders)

    def observe(self, name: str, pose: Pose) -> None:
        if self.monitor is not None:
            self.monitor.observe(name, pose)

    def hear_dock(self, name: str, dock: str) -> None:
        """A vehicle in a dock visits no sensor. `dock` is empty once it has left."""
        self._docks[name] = dock
        if self.monitor is not None:
            self.monitor.dock(name, dock)

    def lock(self, name: str, locked: bool) -> None:
        """A person has stopped a vehicle, or released it."""
        self._locks[name] = locked
        if self.monitor is not None:
            self.monitor.fleet.lock(name, locked)

    def hear_charge(self, name: str, time: float, share: float, charging: bool) -> None:
        """A reading of a vehicle's own battery."""
        if self.monitor is not None:
            self.monitor.hear_charge(name, share)

    def hear_battery(self, time: float, sensor: str, share: float) -> None:
        """Take the share of a sensor's charge that is left."""
        if self.monitor is not None:
            self.monitor.battery(sensor, time, share)

    def step(self, now: float) -> None:
        if self.monitor is None:
            return
        for event in self.monitor.check(now):
            self._tell(event)
        self._outbox += self.monitor.take_visits()
        if self._saving.due(now):
            self._send(Save(self.monitor.history(now)))

    def _tell(self, event: Event) -> None:
        if event.kind == "replan":
            self._send(Note(Level.WARN, f"asking for a replan: {event.text}"))
            self._send(ReplanWanted(event.text))
        else:
            level = Level.ERROR if event.kind == "violation" else Level.WARN
            self._send(Note(level, f"sensor {event.subject}: {event.text}"))
            self._send(event)
