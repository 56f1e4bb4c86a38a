"""A beam search along a sweep order: for each number of vehicles, the few plans that leave least to do."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count as counter

import numpy as np

from ....model import Routes
from ...budget import Budget
from ...checked import checked_stretch
from .expansions import Expansion, SuccessorGenerator
from .optimizer import ClusterResult, TourOptimizer
from .partial import DemandEstimate, Partial, routes_of
from .sweep_order import SweepOrder

_BEHIND = 0.5
"""A plan that needs this many vehicles more than the best is dropped."""
_BEHIND_WHEN_OWING = 2.0
"""The same for one that owes a handover, whose need is overestimated: sharing may go on."""
_TRUST = 0.7
"""Tours are taken to need at least this share of the vehicles that `DemandEstimate` gives."""
_MISSES = 4
"""For each plan of the beam's width, how many clusters may fail after the first has been served."""
_WIDTH_PER_HANDOVER = 4
"""One more plan may owe the same sensors for so much more width."""
_SHRINK = 1 / 3
"""A tour that is late by some share is tried again with this much of that share of its sensors less."""
KNOTS_PER_WORK = 300
"""How many knots of a route are made in a unit of work."""
_CHILD_WORK = 0.04
_SENSORS_PER_WORK = 50_000

PlanKind = tuple[float, bool]
"""Plans are compared within their kind: how they split two fleets, and whether they owe a handover."""


class Beam:
    """Each sweep builds on the best plans of those before, and on all that the optimizer has learnt."""

    def __init__(self, sweep_order: SweepOrder, random: np.random.Generator, budget: Budget) -> None:
        self.sweep_order = sweep_order
        self.optimizer = TourOptimizer(random, budget)
        self.finished: Partial | None = None
        """The plan that the last sweep found."""
        self.shortfall = math.inf
        """Where it found none: about how many more vehicles its best plan needed."""
        self._budget = budget
        self._needs = DemandEstimate(sweep_order)
        self._successors = SuccessorGenerator(sweep_order, self._needs, random, budget)
        self._kept: dict[int, list[Partial]] = defaultdict(list)
        self._kept[0] = [Partial(np.ones(len(sweep_order), dtype=bool))]

    def sweep(self, most: int, effort: int, urgent_up_to: float) -> Iterator[None]:
        """Look for a plan of at most `most` vehicles, and yield after each. Effort 0 is quick and greedy."""
        self.finished = None
        self.shortfall = math.inf
        variety = math.ceil(math.sqrt(_width(effort)))
        expansions: dict[int, list[Expansion]] = defaultdict(list)
        for vehicles in range(most + 1):
            if vehicles:
                self._kept[vehicles] = self._select(
                    expansions.pop(vehicles, []), self._kept[vehicles], effort
                )
            partials = self._kept[vehicles]
            self.finished = next((partial for partial in partials if partial.finished), None)
            if self.finished or self._budget.spent:
                return
            if vehicles == most:
                self.shortfall = min([self.shortfall, *(partial.need for partial in partials)])
                return
            leaders = {_kind(partial): partial for partial in reversed(partials)}
            for partial in partials:
                may_finish = partial is partials[0] or vehicles + _TRUST * partial.need <= most + 1
                if may_finish and partial.urgent_up_to in (0, urgent_up_to):
                    expansions[vehicles + 1] += self._successors.of(partial, variety, urgent_up_to)
            if effort or not vehicles:
                for partial in leaders.values():
                    for expansion in self._successors.convoys(
                        partial, most - vehicles, variety, urgent_up_to
                    ):
                        expansions[vehicles + expansion.vehicle_count].append(expansion)
            yield

    def plans_of(self, vehicles: int) -> list[Partial]:
        """The best plans so far with this many vehicles that owe no handover."""
        return [partial for partial in self._kept[vehicles] if not partial.owed]

    def _select(self, expansions: list[Expansion], earlier: list[Partial], effort: int) -> list[Partial]:
        """The best of each kind, among the `earlier` plans and those that the expansions lead to."""
        queue = _Queue(self.sweep_order, self._needs, self._budget)
        for partial in earlier:
            if not partial.owed:  # The next sweep draws other handovers.
                queue.add_plan(partial)
        for untried in sorted(
            expansions, key=lambda expansion: expansion.vehicle_count
        ):  # In a tie, tours drive less.
            queue.add(untried, untried.most)
        selection = _Selection(_width(effort))
        while queue and not self._budget.spent:
            child, expansion, count, similar = queue.pop()
            if not selection.wants(child) or (expansion and selection.has_given_up(child)):
                continue
            if expansion is not None:
                outcome = self.optimizer.serve(expansion.cluster(self.sweep_order, count), effort, similar)
                if not self._adopt(child, expansion.parent, outcome):
                    if count == len(self.sweep_order):
                        self.shortfall = min(self.shortfall, expansion.vehicle_count * (outcome.stretch - 1))
                    if expansion.vehicle_count == 1:
                        selection.count_miss(child)
                    queue.add(expansion, _fewer(expansion, count, outcome.stretch), outcome)
                    continue
            if child.finished:
                return [child]
            selection.keep(child)
        return selection.kept

    def _adopt(self, child: Partial, parent: Partial, outcome: ClusterResult) -> bool:
        """Give `child` its vehicles, if they are on time and keep clear of the one that they share with."""
        if outcome.service is None or not outcome.on_time:
            return False
        problem = self.sweep_order.problem
        if parent.owed and problem.spacing:
            before = parent.services[-1]
            pair = [*routes_of(before, None, 0.0), *routes_of(outcome.service, before, 0.0)]
            shared = np.array([self.sweep_order.order[parent.owed.sensors[0]]])
            self._budget.spend(sum(len(route.knots) for route in pair) / KNOTS_PER_WORK)
            if checked_stretch(problem, Routes.of(pair), self._budget, shared) > 1:
                return False
        child.services = (*parent.services, outcome.service)
        return True


