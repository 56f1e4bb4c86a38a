"""A plan for other programs: a timetable for a spreadsheet, and a map for a GIS."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import Plan, Route, Scenario, Track
from ...model.arrays import Floats, Ints
from ..formats.coordinates import LOCAL_CS
from ..geo import to_lonlat
from ..parsing.json_values import dumps, finite_or_null


def timetable(
    scenario: Scenario, plan: Plan, visits: Callable[[Scenario, Route], tuple[Ints, Floats, Floats]]
) -> Iterator[str]:
    """CSV in pieces: each vehicle's visits in one period of its route, in order.

    `visits` gives the sensors that a route visits at phase 0, and when each visit starts and ends.
    """
    track, sensors = scenario.track, scenario.sensors
    headings = ["vehicle", "sensor", "arrive_s", "leave_s", "repeat_s", "position_m", "x_m", "y_m"]
    places = np.column_stack([sensors.positions, track.xy(sensors.positions)]).round(6) + 0.0
    if track.origin:
        headings += ["lon", "lat"]
        places = np.column_stack([places, _coordinates(track, places[:, 1:])])
    # Excel takes a file without the mark for the local code page.
    yield ("" if "".join(sensors.ids).isascii() else "\ufeff") + _csv([headings])
    names = iter(plan.names)
    for route, near in _routes_and_sensors(scenario, plan):
        visited, starts, ends = visits(replace(scenario, sensors=sensors.take(near)), route)
        visited = near[visited]
        for phase in route.phases:
            name, arrivals = _inert(next(names)), (starts - phase) % route.period
            arrivals[arrivals > route.period * (1 - 1e-12)] = 0.0
            order = np.argsort(arrivals, kind="stable")
            times = np.column_stack([arrivals, arrivals + ends - starts, np.full(len(order), route.period)])
            numbers = np.column_stack([times.round(6), places[visited]])[order].tolist()
            yield _csv(
                [name, _inert(sensors.ids[i]), *row] for i, row in zip(visited[order], numbers, strict=True)
            )


def _routes_and_sensors(scenario: Scenario, plan: Plan) -> Iterator[tuple[Route, Ints]]:
    """Each route with the sensors within its range and a neighbour on each side, to keep the cost linear."""
    order, positions = scenario.sensors.along_track
    for route in plan.routes:
        laps, ends = np.divmod(np.add(_range(route), [-1e-9 * plan.length, 1e-9 * plan.length]), plan.length)
        first, last = np.searchsorted(positions, ends) + laps.astype(np.int64) * len(order)
        yield route, order[np.unique(np.arange(first - 1, last + 1) % len(order))]


def _range(route: Route) -> tuple[float, float]:
    """The solver's routes turn back only at knots."""
    return float(route.knots[:, 1].min()), float(route.knots[:, 1].max())


def _csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def geojson(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A FeatureCollection in pieces: the track, the part of it that each route covers, and the sensors.

    Coordinates are longitude and latitude where the track has an origin. Otherwise they are metres, and
    the `crs` member says so.
    """
    head: dict[str, Any] = {"type": "FeatureCollection"}
    if scenario.track.origin is None:
        head["crs"] = {"type": "name", "properties": {"name": LOCAL_CS}}
    yield dumps(head)[:-1] + ', "features": ['
    for index, (coordinates, properties) in enumerate(_features(scenario, plan)):
        kind = "LineString" if coordinates.ndim == 2 else "Point"
        geometry = {"type": kind, "coordinates": coordinates.tolist()}
        yield (
            ("," if index else "")
            + "\n"
            + dumps({"type": "Feature", "properties": properties, "geometry": geometry})
        )
    yield "]}\n"


def _features(scenario: Scenario, plan: Plan) -> Iterator[tuple[Floats, dict[str, Any]]]:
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
        yield _coordinates(track, covered), properties
    for index, point in enumerate(_coordinates(track, track.xy(sensors.positions))):
        gap, period = float(plan.gaps[index]), float(sensors.periods[index])
        yield (
            point,
            {
                "kind": "sensor",
                "id": sensors.ids[index],
                "position": float(sensors.positions[index]),
                "period": period,
                "gap": finite_or_null(gap),
                "stretch": finite_or_null(gap / period),
            },
        )


def _coordinates(track: Track, xy: Floats) -> Floats:
    return xy.round(6) if track.origin is None else np.column_stack(to_lonlat(track.origin, *xy.T)).round(9)
