"""A track or sensor file to read, and what the scenario says about it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...model import InputError
from .account import note, warn
from .quantities import Marks
from .text import listed, shown

_TRACK_NAME = re.compile(r"track|route|path|trass|strecke|trac[eé]|ruta", re.I)
_SENSOR_NAME = re.compile(r"sensor|capteur", re.I)


@dataclass(frozen=True)
class FileRequest:
    path: Path
    for_track: bool
    encoding: str | None = None
    marks: Marks | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)
    part: str | None = None
    """The sheet or layer that the scenario names."""

    def choose_part(self, noun: str, names: Sequence[str], suitable: Sequence[str]) -> str:
        """The sheet or layer to read, of all `names`: the one asked for, or else the only `suitable` one."""
        if self.part is not None:
            for name in names:
                if name.strip().casefold() == self.part.casefold():
                    return name
            raise InputError(f"{self.path}: there is no {noun} {shown(self.part)}, only {_quoted(names)}")
        hint = _TRACK_NAME if self.for_track else _SENSOR_NAME
        best = [name for name in suitable if hint.search(name)] or suitable or names[:1]
        if not best:
            raise InputError(f"{self.path}: the file holds no {noun}")
        if len(best) > 1:
            raise InputError(f"{self.path}: choose one of {_quoted(best)} with `{noun}: NAME` beside `file`")
        if others := [name for name in names if name != best[0]]:
            purpose = "track" if self.for_track else "sensors"
            tell = warn if len(suitable) > 1 and not self.for_track else note
            tell(f"{self.path.name}: the {noun} {shown(best[0])} gave the {purpose}, not {_quoted(others)}")
        return best[0]


def _quoted(names: Sequence[str]) -> str:
    return listed([shown(name) for name in names])
