"""Opening the track or sensor file that a scenario names, in whichever format it is."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import PurePath

from ...model import InputError
from ..formats import gis, missions, nav2, wkt
from ..formats.geojson import read_geojson
from ..formats.gpx import read_gpx
from ..formats.kml import read_kml
from ..formats.site import Site
from ..parsing import limits, quantities
from ..parsing.account import warn
from ..parsing.archive import ZIP_MARK, Archive
from ..parsing.json_values import parse_json
from ..parsing.request import FileRequest
from ..parsing.text import decode, listed, located, read_bytes, shown
from ..parsing.xml_tree import parse_xml
from ..parsing.yaml_nodes import Node
from ..tables.delimited import read_delimited
from ..tables.fields import FIELDS
from ..tables.table import Table
from ..tables.workbook import read_workbook

FILE_KEYS = ("file", "columns", "decimal", "encoding", "sheet", "layer")

_MAP_SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".gpx", ".wkt", ".gpkg", ".shp", ".plan", ".waypoints")
_TABLE_SUFFIXES = (".csv", ".tsv")
_SNIFFED_CHARACTERS = 10_000
"""How many characters are looked at to tell a format."""


def request_of(settings: Mapping[str, Node], *, for_track: bool) -> FileRequest:
    """The file that `settings` name, and what they say about it."""
    file = settings["file"]
    name = os.path.expanduser(file.text().replace("\0", ""))
    path = file.source.parent / name
    if not os.path.exists(path):
        path = file.source.parent / name.replace("\\", "/")
    if os.path.exists(path) and not os.path.isfile(path):
        raise file.error(f"{path} is not a file")
    columns = settings["columns"].members(FIELDS) if "columns" in settings else {}
    marks = {"point": quantities.POINT, "comma": quantities.COMMA}
    part = settings.get("sheet") or settings.get("layer")
    return FileRequest(
        path,
        for_track,
        settings["encoding"].text() if "encoding" in settings else None,
        marks[settings["decimal"].choice(*marks)] if "decimal" in settings else None,
        {key: None if node.is_null else node.text() for key, node in columns.items()},
        part.text() if part else None,
    )


def read_site(request: FileRequest, file: Node) -> Site | Table:
    """A map's features, or a table's rows. The content decides the format, since names mislead."""
    suffix = request.path.suffix.lower()
    with file.blamed():
        data = read_bytes(request.path, limits.MAP_BYTES if suffix in _MAP_SUFFIXES else limits.CSV_BYTES)
    content = (
        _from_archive(data, request) if data.startswith(ZIP_MARK) else _from_bytes(data, suffix, request)
    )
    if isinstance(content, Site) or "wkt" not in content.columns:
        return content
    has_coordinates = {"x", "y"} <= content.columns.keys() or {"lon", "lat"} <= content.columns.keys()
    return content if has_coordinates else wkt.read_wkt_column(content, request)


def refuse_file_keys(settings: Mapping[str, Node], *more: str) -> None:
    """Refuse settings that only a file can use."""
    for key in (*FILE_KEYS, *more):
        if key in settings:
            raise settings[key].error("this applies only to a `file`")


def _from_archive(data: bytes, request: FileRequest) -> Site | Table:
    archive = Archive(data, request.path)
    if "xl/workbook.xml" in archive.names:
        return read_workbook(data, archive, request)
    if documents := archive.ending(".kml"):
        name = request.part if request.part in documents else min(documents, key=_kml_rank)
        if others := [shown(other) for other in documents if other != name]:
            warn(f"{request.path}: read {shown(name)} and not {listed(others)}; choose with `layer`")
    elif archive.ending(".shp"):
        return gis.read_zipped_shapefile(archive, request)
    elif names := archive.ending(*_MAP_SUFFIXES, *_TABLE_SUFFIXES, ".txt"):
        name = names[0] if len(names) == 1 else request.choose_part("layer", names, names)
    else:
        raise InputError(f"{request.path}: the archive holds nothing that is read; export it as CSV or .xlsx")
    return _from_bytes(archive.read(name), PurePath(name).suffix.lower(), request)


def _kml_rank(name: str) -> tuple[bool, int]:
    """The main document of a KMZ is doc.kml, or else the one nearest the archive's root."""
    return name != "doc.kml", name.count("/")


def _from_bytes(data: bytes, suffix: str, request: FileRequest) -> Site | Table:
    if data.startswith(gis.SHAPEFILE_MARK) or suffix in (".shp", ".dbf", ".prj"):
        return gis.read_shapefile(data, request)
    if data.startswith(gis.GEOPACKAGE_MARK):
        return gis.read_geopackage(data, request)
    text = decode(data, request.path, request.encoding)
    start = text[:_SNIFFED_CHARACTERS].lstrip()
    if start.startswith("<"):
        return _from_xml(text, request)
    if missions.WAYPOINTS_START.match(start) or suffix == ".waypoints":
        return missions.read_waypoints(text, request)
    if suffix in (".yaml", ".yml"):
        return nav2.read_waypoint_list(text, request)
    if suffix in (".geojson", ".json") or (start.startswith(("{", "[")) and suffix not in _TABLE_SUFFIXES):
        return _from_json(text, request)
    if suffix == ".wkt" or wkt.WKT_START.match(start):
        return wkt.read_wkt(text, request)
    if nav2.WAYPOINTS_KEY.match(start) and suffix not in _TABLE_SUFFIXES:
        return nav2.read_waypoint_list(text, request)
    return read_delimited(text, request)


def _from_xml(text: str, request: FileRequest) -> Site:
    root = parse_xml(text, request.path)
    if root.tag not in ("gpx", "kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{request.path}: this XML is {shown(root.tag)}, not KML or GPX")
    return read_gpx(root, request) if root.tag == "gpx" else read_kml(root, request)


def _from_json(text: str, request: FileRequest) -> Site:
    with located(request.path):
        document = parse_json(text)
    if missions.is_plan(document):
        return missions.read_plan(document, request)
    if (
        isinstance(document.data, dict)
        and "type" not in document
        and {"waypoints", "poses"} & {*document.data}
    ):
        return nav2.read_waypoint_list(text, request)
    return nav2.as_route_graph(read_geojson(document, request), request)
