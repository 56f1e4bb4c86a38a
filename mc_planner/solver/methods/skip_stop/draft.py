"""Which pass charges which sensor, so that all passes take about equally long."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from ....model.arrays import Floats, Ints
from .cluster import Cluster
from .pattern import VisitPattern, stops_needed
from .tour import SkipStopTour

_DURATION_EXPONENT = 16
"""A pass costs its duration to this power, so a stop goes to the short ones."""
_PRICE_NOISE = 1e-6
"""Prices are blurred by this share, so that chance settles a tie, and never the rounding."""


class PassTable:
    """A table of passes by sensors.

    A pass drives out and back, only as far as its stops. Those that every pass makes are on the way out,
    where nothing can put them out of step. The others are on the way back.
    """

    def __init__(self, cluster: Cluster, pattern: VisitPattern, counts: Ints) -> None:
        """`counts` says how many stops each sensor gets."""
        self._cluster = cluster
        self._passes = pattern.passes
        self._counts = counts
        self._clock = cluster.sweep_order.clock[cluster.sensors]
        self._costs = cluster.sweep_order.costs[cluster.sensors]
        always = counts >= pattern.passes
        self._open = ~always
        self.out = np.tile(always, (pattern.passes, 1))
        self.back = np.tile(counts > pattern.passes, (pattern.passes, 1))
        for rank in range(len(cluster.handovers)):
            self._place_shared(rank)

        core = self._clock[always] if always.any() else self._clock[[cluster.cycles.argmin()]]
        self._outside = np.maximum(np.maximum(core[0] - self._clock, self._clock - core[-1]), 0.0)
        if cluster.circling:
            self._outside[:] = 0.0
        made = self.out | self.back
        self._low = np.where(made, self._clock, core[0]).min(axis=1)
        self._high = np.where(made, self._clock, core[-1]).max(axis=1)
        self._durations = 2 * (self._high - self._low) + self.out @ self._costs + self.back @ self._costs

    def fill(self, random: np.random.Generator) -> None:
        """Give each remaining sensor evenly spread passes.

        On a lap they are taken in order, which keeps the passes in step all the way. Otherwise the hardest to
        place go first: by how often they are due, or by how far they lie outside every pass.
        """
        if self._cluster.circling:
            order = np.arange(len(self._counts))
        else:
            keys = [-self._outside, -self._counts]
            order = np.lexsort(keys if random.integers(2) else keys[::-1])
        blur = 1 + _PRICE_NOISE * random.random(self._passes)
        for sensor in order[self._open[order]].tolist():
            self._place(sensor, blur)

    def stops(self) -> tuple[Ints, Ints]:
        """The pass and the sensor of each stop, in the order in which they are made."""
        sensors = self._cluster.sensors
        if self._cluster.circling:
            passes, columns = (self.out | self.back).nonzero()
            return passes, sensors[columns]
        passes, columns = np.hstack([self.out, self.back[:, ::-1]]).nonzero()
        return passes, np.concatenate([sensors, sensors[::-1]])[columns]

    def _place_shared(self, rank: int) -> None:
        """Put a handover's shared visits on the way out, and the sensors between its own on the way back."""
        handover = self._cluster.handovers[rank]
        shared = self._cluster.sensors.searchsorted(handover.sensors)
        span = slice(shared[0], shared[-1] + 1)
        self.back[:, span] |= self.out[:, span]
        self.back[:, shared] = False
        self.out[:, span] = False
        every = self._passes // handover.visits
        self.out[rank * every // 2 :: every, shared] = True
        self._open[shared] = False

    def _place(self, sensor: int, blur: Floats) -> None:
        clock = self._clock[sensor]
        longer = self._durations + self._costs[sensor]
        if self._outside[sensor]:
            longer += 2 * (np.maximum(self._low - clock, 0.0) + np.maximum(clock - self._high, 0.0))
        scale = longer[0] or 1.0
        prices = (
            (longer / scale) ** _DURATION_EXPONENT - (self._durations / scale) ** _DURATION_EXPONENT
        ) * blur
        patterns = _patterns(self._passes, int(self._counts[sensor]))
        chosen = patterns[prices[patterns].sum(axis=1).argmin()]
        self.back[chosen, sensor] = True
        self._durations[chosen] = longer[chosen]
        if self._outside[sensor]:
            self._low[chosen] = np.minimum(self._low[chosen], clock)
            self._high[chosen] = np.maximum(self._high[chosen], clock)


def drafted_tour(cluster: Cluster, pattern: VisitPattern, random: np.random.Generator) -> SkipStopTour:
    """A first tour for one vehicle: its passes, one after the other."""
    counts = stops_needed(pattern.passes, pattern.headway, cluster.cycles).astype(int)
    draft = PassTable(cluster, pattern, counts)
    draft.fill(random)
    _, stops = draft.stops()
    return SkipStopTour(cluster, stops)


@cache
def _patterns(passes: int, count: int) -> Ints:
    """Every way to take `count` of the passes as evenly as can be, a row for each."""
    first = np.arange(count) * passes // count
    return (first + np.arange(passes // math.gcd(passes, count))[:, None]) % passes
