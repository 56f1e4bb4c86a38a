"""Attributes that were written into a description, as an HTML table or as lines of `key: value`."""

from __future__ import annotations

import html
import re

from ..tables.headings import recognise

_TAG = re.compile(r"<[^<>]*>")
_LINE_BREAK = re.compile(r"<(?:br|/p|/li|/div)\b[^<>]*>|[\n;]", re.I)
_KEY_AND_VALUE = re.compile(r"([^:=]{1,60})[:=](.+)")


def described_attributes(description: str) -> dict[str, str]:
    """The attributes in a description. One that holds none is an attribute itself."""
    attributes = _from_table(description) or _from_lines(description)
    return attributes or {"description": _plain(description)}


def _from_table(description: str) -> dict[str, str]:
    """A row for each attribute, or a row of headings over a row of values."""
    rows = re.split(r"<tr\b", description, flags=re.I)[1:]
    cells = [
        [_plain(cell.partition(">")[2]) for cell in re.split(r"<t[dh]\b", row, flags=re.I)[1:]]
        for row in rows
    ]
    if len(cells) == 2 and len(cells[0]) == len(cells[1]):
        is_headed = "<td" not in rows[0].lower() and any(map(recognise, cells[0]))
        if is_headed or len(cells[0]) > 2:
            return dict(zip(*cells, strict=True))
    return {row[0].rstrip(":"): row[1] for row in cells if len(row) == 2}


def _from_lines(description: str) -> dict[str, str]:
    matches = (
        _KEY_AND_VALUE.fullmatch(_plain(line)) for line in _LINE_BREAK.split(html.unescape(description))
    )
    pairs = {match[1].strip(): match[2].strip() for match in matches if match}
    # Free text must not rename a sensor.
    return {key: value for key, value in pairs.items() if (recognise(key) or [""])[0] != "id"}


def _plain(markup: str) -> str:
    text = " ".join(html.unescape(_TAG.sub(" ", markup)).split())
    return "" if text == "<Null>" else text  # As ArcGIS writes an empty field.
