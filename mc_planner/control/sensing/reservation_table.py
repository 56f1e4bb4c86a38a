"""What one process holds for each vehicle, by its requests and its poses. docs/safety.md gives the rule."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from ...kinematics.path import stopping_distance
from ...model import Scenario
from ...model.path import SiteSpan, Span
from ...model.tuning import Tuning
from .pose import Pose
from .reservation import Disc, Message, Reservation, read_message, write_message
from .tracker import Tracker

PLANNER = ""
"""The planner's name as a sender. No vehicle can have it."""
FRESH = 0.5
"""Seconds for which a request is its follower's present word, and needs no pose beside it."""
SAVE_PERIOD = 1.0
"""The planner saves the table at least this often, in seconds."""
JUMP_MARGIN = 0.25
"""Metres outside a doubted reservation within which a pose counts as having come back."""
RETURN_MARGIN = 0.5
"""The same for a single pose, with its noise, that ends a silence."""
SHORT_OUTAGE = 60.0
"""Seconds for which a request binds a vehicle that this process has yet to see. Later it may be anywhere."""
NO_TIME = 0.0
"""The time of a reservation that no follower has requested. Every request is later."""
_OFFSET_DECIMALS = 2


class ReservationTable:
    """Ground is let go by a new request, by believed poses once a request has lapsed, or by an operator."""

    def __init__(self, scenario: Scenario, tuning: Tuning, trackers: Mapping[str, Tracker]) -> None:
        self.requests: dict[str, Reservation] = {}
        """The newest that is known of each vehicle."""
        self._scenario = scenario
        self._tuning = tuning
        self._trackers = trackers
        self._heard: dict[str, float] = {}
        self._heard_by: dict[str, Mapping[str, float]] = {}
        self._last_unseen_in: dict[str, SiteSpan] = {}
        self._void_until: dict[str, float] = {}
        self._first_written = math.inf
        self._last_written = -math.inf

    @property
    def lease(self) -> float:
        """Seconds after which a follower no longer drives on a request."""
        return self._tuning.silent_timeout

    def restate(self, scenario: Scenario, tuning: Tuning) -> None:
        """On another track, each reservation moves to the nearest place."""
        old = self._scenario.track
        new = scenario.track
        self._scenario = scenario
        self._tuning = tuning
        if old.same_as(new):
            return
        for name, request in self.requests.items():
            if request.span is not None:
                low, high = request.span
                half = (high - low) / 2
                positions, distances = new.feet(*old.xy(low + half))
                middle = float(positions[distances.argmin()])
                is_in_the_way = distances.min() < tuning.lane + half
                span = SiteSpan((middle - half, middle + half)) if is_in_the_way else None
                self.requests[name] = request._replace(span=span)

    # Requests and acknowledgements.

    def enter(self, name: str, request: Reservation) -> None:
        """Take a request from the vehicle itself, and so acknowledge it."""
        if request.time <= self._void_until.get(name, -math.inf):
            return
        known = self.requests.get(name)
        # A newer one may have come first, by way of the planner.
        if known is None or known.time <= request.time or self._was_clock_set_back(known, request):
            self.requests[name] = request
        elif known.time - request.time >= self.lease:
            # If only its own clock went back, any acknowledgement would pass for one of this request.
            self._heard.pop(name, None)
            return
        self._heard[name] = request.time

    def _was_clock_set_back(self, known: Reservation, older: Reservation) -> bool:
        """A far older request may just be very late, unless `known` lies in this process's own future."""
        return known.time - older.time >= self.lease and known.time - self._last_written > self.lease / 2

    def _enter_relayed(self, name: str, request: Reservation) -> None:
        known = self.requests.get(name)
        is_news = known is None or request.time > known.time
        if is_news and request.time > self._void_until.get(name, -math.inf):
            self.requests[name] = request

    def take_blocks(self, blocks: Mapping[str, Span]) -> None:
        """The planner's blocks stand in for the requests of vehicles that this process has never heard."""
        for name, span in blocks.items():
            self.requests.setdefault(name, Reservation(NO_TIME, SiteSpan(span)))

    def strike_out(self, name: str, time: float) -> None:
        """Drop what a vehicle requested up to `time`, whoever repeats it."""
        self._void_until[name] = time
        if name in self.requests and self.requests[name].time <= time:
            del self.requests[name]

    def acknowledged(self, name: str, others: Iterable[str]) -> float:
        """Up to when the planner, or else every one of `others`, has heard a vehicle's requests."""
        by_others = min((self._time_heard(other, name) for other in others), default=math.inf)
        return max(self._time_heard(PLANNER, name), by_others)

    def _time_heard(self, sender: str, name: str) -> float:
        return self._heard_by.get(sender, {}).get(name, -math.inf)

    # Messages.

    def report(self, name: str, now: float) -> str:
        """A follower's message: its own reservation, and those of silent vehicles."""
        self._last_written = now
        passed_on = {other: each for other, each in self._current(now).items() if not _is_fresh(each, now)}
        own = {name: self._with_offset(name, self.requests[name])} if name in self.requests else {}
        return write_message(Message(self._heard, own | passed_on))

    def snapshot(self, names: Iterable[str], now: float) -> str:
        """The planner's message, with every reservation.

        Its acknowledgement vouches for all of `names`. So a new planner gives none until it has heard a
        request that each made in its time, or until all that an earlier planner acknowledged has lapsed.
        An older request may have been on its way while the earlier planner acknowledged a newer one.
        """
        began = self._first_written = min(self._first_written, now)
        self._last_written = now
        has_heard_all = all(self._heard.get(name, -math.inf) >= began for name in names)
        knows_all = has_heard_all or now - began >= self.lease
        return write_message(Message(self._heard if knows_all else {}, self._current(now)))

    def _current(self, now: float) -> dict[str, Reservation]:
        current = {}
        for name in sorted({*self.requests, *self.holders()}):
            request = self.requests.get(name, Reservation(NO_TIME, None))
            if not _is_fresh(request, now):
                held = self.held(name, now) or Reservation(NO_TIME, None)
                doubted = self._is_in_doubt(name) if name in self._trackers else request.doubted
                request = request._replace(
                    span=held.span, margin=held.margin, width=held.width, beside=held.beside, doubted=doubted
                )
            current[name] = self._with_offset(name, request)
        return current

    def _with_offset(self, name: str, request: Reservation) -> Reservation:
        if name not in self._trackers or self.is_disputed(name):
            return request
        return request._replace(offset=round(self._trackers[name].offset, _OFFSET_DECIMALS))

    def read(self, sender: str, text: str) -> None:
        """Take a message. A vehicle whose pose has jumped is not heeded, and so cannot acknowledge either."""
        message = read_message(text)
        if message is None:
            return
        is_heeded = not self._is_in_doubt(sender)
        if is_heeded:
            self._heard_by[sender] = message.acknowledged
        for name, request in message.reservations.items():
            if name != sender:
                self._enter_relayed(name, request)
            elif is_heeded:
                self.enter(name, request)

    def restore(self, text: str) -> None:
        """Take a saved snapshot. A vehicle that was being driven may have gone on until the next was due."""
        message = read_message(text)
        if message is None:
            return
        newest = max((each.time for each in message.reservations.values()), default=NO_TIME)
        further = self._scenario.vehicles.max_speed * SAVE_PERIOD
        for name, request in message.reservations.items():
            was_driven = newest - request.time < FRESH and not request.doubted
            self._enter_relayed(name, _grown(request, further, SAVE_PERIOD) if was_driven else request)

    # What is held.

    def known(self) -> set[str]:
        """The vehicles that have been seen or heard of."""
        return self.requests.keys() | self._trackers.keys()

    def holders(self) -> list[str]:
        """The vehicles that may hold ground."""
        if not self._scenario.vehicles.least_spacing:
            return []
        requesting = [name for name, request in self.requests.items() if request.span or request.dock]
        seen = [name for name, tracker in self._trackers.items() if tracker.on_track]
        return list(dict.fromkeys([*requesting, *seen]))

    def held(self, name: str, now: float) -> Reservation | None:
        """What others must keep clear of. It is None, or has no span, for one clear of the track."""
        request = self.requests.get(name)
        if request is not None and _is_fresh(request, now):
            return request
        tracker = self._trackers.get(name)
        if tracker is None or self.is_disputed(name):
            return request
        if request is None or self.has_lapsed(name) or (request.span is None and tracker.on_track):
            return self.as_seen(tracker, now)
        if request.span is None or not tracker.on_track:
            return request
        low, high = request.span
        position = self._scenario.track.same_place_near(tracker.position, (low + high) / 2)
        margin = self.margin(tracker)
        span = SiteSpan((min(low, position - margin), max(high, position + margin)))
        return request._replace(span=span, width=max(request.width, tracker.offset))

    def margin(self, tracker: Tracker) -> float:
        """Metres held all round a vehicle. Two neighbours' margins add up to the whole uncertainty."""
        return max(self._tuning.buffer, tracker.uncertainty) / 2

    def as_seen(self, tracker: Tracker, now: float) -> Reservation:
        """Where a vehicle is by its poses alone, and may roll to."""
        if not tracker.on_track:
            return Reservation(now, None, beside=self.disc(tracker, now))
        margin = self.margin(tracker)
        low = tracker.position - margin - self._overrun(tracker, -1, now)
        high = tracker.position + margin + self._overrun(tracker, 1, now)
        return Reservation(now, SiteSpan((low, high)), margin=margin, width=tracker.offset)

    def disc(self, tracker: Tracker, now: float, speed: float = 0.0) -> Disc:
        """Where a vehicle off the track will stand if its commands cease. They may ask for `speed`."""
        pose = tracker.pose
        tuning = self._tuning
        time = min(max(now - pose.time, 0.0), tuning.pose_timeout) + tuning.watchdog + tuning.lag
        run = stopping_distance(max(speed, abs(pose.speed)), self._scenario.vehicles.max_accel, time)
        return Disc(pose.x, pose.y, self.margin(tracker) + run)

    def points_beside(self) -> dict[str, complex]:
        """Where each vehicle off the track is: by its poses, or by its request where that is far newer."""
        points = {
            name: complex(tracker.pose.x, tracker.pose.y)
            for name, tracker in self._trackers.items()
            if not tracker.on_track
        }
        for name, request in self.requests.items():
            tracker = self._trackers.get(name)
            is_unseen = tracker is None or request.time - tracker.pose.time > self._tuning.pose_timeout
            if request.beside is not None and (is_unseen or self.is_disputed(name)):
                points[name] = complex(request.beside.x, request.beside.y)
        return points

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

    def has_lapsed(self, name: str) -> bool:
        """Whether a vehicle has been seen since its follower must have given up its last request.

        One that stopped at a dock keeps its slot, and the way that it is on, until it is seen elsewhere.
        """
        tracker = self._trackers.get(name)
        if tracker is None or not tracker.settled:
            return False
        request = self.requests[name]
        if request.dock and request.beside and _outside(request.beside, tracker.pose) <= JUMP_MARGIN:
            return False
        return request.time == NO_TIME or tracker.pose.time > request.time + self.lease

    # Poses that cannot be believed.

    def admits(self, name: str, pose: Pose) -> bool:
        """Whether a vehicle can be at `pose`. One that was unseen has stood, within its reservation."""
        tracker = self._trackers.get(name)
        if tracker is not None and pose.time - tracker.pose.time <= self._tuning.pose_timeout:
            return True
        request = self.requests.get(name)
        if request is None or request.time == NO_TIME:
            return True
        is_recent = -SAVE_PERIOD <= pose.time - request.time < SHORT_OUTAGE  # A restored one is dated ahead.
        if tracker is None and not (request.doubted or is_recent):
            return True
        held = self.held(name, pose.time) or request
        is_inside = self._overshoot(held, tracker, pose) <= RETURN_MARGIN
        if is_inside and held.span is not None:
            self._last_unseen_in[name] = held.span
        if tracker is None and not is_inside:
            self.requests[name] = request._replace(doubted=True)
        return is_inside

    def _overshoot(self, held: Reservation, tracker: Tracker | None, pose: Pose) -> float:
        """How far `pose` is outside a reservation; 0 if that does not say where the vehicle is."""
        if held.beside is not None:
            return _outside(held.beside, pose)
        if held.span is None or held.dock or (tracker is not None and not tracker.on_track):
            return 0.0
        offset = held.offset if tracker is None else tracker.offset
        width = self._tuning.lane if offset is None else max(offset, held.width)
        return self._distance(held.span, pose) - width

    def is_disputed(self, name: str) -> bool:
        """Whether this process, being new, has taken for true a pose that was known to have jumped."""
        tracker = self._trackers.get(name)
        return tracker is not None and not tracker.doubt and self._began_astray(name, tracker)

    def has_come_back(self, name: str) -> bool:
        """Whether a disputed vehicle's poses have jumped again, into its reservation."""
        tracker = self._trackers[name]
        claimed = tracker.claimed
        if claimed is None or not self._began_astray(name, tracker):
            return False
        request = self.requests[name]
        if request.beside is not None:
            return _outside(request.beside, claimed) <= RETURN_MARGIN
        return request.span is not None and self._distance(request.span, claimed) <= RETURN_MARGIN

    def other_place(self, name: str) -> float | None:
        """Where a vehicle's pose has jumped to, if that may undo a jump that a silence hid.

        Both places then lie in what it held through the silence, and either may be the true one.
        """
        tracker = self._trackers.get(name)
        span = self._last_unseen_in.get(name)
        if tracker is None or span is None or (claimed := tracker.claimed) is None:
            return None
        farthest = max(self._distance(span, claimed), self._distance(span, tracker.pose))
        if farthest > self._tuning.lane + RETURN_MARGIN:
            return None
        positions, distances = self._scenario.track.feet(claimed.x, claimed.y)
        return float(positions[distances.argmin()])

    def _is_in_doubt(self, name: str) -> bool:
        tracker = self._trackers.get(name)
        return tracker is not None and bool(tracker.doubt or self.is_disputed(name))

    def _began_astray(self, name: str, tracker: Tracker) -> bool:
        request = self.requests.get(name)
        if request is None or not request.doubted or tracker.relocations:
            return False
        if request.beside is not None:
            return _outside(request.beside, tracker.pose) > JUMP_MARGIN
        if request.span is None:
            return False
        low, high = request.span
        from_middle = abs(self._scenario.track.between((low + high) / 2, tracker.position))
        return not tracker.on_track or from_middle > (high - low) / 2 + JUMP_MARGIN

    def _distance(self, span: SiteSpan, pose: Pose) -> float:
        return self._scenario.track.distance_from(pose.x, pose.y, span)


def _grown(request: Reservation, distance: float, time: float) -> Reservation:
    """As it would be at most, had the vehicle driven on for `time`."""
    if request.span is not None:
        low, high = request.span
        request = request._replace(time=request.time + time, span=SiteSpan((low - distance, high + distance)))
    if request.beside is not None:
        request = request._replace(beside=request.beside._replace(radius=request.beside.radius + distance))
    return request


def _outside(disc: Disc, pose: Pose) -> float:
    return math.hypot(pose.x - disc.x, pose.y - disc.y) - disc.radius


def _is_fresh(request: Reservation, now: float) -> bool:
    return now - request.time < FRESH and request.time != NO_TIME
