"""The method for sites where vehicles get in each other's way, and the first plan of any large site."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import count as count_up
from itertools import pairwise

import numpy as np

from ....traffic.extents import ZoneConflict
from ...budget import Budget
from ...problem import Candidate, Problem
from ..method import Goal, Method, Steps
from .cutter import Cutter, HarmonicCuts, LongestCuts
from .scheduler import ZoneScheduler

_REPAIRS = 12
"""How often the cuts round a conflict are drawn again, for a first plan."""
_LARGE_REPAIRS = 40
"""And on a large site, where no other method has a plan and a repair is cheap."""
_QUICK_REPAIRS = 3
"""For a plan that has one to improve on."""
_DEPTH_PER_REPAIR = 0.06
"""Each time, zones may leave so much more of their time unused."""
_MOST_REPAIR_DEPTH = 0.4
"""Much shorter zones would only put more vehicles in each other's way."""
_REPAIRS_PER_ZONE = 4
"""After so many repairs, one more zone on either side of a conflict is drawn again."""
_CUT_PRECISION = 0.99
"""`tightest` is content within this share of the least stretch that the cuts allow."""
_FIRST_RISE = 0.02
"""Where the vehicles cannot be kept apart it allows this share more, then twice as much more, and so on."""
_FIRST_WORK = 8
_FIRST_WORK_PER_STOP = 0.5
_CONFLICTS_FACTOR = 3
_MOST_TRIES = 3
"""How often the same cuts are timed, each time with other random choices."""
_ATTEMPTS_PER_STOP = 60
_MOST_ATTEMPTS = 3000
_MOST_DEPTH = 0.8
"""The most of its time that a zone of the search leaves unused."""
_STOPS_CUT_PER_WORK = 150
_CUTTING_WORK = 0.05


class FirstZones(Method):
    """Large sites under physical limits: a valid plan in linear time, before the slower methods begin."""

    choices = ("auto", "paper")

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and problem.large and not problem.ideal

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        return _Drafts(Cutter(self.problem), budget).fewest(most)


class GivingWay(Method):
    """Zones whose vehicles wait for each other and back away: at close sensors, crossings and hairpins."""

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        return super().supports(problem) and not problem.ideal and (problem.cramped or problem.large)

    def chosen_by(self, choice: str) -> bool:
        """The paper's zones know nothing of the ground, and give up on time. Alone they may give no plan."""
        needed = bool(self.problem.conflicts) or self.problem.large
        return choice == "auto" or (choice == "paper" and needed)

    @cached_property
    def _cutter(self) -> Cutter:
        return Cutter(self.problem)

    def fewest(self, most: float, budget: Budget) -> Iterator[Candidate]:
        if not self.problem.large:
            yield from _Drafts(self._cutter, self._share(budget)).fewest(most)

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterator[Candidate]:
        return _Drafts(self._cutter, self._share(budget)).tightest(count, to_beat)

    @property
    def weight(self) -> float:
        return 3 if self.problem.cramped else 0

    def search(self, goal: Goal, budget: Budget) -> Steps:
        return _Drafts(self._cutter, budget, goal.random).search(goal)

    def _share(self, budget: Budget) -> Budget:
        """Little work goes into a first plan. At conflicts it gets more, as no other method has one."""
        work = _FIRST_WORK + _FIRST_WORK_PER_STOP * len(self.problem)
        return budget.share(work * _CONFLICTS_FACTOR if self.problem.conflicts else work)


