"""The least distance that two vehicles ever have between them, in closed form."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..model import Route, Routes, Track
from ..model.arrays import Floats
from .pieces import MOST_PAIRS, SAME_PERIOD, Pieces, TooLargeError

MOST_CYCLES = 1000
"""Two periods with no common multiple within this many cycles are taken to meet at every relative phase."""


def closer_than(
    least: float, track: Track, routes: Routes, pieces: Pieces
) -> Iterator[tuple[int, int, float]]:
    """Neighbouring vehicles that come closer than `least`, and how close; negative where they pass.

    Vehicles that never meet keep their order, so it is enough to follow those that are neighbours at time 0.
    Where their ranges lie far enough apart there is nothing to follow.
    """
    if routes.vehicle_count < 2:
        return
    route = np.repeat(np.arange(len(routes)), np.diff(routes.phase_starts))
    phases = routes.phases % routes.periods[route]
    advance = routes.knots[routes.knot_starts[1:] - 1, 1] - routes.knots[routes.knot_starts[:-1], 1]
    laps = np.round(advance / track.length)
    position = routes.knots[routes.knot_starts[route], 1]
    for index in np.unique(route[phases != 0]):
        own = slice(*routes.phase_starts[index : index + 2])
        position[own] = routes[index].position(phases[own])
    shift = -np.floor(position / track.length) * track.length * track.ring
    behind = np.argsort(position + shift)
    ahead = np.roll(behind, -1)
    offset = shift[ahead] - shift[behind]
    offset[-1] += track.length if track.ring else math.inf
    low, high = pieces.extents
    apart = low[route[ahead]] + offset - high[route[behind]]
    circling = (laps[route[ahead]] != 0) | (laps[route[behind]] != 0)

    known: dict[tuple[int, int, int, int], float] = {}
    effort = 0
    for pair in np.flatnonzero((apart < least) | circling):
        one, other = int(behind[pair]), int(ahead[pair])
        first, second = routes[route[one]], routes[route[other]]
        ratio = Fraction(first.period / second.period).limit_denominator(MOST_CYCLES)
        if ratio.numerator > MOST_CYCLES or abs(ratio * second.period / first.period - 1) > SAME_PERIOD:
            distance = -math.inf if circling[pair] else apart[pair]
        elif laps[route[one]] * ratio.denominator != laps[route[other]] * ratio.numerator:
            distance = -math.inf
        else:
            cycles, lead = divmod(phases[other] - phases[one], second.period)
            ahead_by = offset[pair] + cycles * second.advance
            key = (
                route[one],
                route[other],
                round(lead / second.period / SAME_PERIOD),
                round(ahead_by / track.length),
            )
            if key not in known:  # The pairs of a convoy are all alike.
                effort += len(first.knots) * ratio.denominator + len(second.knots) * ratio.numerator
                if effort > MOST_PAIRS:
                    raise TooLargeError
                known[key] = _least_lead(first, second, lead, ratio) + ahead_by
            distance = known[key]
        if not distance >= least:
            yield one, other, float(distance)


def _least_lead(first: Route, second: Route, lead: float, ratio: Fraction) -> float:
    """The least of `second(t + lead) - first(t)`: parabolas between knots, so at a knot or a vertex."""
    common = first.period * ratio.denominator
    knots = _knot_times(first, ratio.denominator), (_knot_times(second, ratio.numerator) - lead) % common
    times = np.unique(np.concatenate([*knots, [common]]))
    early, late = times[:-1] + np.diff(times) / 4, times[1:] - np.diff(times) / 4
    closing, opening = (second.state(t + lead)[1] - first.state(t)[1] for t in (early, late))
    turns = opening > closing
    vertices = early[turns] - (late - early)[turns] * closing[turns] / (opening - closing)[turns]
    times = np.append(times, np.clip(vertices, times[:-1][turns], times[1:][turns]))
    return float(np.min(second.position(times + lead) - first.position(times)))


def _knot_times(route: Route, cycles: int) -> Floats:
    return np.add.outer(np.arange(cycles) * route.period, route.knots[:-1, 0]).ravel()
