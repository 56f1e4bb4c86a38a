"""From a sensor's BatteryState to a plain reading."""

from __future__ import annotations

from collections.abc import Container

from sensor_msgs.msg import BatteryState

from ...model import InputError
from .convert import from_stamp

OVERFULL = 1.05
"""Gauges read a little over full. Anything more is probably a percentage from 0 to 100."""


def read_battery(message: BatteryState, known_ids: Container[str], now: float) -> tuple[str, float, float]:
    """The sensor's id, the time of the reading, and the share of the charge that is left.

    Raises:
        InputError: The message names no sensor, or says nothing of a charge.
    """
    # `location` is meant for a slot, so it names the sensor only where it is a sensor's id.
    names = [name for name in (message.serial_number, message.location, message.header.frame_id) if name]
    sensor = next((name for name in names if name in known_ids), None)
    if sensor is None:
        raise InputError(f"no sensor has its serial_number, location or frame_id as an id: {names}")

    # A field that is not measured should be NaN, but is often left at zero.
    share = message.percentage
    if not share > 0 and message.capacity > 0 and message.charge >= 0:
        share = message.charge / message.capacity
    # `present` is false unless set, so a charge above zero outweighs it.
    if not message.present and not share > 0:
        raise InputError(f"sensor {sensor!r}: no battery is present")
    if not 0 <= share <= OVERFULL:
        raise InputError(f"sensor {sensor!r}: percentage must be from 0 to 1, not {message.percentage:g}")

    stamp = from_stamp(message.header.stamp)
    return sensor, stamp if 0 < stamp <= now else now, min(share, 1.0)
