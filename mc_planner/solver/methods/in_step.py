"""Keep shuttles apart where their zones come closer than `spacing`.

Such neighbours form a chain, which drives to one beat: each cycle is slowed to the beat times a power of two,
so a short urgent zone can make several trips to its neighbour's one. Other zones keep their own periods.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...kinematics.headway import delay_window
from ...model import Route
from ..problem import Problem
from .shuttle import Zone

RATIOS = sorted((2.0**power for power in range(-6, 7)), key=lambda ratio: abs(math.log(ratio)))
"""A zone's period over that of the zone before it, in order of preference."""


class Beat(NamedTuple):
    """The periods open to the last zone of a chain so far."""

    shortest: float
    longest: float
    ratio: float = 1.0


class Clash(Exception):
    """Some neighbours cannot be kept apart."""

    def __init__(self, links: list[int]) -> None:
        self.links = links
        """Each zone that clashes with the one before it."""


def join(beat: Beat | None, zone: Zone, stretch: float) -> Beat | None:
    """Add a zone to a chain, or begin one, if the zone can be slowed to the beat within `stretch`."""
    longest = zone.period * stretch / zone.stretch if zone.stretch else math.inf
    if beat is None:
        return Beat(zone.period, longest)
    for ratio in RATIOS:
        joined = Beat(max(zone.period, beat.shortest * ratio), min(longest, beat.longest * ratio), ratio)
        if joined.shortest <= joined.longest:
            return joined
    return None


def in_step(
    problem: Problem, zones: Sequence[Zone], routes: Sequence[Route], stretch: float
) -> tuple[list[Route], float]:
    """The zones' routes, slowed and phased to keep `spacing`, and their worst stretch. Raises Clash."""
    count, length = len(zones), problem.length
    lows, highs = [zone.out[0].position for zone in zones], [zone.out[-1].position for zone in zones]
    behind = [highs[-1] - length if problem.ring and count > 1 else -math.inf, *highs[:-1]]
    close = [low - high < problem.spacing for low, high in zip(lows, behind, strict=True)]
    heads = [index for index in range(count) if not close[index]] or [0]
    stepped, worst, clashes = list(routes), 0.0, []
    for head, end in zip(heads, [*heads[1:], heads[0] + count], strict=True):
        chain = [index % count for index in range(head, end)]
        if len(chain) == 1:
            worst = max(worst, zones[head].stretch)
            continue
        try:
            periods = _periods([zones[i] for i in chain], stretch)
            slowed = [
                routes[i].slowed(period / routes[i].period).moved(length * (i < head))
                for i, period in zip(chain, periods, strict=True)
            ]
            closed = [slowed[0].moved(length)] * close[head]
            delays = _delays(
                [*slowed, *closed], periods + periods[:1] * close[head], problem.spacing, close[head]
            )
        except Clash as clash:
            clashes += [chain[link % len(chain)] for link in clash.links]
            continue
        for i, route, period, delay in zip(chain, slowed, periods, delays, strict=False):
            stepped[i] = _repeated(route.moved(-length * (i < head)), period, max(periods), -delay % period)
            worst = max(worst, zones[i].stretch * period / zones[i].period)
    if clashes:
        raise Clash(clashes)
    return stepped, worst


def _periods(zones: list[Zone], stretch: float) -> list[float]:
    """Each zone's period on the quickest beat that the chain allows."""
    beat = None
    multiples: list[float] = []
    for link, zone in enumerate(zones):
        if (beat := join(beat, zone, stretch)) is None:
            raise Clash([link])
        multiples.append(beat.ratio * (multiples[-1] if multiples else 1.0))
    base = max(zone.period / multiple for zone, multiple in zip(zones, multiples, strict=True))
    return [base * multiple for multiple in multiples]


def _delays(routes: list[Route], periods: list[float], spacing: float, closed: bool) -> list[float]:
    """Each route's delay behind the first: at each link the middle of the window, for the most clearance.

    In a chain that closes round a ring the delays must also add up to whole periods. All links then move off
    their middles by the same share of their windows.
    """
    windows, clashes = [], []
    for link in range(1, len(routes)):
        left, right = routes[link - 1 : link + 1]
        ends = (end(right.knots[:, 1]) - end(left.knots[:, 1]) for end in (np.min, np.max))
        windows.append(delay_window(left, right, spacing) if min(ends) >= spacing else (math.inf, 0.0))
        if windows[-1][0] > windows[-1][1]:
            clashes.append(link)
    if clashes:
        raise Clash(clashes)
    least, most = np.array(windows).T
    steps = (least + most) / 2
    if closed:
        excess, room = math.remainder(steps.sum(), min(periods)), (most - least).sum() / 2
        if abs(excess) > room:
            raise Clash([len(windows)])
        steps -= (most - least) / 2 * (excess / room if excess else 0.0)
        steps[np.argmin(periods[1:])] -= (
            steps.sum()
        )  # Whole periods of the quickest zone, which it cannot tell.
    return [0.0, *accumulate(steps.tolist())]


def _repeated(route: Route, period: float, common: float, phase: float) -> Route:
    """The route's cycle, over and over for the common period, so that a chain is checked in one period."""
    starts = np.arange(round(common / period))[:, None, None] * np.array([period, 0.0, 0.0])
    knots = np.vstack([(route.knots[:-1] + starts).reshape(-1, 3), [common, *route.knots[-1, 1:]]])
    knots[:, 0] = np.minimum(np.maximum.accumulate(knots[:, 0]), common)
    return Route(knots, np.array([phase]))
