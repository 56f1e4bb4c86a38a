"""How far a plan may miss a limit and still be valid.

The verifier forgives this much, and every lower bound allows for more. So no bound lies above a valid plan.
"""

from __future__ import annotations

from dataclasses import dataclass

from .track import Track

RELATIVE = 1e-9
"""The share by which a gap, speed, acceleration, stop, distance or charge may miss its limit."""
SAME_PLACE = 1e-12
"""Positions this share of the track's length apart are one place."""
SAME_PERIOD = 1e-13
"""Periods, or phases, this share of a period apart are equal."""
BOUND_LENIENCY = 20
"""How many times as much a bound allows for. A plan may gain on its gaps, speeds and stops all at once."""


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """What is forgiven, beside the rounding of floating-point arithmetic."""

    share: float
    """Of any limit."""
    distance: float
    """In metres: positions this far apart are one place."""
    period_share: float = SAME_PERIOD
    """Periods, or phases, this share of a period apart are equal."""
    time: float = 0.0
    """In seconds, at each knot."""
    speed: float = 0.0
    """In metres a second, at each knot."""

    @classmethod
    def of_verifier(cls, track: Track) -> Tolerance:
        """What a valid plan is forgiven."""
        return cls(share=RELATIVE, distance=SAME_PLACE * track.length)

    @classmethod
    def of_bounds(cls, track: Track) -> Tolerance:
        """What a lower bound allows for."""
        forgiven = cls.of_verifier(track)
        return cls(share=BOUND_LENIENCY * forgiven.share, distance=BOUND_LENIENCY * forgiven.distance)
