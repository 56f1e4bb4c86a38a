"""When one more vehicle may drive its cycle, given the routes of those that are in its way.

Time passes in ticks. The vehicle follows its own timetable some whole number of ticks late, and that delay
can grow only by waiting at a stop. Within a tick each vehicle is taken to be everywhere that it gets to.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....model import Route
from ....model.arrays import Bools, Ints
from .cycle import Cycle
from .ground import Ground, Spans

TICKS = 256
"""To a period."""
_MOST_FOLDS = 16
"""A vehicle whose period is over this many times as long is taken to be everywhere on its route."""
_MOST_HOLDING_POINTS = 12
"""A cycle with more stops may wait only at so many of them, evenly spread, and at its rest."""


class Timing(NamedTuple):
    """How a cycle is to be driven."""

    period: float
    slowing: float
    """The least factor by which it is slowed. The rest of the period is spent waiting."""
    rest: int
    """The stop at which it waits for whatever time it need not spend elsewhere."""
    choice: float
    """From 0 to 1: where to start, within the longest run of delays that will do."""


def take_turn(ground: Ground, cycle: Cycle, timing: Timing, others: list[Route]) -> Route | None:
    """The cycle's route and phase that keep clear of `others`, whose periods are powers of two of its own."""
    tick = timing.period / TICKS
    spare_ticks = min(max(math.floor(TICKS - cycle.period * timing.slowing / tick), 0), TICKS - 1)
    slowing = (TICKS - spare_ticks) * tick / cycle.period
    stop_count = len(cycle.stops)
    halts = np.union1d(np.arange(0, stop_count, math.ceil(stop_count / _MOST_HOLDING_POINTS)), [timing.rest])
    rest = int(np.searchsorted(halts, timing.rest))
    driving, waiting = _blocked(ground, cycle, halts, tick / slowing, timing.period, others)

    # From the rest onwards. Halts before it in the cycle come a period later, less the ticks spent waiting.
    order = np.roll(np.arange(len(halts)), -rest)
    delays = np.add.outer(np.arange(TICKS), np.arange(spare_ticks + 1))
    shifts = np.where(order < rest, -spare_ticks, 0)
    steps = [_Step(driving[halt], waiting[halt], shift) for halt, shift in zip(order, shifts, strict=True)]
    steps.append(_Step(np.zeros(TICKS, dtype=bool), waiting[rest], -spare_ticks))
    arrived = _reachable(steps, delays)
    closes = _after_waiting(arrived[-1], steps[-1], delays)[:, -1]
    if not closes.any():
        return None

    start = _within_longest_run(closes, timing.choice)
    waits = np.zeros(stop_count)
    ticks_waited = _traced_waits(steps, [row[start] for row in arrived], delays[start])
    waits[halts[np.roll(order, -1)]] = ticks_waited * tick
    route = cycle.timed(timing.period, slowing, waits)
    phase = waits[: timing.rest + 1].sum() - start * tick
    return Route(route.knots, np.array([phase % timing.period]))


class _Step(NamedTuple):
    """One halt, which is a stop where the vehicle may wait, and the way from it to the next."""

    driving_blocked: Bools
    """For each delay, whether the stay and the drive meet another vehicle."""
    waiting_blocked: Bools
    """For each delay, whether one more tick of waiting does."""
    shift: int
    """What is added to the delay to look these up."""


