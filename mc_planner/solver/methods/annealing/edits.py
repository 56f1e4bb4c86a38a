"""The smallest changes to a schedule, what they cost, and how to take them back. Numba compiles all of it.

Each change first saves the visits that it touches in the schedule's journal. So a move can be tried, priced
by looking at those visits alone, and undone.
"""

from __future__ import annotations

import numpy as np
from numba.extending import register_jitable

from .schedule import FAULT, FAULT_COST, NONE, CyclicSchedule

compiled = register_jitable(_nrt=False, error_model="numpy")
"""Marks a function that compiled code may call. None allocates, and counting references would be slow."""

_BUSY_COST = 0.06
"""What a second of standing or driving costs. It keeps vehicles free for the faults of others."""


@compiled
def in_period(schedule: CyclicSchedule, time: float) -> float:
    return time - np.floor(time / schedule.period) * schedule.period


@compiled
def since(schedule: CyclicSchedule, earlier: float, later: float) -> float:
    """How long after one time of the period another next comes."""
    elapsed = later - earlier
    return elapsed + schedule.period if elapsed < 0 else elapsed


@compiled
def need(schedule: CyclicSchedule, first: int, second: int) -> float:
    """The least time from the start of one visit to the start of another by the same vehicle."""
    return schedule.needs[schedule.visits[first].sensor, schedule.visits[second].sensor]


@compiled
def slack(schedule: CyclicSchedule, index: int) -> float:
    """How long the vehicle can stay on at a visit. Below 0, it cannot reach its next in time."""
    visit = schedule.visits[index]
    return visit.link - need(schedule, index, visit.next)


@compiled
def interval(schedule: CyclicSchedule, index: int) -> float:
    """The time from the start of a visit to the start of the same sensor's next."""
    visit = schedule.visits[index]
    if visit.later == index:
        return schedule.period
    return since(schedule, visit.time, schedule.visits[visit.later].time)


@compiled
def lateness(schedule: CyclicSchedule, index: int) -> float:
    """By how much the gap after a visit is too long. The vehicle stays for as long as it can."""
    cycle = schedule.sensors[schedule.visits[index].sensor].cycle
    return interval(schedule, index) - max(slack(schedule, index), 0.0) - cycle


@compiled
def _penalty(schedule: CyclicSchedule, seconds: float) -> float:
    return seconds + FAULT_COST * schedule.step if seconds > FAULT else 0.0


@compiled
def cost(schedule: CyclicSchedule, index: int) -> float:
    visit = schedule.visits[index]
    if visit.next == NONE:
        return 0.0
    sensor = schedule.sensors[visit.sensor]
    late = sensor.late_weight * _penalty(schedule, lateness(schedule, index))
    time_warp = sensor.time_warp_weight * _penalty(schedule, -slack(schedule, index))
    return late + time_warp + _BUSY_COST * need(schedule, index, visit.next)


@compiled
def save(schedule: CyclicSchedule, index: int) -> None:
    """Note a visit in the journal, since it or its cost is about to change."""
    schedule.journal[schedule.saved] = schedule.visits[index]
    schedule.saved += 1


@compiled
def rise(schedule: CyclicSchedule) -> float:
    """What all changes in the journal have added to the cost."""
    for entry in range(schedule.priced, schedule.saved):
        index = schedule.journal[entry].number
        new_cost = cost(schedule, index)
        schedule.rise += new_cost - schedule.visits[index].cost
        schedule.visits[index].cost = new_cost
    schedule.priced = schedule.saved
    return schedule.rise


@compiled
def undo(schedule: CyclicSchedule, saved: int, earlier_rise: float) -> None:
    """Go back to when the journal had this many entries, all priced, which came to `earlier_rise`."""
    while schedule.saved > saved:
        schedule.saved -= 1
        schedule.visits[schedule.journal[schedule.saved].number] = schedule.journal[schedule.saved]
    schedule.priced = saved
    schedule.rise = earlier_rise


@compiled
def last_visit(schedule: CyclicSchedule, sensor: int, time: float) -> int:
    """The sensor's last visit at or before `time`, or NONE if it has none."""
    last = NONE
    least = 2 * schedule.period
    for index in range(schedule.sensors[sensor].first, schedule.sensors[sensor].end):
        elapsed = since(schedule, schedule.visits[index].time, time)
        if schedule.visits[index].next != NONE and elapsed < least:
            last = index
            least = elapsed
    return last


@compiled
def spare_visit(schedule: CyclicSchedule, sensor: int) -> int:
    """One of the sensor's visits that no vehicle makes, or NONE."""
    for index in range(schedule.sensors[sensor].first, schedule.sensors[sensor].end):
        if schedule.visits[index].next == NONE:
            return index
    return NONE


@compiled
def delay(schedule: CyclicSchedule, index: int, seconds: float) -> bool:
    """Make a visit later, or earlier. It refuses to pass another of the same sensor."""
    visit = schedule.visits[index]
    if abs(seconds) >= interval(schedule, index if seconds > 0 else visit.earlier) - FAULT:
        return False
    save(schedule, index)
    save(schedule, visit.previous)
    save(schedule, visit.earlier)
    visit.time = in_period(schedule, visit.time + seconds)
    visit.link -= seconds
    schedule.visits[visit.previous].link += seconds
    return True


@compiled
def join(schedule: CyclicSchedule, first: int, second: int, link: float) -> None:
    """Have the vehicle of one visit begin another, `link` seconds later."""
    save(schedule, first)
    save(schedule, second)
    schedule.visits[first].next = second
    schedule.visits[first].link = link
    schedule.visits[second].previous = first


@compiled
def _succeed(schedule: CyclicSchedule, earlier: int, later: int) -> None:
    save(schedule, earlier)
    save(schedule, later)
    schedule.visits[earlier].later = later
    schedule.visits[later].earlier = earlier


@compiled
def take_out(schedule: CyclicSchedule, index: int) -> None:
    """Drop a visit that is not its vehicle's only one. All others keep their times."""
    visit = schedule.visits[index]
    save(schedule, index)
    join(schedule, visit.previous, visit.next, schedule.visits[visit.previous].link + visit.link)
    _succeed(schedule, visit.earlier, visit.later)
    visit.next = NONE


@compiled
def put_in(schedule: CyclicSchedule, index: int, after: int, link: float) -> None:
    """Have the vehicle of `after` make a spare visit next, `link` seconds later."""
    visit = schedule.visits[index]
    host = schedule.visits[after]
    save(schedule, index)
    visit.time = in_period(schedule, host.time + link)
    earlier = last_visit(schedule, visit.sensor, visit.time)
    if earlier == NONE:
        _succeed(schedule, index, index)
    else:
        _succeed(schedule, index, schedule.visits[earlier].later)
        _succeed(schedule, earlier, index)
    join(schedule, index, host.next, host.link - link)
    join(schedule, after, index, link)
