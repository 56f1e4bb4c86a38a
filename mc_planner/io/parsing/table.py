"""Rows of text under known headings, whether they came from a CSV, a map's attributes or a YAML list."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ...model import InputError
from ...model.arrays import Floats
from . import limits, quantities
from .quantities import Kind, Marks
from .text import listed, shown

FIELDS: dict[str, tuple[Kind | None, str]] = {
    "id": (None, "sensorid name sensorname sensor identifier label tag ref nodeid node deviceid device"),
    "position": (quantities.LENGTH, "pos chainage distance dist s"),
    "x": (quantities.LENGTH, "easting east xcoord xcoordinate pointx posx positionx"),
    "y": (quantities.LENGTH, "northing north ycoord ycoordinate pointy posy positiony"),
    "lon": (quantities.DEGREES, "longitude lng long gpslon gpslongitude"),
    "lat": (quantities.DEGREES, "latitude gpslat gpslatitude"),
    "wkt": (None, "geometry geom thegeom wktgeom"),
    "period": (quantities.TIME, "interval deadline maxgap chargeperiod chargingperiod chargeinterval"),
    "frequency": (quantities.FREQUENCY, "freq"),
    "capacity": (quantities.CAPACITY, "batterycapacity"),
    "draw": (quantities.DRAW, "powerdraw currentdraw consumption"),
    "reserve": (quantities.SHARE, "batteryreserve"),
    "charge_time": (quantities.TIME, "chargingtime chargeduration dwell dwelltime stoptime servicetime"),
}
"""Each field's kind of quantity, and the other headings that mean it, best first."""

_HEADINGS = {
    heading: (name, rank)
    for name, (_, others) in FIELDS.items()
    for rank, heading in enumerate([name.replace("_", ""), *others.split()])
}


def squeezed(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", heading.lower())


def recognise(heading: str) -> tuple[str, int, str] | None:
    """The field that a heading such as `Period (min)` or `x_m` means, its rank, and its unit."""
    if len(heading) > limits.TEXT:
        return None
    for cut in [len(heading), *(match.start() for match in islice(re.finditer(r"[\s_(\[/]+", heading), 4))]:
        if (known := _HEADINGS.get(squeezed(heading[:cut]))) is not None:
            kind, rest = FIELDS[known[0]][0], heading[cut:].strip()
            unit = re.sub(r"^in[ _]", "", rest.strip(" _()[]")) if rest else _symbol(heading)
            if not unit or (kind and (rest[:1] in "([" or quantities.plain_unit(unit) in kind.units)):
                return *known, unit if kind else ""
    return None


def _symbol(heading: str) -> str:
    return "%" if "%" in heading else ""


def match_headings(headings: Sequence[str], chosen: Mapping[str, str | None]) -> dict[str, tuple[int, str]]:
    """For each field, its column and the unit in its heading. `chosen` names columns, or None for none."""
    candidates: dict[str, list[tuple[int, int, str]]] = {}
    taken = {squeezed(heading) for heading in chosen.values() if heading}
    for index, heading in enumerate(headings):
        if (known := recognise(heading)) and known[0] not in chosen and squeezed(heading) not in taken:
            candidates.setdefault(known[0], []).append((known[1], index, known[2]))
    found = {}
    for name, options in candidates.items():
        (rank, index, unit), *others = sorted(options)
        if others and (others[0][0] == rank or (rank and name != "id")):
            raise InputError(
                f"the columns {shown(headings[index])} and {shown(headings[others[0][1]])} both give "
                f"`{name}`; rename one, or choose with `columns: {{{name}: HEADING}}`"
            )
        found[name] = index, unit
    for name, wanted in chosen.items():
        if wanted is not None:
            indices = [i for i, heading in enumerate(headings) if squeezed(heading) == squeezed(wanted)]
            if not indices:
                raise InputError(f"no column is headed {shown(wanted)}; there are {quoted(headings)}")
            found[name] = indices[0], _unit_in(headings[indices[0]], FIELDS[name][0])
    return found


def _unit_in(heading: str, kind: Kind | None) -> str:
    """The unit that ends any heading: whatever is in brackets, or a last word that is a unit."""
    if kind and (match := re.search(r"[(\[]([^(\[]*)[)\]]\s*$", heading)):
        return match[1]
    last = re.split(r"[\s_]", heading.strip())[-1]
    return last if kind and quantities.plain_unit(last) in kind.units else ""


def quoted(headings: Iterable[str]) -> str:
    return listed([shown(heading.strip()) for heading in headings if heading.strip()], 12) or "none"


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """Columns by field."""

    columns: dict[str, Column]
    size: int
    place: Callable[[int], str]
    """The file and the place in it of a row."""
    unused: Sequence[str] = ()
    """The headings that mean no field."""
    stated_marks: Marks | None = None
    likely_marks: Marks = quantities.TYPED
    """What to go by where no marks are stated and no number shows them."""

    @classmethod
    def of_records(
        cls,
        records: Sequence[Mapping[str, str]],
        place: Callable[[int], str],
        chosen: Mapping[str, str | None],
        marks: Marks | None,
    ) -> Table:
        """A table of mappings, whose keys need not be the same in each."""
        spellings: dict[str, list[str]] = {}
        for key in dict.fromkeys(key for record in records for key in record):
            spellings.setdefault(key.lower(), []).append(key)
        groups = list(spellings.values())
        found = match_headings([keys[0] for keys in groups], chosen)
        columns = {}
        for name, (index, unit) in found.items():
            cells = [""] * len(records)
            for key in groups[index]:
                cells = [cell or record.get(key, "") for cell, record in zip(cells, records, strict=True)]
            columns[name] = Column(groups[index][0], cells, unit)
        used = {index for index, _ in found.values()}
        return cls(columns, len(records), place, [g[0] for i, g in enumerate(groups) if i not in used], marks)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(int(row))}: {cause}")

    def numbers(self, name: str) -> Floats:
        """A field in SI, with NaN for empty cells and for a column that is absent."""
        if name not in self.columns:
            return np.full(self.size, np.nan)
        column, kind = self.columns[name], FIELDS[name][0]
        assert kind is not None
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

    def _plain_numbers(self, column: Column, kind: Kind, marks: Marks) -> Floats | None:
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
        return values * scale if (abs(values) <= limits.MAGNITUDE / scale).all() else None

    @cached_property
    def _marks(self) -> Marks:
        """Numbers such as 12,5 and 0.25 show which mark is the decimal one."""
        if self.stated_marks is not None:
            return self.stated_marks
        numeric = [
            column.cells
            for name, column in self.columns.items()
            if FIELDS[name][0] not in (None, quantities.DEGREES)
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
