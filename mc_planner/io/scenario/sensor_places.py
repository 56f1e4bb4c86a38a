"""Where along the track each sensor is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model import Track
from ...model.arrays import Floats, Ints
from .. import geo
from ..formats import coordinates as frames
from ..formats.site import Site
from ..parsing.table import Table
from ..parsing.text import located
from .snap import snap

_DEGREES = "the numbers look like degrees; name them lon and lat, or give the sensors `crs: lonlat`"
_SWAPPED = "latitude and longitude look swapped, here or in the track; correct that, or use `crs: latlon`"


@dataclass(frozen=True)
class Placer:
    track: Track
    max_offset: float
    stated_crs: str | None
    """What the scenario says the sensors' coordinates are in."""
    track_crs: str
    """What x and y are in where nothing says otherwise."""
    skip_far: bool

    def positions(self, site: Site, label: Callable[[int], str]) -> Floats:
        """A position for each row, or NaN for one that is skipped as too far from the track."""
        table, track = site.table, self.track
        given = table.numbers("position") if site.points is None else np.full(table.size, np.nan)
        for row in np.flatnonzero((given < 0) | (given > track.length * (1 + 1e-9)))[:1]:
            raise table.error(
                row,
                f"{label(row)}: position {given[row]:.10g} is off the track, "
                f"which runs from 0 to {track.length:.10g}",
            )
        positions = np.minimum(given, track.length)
        placed = ~np.isnan(given)
        for points, crs in self._coordinates(site):
            for row in np.flatnonzero(np.isnan(points).sum(axis=1) == 1)[:1]:
                raise table.error(row, f"{label(row)} has only one of its two coordinates")
            rows = np.flatnonzero(~np.isnan(points[:, 0]) & (~placed | ~np.isnan(given)))
            if not len(rows):
                continue
            xy = self._in_map(points[rows], crs, rows, table)
            apart = np.hypot(*(xy - track.xy(np.nan_to_num(given[rows]))).T)
            for row in rows[placed[rows] & (apart > self.max_offset)][:1]:
                raise table.error(
                    row,
                    f"{label(row)} has a position and coordinates that disagree; give one, or have a file's "
                    "column ignored with `columns: {position: null}`",
                )
            rows, xy = rows[~placed[rows]], xy[~placed[rows]]
            along, offsets = snap(track, xy, self.max_offset)
            far = offsets > self.max_offset * (1 + 1e-9)
            if far.any() and (far.all() or not self.skip_far):
                row, count = rows[far][0], int(far.sum())
                raise table.error(row, f"{label(row)} {self._too_far(points[row], crs, xy[far][0], count)}")
            positions[rows], placed[rows] = np.where(far, np.nan, along), True
        for row in np.flatnonzero(~placed)[:1]:
            raise table.error(row, f"{label(row)} needs a position, or x and y, or lon and lat")
        return positions

    def _coordinates(self, site: Site) -> list[tuple[Floats, str]]:
        """Each set of coordinates that the site has, best first, and its coordinate system."""
        table, stated = site.table, self.stated_crs
        if site.points is not None:
            if site.crs and not stated:
                with located(table.place(0)):
                    stated = frames.named_crs(site.crs)
            if not stated and site.usually_degrees and self.track.origin and abs(site.points).max() <= 360:
                stated = frames.LATLON if self.track_crs == frames.LATLON else frames.LONLAT
            return [(site.points, stated or self.track_crs)]
        has_xy = bool({"x", "y"} & table.columns.keys())
        systems = {
            ("x", "y"): stated or self.track_crs,
            ("lon", "lat"): frames.LONLAT if has_xy else stated or frames.LONLAT,
        }
        order = reversed(systems) if self.track.origin and not stated else systems
        return [
            (frames.coordinates(table, names, systems[names]), systems[names])
            for names in order
            if {*names} & table.columns.keys()
        ]

    def _in_map(self, points: Floats, crs: str, rows: Ints, table: Table) -> Floats:
        if crs == frames.METRES:
            return points
        if self.track.origin is None:
            raise table.error(
                rows[0],
                "the sensors are placed on the globe, but the track is in plain metres; "
                "give the track its `crs`, or `origin: [LON, LAT]`",
            )
        with located(table.place(rows[0])):
            degrees = frames.to_degrees(points, crs)
        if fault := frames.off_the_globe(degrees):
            raise table.error(rows[fault[0]], fault[1])
        return np.column_stack(geo.to_xy(self.track.origin, *degrees.T))

    def _too_far(self, point: Floats, crs: str, xy: Floats, count: int) -> str:
        """How far off the first far sensor is, and the cause if another reading puts it on the track."""
        others = f", as are {count - 1:,} more" if count > 1 else ""
        text = (
            f"is {self._offset(xy):,.1f} m off the track, beyond `max_offset` ({self.max_offset:g} m){others}"
        )
        readings = [(point[::-1], "x and y look swapped")] if crs == frames.METRES else []
        if self.track.origin:
            for degrees, cause in ((point, _DEGREES), (point[::-1], _SWAPPED)):
                if frames.off_the_globe(degrees[None]) is None:
                    readings.append((np.array(geo.to_xy(self.track.origin, *degrees)), cause))
        for other, cause in readings:
            if self._offset(other) <= self.max_offset:
                return f"{text}: {cause}"
        return f"{text}. Raise `max_offset`, or leave such points out with `off_track: skip`"

    def _offset(self, xy: Floats) -> float:
        return float(self.track.feet(*xy)[1].min())
