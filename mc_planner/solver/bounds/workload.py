"""The time spent charging each sensor, and driving in the stretch around it."""

from __future__ import annotations

import numpy as np

from .bound import Argument, Bound


class Workload(Argument):
    """A stretch of width w round a sensor is empty for at most gap - w of each gap, and none overlap."""

    def at_once(self) -> Bound | None:
        relaxation = self.relaxation
        scenario = relaxation.problem.scenario
        if not scenario.charge_times.any() or scenario.vehicles.charge_radius:
            return None
        layout = relaxation.layout
        to_next = layout.hops if layout.lap else np.append(layout.hops, np.inf)
        to_nearest = np.minimum(to_next, np.roll(to_next, 1))
        widths = np.minimum(to_nearest, layout.gaps)
        # One stop may serve two sensors that are all but in one place, so those are left out.
        sensors = np.flatnonzero(widths > relaxation.blur)
        stops = relaxation.charge_times
        shares = (stops + widths) / (stops + layout.gaps)
        busy = float(shares[sensors].sum())
        return Bound(
            relaxation.whole_vehicles(busy),
            f"charging {relaxation.named(sensors)} and driving between them keeps {busy:.6g} vehicles busy",
        )
