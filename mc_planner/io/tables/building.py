"""Making a table, from rows under headings or from the attributes of a map's features."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice

from ...model import InputError
from ..parsing import limits, quantities
from ..parsing.account import note, warn
from ..parsing.request import FileRequest
from ..parsing.text import shown
from . import pairs
from .fields import FIELDS, SENSOR_FIELDS, TRACK_FIELDS
from .headings import recognise
from .matching import UNIT_OF, Match, match_columns
from .table import Column, Table

Row = tuple[int, list[str]]
"""A row's number in its file, and its cells."""

SAMPLE_ROWS = 50
"""How many cells of a column are looked at to tell what it holds."""
_DIMENSIONS = {field.kind for field in FIELDS.values() if field.kind}


def cell_text(value: object) -> str:
    """A typed value as a table's text. A fourth decimal keeps 1.234 from being taken for thousands."""
    if isinstance(value, dict | list):
        return "{...}"
    text = str(value)
    return f"{text}0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text


def table_of_rows(
    headings: list[str], rows: Iterator[Row], place: Callable[[int], str], request: FileRequest
) -> Table:
    """A table of `rows`, each at least as wide as the `headings`. `place` names a row by its number."""
    first_rows = list(islice(rows, SAMPLE_ROWS))
    units = _unit_row(first_rows[0][1]) if first_rows else None
    if units:
        del first_rows[0]
    samples = [
        Column(heading.strip(), [row[index] for _, row in first_rows], units[index] if units else "")
        for index, heading in enumerate(headings)
    ]
    matches = match_columns(samples, request, TRACK_FIELDS if request.for_track else SENSOR_FIELDS)
    cells: dict[int, list[str]] = {match.index: [] for match in matches.values()}
    appends = [(index, column.append) for index, column in cells.items()]
    numbers = array("q")
    for number, row in chain(first_rows, rows):
        if row == headings:
            note(f"{place(number)}: the headings are repeated, and skipped")
            continue
        for index, append in appends:
            append(row[index])
        numbers.append(number)
        if len(numbers) > limits.ROWS:
            raise InputError(f"{request.path}: more than the limit of {limits.ROWS:,} rows")
    return _finished(samples, matches, cells, len(numbers), lambda row: place(numbers[row]), request)


def table_of_records(
    records: Sequence[Mapping[str, str]],
    place: Callable[[int], str],
    request: FileRequest,
    wanted: frozenset[str],
) -> Table:
    """A table of mappings, whose keys need not be the same in each."""
    filled: dict[str, dict[int, str]] = {}
    spellings: dict[str, str] = {}
    for row, record in enumerate(records):
        for key, value in record.items():
            column = filled.setdefault(spellings.setdefault(key.lower(), key), {})
            if value:
                column.setdefault(row, value)
    if not request.columns:
        _merge_namesakes(filled)
    columns = list(filled.values())
    samples = [Column(key, list(islice(column.values(), SAMPLE_ROWS))) for key, column in filled.items()]
    matches = match_columns(samples, request, wanted) if records else {}
    cells = {
        match.index: [columns[match.index].get(row, "") for row in range(len(records))]
        for match in matches.values()
    }
    return _finished(samples, matches, cells, len(records), place, request)


def _merge_namesakes(filled: dict[str, dict[int, str]]) -> None:
    """Make one column of the likes of `period` and `Period (min)`, where no feature has both."""
    namesakes: dict[str, dict[str, str]] = {}
    for key in filled:
        if (known := recognise(key)) and FIELDS[known[0]].kind:
            namesakes.setdefault(known[0], {})[key] = known[2]
    for name, units in namesakes.items():
        rows = [row for key in units for row in filled[key]]
        if len(units) > 1 and len(set(rows)) == len(rows):
            cells = []
            for key, unit in units.items():
                column = Column(key, list(filled.pop(key).values()))
                cells += column.with_units([unit] * len(column.cells)).cells
            filled[name] = dict(zip(rows, cells, strict=True))


def _unit_row(row: Sequence[str]) -> list[str] | None:
    """Each column's unit, if the row holds units and no numbers."""
    units = [re.sub(r"^in ", "", cell.strip(" ()[]:-\u2013")) for cell in row]
    if not any(units):  # A rule of dashes.
        return units
    known = [any(kind.knows(unit) for kind in _DIMENSIONS) for unit in units]
    numbers = [
        unit for unit, is_unit in zip(units, known, strict=True) if not is_unit and re.search(r"\d", unit)
    ]
    return units if any(known) and not numbers else None


def _finished(
    samples: Sequence[Column],
    matches: Mapping[str, Match],
    cells: Mapping[int, list[str]],
    size: int,
    place: Callable[[int], str],
    request: FileRequest,
) -> Table:
    columns = {
        name: Column(samples[match.index].heading, cells[match.index], match.unit, match.guessed)
        for name, match in matches.items()
    }
    for name in FIELDS:
        if UNIT_OF + name in columns:
            columns[name] = columns[name].with_units(columns.pop(UNIT_OF + name).cells)
    for name in {"lon", "lat"} & columns.keys():
        columns[name] = _signed_once(columns[name], request)
    unused = [sample for index, sample in enumerate(samples) if index not in cells]
    table = Table(columns, size, place, unused, request.marks)
    return _pairs_split(table) if "coordinates" in columns else table


def _signed_once(column: Column, request: FileRequest) -> Column:
    """Under `Longitude (W)`, numbers that are all negative say west a second time, and do not mean east."""
    is_negated = quantities.DEGREES.units.get(quantities.plain_unit(column.unit), 1) < 0
    if not is_negated or not all(cell.startswith(("-", "\u2212")) for cell in column.filled()):
        return column
    warn(f"{request.path}: the numbers under {shown(column.heading)} have their sign already, and keep it")
    return replace(column, unit="")


def _pairs_split(table: Table) -> Table:
    """The table with its column of `coordinates` made into two."""
    column = table.columns["coordinates"]
    lettered = any(map(pairs.by_hemisphere, column.filled()[:SAMPLE_ROWS]))
    names = ("lon", "lat") if lettered else pairs.fields_in_order(column.heading)
    split = pairs.by_hemisphere if lettered else pairs.as_written
    halves = []
    for row, cell in enumerate(column.cells):
        if (pair := split(cell) if cell.strip() else ("", "")) is None:
            raise table.error(
                row, f"{column.heading}: {shown(cell)} is not a pair of coordinates like the rest"
            )
        halves.append(pair)
    columns = table.without("coordinates").columns
    for index, name in enumerate(names or ("x", "y")):
        columns[name] = Column(column.heading, [pair[index] for pair in halves])
    return replace(table, columns=columns, loose_pairs=names is None)
