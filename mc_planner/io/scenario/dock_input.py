"""The `docks` section of a scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ...model import Track
from ...model.energy import Dock, DockKind
from ..formats.site import Site
from ..parsing import quantities
from ..parsing.text import shown
from ..parsing.yaml_nodes import Node
from .sensor_input import table_of, usual_offset
from .sensor_places import Placer

_KIND_KEYS = ("power", "slots", "manoeuvre")
_PLACE_KEYS = ("position", "x", "y", "lon", "lat")


def read_docks(section: Node, track: Track, track_crs: str) -> tuple[tuple[Dock, ...], DockKind | None]:
    """The docks that are listed, or else the kind that the planner is to place."""
    if isinstance(section.value, list):
        return _listed(section.value, track, track_crs), None
    if not isinstance(section.value, dict) or "auto" not in section.value or not section.value["auto"].flag():
        raise section.error(
            "expected a list such as [{position: 0, power: 200 W}], or `{auto: true, power: 200 W}`"
        )
    return (), _kind(section.settings(("auto", *_KIND_KEYS), ("power",)))


def _listed(items: list[Node], track: Track, track_crs: str) -> tuple[Dock, ...]:
    docks: dict[str, Dock] = {}
    for index, item in enumerate(items):
        settings = item.settings(("id", *_PLACE_KEYS, *_KIND_KEYS, "max_offset"), ("power",))
        name = (settings["id"].text() if "id" in settings else "") or f"dock{index}"
        if name in docks:
            raise item.error(f"the id {shown(name)} is repeated")
        docks[name] = _kind(settings).at(_position(item, settings, name, track, track_crs), name)
    return tuple(docks.values())


def _position(item: Node, settings: Mapping[str, Node], name: str, track: Track, track_crs: str) -> float:
    place = replace(item, value={key: settings[key] for key in _PLACE_KEYS if key in settings})
    max_offset = usual_offset(track)
    if "max_offset" in settings:
        max_offset = settings["max_offset"].positive(quantities.LENGTH)
    placer = Placer(track, max_offset, None, track_crs, False)
    site = Site([], table_of([place], _PLACE_KEYS))
    return float(placer.positions(site, lambda _: f"dock {shown(name)}")[0])


def _kind(settings: Mapping[str, Node]) -> DockKind:
    return DockKind(
        power=settings["power"].positive(quantities.POWER),
        slots=settings["slots"].count() if "slots" in settings else 1,
        manoeuvre=settings["manoeuvre"].not_negative(quantities.TIME) if "manoeuvre" in settings else 0.0,
    )
