"""Which column gives which field: those that the scenario names, then the certain, then the likely."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...model import InputError
from ..parsing import quantities
from ..parsing.account import warn
from ..parsing.request import FileRequest
from ..parsing.text import located, shown
from . import pairs
from .fields import FIELDS, ORDER_FIELDS, places_a_row
from .headings import Suggestion, quoted, recognise, squeezed, suggestions, unit_in, words
from .table import Column

UNIT_OF = "unit of "
"""Before a field's name: the column that gives each row's unit for it."""

_ABOUT_VISITS = re.compile(
    r"(re)?charg\w*|(re)?visit\w*|max\w*|sensor|node|device|required|time|allowed|lade|besuchs|de|di|"
    r"(re)?carga|(ri)?carica|laad|zwischen|ladungen|battery|power|current|avg|average|mean|充电"
)
"""Other words of a heading that leave no doubt of its being about charging."""
_ABOUT_OTHER_THINGS = re.compile(
    r"sampl|report|logg|transmi|^tx$|uplink|measur|^mess|abtast|sende|warrant|calibr|mainten|wartung|radio|mains|"
    r"orient|quat|veloc|^vel$|twist|acc|gyro|^mag$|err|std|sigma|^cov|offset|delta|size|scale|^last$"
)
_UNIT_HEADING = re.compile(r"unit|einheit|unidad|eenheid|uom|^$")
_WKT_CELL = re.compile(r"\s*(SRID=\d+;)?[A-Z ]+\(", re.I)


@dataclass(frozen=True)
class Match:
    index: int
    unit: str = ""
    guessed: bool = False


def match_columns(
    samples: Sequence[Column], request: FileRequest, wanted: frozenset[str]
) -> dict[str, Match]:
    """For each of the `wanted` fields that has one, its column. `samples` hold each column's first cells."""
    matcher = _Matcher(samples, request, wanted)
    with located(request.path):
        matcher.take_named(request.columns)
        matcher.take_certain()
        matcher.guess_place()
        matcher.guess_period()
        matcher.guess_the_rest()
        matcher.take_unit_columns()
    return matcher.found


