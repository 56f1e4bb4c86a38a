"""A scenario, and its parts, as the JSON that plans and orders carry. Every number is in SI units."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ...model import Battery, Dock, DockKind, Objective, Scenario, Sensors, Track, Vehicles
from ...model.arrays import Floats
from ..parsing.json_values import Value, finite_or_null
from ..parsing.text import shown

_ALWAYS_WRITTEN = ("max_speed", "max_accel", "max_turn_rate", "charge_time", "spacing", "reach")


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Plain values from which `read_scenario` gives back every number exactly."""
    track = scenario.track
    document = {
        "track": {
            "shape": track.shape,
            "points": track.points.tolist(),
            "stations": track.stations.tolist(),
            "origin": track.origin,
        },
        "sensors": _sensor_rows(scenario.sensors),
        "vehicles": _vehicles(scenario.vehicles),
        "margin": float(scenario.margin),
    }
    if scenario.docks:
        document["docks"] = [dock_to_dict(dock) for dock in scenario.docks]
    if scenario.auto_docks is not None:
        document["auto_docks"] = asdict(scenario.auto_docks)
    if scenario.objective is not Objective.SLACK:
        document["objective"] = scenario.objective.value
    return document


def dock_to_dict(dock: Dock) -> dict[str, Any]:
    return {
        "id": dock.id,
        "position": float(dock.position),
        "power": float(dock.power),
        "slots": int(dock.slots),
        "manoeuvre": float(dock.manoeuvre),
    }


def _sensor_rows(sensors: Sensors) -> list[dict[str, Any]]:
    columns = zip(sensors.ids, sensors.positions.tolist(), sensors.periods.tolist(), strict=True)
    rows = [{"id": name, "position": position, "period": period} for name, position, period in columns]
    for key, column in (("reserve", sensors.reserves), ("charge_time", sensors.charge_times)):
        if column is not None:
            for row, value in zip(rows, column.tolist(), strict=True):
                row[key] = finite_or_null(value)
    return rows


def _vehicles(limits: Vehicles) -> dict[str, Any]:
    document: dict[str, Any] = {key: finite_or_null(getattr(limits, key)) for key in _ALWAYS_WRITTEN}
    document["names"] = limits.names
    if limits.charge_radius:
        document["charge_radius"] = float(limits.charge_radius)
    if limits.clearance is not None:
        document["clearance"] = float(limits.clearance)
    if not limits.reverse:
        document["reverse"] = False
    if limits.battery is not None:
        document["battery"] = asdict(limits.battery)
    return document


def read_scenario(value: Value) -> Scenario:
    return Scenario(
        _read_track(value["track"]),
        read_sensors(value["sensors"].elements()),
        _read_vehicles(value["vehicles"]),
        value["margin"].number(),
        value.get("docks", read_docks, ()),
        value.get("auto_docks", _read_dock_kind, None),
        value.get("objective", _read_objective, Objective.SLACK),
    )


def _read_objective(value: Value) -> Objective:
    known = [objective.value for objective in Objective]
    if value.text() not in known:
        raise value.error(f"expected {' or '.join(known)}, found {shown(value.data)}")
    return Objective(value.text())


def read_shape(value: Value) -> str:
    if value.text() not in ("line", "ring"):
        raise value.error(f"expected line or ring, found {shown(value.data)}")
    return value.text()


def read_sensors(rows: list[Value]) -> Sensors:
    """Sensors from objects with an id, a position, a period, and perhaps a reserve and a charge time."""
    return Sensors(
        [row["id"].text() for row in rows],
        np.array([row["position"].number() for row in rows]),
        np.array([row["period"].number() for row in rows]),
        _optional_column(rows, "reserve", 0.0),
        _optional_column(rows, "charge_time", math.nan),
    )


def read_docks(value: Value) -> tuple[Dock, ...]:
    return tuple(
        _read_dock_kind(row).at(row["position"].number(), row["id"].text()) for row in value.elements()
    )


def _optional_column(rows: list[Value], key: str, default: float) -> Floats | None:
    if not any(key in row for row in rows):
        return None
    return np.array([row.get(key, Value.number, default) for row in rows])


def _read_dock_kind(value: Value) -> DockKind:
    return DockKind(
        power=value["power"].number(), slots=value["slots"].integer(), manoeuvre=value["manoeuvre"].number()
    )


def _read_vehicles(value: Value) -> Vehicles:
    return Vehicles(
        max_speed=value["max_speed"].number(),
        max_accel=value.get("max_accel", Value.number, math.inf),
        max_turn_rate=value.get("max_turn_rate", Value.number, math.inf),
        charge_time=value["charge_time"].number(),
        spacing=value["spacing"].number(),
        reach=value["reach"].number(),
        names=value.get("names", Value.texts, None),
        charge_radius=value.get("charge_radius", Value.number, 0.0),
        clearance=value.get("clearance", Value.number, None),
        reverse=value.get("reverse", Value.flag, True),
        battery=value.get("battery", _read_battery, None),
    )


def _read_battery(value: Value) -> Battery:
    return Battery(
        capacity=value["capacity"].number(),
        reserve=value["reserve"].number(),
        idle_power=value["idle_power"].number(),
        drive_energy=value["drive_energy"].number(),
        charge_power=value["charge_power"].number(),
    )


def _read_track(value: Value) -> Track:
    points = value["points"].rows(2)
    stations = np.array(value["stations"].numbers(len(points)))
    if len(points) < 2 or stations[0] != 0 or not (np.diff(stations) > 0).all():
        raise value["stations"].error("expected two or more positions that rise from 0")
    ring = read_shape(value["shape"]) == "ring"
    return Track(ring, points, stations, value.get("origin", Value.pair, None))
