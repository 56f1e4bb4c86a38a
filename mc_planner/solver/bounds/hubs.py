"""The few cells at which a linear programme follows the vehicles. The others only add their lingering."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from .cells import DOCK_CELL, Cells

_LEAST_HOP = 1e-6
"""A window does not end at a hop that is a smaller share of the gap: crossing it costs next to nothing."""


class Sides(NamedTuple):
    """Halves of windows: each reaches from a hub to the same or another, and ends at the hop beyond that."""

    hub: Ints
    last: Ints
    """The furthest hub. On a ring it may lie in another lap."""
    lingering: Floats
    """Of the cells after the first hub, up to the hub beyond the last."""
    relief: Floats
    """The time that the window may be empty, for each second of driving on the hop at which it ends."""


@dataclass(frozen=True, eq=False)
class Hubs:
    """Hubs in the order of the track. Hop i leads from hub i to the next."""

    cells: Ints
    ring: bool
    gaps: Floats
    """With both ramps counted as part of the stop."""
    lingering: Floats
    hops: Floats
    """The last is infinite at the end of a line, and 0 where the track goes on."""
    metres: Floats
    between: Floats
    """The lingering of the cells along each hop."""
    first_hop: float
    """The hop before the first hub, likewise."""

    @classmethod
    def of(cls, cells: Cells, ring: bool, detail: int) -> Hubs:
        """About `detail` hubs to a gap of driving, and as many to a vehicle's worth of lingering."""
        lingering = cells.lingering
        gaps = np.maximum(cells.gaps - 2 * cells.ramps, 0.0)
        chosen = _most_urgent_nearby(cells, detail)
        chosen[1:] |= np.diff(np.floor(np.cumsum(lingering) * detail)) > 0
        chosen |= cells.dock_power > cells.dock_power.min()
        chosen |= cells.sensors == DOCK_CELL
        chosen[[0, -1]] = True
        hubs = np.flatnonzero(chosen)
        hops = np.add.reduceat(cells.hops, hubs)
        return cls(
            cells=hubs,
            ring=ring,
            gaps=gaps[hubs],
            lingering=lingering[hubs],
            hops=hops,
            metres=np.add.reduceat(cells.metres, hubs),
            between=np.add.reduceat(lingering * ~chosen, hubs),
            first_hop=hops[-1],
        )

    def __len__(self) -> int:
        return len(self.cells)

    def blocks(self, most: int) -> Iterator[Hubs]:
        """Sections of at most so many hubs, which vehicles may enter and leave for nothing."""
        for part in np.array_split(np.arange(len(self)), -(-len(self) // most)):
            at_end = part[-1] == len(self) - 1 and not self.ring
            at_start = part[0] == 0 and not self.ring
            yield Hubs(
                cells=self.cells[part],
                ring=False,
                gaps=self.gaps[part],
                lingering=self.lingering[part],
                hops=np.append(self.hops[part[:-1]], np.inf if at_end else 0.0),
                metres=self.metres[part],
                between=self.between[part],
                first_hop=np.inf if at_start else 0.0,
            )

    def sides(self, step: int, most: int) -> Sides:
        """The halves worth asking about, forwards for a `step` of 1 and backwards for -1; `most` a hub.

        A half grows until it holds a whole vehicle's lingering, or is half a gap long. It also stops short of
        a hub so much more urgent that its own windows ask for more.
        """
        count = len(self)
        hub = np.flatnonzero(np.isfinite(self.gaps))
        last = hub
        driven = np.zeros(len(hub))
        lingering = np.zeros(len(hub))
        found = []
        for _ in range(min(most, count)):
            hop, between = self._hop_from(last, step)
            lingering = lingering + between
            time_left = np.maximum(self.gaps[hub] / 2 - driven, 0.0)
            usable = hop > _LEAST_HOP * self.gaps[hub]
            found.append((hub[usable], last[usable], lingering[usable], time_left[usable] / hop[usable]))

            last = last + step
            driven = driven + hop
            lingering = lingering + self.lingering[last % count]
            outdone = self.gaps[last % count] / 2 + driven <= self.gaps[hub] / 2
            on_track = self.ring | ((last >= 0) & (last < count))
            grows = on_track & (time_left > 0) & (lingering + self.lingering[hub] < 1) & ~outdone
            hub = hub[grows]
            last = last[grows]
            driven = driven[grows]
            lingering = lingering[grows]
            if not len(hub):
                break
        return Sides._make(np.concatenate(column) for column in zip(*found, strict=True))

    def _hop_from(self, hubs: Ints, step: int) -> tuple[Floats, Floats]:
        """The driving time and the lingering on the way from each of `hubs` to the next one that way."""
        hop = (hubs if step > 0 else hubs - 1) % len(self)
        times = self.hops[hop]
        if step < 0:
            times = np.where(hop == len(self) - 1, self.first_hop, times)
        return times, self.between[hop]


def _most_urgent_nearby(cells: Cells, detail: int) -> Bools:
    """Which cells have the least gap of their bin: a power of two long, and about a gap over `detail`."""
    places = np.append(0.0, np.cumsum(cells.hops[:-1]))
    sizes = np.floor(np.log2(cells.gaps / detail))
    by_urgency = np.argsort(cells.gaps, kind="stable")
    chosen = np.zeros(len(cells), dtype=bool)
    for size in np.unique(sizes[np.isfinite(sizes)]):
        _, firsts = np.unique(places[by_urgency] // 2**size, return_index=True)
        winners = by_urgency[firsts]
        chosen[winners[sizes[winners] == size]] = True
    return chosen
