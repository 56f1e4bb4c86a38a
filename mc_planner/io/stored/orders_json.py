"""Orders as JSON: the plan's JSON, and beside it all that a follower needs to drive it with no other file."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

from ...model import Docking
from ...model.orders import Bay, Join, Obstacle, Orders, Probe
from ..parsing.json_values import Value, dumps, finite_or_null, parse_json
from .plan_json import FORMAT, plan_from_dict, plan_to_dict
from .scenario_json import read_scenario, scenario_to_dict

_ROUNDING = 1e-6
"""Seconds by which a time in a join may pass the next through rounding."""


def orders_to_json(orders: Orders) -> str:
    """Strict JSON from which `orders_from_json` gives back every number exactly."""
    return dumps(orders_to_dict(orders))


def orders_to_dict(orders: Orders) -> dict[str, Any]:
    joins = {name: _join_to_dict(join) for name, join in orders.joins.items()}
    leaving = {
        name: {"bay": _floats(bay._asdict()), "join": joins.pop(name)} for name, bay in orders.leaving.items()
    }
    document = {
        **plan_to_dict(orders.plan),
        "revision": int(orders.revision),
        "start_time": float(orders.start),
        "reason": orders.reason,
        "paused": bool(orders.paused),
        "joins": joins,
        "lost": list(orders.lost),
        "blocks": {name: [float(low), float(high)] for name, (low, high) in orders.blocks.items()},
        "speeds": _floats(orders.speeds),
        "unreachable": list(orders.unreachable),
        "missing": int(orders.missing),
        "withdrawn": list(orders.withdrawn),
        "cleared": _floats(orders.cleared),
        "obstacles": [_obstacle_to_dict(obstacle) for obstacle in orders.obstacles],
        "retried": [_obstacle_to_dict(obstacle) for obstacle in orders.retried],
        "probes": {name: _floats(probe._asdict()) for name, probe in orders.probes.items()},
        "resting": dict(orders.resting),
        "dead_docks": list(orders.dead_docks),
        "consumption": float(orders.consumption),
        "shortened": None if orders.shortened is None else _floats(orders.shortened),
        "scenario": scenario_to_dict(orders.scenario),
    }
    if orders.bays or leaving:
        document["bays"] = {name: _floats(bay._asdict()) for name, bay in orders.bays.items()}
        document["leaving"] = leaving
    if orders.scenario.vehicles.battery is not None:
        # Even where these routes use no dock, a follower that cannot dock would drive until it is flat.
        document["format"] = FORMAT
    return document


def orders_from_json(text: str) -> Orders:
    """Read orders, raising InputError for anything else."""
    return read_orders(parse_json(text))


def read_orders(document: Value) -> Orders:
    plan = plan_from_dict(document.data)
    probes = document.get("probes", Value.members, {})
    resting = document.get("resting", Value.members, {})
    bays = document.get("bays", Value.members, {})
    leaving = document.get("leaving", Value.members, {})
    for name in sorted(leaving.keys() & set(plan.names)):
        raise leaving[name].error("a route names this vehicle")
    exits = {name: _read_join(each["join"]) for name, each in leaving.items()}
    return Orders(
        scenario=read_scenario(document["scenario"]),
        plan=plan,
        revision=document["revision"].integer(),
        start=document["start_time"].number(),
        joins=_read_joins(document["joins"], plan.names) | exits,
        reason=document["reason"].text(),
        paused=document["paused"].flag(),
        lost=document["lost"].texts(),
        blocks={name: ends.pair() for name, ends in document["blocks"].members().items()},
        speeds=_read_floats(document["speeds"]),
        unreachable=document["unreachable"].texts(),
        missing=document["missing"].integer(),
        withdrawn=document.get("withdrawn", Value.texts, ()),
        cleared=document.get("cleared", _read_floats, {}),
        obstacles=tuple(map(_read_obstacle, document.get("obstacles", Value.elements, []))),
        retried=tuple(map(_read_obstacle, document.get("retried", Value.elements, []))),
        probes={name: _read_probe(probe) for name, probe in probes.items()},
        resting={name: dock.text() for name, dock in resting.items()},
        bays={name: _read_bay(bay) for name, bay in bays.items()},
        leaving={name: _read_bay(each["bay"]) for name, each in leaving.items()},
        dead_docks=document.get("dead_docks", Value.texts, ()),
        consumption=document.get("consumption", Value.number, 1.0),
        shortened=document.get("shortened", _read_floats, None),
    )


def _floats(numbers: Mapping[str, float]) -> dict[str, float]:
    return {key: float(number) for key, number in numbers.items()}


def _read_floats(value: Value) -> dict[str, float]:
    return {key: number.number() for key, number in value.members().items()}


def _join_to_dict(join: Join) -> dict[str, Any]:
    document: dict[str, Any] = {
        "time": finite_or_null(join.time),
        "origin": float(join.origin),
        "travel": float(join.travel),
        "group": int(join.group),
        "hurry": float(join.hurry),
    }
    if join.knots:
        document["knots"] = [list(map(float, knot)) for knot in join.knots]
        document["docked"] = [
            {"start": float(a), "end": float(b), "dock": dock} for a, b, dock in join.docked
        ]
        document["beside"] = float(join.beside)
    return document


def _read_joins(value: Value, drivers: Collection[str]) -> dict[str, Join]:
    joins = value.members()
    for name in sorted(joins.keys() - set(drivers)):
        raise joins[name].error("no route names this vehicle")
    return {name: _read_join(join) for name, join in joins.items()}


def _read_join(value: Value) -> Join:
    time = value.get("time", Value.number, math.inf)
    knots = value.get("knots", _read_knots, ())
    if knots and time == math.inf:
        raise value.error("a join with knots needs the 'time' at which they end")
    duration = knots[-1][0] if knots else 0.0
    return Join(
        time=time,
        origin=value["origin"].number(),
        travel=value["travel"].number(),
        group=value["group"].integer(),
        hurry=value["hurry"].number(),
        knots=knots,
        docked=value.get("docked", lambda stays: _read_dockings(stays, duration), ()),
        beside=value.get("beside", lambda until: _read_time(until, 0.0, duration), 0.0),
    )


def _read_knots(value: Value) -> tuple[tuple[float, float, float], ...]:
    knots = value.rows(3).tolist()
    times = [time for time, _, _ in knots]
    if times and (times[0] != 0 or times[-1] <= 0 or times != sorted(times)):
        raise value.error("the knots' times must rise from 0")
    return tuple((time, position, speed) for time, position, speed in knots)


def _read_dockings(value: Value, duration: float) -> tuple[Docking, ...]:
    stays: list[Docking] = []
    for stay in value.elements():
        start = _read_time(stay["start"], stays[-1].end if stays else 0.0, duration)
        stays.append(Docking(start, _read_time(stay["end"], start, duration), stay["dock"].text()))
    return tuple(stays)


def _read_time(value: Value, earliest: float, duration: float) -> float:
    """A time of a join, whose knots take `duration`."""
    time = value.number()
    if time and not duration:
        raise value.error("it is in the time of the join's 'knots', and there are none")
    if not max(earliest - _ROUNDING, 0.0) <= time <= duration + _ROUNDING:
        raise value.error(
            f"expected a time from {earliest:g} to the last knot's, {duration:g}; found {time:g}"
        )
    return time


def _obstacle_to_dict(obstacle: Obstacle) -> dict[str, Any]:
    return {
        "low": float(obstacle.low),
        "high": float(obstacle.high),
        "retry_at": finite_or_null(obstacle.retry_at),
        "tries": int(obstacle.tries),
    }


def _read_obstacle(value: Value) -> Obstacle:
    return Obstacle(
        low=value["low"].number(),
        high=value["high"].number(),
        retry_at=value.get("retry_at", Value.number, math.inf),
        tries=value["tries"].integer(),
    )


def _read_bay(value: Value) -> Bay:
    return Bay(value["position"].number(), value["x"].number(), value["y"].number())


def _read_probe(value: Value) -> Probe:
    return Probe(value["start"].number(), value["end"].number(), value["goal"].number())
