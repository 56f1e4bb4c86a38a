"""Columns of a sensor file that have a known heading and another meaning, or the reverse."""

from __future__ import annotations

import difflib
import re

from ...model import InputError
from ..parsing import limits, quantities
from ..parsing.account import note, warn
from ..parsing.request import FileRequest
from ..parsing.text import shown
from .headings import quoted, squeezed, suggestions, words
from .table import Column, Table

_ELECTRICAL = 10.0
"""No vehicle visits so many times a second. A railway's supply is 16.7 Hz, and the mains 50 or 60."""
_RADIO_OR_LIST = re.compile(r"[kMG]Hz|\d;\d", re.I)
_A_TIME = re.compile(r"\d ?([^\W\d]{2,}|h|d)\b")
_HARMLESS = re.compile(
    r"z|ele|elev\w*|alt\w*|height|[of]?id|objectid|no|nr|number|index|yaw|[hvp]dop|sat|time"
)
"""Words of headings whose numbers are surely no periods."""
_LIKENESS = 0.8
"""How like a known heading another must be, from 0 to 1, to be its misspelling."""


def drop_ambiguous_columns(table: Table, request: FileRequest, defaults: set[str]) -> Table:
    """The table less a `frequency` of the mains or a radio, a `capacity` of a tank, and ids that are none."""
    has_default = bool({"period", "frequency"} & defaults)
    columns = {name: column for name, column in table.columns.items() if name not in request.columns}
    if (column := columns.get("frequency")) and column.filled():
        rates = [_hertz(cell, column.unit) for cell in set(column.filled())]
        advice = f"If it is one, give `columns: {{frequency: {shown(column.heading)}}}` beside `file`"
        if all(rate >= _ELECTRICAL or rate == 0 for rate in rates) and any(rates):
            cause = (
                f"{shown(column.heading)}, such as {shown(column.filled()[0])}, "
                "is too high for a frequency of visits"
            )
            if not has_default and not {"period", "draw"} & table.columns.keys():
                raise InputError(f"{request.path}: {cause}, and nothing else gives a period. {advice}")
            warn(f"{request.path}: {cause}, and is not used. {advice}")
            table = table.without("frequency")
        elif any(rate >= 1 for rate in rates):
            warn(
                f"{request.path}: {shown(column.heading)} is read as visits a second; "
                "give its unit, as in (1/day)"
            )
    for name, partner in (("capacity", "draw"), ("draw", "capacity")):
        is_alone = name in columns and partner not in table.columns and partner not in defaults
        if is_alone and has_default and "period" not in table.columns:
            warn(
                f"{request.path}: {shown(columns[name].heading)} is not used, "
                f"since nothing gives the {partner}"
            )
            table = table.without(name)
    if (column := columns.get("id")) and column.guessed and len(set(column.filled())) < len(column.filled()):
        note(f"{request.path.name}: {shown(column.heading)} repeats, so it does not give the ids")
        table = table.without("id")
    return table


def _hertz(cell: str, unit: str) -> float:
    """A cell as a frequency: infinite for a radio's or a list of them, and NaN for what is none."""
    if _RADIO_OR_LIST.search(cell + unit):
        return float("inf")
    try:
        return quantities.parse(cell, quantities.FREQUENCY, unit=unit, marks=quantities.NO_THOUSANDS)
    except InputError:
        return float("nan")


def check_unused_columns(table: Table, request: FileRequest) -> None:
    """A default must not silently stand in for a column of periods whose heading was not understood."""
    own = [table.columns[name] for name in ("period", "frequency", "draw") if name in table.columns]
    unused = [column for column in table.unused if column.heading != "description" or _holds_times(column)]
    if table.unused:
        note(f"{request.path.name}: columns not used: {quoted(column.heading for column in table.unused)}")
    if not unused or {"period", "frequency"} & request.columns.keys():
        return
    if not any(any(column.cells) for column in own):
        for column in unused:
            _refuse_misspelling(column.heading, request)
    elif all(any(column.cells[row].strip() for column in own) for row in range(table.size)):
        return
    if suspects := [column.heading for column in unused if _may_be_periods(column)]:
        warn(
            f"{request.path}: not used: {quoted(suspects)}. If the periods are there, give "
            "`columns: {period: HEADING}` beside `file`; if not, `columns: {period: null}`"
        )


def _refuse_misspelling(heading: str, request: FileRequest) -> None:
    word = squeezed(heading[: limits.TEXT])
    if "." in heading and "frequency" in word:  # A nested tag, such as OpenStreetMap's.
        return
    for name in ("period", "frequency"):
        if name in word or difflib.get_close_matches(word, [name], cutoff=_LIKENESS):
            raise InputError(
                f"{request.path}: the heading {shown(heading)} is unknown; "
                f"did you mean {name!r}? Use that column "
                f"with `columns: {{{name}: {shown(heading)}}}`, or ignore it with `columns: "
                f"{{{name}: null}}`",
            )


def _holds_times(column: Column) -> bool:
    units = [unit for cell in column.filled() for unit in _A_TIME.findall(cell[: limits.TEXT])]
    return any(map(quantities.TIME.knows, units))


def _may_be_periods(column: Column) -> bool:
    if _holds_times(column) or (
        column.filled() and {"period", "frequency"} & suggestions(column.heading).keys()
    ):
        return True
    named = [word for word in words(column.heading) if not quantities.LENGTH.knows(word)]
    if any(map(_HARMLESS.fullmatch, named[-1:])):
        return False
    return any(quantities.reads_as(cell, quantities.TIME) for cell in column.filled())
