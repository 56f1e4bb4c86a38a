"""Puts particular vehicles on routes: who takes which, at what phase, and when they start."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model import Join, Orders, Plan, Route, Routes, Scenario
from ..model.arrays import Floats
from ..solver import verify_routes
from ..solver.motion import Motion
from ..solver.remaining import Share
from ..solver.remaining_team import gaps_of
from ..solver.visits import extent
from .forecast import Forecast

LEAST_EASE, _MOST_EASE = 1.02, 1.1
_SHIFTS = np.arange(144) * (math.sqrt(5) - 1) / 2 % 1
"""The shares of a period tried as phases. They are spread evenly over any part of it, such as one headway."""


class Place(NamedTuple):
    """Where a vehicle can come to rest, and the seconds it needs to be ready there."""

    position: float
    ready: float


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

    Routes that touch form a group. A group's vehicles drive to where they are to begin, in the order in which
    they stand, and set off together. Of all phases it takes the one that leaves its sensors least overdue.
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
        draft, scenario = self.draft, self.draft.scenario
        gaps = gaps_of(
            scenario, [r for share in (*self.kept, *self.delayed, *self.shares) for r in share.routes]
        )
        routes = [route for share in self.kept for route in share.routes]
        joins = {name: draft.joins[name] for share in self.kept for name in share.names}
        label = max((join.group for join in draft.joins.values()), default=-1)
        motion = Motion(scenario)
        for share in (*self.delayed, *self.shares):
            hurry = draft.joins[share.names[0]].hurry if share in self.delayed else None
            for group in self._groups(share):
                label += 1
                timed, joined = self._time(group, label, hurry, gaps, motion)
                routes += timed
                joins.update(joined)
        methods = {share.method for share in (*self.kept, *self.delayed, *self.shares)} - {"parked"}
        method = "mixed" if len(methods) > 1 else min(methods, default="none")
        plan = verified_plan(scenario, routes, list(joins), method, draft.plan, draft.missing)
        return replace(draft, plan=plan, joins=joins)

    def _groups(self, share: Share) -> list[_Group]:
        """Split a share into groups, each with its own vehicles."""
        scenario, routes = self.draft.scenario, share.routes
        if any(route.circles for route in routes):
            return [_Group(list(routes), share, None)]
        names, origins = self._pair(share, _positions(routes, np.zeros(1))[:, 0])
        firsts = np.cumsum([0, *(len(route.phases) for route in routes)])
        groups = []
        for members in _touching(scenario, routes, self.padding):
            slots = [slot for index in members for slot in range(firsts[index], firsts[index + 1])]
            paired = [names[slot] for slot in slots], origins[slots]
            groups.append(_Group([routes[index] for index in members], share, paired))
        return groups

    def _pair(self, share: Share, slots: Floats) -> tuple[list[str], Floats]:
        """For each slot its vehicle, and that vehicle's position in the slot's lap. None passes another."""
        track, names = self.draft.scenario.track, share.names
        length, stands = track.length, np.array([self.places[name].position for name in names])
        if not track.ring:
            order = np.arange(len(names)) if share.pinned else _matched(stands, slots)
            return [names[index] for index in order], stands[order]
        if share.pinned and not self.draft.scenario.vehicles.spacing:
            return list(names), stands + np.round((slots - stands) / length) * length
        barrier = share.barrier or 0.0
        stands, goals = (stands - barrier) % length, (slots - barrier) % length
        order = np.arange(len(names)) if share.pinned else _matched(stands, goals)
        travels = goals - stands[order]
        if share.barrier is None and share.pinned:
            first = np.argmin(goals)
            travels = goals - (stands[first] + (stands - stands[first]) % length)
            travels -= np.round(travels.mean() / length) * length
        elif share.barrier is None:
            # Moving every vehicle on by one slot adds a lap to the sum of their travels.
            laps, ranks = np.divmod(goals.argsort().argsort() + round(travels.sum() / length), len(names))
            order = np.argsort(stands)[ranks]
            travels = goals - stands[order] - laps * length
        return [names[index] for index in order], slots - travels

    def _time(
        self, group: _Group, label: int, hurry: float | None, gaps: Floats, motion: Motion
    ) -> tuple[list[Route], dict[str, Join]]:
        scenario, routes = self.draft.scenario, group.routes
        own, periods = gaps_of(scenario, routes), scenario.sensors.periods
        served = np.isfinite(own) & (own <= gaps * (1 + 1e-6))
        if hurry is None:
            hurry = ease(float(np.max(own[served] / periods[served], initial=0.0)), scenario.margin)
            routes = [route.slowed(hurry) for route in routes]
        forecast = Forecast(scenario, routes, afresh=True)
        mine = served[forecast.sensors]
        periods, ages = periods[forecast.sensors][mine], self.now - self.last_visits[forecast.sensors][mine]

        moving = [route.period for route in routes if np.ptp(route.knots[:, 1])]
        cycle, options = max(moving, default=1.0), []
        urgent = forecast.sensors[mine][np.argsort(periods - ages)[:8]]
        shifts = np.append(_SHIFTS * cycle, forecast.arrivals(urgent) - 1e-6) if moving else np.zeros(1)
        for shift, slots in zip(shifts, _positions(routes, shifts).T, strict=True):
            names, origins = group.paired or self._pair(group.share, slots)
            wait = self._wait(names, origins, slots, motion)
            late = (
                ages + wait + forecast.waits(np.full(len(slots), shift), np.zeros(len(slots)))[mine]
            ) / periods
            cost = np.max(late, initial=0.9) + 0.01 * late.sum() / max(len(late), 1) + 0.1 * wait / cycle
            options.append((cost, shift, wait, names, origins, slots))
        _, shift, wait, names, origins, slots = min(options, key=lambda option: option[0])

        start = self.now + wait
        delay = shift - (start - self.draft.start)
        timed = [Route(route.knots, (route.phases + delay % route.period) % route.period) for route in routes]
        joins = {
            name: Join(start, float(scenario.track.wrap(origin)), float(slot - origin), label, hurry)
            for name, origin, slot in zip(names, origins, slots, strict=True)
        }
        return timed, joins

    def _wait(self, names: list[str], origins: Floats, slots: Floats, motion: Motion) -> float:
        """The seconds until every vehicle is at its slot."""
        track, top = self.draft.scenario.track, self.draft.scenario.vehicles.max_speed
        lows, distances = track.wrap(np.minimum(origins, slots)), abs(slots - origins)
        ends = motion.places(np.concatenate([lows, lows + distances]))
        return max(
            self.places[name].ready
            + (1.05 * motion.time(low, high) * top / self.draft.speeds.get(name, top) + 0.5 if far else 0.0)
            for name, low, high, far in zip(names, ends, ends[len(names) :], distances > 0.1, strict=False)
        )


class _Group(NamedTuple):
    routes: list[Route]
    share: Share
    paired: tuple[list[str], Floats] | None
    """Its vehicles and their positions; None where they circle, so that the pairing depends on the phase."""


def _positions(routes: Sequence[Route], shifts: Floats) -> Floats:
    """A row for each vehicle, a column for each shift."""
    return np.concatenate([route.position(np.add.outer(route.phases, shifts)) for route in routes])


def _matched(stands: Floats, slots: Floats) -> np.ndarray:
    """For each slot, the vehicle of the same rank."""
    return np.argsort(stands)[slots.argsort().argsort()]


def _touching(scenario: Scenario, routes: Sequence[Route], padding: float) -> list[list[int]]:
    """The indices of routes that stay in one place each, grouped where they share sensors or keep in step."""
    track, spacing = scenario.track, scenario.vehicles.spacing
    spans = [extent(route) for route in routes]
    lows = track.wrap([low for low, _ in spans])
    highs = lows + [high - low for low, high in spans]

    def touch(gap: float, before: list[int], index: int) -> bool:
        in_step = any(math.isclose(routes[other].period, routes[index].period) for other in before)
        return gap <= spacing + (padding if in_step and spacing else 0.0) + 1e-9 * track.length

    groups: list[list[int]] = []
    for index in np.argsort(lows).tolist():
        if groups and touch(lows[index] - highs[groups[-1]].max(), groups[-1], index):
            groups[-1].append(index)
        else:
            groups.append([index])
    while track.ring and len(groups) > 1:
        first = groups[0][0]
        if not touch(lows[first] + track.length - highs[groups[-1]].max(), groups[-1], first):
            break
        highs[groups[0]] += track.length
        groups[-1].extend(groups[0])
        del groups[0]
    return groups
