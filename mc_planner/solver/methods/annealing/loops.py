"""From the loops of a roster with no fault to routes.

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
from .site import Site

_ROUNDING = 1e-9
_NO_TIME = 1e-6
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

    def vehicles(self, site: Site) -> int:
        return round(self.links.sum() / site.period)

    def part(self, visits: Ints, last_link: float) -> Loop:
        links = np.append(self.links[visits[:-1]], last_link)
        return Loop(self.sensors[visits], self.times[visits], links, self.least_stands[visits])


def routes_of(site: Site, loops: Iterable[Loop]) -> Routes | None:
    """The routes, or None if they would be too long."""
    parts = [part for loop in loops for part in untangled(site, loop)]
    periods = math.lcm(*(part.vehicles(site) for part in parts))
    listed = sum(len(part.links) * periods // part.vehicles(site) for part in parts)
    if listed > _MOST_REPEATS * sum(len(part.links) for part in parts):
        return None
    return Routes.of(_route(site, part, periods) for part in parts)


def untangled(site: Site, loop: Loop) -> Iterator[Loop]:
    """Wherever two vehicles of a loop can each go on as the other would have, it falls into two."""
    vehicles = loop.vehicles(site)
    if vehicles == 1:
        yield loop
        return
    starts = loop.links.cumsum() - loop.links
    periods_apart = np.round((starts - starts[:, None]) / site.period)
    # From the row's visit to the one that follows the column's.
    links = starts + loop.links - starts[:, None] - periods_apart * site.period
    drives = site.needs[loop.sensors[:, None], np.roll(loop.sensors, -1)] - site.stays[loop.sensors, None]
    in_time = links - drives >= loop.least_stands[:, None] - _ROUNDING
    may_cut = in_time & in_time.T & (periods_apart > 0) & (periods_apart < vehicles)
    if not may_cut.any():
        yield loop
        return
    added = drives - drives.diagonal()
    first, last = divmod(int(np.where(may_cut, added + added.T, np.inf).argmin()), len(starts))
    inner, outer = np.split(np.roll(np.arange(len(starts)), -first - 1), [last - first])
    yield from untangled(site, loop.part(inner, links[last, first]))
    yield from untangled(site, loop.part(outer, links[first, last]))


def _route(site: Site, loop: Loop, periods: int) -> Route:
    """The loop, driven as often as fits into so many periods."""
    vehicles = loop.vehicles(site)
    period = periods * site.period
    phases = (np.arange(vehicles) * site.period - loop.times[0]) % period
    starts, ends = site.shorter_way(loop.sensors, np.roll(loop.sensors, -1))
    stands = np.maximum(loop.links - site.course.drives(starts, ends), site.stays[loop.sensors])
    once = _driven(site, starts, ends, stands)
    repeats = np.arange(periods // vehicles)[:, None] * [once.period, once.advance, 0.0]
    route = _chained([once.knots + repeat for repeat in repeats])
    return Route(route.slowed(period / route.period).knots, phases)


def _driven(site: Site, starts: Ints, ends: Ints, stands: Floats) -> Route:
    """`Motion` knows only a few laps, so each drive is made apart and then moved on."""
    places = site.course.places
    track = site.problem.track
    time = 0.0
    position = track.fold(places[starts[0]].position)
    pieces = []
    for start, end, stand in zip(starts, ends, stands.tolist(), strict=True):
        if start == end and stand <= _NO_TIME:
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
