"""From a file's coordinates to the map frame, and from points there to a track."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...model import InputError, Track
from ...model.arrays import Floats
from .. import geo
from ..formats import coordinates as frames
from ..parsing import limits
from ..repairs import polyline

_DEGREE_DECIMALS = 11
"""Degrees that come back from the map frame are true to so many places: about a micrometre."""
_CLOSED = 1e-6
"""Ends this share of the length apart are closed but for rounding, which would leave a kink."""
_SHORTEST_GEODESIC = 0.01
"""Steps under so many metres are measured on the map, where rounding cannot make them 0."""


@dataclass(frozen=True)
class MapProjection:
    crs: str
    origin: tuple[float, float] | None

    @classmethod
    def about(cls, crs: str, origin: tuple[float, float] | None, first_point: Floats) -> MapProjection:
        """The projection about `origin`, or else about the track's first point."""
        if origin is None and crs != frames.METRES:
            lon, lat = _degrees(first_point[None], crs)[0].tolist()
            origin = lon, lat
        return cls(crs, origin)

    def to_map(self, points: Floats) -> Floats:
        if len(points) > limits.ROWS:
            raise InputError(f"more than the limit of {limits.ROWS:,} points")
        if self.crs == frames.METRES or self.origin is None:
            return points
        return np.column_stack(geo.to_xy(self.origin, *_degrees(points, self.crs).T))

    def moved_to(self, point: Floats) -> MapProjection:
        """The projection about a point of this map frame."""
        if self.crs == frames.METRES or not point.any():
            return self
        lon, lat = self._back(point[None])[0].tolist()
        return MapProjection(self.crs, (lon, lat))

    def taken_from(self, other: MapProjection, points: Floats) -> Floats:
        """Points of the `other` map frame in this one."""
        return (
            points if other == self else MapProjection(frames.LONLAT, self.origin).to_map(other._back(points))
        )

    def track(self, points: Floats, ring: bool | None) -> Track:
        """The track through points of the map frame."""
        if ring is not False and math.dist(points[0], points[-1]) <= _CLOSED * polyline.length(points):
            points = np.vstack([points[:-1], points[:1]])
        track = Track.through(points, ring=ring, origin=self.origin)
        if track.length < 1 / limits.MAGNITUDE:
            raise InputError("the points are all in one place")
        if self.crs == frames.METRES or self.origin is None:
            return track
        # No flat map is true far from its origin, so positions are measured on the ground.
        ground = geo.ground_steps(*geo.to_lonlat(self.origin, *track.points.T))
        steps = np.where(ground > _SHORTEST_GEODESIC, ground, np.diff(track.stations))
        return replace(track, stations=np.append(0.0, np.cumsum(steps)))

    def _back(self, points: Floats) -> Floats:
        assert self.origin is not None
        return np.column_stack(geo.to_lonlat(self.origin, *points.T)).round(_DEGREE_DECIMALS)


def ground_length(points: Floats, crs: str) -> float:
    if crs == frames.METRES:
        return polyline.length(points)
    return float(geo.ground_steps(*_degrees(points, crs).T).sum())


def _degrees(points: Floats, crs: str) -> Floats:
    degrees = frames.to_degrees(points, crs)
    if fault := frames.off_the_globe(degrees):
        raise InputError(fault[1])
    return degrees
