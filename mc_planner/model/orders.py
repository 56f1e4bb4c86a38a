"""A plan in force: what a running fleet is told."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .energy import Docking
from .plan import Plan
from .route import Route
from .scenario import Scenario
from .tolerance import RELATIVE


@dataclass(frozen=True)
class Join:
    """How a vehicle gets onto its route."""

    time: float
    """When it meets the route."""
    origin: float
    """Where it stood when the orders were made."""
    travel: float
    """The signed distance from `origin` to the meeting point, which says which way round a ring to go."""
    group: int
    """Vehicles of one group rely on each other's timing."""
    hurry: float = 1.0
    """How many times faster than its timetable it may go when late, and still keep its limits."""
    knots: tuple[tuple[float, float, float], ...] = ()
    """Its timetable from `origin` to the meeting, as in a Route. The last knot's time stands for `time`.

    A vehicle with none is on its route already, or else makes straight for the meeting point.
    """
    docked: tuple[Docking, ...] = ()
    """Its stays in docks on the way, in the knots' time."""
    beside: float = 0.0
    """The knots' time until which it keeps clear of the track, beside `origin`."""

    @property
    def start(self) -> float:
        """The clock time of the first knot."""
        return self.time - self.knots[-1][0] if self.knots else self.time

    @property
    def arrival(self) -> float:
        """The clock time from which the vehicle stands at the meeting point."""
        return self.start + self.knots[-2][0] if self.knots else self.time


class Bay(NamedTuple):
    """A point beside the track at which a spare has waited, and the position abreast of it."""

    position: float
    x: float
    y: float

    @property
    def id(self) -> str:
        return f"bay at {self.x:.1f}, {self.y:.1f}"

    @property
    def route(self) -> Route:
        """That of a vehicle which waits there. To the traffic, a bay is a dock."""
        parked = Route.parked(self.position)
        return replace(parked, docked=(Docking(0.0, parked.period, self.id),))


class Obstacle(NamedTuple):
    """A span of track that vehicles have failed to pass, and that the plan keeps out of."""

    low: float
    high: float
    retry_at: float
    """When the plan is to go through it again; infinite if only an operator can clear it."""
    tries: int = 0
    """How often it has been tried again and found still there."""

    def __str__(self) -> str:
        return f"the track is blocked between {self.low:.1f} and {self.high:.1f} m"


class Probe(NamedTuple):
    """Leave for a stalled vehicle to creep to the position `goal`, from `start` until `end`."""

    start: float
    end: float
    goal: float


@dataclass(frozen=True)
class OperatorState:
    """What operators have said, which holds under any plan and any scenario until they lift it."""

    paused: bool = False
    withdrawn: tuple[str, ...] = ()
    reason: str = ""
    """Why the fleet is paused, where no operator is known to have said so."""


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
    withdrawn: tuple[str, ...] = ()
    """Vehicles that an operator has taken out of service. They get no command, and keep their ground."""
    cleared: Mapping[str, float] = field(default_factory=dict)
    """When an operator last said of each vehicle that the ground it held is free."""
    obstacles: tuple[Obstacle, ...] = ()
    retried: tuple[Obstacle, ...] = ()
    """Obstacles that the plan may go through again, and that no vehicle has yet got through."""
    probes: Mapping[str, Probe] = field(default_factory=dict)
    """A vehicle with no entry in `joins` moves only by its entry here."""
    resting: Mapping[str, str] = field(default_factory=dict)
    """For each vehicle that is not needed, the dock in which its route keeps it."""
    bays: Mapping[str, Bay] = field(default_factory=dict)
    """Where each vehicle last waited beside the track. Any vehicle may be sent there."""
    leaving: Mapping[str, Bay] = field(default_factory=dict)
    """For each vehicle that has no route in the plan, and whose join leads off the track: where to."""
    dead_docks: tuple[str, ...] = ()
    """The ids of docks that do not charge, and that the plan does without."""
    consumption: float = 1.0
    """How many times the stated energy the vehicles have been seen to use, and are planned to."""
    shortened: Mapping[str, float] | None = field(default_factory=dict)
    """The period of each sensor whose battery drains faster than stated; None if the orders do not say."""

    @property
    def stretch(self) -> float:
        """The worst gap over its period, among the sensors that can be reached."""
        ratios = self.plan.gaps / self.plan.sensors.periods
        return float(np.max(ratios, where=np.isfinite(ratios), initial=0.0))

    @property
    def late(self) -> list[str]:
        """The ids of the sensors that can be reached, and that the plan serves too seldom. Worst first."""
        sensors = self.plan.sensors
        ratios = self.plan.gaps / sensors.periods
        indices = np.flatnonzero(ratios > 1 + RELATIVE)
        worst_first = indices[np.argsort(-ratios[indices], kind="stable")]
        unreachable = set(self.unreachable)
        return [sensors.ids[index] for index in worst_first if sensors.ids[index] not in unreachable]

    @property
    def known_obstacles(self) -> list[Obstacle]:
        """Those that the plan keeps out of, and those that it tries again. Each place comes once."""
        places = {(each.low, each.high): each for each in (*self.retried, *self.obstacles)}
        return list(places.values())

    def later(self, seconds: float) -> Orders:
        """The same orders on a clock that has been set forward by so much, or back."""
        return replace(
            self,
            start=self.start + seconds,
            joins={name: replace(join, time=join.time + seconds) for name, join in self.joins.items()},
            obstacles=tuple(each._replace(retry_at=each.retry_at + seconds) for each in self.obstacles),
            cleared={},
            probes={},
        )
