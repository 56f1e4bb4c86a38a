"""Numbers as people type them: with units, decimal commas and separators between thousands."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from ...model import InputError
from . import limits
from .text import listed, shown


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of quantity."""

    units: Mapping[str, float]
    """The size in SI of each unit, under each of its spellings."""
    usual: tuple[str, ...]
    """The spellings that a message suggests."""

    def scale(self, unit: str) -> float:
        if unit and plain_unit(unit) not in self.units:
            raise InputError(f"unknown unit {shown(unit)}; use {listed(self.usual, 12) or 'none'}")
        return self.units[plain_unit(unit)] if unit else 1.0


def _kind(*rows: tuple[float, str]) -> Kind:
    return Kind(
        {name.lower(): size for size, names in rows for name in names.split()},
        tuple(names.split()[0] for _, names in rows),
    )


TIME = _kind(
    (1e-3, "ms"),
    (1, "s sec secs second seconds"),
    (60, "min m mins minute minutes"),
    (3600, "h hr hrs hour hours"),
    (86400, "d day days"),
    (604800, "week w wk weeks"),
)
LENGTH = _kind(
    (1e-3, "mm"),
    (1e-2, "cm"),
    (1, "m metre metres meter meters"),
    (1e3, "km"),
    (0.3048, "ft foot feet"),
    (1609.344, "mi mile miles"),
)
FREQUENCY = _kind(
    (1, "Hz /s /sec /second"), (1 / 60, "/min /minute"), (1 / 3600, "/h /hr /hour"), (1 / 86400, "/day /d")
)
SPEED = _kind((1, "m/s mps"), (1e-2, "cm/s"), (1 / 60, "m/min"), (1 / 3.6, "km/h kph kmh"), (0.44704, "mph"))
ACCELERATION = _kind((1, "m/s^2 m/s2 m/s/s"))
TURN_RATE = _kind((1, "rad/s"), (math.pi / 180, "deg/s °/s"))
DEGREES = _kind((1, "deg ° °N °E degN degE degree degrees dd wgs84 decimal decimaldegrees"))
SHARE = _kind((0.01, "% percent pct"))
CAPACITY = _kind(
    (1, "J"), (1e3, "kJ"), (3.6, "mWh"), (3600, "Wh"), (3.6e6, "kWh"), (3.6, "mAh"), (3600, "Ah")
)
DRAW = _kind((1e-6, "uW μW"), (1e-3, "mW"), (1, "W"), (1e-6, "uA μA"), (1e-3, "mA"), (1, "A"))
ENERGY = _kind((1, "J"), (1e3, "kJ"), (3600, "Wh"), (3.6e6, "kWh"))
POWER = _kind((1e-3, "mW"), (1, "W"), (1e3, "kW"))
ENERGY_PER_LENGTH = _kind((1, "J/m"), (1e3, "kJ/m"), (1, "kJ/km"), (3600, "Wh/m"), (3.6, "Wh/km"))
NUMBER = _kind()


@dataclass(frozen=True)
class Marks:
    """What is known of a file's points and commas. It matters only to the likes of 1.234 and 1,234."""

    decimal: str = ""
    thousands: str = ""


POINT = Marks(".", ",")
COMMA = Marks(",", ".")
TYPED = Marks(".")
NO_THOUSANDS = Marks(".,")

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?", re.I)
_QUANTITY = re.compile(r"([+-]?(?:\d|[.,]\d)(?:[\d.,'_]| (?=\d{3}))*(?:e[+-]?\d+)?) ?(.*)", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TERMS = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+) ?", re.I)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SEXAGESIMAL = re.compile(
    r"([NSEW-]?) ?(\d+(?:\.\d+)?) ?°? ?"
    r"(?:([0-5]?\d(?:\.\d+)?) ?' ?(?:([0-5]?\d(?:\.\d+)?) ?(?:\"|''))?)? ?([NSEW]?)"
)
_TYPOGRAPHY = str.maketrans(
    "\u2212\u2013\u2019\u2032\u201d\u2033\u00ba", "--''\"\"°", "\u200b\u200e\u200f\ufeff"
)


