"""No vehicle is faster than `max_speed`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..trial import Trial


def breaches(trial: Trial) -> Iterator[str]:
    """Speed is monotone along a piece, so it peaks at an end."""
    pieces = trial.pieces
    top = trial.limits.max_speed
    allowed = top * (1 + trial.tolerance.share) + trial.tolerance.speed
    at_start = abs(pieces.speed)
    fastest = np.maximum(at_start, abs(pieces.final_speed))
    breached = ~(fastest <= allowed)
    # The final speed is worked out from times and positions, so a brief piece magnifies their rounding.
    doubtful = np.flatnonzero(breached & (at_start <= allowed))
    breached[doubtful] = ~(fastest[doubtful] - trial.speed_blur(doubtful) <= allowed)
    for route, piece in trial.first_pieces(breached):
        yield f"{route} reaches a speed of {fastest[piece]:.10g} m/s, above max_speed {top:g}"
