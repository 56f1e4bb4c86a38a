"""Many moves at one temperature. Numba compiles all of it."""

from __future__ import annotations

import math

import numpy as np

from .edits import compiled, cost, delay, interval, lateness, rise, slack, undo
from .moves import add, below, chance, coin, cross, draw, drop, relocate, replace, retime, swap, visit_near
from .roster import FAULT, NONE, Roster

_SHARES = np.array([1.5, 0.6, 1.1, 0.6, 1.5, 3.6, 7.0])
"""How often each move is drawn, in the order of `_move`."""
_RETIME, _DROP, _ADD, _REPLACE, _CROSS, _SWAP, _ = (_SHARES.cumsum() / _SHARES.sum()).tolist()
_MOVES_PER_LISTING = 1024
"""How many moves go by before the faults are listed afresh."""
_AT_A_FAULT = 0.9
"""The share of moves that are made near a fault."""
_RIVALS = 3
"""The fault is the dearest of one draw and so many more."""
_END_OF_THE_GAP = 1 / 3
"""How often such a move begins at the sensor's next visit."""
_WANDER = 0.55
"""How often it goes one more visit along the vehicle's way."""
_NEXT_DOOR = 0.25
"""How often it then goes to a neighbouring sensor."""
_MOST_PUSHES = 28
"""How many visits may be moved in time, each way, to make room for a change."""
_HOPELESS_MOVE = 60.0
_HOPELESS_PUSH = 90.0
"""In steps. No push begins where it would have to gain this much, and one ends this far above its best."""


@compiled
def anneal(roster: Roster, temperature: float, moves: int) -> None:
    """Try so many moves, and keep each that does not cost much more than `temperature`."""
    for index in range(roster.visit_count):
        roster.visits[index].cost = cost(roster, index)
    faults = 0
    for move in range(moves):
        if move % _MOVES_PER_LISTING == 0:
            faults = _list_faults(roster)
            if not faults:
                return
        if chance(roster, _AT_A_FAULT):
            index = _near_a_fault(roster, faults)
        else:
            index = below(roster, roster.visit_count)
        if roster.visits[index].next != NONE:
            _try_move(roster, index, -temperature * math.log(1 - draw(roster)))


@compiled
def _list_faults(roster: Roster) -> int:
    """Put the visits that have a fault into `roster.faulty`, and count them."""
    count = 0
    for index in range(roster.visit_count):
        if roster.visits[index].next != NONE and max(lateness(roster, index), -slack(roster, index)) > FAULT:
            roster.faulty[count] = index
            count += 1
    return count


@compiled
def _near_a_fault(roster: Roster, faults: int) -> int:
    index = roster.faulty[below(roster, faults)]
    for _ in range(_RIVALS):
        rival = roster.faulty[below(roster, faults)]
        if roster.visits[rival].cost > roster.visits[index].cost:
            index = rival
    if roster.visits[index].next == NONE:  # It has been dropped since it was listed.
        index = roster.visits[index].earlier
    if roster.visits[index].next == NONE:
        return index
    if chance(roster, _END_OF_THE_GAP):
        index = roster.visits[index].later
    onward = coin(roster)
    while chance(roster, _WANDER):
        index = roster.visits[index].next if onward else roster.visits[index].previous
    return visit_near(roster, index, roster.visits[index].time) if chance(roster, _NEXT_DOOR) else index


@compiled
def _try_move(roster: Roster, index: int, allowed: float) -> None:
    """Make a move and room for it, and undo both if the cost rises by more than `allowed`."""
    roster.saved = roster.priced = 0
    roster.rise = 0.0
    if not _move(roster, index):
        return
    if rise(roster) <= allowed + _HOPELESS_MOVE * roster.step:
        onward = coin(roster)
        _make_room(roster, onward)
        if rise(roster) > allowed:
            _make_room(roster, not onward)
    if rise(roster) > allowed or not _in_order(roster):
        undo(roster, 0, 0.0)


@compiled
def _move(roster: Roster, index: int) -> bool:
    share = draw(roster)
    if share < _RETIME:
        return retime(roster, index)
    if share < _DROP:
        return drop(roster, index)
    if share < _ADD:
        return add(roster, index)
    if share < _REPLACE:
        return replace(roster, index)
    if share < _CROSS:
        return cross(roster, index)
    if share < _SWAP:
        return swap(roster, index)
    return relocate(roster, index)


@compiled
def _make_room(roster: Roster, onward: bool) -> None:
    """Push each fault that has grown on to other visits, as far as that pays.

    A push adds to the journal, so the faults that it causes are pushed in their turn.
    """
    least = rise(roster)
    saved = roster.saved
    entry = pushes = 0
    while entry < roster.saved and pushes < _MOST_PUSHES:
        before = roster.journal[entry]
        visit = roster.visits[before.number]
        entry += 1
        if visit.next == NONE or visit.cost <= before.cost or not _push(roster, visit.number, onward):
            continue
        pushes += 1
        if rise(roster) < least:
            least = rise(roster)
            saved = roster.saved
        elif rise(roster) > least + _HOPELESS_PUSH * roster.step:
            break
    undo(roster, saved, least)


@compiled
def _push(roster: Roster, index: int, onward: bool) -> bool:
    """Mend a visit's fault by making one visit later, or else one earlier. Say whether any was moved."""
    haste = max(-slack(roster, index), 0.0)
    late = max(lateness(roster, index), 0.0)
    if max(haste, late) <= FAULT:
        return False
    if onward:
        return delay(roster, roster.visits[index].next, haste + late)
    if haste > FAULT:
        return delay(roster, index, -haste)
    return delay(roster, roster.visits[index].later, -late)


@compiled
def _in_order(roster: Roster) -> bool:
    """Whether each link and each interval still takes some time. Else a whole period could go uncounted."""
    for entry in range(roster.saved):
        visit = roster.visits[roster.journal[entry].number]
        if visit.next != NONE and min(visit.link, interval(roster, visit.number)) <= FAULT:
            return False
    return True
