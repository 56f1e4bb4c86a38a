"""How fast simulated time may run."""

from __future__ import annotations

import math
from collections.abc import Iterable

ANSWER_TIMEOUT = 0.25
"""Steady seconds that a step waits for an answer which is due."""
DRIVER_GONE = 0.5
"""Simulated seconds without a command after which a vehicle's driver is no longer waited for."""
STATUS_DUE = 1.25
STATUS_GONE = 2.0
"""Monitor and planner speak once a simulated second. Each is waited for while silent for between these."""


class Pace:
    """Keeps a fast clock from outrunning the nodes, however slow or loaded the machine.

    Each step waits for the commands that answer the last. Time runs faster than real only while every driver
    and the monitor are in touch, every node hears the robots, and the planner is not solving. So start-up, a
    restart and a replan take as many simulated seconds as they would take real ones.
    """

    def __init__(self, speed: float, step: float) -> None:
        self.speed = speed
        self._step = step
        self._answers: dict[str, float] = {}
        self._speaking: set[str] = set()
        self._unheard: dict[str, set[str]] = {}
        self._stepped = self._due = -math.inf
        self.monitor_time = -math.inf
        self.planner_time = -math.inf
        """Where followers drive, no command shows that the planner has fallen behind."""
        self.solving = False

    def restart(self) -> None:
        """The clock has gone back, so nothing has been answered yet."""
        self._answers = dict.fromkeys(self._answers, -math.inf)
        self.monitor_time = self.planner_time = -math.inf

    def expect(self, names: Iterable[str]) -> None:
        """These are the vehicles that should be getting commands."""
        self._answers = {name: self._answers.get(name, -math.inf) for name in names}

    def answered(self, name: str, now: float) -> None:
        if name in self._answers:
            self._answers[name] = now

    def spoke(self, name: str) -> None:
        """A robot has published a pose. Discovery may take seconds more to bring it to each node."""
        self._speaking.add(name)

    def note_unheard(self, listener: str, names: set[str]) -> None:
        """These are the vehicles that `listener` has yet to hear."""
        if names:
            self._unheard[listener] = names
        else:
            self._unheard.pop(listener, None)

    def wait(self, now: float, steady: float) -> float:
        """Steady seconds until the next step; zero or less when it is due."""
        silences = now - self.monitor_time, now - self.planner_time
        status_is_due = any(STATUS_DUE < silence < STATUS_GONE for silence in silences)
        command_is_due = any(0 < now - time < DRIVER_GONE for time in self._answers.values())
        if status_is_due or command_is_due:
            return max(self._due, self._stepped + ANSWER_TIMEOUT) - steady
        return self._due - steady

    def stepped(self, now: float, steady: float) -> None:
        monitored = now - self.monitor_time < STATUS_GONE
        driven = all(now - time < DRIVER_GONE for time in self._answers.values())
        unheard = self._speaking.intersection(set().union(*self._unheard.values()), self._answers)
        may_hurry = monitored and driven and not unheard and not self.solving
        speed = self.speed if may_hurry else min(self.speed, 1.0)
        self._stepped = steady
        # A little lateness is made up, so that the mean speed is the one asked for.
        self._due = max(self._due, steady - self._step) + self._step / speed
