"""Which coordinate system a file's numbers are in, and getting from there to degrees."""

from __future__ import annotations

import math
import re

import numpy as np

from ...model import InputError
from ...model.arrays import Floats
from ..parsing.account import warn
from ..parsing.quantities import LENGTH
from ..parsing.text import shown
from ..tables.table import Table

METRES = "metres"
LONLAT = "lonlat"
LATLON = "latlon"
"""A coordinate system is one of these three, or any name that PROJ knows, such as EPSG:32630."""
LOCAL_CS = 'LOCAL_CS["map",UNIT["metre",1]]'
"""METRES, as GDAL and QGIS spell it."""
LOCAL_EXTENT = 1e5
"""No robot's map reaches further than this from its origin, in metres."""


def named_crs(name: str) -> str:
    """The coordinate system that `name` means."""
    word = name.strip().lower()
    if word in (METRES, "meters", "m", "local", LOCAL_CS.lower()):
        return METRES
    if word == LATLON:
        return LATLON
    if re.fullmatch(r"lonlat|degrees|wgs ?84|.*crs84|(.*epsg:[\d.]*:?)?4326", word[:100]):
        return LONLAT
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS(name)
        if crs.equals("EPSG:4326", ignore_axis_order=True):
            return LONLAT
        if crs.is_engineering and crs.axis_info[0].unit_conversion_factor == 1:
            return METRES
        if crs.is_projected or crs.is_geographic:
            return name
    except (CRSError, ValueError, RecursionError):
        pass
    raise InputError(
        f"unknown coordinate system {shown(name)}; use metres, lonlat, latlon or a code such as EPSG:32630"
    )


def believed_crs(name: str, points: Floats, source: object) -> str:
    """The coordinate system that a file states, unless it is Web Mercator standing in for a robot's map."""
    crs = named_crs(name)
    if re.search(r"\b(3857|900913)\b|Pseudo.Mercator", crs) and abs(points).max() < LOCAL_EXTENT:
        warn(
            f"{source}: the file says EPSG:3857, which would put it at sea near 0 N, 0 E, "
            "so it is read as the map "
            "frame's metres. Give `crs` to settle it"
        )
        return METRES
    return crs


def spoken(crs: str) -> str:
    """A coordinate system as an account names it."""
    if crs in (METRES, LONLAT, LATLON):
        return {METRES: "metres", LONLAT: "degrees (WGS84)", LATLON: "degrees, latitude first (WGS84)"}[crs]
    from pyproj import CRS

    return CRS(crs).name


def coordinates(table: Table, names: tuple[str, str], crs: str) -> Floats:
    """Two columns as points in the unit of `crs`, which may be feet."""
    points = np.column_stack([table.numbers(name) for name in names])
    unit = table.columns["x"].unit if "x" in names and "x" in table.columns else ""
    if not unit or crs in (METRES, LONLAT, LATLON):
        return points
    from pyproj import CRS

    headed, own = LENGTH.scale(unit), CRS(crs).axis_info[0].unit_conversion_factor
    is_own_unit = math.isclose(headed, own, rel_tol=1e-5)  # A survey foot is headed ft.
    return points / (headed if is_own_unit else own)


def to_degrees(points: Floats, crs: str) -> Floats:
    """WGS84 longitude and latitude, unchecked, for points whose first coordinate runs east."""
    if crs in (LONLAT, LATLON):
        return points if crs == LONLAT else points[:, ::-1]
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return np.column_stack(Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*points.T))
    except ProjError:
        raise InputError(f"there is no way from {shown(crs)} to WGS84") from None


def off_the_globe(degrees: Floats) -> tuple[int, str] | None:
    """The first point that is no longitude and latitude, and the likely cause."""
    wrong = ~(abs(degrees) <= [360, 90]).all(axis=1)
    for row in np.flatnonzero(wrong)[:1]:
        lon, lat = degrees[row]
        cause = "if the numbers are not degrees, give `crs: metres` or a code such as `crs: EPSG:32630`"
        if wrong.mean() > 0.5 and (abs(degrees) <= [90, 180]).all():
            cause = "latitude and longitude look swapped; correct the file, or give `crs: latlon`"
        return int(row), f"longitude {lon:.9g}, latitude {lat:.9g} is not on the globe: {cause}"
    return None


def unstated_crs(points: Floats, *, usually_degrees: bool, widest: float = 10.0) -> str:
    """METRES or LONLAT for a track that states neither, or a refusal where it could well be either.

    A site in degrees is small beside its distance from (0, 0), and under `widest` across. One in metres is
    larger, or lies round the origin.
    """
    if usually_degrees and _near_antimeridian(points):
        points = np.column_stack([points[:, 0] % 360, points[:, 1]])
    low, high = points.min(axis=0), points.max(axis=0)
    span, away = float((high - low).max()), float(np.maximum(low, -high).max())
    on_globe = off_the_globe(points) is None
    if usually_degrees:
        if span < 1 or (away > span and (on_globe or span < widest)) or away > LOCAL_EXTENT:
            return LONLAT
        if not on_globe:
            return METRES
    elif not (away > span > 0 and span < widest and abs(points).max() <= 180):
        return METRES
    raise InputError(
        f"the coordinates, such as ({points[0, 0]:.9g}, {points[0, 1]:.9g}), could be metres or degrees; "
        "give the track `crs: metres`, `crs: lonlat` or `crs: latlon`"
    )


def _near_antimeridian(points: Floats) -> bool:
    east = abs(points[:, 0])
    return bool(((east >= 150) & (east <= 180)).all())


def may_be_on_globe(points: Floats, crs: str | None) -> bool:
    """Whether points are degrees or a projection's, as far as `crs` or else their size can tell."""
    is_far_out = bool(abs(points).max(axis=1).min() > LOCAL_EXTENT)
    if crs is not None:
        return crs != METRES or is_far_out
    return is_far_out or (len(points) > 2 and np.ptp(points, axis=0).max() < 1)


def order_of_pairs(points: Floats) -> str | None:
    """For pairs that look like degrees: latitude first, as maps write them, unless it cannot be."""
    known = points[~np.isnan(points[:, 0]) & points.any(axis=1)]
    if not len(known) or abs(known).max() > 180 or np.ptp(known, axis=0).max() >= min(1, abs(known).max()):
        return None
    return LATLON if abs(known[:, 0]).max() <= 90 else LONLAT
