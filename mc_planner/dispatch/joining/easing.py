"""Slows a solved plan, which drives at the vehicles' limits and leaves a late one no way to catch up."""

from __future__ import annotations

from ...model.tolerance import RELATIVE

LEAST_EASE = 1.02
"""Routes are slowed this much even if that draws on the margin."""
MOST_EASE = 1.1
_SHARE_OF_SLACK = 1 / 3


def ease(stretch: float, margin: float) -> float:
    """How many times slower than solved to drive routes that have this `stretch`.

    It takes up to a third of the slack, draws on the margin only to reach 2%, and costs no deadline.
    """
    if stretch > 1 + RELATIVE:
        return LEAST_EASE
    if not stretch:
        return 1.0
    within_share = stretch**-_SHARE_OF_SLACK
    within_margin = (1 - margin) / stretch
    within_deadlines = 1 / stretch
    wanted = max(min(MOST_EASE, within_share, within_margin), LEAST_EASE)
    return max(1.0, min(wanted, within_deadlines))
