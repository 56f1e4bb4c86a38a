"""A plan for what remains of a fleet and of its track, which changes as little as it can."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..model import Route, Scenario
from ..model.arrays import Floats, Ints
from ..verifier.visits import extent
from .remaining_team import Effort, Proposal, Standing, fleet_size, gaps_of, propose

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Share:
    """Routes, and the vehicles that are to drive them: one for each phase."""

    method: str
    routes: tuple[Route, ...]
    names: tuple[str, ...]
    pinned: bool = False
    """Whether the names are in the order of the phases. Otherwise any of them may drive any route."""
    barrier: float | None = None
    """A position on a ring that none of them can pass."""

    @cached_property
    def span(self) -> Span:
        if any(route.circles for route in self.routes):
            return -math.inf, math.inf
        lows, highs = zip(*map(extent, self.routes), strict=True)
        return min(lows), max(highs)


@dataclass(eq=False)
class Remainder:
    """The answer of `replan`."""

    kept: list[Share] = field(default_factory=list)
    shares: list[Share] = field(default_factory=list)
    unreachable: list[int] = field(default_factory=list)
    missing: int = 0
    stranded: dict[str, Span] = field(default_factory=dict)
    """Vehicles that can drive but have no room to, and so block the track where they stand."""


@dataclass(frozen=True, eq=False)
class _Piece:
    """Track that is open from end to end, with its sensors and vehicles. No span means the whole track."""

    span: Span | None
    barrier: float | None
    sensors: Ints
    vehicles: list[Standing]


@dataclass(frozen=True, eq=False, kw_only=True)
class Replan:
    """Call it to solve.

    Blocks cut the track into pieces, each solved alone. In a piece, groups of routes that are still good are
    kept, and the sensors they leave are given to the other vehicles. Only if that fails are the groups
    nearest to the trouble freed too: 1, 2, 4, and at last all.
    """

    scenario: Scenario
    vehicles: Sequence[Standing]
    blocks: Mapping[str, Span]
    groups: Sequence[Share]
    """The groups now driving whose vehicles are all well."""
    on_time: Floats
    """For each sensor, the longest gap with which a group may be kept."""
    clearance: float
    """The distance to keep from a block."""
    effort: Effort

    def __call__(self) -> Remainder:
        stranded: dict[str, Span] = {}
        while True:
            result, blocks = Remainder(stranded=stranded), [*self.blocks.values(), *stranded.values()]
            free = [vehicle for vehicle in self.vehicles if vehicle.name not in stranded]
            reached = np.zeros(len(self.scenario.sensors), dtype=bool)
            for piece in self._pieces(blocks, np.arange(len(reached)), free):
                if piece.vehicles:
                    reached[piece.sensors] = True
                    self._repair(piece, blocks, result)
            driving = {name for share in result.kept + result.shares for name in share.names}
            left = [vehicle for vehicle in free if vehicle.busy and vehicle.name not in driving]
            if not (left and self.scenario.vehicles.spacing):
                result.unreachable = np.flatnonzero(~reached).tolist()
                result.missing += 0 if free else fleet_size(self.scenario)
                return result
            stranded[left[0].name] = left[0].position, left[0].position

    def _repair(self, piece: _Piece, blocks: list[Span], result: Remainder) -> None:
        names = {vehicle.name for vehicle in piece.vehicles}
        groups = [group for group in self.groups if names >= set(group.names) and self._fits(group, piece)]
        gaps = gaps_of(self.scenario, [route for group in groups for route in group.routes])
        late = piece.sensors[gaps[piece.sensors] > self.on_time[piece.sensors]]
        driving = {name for group in groups for name in group.names}
        unplaced = [vehicle for vehicle in piece.vehicles if vehicle.busy and vehicle.name not in driving]
        trouble = [*self.scenario.sensors.positions[late], *(vehicle.position for vehicle in unplaced)]
        groups.sort(key=lambda group: self._distance(group.span, trouble))

        freed = 0
        while freed < len(groups):
            if (shares := self._beside(groups[freed:], piece, blocks)) is not None:
                result.kept += groups[freed:]
                result.shares += shares
                return
            freed = max(1, 2 * freed)
        share, proposal = self._cover(piece, self.effort)
        result.missing += proposal.missing
        load = np.max(gaps[piece.sensors] / self.scenario.allowed_gaps[piece.sensors], initial=0.0)
        if groups and not unplaced and not proposal.valid and load < 1.05 * proposal.load:
            result.kept += groups
        elif share.names:
            result.shares.append(share)

    def _beside(self, kept: list[Share], piece: _Piece, blocks: list[Span]) -> list[Share] | None:
        """Valid routes for what `kept` leaves to do in a piece; None if there are none."""
        gaps = gaps_of(self.scenario, [route for group in kept for route in group.routes])
        wanted = piece.sensors[gaps[piece.sensors] > self.on_time[piece.sensors]]
        taken = {name for group in kept for name in group.names}
        free = [vehicle for vehicle in piece.vehicles if vehicle.name not in taken]
        spacing = self.scenario.vehicles.spacing
        must = sum(vehicle.busy for vehicle in free) if spacing else 0
        if not len(wanted) and not must:
            return []
        if spacing and any(math.isinf(group.span[0]) for group in kept):
            return None
        parts = list(self._pieces([*blocks, *(group.span for group in kept)], wanted, free))
        if sum(len(part.sensors) for part in parts if part.vehicles) < len(wanted):
            return None
        covers = [self._cover(part, Effort(paddings=self.effort.paddings)) for part in parts if part.vehicles]
        placed = {name for share, _ in covers for name in share.names}
        if sum(vehicle.busy for vehicle in free if vehicle.name in placed) < must:
            return None
        return (
            [share for share, _ in covers if share.names] if all(found.valid for _, found in covers) else None
        )

    def _pieces(self, blocks: list[Span], sensors: Ints, vehicles: list[Standing]) -> Iterator[_Piece]:
        """Cut the track at `blocks`. Positions in a piece count on past the end of a ring."""
        track, positions = self.scenario.track, self.scenario.sensors.positions
        if not (blocks and self.scenario.vehicles.spacing):
            yield _Piece(None, None, sensors, sorted(vehicles, key=lambda vehicle: vehicle.position))
            return
        if track.ring:
            spans = sorted((low % track.length, low % track.length + high - low) for low, high in blocks)
            spans.append((spans[0][0] + track.length, spans[0][1] + track.length))
        else:
            spans = [(-math.inf, -math.inf), *sorted(blocks), (math.inf, math.inf)]
        for index, after in enumerate(spans[1:]):
            barrier, limit = sum(spans[index]) / 2, sum(after) / 2
            low, high = (
                max(span[1] for span in spans[: index + 1]) + self.clearance,
                after[0] - self.clearance,
            )
            if not track.ring:
                low, high = max(low, 0.0), min(high, track.length)
            if high < low:
                continue
            places = self._beyond(barrier, positions[sensors])
            inside = [
                replace(vehicle, position=place)
                for vehicle in vehicles
                for place in [float(self._beyond(barrier, np.float64(vehicle.position)))]
                if (place < limit and place >= barrier if vehicle.busy else low <= place <= high)
            ]
            inside.sort(key=lambda vehicle: vehicle.position)
            within = sensors[(places >= low) & (places <= high)]
            yield _Piece((low, high), barrier if track.ring else None, within, inside)

    def _beyond(self, barrier: float, positions: Floats | np.float64) -> Floats | np.float64:
        track = self.scenario.track
        return barrier + (positions - barrier) % track.length if track.ring else positions

    def _fits(self, group: Share, piece: _Piece) -> bool:
        if piece.span is None:
            return True
        low, high = group.span
        give = (self.clearance - self.scenario.vehicles.spacing) / 2
        start = float(self._beyond(piece.barrier or 0.0, np.float64(low))) if math.isfinite(low) else low
        return piece.span[0] - give <= start and start + high - low <= piece.span[1] + give

    def _distance(self, span: Span, places: list[float]) -> float:
        if not places or math.isinf(span[0]):
            return 0.0
        return float(self.scenario.track.distance(places, sum(span) / 2).min()) - (span[1] - span[0]) / 2

    def _cover(self, piece: _Piece, effort: Effort) -> tuple[Share, Proposal]:
        """Solve a piece for its own vehicles."""
        scenario, shift = self.scenario, 0.0
        proposal = Proposal("parked", (), 0.0, among=tuple(piece.vehicles))
        if len(piece.sensors):
            track, sensors = scenario.track, scenario.sensors.take(piece.sensors)
            if piece.span is not None:
                shift, end = piece.span[0], max(piece.span[1], piece.span[0] + 1e-9 * track.length)
                places = self._beyond(piece.barrier or 0.0, sensors.positions) - shift
                track = track.section(shift, end)
                sensors, effort = replace(sensors, positions=track.wrap(places)), replace(effort, known=None)
            proposal = propose(replace(scenario, track=track, sensors=sensors), piece.vehicles, effort)
        routes = tuple(route.moved(shift) for route in proposal.routes)
        if proposal.names is not None:
            return Share(proposal.method, routes, proposal.names, True, piece.barrier), proposal
        if scenario.vehicles.spacing:
            busy = [vehicle for vehicle in piece.vehicles if vehicle.busy]
            routes += self._parking(piece, routes, busy, len(busy) - proposal.count)
        return Share(
            proposal.method, routes, self._choose(routes, proposal.among), False, piece.barrier
        ), proposal

    def _parking(
        self, piece: _Piece, routes: tuple[Route, ...], vehicles: list[Standing], count: int
    ) -> tuple[Route, ...]:
        """Up to `count` places to stand, out of the way of `routes` and near to where vehicles are."""
        if count <= 0 or any(route.circles for route in routes):
            return ()
        track, taken = self.scenario.track, [extent(route) for route in routes]
        low, high = piece.span or (0.0, track.length)
        places = np.clip([vehicle.position for vehicle in vehicles], low, high)
        edges = [edge for a, b in taken for edge in (a - 1.5 * self.clearance, b + 1.5 * self.clearance)]
        parked: list[Route] = []
        for place in [*places, *edges, *np.arange(low, high, 1.01 * self.clearance)]:
            clear = all(self._distance(span, [place]) >= self.clearance for span in taken)
            if clear and low <= place <= high and len(parked) < count:
                taken.append((place, place))
                parked.append(Route.parked(place))
        return tuple(parked)

    def _choose(self, routes: tuple[Route, ...], vehicles: Sequence[Standing]) -> tuple[str, ...]:
        """A vehicle for each phase: busy ones first, and then the nearest."""
        slots = np.concatenate([np.empty(0), *(route.position(route.phases) for route in routes)])
        if len(slots) == len(vehicles):
            return tuple(vehicle.name for vehicle in vehicles)
        from scipy.optimize import linear_sum_assignment

        track = self.scenario.track
        costs = track.distance(slots[:, None], [vehicle.position for vehicle in vehicles]) / track.length
        _, chosen = linear_sum_assignment(costs + [len(slots) * (not vehicle.busy) for vehicle in vehicles])
        return tuple(vehicles[index].name for index in chosen)
