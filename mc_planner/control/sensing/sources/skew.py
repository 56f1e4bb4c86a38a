"""Whether another machine's clock agrees with ours."""

from __future__ import annotations

import math

SKEW_WINDOW = 2.0
"""Seconds over which the least age is taken. Some message in so long comes with next to no delay."""


class Skew:
    """How far another machine's clock is behind ours: the least age on arrival of its recent stamps."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._least_age = math.inf
        self._window_began = -math.inf

    def add(self, now: float, stamp: float) -> None:
        self._least_age = min(self._least_age, now - stamp)
        if abs(now - self._window_began) >= SKEW_WINDOW:
            self.seconds = self._least_age
            self._least_age = math.inf
            self._window_began = now

    def describe(self, topic: str, limit: float) -> str:
        """A warning if the skew is over `limit` seconds; otherwise empty."""
        if abs(self.seconds) <= limit:
            return ""
        side = "behind" if self.seconds > 0 else "ahead of"
        return (
            f"clock skew: stamps on {topic} are {abs(self.seconds):.2f} s {side} this node's clock "
            "(check time sync and use_sim_time)"
        )
