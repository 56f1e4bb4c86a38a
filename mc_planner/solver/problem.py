"""A scenario as the methods see it, and what they hand back."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model import Routes, Scenario, Vehicles
from ..model.arrays import Floats, Ints

TIE = 1e-10
"""Relative slack in comparisons, so that 0.1 + 0.2 costs no vehicle. The verifier allows a little more."""
ONE_PLACE = 2e-13
"""Sensors this share of the track's length apart differ by rounding alone, and one stop serves them all."""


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
        track, gaps, near = scenario.track, scenario.allowed_gaps, ONE_PLACE * scenario.track.length
        order, positions = scenario.sensors.along_track
        # The end of a ring is its start.
        at_end = len(order) - int(np.searchsorted(positions, track.length - near)) if track.ring else 0
        order, positions = np.roll(order, at_end), np.roll(positions, at_end)
        positions[:at_end] = 0.0
        if not (distinct := np.append(True, np.diff(positions) > near)).all():
            # Only the few that share a place need sorting again, by urgency.
            shared = np.flatnonzero(~distinct | np.append(~distinct[1:], False))
            ranked = shared[np.lexsort((order[shared], gaps[order[shared]], np.cumsum(distinct[shared])))]
            order[shared], positions[shared] = order[ranked], positions[ranked]
            order, positions = order[distinct], positions[distinct]
        return cls(scenario, positions, gaps[order], order)

    def __len__(self) -> int:
        return len(self.positions)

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
    def spacing(self) -> float:
        """The vehicles' spacing, less a tie."""
        spacing = float(self.vehicles.spacing)
        return max(spacing * (1 - TIE) - 8 * math.ulp(self.length), spacing * 0.75)

    @cached_property
    def equal_gaps(self) -> bool:
        return bool(self.gaps.max() <= self.gaps.min() * (1 + TIE))

    @property
    def ideal(self) -> bool:
        """Whether this is the paper's model, where only the top speed binds."""
        limits = self.vehicles
        free = limits.max_accel == math.inf and not limits.charge_time and not limits.spacing
        return free and bool((self.scenario.speed_limits[1] == limits.max_speed).all())

    def scaled(self, factor: float) -> Problem:
        """The same problem with every allowed gap `factor` times as long."""
        return replace(self, gaps=self.gaps * factor)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A method's proposal, not yet verified."""

    method: str
    routes: Routes
    stretch: float = math.nan
    """The worst gap over the allowed one, where the method reckons it."""
