"""Shifts from which to anneal: zones of equal load, or a plan for a site that asks less."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....model import Route, Routes
from ....model.arrays import Floats, Ints
from ...budget import Budget
from ...problem import Candidate, Problem
from ..method import Goal
from ..skip_stop.cluster import Cluster
from ..skip_stop.method import SkipStops
from ..skip_stop.sweep_order import SweepOrder
from .problem_data import ProblemData
from .schedule import FAULT, CyclicSchedule, Shift, faults_of, loops_of, visits_of

Starts = Iterator["list[Shift] | None"]
"""Ever new starts, with None between the steps of making one."""

_BLUR = 0.02
"""The loads that zones may have differ by about this share, so that each draw gives other zones."""
_LOAD_BISECTIONS = 8
_LEAST_LOAD = 0.5
_MOST_LOAD = 1.5
_AT_A_SENSOR = 1e-6
"""Metres."""
_ZONE_WORK_PER_SENSOR = 0.3
_MOST_SPARES = 2
"""A start may leave so many vehicles unused."""
_MOST_MISSES = 4
"""How often a relaxed site may get no plan, or one that is too small, before it is given up."""
_RELAXED_WORK = 100
_RELAXED_WORK_PER_SENSOR = 3


def zone_starts(site: ProblemData, vehicles: int, random: np.random.Generator, budget: Budget) -> Starts:
    """They suit a site where most time goes to stops."""
    while budget.spend(_ZONE_WORK_PER_SENSOR * len(site)):
        yield _zone_shifts(site, vehicles, random)


def relaxed_starts(site: ProblemData, vehicles: int, random: np.random.Generator, budget: Budget) -> Starts:
    """Skip-stop plans for longer gaps. They suit a site where most time goes to driving.

    The least gap stays as it is, since annealing seldom repairs the tours of the most urgent sensors. The
    other gaps grow by a power of their ratio to it, which is sought by bisection.
    """
    problem = site.problem
    ratios = problem.gaps / problem.gaps.min()
    too_little = 0.0
    too_much = 1.0
    misses = 0
    while misses < _MOST_MISSES:
        power = (too_little + too_much) / 2
        relaxed = replace(problem, gaps=problem.gaps * ratios**power)
        plan = yield from _first_plan(relaxed, Goal(vehicles, random), budget)
        if plan is None:
            too_little = power
            misses += 1
        elif plan.count < vehicles - _MOST_SPARES:
            too_much = power
            misses += 1
        else:
            yield _completed(site, _plan_shifts(site, plan.routes))


def with_one_more(site: ProblemData, schedule: CyclicSchedule) -> list[Shift]:
    """The shifts of a schedule, and a vehicle that stands at the sensor with the most seconds of faults."""
    visits = visits_of(schedule)
    shifts = []
    for loop in loops_of(schedule):
        links = visits.link[loop]
        arrivals = visits.time[loop[0]] + links.cumsum() - links
        periods = arrivals // site.period % round(links.sum() / site.period)
        for period in np.unique(periods):
            own = loop[periods == period]
            shifts.append(_in_one_period(site, visits.sensor[own], visits.time[own]))
    made, time_warp, lateness = faults_of(schedule)
    worst = np.bincount(visits.sensor[made], np.maximum(time_warp, 0.0) + np.maximum(lateness, 0.0)).argmax()
    return [*shifts, Shift(np.array([worst]), np.zeros(1))]


def _first_plan(problem: Problem, goal: Goal, budget: Budget) -> Generator[None, None, Candidate | None]:
    share = budget.share(_RELAXED_WORK + _RELAXED_WORK_PER_SENSOR * len(problem))
    for found in SkipStops(problem).search(goal, share):
        if isinstance(found, Candidate):
            return found
        if share.spent:
            break
        yield
    return None


def _zone_shifts(site: ProblemData, vehicles: int, random: np.random.Generator) -> list[Shift]:
    """Each vehicle goes to and fro in a zone of its own. The zones are about equally loaded."""
    direction = int(random.choice([1, -1]))
    first = int(random.integers(len(site))) if site.problem.ring else min(direction, 0)
    sweep_order = SweepOrder(site.problem, first, direction)
    shares = random.lognormal(0.0, _BLUR, vehicles)
    too_little = _LEAST_LOAD
    enough = _MOST_LOAD
    for _ in range(_LOAD_BISECTIONS):
        load = (too_little + enough) / 2
        if _zone_edges(sweep_order, load * shares)[-1] < len(site):
            too_little = load
        else:
            enough = load
    edges = [*_zone_edges(sweep_order, enough * shares)[:-1], len(site)]
    return [_to_and_fro(site, sweep_order.order[slice(*zone)], random) for zone in pairwise(edges)]


def _zone_edges(sweep_order: SweepOrder, loads: Floats) -> list[int]:
    """Each zone takes as many sensors as its load allows, and leaves one for each that follows."""

    def load_up_to(end: int) -> float:
        return Cluster(sweep_order, np.arange(edges[-1], end)).load

    edges = [0]
    for zones_left, load in zip(range(len(loads), 0, -1), loads, strict=True):
        ends = range(edges[-1] + 2, len(sweep_order) - zones_left + 2)
        edges.append(edges[-1] + 1 + bisect_right(ends, load, key=load_up_to))
    return edges


def _to_and_fro(site: ProblemData, zone: Ints, random: np.random.Generator) -> Shift:
    """Each sensor is visited on evenly spread passes, on the way out or on the way back."""
    due = site.visits_due[zone]
    passes = np.arange(due.max() + 1)[:, None] + random.integers(due.max(), size=len(zone))
    stops = np.diff(passes * due // due.max(), axis=0) > 0
    outward = np.arange(len(zone)) % 2 == 0
    out_and_back = np.hstack([stops & outward, (stops & ~outward)[:, ::-1]])
    sensors = np.concatenate([zone, zone[::-1]])[out_and_back.nonzero()[1]]
    arrivals = np.maximum(site.needs[np.roll(sensors, 1), sensors], FAULT).cumsum()
    return _in_one_period(site, sensors, (arrivals / arrivals[-1] + random.random()) * site.period)


def _in_one_period(site: ProblemData, sensors: Ints, times: Floats) -> Shift:
    times = times % site.period
    order = times.argsort()
    return Shift(sensors[order], times[order])


def _plan_shifts(site: ProblemData, routes: Routes) -> list[Shift]:
    """What each vehicle of a plan does in the first period. One that is still on its way gets no shift."""
    shifts = [_watched(site, route, phase) for route in routes for phase in route.phases]
    return [shift for shift in shifts if len(shift.times)]


def _watched(site: ProblemData, route: Route, phase: float) -> Shift:
    stands = (np.diff(route.positions) == 0) & (np.diff(route.times) > 0)
    stands &= ~np.append(False, stands[:-1])
    distances = site.problem.track.distance(route.positions[:-1][stands, None], site.problem.positions)
    at_a_sensor = distances.min(axis=1) <= _AT_A_SENSOR
    sensors = distances.argmin(axis=1)[at_a_sensor]
    if len(np.unique(sensors)) == 1:
        return Shift(sensors[:1], np.zeros(1))
    arrivals = (route.times[:-1][stands][at_a_sensor] - phase) % route.period
    times = np.add.outer(np.arange(0.0, site.period, route.period), arrivals)
    within = times < site.period
    return _in_one_period(site, sensors[within.nonzero()[1]], times[within])


def _completed(site: ProblemData, shifts: Sequence[Shift]) -> list[Shift]:
    """The shifts, with one visit to each sensor that they lack, where that causes least time warp."""
    shifts = list(shifts)
    visited = np.concatenate([shift.sensors for shift in shifts])
    for sensor in np.setdiff1d(np.arange(len(site)), visited):
        time_warp = [_time_warp_with(site, shift, sensor) for shift in shifts]
        vehicle = int(np.argmin([own.min() for own in time_warp]))
        sensors, times = shifts[vehicle]
        after = time_warp[vehicle].argmin()
        time = times[after] + _links(site, times)[after] / 2
        shifts[vehicle] = _in_one_period(site, np.append(sensors, sensor), np.append(times, time))
    return shifts


def _time_warp_with(site: ProblemData, shift: Shift, sensor: int) -> Floats:
    needs = site.needs[shift.sensors, sensor] + site.needs[sensor, np.roll(shift.sensors, -1)]
    return needs - _links(site, shift.times)


def _links(site: ProblemData, times: Floats) -> Floats:
    return np.diff(times, append=times[0] + site.period)
