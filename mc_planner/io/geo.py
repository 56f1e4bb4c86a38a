"""Between WGS84 degrees and the map frame: metres, x east and y north of an origin.

The projection is azimuthal equidistant on the ellipsoid. Distances from the origin are exact; across that
direction the scale is true to 1 part in 10^6 within 15 km, and to 0.1% within 490 km. It holds at the poles
and across the 180th meridian.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..model.arrays import Floats

if TYPE_CHECKING:
    from pyproj import Geod


def to_xy(origin: tuple[float, float], lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
    """Metres east and north of `origin`, which is (longitude, latitude). Takes numbers or arrays."""
    bearing, _, distance = _ellipsoid().inv(*_arguments(*origin, lon, lat))
    return distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))


def to_lonlat(origin: tuple[float, float], x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """The inverse of `to_xy`."""
    lon, lat, _ = _ellipsoid().fwd(*_arguments(*origin, np.degrees(np.arctan2(x, y)), np.hypot(x, y)))
    return lon, lat


def ground_steps(lon: Floats, lat: Floats) -> Floats:
    """The geodesic distance, in metres, from each point to the next."""
    return np.array(_ellipsoid().line_lengths(lon, lat), dtype=float)


def _arguments(*values: ArrayLike) -> list[Floats] | list[float]:
    arrays = [np.array(array, dtype=float) for array in np.broadcast_arrays(*values)]
    return arrays if arrays[0].ndim else [float(array) for array in arrays]


@cache
def _ellipsoid() -> Geod:
    from pyproj import Geod

    return Geod(ellps="WGS84")
