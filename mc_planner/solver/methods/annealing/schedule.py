"""Every visit of one period, in arrays that compiled code can change in place."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from .problem_data import ProblemData

MOST_ANNEALED_SENSORS = 600
MOST_VISITS = 12_000
"""All schedules have one size, so that the code is compiled only once."""
NONE = -1
FAULT = 1e-6
"""Seconds. To be late by less is rounding."""
TIME_WARP_WEIGHT = 3.0
LATE_WEIGHT = 1.8
"""What a second of either fault first costs."""
FAULT_COST = 1.5
"""What any fault costs besides its seconds, in steps. Without it the last few seconds are never repaired."""
_REACH = 1.7
_LEAST_REACH = 3
"""A move looks past the sensors of `_REACH` vehicles, and so many more."""
_VISIT_CAPACITY = 1.5
_EXTRA_VISITS = 2
"""A sensor has room for `_VISIT_CAPACITY` times the visits that are due, and so many more."""
_JOURNAL = 2048
"""More visits than any move saves."""

_VISIT = np.dtype(
    [
        ("number", np.int64),  # Its own index, by which the journal puts it back.
        ("sensor", np.int64),
        ("previous", np.int64),  # The same vehicle's visit before.
        ("next", np.int64),  # NONE in a spare visit, which no vehicle makes.
        ("earlier", np.int64),  # The same sensor's visit before.
        ("later", np.int64),
        ("time", np.float64),  # Of the arrival, within the period.
        ("link", np.float64),  # The time until the vehicle arrives at its next.
        ("cost", np.float64),
    ]
)
_SENSOR = np.dtype(
    [
        ("first", np.int64),  # Its visits, made or spare, are those from `first` up to `end`.
        ("end", np.int64),
        ("cycle", np.float64),
        ("time_warp_weight", np.float64),
        ("late_weight", np.float64),
    ]
)
_SCHEDULE = np.dtype(
    [
        ("period", np.float64),
        ("step", np.float64),
        ("ring", np.int64),
        ("reach", np.int64),  # How many sensors to either side a move looks.
        ("visit_count", np.int64),
        ("sensor_count", np.int64),
        ("saved", np.int64),  # How many entries the journal has.
        ("priced", np.int64),  # How many of them are priced,
        ("rise", np.float64),  # and what these came to.
        ("drawn", np.uint16),  # The next of the draws. It runs round them by overflowing.
        ("draws", np.float64, 1 << 16),  # Random numbers from 0 to 1.
        ("visits", _VISIT, MOST_VISITS),
        ("sensors", _SENSOR, MOST_ANNEALED_SENSORS),
        ("journal", _VISIT, _JOURNAL),
        ("faulty", np.int64, MOST_VISITS),  # Room for a list of the visits with a fault.
        ("needs", np.float64, (MOST_ANNEALED_SENSORS, MOST_ANNEALED_SENSORS)),
    ],
    align=True,
)
CyclicSchedule = Any
"""A record of the type above. Compiled functions pass one on far faster than they would many arrays."""


class Shift(NamedTuple):
    """One vehicle's visits in one period, in order."""

    sensors: Ints
    times: Floats


class Faults(NamedTuple):
    """For each visit that is made. Both figures are negative where there is time to spare."""

    made: Ints
    time_warp: Floats
    """How much sooner than it can the vehicle would have to be at its next visit."""
    lateness: Floats
    """By how much the gap that follows the visit is too long."""

    @property
    def seconds(self) -> float:
        return float(np.maximum(self.time_warp, 0.0).sum() + np.maximum(self.lateness, 0.0).sum())


def empty_schedule() -> CyclicSchedule:
    return np.zeros(1, _SCHEDULE).view(np.recarray)[0]


def room_for(site: ProblemData, shifts: Sequence[Shift]) -> Ints:
    """How many visits each sensor can have. A schedule holds `MOST_VISITS` in all."""
    made = np.bincount(np.concatenate([shift.sensors for shift in shifts]), minlength=len(site))
    return np.maximum(made, (_VISIT_CAPACITY * site.visits_due).astype(np.int64) + _EXTRA_VISITS)


