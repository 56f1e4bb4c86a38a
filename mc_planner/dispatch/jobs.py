"""Turns the state of the fleet into the two jobs of a replan. Each can be sent to another process."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..control.driving.stopping import driving_room, needed_room, standing_room
from ..control.sensing.fleet import Fleet
from ..control.sensing.health import still_speed
from ..model import Orders, Scenario, Vehicles
from ..model.arrays import Floats
from ..model.tuning import Tuning
from ..solver.bounds.arguments import bound_afresh
from ..traffic.conflicts import NO_ROOM, Conflicts, Separation
from .assignments import Remainder, groups_in, with_limits
from .bays import bays_seen, free_bays
from .energy import consuming, usable_docks
from .joining.joining import Joining
from .routing.pieces import Block, Closure
from .routing.remaining import Replan
from .routing.team import Effort, Padding
from .vehicle_state import state_of

_ON_TIME = 1.0
"""A kept group that is more than so many seconds late gets new times."""
_STILL_ROLLING = 1.5
"""Stops are made longer for a vehicle that rolls in at over this many times `still_speed`."""


class Solved(NamedTuple):
    """The result of the first job."""

    draft: Orders
    remainder: Remainder


@dataclass(frozen=True, eq=False, kw_only=True)
class Solving:
    """The first job. Call it for the routes."""

    draft: Orders
    replan: Replan
    periods: Floats | None = None
    """Shorter ones than the scenario's, to solve for."""
    bound_is_stale: bool

    def __call__(self) -> Solved:
        draft = self.draft
        if self.bound_is_stale:
            bound = bound_afresh(draft.scenario)
            draft = replace(
                draft, plan=replace(draft.plan, lower_bound=bound.count, bound_reason=bound.reason)
            )
        if self.periods is None:
            return Solved(draft, self.replan.solve())
        scenario = self.replan.scenario
        hurried = replace(scenario, sensors=replace(scenario.sensors, periods=self.periods))
        remainder = replace(self.replan, scenario=hurried).solve()
        return Solved(draft, replace(remainder, scenario=scenario, missing=draft.missing))


def solving_job(
    fleet: Fleet,
    draft: Orders,
    now: float,
    *,
    keep: Collection[str],
    stuck: Collection[str],
    may_use_bays: bool,
    room: Separation,
    effort: Effort,
    bound_is_stale: bool,
) -> Solving:
    """`draft` is the new orders, but for the plan and the joins.

    Vehicles in `keep` may keep their routes. Those that are `stuck` stay where they are. The new routes keep
    `room` on top of the scenario's limits, whatever it costs.
    """
    tuning = fleet.tuning
    scenario = _with_room(_as_proved(fleet, draft, stuck), room)
    limits = scenario.vehicles
    for name in stuck:
        if fleet.keeps_apart and fleet.on_track(name):
            rest = state_of(name, fleet, draft).rest
            draft = replace(draft, blocks={name: (rest, rest), **draft.blocks})
    out = {*draft.lost, *draft.withdrawn, *draft.blocks, *stuck}
    vehicles = [state_of(name, fleet, draft) for name in limits.names or () if name not in out]
    groups = [group for group in groups_in(draft) if all(name in keep for name in group.names)]
    pause = _rolling_time(limits, tuning)
    paddings = Padding(driving_room(limits, tuning), pause), Padding(standing_room(tuning), pause)
    draft = replace(draft, bays=bays_seen(fleet, draft, vehicles))
    replan = Replan(
        scenario=scenario,
        vehicles=vehicles,
        blocks=list(_blocks(fleet, draft, now).values()),
        closed=[Closure.of(obstacle.low, obstacle.high) for obstacle in draft.obstacles],
        groups=groups if limits.battery is None else [],
        room=needed_room(fleet),
        effort=replace(effort, paddings=paddings),
        bays=free_bays(fleet, draft.bays) if may_use_bays else [],
        docks_are_dead=any(dock.id in draft.dead_docks for dock in scenario.docks),
    )
    return Solving(draft=draft, replan=replan, bound_is_stale=bound_is_stale)


def joining_job(fleet: Fleet, solved: Solved, ages: Floats, now: float, *, retime: bool) -> Joining:
    """The job that puts vehicles on the routes. With `retime`, kept groups get new times even if on time."""
    draft, remainder = solved
    delays = fleet.delays(now)
    untouched = []
    for group in [] if retime else remainder.kept:
        label = draft.joins[group.names[0]].group
        if max(delays.get(label, [0.0])) < _ON_TIME:
            untouched.append(group)
    moving = [
        name
        for assignment in (*remainder.kept, *remainder.assignments)
        if assignment not in untouched
        for name in assignment.names
    ]
    moving += remainder.leaving
    return Joining(
        draft=draft,
        remainder=remainder,
        untouched=untouched,
        vehicles={name: state_of(name, fleet, draft) for name in moving},
        ages=ages,
        now=now,
        blocks=_blocks(fleet, draft, now),
        room=needed_room(fleet),
        padding=driving_room(draft.scenario.vehicles, fleet.tuning),
        pause=_rolling_time(draft.scenario.vehicles, fleet.tuning),
    )


def _blocks(fleet: Fleet, draft: Orders, now: float) -> dict[str, Block]:
    held = {name: fleet.reservations.held(name, now) for name in draft.blocks}
    return {name: Block(draft.blocks[name], each.width if each else 0.0) for name, each in held.items()}


def _with_room(scenario: Scenario, room: Separation) -> Scenario:
    if room == NO_ROOM:
        return scenario
    along, ground = Conflicts.of(scenario).least.plus(room)
    return with_limits(scenario, spacing=along, clearance=ground)


def _as_proved(fleet: Fleet, draft: Orders, stuck: Collection[str]) -> Scenario:
    """The scenario in force, with the consumption that has been seen and the slots that can be used."""
    scenario = draft.scenario
    if scenario.vehicles.battery is None:
        return scenario
    out_of_service = [
        fleet.reports[name] for name in (*draft.lost, *draft.withdrawn, *stuck) if name in fleet.reports
    ]
    taken = Counter(report.dock for report in out_of_service)
    # Where no dock charges, a low vehicle is still best off in one, in case it comes back to life.
    docks = usable_docks(scenario.docks, draft.dead_docks, taken) or usable_docks(scenario.docks, (), taken)
    return replace(consuming(scenario, draft.consumption), docks=docks)


def _rolling_time(limits: Vehicles, tuning: Tuning) -> float:
    """A vehicle that brakes hard is still rolling, for its lag, when its route has stopped."""
    rolling = min(limits.max_speed, limits.max_accel * tuning.lag) / still_speed(limits)
    if rolling <= _STILL_ROLLING:
        return 0.0
    return tuning.lag * math.log(rolling) + 1 / tuning.rate
