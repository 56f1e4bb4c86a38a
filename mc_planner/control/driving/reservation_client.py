"""One vehicle's side of the reservation protocol: what it asks for, and how much of that it may use."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...model.path import SiteSpan, Span
from ...traffic.conflicts import NO_ROOM, FreeInterval, Neighbour, Separation
from ..sensing.fleet import Fleet
from ..sensing.reservation import Reservation

LOOK_AHEAD = 0.4
"""Seconds of driving that are reserved beyond a round trip, so that a few lost messages cost nothing."""
LONGEST_TRIP = 1.2
"""Seconds of a round trip that are allowed for. On a slower network a vehicle drives slower."""
UNHEARD = 1.0
"""Seconds beyond a round trip with no acknowledgement, after which a vehicle is cut off."""
_PLACES_APART = 0.1
"""Metres between the places of a reservation at which a vehicle that is too near looks for its holder."""


class ReservationClient:
    """Ground may be used once a request for it is acknowledged, while every later request repeats it."""

    def __init__(self, name: str, fleet: Fleet, *, on_robot: bool) -> None:
        """Followers in the planner write in one table, one after another, and need no acknowledgement."""
        self._name = name
        self._fleet = fleet
        self._on_robot = on_robot
        self.newest = Reservation(-math.inf, None)
        self._requests: deque[Reservation] = deque()
        self._acknowledged = -math.inf
        self._round_trip = 0.0
        self._unheard_for = 0.0

    @property
    def look_ahead(self) -> float:
        """For how many seconds of driving to ask for ground before it is needed."""
        return LOOK_AHEAD + self._round_trip if self._on_robot else 0.0

    @property
    def is_cut_off(self) -> bool:
        return self._unheard_for > UNHEARD + self._round_trip

    def free_interval(
        self, position: float, wanted: Span, margin: float, width: float, now: float
    ) -> FreeInterval:
        """What the others' reservations and the blocks leave of `wanted`, given its own margin and width."""
        fleet = self._fleet
        table = fleet.reservations
        point = fleet.path.track.point(position)
        reach = max(position - wanted[0], wanted[1] - position) + margin + width
        may_meet = fleet.conflicts.may_meet
        holders = []
        for other in table.known():
            held = None if other == self._name else table.held(other, now)
            if held and held.span and may_meet(point, reach + held.width, held.span):
                holders.append(_as_neighbour(other, held, margin, width))
        neighbours = holders.copy()
        for other, span in fleet.orders.blocks.items() if fleet.orders else ():
            if other != self._name and may_meet(point, reach, SiteSpan(span)):
                neighbours.append(_as_neighbour(other, Reservation(now, SiteSpan(span)), margin, width))
        free = fleet.conflicts.free_interval(fleet.path, position, wanted, sorted(neighbours))
        if free.inside and (
            places := self._places_too_near(fleet.path.on_site((position, position))[0], holders)
        ):
            return fleet.conflicts.free_interval(fleet.path, position, wanted, sorted(neighbours + places))
        return free

    def _places_too_near(self, position: float, holders: list[Neighbour]) -> list[Neighbour]:
        """Each place in the reservations that are too near already, as a neighbour of its own.

        A request that was made on old news may run past this vehicle, or along the next leg of a hairpin. To
        come no nearer to it as a whole is then not enough, since its holder may be at any place in it.
        """
        conflicts = self._fleet.conflicts
        places = []
        for name, span, _ in holders:
            apart = conflicts.separation(position, span)
            if apart.along < conflicts.least.along or apart.ground < conflicts.least.ground:
                count = math.ceil((span[1] - span[0]) / _PLACES_APART) + 1
                places += [
                    Neighbour(name, SiteSpan((place, place)), NO_ROOM)
                    for place in np.linspace(*span, count).tolist()
                ]
        return places

    def request(self, wanted: Reservation) -> Reservation | None:
        """Ask for `wanted` in place of all earlier ground, and return the part of it that may be used now."""
        self.newest = wanted
        self._fleet.reservations.enter(self._name, wanted)
        if not self._on_robot:
            return wanted
        self._requests.append(wanted)
        self._listen(wanted.time)
        return self._granted(wanted)

    def _listen(self, now: float) -> None:
        table = self._fleet.reservations
        others = [name for name in self._fleet.names if name != self._name]
        acknowledged = min(table.acknowledged(self._name, others), now)
        requests = self._requests
        if acknowledged > self._acknowledged:
            self._acknowledged = acknowledged
            self._round_trip = min(now - acknowledged, LONGEST_TRIP)
        while len(requests) > 1 and requests[1].time <= self._acknowledged:
            requests.popleft()
        self._unheard_for = now - requests[0].time
        while len(requests) > 2 and requests[1].time < now - table.lease:
            del requests[1]

    def _granted(self, newest: Reservation) -> Reservation | None:
        """What the acknowledged request has in common with every later one."""
        if not newest.time - self._fleet.reservations.lease < self._requests[0].time <= self._acknowledged:
            return None
        low = -math.inf
        high = width = math.inf
        for request in self._requests:
            if request.span is None:
                return None
            low = max(low, request.span[0])
            high = min(high, request.span[1])
            width = min(width, request.width)
        return newest._replace(span=SiteSpan((low, high)), width=width) if low <= high else None


def _as_neighbour(name: str, held: Reservation, own_margin: float, own_width: float) -> Neighbour:
    assert held.span is not None
    low, high = held.span
    margin = min(held.margin, (high - low) / 2)
    along = own_margin + margin
    return Neighbour(
        name, SiteSpan((low + margin, high - margin)), Separation(along, along + own_width + held.width)
    )
