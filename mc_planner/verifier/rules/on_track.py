"""Routes stay on a line, and within `MOST_LAPS` on a ring."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..context import MOST_LAPS, CheckContext


def breaches(context: CheckContext) -> Iterator[str]:
    pieces = context.pieces
    length = context.track.length
    if context.track.ring:
        near_enough = np.maximum(-pieces.low, pieces.high) <= MOST_LAPS * length
        for route, _ in context.first_pieces(~near_enough):
            yield f"{route} goes over {MOST_LAPS} laps from position 0, which is too far to verify"
        return
    after_start = pieces.low >= -context.tolerance.distance
    before_end = pieces.high <= length + context.tolerance.distance
    for route, piece in context.first_pieces(~(after_start & before_end)):
        place = pieces.high[piece] if after_start[piece] else pieces.low[piece]
        yield f"{route} leaves the line, which runs from 0 to {length:g} m, for {place:.10g} m"
