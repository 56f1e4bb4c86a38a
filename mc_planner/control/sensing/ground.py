"""The ground that each vehicle holds, judged from its claims and its poses. docs/safety.md gives the rule."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...model import Scenario
from ...model.tuning import Tuning
from .ledger import Claim, Ledger, Span, read_entries
from .pose import Pose
from .tracker import Tracker

FRESH = 0.5
"""Seconds for which a claim is its follower's present word, and needs no pose beside it."""
SAVE_PERIOD = 1.0
"""The planner saves its bulletin at least this often, in seconds."""
JUMP_MARGIN = 0.25
"""Metres outside a doubted claim within which a pose counts as having come back."""
RETURN_MARGIN = 0.5
"""The same for a single pose, with its noise, that ends a silence."""
SHORT_OUTAGE = 60.0
"""Seconds for which a claim binds a vehicle that this process has yet to see. Later it may be anywhere."""
NO_TIME = 0.0
"""The time of ground that no follower has claimed. Every true claim is later."""
_OFFSET_DECIMALS = 2


class Ground:
    """Ground is let go by a new claim, by believed poses once a claim has lapsed, or by an operator."""

    def __init__(self, scenario: Scenario, tuning: Tuning, trackers: Mapping[str, Tracker]) -> None:
        self.ledger = Ledger()
        self._scenario = scenario
        self._tuning = tuning
        self._trackers = trackers

    def restate(self, scenario: Scenario, tuning: Tuning) -> None:
        """On another track, each claim moves to the nearest place."""
        old = self._scenario.track
        new = scenario.track
        self._scenario = scenario
        self._tuning = tuning
        if old.same_as(new):
            return
        for name, claim in self.ledger.claims.items():
            if claim.span is not None:
                low, high = claim.span
                half = (high - low) / 2
                positions, distances = new.feet(*old.xy(low + half))
                middle = float(positions[distances.argmin()])
                span = (middle - half, middle + half) if distances.min() < tuning.lane + half else None
                self.ledger.claims[name] = claim._replace(span=span)

    @property
    def lease(self) -> float:
        """Seconds after which a follower no longer drives on a claim."""
        return self._tuning.silent_timeout

    def margin(self, tracker: Tracker) -> float:
        """Metres held on each side of a vehicle. Two neighbours' margins add up to the whole uncertainty."""
        return max(self._tuning.buffer, tracker.uncertainty) / 2

    def known(self) -> set[str]:
        """The vehicles that have been seen or heard of."""
        return self.ledger.claims.keys() | self._trackers.keys()

    def holders(self) -> list[str]:
        """The vehicles that may hold ground."""
        if not self._scenario.vehicles.least_spacing:
            return []
        claiming = [name for name, claim in self.ledger.claims.items() if claim.span or claim.dock]
        seen = [name for name, tracker in self._trackers.items() if tracker.on_track]
        return list(dict.fromkeys([*claiming, *seen]))

    def held(self, name: str, now: float) -> Span | None:
        """The stretch of track that a vehicle's centre may be in; None if it is clear of the track."""
        claim = self.ledger.claims.get(name)
        if claim is not None and now - claim.time < FRESH and claim.time != NO_TIME:
            return claim.span
        tracker = self._trackers.get(name)
        if tracker is None or self.is_disputed(name):
            return claim.span if claim else None
        if claim is None or self.has_lapsed(name):
            return self.as_seen(tracker, now)
        if claim.span is None:
            return self.as_seen(tracker, now)
        if not tracker.on_track:
            return claim.span
        low, high = claim.span
        position = self._scenario.track.same_place_near(tracker.position, (low + high) / 2)
        margin = self.margin(tracker)
        return min(low, position - margin), max(high, position + margin)

    def has_lapsed(self, name: str) -> bool:
        """Whether a vehicle has been seen since its follower must have given up its last claim."""
        tracker = self._trackers.get(name)
        if tracker is None or not tracker.settled:
            return False
        claim = self.ledger.claims[name]
        return claim.time == NO_TIME or tracker.pose.time > claim.time + self.lease

    def is_disputed(self, name: str) -> bool:
        """Whether this process, being new, has taken for true a pose that was known to have jumped."""
        tracker = self._trackers.get(name)
        return tracker is not None and not tracker.doubt and self._began_astray(name, tracker)

    def has_come_back(self, name: str) -> bool:
        """Whether a disputed vehicle's poses have jumped again, into the ground that it held."""
        tracker = self._trackers[name]
        claimed = tracker.claimed
        if claimed is None or not self._began_astray(name, tracker):
            return False
        span = self.ledger.claims[name].span
        return span is not None and self._distance(span, claimed) <= RETURN_MARGIN

    def _began_astray(self, name: str, tracker: Tracker) -> bool:
        claim = self.ledger.claims.get(name)
        if claim is None or not claim.doubted or claim.span is None or tracker.relocations:
            return False
        low, high = claim.span
        from_middle = abs(self._scenario.track.between((low + high) / 2, tracker.position))
        return not tracker.on_track or from_middle > (high - low) / 2 + JUMP_MARGIN

    def admits(self, name: str, pose: Pose) -> bool:
        """Whether a vehicle can be at `pose`. One that was unseen has stood, and is still in its ground."""
        tracker = self._trackers.get(name)
        if tracker is not None and pose.time - tracker.pose.time <= self._tuning.pose_timeout:
            return True
        claim = self.ledger.claims.get(name)
        if claim is None or claim.time == NO_TIME or claim.dock:
            return True
        if tracker is None and not (claim.doubted or 0 <= pose.time - claim.time < SHORT_OUTAGE):
            return True
        span = self.held(name, pose.time)
        if span is None or (tracker is not None and not tracker.on_track):
            return True
        beside = claim.offset if tracker is None else tracker.offset
        if beside is None:
            beside = self._tuning.lane
        is_inside = self._distance(span, pose) <= beside + RETURN_MARGIN
        if tracker is None and not is_inside:
            self.ledger.claims[name] = claim._replace(doubted=True)
        return is_inside

    def _distance(self, span: Span, pose: Pose) -> float:
        """On the ground, to the nearest place in `span`."""
        low, high = span
        count = 2 + int((high - low) / JUMP_MARGIN)
        points = self._scenario.track.xy(np.linspace(low, high, count))
        return float(np.hypot(*(points - (pose.x, pose.y)).T).min())

    def as_seen(self, tracker: Tracker, now: float) -> Span | None:
        """Where a vehicle is by its poses alone, and may roll to."""
        if not tracker.on_track:
            return None
        margin = self.margin(tracker)
        behind = margin + self._overrun(tracker, -1, now)
        ahead = margin + self._overrun(tracker, 1, now)
        return tracker.position - behind, tracker.position + ahead

    def _overrun(self, tracker: Tracker, way: int, now: float) -> float:
        """How far past its last seen position, in direction `way`, a vehicle may get before it can stand.

        Unseen, it may have sped up until whoever drives it found its pose stale.
        """
        limits = self._scenario.vehicles
        tuning = self._tuning
        step = 1 / tuning.rate
        age = min(max(now - tracker.pose.time, 0.0), tuning.pose_timeout + step)
        speed = way * tracker.velocity
        unseen_for = age - 2 * step
        if unseen_for > 0:
            speed = min(speed + limits.max_accel * unseen_for, limits.max_speed)
        if speed <= 0:
            return 0.0
        return speed * (age + tuning.lag) + speed**2 / (2 * limits.max_accel)

    def take_blocks(self, blocks: Mapping[str, Span]) -> None:
        """The planner's blocks stand in for the claims of vehicles that this process has never heard."""
        for name, span in blocks.items():
            self.ledger.claims.setdefault(name, Claim(NO_TIME, span))

    # Messages.

    def write(self, now: float, sender: str | None = None) -> str:
        """The planner passes on all the ground. A follower gives its own, and that of silent vehicles."""
        claims = {}
        for name in {*self.ledger.claims, *self.holders()}:
            claim = self.ledger.claims.get(name, Claim(NO_TIME, None))
            if name in self._trackers and not self.is_disputed(name):
                claim = claim._replace(offset=round(self._trackers[name].offset, _OFFSET_DECIMALS))
            if now - claim.time >= FRESH or claim.time == NO_TIME:
                claims[name] = self._brought_up_to_date(name, claim, now)
            elif sender in (None, name):
                claims[name] = claim
        return self.ledger.write(dict(sorted(claims.items())))

    def _brought_up_to_date(self, name: str, claim: Claim, now: float) -> Claim:
        tracker = self._trackers.get(name)
        doubted = claim.doubted if tracker is None else bool(tracker.doubt) or self.is_disputed(name)
        return claim._replace(span=self.held(name, now), doubted=doubted)

    def read(self, sender: str, text: str) -> None:
        """Take what a follower or the planner has written. A vehicle whose pose has jumped is not heeded."""
        entries = read_entries(text)
        if entries is None:
            return
        self.ledger.note_witness(sender, entries.heard)
        for name, claim in entries.claims.items():
            if name != sender:
                self.ledger.enter_hearsay(name, claim)
            elif not self._is_in_doubt(name):
                self.ledger.enter(name, claim)

    def _is_in_doubt(self, name: str) -> bool:
        tracker = self._trackers.get(name)
        return tracker is not None and bool(tracker.doubt or self.is_disputed(name))

    def restore(self, text: str) -> None:
        """Take a saved bulletin. A vehicle that was being driven may have gone on until the next was due."""
        entries = read_entries(text)
        if entries is None:
            return
        newest = max((claim.time for claim in entries.claims.values()), default=NO_TIME)
        further = self._scenario.vehicles.max_speed * SAVE_PERIOD
        for name, claim in entries.claims.items():
            span = claim.span
            if span is not None and newest - claim.time < FRESH and not claim.doubted:
                span = span[0] - further, span[1] + further
            self.ledger.enter_hearsay(name, claim._replace(span=span))
