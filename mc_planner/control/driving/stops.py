"""Which sensors a stop charges, and how long it must last for them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model import Scenario

ROUNDING = 1e-3
"""A stay that falls short of a charge time by this share is long enough."""
SAME_PLACE = 1e-6
"""Positions that differ by this share of the track's length are one."""


class Charging(NamedTuple):
    """What a vehicle does at one stop."""

    signal: str = ""
    """The sensor's id. With `charge_radius`, the ids of all that it charges, nearest first, with commas."""
    time: float = 0.0
    """The longest of their charge times."""


def charging_at(scenario: Scenario, position: float, stay: float) -> Charging:
    """A route that stands for `stay` charges each sensor in range whose own charge time fits in that."""
    radius = scenario.vehicles.charge_radius
    sensors = scenario.sensors
    distances = scenario.track.distance(sensors.positions, position)
    in_range = distances <= radius + SAME_PLACE * scenario.track.length
    charged = np.flatnonzero(in_range & (scenario.charge_times * (1 - ROUNDING) <= stay))
    if not len(charged):
        return Charging()
    nearest_first = charged[np.argsort(distances[charged], kind="stable")].tolist()
    named = nearest_first if radius else nearest_first[:1]
    signal = ",".join(sensors.ids[index] for index in named)
    return Charging(signal, float(scenario.charge_times[charged].max()))
