"""Keeps a fleet to one planner."""

from __future__ import annotations

import os
import socket
import time

from std_msgs.msg import String

from ...model import InputError
from ..runtime.loop import LoopNode
from . import topics

_REMEMBERED = 10.0
"""Steady seconds for which a second planner is diagnosed after it was heard."""


class Rivals:
    """Each planner latches when it began. Of two that hear each other, the later one ends.

    Only a living publisher delivers a latched message, so a planner that was killed is no rival, though the
    graph goes on listing it for a while.
    """

    def __init__(self, node: LoopNode) -> None:
        self._node = node
        self._own = f"{time.time():017.6f} process {os.getpid()} on {socket.gethostname()}"
        self._rival = ""
        self._heard_at = 0.0
        self.outranked = False
        """Whether this planner is the later one. It must then leave the fleet alone as it ends."""
        node.create_publisher(String, topics.PLANNER, topics.LATCHED).publish(String(data=self._own))
        node.create_subscription(String, topics.PLANNER, self._hear, topics.latched(10))

    @property
    def problem(self) -> str:
        if not self._rival or time.monotonic() > self._heard_at + _REMEMBERED:
            return ""
        return f"a second planner was started for this fleet ({self._rival}), and told to end"

    def _hear(self, message: String) -> None:
        who = message.data.partition(" ")[2]
        if not who or message.data == self._own:
            return
        if message.data < self._own:
            self.outranked = True
            self._node.refusal = InputError(
                f"this fleet has a planner already ({who}): stop it, or use another namespace or domain"
            )
        else:
            self._rival = who
            self._heard_at = time.monotonic()
