"""Finding a table's headings among its titles, or doing without where that is safe."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...model import InputError
from ..parsing import quantities
from ..parsing.account import warn
from ..parsing.request import FileRequest
from ..parsing.text import shown
from .fields import FIELDS, ORDER_FIELDS, PLACES
from .headings import quoted, recognise, squeezed, suggestions, words
from .table import Table

MOST_TITLE_LINES = 100
"""How many lines of titles and comments may come before the headings."""
NUMBER_PATTERN = re.compile(r"\s*[+-]?[.,]?\d[\d.,]*(?:e[+-]?\d+)?\s*", re.I)

_WIDEST = 200
"""How many cells of a line are looked at for headings."""
_FLAT = 0.1
"""A column whose range is under this share of another's may be a height beside it."""
_OTHER_UNIT = 50
"""A column whose range is so many times another's is metres beside degrees."""


def fields_headed(cells: Sequence[str], request: FileRequest) -> list[set[str]]:
    """For each cell of a line, the fields that it could be the heading of."""
    chosen = {squeezed(heading): name for name, heading in request.columns.items() if heading}
    fields = []
    for cell in cells[:_WIDEST]:
        if name := chosen.get(squeezed(cell)) or (recognise(cell) or [""])[0]:
            fields.append({name})
        else:
            suggested = suggestions(cell).items()
            # A line of one cell and several words is a title.
            fields.append(
                {name for name, how in suggested if len(cells) > 1 or not how.extra_words} - ORDER_FIELDS
            )
    return fields


def heading_score(cells: Sequence[str], request: FileRequest) -> tuple[bool, int]:
    """Whether the cells head a place, and how many fields they head."""
    if (
        any(NUMBER_PATTERN.fullmatch(cell) for cell in cells)
        and not any(map(recognise, cells))
        and not request.columns
    ):
        return False, 0
    fields = fields_headed(cells, request)
    known = set().union(*fields)
    return any(place <= known for place in PLACES), min(len(known), sum(map(bool, fields)))


def no_headings(where: str, cells: Sequence[str], request: FileRequest) -> InputError:
    wanted = "x and y, or lon and lat" if request.for_track else "position, or x and y, or lon and lat"
    return InputError(
        f"{request.path}: no line has the headings {wanted}; {where} has {quoted(cells)}. "
        "Head the columns so, or "
        "name yours with `columns: {x: HEADING, ...}` beside `file`. With no headings, number them from 1"
    )


def numbered_headings(first_row: Sequence[str], request: FileRequest) -> list[str] | None:
    """1, 2, 3 and so on, where the scenario names columns by number and the first row is data."""
    numbers = [str(number) for number in range(len(first_row) + 1)]
    named = {heading for heading in request.columns.values() if heading}
    is_numbering = list(first_row) in (numbers[1:], numbers[:-1])
    return numbers[1:] if named and named <= {*numbers[1:]} and not is_numbering else None


def assumed_headings(rows: Sequence[Sequence[str]], request: FileRequest) -> list[str] | None:
    """Headings for a track of two or three columns of numbers; None for any other table."""
    width = len(rows[0])
    if not request.for_track or width not in (2, 3) or not all(map(NUMBER_PATTERN.fullmatch, rows[0])):
        return None
    if width == 2:
        return ["x", "y"]
    numeric = [
        row for row in rows if len(row) == 3 and all(quantities.reads_as(c, quantities.NUMBER) for c in row)
    ]
    values = [
        [quantities.parse(c, quantities.NUMBER, marks=quantities.NO_THOUSANDS) for c in row]
        for row in numeric
    ]
    if len(values) < 3:
        return ["x", "y", "z"]
    first, middle, last = np.ptp(values, axis=0)
    counts = values[0][0] in (0, 1) and (np.diff(values, axis=0)[:, 0] == 1).all()
    if counts and last > 0:
        headings = ["number", "x", "y"]
    elif last <= _FLAT * max(first, middle) or last > _OTHER_UNIT * max(first, middle) > 0:
        return ["x", "y", "z"]
    else:
        headings = ["x", "height", "y"] if middle < _FLAT * last else ["x", "y", "height"]
    warn(
        f"{request.path}: the columns have no headings, and are read as {', '.join(headings)}. "
        "If that is wrong, head them, or give the likes of `columns: {x: 1, y: 2}` beside `file`"
    )
    return headings


def point_out_units_in_titles(titles: Sequence[str], table: Table, request: FileRequest) -> None:
    """A title such as `Periods in minutes` sets no unit, which its author would not expect."""
    for name in ("position", "period", "charge_time"):
        column = table.columns.get(name)
        kind = FIELDS[name].kind
        if (
            not column
            or not kind
            or column.unit
            or not all(map(NUMBER_PATTERN.fullmatch, column.cells[:MOST_TITLE_LINES]))
        ):
            continue
        for title in titles:
            if any(len(word) > 1 and kind.units.get(word, 1) != 1 for word in words(title)):
                warn(
                    f"{request.path}: {shown(column.heading)} has no unit, so it is read in "
                    f"{'metres' if name == 'position' else 'seconds'}, though a title says {shown(title)}"
                )
                break
