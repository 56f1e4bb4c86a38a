"""The followers that run inside the planner, where it sends the commands itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..control.driving.follower import Follower
from ..control.sensing.fleet import Fleet
from ..control.sensing.pose import STOP
from .core import Drive, Level, Note


class LocalFollowers:
    """A follower for each vehicle. They share the planner's view of the fleet."""

    def __init__(self) -> None:
        self.followers: dict[str, Follower] = {}

    def drive(self, names: Sequence[str], fleet: Fleet) -> Iterator[Drive]:
        """Drive these vehicles from now on. Any other gets a last stop."""
        for name in self.followers.keys() - set(names):
            del self.followers[name]
            yield Drive(name, STOP)
        for name in names:
            if name not in self.followers:
                self.followers[name] = Follower(name, fleet)

    def step(self, now: float) -> Iterator[Drive | Note]:
        for name, follower in self.followers.items():
            command = follower.step(now)
            if not follower.withdrawn_at_rest:
                yield Drive(name, command, follower.report.charging, follower.docked_in)
            if news := follower.take_news():
                yield Note(Level.WARN, news)

    def stops(self, names: Sequence[str], withdrawn: Sequence[str]) -> Iterator[Drive]:
        """A stop for each of `names`, but those left to an operator. One in a dock stays engaged."""
        for name in names:
            follower = self.followers.get(name)
            if follower is None and name not in withdrawn:
                yield Drive(name, STOP)
            elif follower is not None and not follower.withdrawn_at_rest:
                yield Drive(name, STOP, dock=follower.docked_in)
