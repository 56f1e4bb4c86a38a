"""A plan in the making: the vehicles so far, and an estimate of what the remaining sensors need."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....model import Route
from ....model.arrays import Floats
from .convoy import Convoy
from .course import Course
from .duty import Handover
from .tour import Tour

Service = Tour | Convoy

_OWN_PACE = 0.5
"""The share of the track ahead that is reckoned at the pace of the sensors left behind it. The rest is
reckoned at the pace of the urgent sensors near it, as if the same vehicle had to serve both."""


@dataclass(eq=False)
class Partial:
    """Vehicles that serve some of a course's sensors."""

    left: np.ndarray
    """Whether each sensor has no vehicle yet."""
    owed: Handover | None = None
    """The turns that the next vehicle must take."""
    urgent_up_to: float = 0.0
    """While two fleets are being formed, the longest cycle of the first; else 0."""
    need: float = 0.0
    """About how many more vehicles it takes."""
    services: tuple[Service, ...] = ()

    @cached_property
    def bits(self) -> int:
        """`left` as one number."""
        return int.from_bytes(np.packbits(self.left).tobytes(), "big")

    @property
    def finished(self) -> bool:
        return not self.bits

    @property
    def vehicles(self) -> int:
        return sum(service.duty.crew for service in self.services)

    def covers(self, other: Partial) -> bool:
        """Whether it leaves nothing to do that `other` does not."""
        return not self.bits & ~other.bits and self.owed in (None, other.owed)


class Needs:
    """Estimates for one course: each stop is made, and each stretch driven, just as often as it is due."""

    def __init__(self, course: Course) -> None:
        self._course = course
        clock = course.clock[: len(course)]
        self._round_trips = 2 * np.diff(clock, append=clock[-1])
        self._standing = course.costs / course.cycles
        self.local_cycles = _least_cycle_within_reach(course, span=0)
        self._hop_cycles = _least_cycle_within_reach(course, span=1)

    def of(self, partial: Partial) -> float:
        if partial.finished:
            return 0.0
        cycles = np.where(partial.left, self._course.cycles, np.inf)
        standing = self._standing @ partial.left
        if partial.owed:
            shared = list(partial.owed.sensors)
            cycles[shared] = partial.owed.interval
            standing += self._course.costs[shared].sum() / partial.owed.interval
        first = np.isfinite(cycles).argmax()
        local = self._hop_cycles[first:]
        own = np.maximum(np.minimum.accumulate(cycles[first:]), local)
        own_share = 1.0 if partial.urgent_up_to else _OWN_PACE
        trips_per_second = own_share / own + (1 - own_share) / local
        return float(standing + trips_per_second @ self._round_trips[first:])


def _least_cycle_within_reach(course: Course, span: int) -> Floats:
    """For each sensor, the least cycle among those whose vehicle could get there and back in time.

    It must be able to reach the next `span` sensors too.
    """
    clock = course.clock[: len(course)]
    lows = clock.searchsorted(clock - course.gaps / 2).tolist()
    highs = (clock.searchsorted(clock + course.gaps / 2, side="right") - span).tolist()
    least = np.full(len(course), np.inf)
    for sensor in np.argsort(-course.cycles).tolist():
        least[lows[sensor] : highs[sensor]] = course.cycles[sensor]
    return least


def routes_of(service: Service, before: Service | None, phase_before: float) -> list[Route]:
    """A service's routes. A tour takes its turns halfway between those of the one `before` it."""
    if isinstance(service, Convoy):
        return service.routes()
    route = service.route()
    if isinstance(before, Tour):
        for handover in set(before.duty.handovers) & set(service.duty.handovers):
            turn = before.turn_time(handover) - phase_before + handover.interval / 2
            phase = (service.turn_time(handover) - turn) % handover.period
            route = replace(route, phases=np.array([phase]))
    return [route]
