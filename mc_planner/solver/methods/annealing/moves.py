"""The moves of the annealing. Numba compiles all of it.

Each changes the roster at one visit. It returns False if it has changed nothing. Otherwise its caller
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
from .roster import FAULT, NONE, Roster

_SAME_SENSOR = 0.08
"""How often the neighbour that is drawn is the sensor itself."""
_ANY_TIME = 0.55
"""How often a visit is offered any time that its sensor allows, and not the one that it has."""
_UNCALLED_FOR = 0.12
"""How often a visit is added to a sensor that is not short of one. It can free a vehicle for an errand."""
_ONE_MORE = 0.27
"""How often a run of visits that is moved grows by another."""
_LONGEST_RUN = 4
_MEND = 0.25
"""How often a visit beside a gap that is too long is moved by just what mends it."""
_NUDGE = 1.0
"""In steps, the most by which a visit is moved at random."""


@compiled
def draw(roster: Roster) -> float:
    """A random number from 0 to 1."""
    roster.drawn += 1
    return roster.draws[roster.drawn]


@compiled
def chance(roster: Roster, probability: float) -> bool:
    return draw(roster) < probability


@compiled
def coin(roster: Roster) -> bool:
    return chance(roster, 0.5)


@compiled
def below(roster: Roster, count: int) -> int:
    """A random whole number from 0 up to `count`."""
    return int(draw(roster) * count)


@compiled
def sensor_near(roster: Roster, index: int) -> int:
    """A neighbour of a visit's sensor. The nearer ones are drawn more often."""
    sensor = roster.visits[index].sensor
    if chance(roster, _SAME_SENSOR):
        return sensor
    away = 1 + below(roster, 1 + below(roster, roster.reach))
    sensor += away if coin(roster) else -away
    count = roster.sensor_count
    if roster.ring:
        return sensor % count
    last = count - 1
    return max(last - abs(last - abs(sensor)), 0)  # Reflected at the ends of the line.


@compiled
def visit_near(roster: Roster, index: int, time: float) -> int:
    """A visit to a neighbouring sensor, just before or just after `time`."""
    before = last_visit(roster, sensor_near(roster, index), time)
    elapsed = since(roster, roster.visits[before].time, time)
    return roster.visits[before].later if chance(roster, elapsed / interval(roster, before)) else before


@compiled
def _other_time(roster: Roster, index: int) -> float:
    """The visit's own time, or one at which the gaps before and after it are about short enough."""
    visit = roster.visits[index]
    if not chance(roster, _ANY_TIME):
        return visit.time
    if visit.later == index:
        return draw(roster) * roster.period
    longest = roster.sensors[visit.sensor].cycle + roster.step
    earliest = interval(roster, index) - longest
    latest = longest - interval(roster, visit.earlier)
    return in_period(roster, visit.time + earliest + draw(roster) * (latest - earliest))


@compiled
def retime(roster: Roster, index: int) -> bool:
    """Move a visit in time: to mend a gap, to use up slack, or at random."""
    visit = roster.visits[index]
    if lateness(roster, index) > FAULT and chance(roster, _MEND):
        seconds = lateness(roster, index)
    elif lateness(roster, visit.earlier) > FAULT and chance(roster, _MEND):
        seconds = -lateness(roster, visit.earlier)
    elif coin(roster):
        seconds = slack(roster, index) if coin(roster) else -slack(roster, visit.previous)
    else:
        seconds = (2 * draw(roster) - 1) * _NUDGE * roster.step
    return abs(seconds) >= FAULT and delay(roster, index, seconds)


@compiled
def drop(roster: Roster, index: int) -> bool:
    """Leave out a visit."""
    visit = roster.visits[index]
    if visit.later == index or visit.next == index:
        return False
    take_out(roster, index)
    return True


@compiled
def add(roster: Roster, index: int) -> bool:
    """After a visit, make one to a neighbour."""
    visit = roster.visits[index]
    sensor = sensor_near(roster, index)
    is_short = interval(roster, last_visit(roster, sensor, visit.time)) > roster.sensors[sensor].cycle
    added = spare_visit(roster, sensor)
    if added == NONE or not (is_short or chance(roster, _UNCALLED_FOR)):
        return False
    there = need(roster, index, added)
    spare = visit.link - there - need(roster, added, visit.next)
    put_in(roster, added, index, there + draw(roster) * spare)
    return True


@compiled
def replace(roster: Roster, index: int) -> bool:
    """Visit a neighbour instead."""
    visit = roster.visits[index]
    added = spare_visit(roster, sensor_near(roster, index))
    if added == NONE or visit.later == index:
        return False
    put_in(roster, added, index, 0.0)
    take_out(roster, index)
    return True


@compiled
def cross(roster: Roster, index: int) -> bool:
    """Two vehicles that are near each other each go on as the other would have."""
    visit = roster.visits[index]
    other = visit_near(roster, index, visit.time)
    if coin(roster):
        other = roster.visits[other].previous
    half = roster.period / 2
    ahead = in_period(roster, roster.visits[other].time - visit.time + half) - half
    link = roster.visits[other].link + ahead
    other_link = visit.link - ahead
    if other == index or min(link, other_link) <= FAULT:
        return False
    following = visit.next
    join(roster, index, roster.visits[other].next, link)
    join(roster, other, following, other_link)
    return True


@compiled
def swap(roster: Roster, index: int) -> bool:
    """Two visits to neighbouring sensors change places."""
    other = visit_near(roster, index, _other_time(roster, index))
    sensor = roster.visits[index].sensor
    other_sensor = roster.visits[other].sensor
    here = spare_visit(roster, other_sensor)
    there = spare_visit(roster, sensor)
    if sensor == other_sensor or here == NONE or there == NONE:
        return False
    put_in(roster, here, index, 0.0)
    put_in(roster, there, other, 0.0)
    take_out(roster, index)
    take_out(roster, other)
    return True


@compiled
def relocate(roster: Roster, index: int) -> bool:
    """Make a short run of visits at another time or with another vehicle, in its order or reversed."""
    host = visit_near(roster, index, _other_time(roster, index))
    if coin(roster):
        host = roster.visits[host].previous
    if host == roster.visits[index].previous:
        return False
    onward = coin(roster)
    last = host
    for _ in range(_LONGEST_RUN):
        if index in (host, last) or roster.visits[index].next == index:
            break
        following = roster.visits[index].next if onward else roster.visits[index].previous
        take_out(roster, index)
        link = need(roster, last, index)
        if last == host:
            spare = roster.visits[host].link - link - need(roster, index, roster.visits[host].next)
            link += spare * (draw(roster) if spare > 0 else below(roster, 2))
        put_in(roster, index, last, link)
        last = index
        index = following
        if not chance(roster, _ONE_MORE):
            break
    return last != host
