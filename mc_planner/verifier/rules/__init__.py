"""The rules that a plan must keep, one a file.

`form` comes first, as the others rely on it. `RULES` make a plan drivable, and `deadlines` makes it valid.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..context import CheckContext
from . import (
    acceleration,
    battery,
    clearance,
    corners,
    docking,
    fleet,
    gathering,
    on_track,
    passing,
    slots,
    spacing,
    speed,
    turning,
)


class Rule(NamedTuple):
    """A limit that vehicles must keep."""

    breaches: Callable[[CheckContext], Iterator[str]]
    """Yields a sentence for each breach."""
    compares_places: bool = False
    """Such a rule is skipped for routes that stray too far for places to be told apart."""


RULES = (
    Rule(fleet.breaches),
    Rule(on_track.breaches),
    Rule(speed.breaches),
    Rule(acceleration.breaches),
    Rule(corners.breaches, compares_places=True),
    Rule(gathering.breaches, compares_places=True),
    Rule(turning.breaches, compares_places=True),
    Rule(spacing.breaches, compares_places=True),
    Rule(passing.breaches, compares_places=True),
    Rule(clearance.breaches, compares_places=True),
    Rule(docking.breaches, compares_places=True),
    Rule(slots.breaches),
    Rule(battery.breaches, compares_places=True),
)
