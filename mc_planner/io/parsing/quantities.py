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
class Dimension:
    """A kind of quantity."""

    units: Mapping[str, float]
    """The size in SI of each unit, under each of its spellings."""
    usual: tuple[str, ...]
    """The spellings that a message suggests."""

    def knows(self, unit: str) -> bool:
        return plain_unit(unit) in self.units

    def scale(self, unit: str) -> float:
        if unit and plain_unit(unit) not in self.units:
            raise InputError(f"unknown unit {shown(unit)}; use {listed(self.usual, 12) or 'none'}")
        return self.units[plain_unit(unit)] if unit else 1.0


def _kind(*rows: tuple[float, str]) -> Dimension:
    return Dimension(
        {name.lower(): size for size, names in rows for name in names.split()},
        tuple(names.split()[0] for _, names in rows),
    )


TIME = _kind(
    (1e-3, "ms"),
    (1, "s sec secs second seconds sek sekunden secondes segundos secondi seconden sekund сек 秒 초"),
    (60, "min m mins minute minutes mn minuten minutos minuti minuter minut dakika мин минут 分 分钟 분"),
    (
        3600,
        "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur uren timmar "
        "godz godziny hod saat ч час часов 小时 時間 시간",
    ),
    (
        86400,
        "d day days tag tage tagen jour jours día días dia dias giorno giorni dag dagen dagar dni gün "
        "дней сут 天 日 일",
    ),
    (604800, "week w wk weeks woche wochen semaine semaines semana semanas settimane weken"),
)
LENGTH = _kind(
    (1e-3, "mm"),
    (1e-2, "cm"),
    (1, "m metre metres meter meters mètres metern metros metri м 米"),
    (1e3, "km kilometre kilometres kilometer kilometers kilomètres kilómetros chilometri км 公里"),
    (0.3048, "ft foot feet"),
    (0.9144, "yd yard yards"),
    (1609.344, "mi mile miles"),
)
FREQUENCY = Dimension(
    {"hz": 1.0, **{f"/{name}": 1 / size for name, size in TIME.units.items() if name != "m"}},
    ("Hz", "/min", "/h", "/day"),
)
SPEED = _kind((1, "m/s mps"), (1e-2, "cm/s"), (1 / 60, "m/min"), (1 / 3.6, "km/h kph kmh"), (0.44704, "mph"))
ACCELERATION = _kind((1, "m/s^2 m/s2 m/s/s"))
TURN_RATE = _kind((1, "rad/s"), (math.pi / 180, "deg/s °/s"))
DEGREES = _kind(
    (1, "deg ° degree degrees dd wgs84 decimal decimaldegrees dms grad degrés grados gradi"),
    (1, "N north °N degN degreesN degreesnorth"),
    (1, "E east °E degE degreesE degreeseast"),
    (-1, "S south °S degS degreesS degreessouth süd sud sur"),
    (-1, "W west °W degW degreesW degreeswest ouest oeste ovest"),
)
SHARE = _kind((0.01, "% percent pct"))
CAPACITY = _kind(
    (1, "J"), (1e3, "kJ"), (3.6, "mWh"), (3600, "Wh"), (3.6e6, "kWh"), (3.6, "mAh"), (3600, "Ah")
)
DRAW = _kind((1e-6, "uW μW"), (1e-3, "mW"), (1, "W"), (1e-6, "uA μA"), (1e-3, "mA"), (1, "A"))
ENERGY = _kind((1, "J"), (1e3, "kJ"), (3600, "Wh"), (3.6e6, "kWh"))
POWER = _kind((1e-3, "mW"), (1, "W"), (1e3, "kW"))
ENERGY_PER_LENGTH = _kind((1, "J/m"), (1e3, "kJ/m"), (1, "kJ/km"), (3600, "Wh/m"), (3.6, "Wh/km"))
NUMBER = _kind()

CLOCK_UNITS = {"hh:mm": "h", "h:mm": "h", "h:min": "h", "mm:ss": "min", "m:ss": "min", "min:s": "min"}
"""Headings that say how to read the likes of 1:30, each with the unit of the first number."""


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
_CLOCK_TIME = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SEXAGESIMAL = re.compile(
    r"([NSEW-]?) ?(\d+(?:\.\d+)?) ?°? ?"
    r"(?:([0-5]?\d(?:\.\d+)?) ?' ?(?:([0-5]?\d(?:\.\d+)?) ?(?:\"|''))?)? ?([NSEW]?)"
)
_SPACED_SEXAGESIMAL = re.compile(r"(\d{1,3})[ :]([0-5]?\d(?:\.\d+)?)(?:[ :]([0-5]?\d(?:\.\d+)?))?(?![\d.])")
_ISO_DURATION = re.compile(r"P(?=.*\d)(\d+W)?(\d+D)?(?:T((?:[\d.]+[HMS])+))?")
_ADVERBS = {"hourly": "1 h", "daily": "1 d", "weekly": "1 week"}
_EVERY = re.compile(r"^(?:every|alle|cada|ogni|elke|toutes les|tous les) ", re.I)
_CHAINAGE = re.compile(
    r"(?:(?P<km>km|pk|kp|k)|sta|ch)?[. ]*"
    r"(?P<whole>-?\d+) ?\+ ?(?P<rest>\d{2,3})(?P<part>[.,]\d+)? ?(?P<unit>[a-z]*)",
    re.I,
)
_KILOMETRE_POST = re.compile(r"^(?:km|pk|kp)[. ]*([\d.,]+)$", re.I)
_TYPOGRAPHY = str.maketrans(
    "\u2212\u2013\u2019\u2032\u201d\u2033\u00ba\uff0e\uff0d", "--''\"\"°.-", "\u200b\u200e\u200f\ufeff"
)


