"""How far a vehicle's own battery will take it, and so when it must turn for home."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...kinematics.timeline import Timeline
from ...model import Battery
from ..sensing.fleet import Fleet
from .docking import FULL
from .stops import charging_at

FLOOR_SHARE = 0.5
"""The share of the reserve with which a vehicle means to reach a dock, when plans have failed."""
LEAST_FLOOR = 0.02
"""The same as a share of the battery, where the reserve is small."""
HOME_ALLOWANCE = 1.15
"""The way home may take so many times the energy reckoned."""
HOME_WAITING = 60.0
"""Seconds of waiting for others that are allowed for on the way home."""
HOME_SPEED = 0.8
"""The share of its top speed that a vehicle averages on the way."""
TELLING_USE = 0.03
"""The share of the battery that must have been used, by the stated figures, to tell the true use."""
GAUGE_ERROR = 0.005
"""The share of the battery by which a reading may be off."""
READING_LIFE = 600.0
"""Seconds after which a reading says nothing."""
LONGEST_BREAK = 2.5
"""Seconds between two readings over which the use is still counted."""
SAMPLE_TIME = 1.0
"""Seconds between the points at which a route's length is measured."""
MOST_SAMPLES = 20_000


class Home(NamedTuple):
    dock: str
    position: float
    """In the lap that says which way to go."""


class _Metered(NamedTuple):
    time: float
    position: float
    share: float


