"""Zones and relays side by side along the track, joined by dynamic programming."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...kinematics.motion import Motion
from ...model import Routes
from ..budget import Budget
from ..problem import TIE, Candidate, Problem
from .method import Goal, Method, Steps
from .relays import MOST_IN_RELAY, Relay
from .shuttle import Shuttles

_ROUNDS = 40
_LARGEST = 10
"""The most vehicles in one relay."""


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
    """

    def __init__(self, problem: Problem, motion: Motion, random: np.random.Generator, budget: Budget) -> None:
        self._problem, self._motion, self._random, self._budget = problem, motion, random, budget
        self._shuttles = Shuttles(problem, motion)
        self._found: dict[tuple[int, int], tuple[int, Routes]] = {}
        """For a first sensor and a count: how many sensors the longest relay found serves, and its routes."""
        self._windows: dict[tuple[int, int, int], Relay | None] = {}
        before = problem.positions - np.append(problem.positions[-1] - problem.length, problem.positions[:-1])
        before[0] = before[0] if problem.ring else np.inf
        self._room = before
        """The distance to each sensor from the one before. Pieces part only where that keeps `spacing`."""

    def search(self) -> Iterator[Candidate | None]:
        """Sweep the track again and again, with larger relays and more effort. Yield None between steps."""
        problem, best, patience = self._problem, len(self._problem), len(self._problem) / 80
        cuts = np.flatnonzero(self._room >= problem.spacing)
        cuts = cuts[np.argsort(-(self._room / np.minimum(problem.gaps, np.roll(problem.gaps, 1)))[cuts])]
        for sweep in range(_ROUNDS if len(cuts) else 0):
            first = int(cuts[sweep % min(len(cuts), 8)]) if problem.ring else 0
            pieces, waited, news = [_Piece(first, first, 0)], 0, False
            while self._extend(pieces):
                for found in self._seek(pieces, sweep):
                    news, waited = news or found, waited + 1
                    # On a long track, hand on what has been found without waiting for the sweep to end.
                    if news and waited > patience + 20:
                        news, waited, patience = False, 0, min(2 * patience, len(problem) / 10)
                        if (plan := self._finished(pieces.copy(), best)) is not None:
                            best = plan.routes.vehicle_count
                            yield plan
                    yield None
            if (plan := self._finished(pieces, best)) is not None:
                best = plan.routes.vehicle_count
                yield plan

    def _extend(self, pieces: list[_Piece]) -> bool:
        """Add the last piece for one more vehicle, from what is known. Say whether any sensor was left."""
        total, end = len(self._problem), pieces[0].start + len(self._problem)
        start = pieces[-1].stop
        if start >= end or (len(pieces) > _LARGEST and pieces[-_LARGEST - 1].stop == start):
            return False
        self._budget.spend(0.03)
        stop = self._shuttles.reach(start, end, 1 + TIE)
        while stop > start and self._room[stop % total] < self._problem.spacing:
            stop -= 1
        best = _Piece(start, stop, 1)
        for count in range(2, min(_LARGEST, len(pieces)) + 1):
            start = pieces[-count].stop
            # A relay that begins earlier will do as well, unless its vehicles would be in the way.
            earliest = start if self._problem.spacing else pieces[max(-count - 2, -len(pieces))].stop
            for begin in range(start, earliest - 1, -1):
                size, routes = self._found.get((begin % total, count), (0, None))
                if best.stop < min(begin + size, end) and (begin + size <= end or not self._problem.spacing):
                    best = _Piece(begin, min(begin + size, end), count, routes)
        pieces.append(best)
        return True

    def _seek(self, pieces: list[_Piece], sweep: int) -> Iterator[bool]:
        """Look for relays that take the last piece further. Yield whether each attempt succeeded."""
        total, end = len(self._problem), pieces[0].start + len(self._problem)
        for count in range(2, min(2 * sweep + 2, _LARGEST, len(pieces) - 1) + 1):
            start, misses = pieces[-count - 1].stop, 0
            stride = max((pieces[-1].stop - start) // 10, 1)
            while pieces[-1].stop < end and misses < 2 + sweep // 2:
                stop = min(pieces[-1].stop + stride, end)
                while self._room[stop % total] < self._problem.spacing:
                    stop += 1
                relay, routes = self._window(start % total, stop - start, count), None
                if relay is not None:
                    effort = self._random.uniform(0.6, 1 + sweep / 8)
                    routes = relay.attempt(
                        count, effort, self._random, self._budget.share(20 * count * effort)
                    )
                if routes is not None:
                    self._found[start % total, count] = stop - start, routes
                    pieces[-1], misses = _Piece(start, stop, count, routes), 0
                elif stride > 1:
                    stride //= 2
                elif relay is None:
                    break
                else:
                    misses += 1
                yield routes is not None
        yield False

    def _window(self, start: int, size: int, count: int) -> Relay | None:
        if size <= MOST_IN_RELAY and (start, size, count) not in self._windows:
            self._budget.spend(0.25 + size / 200)
            relay = Relay(self._problem, self._motion, start, start + size)
            self._windows[start, size, count] = relay if relay.promising(count) else None
        return self._windows.get((start, size, count))

    def _finished(self, pieces: list[_Piece], best: int) -> Candidate | None:
        """Serve the other sensors from what is known, and build the routes if fewer than `best` will do."""
        while self._extend(pieces) and not self._budget.spent:
            pass
        at = len(pieces) - 1
        if at >= best or pieces[-1].stop < pieces[0].start + len(self._problem):
            return None
        self._budget.spend(at / 30)
        parts, shuttles = [], self._shuttles
        while at:
            piece = pieces[at]
            if piece.stop > piece.start:
                parts.append(piece.routes or [shuttles.route(shuttles.over(piece.start, piece.stop))])
            at -= piece.vehicles
        method = "relays" if any(isinstance(part, Routes) for part in parts) else "shuttles"
        return Candidate(method, Routes.of(route for part in reversed(parts) for route in part))


class RelaysAndZones(Method):
    """Any track."""

    needs_sat = True

    @property
    def weight(self) -> float:
        return 2

    def search(self, goal: Goal, budget: Budget) -> Steps:
        return Mixture(self.problem, self.problem.motion, goal.random, budget).search()
