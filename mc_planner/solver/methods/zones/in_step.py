"""Keep shuttles apart where their zones come closer than `spacing`.

Such neighbours form a group, which drives to one base period: each cycle is slowed to the base period times a
power of two, so a short urgent zone can make several trips to its neighbour's one. Other zones keep their own
periods.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ....kinematics.headway import delay_window
from ....model import Route, Routes
from ...problem import Candidate, Problem
from .shuttle import Zone

_MOST_OCTAVES = 6
RATIOS = [2.0**power for power in sorted(range(-_MOST_OCTAVES, _MOST_OCTAVES + 1), key=abs)]
"""A zone's period over that of the zone before it, in order of preference."""


class PeriodRange(NamedTuple):
    """The periods open to the last zone of a group so far."""

    shortest: float
    longest: float
    ratio: float = 1.0
    """Its period over that of the zone before it."""


class ZoneConflict(Exception):
    """Some neighbours cannot be kept apart."""

    def __init__(self, zones: list[int]) -> None:
        self.zones = zones
        """The zones at fault. Of two neighbours along the track, the upper one."""


def join(period_range: PeriodRange | None, zone: Zone, stretch: float) -> PeriodRange | None:
    """Add a zone to a group, or begin one, if the zone can be slowed to the base period within `stretch`."""
    slowest = zone.period * stretch / zone.stretch if zone.stretch else math.inf
    if period_range is None:
        return PeriodRange(zone.period, slowest)
    for ratio in RATIOS:
        shortest = max(zone.period, period_range.shortest * ratio)
        longest = min(slowest, period_range.longest * ratio)
        if shortest <= longest:
            return PeriodRange(shortest, longest, ratio)
    return None


def in_step(problem: Problem, zones: Sequence[Zone], routes: Sequence[Route], stretch: float) -> Candidate:
    """The zones' routes, slowed within `stretch` and phased to keep `spacing`. Raises ZoneConflict."""
    count = len(zones)
    close = _close_to_the_one_before(problem, zones)
    firsts = [index for index in range(count) if not close[index]] or [0]
    stepped = list(routes)
    stretches = [zone.stretch for zone in zones]
    conflicts = []
    for first, end in pairwise([*firsts, firsts[0] + count]):
        if end - first == 1:
            continue
        group = [index % count for index in range(first, end)]
        shifts = [problem.length if index < first else 0.0 for index in group]
        try:
            periods = _periods([zones[index] for index in group], stretch)
            slowed = [
                routes[index].slowed(period / routes[index].period).moved(shift)
                for index, period, shift in zip(group, periods, shifts, strict=True)
            ]
            delays = _delays(problem, slowed, periods, closes_ring=close[first])
        except ZoneConflict as conflict:
            conflicts += [group[member % len(group)] for member in conflict.zones]
            continue

        common_period = max(periods)
        for index, route, shift, period, delay in zip(group, slowed, shifts, periods, delays, strict=False):
            stepped[index] = _repeated(route.moved(-shift), period, common_period, phase=-delay % period)
            stretches[index] = zones[index].stretch * period / zones[index].period
    if conflicts:
        raise ZoneConflict(conflicts)
    return Candidate("shuttles", Routes.of(stepped), max(stretches))


def _close_to_the_one_before(problem: Problem, zones: Sequence[Zone]) -> list[bool]:
    highs = [zone.out[-1].position for zone in zones]
    before_first = highs[-1] - problem.length if problem.ring and len(zones) > 1 else -math.inf
    highs_before = [before_first, *highs[:-1]]
    lows = [zone.out[0].position for zone in zones]
    return [low - high < problem.spacing for low, high in zip(lows, highs_before, strict=True)]


def _periods(zones: list[Zone], stretch: float) -> list[float]:
    """Each zone's period on the quickest base period that the group allows."""
    period_range = None
    multiple = 1.0
    multiples = []
    for member, zone in enumerate(zones):
        period_range = join(period_range, zone, stretch)
        if period_range is None:
            raise ZoneConflict([member])
        multiple *= period_range.ratio
        multiples.append(multiple)
    base = max(zone.period / multiple for zone, multiple in zip(zones, multiples, strict=True))
    return [base * multiple for multiple in multiples]


def _delays(problem: Problem, routes: list[Route], periods: list[float], closes_ring: bool) -> list[float]:
    """Each route's delay behind the first: for each pair the middle of its window, for the most room.

    In a group that closes round a ring the delays must also add up to whole periods. All pairs then move off
    their middles by the same share of their windows.
    """
    if closes_ring:
        routes = [*routes, routes[0].moved(problem.length)]
    windows = [window(left, right, problem.spacing) for left, right in pairwise(routes)]
    conflicts = [member for member, (least, most) in enumerate(windows, 1) if least > most]
    if conflicts:
        raise ZoneConflict(conflicts)

    least, most = np.array(windows).T
    delays = (least + most) / 2
    if closes_ring:
        excess = math.remainder(delays.sum(), min(periods))
        room = (most - least).sum() / 2
        if abs(excess) > room:
            raise ZoneConflict([len(windows)])
        if excess:
            delays -= (most - least) / 2 * (excess / room)
        # What is left is whole periods of the quickest zone, which it cannot tell from none.
        quickest = np.argmin(np.roll(periods, -1))
        delays[quickest] -= delays.sum()
    return [0.0, *accumulate(delays.tolist())]


def window(left: Route, right: Route, spacing: float) -> tuple[float, float]:
    """The delays that keep two shuttles apart. There is none unless both pairs of ends are apart."""
    lows_apart = right.positions.min() - left.positions.min()
    highs_apart = right.positions.max() - left.positions.max()
    if min(lows_apart, highs_apart) < spacing:
        return math.inf, 0.0
    return delay_window(left, right, spacing)


def _repeated(route: Route, period: float, common_period: float, phase: float) -> Route:
    """The route's cycle, over and over for the common period, so that a group is checked in one period."""
    cycles = round(common_period / period)
    cycle_starts = np.arange(cycles) * period
    times = np.append(np.add.outer(cycle_starts, route.times[:-1]), common_period)
    times = np.minimum(np.maximum.accumulate(times), common_period)
    positions = np.append(np.tile(route.positions[:-1], cycles), route.positions[-1])
    speeds = np.append(np.tile(route.speeds[:-1], cycles), route.speeds[-1])
    return Route(np.column_stack([times, positions, speeds]), np.array([phase]))
