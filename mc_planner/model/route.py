"""Timetables that repeat for ever."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, frozen


@dataclass(frozen=True, eq=False)
class Route:
    """One timetable, and the phase of each vehicle that drives it.

    A knot is (time, position, speed on leaving); acceleration is constant up to the next knot. Time runs
    from 0 to the period. Positions are not wrapped: a route ends where it began, or whole laps away.
    At plan time t a vehicle is at `position(t + phase)`.
    """

    knots: Floats
    phases: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "knots", frozen(self.knots))
        object.__setattr__(self, "phases", frozen(self.phases))

    @classmethod
    def parked(cls, position: float, period: float = 1.0) -> Route:
        """One vehicle that stands still."""
        return cls(np.array([[0.0, position, 0.0], [period, position, 0.0]]), np.zeros(1))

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
        return abs(self.advance) > 1e-6 * float(np.ptp(self.knots[:, 1]))

    @cached_property
    def accels(self) -> Floats:
        """The acceleration from each knot to the next."""
        t, s, v = self.knots.T
        dt = np.diff(t)
        return frozen(2 * (np.diff(s) - v[:-1] * dt) / np.where(dt > 0, dt, np.inf) ** 2)

    def state(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """Position and speed at route times, which may lie in any period."""
        cycles, t = np.divmod(np.asarray(times, dtype=float), self.period)
        piece = np.searchsorted(self.knots[1:-1, 0], t, side="right")
        dt, speed, accel = t - self.knots[piece, 0], self.knots[piece, 2], self.accels[piece]
        return self.knots[piece, 1] + cycles * self.advance + (
            speed + accel * dt / 2
        ) * dt, speed + accel * dt

    def position(self, times: ArrayLike) -> Floats:
        return self.state(times)[0]

    def slowed(self, factor: float) -> Route:
        """The same path, taking `factor` times as long."""
        return Route(self.knots * [factor, 1.0, 1 / factor], self.phases * factor)

    def moved(self, distance: float) -> Route:
        """The same timetable, `distance` further along the track."""
        return Route(self.knots + np.array([0.0, distance, 0.0]), self.phases)


@dataclass(frozen=True, eq=False)
class Routes:
    """A sequence of routes packed into flat arrays, since a plan may hold hundreds of thousands.

    Route i owns `knots[knot_starts[i]:knot_starts[i + 1]]`, and likewise its phases.
    """

    knots: Floats
    knot_starts: Ints
    phases: Floats
    phase_starts: Ints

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
        )

    def __iter__(self) -> Iterator[Route]:
        return (self[i] for i in range(len(self)))
