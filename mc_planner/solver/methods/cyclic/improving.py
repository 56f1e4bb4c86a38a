"""The search itself: several timetables are improved side by side, and the most promising gets most moves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....traffic.cyclic.limits import Aim, Limits
from ....traffic.cyclic.stations import Stations
from ....traffic.cyclic.timetable import Timetable
from ....traffic.cyclic.timing import Relaxed, relax, reweighed
from ...budget import Budget
from ...lateness import lateness
from .layouts import Layout
from .moves import moved
from .starts import Estimate, Starter

_STARTS_SHARE = {False: 0.3, True: 0.65}
"""The share of the work that goes to new starts, by whether the leading attempt circles or aims at being
late: moves gain little on those. Every other start sets out from the layout of a good attempt."""
_CUTS_SHARE = 0.3
_WORK_BEFORE_CUTS = 2000
"""On a line with a single lane, a search that has taken this long gives that share of new layouts cuts."""
_LATENESS_POWER = 20
"""An attempt that aims at being late counts as if its penalty were times this power of its lateness."""
_NEAR = 0.02
_CIRCLING_SHARE = (0.15, 0.9)
"""On a ring, half of the new layouts circle if the least penalty of those that do is this near."""
_KEPT = 12
_GOOD = 4
"""How many attempts are remembered, and how many of those are good."""
_STALL_MOVES = 10
_STALL_MOVES_PER_CALL = 0.15
"""An attempt's penalty counts double for each so many moves that bring no progress."""
_MOVES_PER_WEIGHING = 15
_PAYS = 0.9
"""To bring a penalty down to this share is progress."""
_PATIENCE = (2000.0, 30_000.0)
"""The work after which the search gives up without progress: the more, the nearer it is to its aim."""
_STRETCH_ESTIMATES = 3
_MOST_CORRECTION = 4
"""The likely stretch is corrected so often, each time by at most this factor."""

# Work, in units of about a millisecond.
_LAYOUT_STEP_WORK = 0.1
_MOVE_WORK = 0.7
_NEWTON_WORK = 0.08
_CALLS_PER_WORK = 600
"""In one step of Newton's method. Listing the limits takes about as long as two steps."""


@dataclass(eq=False)
class _Attempt:
    layout: Layout | None
    aim: Aim
    handicap: float
    current: Relaxed
    least_penalty: float
    last_progress: float = math.inf
    doublings: float = 0.0
    moves: int = 0

    @property
    def circles(self) -> bool:
        return self.layout is not None and self.layout.circles

    def outlook(self) -> float:
        return math.log2(self.least_penalty) + self.doublings + self.handicap


