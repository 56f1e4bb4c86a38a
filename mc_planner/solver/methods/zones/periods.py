"""The periods that are open to a zone, if it must keep in step with the one before."""

from __future__ import annotations

import math
from typing import NamedTuple

from .shuttle import Zone

_MOST_OCTAVES = 6
_RATIOS = [2.0**power for power in sorted(range(-_MOST_OCTAVES, _MOST_OCTAVES + 1), key=abs)]
"""A zone's period over that of the zone before it, in order of preference."""


class PeriodRange(NamedTuple):
    """The periods open to the last zone of a group so far."""

    shortest: float
    longest: float


def periods_after(before: PeriodRange | None, zone: Zone, stretch: float) -> PeriodRange | None:
    """The periods within `stretch` of a zone that joins a group, or begins one. None if there are none."""
    slowest = zone.period * stretch / zone.stretch if zone.stretch else math.inf
    if before is None:
        return PeriodRange(zone.period, slowest)
    for ratio in _RATIOS:
        shortest = max(zone.period, before.shortest * ratio)
        longest = min(slowest, before.longest * ratio)
        if shortest <= longest:
            return PeriodRange(shortest, longest)
    return None
