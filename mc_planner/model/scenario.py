"""What the user asks for: a track, its sensors, and what the vehicles can do."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import hooks
from .arrays import Floats, Ints, frozen
from .checks import not_negative, share
from .energy import Battery, Dock, DockKind
from .errors import InputError
from .ordering import ascending
from .track import Track

DEFAULT_CLEARANCE = 0.7
"""The share of `spacing` kept on the ground. Round a right angle, `spacing` alone leaves 0.707 of itself."""
_SAME_LIMIT = 1e-8
"""Neighbouring speed limits that differ by this share differ by rounding alone."""


@dataclass(frozen=True, eq=False)
class Sensors:
    """Sensors as parallel arrays, in the order the user gave them."""

    ids: Sequence[str]
    positions: Floats
    periods: Floats
    reserves: Floats | None = None
    """The share of each battery that must stay in it; None where no sensor states one."""
    charge_times: Floats | None = None
    """Each sensor's own stop, or NaN for the fleet's; None where no sensor states one."""

    def __post_init__(self) -> None:
        for name in ("positions", "periods", "reserves", "charge_times"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(values))
                if getattr(self, name).shape != (len(self.ids),):
                    raise InputError(f"{len(self.ids)} sensors need {len(self.ids)} {name}")
        for index in np.flatnonzero(~((self.periods > 0) & np.isfinite(self.periods)))[:1]:
            name, period = self.ids[index], self.periods[index]
            raise InputError(f"sensor {name!r}: the period must be a finite number above 0, not {period}")
        if self.charge_times is not None:
            for index in np.flatnonzero((self.charge_times < 0) | np.isinf(self.charge_times)).tolist():
                not_negative(f"sensor {self.ids[index]!r}: charge_time", self.charge_times[index])

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def along_track(self) -> tuple[Ints, Floats]:
        """The sensors' indices in the order of their positions, and those positions."""
        order = ascending(self.positions)
        return frozen(order, np.int64), frozen(self.positions[order])

    def take(self, indices: ArrayLike) -> Sensors:
        """The sensors at `indices`."""
        chosen = np.asarray(indices, dtype=np.int64)
        reserves = None if self.reserves is None else self.reserves[chosen]
        charge_times = None if self.charge_times is None else self.charge_times[chosen]
        ids = [self.ids[index] for index in chosen]
        return Sensors(ids, self.positions[chosen], self.periods[chosen], reserves, charge_times)

    def same_as(self, other: Sensors) -> bool:
        """Whether both list the same sensors, with the same figures."""
        return (
            np.array_equal(self.positions, other.positions)
            and np.array_equal(self.periods, other.periods)
            and _same_column(self.reserves, other.reserves)
            and _same_column(self.charge_times, other.charge_times)
            and list(self.ids) == list(other.ids)
        )


def _same_column(first: Floats | None, second: Floats | None) -> bool:
    if first is None or second is None:
        return first is second
    return np.array_equal(first, second, equal_nan=True)