@dataclass(eq=False)
class Improver:
    """Looks for timetables of at most `fleet` vehicles that achieve the `aim`."""

    stations: Stations
    aim: Aim
    fleet: int | None
    random: np.random.Generator
    budget: Budget
    most_docks: float = math.inf
    may_be_late: bool = False
    """Whether each attempt aims only at the gaps that its layout is estimated to keep."""

    def __post_init__(self) -> None:
        self._attempts: list[_Attempt] = []
        self._work = self._work_on_starts = 0.0
        self._record = math.inf
        self._give_up_at = _PATIENCE[0]

    def improvements(self, start: Timetable | None = None) -> Iterator[Relaxed | None]:
        """For each start or move: its timetable, if that may be its attempt's best so far."""
        if start is not None:
            yield self._begin(start, None, self.aim)
        while self._work < self._give_up_at:
            leader = min(self._attempts, key=_Attempt.outlook, default=None)
            if (
                leader
                and self._work_on_starts > _STARTS_SHARE[leader.circles or self.may_be_late] * self._work
            ):
                yield self._move(leader)
            else:
                yield self.start()

    def start(self) -> Relaxed | None:
        """Begin an attempt from a new layout."""
        before = self._work
        good = [attempt.layout for attempt in self._attempts[:_GOOD]]
        like = [*good, *[None] * _GOOD][self.random.integers(len(good) + _GOOD)]
        starter, estimate = self._layout(self.aim.stretch, like)
        timetable = starter.timetable(estimate)
        relaxed = None
        if timetable is not None and timetable.fleet <= (self.fleet or timetable.fleet):
            aim = self.aim._replace(eased=estimate.stretches) if self.may_be_late else self.aim
            relaxed = self._begin(timetable, estimate.layout, aim)
        self._work_on_starts += self._work - before
        return relaxed

    def likely_stretch(self) -> float:
        """What the estimates say that the fleet can achieve."""
        stretch = self.aim.stretch
        for _ in range(_STRETCH_ESTIMATES):
            _, estimate = self._layout(stretch, None)
            stretch *= min(max(estimate.tightness, 1 / _MOST_CORRECTION), _MOST_CORRECTION)
        return stretch

    def _layout(self, stretch: float, like: Layout | None) -> tuple[Starter, Estimate]:
        starter = Starter(self.stations, stretch, self.fleet, self.most_docks, self.random)
        estimate = starter.best(like or starter.drawn(self._is_to_circle(), self._is_to_cut()))
        self._spend(_LAYOUT_STEP_WORK * starter.steps)
        return starter, estimate

    def _is_to_circle(self) -> bool:
        """Estimates favour circling, so it is drawn by how near it has truly come."""
        penalties = [each.least_penalty for each in self._attempts if each.circles]
        share = _NEAR / (_NEAR + min(penalties, default=_NEAR / 3))
        return self.stations.track.ring and self.random.random() < np.clip(share, *_CIRCLING_SHARE)

    def _is_to_cut(self) -> bool:
        stations = self.stations
        if self.may_be_late:
            return True
        is_apt = stations.lane is not None and stations.battery is not None and not stations.track.ring
        return is_apt and self._work > _WORK_BEFORE_CUTS and self.random.random() < _CUTS_SHARE

    def _begin(self, timetable: Timetable, layout: Layout | None, aim: Aim) -> Relaxed:
        """New times may change who goes first, for better or for worse."""
        relaxed = self._relaxed(timetable, aim)
        before = math.inf
        while self.stations.lane and relaxed.penalty < _PAYS * before:
            before, relaxed = relaxed.penalty, self._relaxed(relaxed.timetable, aim)
        if relaxed.penalty < math.inf:
            handicap = _LATENESS_POWER * math.log2(1 + lateness(np.atleast_1d(aim.eased)))
            self._attempts.append(_Attempt(layout, aim, handicap, relaxed, relaxed.penalty))
        self._attempts.sort(key=_Attempt.outlook)
        del self._attempts[_KEPT:]
        return relaxed

    def _move(self, attempt: _Attempt) -> Relaxed | None:
        """A move may raise the penalty by about one call's share of it."""
        attempt.moves += 1
        if not attempt.moves % _MOVES_PER_WEIGHING:
            before = attempt.current
            attempt.aim = reweighed(attempt.aim, before, len(self.stations))
            attempt.current = self._relaxed(before.timetable, attempt.aim)
            attempt.least_penalty *= attempt.current.penalty / before.penalty
            return attempt.current
        attempt.doublings += 1 / (_STALL_MOVES + _STALL_MOVES_PER_CALL * len(attempt.current.timetable))
        self._spend(_MOVE_WORK)
        timetable = moved(self.stations, attempt.current, attempt.aim, self.random)
        if timetable is None:
            return None
        allowed = attempt.current.penalty * (1 + self.random.exponential() / len(timetable))
        relaxed = self._relaxed(timetable, attempt.aim, allowed)
        if relaxed.penalty <= allowed:
            attempt.current = relaxed
        if relaxed.penalty >= attempt.least_penalty:
            return None
        attempt.least_penalty = relaxed.penalty
        if relaxed.penalty < _PAYS * attempt.last_progress:
            attempt.last_progress, attempt.doublings = relaxed.penalty, 0.0
        return relaxed

    def _relaxed(self, timetable: Timetable, aim: Aim, to_beat: float = math.inf) -> Relaxed:
        relaxed = relax(Limits(self.stations, timetable, aim), to_beat)
        self._spend((relaxed.steps + 2) * (_NEWTON_WORK + len(timetable) / _CALLS_PER_WORK))
        if relaxed.penalty < _PAYS * self._record:
            self._record = relaxed.penalty
            self._give_up_at = self._work + np.clip(_PATIENCE[0] / 2 / math.sqrt(self._record), *_PATIENCE)
        return relaxed

    def _spend(self, work: float) -> None:
        self._work += work
        self.budget.spend(work)
