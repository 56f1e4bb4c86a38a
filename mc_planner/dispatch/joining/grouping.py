"""Which routes rely on each other's timing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model import Route, Scenario
from ...model.arrays import Bools, Floats
from ...traffic.conflicts import Conflicts, Separation
from ...verifier.visits import extent

_ROUNDING = 1e-9
"""Routes this share of the track apart touch."""


def groups_of(scenario: Scenario, routes: Sequence[Route], padding: float) -> list[list[int]]:
    """The indices of routes that each keep to one part of the track, grouped where they are timed together.

    That is where they share a sensor or a conflict, or have been put in step because they come within
    `padding` of a conflict.
    """
    conflicts = Conflicts.of(scenario)
    lows, highs = np.transpose([extent(route) for route in routes])
    along = (
        max(conflicts.least.along, 2 * scenario.vehicles.charge_radius) + _ROUNDING * scenario.track.length
    )
    touching = Separation(along, conflicts.least.ground)
    linked = _reach_each_other(conflicts, lows, highs, touching)
    periods = np.array([route.period for route in routes])
    may_be_in_step = np.isclose(periods[:, None], periods)
    if conflicts.least.along and (may_be_in_step & ~linked).any():
        near = _reach_each_other(conflicts, lows, highs, touching.plus(Separation(padding, padding)))
        linked |= near & may_be_in_step

    labels = np.arange(len(routes))
    for one, other in np.argwhere(linked).tolist():
        labels[labels == labels[other]] = labels[one]
    groups: dict[int, list[int]] = {}
    for index in np.argsort(scenario.track.wrap(lows)).tolist():
        groups.setdefault(labels[index], []).append(index)
    return list(groups.values())


def _reach_each_other(conflicts: Conflicts, lows: Floats, highs: Floats, apart: Separation) -> Bools:
    zones = conflicts.zones(lows, highs, *apart)
    between = conflicts.site.distance((zones.lows + zones.highs)[:, None] / 2, (lows + highs) / 2)
    zone, route = np.nonzero(between <= ((zones.highs - zones.lows)[:, None] + highs - lows) / 2)
    reaches = np.zeros((len(lows), len(lows)), dtype=bool)
    reaches[zones.owners[zone], route] = True
    return reaches
