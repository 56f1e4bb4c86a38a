"""The moves of the annealing. Numba compiles all of it.

Each changes the schedule at one visit. It returns False if it has changed nothing. Otherwise its caller
must price the change, and keep or undo it.
"""

from __future__ import annotations

from .edits import (
    compiled,
    delay,
    in_period,
    interval,
    join,
    last_visit,
    lateness,
    need,
    put_in,
    since,
    slack,
    spare_visit,
    take_out,
)
from .schedule import FAULT, NONE, CyclicSchedule

_SAME_SENSOR = 0.08
"""How often the neighbour that is drawn is the sensor itself."""
_ANY_TIME = 0.55
"""How often a visit is offered any time that its sensor allows, and not the one that it has."""
_UNCALLED_FOR = 0.12
"""How often a visit is added to a sensor that is not short of one. It can free a vehicle for other work."""
_ONE_MORE = 0.27
"""How often a run of visits that is moved grows by another."""
_LONGEST_RUN = 4
_REPAIR_CHANCE = 0.25
"""How often a visit beside a gap that is too long is moved by just what repairs it."""
_NUDGE = 1.0
"""In steps, the most by which a visit is moved at random."""


@compiled
def draw(schedule: CyclicSchedule) -> float:
    """A random number from 0 to 1."""
    schedule.drawn += 1
    return schedule.draws[schedule.drawn]


@compiled
def chance(schedule: CyclicSchedule, probability: float) -> bool:
    return draw(schedule) < probability


@compiled
def coin(schedule: CyclicSchedule) -> bool:
    return chance(schedule, 0.5)


@compiled
def below(schedule: CyclicSchedule, count: int) -> int:
    """A random whole number from 0 up to `count`."""
    return int(draw(schedule) * count)


@compiled
def sensor_near(schedule: CyclicSchedule, index: int) -> int:
    """A neighbour of a visit's sensor. The nearer ones are drawn more often."""
    sensor = schedule.visits[index].sensor
    if chance(schedule, _SAME_SENSOR):
        return sensor
    away = 1 + below(schedule, 1 + below(schedule, schedule.reach))
    sensor += away if coin(schedule) else -away
    count = schedule.sensor_count
    if schedule.ring:
        return sensor % count
    last = count - 1
    return max(last - abs(last - abs(sensor)), 0)  # Reflected at the ends of the line.


@compiled
def visit_near(schedule: CyclicSchedule, index: int, time: float) -> int:
    """A visit to a neighbouring sensor, just before or just after `time`."""
    before = last_visit(schedule, sensor_near(schedule, index), time)
    elapsed = since(schedule, schedule.visits[before].time, time)
    return schedule.visits[before].later if chance(schedule, elapsed / interval(schedule, before)) else before


@compiled
def _other_time(schedule: CyclicSchedule, index: int) -> float:
    """The visit's own time, or one at which the gaps before and after it are about short enough."""
    visit = schedule.visits[index]
    if not chance(schedule, _ANY_TIME):
        return visit.time
    if visit.later == index:
        return draw(schedule) * schedule.period
    longest = schedule.sensors[visit.sensor].cycle + schedule.step
    earliest = interval(schedule, index) - longest
    latest = longest - interval(schedule, visit.earlier)
    return in_period(schedule, visit.time + earliest + draw(schedule) * (latest - earliest))


@compiled
def retime(schedule: CyclicSchedule, index: int) -> bool:
    """Move a visit in time: to repair a gap, to use up slack, or at random."""
    visit = schedule.visits[index]
    if lateness(schedule, index) > FAULT and chance(schedule, _REPAIR_CHANCE):
        seconds = lateness(schedule, index)
    elif lateness(schedule, visit.earlier) > FAULT and chance(schedule, _REPAIR_CHANCE):
        seconds = -lateness(schedule, visit.earlier)
    elif coin(schedule):
        seconds = slack(schedule, index) if coin(schedule) else -slack(schedule, visit.previous)
    else:
        seconds = (2 * draw(schedule) - 1) * _NUDGE * schedule.step
    return abs(seconds) >= FAULT and delay(schedule, index, seconds)


@compiled
def drop(schedule: CyclicSchedule, index: int) -> bool:
    """Leave out a visit."""
    visit = schedule.visits[index]
    if visit.later == index or visit.next == index:
        return False
    take_out(schedule, index)
    return True


@compiled
def add(schedule: CyclicSchedule, index: int) -> bool:
    """After a visit, make one to a neighbour."""
    visit = schedule.visits[index]
    sensor = sensor_near(schedule, index)
    is_short = interval(schedule, last_visit(schedule, sensor, visit.time)) > schedule.sensors[sensor].cycle
    added = spare_visit(schedule, sensor)
    if added == NONE or not (is_short or chance(schedule, _UNCALLED_FOR)):
        return False
    there = need(schedule, index, added)
    spare = visit.link - there - need(schedule, added, visit.next)
    put_in(schedule, added, index, there + draw(schedule) * spare)
    return True


@compiled
def replace(schedule: CyclicSchedule, index: int) -> bool:
    """Visit a neighbour instead."""
    visit = schedule.visits[index]
    added = spare_visit(schedule, sensor_near(schedule, index))
    if added == NONE or visit.later == index:
        return False
    put_in(schedule, added, index, 0.0)
    take_out(schedule, index)
    return True


@compiled
def cross(schedule: CyclicSchedule, index: int) -> bool:
    """Two vehicles that are near each other each go on as the other would have."""
    visit = schedule.visits[index]
    other = visit_near(schedule, index, visit.time)
    if coin(schedule):
        other = schedule.visits[other].previous
    half = schedule.period / 2
    ahead = in_period(schedule, schedule.visits[other].time - visit.time + half) - half
    link = schedule.visits[other].link + ahead
    other_link = visit.link - ahead
    if other == index or min(link, other_link) <= FAULT:
        return False
    following = visit.next
    join(schedule, index, schedule.visits[other].next, link)
    join(schedule, other, following, other_link)
    return True


@compiled
def swap(schedule: CyclicSchedule, index: int) -> bool:
    """Two visits to neighbouring sensors change places."""
    other = visit_near(schedule, index, _other_time(schedule, index))
    sensor = schedule.visits[index].sensor
    other_sensor = schedule.visits[other].sensor
    here = spare_visit(schedule, other_sensor)
    there = spare_visit(schedule, sensor)
    if sensor == other_sensor or here == NONE or there == NONE:
        return False
    put_in(schedule, here, index, 0.0)
    put_in(schedule, there, other, 0.0)
    take_out(schedule, index)
    take_out(schedule, other)
    return True


@compiled
def relocate(schedule: CyclicSchedule, index: int) -> bool:
    """Make a short run of visits at another time or with another vehicle, in its order or reversed."""
    host = visit_near(schedule, index, _other_time(schedule, index))
    if coin(schedule):
        host = schedule.visits[host].previous
    if host == schedule.visits[index].previous:
        return False
    onward = coin(schedule)
    last = host
    for _ in range(_LONGEST_RUN):
        if index in (host, last) or schedule.visits[index].next == index:
            break
        following = schedule.visits[index].next if onward else schedule.visits[index].previous
        take_out(schedule, index)
        link = need(schedule, last, index)
        if last == host:
            spare = schedule.visits[host].link - link - need(schedule, index, schedule.visits[host].next)
            link += spare * (draw(schedule) if spare > 0 else below(schedule, 2))
        put_in(schedule, index, last, link)
        last = index
        index = following
        if not chance(schedule, _ONE_MORE):
            break
    return last != host