class _Matcher:
    def __init__(self, samples: Sequence[Column], request: FileRequest, wanted: frozenset[str]) -> None:
        self.found: dict[str, Match] = {}
        self._samples = samples
        self._request = request
        self._wanted = wanted
        self._open = wanted - request.columns.keys()

    def take_named(self, chosen: Mapping[str, str | None]) -> None:
        headings = [column.heading for column in self._samples]
        for name, wanted in chosen.items():
            if wanted is None or name not in self._wanted:
                continue
            indices = [index for index, each in enumerate(headings) if squeezed(each) == squeezed(wanted)]
            if not indices:
                raise InputError(f"no column is headed {shown(wanted)}; there are {quoted(headings)}")
            self.found[name] = Match(indices[0], self._unit(indices[0], name))

    def take_certain(self) -> None:
        options: dict[str, list[tuple[int, int, str]]] = {}
        for index in self._free():
            if (known := recognise(self._samples[index].heading)) and known[0] in self._open:
                options.setdefault(known[0], []).append((known[1], index, known[2]))
        if self._request.for_track:
            options.pop("position", None)  # A track needs none, so an odd one must not have it refused.
        for name, ranked in options.items():
            (rank, index, unit), *others = sorted(ranked)
            if others and (others[0][0] == rank or (rank and name != "id")):
                raise self._ambiguity(name, index, others[0][1])
            self.found[name] = Match(index, self._with_unit_row(index, name, unit))

    def guess_place(self) -> None:
        position = self.found.get("position")
        if position and "position" in self._open and not self._may_be_lengths(position.index):
            del self.found["position"]  # It may hold words, or both coordinates.
        for first, second in (("lon", "lat"), ("x", "y")):
            if not self._placed():
                self._guess_pair(first, second)
        for name in ("wkt", "coordinates", "position"):
            if not self._placed():
                self._guess_one(name)
        if position and not self._placed():
            self.found["position"] = position

    def guess_period(self) -> None:
        for name in ("period", "frequency", "capacity", "draw"):
            if (
                not {"period", "frequency"} & self.found.keys()
                and not {"capacity", "draw"} <= self.found.keys()
            ):
                self._guess_one(name)
        if not {"capacity", "draw"} <= self.found.keys():
            for name in ("capacity", "draw"):
                if name in self.found and self.found[name].guessed:
                    del self.found[name]

    def guess_the_rest(self) -> None:
        names = ["reserve", "charge_time", "id"]
        if self._request.for_track:
            names = ["sequence", "line", "time", "position", "number", "id"]
        for name in names:
            for suggestion, index in self._options(name)[:1]:
                if name in ORDER_FIELDS or name in ("id", "position") or self._about_visits(suggestion):
                    self._guess(name, index)
        if "line" in self._open and "line" not in self.found:
            # Whatever its heading, a column of repeated words may name the lines.
            for index in self._free():
                cells = self._samples[index].filled()
                if len(set(cells)) * 2 <= len(cells) and any(map(str.isalpha, "".join(cells))):
                    self._guess("line", index)
                    break

    def take_unit_columns(self) -> None:
        """A column of units, or of hemispheres, serves the column before it or the one that it names."""
        for index in self._free():
            column = self._samples[index]
            for name, match in list(self.found.items()):
                kind = FIELDS[name].kind if name in FIELDS else None
                if kind is None or not column.filled() or not any(map(kind.knows, column.filled())):
                    continue
                says_unit = _UNIT_HEADING.search(squeezed(column.heading)) or kind is quantities.DEGREES
                lone_unit = squeezed(column.heading) in ("unit", "units") and "m" not in column.filled()
                if says_unit and (
                    index == match.index + 1 or name in suggestions(column.heading) or lone_unit
                ):
                    self.found[UNIT_OF + name] = Match(index)

    def _guess_pair(self, first: str, second: str) -> None:
        if first in self.found or second in self.found:
            self._guess_one(first)
            self._guess_one(second)
            return
        twins = {suggestion.others: index for suggestion, index in reversed(self._options(second))}
        options = [
            option for option in self._options(first) if twins.get(option[0].others, option[1]) != option[1]
        ]
        if options:
            suggestion, index = self._only_best(first, options)
            self._guess(first, index)
            self._guess(second, twins[suggestion.others])

    def _guess_one(self, name: str) -> None:
        if not (options := self._options(name)):
            return
        suggestion, index = self._only_best(name, [o for o in options if self._about_visits(o[0])] or options)
        self._guess(name, index)
        if name in ("period", "frequency", "position", "draw") and not self._about_visits(suggestion):
            warn(
                f"{self._request.path}: the column {shown(self._samples[index].heading)} is taken "
                f"for `{name}`. "
                f"If it is something else, give `columns: {{{name}: null}}` beside `file`"
            )

    def _only_best(self, name: str, options: list[tuple[Suggestion, int]]) -> tuple[Suggestion, int]:
        if len(options) > 1 and options[0][0].extra_words == options[1][0].extra_words:
            raise self._ambiguity(name, options[0][1], options[1][1])
        return options[0]

    def _options(self, name: str) -> list[tuple[Suggestion, int]]:
        """The free columns whose heading suggests the field and whose cells fit it, best first."""
        if name not in self._open or name in self.found:
            return []
        options = []
        for index in self._free():
            suggestion = suggestions(self._samples[index].heading).get(name)
            if suggestion and not any(map(_ABOUT_OTHER_THINGS.search, suggestion.others)):
                options.append((suggestion, index))
        return sorted(option for option in options if self._fits(option[1], name))

    def _fits(self, index: int, name: str) -> bool:
        column = self._samples[index]
        cells = column.filled()
        if name == "coordinates":
            return _most([bool(pairs.by_hemisphere(cell) or pairs.as_written(cell)) for cell in cells])
        if name == "wkt":
            return _most([bool(_WKT_CELL.match(cell)) for cell in cells])
        if (kind := FIELDS[name].kind) is None:
            return bool(cells)
        try:
            unit = self._unit(index, name)
        except InputError:
            return False
        # Bare numbers under these headings could count anything.
        vague = name in ("frequency", "capacity", "draw") or {"station", "every", "between"} & {
            *words(column.heading)
        }
        if vague and not unit and _most([quantities.reads_as(cell, quantities.NUMBER) for cell in cells]):
            return False
        return _most([quantities.reads_as(cell, kind, unit) for cell in cells])

    def _may_be_lengths(self, index: int) -> bool:
        cells = self._samples[index].filled()
        return not cells or any(quantities.reads_as(cell, quantities.LENGTH) for cell in cells)

    def _about_visits(self, suggestion: Suggestion) -> bool:
        """Whether the heading's other words are harmless: of charging, or a prefix that the place has too."""
        shared = {
            word for match in self.found.values() for word in words(self._samples[match.index].heading)[:-1]
        }
        return all(word in shared or _ABOUT_VISITS.fullmatch(word) for word in suggestion.others)

    def _guess(self, name: str, index: int) -> None:
        self.found[name] = Match(index, self._unit(index, name), guessed=True)

    def _unit(self, index: int, name: str) -> str:
        return self._with_unit_row(index, name, unit_in(self._samples[index].heading, FIELDS[name].kind))

    def _with_unit_row(self, index: int, name: str, headed: str) -> str:
        column = self._samples[index]
        if (kind := FIELDS[name].kind) is None or kind is quantities.NUMBER:
            return ""
        if (
            headed
            and column.unit
            and kind is not quantities.DEGREES
            and kind.scale(headed) != kind.scale(column.unit)
        ):
            raise InputError(f"{shown(column.heading)} has another unit below it, {shown(column.unit)}")
        return headed or column.unit

    def _placed(self) -> bool:
        return places_a_row(set(self.found), self._wanted)

    def _free(self) -> list[int]:
        taken = {match.index for match in self.found.values()}
        return [index for index in range(len(self._samples)) if index not in taken]

    def _ambiguity(self, name: str, first: int, second: int) -> InputError:
        return InputError(
            f"the columns {shown(self._samples[first].heading)} and "
            f"{shown(self._samples[second].heading)} both "
            f"give `{name}`; rename one, or choose with `columns: {{{name}: HEADING}}`"
        )


def _most(truths: Sequence[bool]) -> bool:
    return 2 * sum(truths) > len(truths)
