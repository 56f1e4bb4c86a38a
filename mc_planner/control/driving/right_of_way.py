"""Who gives way to whom, so that vehicles never wait for each other. docs/safety.md says why it works.

Each vehicle has a turn, which is a time, and the earlier turn goes first. On its route a vehicle's turn is
the time that its timetable has reached, so the one that runs latest is never blocked.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..sensing.fleet import Fleet
from ..sensing.ledger import Span
from ..sensing.report import Report

HOMING_TURN = -2e6
"""A vehicle that runs low goes before all others."""
ENTERING_TURN = -1e6
"""Next is one that comes onto the track: it cannot back away, and the others must not pass it."""
PASSING_TURN = -0.5e6
"""Then one that ends a stand-off."""
SAME_TURN = 0.1
"""Seconds within which two vehicles are in step."""
PASSED_ON = 2 * SAME_TURN
"""A vehicle that gives way takes a turn this much after the other's, so that those behind it give way too."""


class Way(NamedTuple):
    """The track that a vehicle with an earlier turn needs."""

    vehicle: str
    turn: float
    span: Span
    position: float
    """Where the vehicle is, or will come onto the track."""


def is_by_timetable(turn: float) -> bool:
    """Whether a turn is a time on a route, and not one of those that go before all such."""
    return turn > PASSING_TURN / 2


def ways_before(fleet: Fleet, name: str, turn: float, now: float, *, in_step: bool) -> Iterator[Way]:
    """The ways of all who go before `turn`. Vehicles that are `in_step` on their routes need no order."""
    revision = fleet.orders.revision if fleet.orders else 0
    for other, report in fleet.reports.items():
        age = now - report.time
        following = report.state == "following"
        their_turn = report.turn + age if following else report.turn
        if their_turn > turn + SAME_TURN or other == name or age > fleet.tuning.silent_timeout:
            continue
        if their_turn > turn - SAME_TURN and (
            other > name or (following and in_step and is_by_timetable(turn))
        ):
            continue
        if report.revision == revision and (way := _way_of(fleet, other, report, their_turn, turn)):
            yield way


def _way_of(fleet: Fleet, name: str, report: Report, turn: float, until: float) -> Way | None:
    """From where a vehicle is to where it should be, and on along its route up to the time `until`."""
    low = high = position = report.goal
    timeline = fleet.timelines.get(name)
    if timeline is not None and report.state != "yielding" and turn >= timeline.join.time - SAME_TURN:
        docking = timeline.docking_after(turn)
        if report.state == "docked" and docking is not None and docking.start <= turn and until < docking.end:
            return None
        start = timeline.position(report.turn)
        least, most = timeline.sweep(turn, max(turn, until))
        low += least - start
        high += most - start
    if report.ground_low <= report.ground_high:
        position = _place_in_its_ground(fleet, name, report)
        low = min(low, position)
        high = max(high, position)
    return Way(name, turn, (low, high), position)


def _place_in_its_ground(fleet: Fleet, name: str, report: Report) -> float:
    """Ground reaches far ahead of a vehicle that sets off, so its middle will do only for one unseen."""
    middle = (report.ground_low + report.ground_high) / 2
    if name not in fleet.trackers:
        return middle
    seen = fleet.scenario.track.same_place_near(fleet.trackers[name].position, middle)
    return min(max(seen, report.ground_low), report.ground_high)
