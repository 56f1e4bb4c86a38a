"""The `sensors` section of a scenario."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ...model import Sensors, Track
from ..formats.site import Site
from ..parsing import limits, quantities
from ..parsing.table import Column, Table
from ..parsing.text import listed, log, shown
from ..parsing.yaml_nodes import Node
from .sensor_periods import PERIOD_KEYS, read_charge_times, read_periods
from .sensor_places import Placer
from .site_file import FILE_KEYS, read_site, refuse_file_keys
from .track_input import read_crs

_KEYS = (*FILE_KEYS, "list", *PERIOD_KEYS, "charge_time", "max_offset", "off_track", "repeated_ids", "crs")
_SENSOR_KEYS = ("id", "position", "x", "y", "lon", "lat", *PERIOD_KEYS, "charge_time")


def read_sensors(section: Node, track: Track, track_crs: str) -> Sensors:
    """Sensors from a list, or from settings that hold a `list` or name a `file`."""
    if isinstance(section.value, list):
        settings = {"list": section}
    elif isinstance(section.value, str):
        raise section.error("expected a list of sensors, or `{file: NAME}`")
    else:
        settings = section.settings(_KEYS)
    if ("file" in settings) == ("list" in settings):
        raise section.error("give either a `file` or a `list` of sensors")
    if "file" in settings:
        source, site = settings["file"], read_site(settings, for_track=False)
    else:
        refuse_file_keys(settings)
        source, site = settings["list"], Site([], table_of(settings["list"].elements(), _SENSOR_KEYS))
    table = site.table
    if not 0 < table.size <= limits.ROWS:
        where = f"{source.text()} holds" if "file" in settings else "there are"
        raise source.error(f"{where} {table.size:,} sensors; a scenario has from 1 to {limits.ROWS:,}")
    ids = _ids(table)
    if "file" in settings and ids[-1].lower() in ("total", "totals", "sum", "average"):
        log.warning(
            f"{table.place(table.size - 1)}: {ids[-1]!r} is read as a sensor; delete it if it is none"
        )

    def label(row: int) -> str:
        return f"sensor {shown(ids[row])}"

    placer = Placer(
        track,
        settings["max_offset"].positive(quantities.LENGTH)
        if "max_offset" in settings
        else usual_offset(track),
        read_crs(settings),
        track_crs,
        "off_track" in settings and settings["off_track"].choice("refuse", "skip") == "skip",
    )
    numbered = "repeated_ids" in settings and settings["repeated_ids"].choice("refuse", "number") == "number"
    positions = placer.positions(site, label)
    periods, reserves = read_periods(table, settings, label)
    kept = np.flatnonzero(~np.isnan(positions))
    if len(kept) < table.size:
        far = listed([shown(ids[row]) for row in np.flatnonzero(np.isnan(positions))], 4)
        log.warning(f"{source.place}: left out as over {placer.max_offset:g} m off the track: {far}")
        ids = [ids[row] for row in kept]
    if len(set(ids)) < len(ids):
        if not numbered:
            _refuse_repeat(ids, kept.tolist(), table)
        ids = _told_apart(ids)
    stops = read_charge_times(table, settings, label)[kept]
    return Sensors(
        ids,
        positions[kept],
        periods[kept],
        None if reserves is None else reserves[kept],
        None if np.isnan(stops).all() else stops,
    )


def usual_offset(track: Track) -> float:
    """Room for a GPS fix on a large site, and no more than a small one warrants."""
    return round(min(max(track.length / 20, 1.0), 25.0), 1)


def table_of(items: list[Node], keys: tuple[str, ...]) -> Table:
    rows = [item.members(keys) for item in items]
    columns = {name: Column(name, [""] * len(rows)) for name in keys if any(name in row for row in rows)}
    for index, row in enumerate(rows):
        for name, cell in row.items():
            columns[name].cells[index] = "" if cell.is_null and name != "id" else cell.text()
    return Table(columns, len(rows), lambda row: items[row].where, (), quantities.TYPED)


def _ids(table: Table) -> list[str]:
    """Ids as typed. A sensor with none is named for its row: s0, s1 and so on."""
    cells = table.columns["id"].cells if "id" in table.columns else [""] * table.size
    ids = [cell.strip() or f"s{row}" for row, cell in enumerate(cells)]
    broken = re.compile("[\0\ud800-\udfff]").search
    if max(map(len, ids)) > limits.TEXT or broken("".join(ids)):
        row = next(row for row, name in enumerate(ids) if len(name) > limits.TEXT or broken(name))
        raise table.error(row, f"the id {shown(ids[row])} is not text of at most {limits.TEXT} characters")
    return ids


def _refuse_repeat(ids: list[str], rows: list[int], table: Table) -> None:
    first: dict[str, int] = {}
    for name, row in zip(ids, rows, strict=True):
        if first.setdefault(name, row) != row:
            earlier = table.place(first[name]).rpartition(", ")[2]
            raise table.error(
                row,
                f"the id {shown(name)} is repeated; it is also at {earlier}. "
                "Rename one, or give `sensors` the setting `repeated_ids: number`",
            )


def _told_apart(ids: list[str]) -> list[str]:
    """The ids with (2), (3) and so on after each repeat."""
    taken, seen = set(ids), Counter[str]()
    result = []
    for name in ids:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result