def _width(effort: int) -> int:
    """How many plans of a kind are kept. More sweeps gain more than wider ones."""
    return math.ceil(math.sqrt(effort))


def _kind(partial: Partial) -> PlanKind:
    return partial.urgent_up_to, partial.owed is not None


def _fewer(expansion: Expansion, count: int, stretch: float) -> int:
    """How many sensors to try next, after `count` came to this stretch."""
    too_many = count * (1 - 1 / max(stretch, 1.0))
    if expansion.vehicle_count == 1:
        too_many *= _SHRINK
    return count - max(1, int(too_many))


class _Selection:
    """The plans kept for one number of vehicles. They are offered in the order of their need."""

    def __init__(self, width: int) -> None:
        self.kept: list[Partial] = []
        self._width = width
        self._by_kind: dict[PlanKind, list[Partial]] = defaultdict(list)
        self._misses: dict[PlanKind, int] = defaultdict(int)
        self._least_need: dict[float, float] = {}
        """For each split of two fleets."""

    def wants(self, partial: Partial) -> bool:
        """Whether there is a place for it, and it is neither far behind nor much like one that is kept."""
        peers = self._by_kind[_kind(partial)]
        if len(peers) >= self._places(partial):
            return False
        behind = partial.need - self._least_need.get(partial.urgent_up_to, math.inf)
        if behind > (_BEHIND_WHEN_OWING if partial.owed else _BEHIND):
            return False
        if any(
            other.covers(partial) for other in self.kept if other.urgent_up_to in (0, partial.urgent_up_to)
        ):
            return False
        if partial.owed is None:
            return True
        owed_by_peers = [peer.owed.sensors for peer in peers if peer.owed]
        return owed_by_peers.count(partial.owed.sensors) < max(1, self._width // _WIDTH_PER_HANDOVER)

    def has_given_up(self, partial: Partial) -> bool:
        """Whether so many of its kind have failed that no more are tried."""
        return self._misses[_kind(partial)] > _MISSES * self._places(partial)

    def count_miss(self, partial: Partial) -> None:
        if self._by_kind[_kind(partial)]:
            self._misses[_kind(partial)] += 1

    def keep(self, partial: Partial) -> None:
        self.kept.append(partial)
        self._by_kind[_kind(partial)].append(partial)
        if not partial.owed:
            self._least_need.setdefault(partial.urgent_up_to, partial.need)

    def _places(self, partial: Partial) -> int:
        """Plans for two fleets get half the width, and those that owe a handover twice."""
        places = max(1, self._width // 2 if partial.urgent_up_to else self._width)
        return 2 * places if partial.owed else places


class _Queue:
    """Plans that may be kept, the one that leaves least to do first. Most have yet to be tried."""

    def __init__(self, sweep_order: SweepOrder, needs: DemandEstimate, budget: Budget) -> None:
        self._sweep_order = sweep_order
        self._needs = needs
        self._budget = budget
        self._heap: list[tuple[float, int, Partial, Expansion | None, int, ClusterResult | None]] = []
        self._arrivals = counter()
        self._seen: set[tuple] = set()

    def __len__(self) -> int:
        return len(self._heap)

    def add_plan(self, partial: Partial) -> None:
        self._push(partial, None, 0, None)

    def add(self, expansion: Expansion, count: int, similar: ClusterResult | None = None) -> None:
        """The plan in which `expansion` gets `count` sensors, or as many as leave the next vehicle room."""
        while count >= expansion.least and not self._leaves_room(expansion, count):
            count -= 1
        if count < expansion.least:
            return
        child = expansion.child(count)
        self._budget.spend(_CHILD_WORK + len(self._sweep_order) / _SENSORS_PER_WORK)
        key = id(expansion.parent), child.bits, child.owed, child.urgent_up_to, expansion.circling
        if key not in self._seen:
            self._seen.add(key)
            child.need = self._needs.of(child)
            self._push(child, expansion, count, similar)

    def pop(self) -> tuple[Partial, Expansion | None, int, ClusterResult | None]:
        return heapq.heappop(self._heap)[2:]

    def _push(
        self, partial: Partial, expansion: Expansion | None, count: int, similar: ClusterResult | None
    ) -> None:
        heapq.heappush(
            self._heap, (round(partial.need, 9), next(self._arrivals), partial, expansion, count, similar)
        )

    def _leaves_room(self, expansion: Expansion, count: int) -> bool:
        if not self._sweep_order.problem.spacing or expansion.passed_on or expansion.circling:
            return True
        last = expansion.order[count - 1]
        owed = expansion.parent.owed
        return bool(self._sweep_order.room_after[last]) and not (owed and last < owed.sensors[-1])
