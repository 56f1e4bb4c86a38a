"""Two plans in the making, one from each end of a line, that meet in the middle."""

from __future__ import annotations

from itertools import product

import numpy as np

from .beam import Beam
from .partial import ClusterService, Partial
from .tour import SkipStopTour


def joined(one: Beam, other: Beam, most: int) -> tuple[ClusterService, ...]:
    """At most `most` vehicles from the plans of two opposite beams that serve every sensor; or nothing."""
    for vehicles in range(1, most):
        for first, second in product(one.plans_of(vehicles), other.plans_of(most - vehicles)):
            beyond_reach = second.left[::-1]
            if (first.left & beyond_reach).any():
                continue
            services = _cut_back(first, beyond_reach) if one.sweep_order.problem.spacing else first.services
            if services:
                return services + second.services
    return ()


def _cut_back(partial: Partial, wanted: np.ndarray) -> tuple[ClusterService, ...]:
    """Its services with no stop beyond the `wanted` sensors; or nothing, if that leaves no `spacing`."""
    *others, last = partial.services
    if not isinstance(last, SkipStopTour):
        return ()
    kept = wanted[last.stops]
    if not kept.any() or not kept[~last.movable].all():
        return ()
    shorter = last.keeping(kept)
    has_room = last.cluster.sweep_order.room_after[shorter.stops.max()]
    return (*others, shorter) if has_room and shorter.on_time else ()
