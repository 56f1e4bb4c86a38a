"""One vehicle's join as it would be with no traffic, and how far its battery lets traffic change it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...kinematics.timeline import Timeline
from ...model import Scenario
from ...traffic.safe_intervals import Stopover
from ...traffic.scheduler import Refill
from ..energy import GAUGE_STEP, RouteEnergy, charge_after
from ..vehicle_state import VehicleState


class Estimate(NamedTuple):
    vehicle: VehicleState
    """With a refill: as it will be in that dock."""
    timeline: Timeline
    stay: float = 0.0
    """The seconds until it has the charge to leave its dock."""
    lack: float = 0.0
    """The share of its battery by which it is too low for its route; negative for charge to spare."""
    refill: Refill | None = None

    def affordable_stops(
        self, scenario: Scenario, stops: Iterable[tuple[int, Stopover]]
    ) -> dict[int, Stopover]:
        """The first of `stops`, by sensor, as far as it has charge to spare."""
        battery = scenario.vehicles.battery
        affordable = {}
        lack = self.lack
        for sensor, stop in stops:
            if battery is not None:
                lack += stop.stay * (battery.idle_power + battery.charge_power) / battery.capacity
            if lack <= 0:
                affordable[sensor] = stop
        return affordable

    def affords(
        self, scenario: Scenario, now: float, stops: Iterable[Stopover]
    ) -> Callable[[float, float, str, float], bool] | None:
        """`Trip.affords`. A vehicle that is too low for any meeting may take one that is about as bad."""
        battery = scenario.vehicles.battery
        if battery is None:
            return None
        vehicle = self.vehicle
        energy = RouteEnergy(scenario, self.timeline.route)
        power = sum(dock.power for dock in scenario.docks if dock.id == vehicle.dock)
        forgiven = (self.lack + GAUGE_STEP) * battery.capacity if self.lack > 0 else 0.0
        for_stops = battery.charge_power * sum(stop.stay for stop in stops)

        def affords(seconds: float, metres: float, dock: str, delay: float) -> bool:
            if vehicle.homing and seconds < self.stay:  # It is to refill further than its route needs.
                return False
            leaves = seconds if dock and dock == vehicle.dock else self.stay + delay
            gain = power * (leaves - delay - vehicle.docks_in) - battery.idle_power * delay
            charge = charge_after(battery, vehicle.charge, gain, max(seconds - leaves, 0.0), metres)
            return bool(charge - for_stops + forgiven >= energy.needed(now + seconds - self.timeline.zero))

        return affords
