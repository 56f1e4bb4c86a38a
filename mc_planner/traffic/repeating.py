"""Prioritised scheduling of motion that repeats: each vehicle is timed against those placed before it.

The order of a vehicle's stops is given. It follows its own timetable a whole number of ticks late, and that
delay can grow only by waiting at a stop. So the search is over the first delay and the total wait so far.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..model import Route
from ..model.arrays import Bools, Floats, Ints
from ..model.path import Path, SiteSpan, Span
from .conflicts import Conflicts, Separation, Zones
from .occupancy import Occupancy, Sweeps

_MOST_FOLDS = 16
"""A vehicle whose period is over this many times as long is taken to be everywhere on its route."""
_MOST_HOLDING_POINTS = 12
"""A cycle with more stops may wait only at so many of them, evenly spread, and at its rest."""


class Itinerary(NamedTuple):
    """One vehicle's cycle, before it is timed against others."""

    route: Route
    """At full speed, from its arrival at the first stop."""
    stops: Floats
    """Their positions, in the order of driving."""
    arrivals: Floats
    """The route's time at each stop, and at its end."""
    least_slowing: float
    """The least factor by which it is slowed. The rest of the period is spent waiting."""
    rest: int
    """The stop at which it waits for whatever time it need not spend elsewhere."""


class CycleTiming(NamedTuple):
    """How to drive an itinerary so that it fills the period and meets nobody."""

    slowing: float
    waits: Floats
    """The seconds to add at each stop."""
    phase: float


class _Block(NamedTuple):
    """A holding point, and the way from it to the next."""

    driving_blocked: Bools
    """For each delay, whether the stay and the drive meet another vehicle."""
    waiting_blocked: Bools
    """For each delay, whether one more tick of waiting does."""
    shift: int
    """What is added to the delay to look these up."""


class RepeatingTraffic:
    """The vehicles placed so far, over one `period` that is cut into `ticks`."""

    def __init__(self, conflicts: Conflicts, apart: Separation, period: float, ticks: int) -> None:
        self.period = period
        self.ticks = ticks
        self.tick = period / ticks
        self._conflicts = conflicts
        self._apart = apart
        self._path = Path(conflicts.site)
        self._placed: list[tuple[SiteSpan, Zones]] = []

    def add_route(self, route: Route) -> None:
        """Place one vehicle that never docks. Its period and the traffic's differ by a power of two."""
        self._add(self._route_sweeps(route).zones(self._conflicts, self._apart))

    def fit(self, itinerary: Itinerary, choice: float) -> CycleTiming | None:
        """A timing that keeps clear of those placed, if there is one. The vehicle itself is not placed.

        `choice`, from 0 to 1, says where to start within the longest run of delays that will do.
        """
        duration = itinerary.arrivals[-1]
        spare_ticks = math.floor(self.ticks - duration * itinerary.least_slowing / self.tick)
        spare_ticks = min(max(spare_ticks, 0), self.ticks - 1)
        slowing = (self.ticks - spare_ticks) * self.tick / duration
        stop_count = len(itinerary.stops)
        spread = np.arange(0, stop_count, math.ceil(stop_count / _MOST_HOLDING_POINTS))
        holding_points = np.union1d(spread, [itinerary.rest])
        rest = int(np.searchsorted(holding_points, itinerary.rest))
        driving, waiting = self._blocked(itinerary, holding_points, slowing)

        # From the rest onwards. Those before it in the cycle come a period later, less the ticks of waiting.
        order = np.roll(np.arange(len(holding_points)), -rest)
        shifts = np.where(order < rest, -spare_ticks, 0)
        blocks = list(map(_Block, driving[order], waiting[order], shifts))
        blocks.append(_Block(np.zeros(self.ticks, dtype=bool), waiting[rest], -spare_ticks))
        delays = np.add.outer(np.arange(self.ticks), np.arange(spare_ticks + 1))
        arrived = _reachable(blocks, delays)
        closes = _after_waiting(arrived[-1], blocks[-1], delays)[:, -1]
        if not closes.any():
            return None

        start = _within_longest_run(closes, choice)
        ticks_waited = _traced_waits(blocks, [row[start] for row in arrived], delays[start])
        waits = np.zeros(stop_count)
        waits[holding_points[np.roll(order, -1)]] = ticks_waited * self.tick
        phase = waits[: itinerary.rest + 1].sum() - start * self.tick
        return CycleTiming(slowing, waits, phase % self.period)

    def _add(self, zones: Zones) -> None:
        extent = SiteSpan((float(zones.lows.min()), float(zones.highs.max())))
        self._placed.append((extent, zones._replace(owners=zones.owners % self.ticks)))

    def _occupancy(self, within: Span) -> Occupancy:
        near = [zones for extent, zones in self._placed if self._path.shifts(extent, within)]
        return Occupancy(self._path, within, near, self.tick, self.ticks, repeats=True)

    def _route_sweeps(self, route: Route) -> Sweeps:
        """Where its vehicle is during each tick, for as long as it takes both periods to repeat."""
        positions = route.positions
        if route.period > _MOST_FOLDS * self.period or route.period < self.tick:
            return Sweeps(np.full(self.ticks, positions.min()), np.full(self.ticks, positions.max()))
        common_period = max(self.period, route.period)
        count = self.ticks * round(common_period / self.period)
        edges = np.linspace(0.0, common_period, count + 1)
        phase = route.phases[0]
        cycles = round(common_period / route.period)
        knot_times = np.add.outer(np.arange(cycles) * route.period - phase, route.times).ravel()
        knot_positions = np.add.outer(np.arange(cycles) * route.advance, positions).ravel()
        repeats, knot_times = np.divmod(knot_times, common_period)
        knot_positions -= repeats * cycles * route.advance
        return Sweeps.through(edges, route.position(edges + phase), knot_times, knot_positions)

    def _blocked(self, itinerary: Itinerary, holding_points: Ints, slowing: float) -> tuple[Bools, Bools]:
        """For each holding point, the two arrays of its `_Block`."""
        tick = self.tick / slowing
        at_each_stop = itinerary.arrivals / tick
        arrivals = at_each_stop[holding_points]
        edges = np.union1d(np.arange(round(at_each_stop[-1])), at_each_stop)
        positions = itinerary.route.position(edges * tick)
        pieces = Sweeps(np.minimum(positions[:-1], positions[1:]), np.maximum(positions[:-1], positions[1:]))
        piece_ticks = edges[:-1].astype(np.int64)
        piece_blocks = np.searchsorted(arrivals[1:], edges[:-1], side="right")
        occupancy = self._occupancy((positions.min(), positions.max()))

        driving = np.zeros((len(holding_points), self.ticks), dtype=bool)
        piece, taken = occupancy.taken_ticks(pieces)
        driving[piece_blocks[piece], (taken - piece_ticks[piece]) % self.ticks] = True

        standing = np.zeros_like(driving)
        places = itinerary.stops[holding_points]
        block, taken = occupancy.taken_ticks(Sweeps(places, places))
        standing[block, (taken - arrivals.astype(np.int64)[block]) % self.ticks] = True
        return driving, standing | np.roll(standing, -1, axis=1)


