"""The account of a reading: what was understood, and what was dropped, repaired or guessed."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from ...model.arrays import Floats

log = logging.getLogger("mc_planner.io")


def _no_points() -> Floats:
    return np.empty((0, 2))


@dataclass
class Account:
    lines: list[str] = field(default_factory=list)
    """What was understood, and what was left out as of no use."""
    warnings: list[str] = field(default_factory=list)
    """What the author should check. Each has also gone to the logger."""
    track_points: Floats = field(default_factory=_no_points)
    """The track's points before any repair, in the map frame. They need not be in order."""
    sensor_points: Floats = field(default_factory=_no_points)
    """Where the sensors that have coordinates lay before they were moved to the track, in the map frame."""
    proposed_smooth: float | None = None
    """For a noisy track: a `smooth`, in metres, that would remove the noise."""
    recorded: bool = False
    """Whether the track was read as a GPS recording."""
    quiet: bool = False
    """Whether warnings are kept from the logger."""


_open: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def keeping_account(*, quietly: bool = False) -> Iterator[Account]:
    """Collect all that is noted within."""
    account = Account(quiet=quietly)
    token = _open.set(account)
    try:
        yield account
    finally:
        _open.reset(token)


def current() -> Account:
    """The account being kept, or a throwaway one."""
    return _open.get() or Account()


def note(line: str) -> None:
    current().lines.append(line)


def warn(line: str) -> None:
    account = current()
    if line in account.warnings:  # One file may be read twice, for the track and for the sensors.
        return
    account.warnings.append(line)
    if not account.quiet:
        log.warning(line)