class Endurance:
    """Compares the battery's readings with the stated figures, and reckons by whichever is worse."""

    def __init__(self, name: str, fleet: Fleet) -> None:
        self._name = name
        self._fleet = fleet
        self._seen_factor = 1.0
        self._seen_use = 0.0
        self._stated_use = 0.0
        self._last: _Metered | None = None
        self._costs: tuple[Timeline, np.ndarray, np.ndarray] | None = None

    def share(self, now: float) -> float | None:
        """What is left of the battery; None if that is not known, or the scenario gives it no figures."""
        reading = self._fleet.charges.get(self._name)
        if reading is None or now - reading.time > READING_LIFE or not self._fleet.scenario.vehicles.battery:
            return None
        return reading.share

    @property
    def _battery(self) -> Battery:
        battery = self._fleet.scenario.vehicles.battery
        assert battery is not None
        return battery

    @property
    def _factor(self) -> float:
        """How many times the stated energy the vehicle uses."""
        orders = self._fleet.orders
        return max(self._seen_factor, orders.consumption if orders else 1.0, 1.0)

    @property
    def _floor(self) -> float:
        return max(FLOOR_SHARE * self._battery.reserve, LEAST_FLOOR)

    # Learning the true use.

    def meter(self, now: float, *, at_a_sensor: bool, docked: bool) -> None:
        """Call about once a second. A longer break is left out, since its use is unknown."""
        share = self.share(now)
        last = self._last
        position = self._fleet.trackers[self._name].position
        self._last = None if share is None or docked else _Metered(now, position, share)
        if share is None or docked:
            self._stated_use = self._seen_use = 0.0
        if self._last is None or last is None or now - last.time > LONGEST_BREAK:
            return
        battery = self._battery
        power = battery.idle_power + (battery.charge_power if at_a_sensor else 0.0)
        energy = power * (now - last.time) + battery.drive_energy * abs(position - last.position)
        self._stated_use += energy / battery.capacity
        self._seen_use += last.share - self._last.share
        if self._stated_use > TELLING_USE:
            self._seen_factor = (self._seen_use - GAUGE_ERROR) / self._stated_use

    # Deciding.

    def is_full(self, now: float) -> bool:
        """A battery that is not known counts as full."""
        share = self.share(now)
        return share is None or share >= FULL

    def choose_home(
        self,
        going_to: Home | None,
        trip: tuple[Timeline, float] | None,
        dead: set[str],
        full: set[str],
        now: float,
        *,
        in_a_dock: bool,
    ) -> Home | None:
        """The dock to turn for, once the battery would neither last the trip nor much longer.

        `trip` is the vehicle's timeline and its progress. Docks that are `full` have no free slot.
        """
        if self.share(now) is None:
            return None
        position = self._fleet.trackers[self._name].position
        home = self._nearest_home(position, dead)
        if home is not None and home.dock in full and going_to is not None:
            home = self._nearest_home(position, dead | full) or home
        if home is None and not in_a_dock:
            home = self._nearest_home(position, ())  # Better flat in a slot than on the track.
        if home is None:
            return None
        if trip is not None and (docking := trip[0].docking_after(trip[1])) and docking.dock not in dead:
            timeline, progress = trip
            is_timed_to_go_there = docking.dock == home.dock and progress < docking.start < timeline.join.time
            if is_timed_to_go_there or (going_to is None and self.lasts_for_trip(timeline, progress, now)):
                return None
        return home if going_to is not None or self._must_turn_for(home, position, now) else None

    def lasts_for_trip(self, timeline: Timeline, time: float, now: float) -> bool:
        """Whether the battery lasts from route time `time` to the route's next docking."""
        share = self.share(now)
        docking = timeline.docking_after(time)
        if share is None or docking is None:
            return share is None
        need = self._factor * self._route_use(timeline, time, max(docking.start, time))
        return share - need >= self._floor

    def may_leave_dock(self, timeline: Timeline, time: float, now: float) -> bool:
        """Whether it has the charge for the trip that begins at `time`, which may be never."""
        if self.is_full(now) or time == math.inf or timeline.docking_after(time) is None:
            return True
        return self.lasts_for_trip(timeline, time, now)

    def _must_turn_for(self, home: Home, position: float, now: float) -> bool:
        """Whether the battery will only just take the vehicle `home`."""
        share = self.share(now)
        if share is None:
            return False
        battery = self._battery
        distance = abs(home.position - position)
        driving = distance / (HOME_SPEED * self._fleet.scenario.vehicles.max_speed)
        time = driving + HOME_WAITING + self._fleet.fans[home.dock].dock.manoeuvre
        energy = battery.drive_energy * distance + battery.idle_power * time
        return share - HOME_ALLOWANCE * self._factor * energy / battery.capacity < self._floor

    def _nearest_home(self, position: float, shunned: Collection[str]) -> Home | None:
        """The nearest dock, but for the `shunned`, that no block or obstacle bars the way to."""
        fleet = self._fleet
        track = fleet.scenario.track
        bars = []
        if fleet.orders is not None:
            bars += [span for name, span in fleet.orders.blocks.items() if name != self._name]
            bars += [(obstacle.low, obstacle.high) for obstacle in fleet.orders.obstacles]
        ahead = behind = math.inf
        for low, high in bars:
            middle = (low + high) / 2
            ahead = min(ahead, _if_forwards(track.ahead(position, middle)))
            behind = min(behind, _if_forwards(track.ahead(middle, position)))

        homes = []
        for dock, fan in fleet.fans.items():
            nearest = track.same_place_near(fan.dock.position, position)
            for place in (nearest + lap for lap in track.lap_shifts()):
                if dock not in shunned and -behind < place - position < ahead:
                    homes.append(Home(dock, place))
        return min(homes, key=lambda home: abs(home.position - position), default=None)

    def _route_use(self, timeline: Timeline, start: float, end: float) -> float:
        """The share of the battery that the timeline uses between two times, by the stated figures."""
        if self._costs is None or self._costs[0] is not timeline:
            self._costs = timeline, *self._running_costs(timeline)
        _, times, costs = self._costs
        joins = timeline.join.time
        cycles, within = np.divmod(np.maximum([start, end], joins) - timeline.zero, timeline.route.period)
        before, after = cycles * costs[-1] + np.interp(within, times, costs)
        energy = float(after - before)
        if start < joins:
            end = min(end, joins)
            positions, _ = timeline.states(np.concatenate([[start], timeline.knot_times(start, end), [end]]))
            energy += self._battery.idle_power * (end - start)
            energy += self._battery.drive_energy * float(abs(np.diff(positions)).sum())
        return energy / self._battery.capacity

    def _running_costs(self, timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
        """Route times over one period, and the joules used by each, as if the vehicle never docked."""
        route = timeline.route
        battery = self._battery
        count = min(math.ceil(route.period / SAMPLE_TIME), MOST_SAMPLES)
        times = np.union1d(route.times, np.linspace(0.0, route.period, count + 1))
        positions = route.position(times)
        metres = abs(np.diff(positions))
        seconds = np.diff(times)
        feeding = np.zeros(len(seconds), dtype=bool)
        for place in np.unique(positions[:-1][metres == 0]).tolist():
            if charging_at(self._fleet.scenario, place, math.inf).signal:
                feeding |= (metres == 0) & (positions[:-1] == place)
        power = battery.idle_power + np.where(feeding, battery.charge_power, 0.0)
        return times, np.append(0.0, np.cumsum(power * seconds + battery.drive_energy * metres))


def _if_forwards(distance: float) -> float:
    return distance if distance >= 0 else math.inf
