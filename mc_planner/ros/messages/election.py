"""Keeps a fleet to one planner."""

from __future__ import annotations

import os
import socket
import time
from typing import NamedTuple

from std_msgs.msg import String

from ...model import InputError
from ..runtime.loop import LoopNode
from . import topics

_REMEMBERED = 10.0
"""Steady seconds for which a second planner is diagnosed after it was heard."""
_ANNOUNCEMENT_TIMEOUT = 10.0
"""Steady seconds to wait for a word from a planner that is known to exist. It may just have been killed."""
_LISTENING = "listening"


class _Announcement(NamedTuple):
    """A message on mc/planner, a field a line. Release 0.2.0 sent the first line alone."""

    planner: str
    """When it began, and then where."""
    phase: str = ""
    """Empty once it is in charge."""
    heard: str = ""
    """The last planner that it has told to end."""

    @classmethod
    def read(cls, message: String) -> _Announcement:
        return cls(*message.data.split("\n")[: len(cls._fields)])

    @property
    def where(self) -> str:
        return self.planner.partition(" ")[2]

    @property
    def rank(self) -> tuple[bool, str]:
        """The least stays. Being in charge comes first, since two machines' clocks may differ."""
        return self.phase == _LISTENING, self.planner


class LeaderElection:
    """A planner announces itself and listens, and takes charge only if it hears of none that outranks it.

    One that is outranked ends once the other has answered: DDS drops unread messages of a node that has
    gone. Only a living publisher delivers a latched message, so a planner that was killed is no rival.
    """

    def __init__(self, node: LoopNode, listen_time: float) -> None:
        self._node = node
        planner = f"{time.time():017.6f} process {os.getpid()} on {socket.gethostname()}"
        self._own = _Announcement(planner, _LISTENING)
        self._listens_until = time.monotonic() + listen_time
        self._others: dict[str, _Announcement] = {}
        self._superior = ""
        self._heard_at = 0.0
        self._publisher = node.create_publisher(String, topics.PLANNER, topics.LATCHED)
        node.create_subscription(String, topics.PLANNER, self._hear, topics.latched(10))
        self._announce(self._own)

    @property
    def in_charge(self) -> bool:
        """Whether this planner may speak to the fleet."""
        return self._own.phase != _LISTENING and not self._superior

    @property
    def problem(self) -> str:
        if not self._own.heard or time.monotonic() > self._heard_at + _REMEMBERED:
            return ""
        where = self._others[self._own.heard].where
        return f"a second planner was started for this fleet ({where}), and told to end"

    def poll(self) -> None:
        """Take charge when it is time. Raises InputError when this planner is to end."""
        if self._superior:
            superior = self._others[self._superior]
            if (
                superior.heard == self._own.planner
                or time.monotonic() > self._heard_at + _ANNOUNCEMENT_TIMEOUT
            ):
                raise InputError(
                    f"this fleet has a planner already ({superior.where}): "
                    "stop it, or use another namespace or domain"
                )
        elif not self.in_charge and self._has_listened():
            self._announce(self._own._replace(phase=""))

    def _has_listened(self) -> bool:
        unheard = self._node.count_publishers(self._publisher.topic_name) - 1 - len(self._others)
        return time.monotonic() >= self._listens_until + (_ANNOUNCEMENT_TIMEOUT if unheard > 0 else 0.0)

    def _hear(self, message: String) -> None:
        other = _Announcement.read(message)
        if not other.where or other.planner == self._own.planner:
            return
        self._others[other.planner] = other
        if self._superior:
            return
        if other.rank < self._own.rank:
            self._superior = other.planner
            self._heard_at = time.monotonic()
        elif other.planner != self._own.heard:
            self._heard_at = time.monotonic()
            self._announce(self._own._replace(heard=other.planner))

    def _announce(self, own: _Announcement) -> None:
        self._own = own
        self._publisher.publish(String(data="\n".join(own)))
