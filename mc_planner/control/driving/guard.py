"""Keeps a vehicle within its reservation, whatever its plan says. docs/safety.md has the rule."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from ...model.path import Span
from ...traffic.conflicts import FreeInterval
from ...traffic.precedence import Hold
from ..sensing.fleet import Fleet
from ..sensing.reservation import Reservation
from .reservation_client import ReservationClient
from .steering import OFF_TRACK_SPEED, Steered
from .stopping import STRAYING, Envelope

FELT = 0.99
"""A speed that is cut to less than this share has been held back."""
_SLOWER = (1.0, 0.6, 0.3, 0.1)
"""The shares of a speed that are tried in turn, where a bend makes the reservation too wide for it."""


class Grant(NamedTuple):
    """What a vehicle is driving on, margins aside. Those of two vehicles are never in conflict."""

    position: float
    end: float


@dataclass(slots=True)
class _Option:
    speed: float
    """The most that the free interval allows, up to the speed that was tried."""
    free: FreeInterval
    width: float


class Guard:
    """Each step, call `limit`, `reserve_place`, `stand` or `release`. Else the last request stays."""

    def __init__(self, name: str, fleet: Fleet, *, on_robot: bool) -> None:
        self._name = name
        self._fleet = fleet
        self._on_robot = on_robot
        self._client = ReservationClient(name, fleet, on_robot=on_robot)
        self._rates: deque[tuple[float, float]] = deque()
        self._granted_place: Span | None = None
        self.slot = "", 0
        """The dock and the slot in it that the vehicle's requests name."""
        self.held_by = ""
        """The vehicle that keeps this one from going where it would."""
        self.grant: Grant | None = None

    @property
    def reservation(self) -> Reservation:
        return self._client.newest

    @property
    def look_ahead(self) -> float:
        return self._client.look_ahead

    @property
    def is_cut_off(self) -> bool:
        return self._client.is_cut_off and self._fleet.keeps_apart

    def begin_step(self) -> None:
        self.held_by = ""
        self.grant = None

    def limit(
        self, steered: Steered, rate: float, now: float, coming: float = 0.0, hold: Hold | None = None
    ) -> float:
        """The speed along the path that is safe, and nearest to `rate`.

        The ground for the speed that is `coming` is asked for too, so that it is granted in time.
        """
        if not self._fleet.keeps_apart:
            self.release(now)
            return rate
        envelope = self._envelope(steered, now)
        if not (rate or coming or steered.rate):
            least, most = envelope.occupied
            self._request(
                (least - envelope.margin, most + envelope.margin), now, envelope.margin, envelope.offset
            )
            self.grant = Grant(steered.position, steered.position)
            return 0.0
        wanted = envelope.attainable(rate, self.look_ahead)
        needed = envelope.needed((wanted, coming), self.look_ahead)
        option = self._best_option(envelope, wanted, needed, hold, now)
        free = option.free
        if option.speed < FELT * abs(wanted):
            self.held_by = free.inside or (free.ahead if rate > 0 else free.behind)

        margin = envelope.margin
        least, most = envelope.occupied
        low = min(max(needed[0], free.low), least)
        high = max(min(needed[1], free.high), most)
        is_slowing = abs(steered.rate) > option.speed or steered.rate * rate < 0
        width = max(option.width, envelope.width(steered.rate)) if is_slowing else option.width
        granted = self._request((low - margin, high + margin), now, margin, width)
        if granted is None or granted.span is None:
            self.grant = Grant(steered.position, steered.position)
            return 0.0

        span = max(granted.span[0] + margin, free.low), min(granted.span[1] - margin, free.high)
        speed = min(abs(rate), envelope.speed_within(span, rate))
        if option.speed < abs(wanted):
            speed = min(speed, option.speed)
        rate = math.copysign(speed, rate)
        if granted.width < option.width:
            rate *= next((share for share in _SLOWER if envelope.width(share * rate) <= granted.width), 0.0)
        end = span[1] if rate > 0 else span[0]
        self.grant = Grant(steered.position, end if rate else steered.position)
        return rate

    def reserve_place(self, position: float, half_width: float, now: float) -> bool:
        """Ask for the track round a place that the vehicle leaves or enters by. True once all is granted.

        It then stays granted, though the noise in a waiting neighbour's pose may seem to bring that too near.
        """
        fleet = self._fleet
        if not fleet.keeps_apart:
            self.release(now)
            return True
        # The margin stays fixed here, as a request that swelled with the noise would never be granted whole.
        margin = fleet.tuning.buffer / 2
        low = position - half_width
        high = position + half_width
        span = low - margin, high + margin
        if self._granted_place != span or self.reservation.span != span:
            # Its own margin would keep it from taking up again a place at whose very edge another waits.
            own_margin = 0.0 if self.reservation.span == span else margin
            free = self._client.free_interval(position, (low, high), own_margin, 0.0, now)
            if free.inside or free.low > low or free.high < high:
                self.held_by = free.inside or (free.behind if free.low > low else free.ahead)
                self._granted_place = None
                self.stand(now, keep=True)
                return False
        granted = self._request(span, now, margin, 0.0, is_driving=True)
        self._granted_place = span if granted is not None and granted.span == span else None
        return self._granted_place is not None

    def stand(self, now: float, *, keep: bool = False) -> None:
        """Reserve where the vehicle is seen and may roll to; or, told to `keep` it, what it has."""
        fleet = self._fleet
        held = self.reservation
        keeps_its_span = keep and held.span is not None
        needs_track = keeps_its_span or fleet.on_track(self._name)
        if not (fleet.keeps_apart and needs_track):
            self.release(now)
            return
        if not keeps_its_span:
            held = fleet.reservations.as_seen(fleet.trackers[self._name], now)
        self._request(held.span, now, held.margin, held.width)
        if not keep:
            position = fleet.trackers[self._name].position
            self.grant = Grant(position, position)

    def release(self, now: float, *, is_driving: bool = False) -> None:
        """Hold no track: the vehicle is clear of it, or vehicles can pass each other."""
        if self._fleet.keeps_apart or self._fleet.fans:
            self._request(None, now, 0.0, 0.0, is_driving=is_driving)

    def _request(
        self, span: Span | None, now: float, margin: float, width: float, *, is_driving: bool = False
    ) -> Reservation | None:
        """`is_driving` says that the vehicle may be sent on its way, off the track."""
        fleet = self._fleet
        tracker = fleet.trackers[self._name]
        on_site = None if span is None else fleet.path.on_site(span)
        dock, slot = self.slot
        beside = None
        if (dock or is_driving or not tracker.on_track) and fleet.keeps_apart:
            speed = OFF_TRACK_SPEED * fleet.scenario.vehicles.max_speed if is_driving else 0.0
            beside = fleet.reservations.disc(tracker, now, speed)
        wanted = Reservation(now, on_site, dock, slot, margin=margin, width=width, beside=beside)
        return self._client.request(wanted)

    def _envelope(self, steered: Steered, now: float) -> Envelope:
        """Commands that cross the network are taken to be as late as the poses that come back."""
        fleet = self._fleet
        tracker = fleet.trackers[self._name]
        delay = 0.0 if self._on_robot else max(now - tracker.pose.time, 0.0)
        self._rates.append((now, steered.rate))
        while self._rates[0][0] < now - 2 * delay:
            self._rates.popleft()
        return Envelope(fleet, tracker, steered, delay, self._rates)

    def _best_option(
        self, envelope: Envelope, wanted: float, needed: Span, hold: Hold | None, now: float
    ) -> _Option:
        """A slower vehicle runs less wide of a bend, and so may find room where a faster one does not."""
        best = None
        for share in _SLOWER:
            rate = share * wanted
            width = envelope.width(rate, self._client.look_ahead)
            is_narrow = width < envelope.offset + STRAYING
            width += STRAYING if rate else 0.0
            free = self._client.free_interval(envelope.position, needed, envelope.margin, width, now)
            if hold is not None:
                free = free.short_of(*hold)
            # One that is too near already may move away, but not run wide as it does.
            may_move = is_narrow or not free.inside
            allowed = envelope.speed_within((free.low, free.high), wanted) if may_move else 0.0
            if best is None or min(abs(rate), allowed) >= best.speed:
                best = _Option(min(abs(rate), allowed), free, width)
            if is_narrow or allowed >= abs(rate):
                break
        assert best is not None
        return best
