"""The convoy with back-steps: one lap for all, which doubles back among urgent sensors in place of waiting.

Vehicles a headway H apart visit a sensor at the times of one vehicle's visits, modulo H. So k vehicles will
do if the lap takes at most k H, and what a cluster of urgent sensors adds to the lap does not depend on when
the vehicle gets there: clusters are solved one by one, and a dynamic programme chooses where they part.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...kinematics.motion import Motion
from ...model import Route, Routes
from ..budget import Budget
from ..layout import Layout
from ..problem import TIE, Candidate, Problem
from .method import Goal, Method, Steps

_HEADWAYS = 48
"""How many headways are tried among the allowed gaps, and how many more between them."""
_WOVEN = 2
"""How many of the best headways of each kind get the search for weaves."""
_MOST_IN_LOOP, _MOST_IN_WEAVE = 32, 5
_MOST_TICKS, _MOST_STATES = 12, 1500
"""The size of one search for a weave: ticks to the headway, and states."""

Path = Sequence[tuple[int, float]]
"""The sensors that a vehicle comes to, counted from a cluster's first, and how long it waits at each."""


class _Cluster(NamedTuple):
    delay: float
    """What the cluster adds to the lap."""
    size: int
    path: Path


def back_steps(problem: Problem, motion: Motion, budget: Budget) -> Iterator[Candidate | None]:
    """Ever smaller convoys, with None between steps."""
    gaps = np.sort(problem.gaps)
    among = np.unique(gaps)
    if len(among) > _HEADWAYS:
        among = np.unique(gaps[np.linspace(0, len(gaps) - 1, _HEADWAYS).astype(np.int64)])
    between = np.geomspace(gaps[0], 2 * gaps[len(gaps) * 3 // 4], _HEADWAYS)
    best = len(problem)
    # Ties are common in typed input, so the headways that are allowed gaps come first, weaves and all.
    for levels in (among, np.setdiff1d(between, among)):
        untried, needs = levels[np.argsort(abs(np.log(levels / gaps[len(gaps) // 2])))].tolist(), {}
        for weaving in (False, True):
            for level in untried:
                lap = _Lap(problem, motion, level)
                yield from lap.shorten(budget, weaving=weaving)
                needs[level] = lap.fleet
                if (count := max(math.ceil(lap.fleet / (1 + TIE)), 1)) < best:
                    best = count
                    yield Candidate("convoy with back-steps", Routes.of([lap.route(count)]))
            untried = sorted(needs, key=needs.__getitem__)[:_WOVEN]


class _Lap:
    """The lap for one headway, which stops only at sensors that need more than being passed."""

    def __init__(self, problem: Problem, motion: Motion, level: float) -> None:
        self._motion, self._stay = motion, problem.vehicles.charge_time
        self._headway = level + self._stay
        needy = (problem.gaps < level / (1 + TIE)) | (problem.gaps == problem.gaps.min()) | bool(self._stay)
        x, gaps = problem.positions[needy], problem.gaps[needy]
        # No cluster spans the start of the lap, so that is put where one is least likely to.
        first = int(np.argmax(np.diff(x, prepend=x[-1] - problem.length)))
        self._places = motion.places(np.concatenate([x[first:], x[: first + 1] + problem.length]))
        hops = np.array([*map(motion.time, self._places, self._places[1:])])
        self._layout = Layout.from_hops(hops, np.roll(gaps, -first), self._stay)
        self._delays = [0.0] * (len(x) + 1)
        self._clusters = [_Cluster(0.0, 0, ())] * len(x)

    @property
    def fleet(self) -> float:
        """The lap's time in headways."""
        return (self._layout.lap + self._delays[0]) / self._headway

    def shorten(self, budget: Budget, *, weaving: bool) -> Iterator[None]:
        """From the last sensor back, find the least delay from each on, and the cluster that it begins."""
        places, gaps, delays = self._layout.places.tolist(), self._layout.gaps.tolist(), self._delays
        for at in reversed(range(len(places))):
            span = slice(at, at + _MOST_IN_LOOP)
            options = list(loops(places[span], gaps[span], self._headway))
            best = min(options, key=lambda cluster: cluster.delay + delays[at + cluster.size])
            budget.spend(0.004 + len(options) / 500)
            for end in range(at + 2, min(at + _MOST_IN_WEAVE, len(places)) + 1 if weaving else 0):
                if 2 * (places[end - 1] - places[end - 2]) >= self._headway:
                    break
                limit = best.delay + delays[at + best.size] - delays[end]
                best = weave(self._layout.window(at, end), self._headway, limit, budget) or best
                yield None
            self._clusters[at], delays[at] = best, best.delay + delays[at + best.size]
            if at % 256 == 0:
                yield None

    def route(self, count: int) -> Route:
        """The route for `count` vehicles. Time to spare is spent at the first stop, where it harms none."""
        stops, waits, at = [], [], 0
        while at < len(self._clusters):
            for sensor, wait in self._clusters[at].path:
                stops.append(self._places[at + sensor])
                waits.append(self._stay + wait * (wait > TIE * self._headway / 1000))
            at += self._clusters[at].size
        if count > self.fleet * (1 + TIE):
            waits[0] += (count - self.fleet) * self._headway
        lap = self._motion.route([*stops, self._places[-1]], waits)
        return Route(lap.knots, np.linspace(0.0, lap.period, count + 1)[:-1])


def loops(places: list[float], gaps: list[float], headway: float) -> Iterator[_Cluster]:
    """A wait at the first sensor; then, for each run from it that makes a zone, some rounds of a shuttle.

    The shuttle keeps every gap while it lasts, and the next vehicle comes a headway after it began. So it
    must last the headway less the least gap. The zone's slack may be spent waiting at its two ends.
    """
    yield _Cluster(max(headway - gaps[0], 0.0), 1, [(0, max(headway - gaps[0], 0.0))])
    least, near_wait, far_end = gaps[0], math.inf, math.inf
    for last in range(1, len(places)):
        there_and_back = 2 * (places[last] - places[0])
        far_end = min(far_end, gaps[last - 1] + 2 * places[last - 1])
        near_wait, far_wait = min(near_wait, gaps[last] - there_and_back), far_end - 2 * places[last]
        least = min(least, gaps[last])
        if min(near_wait, far_wait) < -TIE * least:
            return
        if least >= headway:
            continue
        rounds = math.ceil((headway - least) / (there_and_back + near_wait + far_wait) - TIE)
        if 0 < rounds <= _MOST_IN_LOOP:
            waiting = max((headway - least) / rounds - there_and_back, 0.0)
            near = min(waiting, max(near_wait, 0.0))
            out, back = [(i, 0.0) for i in range(1, last)], [(i, 0.0) for i in range(last - 1, 0, -1)]
            shuttle = [*out, (last, waiting - near), *back, (0, near)]
            path = [(0, 0.0), *shuttle * rounds, *out, (last, 0.0)]
            yield _Cluster(rounds * (there_and_back + waiting), last + 1, path)


def weave(cluster: Layout, headway: float, limit: float, budget: Budget) -> _Cluster | None:
    """The walk through a cluster with the least delay, if that is below `limit`, by breadth-first search.

    Count time in ticks of delay: a step on is then free, a wait takes one, and a step back takes the time
    there and back, rounded up. A state is the vehicle's sensor and, for each sensor, the set of ticks modulo
    the headway at which it has been visited. Gaps are rounded down, so the walk holds as it is.
    """
    parts = np.arange(2, _MOST_TICKS + 1)[:, None]
    backs = np.maximum(np.ceil(2 * cluster.hops * parts / headway - TIE), 1)
    allowed = np.minimum(np.floor(cluster.gaps * parts / headway + TIE / 10), parts)
    lost = (backs.sum(axis=1) - allowed.sum(axis=1)) / parts[:, 0] + (allowed < 1).any(axis=1) * 1e9
    fit = int(np.argmin(lost + parts[:, 0] * 1e-6))
    ticks, back, gaps = fit + 2, backs[fit].astype(int).tolist(), allowed[fit].astype(int).tolist()
    tick, last = headway / ticks, len(cluster) - 1
    most = math.ceil(limit / tick - 1e-6) - 1
    budget.spend(0.2)
    # Each sensor of a chain costs its own wait, whatever the walk: see "Circulation" in docs/bounds.md.
    rounded = Layout.from_hops(backs[fit] / 2, allowed[fit])
    waits = [
        (ticks - side.gaps[side.heaviest_chain(1 / ticks)]).sum() for side in (rounded, rounded.mirrored())
    ]
    if min(gaps) < 1 or most < max(*waits, 1):
        return None

    start = (0, (1,) + (0,) * last)
    frontier: list[dict[tuple[int, tuple[int, ...]], Path]] = [
        {start: [(0, 0.0)]},
        *({} for _ in range(most)),
    ]
    states = 0
    for now, reached in enumerate(frontier):
        queue = list(reached)
        for at, seen in queue:
            path, states = reached[at, seen], states + 1
            if states > _MOST_STATES:
                break
            owed = [_missing(mask, gap, ticks) for mask, gap in zip(seen, gaps, strict=True)]
            if at == last and not any(owed):
                budget.spend(states / 100)
                return _Cluster(now * tick, last + 1, path)
            if any(now + due + sum(back[i:at]) - (i != at) > most for i, due in enumerate(owed) if due):
                continue
            for to, then in (
                [(at + 1, now)] * (at < last) + [(at, now + 1)] + [(at - 1, now + back[at - 1])] * (at > 0)
            ):
                state = to, (*seen[:to], seen[to] | 1 << then % ticks, *seen[to + 1 :])
                if then <= most and state not in frontier[then]:
                    wait = (then - now) * tick - 2 * (cluster.places[at] - cluster.places[to]) * (to < at)
                    step = (to, path[-1][1] + wait) if to == at else (to, wait)
                    frontier[then][state] = [*path[: len(path) - (to == at)], step]
                    queue += [state] * (then == now)
    budget.spend(min(states, _MOST_STATES) / 100)
    return None


@lru_cache(maxsize=1 << 16)
def _missing(mask: int, gap: int, ticks: int) -> int:
    """How many more visits a sensor needs, when it has those in `mask` round a cycle of `ticks`."""
    visits = [tick for tick in range(ticks) if mask >> tick & 1]
    if not visits:
        return -(-ticks // gap)
    return sum(
        (after - before - 1) // gap
        for before, after in zip(visits, [*visits[1:], visits[0] + ticks], strict=True)
    )


class BackSteps(Method):
    """Any ring."""

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and problem.ring

    @property
    def weight(self) -> float:
        return 6

    def search(self, goal: Goal, budget: Budget) -> Steps:
        return back_steps(self.problem, self.problem.motion, budget)
