"""What a track or sensor file holds, whatever its format."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...model import InputError
from ...model.arrays import Floats
from ..parsing import limits
from ..parsing.quantities import Marks
from ..parsing.table import Table
from ..parsing.text import located, shown


@dataclass(frozen=True)
class Request:
    """A file to read, and what the scenario says about it."""

    path: Path
    for_track: bool
    encoding: str | None = None
    marks: Marks | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Line:
    """A feature made of one or more polylines."""

    name: str
    parts: Sequence[Floats]


@dataclass(frozen=True)
class Site:
    lines: Sequence[Line]
    table: Table
    """A row for each point."""
    points: Floats | None = None
    """Each row's coordinates; None where they are among the table's columns."""
    crs: str | None = None
    """The coordinate system that the file or its format states."""
    usually_degrees: bool = False
    """The format calls for degrees, though people write metres in it too."""


class SiteBuilder:
    """Collects the features of a map file."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._lines: list[Line] = []
        self._points: list[Floats] = []
        self._records: list[Mapping[str, str]] = []
        self._places: list[str] = []

    def add(
        self,
        place: str,
        attributes: Mapping[str, str],
        points: Iterable[Sequence[Any]] = (),
        parts: Iterable[Iterable[Sequence[Any]]] = (),
    ) -> None:
        """Add a feature's points or the parts of its line, whichever are wanted. Z and M are dropped."""
        with located(f"{self._request.path}, {place}"):
            if self._request.for_track:
                if arrays := [array for array in map(_coordinates, parts) if len(array)]:
                    names = {key.lower(): value for key, value in attributes.items() if value}
                    name = next((names[key] for key in ("name", "title", "ref", "id") if key in names), "")
                    self._lines.append(Line(name, arrays))
            else:
                for point in _coordinates(points):
                    self._points.append(point)
                    self._records.append(attributes)
                    self._places.append(place)

    def build(self, crs: str | None, *, usually_degrees: bool = False) -> Site:
        request, places = self._request, self._places
        chosen = {**request.columns, **dict.fromkeys(("position", "x", "y", "lon", "lat", "wkt"))}
        with located(request.path):
            table = Table.of_records(
                self._records,
                lambda row: f"{request.path}, {places[row]}",
                chosen if places else {},
                request.marks,
            )
        return Site(self._lines, table, np.array(self._points).reshape(-1, 2), crs, usually_degrees)


def _coordinates(positions: Iterable[Sequence[Any]]) -> Floats:
    pairs = []
    for position in positions:
        try:
            x, y = float(position[0]), float(position[1])
            sound = isinstance(position, list | tuple) and abs(x) + abs(y) <= limits.MAGNITUDE
        except (TypeError, ValueError, LookupError, OverflowError):
            sound = False
        if not sound:
            raise InputError(f"{shown(position)} is not a pair of coordinates")
        pairs.append((x, y))
    return np.array(pairs).reshape(-1, 2)
