"""Which vehicle takes which place on new routes, and which routes depend on each other."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..model import Route, Scenario
from ..model.arrays import Floats, Ints
from ..verifier.visits import extent
from .remaining import Share


def pair(
    scenario: Scenario, share: Share, stands: Floats, slots: Floats, back: int = 0
) -> tuple[Ints, Floats]:
    """For each slot, the index of its vehicle, and that vehicle's position in the slot's lap.

    Vehicles keep the order in which they stand. On an open ring that leaves a choice of rotation: the one
    with the least travel on balance, or `back` places behind it.
    """
    length, count = scenario.track.length, len(stands)
    if not scenario.track.ring:
        order = np.arange(count) if share.pinned else np.argsort(stands)[_ranks(slots)]
        return order, stands[order]
    if share.pinned and not scenario.vehicles.spacing:
        return np.arange(count), stands + np.round((slots - stands) / length) * length
    barrier = share.barrier or 0.0
    stands, goals = (stands - barrier) % length, (slots - barrier) % length
    order = np.arange(count) if share.pinned else np.argsort(stands)[_ranks(goals)]
    travels = goals - stands[order]
    if share.barrier is None and share.pinned:
        first = stands[np.argmin(goals)]
        travels = goals - (first + (stands - first) % length)
        travels -= np.round(travels.mean() / length) * length
    elif share.barrier is None:
        # Moving every vehicle back by one slot takes a lap off the sum of their travels.
        laps, ranks = np.divmod(_ranks(goals) + round(travels.sum() / length) + back, count)
        order = np.argsort(stands)[ranks]
        travels = goals - stands[order] - laps * length
    return order, slots - travels


def _ranks(values: Floats) -> Ints:
    return values.argsort().argsort()


def touching(scenario: Scenario, routes: Sequence[Route], padding: float) -> list[list[int]]:
    """The indices of routes that stay in one place each, grouped where they share sensors or keep in step."""
    track, spacing = scenario.track, scenario.vehicles.spacing
    spans = [extent(route) for route in routes]
    lows = track.wrap([low for low, _ in spans])
    highs = lows + [high - low for low, high in spans]

    def touch(gap: float, before: list[int], index: int) -> bool:
        in_step = any(math.isclose(routes[other].period, routes[index].period) for other in before)
        return gap <= spacing + (padding if in_step and spacing else 0.0) + 1e-9 * track.length

    groups: list[list[int]] = []
    for index in np.argsort(lows).tolist():
        if groups and touch(lows[index] - highs[groups[-1]].max(), groups[-1], index):
            groups[-1].append(index)
        else:
            groups.append([index])
    while track.ring and len(groups) > 1:
        first = groups[0][0]
        if not touch(lows[first] + track.length - highs[groups[-1]].max(), groups[-1], first):
            break
        highs[groups[0]] += track.length
        groups[-1].extend(groups[0])
        del groups[0]
    return groups
