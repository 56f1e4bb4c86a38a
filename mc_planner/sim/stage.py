"""The world as a simulator's node runs it: made from the planner's orders, with faults on a timetable."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..control.sensing.pose import Pose
from ..cores.core import names_in
from ..model import InputError, Orders
from ..model.tuning import Tuning
from .fault_schedule import FaultSchedule
from .faults import KINDS, Fault
from .robot import Robot
from .start import start_poses
from .world import World


class Stage:
    """Times of faults count from its first step with robots."""

    def __init__(
        self,
        tuning: Tuning,
        faults: Sequence[Fault],
        charges: Mapping[str, float],
        *,
        noise: float,
        seed: int,
    ) -> None:
        for fault in faults:
            if KINDS[fault.kind].strikes_nodes or fault.kind == "withdrawal":
                raise InputError(
                    f"the simulator node has only the robots and the site, so it cannot stage a {fault.kind}"
                )
        self._tuning = tuning
        self._faults = faults
        self._charges = charges
        self._noise = noise
        self._seed = seed
        self._world: World | None = None
        self._fault_schedule = FaultSchedule((), ())
        self._switched_on: set[Fault] = set()
        self._elapsed = 0.0

    def adopt(self, orders: Orders) -> dict[str, Robot]:
        """Put a robot on its route for each name that is new, and return those."""
        scenario = orders.scenario
        docks = [*scenario.docks, *orders.plan.docks]
        world = self._world
        if world is None:
            world = World(
                scenario, docks, self._tuning, lag=self._tuning.lag, noise=self._noise, seed=self._seed
            )
        else:
            world.rebuild(scenario, docks)
        new = [name for name in names_in(orders) if name not in world.robots]
        starts = start_poses(scenario, orders.plan, self._tuning) if new else {}
        for name in new:
            world.add(name, starts[name], self._charges.get(name, 1.0))

        if self._world is None:
            self._world = world
            world.check_charged(self._charges)
            self.restart()
        return {name: world.robots[name] for name in new}

    def restart(self) -> None:
        """Begin the timetable of faults again, with each battery as it first was."""
        world = self._world
        assert world is not None
        self._elapsed = 0.0
        self._switched_on.clear()
        self._fault_schedule = FaultSchedule(world.robots, world.docks.ids)
        for fault in self._faults:
            self._fault_schedule.add(fault)
        self._apply_faults()
        world.skip_metering()
        for name, robot in world.robots.items():
            if robot.pack is not None:
                robot.set_charge(self._charges.get(name, 1.0))

    def switch(self, kind: str, name: str, on: bool) -> None:
        """Give a vehicle a fault, or repair it, whatever the timetable of faults says."""
        fault = Fault(kind, name, 0.0)
        if on:
            self._switched_on.add(fault)
        else:
            self._switched_on.discard(fault)
            active = self._fault_schedule.active
            active[:] = [each for each in active if (each.kind, each.vehicle) != (kind, name)]
        self._apply_faults()

    def advance(self, now: float, interval: float, poses: Mapping[str, Pose] | None = None) -> list[str]:
        """Move on by `interval` to `now`. Return a sentence on each fault that begins or ends.

        Where another simulator moves the robots, `poses` says where it has put them.
        """
        world = self._world
        if world is None:
            return []
        self._elapsed += interval
        news = []
        if self._elapsed >= self._fault_schedule.next_change:
            begun, ended = self._fault_schedule.update(self._elapsed)
            self._apply_faults()
            news = [_sentence(fault, "fails", "begins") for fault in begun]
            news += [_sentence(fault, "is repaired", "ends") for fault in ended]
        if poses is None:
            for robot in world.robots.values():
                robot.advance(now - interval, interval)
            world.locate()
        else:
            for name, pose in poses.items():
                world.put(name, pose)
        world.meter(interval)
        return news

    def _apply_faults(self) -> None:
        if self._world is not None:
            self._world.suffer([*self._fault_schedule.active, *self._switched_on])


def _sentence(fault: Fault, of_a_death: str, of_the_rest: str) -> str:
    if fault.kind == "death":
        return f"vehicle {fault.vehicle} {of_a_death}"
    return f"a fault {of_the_rest}: {fault.vehicle} {fault}"
