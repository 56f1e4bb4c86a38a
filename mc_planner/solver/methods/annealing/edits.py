"""The smallest changes to a roster, what they cost, and how to take them back. Numba compiles all of it.

Each change first saves the visits that it touches in the roster's journal. So a move can be tried, priced
by looking at those visits alone, and undone.
"""

from __future__ import annotations

import numpy as np
from numba.extending import register_jitable

from .roster import FAULT, FAULT_COST, NONE, Roster

compiled = register_jitable(_nrt=False, error_model="numpy")
"""Marks a function that compiled code may call. None allocates, and counting references would be slow."""

_BUSY_COST = 0.06
"""What a second of standing or driving costs. It keeps vehicles free for the faults of others."""


@compiled
def in_period(roster: Roster, time: float) -> float:
    return time - np.floor(time / roster.period) * roster.period


@compiled
def since(roster: Roster, earlier: float, later: float) -> float:
    """How long after one time of the period another next comes."""
    elapsed = later - earlier
    return elapsed + roster.period if elapsed < 0 else elapsed


@compiled
def need(roster: Roster, first: int, second: int) -> float:
    """The least time from the start of one visit to the start of another by the same vehicle."""
    return roster.needs[roster.visits[first].sensor, roster.visits[second].sensor]


@compiled
def slack(roster: Roster, index: int) -> float:
    """How long the vehicle can stay on at a visit. Below 0, it cannot reach its next in time."""
    visit = roster.visits[index]
    return visit.link - need(roster, index, visit.next)


@compiled
def interval(roster: Roster, index: int) -> float:
    """The time from the start of a visit to the start of the same sensor's next."""
    visit = roster.visits[index]
    if visit.later == index:
        return roster.period
    return since(roster, visit.time, roster.visits[visit.later].time)


@compiled
def lateness(roster: Roster, index: int) -> float:
    """By how much the gap after a visit is too long. The vehicle stays for as long as it can."""
    cycle = roster.sensors[roster.visits[index].sensor].cycle
    return interval(roster, index) - max(slack(roster, index), 0.0) - cycle


@compiled
def _penalty(roster: Roster, seconds: float) -> float:
    return seconds + FAULT_COST * roster.step if seconds > FAULT else 0.0


@compiled
def cost(roster: Roster, index: int) -> float:
    visit = roster.visits[index]
    if visit.next == NONE:
        return 0.0
    sensor = roster.sensors[visit.sensor]
    late = sensor.late_weight * _penalty(roster, lateness(roster, index))
    haste = sensor.haste_weight * _penalty(roster, -slack(roster, index))
    return late + haste + _BUSY_COST * need(roster, index, visit.next)


@compiled
def save(roster: Roster, index: int) -> None:
    """Note a visit in the journal, since it or its cost is about to change."""
    roster.journal[roster.saved] = roster.visits[index]
    roster.saved += 1


@compiled
def rise(roster: Roster) -> float:
    """What all changes in the journal have added to the cost."""
    for entry in range(roster.priced, roster.saved):
        index = roster.journal[entry].number
        new_cost = cost(roster, index)
        roster.rise += new_cost - roster.visits[index].cost
        roster.visits[index].cost = new_cost
    roster.priced = roster.saved
    return roster.rise


@compiled
def undo(roster: Roster, saved: int, earlier_rise: float) -> None:
    """Go back to when the journal had this many entries, all priced, which came to `earlier_rise`."""
    while roster.saved > saved:
        roster.saved -= 1
        roster.visits[roster.journal[roster.saved].number] = roster.journal[roster.saved]
    roster.priced = saved
    roster.rise = earlier_rise


@compiled
def last_visit(roster: Roster, sensor: int, time: float) -> int:
    """The sensor's last visit at or before `time`, or NONE if it has none."""
    last = NONE
    least = 2 * roster.period
    for index in range(roster.sensors[sensor].first, roster.sensors[sensor].end):
        elapsed = since(roster, roster.visits[index].time, time)
        if roster.visits[index].next != NONE and elapsed < least:
            last = index
            least = elapsed
    return last


@compiled
def spare_visit(roster: Roster, sensor: int) -> int:
    """One of the sensor's visits that no vehicle makes, or NONE."""
    for index in range(roster.sensors[sensor].first, roster.sensors[sensor].end):
        if roster.visits[index].next == NONE:
            return index
    return NONE


@compiled
def delay(roster: Roster, index: int, seconds: float) -> bool:
    """Make a visit later, or earlier. It refuses to pass another of the same sensor."""
    visit = roster.visits[index]
    if abs(seconds) >= interval(roster, index if seconds > 0 else visit.earlier) - FAULT:
        return False
    save(roster, index)
    save(roster, visit.previous)
    save(roster, visit.earlier)
    visit.time = in_period(roster, visit.time + seconds)
    visit.link -= seconds
    roster.visits[visit.previous].link += seconds
    return True


@compiled
def join(roster: Roster, first: int, second: int, link: float) -> None:
    """Have the vehicle of one visit begin another, `link` seconds later."""
    save(roster, first)
    save(roster, second)
    roster.visits[first].next = second
    roster.visits[first].link = link
    roster.visits[second].previous = first


@compiled
def _succeed(roster: Roster, earlier: int, later: int) -> None:
    save(roster, earlier)
    save(roster, later)
    roster.visits[earlier].later = later
    roster.visits[later].earlier = earlier


@compiled
def take_out(roster: Roster, index: int) -> None:
    """Drop a visit that is not its vehicle's only one. All others keep their times."""
    visit = roster.visits[index]
    save(roster, index)
    join(roster, visit.previous, visit.next, roster.visits[visit.previous].link + visit.link)
    _succeed(roster, visit.earlier, visit.later)
    visit.next = NONE


@compiled
def put_in(roster: Roster, index: int, after: int, link: float) -> None:
    """Have the vehicle of `after` make a spare visit next, `link` seconds later."""
    visit = roster.visits[index]
    host = roster.visits[after]
    save(roster, index)
    visit.time = in_period(roster, host.time + link)
    earlier = last_visit(roster, visit.sensor, visit.time)
    if earlier == NONE:
        _succeed(roster, index, index)
    else:
        _succeed(roster, index, roster.visits[earlier].later)
        _succeed(roster, earlier, index)
    join(roster, index, host.next, host.link - link)
    join(roster, after, index, link)
