"""Both coordinates in one cell."""

from __future__ import annotations

import re

from ..parsing import limits, quantities
from .headings import squeezed

_HEMISPHERES = [
    re.compile(r"(?P<lat>[^NSEW]+[NS])[\s,;/]*(?P<lon>[^NSEW]+[EW])"),
    re.compile(r"(?P<lon>[^NSEW]+[EW])[\s,;/]*(?P<lat>[^NSEW]+[NS])"),
    re.compile(r"(?P<lat>[NS][^NSEW]+?)[\s,;/]*(?P<lon>[EW][^NSEW]+)"),
    re.compile(r"(?P<lon>[EW][^NSEW]+?)[\s,;/]*(?P<lat>[NS][^NSEW]+)"),
]
_SEPARATORS = (r"[;/|]", r",\s", r"\s+", ",")
"""In the order tried: a bare comma may be a decimal mark."""


def by_hemisphere(cell: str) -> tuple[str, str] | None:
    """The longitude and the latitude of a cell such as `46.1N 11.3E`."""
    text = cell[: limits.TEXT].strip(" ()[]")
    for pattern in _HEMISPHERES:
        if match := pattern.fullmatch(text):
            return match["lon"].strip(), match["lat"].strip()
    return None


def as_written(cell: str) -> tuple[str, str] | None:
    """The first two numbers of a cell such as `46.1, 11.3` or `(40 20 0)`."""
    text = cell.strip(" ()[]").removeprefix("geo:")
    for separator in _SEPARATORS:
        parts = [part.strip() for part in re.split(separator, text, maxsplit=3)]
        if len(parts) in (2, 3) and all(quantities.reads_as(part, quantities.DEGREES) for part in parts):
            return parts[0], parts[1]
    return None


def fields_in_order(heading: str) -> tuple[str, str] | None:
    """Which coordinate comes first, if the heading says."""
    word = squeezed(heading)
    if re.search("lat.*(lon|lng)", word):
        return "lat", "lon"
    if re.search("(lon|lng).*lat", word):
        return "lon", "lat"
    return ("x", "y") if "xy" in word else None
