"""Places where vehicles stall. The second stall at one makes it an obstacle."""

from __future__ import annotations

import math

from ...control.sensing.fleet import Fleet
from ...model.orders import Obstacle, Orders

SAME_STALL = 1.0
"""Stalls within so many metres of each other are at one place."""
_SHORT_OF = 0.25
_BEYOND = 1.0
"""An obstacle is taken to reach from so many metres short of where a vehicle stalled, to so many beyond."""
_FIRST_RETRY_TIMEOUTS = 6
_FIRST_RETRY_PERIODS = 2
"""It is first tried again after so many `stall_timeout`, or so many shortest periods if that is longer."""


class Obstacles:
    """A place is forgotten once any vehicle gets through it.

    Attributes:
        standing: The obstacles that the plan is to keep out of.
    """

    def __init__(self, fleet: Fleet, orders: Orders) -> None:
        self.standing: tuple[Obstacle, ...] = ()
        self._fleet = fleet
        self._suspects: list[Obstacle] = []
        """Where a vehicle has stalled once, and the obstacles that are being tried again."""
        self._positions: dict[str, float] = {}
        self.recall(orders)

    @property
    def retried(self) -> tuple[Obstacle, ...]:
        """The obstacles that the plan may go through again, until a vehicle has."""
        return tuple(each for each in self._suspects if each.tries)

    def recall(self, orders: Orders) -> None:
        retried = {(each.low, each.high) for each in orders.retried}
        self.standing = tuple(each for each in orders.obstacles if (each.low, each.high) not in retried)
        self._suspects = list(orders.retried)

    def clear(self) -> None:
        self.standing = ()
        self._suspects = []

    def update(self, now: float, *, may_retry: bool) -> None:
        due = [obstacle for obstacle in self.standing if may_retry and obstacle.retry_at <= now]
        if due:
            self.standing = tuple(obstacle for obstacle in self.standing if obstacle not in due)
            self._suspects += [each._replace(retry_at=0.0, tries=each.tries + 1) for each in due]
        if not self._suspects:
            self._positions.clear()
            return
        for name, tracker in self._fleet.trackers.items():
            last = self._positions.get(name, tracker.position)
            self._positions[name] = tracker.position
            if tracker.on_track:
                self._suspects = [
                    each for each in self._suspects if not self._passed(each, last, tracker.position)
                ]

    def suspect(self, position: float, way: int) -> None:
        """A vehicle has been given up at `position`, where it was told to go this `way`."""
        if way and not self.is_known(position, way):
            self._suspects.append(Obstacle(*_ahead_of(position, way), retry_at=0.0))

    def is_known(self, position: float, way: int) -> bool:
        """Whether a stall here would not be the first."""
        return bool(self._known_at(position, way))

    def is_standing(self, position: float, way: int) -> bool:
        return any(self._lies_ahead(obstacle, position, way) for obstacle in self.standing)

    def confirm(self, position: float, way: int, now: float) -> None:
        """Make one obstacle of this stall and of all that is known of its place."""
        fleet = self._fleet
        known = self._known_at(position, way)
        self._suspects = [each for each in self._suspects if each not in known]
        others = [obstacle for obstacle in self.standing if obstacle not in known]

        low, high = _ahead_of(float(fleet.scenario.track.fold(position)), way)
        for place in known:
            laps = fleet.scenario.track.whole_laps(low - place.low)
            low = min(low, place.low + laps)
            high = max(high, place.high + laps)
        tries = max((place.tries for place in known), default=0)
        shortest_period = float(fleet.scenario.sensors.periods.min())
        first_wait = max(
            _FIRST_RETRY_TIMEOUTS * fleet.tuning.stall_timeout, _FIRST_RETRY_PERIODS * shortest_period
        )
        retry_at = now + first_wait * 2**tries if fleet.tuning.probe else math.inf
        self.standing = (*others, Obstacle(low, high, retry_at, tries))

    def changes(self, planned: tuple[Obstacle, ...]) -> list[str]:
        found = [str(obstacle) for obstacle in self.standing if obstacle not in planned]
        lifted = [
            f"trying the track between {obstacle.low:.1f} and {obstacle.high:.1f} m again"
            for obstacle in planned
            if obstacle not in self.standing
        ]
        return found or lifted

    def _known_at(self, position: float, way: int) -> list[Obstacle]:
        places = [*self._suspects, *self.standing]
        return [place for place in places if self._lies_ahead(place, position, way)]

    def _lies_ahead(self, place: Obstacle, position: float, way: int) -> bool:
        to_middle = way * self._fleet.scenario.track.between(position, (place.low + place.high) / 2)
        return 0 < to_middle <= (place.high - place.low) / 2 + SAME_STALL

    def _passed(self, place: Obstacle, start: float, end: float) -> bool:
        to_middle = self._fleet.scenario.track.ahead(min(start, end), (place.low + place.high) / 2)
        return 0 < to_middle <= abs(end - start)


def _ahead_of(position: float, way: int) -> tuple[float, float]:
    near = position - way * _SHORT_OF
    far = position + way * _BEYOND
    return min(near, far), max(near, far)
