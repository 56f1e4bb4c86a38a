"""A scenario as the methods see it, and what they hand back."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..kinematics.motion import Motion
from ..model import Routes, Scenario, Track, Vehicles
from ..model.arrays import Floats, Ints
from ..model.conflicts import Conflict
from ..model.energy import Dock
from ..traffic.conflicts import Conflicts, Separation
from ..traffic.cyclic.timetable import Timetable

TIE = 1e-10
"""Relative slack in comparisons, so that 0.1 + 0.2 costs no vehicle. The verifier allows a little more."""
ONE_PLACE = 2e-13
"""Sensors this share of the track's length apart differ by rounding alone, and one stop serves them all."""
_ROUNDING_ULPS = 8
"""How many units in the last place of the track's length the distance between two sensors may be off by."""
_LEAST_SPACING = 0.75
"""The share of `spacing` that is kept even where it is as small as the rounding."""
_LARGE = 1000
"""In stops."""
_RELIEFS = 15
"""The most vehicles that are kept in docks, or on their way, for each that is at work."""


@dataclass(frozen=True, eq=False)
class Problem:
    """The stops that a plan must make, in their order along the track.

    Sensors at one place share a stop, which is as urgent as the most urgent and as long as the longest.
    """

    scenario: Scenario
    positions: Floats
    """Strictly increasing; on a ring, within [0, length)."""
    gaps: Floats
    """The longest gap allowed at each position, with the margin already taken off."""
    sensors: Ints
    """For each position, the index of its most urgent sensor in the scenario."""
    charge_times: Floats
    """How long a vehicle must stand at each position; at 0, passing over is a visit."""
    leeway: Floats | None = None
    """With `charge_radius`: how far to either side of each position a stop still charges all its sensors."""
    unshared: Problem | None = None
    """Where neighbouring sensors were given one stop: the problem as it was before."""

    @classmethod
    def of(cls, scenario: Scenario) -> Problem:
        near = ONE_PLACE * scenario.track.length
        order, positions = _from_the_start(scenario, near)
        new_place = np.append(True, np.diff(positions) > near)
        gaps = scenario.allowed_gaps
        if new_place.all():
            return cls(scenario, positions, gaps[order], order, scenario.charge_times[order])

        # Only the few that share a place need sorting again, by urgency.
        next_is_new = np.append(new_place[1:], True)
        sharing = np.flatnonzero(~(new_place & next_is_new))
        place_numbers = np.cumsum(new_place[sharing])
        ranked = sharing[np.lexsort((order[sharing], gaps[order[sharing]], place_numbers))]
        order[sharing] = order[ranked]
        positions[sharing] = positions[ranked]
        most_urgent = order[new_place]
        longest_stops = np.maximum.reduceat(scenario.charge_times[order], np.flatnonzero(new_place))
        return cls(scenario, positions[new_place], gaps[most_urgent], most_urgent, longest_stops)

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
        """The least distance along the track between two vehicles, less a tie."""
        spacing = float(self.vehicles.least_spacing)
        rounding = _ROUNDING_ULPS * math.ulp(self.length)
        return max(spacing * (1 - TIE) - rounding, spacing * _LEAST_SPACING)

    @cached_property
    def apart(self) -> Separation:
        """What two vehicles must keep between them, less a tie."""
        return Separation(self.spacing, min(self.vehicles.ground_clearance * (1 - TIE), self.spacing))

    @cached_property
    def proximity(self) -> Conflicts:
        """The test of whether two vehicles are too near."""
        return Conflicts.of(self.scenario)

    @cached_property
    def conflicts(self) -> list[Conflict]:
        """Where vehicles that keep their spacing can still come too near on the ground."""
        return self.track.conflicts(self.vehicles.ground_clearance, self.vehicles.spacing)

    @cached_property
    def cramped(self) -> bool:
        """Whether the vehicles of two zones can get in each other's way."""
        if len(self) == 1 or not self.spacing:
            return False
        return bool(self.track.gaps(self.positions).min() < self.spacing or self.conflicts)

    @cached_property
    def equal_gaps(self) -> bool:
        return bool(self.gaps.max() <= self.gaps.min() * (1 + TIE))

    @cached_property
    def ideal(self) -> bool:
        """Whether this is the paper's model, where only the top speed binds."""
        vehicles = self.vehicles
        if vehicles.max_accel < math.inf or vehicles.least_spacing or vehicles.turning_time:
            return False
        if vehicles.battery or vehicles.charge_radius or self.charge_times.any():
            return False
        _, speed_limits = self.scenario.speed_limits
        return bool((speed_limits == vehicles.max_speed).all())

    @property
    def large(self) -> bool:
        """Whether a method that takes more than linear time may overrun a time limit."""
        return len(self) >= _LARGE

    @property
    def most_of_use(self) -> int:
        """The largest fleet worth a search: a vehicle parked at each stop, and reliefs for its battery."""
        return len(self) * (_RELIEFS + 1) if self.vehicles.battery else len(self)

    @property
    def for_bounds(self) -> Problem:
        """The problem with each sensor in its own place. A bound must hold however stops are shared."""
        return self if self.unshared is None else self.unshared

    def scaled(self, factor: float) -> Problem:
        """The same problem with every allowed gap `factor` times as long."""
        unshared = None if self.unshared is None else self.unshared.scaled(factor)
        return replace(self, gaps=self.gaps * factor, unshared=unshared)

    def take(self, indices: Ints) -> Problem:
        """The problem of serving just the positions at `indices`, which are in rising order."""
        return Problem(
            scenario=self.scenario,
            positions=self.positions[indices],
            gaps=self.gaps[indices],
            sensors=self.sensors[indices],
            charge_times=self.charge_times[indices],
            leeway=None if self.leeway is None else self.leeway[indices],
        )


@dataclass(frozen=True, eq=False)
class Candidate:
    """A method's proposal, not yet verified."""

    method: str
    routes: Routes
    stretch: float = math.nan
    """The worst gap over the allowed one, where the method reckons it."""
    docks: tuple[Dock, ...] = ()
    """The docks that the method placed, where the scenario leaves that to the planner."""
    timetable: Timetable | None = None
    """What the routes were made from, if the search can go on from there."""

    @property
    def count(self) -> int:
        """The number of vehicles."""
        return self.routes.vehicle_count

    @property
    def driving(self) -> float:
        """The metres that the whole fleet drives in a second, on average."""
        routes = self.routes
        _, positions, _ = routes.knots.T
        odometer = np.append(0.0, np.cumsum(abs(np.diff(positions))))
        per_period = odometer[routes.knot_starts[1:] - 1] - odometer[routes.knot_starts[:-1]]
        return float((per_period / routes.periods) @ np.diff(routes.phase_starts))


def _from_the_start(scenario: Scenario, near: float) -> tuple[Ints, Floats]:
    """Copies of the sensors' order and positions. One at the end of a ring is at its start."""
    order, positions = scenario.sensors.along_track
    at_end = 0
    if scenario.track.ring:
        at_end = len(order) - int(np.searchsorted(positions, scenario.track.length - near))
    positions = np.roll(positions, at_end)
    positions[:at_end] = 0.0
    return np.roll(order, at_end), positions
