"""Whether a plan's numbers were cut short, and how much that may have moved them."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats
from ..model.tolerance import Tolerance
from .context import CheckContext

_DIGITS = range(6, 13)
"""Programs print six digits unless told otherwise. More than twelve are as good as all."""
_SAME_DIGITS = 2e-15
"""A number that is within this share of a rounded one is that number."""
_ROUNDED_NUMBERS = 4
"""How many rounded numbers may add up in one figure: the times and phases at both ends of a gap."""
_SAMPLE = 1000
"""So many numbers are looked at first, which nearly always settles it."""


def rounding_tolerance(context: CheckContext) -> tuple[int, Tolerance] | None:
    """The digits that well-formed routes were rounded to, and what that excuses; None if they have all."""
    routes = context.routes
    times, positions, speeds = routes.knots.T
    numbers = abs(np.append(routes.knots, routes.phases))
    for digits in _DIGITS:
        significant = _fits(numbers[:_SAMPLE], digits, True) and _fits(numbers, digits, True)
        if not (significant or (_fits(numbers[:_SAMPLE], digits, False) and _fits(numbers, digits, False))):
            continue
        largest = np.array(
            [abs(column).max() for column in (np.append(times, routes.phases), positions, speeds)]
        )
        time, distance, speed = (_ROUNDED_NUMBERS * _last_digit(largest, digits, significant) / 2).tolist()
        exact = context.tolerance
        return digits, Tolerance(
            share=exact.share + _ROUNDED_NUMBERS * 10.0 ** (1 - digits),
            distance=exact.distance + distance,
            period_share=exact.period_share + _period_share(context, digits, significant),
            time=time,
            speed=speed,
        )
    return None


def _fits(numbers: Floats, digits: int, significant: bool) -> bool:
    in_last_digits = numbers / _last_digit(numbers, digits, significant)
    return bool((abs(in_last_digits - np.round(in_last_digits)) <= _SAME_DIGITS * in_last_digits).all())


def _last_digit(numbers: Floats, digits: int, significant: bool) -> Floats:
    """What the last digit of each number is worth: so many significant digits, or so many decimals."""
    if not significant:
        return np.full(len(numbers), 10.0**-digits)
    leading = np.floor(np.log10(np.where(numbers > 0, numbers, 1.0)))
    return 10.0 ** (leading + 1 - digits)


def _period_share(context: CheckContext, digits: int, significant: bool) -> float:
    periods = context.periods
    return float((_ROUNDED_NUMBERS * _last_digit(periods, digits, significant) / 2 / periods).max())
