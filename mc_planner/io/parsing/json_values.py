"""Strict JSON, and typed access to it with errors that say where."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...model import InputError
from ...model.arrays import Floats
from .text import shown

T = TypeVar("T")
D = TypeVar("D")

dumps = json.JSONEncoder(allow_nan=False).encode


def finite_or_null(value: float) -> float | None:
    """JSON has no infinity, so null stands for it."""
    return float(value) if math.isfinite(value) else None


def parse_json(text: str) -> Value:
    """Parse `text`, refusing repeated keys."""
    try:
        return Value(json.loads(text, object_pairs_hook=_object))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with too many digits") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {shown(repeated)} is repeated in one object")
    return result


@dataclass(slots=True)
class Value:
    """A part of a JSON document and the path to it, such as `routes[2].knots`."""

    data: Any
    path: str = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}" if self.path else cause)

    def _expect(self, kind: type[T], wanted: str) -> T:
        if not isinstance(self.data, kind):
            raise self._unexpected(wanted)
        return self.data

    def _unexpected(self, wanted: str) -> InputError:
        found = {dict: "an object", list: "a list", type(None): "null"}.get(type(self.data))
        return self.error(f"expected {wanted}, found {found or shown(self.data)}")

    def __contains__(self, key: str) -> bool:
        return self._expect(dict, "an object").get(key) is not None

    def __getitem__(self, key: str) -> Value:
        if key not in self._expect(dict, "an object"):
            raise self.error(f"{key!r} is missing")
        return Value(self.data[key], f"{self.path}.{key}" if self.path else key)

    def get(self, key: str, read: Callable[[Value], T], default: D) -> T | D:
        """`read` the member `key`, or give `default` where it is absent or null."""
        return read(self[key]) if key in self else default

    def members(self) -> dict[str, Value]:
        return {key: self[key] for key in self._expect(dict, "an object")}

    def elements(self) -> list[Value]:
        return [Value(item, f"{self.path}[{i}]") for i, item in enumerate(self._expect(list, "a list"))]

    def text(self) -> str:
        return self._expect(str, "text")

    def texts(self) -> tuple[str, ...]:
        return tuple(item.text() for item in self.elements())

    def flag(self) -> bool:
        return self._expect(bool, "true or false")

    def number(self) -> float:
        if (
            isinstance(self.data, bool)
            or not isinstance(self.data, int | float)
            or not abs(self.data) < 1e100
        ):
            raise self._unexpected("a finite number")
        return float(self.data)

    def integer(self) -> int:
        if not self.number().is_integer() or abs(self.data) >= 2**63:
            raise self._unexpected("a whole number")
        return int(self.data)

    def numbers(self, count: int | None = None) -> list[float]:
        """A list of finite numbers, `count` of them if that is given."""
        items = self._expect(list, "a list of numbers")
        if count is not None and len(items) != count:
            raise self.error(f"expected {count} numbers, found {len(items)}")
        if all(type(item) is float and abs(item) < 1e100 for item in items):
            return items
        return [item.number() for item in self.elements()]

    def pair(self) -> tuple[float, float]:
        first, second = self.numbers(2)
        return first, second

    def rows(self, width: int) -> Floats:
        """A list of lists of `width` finite numbers."""
        return np.array([row.numbers(width) for row in self.elements()], dtype=float).reshape(-1, width)

    def check_format(self, what: str, newest: int) -> None:
        """Refuse a document that has no version, or one that this release does not know."""
        if not isinstance(self.data, dict) or "format" not in self:
            raise self.error(f"""this is not {what}: expected a JSON object with "format": {newest}""")
        check_version(self["format"].integer(), newest)


def check_version(version: float, newest: int) -> None:
    """Refuse a version of a stored format that this release does not know."""
    if version > newest:
        raise InputError(
            f"format {version:g} is newer than this release of mc_planner reads (up to {newest}); upgrade it"
        )
    if version not in range(1, newest + 1):
        raise InputError(f"there is no format {version:g}; this release writes format {newest}")
