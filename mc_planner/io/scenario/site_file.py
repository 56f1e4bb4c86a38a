"""Opening the track or sensor file that a scenario names, in whichever format it is."""

from __future__ import annotations

import os
from collections.abc import Mapping

from ...model import InputError
from ..formats import wkt
from ..formats.delimited import read_delimited
from ..formats.geojson import read_geojson
from ..formats.gpx import read_gpx
from ..formats.kml import read_kml, unpack_kmz
from ..formats.site import Request, Site
from ..formats.xml_tree import parse_xml
from ..parsing import limits, quantities
from ..parsing.table import FIELDS
from ..parsing.text import decode, read_bytes, shown
from ..parsing.yaml_nodes import Node

FILE_KEYS = ("file", "columns", "decimal", "encoding")
_MAP_SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".gpx", ".wkt")


def read_site(settings: Mapping[str, Node], *, for_track: bool) -> Site:
    """Read `settings["file"]`. Its content decides the format, since names mislead."""
    request = _request(settings, for_track)
    path = request.path
    with settings["file"].blamed():
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path} is not a file")
        data = read_bytes(
            path, limits.MAP_BYTES if path.suffix.lower() in _MAP_SUFFIXES else limits.CSV_BYTES
        )
    text = decode(unpack_kmz(data, path) if data.startswith(b"PK\x03\x04") else data, path, request.encoding)
    del data
    start = text[:1000].lstrip()
    is_table = path.suffix.lower() in (".csv", ".tsv")
    if start.startswith("<"):
        root = parse_xml(text, path)
        if root.tag not in ("gpx", "kml", "Document", "Folder", "Placemark"):
            raise InputError(f"{path}: this XML is {shown(root.tag)}, not KML or GPX")
        return (read_gpx if root.tag == "gpx" else read_kml)(root, request)
    if path.suffix.lower() in (".geojson", ".json") or (start.startswith(("{", "[")) and not is_table):
        return read_geojson(text, request)
    if path.suffix.lower() == ".wkt" or wkt.START.match(start):
        return wkt.read_wkt(text, request)
    return read_delimited(text, request)


def refuse_file_keys(settings: Mapping[str, Node], *more: str) -> None:
    """Refuse settings that only a file can use."""
    for key in (*FILE_KEYS, *more):
        if key in settings:
            raise settings[key].error("this applies only to a `file`")


def _request(settings: Mapping[str, Node], for_track: bool) -> Request:
    file = settings["file"]
    name = os.path.expanduser(file.text().replace("\0", ""))
    path = file.source.parent / name
    if not os.path.exists(path):
        path = file.source.parent / name.replace("\\", "/")
    columns = settings["columns"].members(FIELDS) if "columns" in settings else {}
    marks = {"point": quantities.POINT, "comma": quantities.COMMA}
    return Request(
        path,
        for_track,
        settings["encoding"].text() if "encoding" in settings else None,
        marks[settings["decimal"].choice(*marks)] if "decimal" in settings else None,
        {key: None if node.is_null else node.text() for key, node in columns.items()},
    )
