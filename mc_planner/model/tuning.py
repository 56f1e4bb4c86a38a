"""Settings that describe the robots and the network, not the site."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from . import InputError


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Times are in seconds, distances in metres."""

    rate: float = 20.0
    """Commands a second."""
    lag: float = 0.1
    """The time constant with which a vehicle follows a command."""
    pose_timeout: float = 0.5
    """A vehicle stops when its newest pose is older than this."""
    silent_timeout: float = 2.0
    """A vehicle with no usable pose for this long is given up."""
    stall_timeout: float = 10.0
    """So is one that does not move for this long when told to, or whose follower falls silent."""
    start_timeout: float = 5.0
    """How long the first vehicle seen waits for the rest."""
    max_offset: float = 5.0
    """A vehicle further than this from the track is not driven."""
    lane: float = 0.75
    """A vehicle further than this from the track is clear of it, and others may pass."""
    buffer: float = 0.1
    """Kept on top of `spacing`, for the error in two vehicles' poses."""
    replan_time: float = 1.0
    """The most that a replan spends on looking for a better plan."""
    stop_when_cut_off: bool = False
    """With `spacing` set, stop a vehicle that sees none of the others, since they will take it for dead."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            may_be_zero = isinstance(value, bool) or field.name in ("lag", "buffer", "replan_time")
            if not 0 <= value < math.inf or not (value or may_be_zero):
                least = "at least" if may_be_zero else "above"
                raise InputError(f"{field.name} must be a finite number {least} 0, not {value}")
