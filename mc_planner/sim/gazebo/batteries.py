"""The batteries and docks of robots that Gazebo moves. The model is the simulation's own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...control.sensing.pose import STOP, Pose
from ...cores.core import Drive
from ...model import Dock, InputError, Scenario
from ...model.tuning import Tuning
from ..fault_schedule import FaultSchedule
from ..faults import Fault
from ..robot import Robot
from ..world import World

FAULTS = ("weak-battery", "dead-dock")
"""The kinds that need no hold on a robot's wheels or its poses."""


def check_faults(faults: Sequence[Fault]) -> None:
    """Raise InputError for a fault that Gazebo's robots cannot be given."""
    for fault in faults:
        if fault.kind not in FAULTS:
            raise InputError(f"in Gazebo the faults are {' and '.join(FAULTS)}, not {fault.kind}")


class RobotBatteries:
    """Drains and refills each robot's battery by where it truly is. Times are on Gazebo's clock."""

    def __init__(
        self,
        scenario: Scenario,
        docks: Sequence[Dock],
        names: Sequence[str],
        faults: Sequence[Fault],
        charges: Mapping[str, float],
    ) -> None:
        """`charges` has the share at the start of each battery that is not full."""
        check_faults(faults)
        _check_charges(charges, names)
        self._world = World(scenario, docks, Tuning(), lag=0.0, noise=0.0, seed=0)
        self._charges = charges
        self._fault_schedule = FaultSchedule(names, self._world.docks.ids)
        for fault in faults:
            self._fault_schedule.add(fault)
        self._metered_at: float | None = None

    @property
    def robots(self) -> Mapping[str, Robot]:
        """Those that have been seen."""
        return self._world.robots

    def observe(self, name: str, pose: Pose) -> None:
        """Take a robot's true pose."""
        if name not in self._world.robots:
            self._world.add(name, (pose.x, pose.y, pose.yaw), self._charges.get(name, 1.0))
            self._world.suffer(self._fault_schedule.active)
        self._world.put(name, pose)

    def step(self, now: float, signals: Mapping[str, str]) -> None:
        """Account for the time since the last step. `signals` has the dock that each robot asks for."""
        if now >= self._fault_schedule.next_change:
            self._fault_schedule.update(now)
            self._world.suffer(self._fault_schedule.active)
        for name, robot in self._world.robots.items():
            robot.obey(now, Drive(name, STOP, dock=signals.get(name, "")))  # Gazebo has its wheels.
        if self._metered_at is not None:
            self._world.meter(now - self._metered_at)
        self._metered_at = now


def _check_charges(charges: Mapping[str, float], names: Sequence[str]) -> None:
    for name, share in charges.items():
        if name not in names:
            raise InputError(f"charges: no vehicle is named {name!r}; there are {', '.join(names)}")
        if not 0 <= share <= 1:
            raise InputError(f"charges: that of {name} must be a share from 0 to 1, not {share:g}")
