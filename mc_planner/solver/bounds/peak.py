"""Lines: the most vehicles that are ever before a sensor, on average over one window of time."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..budget import Budget
from .bound import EFFORTS, Argument, Bound, Effort
from .cells import NO_SENSOR, Cells
from .relaxation import MOST_SENSORS

_WINDOWS_TRIED = 24
"""How many lengths of window a search tries."""
_WORK_A_CELL = 0.001
_WORK_A_WINDOW = 0.05


class Peak(Argument):
    """From one sensor to the next, that peak grows by the stops that fall in any window, and by the drive.

    The drive counts there and back, until the peak is a whole number of vehicles, as at the end of a zone.
    """

    def at_once(self) -> Bound | None:
        if not self._applies():
            return None
        cells = Cells.of(self.relaxation)
        return self._bound(cells, float((cells.stops + cells.gaps).min()))

    def search(self, count: int, effort: Effort, budget: Budget) -> Iterator[Bound | None]:
        """A window pays best where it is just one stop and one gap of some sensor, often an urgent one."""
        if effort != EFFORTS[0] or not self._applies():
            return
        cells = Cells.of(self.relaxation)
        windows = np.unique((cells.stops + cells.gaps)[cells.sensors != NO_SENSOR])
        ranks = np.unique(np.geomspace(1, len(windows), _WINDOWS_TRIED).round().astype(int))
        for window in windows[ranks[1:] - 1].tolist():
            if not budget.spend(_WORK_A_WINDOW + _WORK_A_CELL * len(cells)):
                return
            bound = self._bound(cells, window)
            yield bound if bound.count > count else None
            count = max(count, bound.count)

    def _applies(self) -> bool:
        problem = self.relaxation.problem
        return not problem.ring and len(problem) <= MOST_SENSORS and bool(self.relaxation.charge_times.any())

    def _bound(self, cells: Cells, window: float) -> Bound:
        counted = np.flatnonzero((cells.stops > 0) & (cells.gaps - 2 * cells.ramps < window))
        if not len(counted):
            return Bound(1, self.relaxation.one_each(cells.real[:1]))
        stops = np.minimum(cells.stops + 2 * cells.ramps, cells.stops + cells.gaps)[counted]
        cycles = (cells.stops + cells.gaps)[counted]
        whole_cycles, rest = np.divmod(window, cycles)
        shares = (whole_cycles * stops + np.maximum(rest - (cycles - stops), 0.0)) / window
        places = np.append(0.0, np.cumsum(cells.hops[:-1]))
        drives = 2 * np.diff(places[counted], prepend=places[counted[0]]) / window

        peak = 0.0
        for drive, share in zip(drives.tolist(), shares.tolist(), strict=True):
            peak = min(peak + drive, math.ceil(peak)) + share
        sensors = self.relaxation.named(cells.sensors[counted])
        return Bound(
            self.relaxation.whole_vehicles(peak),
            f"charging {sensors} and driving there and back keeps {peak:.6g} vehicles busy "
            f"in some span of {window:.6g} s",
        )
