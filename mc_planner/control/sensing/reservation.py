"""The ground that one vehicle holds or asks for, and the text in which processes tell each other of it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import NamedTuple

from ...model.path import SiteSpan


class Disc(NamedTuple):
    x: float
    y: float
    radius: float


class Reservation(NamedTuple):
    """Where a vehicle's centre may be until it has stopped. It replaces all earlier ones of that vehicle."""

    time: float
    span: SiteSpan | None
    """Along the track, with `margin` at each end; None if the vehicle is clear of the track."""
    dock: str = ""
    slot: int = 0
    """The slot that it holds, if it names a dock."""
    doubted: bool = False
    """Its poses have jumped out of this reservation, so they are no evidence that it has left."""
    offset: float | None = None
    """How far from the track it was last seen, if that is known."""
    margin: float = 0.0
    """For errors in its pose, in any direction."""
    width: float = 0.0
    """How far to the side of the track it may get, on top of `margin`."""
    beside: Disc | None = None
    """Where it will stand, if it is off the track or at a dock."""


class Message(NamedTuple):
    acknowledged: Mapping[str, float]
    """The time of the newest reservation that the sender has heard from each vehicle itself."""
    reservations: Mapping[str, Reservation]


def write_message(message: Message) -> str:
    return json.dumps({"heard": message.acknowledged, "claims": message.reservations}, separators=(",", ":"))


def read_message(text: str) -> Message | None:
    """None for any text but that of `write_message`. It then acknowledges nothing and frees nothing."""
    try:
        values = json.loads(text)
        acknowledged = {name: _number(time) for name, time in values["heard"].items()}
        reservations = {name: _reservation(fields) for name, fields in values["claims"].items()}
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None
    return Message(acknowledged, reservations)


def _reservation(fields: list) -> Reservation:
    """Fields of a later release are ignored, and those that an earlier one lacks take their defaults."""
    given = Reservation(*fields[: len(Reservation._fields)])
    span = None
    if given.span is not None:
        low, high = sorted(map(_number, given.span))
        span = SiteSpan((low, high))
    return Reservation(
        time=_number(given.time),
        span=span,
        dock=str(given.dock),
        slot=int(given.slot),
        doubted=bool(given.doubted),
        offset=None if given.offset is None else _number(given.offset),
        margin=max(_number(given.margin), 0.0),
        width=max(_number(given.width), 0.0),
        beside=None if given.beside is None else Disc(*map(_number, given.beside)),
    )


def _number(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return value
