"""The scale of distances that a track's file marks along it, which need not start at 0."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model import Track
from ...model.arrays import Floats
from ..parsing.account import note, warn
from ..parsing.text import shown
from ..repairs import polyline
from ..repairs.snap import snap
from ..tables.headings import words
from ..tables.table import Table

_AGREES = 1e-3
"""A scale that is within this share of the length from the track's own positions is those positions."""
_KILOMETRE = 1000.0
_SAME_GROUND = 25.0
"""How far, in metres, a repaired track may lie from the line that was marked."""


@dataclass(frozen=True)
class Chainage:
    marks: Floats
    """The scale's values, rising."""
    along: Floats
    """The distance of each along `line`."""
    line: Floats
    has_unit: bool

    @classmethod
    def of(cls, values: Floats, line: Floats, track: Track, *, has_unit: bool) -> Chainage | None:
        """The scale with these `values` at the points of `line`; None if it is none, or adds nothing."""
        known = ~np.isnan(values)
        marks = values[known]
        along = polyline.stations(line)[known]
        if len(marks) > 2 and marks[-1] == marks[0]:  # A ring's last point repeats its first.
            marks, along = marks[:-1], along[:-1]
        if len(marks) > 1 and marks[-1] < marks[0]:
            marks, along = marks[::-1], along[::-1]
        if len(marks) < 2 or (np.diff(marks) < 0).any() or marks[0] == marks[-1] or along[0] == along[-1]:
            return None
        if _is_whole(line, track) and abs(marks - along).max() <= _AGREES * track.length:
            return None
        return cls(marks, along, line, has_unit)

    def positions(self, table: Table, given: Floats, track: Track) -> Floats:
        """The `given` numbers of the table's position column as positions on the track."""
        column = table.columns["position"]
        marks = self.marks
        metres_a_mark = np.ptp(self.along) / np.ptp(marks)
        if not self.has_unit and metres_a_mark > _KILOMETRE / 2 and np.nanmax(given) > 2 * marks[-1]:
            marks = marks * _KILOMETRE  # The track's are kilometres that do not say so, and these metres.
        scale = f"the track's chainage, which runs from {marks[0]:,.10g} to {marks[-1]:,.10g}"
        if {"position", "pos"} & {*words(column.heading)} and np.nanmax(given) <= track.length:
            warn(
                f"{table.place(0)}: {shown(column.heading)} counts from the track's first point, "
                f"not on {scale}"
            )
            return given
        for row in np.flatnonzero((given < marks[0]) | (given > marks[-1]))[:1]:
            raise table.error(row, f"{column.heading} {shown(column.cells[row])} is not within {scale}")
        note(f"{shown(column.heading)} is measured on {scale}")
        rows = np.flatnonzero(~np.isnan(given))
        along = np.interp(given[rows], marks, self.along)
        positions = given.copy()
        if _is_whole(self.line, track):
            positions[rows] = np.interp(along, polyline.stations(track.points), track.stations)
            return positions
        places = polyline.at(self.line, polyline.stations(self.line), along)
        positions[rows], offsets = snap(track, places, _SAME_GROUND)
        for row in rows[offsets > _SAME_GROUND][:1]:
            raise table.error(
                row, f"{column.heading} {shown(column.cells[row])} is on a part that the track leaves out"
            )
        return positions


def _is_whole(line: Floats, track: Track) -> bool:
    """Whether the track runs through just the points of `line`."""
    points = polyline.without_repeats(line)
    return 0 <= len(track.points) - len(points) <= 1 and np.allclose(
        track.points[: len(points)], points, rtol=0
    )
