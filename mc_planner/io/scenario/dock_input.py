"""The `docks` section of a scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ...model.energy import Dock, DockKind
from ..parsing import quantities
from ..parsing.text import shown
from ..parsing.yaml_nodes import Node
from .sensor_input import PLACE_KEYS, read_max_offset, table_of
from .sensor_places import Placer
from .track_input import SiteFrame

_KIND_KEYS = ("power", "slots", "manoeuvre")


def read_docks(section: Node, site_frame: SiteFrame) -> tuple[tuple[Dock, ...], DockKind | None]:
    """The docks that are listed, or else the kind that the planner is to place."""
    if isinstance(section.value, list):
        return _listed(section.value, site_frame), None
    if not isinstance(section.value, dict) or "auto" not in section.value or not section.value["auto"].flag():
        raise section.error(
            "expected a list such as [{position: 0, power: 200 W}], or `{auto: true, power: 200 W}`"
        )
    return (), _kind(section.settings(("auto", *_KIND_KEYS), ("power",)))


def _listed(items: list[Node], site_frame: SiteFrame) -> tuple[Dock, ...]:
    docks: dict[str, Dock] = {}
    for index, item in enumerate(items):
        settings = item.settings(("id", *PLACE_KEYS, *_KIND_KEYS, "max_offset"), ("power",))
        name = (settings["id"].text() if "id" in settings else "") or f"dock{index}"
        if name in docks:
            raise item.error(f"the id {shown(name)} is repeated")
        docks[name] = _kind(settings).at(_position(item, settings, name, site_frame), name)
    return tuple(docks.values())


def _position(item: Node, settings: Mapping[str, Node], name: str, site_frame: SiteFrame) -> float:
    place = replace(item, value={key: settings[key] for key in PLACE_KEYS if key in settings})
    placer = Placer(site_frame, read_max_offset(settings, site_frame))
    return float(placer.positions(table_of([place], PLACE_KEYS), lambda _: f"dock {shown(name)}")[0])


def _kind(settings: Mapping[str, Node]) -> DockKind:
    return DockKind(
        power=settings["power"].positive(quantities.POWER),
        slots=settings["slots"].count() if "slots" in settings else 1,
        manoeuvre=settings["manoeuvre"].not_negative(quantities.TIME) if "manoeuvre" in settings else 0.0,
    )
