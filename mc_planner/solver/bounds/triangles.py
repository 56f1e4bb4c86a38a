"""Long lines: small exhaustive searches that add up, with no vehicle counted twice."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...model.arrays import Ints
from ..budget import Budget
from ..lattice import MOST_NODES, Lattice
from ..layout import Layout
from .bound import Bound, LowerBound, ProofEffort
from .refutation import MOST_REFUTED, eased, searchable

_LEAST_FLEET = MOST_REFUTED // 2 + 1
"""A smaller fleet is better refuted as a whole."""
_WORK_A_SQUARED_DEPTH = 20
_TRIANGLE_WORK_PER_SENSOR = 0.01


class Triangles(LowerBound):
    """Raise the number of vehicles known to stay on each side of one that is at a sensor."""

    @cached_property
    def _behind(self) -> Ints:
        """For each sensor, the vehicles that stay left of one that is there. It rises from round to round."""
        return self.relaxation.layout.behind()

    @cached_property
    def _ahead(self) -> Ints:
        return self.relaxation.layout.ahead()

    def search(self, count: int, effort: ProofEffort, budget: Budget) -> Iterator[Bound | None]:
        relaxation = self.relaxation
        if relaxation.problem.ring or count < _LEAST_FLEET or not searchable(relaxation):
            return
        from_left = relaxation.exact, relaxation.layout, self._behind
        from_right = relaxation.exact.mirrored(), relaxation.layout.mirrored(), self._ahead[::-1]
        tick = relaxation.layout.pace / effort.ticks
        for exact, lenient, behind in (from_left, from_right):
            for rose in _sweep(exact, lenient, behind, tick, effort.depth, budget):
                if rose and (bound := self._bound()).count > count:
                    count = bound.count
                    yield bound
                yield None

    def _bound(self) -> Bound:
        others = self._behind + self._ahead
        at = int(np.argmax(others))
        return Bound(
            int(others[at]) + 1,
            f"a vehicle that visits {self.relaxation.named(np.array([at]))} needs {self._behind[at]} others "
            f"before it and {self._ahead[at]} beyond it, "
            "as exhaustive searches of a few sensors at a time show",
        )


def _sweep(
    exact: Layout, lenient: Layout, behind: Ints, tick: float, depth: int, budget: Budget
) -> Iterator[bool]:
    """Raise `behind` in place, sensor by sensor from the left. Yield whether each rose."""
    links = np.searchsorted(lenient.places, lenient.places + lenient.gaps / 2, side="right")
    by_chain = np.zeros(len(exact) + 1, dtype=np.int64)
    for at in range(len(exact)):
        known = behind[at]
        behind[at] = max(known, by_chain[at], behind[max(at - 1, 0)])
        start = int(np.searchsorted(behind[:at], behind[at] - depth))
        # A triangle seldom adds a vehicle just where the chain has added one.
        if at and behind[start] < behind[at] == behind[at - 1]:
            window = exact.window(start, at + 1)
            within_window = behind[start : at + 1] - behind[start]
            if left_alone(window, within_window, tick, budget.share(_WORK_A_SQUARED_DEPTH * depth**2)):
                behind[at] += 1
        by_chain[links[at]] = max(by_chain[links[at]], behind[at] + 1)
        budget.spend(_TRIANGLE_WORK_PER_SENSOR)
        yield bool(behind[at] > known)


def left_alone(layout: Layout, behind: Ints, tick: float, budget: Budget) -> bool:
    """Whether a vehicle at the last sensor needs more than `behind[-1]` others behind it.

    While it is there, it and all beyond it are out of reach of a sensor at distance d, from d earlier until
    d later. Those behind must serve that triangle of space and time by themselves. Vehicle j among them is
    known not to reach a sensor whose `behind` is above j.
    """
    urgent_last = Layout(layout.places, np.append(layout.gaps[:-1], layout.gaps.min()))
    cells, kept, _ = eased(urgent_last, tick)
    apex = int(cells.places[-1])
    if not 0 < apex < MOST_NODES:
        return False
    vehicles = np.arange(behind[-1])
    furthest_sensor = np.maximum(np.searchsorted(behind[kept], vehicles, side="right") - 1, 0)
    lattice = Lattice(cells, np.zeros(len(vehicles)), cells.places[furthest_sensor], 2 * apex, None)
    distances = apex - cells.places.astype(np.int64)
    unaided = np.column_stack([apex - distances + 1, apex + distances - 1])
    return lattice.search(budget, unaided).refuted
