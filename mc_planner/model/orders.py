"""A plan in force: what a running fleet is told."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .plan import Plan
from .scenario import Scenario


@dataclass(frozen=True)
class Join:
    """How a vehicle gets onto its route."""

    time: float
    """When it should be on the route. Until then it drives to where the route will be, and waits."""
    origin: float
    """Where it stood when the orders were made."""
    travel: float
    """The signed distance from `origin` to the meeting point, which says which way round a ring to go."""
    group: int
    """Vehicles of one group rely on each other's timing."""
    hurry: float = 1.0
    """How many times faster than its timetable it may go when late, and still keep its limits."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Orders:
    """Everything that a follower or the monitor needs. Times are seconds on the fleet's clock."""

    scenario: Scenario
    """The scenario in force: `vehicles.names` lists the whole fleet, and periods may have been tightened."""
    plan: Plan
    """The plan as driven. A vehicle with no entry in `joins` stands still."""
    revision: int
    start: float
    """The clock time at which plan time is 0."""
    joins: Mapping[str, Join]
    reason: str = ""
    paused: bool = False
    lost: tuple[str, ...] = ()
    """Vehicles given up as dead."""
    blocks: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """For each vehicle that stands in the others' way, the positions between which it stands."""
    speeds: Mapping[str, float] = field(default_factory=dict)
    """The top speed planned for each vehicle that has shown itself slow."""
    unreachable: tuple[str, ...] = ()
    """The ids of sensors that no vehicle can get to."""
    missing: int = 0
    """How many more vehicles it would take to keep every reachable sensor on time."""

    @property
    def stretch(self) -> float:
        """The worst gap over its period, among the sensors that can be reached."""
        ratios = self.plan.gaps / self.plan.sensors.periods
        return float(np.max(ratios, where=np.isfinite(ratios), initial=0.0))
