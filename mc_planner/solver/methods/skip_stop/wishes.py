"""What the next vehicle of a plan in the making might take on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ....model.arrays import Ints
from ...budget import Budget
from .course import Course
from .duty import Duty, Handover
from .handovers import Handovers
from .partial import Needs, Partial

_FULL_LOAD = 0.985
"""A duty of several sensors whose load is more than this share of its crew is not tried."""
_CHECK_WORK = 0.05
_FIRST_GUESS = 16
_CREWS = (2, 3, 4, 5)
"""The sizes of the convoys that may serve one stretch among the tours."""
_BUSY = 0.9
"""Such a convoy is tried only if its load is over this share of its crew."""
_HANDOVERS = 2
"""How many handovers are drawn for each unit of variety."""
_MIXED = 2.5
"""Two fleets begin only where the next sensors' cycles differ by this factor."""
_SMALLER_GROUPS = 3
"""A vehicle of the urgent fleet tries as many urgent sensors as fit, and so many sizes in all."""


@dataclass(eq=False)
class Wish:
    """Sensors in the order in which a vehicle would like them. It takes as many as it can."""

    parent: Partial
    order: Ints
    least: int = 1
    """Fewer are of no use."""
    passed_on: Handover | None = None
    urgent_up_to: float = 0.0
    crew: int = 1
    circling: bool = False
    most: int = 0
    """How many the estimates allow."""

    def duty(self, course: Course, count: int) -> Duty:
        handovers = tuple(handover for handover in (self.parent.owed, self.passed_on) if handover)
        return Duty(course, np.sort(self.order[:count]), handovers, self.crew, self.circling)

    def child(self, count: int) -> Partial:
        left = self.parent.left.copy()
        left[self.order[:count]] = False
        if self.passed_on:
            left[list(self.passed_on.sensors)] = False
        return Partial(left, self.passed_on, self.urgent_up_to)


