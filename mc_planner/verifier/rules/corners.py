"""No vehicle takes a corner faster than `max_turn_rate` allows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..context import MOST_LISTED, CheckContext
from ..runs import marks_within


def breaches(context: CheckContext) -> Iterator[str]:
    """Speed is monotone along a piece, so under one limit it peaks at an end of the piece or of the limit."""
    top = context.limits.max_speed
    edges, limits = context.scenario.speed_limits
    if (limits == top).all():
        return
    pieces = context.pieces
    near = context.tolerance.distance
    low = pieces.low + near
    high = pieces.high - near
    moving = np.flatnonzero(low < high)
    found, _, edge = marks_within(context.track, edges[:-1], low[moving], high[moving])
    crossing = moving[found]

    piece = np.concatenate([moving, moving, crossing, crossing])
    place = np.concatenate([low[moving], high[moving], edge - near, edge + near])
    place = np.clip(place, low[piece], high[piece])
    on_track = context.track.wrap(place)
    limit = limits[np.searchsorted(edges[1:-1], on_track, side="right")]
    _, speed = pieces.passing(piece, place)
    allowed = limit * (1 + context.tolerance.share) + context.tolerance.speed
    too_fast = np.flatnonzero((speed - context.speed_blur(piece) > allowed) & (limit < top))

    routes, firsts = np.unique(pieces.route[piece[too_fast]], return_index=True)
    for route, first in zip(routes[:MOST_LISTED], too_fast[firsts], strict=False):
        yield (
            f"{context.route_name(route)} takes the corner at {on_track[first]:g} m at "
            f"{speed[first]:.10g} m/s, where max_turn_rate allows {limit[first]:.10g}"
        )
