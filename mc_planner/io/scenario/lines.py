"""Choosing one line from a file's many, and joining parts end to end."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ...model import InputError
from ...model.arrays import Floats
from ..formats.site import Line
from ..parsing.text import shown

_LISTED = 20


def whole_lines(features: Sequence[Line]) -> list[tuple[str, Floats]]:
    """Named polylines: a feature whose parts join up is one, and any other is as many as it has parts."""
    lines = []
    for feature in features:
        parts = [part for part in feature.parts if (part != part[0]).any()]
        joined = _chain(parts) if len(parts) > 1 else None
        lines += [(feature.name, part) for part in (parts if joined is None else [joined])]
    return lines


def select(
    lines: Sequence[tuple[str, Floats]], wanted: Sequence[str], length: Callable[[Floats], float]
) -> list[Floats]:
    """The lines with the `wanted` names or indices. With none wanted, there must be only one."""

    def refusal(cause: str) -> InputError:
        rows = [
            f"\n  {index}: {shown(name) if name else '(no name)'}, {length(points):,.0f} m"
            for index, (name, points) in enumerate(lines[:_LISTED])
        ]
        more = f"\n  and {len(lines) - _LISTED:,} more" if len(lines) > _LISTED else ""
        return InputError(f"{cause}; choose with `select`, by index or by name:{''.join(rows)}{more}")

    if not wanted and len(lines) > 1:
        raise refusal(f"the file holds {len(lines)} lines")
    names = [_plain(name) for name, _ in lines]
    chosen: list[int] = []
    for word in wanted or ["all"]:
        named = [index for index, name in enumerate(names) if name == _plain(word)]
        if word.isascii() and word.isdigit() and len(word) < 9 and int(word) < len(lines):
            if named and named != [int(word)]:
                raise refusal(
                    f"{word} is one line's index and another's name: write #{word} or #{named[0]} in quotes"
                )
            named = [int(word)]
        elif not named:
            named = [index for index in range(len(lines)) if word in (f"#{index}", "all")]
        elif len(named) > 1 and _chain([lines[index][1] for index in named]) is None:
            raise refusal(f"{len(named)} lines that do not join up are named {shown(word)}")
        if not named:
            raise refusal(f"there is no line {shown(word)}")
        chosen += named
    return [lines[index][1] for index in dict.fromkeys(chosen)]


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def join(parts: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
    """One polyline from `parts`, and the straight bridges that it took where they do not meet."""
    if (joined := _chain(parts)) is not None:
        return joined, []
    ends = [min(math.dist(parts[0][i], parts[1][j]) for j in (0, -1)) for i in (0, -1)]
    path = [parts[0][::-1] if ends[0] < ends[1] else parts[0]]
    bridges = []
    for part in parts[1:]:
        tip = path[-1][-1]
        path.append(part if math.dist(tip, part[0]) <= math.dist(tip, part[-1]) else part[::-1])
        bridges.append(np.array([tip, path[-1][0]]))
    return np.concatenate(path), bridges


def _chain(parts: Sequence[Floats]) -> Floats | None:
    """The parts end to end, running as the first one does; None if they fork or fall apart."""

    def key(point: Floats) -> tuple[float, ...]:
        return tuple(point.round(7))

    if all(key(before[-1]) == key(after[0]) for before, after in pairwise(parts)):
        return np.concatenate([parts[0], *(part[1:] for part in parts[1:])])
    touching: dict[tuple[float, ...], list[int]] = {}
    for index, part in enumerate(parts):
        for end in (0, -1):
            touching.setdefault(key(part[end]), []).append(index)
    if any(len(indices) > 2 for indices in touching.values()):
        return None
    left = set(range(1, len(parts)))
    path = parts[0]
    for _ in ("forwards", "backwards"):
        pieces = [path]
        while following := left.intersection(touching[tip := key(pieces[-1][-1])]):
            left -= following
            part = parts[following.pop()]
            pieces.append((part if key(part[0]) == tip else part[::-1])[1:])
        path = np.concatenate(pieces)[::-1]
    return None if left else path
