"""Turns the state of the fleet into the two jobs of a replan."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..control.driving.bay import entry
from ..control.driving.guard import REACTION
from ..control.sensing.fleet import Fleet
from ..control.sensing.health import still_speed
from ..model import Orders, Plan, Route, Vehicles
from ..model.tuning import Tuning
from .joining import LEAST_EASE, Joining
from .meeting import Place
from .remaining import Remainder, Replan, Share
from .remaining_team import Effort, Standing

_DELIVERY = 0.3
"""Seconds from a look at the fleet until vehicles act on the orders made from it."""


def solving_job(
    fleet: Fleet, old: Orders, draft: Orders, *, afresh: bool, known: Plan | None, work: float | None
) -> Replan:
    """The job that finds routes. `draft` is the new orders, but for the plan and the joins."""
    scenario, limits, tuning = draft.scenario, draft.scenario.vehicles, fleet.tuning
    names = [name for name in limits.names or () if name not in draft.lost]
    well = {name for name in names if draft.speeds.get(name) == old.speeds.get(name)}
    vehicles = []
    for name in names:
        busy = name in old.joins or (fleet.on_track(name) and bool(limits.spacing or not old.revision))
        place = _place(fleet, draft, name)
        vehicles.append(Standing(name, place.rest, place.top_speed, busy))
    # A vehicle that brakes hard is still rolling, for its lag, when its route has stopped.
    rolling = min(limits.max_speed, limits.max_accel * tuning.lag) / still_speed(limits)
    settling = tuning.lag * math.log(rolling) + 1 / tuning.rate if rolling > 1.5 else 0.0
    return Replan(
        scenario=scenario,
        vehicles=vehicles,
        blocks=draft.blocks,
        groups=[] if afresh else [group for group in _groups(old) if well >= set(group.names)],
        on_time=np.minimum(scenario.sensors.periods, scenario.allowed_gaps * LEAST_EASE) * (1 + 1e-6),
        clearance=limits.spacing + _standing_room(tuning),
        effort=Effort(
            time_limit=tuning.replan_time if work is None else None,
            work=work,
            paddings=((_driving_room(limits, tuning), settling), (_standing_room(tuning), settling)),
            known=known,
        ),
    )


def joining_job(
    fleet: Fleet, draft: Orders, remainder: Remainder, last_visits: Mapping[str, float], now: float
) -> Joining:
    """The job that puts vehicles on those routes. A kept group over a second late gets new times."""
    scenario, delays = draft.scenario, fleet.delays(now)
    blocks = {**draft.blocks, **remainder.stranded}
    kept, delayed = [], []
    for group in remainder.kept:
        if max(delays.get(draft.joins[group.names[0]].group, [0.0])) < 1:
            kept.append(group)
        else:
            behind = [
                ((group.span[0] - low) % scenario.track.length, (low + high) / 2)
                for low, high in blocks.values()
            ]
            delayed.append(replace(group, barrier=min(behind)[1] if behind else None))
    unreachable = tuple(scenario.sensors.ids[index] for index in remainder.unreachable)
    moving = [name for share in (*delayed, *remainder.shares) for name in share.names]
    return Joining(
        draft=replace(draft, blocks=blocks, unreachable=unreachable, missing=remainder.missing),
        kept=kept,
        delayed=delayed,
        shares=remainder.shares,
        places={name: _place(fleet, draft, name) for name in moving},
        last_visits=np.array([last_visits.get(sensor, now) for sensor in scenario.sensors.ids]),
        now=now,
        padding=_driving_room(scenario.vehicles, fleet.tuning),
    )


def _groups(orders: Orders) -> list[Share]:
    names = iter(orders.plan.names)
    members: dict[int, tuple[list[Route], list[str]]] = {}
    for route in orders.plan.routes if orders.joins else ():
        drivers = [next(names) for _ in route.phases]
        routes, team = members.setdefault(orders.joins[drivers[0]].group, ([], []))
        routes.append(route)
        team += drivers
    return [
        Share(orders.plan.method, tuple(routes), tuple(team), not any(route.circles for route in routes))
        for routes, team in members.values()
    ]


def _standing_room(tuning: Tuning) -> float:
    """The room beyond `spacing` with which the guard lets one vehicle come to rest by another."""
    return 1.5 * tuning.buffer


def _driving_room(limits: Vehicles, tuning: Tuning) -> float:
    """The room beyond `spacing` with which it lets one follow another at full speed."""
    speed = limits.max_speed
    return _standing_room(tuning) + speed * (REACTION + tuning.lag + speed / (2 * limits.max_accel))


def _place(fleet: Fleet, draft: Orders, name: str) -> Place:
    track, limits, tracker = draft.scenario.track, draft.scenario.vehicles, fleet.trackers[name]
    braking = abs(tracker.velocity) / limits.max_accel
    position, ready = tracker.position, _DELIVERY + braking
    rest = position + tracker.velocity * (_DELIVERY + braking / 2)
    if not fleet.on_track(name):
        rest = entry(fleet, name, draft.blocks.values(), limits.spacing + _standing_room(fleet.tuning))
    if beside := tracker.offset > 2 * limits.reach:
        way, turning = (
            tracker.offset + abs(track.between(position, rest)),
            math.pi / min(limits.max_turn_rate, 2),
        )
        ready += 2 * way / limits.max_speed + limits.max_speed / limits.max_accel + turning + 1
    top_speed = draft.speeds.get(name, limits.max_speed)
    return Place(position, tracker.velocity, float(track.wrap(rest)), ready, top_speed, beside)