def _blocked(
    ground: Ground, cycle: Cycle, halts: Ints, tick: float, period: float, others: list[Route]
) -> tuple[Bools, Bools]:
    """For each of the stops `halts`, the two arrays of its `_Step`. `tick` is in the cycle's own time."""
    at_each_stop = np.append(0.0, np.cumsum(cycle.legs)) / tick
    arrivals = np.append(at_each_stop[halts], at_each_stop[-1])
    edges = np.union1d(np.arange(round(arrivals[-1])), at_each_stop)
    positions = cycle.route.position(edges * tick)
    pieces = Spans(np.minimum(positions[:-1], positions[1:]), np.maximum(positions[:-1], positions[1:]))
    piece_ticks = edges[:-1].astype(np.int64)
    piece_halts = np.searchsorted(arrivals[1:-1], edges[:-1], side="right")
    places = np.array([cycle.stops[halt].position for halt in halts])
    arrival_ticks = arrivals[:-1].astype(np.int64)

    driving = np.zeros((len(places), TICKS), dtype=bool)
    standing = np.zeros((len(places), TICKS), dtype=bool)
    for other in others:
        spans = _spans(other, period)
        piece, moment = ground.near_pairs(pieces, spans)
        driving[piece_halts[piece], (moment - piece_ticks[piece]) % TICKS] = True
        halt, moment = np.nonzero(ground.too_near(Spans(places, places), spans))
        standing[halt, (moment - arrival_ticks[halt]) % TICKS] = True
    return driving, standing | np.roll(standing, -1, axis=1)


def _spans(route: Route, period: float) -> Spans:
    """Where a route's vehicle is during each tick of `period`, as often as it takes both to repeat."""
    if route.period > _MOST_FOLDS * period or period > TICKS * route.period:
        everywhere = np.full(TICKS, route.positions.min()), np.full(TICKS, route.positions.max())
        return Spans(*everywhere)
    common_period = max(period, route.period)
    count = TICKS * round(common_period / period)
    tick = period / TICKS
    phase = route.phases[0]
    positions = route.position(np.arange(count + 1) * tick + phase)
    lows = np.minimum(positions[:-1], positions[1:])
    highs = np.maximum(positions[:-1], positions[1:])

    cycle_starts = np.arange(round(common_period / route.period)) * route.period
    for turn, ends in ((route.positions.argmin(), lows), (route.positions.argmax(), highs)):
        ticks = np.floor((cycle_starts + route.times[turn] - phase) / tick).astype(np.int64)
        ends[ticks % count] = route.positions[turn]
    return Spans(lows, highs)


def _reachable(steps: list[_Step], delays: Ints) -> list[Bools]:
    """For each step but the first: with which first delay and total wait the vehicle can arrive there."""
    leaving = np.zeros(delays.shape, dtype=bool)
    leaving[:, 0] = True
    arrived: list[Bools] = []
    for step in steps[:-1]:
        if arrived:
            leaving = _after_waiting(arrived[-1], step, delays)
        if step.driving_blocked.any():
            leaving = leaving & ~_at_delays(step.driving_blocked, step.shift, delays)
        arrived.append(leaving)
    return arrived


def _after_waiting(arrived: Bools, step: _Step, delays: Ints) -> Bools:
    """The total waits with which it can leave: any from an arrival up to the next blocked tick."""
    if not step.waiting_blocked.any():
        return np.logical_or.accumulate(arrived, axis=-1)
    counts = np.arange(1, delays.shape[-1] + 1, dtype=np.int16)  # From 1, so that 0 stands for never.
    ends_blocked_tick = _at_delays(step.waiting_blocked, step.shift - 1, delays)
    last_arrival = np.maximum.accumulate(arrived * counts, axis=-1)
    free_since = np.maximum.accumulate(ends_blocked_tick * counts, axis=-1)
    return (last_arrival >= free_since) & (last_arrival > 0)


def _at_delays(flags: Bools, shift: int, delays: Ints) -> Bools:
    """The flag of each tick `delays + shift`. No delay is over two periods."""
    return np.tile(np.roll(flags, -shift), 2)[delays]


def _traced_waits(steps: list[_Step], arrived: list[Bools], delays: Ints) -> Ints:
    """The ticks waited at each step but the first: as many as can be at the last, and few elsewhere."""
    total = len(delays) - 1
    waits = []
    for step, possible in zip(steps[:0:-1], reversed(arrived), strict=True):
        blocked = np.flatnonzero(step.waiting_blocked[(delays[:total] + step.shift) % TICKS])
        earliest = blocked[-1] + 1 if len(blocked) else 0
        arrivals = earliest + np.flatnonzero(possible[earliest : total + 1])
        arrival = arrivals[0] if step is steps[-1] else arrivals[-1]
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
