"""What a real run's log of visits says, in the form that the report shows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model import Event, History, InputError, Orders, Outcome, Scenario
from ...model.arrays import Floats
from ...model.records import Visit
from ..parsing.account import warn
from ..parsing.text import listed

_MOST_MOMENTS = 4000
"""The most moments at which vehicles' positions are kept."""
_MOST_EVENTS_SHOWN = 2000


def outcome_of(orders: Orders, visits: Sequence[Visit], until: float = -math.inf) -> Outcome:
    """The run from the start of its first gap. `until` is when it was last known to be watched."""
    scenario = orders.scenario
    visits = _of_known_sensors(scenario, visits)
    began = min(visit.start - visit.gap for visit in visits)
    duration = max(until, *(visit.end for visit in visits)) - began
    visits = sorted(
        (replace(visit, start=visit.start - began, end=visit.end - began) for visit in visits),
        key=lambda visit: visit.start,
    )
    history, violations = _tally(scenario, visits, duration)
    names = sorted({visit.vehicle for visit in visits})
    times = _moments(visits)
    paths = [_path(scenario, [visit for visit in visits if visit.vehicle == name], times) for name in names]
    return Outcome(
        duration=duration,
        plan=orders.plan,
        history=history,
        events=sorted(violations, key=lambda event: event.time)[:_MOST_EVENTS_SHOWN],
        replans=max(orders.revision - 1, 0),
        joined=None,
        last_late=np.full(len(scenario.sensors), -math.inf),
        unreachable=orders.unreachable,
        missing=orders.missing,
        least_spacing=math.inf,
        worst_offset=0.0,
        distances={
            name: float(np.nansum(abs(np.diff(path)))) for name, path in zip(names, paths, strict=True)
        },
        times=times,
        positions=np.column_stack(paths),
    )


def _of_known_sensors(scenario: Scenario, visits: Sequence[Visit]) -> list[Visit]:
    known = set(scenario.sensors.ids)
    if gone := sorted({visit.sensor for visit in visits} - known):
        warn(f"left out the visits to {listed(gone)}, which the last scenario no longer has")
    kept = [visit for visit in visits if visit.sensor in known]
    if not kept:
        raise InputError("the log holds no visit to any of the scenario's sensors")
    return kept


def _tally(scenario: Scenario, visits: Sequence[Visit], duration: float) -> tuple[History, list[Event]]:
    sensors = scenario.sensors
    rows = {name: row for row, name in enumerate(sensors.ids)}
    last_visits = np.zeros(len(sensors))
    counts = np.zeros(len(sensors), dtype=np.int64)
    gaps = []
    for visit in visits:
        row = rows[visit.sensor]
        gaps.append((row, visit.start - visit.gap, visit.gap))
        last_visits[row] = max(last_visits[row], visit.end)
        counts[row] += 1
    gaps += [(row, opened, duration - opened) for row, opened in enumerate(last_visits.tolist())]

    worst_gaps = np.zeros(len(sensors))
    violations = np.zeros_like(counts)
    events = []
    for row, opened, gap in gaps:
        worst_gaps[row] = max(worst_gaps[row], gap)
        period = float(sensors.periods[row])
        if gap > period:
            violations[row] += 1
            text = f"not visited for {gap:.1f} s; its period is {period:g} s"
            events.append(Event(opened + period, "violation", sensors.ids[row], text))
    history = History(
        time=duration,
        ids=sensors.ids,
        last_visits=last_visits,
        worst_gaps=worst_gaps,
        visits=counts,
        violations=violations,
        overdue=(duration - last_visits > sensors.periods).tolist(),
    )
    return history, events


def _moments(visits: Sequence[Visit]) -> Floats:
    times = np.unique([[visit.start, visit.end] for visit in visits])
    return times[:: math.ceil(len(times) / _MOST_MOMENTS)]


def _path(scenario: Scenario, visits: Sequence[Visit], times: Floats) -> Floats:
    """One vehicle's positions, taking the shortest way from each visit to the next."""
    places = dict(zip(scenario.sensors.ids, scenario.sensors.positions.tolist(), strict=True))
    positions = [places[visits[0].sensor]]
    for visit in visits[1:]:
        positions.append(scenario.track.same_place_near(places[visit.sensor], positions[-1]))
    moments = np.maximum.accumulate(np.ravel([[visit.start, visit.end] for visit in visits]))
    return np.interp(times, moments, np.repeat(positions, 2), left=math.nan, right=math.nan)
