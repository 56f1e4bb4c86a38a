"""Records of what happened: the monitor's history and the outcome of a simulation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .arrays import Floats, Ints
from .plan import Plan


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """What the monitor knows of each sensor, as parallel arrays. Times are seconds on the fleet's clock."""

    time: float
    ids: Sequence[str]
    last_visits: Floats
    """When the last visit ended; for a sensor never visited, when watching began."""
    worst_gaps: Floats
    visits: Ints
    violations: Ints
    overdue: Sequence[bool]
    """Whether the gap now open has been reported as a violation."""


@dataclass(frozen=True)
class Visit:
    """One charging of one sensor. Times are seconds on the fleet's clock."""

    sensor: str
    vehicle: str
    start: float
    end: float
    gap: float
    """From the end of the sensor's visit before, or from when watching began, until `start`."""


@dataclass(frozen=True)
class Event:
    """Something worth a line in a log."""

    time: float
    kind: str
    """One of fault, warning, violation, replan, flat, deadlock and overlap."""
    subject: str
    """A vehicle's name, a sensor's id, or the revision of a plan."""
    text: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What a simulation showed. Visits, spacing and distance are taken from the vehicles' true poses."""

    duration: float
    plan: Plan
    """The plan as first solved."""
    history: History
    """The true visits and gaps."""
    seen: History | None = None
    """The monitor's view of the same, from the poses that it was sent."""
    events: Sequence[Event]
    """The first events, in order; counts in `history` and `replans` cover the whole run."""
    replans: int
    joined: float | None
    """When the vehicles had all reached the routes of the last plan; None if they never did."""
    last_late: Floats
    """For each sensor, the last time it was overdue; minus infinity if never."""
    unreachable: tuple[str, ...]
    missing: int
    least_spacing: float
    """The least distance along the track between two vehicles on it; infinite with only one."""
    least_distance: float = math.inf
    """The least distance on the ground between two vehicles; infinite with only one."""
    worst_offset: float
    """The furthest that a vehicle following its route strayed from the track."""
    distances: Mapping[str, float]
    """Metres driven by each vehicle of the fleet."""
    times: Floats
    positions: Floats
    """A row a time, a column for each key of `distances`: not wrapped, and NaN clear of the track."""
    charges: Floats | None = None
    """Laid out as `positions`: the share of each vehicle's battery that is left. None with no batteries."""
    lowest_charges: Mapping[str, float] = field(default_factory=dict)
    """The least share that each vehicle's battery ever held."""
    dockings: Mapping[str, int] = field(default_factory=dict)
    """How often each vehicle with a battery engaged a dock."""
    flat: tuple[str, ...] = ()
    """The vehicles whose batteries ran out."""
    deadlocked: tuple[str, ...] = ()
    """The vehicles that had a route and no fault, yet stood for a minute beyond the longest stop."""
    overlaps: tuple[tuple[str, str], ...] = ()
    """The pairs of vehicles that ever drove on reservations too near to each other. There should be none."""
    strode: float = 0.0
    """The seconds of `duration` in which the fleet was moved along its timetables, and not driven."""


@dataclass(frozen=True)
class Deadlines:
    """The monitor's summary for the planner, as of `time`."""

    time: float
    overdue: int
    """How many sensors are."""
    most_urgent: str
    """The id of the sensor with the earliest deadline."""
    deadline: float
    """When that is, or was. Until then no sensor can be overdue."""
