"""Brings each fault on at its time, and takes it away again."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from ..model import InputError
from .faults import KINDS, MONITOR, PLANNER, Fault
from .hosts import Hosts
from .robot import Robot

_HAZARDS = ("obstacle", "slow-zone")
_OUTAGES = ("restart", "crash")


class Mischief:
    """Hands the faults in force to the robots, the bus and the hosts that they strike."""

    def __init__(self, faults: Iterable[Fault], hosts: Hosts, robots: Mapping[str, Robot]) -> None:
        self.next_change = math.inf
        """When `apply` must next be called."""
        self.dead: set[str] = set()
        self._hosts = hosts
        self._robots = robots
        self._faults: list[Fault] = []
        self._active: list[Fault] = []
        self._positions: dict[Fault, float] = {}
        for name in robots.keys() & {PLANNER, MONITOR}:
            raise InputError(f"a simulated vehicle cannot be named {name!r}: that is the name of a node")
        for fault in faults:
            self.add(fault)

    def add(self, fault: Fault) -> None:
        nodes = [PLANNER, MONITOR] if KINDS[fault.kind].strikes_nodes else []
        if fault.vehicle not in [*self._robots, *nodes]:
            names = ", ".join([*self._robots, *nodes])
            raise InputError(f"no vehicle is named {fault.vehicle!r}; there are {names}")
        if fault.kind in _OUTAGES and fault.vehicle in self._robots and self._hosts.planner.drives:
            raise InputError(
                f"{fault.vehicle} has no follower of its own to {fault.kind}: the planner drives it"
            )
        self._faults.append(fault)
        self.next_change = min(self.next_change, fault.start)

    def apply(self, now: float) -> list[Fault]:
        """Put in force the faults of this time, and return those that have just begun."""
        active = [fault for fault in self._faults if fault.start <= now < fault.end]
        begun = [fault for fault in active if fault not in self._active]
        ended = [fault for fault in self._active if fault not in active]
        self._active = active
        changes = [time for fault in self._faults for time in (fault.start, fault.end)]
        self.next_change = min((time for time in changes if time > now), default=math.inf)
        self.dead = {fault.vehicle for fault in active if fault.kind == "death"}

        self._hosts.bus.suffer(active)
        hazards = [(fault, self._position_of(fault)) for fault in active if fault.kind in _HAZARDS]
        for name, robot in self._robots.items():
            robot.suffer(fault for fault in active if fault.vehicle == name and fault.kind not in _HAZARDS)
            robot.hazards = hazards
        for fault in begun:
            if fault.kind in _OUTAGES:
                self._hosts.stop(fault.vehicle, orderly=fault.kind == "restart")
        down = {fault.vehicle for fault in active if fault.kind in _OUTAGES}
        for fault in ended:
            if fault.kind in _OUTAGES and fault.vehicle not in down:
                self._hosts.start(fault.vehicle)
        return begun

    def _position_of(self, hazard: Fault) -> float:
        if hazard.position is not None:
            return hazard.position
        if hazard not in self._positions:
            self._positions[hazard] = self._robots[hazard.vehicle].just_ahead()
        return self._positions[hazard]
