"""A plan in the making: the vehicles so far, and an estimate of what the remaining sensors need."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....model import Route
from ....model.arrays import Floats
from .cluster import Handover
from .convoy import SkipStopConvoy
from .sweep_order import SweepOrder
from .tour import SkipStopTour

ClusterService = SkipStopTour | SkipStopConvoy

_OWN_PACE = 0.5
"""The share of the track ahead that is reckoned at the pace of the sensors left behind it. The rest is
reckoned at the pace of the urgent sensors near it, as if the same vehicle had to serve both."""


@dataclass(eq=False)
class Partial:
    """Vehicles that serve some of a sweep order's sensors."""

    left: np.ndarray
    """Whether each sensor has no vehicle yet."""
    owed: Handover | None = None
    """The shared visits that the next vehicle must make."""
    urgent_up_to: float = 0.0
    """While two fleets are being formed, the longest cycle of the first; else 0."""
    need: float = 0.0
    """About how many more vehicles it takes."""
    services: tuple[ClusterService, ...] = ()

    @cached_property
    def bits(self) -> int:
        """`left` as one number."""
        return int.from_bytes(np.packbits(self.left).tobytes(), "big")

    @property
    def finished(self) -> bool:
        return not self.bits

    @property
    def vehicles(self) -> int:
        return sum(service.cluster.vehicle_count for service in self.services)

    def covers(self, other: Partial) -> bool:
        """Whether it leaves nothing to do that `other` does not."""
        return not self.bits & ~other.bits and self.owed in (None, other.owed)


class DemandEstimate:
    """Estimates for one sweep order: each stop is made, and each hop driven, just as often as it is due."""

    def __init__(self, sweep_order: SweepOrder) -> None:
        self._sweep_order = sweep_order
        clock = sweep_order.clock[: len(sweep_order)]
        self._round_trips = 2 * np.diff(clock, append=clock[-1])
        self._standing = sweep_order.costs / sweep_order.cycles
        self.local_cycles = _least_cycle_within_reach(sweep_order, span=0)
        self._hop_cycles = _least_cycle_within_reach(sweep_order, span=1)

    def of(self, partial: Partial) -> float:
        if partial.finished:
            return 0.0
        cycles = np.where(partial.left, self._sweep_order.cycles, np.inf)
        standing = self._standing @ partial.left
        if partial.owed:
            shared = list(partial.owed.sensors)
            cycles[shared] = partial.owed.interval
            standing += self._sweep_order.costs[shared].sum() / partial.owed.interval
        first = np.isfinite(cycles).argmax()
        local = self._hop_cycles[first:]
        own = np.maximum(np.minimum.accumulate(cycles[first:]), local)
        own_share = 1.0 if partial.urgent_up_to else _OWN_PACE
        trips_per_second = own_share / own + (1 - own_share) / local
        return float(standing + trips_per_second @ self._round_trips[first:])


def _least_cycle_within_reach(sweep_order: SweepOrder, span: int) -> Floats:
    """For each sensor, the least cycle among those whose vehicle could get there and back in time.

    It must be able to reach the next `span` sensors too.
    """
    clock = sweep_order.clock[: len(sweep_order)]
    lows = clock.searchsorted(clock - sweep_order.gaps / 2).tolist()
    highs = (clock.searchsorted(clock + sweep_order.gaps / 2, side="right") - span).tolist()
    least = np.full(len(sweep_order), np.inf)
    for sensor in np.argsort(-sweep_order.cycles).tolist():
        least[lows[sensor] : highs[sensor]] = sweep_order.cycles[sensor]
    return least


def routes_of(service: ClusterService, before: ClusterService | None, phase_before: float) -> list[Route]:
    """A service's routes. A tour makes its shared visits halfway between those of the one `before` it."""
    if isinstance(service, SkipStopConvoy):
        return service.routes()
    route = service.route()
    if isinstance(before, SkipStopTour):
        for handover in set(before.cluster.handovers) & set(service.cluster.handovers):
            due = before.shared_visit_time(handover) - phase_before + handover.interval / 2
            phase = (service.shared_visit_time(handover) - due) % handover.period
            route = replace(route, phases=np.array([phase]))
    return [route]
