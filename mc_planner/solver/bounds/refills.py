"""The time that must be spent in docks, to get back the energy that the work takes."""

from __future__ import annotations

import numpy as np

from ...model import Battery
from .accounts import TimeAccounts
from .cells import Cells
from .programme import Programme


def require_refills(accounts: TimeAccounts, cells: Cells, battery: Battery) -> None:
    """The docks give the fleet what it uses, and time in a dock is spare time at the dock's hub."""
    hubs = accounts.hubs
    programme = accounts.programme
    power = cells.dock_power[hubs.cells]
    best_power = power.max()
    if not best_power:
        return
    with_dock = np.flatnonzero(power)
    docked = programme.variables(len(with_dock))
    programme.require([*accounts.spare(with_dock), (docked, -1.0)], np.zeros(len(docked)))

    hops = np.flatnonzero(np.isfinite(hubs.hops) & (hubs.hops > 0))
    speeds = hubs.metres[hops] / hubs.hops[hops]
    programme.require_of_all(
        [
            (docked, (power[with_dock] + battery.idle_power) / best_power),
            (Programme.FLEET, -battery.idle_power / best_power),
            *accounts.driving(hops, -battery.drive_energy * speeds / best_power),
        ],
        battery.charge_power * cells.standing.sum() / best_power,
    )
