"""What the next vehicle of a plan in the making might take on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ....model.arrays import Ints
from ...budget import Budget
from .cluster import Cluster, Handover
from .handovers import Handovers
from .partial import DemandEstimate, Partial
from .sweep_order import SweepOrder

_FULL_LOAD = 0.985
"""A cluster of several sensors whose load is more than this share of its vehicle count is not tried."""
_CHECK_WORK = 0.05
_FIRST_GUESS = 16
_CONVOY_SIZES = (2, 3, 4, 5)
"""The sizes of the convoys that may serve one section among the tours."""
_BUSY = 0.9
"""Such a convoy is tried only if its load is over this share of its vehicle count."""
_HANDOVERS = 2
"""How many handovers are drawn for each unit of variety."""
_MIXED = 2.5
"""Two fleets begin only where the next sensors' cycles differ by this factor."""
_SMALLER_GROUPS = 3
"""A vehicle of the urgent fleet tries as many urgent sensors as fit, and so many sizes in all."""


@dataclass(eq=False)
class Expansion:
    """Sensors in the order in which the next vehicle takes them on. It takes as many as it can."""

    parent: Partial
    order: Ints
    least: int = 1
    """Fewer are of no use."""
    passed_on: Handover | None = None
    urgent_up_to: float = 0.0
    vehicle_count: int = 1
    circling: bool = False
    most: int = 0
    """How many the estimates allow."""

    def cluster(self, sweep_order: SweepOrder, count: int) -> Cluster:
        handovers = tuple(handover for handover in (self.parent.owed, self.passed_on) if handover)
        return Cluster(sweep_order, np.sort(self.order[:count]), handovers, self.vehicle_count, self.circling)

    def child(self, count: int) -> Partial:
        left = self.parent.left.copy()
        left[self.order[:count]] = False
        if self.passed_on:
            left[list(self.passed_on.sensors)] = False
        return Partial(left, self.passed_on, self.urgent_up_to)


