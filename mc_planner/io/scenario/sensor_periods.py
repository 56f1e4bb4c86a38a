"""How long each sensor may wait: a period, a frequency, or a battery's capacity, draw and reserve."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ...model.arrays import Bools, Floats
from ..parsing import limits, quantities
from ..parsing.account import note
from ..parsing.text import shown
from ..parsing.yaml_nodes import Node
from ..tables.fields import FIELDS
from ..tables.headings import quoted
from ..tables.table import Table

PERIOD_KEYS = ("period", "frequency", "capacity", "draw", "reserve")
_ELECTRIC = ("ah", "mah", "a", "ma", "ua", "μa")
_SI = {"period": "seconds", "frequency": "Hz", "capacity": "J", "draw": "W"}


class SensorDemands:
    """What each sensor needs of the vehicles. What a row says overrides the defaults."""

    def __init__(self, table: Table, defaults: Mapping[str, Node], label: Callable[[int], str]) -> None:
        self._table = table
        self._defaults = defaults
        self._label = label
        self._own = {name: self._checked(name) for name in PERIOD_KEYS}
        self._has = {name: ~np.isnan(values) for name, values in self._own.items()}
        self._filled = {
            name: np.where(self._has[name], self._own[name], self._default(name)) for name in PERIOD_KEYS
        }
        self.periods = self._periods()

    @property
    def reserves(self) -> Floats | None:
        reserves = self._filled["reserve"]
        return None if np.isnan(reserves).all() else np.nan_to_num(reserves)

    def charge_times(self, delivered_power: Node | None, least: float) -> Floats:
        """Each sensor's own stop, or NaN where it has none. One derived from energy is `least` or more."""
        stops = self._table.numbers("charge_time")
        self._refuse(stops < 0, ": charge_time must not be negative")
        if "charge_time" in self._defaults:
            stops = np.where(
                np.isnan(stops), self._defaults["charge_time"].not_negative(quantities.TIME), stops
            )
        if delivered_power is None:
            return stops
        power = delivered_power.positive(quantities.DRAW)
        draw = self._filled["draw"]
        derived = np.isnan(stops) & ~np.isnan(draw)
        if np.isnan(draw).all():
            raise delivered_power.error("no sensor has a `draw`, so no stop can be derived from this")
        self._refuse(
            derived & (self._in_amperes("draw") != _is_electric(delivered_power.text())),
            ": give its draw and `delivered_power` both as power (W) or both as current (mA)",
        )
        self._refuse(
            derived & (draw >= power), " draws as much as `delivered_power`, so no stop can refill it"
        )
        # A stop puts back what a whole period took, while the sensor goes on drawing.
        stops[derived] = np.maximum((draw * self.periods)[derived] / (power - draw[derived]), least)
        if derived.any():
            note(f"Stops: {_range(stops[derived])}, from the draw and `delivered_power`")
        return stops

    def summary(self, kept: Bools) -> str:
        """The range of the periods, and where they came from."""
        sources = []
        left = kept.copy()
        for name in ("period", "frequency", "capacity", "draw"):
            if (rows := left & self._has[name]).any():
                names = ("capacity", "draw") if name in ("capacity", "draw") else (name,)
                origin = " and ".join(self._origin(each) for each in names)
                sources.append(f"{rows.sum():,} from {origin}")
                left &= ~rows
        if left.any():
            sources.append(f"{left.sum():,} from the default")
        return f"Periods: {_range(self.periods[kept])}; {', '.join(sources)}"

    def _origin(self, name: str) -> str:
        if (column := self._table.columns.get(name)) is None:
            return f"the default {name}"
        has_bare_numbers = any(cell[-1:].isdigit() and ":" not in cell for cell in column.cells)
        return shown(column.heading) + (f" in {column.unit or _SI[name]}" if has_bare_numbers else "")

    def _periods(self) -> Floats:
        has = self._has
        filled = self._filled
        if "period" in self._defaults and "frequency" in self._defaults:
            raise self._defaults["frequency"].error("give `period` or `frequency`, not both")
        battery = filled["capacity"] * (1 - np.nan_to_num(filled["reserve"])) / filled["draw"]
        stated = has["period"] | has["frequency"]
        has_battery = has["capacity"] | has["draw"]
        self._refuse(has["period"] & has["frequency"], " has both a period and a frequency; give one")
        self._refuse(
            stated & has["capacity"] & has["draw"],
            " has both a period and a battery's capacity and draw; give one",
        )
        self._refuse(~stated & has_battery & np.isnan(battery), " needs both `capacity` and `draw`")
        own = np.where(has["period"], self._own["period"], 1 / self._own["frequency"])
        periods = np.where(stated | has_battery, own, np.fmin(filled["period"], 1 / filled["frequency"]))
        from_battery = np.isnan(periods) & ~np.isnan(battery)
        if from_battery.any():
            self._refuse(
                from_battery & (self._in_amperes("capacity") != self._in_amperes("draw")),
                ": give capacity and draw both as energy (Wh, W) or both as charge (mAh, mA)",
            )
        periods = np.where(from_battery, battery, periods)
        unused = ""
        if self._table.unused:
            headings = quoted(column.heading for column in self._table.unused)
            unused = f" (unused columns: {headings}; name one with `columns: {{period: HEADING}}`)"
        self._refuse(
            np.isnan(periods),
            f" has no period, frequency, or capacity and draw{unused}; give it one, "
            "or give `sensors` a `period` for all",
        )
        return periods

    def _checked(self, name: str) -> Floats:
        values = self._table.numbers(name)
        wrong = (values < 0) | (values >= 1) if name == "reserve" else values < 1 / limits.MAGNITUDE
        if wrong.any():
            rule = "a share from 0 to below 1, such as 0.2 or 20%" if name == "reserve" else "above 0"
            cell = self._table.columns[name].cells[wrong.argmax()]
            self._refuse(wrong, f": {name} must be {rule}, not {shown(cell)}")
        return values

    def _default(self, name: str) -> float:
        kind = FIELDS[name].kind
        if name not in self._defaults or kind is None:
            return np.nan
        return self._defaults[name].share() if name == "reserve" else self._defaults[name].positive(kind)

    def _in_amperes(self, name: str) -> Bools:
        """For each row: whether its capacity or draw is in amperes, where the other choice is watts."""
        default = name in self._defaults and _is_electric(self._defaults[name].text())
        if (column := self._table.columns.get(name)) is None:
            return np.full(self._table.size, default)
        kinds = {
            cell: _is_electric(cell, column.unit) if cell.strip() else default for cell in set(column.cells)
        }
        return np.array([kinds[cell] for cell in column.cells])

    def _refuse(self, wrong: Bools, cause: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            raise self._table.error(row, f"{self._label(row)}{cause}")


def _is_electric(text: str, unit: str = "") -> bool:
    return quantities.plain_unit(quantities.split(text)[1] or unit) in _ELECTRIC


def _range(seconds: Floats) -> str:
    ends = dict.fromkeys(_duration(each) for each in (seconds.min(), seconds.max()))
    return " to ".join(ends)


def _duration(seconds: float) -> str:
    unit = next((unit for unit in ("d", "h", "min") if seconds >= 2 * quantities.TIME.scale(unit)), "s")
    return f"{seconds / quantities.TIME.scale(unit):.4g} {unit}"
