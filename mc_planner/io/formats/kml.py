"""KML, and KMZ, which is KML in a zip archive."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

from ...model import InputError
from ..parsing import limits
from .coordinates import LONLAT
from .site import Request, Site, SiteBuilder
from .xml_tree import child_text


def read_kml(root: Element, request: Request) -> Site:
    builder = SiteBuilder(request)
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        attributes = {"name": child_text(placemark, "name")}
        for data in placemark.iter("Data"):
            attributes[data.get("name", "")] = child_text(data, "value")
        for data in placemark.iter("SimpleData"):
            attributes[data.get("name", "")] = data.text or ""
        points = [position for point in placemark.iter("Point") for position in _positions(point)]
        parts = [_positions(line) for line in placemark.iter() if line.tag in ("LineString", "LinearRing")]
        parts += [[(c.text or "").split() for c in track.iter("coord")] for track in placemark.iter("Track")]
        builder.add(f"placemark {number}", {k: v for k, v in attributes.items() if v}, points, parts)
    return builder.build(LONLAT)


def _positions(shape: Element) -> list[list[str]]:
    tuples = re.sub(" ?, ?", ",", " ".join(child_text(shape, "coordinates").split())).split()
    positions = [each.split(",") for each in tuples]
    # More than three numbers in a tuple are decimal commas or lost spaces: left whole, it is refused.
    return [position if len(position) <= 3 else [",".join(position)] for position in positions]


def unpack_kmz(data: bytes, source: Path) -> bytes:
    """The main document of a KMZ: doc.kml, or else the KML nearest the archive's root."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [info for info in archive.infolist() if info.filename.lower().endswith(".kml")]
            if not members:
                return data
            main = min(members, key=lambda info: (info.filename != "doc.kml", info.filename.count("/")))
            if main.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it is not compressed with deflate")
            if main.file_size <= limits.MAP_BYTES:
                with archive.open(main) as stream:
                    return stream.read(main.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{source}: cannot unpack it: {error}") from None
    raise InputError(
        f"{source}: unpacked, it is larger than the limit of {limits.MAP_BYTES // limits.MEGABYTE} MB"
    )
