"""The vehicles' own batteries: what they really use, who is too low to go on, and which docks are dead."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...control.sensing.fleet import Fleet
from ...control.sensing.report import Report, State
from ...kinematics.timeline import Timeline
from ...model import Orders, Route
from ..energy import GAUGE_STEP, RouteEnergy, battery_of, consuming
from ..vehicle_state import charge_share, must_recharge

_ON_TIME = 2.0
"""Seconds. What a vehicle uses is set against its timetable only while it is no later than this."""
_GAUGE_ERROR = 1.5 * GAUGE_STEP
"""The share of a battery by which a measured use may be out."""
_REAL_CHANGE = 2 * GAUGE_STEP
"""A charge that moves by this share has changed."""
_LEAST_MEASURED = 0.05
_MOST_MEASURED = 1.0
"""A vehicle is judged after the first of these shares of a battery. At the second, the past is halved."""
_HEADROOM = 1.02
"""The fleet is planned to use this many times the most that any vehicle has been seen to."""
_FAR_LESS = 1.15
"""It is planned to use less again once every vehicle uses this many times less."""
_SHORT = 0.03
"""The share of its battery by which a vehicle may be short for its route; at most half its reserve."""


class _Mark(NamedTuple):
    timeline: Timeline
    planned_use: float
    """As stated, in shares of a battery, since the route's time 0."""
    share: float


@dataclass
class _Meter:
    """Shares of a battery that one vehicle has used, beside those that the stated figures give."""

    measured: float = 0.0
    stated: float = 0.0
    mark: _Mark | None = None

    def move_to(self, mark: _Mark | None) -> None:
        last = self.mark
        self.mark = mark
        if mark is None or last is None or mark.timeline is not last.timeline:
            return
        self.measured += last.share - mark.share
        self.stated += mark.planned_use - last.planned_use
        if self.stated > _MOST_MEASURED:
            self.measured /= 2
            self.stated /= 2

    def factor(self, error: float = 0.0) -> float:
        return (self.measured + error) / self.stated


class Charges:
    """Each reason needs a real change of charge since the last plan, so that replans come to an end.

    Attributes:
        consumption: How many times the stated energy the vehicles are to be planned to use.
        dead_docks: The ids of docks that do not charge.
    """

    def __init__(self, fleet: Fleet, orders: Orders) -> None:
        self.consumption = orders.consumption
        self.dead_docks = orders.dead_docks
        self._fleet = fleet
        self._meters: dict[str, _Meter] = {}
        self._energies: dict[Route, RouteEnergy] = {}
        self._shares_when_planned: dict[str, float] = {}
        self._states_when_planned: dict[str, Report] = {}
        self._called_dead: dict[str, str] = {}
        self._least_in_dead_dock: dict[str, float] = {}

    def note_plan(self) -> None:
        """A replan is looking at the fleet now."""
        self._shares_when_planned = {}
        self._states_when_planned = dict(self._fleet.reports)
        for name in self._fleet.names:
            if (share := charge_share(name, self._fleet)) is not None:
                self._shares_when_planned[name] = share

    def forget_routes(self) -> None:
        self._energies = {}

    def update(self, orders: Orders, names: list[str], now: float) -> list[str]:
        """The reasons to replan. `names` are the vehicles in service."""
        reasons = []
        for name in names:
            share = charge_share(name, self._fleet)
            report = self._fleet.reports.get(name)
            if report is not None:
                self._hear_of_docks(name, report, share)
            if share is None or name not in self._fleet.trackers or name in orders.leaving:
                continue
            self._meters.setdefault(name, _Meter()).move_to(self._mark(name, orders, share, now))
            gained = share - self._shares_when_planned.setdefault(name, share)
            if name not in orders.resting:
                reasons.append(self._working(name, orders, share, gained, now))
        reasons.append(self._judge_consumption(orders, names))
        reasons += [
            f"the dock {dock} does not charge" for dock in self.dead_docks if dock not in orders.dead_docks
        ]
        reasons += [
            f"the dock {dock} is to be used again"
            for dock in orders.dead_docks
            if dock not in self.dead_docks
        ]
        return list(filter(None, reasons))

    def _hear_of_docks(self, name: str, report: Report, share: float | None) -> None:
        if report.dead_dock != self._called_dead.get(name, ""):
            self._called_dead[name] = report.dead_dock
            if report.dead_dock and report.dead_dock not in self.dead_docks:
                self.dead_docks = (*self.dead_docks, report.dead_dock)
        if share is None or report.dock not in self.dead_docks:
            self._least_in_dead_dock.pop(name, None)
            return
        least = self._least_in_dead_dock[name] = min(share, self._least_in_dead_dock.get(name, share))
        if share > least + _REAL_CHANGE:
            self.dead_docks = tuple(dock for dock in self.dead_docks if dock != report.dock)

    def _energy(self, orders: Orders, route: Route) -> RouteEnergy:
        if route not in self._energies:
            self._energies[route] = RouteEnergy(consuming(orders.scenario, orders.consumption), route)
        return self._energies[route]

    def _mark(self, name: str, orders: Orders, share: float, now: float) -> _Mark | None:
        """Where a vehicle that is on the track, and on time, has got to."""
        timeline = self._fleet.timelines.get(name)
        report = self._fleet.reports.get(name)
        if (
            timeline is None
            or report is None
            or report.state is not State.FOLLOWING
            or report.delay > _ON_TIME
        ):
            return None
        used = self._energy(orders, timeline.route).used_by(now - timeline.zero)
        return _Mark(timeline, used / orders.consumption / battery_of(orders.scenario).capacity, share)

    def _judge_consumption(self, orders: Orders, names: list[str]) -> str:
        meters = [self._meters.get(name, _Meter()) for name in names if name not in orders.resting]
        judged = [meter for meter in meters if meter.stated >= _LEAST_MEASURED]
        if judged:
            weakest = max(judged, key=lambda meter: meter.factor(-_GAUGE_ERROR))
            at_most = max(meter.factor(_GAUGE_ERROR) for meter in judged)
            if weakest.factor(-_GAUGE_ERROR) > self.consumption:
                self.consumption = _HEADROOM * weakest.factor()
            elif len(judged) == len(meters) and at_most * _FAR_LESS < self.consumption:
                self.consumption = max(at_most, 1.0)
        if self.consumption == orders.consumption:
            return ""
        return f"the vehicles use up to {self.consumption:.2f} times the stated energy"

    def _working(self, name: str, orders: Orders, share: float, gained: float, now: float) -> str:
        report = self._fleet.reports.get(name)
        before = self._states_when_planned.get(name)
        if report is not None and report.homing and not (before and before.homing):
            return f"{name} has run low, and is going to {report.homing}"
        if abs(gained) < _REAL_CHANGE:
            return ""
        timeline = self._fleet.timelines.get(name)
        clock = now - (report.delay if report else 0.0)
        if timeline is not None and timeline.join.docked and clock < timeline.join.time:
            return ""  # Its join allows for its charge.
        if timeline is None or not timeline.route.docked:
            return f"{name} must recharge" if gained < 0 and must_recharge(name, self._fleet, orders) else ""

        battery = battery_of(orders.scenario)
        clock = max(clock, timeline.join.time)
        needed = float(self._energy(orders, timeline.route).needed(clock - timeline.zero)) / battery.capacity
        tolerance = max(min(_SHORT, battery.reserve / 2), _GAUGE_ERROR)
        return f"{name} is too low for its route" if share < needed - tolerance else ""
