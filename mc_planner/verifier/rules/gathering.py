"""The distance that is forgiven at each knot does not add up, however many knots a route has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...model import Scenario
from ...model.arrays import Floats
from ..context import CheckContext

_ENDS = 2
"""A run of knots may be off at both its ends."""


def breaches(context: CheckContext) -> Iterator[str]:
    """Only slight gains count here. `speed` and `corners` name those that one piece makes by itself."""
    times, positions, _ = context.routes.knots.T
    durations = np.diff(times)
    _, limits = context.scenario.speed_limits
    slowest = limits.min()
    allowed = durations * (1 + context.tolerance.share + context.tolerance.speed / slowest)
    gains = abs(np.diff(_driving_time(context.scenario, positions))) - allowed
    within_route = durations >= 0
    if not (within_route & (gains > 0)).any():
        return
    forgiven = _ENDS * context.distance_blur(times[1:]) / slowest
    slight = within_route & (abs(gains) <= forgiven)
    running = np.cumsum(np.where(slight, gains, -forgiven.max()))
    gathered = running - np.minimum.accumulate(np.minimum(running, 0.0))
    for route, knot in context.first_knots(slight & (gathered > forgiven)):
        yield f"{route} outruns its speed limit by many tiny steps, up to {times[knot + 1]:g} s"


def _driving_time(scenario: Scenario, positions: Floats) -> Floats:
    """The least time from position 0 to each of `positions`."""
    edges, limits = scenario.speed_limits
    if len(limits) == 1:
        return positions / limits[0]
    at_edges = np.append(0.0, np.cumsum(np.diff(edges) / limits))
    laps, rest = scenario.track.split_laps(positions)
    return laps * at_edges[-1] + np.interp(rest, edges, at_edges)