class SuccessorGenerator:
    """Draws the expansions of the partial plans of one sweep order."""

    def __init__(
        self, sweep_order: SweepOrder, needs: DemandEstimate, random: np.random.Generator, budget: Budget
    ) -> None:
        self._sweep_order = sweep_order
        self._random = random
        self._budget = budget
        self._handovers = Handovers(sweep_order, needs.local_cycles, random, budget)
        self._may_overlap = not sweep_order.problem.spacing

    def of(self, partial: Partial, variety: int, urgent_up_to: float) -> Iterator[Expansion]:
        """One vehicle's expansions, of which about `variety` of each kind are drawn by chance."""
        todo = np.flatnonzero(partial.left)
        urgent_up_to = partial.urgent_up_to or urgent_up_to
        is_urgent = self._sweep_order.cycles[todo] <= urgent_up_to
        two_fleets = is_urgent.any() and not is_urgent.all()
        if two_fleets and partial.urgent_up_to:
            yield from self._urgent_fleet(partial, todo, urgent_up_to, variety)
            if not partial.owed:
                yield self._measured(Expansion(partial, todo[~is_urgent]))
            return
        plain = self._measured(Expansion(partial, todo))
        if two_fleets and self._mixed(todo[: 2 * plain.most + 2], urgent_up_to):
            yield from self._urgent_fleet(partial, todo, urgent_up_to, variety)
        yield plain
        if not variety or plain.most == len(todo):
            return
        yield from self._sharing(plain, variety)
        if self._may_overlap:
            for _ in range(variety):
                yield self._measured(Expansion(partial, self._ragged(todo, plain.most)), plain.most)

    def convoys(self, partial: Partial, spare: int, variety: int, urgent_up_to: float) -> Iterator[Expansion]:
        """Convoys of at most `spare` vehicles: for all that is left, its urgent part, or a section."""
        if partial.owed or not (self._may_overlap or partial.left.all()):
            return
        todo = np.flatnonzero(partial.left)
        for circling in self._convoy_kinds():
            yield from self._convoys_for_all(Expansion(partial, todo, circling=circling), spare)
            urgent = todo[self._sweep_order.cycles[todo] <= urgent_up_to]
            if 0 < len(urgent) < len(todo) and partial.left.all():
                expansion = Expansion(partial, urgent, urgent_up_to=urgent_up_to, circling=circling)
                yield from self._convoys_for_all(expansion, spare - 1)
        if variety and self._may_overlap:
            for vehicle_count in self._random.permutation(_CONVOY_SIZES)[:variety].tolist():
                if vehicle_count < spare:
                    yield from self._convoys_for_a_section(
                        Expansion(partial, todo, vehicle_count=vehicle_count)
                    )

    def _convoy_kinds(self) -> Iterator[bool]:
        """Whether a convoy circles. One that drives out and back must pass its own vehicles."""
        if self._sweep_order.problem.ring:
            yield True
        if self._may_overlap:
            yield False

    def _convoys_for_a_section(self, expansion: Expansion) -> Iterator[Expansion]:
        plain = self._measured(expansion)
        if plain.most and plain.cluster(self._sweep_order, plain.most).load > _BUSY * plain.vehicle_count:
            yield plain
            ragged = self._ragged(plain.order, plain.most, plain.vehicle_count)
            yield self._measured(replace(plain, order=ragged), plain.most)

    def _convoys_for_all(self, expansion: Expansion, spare: int) -> Iterator[Expansion]:
        count = len(expansion.order)
        self._budget.spend(_CHECK_WORK)
        fewest = max(
            math.ceil(expansion.cluster(self._sweep_order, count).load), 1 if expansion.circling else 2
        )
        for vehicle_count in range(fewest, min(spare, 2 * fewest) + 1):
            yield replace(expansion, least=count, most=count, vehicle_count=vehicle_count)

    def _mixed(self, sensors: Ints, urgent_up_to: float) -> bool:
        """Whether these would fall to two fleets, and differ enough for that to pay."""
        cycles = self._sweep_order.cycles[sensors]
        return bool(cycles.max() > max(urgent_up_to, _MIXED * cycles.min()))

    def _urgent_fleet(
        self, partial: Partial, todo: Ints, urgent_up_to: float, variety: int
    ) -> Iterator[Expansion]:
        """The next urgent sensors, and then the nearest slow ones to fill the time. Others pass by later."""
        is_urgent = self._sweep_order.cycles[todo] <= urgent_up_to
        slow = todo[~is_urgent]
        alone = self._measured(Expansion(partial, todo[is_urgent], urgent_up_to=urgent_up_to))
        fewest = 0 if alone.parent.owed else 1
        sizes = range(alone.most, fewest - 1, -1)[:_SMALLER_GROUPS]
        groups = [replace(alone, least=size) for size in sizes]
        for expansion in [*groups, *self._sharing(alone, variety)]:
            urgent = expansion.cluster(self._sweep_order, expansion.least).sensors
            low, high = self._sweep_order.clock[urgent[[0, -1]]]
            clock = self._sweep_order.clock[slow]
            away = np.maximum(np.maximum(low - clock, clock - high), 0.0)
            near = away < self._sweep_order.cycles[urgent].min() / (1 if expansion.parent.owed else 2)
            if expansion.passed_on:
                near &= ~np.isin(slow, expansion.passed_on.sensors)
            fillers = slow[near][np.lexsort((self._sweep_order.cycles[slow[near]], away[near]))]
            order = np.concatenate([expansion.order[: expansion.least], fillers])
            yield self._measured(replace(expansion, order=order), len(order))

    def _sharing(self, alone: Expansion, variety: int) -> Iterator[Expansion]:
        """All up to a handover, and then what lies between its sensors or, with no `spacing`, beyond them."""
        todo = alone.order

        def passing_on(handover: Handover) -> Expansion:
            others = np.delete(todo, todo.searchsorted(handover.sensors))
            last = len(others) - 1 if self._may_overlap else others.searchsorted(handover.sensors[-1])
            least = int(others.searchsorted(handover.sensors[0]))
            return replace(alone, order=others[:last], least=least, passed_on=handover)

        def fits(handover: Handover) -> bool:
            expansion = passing_on(handover)
            return self._fits(expansion, expansion.least)

        handovers = self._handovers.after(alone.parent.owed, todo, alone.most, fits)
        for expansion in map(passing_on, islice(handovers, _HANDOVERS * variety)):
            yield self._measured(expansion, expansion.least + 1)

    def _ragged(self, todo: Ints, count: int, vehicle_count: int = 1) -> Ints:
        """The sensors nearly in order, so that neighbours interleave: by chance, and by their cycles."""
        near = todo[: 2 * count + 2]
        blur = self._random.exponential() * math.sqrt(count / vehicle_count + 1) / 2
        lean = self._random.normal(0.0, count / vehicle_count / 2)
        ranks = np.arange(len(near)) + self._random.normal(0.0, blur, len(near))
        ranks += lean * np.log(self._sweep_order.cycles[near])
        ranks[0] = -math.inf
        return near[np.argsort(ranks)]

    def _measured(self, expansion: Expansion, guess: int = _FIRST_GUESS) -> Expansion:
        """Set how many sensors fit: in doubling steps from `guess`, and then by bisection."""
        fits = expansion.least - 1
        too_many = len(expansion.order) + 1
        step = 1
        while fits + 1 < too_many:
            if not fits < guess < too_many:
                guess = min((fits + too_many) // 2, 2 * fits + _FIRST_GUESS)
            if self._fits(expansion, guess):
                fits = guess
                guess += step
            else:
                too_many = guess
                guess -= step
            step *= 4
        expansion.most = fits
        return expansion

    def _fits(self, expansion: Expansion, count: int) -> bool:
        self._budget.spend(_CHECK_WORK)
        cluster = expansion.cluster(self._sweep_order, count)
        if len(cluster.sensors) == 1:
            return not cluster.handovers and not cluster.is_convoy
        return cluster.load <= _FULL_LOAD * cluster.vehicle_count and (cluster.is_convoy or cluster.in_reach)
