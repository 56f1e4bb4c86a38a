"""Where along the track each sensor, or dock, is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...model import Track
from ...model.arrays import Floats, Ints
from .. import geo
from ..formats import coordinates as frames
from ..parsing import quantities
from ..parsing.account import warn
from ..parsing.text import located, shown
from ..repairs.snap import snap
from ..tables.table import Table
from .track_input import SiteFrame

_DEGREES_ADVICE = "the numbers look like degrees; name them lon and lat, or give the sensors `crs: lonlat`"
_SWAPPED = "latitude and longitude look swapped, here or in the track; correct that, or use `crs: latlon`"
_LENGTH_ALLOWANCE = 1 + 1e-9
_TRIED = 20
"""How many rows are tried to tell what pairs in one cell are."""
_KILOMETRE = 1000.0

Coordinates = tuple[Floats, str]
"""A point for each row, NaN where it has none, and their coordinate system."""


def usual_offset(track: Track) -> float:
    """Room for a GPS fix on a large site, and no more than a small one warrants."""
    return round(min(max(track.length / 20, 1.0), 25.0), 1)


def _warn_if_not_metres(table: Table, given: Floats, track: Track) -> None:
    """Bare positions that would fit the track as kilometres too are more likely those."""
    column = table.columns.get("position")
    stated = given[~np.isnan(given)]
    if column is None or column.unit or len(stated) < 2 or not 0 < stated.max() <= track.length / _KILOMETRE:
        return
    if all(quantities.reads_as(cell, quantities.NUMBER) for cell in column.filled()):
        warn(
            f"{table.place(0)}: {shown(column.heading)} has no unit, so it is read in metres, and all lie in "
            f"the first {stated.max():g} m of {track.length:,.0f} m. If it is kilometres, write km in the "
            "heading or after each number"
        )


@dataclass
class Placer:
    site_frame: SiteFrame
    max_offset: float
    stated_crs: str | None = None
    """What the scenario says the coordinates are in."""
    skip_far: bool = False
    points: list[Floats] = field(default_factory=list, init=False)
    """The coordinates that have been placed, in the map frame."""
    furthest: float = field(default=0.0, init=False)
    """How far off the track the furthest of those kept lay."""

    def positions(
        self, table: Table, label: Callable[[int], str], coordinates: Coordinates | None = None
    ) -> Floats:
        """A position for each row, or NaN for one that is skipped as too far from the track."""
        track = self.site_frame.track
        given = self._given(table, label)
        positions = np.minimum(given, track.length)
        placed = ~np.isnan(given)
        for points, crs in [coordinates] if coordinates else self._in_columns(table):
            for row in np.flatnonzero(np.isnan(points).sum(axis=1) == 1)[:1]:
                raise table.error(row, f"{label(row)} has only one of its two coordinates")
            rows = np.flatnonzero(~np.isnan(points[:, 0]) & (~placed | ~np.isnan(given)))
            if not len(rows):
                continue
            xy = self._in_map(points[rows], crs, rows, table)
            self.points.append(xy)
            apart = np.hypot(*(xy - track.xy(np.nan_to_num(given[rows]))).T)
            for row in rows[placed[rows] & (apart > self.max_offset)][:1]:
                raise table.error(
                    row,
                    f"{label(row)} has a position and coordinates that disagree; give one, or have a file's "
                    "column ignored with `columns: {position: null}`",
                )
            rows, xy = rows[~placed[rows]], xy[~placed[rows]]
            along, offsets = snap(track, xy, self.max_offset)
            far = offsets > self.max_offset * _LENGTH_ALLOWANCE
            if far.any() and (far.all() or not self.skip_far):
                row = rows[far][0]
                cause = self._too_far(points[row], crs, xy[far][0], int(far.sum()))
                raise table.error(row, f"{label(row)} {cause}")
            positions[rows] = np.where(far, np.nan, along)
            placed[rows] = True
            self.furthest = offsets[~far].max(initial=self.furthest)
        for row in np.flatnonzero(~placed)[:1]:
            raise table.error(row, f"{label(row)} needs a position, or x and y, or lon and lat")
        return positions

    def _given(self, table: Table, label: Callable[[int], str]) -> Floats:
        """The positions that rows state."""
        track = self.site_frame.track
        given = table.numbers("position")
        if self.site_frame.chainage and not np.isnan(given).all():
            given = self.site_frame.chainage.positions(table, given, track)
        else:
            _warn_if_not_metres(table, given, track)
        for row in np.flatnonzero((given < 0) | (given > track.length * _LENGTH_ALLOWANCE))[:1]:
            raise table.error(
                row,
                f"{label(row)}: position {given[row]:.10g} is off the track, "
                f"which runs from 0 to {track.length:.10g}",
            )
        return given

    def _in_columns(self, table: Table) -> list[Coordinates]:
        """Each set of coordinates that the table has, best first."""
        stated = self.stated_crs
        if table.loose_pairs and not stated:
            return [self._nearest_reading(table)]
        has_xy = bool({"x", "y"} & table.columns.keys())
        systems = {
            ("x", "y"): stated or self.site_frame.crs,
            ("lon", "lat"): frames.LONLAT if has_xy else stated or frames.LONLAT,
        }
        order = reversed(systems) if self.site_frame.track.origin and not stated else systems
        return [
            (frames.coordinates(table, names, systems[names]), systems[names])
            for names in order
            if {*names} & table.columns.keys()
        ]

    def _nearest_reading(self, table: Table) -> Coordinates:
        """Pairs of numbers in one cell, read in whichever way puts them nearest to the track."""
        points = frames.coordinates(table, ("x", "y"), frames.METRES)
        rows = np.flatnonzero(~np.isnan(points).any(axis=1))[:_TRIED]
        if not self.site_frame.track.origin or not len(rows):
            return points, self.site_frame.crs
        # Degrees read as metres would all lie by the origin, which is on the track.
        readings = [
            crs
            for crs in (frames.LATLON, frames.LONLAT)
            if not frames.off_the_globe(frames.to_degrees(points[rows], crs))
        ]

        def distance(crs: str) -> float:
            return float(np.median([self._offset(xy) for xy in self._in_map(points[rows], crs, rows, table)]))

        return points, min(readings or [self.site_frame.crs], key=distance)

    def _in_map(self, points: Floats, crs: str, rows: Ints, table: Table) -> Floats:
        if crs == frames.METRES:
            return points
        if self.site_frame.track.origin is None:
            raise table.error(
                rows[0],
                "the sensors are placed on the globe, but the track is in plain metres; "
                "give the track its `crs`, or `origin: [LON, LAT]`",
            )
        with located(table.place(rows[0])):
            degrees = frames.to_degrees(points, crs)
        if fault := frames.off_the_globe(degrees):
            raise table.error(rows[fault[0]], fault[1])
        return np.column_stack(geo.to_xy(self.site_frame.track.origin, *degrees.T))

    def _too_far(self, point: Floats, crs: str, xy: Floats, count: int) -> str:
        """How far off the first far sensor is, and the cause if another reading puts it on the track."""
        others = f", as are {count - 1:,} more" if count > 1 else ""
        text = (
            f"is {self._offset(xy):,.1f} m off the track, beyond `max_offset` ({self.max_offset:g} m){others}"
        )
        readings = [(point[::-1], "x and y look swapped")] if crs == frames.METRES else []
        if self.site_frame.track.origin:
            for degrees, cause in ((point, _DEGREES_ADVICE), (point[::-1], _SWAPPED)):
                if frames.off_the_globe(degrees[None]) is None:
                    readings.append((np.array(geo.to_xy(self.site_frame.track.origin, *degrees)), cause))
        for other, cause in readings:
            if self._offset(other) <= self.max_offset:
                return f"{text}: {cause}"
        return f"{text}. Raise `max_offset`, or leave such points out with `off_track: skip`"

    def _offset(self, xy: Floats) -> float:
        return float(self.site_frame.track.feet(*xy)[1].min())