class _Drafts:
    """Cuts the track into zones, and cuts again wherever their vehicles cannot be kept apart."""

    def __init__(self, cutter: Cutter, budget: Budget, random: np.random.Generator | None = None) -> None:
        self._cutter = cutter
        self._problem = cutter.problem
        self._budget = budget
        self._random = random or np.random.default_rng(0)
        self._scheduler = ZoneScheduler(self._problem, self._random, budget)
        self._tries: Counter[tuple[float, ...]] = Counter()
        self._start = int(np.argmax(cutter.room_before))
        """The first cut: the start of a line, or a ring's widest hop."""

    def fewest(self, most: float) -> Iterator[Candidate]:
        """Zones that end at wide cuts wherever they can, zones that end anywhere, and the longest zones."""
        rules: list[HarmonicCuts | LongestCuts] = [HarmonicCuts(self._cutter, 1.0, by_crowd=True)]
        if self._problem.cramped:
            rules.append(HarmonicCuts(self._cutter, 1.0, by_crowd=False))
        if self._problem.conflicts:
            rules.append(LongestCuts(self._cutter, 1.0))
        for rule in rules:
            if most < math.inf and self._budget.spent:
                return
            found = self._within(rule, 1.0, most)
            if found is not None:
                most = found.count - 1
                yield found

    def tightest(self, count: int, to_beat: float) -> Iterator[Candidate]:
        """From the least stretch that the cuts allow upwards, until the vehicles can be kept apart."""
        alone = self._cutter.cycle(self._start, self._start + len(self._problem), plain=True)
        to_beat = min(to_beat, alone.stretch)
        # With a vehicle for each stop, the cuts allow any stretch. It is asked only if every plan is late.
        stretch = 1.0 if count >= len(self._problem) else self._least_stretch(count, to_beat)
        rise = _FIRST_RISE
        last_word = bool(self._problem.conflicts) or self._problem.large
        while stretch < to_beat and not (self._budget.spent and (to_beat <= 1 or not last_word)):
            for by_crowd in (False, True):
                found = self._within(HarmonicCuts(self._cutter, stretch, by_crowd=by_crowd), stretch, count)
                if found is not None:
                    yield found
                    return
            stretch *= 1 + (max(rise, 1.0) if self._budget.spent else rise)
            rise *= 2
        yield self._scheduler.plan([alone], math.inf)

    def search(self, goal: Goal) -> Steps:
        """Cuts at random, by either rule and from any start."""
        problem = self._problem
        random = self._random
        for attempt in range(min(_ATTEMPTS_PER_STOP * len(problem), _MOST_ATTEMPTS)):
            self._budget.spend(_CUTTING_WORK + len(problem) / _STOPS_CUT_PER_WORK)
            rule: HarmonicCuts | LongestCuts = LongestCuts(self._cutter, 1.0)
            if attempt % 2:
                tempo = 2 ** -(random.random() ** 2)
                rule = HarmonicCuts(self._cutter, 1.0, by_crowd=bool(random.integers(2)), tempo=tempo)
            start = int(random.integers(len(problem))) if problem.ring else 0
            depth = _MOST_DEPTH * random.random() ** 2
            cuts = self._cuts(rule, start, start + len(problem), depth, goal.most)
            yield self._repaired(rule, cuts, 1.0, goal.most, _QUICK_REPAIRS)

    def _least_stretch(self, count: int, high: float) -> float:
        """Bisect for the least stretch, up to `high`, at which the cuts make at most `count` zones."""
        end = self._start + len(self._problem)
        low = 0.0
        while low < high * _CUT_PRECISION:
            middle = math.sqrt(low * high) if low else high / 2
            cuts = self._cuts(
                HarmonicCuts(self._cutter, middle, by_crowd=False), self._start, end, 0.0, count
            )
            if len(cuts) - 1 <= count:
                high = middle
            else:
                low = middle
        return high

    def _within(self, rule: HarmonicCuts | LongestCuts, stretch: float, most: float) -> Candidate | None:
        cuts = self._cuts(rule, self._start, self._start + len(self._problem), 0.0, most)
        first_repairs = _LARGE_REPAIRS if self._problem.large else _REPAIRS
        return self._repaired(
            rule, cuts, stretch, most, first_repairs if most == math.inf else _QUICK_REPAIRS
        )

    def _repaired(
        self, rule: HarmonicCuts | LongestCuts, cuts: list[int], stretch: float, most: float, repairs: int
    ) -> Candidate | None:
        plain = isinstance(rule, HarmonicCuts)
        for repair in count_up(1):
            draft = stretch, plain, *cuts
            self._tries[draft] += 1
            if len(cuts) - 1 > most or self._tries[draft] > _MOST_TRIES:
                break
            cycles = [self._cutter.cycle(first, end, plain=plain) for first, end in pairwise(cuts)]
            base_periods = None
            if isinstance(rule, HarmonicCuts) and self._problem.large:
                base_periods = [rule.base_periods[first] for first in cuts[:-1]]
            try:
                return self._scheduler.plan(cycles, stretch, base_periods)
            except ZoneConflict as conflict:
                must_have_a_plan = most == math.inf and self._problem.large
                if repair > repairs or (self._budget.spent and not must_have_a_plan):
                    break
                depth = min(repair * _DEPTH_PER_REPAIR, _MOST_REPAIR_DEPTH)
                cuts = self._cut_again(rule, cuts, self._with_neighbours(conflict.zones, repair), depth)
        return None

    def _with_neighbours(self, zones: list[int], repair: int) -> list[int]:
        """On a large site the vehicles round a conflict keep their routes, so each repair reaches further."""
        reach = repair // _REPAIRS_PER_ZONE if self._problem.large else 0
        return [zone + step for zone in zones for step in range(-reach, reach + 1)]

    def _cut_again(
        self, rule: HarmonicCuts | LongestCuts, cuts: list[int], zones: list[int], depth: float
    ) -> list[int]:
        """New cuts for each of `zones` together with its two neighbours."""
        zones = [zone for zone in zones if 0 <= zone < len(cuts) - 1]
        dropped = {cut for zone in zones for cut in cuts[zone : zone + 2]} - {cuts[0], cuts[-1]}
        kept = [cut for cut in cuts if cut not in dropped]
        unchanged = set(pairwise(cuts)) - {(cuts[zone], cuts[zone + 1]) for zone in zones}
        again = cuts[:1]
        for first, end in pairwise(kept):
            again += [end] if (first, end) in unchanged else self._cuts(rule, first, end, depth)[1:]
        return again

    def _cuts(
        self, rule: HarmonicCuts | LongestCuts, first: int, end: int, depth: float, most: float = math.inf
    ) -> list[int]:
        """Each zone leaves a share of its time unused that is drawn from 0 to `depth`."""
        return rule.cuts(first, end, lambda: 1 - depth * self._random.random() if depth else 1.0, most)
