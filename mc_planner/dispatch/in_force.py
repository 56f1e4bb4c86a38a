"""The one owner of the scenario that the fleet is to serve."""

from __future__ import annotations

from dataclasses import replace

from ..control.watching.battery import Batteries
from ..model import Dock, Orders, Plan, Scenario
from .assignments import with_limits


class ScenarioInForce:
    """What the user last wrote, with what the running fleet has added to it.

    Attributes:
        stated: As the user wrote it.
        scenario: The same with a name for each vehicle, a place for each dock, and the periods that the
            sensors' batteries have shortened. It is a new object whenever it changes.
    """

    def __init__(self, stated: Scenario) -> None:
        self.stated = stated
        self.scenario = stated
        self.batteries = Batteries(stated.sensors)
        self._names: tuple[str, ...] | None = None
        self._placed_docks: tuple[Dock, ...] = ()

    def begin(self, plan: Plan) -> None:
        """Take from the first plan what the user left to it."""
        self._names = plan.names
        self._placed_docks = plan.docks
        self.batteries = Batteries(self.stated.sensors)
        self._compose()

    def resume(self, orders: Orders) -> None:
        """Take the same from saved orders, and the periods that had been shortened."""
        self._names = orders.scenario.vehicles.names or orders.plan.names
        self._placed_docks = orders.plan.docks
        shortened = orders.shortened
        if shortened is None:  # It is safer to take any shorter period for a battery's than for an old one.
            sensors = orders.scenario.sensors
            shortened = dict(zip(sensors.ids, sensors.periods.tolist(), strict=True))
        self.batteries = Batteries(self.stated.sensors, shortened)
        self._compose()

    def edit(self, stated: Scenario) -> bool:
        """Take the scenario as read again, and say whether it differs. An edit resets shortened periods."""
        if stated.same_as(self.stated):
            return False
        self._names = self.scenario.vehicles.names
        self._placed_docks = self.scenario.docks
        self.stated = stated
        self.batteries = Batteries(stated.sensors)
        self._compose()
        return True

    def read_battery(self, sensor: str, time: float, share: float) -> str:
        """Take the share of a sensor's charge that is left. Return a reason to replan, or nothing."""
        before = self.batteries.periods.get(sensor)
        reason = self.batteries.read(sensor, time, share)
        if self.batteries.periods.get(sensor) != before:
            self._compose()
        return reason

    def _compose(self) -> None:
        stated = self.stated
        scenario = with_limits(stated, names=stated.vehicles.names or self._names)
        scenario = replace(scenario, sensors=self.batteries.applied())
        if stated.auto_docks is not None:
            docks = tuple(stated.auto_docks.at(dock.position, dock.id) for dock in self._placed_docks)
            scenario = replace(scenario, docks=docks, auto_docks=None)
        self.scenario = scenario


def needs_new_docks(stated: Scenario, running: Scenario) -> bool:
    """Whether `stated` leaves docks to be placed, and those of a running fleet cannot stand in for them."""
    return stated.auto_docks is not None and not (running.docks and stated.track.same_as(running.track))
