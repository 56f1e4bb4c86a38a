"""Takes a vehicle from the track into a slot of a dock, sees that it charges, and brings it back."""

from __future__ import annotations

import math

from ...kinematics.slots import Point, distance_from_run
from ..sensing.fleet import Charge, Fleet
from .guard import Guard
from .motion_controller import MotionController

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


class DockingController:
    """It reserves the dock's position on the track all the way in and out, so one vehicle moves at a time."""

    def __init__(self, name: str, fleet: Fleet, motion: MotionController, guard: Guard) -> None:
        self._name = name
        self._fleet = fleet
        self._motion = motion
        self._guard = guard
        self.dock = ""
        """The dock in which it holds a slot."""
        self.signal = ""
        """The dock to engage now."""
        self.dead_dock = ""
        """A dock that has given no charge, try after try."""
        self._slot = 0
        self._tries = 0
        self._paused_until = -math.inf
        self._last_gain: Charge | None = None

    @property
    def position(self) -> float:
        """The dock's, in the vehicle's own lap."""
        near = self._fleet.trackers[self._name].position
        return self._fleet.scenario.track.same_place_near(self._fleet.fans[self.dock].dock.position, near)

    @property
    def is_in_slot(self) -> bool:
        return self._motion.is_at(self._fleet.fans[self.dock].slots[self._slot]) and self._motion.is_still

    @property
    def is_on_track(self) -> bool:
        return self._motion.is_at(self._fleet.rounded_path.at(self.position)[:2])

    @property
    def is_on_the_run(self) -> bool:
        """Whether it is between the track and the slots, and so in the way of others at the dock."""
        fan = self._fleet.fans[self.dock]
        tracker = self._fleet.trackers[self._name]
        from_hub = math.dist((tracker.pose.x, tracker.pose.y), fan.hub)
        return not tracker.on_track and from_hub < fan.radius - IN_SLOT

    @property
    def complaint(self) -> str:
        """What is wrong with the dock that it is in."""
        if self.dock == self.dead_dock:
            return f"dock {self.dock} gives no charge"
        return f"dock {self.dock} gives no charge: retry {self._tries} of {RETRIES}" if self._tries else ""

    @property
    def is_on_trial(self) -> bool:
        """Whether the dock that it is in has given no charge so far."""
        reading = self._fleet.charges.get(self._name)
        last = self._last_gain
        return bool(self._tries or (reading and last and reading.share < last.share))

    # Slots.

    def keeps_its_slot(self, *, is_docked: bool) -> bool:
        """Whether the vehicle holds a slot, and is still in it or on its way."""
        fan = self._fleet.fans.get(self.dock)
        if fan is None or self._slot >= len(fan.slots):
            return False
        tracker = self._fleet.trackers[self._name]
        here = tracker.pose.x, tracker.pose.y
        if is_docked:
            return not tracker.on_track and math.dist(here, fan.slots[self._slot]) < STRAYED
        return math.dist(here, fan.hub) < fan.radius + STRAYED

    def find_slot(self) -> bool:
        """Take the slot that the vehicle stands in or on the run to, and give up any other. False if none."""
        self.give_up_slot()
        tracker = self._fleet.trackers[self._name]
        if tracker.on_track:
            return False
        here = tracker.pose.x, tracker.pose.y
        runs = [
            (distance_from_run(fan, slot, here), dock, slot)
            for dock, fan in self._fleet.fans.items()
            for slot in range(len(fan.slots))
        ]
        distance, dock, slot = min(runs, default=(math.inf, "", 0))
        if distance < IN_SLOT:
            self._take(dock, slot)
        return bool(self.dock)

    def has_slot(self, dock: str) -> bool:
        return self._free_slot(dock) is not None

    def take_slot(self, dock: str) -> bool:
        """False if none is free."""
        slot = self._free_slot(dock)
        if slot is not None:
            self._take(dock, slot)
        return slot is not None

    def give_up_slot(self) -> None:
        self._take("", 0)

    def _take(self, dock: str, slot: int) -> None:
        self.dock, self._slot = self._guard.slot = dock, slot
        self.signal = ""
        self._tries = 0
        self._last_gain = None

    def _free_slot(self, dock: str) -> int | None:
        slots = self._fleet.fans[dock].slots
        return next((slot for slot, point in enumerate(slots) if not self._taker(dock, slot, point)), None)

    def _taker(self, dock: str, slot: int, point: Point) -> str:
        """Another vehicle that has reserved a slot, or stands in it."""
        table = self._fleet.reservations
        for other, request in table.requests.items():
            if (
                other != self._name
                and (request.dock, request.slot) == (dock, slot)
                and not table.has_lapsed(other)
            ):
                return other
        for other, tracker in self._fleet.trackers.items():
            if other != self._name and math.dist((tracker.pose.x, tracker.pose.y), point) < IN_SLOT:
                return other
        return ""

    # Moving.

    def reserve_way(self, now: float) -> bool:
        """Ask for the track at the dock. True once it is granted."""
        return self._guard.reserve_place(self.position, self._fleet.fans[self.dock].half_width, now)

    def go_in(self, now: float) -> None:
        fan = self._fleet.fans[self.dock]
        tracker = self._fleet.trackers[self._name]
        slot = fan.slots[self._slot]
        is_at_the_hub = tracker.offset < self._fleet.scenario.vehicles.reach
        must_wait = not self.reserve_way(now) and is_at_the_hub and fan.half_width > 0
        rival = self._taker(self.dock, self._slot, slot)
        if rival and rival < self._name:  # Only vehicles that can pass each other come to this.
            self.take_slot(self.dock)
            must_wait = True
        if must_wait:
            self._motion.brake()
        else:
            self._motion.towards(slot)

    def come_out(self, now: float) -> None:
        self.signal = ""
        if self.reserve_way(now) or self._fleet.on_track(self._name):
            self._motion.towards(self._fleet.rounded_path.at(self.position)[:2])
        else:
            self._motion.brake()

    def stay(self, now: float, *, keeps_the_way: bool) -> None:
        """Stand in the slot. One that is waiting for its way out to be granted `keeps_the_way`."""
        if not keeps_the_way:
            self._guard.release(now)
        self._motion.brake()
        self.watch_charge(now)

    def watch_charge(self, now: float) -> None:
        """Keep the signal up. Where no charge comes, drop it for a moment; and after some tries, say so."""
        self.signal = self.dock if now >= self._paused_until else ""
        reading = self._fleet.charges.get(self._name)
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
