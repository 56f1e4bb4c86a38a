"""Shapefiles and GeoPackages, read with Fiona.

GDAL sees only copies, made within the limits on size, and is held to the one driver. So it opens nothing that
the scenario did not name.
"""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

from ...model import InputError
from ..parsing import limits
from ..parsing.account import warn
from ..parsing.archive import Archive
from ..parsing.json_values import Value
from ..parsing.request import FileRequest
from ..parsing.text import located, read_bytes, shown
from ..tables.building import cell_text
from .geojson import shapes_of
from .site import Site, SiteBuilder

SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
GEOPACKAGE_MARK = b"SQLite format"

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_SHAPE_TYPE_BYTE = 32
_SHAPE_TYPES = {1: "Point", 8: "Point", 3: "LineString", 5: "Polygon"}
"""By the last digit of the type in a shapefile's header; the tens stand for Z and M."""


def read_shapefile(data: bytes, request: FileRequest) -> Site:
    path = request.path
    files = {".shp": data}
    for suffix in (".shp", *_SIDECARS):
        for sidecar in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if sidecar.is_file():
                files[suffix] = read_bytes(sidecar, limits.MAP_BYTES)
    return _shapefile(files, request)


def read_zipped_shapefile(archive: Archive, request: FileRequest) -> Site:
    members = {name[: -len(".shp")]: archive.read(name) for name in archive.ending(".shp")}
    stems = {PurePath(stem).name: stem for stem in members}
    if len(stems) < len(members):
        stems = {stem: stem for stem in members}
    types = {name: _shape_type(members[stem]) for name, stem in stems.items()}
    stem = stems[_chosen_layer(types, request)]
    files = {".shp": members[stem]}
    for name in archive.ending(*_SIDECARS):
        if name[: len(stem)].lower() == stem.lower() and name[len(stem) :].lower() in _SIDECARS:
            files[name[len(stem) :].lower()] = archive.read(name)
    return _shapefile(files, request)


def read_geopackage(data: bytes, request: FileRequest) -> Site:
    files = {".gpkg": data}
    journal = Path(f"{request.path}-wal")  # It holds the latest edits while a GIS has the file open.
    if journal.is_file():
        files[".gpkg-wal"] = read_bytes(journal, limits.MAP_BYTES)
    with _copied(files, request) as (fiona, folder):
        types = {}
        for name in fiona.listlayers(folder / "site.gpkg"):
            with fiona.open(folder / "site.gpkg", layer=name, driver="GPKG") as layer:
                types[name] = str(layer.schema["geometry"])
        with fiona.open(folder / "site.gpkg", layer=_chosen_layer(types, request), driver="GPKG") as layer:
            return _site(layer, request)


def _shape_type(data: bytes) -> str:
    return _SHAPE_TYPES.get(data[_SHAPE_TYPE_BYTE] % 10, "") if len(data) > _SHAPE_TYPE_BYTE else ""


def _chosen_layer(types: Mapping[str, str], request: FileRequest) -> str:
    """The layer of lines for a track and of points for sensors; failing that, of mixed shapes or outlines."""
    for wanted in ("LineString" if request.for_track else "Point", "Unknown", "Polygon"):
        if suitable := [name for name, kind in types.items() if wanted in kind]:
            break
    return request.choose_part("layer", list(types), suitable)


def _shapefile(files: Mapping[str, bytes], request: FileRequest) -> Site:
    if not files[".shp"].startswith(SHAPEFILE_MARK):
        raise InputError(f"{request.path}: this is not a shapefile, or its .shp is missing")
    if ".dbf" not in files and not request.for_track:
        warn(
            f"{request.path}: there is no .dbf beside it, so the sensors have no ids or periods of their own"
        )
    with (
        _copied(files, request) as (fiona, folder),
        fiona.Env(SHAPE_RESTORE_SHX=".shx" not in files),
        fiona.open(folder / "site.shp", driver="ESRI Shapefile", encoding=_encoding(files, request)) as layer,
    ):
        if ".dbf" in files and not layer.schema["properties"]:
            warn(f"{request.path}: its .dbf holds no attributes, or is damaged")
        if ".prj" in files and not layer.crs_wkt:
            warn(f"{request.path}: its .prj cannot be read; give the coordinate system as `crs`")
        return _site(layer, request)


def _encoding(files: Mapping[str, bytes], request: FileRequest) -> str | None:
    """The scenario's encoding; else UTF-8 where no .cpg speaks and the records are sound as that."""
    if request.encoding or ".cpg" in files:
        return request.encoding
    table = files.get(".dbf", b"")
    header_size = int.from_bytes(table[8:10], "little")
    try:
        table[header_size:].decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


@contextmanager
def _copied(files: Mapping[str, bytes], request: FileRequest) -> Iterator[tuple[Any, Path]]:
    """Fiona, and a folder with each of `files` as site.SUFFIX."""
    try:
        import fiona
    except ImportError:
        raise InputError(
            f"{request.path}: shapefiles and GeoPackages need Fiona; install python3-fiona, "
            "or `pip install fiona`"
        ) from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="fiona")
        for suffix, content in files.items():
            Path(folder, f"site{suffix}").write_bytes(content)
        try:
            yield fiona, Path(folder)
        except InputError:
            raise
        except Exception as error:  # GDAL's errors share no base class.
            cause = shown(str(error).replace(f"{folder}/", ""))
            raise InputError(f"{request.path}: the file is damaged, or holds no map: {cause}") from None


def _site(layer: Any, request: FileRequest) -> Site:
    builder = SiteBuilder(request)
    count = 0
    for count, feature in enumerate(layer, 1):
        record = getattr(feature, "__geo_interface__", feature)
        attributes = {
            key: cell_text(value) for key, value in record["properties"].items() if value is not None
        }
        with located(f"{request.path}, feature {count}"):
            points, parts = shapes_of(Value(record["geometry"])) if record["geometry"] else ([], [])
        builder.add(f"feature {count}", attributes, points, parts)
    if count < len(layer):
        raise InputError(
            f"{request.path}: the file is damaged: only {count:,} of {len(layer):,} features can be read"
        )
    is_undefined = not layer.crs_wkt or "undefined" in layer.crs_wkt[:60].lower()
    return builder.build(None if is_undefined else layer.crs_wkt)
