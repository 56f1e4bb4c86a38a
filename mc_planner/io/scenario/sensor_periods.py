"""How long each sensor may wait: a period, a frequency, or a battery's capacity, draw and reserve."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping

import numpy as np

from ...model.arrays import Floats
from ..parsing import limits, quantities
from ..parsing.table import FIELDS, Table, quoted, squeezed
from ..parsing.text import shown
from ..parsing.yaml_nodes import Node

PERIOD_KEYS = ("period", "frequency", "capacity", "draw", "reserve")
_ELECTRIC = ("ah", "mah", "a", "ma", "ua", "μa")


def read_periods(
    table: Table, defaults: Mapping[str, Node], label: Callable[[int], str]
) -> tuple[Floats, Floats | None]:
    """Each row's period and, if any has one, each row's reserve. What a row says overrides the defaults."""
    own = {name: table.numbers(name) for name in PERIOD_KEYS}
    for name, values in own.items():
        wrong = (values < 0) | (values >= 1) if name == "reserve" else values < 1 / limits.MAGNITUDE
        for row in np.flatnonzero(wrong)[:1]:
            rule = "a share from 0 to below 1, such as 0.2 or 20%" if name == "reserve" else "above 0"
            cell = shown(table.columns[name].cells[row])
            raise table.error(row, f"{label(row)}: {name} must be {rule}, not {cell}")
    if "period" in defaults and "frequency" in defaults:
        raise defaults["frequency"].error("give `period` or `frequency`, not both")
    filled = {name: np.where(np.isnan(own[name]), _default(defaults, name), own[name]) for name in own}
    has = {name: ~np.isnan(values) for name, values in own.items()}
    battery = filled["capacity"] * (1 - np.nan_to_num(filled["reserve"])) / filled["draw"]
    for row in np.flatnonzero(has["period"] & has["frequency"])[:1]:
        raise table.error(row, f"{label(row)} has both a period and a frequency; give one")
    stated, part = has["period"] | has["frequency"], has["capacity"] | has["draw"]
    for row in np.flatnonzero(stated & has["capacity"] & has["draw"])[:1]:
        raise table.error(row, f"{label(row)} has both a period and a battery's capacity and draw; give one")
    for row in np.flatnonzero(~stated & part & np.isnan(battery))[:1]:
        raise table.error(row, f"{label(row)} needs both `capacity` and `draw`")
    periods = np.where(has["period"], own["period"], 1 / own["frequency"])
    periods = np.where(stated | part, periods, np.fmin(filled["period"], 1 / filled["frequency"]))
    from_battery = np.isnan(periods) & ~np.isnan(battery)
    if from_battery.any():
        mixed = _measures(table, defaults, "capacity") != _measures(table, defaults, "draw")
        for row in np.flatnonzero(from_battery & mixed)[:1]:
            raise table.error(
                row,
                f"{label(row)}: give capacity and draw both as energy (Wh, W) or both as charge (mAh, mA)",
            )
    periods = np.where(from_battery, battery, periods)
    if not (stated | part).any():
        _refuse_misspelt_heading(table, defaults)
    for row in np.flatnonzero(np.isnan(periods))[:1]:
        unused = f" (unused columns: {quoted(table.unused)})" if table.unused else ""
        raise table.error(
            row,
            f"{label(row)} has no period, frequency, or capacity and draw{unused}; "
            "give it one, or give `sensors` a `period` for all",
        )
    return periods, None if np.isnan(filled["reserve"]).all() else np.nan_to_num(filled["reserve"])


def read_charge_times(table: Table, defaults: Mapping[str, Node], label: Callable[[int], str]) -> Floats:
    """Each row's own stop, or NaN where it has none."""
    stops = table.numbers("charge_time")
    for row in np.flatnonzero(stops < 0)[:1]:
        raise table.error(row, f"{label(row)}: charge_time must not be negative, not {stops[row]:g}")
    if "charge_time" in defaults:
        return np.where(np.isnan(stops), defaults["charge_time"].not_negative(quantities.TIME), stops)
    return stops


def _default(defaults: Mapping[str, Node], name: str) -> float:
    kind = FIELDS[name][0]
    if name not in defaults or kind is None:
        return np.nan
    return defaults[name].share() if name == "reserve" else defaults[name].positive(kind)


def _measures(table: Table, defaults: Mapping[str, Node], name: str) -> Floats:
    """For each row: whether its capacity or draw is in amperes, where the other choice is watts."""

    def electric(text: str, unit: str = "") -> bool:
        return quantities.plain_unit(quantities.split(text)[1] or unit) in _ELECTRIC

    default = name in defaults and electric(defaults[name].text())
    if (column := table.columns.get(name)) is None:
        return np.full(table.size, default)
    kinds = {cell: electric(cell, column.unit) if cell.strip() else default for cell in set(column.cells)}
    return np.array([kinds[cell] for cell in column.cells])


def _refuse_misspelt_heading(table: Table, settings: Mapping[str, Node]) -> None:
    """A default must not silently stand in for a column of periods whose heading was not understood."""
    chosen = settings["columns"].members(FIELDS) if "columns" in settings else {}
    for heading in table.unused:
        word = squeezed(heading[: limits.TEXT])
        for name in {"period", "frequency"}.difference(chosen):
            if name in word or difflib.get_close_matches(word, [name], cutoff=0.8):
                raise settings["file"].error(
                    f"the heading {shown(heading)} is unknown; did you mean {name!r}? Use that column with "
                    f"`columns: {{{name}: {shown(heading)}}}`, or ignore it with `columns: {{{name}: null}}`",
                )
