"""Says which faults are in force when."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

from ..model import InputError
from .faults import ALL, HAZARDS, KINDS, MONITOR, PLANNER, Fault


class FaultSchedule:
    """A timetable of faults. Call `update` at `next_change`, and hand `active` to whatever it may strike."""

    def __init__(self, vehicles: Collection[str], docks: Collection[str]) -> None:
        self.active: list[Fault] = []
        self.next_change = math.inf
        self._vehicles = vehicles
        self._docks = docks
        self._coming: list[Fault] = []

    def add(self, fault: Fault) -> list[Fault]:
        """Take a fault, and return it as one fault for each that it strikes."""
        faults = [replace(fault, vehicle=target) for target in self._targets(fault)]
        self._coming += faults
        self.next_change = min(self.next_change, fault.start)
        return faults

    def update(self, now: float) -> tuple[list[Fault], list[Fault]]:
        """The faults that have just begun, and those that have just ended. A very short one is in both."""
        begun = [fault for fault in self._coming if fault.start <= now]
        self._coming = [fault for fault in self._coming if fault.start > now]
        ended = [fault for fault in self.active + begun if fault.end <= now]
        self.active = [fault for fault in self.active + begun if fault.end > now]
        changes = [fault.start for fault in self._coming] + [fault.end for fault in self.active]
        self.next_change = min(changes, default=math.inf)
        return begun, ended

    def _targets(self, fault: Fault) -> list[str]:
        if fault.kind in HAZARDS and fault.position is not None:
            return [fault.vehicle]
        if fault.kind == "pause":
            return [PLANNER]
        noun = "dock" if fault.kind == "dead-dock" else "vehicle"
        things = list(self._docks if noun == "dock" else self._vehicles)
        allowed = [*things, PLANNER, MONITOR] if KINDS[fault.kind].strikes_nodes else things
        if fault.vehicle in allowed:
            return [fault.vehicle]
        if fault.vehicle == ALL and things:
            return things
        raise InputError(f"no {noun} is named {fault.vehicle!r}; there are {', '.join(allowed) or 'none'}")
