"""Every visit of a run, on disk: one JSON object a line, only ever added to."""

from __future__ import annotations

import dataclasses
import itertools
import json
import logging
import os
from collections.abc import Iterable
from pathlib import Path

from ...model import InputError
from ...model.records import Visit
from ..parsing.json_values import parse_json

_log = logging.getLogger("mc_planner.io")


def append_visits(path: str | Path, visits: Iterable[Visit]) -> None:
    """Add to the log, making it if need be. The visits are on the disk when this returns."""
    path = Path(path)
    lines = "".join(json.dumps(dataclasses.asdict(visit), default=float) + "\n" for visit in visits)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            if file.tell():
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":
                    lines = "\n" + lines  # The last writer died within a line.
            file.write(lines.encode())
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot add to it: {error.strerror}") from error


def set_aside(path: str | Path) -> None:
    """Give an existing log the first free number, as in `site.visits.1.jsonl`, to make way for a new one."""
    path = Path(path)
    if not path.exists():
        return
    numbered = (path.with_suffix(f".{number}{path.suffix}") for number in itertools.count(1))
    try:
        path.rename(next(name for name in numbered if not name.exists()))
    except OSError as error:
        raise InputError(f"{path}: cannot set it aside: {error.strerror}") from error


def load_visits(path: str | Path) -> list[Visit]:
    """The visits in a log. A line that its writer did not finish is left out, with a warning.

    Raises:
        InputError: The file cannot be read, or has a line that is no visit.
    """
    visits = []
    try:
        with Path(path).open(encoding="utf-8", errors="replace") as file:
            for number, line in enumerate(file, start=1):
                text = line.strip()
                if _is_torn(text):
                    _log.warning("%s: line %d was cut short, and is left out", path, number)
                elif text:
                    visits.append(_read_visit(text, f"{path}: line {number}"))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    return visits


def _is_torn(text: str) -> bool:
    """Whether a line begins as a visit does, and ends too soon. A power cut may leave zeros at the end."""
    opening = '{"sensor": '
    written = text.rstrip("\0")
    begins_well = written.startswith(opening) or opening.startswith(written)
    if not (text and begins_well):
        return False
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return True
    return False


def _read_visit(text: str, where: str) -> Visit:
    try:
        row = parse_json(text)
        return Visit(
            sensor=row["sensor"].text(),
            vehicle=row["vehicle"].text(),
            start=row["start"].number(),
            end=row["end"].number(),
            gap=row["gap"].number(),
        )
    except InputError as error:
        cause = str(error).removeprefix("line 1, ")  # The parser saw this line alone.
        raise InputError(f"{where}: {cause}") from None
