"""What a map file holds, whatever its format."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model import InputError
from ...model.arrays import Floats
from ..parsing import limits
from ..parsing.request import FileRequest
from ..parsing.text import shown

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Feature:
    place: str
    """Where in the file it is."""
    attributes: Mapping[str, str]
    points: Sequence[Point]
    parts: Sequence[Floats]
    """Its polylines and outlines."""
    recorded: bool = False
    """Whether a GPS receiver logged its parts, one after the other."""

    @property
    def name(self) -> str:
        names = {key.lower(): value for key, value in self.attributes.items() if value}
        return next((names[key] for key in ("name", "title", "ref", "id") if key in names), "")


@dataclass(frozen=True)
class Site:
    features: Sequence[Feature]
    crs: str | None = None
    """The coordinate system that the file or its format states."""
    usually_degrees: bool = False
    """The format calls for degrees, though people write metres in it too."""


class SiteBuilder:
    """Collects the features of a map file."""

    def __init__(self, request: FileRequest) -> None:
        self._request = request
        self._features: list[Feature] = []

    def add(
        self,
        place: str,
        attributes: Mapping[str, str],
        points: Iterable[Sequence[Any]] = (),
        parts: Iterable[Iterable[Sequence[Any]]] = (),
        *,
        recorded: bool = False,
    ) -> None:
        """Add a feature, without Z and M. Bad coordinates are refused only in what is being looked for."""
        for_track = self._request.for_track
        try:
            pairs = _pairs(points, strict=not for_track)
            lines = [np.array(line) for part in parts if (line := _pairs(part, strict=for_track))]
        except InputError as error:
            raise InputError(f"{self._request.path}, {place}: {error}") from None
        self._features.append(Feature(place, attributes, pairs, lines, recorded))
        if len(self._features) > limits.ROWS:
            raise InputError(f"{self._request.path}: more than the limit of {limits.ROWS:,} features")

    def add_waypoints(self, waypoints: Sequence[tuple[str, Mapping[str, str], Point]]) -> None:
        """Add places to be visited in turn, which are a line to a track and points to the sensors."""
        if self._request.for_track:
            self.add("the waypoints", {}, parts=[[point for _, _, point in waypoints]])
            return
        for place, attributes, point in waypoints:
            self.add(place, attributes, [point])

    def build(self, crs: str | None, *, usually_degrees: bool = False) -> Site:
        return Site(self._features, crs, usually_degrees)


def _pairs(positions: Iterable[Sequence[Any]], *, strict: bool) -> list[Point]:
    pairs = []
    for position in positions:
        try:
            x, y = float(position[0]), float(position[1])
            sound = isinstance(position, list | tuple) and abs(x) + abs(y) <= limits.MAGNITUDE
        except (TypeError, ValueError, LookupError, OverflowError):
            sound = False
        if sound:
            pairs.append((x, y))
        elif strict:
            raise InputError(f"{shown(position)} is not a pair of coordinates")
    return pairs
