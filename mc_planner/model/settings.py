"""Fields of a dataclass, each with its description and its range. ROS parameters come from them."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple, TypeVar

from .errors import InputError

T = TypeVar("T")


class Range(NamedTuple):
    """The numbers that a setting may take. All of them are finite."""

    low: float
    high: float = math.inf
    includes_low: bool = True

    def holds(self, value: float) -> bool:
        high_enough = value >= self.low if self.includes_low else value > self.low
        return math.isfinite(value) and high_enough and value <= self.high

    def __str__(self) -> str:
        words = f"at least {self.low:g}" if self.includes_low else f"above {self.low:g}"
        if self.high < math.inf:
            words += f" and at most {self.high:g}"
        return f"a finite number {words}"


def setting(
    default: T,
    description: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float = math.inf,
    choices: tuple[str, ...] = (),
) -> T:
    """A dataclass field. Give a number `above` or `at_least`, and call `check_settings` after `__init__`."""
    allowed = None
    if above is not None:
        allowed = Range(above, at_most, includes_low=False)
    elif at_least is not None:
        allowed = Range(at_least, at_most)
    metadata = {"description": description, "range": allowed, "choices": choices}
    return dataclasses.field(default=default, metadata=metadata)


def check_settings(settings: Any) -> None:
    """Raise InputError for the first field that is out of its range, or none of its choices."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        allowed = field.metadata.get("range")
        choices = field.metadata.get("choices")
        if allowed is not None and not allowed.holds(value):
            raise InputError(f"{field.name} must be {allowed}, not {value}")
        if choices and value not in choices:
            raise InputError(f"{field.name} must be one of {', '.join(choices)}, not {value!r}")
