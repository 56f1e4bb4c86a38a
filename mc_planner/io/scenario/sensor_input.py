"""The `sensors` section of a scenario."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...model import Sensors
from ...model.arrays import Ints
from ..parsing import limits, quantities
from ..parsing.account import current, note, warn
from ..parsing.text import listed, shown
from ..parsing.yaml_nodes import Node
from ..tables import column_checks
from ..tables.headings import quoted
from ..tables.table import Column, Table
from .sensor_features import sensors_among
from .sensor_periods import PERIOD_KEYS, SensorDemands
from .sensor_places import Coordinates, Placer, usual_offset
from .site_file import FILE_KEYS, read_site, refuse_file_keys, request_of
from .track_input import SiteFrame, read_crs

PLACE_KEYS = ("position", "x", "y", "lon", "lat")
_NEED_KEYS = (*PERIOD_KEYS, "charge_time")
_SENSOR_SECTION_KEYS = (*FILE_KEYS, "list", *_NEED_KEYS, "max_offset", "off_track", "repeated_ids", "crs")
_TOTALS = ("total", "totals", "sum", "average", "summe", "gesamt", "totale", "totaal")


def read_sensors(
    section: Node, site_frame: SiteFrame, delivered_power: Node | None, least_stop: float
) -> Sensors:
    """Sensors from a list, or from settings that hold a `list` or name a `file`."""
    settings = _settings(section)
    source = settings.get("file") or settings["list"]
    first_line = len(current().lines)
    placer = _placer(settings, site_frame)
    table, coordinates = _rows(settings, placer)
    if not 0 < table.size <= limits.ROWS:
        where = f"{source.text()} holds" if "file" in settings else "there are"
        raise source.error(f"{where} {table.size:,} sensors; a scenario has from 1 to {limits.ROWS:,}")
    ids = _ids(table)
    if "file" in settings and ids[-1].lower() in _TOTALS:
        warn(f"{table.place(table.size - 1)}: {ids[-1]!r} is read as a sensor; delete it if it is none")

    def label(row: int) -> str:
        return f"sensor {shown(ids[row])}"

    positions = placer.positions(table, label, coordinates)
    needs = SensorDemands(table, settings, label)
    kept = ~np.isnan(positions)
    if not kept.all():
        far = listed([shown(ids[row]) for row in np.flatnonzero(~kept)], 4)
        warn(f"{source.place}: left out as over {placer.max_offset:g} m off the track: {far}")
    stops = needs.charge_times(delivered_power, least_stop)[kept]
    current().lines[first_line:first_line] = [
        _summary(settings, table, placer, int(kept.sum())),
        needs.summary(kept),
    ]
    if placer.points:
        current().sensor_points = np.concatenate(placer.points)
    return Sensors(
        _distinct_ids(ids, np.flatnonzero(kept), table, settings),
        positions[kept],
        needs.periods[kept],
        None if needs.reserves is None else needs.reserves[kept],
        None if np.isnan(stops).all() else stops,
    )


def _settings(section: Node) -> dict[str, Node]:
    if isinstance(section.value, str):
        raise section.error("expected a list of sensors, or `{file: NAME}`")
    settings = (
        {"list": section} if isinstance(section.value, list) else section.settings(_SENSOR_SECTION_KEYS)
    )
    if ("file" in settings) == ("list" in settings):
        raise section.error("give either a `file` or a `list` of sensors")
    return settings


def _placer(settings: Mapping[str, Node], site_frame: SiteFrame) -> Placer:
    skip_far = "off_track" in settings and settings["off_track"].choice("refuse", "skip") == "skip"
    return Placer(site_frame, read_max_offset(settings, site_frame), read_crs(settings), skip_far)


def read_max_offset(settings: Mapping[str, Node], site_frame: SiteFrame) -> float:
    if "max_offset" in settings:
        return settings["max_offset"].positive(quantities.LENGTH)
    return usual_offset(site_frame.track)


def _rows(settings: Mapping[str, Node], placer: Placer) -> tuple[Table, Coordinates | None]:
    """A row for each sensor and, from a map file, their coordinates."""
    if "list" in settings:
        refuse_file_keys(settings)
        return table_of(settings["list"].elements(), ("id", *PLACE_KEYS, *_NEED_KEYS)), None
    request = request_of(settings, for_track=False)
    content = read_site(request, settings["file"])
    coordinates = None
    if not isinstance(content, Table):
        content, points, crs = sensors_among(content, request, placer.site_frame, placer.stated_crs)
        coordinates = points, crs
    table = column_checks.drop_ambiguous_columns(content, request, set(settings))
    column_checks.check_unused_columns(table, request)
    return table, coordinates


def _summary(settings: Mapping[str, Node], table: Table, placer: Placer, count: int) -> str:
    parts = [f"Sensors: {count:,}"]
    if "file" in settings:
        parts[0] += f" from {settings['file'].text()}"
        if "id" in table.columns:
            parts.append(f"named by {shown(table.columns['id'].heading)}")
        if headings := dict.fromkeys(
            table.columns[key].heading for key in PLACE_KEYS if key in table.columns
        ):
            unit = table.columns["position"].unit if "position" in table.columns else ""
            parts.append(f"placed by {quoted(headings)}" + (f" in {unit}" if unit else ""))
    if placer.points:
        parts.append(f"up to {placer.furthest:,.1f} m off the track")
    return ", ".join(parts)


def _distinct_ids(every: list[str], rows: Ints, table: Table, settings: Mapping[str, Node]) -> list[str]:
    """The ids of the `rows` that are kept."""
    numbered = "repeated_ids" in settings and settings["repeated_ids"].choice("refuse", "number") == "number"
    ids = every if len(rows) == len(every) else [every[row] for row in rows]
    if not (repeats := len(ids) - len(set(ids))):
        return ids
    if not numbered:
        _refuse_repeat(ids, rows.tolist(), table)
    note(f"Repeated ids that were numbered: {repeats:,}")
    return _told_apart(ids)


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
