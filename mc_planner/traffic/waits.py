"""The least waits that bring a timetable within its limits: a longest path, found as by Bellman and Ford."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints

_SETTLED = 1e-9
"""Seconds. A wait that moves by less has settled."""


class WaitLimit(NamedTuple):
    """On leaving stop i, its vehicle must have waited as long as at stop `sources[i]`, plus `extra[i]`."""

    sources: Ints
    extra: Floats


class Waits(NamedTuple):
    waited: Floats
    """How long each stop's vehicle has waited in all as it leaves there."""
    settled: bool
    """Whether every link holds."""
    sweeps: int


def least_waits(
    links: Sequence[WaitLimit], runs: Sequence[slice], idle: Sequence[float], most_sweeps: int
) -> Waits:
    """Each of `runs` is one route's stops, and may wait for its `idle` seconds in a period.

    In the least solution some stop has no wait before it. So once all have, there is no solution.
    """
    waited = np.zeros(len(links[0].sources))
    for sweep in range(1, most_sweeps + 1):
        later = waited
        for link in links:
            later = np.maximum(later, later[link.sources] + link.extra)
        for run, spare in zip(runs, idle, strict=True):
            own = np.maximum.accumulate(later[run])
            later[run] = np.maximum(own, own[-1] - spare)
        if (later - waited).max() <= _SETTLED:
            return Waits(later, True, sweep)
        waited = later
        if waited.min() > _SETTLED:
            break
    return Waits(waited, False, sweep)
