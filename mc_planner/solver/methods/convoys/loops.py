"""Loops: a convoy's vehicle shuttles over a cluster of urgent sensors before it drives on."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...problem import TIE

MOST_IN_LOOP = 32
"""The most sensors in a loop."""
_MOST_LOOP_ROUNDS = 32

Calls = Sequence[tuple[int, float]]
"""The sensors that a vehicle comes to, counted from a cluster's first, and how long it waits at each."""


class Detour(NamedTuple):
    """One way through some neighbouring sensors."""

    delay: float
    """What it adds to the lap."""
    size: int
    calls: Calls


def loops(places: list[float], gaps: list[float], headway: float) -> Iterator[Detour]:
    """A wait at the first sensor; then, for each run from it that makes a zone, some rounds of a shuttle.

    The shuttle keeps every gap while it lasts, and the next vehicle comes a headway after it began. So it
    must last the headway less the least gap. The zone's slack may be spent waiting at its two ends.
    """
    plain_wait = max(headway - gaps[0], 0.0)
    yield Detour(plain_wait, 1, [(0, plain_wait)])

    least_gap = gaps[0]
    near_slack = math.inf
    twice_furthest_turn = math.inf
    for last in range(1, len(places)):
        there_and_back = 2 * (places[last] - places[0])
        least_gap = min(least_gap, gaps[last])
        near_slack = min(near_slack, gaps[last] - there_and_back)
        twice_furthest_turn = min(twice_furthest_turn, gaps[last - 1] + 2 * places[last - 1])
        far_slack = twice_furthest_turn - 2 * places[last]
        if min(near_slack, far_slack) < -TIE * least_gap:
            return
        if least_gap >= headway:
            continue

        duration = headway - least_gap
        longest_round = there_and_back + near_slack + far_slack
        rounds = math.ceil(duration / longest_round - TIE)
        if 0 < rounds <= _MOST_LOOP_ROUNDS:
            waiting = max(duration / rounds - there_and_back, 0.0)
            near_wait = min(waiting, max(near_slack, 0.0))
            calls = _shuttle_calls(last, rounds, near_wait, far_wait=waiting - near_wait)
            yield Detour(rounds * (there_and_back + waiting), last + 1, calls)


def _shuttle_calls(last: int, rounds: int, near_wait: float, far_wait: float) -> Calls:
    between = [(sensor, 0.0) for sensor in range(1, last)]
    one_round = [*between, (last, far_wait), *reversed(between), (0, near_wait)]
    return [(0, 0.0), *one_round * rounds, *between, (last, 0.0)]
