"""Timetables that repeat for ever."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, frozen
from .energy import Docking

_LEAST_ADVANCE_SHARE = 1e-6
"""A route that gains less than this share of its extent in a period ends where it began."""


@dataclass(frozen=True, eq=False)
class Route:
    """One timetable, and the phase of each vehicle that drives it.

    A knot is (time, position, speed on leaving); acceleration is constant up to the next knot. Time runs
    from 0 to the period. Positions are not wrapped: a route ends where it began, or whole laps away.
    At plan time t a vehicle is at `position(t + phase)`.
    """

    knots: Floats
    phases: Floats
    docked: tuple[Docking, ...] = ()
    """Its stays in docks, in order."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "knots", frozen(self.knots))
        object.__setattr__(self, "phases", frozen(self.phases))

    @classmethod
    def parked(cls, position: float, period: float = 1.0) -> Route:
        """One vehicle that stands still."""
        return cls(np.array([[0.0, position, 0.0], [period, position, 0.0]]), np.zeros(1))

    @property
    def times(self) -> Floats:
        return self.knots[:, 0]

    @property
    def positions(self) -> Floats:
        return self.knots[:, 1]

    @property
    def speeds(self) -> Floats:
        """The speed on leaving each knot."""
        return self.knots[:, 2]

    @property
    def period(self) -> float:
        return float(self.knots[-1, 0])

    @property
    def advance(self) -> float:
        """The distance gained in one period: zero, or whole laps."""
        return float(self.knots[-1, 1] - self.knots[0, 1])

    @property
    def circles(self) -> bool:
        """Whether it goes round a ring."""
        return abs(self.advance) > _LEAST_ADVANCE_SHARE * float(np.ptp(self.positions))

    @cached_property
    def accels(self) -> Floats:
        """The acceleration from each knot to the next."""
        durations = np.diff(self.times)
        gained = np.diff(self.positions) - self.speeds[:-1] * durations
        return frozen(2 * gained / np.where(durations > 0, durations, np.inf) ** 2)

    def state(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """Position and speed at route times, which may lie in any period."""
        cycles, within = np.divmod(np.asarray(times, dtype=float), self.period)
        knot = np.searchsorted(self.times[1:-1], within, side="right")
        elapsed = within - self.times[knot]
        speed = self.speeds[knot]
        accel = self.accels[knot]
        start = self.positions[knot] + cycles * self.advance
        driven = (speed + accel * elapsed / 2) * elapsed
        return start + driven, speed + accel * elapsed

    def position(self, times: ArrayLike) -> Floats:
        return self.state(times)[0]

    def slowed(self, factor: float) -> Route:
        """The same path, taking `factor` times as long."""
        docked = tuple(Docking(start * factor, end * factor, dock) for start, end, dock in self.docked)
        return Route(self.knots * [factor, 1.0, 1 / factor], self.phases * factor, docked)

    def moved(self, distance: float) -> Route:
        """The same timetable, `distance` further along the track."""
        return replace(self, knots=self.knots + np.array([0.0, distance, 0.0]))


@dataclass(frozen=True, eq=False)
class Routes:
    """A sequence of routes packed into flat arrays, since a plan may hold hundreds of thousands.

    Route i owns `knots[knot_starts[i]:knot_starts[i + 1]]`, and likewise its phases.
    """

    knots: Floats
    knot_starts: Ints
    phases: Floats
    phase_starts: Ints
    docked: Mapping[int, tuple[Docking, ...]] = field(default_factory=dict)
    """The stays in docks of each route that has any, by its index."""

    def __post_init__(self) -> None:
        for name in ("knots", "phases"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
        for name in ("knot_starts", "phase_starts"):
            object.__setattr__(self, name, frozen(getattr(self, name), np.int64))

    @classmethod
    def of(cls, routes: Iterable[Route]) -> Routes:
        listed = list(routes)
        return cls(
            np.concatenate([np.empty((0, 3)), *(route.knots for route in listed)]),
            np.cumsum([0, *(len(route.knots) for route in listed)]),
            np.concatenate([np.empty(0), *(route.phases for route in listed)]),
            np.cumsum([0, *(len(route.phases) for route in listed)]),
            {index: route.docked for index, route in enumerate(listed) if route.docked},
        )

    @property
    def periods(self) -> Floats:
        return self.knots[self.knot_starts[1:] - 1, 0]

    @property
    def vehicle_count(self) -> int:
        return len(self.phases)

    def __len__(self) -> int:
        return len(self.knot_starts) - 1

    def __getitem__(self, index: int) -> Route:
        i = range(len(self))[index]
        return Route(
            self.knots[self.knot_starts[i] : self.knot_starts[i + 1]],
            self.phases[self.phase_starts[i] : self.phase_starts[i + 1]],
            self.docked.get(i, ()),
        )

    def __iter__(self) -> Iterator[Route]:
        return (self[i] for i in range(len(self)))
