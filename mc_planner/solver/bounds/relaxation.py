"""A problem as the lower bounds see it: eased so far that every plan which the verifier accepts serves it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.tolerance import Tolerance
from ..layout import Layout
from ..problem import Problem

MOST_BOUNDED_SENSORS = 50_000
"""Past this many sensors only the cheapest bounds run: one pass of the others would overrun a deadline."""
_SENSORS_IN_A_REASON = 8
"""How many sensors a reason names."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Sensors are numbered as in `problem`, whose positions must be those of the sensors that it names."""

    problem: Problem

    @cached_property
    def tolerance(self) -> Tolerance:
        return Tolerance.of_bounds(self.problem.scenario.track)

    @cached_property
    def exact(self) -> Layout:
        """In driving time, with ties as they are and with no `charge_radius`."""
        return Layout.of(self.problem)

    @cached_property
    def blur(self) -> float:
        """Places this much driving time apart may be one place to the verifier."""
        edges, _ = self.problem.scenario.speed_limits
        distance = self.tolerance.distance
        starts = np.append(edges, edges - distance)  # The slowest such span begins or ends at an edge.
        return float((self.driving_time(starts + distance) - self.driving_time(starts)).max())

    @cached_property
    def gaps(self) -> Floats:
        """The allowed gaps, so slightly longer that a tie counts as met."""
        return self.problem.gaps * (1 + self.tolerance.share) + self.blur

    @cached_property
    def charge_times(self) -> Floats:
        """The stops, so slightly shorter that a tie counts as met."""
        return self.problem.scenario.charge_times[self.problem.sensors] * (1 - self.tolerance.share)

    @property
    def reach(self) -> float:
        """No sensor is charged from further away than this, in metres."""
        return self.problem.vehicles.charge_radius * (1 + self.tolerance.share) + self.tolerance.distance

    @cached_property
    def radius_time(self) -> float:
        """No sensor is further than this, in driving time, from a place where it can be charged."""
        if not self.problem.vehicles.charge_radius:
            return 0.0
        positions = self.problem.positions
        before = self.exact.places - self.driving_time(positions - self.reach)
        after = self.driving_time(positions + self.reach) - self.exact.places
        return float(max(before.max(), after.max())) * (1 + self.tolerance.share)

    @cached_property
    def layout(self) -> Layout:
        """For chains. Both ends of a trip may fall short by the radius, there and back: four times in all."""
        if not self.radius_time:
            return replace(self.exact, gaps=self.gaps)
        return replace(self.exact, gaps=self.gaps + 4 * self.radius_time)

    @property
    def drains(self) -> bool:
        """Whether every vehicle that visits a sensor uses energy, and so must dock."""
        battery = self.problem.vehicles.battery
        if battery is None:
            return False
        passing_is_free = not battery.drive_energy and not self.charge_times.all()
        return bool(battery.idle_power or (battery.charge_power and not passing_is_free))

    @property
    def single_lane(self) -> bool:
        """Whether vehicles must dock, and pass each other nowhere else."""
        return self.drains and self.problem.vehicles.least_spacing > self.tolerance.distance

    def driving_time(self, positions: Floats) -> Floats:
        """The time from position 0 to each of `positions`, at the speed limits. A line ends at its ends."""
        scenario = self.problem.scenario
        edges, limits = scenario.speed_limits
        times = np.append(0.0, np.cumsum(np.diff(edges) / limits))
        laps, rest = scenario.track.split_laps(positions)
        return laps * times[-1] + np.interp(rest, edges, times)

    def whole_vehicles(self, busy: float) -> int:
        """The fleet that it takes to keep so many vehicles busy. A tie is not rounded up."""
        return max(int(np.ceil(busy * (1 - self.tolerance.share))), 1)

    def named(self, sensors: Ints) -> str:
        """Words for some sensors, with the ids of the first few."""
        ids = self.problem.scenario.sensors.ids
        names = [repr(ids[index]) for index in self.problem.sensors[sensors[:_SENSORS_IN_A_REASON]]]
        if len(sensors) == 1:
            return f"sensor {names[0]}"
        listed = ", ".join(names)
        if len(sensors) > len(names):
            listed += f" and {len(sensors) - len(names)} more"
        return f"these {len(sensors)} sensors ({listed})"

    def one_each(self, sensors: Ints) -> str:
        """The reason where each of `sensors` adds a vehicle."""
        if len(sensors) == 1:
            return f"{self.named(sensors)} needs a vehicle"
        return f"{self.named(sensors)} lie so far apart for their periods that each adds a vehicle"


def lenient(problem: Problem) -> Problem:
    """The problem with gaps so slightly longer that its optimum is a lower bound, ties and all."""
    return replace(problem, gaps=Relaxation(problem).gaps)