def plain_unit(unit: str) -> str:
    """A unit as `Kind.units` spells it."""
    squeezed = re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", unit).lower())
    return re.sub(r"^(?:1|x|times|visits)?(?:/|per(?!cent)|pro|par|por)|^timesan?", "/", squeezed)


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


def parse(text: str, kind: Dimension, *, unit: str = "", marks: Marks = TYPED) -> float:
    """A quantity in SI. `unit` applies where the text has none."""
    if len(text) > limits.TEXT:
        raise InputError(f"{shown(text)} is too long for a number")
    tidy = _spelt_plainly(_tidy(text), kind)
    if kind is TIME and (seconds := _compound_time(tidy, unit)) is not None:
        value = seconds
    elif kind is LENGTH and (chainage := _CHAINAGE.fullmatch(tidy)):
        value = _chainage(chainage, unit)
    elif kind is DEGREES and re.search("['NSEW]", tidy) and (degrees := _sexagesimal(tidy, unit)) is not None:
        value = degrees
    else:
        digits, own_unit = split(tidy)
        if own_unit and not re.match(r"[^\W\d]|[%°/]|1/", own_unit):
            raise InputError(f"{shown(text)} is not a number")
        value = _number(digits, NO_THOUSANDS if kind is DEGREES else marks) * kind.scale(own_unit or unit)
    if not abs(value) <= limits.MAGNITUDE:
        raise InputError(f"{shown(text)} is beyond the limit of {limits.MAGNITUDE:g}")
    return value


def reads_as(text: str, kind: Dimension, unit: str = "") -> bool:
    """Whether `text` is such a quantity, with either decimal mark."""
    try:
        parse(text, kind, unit=unit, marks=NO_THOUSANDS)
    except InputError:
        return False
    return True


def _tidy(text: str) -> str:
    return " ".join(text.translate(_TYPOGRAPHY).split())


def _spelt_plainly(text: str, kind: Dimension) -> str:
    """The usual spelling of the likes of `daily`, `every 2 h`, `PT1H30M`, `km 12.5` and `46 06 01 N`."""
    if kind is TIME:
        if iso := _ISO_DURATION.fullmatch(text):
            return "".join(iso.groups(""))
        return _ADVERBS.get(text.lower()) or _EVERY.sub("", text)
    if kind is FREQUENCY and text.lower() in _ADVERBS:
        return _ADVERBS[text.lower()].replace(" ", "/")
    if kind is LENGTH:
        return _KILOMETRE_POST.sub(r"\1 km", text)
    if kind is DEGREES and (spaced := _SPACED_SEXAGESIMAL.fullmatch(text.strip("NSEW- "))):
        seconds = f'{spaced[3]}"' if spaced[3] else ""
        return text.replace(spaced[0], f"{spaced[1]}°{spaced[2]}'{seconds}")
    return text


def _chainage(match: re.Match[str], unit: str) -> float:
    """Metres for the likes of 12+345. The plus groups the digits; after kilometres, metres follow it."""
    digits = float(match["whole"] + match["rest"] + (match["part"] or "").replace(",", "."))
    scale = LENGTH.scale(match["unit"] or unit)
    if not match["km"] and scale < LENGTH.scale("km"):
        return digits * scale
    if len(match["rest"]) != 3 or scale > LENGTH.scale("km"):
        raise InputError(f"{shown(match[0])} is unclear; write kilometres and metres, as in 12+050")
    return digits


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


def _compound_time(text: str, unit: str) -> float | None:
    """Seconds for the likes of 1h 30min and 1:30:00."""
    if clock := _CLOCK_TIME.fullmatch(text):
        first, second = int(clock[1]), int(clock[2])
        if clock[3] is None and (leading := CLOCK_UNITS.get(plain_unit(unit))):
            return (first + second / 60) * TIME.scale(leading)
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


def _sexagesimal(text: str, unit: str) -> float | None:
    """Degrees for the likes of 55°51'27.3"N and 4.25 W."""
    match = _SEXAGESIMAL.fullmatch(text.replace(",", "."))
    if match is None or (match[1] and match[5]):
        return None
    size = float(match[2]) + float(match[3] or 0) / 60 + float(match[4] or 0) / 3600
    if not (match[1] or match[5]):
        return size * DEGREES.scale(unit)
    return -size if (match[1] or match[5]) in ("-", "S", "W") else size
