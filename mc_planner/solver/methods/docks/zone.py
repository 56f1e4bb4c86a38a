"""Some stops, the dock that serves them, and the order in which a vehicle takes them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ....model import Dock
from ....model.arrays import Floats, Ints
from ...problem import Problem
from .sortie import Halt, Passed, Sortie


class DockZone:
    """Stops that are served out and back from the **gate**, the zone's nearest point to its dock.

    One **round** goes from the gate to the gate. A sortie drives to the gate, makes one round or more, and
    drives home.
    """

    def __init__(self, problem: Problem, dock: Dock, stops: Ints, positions: Floats) -> None:
        """`positions` rise, and lie in the lap in which a vehicle from the dock meets them."""
        self.problem = problem
        self.dock = dock
        self.docks: tuple[Dock, ...] = (dock,)
        """Every dock that its sorties use."""
        self.stops = stops
        self.positions = positions
        self.stays: Floats = problem.charge_times[stops]
        self.longest_cycles: Floats = problem.gaps[stops] + self.stays
        """The longest time from the start of one visit to the start of the next."""

    @cached_property
    def _halts(self) -> list[Halt]:
        places = self.problem.motion.places(self.positions)
        return list(map(Halt, places, self.stays.tolist(), self.stops.tolist()))

    @cached_property
    def _passed(self) -> Passed:
        instant = [halt for halt in self._halts if not halt.wait]
        return Passed([halt.place for halt in instant], [halt.stop for halt in instant])

    @cached_property
    def _home(self) -> Halt:
        return self._halt_at(self.dock.position)

    @cached_property
    def _gate(self) -> Halt:
        return self._halt_at(np.clip(self.dock.position, self.positions[0], self.positions[-1]))

    @cached_property
    def in_range(self) -> bool:
        """Whether one battery lasts for a round with every stop."""
        everything = np.ones(len(self.stops), dtype=bool)
        return self.sortie([self.round(everything, everything)]).in_range

    @cached_property
    def commute(self) -> float:
        """The time that one more sortie costs, beyond its rounds."""
        driving = self.problem.motion.time(*sorted((self._home.place, self._gate.place)))
        return 2 * (driving + self.dock.manoeuvre)

    def round(self, due: np.ndarray, always: np.ndarray) -> list[Halt]:
        """The halts after the gate, up to the gate again.

        Stops that are `always` due are made on the way out and the rest on the way back, so that those few
        keep the same times in every round. The vehicle turns at the last stop that is due.
        """
        gate = self._gate.place.position
        below = np.flatnonzero(due & (self.positions < gate))[::-1]
        above = np.flatnonzero(due & (self.positions >= gate))
        halts = []
        for side in (below, above):
            on_the_way = side[:-1][self.stays[side[:-1]] > 0]
            out = on_the_way[always[on_the_way]]
            back = on_the_way[~always[on_the_way]][::-1]
            halts += [self._halts[index] for index in (*out, *side[-1:], *back)]
        return [*halts, self._gate]

    def round_time(self, halts: Sequence[Halt]) -> float:
        return Sortie(self.problem, self.dock, [self._gate, *halts], Passed([], [])).duration

    def sortie(self, rounds: Sequence[Sequence[Halt]]) -> Sortie:
        halts = [self._home, self._gate, *(halt for one in rounds for halt in one), self._home]
        return Sortie(self.problem, self.dock, halts, self._passed)

    def _halt_at(self, position: float) -> Halt:
        return Halt(self.problem.motion.places([position])[0])


class Lap(DockZone):
    """Stops that are served by driving forwards round a ring, perhaps with calls at other docks."""

    def __init__(self, problem: Problem, dock: Dock, stops: Ints, calls: Sequence[Dock] = ()) -> None:
        ahead = problem.track.ahead(dock.position, problem.positions[stops])
        order = np.argsort(ahead, kind="stable")
        super().__init__(problem, dock, stops[order], dock.position + ahead[order])
        places = [dock.position + problem.track.ahead(dock.position, call.position) for call in calls]
        self._calls = [
            self._halt_at(position)._replace(dock=call) for position, call in zip(places, calls, strict=True)
        ]
        self._finish = self._halt_at(dock.position + problem.length)._replace(ends_lap=True)
        self.docks = (dock, *calls)

    @cached_property
    def _gate(self) -> Halt:
        return self._home

    def round(self, due: np.ndarray, always: np.ndarray) -> list[Halt]:
        halted = due & (self.stays > 0)
        halted[-1] |= not halted.any()  # A sortie lingers at a stop, so it needs one.
        halts = [self._halts[index] for index in np.flatnonzero(halted)]
        halts = sorted([*halts, *self._calls], key=lambda halt: halt.place.position)
        return [*halts, self._finish]

    def sortie(self, rounds: Sequence[Sequence[Halt]]) -> Sortie:
        halts = [self._home, *(halt for one in rounds for halt in one)]
        return Sortie(self.problem, self.dock, halts, self._passed)
