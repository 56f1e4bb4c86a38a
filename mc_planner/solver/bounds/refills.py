"""The time that must be spent in docks, to get back the energy that the work takes."""

from __future__ import annotations

import numpy as np

from ...model import Battery
from .accounts import TimeAccounts
from .cells import Cells
from .programme import Programme
from .relaxation import Relaxation


def require_refills(accounts: TimeAccounts, relaxation: Relaxation, battery: Battery) -> None:
    """The docks give the fleet what it uses. Stays and manoeuvres are spare time at the dock's hub."""
    cells = Cells.of(relaxation)
    hubs = accounts.hubs
    programme = accounts.programme
    power = cells.dock_power[hubs.cells]
    best_power = power.max()
    if not best_power:
        return
    with_dock = np.flatnonzero(power)
    docked = programme.variables(len(with_dock))
    with_manoeuvres = 1 + power[with_dock] * _manoeuvring_per_joule(relaxation, battery)
    programme.require([*accounts.spare(with_dock), (docked, -with_manoeuvres)], np.zeros(len(docked)))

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


def _manoeuvring_per_joule(relaxation: Relaxation, battery: Battery) -> float:
    """A stay takes two manoeuvres, and gives one battery at most. Stays close together share them."""
    scenario = relaxation.problem.scenario
    share = relaxation.tolerance.share
    manoeuvre = min(kind.manoeuvre for kind in (*scenario.docks, scenario.auto_docks) if kind)
    manoeuvres = 2 * manoeuvre * (1 - share)
    used_meanwhile = manoeuvres * (battery.idle_power + battery.charge_power)
    return manoeuvres / max(battery.usable + share * battery.capacity, used_meanwhile)
