"""One vehicle's own piece of ground: what it claims, and how much of that it may use."""

from __future__ import annotations

import math
from collections import deque

from ..sensing.fleet import Fleet
from ..sensing.ledger import Claim, Span

LOOK_AHEAD = 0.4
"""Seconds of driving that are claimed beyond a round trip, so that a few lost messages cost nothing."""
LONGEST_TRIP = 1.2
"""Seconds of a round trip that are allowed for. On a slower network a vehicle drives slower."""
UNHEARD = 1.0
"""Seconds beyond a round trip without a witness, after which a vehicle is cut off."""


class Holding:
    """Ground may be used once a witness has heard the claim, for as long as every later claim repeats it."""

    def __init__(self, name: str, fleet: Fleet, *, needs_witness: bool) -> None:
        """Followers that share one `fleet` write in one ledger, and need no witness."""
        self._name = name
        self._fleet = fleet
        self._needs_witness = needs_witness
        self.span: Span | None = None
        """Its newest claim."""
        self.dock = ""
        self.slot = 0
        """The slot that its claims name, if they name a dock."""
        self._claims: deque[Claim] = deque()
        self._witnessed = -math.inf
        self._round_trip = 0.0
        self._unheard_for = 0.0

    @property
    def look_ahead(self) -> float:
        """For how many seconds of driving to claim ground before it is needed."""
        return LOOK_AHEAD + self._round_trip if self._needs_witness else 0.0

    @property
    def is_cut_off(self) -> bool:
        return self._unheard_for > UNHEARD + self._round_trip

    def take_as_witnessed(self, time: float) -> None:
        """The claims that would have been made and heard up to `time` were skipped, as in a simulation."""
        self._claims.clear()
        self._witnessed = time

    def claim(self, span: Span | None, now: float) -> Span | None:
        """Claim `span` in place of all earlier ground, and return the part of it that may be used now."""
        self.span = span
        claim = Claim(now, span, self.dock, self.slot)
        self._fleet.ground.ledger.enter(self._name, claim)
        if not self._needs_witness:
            return span
        self._claims.append(claim)
        self._listen(now)
        return self._usable(now)

    def _listen(self, now: float) -> None:
        fleet = self._fleet
        others = [name for name in fleet.names if name != self._name]
        witnessed = min(fleet.ground.ledger.witnessed(self._name, others), now)
        if witnessed > self._witnessed:
            self._witnessed = witnessed
            self._round_trip = min(now - witnessed, LONGEST_TRIP)
        claims = self._claims
        while len(claims) > 1 and claims[1].time <= self._witnessed:
            claims.popleft()
        self._unheard_for = now - claims[0].time
        while len(claims) > 2 and claims[1].time < now - fleet.ground.lease:
            del claims[1]

    def _usable(self, now: float) -> Span | None:
        """What the witnessed claim has in common with every later one."""
        witnessed = self._claims[0]
        if not now - self._fleet.ground.lease < witnessed.time <= self._witnessed:
            return None
        low = -math.inf
        high = math.inf
        for claim in self._claims:
            if claim.span is None:
                return None
            low = max(low, claim.span[0])
            high = min(high, claim.span[1])
        return (low, high) if low <= high else None
