"""The best way to fit all of one sensor's stops into a tour."""

from __future__ import annotations

import math

import numpy as np

from ....model.arrays import Floats, Ints
from .tour import SkipStopTour, strain

_FEW_LEGS = 24
"""In a tour of up to this many legs, every leg is tried."""
_MOST_LEGS = 64
"""The most legs tried. The time to choose among them grows with the cube."""
_NOISE = 0.3
"""Prices are blurred by about this share, so that a second try gives another tour."""
_SAME_DELAY = 1e-6
"""Seconds by which equal delays may differ through rounding."""
_WRAPS = np.tri(_MOST_LEGS)
"""1 where the way from a row's leg to a column's leg leads into the next period, else 0."""


def inserted(
    tour: SkipStopTour, sensor: int, random: np.random.Generator, regained: Floats | float = 0.0
) -> SkipStopTour:
    """The tour with stops at `sensor` where they strain it least, the sensor's own gaps included.

    Each new stop is priced as if it were the only one in the gaps that it lengthens. `regained` says how much
    the others are expected to add to each gap.
    """
    allowed = tour.cluster.sweep_order.gaps[sensor]
    legs, there, onward, delays = _openings(tour, sensor)
    leg_starts = tour.departures[legs]
    arrivals = leg_starts + there
    departures = leg_starts + tour.legs[legs] - onward
    wraps = _WRAPS[: len(legs), : len(legs)]
    gaps = arrivals - departures[:, None] + tour.period * wraps
    own_strain = strain(np.maximum(gaps, 0.0) / allowed)
    prices = _prices(tour, legs, delays, regained) * random.lognormal(0.0, _NOISE, len(legs))
    may_be_first = int(np.count_nonzero(arrivals <= arrivals[0] + allowed))
    chosen = _cheapest_cycle(own_strain + prices, wraps, may_be_first)
    return tour.with_stops(sensor, legs[chosen], there[chosen], onward[chosen])


def _openings(tour: SkipStopTour, sensor: int) -> tuple[Ints, Floats, Floats, Floats]:
    """The legs worth trying; and for each the drive to `sensor`, the drive onward, and the time lost."""
    sweep_order = tour.cluster.sweep_order
    there = sweep_order.drives(sensor, tour.stops)
    onward = np.concatenate([there[1:], there[:1]])
    delays = there + sweep_order.stays[sensor] + onward - tour.legs
    legs = np.flatnonzero(~tour.rigid)
    if len(legs) > _FEW_LEGS:  # Each time that the vehicle comes nearest to the sensor.
        open_delays = delays[legs]
        around = np.concatenate([open_delays[-1:], open_delays, open_delays[:1]])
        beside = np.minimum(around[:-2], around[2:])
        legs = legs[open_delays <= beside + sweep_order.ramps[sensor] / 2 + _SAME_DELAY]
    if len(legs) > _MOST_LEGS:
        legs = legs[np.arange(_MOST_LEGS) * len(legs) // _MOST_LEGS]
    return legs, there[legs], onward[legs], delays[legs]


def _prices(tour: SkipStopTour, legs: Ints, delays: Floats, regained: Floats | float) -> Floats:
    """The strain that each delay adds to the gaps that span its leg."""
    column = legs[:, None]
    spans = ((column >= np.arange(len(tour))) & (column < tour.returns)) | (column + len(tour) < tour.returns)
    # Every leg lies in just one gap of each sensor.
    spanning = spans.nonzero()[1].reshape(len(legs), -1)
    before = (tour.busy_gaps + regained) / tour.allowed
    after = before[spanning] + delays[:, None] / tour.allowed[spanning]
    return np.maximum(strain(after) - strain(before)[spanning], 0.0).sum(axis=1)


def _cheapest_cycle(costs: Floats, wraps: Floats, starts: int) -> list[int]:
    """The rising sequence of nodes that costs least, the step from its last back to its first included.

    `costs[i, j]` is the cost of a step from i to j. The sequence begins at one of the first `starts` nodes.
    """
    onward = np.where(wraps, math.inf, costs)
    home = costs.T[:starts]
    single = costs.diagonal()
    best = [int(single.argmin())]
    least = single[best[0]]
    # paths[k][i, j] is the least cost from node i to node j in k + 1 steps.
    paths = [onward[:starts]]
    while True:
        cycles = paths[-1] + home
        start, last = divmod(int(cycles.argmin()), len(costs))
        if not cycles[start, last] < least:
            break
        least = cycles[start, last]
        best = [start, last]
        paths.append((paths[-1][:, :, None] + onward).min(axis=1))
    if len(best) == 1:
        return best
    start, *nodes = best
    for path in reversed(paths[:-2]):
        nodes.append(int((path[start] + onward[:, nodes[-1]]).argmin()))
    return [start, *reversed(nodes)]
