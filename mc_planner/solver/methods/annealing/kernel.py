"""Many moves at one temperature. Numba compiles all of it."""

from __future__ import annotations

import math

import numpy as np

from .edits import compiled, cost, delay, interval, lateness, rise, slack, undo
from .moves import add, below, chance, coin, cross, draw, drop, relocate, replace, retime, swap, visit_near
from .schedule import FAULT, NONE, CyclicSchedule

_MOVE_SHARES = np.array([1.5, 0.6, 1.1, 0.6, 1.5, 3.6, 7.0])
"""How often each move is drawn, in the order of `_move`."""
_RETIME, _DROP, _ADD, _REPLACE, _CROSS, _SWAP, _ = (_MOVE_SHARES.cumsum() / _MOVE_SHARES.sum()).tolist()
_MOVES_PER_LISTING = 1024
"""How many moves go by before the faults are listed afresh."""
_AT_A_FAULT = 0.9
"""The share of moves that are made near a fault."""
_RIVALS = 3
"""The fault is the dearest of one draw and so many more."""
_END_OF_THE_GAP = 1 / 3
"""How often such a move begins at the sensor's next visit."""
_WALK_ON_CHANCE = 0.55
"""How often it goes one more visit along the vehicle's way."""
_NEXT_DOOR = 0.25
"""How often it then goes to a neighbouring sensor."""
_MOST_PUSHES = 28
"""How many visits may be moved in time, each way, to make room for a change."""
_HOPELESS_MOVE = 60.0
_HOPELESS_PUSH = 90.0
"""In steps. No push begins where it would have to gain this much, and one ends this far above its best."""


@compiled
def anneal(schedule: CyclicSchedule, temperature: float, moves: int) -> None:
    """Try so many moves, and keep each that does not cost much more than `temperature`."""
    for index in range(schedule.visit_count):
        schedule.visits[index].cost = cost(schedule, index)
    faults = 0
    for move in range(moves):
        if move % _MOVES_PER_LISTING == 0:
            faults = _list_faults(schedule)
            if not faults:
                return
        if chance(schedule, _AT_A_FAULT):
            index = _near_a_fault(schedule, faults)
        else:
            index = below(schedule, schedule.visit_count)
        if schedule.visits[index].next != NONE:
            _try_move(schedule, index, -temperature * math.log(1 - draw(schedule)))


@compiled
def _list_faults(schedule: CyclicSchedule) -> int:
    """Put the visits that have a fault into `schedule.faulty`, and count them."""
    count = 0
    for index in range(schedule.visit_count):
        if (
            schedule.visits[index].next != NONE
            and max(lateness(schedule, index), -slack(schedule, index)) > FAULT
        ):
            schedule.faulty[count] = index
            count += 1
    return count


@compiled
def _near_a_fault(schedule: CyclicSchedule, faults: int) -> int:
    index = schedule.faulty[below(schedule, faults)]
    for _ in range(_RIVALS):
        rival = schedule.faulty[below(schedule, faults)]
        if schedule.visits[rival].cost > schedule.visits[index].cost:
            index = rival
    if schedule.visits[index].next == NONE:  # It has been dropped since it was listed.
        index = schedule.visits[index].earlier
    if schedule.visits[index].next == NONE:
        return index
    if chance(schedule, _END_OF_THE_GAP):
        index = schedule.visits[index].later
    onward = coin(schedule)
    while chance(schedule, _WALK_ON_CHANCE):
        index = schedule.visits[index].next if onward else schedule.visits[index].previous
    return visit_near(schedule, index, schedule.visits[index].time) if chance(schedule, _NEXT_DOOR) else index


@compiled
def _try_move(schedule: CyclicSchedule, index: int, allowed: float) -> None:
    """Make a move and room for it, and undo both if the cost rises by more than `allowed`."""
    schedule.saved = schedule.priced = 0
    schedule.rise = 0.0
    if not _move(schedule, index):
        return
    if rise(schedule) <= allowed + _HOPELESS_MOVE * schedule.step:
        onward = coin(schedule)
        _make_room(schedule, onward)
        if rise(schedule) > allowed:
            _make_room(schedule, not onward)
    if rise(schedule) > allowed or not _in_order(schedule):
        undo(schedule, 0, 0.0)


@compiled
def _move(schedule: CyclicSchedule, index: int) -> bool:
    share = draw(schedule)
    if share < _RETIME:
        return retime(schedule, index)
    if share < _DROP:
        return drop(schedule, index)
    if share < _ADD:
        return add(schedule, index)
    if share < _REPLACE:
        return replace(schedule, index)
    if share < _CROSS:
        return cross(schedule, index)
    if share < _SWAP:
        return swap(schedule, index)
    return relocate(schedule, index)


@compiled
def _make_room(schedule: CyclicSchedule, onward: bool) -> None:
    """Push each fault that has grown on to other visits, as far as that pays.

    A push adds to the journal, so the faults that it causes are pushed too.
    """
    least = rise(schedule)
    saved = schedule.saved
    entry = pushes = 0
    while entry < schedule.saved and pushes < _MOST_PUSHES:
        before = schedule.journal[entry]
        visit = schedule.visits[before.number]
        entry += 1
        if visit.next == NONE or visit.cost <= before.cost or not _push(schedule, visit.number, onward):
            continue
        pushes += 1
        if rise(schedule) < least:
            least = rise(schedule)
            saved = schedule.saved
        elif rise(schedule) > least + _HOPELESS_PUSH * schedule.step:
            break
    undo(schedule, saved, least)


@compiled
def _push(schedule: CyclicSchedule, index: int, onward: bool) -> bool:
    """Repair a visit's fault by making one visit later, or else one earlier. Say whether any was moved."""
    time_warp = max(-slack(schedule, index), 0.0)
    late = max(lateness(schedule, index), 0.0)
    if max(time_warp, late) <= FAULT:
        return False
    if onward:
        return delay(schedule, schedule.visits[index].next, time_warp + late)
    if time_warp > FAULT:
        return delay(schedule, index, -time_warp)
    return delay(schedule, schedule.visits[index].later, -late)


@compiled
def _in_order(schedule: CyclicSchedule) -> bool:
    """Whether each link and each interval still takes some time. Else a whole period could go uncounted."""
    for entry in range(schedule.saved):
        visit = schedule.visits[schedule.journal[entry].number]
        if visit.next != NONE and min(visit.link, interval(schedule, visit.number)) <= FAULT:
            return False
    return True
