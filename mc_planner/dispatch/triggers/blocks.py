"""The ground that the plan must keep clear of, since vehicles that are not to drive hold it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

from ...control.driving.stopping import standing_room
from ...control.sensing.fleet import Fleet
from ...control.sensing.health import still_speed
from ...model import Orders
from ...model.arrays import Floats
from ...verifier.visits import extent
from ..assignments import Span
from .stalls import PROBE_LENGTH

_SETTLES = 2.0
"""Seconds for which a vehicle must have stood before the plan follows it to a new place."""
_MOST_OF_THE_WAY = 0.9
"""The share of the free track before a sensor that a probe may be given."""


class Blocks:
    """A block moves only once its vehicle has, and for good. Until then the guard keeps the others off.

    Attributes:
        spans: For each vehicle that is not to drive and is in the way, the positions between which it is.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.spans: dict[str, Span] = {}
        self._fleet = fleet
        self._moved_at: dict[str, float] = {}

    def update(self, orders: Orders, out: Iterable[str], creeping: Collection[str], now: float) -> None:
        """`out` are the vehicles that are not to drive. Those in `creeping` need room to be probed in."""
        self.spans = {}
        if not self._fleet.keeps_apart:
            return
        for name in out:
            if is_moving(self._fleet, name, now):
                self._moved_at[name] = now
            held = self._held(name, orders, now)
            if held is None:
                continue
            if name in orders.blocks:
                self.spans[name] = self._followed(name, orders.blocks[name], held, now)
            else:
                self.spans[name] = self._with_room_to_creep(held) if name in creeping else held

    def changes(self, orders: Orders, out: Iterable[str]) -> list[str]:
        changes = []
        for name in out:
            span = self.spans.get(name)
            planned = orders.blocks.get(name)
            if span is None and planned is not None:
                changes.append(f"{name} has left the track")
            elif span != planned:
                changes.append(f"{name} blocks the track" if planned is None else f"{name} has moved")
        return changes

    def _with_room_to_creep(self, held: Span) -> Span:
        """No room is taken that would cut a sensor off. On that side the guard may hold a probe back."""
        scenario = self._fleet.scenario
        limits = scenario.vehicles
        kept_clear = limits.least_spacing + standing_room(self._fleet.tuning) - limits.charge_radius
        low, high = held
        behind = scenario.track.fold(low - scenario.sensors.positions) - kept_clear
        ahead = scenario.track.fold(scenario.sensors.positions - high) - kept_clear
        return low - _room_short_of(behind), high + _room_short_of(ahead)

    def _held(self, name: str, orders: Orders, now: float) -> Span | None:
        fleet = self._fleet
        timeline = fleet.timelines.get(name)
        is_unknown = name not in fleet.trackers and name not in fleet.reservations.requests
        if timeline is None or not is_unknown or name in orders.cleared:
            held = fleet.reservations.held(name, now)
            if held is None or held.span is None:
                return None
            other = fleet.reservations.other_place(name)
            if other is None:
                return held.span
            low, high = held.span
            other = fleet.scenario.track.same_place_near(other, (low + high) / 2)
            return min(low, other), max(high, other)
        # It was driving before a restart, and has not been heard of since: it is somewhere on its route.
        return (0.0, fleet.scenario.track.length) if timeline.route.circles else extent(timeline.route)

    def _followed(self, name: str, planned: Span, held: Span, now: float) -> Span:
        """The block that is `planned`, unless the ground has left it or has become far smaller."""
        limits = self._fleet.scenario.vehicles
        if now - self._moved_at.get(name, -_SETTLES) < _SETTLES:
            return planned
        laps = self._fleet.scenario.track.whole_laps((sum(planned) - sum(held)) / 2)
        low = held[0] + laps
        high = held[1] + laps
        hull = min(low, planned[0]), max(high, planned[1])
        needless = (hull[1] - hull[0]) - (high - low)
        if needless > 2 * PROBE_LENGTH + limits.least_spacing:
            return low, high
        # A neighbour that is kept this little short of its route's end still reaches it.
        tolerance = max(self._fleet.tuning.buffer, limits.reach / 2)
        fits = planned[0] - tolerance <= low and high <= planned[1] + tolerance
        return planned if fits else hull


def _room_short_of(distances: Floats) -> float:
    """Up to `PROBE_LENGTH`, short of each of `distances` that is not negative."""
    nearest = float(distances[distances >= 0].min(initial=math.inf))
    return min(PROBE_LENGTH, _MOST_OF_THE_WAY * nearest)


def is_moving(fleet: Fleet, name: str, now: float) -> bool:
    """Whether a vehicle is seen to move."""
    tracker = fleet.trackers.get(name)
    if tracker is None or now - tracker.pose.time > fleet.tuning.pose_timeout:
        return False
    return abs(tracker.velocity) >= still_speed(fleet.scenario.vehicles)
