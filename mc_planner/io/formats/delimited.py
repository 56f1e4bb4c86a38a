"""CSV and its kin, as spreadsheets, GIS programs and scripts write them."""

from __future__ import annotations

import csv
import io
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

from ...model import InputError
from ..parsing import limits, quantities
from ..parsing.table import FIELDS, Column, Table, match_headings, quoted, recognise, squeezed
from ..parsing.text import located
from . import wkt
from .site import Request, Site, SiteBuilder

_DELIMITERS = ";\t,| "
_PREAMBLE = 100
"""How many lines of titles and comments may come before the headings."""
_PLACES = ({"position"}, {"x", "y"}, {"lon", "lat"}, {"wkt"})
_COMMENT = re.compile(r"#(?![A-ZÀ-Þ¡¿/0]+[!?]|N/?[AVD]\b|#+[,;\t|])")
"""Not a spreadsheet's #DIV/0!, #N/A or #####, which would drop the row unseen."""
_SPACED_COMMENT = re.compile(r"#+\s")
"""Where ids come first: #7 is an id."""
_NUMBER = re.compile(r"\s*[+-]?[.,]?\d[\d.,]*(?:e[+-]?\d+)?\s*", re.I)


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    headings: Sequence[str]
    skipped: int
    """The number of lines before the first row."""


def read_delimited(text: str, request: Request) -> Site:
    csv.field_size_limit(max(csv.field_size_limit(), limits.CSV_BYTES))  # A whole track can be one WKT cell.
    with located(request.path):
        layout = _layout([line[:10_000] for line in text[:1_000_000].split("\n")[:_PREAMBLE]], request)
        unwanted = FIELDS.keys() - {"id", "x", "y", "lon", "lat", "wkt"} if request.for_track else ()
        fields = match_headings(layout.headings, {**request.columns, **dict.fromkeys(unwanted)})
    table = _table(text, layout, fields, request)
    if "wkt" not in fields or any(place <= set(fields) for place in _PLACES[1:3]):
        return Site([], table)
    builder, crs = SiteBuilder(request), None
    for row, cell in enumerate(table.columns["wkt"].cells):
        attributes = {column.heading: column.cells[row] for column in table.columns.values()}
        if request.for_track and "id" in fields:
            attributes["name"] = table.columns["id"].cells[row]
        with located(table.place(row)):
            if not (found := list(wkt.geometries(cell))):
                raise InputError("the row has no geometry")
        for srid, points, parts in found:
            builder.add(
                table.place(row).rpartition(", ")[2],
                dict.fromkeys(table.unused, "") | attributes,
                points,
                parts,
            )
            crs = wkt.one_crs(crs, srid, request)
    return builder.build(crs)


def _headed(lines: Sequence[str], first: int, delimiter: str) -> _Layout:
    """The layout if the headings start on line `first`. A quoted heading may run on for a few lines."""
    rows = [lines[first].lstrip("#% "), *lines[first + 1 : first + 10]]
    reader = csv.reader((row + "\n" for row in rows), delimiter=delimiter, skipinitialspace=True)
    headings = next(reader)
    return _Layout(delimiter, headings, first + reader.line_num)


def _layout(lines: Sequence[str], request: Request) -> _Layout:
    """Find the line and the delimiter that give the most known headings, a place among them."""
    chosen = {squeezed(heading): name for name, heading in request.columns.items() if heading}
    layouts = [
        _headed(lines, number, delimiter)
        for number, line in enumerate(lines)
        for delimiter in _DELIMITERS
        if delimiter in line.strip() or delimiter == ","
    ]

    def score(layout: _Layout) -> tuple[bool, bool, int, bool]:
        names = [chosen.get(squeezed(cell)) or (recognise(cell) or [""])[0] for cell in layout.headings[:200]]
        known, spaced = set(names) - {""}, layout.delimiter == " "
        # Any sentence is split by spaces, so that delimiter is the last resort.
        placed = any(place <= known for place in _PLACES) and not (spaced and 2 * len(known) < len(names))
        return placed, not spaced, len(known), not lines[layout.skipped - 1].startswith("#")

    best = max(layouts, key=score)
    if score(best)[0]:
        return best
    first = next((n for n, line in enumerate(lines) if line.strip() and not line.startswith(("#", "%"))), 0)
    for delimiter in ";\t ,|" if ", " not in lines[first] else ";\t,":
        cells = _headed([lines[first].strip()], 0, delimiter).headings
        if request.for_track and len(cells) > 1 and all(map(_NUMBER.fullmatch, cells)):
            if len(cells) > 3:
                break
            return _Layout(delimiter, ["x", "y", "z"][: len(cells)], first)
    if not score(best)[2]:
        best = max((_headed(lines, first, mark) for mark in ",;\t"), key=lambda each: len(each.headings))
    wanted = "x and y, or lon and lat" if request.for_track else "position, or x and y, or lon and lat"
    raise InputError(
        f"no line has the headings {wanted}; line {best.skipped} has {quoted(best.headings)}. "
        "Head the columns so, or name yours with `columns: {x: HEADING, ...}` beside `file`"
    )


def _table(text: str, layout: _Layout, fields: dict[str, tuple[int, str]], request: Request) -> Table:
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="")
    for _ in range(layout.skipped):
        stream.readline()
    comment = _SPACED_COMMENT if fields.get("id", [1])[0] == 0 else _COMMENT
    end = (
        0  # How many lines the finished rows took, which tells the start of a row from a line within a cell.
    )
    blanked = ("\n" if number == end and comment.match(line) else line for number, line in enumerate(stream))
    lines = blanked if "\n#" in text else stream
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True, strict=True)
    width, line_numbers = len(layout.headings), array("q")
    cells: dict[int, list[str]] = {index: [] for index, _ in fields.values()}
    appends = [(index, column.append) for index, column in cells.items()]

    def place(line: int) -> str:
        return f"{request.path}, line {line + layout.skipped}"

    try:
        for row in reader:
            start, end = end + 1, reader.line_num
            if not (row and (row[0].strip() or "".join(row).strip())):
                continue
            if len(row) != width:
                if len(row) == 1 and _COMMENT.match(row[0]):
                    continue
                if "".join(row[width:]).strip():
                    raise InputError(
                        f"{place(start)}: {len(row)} cells under {width} headings; "
                        f"a cell that holds {layout.delimiter!r} needs quotes round it"
                    )
                row += [""] * (width - len(row))
            for index, append in appends:
                append(row[index])
            line_numbers.append(start)
            if len(line_numbers) > limits.ROWS:
                raise InputError(f"{request.path}: more than the limit of {limits.ROWS:,} rows")
    except csv.Error as error:
        raise InputError(f"{place(end + 1)}: a quote is not closed, or text follows it ({error})") from None
    return Table(
        {name: Column(layout.headings[i].strip(), cells[i], unit) for name, (i, unit) in fields.items()},
        len(line_numbers),
        lambda row: place(line_numbers[row]),
        [heading for index, heading in enumerate(layout.headings) if index not in cells],
        request.marks,
        # Spreadsheets turn to semicolons where the comma is the decimal mark.
        quantities.Marks(",") if layout.delimiter == ";" else quantities.TYPED,
    )
