"""Lengthens a route's period by waits, so that it still drives at its own speeds."""

from __future__ import annotations

import numpy as np

from ..model import Docking, Route
from ..model.arrays import Floats
from .timeline import checkpoints


def with_waits(route: Route, factor: float) -> Route:
    """The route with a period `factor` times as long. One that never comes to rest is slowed instead."""
    rests = _rests(route)
    if not len(rests):
        return route.slowed(factor)
    wait = route.period * (factor - 1) / len(rests)

    def later(times: Floats) -> Floats:
        return times + wait * np.searchsorted(rests, times)

    positions, speeds = route.state(rests)
    arrivals = np.column_stack([later(rests), positions, np.zeros(len(rests))])
    departures = np.column_stack([later(rests) + wait, positions, speeds])
    others = route.knots[~np.isin(route.times, rests)]
    others[:, 0] = later(others[:, 0])
    knots = np.vstack([arrivals, departures, others])
    knots = knots[np.argsort(knots[:, 0], kind="stable")]
    starts = later(np.array([stay.start for stay in route.docked])).tolist()
    ends = later(np.array([stay.end for stay in route.docked])).tolist()
    docked = tuple(map(Docking, starts, ends, (stay.dock for stay in route.docked)))
    return Route(knots, route.phases * factor, docked)


def _rests(route: Route) -> Floats:
    """When to wait: in docks, which costs no energy; or else where it turns back; or else at any stop."""
    if route.docked:
        return np.unique([(stay.start + stay.end) / 2 for stay in route.docked if stay.start < stay.end])
    halts = checkpoints(route)
    turns = [halt for index, halt in enumerate(halts) if halt.way != halts[index - 1].way]
    return np.array([halt.time for halt in turns or halts])
