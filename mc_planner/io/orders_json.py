"""Orders as JSON: the plan's JSON, and beside it all that a follower needs to drive it with no other file."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ..model import Join, Orders, Scenario, Track, Vehicles
from .json_values import Value, dumps, finite_or_null, parse_json
from .plan_json import plan_from_dict, plan_to_dict, read_sensors, read_shape


def orders_to_json(orders: Orders) -> str:
    """Strict JSON from which `orders_from_json` gives back every number exactly."""
    joins = {
        name: {
            "time": finite_or_null(join.time),
            "origin": float(join.origin),
            "travel": float(join.travel),
            "group": int(join.group),
            "hurry": float(join.hurry),
        }
        for name, join in orders.joins.items()
    }
    return dumps(
        {
            **plan_to_dict(orders.plan),
            "revision": int(orders.revision),
            "start_time": float(orders.start),
            "reason": orders.reason,
            "paused": bool(orders.paused),
            "joins": joins,
            "lost": list(orders.lost),
            "blocks": {name: [float(low), float(high)] for name, (low, high) in orders.blocks.items()},
            "speeds": {name: float(speed) for name, speed in orders.speeds.items()},
            "unreachable": list(orders.unreachable),
            "missing": int(orders.missing),
            "scenario": _scenario(orders.scenario),
        }
    )


def orders_from_json(text: str) -> Orders:
    """Read orders, raising InputError for anything else."""
    document = parse_json(text)
    plan = plan_from_dict(document.data)
    joins = {
        name: Join(
            time=join.get("time", Value.number, math.inf),
            origin=join["origin"].number(),
            travel=join["travel"].number(),
            group=join["group"].integer(),
            hurry=join["hurry"].number(),
        )
        for name, join in document["joins"].members().items()
    }
    return Orders(
        scenario=_read_scenario(document["scenario"]),
        plan=plan,
        revision=document["revision"].integer(),
        start=document["start_time"].number(),
        joins=joins,
        reason=document["reason"].text(),
        paused=document["paused"].flag(),
        lost=document["lost"].texts(),
        blocks={name: ends.pair() for name, ends in document["blocks"].members().items()},
        speeds={name: speed.number() for name, speed in document["speeds"].members().items()},
        unreachable=document["unreachable"].texts(),
        missing=document["missing"].integer(),
    )


def _scenario(scenario: Scenario) -> dict[str, Any]:
    track, sensors, limits = scenario.track, scenario.sensors, asdict(scenario.vehicles)
    names = limits.pop("names")
    rows = [
        {"id": name, "position": position, "period": period}
        for name, position, period in zip(
            sensors.ids, sensors.positions.tolist(), sensors.periods.tolist(), strict=True
        )
    ]
    if sensors.reserves is not None:
        for row, reserve in zip(rows, sensors.reserves.tolist(), strict=True):
            row["reserve"] = reserve
    return {
        "track": {
            "shape": track.shape,
            "points": track.points.tolist(),
            "stations": track.stations.tolist(),
            "origin": track.origin,
        },
        "sensors": rows,
        "vehicles": {**{key: finite_or_null(value) for key, value in limits.items()}, "names": names},
        "margin": float(scenario.margin),
    }


def _read_scenario(value: Value) -> Scenario:
    limits = value["vehicles"]
    vehicles = Vehicles(
        max_speed=limits["max_speed"].number(),
        max_accel=limits.get("max_accel", Value.number, math.inf),
        max_turn_rate=limits.get("max_turn_rate", Value.number, math.inf),
        charge_time=limits["charge_time"].number(),
        spacing=limits["spacing"].number(),
        reach=limits["reach"].number(),
        names=limits.get("names", Value.texts, None),
    )
    sensors = read_sensors(value["sensors"].elements())
    return Scenario(_read_track(value["track"]), sensors, vehicles, value["margin"].number())


def _read_track(value: Value) -> Track:
    points = value["points"].rows(2)
    stations = np.array(value["stations"].numbers(len(points)))
    if len(points) < 2 or stations[0] != 0 or not (np.diff(stations) > 0).all():
        raise value["stations"].error("expected two or more positions that rise from 0")
    ring = read_shape(value["shape"]) == "ring"
    return Track(ring, points, stations, value.get("origin", Value.pair, None))
