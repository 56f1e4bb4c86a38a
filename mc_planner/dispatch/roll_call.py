"""Which vehicles can be counted on, and which are in doubt."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

from ..control.sensing.fleet import Fleet
from ..control.sensing.health import still_speed
from ..model import Orders

_SPEED_SHARE = 0.97
"""A slow vehicle is planned at this share of the speed it shows."""


@dataclass(frozen=True)
class Roll:
    """The state of the fleet, as far as a plan depends on it."""

    lost: dict[str, str]
    """Each vehicle given up, and why."""
    blocks: dict[str, tuple[float, float]]
    speeds: dict[str, float]
    in_doubt: bool
    """Some vehicle is in a trouble whose outcome is not yet known."""
    in_the_way: list[str]
    """With spacing: vehicles that are on the track, and neither have a route nor count as a block."""
    deadlock: bool
    """Two vehicles have stood waiting for each other for some seconds."""

    def changes(self, orders: Orders) -> list[str]:
        """What `orders` do not yet allow for."""
        return [
            *(f"{name} is lost: {cause}" for name, cause in self.lost.items() if name not in orders.lost),
            *(f"{name} is back" for name in orders.lost if name not in self.lost),
            *(f"{name} has come onto the track" for name in self.in_the_way if name not in orders.lost),
            *(
                f"{name} {'blocks' if name in self.blocks else 'has left'} the track"
                for name in orders.lost
                if name in self.lost and (name in self.blocks) != (name in orders.blocks)
            ),
            *(
                f"{name} is slow: {speed:.2f} m/s"
                for name, speed in self.speeds.items()
                if speed != orders.speeds.get(name)
            ),
            *(
                f"{name} is up to speed"
                for name in orders.speeds
                if name not in self.speeds and name not in self.lost
            ),
        ]


class RollCall:
    """Judges each vehicle over time, so that a passing hitch changes nothing."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._began = math.inf
        self._well_since: dict[str, float] = {}
        self._last_well: dict[str, float] = {}
        self._waiting: dict[str, float] = {}
        self._delays: deque[tuple[float, dict[str, float]]] = deque()

    def take(self, orders: Orders, now: float) -> Roll:
        fleet, tuning = self._fleet, self._fleet.tuning
        self._began = min(self._began, now)
        lost, blocks, speeds, in_doubt = {}, {}, {}, self._falling_behind(now)
        for name in orders.scenario.vehicles.names or ():
            trouble, report = fleet.trouble(name, now), fleet.reports.get(name)
            if trouble:
                self._well_since.pop(name, None)
            else:
                self._well_since.setdefault(name, now)
                self._last_well[name] = fleet.trackers[name].pose.time
            if cause := self._verdict(name, trouble, orders, now):
                lost[name] = cause
                if orders.scenario.vehicles.spacing and fleet.on_track(name):
                    position = fleet.trackers[name].position
                    blocks[name] = (
                        position - fleet.overrun(name, -1, now),
                        position + fleet.overrun(name, 1, now),
                    )
                elif name in orders.blocks and name not in fleet.trackers:
                    blocks[name] = orders.blocks[name]
                continue
            heard = report is not None and now - report.time < tuning.silent_timeout
            in_doubt |= name in orders.joins and bool(trouble or (report and (report.stalled or not heard)))
            planned = orders.speeds.get(name)
            shown = _SPEED_SHARE * report.top_speed if report else planned
            if shown and (planned or (report and report.delay > 0.3)):  # slow but on time needs no new plan
                speeds[name] = planned if planned and 0.93 < shown / planned < 1.25 else shown
        placed = {*lost, *orders.joins, *orders.blocks}
        names = orders.scenario.vehicles.names or () if orders.scenario.vehicles.spacing else ()
        in_the_way = [name for name in names if name not in placed and fleet.on_track(name)]
        return Roll(lost, blocks, speeds, in_doubt, in_the_way, self._deadlocked(now))

    def _deadlocked(self, now: float) -> bool:
        fleet, still = self._fleet, still_speed(self._fleet.scenario.vehicles)
        waits = {
            name: report.held_by
            for name, report in fleet.reports.items()
            if report.held_by and name in fleet.trackers and abs(fleet.trackers[name].velocity) < still
        }
        self._waiting = {
            name: self._waiting.get(name, now) for name in waits if waits.get(waits[name]) == name
        }
        return now - min(self._waiting.values(), default=now) > 3

    def _verdict(self, name: str, trouble: str, orders: Orders, now: float) -> str:
        """Why a vehicle is to be given up, or is not yet to be taken back."""
        tuning, report = self._fleet.tuning, self._fleet.reports.get(name)
        if report is not None and report.stalled > (0 if name in orders.lost else tuning.stall_timeout):
            return "it does not move when told to"
        # Where no vehicle reports, the fleet follows its waypoints by means of its own.
        if self._fleet.reports and now - (report.time if report else self._began) > tuning.stall_timeout:
            return trouble or "its follower is silent"
        if not orders.revision:
            return trouble
        if name in orders.lost:
            steady = now - self._well_since.get(name, now) >= tuning.silent_timeout / 2
            return "" if steady else trouble or "it has only just come back"
        # After a restart no vehicle has been seen yet. The half second lets the monitor's request come first.
        last = self._last_well.get(name, self._began + tuning.start_timeout)
        return trouble if now - last > tuning.silent_timeout + 0.5 else ""

    def _falling_behind(self, now: float) -> bool:
        """Whether some vehicle is markedly later than it was two seconds ago."""
        delays = {name: report.delay for name, report in self._fleet.reports.items()}
        self._delays.append((now, delays))
        while self._delays[0][0] < now - 2:
            self._delays.popleft()
        before = self._delays[0][1]
        return any(delay > before.get(name, math.inf) + 0.2 for name, delay in delays.items())
