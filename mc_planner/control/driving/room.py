"""How much room a vehicle needs to stop in, and so how far apart plans should keep vehicles."""

from __future__ import annotations

import math

from ...kinematics.path import BRAKING
from ...model import Vehicles
from ...model.tuning import Tuning

STANDING_BUFFERS = 1.5
"""Two vehicles' margins make one `buffer`. Half as much again lets one come to rest in good time."""
NEWS_TIME = 0.1
"""Seconds that a neighbour's ground is behind the times, as a rule."""


def stopping_speed(room: float, braking: float, reaction: float) -> float:
    """The top speed from which a vehicle stands within `room`, if it brakes `reaction` seconds from now."""
    if room <= 0:
        return 0.0
    if room == math.inf:
        return math.inf
    return 2 * room / (reaction + math.sqrt(reaction**2 + 2 * room / braking))


def stopping_distance(speed: float, braking: float, reaction: float) -> float:
    """The inverse of `stopping_speed`."""
    return speed * reaction + speed**2 / (2 * braking)


def reaction_time(tuning: Tuning) -> float:
    """The longest that a command stays in force: until the next, or until the base's watchdog ends it."""
    return max(tuning.watchdog, 1 / tuning.rate)


def standing_room(tuning: Tuning) -> float:
    """The room beyond `spacing` with which the guard lets one vehicle come to rest by another."""
    return STANDING_BUFFERS * tuning.buffer


def driving_room(limits: Vehicles, tuning: Tuning) -> float:
    """The room beyond `spacing` with which it lets one follow another at full speed."""
    reaction = reaction_time(tuning) + tuning.lag + NEWS_TIME
    return standing_room(tuning) + stopping_distance(limits.max_speed, BRAKING * limits.max_accel, reaction)
