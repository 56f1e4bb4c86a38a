"""What the user asks for: a track, its sensors, and what the vehicles can do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, frozen
from .errors import InputError
from .ordering import ascending
from .track import Track


@dataclass(frozen=True, eq=False)
class Sensors:
    """Sensors as parallel arrays, in the order the user gave them."""

    ids: Sequence[str]
    positions: Floats
    periods: Floats
    reserves: Floats | None = None
    """The share of each battery that must stay in it; None where no sensor states one."""

    def __post_init__(self) -> None:
        for name in ("positions", "periods", "reserves"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(values))
                if getattr(self, name).shape != (len(self.ids),):
                    raise InputError(f"{len(self.ids)} sensors need {len(self.ids)} {name}")
        for index in np.flatnonzero(~((self.periods > 0) & np.isfinite(self.periods)))[:1]:
            name, period = self.ids[index], self.periods[index]
            raise InputError(f"sensor {name!r}: the period must be a finite number above 0, not {period}")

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
        return Sensors([self.ids[i] for i in chosen], self.positions[chosen], self.periods[chosen], reserves)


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

    def __post_init__(self) -> None:
        for name in ("max_speed", "max_accel", "max_turn_rate", "reach"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above 0, not {getattr(self, name)}")
        for name in ("max_speed", "charge_time", "spacing", "reach"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be finite and not negative, not {getattr(self, name)}")
        if self.names is not None:
            object.__setattr__(self, "names", tuple(self.names))
            if not self.names or len(set(self.names)) < len(self.names):
                raise InputError("names must list at least one vehicle, and none twice")


@dataclass(frozen=True, eq=False)
class Scenario:
    """A plan for this is valid when every gap is within `allowed_gaps` and every limit holds, for ever."""

    track: Track
    sensors: Sensors
    vehicles: Vehicles
    margin: float = 0.0
    """The share of each period kept in hand."""

    def __post_init__(self) -> None:
        if not 0 <= self.margin < 1:
            raise InputError(f"margin must be at least 0 and below 1, not {self.margin}")
        if not len(self.sensors):
            raise InputError("a scenario needs at least one sensor")
        positions = self.sensors.positions
        for index in np.flatnonzero(~((positions >= 0) & (positions <= self.track.length)))[:1]:
            raise InputError(
                f"sensor {self.sensors.ids[index]!r}: position {positions[index]:g} is off the track, "
                f"which runs from 0 to {self.track.length:g}"
            )

    def same_as(self, other: Scenario) -> bool:
        """Whether both ask for the same thing, on the same track."""
        mine, theirs = self.sensors, other.sensors
        return (
            (self.vehicles, self.margin) == (other.vehicles, other.margin)
            and self.track.same_as(other.track)
            and np.array_equal(mine.positions, theirs.positions)
            and np.array_equal(mine.periods, theirs.periods)
            and list(mine.ids) == list(theirs.ids)
        )

    @cached_property
    def allowed_gaps(self) -> Floats:
        """The longest gap that each sensor may have in a valid plan."""
        return frozen(self.sensors.periods * (1 - self.margin))

    @cached_property
    def speed_limits(self) -> tuple[Floats, Floats]:
        """Edges from 0 to the track's length, and the top speed between one edge and the next.

        In a corner the limit is the speed at which the heading changes at `max_turn_rate`.
        """
        top, turn_rate = self.vehicles.max_speed, self.vehicles.max_turn_rate
        if turn_rate == math.inf:
            return frozen([0.0, self.track.length]), frozen([top])
        edges, curvature = self.track.curvature
        limits = np.minimum(top, turn_rate / np.maximum(curvature, turn_rate / top / 2))
        firsts = np.flatnonzero(np.append(True, abs(np.diff(limits)) > 1e-8 * limits[1:]))
        return frozen(np.append(edges[firsts], edges[-1])), frozen(np.minimum.reduceat(limits, firsts))
