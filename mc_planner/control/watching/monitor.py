"""Watches the sensors' deadlines, and says when to replan."""

from __future__ import annotations

import math
from collections import Counter
from functools import partial

import numpy as np

from ...model import Event, History, Orders, Scenario
from ...model.arrays import Floats
from ...model.records import Visit
from ...model.tuning import Tuning
from ..sensing.fleet import Fleet
from ..sensing.pose import Pose
from .battery import Batteries
from .forecast import Forecast
from .progress import Progress
from .visit_log import VisitLog

FORECAST_PERIOD = 0.5
"""Seconds between forecasts. A sensor is at risk once two in a row put its visit too late."""
POSES_IN_FLIGHT = 2
"""So many poses, which might close a gap in time, may still be on their way."""
JOIN_GRACE = 1.0
"""Seconds that vehicles may take, after their time to join, to be on their routes."""
SIGNAL_DELAY = 1.0
"""Seconds by which the news that a vehicle has left its dock may trail its poses."""
FLAT_READINGS = 2
"""So many empty readings in a row show that a vehicle is flat. One alone may be a fault of the gauge."""
CALM_PERIODS = 2
"""Violations belong to one run unless they are this many periods apart, of any sensor and of any route."""


class Monitor:
    """Visits come from poses alone. The plan serves only to warn of a deadline before it is lost.

    Attributes:
        log: The record so far. The arrays below follow the order of `log.scenario.sensors`.
        next_visits: When each sensor is forecast to be visited; infinite with no visit in sight.
        at_risk: Whether that is too late.
        batteries: What the sensors' own readings show. `batteries.low` names those that have run down.
        delays: Seconds behind its timetable for each vehicle seen on its route, judged by its poses.
    """

    def __init__(
        self, scenario: Scenario, tuning: Tuning, now: float, history: History | None = None
    ) -> None:
        self.fleet = Fleet(scenario, tuning)
        self.batteries = Batteries(scenario.sensors)
        self.delays: dict[str, float] = {}
        self._watch(scenario, now, history)
        self._forecast = Forecast(scenario, [])
        self._progress: dict[str, Progress] = {}
        self._silent: set[str] = set()
        self._docked: dict[str, str] = {}
        self._manoeuvre_ends: dict[str, float] = {}
        self._empty_readings: Counter[str] = Counter()
        self._battery_warnings: list[Event] = []
        self._began = now
        self._now = now
        self._forecast_at = now
        self._all_joined_at = math.inf
        self._last_unexplained = -math.inf

    def _watch(self, scenario: Scenario, now: float, history: History | None) -> None:
        count = len(scenario.sensors)
        self.log = VisitLog(scenario, now, history)
        self.next_visits = np.full(count, math.inf)
        self.at_risk = np.zeros(count, dtype=bool)
        self._seemed_late = np.zeros(count, dtype=bool)
        self._visits_when_warned = np.full(count, -1)

    def observe(self, name: str, pose: Pose) -> None:
        if name in self._docked:
            manoeuvre = self.log.scenario.manoeuvre(self._docked[name])
            self._manoeuvre_ends[name] = pose.time + manoeuvre - SIGNAL_DELAY
        if (tracker := self.fleet.observe(name, pose)) is not None:
            stops_from = self._manoeuvre_ends.get(name, -math.inf)
            self.log.record(name, tracker, can_charge=self._can_charge(name), stops_from=stops_from)

    def _can_charge(self, name: str) -> bool:
        """A vehicle that is docked, locked, flat, withdrawn or given up charges nothing where it stands."""
        if name in self._docked or name in self.fleet.locked or self._empty_readings[name] >= FLAT_READINGS:
            return False
        orders = self.fleet.orders
        return orders is None or not (name in orders.withdrawn or name in orders.lost)

    def hear_charge(self, name: str, share: float) -> None:
        """Take the share of a vehicle's own battery that is left."""
        self._empty_readings[name] = 0 if share > 0 else self._empty_readings[name] + 1

    def dock(self, name: str, dock: str) -> None:
        """A vehicle has engaged a dock, in which it visits nothing; or, with an empty `dock`, has left it.

        Its next stop counts only from the end of the dock's manoeuvre.
        """
        if dock:
            self._docked[name] = dock
        else:
            self._docked.pop(name, None)

    def battery(self, sensor: str, time: float, share: float) -> None:
        """Take the share of a sensor's charge that is left, from 0 to 1."""
        was_low = sensor in self.batteries.low
        self.batteries.read(sensor, time, share)
        if sensor in self.batteries.low and not was_low:
            self._battery_warnings.append(Event(self._now, "warning", sensor, self.batteries.low[sensor]))

    def adopt(self, orders: Orders) -> None:
        """Follow new orders, and the scenario in them. A sensor that keeps its id keeps its history."""
        scenario = orders.scenario
        if not scenario.same_as(self.log.scenario):
            old_log = self.log
            self._watch(scenario, self._now, self.history(self._now))
            self.log.take_over(old_log)
            self.batteries.restate(scenario.sensors)
        self.fleet.adopt(orders)
        self._forecast = Forecast(scenario, orders.plan.routes)
        self._all_joined_at = max((join.time for join in orders.joins.values()), default=math.inf)

        kept = self._progress
        self._progress = {}
        for name, timeline in self.fleet.timelines.items():
            unchanged = name in kept and kept[name].timeline is timeline
            self._progress[name] = kept[name] if unchanged else Progress(timeline, self.fleet)

    def history(self, now: float) -> History:
        return self.log.history(now)

    def take_visits(self, *, unfinished: bool = False) -> list[Visit]:
        """The visits that have ended since the last call. `unfinished` ends those under way too."""
        return self.log.take_visits(self._now, unfinished=unfinished)

    def check(self, now: float) -> list[Event]:
        """What has happened since the last check: warnings, violations, and a replan event to ask for one."""
        self._now = now
        violations = self.log.check(now - POSES_IN_FLIGHT / self.fleet.tuning.rate)
        causes = self._newly_silent(now) + self._unexplained(violations, now)
        events = self._battery_warnings
        self._battery_warnings = []
        if abs(now - self._forecast_at) >= FORECAST_PERIOD:
            self._forecast_at = now
            events += self._look_ahead(now)
        events += violations
        if causes:
            events.append(Event(now, "replan", "", "; ".join(causes)))
        return events

    def _newly_silent(self, now: float) -> list[str]:
        fleet = self.fleet
        first_due = self._began + fleet.tuning.start_timeout
        silent = set()
        for name in fleet.timelines:
            tracker = fleet.trackers.get(name)
            last_heard = tracker.pose.time if tracker else first_due
            if now - last_heard > fleet.tuning.silent_timeout:
                silent.add(name)
        news = [f"{name} is silent" for name in sorted(silent - self._silent)]
        self._silent = silent
        return news

    def _unexplained(self, violations: list[Event], now: float) -> list[str]:
        """The first of a run of violations that neither a change of plan nor a short fleet accounts for."""
        orders = self.fleet.orders
        if not violations or (orders is not None and orders.paused):
            return []
        sensors = self.log.scenario.sensors
        subjects = {event.subject for event in violations}
        late = np.array([sensor in subjects for sensor in sensors.ids])
        if orders is not None:
            planned_on_time = orders.plan.gaps <= sensors.periods
            gap_began_on_plan = now - sensors.periods > self._all_joined_at + JOIN_GRACE
            late &= planned_on_time & gap_began_on_plan
        if not late.any():
            return []
        calm = now - self._last_unexplained
        self._last_unexplained = now
        route_periods = [timeline.route.period for timeline in self.fleet.timelines.values()]
        if calm <= CALM_PERIODS * max([sensors.periods.max(), *route_periods]):
            return []
        return [f"{sensors.ids[int(late.argmax())]} is overdue"]

    def _look_ahead(self, now: float) -> list[Event]:
        """Forecast the next visits, and warn once for each gap that they would leave too long."""
        orders = self.fleet.orders
        if orders is None or not orders.revision:
            return []
        log = self.log
        self.next_visits = np.full(len(self.next_visits), math.inf)
        self.next_visits[self._forecast.sensors] = now + self._waits(orders, now)

        seems_late = self.next_visits - log.last_visits > log.scenario.sensors.periods
        if not seems_late.any():
            self.at_risk = self._seemed_late = seems_late
            return []
        ages = log.ages(now)
        being_charged = ages < now - log.last_visits
        seems_late &= ~being_charged & ~log.overdue
        self.at_risk = seems_late & self._seemed_late
        self._seemed_late = seems_late

        unwarned = np.flatnonzero(self.at_risk & (self._visits_when_warned != log.visits))
        self._visits_when_warned[unwarned] = log.visits[unwarned]
        return [self._warning(sensor, ages[sensor], now) for sensor in unwarned.tolist()]

    def _waits(self, orders: Orders, now: float) -> Floats:
        """The forecast's waits, for vehicles that are as late as their poses show."""
        clocks = np.zeros(orders.plan.chargers)
        holds = np.full(orders.plan.chargers, math.inf)
        self.delays = {}
        for index, name in enumerate(orders.plan.names):
            progress = self._progress.get(name)
            tracker = self.fleet.trackers.get(name)
            if progress is None or tracker is None or tracker.doubt or name in self._silent:
                continue
            seen_at = min(tracker.pose.time, now)
            progress.update(tracker, seen_at, partial(self.log.charging_left, name))
            clocks[index] = progress.clock - orders.start
            holds[index] = progress.hold - (now - seen_at)
            if progress.on_route:
                self.delays[name] = seen_at - progress.clock + progress.hold
        return np.maximum(self._forecast.waits(clocks, holds), 0.0)

    def _warning(self, sensor: int, age: float, now: float) -> Event:
        sensors = self.log.scenario.sensors
        left = sensors.periods[sensor] - age
        wait = self.next_visits[sensor] - now
        coming = f"the next visit is {wait:.1f} s away" if wait < math.inf else "no vehicle is coming"
        return Event(now, "warning", sensors.ids[sensor], f"due in {left:.1f} s, but {coming}")
