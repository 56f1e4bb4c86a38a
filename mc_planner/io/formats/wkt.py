"""Well-known text, with or without PostGIS's `SRID=n;` in front.

The GEOS of shapely 1.8 misreads M values and recurses without limit, so the few forms needed are read here.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...model import InputError
from ..parsing import limits
from ..parsing.request import FileRequest
from ..parsing.text import located, shown
from ..tables.table import Table
from .site import Site, SiteBuilder

WKT_START = re.compile(r"\s*(?:SRID=\d+\s*;\s*)?(?:MULTI|GEOMETRYCOLL|POINT|LINE|POLYGON)[A-Z ]*\s*\(", re.I)
_TOKEN = re.compile(
    r"SRID=(?P<srid>\d+)\s*;|(?P<word>[A-Z]+)|\((?P<body>[^()A-DF-Z]*)\)|(?P<bracket>[()])|[^\s,;\"]", re.I
)
_TYPE = re.compile(r"(?:MULTI)?(POINT|LINESTRING|POLYGON)(?:Z|M|ZM)?|LINEARRING")
_FILLER = re.compile(r"Z|M|ZM|EMPTY|GEOMETRYCOLLECTION(?:Z|M|ZM)?")

Positions = list[list[str]]


def read_wkt(text: str, request: FileRequest) -> Site:
    builder, crs = SiteBuilder(request), None
    with located(request.path):
        found = list(geometries(text))
    for number, (srid, points, parts) in enumerate(found, 1):
        builder.add(f"geometry {number}", {}, points, parts)
        crs = _one_crs(crs, srid, request)
    return builder.build(crs)


def read_wkt_column(table: Table, request: FileRequest) -> Site:
    """The features of a table with a geometry in each row."""
    builder, crs = SiteBuilder(request), None
    columns = {
        name: column.with_units([column.unit] * table.size) if column.unit else column
        for name, column in table.without("wkt").columns.items()
    }
    for row, cell in enumerate(table.columns["wkt"].cells):
        attributes = {
            column.heading: column.cells[row] if row < len(column.cells) else "" for column in table.unused
        }
        attributes |= {column.heading: column.cells[row] for column in columns.values()}
        if request.for_track:
            attributes["name"] = next(
                (columns[key].cells[row] for key in ("id", "line") if key in columns), ""
            )
        with located(table.place(row)):
            if not (found := list(geometries(cell))):
                raise InputError("the row has no geometry")
        for srid, points, parts in found:
            builder.add(table.place(row).rpartition(", ")[2], attributes, points, parts)
            crs = _one_crs(crs, srid, request)
    return builder.build(crs)


def _one_crs(earlier: str | None, later: str | None, request: FileRequest) -> str | None:
    if earlier and later and earlier != later:
        raise InputError(f"{request.path}: the file mixes {earlier} and {later}")
    return earlier or later


def geometries(text: str) -> Iterator[tuple[str | None, Positions, list[Positions]]]:
    """For each geometry in `text`: its coordinate system, its points and its polylines."""
    crs, kind, depth = None, "", 0
    points: Positions = []
    parts: list[Positions] = []
    for token in _TOKEN.finditer(text):
        word = (token["word"] or "").upper()
        if token["srid"]:
            crs = f"EPSG:{token['srid']}"
        elif _TYPE.fullmatch(word):
            kind = word
        elif token["bracket"] == "(":
            depth += 1
            if depth > limits.NESTING:
                raise InputError(f"nested deeper than the limit of {limits.NESTING} levels")
        elif kind and (token["body"] is not None or (token["bracket"] and depth)):
            if token["bracket"]:
                depth -= 1
            elif "POINT" in kind:
                points += _positions(token["body"])
            else:
                parts.append(_positions(token["body"]))
            if not depth:
                yield crs, points, parts
                kind, points, parts = "", [], []
        elif not _FILLER.fullmatch(word):
            found = shown(text[token.start() : token.start() + 30])
            raise InputError(f"not the WKT of points, lines or polygons, at {found}")
    if depth:
        raise InputError("the WKT ends with a bracket still open")


def _positions(body: str) -> Positions:
    positions = [position.split() for position in body.split(",")]
    for position in positions:
        if len(position) != len(positions[0]) or len(position) > 4:
            raise InputError(f"{shown(' '.join(position))} has the wrong number of coordinates")
    return positions
