"""What bounds a vehicle on each side, and by which end it can get out of another's way."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..sensing.fleet import Fleet
from ..sensing.ledger import Span
from .keep_out import KeepOut
from .right_of_way import Way

BERTH = 2.0
"""A vehicle that waits for another keeps so many of its margins further off than the other needs."""
TOO_NEAR = 0.25
"""With less than this share of that berth left, it moves out of the way."""


class Fences:
    """The stretch round a vehicle that is free, and who bounds it on each side."""

    def __init__(self) -> None:
        self.low = -math.inf
        self.high = math.inf
        self.behind = ""
        self.ahead = ""

    def add(self, span: Span, name: str, *, is_ahead: bool) -> None:
        if is_ahead and span[0] < self.high:
            self.high = span[0]
            self.ahead = name
        elif not is_ahead and span[1] > self.low:
            self.low = span[1]
            self.behind = name


class Place(NamedTuple):
    """Where a vehicle is."""

    position: float
    margin: float
    held: Fences
    """What the ground of others leaves free."""


class Exit(NamedTuple):
    """Where a vehicle is out of another's way."""

    position: float
    is_open: bool
    """Whether it can get there while the others stand."""


class Surroundings:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._path = fleet.path
        self._keep_out = KeepOut(fleet.scenario)

    def take_up_edits(self) -> None:
        if self._path is not self._fleet.path:
            self._path = self._fleet.path
            self._keep_out = KeepOut(self._fleet.scenario)

    def fences(self, name: str, position: float, now: float, *, among: Iterable[str] | None = None) -> Fences:
        """What the blocks, and the ground of all others or of those `among`, leave to a vehicle."""
        fleet = self._fleet
        fences = Fences()
        blocks = fleet.orders.blocks if fleet.orders else {}
        others = fleet.ground.known() if among is None else among
        grounds = [(other, fleet.held(other, now)) for other in others if other != name]
        laps = fleet.scenario.track.lap_shifts(0, 1)[1:]
        for other, ground in (*grounds, *blocks.items()):
            if ground is None or other == name:
                continue
            for low, high in self.spans_near(ground, position):
                is_ahead = position < (low + high) / 2
                fences.add((low, high), other, is_ahead=is_ahead)
                for lap in laps:  # On a ring, what lies ahead also lies behind.
                    shift = -lap if is_ahead else lap
                    fences.add((low + shift, high + shift), other, is_ahead=not is_ahead)
        return fences

    def spans_near(self, ground: Span, position: float) -> list[Span]:
        """What `ground` keeps a vehicle out of, each span in the lap nearest to `position`."""
        return [self._in_lap_of(span, position) for span in self._keep_out.around(ground)]

    def zone_at(self, position: float, within: float) -> Span:
        """The stretch round `position` that is close to other parts of the track, widened by `within`."""
        low = high = position
        for zone in self._keep_out.zones:
            start, end = self._in_lap_of(zone, position)
            if start - within <= position <= end + within:
                low = min(low, start)
                high = max(high, end)
        return low - within, high + within

    def _in_lap_of(self, span: Span, position: float) -> Span:
        laps = self._fleet.scenario.track.whole_laps(position - (span[0] + span[1]) / 2)
        return span[0] + laps, span[1] + laps

    def keep_clear(self, way: Way, place: Place, free: Fences) -> Iterator[Exit]:
        """Fence off in `free` what `way` needs, and give an exit from any part that the vehicle is in."""
        fleet = self._fleet
        tracker = fleet.trackers.get(way.vehicle)
        their_margin = fleet.ground.margin(tracker) if tracker else place.margin
        widened = way.span[0] - their_margin, way.span[1] + their_margin
        berth = BERTH * place.margin
        least_room = place.margin + TOO_NEAR * berth
        # An opening between two spans is no refuge unless the vehicle can keep its berth from both.
        spans = self._keep_out.around(widened, least_opening=2 * (place.margin + berth))
        for index, span in enumerate(spans):
            low, high = self._in_lap_of(span, place.position)
            too_near = low - least_room, high + least_room
            if not too_near[0] < place.position < too_near[1]:
                free.add((low - berth, high + berth), way.vehicle, is_ahead=place.position < low)
                continue
            end = self._end_of_shadow(way, too_near, place) if index else self._own_side(way, too_near, place)
            yield Exit(end, self._is_open(end, place))

    def _own_side(self, way: Way, span: Span, place: Place) -> float:
        """Along the track, vehicles cannot change their order."""
        middle = (way.span[0] + way.span[1]) / 2
        other = way.position + self._fleet.scenario.track.whole_laps((span[0] + span[1]) / 2 - middle)
        return span[0] if place.position < other else span[1]

    def _end_of_shadow(self, way: Way, span: Span, place: Place) -> float:
        """The nearer end that can be reached; or else the one that leads away from the other vehicle."""
        position, _, held = place
        low, high = span
        if ends := [end for end in span if self._is_open(end, place)]:
            return min(ends, key=lambda end: abs(end - position))
        if way.vehicle in (held.ahead, held.behind):
            nearer_ahead = held.high - position < position - held.low
            return low if held.behind != way.vehicle or (held.ahead == way.vehicle and nearer_ahead) else high
        return low if self._fleet.scenario.track.holds(low) else high

    def _is_open(self, end: float, place: Place) -> bool:
        position, margin, held = place
        if end + margin > held.high if end > position else end - margin < held.low:
            return False
        return self.furthest_towards(end, position) == end

    def furthest_towards(self, goal: float, position: float) -> float:
        """`goal`, or the place short of it where the track ends or a known obstacle begins."""
        fleet = self._fleet
        track = fleet.scenario.track
        if not track.holds(goal):
            goal = float(track.wrap(goal))
        for obstacle in fleet.orders.obstacles if fleet.orders else ():
            low, high = self._in_lap_of((obstacle.low, obstacle.high), position)
            if position < (low + high) / 2:
                goal = min(goal, max(low, position))
            else:
                goal = max(goal, min(high, position))
        return goal
