"""Puts particular vehicles on routes: who takes which, at what phase, and when they start."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model import Join, Orders, Plan, Route, Routes, Scenario
from ..model.arrays import Floats, Ints
from ..solver import verify_routes
from .meeting import Meetings, Pairings, Place, states
from .pairing import pair, touching
from .remaining import Share
from .remaining_team import gaps_of

LEAST_EASE, _MOST_EASE = 1.02, 1.1


def ease(stretch: float, margin: float) -> float:
    """How many times slower than solved to drive, so that a late vehicle has speed in hand.

    It takes up to a third of the slack, draws on the margin only to reach 2%, and costs no deadline.
    """
    if stretch > 1 + 1e-9:
        return LEAST_EASE
    if not stretch:
        return 1.0
    within_margin = min(_MOST_EASE, stretch ** (-1 / 3), (1 - margin) / stretch)
    return max(1.0, min(max(within_margin, LEAST_EASE), 1 / stretch))


def verified_plan(
    scenario: Scenario, routes: list[Route], names: list[str], method: str, bounded: Plan, missing: int
) -> Plan:
    """The plan of these routes, with the lower bound of `bounded`. Raises if they break a vehicle limit."""
    packed, gaps, valid = Routes.of(routes), np.full(len(scenario.sensors), math.inf), False
    if routes:
        verdict = verify_routes(scenario, packed, names)
        if not verdict.drivable:
            raise RuntimeError(f"the verifier refused the new routes: {verdict.problems[0]}")
        gaps, valid = verdict.gaps, verdict.valid
    return Plan(
        method=method,
        shape=scenario.track.shape,
        length=scenario.track.length,
        sensors=scenario.sensors,
        gaps=gaps,
        routes=packed,
        given_names=names,
        lower_bound=bounded.lower_bound,
        bound_reason=bounded.bound_reason,
        optimal=valid and len(names) == bounded.lower_bound,
        needed=len(names) + missing if missing else None,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Joining:
    """Call it for the new orders, which have passed the verifier.

    Routes that touch form a group, which is eased and phased as one.
    """

    draft: Orders
    """The new orders, but for the plan and the joins, which are still the old ones."""
    kept: Sequence[Share]
    """Old groups that go on untouched."""
    delayed: Sequence[Share]
    """Old groups that keep their routes and get new times."""
    shares: Sequence[Share]
    places: Mapping[str, Place]
    last_visits: Floats
    now: float
    padding: float
    """Routes this much more than `spacing` apart may have been put in step."""

    def __call__(self) -> Orders:
        draft, scenario, shares = self.draft, self.draft.scenario, (*self.kept, *self.delayed, *self.shares)
        gaps = gaps_of(scenario, [route for share in shares for route in share.routes])
        routes = [route for share in self.kept for route in share.routes]
        joins = {name: draft.joins[name] for share in self.kept for name in share.names}
        label = max((join.group for join in draft.joins.values()), default=-1)
        meetings = Meetings(scenario, self.now - self.last_visits)
        for share in (*self.delayed, *self.shares):
            hurry = draft.joins[share.names[0]].hurry if share in self.delayed else None
            for group in self._groups(share):
                label += 1
                timed, joined = self._time(group, label, hurry, gaps, meetings)
                routes += timed
                joins.update(joined)
        methods = {share.method for share in shares} - {"parked"}
        method = "mixed" if len(methods) > 1 else min(methods, default="none")
        plan = verified_plan(scenario, routes, list(joins), method, draft.plan, draft.missing)
        return replace(draft, plan=plan, joins=joins)

    def _groups(self, share: Share) -> list[_Group]:
        """Split a share into groups. Only where vehicles circle does the pairing depend on the phase."""
        scenario, routes = self.draft.scenario, share.routes
        stands = np.array([self.places[name].rest for name in share.names])
        if any(route.circles for route in routes):
            return [_Group(routes, share.names, partial(_rotations, scenario, share, stands))]
        order, rests = pair(scenario, share, stands, states(routes, np.zeros(1))[0][:, 0])
        firsts = np.cumsum([0, *(len(route.phases) for route in routes)])
        groups = []
        for members in touching(scenario, routes, self.padding):
            slots = [slot for index in members for slot in range(firsts[index], firsts[index + 1])]
            names = [share.names[index] for index in order[slots]]
            groups.append(
                _Group([routes[index] for index in members], names, partial(_as_given, rests[slots]))
            )
        return groups

    def _time(
        self, group: _Group, label: int, hurry: float | None, gaps: Floats, meetings: Meetings
    ) -> tuple[list[Route], dict[str, Join]]:
        scenario, routes = self.draft.scenario, group.routes
        own = gaps_of(scenario, routes)
        served = np.flatnonzero(np.isfinite(own) & (own <= gaps * (1 + 1e-6)))
        stretch = float(np.max((own / scenario.sensors.periods)[served], initial=0.0))
        if hurry is None:
            hurry = ease(stretch, scenario.margin)
            routes, stretch = [route.slowed(hurry) for route in routes], stretch * hurry
        places = [self.places[name] for name in group.names]
        meeting = meetings.best(routes, served, stretch, places, group.pairings)
        lead = meeting.shift - (self.now - self.draft.start)
        timed = [Route(route.knots, (route.phases + lead % route.period) % route.period) for route in routes]
        names = [group.names[index] for index in meeting.vehicles]
        return timed, {
            name: Join(self.now + wait, self.places[name].rest, travel, label, hurry)
            for name, wait, travel in zip(
                names, meeting.waits.tolist(), meeting.travels.tolist(), strict=True
            )
        }


class _Group(NamedTuple):
    routes: Sequence[Route]
    names: Sequence[str]
    pairings: Pairings


def _rotations(scenario: Scenario, share: Share, stands: Floats, slots: Floats) -> list[tuple[Ints, Floats]]:
    """A slot that comes from behind is met sooner than one that runs ahead, so try one place back too."""
    return [pair(scenario, share, stands, slots, back) for back in (0, 1)]


def _as_given(rests: Floats, slots: Floats) -> list[tuple[Ints, Floats]]:
    return [(np.arange(len(slots)), rests)]
