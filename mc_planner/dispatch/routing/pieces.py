"""Cuts the track where vehicles cannot pass."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model import Dock, Scenario, Track
from ...model.arrays import Floats, Ints
from ...model.track import Positions
from ...traffic.conflicts import Conflicts, Separation
from ..assignments import Span
from ..vehicle_state import VehicleState

_LEAST_LENGTH = 1e-9
"""The share of the track that a piece has at least, since a track cannot be a point."""


class Closure(NamedTuple):
    """A span that no route may enter. A vehicle inside it leaves on its own side of `barrier`."""

    low: float
    high: float
    barrier: float

    @classmethod
    def of(cls, low: float, high: float) -> Closure:
        return cls(low, high, (low + high) / 2)


class Block(NamedTuple):
    """Track that a vehicle holds, and that others are planned round."""

    span: Span
    width: float = 0.0
    """How far to the side of the track the vehicle may be."""


def closures_round(scenario: Scenario, block: Block, room: Separation) -> list[Closure]:
    """What must stay closed: along the track, and wherever else that comes near."""
    conflicts = Conflicts.of(scenario)
    if not conflicts.least.along:
        return []
    along, ground = conflicts.least.plus(room)
    low, high = block.span
    if math.isinf(low):
        return [Closure.of(0.0, scenario.track.length + along)]
    zones = conflicts.zones(np.array([low]), np.array([high]), along, ground + block.width)
    closures = []
    for start, end in zip(zones.lows.tolist(), zones.highs.tolist(), strict=True):
        middle = (start + end) / 2
        held = scenario.track.same_place_near((low + high) / 2, middle)
        closures.append(Closure(start, end, held if start <= held <= end else middle))
    return closures


def distance_to(track: Track, span: Span, places: Sequence[float]) -> float:
    """From a finite `span` to the nearest of `places`; negative where one lies inside it."""
    low, high = span
    return float(track.distance(places, (low + high) / 2).min()) - (high - low) / 2


@dataclass(frozen=True, eq=False)
class Piece:
    """Track that is open from end to end, with its sensors and vehicles.

    Positions in a piece count on past the end of a ring.
    """

    track: Track
    span: Span | None
    """None for the whole track."""
    barrier: float | None
    """On a ring that is cut: the cut behind the piece."""
    sensors: Ints
    vehicles: list[VehicleState]
    """In their order along the track, each with its `rest` counted as the piece counts."""

    @property
    def start(self) -> float:
        return 0.0 if self.span is None else self.span[0]

    def place(self, positions: Positions) -> Positions:
        """The same places, as this piece counts them."""
        if self.barrier is None:
            return positions
        return self.barrier + self.track.ahead(self.barrier, positions)

    def holds(self, span: Span, give: float = 0.0) -> bool:
        """Whether `span` lies within the piece, but for `give` at either end."""
        if self.span is None:
            return True
        low, high = span
        if math.isinf(low):
            return False
        first, last = self.span
        start = self.place(low)
        return first - give <= start and start + (high - low) <= last + give

    def way(self, start: float, end: float) -> float:
        """The signed distance from `start` to `end` without leaving the piece."""
        if self.span is None:
            return self.track.between(start, end)
        return self.place(end) - self.place(start)

    def docks(self, scenario: Scenario) -> list[Dock]:
        return [dock for dock in scenario.docks if self.holds((dock.position, dock.position))]

    def nearest_dock(self, scenario: Scenario, position: float) -> Dock | None:
        return min(
            self.docks(scenario), key=lambda dock: abs(self.way(position, dock.position)), default=None
        )

    def beyond(self, positions: Floats) -> Floats:
        """How far each position lies past the nearer end; 0 within the piece."""
        if self.span is None:
            return np.zeros(len(positions))
        low, high = self.span
        return np.maximum(self.track.distance(positions, (low + high) / 2) - (high - low) / 2, 0.0)

    def as_scenario(self, scenario: Scenario) -> Scenario:
        """The piece as a site of its own, whose positions count from `start`. It must have sensors.

        A sensor that lies beyond an end is put at that end.
        """
        sensors = scenario.sensors.take(self.sensors)
        if self.span is None:
            return replace(scenario, sensors=sensors)
        low, high = self.span
        track = self.track.section(low, max(high, low + _LEAST_LENGTH * self.track.length))
        positions = track.wrap(self.track.same_place_near(sensors.positions, (low + high) / 2) - low)
        docks = tuple(
            replace(dock, position=float(track.wrap(self.place(dock.position) - low)))
            for dock in self.docks(scenario)
        )
        return replace(scenario, track=track, sensors=replace(sensors, positions=positions), docks=docks)


def cut(
    scenario: Scenario, closures: Sequence[Closure], sensors: Ints, vehicles: Sequence[VehicleState]
) -> Iterator[Piece]:
    """The pieces between `closures`, each with its part of `sensors` and `vehicles`.

    A sensor that no vehicle can get to goes to a piece with vehicles that ends within `charge_radius` of it.
    """
    pieces = list(_pieces(scenario, closures, sensors, vehicles))
    radius = scenario.vehicles.charge_radius
    if not radius:
        yield from pieces
        return
    staffed = [piece for piece in pieces if piece.vehicles]
    left = np.setdiff1d(sensors, np.concatenate([sensors[:0], *(piece.sensors for piece in staffed)]))
    for piece in staffed:
        near = piece.beyond(scenario.sensors.positions[left]) <= radius
        yield replace(piece, sensors=np.union1d(piece.sensors, left[near]))
        left = left[~near]
    yield from (piece for piece in pieces if not piece.vehicles)


def _pieces(
    scenario: Scenario, closures: Sequence[Closure], sensors: Ints, vehicles: Sequence[VehicleState]
) -> Iterator[Piece]:
    track = scenario.track
    if not closures:
        yield Piece(track, None, None, sensors, sorted(vehicles, key=_rest))
        return
    for behind, span, ahead in _openings(track, closures):
        low, high = span
        empty = Piece(track, span, behind if track.ring else None, sensors[:0], [])
        places = empty.place(scenario.sensors.positions[sensors])
        inside = []
        for vehicle in vehicles:
            rest = empty.place(vehicle.rest)
            # A vehicle on the track can drive out of a closure. One beside it cannot come on there.
            if (behind <= rest < ahead) if vehicle.busy else (low <= rest <= high):
                inside.append(replace(vehicle, rest=rest))
        within = sensors[(places >= low) & (places <= high)]
        yield replace(empty, sensors=within, vehicles=sorted(inside, key=_rest))


def _openings(track: Track, closures: Sequence[Closure]) -> Iterator[tuple[float, Span, float]]:
    """Each open span, between the barrier behind it and the barrier ahead of it."""
    rows = np.array(closures, dtype=float)
    _, _, barriers = rows.T
    rows = (rows - track.lap_start(barriers)[:, None])[np.argsort(track.fold(barriers))]
    if track.ring:
        rows = np.concatenate([rows + shift for shift in track.lap_shifts(before=1, after=2)])
        firsts = range(len(closures), 2 * len(closures))
    else:
        rows = np.vstack([[-math.inf, 0.0, -math.inf], rows, [track.length, math.inf, math.inf]])
        firsts = range(len(closures) + 1)
    lows, highs, barriers = rows.T
    for index in firsts:
        low = float(highs[: index + 1].max())
        high = float(lows[index + 1 :].min())
        if low <= high:
            yield float(barriers[index]), (low, high), float(barriers[index + 1])


def _rest(vehicle: VehicleState) -> float:
    return vehicle.rest
