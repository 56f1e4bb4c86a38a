"""Vehicles that do not move when told to, and the probes that find out whether they can again."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum

from ...control.driving.motion_controller import CREEP_SPEED
from ...control.sensing.fleet import Fleet
from ...model import Orders
from ...model.orders import Probe
from .obstacles import SAME_STALL, Obstacles

PROBE_LENGTH = 0.6
"""Metres that a probe goes to either side of where the vehicle stalled."""
NOTICE = 3.0
"""Seconds between the announcement of a probe and its start."""
CAUSE = "it does not move when told to"

_LEG_ALLOWANCE = 2.0
"""Seconds that a leg of a probe gets on top of its driving."""
_NEARLY = 0.75
"""A vehicle has made a leg once it is this share of `PROBE_LENGTH` from where it stalled."""
_SECOND_STALL = 0.3
"""Where a vehicle has stalled before, this share of `stall_timeout` is enough."""
_FIRST_WAIT_TIMEOUTS = 2
"""A probe that fails is repeated after so many `stall_timeout`, and then after twice as long each time."""
_MOST_DOUBLINGS = 7
_GOOD_RECORD_TIMEOUTS = 60
"""After so many `stall_timeout` of work, a vehicle's failed probes are forgotten."""


class _Leg(Enum):
    """A probe tries to go on. If it cannot, it backs off. If it can do that, it tries to go on again."""

    ON = "on"
    BACK = "back"
    ON_AGAIN = "on again"


@dataclass
class _Stall:
    position: float
    way: int
    """Which way along the track it was told to go; 0 for neither."""
    next_probe: float
    leg: _Leg = _Leg.ON
    probe: Probe | None = None


class Stalls:
    """Gives up a vehicle that stalls, and takes it back when a probe shows that the fault is not its own."""

    def __init__(self, fleet: Fleet, obstacles: Obstacles) -> None:
        self._fleet = fleet
        self._obstacles = obstacles
        self._stalls: dict[str, _Stall] = {}
        self._excused_at: dict[str, float] = {}
        self._failures: dict[str, int] = {}

    @property
    def causes(self) -> dict[str, str]:
        """For each vehicle that is given up, why."""
        return dict.fromkeys(self._stalls, CAUSE)

    @property
    def probes(self) -> dict[str, Probe]:
        return {name: stall.probe for name, stall in self._stalls.items() if stall.probe is not None}

    def excuse(self, name: str, now: float) -> None:
        """Count on a vehicle again, until it stalls anew."""
        self._stalls.pop(name, None)
        self._excused_at[name] = now

    def update(self, orders: Orders, stopped: Collection[str], now: float) -> None:
        """`stopped` are the vehicles that a person has stopped, or that cannot be driven."""
        for name in orders.joins:
            if name not in self._stalls and name not in stopped:
                self._watch(name, now)
        for name, stall in list(self._stalls.items()):
            if name in stopped or not self._fleet.tuning.probe:
                stall.probe = None
            elif stall.probe is not None:
                self._judge(name, stall, stall.probe, now)
            elif self._obstacles.is_standing(stall.position, stall.way):  # Another has stalled there too.
                self.excuse(name, now)
            elif name not in orders.joins and now >= stall.next_probe:
                self._begin_probe(name, stall, now)

    def _watch(self, name: str, now: float) -> None:
        report = self._fleet.reports.get(name)
        if report is None or not report.stalled:
            return
        patience = self._fleet.tuning.stall_timeout
        excused_for = now - self._excused_at.get(name, -math.inf)
        stalled_for = min(report.stalled, excused_for)
        position = self._fleet.trackers[name].position
        way = report.stalled_way if self._fleet.on_track(name) else 0

        if stalled_for > _SECOND_STALL * patience and self._obstacles.is_known(position, way):
            self._obstacles.confirm(position, way, now)
            self.excuse(name, now)
        elif stalled_for > patience:
            if excused_for > _GOOD_RECORD_TIMEOUTS * patience:
                self._failures[name] = 0
            self._stalls[name] = _Stall(position, way, now + self._wait(name))
            self._obstacles.suspect(position, way)

    def _wait(self, name: str) -> float:
        """The seconds until a vehicle's next probe. Each call makes the next wait longer."""
        failures = self._failures.get(name, 0)
        self._failures[name] = failures + 1
        if not failures:
            return 0.0
        doublings = min(failures - 1, _MOST_DOUBLINGS)
        return _FIRST_WAIT_TIMEOUTS * self._fleet.tuning.stall_timeout * 2**doublings

    def _begin_probe(self, name: str, stall: _Stall, now: float) -> None:
        position = self._fleet.trackers[name].position
        has_been_moved = abs(position - stall.position) > SAME_STALL
        if has_been_moved or not self._fleet.scenario.track.holds(position + stall.way * PROBE_LENGTH):
            stall.position = position
            stall.way = 0
        self._begin_leg(name, stall, _Leg.ON, now + NOTICE)

    def _begin_leg(self, name: str, stall: _Stall, leg: _Leg, start: float) -> None:
        fleet = self._fleet
        limits = fleet.scenario.vehicles
        goal = stall.position + _direction(stall, leg) * PROBE_LENGTH
        if not fleet.scenario.track.ring:
            goal = float(fleet.scenario.track.wrap(goal))
        distance = abs(goal - fleet.trackers[name].position)
        driving = distance / min(CREEP_SPEED, limits.max_speed)
        stall.leg = leg
        stall.probe = Probe(start, start + driving + limits.turning_time + _LEG_ALLOWANCE, goal)

    def _judge(self, name: str, stall: _Stall, probe: Probe, now: float) -> None:
        if now < probe.start:
            return
        progress = _direction(stall, stall.leg) * (self._fleet.trackers[name].position - stall.position)
        if progress >= _NEARLY * PROBE_LENGTH:
            if stall.leg is _Leg.BACK and stall.way:
                self._begin_leg(name, stall, _Leg.ON_AGAIN, now)
            else:
                self.excuse(name, now)
        elif now < probe.end:
            return
        elif stall.leg is _Leg.ON:
            self._begin_leg(name, stall, _Leg.BACK, now)
        elif stall.leg is _Leg.ON_AGAIN and not self._is_held(name):
            self._obstacles.confirm(stall.position, stall.way, now)
            self.excuse(name, now)
        else:
            stall.probe = None
            stall.next_probe = now + self._wait(name)

    def _is_held(self, name: str) -> bool:
        """Whether it is a neighbour that stops the vehicle, and not the place."""
        report = self._fleet.reports.get(name)
        return report is None or bool(report.held_by)


def _direction(stall: _Stall, leg: _Leg) -> int:
    way = stall.way or 1
    return -way if leg is _Leg.BACK else way
