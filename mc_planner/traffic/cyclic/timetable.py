"""What the search changes: the calls that a whole fleet makes in one period, in closed loops."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.arrays import Bools, Floats, Ints

_IN_TURN = 1e-6
"""Seconds between a vehicle's times that would otherwise be equal."""


@dataclass(frozen=True, eq=False)
class Timetable:
    """A **call** is a visit to a stop, or a stay in a dock. Calls are listed loop by loop, as they are made.

    A loop that lasts n periods is driven by n vehicles, each one period after the other. So a convoy, a relay
    and a vehicle with its own zone are all loops. The times need not keep any limit: they fix the order.
    """

    period: float
    stations: Ints
    arrivals: Floats
    """They count on past the period, along each loop."""
    departures: Floats
    loops: Ints
    vehicles: Ints
    """For each loop."""

    @classmethod
    def linked(
        cls, period: float, stations: Ints, arrivals: Floats, stands: Floats, following: Ints, links: Floats
    ) -> Timetable | None:
        """From each call's successor, and the time between their arrivals; None if a loop lasts no period."""
        order, loops = in_loops(following)
        lasting = np.bincount(loops, links[order])
        vehicles = np.round(lasting / period).astype(np.int64)
        if vehicles.min() < 1:
            return None
        links = links[order]
        elapsed = links.cumsum() - links
        firsts = loops.searchsorted(loops)
        arrivals = arrivals[order][firsts] + elapsed - elapsed[firsts]
        return cls(period, stations[order], arrivals, arrivals + stands[order], loops, vehicles)

    def __len__(self) -> int:
        return len(self.stations)

    @property
    def fleet(self) -> int:
        return int(self.vehicles.sum())

    @cached_property
    def _lasts(self) -> Ints:
        return np.flatnonzero(np.diff(self.loops, append=-1))

    @cached_property
    def firsts(self) -> Ints:
        """Each loop's first call."""
        return np.append(0, self._lasts[:-1] + 1)

    @cached_property
    def following(self) -> Ints:
        following = np.arange(1, len(self) + 1)
        following[self._lasts] = self.firsts
        return following

    @cached_property
    def previous(self) -> Ints:
        previous = np.arange(-1, len(self) - 1)
        previous[self.firsts] = self._lasts
        return previous

    @cached_property
    def wraps(self) -> Ints:
        """The periods to add to the times of the following call."""
        wraps = np.zeros(len(self), dtype=np.int64)
        wraps[self._lasts] = self.vehicles
        return wraps

    @cached_property
    def next_arrivals(self) -> Floats:
        return self.arrivals[self.following] + self.wraps * self.period

    def drive_times(self) -> tuple[Floats, Floats]:
        """When the drive after each call begins and ends, put off where that is before an earlier time.

        Who goes first is read from these, so no vehicle may get ahead of itself.
        """
        loops = self.loops.repeat(2)
        times = np.column_stack([self.departures, self.next_arrivals]).ravel()
        in_turn = (np.arange(len(times)) - 2 * self.firsts[loops] + 1) * _IN_TURN
        offsets = loops * (np.ptp(times) + self.period) - in_turn
        times = np.maximum.accumulate(times + offsets) - offsets
        wrapped = times[2 * self._lasts + 1] - self.vehicles * self.period
        times = np.maximum(times, wrapped[loops] + in_turn)
        return times[::2], times[1::2]

    def has_in_each_loop(self, calls: Bools) -> bool:
        return bool(np.bincount(self.loops[calls], minlength=len(self.vehicles)).all())

    def take(self, calls: Ints | Bools) -> Timetable:
        """The timetable of these calls, which must leave some in each loop."""
        columns = self.stations[calls], self.arrivals[calls], self.departures[calls], self.loops[calls]
        return Timetable(self.period, *columns, self.vehicles)

    def without_idle_loops(self, work: Bools) -> Timetable:
        """Only the loops that make some of these calls."""
        busy = np.bincount(self.loops[work], minlength=len(self.vehicles)) > 0
        kept = self.take(busy[self.loops])
        return replace(kept, loops=(busy.cumsum() - 1)[kept.loops], vehicles=self.vehicles[busy])

    def with_calls(self, station: int, after: Ints, times: Floats) -> tuple[Timetable, Ints]:
        """With a call at `station` after each of those given. Also, the old call that each is or follows."""
        sources = np.sort(np.append(np.arange(len(self)), after))
        new = sources.searchsorted(after) + 1
        longer = self.take(sources)
        longer.stations[new] = station
        longer.arrivals[new] = longer.departures[new] = times
        return longer, sources

    def with_tails_exchanged(self, pair: Ints, links: Floats, stands: Floats) -> Timetable | None:
        """After each of two calls, its vehicle goes on as the other would have, with this link and stand."""
        all_links = self.next_arrivals - self.arrivals
        all_links[pair] = links
        all_stands = self.departures - self.arrivals
        all_stands[pair] = stands
        following = self.following.copy()
        following[pair] = following[pair[::-1]]
        return Timetable.linked(self.period, self.stations, self.arrivals, all_stands, following, all_links)

    def slid(self, call: int, seconds: float, width: float) -> Timetable:
        """With one departure so much later, and its vehicle's times within `width` of it less so."""
        lasting = self.vehicles[self.loops[call]] * self.period
        share = min(lasting / 2 / width, 1.0)
        times = np.array([self.arrivals, self.departures])
        apart = (times - self.departures[call] + lasting / 2) % lasting - lasting / 2
        nearness = np.maximum(1 - abs(apart) / (share * width), 0.0) * (self.loops == self.loops[call])
        arrivals, departures = times + share * seconds * nearness
        return replace(self, arrivals=arrivals, departures=departures)

    def without_repeats(self) -> Timetable:
        """Calls in a row at one station become one."""
        repeats = self.stations == self.stations[self.previous]
        if not repeats.any():
            return self
        repeats[self.firsts] = False
        kept = np.flatnonzero(~repeats)
        merged = replace(self.take(kept), departures=np.maximum.reduceat(self.departures, kept))
        lasts = merged._lasts
        closes = (merged.stations[lasts] == merged.stations[merged.firsts]) & (lasts > merged.firsts)
        merged.arrivals[merged.firsts[closes]] = (
            merged.arrivals[lasts[closes]] - self.vehicles[closes] * self.period
        )
        return merged.take(np.delete(np.arange(len(merged)), lasts[closes]))


def in_loops(following: Ints) -> tuple[Ints, Ints]:
    """The calls in the order of their loops, and the loop of each in that order."""
    successors = following.tolist()
    order: list[int] = []
    sizes = []
    for call in range(len(successors)):
        before = len(order)
        while successors[call] >= 0:
            order.append(call)
            successors[call], call = -1, successors[call]
        if len(order) > before:
            sizes.append(len(order) - before)
    return np.array(order), np.arange(len(sizes)).repeat(sizes)
