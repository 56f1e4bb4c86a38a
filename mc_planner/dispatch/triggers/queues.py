"""Vehicles that keep each other waiting, as at a narrow place that cannot pass them as often as planned."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...control.sensing.fleet import Fleet
from ...model import Orders
from ..joining.easing import MOST_EASE
from .lateness import LATE

_AS_LATE = 0.7
"""The latest vehicles of a group are those with over this share of its greatest delay."""
_MOST_WAITING = 0.5
"""One replan allows for waiting that takes up to this share of the time."""


def is_slowed(orders: Orders) -> bool:
    """Whether some routes already allow for a queue."""
    return any(join.hurry > MOST_EASE for join in orders.joins.values())


@dataclass
class _Record:
    """What has become of a late vehicle under the orders in force, in seconds."""

    group: int
    most_delay: float = 0.0
    waited: float = 0.0


class Queues:
    """A group queues only if all its latest vehicles have had to wait. Else one of them holds up the rest."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._revision = -1
        self._since = self._now = -math.inf
        self._records: dict[str, _Record] = {}

    def update(self, orders: Orders, now: float) -> None:
        if orders.revision != self._revision:
            self._revision = orders.revision
            self._since = self._now = now
            self._records = {}
        for name, report in self._fleet.reports.items():
            if report.delay > LATE and report.revision == orders.revision and name in orders.joins:
                record = self._records.setdefault(name, _Record(orders.joins[name].group))
                record.most_delay = max(record.most_delay, report.delay)
                record.waited += now - self._now if report.held_by else 0.0
        self._now = now

    def least_eases(self, orders: Orders) -> dict[str, float]:
        """For each vehicle, how many times slower than solved its route must be to allow for the waiting."""
        return {
            name: join.hurry / (1 - self._share_waited(join.group)) for name, join in orders.joins.items()
        }

    def _share_waited(self, group: int) -> float:
        records = [record for record in self._records.values() if record.group == group]
        if not records:
            return 0.0
        most_delay = max(record.most_delay for record in records)
        waited = min(record.waited for record in records if record.most_delay > _AS_LATE * most_delay)
        elapsed = max(self._now - self._since, self._fleet.tuning.stall_timeout)
        return min(waited / elapsed, _MOST_WAITING)
