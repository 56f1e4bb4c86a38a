"""Judge the ways by which vehicles get onto their routes. The routes themselves are judged apart."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..model import Dock, Join, Orders, Route, Routes, Scenario
from ..model.arrays import Bools, Floats
from .stays import holds, off_track, usable_docks
from .verdict import verify_routes

_FINE = 0.01
"""Metres. Distances are checked to within this."""
_INSTANT = 1e-6
"""Seconds between two times that differ by rounding alone."""
_HANDOVER = 1e-3
"""Seconds for which a vehicle that leaves a slot and one that takes it may both hold it."""


class _SlotHold(NamedTuple):
    start: float
    end: float
    name: str
    is_of_a_join: bool


class _Trajectory:
    """One vehicle's join and route, on the fleet's clock."""

    def __init__(self, scenario: Scenario, name: str, route: Route, zero: float, join: Join) -> None:
        self.name = name
        self.join = join
        self._route = route
        self._zero = zero
        self.way: Route | None = None
        if join.knots:
            way = Route(np.array(join.knots), np.zeros(1), join.docked)
            self.miss = scenario.track.between(way.positions[-1], float(route.position(join.time - zero)))
            self.way = way.moved(float(route.position(join.time - zero)) - self.miss - way.positions[-1])

    def positions(self, times: Floats) -> Floats:
        on_route = self._route.position(times - self._zero)
        if self.way is None:
            return on_route
        on_the_way = self.way.position(np.maximum(times - self.join.start, 0.0))
        return np.where(times < self.join.time, on_the_way, on_route)

    def on_track(self, times: Floats) -> Bools:
        off = off_track(self._route, times - self._zero, _INSTANT)
        if self.way is not None:
            since_start = np.maximum(times - self.join.start, 0.0)
            off_on_the_way = since_start < self.join.beside
            for start, end, _ in self.join.docked:
                off_on_the_way |= (start <= since_start) & (since_start <= end)
            off = np.where(times < self.join.time, off_on_the_way, off)
        return ~off

    def changes(self, start: float, end: float) -> Floats:
        """The times between which it keeps one acceleration, and stays on the track or off it."""
        period = self._route.period
        cycles = period * np.arange((start - self._zero) // period, (end - self._zero) // period + 1)
        times = self._zero + np.add.outer(cycles, _changes(self._route)).ravel()
        if self.way is not None:
            times = np.append(times, self.join.start + np.append(_changes(self.way), self.join.beside))
        return times[(times > start) & (times < end)]

    def slot_holds(self, dock: Dock, start: float, end: float) -> Iterator[_SlotHold]:
        """Those of its join, and those of its route from `start` to `end`. Manoeuvres are included."""
        join = self.join
        if self.way is not None:
            start = max(start, join.time)
            for stay in join.docked:
                if stay.dock == dock.id:
                    takes = join.start + stay.start - dock.manoeuvre if stay.start else -math.inf
                    yield _SlotHold(takes, join.start + stay.end + dock.manoeuvre, self.name, True)
        period = self._route.period
        cycles = period * np.arange((start - self._zero) // period - 1, (end - self._zero) // period + 2)
        for first, length in zip(*holds(self._route, dock), strict=True):
            for takes in (self._zero + cycles + first).tolist():
                if takes < end and takes + length > start:
                    yield _SlotHold(max(takes, start), takes + length, self.name, False)


def join_problems(scenario: Scenario, orders: Orders, now: float) -> Iterator[str]:
    """What is wrong with the joins from `now` on, in sentences.

    Each is within the vehicle's limits, ends on its route, and keeps clear of all other joins and routes. Two
    vehicles that are too near as the joins begin must come no nearer than that. Nobody enters a dock whose
    slots are all held, though one may be over-full as the joins begin.
    """
    drives = [
        _Trajectory(scenario, name, route, orders.start - phase, orders.joins[name])
        for name, route, phase in orders.plan.vehicles()
    ]
    joining = [drive for drive in drives if drive.way is not None and drive.join.time > now]
    for drive in joining:
        yield from _own_problems(scenario, drive)
    if not joining:
        return
    end = max(drive.join.time for drive in joining)
    for dock in {dock.id: dock for dock in usable_docks(scenario, orders.plan.docks)}.values():
        yield from _slot_problems(dock, drives, now, end + dock.manoeuvre)
    if not scenario.vehicles.least_spacing:
        return
    reaches = {drive: _reach(scenario, drive, now, end) for drive in drives}
    for one, other in combinations(drives, 2):
        until = max(each.join.time if each in joining else now for each in (one, other))
        (centre, radius), (other_centre, other_radius) = reaches[one], reaches[other]
        may_meet = (
            np.hypot(*(centre - other_centre)) < radius + other_radius + scenario.vehicles.least_spacing
        )
        if until > now and may_meet and (time := _too_near_at(scenario, one, other, now, until)) is not None:
            yield f"{one.name} and {other.name} come too near {time - now:.1f} s into their joins"


def _own_problems(scenario: Scenario, drive: _Trajectory) -> Iterator[str]:
    """The way there and back again is a route, to which all the rules for one vehicle apply."""
    way = drive.way
    assert way is not None
    if abs(drive.miss) > _FINE:
        yield f"the join of {drive.name} ends {abs(drive.miss):.2f} m from its route"
    turning = scenario.vehicles.turning_time + 1.0
    there = way.knots + np.array([turning, -scenario.track.lap_start(way.positions.min()), 0.0])
    arrival_speeds = way.speeds[:-1] + way.accels * np.diff(way.times)
    back = np.column_stack(
        [2 * there[-1, 0] + turning - there[:, 0], there[:, 1], -np.append(0.0, arrival_speeds)]
    )
    knots = np.vstack([[0.0, there[0, 1], 0.0], there, back[::-1]])
    alone = replace(scenario, vehicles=replace(scenario.vehicles, battery=None, names=None), docks=())
    alone = replace(alone, sensors=scenario.sensors.take([0]), auto_docks=None)
    verdict = verify_routes(alone, Routes.of([Route(knots, np.zeros(1))]))
    if not verdict.drivable:
        yield f"the join of {drive.name} cannot be driven: {verdict.problems[0]}"


def _slot_problems(dock: Dock, drives: Sequence[_Trajectory], start: float, end: float) -> Iterator[str]:
    """A dock gets fuller only as a vehicle takes a slot. One that routes alone fill is judged with them."""
    all_holds = [hold for drive in drives for hold in drive.slot_holds(dock, start, end)]

    def at(time: float) -> list[_SlotHold]:
        return [hold for hold in all_holds if hold.start <= time < hold.end]

    for takes, _, name, _ in sorted(hold for hold in all_holds if hold.start > start):
        after = at(takes + _HANDOVER)
        names = sorted({hold.name for hold in after})
        is_new = all(hold.name != name for hold in at(max(takes - _HANDOVER, start)))
        if is_new and len(names) > dock.slots and any(hold.is_of_a_join for hold in after):
            yield (
                f"dock {dock.id} has no free slot for {name} {takes - start:.1f} s into the joins:"
                f" it would hold {', '.join(names)}"
            )
            return


def _reach(scenario: Scenario, drive: _Trajectory, start: float, end: float) -> tuple[Floats, float]:
    """A disc on the ground that the vehicle does not leave."""
    positions = drive.positions(np.concatenate([[start], drive.changes(start, end), [end]]))
    limits = scenario.vehicles
    overshoot = limits.max_speed**2 / (2 * limits.max_accel)
    return scenario.track.xy((positions.min() + positions.max()) / 2), float(
        np.ptp(positions)
    ) / 2 + overshoot


def _too_near_at(
    scenario: Scenario, one: _Trajectory, other: _Trajectory, start: float, end: float
) -> float | None:
    """Halve each span of time until the two are seen too near, or drive too little in it to become so."""
    track = scenario.track

    def distances(ones: Floats, others: Floats) -> Floats:
        on_the_ground = np.linalg.norm(track.xy(ones) - track.xy(others), axis=-1)
        return np.stack([track.distance(ones, others), on_the_ground], axis=-1)

    least = np.array([scenario.vehicles.spacing, scenario.vehicles.ground_clearance])
    first = np.array([start])
    if one.on_track(first)[0] and other.on_track(first)[0]:
        least = np.minimum(least, distances(one.positions(first), other.positions(first))[0])
    edges = np.unique(np.concatenate([[start, end], one.changes(start, end), other.changes(start, end)]))
    starts, ends = edges[:-1], edges[1:]
    both_on = (
        one.on_track((starts + ends) / 2) & other.on_track((starts + ends) / 2) & (ends - starts > _INSTANT)
    )
    starts, ends = starts[both_on], ends[both_on]
    while len(starts):
        times = np.array([starts, (starts + ends) / 2, ends])
        ones, others = one.positions(times), other.positions(times)
        room = np.where(least > 0, distances(ones[1], others[1]) - least, np.inf).min(axis=-1)
        if room.min() < -_FINE:
            return float(times[1, room.argmin()])
        driven = abs(np.diff(ones, axis=0)).sum(axis=0) + abs(np.diff(others, axis=0)).sum(axis=0)
        unsure = driven > np.maximum(room, _FINE)
        starts, ends = times[:2, unsure].ravel(), times[1:, unsure].ravel()
    return None


def _changes(route: Route) -> Floats:
    return np.append(route.times, [time for stay in route.docked for time in (stay.start, stay.end)])
