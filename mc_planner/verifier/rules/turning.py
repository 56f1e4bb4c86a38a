"""A vehicle that cannot back up stands long enough to turn on the spot wherever it changes direction."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..context import CheckContext
from ..runs import run_ends, run_starts


def breaches(context: CheckContext) -> Iterator[str]:
    """All standing counts, so a vehicle may turn while it charges a sensor or docks."""
    needed = context.limits.turning_time
    if not needed:
        return
    pieces = context.pieces
    moving = np.flatnonzero(~context.still)
    if not len(moving):
        return
    route = pieces.route[moving]
    firsts = run_starts(route)
    lasts = run_ends(firsts, len(moving))
    following = np.roll(moving, -1)
    following[lasts] = moving[firsts]

    arrives = pieces.start[moving] + pieces.duration[moving]
    leaves = pieces.start[following]
    leaves[lasts] += context.periods[route[lasts]]
    forwards = pieces.target > pieces.origin
    turns = forwards[moving] != forwards[following]
    stands = np.full(len(pieces), np.inf)
    stands[moving[turns]] = (leaves - arrives)[turns]

    forgiven = needed * context.tolerance.share + context.instant(context.periods[pieces.route])
    for name, piece in context.first_pieces(~(stands + forgiven >= needed)):
        yield (
            f"{name} changes direction at {context.track.fold(pieces.target[piece]):g} m after standing "
            f"{max(stands[piece], 0):.10g} s, but with reverse: false it needs {needed:.10g} s to turn round"
        )
