"""From a table's rows to lines: which rows belong together, and in what order."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...model import InputError
from ...model.arrays import Floats, Ints
from ..parsing.account import note, warn
from ..parsing.text import listed, shown
from ..tables.headings import suggestions
from ..tables.table import Table
from . import polyline
from .lines import Line

_MUCH_SHORTER = 0.9
"""Rows are put in the order of a column that only may be their order if that shortens the line to this."""
_WIDE_GAP = 3
"""Under a heading that does not say so, lines are apart if the gap is so many times the longest step."""


def lines_of(table: Table, points: Floats, place: str, *, keep_apart: bool) -> list[Line]:
    """The lines through the rows' `points`, of which those that are NaN are passed over.

    Lines that each go on where the last one stops are one, unless they are to be kept apart.
    """
    usable = np.flatnonzero(~np.isnan(points).any(axis=1))
    sequence = _optional_numbers(table, "sequence", usable)
    chainage = _optional_numbers(table, "position", usable)
    heading, groups = _groups(table, usable, sequence)
    if len(groups) > 1 and not keep_apart:
        ordered = [_in_order(table, points, rows, sequence, chainage)[0] for rows in groups.values()]
        is_certain = (
            not heading or "line" in suggestions(heading) or not table.columns[_naming(table)].guessed
        )
        if (
            gap := _widest_gap([points[rows] for rows in ordered], 1 if is_certain else _WIDE_GAP)
        ) is not None:
            if gap > 0 and is_certain:
                names = listed([shown(name) for name in groups], 4)
                warn(f"{place}: the lines {names} follow on, and are read as one; `select` takes one alone")
            groups = {"": np.concatenate(ordered) if is_certain else usable}
            sequence = None if is_certain else sequence
    lines = []
    for name, rows in groups.items():
        rows, by = _in_order(table, points, rows, sequence, chainage)
        if by:
            tell = note if by == "sequence" else warn
            tell(
                f"{place}: the rows are joined in the order of {shown(table.columns[by].heading)}, "
                "not as listed"
            )
        marks = None if chainage is None else chainage[rows]
        lines.append(Line(name, [points[rows]], "time" in table.columns, marks))
    return lines


def _optional_numbers(table: Table, name: str, usable: Ints) -> Floats | None:
    """A column that the track can do without, if it can be read. A footer among the other rows may not."""
    if name not in table.columns:
        return None
    column = table.columns[name]
    kept = set(usable.tolist())
    cells = [cell if row in kept else "" for row, cell in enumerate(column.cells)]
    try:
        return replace(table, columns=table.columns | {name: replace(column, cells=cells)}).numbers(name)
    except InputError as error:
        warn(f"{error}; the column is not used")
        return None


def _naming(table: Table) -> str:
    return "line" if "line" in table.columns else "id"


def _groups(table: Table, rows: Ints, sequence: Floats | None) -> tuple[str, dict[str, Ints]]:
    """The heading that names the lines, if any, and each line's rows."""
    if column := table.columns.get(_naming(table)):
        groups: dict[str, list[int]] = {}
        name = ""
        for row in rows.tolist():
            name = column.cells[row].strip() or name  # A name may stand in its line's first row alone.
            groups.setdefault(name, []).append(row)
        in_runs = all(members[-1] - members[0] < 2 * len(members) for members in groups.values())
        is_named = "line" in suggestions(column.heading) or (_naming(table) == "line" and not column.guessed)
        if 2 * len(groups) <= len(rows) and (is_named or (in_runs and min(map(len, groups.values())) > 1)):
            return column.heading, {name: np.array(members) for name, members in groups.items()}
    if sequence is not None and len(rows):
        restarts = (
            np.flatnonzero((sequence[rows][1:] == sequence[rows[0]]) & (np.diff(sequence[rows]) < 0)) + 1
        )
        if len(restarts):
            return "", {f"from row {part[0] + 1}": part for part in np.split(rows, restarts)}
    return "", {"": rows}


def _widest_gap(lines: Sequence[Floats], allowance: float) -> float | None:
    """The widest gap from one line to the next; None if it is over `allowance` times their longest step."""
    gap = max(math.dist(before[-1], after[0]) for before, after in pairwise(lines))
    longest = max(polyline.steps(line).max(initial=0.0) for line in lines)
    return gap if gap <= allowance * longest else None


def _in_order(
    table: Table, points: Floats, rows: Ints, sequence: Floats | None, chainage: Floats | None
) -> tuple[Ints, str]:
    """The rows in the line's order, and the field that gave it if that is not the file's order."""
    if sequence is not None and not np.isnan(sequence[rows]).any():
        ordered = rows[np.argsort(sequence[rows], kind="stable")]
        return ordered, "sequence" if (ordered != rows).any() else ""
    as_listed = polyline.length(points[rows])
    for name in ("position", "number", "time", "id"):
        if name == "position":
            keys = None if chainage is None else chainage[rows]
        else:
            keys = (
                _sort_keys([table.columns[name].cells[row] for row in rows])
                if name in table.columns
                else None
            )
        if keys is None or len(np.unique(keys)) < len(rows) - 1:
            continue
        ordered = rows[np.argsort(keys, kind="stable")]
        # A ring whose last row repeats its first would be shorter only by being opened.
        is_closed = len(rows) > 1 and (points[rows[0]] == points[rows[-1]]).all()
        closing = math.dist(points[ordered[0]], points[ordered[-1]]) if is_closed else 0.0
        if polyline.length(points[ordered]) + closing < _MUCH_SHORTER * as_listed:
            return ordered, name
    return rows, ""


def _sort_keys(cells: Sequence[str]) -> np.ndarray | None:
    """Text that sorts as the numbers in it do, so that T2 comes before T10; None if some have no number."""
    if not all(re.search(r"\d", cell) for cell in cells):
        return None
    return np.array([re.sub(r"(?<![.\d])\d+", lambda match: match[0].zfill(12), cell[:40]) for cell in cells])
