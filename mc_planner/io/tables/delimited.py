"""CSV and its kin, as spreadsheets, GIS programs and scripts write them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...model import InputError
from ..parsing import limits, quantities
from ..parsing.account import warn
from ..parsing.request import FileRequest
from ..parsing.text import listed, shown
from . import layout as headed
from .building import Row, table_of_rows
from .fields import FIELDS
from .table import Table

_DELIMITERS = ";\t,| "
_HEAD_CHARACTERS = 1_000_000
_LINE_CHARACTERS = 10_000
"""How much of the file, and of each line, is searched for headings."""
_HEADING_LINES = 10
"""How many lines a quoted heading may run on for."""
_COMMENT = re.compile(r"#(?![A-ZÀ-Þ¡¿/0]+[!?]|N/?[AVD]\b|#+[,;\t|])")
"""Not a spreadsheet's #DIV/0!, #N/A or #####, which would drop the row unseen."""


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    headings: list[str]
    skipped: int
    """The number of lines before the first row."""


def read_delimited(text: str, request: FileRequest) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), limits.CSV_BYTES))  # A whole track can be one WKT cell.
    lines = [line[:_LINE_CHARACTERS] for line in text[:_HEAD_CHARACTERS].split("\n")]
    layout = _layout(lines, request)
    rows = _rows(text, layout, request)
    table = table_of_rows(layout.headings, rows, lambda line: f"{request.path}, line {line}", request)
    headed.point_out_units_in_titles(lines[: max(layout.skipped - 1, 0)], table, request)
    # Spreadsheets turn to semicolons where the comma is the decimal mark.
    return replace(table, likely_marks=quantities.Marks(",")) if layout.delimiter == ";" else table


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True), [])


def _headed(lines: Sequence[str], first: int, delimiter: str) -> _Layout:
    """The layout if the headings start on line `first`."""
    rows = [lines[first].lstrip("#% "), *lines[first + 1 : first + _HEADING_LINES]]
    reader = csv.reader((row + "\n" for row in rows), delimiter=delimiter, skipinitialspace=True)
    headings = next(reader)
    return _Layout(delimiter, headings, first + reader.line_num)


def _layout(lines: Sequence[str], request: FileRequest) -> _Layout:
    """Find the line and the delimiter that give the most known headings, a place among them."""

    def score(layout: _Layout) -> tuple[bool, bool, int, bool]:
        placed, known = headed.heading_score(layout.headings, request)
        spaced = layout.delimiter == " "
        # Any sentence is split by spaces, so that delimiter is the last resort.
        is_sentence = spaced and 2 * known < len(layout.headings)
        return placed and not is_sentence, not spaced, known, not lines[layout.skipped - 1].startswith("#")

    content = [number for number, line in enumerate(lines) if line.strip() and line[0] not in "#%"] or [0]
    first = lines[content[0]]
    delimiters = [mark for mark in (";\t," if ", " in first else ";\t ,|") if mark in first.strip()]
    for delimiter in sorted(delimiters, key=" ".__eq__):
        if headings := headed.numbered_headings(_cells(first, delimiter), request):
            return _Layout(delimiter, headings, content[0])
    layouts = [
        _headed(lines, number, delimiter)
        for number, line in enumerate(lines[: headed.MOST_TITLE_LINES])
        for delimiter in _DELIMITERS
        if delimiter in line.strip() or delimiter == ","
    ]
    best = max(layouts, key=score)
    if score(best)[0]:
        return best
    for delimiter in delimiters:
        if headings := headed.assumed_headings(
            [_cells(lines[n].strip(), delimiter) for n in content], request
        ):
            return _Layout(delimiter, headings, content[0])
    if not score(best)[2]:
        best = max((_headed(lines, content[0], mark) for mark in ",;\t"), key=lambda each: len(each.headings))
    raise headed.no_headings(f"line {best.skipped}", best.headings, request)


class _Comments:
    """Tells a comment from a row that starts with #, as `#7` does."""

    def __init__(self, layout: _Layout, request: FileRequest) -> None:
        self._layout = layout
        first_fields = headed.fields_headed(layout.headings, request)[0]
        self._id_first = "id" in first_fields
        self._number_first = not self._id_first and any(FIELDS[name].kind for name in first_fields)
        self.rows_left_out: list[str] = []

    def holds(self, line: str, number: int) -> bool:
        if not _COMMENT.match(line):
            return False
        cells = _cells(line, self._layout.delimiter)
        is_full = len(cells) == len(self._layout.headings) and any(
            map(headed.NUMBER_PATTERN.match, cells[1:])
        )
        is_spaced = re.match(r"#+\s", line) and not re.fullmatch(r"# \d+", cells[0])
        if not is_spaced and not self._number_first and (is_full or (self._id_first and len(cells) > 1)):
            return False
        if is_full:
            self.rows_left_out.append(f"line {number}, {shown(line.strip())}")
        return True


def _rows(text: str, layout: _Layout, request: FileRequest) -> Iterator[Row]:
    """Each row that is neither empty nor a comment, as wide as the headings."""
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="")
    for _ in range(layout.skipped):
        stream.readline()
    comments = _Comments(layout, request)
    finished = layout.skipped  # The last line of the last whole row: a later # may be within a quoted cell.
    blanked = (
        "\n" if number == finished + 1 and comments.holds(line, number) else line
        for number, line in enumerate(stream, layout.skipped + 1)
    )
    lines = blanked if "\n#" in text else stream
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True, strict=True)
    width = len(layout.headings)
    try:
        for row in reader:
            start = finished + 1
            finished = layout.skipped + reader.line_num
            if not (row and (row[0].strip() or "".join(row).strip())):
                continue
            if len(row) != width:
                if len(row) == 1 and _COMMENT.match(row[0]):
                    continue
                if "".join(row[width:]).strip():
                    raise InputError(
                        f"{request.path}, line {start}: {len(row)} cells under {width} headings; "
                        f"a cell that holds {layout.delimiter!r} needs quotes round it"
                    )
                row += [""] * (width - len(row))
            yield start, row
    except csv.Error as error:
        raise InputError(
            f"{request.path}, line {finished + 1}: a quote is not closed, or text follows it ({error})"
        ) from None
    if comments.rows_left_out:
        warn(
            f"{request.path}: left out as comments, though they look like rows: "
            f"{listed(comments.rows_left_out, 3)}"
        )