def _reachable(blocks: list[_Block], delays: Ints) -> list[Bools]:
    """For each block but the first: with which first delay and total wait the vehicle can arrive there."""
    leaving = np.zeros(delays.shape, dtype=bool)
    leaving[:, 0] = True
    arrived: list[Bools] = []
    for block in blocks[:-1]:
        if arrived:
            leaving = _after_waiting(arrived[-1], block, delays)
        if block.driving_blocked.any():
            leaving = leaving & ~_at_delays(block.driving_blocked, block.shift, delays)
        arrived.append(leaving)
    return arrived


def _after_waiting(arrived: Bools, block: _Block, delays: Ints) -> Bools:
    """The total waits with which it can leave: any from an arrival up to the next blocked tick."""
    if not block.waiting_blocked.any():
        return np.logical_or.accumulate(arrived, axis=-1)
    counts = np.arange(1, delays.shape[-1] + 1, dtype=np.int16)  # From 1, so that 0 stands for never.
    ends_blocked_tick = _at_delays(block.waiting_blocked, block.shift - 1, delays)
    last_arrival = np.maximum.accumulate(arrived * counts, axis=-1)
    free_since = np.maximum.accumulate(ends_blocked_tick * counts, axis=-1)
    return (last_arrival >= free_since) & (last_arrival > 0)


def _at_delays(flags: Bools, shift: int, delays: Ints) -> Bools:
    """The flag of each tick `delays + shift`. No delay is over two periods."""
    return np.tile(np.roll(flags, -shift), 2)[delays]


def _traced_waits(blocks: list[_Block], arrived: list[Bools], delays: Ints) -> Ints:
    """The ticks waited at each block but the first: as many as can be at the last, and few elsewhere."""
    total = len(delays) - 1
    waits = []
    for block, possible in zip(blocks[:0:-1], reversed(arrived), strict=True):
        blocked = np.flatnonzero(_at_delays(block.waiting_blocked, block.shift, delays[:total]))
        earliest = blocked[-1] + 1 if len(blocked) else 0
        arrivals = earliest + np.flatnonzero(possible[earliest : total + 1])
        arrival = arrivals[0] if block is blocks[-1] else arrivals[-1]
        waits.append(total - arrival)
        total = arrival
    return np.array(waits[::-1])


def _within_longest_run(flags: Bools, share: float) -> int:
    """An index `share` of the way along the longest run of true flags, which may wrap round."""
    first_false = int(flags.argmin())
    changes = np.flatnonzero(np.diff(np.roll(flags, -first_false), prepend=False, append=False))
    starts = changes[::2]
    lengths = changes[1::2] - starts
    longest = lengths.argmax()
    return int(first_false + starts[longest] + round(share * (lengths[longest] - 1))) % len(flags)
