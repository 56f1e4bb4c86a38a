"""The sorties that keep one zone on time, within a schedule that repeats."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Ints
from ...budget import Budget
from ...problem import TIE
from .sortie import Halt, Sortie
from .zone import DockZone, Lap

_MOST_ROUNDS_PER_SORTIE = 6
"""The most rounds in one sortie."""
_WORTH_STAYING_OUT = 0.05
"""Sorties of several rounds are tried where the commute is over this share of the time."""
_STOPS_IN_HAND = (0, 2)
"""How many stops' time a skipped stop keeps in hand, since rounds with fewer stops run early."""
_WORK_PER_HALT = 0.004
_WORK_PER_SORTIE = 0.1


@dataclass(frozen=True, eq=False)
class Service:
    """Sorties that set off at even intervals, and begin again after `repeat`."""

    zone: DockZone
    repeat: float
    sorties: list[Sortie]

    @property
    def starts(self) -> list[float]:
        return [index * self.repeat / len(self.sorties) for index in range(len(self.sorties))]

    @cached_property
    def load(self) -> float:
        """How many vehicles it takes up, on average."""
        return sum(sortie.busy for sortie in self.sorties) / self.repeat

    @cached_property
    def stretch(self) -> float:
        """The worst gap over the allowed one."""
        tables = [np.reshape(sortie.visits, (-1, 3)) for sortie in self.sorties]
        shifted = [
            table + np.array([0, start, start]) for table, start in zip(tables, self.starts, strict=True)
        ]
        stops, starts, ends = np.concatenate(shifted).T
        stays = ends - starts
        starts = starts % self.repeat
        order = np.lexsort((starts, stops))
        stops, starts, stays = stops[order].astype(np.int64), starts[order], stays[order]

        is_first = np.append(True, np.diff(stops) > 0)
        next_starts = np.roll(starts, -1)
        next_starts[np.roll(is_first, -1)] = starts[is_first] + self.repeat
        gaps = next_starts - starts - stays
        return float(np.max(gaps / self.zone.problem.gaps[stops]))

    @property
    def works(self) -> bool:
        return all(sortie.in_range for sortie in self.sorties) and self.stretch <= 1 + TIE

    def lingering(self, seconds: float) -> Service:
        return Service(self.zone, self.repeat, [sortie.lingering(seconds) for sortie in self.sorties])


def lightest_service(zone: DockZone, repeat: float, budget: Budget) -> Service | None:
    """The service that takes up the fewest vehicles; None if a battery lasts for none."""
    best = None
    fewest_rounds = math.ceil(repeat / zone.longest_cycles.min() * (1 - TIE))
    for count in (fewest_rounds, fewest_rounds + 1):
        for rounds in _patterns(zone, repeat, count):
            for service in _services(zone, repeat, rounds):
                halts = sum(len(sortie.halts) for sortie in service.sorties)
                budget.spend(_WORK_PER_HALT * halts + _WORK_PER_SORTIE * len(service.sorties))
                if (best is None or service.load < best.load) and service.works:
                    best = service
        if best is not None and (zone.longest_cycles < 2 * repeat / count).all():
            break  # Nothing is skipped, so more rounds only cost more.
    return best


def _patterns(zone: DockZone, repeat: float, count: int) -> Iterator[list[list[Halt]]]:
    """Ways to share the stops among `count` rounds. A stop is made on every m-th, where m divides `count`."""
    headway = repeat / count
    divisors = np.array([m for m in range(1, count + 1) if not count % m])
    every_time = np.ones(len(zone.stops), dtype=np.int64)
    choices = [every_time]
    for jitter in _STOPS_IN_HAND:
        rounds_allowed = (zone.longest_cycles - jitter * zone.stays.max()) / headway * (1 + TIE)
        fitting = np.searchsorted(divisors, rounds_allowed, side="right") - 1
        every = divisors[np.maximum(fitting, 0)]
        if not any(np.array_equal(every, other) for other in choices):
            choices.append(every)

    for every in choices:
        firsts = [_levelled_firsts(every, zone, count)]
        if every.max() > 1 and not isinstance(zone, Lap):
            firsts.append(np.zeros_like(every))  # Bunched, the other rounds need not drive as far.
        for first in firsts:
            yield [zone.round(index % every == first, every == 1) for index in range(count)]


def _levelled_firsts(every: Ints, zone: DockZone, count: int) -> Ints:
    """For each stop the first round that makes it, so that all rounds have stood about as long so far."""
    stood = np.zeros(count)
    first = np.zeros_like(every)
    for index in np.flatnonzero(every > 1).tolist():
        step = int(every[index])
        first[index] = stood.reshape(-1, step).max(axis=0).argmin()
        stood[first[index] :: step] += zone.stays[index]
    return first


def _services(zone: DockZone, repeat: float, rounds: list[list[Halt]]) -> Iterator[Service]:
    """The rounds as sorties of one each, and then of several each.

    With n vehicles out at once, each takes every n-th round. Sorties of q rounds that set off q rounds apart
    then make every round once, provided that q and n have no common factor.
    """
    plain = Service(zone, repeat, [zone.sortie([one]) for one in rounds])
    yield plain
    count = len(rounds)
    if count == 1 or count * zone.commute < _WORTH_STAYING_OUT * plain.load * repeat:
        return
    if any(sortie.calls for sortie in plain.sorties):
        return

    headway = repeat / count
    times = [zone.round_time(one) for one in rounds]
    out_at_once = max(math.ceil(max(times) / headway), 1)
    padded = [_padded(one, out_at_once * headway - time) for one, time in zip(rounds, times, strict=True)]
    for length in range(2, _MOST_ROUNDS_PER_SORTIE + 1):
        if count % length or math.gcd(length, out_at_once) > 1:
            continue
        sorties = []
        for first in range(0, count, length):
            *early, last = [(first + step * out_at_once) % count for step in range(length)]
            sorties.append(zone.sortie([*(padded[index] for index in early), rounds[last]]))
        yield Service(zone, repeat, sorties)


def _padded(halts: list[Halt], seconds: float) -> list[Halt]:
    """A round that waits at its end, for the time of the next."""
    return [*halts[:-1], halts[-1]._replace(wait=seconds)]
