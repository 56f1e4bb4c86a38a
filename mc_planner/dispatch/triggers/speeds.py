"""Vehicles that are slower than their commands, and how to tell them from places that slow any vehicle."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...control.sensing.fleet import Fleet
from ...control.sensing.report import Report, State
from ...model import Orders
from ..assignments import Span

_PLANNED_SHARE = 0.97
"""A slow vehicle is planned at this share of the speed that it shows."""
_SLOWER = 0.93
_FASTER = 1.25
"""It is planned anew once that is beyond these shares of its planned speed."""
_LATE = 0.3
"""Seconds. A vehicle that is slow and no later than this needs no new plan."""
LONGEST_ZONE = 5.0
"""Metres. A vehicle that is slow over no more track than this may be in a slowdown zone."""
_MOST_OF_ITS_ROUTE = 0.7
"""One that is slow over this share of its route's extent is slow, however short the route."""
_KEEPS_UP_FOR = 2.0
"""Metres that it must drive on time to show that it can hold its planned speed."""


@dataclass
class _Spell:
    """A time in which a vehicle has not gone as fast as it was told to."""

    low: float
    high: float
    on_time_from: float | None = None
    keeps_up: bool = False
    """Whether it has held the lower speed that it was then planned at."""


class Speeds:
    """A collision monitor's slowdown zone scales whatever is commanded, so a slower plan only slows it more.

    A vehicle is therefore slow only if it is so along more track than a zone covers. It is planned slower
    still only if it has kept up with the last plan in between. A span on which it was slow, and after
    which it was not, is remembered as a zone.

    Attributes:
        planned: The top speed to plan for each slow vehicle.
        in_doubt: Some late vehicle may be slow, or may be in a zone.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.planned: dict[str, float] = {}
        self.in_doubt = False
        self._fleet = fleet
        self._spells: dict[str, _Spell] = {}
        self._zones: list[Span] = []

    def update(self, orders: Orders, names: list[str]) -> None:
        """`names` are the vehicles in service."""
        self.planned = {}
        self.in_doubt = False
        for name in names:
            speed = self._speed_for(name, orders.speeds.get(name))
            if speed is not None:
                self.planned[name] = speed

    def changes(self, orders: Orders, names: list[str]) -> list[str]:
        changed = [name for name in names if self.planned.get(name) != orders.speeds.get(name)]
        return [
            f"{name} is slow: {self.planned[name]:.2f} m/s"
            if name in self.planned
            else f"{name} is up to speed"
            for name in changed
        ]

    def _speed_for(self, name: str, planned: float | None) -> float | None:
        report = self._fleet.reports.get(name)
        tracker = self._fleet.trackers.get(name)
        if report is None or tracker is None:
            return planned
        if not report.top_speed:
            self._end_spell(name, was_planned=planned is not None)
            return None

        position = tracker.position
        spell = self._spells.setdefault(name, _Spell(position, position))
        spell.low = min(spell.low, position)
        spell.high = max(spell.high, position)
        shown = _PLANNED_SHARE * report.top_speed
        if planned is not None:
            return self._revised(spell, report, position, planned)
        if report.delay <= _LATE:
            return None
        if self._is_more_than_a_zone(name, spell):
            return shown
        self.in_doubt = True
        return None

    def _revised(self, spell: _Spell, report: Report, position: float, planned: float) -> float:
        if report.delay > _LATE or report.state is not State.FOLLOWING:
            spell.on_time_from = None
        elif spell.on_time_from is None:
            spell.on_time_from = position
        elif abs(position - spell.on_time_from) > _KEEPS_UP_FOR:
            spell.keeps_up = True

        shown = _PLANNED_SHARE * report.top_speed
        if shown > _FASTER * planned or (shown < _SLOWER * planned and spell.keeps_up):
            return shown
        return planned

    def forget_progress(self, orders: Orders, before: Orders) -> None:
        """New `orders` are in force. A vehicle with a new speed has yet to keep up with it."""
        for name, spell in self._spells.items():
            if orders.speeds.get(name) != before.speeds.get(name):
                spell.keeps_up = False
                spell.on_time_from = None

    def _is_more_than_a_zone(self, name: str, spell: _Spell) -> bool:
        length = spell.high - spell.low
        if length >= _MOST_OF_ITS_ROUTE * self._extent(name):
            return True
        return length > LONGEST_ZONE and not any(self._is_within(spell, zone) for zone in self._zones)

    def _is_within(self, spell: _Spell, zone: Span) -> bool:
        low, high = zone
        laps = self._fleet.scenario.track.whole_laps((low + high - spell.low - spell.high) / 2)
        return low - LONGEST_ZONE <= spell.low + laps and spell.high + laps <= high + LONGEST_ZONE

    def _end_spell(self, name: str, *, was_planned: bool) -> None:
        spell = self._spells.pop(name, None)
        if (
            spell is not None
            and was_planned
            and spell.high - spell.low < _MOST_OF_ITS_ROUTE * self._extent(name)
        ):
            self._zones.append((spell.low, spell.high))

    def _extent(self, name: str) -> float:
        """The length of track that a vehicle's route covers."""
        timeline = self._fleet.timelines.get(name)
        if timeline is None:
            return math.inf
        return min(float(np.ptp(timeline.route.positions)), self._fleet.scenario.track.length)
