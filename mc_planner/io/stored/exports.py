"""A plan for other programs: a timetable for a spreadsheet, and a map for a GIS."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import Plan, Route, Scenario, Track
from ...model.arrays import Floats, Ints
from ..formats.coordinates import LOCAL_CS
from ..geo import to_lonlat
from ..parsing.json_values import dumps, finite_or_null
from .scenario_json import dock_to_dict

_DECIMALS = 6
"""Of seconds and metres."""
_PERIOD_ROUNDING = 1e-12
"""An arrival within this share of the period's end is at its start."""
_SAME_STOP_SHARE = 1e-9
"""Positions this share of the track's length apart are the same."""


def timetable(
    scenario: Scenario, plan: Plan, visits: Callable[[Scenario, Route], tuple[Ints, Floats, Floats]]
) -> Iterator[str]:
    """CSV in pieces: each vehicle's visits and stays in docks over one period of its route, in order.

    `visits` gives the sensors that a route visits at phase 0, and when each visit starts and ends.
    """
    track, sensors = scenario.track, scenario.sensors
    headings = ["vehicle", "sensor", "arrive_s", "leave_s", "repeat_s", "position_m", "x_m", "y_m"]
    headings += ["lon", "lat"] if track.origin else []
    headings += ["dock"] if plan.docks else []
    no_dock = [""] if plan.docks else []
    dock_positions = {dock.id: dock.position for dock in plan.docks}
    # Excel takes a file without the mark for the local code page.
    yield ("" if "".join(sensors.ids).isascii() else "\ufeff") + _csv([headings])
    names = iter(plan.names)
    for route, near in _routes_and_sensors(scenario, plan):
        visited, starts, ends = visits(replace(scenario, sensors=sensors.take(near)), route)
        labels = [[_inert(sensors.ids[index]), *no_dock] for index in near[visited]]
        positions = sensors.positions[near[visited]]
        if route.docked:
            enters, leaves, docks = zip(*route.docked, strict=True)
            starts = np.append(starts, enters)
            ends = np.append(ends, leaves)
            labels += [["", _inert(dock)] for dock in docks]
            positions = np.append(positions, [dock_positions[dock] for dock in docks])
        places = _places(track, positions)
        for phase in route.phases:
            name = _inert(next(names))
            arrivals = (starts - phase) % route.period
            arrivals[arrivals > route.period * (1 - _PERIOD_ROUNDING)] = 0.0
            times = np.column_stack([arrivals, arrivals + ends - starts, np.full(len(starts), route.period)])
            numbers = np.column_stack([times.round(_DECIMALS), places]).tolist()
            order = np.argsort(arrivals, kind="stable")
            yield _csv([name, labels[row][0], *numbers[row], *labels[row][1:]] for row in order)


def _places(track: Track, positions: Floats) -> Floats:
    """A row for each position: itself, its x and y, and on the globe its longitude and latitude."""
    places = np.column_stack([positions, track.xy(positions)]).round(_DECIMALS) + 0.0
    return np.column_stack([places, _coordinates(track, places[:, 1:])]) if track.origin else places


def _routes_and_sensors(scenario: Scenario, plan: Plan) -> Iterator[tuple[Route, Ints]]:
    """Each route with the sensors within its range and a neighbour on each side, to keep the cost linear."""
    order, positions = scenario.sensors.along_track
    beyond = scenario.vehicles.charge_radius + _SAME_STOP_SHARE * plan.length
    for route in plan.routes:
        laps, ends = scenario.track.split_laps(np.add(_range(route), [-beyond, beyond]))
        first, last = np.searchsorted(positions, ends) + laps.astype(np.int64) * len(order)
        yield route, order[np.unique(np.arange(first - 1, last + 1) % len(order))]


def _range(route: Route) -> tuple[float, float]:
    """The solver's routes turn back only at knots."""
    return float(route.positions.min()), float(route.positions.max())


def _csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def geojson(scenario: Scenario, plan: Plan, lowest_charges: Sequence[float] = ()) -> Iterator[str]:
    """A FeatureCollection in pieces: the track, the part of it that each route covers, docks and sensors.

    Coordinates are longitude and latitude where the track has an origin. Otherwise they are metres, and
    the `crs` member says so. `lowest_charges` has, for each route, the least share of the battery left.
    """
    head: dict[str, Any] = {"type": "FeatureCollection"}
    if scenario.track.origin is None:
        head["crs"] = {"type": "name", "properties": {"name": LOCAL_CS}}
    yield dumps(head)[:-1] + ', "features": ['
    for index, (coordinates, properties) in enumerate(_features(scenario, plan, lowest_charges)):
        kind = "LineString" if coordinates.ndim == 2 else "Point"
        geometry = {"type": kind, "coordinates": coordinates.tolist()}
        yield (
            ("," if index else "")
            + "\n"
            + dumps({"type": "Feature", "properties": properties, "geometry": geometry})
        )
    yield "]}\n"


def _features(
    scenario: Scenario, plan: Plan, lowest_charges: Sequence[float]
) -> Iterator[tuple[Floats, dict[str, Any]]]:
    track, sensors, starts = scenario.track, scenario.sensors, plan.routes.phase_starts
    whole = _coordinates(track, track.points)
    yield whole, {"kind": "track", "name": "track", "shape": track.shape, "length": track.length}
    for index, route in enumerate(plan.routes):
        low, high = _range(route)
        covered = (
            track.xy([low, low]) if high == low else track.section(low, min(high, low + track.length)).points
        )
        vehicles = ", ".join(plan.names[starts[index] : starts[index + 1]])
        properties = {"kind": "route", "name": f"route {index}", "vehicles": vehicles, "repeat": route.period}
        if lowest_charges:
            properties["lowest_charge"] = lowest_charges[index]
        yield _coordinates(track, covered), properties
    for dock in plan.docks:
        (point,) = _coordinates(track, track.xy([dock.position]))
        yield point, {"kind": "dock", **dock_to_dict(dock)}
    for index, point in enumerate(_coordinates(track, track.xy(sensors.positions))):
        gap, period = float(plan.gaps[index]), float(sensors.periods[index])
        yield (
            point,
            {
                "kind": "sensor",
                "id": sensors.ids[index],
                "position": float(sensors.positions[index]),
                "period": period,
                "charge_time": float(scenario.charge_times[index]),
                "gap": finite_or_null(gap),
                "stretch": finite_or_null(gap / period),
            },
        )


def _coordinates(track: Track, xy: Floats) -> Floats:
    return xy.round(6) if track.origin is None else np.column_stack(to_lonlat(track.origin, *xy.T)).round(9)
