"""Stays in docks: when a vehicle is off the track, and when it holds a slot."""

from __future__ import annotations

import numpy as np

from ..model import Dock, Docking, Route, Scenario
from ..model.arrays import Floats
from .runs import Mask


def usable_docks(scenario: Scenario, placed: tuple[Dock, ...]) -> tuple[Dock, ...]:
    """The scenario's docks. Where it leaves their places to the plan, only ids and places are believed."""
    kind = scenario.auto_docks
    if kind is None:
        return scenario.docks
    return (*scenario.docks, *(kind.at(dock.position, dock.id) for dock in placed))


def off_track(route: Route, times: Floats, instant: float) -> Mask:
    """Whether the vehicle is in a dock at each route time, or within an `instant` of it."""
    if not route.docked:
        return np.zeros(len(times), dtype=bool)
    starts = np.array([stay.start for stay in route.docked])
    ends = np.array([stay.end for stay in route.docked])
    within = times % route.period
    latest = np.searchsorted(starts, within + instant, side="right") - 1
    in_this_period = (latest >= 0) & (within <= ends[latest] + instant)
    from_last_period = within <= ends[-1] - route.period + instant
    into_next_period = within >= starts[0] + route.period - instant
    return in_this_period | from_last_period | into_next_period


def with_manoeuvres(scenario: Scenario, stays: tuple[Docking, ...], period: float) -> tuple[Docking, ...]:
    """The stays, each longer by its two manoeuvres: in order, apart, and within one period."""
    parts = []
    for start, end, dock in stays:
        manoeuvre = min(scenario.manoeuvre(dock), period)
        for shift in (-period, 0.0, period):
            begins = max(start - manoeuvre + shift, 0.0)
            ends = min(end + manoeuvre + shift, period)
            if begins < ends:
                parts.append(Docking(begins, ends, dock))
    joined: list[Docking] = []
    for part in sorted(parts):
        if joined and part.start <= joined[-1].end:
            joined[-1] = joined[-1]._replace(end=max(joined[-1].end, part.end))
        else:
            joined.append(part)
    return tuple(joined)


def holds(route: Route, dock: Dock) -> tuple[Floats, Floats]:
    """The start and the length of each time that the route holds a slot of `dock`, manoeuvres included.

    Stays that touch hold one slot, across the period's end too. No length is above the period.
    """
    spans: list[list[float]] = []
    for stay in route.docked:
        if stay.dock != dock.id:
            continue
        if spans and stay.start - dock.manoeuvre <= spans[-1][1]:
            spans[-1][1] = stay.end + dock.manoeuvre
        else:
            spans.append([stay.start - dock.manoeuvre, stay.end + dock.manoeuvre])
    if len(spans) > 1 and spans[0][0] + route.period <= spans[-1][1]:
        _, first_end = spans.pop(0)
        spans[-1][1] = first_end + route.period
    starts, ends = np.reshape(spans, (-1, 2)).T
    return starts, np.minimum(ends - starts, route.period)