@dataclass(frozen=True, kw_only=True)
class Vehicles:
    """The limits that every vehicle shares. With only `max_speed` set, this is the paper's model."""

    max_speed: float
    max_accel: float = math.inf
    max_turn_rate: float = math.inf
    charge_time: float = 0.0
    """A visit is a stop this long; at 0, passing over is a visit."""
    spacing: float = 0.0
    """The least distance along the track between two vehicles; at 0 they can pass each other."""
    reach: float = 0.3
    """How near to a sensor the monitor must see a vehicle."""
    names: tuple[str, ...] | None = None
    """The fleet at hand; None for as many as needed."""
    charge_radius: float = 0.0
    """A stop this near to a sensor, along the track, charges it, and all such sensors at once."""
    clearance: float | None = None
    """The least distance on the ground between two vehicles, as stated. Read `ground_clearance`."""
    reverse: bool = True
    """Whether a vehicle can back up. One that cannot turns on the spot."""
    battery: Battery | None = None
    """The vehicle's own; None if it never runs down."""

    def __post_init__(self) -> None:
        for name in ("max_speed", "max_accel", "max_turn_rate", "reach"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above 0, not {getattr(self, name)}")
        for name in ("max_speed", "charge_time", "spacing", "reach", "charge_radius"):
            not_negative(name, getattr(self, name))
        if self.clearance is not None:
            not_negative("clearance", self.clearance)
        if self.names is not None:
            object.__setattr__(self, "names", tuple(self.names))
            if not self.names or len(set(self.names)) < len(self.names):
                raise InputError("names must list at least one vehicle, and none twice")

    @cached_property
    def ground_clearance(self) -> float:
        """The least distance on the ground between two vehicles."""
        return DEFAULT_CLEARANCE * self.spacing if self.clearance is None else self.clearance

    @property
    def turning_time(self) -> float:
        """How long a vehicle stands where it changes direction."""
        return 0.0 if self.reverse else math.pi / self.max_turn_rate

    @cached_property
    def least_spacing(self) -> float:
        """The least distance along the track that `spacing` and `clearance` leave two vehicles."""
        return max(self.spacing, self.ground_clearance)


class Objective(Enum):
    """What decides among the valid plans of the least fleet."""

    SLACK = "slack"
    """The least stretch."""
    DISTANCE = "distance"
    """The least driving a day."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """A plan for this is valid when every gap is within `allowed_gaps` and every limit holds, for ever."""

    track: Track
    sensors: Sensors
    vehicles: Vehicles
    margin: float = 0.0
    """The share of each period kept in hand."""
    docks: tuple[Dock, ...] = ()
    auto_docks: DockKind | None = None
    """The kind of dock that the planner is to place, where the scenario leaves their places to it."""
    objective: Objective = Objective.SLACK

    def __post_init__(self) -> None:
        share("margin", self.margin)
        if not isinstance(self.objective, Objective):
            raise InputError(f"objective must be an Objective, not {self.objective!r}")
        if not len(self.sensors):
            raise InputError("a scenario needs at least one sensor")
        positions = self.sensors.positions
        for index in np.flatnonzero(~((positions >= 0) & (positions <= self.track.length)))[:1]:
            raise InputError(
                f"sensor {self.sensors.ids[index]!r}: position {positions[index]:g} is off the track, "
                f"which runs from 0 to {self.track.length:g}"
            )
        object.__setattr__(self, "docks", tuple(self.docks))
        self._check_docks()

    def _check_docks(self) -> None:
        seen = set()
        for dock in self.docks:
            if not 0 <= dock.position <= self.track.length:
                raise InputError(
                    f"dock {dock.id!r}: position {dock.position:g} is off the track, "
                    f"which runs from 0 to {self.track.length:g}"
                )
            if dock.id in seen:
                raise InputError(f"two docks have the id {dock.id!r}")
            seen.add(dock.id)

    @classmethod
    def from_dict(cls, mapping: Mapping[str, Any]) -> Scenario:
        """The scenario that a YAML file with these keys and values would give.

        Files that it names are looked for in the working folder.

        Raises:
            InputError: A key or a value is wrong. The message says which.
        """
        return hooks.scenario_from_dict(mapping)

    def same_as(self, other: Scenario) -> bool:
        """Whether both ask for the same thing, on the same track, at the same place on Earth."""
        return (
            self.vehicles == other.vehicles
            and self.margin == other.margin
            and self.docks == other.docks
            and self.auto_docks == other.auto_docks
            and self.objective is other.objective
            and self.track.origin == other.track.origin
            and self.track.same_as(other.track)
            and self.sensors.same_as(other.sensors)
        )

    def manoeuvre(self, dock: str) -> float:
        """The manoeuvre of the dock with this id, be it the scenario's or one that the planner placed."""
        return self._manoeuvres.get(dock, self.auto_docks.manoeuvre if self.auto_docks else 0.0)

    @cached_property
    def _manoeuvres(self) -> dict[str, float]:
        return {dock.id: dock.manoeuvre for dock in self.docks}

    @cached_property
    def charge_times(self) -> Floats:
        """How long a vehicle must stand to visit each sensor; at 0, passing over is a visit."""
        own = self.sensors.charge_times
        if own is None:
            return frozen(np.broadcast_to(float(self.vehicles.charge_time), len(self.sensors)))
        return frozen(np.where(np.isnan(own), self.vehicles.charge_time, own))

    @cached_property
    def allowed_gaps(self) -> Floats:
        """The longest gap that each sensor may have in a valid plan."""
        return frozen(self.sensors.periods * (1 - self.margin))

    @cached_property
    def speed_limits(self) -> tuple[Floats, Floats]:
        """Edges from 0 to the track's length, and the top speed between one edge and the next.

        In a corner the limit is the speed at which the heading changes at `max_turn_rate`.
        """
        top = self.vehicles.max_speed
        turn_rate = self.vehicles.max_turn_rate
        if turn_rate == math.inf:
            return frozen([0.0, self.track.length]), frozen([top])
        edges, curvature = self.track.curvature
        gentle = turn_rate / top / 2  # stands in for a straight, whose curvature is 0
        limits = np.minimum(top, turn_rate / np.maximum(curvature, gentle))
        changes = abs(np.diff(limits)) > _SAME_LIMIT * limits[1:]
        firsts = np.flatnonzero(np.append(True, changes))
        return frozen(np.append(edges[firsts], edges[-1])), frozen(np.minimum.reduceat(limits, firsts))
