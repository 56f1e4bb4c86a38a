"""The ground that each vehicle has claimed, and who has heard of it. docs/safety.md gives the rule."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

Span = tuple[float, float]
"""The lowest and the highest position of a stretch of track."""

PLANNER = ""
"""The planner's name as a witness. No vehicle can have it."""


class Claim(NamedTuple):
    """The ground that a vehicle holds or asks for. It replaces every earlier claim of that vehicle."""

    time: float
    span: Span | None
    """Where its centre may be, until it has stopped; None if it is clear of the track."""
    dock: str = ""
    slot: int = 0
    """The slot that it holds, if it names a dock."""
    doubted: bool = False
    """Its poses have jumped out of this ground, so they are no evidence that it has left."""
    offset: float | None = None
    """How far from the track it was last seen, if that is known."""


class Entries(NamedTuple):
    """What one message says of the ledger."""

    heard: Mapping[str, float]
    """The time of the newest claim that the sender has heard from each vehicle itself."""
    claims: Mapping[str, Claim]


class Ledger:
    """One process's copy."""

    def __init__(self) -> None:
        self.claims: dict[str, Claim] = {}
        self._heard: dict[str, float] = {}
        self._heard_by: dict[str, Mapping[str, float]] = {}
        self._void_until: dict[str, float] = {}

    def enter(self, name: str, claim: Claim) -> None:
        """Take a claim from the vehicle itself, and so become its witness."""
        if claim.time > self._void_until.get(name, -math.inf):
            self.claims[name] = claim
            self._heard[name] = claim.time

    def enter_hearsay(self, name: str, claim: Claim) -> None:
        """Take a claim that another has passed on, if it is news."""
        known = self.claims.get(name)
        is_news = known is None or claim.time > known.time
        if is_news and claim.time > self._void_until.get(name, -math.inf):
            self.claims[name] = claim

    def note_witness(self, witness: str, heard: Mapping[str, float]) -> None:
        self._heard_by[witness] = heard

    def strike_out(self, name: str, time: float) -> None:
        """Drop what a vehicle claimed up to `time`, whoever repeats it."""
        self._void_until[name] = time
        if name in self.claims and self.claims[name].time <= time:
            del self.claims[name]

    def witnessed(self, name: str, others: Iterable[str]) -> float:
        """Up to when the planner, or else every one of `others`, has heard a vehicle's claims."""
        by_others = min((self._time_heard(other, name) for other in others), default=math.inf)
        return max(self._time_heard(PLANNER, name), by_others)

    def _time_heard(self, witness: str, name: str) -> float:
        return self._heard_by.get(witness, {}).get(name, -math.inf)

    def write(self, claims: Mapping[str, Claim]) -> str:
        """The text that passes on `claims`, and says whose claims have been heard here."""
        return json.dumps({"heard": self._heard, "claims": claims}, separators=(",", ":"))


def read_entries(text: str) -> Entries | None:
    """What `Ledger.write` wrote; None for any other text, which then confirms nothing and frees nothing."""
    try:
        values = json.loads(text)
        heard = {name: _number(time) for name, time in values["heard"].items()}
        claims = {name: _claim(*fields) for name, fields in values["claims"].items()}
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None
    return Entries(heard, claims)


def _claim(
    time: float,
    span: Span | None,
    dock: str,
    slot: int,
    doubted: bool,
    offset: float | None = None,
    *_later: object,
) -> Claim:
    if span is not None:
        low, high = sorted(map(_number, span))
        span = low, high
    if offset is not None:
        offset = _number(offset)
    return Claim(_number(time), span, str(dock), int(slot), bool(doubted), offset)


def _number(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return value
