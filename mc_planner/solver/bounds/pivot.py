"""Lines: a sensor, and a chain of sensors on each side of it that each add a vehicle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.arrays import Ints
from ..layout import Layout
from .bound import Bound, LowerBound
from .relaxation import MOST_BOUNDED_SENSORS


class Pivot(LowerBound):
    """Number the vehicles from left to right.

    If one goes more than half a gap beyond a sensor, then neither it nor any further right is back in time,
    so an earlier one reaches that sensor. The same holds leftwards. Where vehicles cannot pass each other,
    the stop at the far sensor counts towards that absence too.
    """

    def at_once(self) -> Bound | None:
        relaxation = self.relaxation
        if relaxation.problem.ring:
            return None
        layout = relaxation.layout
        if relaxation.problem.vehicles.spacing:
            gaps = np.maximum(layout.gaps - relaxation.charge_times.min(), 0)
            # Sensors that one stop can serve must never be links of one chain.
            layout = replace(layout, gaps=np.maximum(gaps, 4 * relaxation.radius_time + relaxation.blur))
        sensors = _pivot_and_chains(layout)
        return Bound(len(sensors), relaxation.one_each(sensors))


def _pivot_and_chains(layout: Layout) -> Ints:
    left, _ = layout.chain()
    right = _chain_from_the_right(layout)
    # With so many links on the left, the best pivot is the first sensor that they leave unserved.
    # It never pays to give up more links on the left than the right has in all.
    fewest_links = max(len(left) - len(right) - 1, 0)
    left_ends = np.append(-np.inf, layout.places[left] + layout.gaps[left] / 2)
    pivots = np.searchsorted(layout.places, left_ends[fewest_links:], side="right")
    pivots = pivots[pivots < len(layout)]
    right_starts = layout.places[right] - layout.gaps[right] / 2
    lost_on_right = np.searchsorted(right_starts, layout.places[pivots], side="right")
    best = int(np.argmax(np.arange(len(pivots)) - lost_on_right))
    return np.concatenate([left[: fewest_links + best], [pivots[best]], right[lost_on_right[best] :]])


def _chain_from_the_right(layout: Layout) -> Ints:
    """In rising order. On a very long line it would double the cost, for under a vehicle in a hundred."""
    if len(layout) > MOST_BOUNDED_SENSORS:
        return np.zeros(0, dtype=np.int64)
    mirrored, _ = layout.mirrored().chain()
    return len(layout) - 1 - mirrored[::-1]
