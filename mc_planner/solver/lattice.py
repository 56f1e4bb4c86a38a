"""Ordered vehicles on a space-time lattice, as a SAT problem.

A layout here is in whole steps: at each step every vehicle moves one cell, left or right, so it is on even
cells at even steps. Two steps make a tick, and a vehicle that waits rocks between its cell and the next.
Gaps, and the lap of a ring, are even. This needs half the variables of a grid with waits, and only the time
there and back between two sensors has to be a whole number of ticks.

A variable says "at step t, vehicle j is at cell c or beyond", so speed and order are clauses of two literals.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from ..model.arrays import Ints
from .budget import Budget
from .layout import Layout

MOST_NODES = 150_000
"""The largest lattice that is built."""
_CLAUSES, _PROPAGATIONS = 10_000, 100_000
"""How many are added, and made, between two looks at the budget."""
_TRUE = 1


def sat_installed() -> bool:
    """Whether python-sat, which is optional, can be imported."""
    try:
        import pysat.solvers  # noqa: F401
    except ImportError:  # An unrelated package is also called pysat, and has no solvers.
        return False
    return True


@dataclass(frozen=True, eq=False)
class Answer:
    """What a search of the lattice found. With neither walks nor a refutation, it gave up."""

    walks: Ints | None = None
    """The cell of each vehicle at each step."""
    refuted: bool = False


class Lattice:
    """Vehicles that each keep between their `low` and `high` cell for `steps` steps.

    With a `shift` the walks repeat: after the last step, vehicle j goes on as vehicle j + shift began.
    """

    def __init__(
        self, layout: Layout, low: ArrayLike, high: ArrayLike, steps: int, shift: int | None
    ) -> None:
        self._layout, self._steps, self._shift, self._lap = layout, steps, shift, int(layout.lap)
        self._low = np.asarray(low, dtype=np.int64)
        self._width = np.maximum(np.asarray(high, dtype=np.int64) - self._low, 0) // 2 + 1
        self._high = self._low + 2 * self._width
        self._first = _TRUE + 1 + steps * (np.cumsum(self._width) - self._width)
        self._nodes = steps * int(self._width.sum())
        self._units: list[list[int]] = []

    @classmethod
    def on_line(cls, layout: Layout, count: int, steps: int, shift: int | None) -> Lattice:
        """`count` vehicles, each within the range that the chains on either side of it leave."""
        vehicles = np.arange(count)
        high = np.searchsorted(layout.behind(), vehicles, side="right") - 1
        low = np.searchsorted(-layout.ahead(), vehicles + 1 - count)
        return cls(layout, layout.places[low], layout.places[high], steps, shift)

    @classmethod
    def on_ring(cls, layout: Layout, count: int, steps: int, shift: int | None) -> Lattice:
        """`count` vehicles, numbered so that at half time the first is at the most urgent sensor."""
        cell = int(layout.places[np.argmin(layout.gaps)])
        drift = steps // 2 + 1
        low, high = np.full(count, cell - drift), np.full(count, cell + int(layout.lap) + drift)
        high[0] = cell + drift
        lattice = cls(layout, low, high, steps, shift)
        step = steps // 2 - (steps // 2 + cell) % 2
        lattice._units = [[int(lattice._beyond(0, step, cell))], [-int(lattice._beyond(0, step, cell + 2))]]
        return lattice

    def search(self, budget: Budget, spans: Ints | None = None) -> Answer:
        """Look for walks that keep every gap; with `spans`, only from each sensor's first to last step."""
        from pysat.solvers import Glucose4

        if self._nodes > min(MOST_NODES, 400 * budget.left) or not budget.spend(1):
            return Answer()
        with Glucose4() as solver:
            solver.append_formula([[_TRUE], *self._units])
            for clauses in chain([self._motion()], self._service(spans)):
                for first in range(0, len(clauses), _CLAUSES):
                    part = clauses[first : first + _CLAUSES]
                    needed = part[(part != _TRUE).all(axis=1)].tolist()
                    solver.append_formula(needed)
                    if not budget.spend(len(needed) / 1000 + part.size / 100_000):
                        return Answer()
            done = 0
            while True:
                solver.prop_budget(_PROPAGATIONS)
                # With this flag the solver leaves SIGINT to Python, and lets other threads run.
                found = solver.solve_limited(expect_interrupt=True)
                before, done = done, solver.accum_stats()["propagations"]
                going = budget.spend((done - before) / 8000)
                if found:
                    return Answer(self._walks(solver.get_model()))
                if found is not None or not going:
                    return Answer(refuted=found is not None)

    def _beyond(self, vehicle: ArrayLike, step: ArrayLike, cell: ArrayLike) -> Ints:
        """The literal for "at or beyond `cell`". Vehicle j + count is vehicle j a lap on, or off a line."""
        count = len(self._low)
        j, t, c = np.asarray(vehicle), np.asarray(step), np.asarray(cell)
        if self._shift is not None:
            j, t = j + t // self._steps * self._shift, t % self._steps
        laps, j = np.divmod(j, count)
        c = c - laps * (self._lap or 2**40)
        above = c - self._low[j] - 1
        literal = self._first[j] + t * self._width[j] + above // 2
        return np.where(above < 0, _TRUE, np.where(c > self._high[j], -_TRUE, literal))

    def _motion(self) -> Ints:
        """No vehicle moves more than a cell in a step, or passes the next."""
        parts = []
        for j, (low, high) in enumerate(zip(self._low, self._high, strict=True)):
            t = np.arange(self._steps)[:, None]
            c = np.arange(low - 2, high + 1, 2) + (t + low) % 2
            inner = slice(None) if self._shift is not None else slice(-1)
            here = self._beyond(j, t, c)
            parts.append((-here, self._beyond(j + 1, t, c)))
            parts.append((-here[inner], self._beyond(j, t[inner] + 1, c[inner] - 1)))
            parts.append((here[inner], -self._beyond(j, t[inner] + 1, c[inner] + 1)))
        return np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in parts])

    def _service(self, spans: Ints | None) -> Iterator[Ints]:
        """Each run of one gap holds a visit: a step at which a vehicle is at the cell and not beyond."""
        count, free = len(self._low), _TRUE + 1 + self._nodes
        laps = self._steps // self._lap + 2 if self._lap else 0
        vehicles = np.arange(-laps * count, (laps + 1) * count + 1)[:, None]
        for index, cell in enumerate(self._layout.places.astype(np.int64).tolist()):
            first, last = (0, self._steps - 1) if spans is None else spans[index]
            t = np.arange(first + (first + cell) % 2, last + 1, 2)
            ticks = int(min(self._layout.gaps[index] / 2, len(t) + (self._shift is None)))
            if ticks > len(t):
                continue
            visit, free = free + np.arange(len(t)), free + len(t)
            past, reached = self._beyond(vehicles, t, cell + 2), self._beyond(vehicles - 1, t, cell)
            yield np.stack(np.broadcast_arrays(-visit, -past, reached), axis=-1).reshape(-1, 3)
            starts = len(t) - ticks + 1 if self._shift is None or ticks == len(t) else len(t)
            yield visit[(np.arange(starts)[:, None] + np.arange(ticks)) % len(t)]

    def _walks(self, model: list[int]) -> Ints:
        true = np.append(np.array([0, *model]) > 0, np.zeros(self._nodes, dtype=bool))
        t = np.arange(self._steps)
        return np.array(
            [
                low
                - (low + t) % 2
                + 2 * true[first : first + len(t) * width].reshape(len(t), width).sum(axis=1)
                for low, first, width in zip(self._low, self._first, self._width, strict=True)
            ]
        )
