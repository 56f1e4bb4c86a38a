"""The time that must be spent in docks, to get back the energy that the work takes."""

from __future__ import annotations

import numpy as np

from ...model import Battery
from .bound import Argument, Bound
from .cells import Cells
from .ledger import Ledger
from .programme import Programme


class Refills(Argument):
    """The energy of the stops alone takes time to get back, even at the best dock."""

    def at_once(self) -> Bound | None:
        relaxation = self.relaxation
        battery = relaxation.problem.vehicles.battery
        if battery is None:
            return None
        cells = Cells.of(relaxation)
        power = cells.dock_power.max()
        if not power:
            return None
        # A cell that holds a dock may be occupied by a vehicle in it.
        on_track = float(np.where(cells.dock_power > 0, cells.standing, cells.occupied).sum())
        used = battery.idle_power * on_track + battery.charge_power * float(cells.standing.sum())
        busy = on_track + used / power
        return Bound(
            relaxation.whole_vehicles(busy),
            f"charging {relaxation.named(cells.real)} and refilling in docks keeps {busy:.6g} vehicles busy",
        )


def require_refills(ledger: Ledger, cells: Cells, battery: Battery) -> None:
    """The docks give the fleet what it uses, and time in a dock is spare time at the dock's hub."""
    hubs = ledger.hubs
    programme = ledger.programme
    power = cells.dock_power[hubs.cells]
    best_power = power.max()
    if not best_power:
        return
    with_dock = np.flatnonzero(power)
    docked = programme.variables(len(with_dock))
    programme.require([*ledger.spare(with_dock), (docked, -1.0)], np.zeros(len(docked)))

    hops = np.flatnonzero(np.isfinite(hubs.hops) & (hubs.hops > 0))
    speeds = hubs.metres[hops] / hubs.hops[hops]
    programme.require_of_all(
        [
            (docked, (power[with_dock] + battery.idle_power) / best_power),
            (Programme.FLEET, -battery.idle_power / best_power),
            *ledger.driving(hops, -battery.drive_energy * speeds / best_power),
        ],
        battery.charge_power * cells.standing.sum() / best_power,
    )