class Wishes:
    """Draws the wishes for one course."""

    def __init__(self, course: Course, needs: Needs, random: np.random.Generator, budget: Budget) -> None:
        self._course = course
        self._random = random
        self._budget = budget
        self._handovers = Handovers(course, needs.local_cycles, random, budget)
        self._may_overlap = not course.problem.spacing

    def of(self, partial: Partial, variety: int, urgent_up_to: float) -> Iterator[Wish]:
        """One vehicle's wishes, of which about `variety` of each kind are drawn by chance."""
        todo = np.flatnonzero(partial.left)
        urgent_up_to = partial.urgent_up_to or urgent_up_to
        is_urgent = self._course.cycles[todo] <= urgent_up_to
        two_fleets = is_urgent.any() and not is_urgent.all()
        if two_fleets and partial.urgent_up_to:
            yield from self._urgent_fleet(partial, todo, urgent_up_to, variety)
            if not partial.owed:
                yield self._measured(Wish(partial, todo[~is_urgent]))
            return
        plain = self._measured(Wish(partial, todo))
        if two_fleets and self._mixed(todo[: 2 * plain.most + 2], urgent_up_to):
            yield from self._urgent_fleet(partial, todo, urgent_up_to, variety)
        yield plain
        if not variety or plain.most == len(todo):
            return
        yield from self._sharing(plain, variety)
        if self._may_overlap:
            for _ in range(variety):
                yield self._measured(Wish(partial, self._ragged(todo, plain.most)), plain.most)

    def convoys(self, partial: Partial, spare: int, variety: int, urgent_up_to: float) -> Iterator[Wish]:
        """Convoys of at most `spare` vehicles: for all that is left, its urgent part, or a stretch."""
        if partial.owed or not (self._may_overlap or partial.left.all()):
            return
        todo = np.flatnonzero(partial.left)
        for circling in [True] * self._course.problem.ring + [False] * self._may_overlap:
            yield from self._convoys_for_all(Wish(partial, todo, circling=circling), spare)
            urgent = todo[self._course.cycles[todo] <= urgent_up_to]
            if 0 < len(urgent) < len(todo) and partial.left.all():
                wish = Wish(partial, urgent, urgent_up_to=urgent_up_to, circling=circling)
                yield from self._convoys_for_all(wish, spare - 1)
        if variety and self._may_overlap:
            for crew in self._random.permutation(_CREWS)[:variety].tolist():
                if crew < spare:
                    yield from self._convoys_for_a_stretch(Wish(partial, todo, crew=crew))

    def _convoys_for_a_stretch(self, wish: Wish) -> Iterator[Wish]:
        plain = self._measured(wish)
        if plain.most and plain.duty(self._course, plain.most).load > _BUSY * plain.crew:
            yield plain
            ragged = self._ragged(plain.order, plain.most, plain.crew)
            yield self._measured(replace(plain, order=ragged), plain.most)

    def _convoys_for_all(self, wish: Wish, spare: int) -> Iterator[Wish]:
        count = len(wish.order)
        self._budget.spend(_CHECK_WORK)
        fewest = max(math.ceil(wish.duty(self._course, count).load), 1 if wish.circling else 2)
        for crew in range(fewest, min(spare, 2 * fewest) + 1):
            yield replace(wish, least=count, most=count, crew=crew)

    def _mixed(self, sensors: Ints, urgent_up_to: float) -> bool:
        """Whether these would fall to two fleets, and differ enough for that to pay."""
        cycles = self._course.cycles[sensors]
        return bool(cycles.max() > max(urgent_up_to, _MIXED * cycles.min()))

    def _urgent_fleet(
        self, partial: Partial, todo: Ints, urgent_up_to: float, variety: int
    ) -> Iterator[Wish]:
        """The next urgent sensors, and then the nearest slow ones to fill the time. Others pass by later."""
        is_urgent = self._course.cycles[todo] <= urgent_up_to
        slow = todo[~is_urgent]
        alone = self._measured(Wish(partial, todo[is_urgent], urgent_up_to=urgent_up_to))
        fewest = 0 if alone.parent.owed else 1
        sizes = range(alone.most, fewest - 1, -1)[:_SMALLER_GROUPS]
        groups = [replace(alone, least=size) for size in sizes]
        for wish in [*groups, *self._sharing(alone, variety)]:
            urgent = wish.duty(self._course, wish.least).sensors
            low, high = self._course.clock[urgent[[0, -1]]]
            clock = self._course.clock[slow]
            away = np.maximum(np.maximum(low - clock, clock - high), 0.0)
            near = away < self._course.cycles[urgent].min() / (1 if wish.parent.owed else 2)
            near &= ~np.isin(slow, wish.passed_on.sensors) if wish.passed_on else True
            fillers = slow[near][np.lexsort((self._course.cycles[slow[near]], away[near]))]
            order = np.concatenate([wish.order[: wish.least], fillers])
            yield self._measured(replace(wish, order=order), len(order))

    def _sharing(self, alone: Wish, variety: int) -> Iterator[Wish]:
        """All up to a handover, and then what lies between its sensors or, with no `spacing`, beyond them."""
        todo = alone.order

        def passing_on(handover: Handover) -> Wish:
            others = np.delete(todo, todo.searchsorted(handover.sensors))
            last = len(others) - 1 if self._may_overlap else others.searchsorted(handover.sensors[-1])
            least = int(others.searchsorted(handover.sensors[0]))
            return replace(alone, order=others[:last], least=least, passed_on=handover)

        def fits(handover: Handover) -> bool:
            wish = passing_on(handover)
            return self._fits(wish, wish.least)

        handovers = self._handovers.after(alone.parent.owed, todo, alone.most, fits)
        for wish in map(passing_on, islice(handovers, _HANDOVERS * variety)):
            yield self._measured(wish, wish.least + 1)

    def _ragged(self, todo: Ints, count: int, crew: int = 1) -> Ints:
        """The sensors nearly in order, so that neighbours interleave: by chance, and by their cycles."""
        near = todo[: 2 * count + 2]
        blur = self._random.exponential() * math.sqrt(count / crew + 1) / 2
        lean = self._random.normal(0.0, count / crew / 2)
        ranks = np.arange(len(near)) + self._random.normal(0.0, blur, len(near))
        ranks += lean * np.log(self._course.cycles[near])
        ranks[0] = -math.inf
        return near[np.argsort(ranks)]

    def _measured(self, wish: Wish, guess: int = _FIRST_GUESS) -> Wish:
        """Set how many sensors fit: in doubling steps from `guess`, and then by bisection."""
        fits = wish.least - 1
        too_many = len(wish.order) + 1
        step = 1
        while fits + 1 < too_many:
            if not fits < guess < too_many:
                guess = min((fits + too_many) // 2, 2 * fits + _FIRST_GUESS)
            if self._fits(wish, guess):
                fits = guess
                guess += step
            else:
                too_many = guess
                guess -= step
            step *= 4
        wish.most = fits
        return wish

    def _fits(self, wish: Wish, count: int) -> bool:
        self._budget.spend(_CHECK_WORK)
        duty = wish.duty(self._course, count)
        if len(duty.sensors) == 1:
            return not duty.handovers and not duty.is_convoy
        return duty.load <= _FULL_LOAD * duty.crew and (duty.is_convoy or duty.in_reach)
