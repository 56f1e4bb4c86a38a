"""Takes a vehicle from the track into a slot of a dock, sees that it charges, and brings it back."""

from __future__ import annotations

import math

from ...kinematics.slots import Fan, Point
from ..sensing.fleet import Charge
from .pilot import Pilot

DOCKING = "docking"
DOCKED = "docked"
UNDOCKING = "undocking"

IN_SLOT = 0.4
"""Metres from a slot within which a vehicle is in it."""
STRAYED = 2.0
"""Metres from its slot to which a docking server may take a vehicle."""
RETRIES = 2
"""How often a dock that gives no charge is engaged again."""
RETRY_PAUSE = 3.0
"""Seconds for which the signal is dropped before each retry."""
COARSEST_GAUGE = 0.015
"""The share of a battery that must have been gained before a gauge in whole per cent is sure to show it."""
FULL = 0.98
"""A battery with this share takes no more."""


class Docker:
    """It holds the dock's position on the track all the way in and out, so one vehicle moves at a time."""

    def __init__(self, pilot: Pilot) -> None:
        self._pilot = pilot
        self._fleet = pilot.fleet
        self._holding = pilot.guard.holding
        self.state = ""
        """Docking, docked or undocking; empty on the track."""
        self.signal = ""
        """The dock to engage now."""
        self.dead_dock = ""
        """A dock that has given no charge, try after try."""
        self._tries = 0
        self._paused_until = -math.inf
        self._last_gain: Charge | None = None

    @property
    def dock(self) -> str:
        """The dock in which it holds a slot."""
        return self._holding.dock

    @property
    def complaint(self) -> str:
        if self.state == DOCKED and self.dock == self.dead_dock:
            return f"dock {self.dock} gives no charge"
        if self.state == DOCKED and self._tries:
            return f"dock {self.dock} gives no charge: retry {self._tries} of {RETRIES}"
        return ""

    @property
    def is_on_trial(self) -> bool:
        """Whether the dock that it is in has given no charge so far, and has not been given up."""
        if self.state != DOCKED or self.dock == self.dead_dock:
            return False
        reading = self._fleet.charges.get(self._pilot.name)
        last = self._last_gain
        return bool(self._tries or (reading and last and reading.share < last.share))

    def locate(self) -> None:
        """Go by where the vehicle is, as at a start, or after a person has had it."""
        tracker = self._pilot.tracker
        here = tracker.pose.x, tracker.pose.y
        fan = self._fleet.fans.get(self.dock)
        if fan is not None and self._holding.slot < len(fan.slots):
            if self.state == DOCKED and not tracker.on_track:
                if math.dist(here, fan.slots[self._holding.slot]) < STRAYED:
                    return
            elif self.state != DOCKED and math.dist(here, fan.hub) < fan.radius + STRAYED:
                return
        self._end()
        for dock, fan in self._fleet.fans.items():
            for slot, point in enumerate(fan.slots):
                if math.dist(here, point) < IN_SLOT and not tracker.on_track:
                    self._take(dock, slot, DOCKED)

    def begin(self, dock: str) -> bool:
        """Set off for a free slot, from the dock's position. False if there is none."""
        slot = self.free_slot(dock)
        if slot is not None:
            self._take(dock, slot, DOCKING)
        return slot is not None

    def free_slot(self, dock: str) -> int | None:
        slots = self._fleet.fans[dock].slots
        return next((slot for slot, point in enumerate(slots) if not self._taker(dock, slot, point)), None)

    def _taker(self, dock: str, slot: int, point: Point) -> str:
        """Another vehicle that has claimed a slot, or stands in it."""
        ground = self._fleet.ground
        name = self._pilot.name
        for other, claim in ground.ledger.claims.items():
            if other != name and (claim.dock, claim.slot) == (dock, slot) and not ground.has_lapsed(other):
                return other
        for other, tracker in self._fleet.trackers.items():
            if other != name and math.dist((tracker.pose.x, tracker.pose.y), point) < IN_SLOT:
                return other
        return ""

    def _take(self, dock: str, slot: int, state: str) -> None:
        self._holding.dock = dock
        self._holding.slot = slot
        self.state = state
        self._tries = 0
        self._last_gain = None

    def _end(self) -> None:
        self._holding.dock = ""
        self.state = ""
        self.signal = ""

    def step(self, now: float, *, stay: bool, turn: float) -> None:
        """Go in or `stay` in; or else come out, with this `turn` in the right of way."""
        pilot = self._pilot
        fan = self._fleet.fans[self.dock]
        if self.state == DOCKED and stay:
            pilot.guard.release(now)
            pilot.brake()
            self.watch_charge(now)
            return
        hub = self._fleet.scenario.track.same_place_near(fan.dock.position, pilot.tracker.position)
        may_move = pilot.guard.hold(hub, fan.shadow, now, turn)
        if not may_move and not pilot.tracker.on_track:
            pilot.brake()
            return
        self.signal = ""
        self.state = DOCKING if stay else UNDOCKING
        if stay:
            self._go_in(fan, may_move)
        elif pilot.towards(self._fleet.path.at(hub)[:2]):
            self._end()

    def _go_in(self, fan: Fan, may_move: bool) -> None:
        pilot = self._pilot
        slot = self._holding.slot
        rival = self._taker(self.dock, slot, fan.slots[slot])
        if rival and rival < pilot.name:  # Only vehicles that can pass each other come to this.
            self.begin(self.dock)
            pilot.brake()
        elif not may_move and pilot.tracker.offset < pilot.fleet.scenario.vehicles.reach and fan.shadow:
            pilot.brake()
        elif pilot.towards(fan.slots[slot]) and pilot.is_still:
            self.state = DOCKED

    def watch_charge(self, now: float) -> None:
        """Keep the signal up. Where no charge comes, drop it for a moment; and after some tries, say so."""
        self.signal = self.dock if now >= self._paused_until else ""
        reading = self._fleet.charges.get(self._pilot.name)
        battery = self._fleet.scenario.vehicles.battery
        if reading is None or battery is None or not self.signal:
            return
        last = self._last_gain
        if last is None:
            self._last_gain = reading._replace(time=now)
            return
        if reading.charging or reading.share > last.share or reading.share >= FULL:
            self._last_gain = reading
            self._tries = 0
            self.dead_dock = "" if self.dead_dock == self.dock else self.dead_dock
            return

        patience = self._fleet.tuning.dock_timeout
        if reading.share == last.share:
            power = self._fleet.fans[self.dock].dock.power
            patience = max(patience, COARSEST_GAUGE * battery.capacity / power)
        if reading.time - last.time < patience:
            return
        self._last_gain = None
        if self._tries < RETRIES:
            self._tries += 1
            self._paused_until = now + RETRY_PAUSE
        else:
            self.dead_dock = self.dock
