"""Vehicles that are too late to catch up, or that wait for each other for good."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...control.driving.stopping import needed_room
from ...control.sensing.fleet import Fleet
from ...model import Orders
from ...traffic.conflicts import NO_ROOM, Separation
from .blocks import is_moving

LATE = 1.0
"""Seconds. No less lateness than this calls for new times."""
_FAR_BEHIND_TIMEOUTS = 2
"""A vehicle that is so many `stall_timeout` late does, even if its group is as late."""
_RUN_TIMEOUTS = 6
"""A run of new times is over once no late vehicle has lost time for so many `stall_timeout`."""
_LOOK_BACK = 2.0
_FALLING_BEHIND = 0.2
"""A vehicle that has lost so many seconds in the last `_LOOK_BACK` is still being held up."""
_DEADLOCK = 3.0
"""Seconds for which vehicles may stand waiting for each other."""
_MEMORY_TIMEOUTS = 30
"""Plans keep the room that a deadlock called for, for so many `stall_timeout`."""
_MOST_ROOM = 8
"""That is at most so many times what vehicles are thought to need."""


class Lateness:
    """New times do not help a fleet that goes on losing time, so each of a run takes twice the lateness.

    Attributes:
        falling_behind: Some vehicle is markedly later than it just was, so it is too soon for new times.
        keeps_losing_time: A late vehicle has lately fallen further behind.
        repeats: How many of the run there have been before the last.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.falling_behind = False
        self.keeps_losing_time = False
        self.repeats = 0
        self._fleet = fleet
        self._retimed_at = -math.inf
        self._lost_time_at = -math.inf
        self._delays: deque[tuple[float, dict[str, float]]] = deque()

    def update(self, now: float) -> None:
        delays = {name: report.delay for name, report in self._fleet.reports.items()}
        self._delays.append((now, delays))
        while self._delays[0][0] < now - _LOOK_BACK:
            self._delays.popleft()
        _, before = self._delays[0]
        growing = [delays[name] for name, delay in before.items() if delays[name] > delay + _FALLING_BEHIND]
        self.falling_behind = bool(growing)
        if max(growing, default=0.0) > LATE:
            self._lost_time_at = now
        self.keeps_losing_time = now - self._lost_time_at <= _RUN_TIMEOUTS * self._fleet.tuning.stall_timeout
        if not self.keeps_losing_time:
            self.repeats = 0
            self._retimed_at = -math.inf

    def is_too_late(self, orders: Orders, now: float) -> bool:
        """Whether a group's vehicles are further out of step than slack covers, or far behind their times."""
        patience = self._fleet.tuning.stall_timeout
        late_groups = [delays for delays in self._fleet.delays(now).values() if max(delays) > LATE]
        if not late_groups or now - self._retimed_at < patience:
            return False
        slacks = orders.plan.sensors.periods - orders.plan.gaps
        least_slack = float(np.min(slacks, where=slacks > 0, initial=patience))
        most_spread = max(least_slack, LATE) * 2**self.repeats
        most_delay = _FAR_BEHIND_TIMEOUTS * patience * 2**self.repeats
        return any(max(each) - min(each) > most_spread or max(each) > most_delay for each in late_groups)

    def count_new_times(self, now: float) -> None:
        self.repeats = self.repeats + 1 if self._retimed_at > -math.inf else 0
        self._retimed_at = self._lost_time_at = now


class Deadlocks:
    """Vehicles that keep their precedences deadlock only through what their plan did not foresee.

    One was not where the plan had it, or they need more room than it left them. So the answer to both is a
    replan from where they stand, with room that is no longer optional.

    Attributes:
        waiting: The vehicles that are in a deadlock now.
        room: What plans must keep between vehicles, on top of the scenario's limits.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.waiting: list[str] = []
        self.room = NO_ROOM
        self._fleet = fleet
        self._since: dict[str, float] = {}
        self._factor = 0
        self._broken_at = -math.inf

    def update(self, orders: Orders, now: float) -> None:
        fleet = self._fleet
        waits_for = {
            name: report.held_by
            for name, report in fleet.reports.items()
            if report.held_by and name in orders.joins and not is_moving(fleet, name, now)
        }
        patience = {name: self._patience(name, waits_for) for name in waits_for}
        self._since = {name: self._since.get(name, now) for name in waits_for if patience[name] < math.inf}
        self.waiting = [name for name, since in self._since.items() if now - since > patience[name]]
        if now - self._broken_at < fleet.tuning.stall_timeout:
            self.waiting = []
        if now - self._broken_at > _MEMORY_TIMEOUTS * fleet.tuning.stall_timeout:
            self.room = NO_ROOM
            self._factor = 0

    def count(self, now: float) -> None:
        """The deadlock is to get a replan. Each one of a run doubles the room."""
        self._broken_at = now
        self._factor = min(2 * self._factor or 1, _MOST_ROOM)
        along, ground = needed_room(self._fleet)
        self.room = Separation(self._factor * along, self._factor * ground)

    def _patience(self, name: str, waits_for: dict[str, str]) -> float:
        """For how long a vehicle may wait: for ever, unless the one that it waits for will never make way."""
        fleet = self._fleet
        other = waits_for[name]
        timeline = fleet.timelines.get(other)
        report = fleet.reports.get(other)
        if timeline is None or (report is not None and timeline.has_ended(report.progress)):
            return fleet.tuning.stall_timeout
        for _ in waits_for:
            if other == name:
                return _DEADLOCK
            other = waits_for.get(other, "")
        return math.inf
