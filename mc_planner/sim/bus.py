"""A network between the planner, the monitor and the robots, which can delay, drop and partition."""

from __future__ import annotations

import heapq
import itertools
import random
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from .faults import Fault

_RESEND = 0.2
"""Seconds until a reliable message that was lost is sent again."""


class Letter(NamedTuple):
    sender: str
    receiver: str
    subject: str
    """The name of the method that takes it in."""
    values: tuple[Any, ...]


class Bus:
    """Carries messages between hosts: the planner, the monitor, and each robot with its follower.

    A message within one host always arrives at once. So does any other, unless a fault is on its link.
    """

    def __init__(self, seed: int, deliver: Callable[[str, str, tuple[Any, ...]], None]) -> None:
        """`deliver` is called with the receiver, the subject and the values."""
        self._deliver = deliver
        self._random = random.Random(f"bus {seed}")
        self._losses: dict[str, float] = {}
        self._delays: dict[str, float] = {}
        self._in_flight: list[tuple[float, int, Letter]] = []
        self._numbers = itertools.count()
        self._unacknowledged: dict[tuple[str, str, str], tuple[float, Letter]] = {}
        self._last_arrival: dict[tuple[str, str, str], float] = {}
        self._now = 0.0

    @property
    def idle(self) -> bool:
        """Whether every link is sound and nothing is under way."""
        return not (self._losses or self._delays or self._in_flight or self._unacknowledged)

    def suffer(self, faults: Iterable[Fault]) -> None:
        """These faults are in force from now on, and no others."""
        self._losses = {}
        self._delays = {}
        for fault in faults:
            host = fault.vehicle
            if fault.kind == "partition":
                self._losses[host] = 1.0
            elif fault.kind == "lost-messages":
                self._losses[host] = max(self._losses.get(host, 0.0), fault.amount)
            elif fault.kind == "late-messages":
                self._delays[host] = max(self._delays.get(host, 0.0), fault.amount)

    def send(self, sender: str, receivers: Iterable[str], subject: str, *values: Any) -> None:
        """Send once, as a best-effort topic does."""
        sound = not (self._losses or self._delays)
        for receiver in receivers:
            if sound or receiver == sender:
                self._deliver(receiver, subject, values)
            elif not self._is_lost(sender, receiver):
                self._carry(Letter(sender, receiver, subject, values), self._delay(sender, receiver))

    def send_reliably(self, sender: str, receivers: Iterable[str], subject: str, *values: Any) -> None:
        """Send until it arrives, in order, or until a newer message on the subject takes its place."""
        for receiver in receivers:
            self._attempt(Letter(sender, receiver, subject, values))

    def forget(self, sender: str) -> None:
        """A node has ended, and sends nothing again."""
        waiting = self._unacknowledged.items()
        self._unacknowledged = {key: entry for key, entry in waiting if entry[1].sender != sender}

    def advance(self, now: float) -> None:
        """Deliver what has arrived by `now`."""
        self._now = now
        if self._unacknowledged:
            for due, letter in list(self._unacknowledged.values()):
                if due <= now:
                    self._attempt(letter)
        while self._in_flight and self._in_flight[0][0] <= now:
            _, _, letter = heapq.heappop(self._in_flight)
            self._deliver(letter.receiver, letter.subject, letter.values)

    def _attempt(self, letter: Letter) -> None:
        key = letter.sender, letter.receiver, letter.subject
        if self._is_lost(letter.sender, letter.receiver):
            self._unacknowledged[key] = self._now + _RESEND, letter
            return
        self._unacknowledged.pop(key, None)
        behind_the_last = self._last_arrival.get(key, 0.0) - self._now
        delay = max(self._delay(letter.sender, letter.receiver), behind_the_last)
        self._last_arrival[key] = self._now + delay
        self._carry(letter, delay)

    def _is_lost(self, sender: str, receiver: str) -> bool:
        if sender == receiver:
            return False
        loss = max(self._losses.get(sender, 0.0), self._losses.get(receiver, 0.0))
        return loss > 0 and self._random.random() < loss

    def _delay(self, sender: str, receiver: str) -> float:
        if sender == receiver:
            return 0.0
        return self._delays.get(sender, 0.0) + self._delays.get(receiver, 0.0)

    def _carry(self, letter: Letter, delay: float) -> None:
        if delay > 0:
            heapq.heappush(self._in_flight, (self._now + delay, next(self._numbers), letter))
        else:
            self._deliver(letter.receiver, letter.subject, letter.values)
