"""From the loops of a schedule with no fault to routes.

Routes that share a sensor must have one period, which is a common multiple of what their loops last. So each
loop is first cut into the shortest that it can be. That also keeps each vehicle to its own part of the track.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....model import Route, Routes
from ....model.arrays import Floats, Ints
from .problem_data import ProblemData

_LOOP_ROUNDING = 1e-9
_INSTANT_SECONDS = 1e-6
"""Seconds."""
_MOST_REPEATS = 12
"""On average, how often the routes may list each visit. A longer plan is too slow to check and to send."""


class Loop(NamedTuple):
    """Visits in the order in which a vehicle makes them, over a whole number of periods."""

    sensors: Ints
    times: Floats
    """Of each arrival, give or take whole periods."""
    links: Floats
    """The time from each arrival to the next."""
    least_stands: Floats
    """How long the vehicle must stay, for its stop and for the gap that follows."""

    def vehicles(self, site: ProblemData) -> int:
        return round(self.links.sum() / site.period)

    def part(self, visits: Ints, last_link: float) -> Loop:
        links = np.append(self.links[visits[:-1]], last_link)
        return Loop(self.sensors[visits], self.times[visits], links, self.least_stands[visits])


def routes_of(site: ProblemData, loops: Iterable[Loop]) -> Routes | None:
    """The routes, or None if they would be too long."""
    parts = list(_untangled(site, loops))
    periods = math.lcm(*(part.vehicles(site) for part in parts))
    listed = sum(len(part.links) * periods // part.vehicles(site) for part in parts)
    if listed > _MOST_REPEATS * sum(len(part.links) for part in parts):
        return None
    return Routes.of(_route(site, part, periods) for part in parts)


def _untangled(site: ProblemData, loops: Iterable[Loop]) -> Iterator[Loop]:
    """The loops, cut until none can be cut again."""
    uncut = list(loops)
    while uncut:
        loop = uncut.pop()
        halves = _cut(site, loop)
        uncut += halves
        if not halves:
            yield loop


def _cut(site: ProblemData, loop: Loop) -> list[Loop]:
    """Where two vehicles of a loop can each go on as the other would have, it falls into two.

    This makes the cut that adds least driving, or returns nothing if there is none.
    """
    ones, others, ahead = _overlaps(site, loop)
    following = np.roll(loop.sensors, -1)

    def drives(starts: Ints, ends: Ints) -> Floats:
        """From some visits to those that follow some others."""
        return site.needs[loop.sensors[starts], following[ends]] - site.stays[loop.sensors[starts]]

    one_links = loop.links[others] + ahead
    other_links = loop.links[ones] - ahead
    may_cut = one_links - drives(ones, others) >= loop.least_stands[ones] - _LOOP_ROUNDING
    may_cut &= other_links - drives(others, ones) >= loop.least_stands[others] - _LOOP_ROUNDING
    if not may_cut.any():
        return []
    added = drives(ones, others) + drives(others, ones) - drives(ones, ones) - drives(others, others)
    best = np.where(may_cut, added, np.inf).argmin()
    after_one = np.roll(np.arange(len(following)), -ones[best] - 1)
    inner, outer = np.split(after_one, [(others[best] - ones[best]) % len(following)])
    return [loop.part(inner, other_links[best]), loop.part(outer, one_links[best])]


def _overlaps(site: ProblemData, loop: Loop) -> tuple[Ints, Ints, Floats]:
    """Each visit, each that another vehicle of the loop begins during its link, and how much later."""
    count = len(loop.links)
    starts = loop.links.cumsum() - loop.links
    within = starts % site.period
    order = within.argsort()
    two_periods = np.append(within[order], within[order] + site.period)
    ends = two_periods.searchsorted((within + loop.links)[order])
    sizes = np.clip(ends - np.arange(count) - 1, 0, count - 1)
    ranks = np.arange(count).repeat(sizes)
    other_ranks = ranks + 1 + np.arange(sizes.sum()) - (sizes.cumsum() - sizes).repeat(sizes)

    ones = order[ranks]
    others = order[other_ranks % count]
    ahead = two_periods[other_ranks] - two_periods[ranks]
    periods_apart = np.round((starts[others] - starts[ones] - ahead) / site.period)
    differ = periods_apart % loop.vehicles(site) != 0
    return ones[differ], others[differ], ahead[differ]


def _route(site: ProblemData, loop: Loop, periods: int) -> Route:
    """The loop, driven as often as fits into so many periods."""
    vehicles = loop.vehicles(site)
    period = periods * site.period
    phases = (np.arange(vehicles) * site.period - loop.times[0]) % period
    starts, ends = site.shorter_way(loop.sensors, np.roll(loop.sensors, -1))
    stands = np.maximum(loop.links - site.sweep_order.drives(starts, ends), site.stays[loop.sensors])
    once = _driven(site, starts, ends, stands)
    repeats = np.arange(periods // vehicles)[:, None] * [once.period, once.advance, 0.0]
    route = _chained([once.knots + repeat for repeat in repeats])
    return Route(route.slowed(period / route.period).knots, phases)


def _driven(site: ProblemData, starts: Ints, ends: Ints, stands: Floats) -> Route:
    """`Motion` knows only a few laps, so each drive is made apart and then moved on."""
    places = site.sweep_order.places
    track = site.problem.track
    time = 0.0
    position = track.fold(places[starts[0]].position)
    pieces = []
    for start, end, stand in zip(starts, ends, stands.tolist(), strict=True):
        if start == end and stand <= _INSTANT_SECONDS:
            continue
        piece = site.problem.motion.route([places[start], places[end]], [stand])
        laps = track.whole_laps(position - places[start].position)
        pieces.append(piece.knots + np.array([time, laps, 0.0]))
        time += piece.period
        position = places[end].position + laps
    return _chained(pieces)


def _chained(pieces: list[Floats]) -> Route:
    """The route of pieces that each begin with the last knot of the one before."""
    return Route(np.vstack([*(knots[:-1] for knots in pieces), pieces[-1][-1]]), np.zeros(1))
