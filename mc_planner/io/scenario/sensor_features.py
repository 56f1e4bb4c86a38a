"""Which of a map's features are sensors. Every other feature is accounted for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats
from ..formats import coordinates as frames
from ..formats.site import Feature, Site
from ..parsing.account import note, warn
from ..parsing.request import FileRequest
from ..parsing.text import listed, located, shown
from ..tables.building import table_of_records
from ..tables.fields import ATTRIBUTE_FIELDS
from ..tables.headings import suggestions
from ..tables.table import Table
from .map_projection import ground_length
from .track_input import SiteFrame

_LARGEST_OUTLINE = 50.0
_OUTLINE_SHARE = 0.1
"""An outline may be a sensor if it is at most so many metres across, and this share of the track's length."""


def sensors_among(
    site: Site, request: FileRequest, site_frame: SiteFrame, stated_crs: str | None
) -> tuple[Table, Floats, str]:
    """A row and a point for each sensor, and the coordinate system of the points."""
    crs = stated_crs or _crs(site, request, site_frame)
    has_points = any(feature.points for feature in site.features)
    largest = min(_LARGEST_OUTLINE, _OUTLINE_SHARE * site_frame.track.length)
    owners: list[Feature] = []
    points: list[Sequence[float]] = []
    centred, small, large, blank = [], [], [], []
    for feature in site.features:
        own = list(feature.points)
        if not own and not feature.parts:
            blank.append(feature)
        elif not own:
            every = np.concatenate(feature.parts)
            box = np.array([every.min(axis=0), every.max(axis=0)])
            if not _across(box, crs) <= largest:
                large.append(feature)
            elif _has_period(feature) or (not has_points and request.path != site_frame.file):
                centred.append(feature)
                own = [box.mean(axis=0).tolist()]
            else:
                small.append(feature)
        owners += [feature] * len(own)
        points += own
    path = request.path
    if blank:
        warn(f"{path}: left out, having no geometry: {_named(blank)}")
    if centred:
        warn(f"{path}: read as sensors at the centres of their outlines: {_named(centred)}")
    if small:
        warn(f"{path}: left out, being outlines with no period: {_named(small)}. Draw a sensor as a point")
    if large and path != site_frame.file:
        warn(f"{path}: left out, being lines or large outlines: {_named(large)}")
    elif large:
        note(f"{path.name}: lines, and so no sensors: {_named(large)}")
    records = [feature.attributes for feature in owners]
    table = table_of_records(records, lambda row: f"{path}, {owners[row].place}", request, ATTRIBUTE_FIELDS)
    return table, np.array(points).reshape(-1, 2), crs


def _crs(site: Site, request: FileRequest, site_frame: SiteFrame) -> str:
    points = [point for feature in site.features for point in feature.points]
    some = np.array(points or [feature.parts[0][0] for feature in site.features if feature.parts] or [(0, 0)])
    if site.crs:
        with located(request.path):
            return frames.believed_crs(site.crs, some, request.path)
    if site.usually_degrees and site_frame.track.origin and abs(some).max() <= 360:
        return frames.LATLON if site_frame.crs == frames.LATLON else frames.LONLAT
    return site_frame.crs


def _across(box: Floats, crs: str) -> float:
    """The diagonal of a box in metres, or infinity for one that is not on the globe."""
    try:
        return ground_length(box, crs)
    except ValueError:
        return np.inf


def _has_period(feature: Feature) -> bool:
    return any(
        value and {"period", "draw"} & suggestions(key).keys() for key, value in feature.attributes.items()
    )


def _named(features: Sequence[Feature]) -> str:
    return listed([shown(feature.name) if feature.name else feature.place for feature in features])
