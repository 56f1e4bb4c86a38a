"""The site and its robots: all that is physical. The closed loop and the simulator node both drive it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from ..control.sensing.pose import Pose
from ..model import Dock, InputError, Scenario
from ..model.tuning import Tuning
from .energy import STANDING, Docks, Pack, at_a_sensor
from .faults import HAZARDS, Fault
from .judging.locator import Locator
from .robot import Robot
from .start import bay
from .vehicle import Vehicle

_SEEDS_APART = 1009
"""Each vehicle's noise has a seed of its own. Those of two runs lie so far apart."""
_SAME_PLACE = 0.01
"""Metres that a vehicle may move before its sensor is looked for again."""


class World:
    """Robots, their batteries, the docks, and the faults that strike any of them."""

    def __init__(
        self,
        scenario: Scenario,
        docks: Iterable[Dock],
        tuning: Tuning,
        *,
        lag: float,
        noise: float,
        seed: int,
    ) -> None:
        self.scenario = scenario
        self.robots: dict[str, Robot] = {}
        self.docks = Docks(scenario, docks, tuning)
        self.dockings: Counter[str] = Counter()
        """How often each vehicle has engaged a dock."""
        self._tuning = tuning
        self._lag = lag
        self._noise = noise
        self._seed = seed
        self._hazard_positions: dict[Fault, float] = {}
        self._removed: set[str] = set()
        self._metered: dict[str, float] = {}
        self._last_stands: dict[str, tuple[float, bool]] = {}

    def add(
        self,
        name: str,
        place: tuple[float, float, float],
        charge: float = 1.0,
        locator: Locator | None = None,
    ) -> None:
        """Put a robot at x, y and yaw. Whoever gives a `locator` keeps it up to date; else call `locate`."""
        if not 0 <= charge <= 1:
            raise InputError(f"the charge of {name} must be a share from 0 to 1, not {charge:g}")
        limits = self.scenario.vehicles
        seed = self._seed * _SEEDS_APART + len(self.robots)
        vehicle = Vehicle(limits, place, lag=self._lag, noise=self._noise, seed=seed)
        locator = locator or Locator(self.scenario.track)
        locator.update(*place)
        pack = Pack(limits.battery, charge) if limits.battery else None
        self.robots[name] = Robot(vehicle, locator, self._tuning.lane, seed, pack)
        self._metered[name] = 0.0

    def check_charged(self, names: Iterable[str]) -> None:
        """Raise InputError unless each of these, for which a charge was given, is a robot with a battery."""
        for name in names:
            if name not in self.robots:
                raise InputError(f"no vehicle is named {name!r}; there are {', '.join(self.robots)}")
            if self.robots[name].pack is None:
                raise InputError(
                    f"{name} cannot start with a charge: the scenario's vehicles have no battery"
                )

    def rebuild(self, scenario: Scenario, docks: Sequence[Dock]) -> None:
        """Take an edited scenario. The robots stay where they are, with the charge that they have."""
        moved = not scenario.track.same_as(self.scenario.track)
        self.scenario = scenario
        self._last_stands.clear()
        before = self.docks
        self.docks = Docks(scenario, docks, self._tuning)
        self.docks.engaged = {name: dock for name, dock in before.engaged.items() if dock in self.docks.ids}
        self.docks.dead = before.dead
        battery = scenario.vehicles.battery
        for robot in self.robots.values():
            robot.vehicle.limits = scenario.vehicles
            if moved:
                robot.locator = Locator(scenario.track)
            if battery is None or robot.pack is None:
                robot.pack = Pack(battery, 1.0) if battery else None
            else:
                robot.pack.battery = battery

    def suffer(self, faults: Sequence[Fault]) -> None:
        """These faults are in force from now on, and no others."""
        hazards = [(fault, self._position_of(fault)) for fault in faults if fault.kind in HAZARDS]
        own = [fault for fault in faults if fault.kind not in (*HAZARDS, "dead-dock")]
        for name, robot in self.robots.items():
            robot.suffer(fault for fault in own if fault.vehicle == name)
            robot.hazards = hazards
            if "removal" in robot.faults and name not in self._removed:
                self._removed.add(name)
                self._carry_off(robot)
        self.docks.dead = {fault.vehicle for fault in faults if fault.kind == "dead-dock"}

    def locate(self) -> None:
        """Find each robot's place on the track."""
        for robot in self.robots.values():
            robot.locator.update(robot.vehicle.x, robot.vehicle.y, robot.vehicle.yaw)

    def put(self, name: str, pose: Pose) -> None:
        """Take a robot's true pose and speed from another simulator, which moves it in place of `advance`."""
        robot = self.robots[name]
        vehicle = robot.vehicle
        vehicle.distance += math.hypot(pose.x - vehicle.x, pose.y - vehicle.y)
        _, vehicle.x, vehicle.y, vehicle.yaw, vehicle.speed, vehicle.turn_rate, *_ = pose
        robot.locator.update(pose.x, pose.y, pose.yaw)

    def meter(self, seconds: float) -> None:
        """Drain or refill each battery for the `seconds` since the last call."""
        for name, robot in self.robots.items():
            vehicle = robot.vehicle
            metres = vehicle.distance - self._metered[name]
            self._metered[name] = vehicle.distance
            if (pack := robot.pack) is None:
                continue
            standing = abs(vehicle.speed) < STANDING * vehicle.limits.max_speed
            if self.docks.update(name, robot.dock, (vehicle.x, vehicle.y), standing=standing):
                self.dockings[name] += 1
            power = self.docks.power(name)
            robot.charging = power > 0
            if power:
                robot.set_charge(pack.share + power * seconds / pack.battery.capacity)
            elif not robot.is_out:
                is_out_of_dock = robot.commanded_at >= self.manoeuvre_ends(robot)
                feeding = standing and is_out_of_dock and self._is_at_a_sensor(name, robot.locator)
                robot.set_charge(pack.share - pack.use(seconds, metres, seconds if feeding else 0.0))

    def manoeuvre_ends(self, robot: Robot) -> float:
        """When a robot's manoeuvre out of its last dock is over, so that it can charge a sensor again."""
        dock, time = robot.last_docked
        return time + self.scenario.manoeuvre(dock)

    def skip_metering(self) -> None:
        """The metres driven since the last `meter` have been paid for by other means."""
        self._metered = {name: robot.vehicle.distance for name, robot in self.robots.items()}

    def _carry_off(self, robot: Robot) -> None:
        taken = [(other.vehicle.x, other.vehicle.y) for other in self.robots.values() if other is not robot]
        vehicle = robot.vehicle
        vehicle.x, vehicle.y, vehicle.yaw = bay(self.scenario, robot.locator.position, taken)
        vehicle.speed = vehicle.turn_rate = 0.0

    def _is_at_a_sensor(self, name: str, locator: Locator) -> bool:
        if locator.offset > self.scenario.vehicles.reach:
            return False
        last = self._last_stands.get(name)
        if last is None or abs(locator.position - last[0]) > _SAME_PLACE:
            last = locator.position, bool(at_a_sensor(self.scenario, locator.position))
            self._last_stands[name] = last
        return last[1]

    def _position_of(self, hazard: Fault) -> float:
        if hazard.position is not None:
            return hazard.position
        if hazard not in self._hazard_positions:
            self._hazard_positions[hazard] = self.robots[hazard.vehicle].just_ahead()
        return self._hazard_positions[hazard]
