"""Periods for vehicles that must keep in step: one beat, times powers of two."""

from __future__ import annotations

import math

import numpy as np

from ....model.arrays import Floats
from ...problem import TIE


def on_beat(shortest: Floats, beat: float) -> Floats:
    """For each of `shortest`, the first period from there up that is on the beat."""
    return beat * 2.0 ** np.ceil(np.log2(shortest / beat) - TIE)


def is_on_beat(period: float, beat: float) -> bool:
    """Whether the two differ by a power of two, to the last digit."""
    period_digits, _ = math.frexp(period)
    beat_digits, _ = math.frexp(beat)
    return period_digits == beat_digits


def quickest_periods(shortest: Floats, longest: Floats) -> Floats:
    """Periods of one beat times powers of two, each at least its `shortest`, with as few too long as can be.

    Where one is too long, no beat will do until that one is at its shortest. So the beat moves on to there.
    """
    first_beat = shortest.max() or 1.0
    shortest = np.where(shortest > 0, shortest, first_beat)
    options = []
    beat = first_beat
    while beat < 2 * first_beat * (1 - TIE):
        periods = on_beat(shortest, beat)
        too_long = periods > longest
        if not too_long.any():
            return periods
        options.append(periods)
        beat *= (2 * shortest / periods)[too_long].max()
        if len(options) > len(shortest):
            break
    return min(options, key=lambda periods: (periods > longest).sum())


def evened(periods: Floats, longest: Floats) -> Floats:
    """Each period doubled as often as it may be, up to the team's longest. Equal ones fit together best."""
    doublings = np.floor(np.log2(np.minimum(longest, periods.max()) / periods) + TIE)
    return periods * 2.0 ** np.maximum(doublings, 0)
