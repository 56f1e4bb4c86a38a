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
from .sat import TRUE, solve_clauses

MOST_NODES = 150_000
"""The largest lattice that is built."""
_NODES_PER_WORK = 400
_ENDLESS_LAP = 2**40
"""Stands in for a lap on a line: a vehicle before the first, or after the last, is this far off."""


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
        self._layout = layout
        self._steps = steps
        self._shift = shift
        self._lap = int(layout.lap)
        self._low = np.asarray(low, dtype=np.int64)
        spans = np.maximum(np.asarray(high, dtype=np.int64) - self._low, 0)
        self._width = spans // 2 + 1
        """Each vehicle's number of variables at one step."""
        self._high = self._low + 2 * self._width
        self._first_variable = TRUE + 1 + steps * (np.cumsum(self._width) - self._width)
        self._nodes = steps * int(self._width.sum())
        self._facts = [TRUE]

    @classmethod
    def on_line(cls, layout: Layout, count: int, steps: int, shift: int | None) -> Lattice:
        """`count` vehicles, each within the range that the chains on either side of it leave."""
        vehicles = np.arange(count)
        last_sensors = np.searchsorted(layout.behind(), vehicles, side="right") - 1
        first_sensors = np.searchsorted(-layout.ahead(), vehicles + 1 - count)
        return cls(layout, layout.places[first_sensors], layout.places[last_sensors], steps, shift)

    @classmethod
    def on_ring(cls, layout: Layout, count: int, steps: int, shift: int | None) -> Lattice:
        """`count` vehicles, numbered so that at half time the first is at the most urgent sensor."""
        urgent_cell = int(layout.places[np.argmin(layout.gaps)])
        drift = steps // 2 + 1
        low = np.full(count, urgent_cell - drift)
        high = np.full(count, urgent_cell + int(layout.lap) + drift)
        high[0] = urgent_cell + drift
        lattice = cls(layout, low, high, steps, shift)

        half_time = steps // 2 - (steps // 2 + urgent_cell) % 2
        lattice._facts.append(int(lattice._beyond(0, half_time, urgent_cell)))
        lattice._facts.append(-int(lattice._beyond(0, half_time, urgent_cell + 2)))
        return lattice

    def search(self, budget: Budget, spans: Ints | None = None) -> Answer:
        """Look for walks that keep every gap; with `spans`, only from each sensor's first to last step."""
        if self._nodes > min(MOST_NODES, _NODES_PER_WORK * budget.left) or not budget.spend(1):
            return Answer()
        clauses = chain([self._motion_clauses()], self._service_clauses(spans))
        refuted, model = solve_clauses(clauses, budget, facts=self._facts)
        return Answer(None if model is None else self._walks(model), refuted)

    def _beyond(self, vehicle: ArrayLike, step: ArrayLike, cell: ArrayLike) -> Ints:
        """The literal for "at or beyond `cell`". Vehicle j + count is vehicle j a lap on, or off a line."""
        vehicles = np.asarray(vehicle)
        steps = np.asarray(step)
        if self._shift is not None:
            vehicles = vehicles + steps // self._steps * self._shift
            steps = steps % self._steps
        laps, vehicles = np.divmod(vehicles, len(self._low))
        cells = np.asarray(cell) - laps * (self._lap or _ENDLESS_LAP)

        above_low = cells - self._low[vehicles] - 1
        literals = self._first_variable[vehicles] + steps * self._width[vehicles] + above_low // 2
        literals = np.where(cells > self._high[vehicles], -TRUE, literals)
        return np.where(above_low < 0, TRUE, literals)

    def _motion_clauses(self) -> Ints:
        """No vehicle moves more than a cell in a step, or passes the next."""
        steps = np.arange(self._steps)[:, None]
        with_next = slice(-1) if self._shift is None else slice(None)
        next_steps = steps[with_next] + 1
        pairs = []
        for vehicle, (low, high) in enumerate(zip(self._low, self._high, strict=True)):
            cells = np.arange(low - 2, high + 1, 2) + (steps + low) % 2
            here = self._beyond(vehicle, steps, cells)
            next_vehicle_too = self._beyond(vehicle + 1, steps, cells)
            then_at_most_one_back = self._beyond(vehicle, next_steps, cells[with_next] - 1)
            then_one_on = self._beyond(vehicle, next_steps, cells[with_next] + 1)
            pairs.append((-here, next_vehicle_too))
            pairs.append((-here[with_next], then_at_most_one_back))
            pairs.append((here[with_next], -then_one_on))
        return np.concatenate([np.column_stack([one.ravel(), other.ravel()]) for one, other in pairs])

    def _service_clauses(self, spans: Ints | None) -> Iterator[Ints]:
        """Each run of one gap holds a visit: a step at which a vehicle is at the cell and not beyond."""
        count = len(self._low)
        repeats = self._shift is not None
        laps = self._steps // self._lap + 2 if self._lap else 0
        vehicles = np.arange(-laps * count, (laps + 1) * count + 1)[:, None]
        free_variable = TRUE + 1 + self._nodes
        for sensor, cell in enumerate(self._layout.places.astype(np.int64).tolist()):
            first, last = (0, self._steps - 1) if spans is None else spans[sensor]
            steps = np.arange(first + (first + cell) % 2, last + 1, 2)
            gap_ticks = self._layout.gaps[sensor] / 2
            if not repeats and gap_ticks >= len(steps) + 1:
                continue  # It can wait until the last step is over.
            run_length = int(min(gap_ticks, len(steps)))

            visited = free_variable + np.arange(len(steps))
            free_variable += len(steps)
            # At a visit, each vehicle that is past the cell has one behind it that has reached the cell.
            past = self._beyond(vehicles, steps, cell + 2)
            reached = self._beyond(vehicles - 1, steps, cell)
            yield np.stack(np.broadcast_arrays(-visited, -past, reached), axis=-1).reshape(-1, 3)

            runs_wrap = repeats and run_length < len(steps)
            run_starts = np.arange(len(steps) if runs_wrap else len(steps) - run_length + 1)
            yield visited[(run_starts[:, None] + np.arange(run_length)) % len(steps)]

    def _walks(self, model: list[int]) -> Ints:
        # The model leaves out the last variables if no clause names them.
        is_true = np.append(np.array([0, *model]) > 0, np.zeros(self._nodes, dtype=bool))
        steps = np.arange(self._steps)
        walks = []
        for low, first, width in zip(self._low, self._first_variable, self._width, strict=True):
            beyond = is_true[first : first + self._steps * width].reshape(self._steps, width)
            lowest_cells = low - (low + steps) % 2
            walks.append(lowest_cells + 2 * beyond.sum(axis=1))
        return np.array(walks)