def schedule_of(site: ProblemData, shifts: Sequence[Shift]) -> CyclicSchedule:
    """After its shift each vehicle takes on one that begins nearby. Every sensor must be in some shift."""
    room = room_for(site, shifts)
    schedule = empty_schedule()
    schedule.period = site.period
    schedule.step = site.step
    schedule.ring = site.problem.ring
    schedule.reach = int(_REACH * len(site) / len(shifts)) + _LEAST_REACH
    schedule.visit_count = room.sum()
    schedule.sensor_count = len(site)
    schedule.needs[: len(site), : len(site)] = site.needs

    sensors = sensors_of(schedule)
    sensors.end = room.cumsum()
    sensors.first = sensors.end - room
    sensors.cycle = site.cycles
    sensors.time_warp_weight = TIME_WARP_WEIGHT
    sensors.late_weight = LATE_WEIGHT

    visits = visits_of(schedule)
    visits.number = np.arange(len(visits))
    visits.sensor = np.arange(len(site)).repeat(room)
    visits.next = NONE
    _enter(site, schedule, shifts)
    return schedule


def _enter(site: ProblemData, schedule: CyclicSchedule, shifts: Sequence[Shift]) -> None:
    """Chain the visits of each sensor, and those of each vehicle."""
    visits = visits_of(schedule)
    visited = np.concatenate([shift.sensors for shift in shifts])
    times = np.concatenate([shift.times for shift in shifts])
    numbers = np.empty(len(visited), dtype=np.int64)
    for sensor, first in enumerate(sensors_of(schedule).first):
        own = np.flatnonzero(visited == sensor)
        own = own[times[own].argsort()]
        times[own] = _apart(times[own])
        loop = first + np.arange(len(own))
        numbers[own] = loop
        visits.earlier[loop] = np.roll(loop, 1)
        visits.later[loop] = np.roll(loop, -1)

    following, links = _followers(site, shifts, visited, times)
    visits.time[numbers] = times
    visits.link[numbers] = links
    visits.next[numbers] = numbers[following]
    visits.previous[numbers[following]] = numbers


def _apart(times: Floats) -> Floats:
    """Rising times with no tie, in which an interval of nothing would look like one of a whole period."""
    least = 2 * FAULT * np.arange(len(times))
    return np.maximum.accumulate(times - least) + least


def visits_of(schedule: CyclicSchedule) -> np.recarray:
    return schedule["visits"][: schedule.visit_count].view(np.recarray)


def sensors_of(schedule: CyclicSchedule) -> np.recarray:
    return schedule["sensors"][: schedule.sensor_count].view(np.recarray)


def _followers(
    site: ProblemData, shifts: Sequence[Shift], visited: Ints, times: Floats
) -> tuple[Ints, Floats]:
    """For each visit of the shifts, which one its vehicle makes next, and how much later."""
    from scipy.optimize import linear_sum_assignment

    sizes = np.array([len(shift.times) for shift in shifts])
    lasts = sizes.cumsum() - 1
    firsts = lasts + 1 - sizes
    needs = site.needs[visited[lasts, None], visited[firsts]]
    allowed = site.period + times[firsts] - times[lasts, None]
    _, taken_on = linear_sum_assignment(np.maximum(needs - allowed, 0.0) + needs / site.period)

    following = np.arange(1, len(times) + 1)
    following[lasts] = firsts[taken_on]
    links = times[following] - times
    links[lasts] += site.period
    return following, links


def faults_of(schedule: CyclicSchedule) -> Faults:
    visits = visits_of(schedule)
    made = np.flatnonzero(visits.next != NONE)
    sensors = visits.sensor[made]
    time_warp = schedule.needs[sensors, visits.sensor[visits.next[made]]] - visits.link[made]
    cycles = sensors_of(schedule).cycle[sensors]
    return Faults(made, time_warp, intervals_of(schedule)[made] + np.minimum(time_warp, 0.0) - cycles)


def intervals_of(schedule: CyclicSchedule) -> Floats:
    """From the start of each visit to the start of the same sensor's next."""
    visits = visits_of(schedule)
    intervals = (visits.time[visits.later] - visits.time) % schedule.period
    return np.where(visits.later == visits.number, schedule.period, intervals)


def loops_of(schedule: CyclicSchedule) -> Iterator[Ints]:
    """The visits of each vehicle's loop, in order."""
    following = visits_of(schedule).next.tolist()
    for index in range(len(following)):
        loop = []
        while following[index] != NONE:
            loop.append(index)
            following[index], index = NONE, following[index]
        if loop:
            yield np.array(loop)
