"""A scenario as the methods see it, and what they hand back."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..kinematics.motion import Motion
from ..model import Routes, Scenario, Track, Vehicles
from ..model.arrays import Floats, Ints
from ..model.energy import Dock

TIE = 1e-10
"""Relative slack in comparisons, so that 0.1 + 0.2 costs no vehicle. The verifier allows a little more."""
ONE_PLACE = 2e-13
"""Sensors this share of the track's length apart differ by rounding alone, and one stop serves them all."""
_ROUNDING_ULPS = 8
"""How many units in the last place of the track's length the distance between two sensors may be off by."""
_LEAST_SPACING = 0.75
"""The share of `spacing` that is kept even where it is as small as the rounding."""


@dataclass(frozen=True, eq=False)
class Problem:
    """One dimension, with sensors sorted by position and those at one place merged into the most urgent."""

    scenario: Scenario
    positions: Floats
    """Strictly increasing; on a ring, within [0, length)."""
    gaps: Floats
    """The longest gap allowed at each position, with the margin already taken off."""
    sensors: Ints
    """For each position, the index of its most urgent sensor in the scenario."""

    @classmethod
    def of(cls, scenario: Scenario) -> Problem:
        near = ONE_PLACE * scenario.track.length
        order, positions = _from_the_start(scenario, near)
        new_place = np.append(True, np.diff(positions) > near)
        gaps = scenario.allowed_gaps
        if new_place.all():
            return cls(scenario, positions, gaps[order], order)

        # Only the few that share a place need sorting again, by urgency.
        next_is_new = np.append(new_place[1:], True)
        sharing = np.flatnonzero(~(new_place & next_is_new))
        place_numbers = np.cumsum(new_place[sharing])
        ranked = sharing[np.lexsort((order[sharing], gaps[order[sharing]], place_numbers))]
        order[sharing] = order[ranked]
        positions[sharing] = positions[ranked]
        most_urgent = order[new_place]
        return cls(scenario, positions[new_place], gaps[most_urgent], most_urgent)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def track(self) -> Track:
        return self.scenario.track

    @property
    def ring(self) -> bool:
        return self.scenario.track.ring

    @property
    def length(self) -> float:
        return self.scenario.track.length

    @property
    def vehicles(self) -> Vehicles:
        return self.scenario.vehicles

    @cached_property
    def motion(self) -> Motion:
        """The fastest drives on this track."""
        return Motion(self.scenario)

    @cached_property
    def spacing(self) -> float:
        """The vehicles' spacing, less a tie."""
        spacing = float(self.vehicles.spacing)
        rounding = _ROUNDING_ULPS * math.ulp(self.length)
        return max(spacing * (1 - TIE) - rounding, spacing * _LEAST_SPACING)

    @cached_property
    def equal_gaps(self) -> bool:
        return bool(self.gaps.max() <= self.gaps.min() * (1 + TIE))

    @cached_property
    def ideal(self) -> bool:
        """Whether this is the paper's model, where only the top speed binds."""
        vehicles = self.vehicles
        if vehicles.max_accel < math.inf or vehicles.charge_time or vehicles.spacing or vehicles.battery:
            return False
        _, speed_limits = self.scenario.speed_limits
        return bool((speed_limits == vehicles.max_speed).all())

    def scaled(self, factor: float) -> Problem:
        """The same problem with every allowed gap `factor` times as long."""
        return replace(self, gaps=self.gaps * factor)

    def take(self, indices: Ints) -> Problem:
        """The problem of serving just the positions at `indices`, which are in rising order."""
        return Problem(self.scenario, self.positions[indices], self.gaps[indices], self.sensors[indices])


@dataclass(frozen=True, eq=False)
class Candidate:
    """A method's proposal, not yet verified."""

    method: str
    routes: Routes
    stretch: float = math.nan
    """The worst gap over the allowed one, where the method reckons it."""
    docks: tuple[Dock, ...] = ()
    """The docks that the method placed, where the scenario leaves that to the planner."""

    @property
    def count(self) -> int:
        """The number of vehicles."""
        return self.routes.vehicle_count


def _from_the_start(scenario: Scenario, near: float) -> tuple[Ints, Floats]:
    """Copies of the sensors' order and positions. One at the end of a ring is at its start."""
    order, positions = scenario.sensors.along_track
    at_end = 0
    if scenario.track.ring:
        at_end = len(order) - int(np.searchsorted(positions, scenario.track.length - near))
    positions = np.roll(positions, at_end)
    positions[:at_end] = 0.0
    return np.roll(order, at_end), positions
