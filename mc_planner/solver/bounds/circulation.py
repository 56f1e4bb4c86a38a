"""Rings: the least fleet over every rate at which vehicles may circle."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...model.arrays import Ints
from ..budget import Budget
from ..layout import Layout
from .bound import EFFORTS, Bound, LowerBound, ProofEffort

_MOST_ADDED = 8
"""How many chains a search adds to the first. Later ones seldom gain a vehicle."""
_SENSORS_A_STEP = 200
"""A ring is cut open at so many places that one step looks at about this many sensors."""
_LEAST_GAIN = 1e-4
"""The share by which a chain must raise the bound to be worth adding."""
_CHAIN_WORK_PER_SENSOR = 1e-3
_WORK_A_CUT = 0.1


class _Chain(NamedTuple):
    """A chain, and the fleet that it needs: a straight line in the rate of circling."""

    sensors: Ints
    at_rest: float
    """The fleet when nobody circles."""
    slope: float

    @classmethod
    def of(cls, layout: Layout, sensors: Ints, windings: int = 1) -> _Chain:
        saved = float(layout.gaps[sensors].sum()) / windings
        return cls(sensors, len(sensors) / windings, layout.lap - saved)

    def fleet(self, rate: float) -> float:
        return self.at_rest + rate * self.slope


class Circulation(LowerBound):
    """If r vehicles a second come round, a lap takes r * lap of them.

    A sensor of a chain adds a vehicle, as on a line, less the r * gap that circling saves it. So the fleet
    lies above a line in r for each chain.
    """

    def at_once(self) -> Bound | None:
        if not self.relaxation.problem.ring:
            return None
        return self._bound([self._longest_chain()])

    def search(self, count: int, effort: ProofEffort, budget: Budget) -> Iterator[Bound | None]:
        if self.relaxation.problem.ring and effort == EFFORTS[0]:
            bound = self._bound(self._telling_chains(budget))
            if bound.count > count:
                yield bound

    def _longest_chain(self) -> _Chain:
        layout = self.relaxation.layout
        return _Chain.of(layout, *layout.chain())

    def _bound(self, chains: list[_Chain]) -> Bound:
        relaxation = self.relaxation
        busy, rate = _lowest_point(relaxation.layout, chains)
        count = relaxation.whole_vehicles(busy)
        if count == 1:
            return Bound(1, relaxation.one_each(np.zeros(1, dtype=np.int64)))
        tightest, *others = sorted(chains, key=lambda chain: -chain.fleet(rate))
        sensors = np.sort(tightest.sensors)
        if tightest.slope >= 0 and len(sensors) == count:
            return Bound(count, relaxation.one_each(sensors))
        if others:
            sensors = np.union1d(sensors, others[0].sensors)
        return Bound(
            count,
            f"{relaxation.named(sensors)} lie so far apart for their periods that they keep {busy:.6g} "
            "vehicles busy, whether these shuttle, circle or mix the two",
        )

    def _telling_chains(self, budget: Budget) -> list[_Chain]:
        """Cutting planes: add the chain that needs most at the best rate so far, until none needs more."""
        layout = self.relaxation.layout
        chains = [self._longest_chain()]
        for _ in range(_MOST_ADDED):
            busy, rate = _lowest_point(layout, chains)
            found = list(_heaviest_chains(layout, rate, budget))
            fleets = [rate * layout.lap + (1 - rate * layout.gaps[sensors]).sum() for sensors in found]
            if not found or max(fleets) <= busy * (1 + _LEAST_GAIN):
                break
            chains.append(_Chain.of(layout, found[int(np.argmax(fleets))]))
        return chains


def _heaviest_chains(layout: Layout, rate: float, budget: Budget) -> Iterator[Ints]:
    """The heaviest chain each way round, with the ring cut open at each of its most urgent sensors."""
    last = len(layout) - 1
    cut_count = max(_SENSORS_A_STEP // len(layout), 1)
    for first in np.argsort(layout.gaps)[:cut_count].tolist():
        if budget.spend(len(layout) * _CHAIN_WORK_PER_SENSOR + _WORK_A_CUT):
            yield layout.heaviest_chain(rate, first)
            yield last - layout.mirrored().heaviest_chain(rate, last - first)


def _lowest_point(layout: Layout, chains: list[_Chain]) -> tuple[float, float]:
    """The least fleet that all `chains` and the empty chain allow, and the rate at which it does."""
    chains = [*chains, _Chain.of(layout, np.zeros(0, dtype=np.int64))]
    crossings = [
        (other.at_rest - one.at_rest) / (one.slope - other.slope)
        for one, other in combinations(chains, 2)
        if one.slope != other.slope
    ]
    rates = [rate for rate in (0.0, *crossings) if rate >= 0]
    return min((max(chain.fleet(rate) for chain in chains), rate) for rate in rates)
