"""A route's own line or ring, and how it lies on the site."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NewType

from .track import Track

Span = tuple[float, float]
"""The lowest and the highest position of a part of a path."""
SiteSpan = NewType("SiteSpan", Span)
"""The same on the site. Whatever concerns two vehicles is given in these, since their paths may differ."""


@dataclass(frozen=True, eq=False)
class Path:
    """Kinematics, steering and a route's clock know only a distance along `track`.

    On a line or a ring every route's path is the site's own track, so only laps tell the two apart.
    """

    track: Track

    def on_site(self, span: Span) -> SiteSpan:
        return SiteSpan(span)

    def occurrences(self, span: SiteSpan, within: Span) -> list[Span]:
        """Each time that the path runs over `span`, between the finite positions `within`."""
        low, high = span
        shifts = self.shifts(span, within)
        return [(low + shift, high + shift) for shift in shifts]

    def shifts(self, span: SiteSpan, within: Span) -> list[float]:
        """For each of those times, what to add to a position in `span` to get the position on the path."""
        if not self.track.ring:
            return [0.0] if span[0] <= within[1] and span[1] >= within[0] else []
        length = self.track.length
        first = math.ceil((within[0] - span[1]) / length)
        last = math.floor((within[1] - span[0]) / length)
        return [lap * length for lap in range(first, last + 1)]
