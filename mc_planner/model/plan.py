"""What every method returns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, frozen
from .energy import Dock
from .route import Route, Routes
from .scenario import Sensors


def default_names(count: int) -> tuple[str, ...]:
    """The names of a fleet that the scenario does not name."""
    return tuple(f"mc{index}" for index in range(count))


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Routes for a fleet, with the worst gap that the verifier found for each sensor."""

    method: str
    shape: str
    length: float
    sensors: Sensors
    gaps: Floats
    """Each sensor's worst gap; infinite for a sensor that no route serves."""
    routes: Routes
    given_names: Sequence[str] | None = None
    """A name for each vehicle, in the order of `routes.phases`; None for the default names."""
    lower_bound: int = 1
    """No valid plan has fewer vehicles."""
    bound_reason: str = ""
    optimal: bool = False
    """The plan is valid, and `chargers == lower_bound`."""
    needed: int | None = None
    """Where a fixed fleet is too small: the size of the smallest valid fleet found."""
    docks: tuple[Dock, ...] = ()
    """The docks that the routes may use: the scenario's, or those that the planner placed."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "gaps", frozen(self.gaps))

    @property
    def chargers(self) -> int:
        """The number of vehicles that the plan uses."""
        return self.routes.vehicle_count

    @cached_property
    def names(self) -> tuple[str, ...]:
        return default_names(self.chargers) if self.given_names is None else tuple(self.given_names)

    @cached_property
    def stretch(self) -> float:
        """The worst gap over its period."""
        return float(np.max(self.gaps / self.sensors.periods))

    def vehicles(self) -> Iterator[tuple[str, Route, float]]:
        """Each vehicle's name, route and phase."""
        names = iter(self.names)
        for route in self.routes:
            for phase in route.phases:
                yield next(names), route, float(phase)