def plain_unit(unit: str) -> str:
    """A unit as `Kind.units` spells it."""
    squeezed = re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", unit).lower())
    return re.sub(r"^1?/|^per(?!cent)", "/", squeezed)


def split(text: str) -> tuple[str, str]:
    """The digits of a quantity, and its unit."""
    match = _QUANTITY.fullmatch(_tidy(text))
    if match is None:
        raise InputError(f"{shown(text)} is not a number")
    return match[1], match[2]


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number must have been written with, if it shows one."""
    match = _QUANTITY.match(text)
    if match is None or _EITHER.fullmatch(match[1]):
        return None
    marks = re.findall("[.,]", match[1])
    if not marks:
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def parse(text: str, kind: Kind, *, unit: str = "", marks: Marks = TYPED) -> float:
    """A quantity in SI. `unit` applies where the text has none."""
    if len(text) > limits.TEXT:
        raise InputError(f"{shown(text)} is too long for a number")
    tidy = _tidy(text)
    if kind is TIME and (seconds := _compound_time(tidy)) is not None:
        value = seconds
    elif kind is DEGREES and re.search("['NSEW]", tidy) and (degrees := _sexagesimal(tidy)) is not None:
        value = degrees
    else:
        digits, own_unit = split(text)
        if own_unit and not re.match(r"[^\W\d]|[%°/]|1/", own_unit):
            raise InputError(f"{shown(text)} is not a number")
        value = _number(digits, NO_THOUSANDS if kind is DEGREES else marks) * kind.scale(own_unit or unit)
    if not abs(value) <= limits.MAGNITUDE:
        raise InputError(f"{shown(text)} is beyond the limit of {limits.MAGNITUDE:g}")
    return value


def _tidy(text: str) -> str:
    return " ".join(text.translate(_TYPOGRAPHY).split())


def _number(digits: str, marks: Marks) -> float:
    digits = digits.replace("_", "")
    grouped = _GROUPED.fullmatch(digits)
    if grouped and _EITHER.fullmatch(digits):
        mark = grouped[1]
        if mark in marks.decimal:
            grouped = None
        elif mark not in marks.thousands:
            small, large = digits.replace(mark, "."), digits.replace(mark, "")
            raise InputError(
                f"{shown(digits)} could be {float(small):g} or {large}; write it another way or, "
                "for a file of columns, give `decimal: point` or `decimal: comma` beside `file`"
            )
    plain = (digits.replace(grouped[1], "") if grouped else digits).replace(",", ".")
    if not _PLAIN.fullmatch(plain):
        raise InputError(f"{shown(digits)} is not a number")
    return float(plain)


def _compound_time(text: str) -> float | None:
    """Seconds for the likes of 1h 30min and 1:30:00."""
    if clock := _CLOCK.fullmatch(text):
        first, second = int(clock[1]), int(clock[2])
        if clock[3] is None:
            raise InputError(
                f"{shown(text)} could be hours and minutes, or minutes and seconds; "
                f"write {first}h {second}min or {first}min {second}s"
            )
        return first * 3600 + second * 60 + float(clock[3])
    terms = _TERMS.findall(text)
    if len(terms) < 2 or _TERMS.sub("", text) or terms[0][1].lower() == "e":
        return None
    return sum(float(number) * TIME.scale(unit) for number, unit in terms)


def _sexagesimal(text: str) -> float | None:
    """Degrees for the likes of 55°51'27.3"N and 4.25 W."""
    match = _SEXAGESIMAL.fullmatch(text.replace(",", "."))
    if match is None or (match[1] and match[5]):
        return None
    size = float(match[2]) + float(match[3] or 0) / 60 + float(match[4] or 0) / 3600
    return -size if (match[1] or match[5]) in ("-", "S", "W") else size
