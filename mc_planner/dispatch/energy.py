"""What routes ask of the vehicles' own batteries, and of the docks."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..model import Battery, Dock, Docking, Orders, Route, Scenario
from ..model.arrays import Floats
from ..verifier.charge import charge_curve
from .assignments import with_limits

GAUGE_STEP = 0.01
"""The share of a battery by which a gauge moves, and so may be out."""
RELIEVED_AT = 0.2
"""A vehicle that waits outside a dock goes to one with this share to spare, since it may have to queue."""
FIT_TO_WAIT = 0.25
"""It is left to wait only with more than this share to spare."""
REFRESHED = 0.6
"""The share of its usable charge that a vehicle is to have as it parks, or sets off after running low."""


class RouteEnergy:
    """The energy that one route takes, and the charge that it takes to go on with it for ever."""

    def __init__(self, scenario: Scenario, route: Route, in_hand: float = 0.0) -> None:
        """So many joules are to be kept `in_hand`, on top of the reserve."""
        battery = battery_of(scenario)
        curve = charge_curve(scenario, route)
        assert curve is not None
        self._times = curve.times
        uses = np.maximum(-np.diff(curve.energies), 0.0)
        self._used = np.append(0.0, np.cumsum(uses))

        middles = (self._times[:-1] + self._times[1:]) / 2
        powers = {dock.id: dock.power for dock in scenario.docks}
        gains = np.zeros(len(uses))
        for stay in route.docked:
            inside = (middles > stay.start) & (middles < stay.end)
            gains[inside] = powers[stay.dock] * np.diff(self._times)[inside]

        # The deepest fall from any moment comes within one period, if the route gains what it uses.
        drawn = np.append(0.0, np.cumsum(np.tile(uses - gains, 2)))
        deepest_to_come = np.maximum.accumulate(drawn[::-1])[::-1]
        self._drawn = drawn[: len(self._times)]
        self._deepest_to_come = deepest_to_come[: len(self._times)]
        self._reserve = battery.reserve * battery.capacity + in_hand

    def used_by(self, time: float) -> float:
        """The joules used from route time 0 until `time`, which may lie in any period."""
        periods, within = divmod(time, self._times[-1])
        return float(periods * self._used[-1] + np.interp(within, self._times, self._used))

    def needed(self, times: ArrayLike) -> Floats:
        """The least charge at these route times with which a vehicle never goes below its reserve."""
        within = np.asarray(times, dtype=float) % self._times[-1]
        following = np.minimum(np.searchsorted(self._times, within), len(self._times) - 1)
        fall = self._deepest_to_come[following] - np.interp(within, self._times, self._drawn)
        return self._reserve + np.maximum(fall, 0.0)


def battery_of(scenario: Scenario) -> Battery:
    battery = scenario.vehicles.battery
    assert battery is not None
    return battery


def consuming(scenario: Scenario, factor: float) -> Scenario:
    """The scenario for vehicles that use `factor` times the stated energy."""
    stated = battery_of(scenario)
    battery = replace(
        stated,
        idle_power=factor * stated.idle_power,
        drive_energy=factor * stated.drive_energy,
        charge_power=factor * stated.charge_power,
    )
    return with_limits(scenario, battery=battery)


def usable_docks(docks: Iterable[Dock], dead: Collection[str], taken: Mapping[str, int]) -> tuple[Dock, ...]:
    """The docks that charge, less the slots `taken` by vehicles that are out of service."""
    return tuple(
        replace(dock, slots=dock.slots - taken.get(dock.id, 0))
        for dock in docks
        if dock.id not in dead and dock.slots > taken.get(dock.id, 0)
    )


def energy_per_metre(scenario: Scenario) -> float:
    """At top speed."""
    battery = battery_of(scenario)
    return battery.drive_energy + battery.idle_power / scenario.vehicles.max_speed


def energy_to_dock(scenario: Scenario, dock: Dock, distance: float) -> float:
    return distance * energy_per_metre(scenario) + dock.manoeuvre * battery_of(scenario).idle_power


def spare_share(scenario: Scenario, charge: float, way_home: float) -> float:
    """The share of its battery that a vehicle can use and still get home, which takes `way_home` joules."""
    battery = battery_of(scenario)
    return (charge - way_home) / battery.capacity - battery.reserve


def charge_after(
    battery: Battery, charge: ArrayLike, gain: ArrayLike, seconds: ArrayLike, metres: ArrayLike
) -> Floats:
    """The joules left after a dock has offered `gain`, and a drive of so long and so far."""
    refilled = np.minimum(np.add(charge, gain), battery.capacity)
    left: Floats = (
        refilled - np.multiply(battery.idle_power, seconds) - np.multiply(battery.drive_energy, metres)
    )
    return left


def ways_to_docks(orders: Orders, name: str, position: float) -> dict[Dock, float]:
    """The distance from a vehicle at `position` to each dock that charges and is not cut off."""
    track = orders.scenario.track
    spans = [span for other, span in orders.blocks.items() if other != name]
    spans += [(each.low, each.high) for each in orders.obstacles]
    ways: dict[Dock, float] = {}
    for dock in orders.scenario.docks:
        laps = [track.between(position, dock.position) + shift for shift in track.lap_shifts()]
        for way in sorted(laps, key=abs):
            behind = position + min(way, 0.0)
            is_open = not any(0 < track.ahead(behind, (low + high) / 2) < abs(way) for low, high in spans)
            if is_open and dock.id not in orders.dead_docks:
                ways.setdefault(dock, abs(way))
    return ways


def resting_route(dock: Dock, period: float) -> Route:
    """One vehicle that stays in `dock`. Joins are checked against each period of it, so let that be long."""
    parked = Route.parked(dock.position)
    parked = parked.slowed(period / parked.period)
    return replace(parked, docked=(Docking(0.0, parked.period, dock.id),))


def resting_dock(route: Route) -> str:
    """The dock that a route never leaves; empty for any other route."""
    if len(route.docked) != 1:
        return ""
    start, end, dock = route.docked[0]
    return dock if start <= 0 and end >= route.period else ""
