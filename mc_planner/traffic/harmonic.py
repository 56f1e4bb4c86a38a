"""Harmonic periods, for vehicles that must keep in step: one base period, times powers of two."""

from __future__ import annotations

import math

import numpy as np

from ..model.arrays import Floats

_TIE = 1e-10
"""Periods this share apart differ by rounding alone."""


def harmonic(shortest: Floats, base_period: float) -> Floats:
    """For each of `shortest`, the first period from there up that is the base period times a power of two."""
    return base_period * 2.0 ** np.ceil(np.log2(shortest / base_period) - _TIE)


def is_harmonic(period: float, base_period: float) -> bool:
    """Whether the two differ by a power of two, to the last digit."""
    period_digits, _ = math.frexp(period)
    base_period_digits, _ = math.frexp(base_period)
    return period_digits == base_period_digits


def quickest_periods(shortest: Floats, longest: Floats) -> Floats:
    """Harmonic periods, each at least its `shortest`, with as few too long as can be.

    Where one is too long, no base period will do until that one is at its shortest. So the base period moves
    on to there.
    """
    first_base_period = shortest.max() or 1.0
    shortest = np.where(shortest > 0, shortest, first_base_period)
    options = []
    base_period = first_base_period
    while base_period < 2 * first_base_period * (1 - _TIE):
        periods = harmonic(shortest, base_period)
        too_long = periods > longest
        if not too_long.any():
            return periods
        options.append(periods)
        base_period *= (2 * shortest / periods)[too_long].max()
        if len(options) > len(shortest):
            break
    return min(options, key=lambda periods: (periods > longest).sum())


def evened(periods: Floats, longest: Floats) -> Floats:
    """Each period doubled as often as it may be, up to the group's longest. Equal ones fit together best."""
    doublings = np.floor(np.log2(np.minimum(longest, periods.max()) / periods) + _TIE)
    return periods * 2.0 ** np.maximum(doublings, 0)
