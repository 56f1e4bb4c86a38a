"""What the commands share in talking to a person."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import click

_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: object) -> str:
    """Text from a file or a topic, with whatever a terminal would act on written as an escape."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def say(*lines: str, err: bool = False) -> None:
    """Print lines safely."""
    for line in lines:
        click.echo(safe(line), err=err)


def duration(seconds: float) -> str:
    """A time for a person: 45.2 s, 12.5 min, 12 h, 30 d, or never."""
    if not math.isfinite(seconds):
        return "never"
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if abs(seconds) >= 10 * size:
            return f"{seconds / size:,.4g} {unit}"
    return f"{seconds:.4g} s"


def distance(metres: float) -> str:
    """A length for a person: 0.35 m, 96.49 m or 10,534 m."""
    return f"{metres:,.0f} m" if abs(metres) >= 1000 else f"{metres:.4g} m"


def count(number: int, noun: str) -> str:
    """Such as 1 vehicle and 1,200 sensors."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows as indented lines whose cells line up."""
    cells = [[safe(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def more(number: int, noun: str) -> list[str]:
    """The line that ends a table cut short by `number` rows, if it was."""
    return [f"  and {count(number, f'more {noun}')}"] if number > 0 else []
