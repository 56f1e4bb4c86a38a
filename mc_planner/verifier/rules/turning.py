"""A vehicle that cannot back up stands long enough to turn on the spot wherever it changes direction."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..runs import run_ends, run_starts
from ..trial import Trial


def breaches(trial: Trial) -> Iterator[str]:
    """All standing counts, so a vehicle may turn while it charges a sensor or docks."""
    needed = trial.limits.turning_time
    if not needed:
        return
    pieces = trial.pieces
    moving = np.flatnonzero(~trial.still)
    if not len(moving):
        return
    route = pieces.route[moving]
    firsts = run_starts(route)
    lasts = run_ends(firsts, len(moving))
    following = np.roll(moving, -1)
    following[lasts] = moving[firsts]

    arrives = pieces.start[moving] + pieces.duration[moving]
    leaves = pieces.start[following]
    leaves[lasts] += trial.periods[route[lasts]]
    forwards = pieces.target > pieces.origin
    turns = forwards[moving] != forwards[following]
    stands = np.full(len(pieces), np.inf)
    stands[moving[turns]] = (leaves - arrives)[turns]

    forgiven = needed * trial.tolerance.share + trial.instant(trial.periods[pieces.route])
    for name, piece in trial.first_pieces(~(stands + forgiven >= needed)):
        yield (
            f"{name} changes direction at {trial.track.fold(pieces.target[piece]):g} m after standing "
            f"{max(stands[piece], 0):.10g} s, but with reverse: false it needs {needed:.10g} s to turn round"
        )
