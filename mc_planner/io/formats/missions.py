"""MAVLink missions: QGroundControl's .plan, and the .waypoints of Mission Planner and ArduPilot."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...model import InputError
from ..parsing.account import note, warn
from ..parsing.json_values import Value
from ..parsing.request import FileRequest
from ..parsing.text import counted, located, shown
from .coordinates import LONLAT
from .site import Site, SiteBuilder

WAYPOINTS_START = re.compile(r"\s*QGC WPL", re.I)

_GOES_SOMEWHERE = {16, 17, 18, 19, 21, 22, 31, 82, 84, 85}
"""The MAV_CMD numbers of a waypoint, the loiters, landing, take-off and a spline waypoint."""
_NOT_FOLLOWED = {20: "return to launch", 177: "jump"}
_GLOBAL_FRAMES = {0, 3, 5, 6, 10, 11}
"""The MAV_FRAME numbers in which a place is a latitude and a longitude."""
_WAYPOINT = 16
_COLUMNS = 12
"""Index, current, frame, command, four parameters, latitude, longitude, altitude, and whether to go on."""


@dataclass(frozen=True)
class _Item:
    place: str
    command: float
    frame: float
    lat: float
    lon: float


def is_plan(document: Value) -> bool:
    data = document.data
    return isinstance(data, dict) and (data.get("fileType") == "Plan" or "groundStation" in data)


def read_plan(document: Value, request: FileRequest) -> Site:
    with located(request.path):
        mission = document["mission"] if "mission" in document else document  # noqa: SIM401
        items = [item for entry in mission["items"].elements() for item in _plan_items(entry)]
    return _site(items, request)


def _plan_items(entry: Value) -> Iterator[_Item]:
    if "command" in entry:
        yield _simple_item(entry)
    elif "TransectStyleComplexItem" in entry and "Items" in entry["TransectStyleComplexItem"]:
        yield from map(_simple_item, entry["TransectStyleComplexItem"]["Items"].elements())
    elif "polyline" in entry:
        yield from (_Item(point.path, _WAYPOINT, 0, *point.pair()) for point in entry["polyline"].elements())
    else:
        kind = entry.get("complexItemType", Value.text, "item")
        raise entry.error(
            f"this {shown(kind)} lists no waypoints; remove it, or save the mission as .waypoints"
        )


def _simple_item(entry: Value) -> _Item:
    # Older files keep the place apart from the four parameters.
    place = entry["coordinate"].elements() if "coordinate" in entry else entry["params"].elements()[4:]
    if len(place) < 2:
        raise entry.error("expected 7 params")
    lat, lon = (0.0 if value.data is None else value.number() for value in place[:2])
    return _Item(entry.path, entry["command"].number(), entry.get("frame", Value.number, 0), lat, lon)


def read_waypoints(text: str, request: FileRequest) -> Site:
    items = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#") or WAYPOINTS_START.match(line):
            continue
        spaced = line.replace(",", "." if re.search(r"\d[\t ;]+\d", line) else " ").replace(";", " ")
        try:
            index, _, frame, command, *_, lat, lon, _, _ = map(float, spaced.split())
            if len(spaced.split()) != _COLUMNS:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{request.path}, line {number}: expected {_COLUMNS} numbers, found {shown(line)}"
            ) from None
        if index != 0:  # Row 0 is home.
            items.append(_Item(f"line {number}", command, frame, lat, lon))
    return _site(items, request)


def _site(items: Iterable[_Item], request: FileRequest) -> Site:
    waypoints = []
    idle = 0
    for item in items:
        if item.command in _NOT_FOLLOWED:
            warn(
                f"{request.path}, {item.place}: the {_NOT_FOLLOWED[int(item.command)]} is no part "
                "of the track. "
                "If the mission is a loop, give `shape: ring`"
            )
        elif item.command not in _GOES_SOMEWHERE or item.lat == item.lon == 0:
            idle += 1
        elif item.frame not in _GLOBAL_FRAMES:
            raise InputError(
                f"{request.path}, {item.place}: frame {item.frame:g} is not one of latitude and longitude"
            )
        else:
            waypoints.append(item)
    note(f"{request.path.name}: left out the home position and {counted(idle, 'command')} with nowhere to go")
    builder = SiteBuilder(request)
    builder.add_waypoints([(item.place, {}, (item.lon, item.lat)) for item in waypoints])
    return builder.build(LONLAT)
