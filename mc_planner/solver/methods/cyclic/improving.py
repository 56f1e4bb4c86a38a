"""The search itself: several timetables are improved side by side, and the most promising gets most moves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...budget import Budget
from .layouts import Layout, Layouts
from .limits import Aim, Limits
from .moves import MOVES, Draft, change_precedence
from .starts import timetable_of
from .stations import Stations
from .timetable import Timetable
from .timing import Relaxed, relax

_STARTS_SHARE = 0.2
"""The share of the work that goes to new starts."""
_TEMPERATURE = 1
"""A move that raises the penalty by about this share is still taken."""
_EXPECTED_GAIN = 0.35
"""A penalty is expected to fall with this power of the moves made."""
_FIRST_MOVES = 10
_STRETCH_ESTIMATES = 3
_MOST_STEP = 4
_PAYS = 0.9
_KEPT = 12
"""How many attempts are remembered."""

# Work, in units of about a millisecond.
_LAYOUT_STEP_WORK = 0.07
_MOVE_WORK = 0.7
_CALLS_PER_WORK = 500
"""In one step of Newton's method. Listing the limits takes about as long as two steps."""


@dataclass(eq=False)
class _Attempt:
    layout: Layout | None
    current: Relaxed
    least_penalty: float
    moves: int = 0

    def outlook(self) -> float:
        return self.least_penalty * (_FIRST_MOVES + self.moves) ** _EXPECTED_GAIN


class Improver:
    """Looks for timetables of at most `fleet` vehicles that achieve the `aim`."""

    def __init__(
        self,
        stations: Stations,
        aim: Aim,
        fleet: int | None,
        random: np.random.Generator,
        budget: Budget,
        most_docks: float = math.inf,
    ) -> None:
        self._stations = stations
        self._aim = aim
        self._fleet = fleet
        self._most_docks = most_docks
        self._random = random
        self._budget = budget
        self._attempts: list[_Attempt] = []
        self._work = self._work_on_starts = 0.0

    def improvements(self, starts: Iterable[Timetable] = ()) -> Iterator[Relaxed | None]:
        """For each start or move: its timetable, if that is the best of its attempt so far. It never ends."""
        for timetable in starts:
            yield self._begin(timetable)
        while True:
            if self._attempts and self._work_on_starts > _STARTS_SHARE * self._work:
                yield self._move(min(self._attempts, key=_Attempt.outlook))
                continue
            before = self._work
            yield self.start()
            self._work_on_starts += self._work - before

    def start(self) -> Relaxed | None:
        """Begin an attempt from a new layout."""
        stations = self._stations
        random = self._random
        layouts = Layouts(stations, self._aim.stretch, self._fleet, random)
        self._spend(_LAYOUT_STEP_WORK * layouts.steps)
        like = (
            self._attempts[random.integers(min(len(self._attempts), 4))].layout
            if self._attempts and random.random() < 0.5
            else None
        )
        estimate = layouts.best(self._most_docks, like)
        timetable = timetable_of(
            stations, estimate.pools, estimate.layout.headway * estimate.layout.passes, random
        )
        if timetable is None or timetable.fleet > (self._fleet or timetable.fleet):
            return None
        return self._begin(timetable, estimate.layout)

    def likely_stretch(self) -> float:
        """What the estimates say that the fleet can achieve."""
        stretch = self._aim.stretch
        for _ in range(_STRETCH_ESTIMATES):
            layouts = Layouts(self._stations, stretch, self._fleet, self._random)
            self._spend(_LAYOUT_STEP_WORK * layouts.steps)
            stretch *= min(layouts.best(self._most_docks).tightness, _MOST_STEP)
        return stretch

    def _begin(self, timetable: Timetable, layout: Layout | None = None) -> Relaxed:
        """New times may change who goes first, so they are found again for as long as that pays."""
        relaxed = self._relaxed(timetable)
        while (
            self._stations.lane
            and (again := self._relaxed(relaxed.timetable)).penalty < _PAYS * relaxed.penalty
        ):
            relaxed = again
        self._attempts.append(_Attempt(layout, relaxed, relaxed.penalty))
        self._attempts.sort(key=_Attempt.outlook)
        del self._attempts[_KEPT:]
        return relaxed

    def _move(self, attempt: _Attempt) -> Relaxed | None:
        random = self._random
        attempt.moves += 1
        self._spend(_MOVE_WORK)
        draft = Draft(self._stations, attempt.current, self._aim.stretch, random)
        shares = np.cumsum(list(MOVES.values()))
        move = list(MOVES)[shares.searchsorted(random.random() * shares[-1])]
        if not move(draft):
            return None
        timetable = draft.timetable.without_repeats()
        if move is not change_precedence and np.array_equal(
            timetable.stations, attempt.current.timetable.stations
        ):
            return None
        allowed = attempt.current.penalty * (1 + _TEMPERATURE / len(timetable) * random.exponential())
        relaxed = self._relaxed(timetable, allowed)
        if relaxed.penalty > allowed:
            return None
        attempt.current = relaxed
        if relaxed.penalty >= attempt.least_penalty:
            return None
        attempt.least_penalty = relaxed.penalty
        return relaxed

    def _relaxed(self, timetable: Timetable, to_beat: float = math.inf) -> Relaxed:
        relaxed = relax(Limits(self._stations, timetable, self._aim), to_beat)
        self._spend((relaxed.steps + 2) * (_MOVE_WORK / 8 + len(timetable) / _CALLS_PER_WORK))
        return relaxed

    def _spend(self, work: float) -> None:
        self._work += work
        self._budget.spend(work)
