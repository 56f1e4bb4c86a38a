"""What one vehicle, or one convoy, is to serve, and quick estimates of whether it can."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Floats, Ints
from .sweep_order import SweepOrder


@dataclass(frozen=True)
class Handover:
    """Sensors that two neighbours charge alternately.

    In one **shared visit** a vehicle charges them all in the sweep order's order, with no other stop or wait
    in between. Its shared visits are exactly `interval` apart, and halfway between its neighbour's. So each
    tour can be made alone.
    """

    sensors: tuple[int, ...]
    interval: float
    visits: int
    """How many intervals make the period, which the neighbours have in common."""

    @property
    def period(self) -> float:
        return self.interval * self.visits


@dataclass(frozen=True, eq=False)
class Cluster:
    """Sensors for one vehicle, or for the `vehicle_count` of a convoy."""

    sweep_order: SweepOrder
    own: Ints
    """The sensors that no other vehicle serves, in order."""
    handovers: tuple[Handover, ...] = ()
    """Those that it shares with its neighbours. They have one interval and period."""
    vehicle_count: int = 1
    circling: bool = False
    """Whether it is served by laps of the ring, and not by trips out and back."""

    @property
    def key(self) -> Hashable:
        """Equal for equal clusters on one sweep order."""
        return self.own.tobytes(), self.handovers, self.vehicle_count, self.circling

    @property
    def is_convoy(self) -> bool:
        return self.vehicle_count > 1 or self.circling

    @cached_property
    def sensors(self) -> Ints:
        """All that it stops at, in order."""
        if not self.handovers:
            return self.own
        return np.sort(np.concatenate([self.own, *(handover.sensors for handover in self.handovers)]))

    @cached_property
    def cycles(self) -> Floats:
        """The longest time from the start of one of this cluster's stops at a sensor to the next."""
        cycles = self.sweep_order.cycles[self.sensors]
        for handover in self.handovers:
            cycles[self.sensors.searchsorted(handover.sensors)] = handover.interval
        return cycles

    @cached_property
    def tasks(self) -> tuple[Floats, Floats]:
        """The seconds that each task takes, and the longest time from doing it once to doing it again.

        The first tasks are the stops. The others are the drives from each sensor to the next and back, which
        are due whenever a sensor on the less urgent side is; or else the lap.
        """
        stops = self.sweep_order.costs[self.sensors]
        if self.circling:
            return np.append(stops, self.sweep_order.lap_time), np.append(self.cycles, self.cycles.min())
        clock = self.sweep_order.clock[self.sensors]
        behind = np.minimum.accumulate(self.cycles)[:-1]
        ahead = np.minimum.accumulate(self.cycles[::-1])[-2::-1]
        drives = 2 * (clock[1:] - clock[:-1])
        return np.concatenate([stops, drives]), np.concatenate([self.cycles, np.maximum(behind, ahead)])

    @cached_property
    def load(self) -> float:
        """How many vehicles the tasks would keep busy, were each done just when it is due."""
        times, intervals = self.tasks
        return float((times / intervals).sum())

    @property
    def in_reach(self) -> bool:
        """Whether from each sensor one vehicle can charge either end, and be back in time."""
        clock = self.sweep_order.clock[self.sensors]
        costs = self.sweep_order.costs[self.sensors]
        spare = self.cycles - costs
        to_first = 2 * (clock[1:] - clock[0]) + costs[0]
        to_last = 2 * (clock[-1] - clock[:-1]) + costs[-1]
        return bool((to_first <= spare[1:]).all() and (to_last <= spare[:-1]).all())
