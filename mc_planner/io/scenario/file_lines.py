"""The lines that a map file or a table holds, and their coordinate system."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model import InputError
from ...model.arrays import Bools, Floats
from ..formats import coordinates as frames
from ..formats.site import Site
from ..parsing.account import note, warn
from ..parsing.request import FileRequest
from ..parsing.text import counted, listed, located
from ..repairs import fixes, lines, rows
from ..repairs.lines import Line
from ..tables.building import table_of_records
from ..tables.fields import ORDER_FIELDS
from ..tables.headings import quoted
from ..tables.table import Table

_NO_FIX = ("", "nan", "null", "none", "n/a", "na")


class FileLines:
    def __init__(self, request: FileRequest, place: str, stated_crs: str | None, wanted: list[str]) -> None:
        self._request = request
        self._place = place
        self._stated_crs = stated_crs
        self.wanted = wanted
        """What `select` asks for, less what reading has already seen to."""
        self.chainage_unit = ""

    def read(self, content: Site | Table) -> tuple[list[Line], str]:
        return self._from_table(content) if isinstance(content, Table) else self._from_site(content)

    def _from_site(self, site: Site) -> tuple[list[Line], str]:
        features = [Line(each.name, each.parts, each.recorded) for each in site.features if each.parts]
        if self.wanted == ["points"] and not any(line.name == "points" for line in features):
            self.wanted = []
            features = self._through_points(site)
        elif blank := [
            each.name or each.place for each in site.features if not each.parts and not each.points
        ]:
            note(f"{self._request.path.name}: left out, having no geometry: {listed(blank, 4)}")
        if not any(len(piece) > 1 for line in features for piece in line.pieces):
            has_points = sum(len(feature.points) for feature in site.features) > 1
            hint = "; to join its points in order, give `select: points`" if has_points else ""
            raise InputError(f"{self._place}: the file holds no line or polygon{hint}")
        with located(self._place):
            every = np.concatenate([piece for line in features for piece in line.pieces])
            crs = self._stated_crs or (site.crs and frames.believed_crs(site.crs, every, self._request.path))
            return self._settled(features, crs, usually_degrees=site.usually_degrees)

    def _through_points(self, site: Site) -> list[Line]:
        owners = [feature for feature in site.features for _ in feature.points]
        points = np.array([point for feature in site.features for point in feature.points]).reshape(-1, 2)
        table = table_of_records(
            [feature.attributes for feature in owners],
            lambda row: f"{self._request.path}, {owners[row].place}",
            self._request,
            ORDER_FIELDS | {"id"},
        )
        return rows.lines_of(table, points, self._place, keep_apart=False)

    def _from_table(self, table: Table) -> tuple[list[Line], str]:
        has_xy, has_degrees = ({*names} <= table.columns.keys() for names in (("x", "y"), ("lon", "lat")))
        if not (has_xy or has_degrees) or table.size < 2:
            raise InputError(
                f"{self._place}: a track needs two or more rows under x and y, or under lon and lat"
            )
        names = ("lon", "lat") if has_degrees and not (has_xy and self._stated_crs) else ("x", "y")
        points = self._coordinates(table, names)
        crs = self._stated_crs or (frames.LONLAT if names[0] == "lon" else None)
        if not crs and table.columns["x"].unit:
            crs = frames.METRES
        if not crs and table.loose_pairs and (crs := frames.order_of_pairs(points)):
            warn(f"{self._place}: the pairs are read as {frames.spoken(crs)}; if that is wrong, give `crs`")
        used = dict.fromkeys(table.columns[name].heading for name in names)
        unused = (
            f"; columns not used: {quoted(each.heading for each in table.unused)}" if table.unused else ""
        )
        note(f"{self._request.path.name}: a point a row, under {quoted(used)}{unused}")
        if "position" in table.columns:
            self.chainage_unit = table.columns["position"].unit
        points[self._lost_fixes(points, crs)] = np.nan
        features = rows.lines_of(table, points, self._place, keep_apart=bool(self.wanted))
        with located(self._place):
            return self._settled(features, crs, usually_degrees=False)

    def _coordinates(self, table: Table, names: tuple[str, str]) -> Floats:
        """The rows' points. A row with neither coordinate is a lost fix, and gives NaN."""
        columns = dict(table.columns)
        for name in names:
            cells = ["" if cell.strip().lower() in _NO_FIX else cell for cell in columns[name].cells]
            columns[name] = replace(columns[name], cells=cells)
        points = frames.coordinates(replace(table, columns=columns), names, self._stated_crs or frames.METRES)
        empty = np.isnan(points)
        for row in np.flatnonzero(empty.sum(axis=1) == 1)[:1]:
            raise table.error(row, f"{table.columns[names[empty[row].argmax()]].heading} is empty")
        if len(blank := np.flatnonzero(empty.all(axis=1))):
            warn(
                f"{table.place(blank[0])}: dropped {counted(len(blank), 'row')} with no "
                "coordinates, from here on"
            )
        return points

    def _lost_fixes(self, points: Floats, crs: str | None) -> Bools:
        lost = np.zeros(len(points), dtype=bool)
        known = ~np.isnan(points[:, 0])
        rest = points[known & points.any(axis=1)]
        if len(rest) > 1 and frames.may_be_on_globe(rest, crs):
            lost[known] = fixes.lost_fixes(points[known])
        if lost.any():
            warn(f"{self._place}: dropped {counted(int(lost.sum()), 'lost fix', 'lost fixes')} at 0, 0")
        return lost

    def _settled(
        self, features: list[Line], crs: str | None, *, usually_degrees: bool
    ) -> tuple[list[Line], str]:
        """The features as lines without lost fixes, and their coordinate system."""
        every = np.concatenate([piece for line in features for piece in line.pieces])
        if self._lost_fixes(every, crs).any():
            found = [[piece[piece.any(axis=1)] for piece in line.pieces] for line in features]
            features = [replace(line, pieces=pieces) for line, pieces in zip(features, found, strict=True)]
        if not (whole := lines.whole_lines(features)):
            raise InputError("a line needs two distinct points")
        every = np.concatenate([piece for line in whole for piece in line.pieces])
        return whole, crs or frames.unstated_crs(every, usually_degrees=usually_degrees)
