"""Rows of text by field, whether they came from a CSV, a sheet, a map's attributes or a YAML list."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model import InputError
from ...model.arrays import Floats
from ..parsing import limits, quantities
from ..parsing.quantities import Dimension, Marks
from .fields import FIELDS


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    unit: str = ""
    """For the cells that state none."""
    guessed: bool = False
    """The heading only suggested the field."""

    def filled(self) -> list[str]:
        return [cell.strip() for cell in self.cells if cell.strip()]

    def with_units(self, units: Iterable[str]) -> Column:
        """The same, with each bare number followed by its row's unit."""
        cells = [
            f"{cell} {unit}" if cell.strip()[-1:].isdigit() else cell
            for cell, unit in zip(self.cells, units, strict=True)
        ]
        return replace(self, cells=cells)


@dataclass(frozen=True)
class Table:
    """Columns by field."""

    columns: dict[str, Column]
    size: int
    place: Callable[[int], str]
    """The file and the place in it of a row."""
    unused: Sequence[Column] = ()
    """The columns that give no field, each with its first few cells."""
    stated_marks: Marks | None = None
    likely_marks: Marks = quantities.TYPED
    """What to go by where no marks are stated and no number shows them."""
    loose_pairs: bool = False
    """Whether x and y are two numbers of one cell, which may as well be a latitude and a longitude."""

    def without(self, name: str) -> Table:
        return replace(self, columns={key: column for key, column in self.columns.items() if key != name})

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(int(row))}: {cause}")

    def numbers(self, name: str) -> Floats:
        """A field in SI, with NaN for empty cells and for a column that is absent."""
        if name not in self.columns:
            return np.full(self.size, np.nan)
        column, kind = self.columns[name], FIELDS[name].kind
        assert kind is not None
        if self.loose_pairs and name in ("x", "y"):
            kind = quantities.DEGREES
        marks = quantities.NO_THOUSANDS if kind is quantities.DEGREES else self._marks
        if (values := self._plain_numbers(column, kind, marks)) is not None:
            return values
        parsed = {"": np.nan}
        for cell in dict.fromkeys(column.cells):
            try:
                if cell.strip():
                    parsed[cell] = quantities.parse(cell, kind, unit=column.unit, marks=marks)
                else:
                    parsed[cell] = np.nan
            except InputError as error:
                raise self.error(column.cells.index(cell), f"{column.heading}: {error}") from None
        return np.fromiter(map(parsed.__getitem__, column.cells), float, self.size)

    def _plain_numbers(self, column: Column, kind: Dimension, marks: Marks) -> Floats | None:
        """The same, many times faster, for a full column of bare numbers; None for any other."""
        cells: Iterable[str] = column.cells
        if "." not in marks.decimal and any("." in cell for cell in cells):
            return None
        if "," in marks.decimal:
            cells = (cell.replace(",", ".") for cell in cells)
        try:
            values = np.fromiter(map(float, cells), float, self.size)
            scale = kind.scale(column.unit)
        except ValueError:
            return None
        return values * scale if (abs(values) <= limits.MAGNITUDE / abs(scale)).all() else None

    @cached_property
    def _marks(self) -> Marks:
        """Numbers such as 12,5 and 0.25 show which mark is the decimal one."""
        if self.stated_marks is not None:
            return self.stated_marks
        numeric = [
            column.cells
            for name, column in self.columns.items()
            if FIELDS[name].kind not in (None, quantities.DEGREES)
        ]
        present = {mark for cells in numeric for mark in ".," if mark in "".join(cells)}
        if present <= {"."} and self.likely_marks == quantities.TYPED:
            return quantities.TYPED
        seen = set()
        for mark in present:
            showing = (quantities.decimal_mark(c.strip()) for cells in numeric for c in cells if mark in c)
            seen.add(next(filter(None, showing), None))
        if seen >= {".", ","}:
            return Marks()
        return quantities.POINT if "." in seen else quantities.COMMA if "," in seen else self.likely_marks
