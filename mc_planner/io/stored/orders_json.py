"""Orders as JSON: the plan's JSON, and beside it all that a follower needs to drive it with no other file."""

from __future__ import annotations

import math

from ...model import Join, Orders
from ..parsing.json_values import Value, dumps, finite_or_null, parse_json
from .plan_json import plan_from_dict, plan_to_dict
from .scenario_json import read_scenario, scenario_to_dict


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
            "scenario": scenario_to_dict(orders.scenario),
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
        scenario=read_scenario(document["scenario"]),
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
