"""Zones and relays side by side along the track, joined by dynamic programming."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....model import Route, Routes
from ....model.arrays import Ints
from ...budget import Budget
from ...problem import TIE, Candidate, Problem
from ..method import Goal, Method, Steps
from ..zones.cycle import Cycle
from ..zones.shuttle import Shuttles
from .relay import MOST_IN_RELAY, Relay

_SWEEPS = 40
_LARGEST_RELAY = 10
"""The most vehicles in one relay."""
_RING_CUTS = 8
"""How many of its widest hops a ring is cut open at, one for each sweep."""
_STRIDES = 10
"""A relay is first lengthened by one part in so many, and by less after a miss."""
_LEAST_EFFORT = 0.6
_SWEEPS_PER_EFFORT = 8
"""The greatest effort starts at 1, and grows by 1 in so many sweeps."""

# On a long track, what has been found is handed on before the sweep ends: first soon, then ever more rarely.
_LEAST_PATIENCE = 20
"""In attempts."""
_FIRST_SENSORS_PER_ATTEMPT = 80
_LAST_SENSORS_PER_ATTEMPT = 10

_WORK_PER_VEHICLE = 20
"""What an attempt may spend, at an effort of 1."""
_PLAIN_ZONE_WORK = 0.03
_RELAY_WINDOW_WORK = 0.25
_WINDOW_SENSORS_PER_WORK = 200
_ROUTES_PER_WORK = 30


class RelaysAndZones(Method):
    """Any track."""

    needs_sat = True

    @property
    def weight(self) -> float:
        """More among close sensors, where it may be the only method that has a plan."""
        return 8 if self.problem.cramped else 2

    def search(self, goal: Goal, budget: Budget) -> Steps:
        return Mixture(self.problem, goal.random, budget).search()


class _Piece(NamedTuple):
    """Vehicles that serve sensors `start` to `stop - 1`. Without routes it is a plain zone."""

    start: int
    stop: int
    vehicles: int
    routes: Routes | None = None


class Mixture:
    """The longest run of sensors that 1, 2, 3 ... vehicles can serve, each from the runs before it.

    Whatever serves a run serves any part of it, so only the longest run matters for each count. j vehicles
    get furthest by a zone after j - 1 of them, or a relay of m after j - m. A relay is sought only where it
    would get further than anything yet known, and where the chains allow it; so the cost is linear.

    In a list of pieces, item j is the last piece of the longest run of j vehicles.
    """

    def __init__(self, problem: Problem, random: np.random.Generator, budget: Budget) -> None:
        self._problem = problem
        self._random = random
        self._budget = budget
        self._shuttles = Shuttles(problem)
        self._fewest = len(problem)
        self._patience = len(problem) / _FIRST_SENSORS_PER_ATTEMPT
        self._relays: dict[tuple[int, int], tuple[int, Routes]] = {}
        """For a first sensor and a count: how many sensors the longest relay found serves, and its routes."""
        self._windows: dict[tuple[int, int, int], Relay | None] = {}
        self._room_before = np.roll(problem.track.gaps(problem.positions), 1)
        """The distance to each sensor from the one before. Pieces part only where that keeps `spacing`."""

    def search(self) -> Iterator[Candidate | None]:
        """Sweep the track again and again, with larger relays and more effort. Yield None between steps."""
        cuts = self._widest_cuts()
        if not len(cuts):
            return
        for sweep in range(_SWEEPS):
            first = int(cuts[sweep % len(cuts)]) if self._problem.ring else 0
            yield from self._sweep(first, sweep)

    def _widest_cuts(self) -> Ints:
        """The hops that are longest for the gaps at their ends, where a relay is least likely to help."""
        gaps = self._problem.gaps
        widths = self._room_before / np.minimum(gaps, np.roll(gaps, 1))
        cuts = np.flatnonzero(self._room_before >= self._problem.spacing)
        return cuts[np.argsort(-widths[cuts])][:_RING_CUTS]

    def _sweep(self, first: int, sweep: int) -> Iterator[Candidate | None]:
        pieces = [_Piece(first, first, 0)]
        attempts = 0
        has_news = False
        while self._extend(pieces):
            for found in self._seek(pieces, sweep):
                attempts += 1
                has_news = has_news or found
                if has_news and attempts > self._patience + _LEAST_PATIENCE:
                    attempts = 0
                    has_news = False
                    self._patience = min(2 * self._patience, len(self._problem) / _LAST_SENSORS_PER_ATTEMPT)
                    yield from self._finished(pieces.copy())
                yield None
        yield from self._finished(pieces)

    def _extend(self, pieces: list[_Piece]) -> bool:
        """Add the last piece for one more vehicle, from what is known. Say whether any sensor was left."""
        end = self._end(pieces)
        start = pieces[-1].stop
        stuck = len(pieces) > _LARGEST_RELAY and pieces[-_LARGEST_RELAY - 1].stop == start
        if start >= end or stuck:
            return False
        self._budget.spend(_PLAIN_ZONE_WORK)
        stop = self._shuttles.reach(start, end, 1 + TIE)
        while stop > start and self._is_close(stop):
            stop -= 1
        options = [_Piece(start, stop, 1), *self._known_relays(pieces)]
        pieces.append(max(options, key=lambda piece: piece.stop))
        return True

    def _known_relays(self, pieces: list[_Piece]) -> Iterator[_Piece]:
        """The relays found so far that could be the last piece for one more vehicle."""
        total = len(self._problem)
        end = self._end(pieces)
        may_overlap = not self._problem.spacing
        for count in range(2, min(_LARGEST_RELAY, len(pieces)) + 1):
            latest = pieces[-count].stop
            earliest = pieces[max(-count - 2, -len(pieces))].stop if may_overlap else latest
            for start in range(latest, earliest - 1, -1):
                known = self._relays.get((start % total, count))
                if known is not None:
                    size, routes = known
                    if may_overlap or start + size <= end:
                        yield _Piece(start, min(start + size, end), count, routes)

    def _seek(self, pieces: list[_Piece], sweep: int) -> Iterator[bool]:
        """Look for relays that take the last piece further. Yield whether each attempt succeeded."""
        largest = min(2 * sweep + 2, _LARGEST_RELAY, len(pieces) - 1)
        for count in range(2, largest + 1):
            yield from self._lengthen(pieces, count, sweep)
        yield False

    def _lengthen(self, pieces: list[_Piece], count: int, sweep: int) -> Iterator[bool]:
        total = len(self._problem)
        end = self._end(pieces)
        start = pieces[-count - 1].stop
        stride = max((pieces[-1].stop - start) // _STRIDES, 1)
        most_misses = 2 + sweep // 2
        misses = 0
        while pieces[-1].stop < end and misses < most_misses:
            stop = min(pieces[-1].stop + stride, end)
            while self._is_close(stop):
                stop += 1
            relay = self._window(start % total, stop - start, count)
            routes = None if relay is None else self._attempt(relay, count, sweep)
            if routes is not None:
                self._relays[start % total, count] = stop - start, routes
                pieces[-1] = _Piece(start, stop, count, routes)
                misses = 0
            elif stride > 1:
                stride //= 2
            elif relay is None:
                return
            else:
                misses += 1
            yield routes is not None

    def _attempt(self, relay: Relay, count: int, sweep: int) -> Routes | None:
        effort = self._random.uniform(_LEAST_EFFORT, 1 + sweep / _SWEEPS_PER_EFFORT)
        share = self._budget.share(_WORK_PER_VEHICLE * count * effort)
        return relay.attempt(count, effort, self._random, share)

    def _window(self, start: int, size: int, count: int) -> Relay | None:
        """The search for a relay over these sensors; None if they are too many, or `count` is too few."""
        key = (start, size, count)
        if size <= MOST_IN_RELAY and key not in self._windows:
            self._budget.spend(_RELAY_WINDOW_WORK + size / _WINDOW_SENSORS_PER_WORK)
            relay = Relay(self._problem, start, start + size)
            self._windows[key] = relay if relay.promising(count) else None
        return self._windows.get(key)

    def _finished(self, pieces: list[_Piece]) -> Iterator[Candidate]:
        """Serve the other sensors from what is known. Yield the plan if it is the smallest so far."""
        while self._extend(pieces) and not self._budget.spent:
            pass
        count = len(pieces) - 1
        if count >= self._fewest or pieces[-1].stop < self._end(pieces):
            return
        self._budget.spend(count / _ROUTES_PER_WORK)
        used = []
        while count:
            piece = pieces[count]
            if piece.stop > piece.start:
                used.append(piece)
            count -= piece.vehicles
        routes = Routes.of(route for piece in reversed(used) for route in self._routes(piece))
        self._fewest = routes.vehicle_count
        yield Candidate("relays" if any(piece.routes for piece in used) else "shuttles", routes)

    def _routes(self, piece: _Piece) -> Routes | list[Route]:
        return piece.routes or [Cycle.over(self._shuttles, piece.start, piece.stop).route]

    def _end(self, pieces: list[_Piece]) -> int:
        return pieces[0].start + len(self._problem)

    def _is_close(self, cut: int) -> bool:
        return self._room_before[cut % len(self._room_before)] < self._problem.spacing
