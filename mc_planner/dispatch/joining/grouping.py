"""Which routes rely on each other's timing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...model import Route, Scenario
from ...model.arrays import Floats, Ints
from ...verifier.visits import extent

_ROUNDING = 1e-9
"""Routes this share of the track apart touch."""


def groups_of(scenario: Scenario, routes: Sequence[Route], padding: float) -> list[list[int]]:
    """The indices of routes that each keep to one stretch, grouped where they must be timed together.

    That is where they share a sensor, take turns on the same ground, or have been put in step because they
    come within `padding` of doing so.
    """
    lows, highs = np.transpose([extent(route) for route in routes])
    leaders = list(range(len(routes)))

    def leader_of(index: int) -> int:
        while leaders[index] != index:
            leaders[index] = leaders[leaders[index]]
            index = leaders[index]
        return index

    for one, other in [
        *_neighbours(scenario, routes, lows, highs, padding),
        *_crossing(scenario, lows, highs, padding),
    ]:
        leaders[leader_of(one)] = leader_of(other)

    groups: dict[int, list[int]] = {}
    for index in np.argsort(scenario.track.wrap(lows)).tolist():
        groups.setdefault(leader_of(index), []).append(index)
    return list(groups.values())


def _neighbours(
    scenario: Scenario, routes: Sequence[Route], lows: Floats, highs: Floats, padding: float
) -> Iterator[tuple[int, int]]:
    """The pairs that touch along the track."""
    track = scenario.track
    limits = scenario.vehicles
    touching = max(limits.least_spacing, 2 * limits.charge_radius) + _ROUNDING * track.length
    in_step_within = touching + padding if limits.least_spacing else touching

    starts = track.fold(lows)
    order = np.argsort(starts).tolist()
    for rank, one in enumerate(order):
        length = highs[one] - lows[one]
        following = len(order) - 1 if track.ring else len(order) - 1 - rank
        for step in range(1, following + 1):
            other = order[(rank + step) % len(order)]
            gap = track.ahead(starts[one], starts[other]) - length
            if gap > in_step_within:
                break
            if gap <= touching or math.isclose(routes[one].period, routes[other].period):
                yield one, other


def _crossing(scenario: Scenario, lows: Floats, highs: Floats, padding: float) -> Iterator[tuple[int, int]]:
    """The pairs that reach into the two sides of a place where the track comes near itself."""
    track = scenario.track
    limits = scenario.vehicles

    def reaching_into(stretch: tuple[float, float]) -> Ints:
        low, high = stretch
        apart = track.distance((lows + highs) / 2, (low + high) / 2)
        return np.flatnonzero(apart <= (highs - lows + high - low) / 2 + padding)

    for conflict in track.conflicts(limits.ground_clearance, limits.spacing):
        for one in reaching_into(conflict.first).tolist():
            yield from ((one, other) for other in reaching_into(conflict.second).tolist())
