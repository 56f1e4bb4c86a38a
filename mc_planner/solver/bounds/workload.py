"""The time spent charging each sensor, and driving in the cell around it."""

from __future__ import annotations

from .bound import Bound, LowerBound
from .cells import Cells


class Workload(LowerBound):
    """A cell holds a vehicle during each visit, and while that vehicle comes and goes. None overlap."""

    def at_once(self) -> Bound | None:
        relaxation = self.relaxation
        if not relaxation.charge_times.any():
            return None
        cells = Cells.of(relaxation)
        busy = float(cells.occupied.sum())
        tasks = f"charging {relaxation.named(cells.real)} and driving between them"
        return Bound(relaxation.whole_vehicles(busy), f"{tasks} keeps {busy:.6g} vehicles busy")
