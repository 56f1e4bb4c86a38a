"""No vehicle is faster than `max_speed`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..context import CheckContext


def breaches(context: CheckContext) -> Iterator[str]:
    """Speed is monotone along a piece, so it peaks at an end."""
    pieces = context.pieces
    top = context.limits.max_speed
    allowed = top * (1 + context.tolerance.share) + context.tolerance.speed
    at_start = abs(pieces.speed)
    fastest = np.maximum(at_start, abs(pieces.final_speed))
    breached = ~(fastest <= allowed)
    # The final speed is worked out from times and positions, so a brief piece magnifies their rounding.
    doubtful = np.flatnonzero(breached & (at_start <= allowed))
    breached[doubtful] = ~(fastest[doubtful] - context.speed_blur(doubtful) <= allowed)
    for route, piece in context.first_pieces(breached):
        yield f"{route} reaches a speed of {fastest[piece]:.10g} m/s, above max_speed {top:g}"
