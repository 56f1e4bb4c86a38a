"""Choosing among a file's lines, and chaining those that meet exactly. All in the file's own coordinates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...model import InputError
from ...model.arrays import Floats
from ..parsing.text import shown
from . import polyline

FROM_AND_TO = "Or give `from` and `to`, in the file's coordinates, for the shortest way between two points"
_LISTED = 20
_MEETING_DECIMALS = 7
"""Ends that agree to so many places meet exactly: in degrees that is a centimetre."""
_HAIRPIN = np.radians(175)


@dataclass(frozen=True)
class Line:
    """A named line, in one or more pieces."""

    name: str
    pieces: Sequence[Floats]
    recorded: bool = False
    chainage: Floats | None = None
    """For a line of one piece: what the file gives as each point's distance along it."""

    @property
    def label(self) -> str:
        return shown(self.name) if self.name else "(no name)"


def whole_lines(features: Iterable[Line]) -> list[Line]:
    """The lines that `select` counts: a feature whose pieces chain up is one, and any other one a piece."""
    lines = []
    for feature in features:
        pieces = [piece for piece in feature.pieces if (piece != piece[:1]).any()]
        if len(pieces) > 1 and chain(pieces) is not None:
            lines.append(replace(feature, pieces=pieces))
        else:
            lines += [replace(feature, pieces=[piece]) for piece in pieces]
    return lines


def choice_needed(cause: str, lines: Sequence[Line], length: Callable[[Floats], float]) -> InputError:
    rows = [
        f"\n  {index}: {line.label}, {sum(map(length, line.pieces)):,.0f} m"
        for index, line in enumerate(lines[:_LISTED])
    ]
    more = f"\n  and {len(lines) - _LISTED:,} more" if len(lines) > _LISTED else ""
    return InputError(
        f"{cause}; choose with `select`, by index or by name:{''.join(rows)}{more}\n{FROM_AND_TO}"
    )


def select(lines: Sequence[Line], wanted: Sequence[str], length: Callable[[Floats], float]) -> list[Line]:
    """The lines with the `wanted` names or indices."""
    names = [_plain(line.name) for line in lines]
    chosen: list[int] = []
    for word in wanted:
        plain = _plain(word)
        named = [index for index, name in enumerate(names) if name == plain]
        if word.isascii() and word.isdigit() and len(word) < 9 and int(word) < len(lines):
            if named and named != [int(word)]:
                cause = (
                    f"{word} is one line's index and another's name: write #{word} or #{named[0]} in quotes"
                )
                raise choice_needed(cause, lines, length)
            named = [int(word)]
        elif not named:
            named = [index for index in range(len(lines)) if word in (f"#{index}", "all")]
        if not named:
            raise choice_needed(f"there is no line {shown(word)}", lines, length)
        chosen += named
    return [lines[index] for index in dict.fromkeys(chosen)]


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def _key(point: Floats) -> tuple[float, ...]:
    return tuple(point.round(_MEETING_DECIMALS).tolist())


def chain(pieces: Sequence[Floats]) -> Floats | None:
    """The pieces end to end, running as the first one does; None if they fork or fall apart."""
    if all(_key(before[-1]) == _key(after[0]) for before, after in pairwise(pieces)):
        return np.concatenate([pieces[0], *(piece[1:] for piece in pieces[1:])])
    touching: dict[tuple[float, ...], list[int]] = {}
    for index, piece in enumerate(pieces):
        for end in (0, -1):
            touching.setdefault(_key(piece[end]), []).append(index)
    if any(len(indices) > 2 for indices in touching.values()):
        return None
    left = set(range(1, len(pieces)))
    path = pieces[0]
    for _ in ("forwards", "backwards"):
        run = [path]
        while following := left.intersection(touching[tip := _key(run[-1][-1])]):
            left -= following
            piece = pieces[following.pop()]
            run.append((piece if _key(piece[0]) == tip else piece[::-1])[1:])
        path = np.concatenate(run)[::-1]
    return None if left else path


def runs_over_itself(chained: Floats) -> bool:
    """Whether a chain of pieces turns straight back, or takes a step that it took before."""
    points = polyline.without_repeats(chained.round(_MEETING_DECIMALS))
    middles = (points[:-1] + points[1:]) / 2
    sizes = abs(np.diff(points, axis=0))
    is_repeated = len(np.unique(np.hstack([middles, sizes]), axis=0)) < len(middles)
    return is_repeated or bool((abs(polyline.turns(points)) > _HAIRPIN).any())
