"""The track that each vehicle covers, and which vehicles can therefore meet."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model import Track
from .conflicts import Conflicts, Separation

IndexPairs = set[tuple[int, int]]


class Extent(NamedTuple):
    """The span of track that a vehicle covers."""

    low: float
    high: float


class ZoneConflict(Exception):
    """Some neighbours cannot be kept apart."""

    def __init__(self, zones: list[int]) -> None:
        self.zones = zones
        """The zones at fault."""


def close_pairs(track: Track, spacing: float, extents: list[Extent]) -> IndexPairs:
    """Each vehicle and the next along the track, where their extents are less than `spacing` apart."""
    lows, highs = np.array(extents).T
    room_after = track.gaps(lows) - (highs - lows)
    close = np.flatnonzero(room_after < spacing).tolist()
    return {(index, (index + 1) % len(extents)) for index in close}


def crossing_pairs(conflicts: Conflicts, apart: Separation, extents: list[Extent]) -> IndexPairs:
    """The vehicles, the lower first, that can come too near on the ground though they keep `spacing`.

    The extents are in order: their low ends rise, and so do their high ends.
    """
    lows, highs = np.array(extents).T
    zones = conflicts.zones_across(lows, highs, *apart)
    if not len(zones.owners):
        return set()
    shifts = conflicts.site.lap_shifts(before=2, after=2)
    firsts = np.searchsorted(np.add.outer(shifts, highs).ravel(), zones.lows, side="right")
    ends = np.searchsorted(np.add.outer(shifts, lows).ravel(), zones.highs, side="left")
    pairs: IndexPairs = set()
    for owner, first, end in zip(zones.owners.tolist(), firsts.tolist(), ends.tolist(), strict=True):
        others = {index % len(extents) for index in range(first, end)} - {owner}
        pairs.update((min(owner, other), max(owner, other)) for other in others)
    return pairs


def groups(neighbours: dict[int, list[int]]) -> Iterator[list[int]]:
    """Each group of vehicles that can meet, spreading outwards from one with the fewest neighbours."""
    seen = set()
    for first in sorted(neighbours, key=lambda index: len(neighbours[index])):
        if first in seen:
            continue
        group = [first]
        seen.add(first)
        for member in group:  # The list grows as neighbours are found.
            for other in neighbours[member]:
                if other not in seen:
                    seen.add(other)
                    group.append(other)
        yield group
