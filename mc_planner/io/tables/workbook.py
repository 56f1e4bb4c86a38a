"""Excel workbooks (.xlsx), read with openpyxl. A sheet is read as a CSV file would be."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from ...model import InputError
from ..parsing import limits
from ..parsing.account import warn
from ..parsing.archive import Archive
from ..parsing.request import FileRequest
from ..parsing.text import listed, shown
from ..parsing.xml_tree import DepthGuard, feed_xml
from . import layout
from .building import Row, cell_text, table_of_rows
from .table import Table

_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_MERGED_DOWN = re.compile(rb'<mergeCell ref="([A-Z]+(\d+):[A-Z]+(?!\2")\d+)"')
_DURATION_FORMATS = ("[h", "[m", "[s")
"""Before version 3.1, openpyxl reads such a cell as a date."""
_UNIT_IN_FORMAT = re.compile(r'[#0,.]+[\\ ]*"([^"]+)"')


def read_workbook(data: bytes, archive: Archive, request: FileRequest) -> Table:
    from openpyxl import load_workbook

    with _refusing_damage(request):
        _inspect(archive, request)
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        tops = {name: list(islice(_rows(sheet), layout.MOST_TITLE_LINES)) for name, sheet in sheets.items()}
    suitable = [
        name for name in visible if any(layout.heading_score(row, request)[0] for _, row in tops[name])
    ]
    name = request.choose_part("sheet", list(sheets), suitable)
    headings, skipped = _headings(tops[name], name, request)

    def body() -> Iterator[Row]:
        with _refusing_damage(request):
            for number, row in islice(_rows(sheets[name]), skipped, None):
                if len(row) > 1 or not row[0].startswith("# "):
                    yield number, row + [""] * (len(headings) - len(row))

    table = table_of_rows(
        headings, body(), lambda row: f"{request.path}, sheet {shown(name)}, row {row}", request
    )
    titles = [" ".join(row) for _, row in tops[name][: max(skipped - 1, 0)]]
    layout.point_out_units_in_titles(titles, table, request)
    return table


@contextmanager
def _refusing_damage(request: FileRequest) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", module="openpyxl"
            )  # Of styles and charts that it would not save.
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise InputError(f"{request.path}: the workbook is damaged: {shown(str(error))}") from None


def _inspect(archive: Archive, request: FileRequest) -> None:
    """Hold every part to the limits, and point out cells that show a value but hold none."""
    for name in archive.names:
        content = archive.read(name)
        if name.endswith((".xml", ".rels")):
            feed_xml(content, DepthGuard(request.path), request.path)
        if cells := [cell.decode() for cell in _UNCALCULATED.findall(content)]:
            warn(
                f"{request.path}: the formulas in {listed(cells, 4)} were never calculated, "
                "and read as empty. "
                "Open the workbook in a spreadsheet and save it"
            )
        if ranges := [match[1].decode() for match in _MERGED_DOWN.finditer(content)]:
            warn(f"{request.path}: the merged cells {listed(ranges, 4)} count for their first row alone")


def _headings(top: list[Row], sheet: str, request: FileRequest) -> tuple[list[str], int]:
    """The headings, and how many of the `top` rows come before the data."""
    rows = [row for _, row in top]
    if not rows:
        raise InputError(f"{request.path}: the sheet {shown(sheet)} is empty")
    if headings := layout.numbered_headings(rows[0], request):
        return headings, 0
    scores = [layout.heading_score(row, request) for row in rows]
    best = scores.index(max(scores))
    if scores[best][0]:
        return rows[best], best + 1
    if headings := layout.assumed_headings(rows, request):
        return headings, 0
    raise layout.no_headings(f"row {top[best][0]} of the sheet {shown(sheet)}", rows[best], request)


def _rows(sheet: Any) -> Iterator[Row]:
    """The rows that are not empty, without their trailing empty cells."""
    sheet.reset_dimensions()  # Some programs state a size that would cut the sheet short.
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > limits.ROWS + layout.MOST_TITLE_LINES:
            raise ValueError(f"more than the limit of {limits.ROWS:,} rows")
        row = [_text(cell) for cell in cells]
        while row and not row[-1].strip():
            row.pop()
        if row:
            yield number, row


def _text(cell: Any) -> str:
    """What a cell shows, with all its digits: its format may add a unit, a per cent sign or leading zeros."""
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, datetime) and cell.number_format.startswith(_DURATION_FORMATS):
        from openpyxl.utils.datetime import to_excel

        value = timedelta(days=to_excel(value, cell.parent.parent.epoch))
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.4f} s"
    if isinstance(value, int | float) and (style := cell.number_format) != "General":
        if unit := _UNIT_IN_FORMAT.fullmatch(style):
            return f"{cell_text(value)} {unit[1].strip()}"
        if style.endswith("%"):
            return f"{100 * value:.10f}%"
        if isinstance(value, int) and not style.strip("0"):
            return str(value).zfill(len(style))
    return cell_text(value)
