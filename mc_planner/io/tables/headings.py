"""What one heading says: the field that it names or suggests, and its unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from ...model import InputError
from ..parsing import limits, quantities
from ..parsing.quantities import Dimension
from ..parsing.text import listed, shown
from .fields import FIELDS

_MOST_WORDS = 8
"""A longer heading is a sentence."""
_COMPOUND_END = 7
"""A word of this many letters counts at the end of another too, as in Ladeintervall."""
_UNREAD_UNITS = {"month", "months", "monate", "mois", "meses", "year", "years", "jahre", "chains", "inches"}
"""Units that are refused by name, lest their numbers pass for seconds or metres."""
_IMPLIED_UNITS = {"kp": "km", "pk": "km", "milepost": "mi", "kilometraż": "km", "mp": "mi"}
_SHAPEFILE_HEADING = 10
"""A shapefile cuts its headings at so many letters, as in period_hou."""
_LONG_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "kilometres", "kilometers", "miles", "feet")
"""The units that are looked for there. Among those of all languages, charge_tim would find one."""

_CERTAIN = {
    heading: (name, rank)
    for name, field in FIELDS.items()
    for rank, heading in enumerate(field.certain.split())
}


@dataclass(frozen=True, order=True)
class Suggestion:
    """A field that a heading may mean. The least is the best."""

    extra_words: int
    """How many of the heading's words are neither the field's nor its unit's."""
    rank: int
    others: tuple[str, ...]
    """Those words."""


def squeezed(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", heading.lower())


def quoted(headings: Iterable[str]) -> str:
    return listed([shown(heading.strip()) for heading in headings if heading.strip()], 12) or "none"


def words(heading: str) -> list[str]:
    """The words of `stop_lat`, `stopLat` or `Stop lat.`, in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[: limits.TEXT]))
    return re.findall(r"[^\W_]+", spaced.lower())


def _unaccented(word: str) -> str:
    letters = unicodedata.normalize("NFKD", word.replace("ł", "l"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare)  # Korean syllables have come apart too.


def recognise(heading: str) -> tuple[str, int, str] | None:
    """The field that a heading such as `Period (min)` or `x_m` certainly means, its rank, and its unit."""
    if len(heading) > limits.TEXT:
        return None
    breaks = islice(re.finditer(r"[\s_(\[/]+", heading), 4)
    for cut in [len(heading), *(match.start() for match in breaks)]:
        if (known := _CERTAIN.get(squeezed(heading[:cut]))) is None:
            continue
        kind = FIELDS[known[0]].kind
        rest = heading[cut:].strip()
        unit = re.sub(r"^in[ _]", "", rest.strip(" _()[]")) if rest else _percent(heading)
        if not unit:
            return *known, ""
        if kind and kind.knows(unit):
            return *known, unit
        if kind and rest[:1] in "([":
            return *known, unit_in(heading, kind)
    return None


def _percent(heading: str) -> str:
    return "%" if "%" in heading else ""


@lru_cache(maxsize=4096)
def suggestions(heading: str) -> dict[str, Suggestion]:
    """The fields that a heading such as `stop_lat` or `Ladeintervall in Stunden` may mean."""
    typed = words(heading)
    if len(typed) > _MOST_WORDS or not any(map(str.isalpha, heading)):
        return {}
    plain = [_unaccented(word) for word in typed]
    spans = {
        "".join(plain[start:end]): range(start, end)
        for start in range(len(plain))
        for end in range(start + 1, len(plain) + 1)
    }
    found: dict[str, Suggestion] = {}
    for name, field in FIELDS.items():
        likely = field.likely.split()
        for rank, known in enumerate([*likely, *field.alone.split()]):
            if known in spans:
                rest = [word for index, word in enumerate(typed) if index not in spans[known]]
            elif len(known) >= _COMPOUND_END or not known.isascii():
                if not any(word.endswith(known) for word in plain):
                    continue
                rest = [word.removesuffix(known) for word in plain]
            else:
                continue
            others = tuple(word for word in rest if not _belongs_to_unit(word, field.kind))
            if rank < len(likely) or not others:
                suggestion = Suggestion(len(others), rank, others)
                found[name] = min(found.get(name, suggestion), suggestion)
    return found


def _belongs_to_unit(word: str, kind: Dimension | None) -> bool:
    if kind is None:
        return False
    return word in ("in", "en", "per", "1") or kind.knows(word) or kind.knows(f"/{word}")


def unit_in(heading: str, kind: Dimension | None) -> str:
    """The unit anywhere in a heading. Brackets that end it and hold no known unit give an unknown one."""
    if kind is None or kind is quantities.NUMBER:
        return ""
    bracketed = re.findall(r"[(\[]([^(\[]*)[)\]]", heading[: limits.TEXT])
    for unit in bracketed:
        if kind.knows(unit):
            return unit
    if unit := _unit_among_words(heading, kind) or _unit_cut_short(heading, kind):
        return unit
    return bracketed[-1] if bracketed and heading.rstrip().endswith((")", "]")) else _percent(heading)


def _unit_cut_short(heading: str, kind: Dimension) -> str:
    """The unit that a shapefile has cut the heading's last word from, if any."""
    typed = words(heading)
    if len(heading) != _SHAPEFILE_HEADING or len(typed) < 2 or len(typed[-1]) < 2:
        return ""
    units = (unit for unit in _LONG_UNITS if unit.startswith(typed[-1]) and kind.knows(unit))
    return next(units, "")


def _unit_among_words(heading: str, kind: Dimension) -> str:
    typed = words(heading.replace("/", " per ") if kind is quantities.FREQUENCY else heading)
    units = []
    for index, word in enumerate(typed):
        before = typed[index - 1] if index else ""
        stands_out = len(word) > 1 or not word.isascii() or index == len(typed) - 1 or before == "in"
        if kind is quantities.FREQUENCY and before in ("per", "pro", "par", "por", "a"):
            units.append(f"/{word}")
        elif word in _UNREAD_UNITS or (kind.knows(word) and stands_out):
            units.append(word)
        elif kind is quantities.LENGTH and word in _IMPLIED_UNITS:
            units.append(_IMPLIED_UNITS[word])
    if kind is quantities.DEGREES:
        return min(units, key=lambda unit: kind.units.get(unit, 1), default="")  # South or west, if named.
    if units[:1] == ["min"] and typed[0] == "min" and typed[1:2] not in ([], ["between"], ["per"], ["to"]):
        units = units[1:]
        if not units:
            raise InputError(
                f"in {shown(heading)}, min could be minutes or minimum; put the unit in brackets"
            )
    if len({kind.units.get(unit) for unit in units}) > 1:
        raise InputError(f"the heading {shown(heading)} holds several units; put the right one in brackets")
    return units[0] if units else ""
