"""Which vehicles can be counted on."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...control.sensing.fleet import Fleet
from ...control.sensing.report import State
from ...model import Orders

_MONITOR_FIRST = 0.5
"""Seconds added to `silent_timeout`, so that the monitor's request and the loss make one replan."""
_STEADY_SHARE = 0.5
"""A vehicle is taken back once it has been well for this share of `silent_timeout`."""
_MOST_RELAPSES = 8
"""That time doubles with each loss after the first, up to so many."""
_RELAPSE_TIMEOUTS = 60
"""A loss counts as a relapse within so many `stall_timeout` of the last."""


class LivenessMonitor:
    """Judges each vehicle over time, so that a passing hitch changes nothing.

    Attributes:
        lost: Each vehicle that is given up, and why.
        in_doubt: Some vehicle with a route is in a trouble whose outcome is not yet known.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.lost: dict[str, str] = {}
        self.in_doubt = False
        self._fleet = fleet
        self._began = math.inf
        self._well_since: dict[str, float] = {}
        self._last_well: dict[str, float] = {}
        self._locked_since: dict[str, float] = {}
        self._stopped_since: dict[str, float] = {}
        self._relapses: dict[str, tuple[int, float]] = {}

    def take(self, orders: Orders, names: tuple[str, ...], stalled: Mapping[str, str], now: float) -> None:
        """Judge each of `names`. `stalled` gives the cause for each that is given up as not moving."""
        self._began = min(self._began, now)
        before = self.lost
        self.lost = {}
        self.in_doubt = False
        for name in names:
            trouble = self._fleet.trouble(name, now)
            self._note(name, trouble, orders, now)
            if name in orders.withdrawn:
                continue
            cause = stalled.get(name) or self._as_reported(name, trouble, orders, now)
            cause = cause or self._as_seen(name, trouble, orders, now)
            if cause:
                self.lost[name] = cause
            elif name in orders.joins:
                self.in_doubt |= bool(trouble) or self._reports_a_hitch(name, now)
        for name in self.lost.keys() - before.keys():
            if name in orders.joins:
                self._count_loss(name, now)

    def is_locked(self, name: str) -> bool:
        report = self._fleet.reports.get(name)
        return name in self._fleet.locked or (report is not None and report.locked)

    def _note(self, name: str, trouble: str, orders: Orders, now: float) -> None:
        locked = self.is_locked(name)
        if locked:
            self._locked_since.setdefault(name, now)
        else:
            self._locked_since.pop(name, None)
        if self._stops_by_itself(name, orders):
            self._stopped_since.setdefault(name, now)
        else:
            self._stopped_since.pop(name, None)
        if not trouble:
            self._last_well[name] = self._fleet.trackers[name].pose.time
        if trouble or locked or self._silent_for(name, now) > self._fleet.tuning.silent_timeout:
            self._well_since.pop(name, None)
        else:
            self._well_since.setdefault(name, now)

    def _stops_by_itself(self, name: str, orders: Orders) -> bool:
        """A follower on a robot judges its poses itself, and may doubt those that the planner believes."""
        report = self._fleet.reports.get(name)
        if report is None or report.state is not State.STOPPED:
            return False
        all_must_stop = orders.paused or bool(self._fleet.unseen())
        return not all_must_stop

    def _silent_for(self, name: str, now: float) -> float:
        """Since its follower last reported. Where none does, the fleet follows its waypoints by itself."""
        reports = self._fleet.reports
        if not reports:
            return 0.0
        return now - (reports[name].time if name in reports else self._began)

    def _as_reported(self, name: str, trouble: str, orders: Orders, now: float) -> str:
        """Why to give a vehicle up, by what its follower says or fails to."""
        patience = self._fleet.tuning.stall_timeout
        report = self._fleet.reports.get(name)
        if report is not None and report.unfit:
            return report.unfit
        if name in self._locked_since:
            may_yet_go_on = name in orders.joins and now - self._locked_since[name] <= patience
            if not may_yet_go_on:
                return "it is locked"
        if self._silent_for(name, now) > patience:
            return trouble or "its follower is silent"
        if report is not None and not trouble and now - self._stopped_since.get(name, now) > patience:
            return f"its follower has stopped it: {report.cause}"
        return ""

    def _as_seen(self, name: str, trouble: str, orders: Orders, now: float) -> str:
        """Why to give a vehicle up, or not yet to take it back, by its poses."""
        tuning = self._fleet.tuning
        if not orders.revision:
            return trouble
        if name in orders.lost:
            relapses, _ = self._relapses.get(name, (0, now))
            needed = _STEADY_SHARE * tuning.silent_timeout * 2**relapses
            is_steady = now - self._well_since.get(name, now) >= needed
            return "" if is_steady else trouble or "it has only just come back"
        never_seen = self._began + tuning.start_timeout  # As after a restart.
        unwell_for = now - self._last_well.get(name, never_seen)
        if not trouble or unwell_for <= tuning.silent_timeout + _MONITOR_FIRST:
            return ""
        tracker = self._fleet.trackers.get(name)
        doubt = tracker.doubt if tracker else ""
        return f"{doubt}, and {trouble}" if doubt and doubt != trouble else trouble

    def _reports_a_hitch(self, name: str, now: float) -> bool:
        report = self._fleet.reports.get(name)
        if report is None:
            return False
        is_silent = now - report.time >= self._fleet.tuning.silent_timeout
        return is_silent or report.stalled > 0 or name in self._locked_since

    def _count_loss(self, name: str, now: float) -> None:
        relapses, last_loss = self._relapses.get(name, (0, -math.inf))
        is_relapse = now - last_loss < _RELAPSE_TIMEOUTS * self._fleet.tuning.stall_timeout
        self._relapses[name] = min(relapses + 1, _MOST_RELAPSES) if is_relapse else 0, now
