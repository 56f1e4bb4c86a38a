"""The earliest way for one vehicle to meet its route, among traffic that is already timed.

This is safe-interval path planning (Phillips and Likhachev, 2011). The vehicle drives from rest to rest
between a few holding points, and may wait at each for as long as nobody comes too near.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..kinematics.motion import Motion, Place
from ..model import Dock, Docking, Route
from ..model.arrays import Bools, Floats, Ints
from .occupancy import Occupancy

CRUISE_ALLOWANCE = 1.05
"""A join drives this many times slower than it could, so that a late vehicle can catch up."""
SETTLING_TIME = 0.3
"""Seconds that a vehicle takes to stand still after a drive."""
ARRIVED_WITHIN = 0.1
"""Metres within which a vehicle need not move."""
_SAME_PLACE = 1e-3
"""Metres. There is no drive between two positions that differ by so little."""
_DETOUR_COST = 2.0
"""A way with one more halt must be so many seconds quicker to be taken."""
_LATER = 1.15
"""Where a meeting cannot be made, the next that is tried is this many times as far off."""
_MOST_DRIVES = 150
"""The search gives up after trying so many."""


class Stopover(NamedTuple):
    """A stop that the vehicle is to make on its way."""

    position: float
    stay: float


class Meeting(NamedTuple):
    """The route is at `position` as `tick` begins, and is free of conflict from then on."""

    tick: int
    position: float
    speed: float
    dock: Dock | None
    """The dock that the route is in then."""


@dataclass(frozen=True, kw_only=True)
class Start:
    """Where and when a vehicle can set off."""

    origin: float
    ready: float
    """In seconds from now."""
    facing: float = 1.0
    """1 if it points forwards along its path, -1 if backwards, and 0 if it can choose."""
    entering: float | None = None
    """For a vehicle that is off the track: how many of those seconds it takes to come on, at `origin`."""
    dock: str = ""
    """The dock that it is in."""


class Way(NamedTuple):
    """The fields of a Join that say how it is driven."""

    knots: tuple[tuple[float, float, float], ...]
    docked: tuple[Docking, ...] = ()
    beside: float = 0.0

    @property
    def duration(self) -> float:
        return self.knots[-1][0]


class _Halt(NamedTuple):
    """The vehicle stands at `position` from `arrives`, and may leave from `ready` until the tick `until`."""

    position: float
    arrives: float
    ready: float
    until: int
    facing: float
    stopovers_made: int = 0
    detours: int = 0
    before: _Halt | None = None


class Search:
    """Times are in seconds from now, and positions along the vehicle's own path."""

    def __init__(
        self,
        occupancy: Occupancy,
        free_slots: Mapping[str, Bools],
        motion: Motion,
        turning_time: float,
        departure: Start,
    ) -> None:
        """`free_slots` says for each dock whether the others leave a slot free in each tick."""
        self._occupancy = occupancy
        self._tick = occupancy.tick
        self._slot_untils = {dock: _untils(free) for dock, free in free_slots.items()}
        self._motion = motion
        self._turning_time = turning_time
        self._departure = departure
        self._places: dict[float, Place] = {}
        self._untils_at = cache(lambda position: _untils(occupancy.free_at(position)))
        self._legs: dict[tuple[float, float], tuple[Route, Bools]] = {}

    def run(
        self,
        meetings: Sequence[Meeting],
        stopovers: Sequence[Stopover] = (),
        holding_points: Sequence[float] = (),
    ) -> Way | None:
        """The way to the first of `meetings` that can be made, with each of `stopovers` in turn.

        A drive is tried against the traffic only once it is the most promising.
        """
        if (way := self._staying_in_the_dock(meetings)) is not None:
            return way
        self._aim_for(meetings, stopovers, holding_points)
        for halt in self._first_halts():
            self._reach(halt)
        for _ in range(_MOST_DRIVES):
            if not self._queue:
                break
            _, _, halt, target = heapq.heappop(self._queue)
            if isinstance(target, Stopover):
                self._drive(halt, target)
            elif (way := self._meet(halt, meetings[target])) is not None:
                return way
            else:
                self._offer_meeting(halt, after=target)
        return None

    def _aim_for(
        self, meetings: Sequence[Meeting], stopovers: Sequence[Stopover], holding_points: Sequence[float]
    ) -> None:
        self._meetings = meetings
        self._meeting_ticks = np.array([meeting.tick for meeting in meetings])
        self._stopovers = stopovers
        self._holding_points = holding_points
        self._queue: list[tuple[float, int, _Halt, Stopover | int]] = []
        self._numbers = itertools.count()
        self._earliest: dict[tuple[float, int, int], float] = {}
        self._latest_departures: dict[float, Floats] = {}
        positions = {self._departure.origin, *holding_points}
        positions.update(meeting.position for meeting in meetings)
        positions.update(stopover.position for stopover in stopovers)
        self._places = dict(zip(positions, self._motion.places(list(positions)), strict=True))

    # Where it may go next.

    def _first_halts(self) -> Iterator[_Halt]:
        """One for a vehicle on the track. One that is off it may come on in any gap of the traffic."""
        start = self._departure
        tick = self._tick
        untils = self._untils_at(start.origin)
        if start.entering is None:
            yield _Halt(start.origin, 0.0, start.ready, int(untils[0]), start.facing)
            return
        first = math.ceil((start.ready - start.entering) / tick)
        ends, offsets = np.unique(untils[first:], return_index=True)
        for until, offset in zip(ends.tolist(), offsets.tolist(), strict=True):
            # A gap's first tick is blocked, unless it is the first of all.
            enters = max(first + offset + (untils[first + offset] == first + offset), 1) * tick
            until = min(until, self._slot_until(start.dock, 0))
            if enters + start.entering <= until * tick:
                yield _Halt(start.origin, enters, enters + start.entering, until, start.facing)

    def _reach(self, halt: _Halt) -> None:
        """Offer each stop and meeting from `halt`, unless the vehicle could have been there sooner."""
        key = halt.position, halt.until, halt.stopovers_made
        if halt.ready >= self._earliest.get(key, math.inf):
            return
        self._earliest[key] = halt.ready
        stops = [Stopover(position, 0.0) for position in self._holding_points if position != halt.position]
        if halt.stopovers_made < len(self._stopovers):
            stops.append(self._stopovers[halt.stopovers_made])
        else:
            self._offer_meeting(halt, after=None)
        for stop in stops:
            ready = halt.ready + self._driving_time(halt.position, stop.position) + stop.stay
            first = self._first_meeting(stop.position, ready, 0)
            self._offer(halt, stop, first, halt.detours + (not stop.stay))

    def _offer_meeting(self, halt: _Halt, after: int | None) -> None:
        later = 0 if after is None else self._meetings[after].tick * _LATER
        start = int(np.searchsorted(self._meeting_ticks, later, side="right"))
        first = self._first_meeting(halt.position, halt.ready, start)
        if first is not None:
            self._offer(halt, first, first, halt.detours)

    def _offer(self, halt: _Halt, target: Stopover | int, first_meeting: int | None, detours: int) -> None:
        """No way by `target` can cost less than the first meeting that it leaves possible."""
        if first_meeting is not None:
            cost = self._meetings[first_meeting].tick * self._tick + detours * _DETOUR_COST
            heapq.heappush(self._queue, (cost, next(self._numbers), halt, target))

    def _first_meeting(self, position: float, ready: float, start: int) -> int | None:
        """The first from the index `start` that it could make with no traffic."""
        if position not in self._latest_departures:
            drives = [self._driving_time(position, meeting.position) for meeting in self._meetings]
            self._latest_departures[position] = self._meeting_ticks * self._tick - np.array(drives)
        possible = np.flatnonzero(self._latest_departures[position][start:] >= ready)
        return start + int(possible[0]) if len(possible) else None

    def _driving_time(self, start: float, end: float) -> float:
        if abs(end - start) < ARRIVED_WITHIN:
            return 0.0
        low, high = sorted((start, end))
        return CRUISE_ALLOWANCE * self._motion.time(self._places[low], self._places[high]) + SETTLING_TIME

    # Trying one drive.

    def _drive(self, halt: _Halt, stop: Stopover) -> None:
        """Reach `stop` as early as can be in each gap of the traffic there."""
        arrivals, untils = self._arrivals(halt, stop.position)
        there = halt._replace(
            position=stop.position,
            facing=math.copysign(1.0, stop.position - halt.position),
            stopovers_made=halt.stopovers_made + bool(stop.stay),
            detours=halt.detours + (not stop.stay),
            before=halt,
        )
        for index in np.unique(untils, return_index=True)[1]:
            arrives = float(arrivals[index])
            ready = arrives + SETTLING_TIME + stop.stay
            if ready <= untils[index] * self._tick:
                self._reach(there._replace(arrives=arrives, ready=ready, until=int(untils[index])))

    def _meet(self, halt: _Halt, meeting: Meeting) -> Way | None:
        tick = self._tick
        time = meeting.tick * tick
        if halt.before is None and abs(meeting.position - halt.position) < ARRIVED_WITHIN:
            return self._meet_on_the_spot(halt, meeting)
        facing = math.copysign(1.0, meeting.position - halt.position)
        arrivals, untils = self._arrivals(halt, meeting.position)
        stands_until = arrivals + SETTLING_TIME + self._time_to_board(facing, meeting)
        feasible = stands_until <= time
        if meeting.dock is None:
            feasible &= untils >= meeting.tick
        else:
            feasible &= untils * tick >= stands_until
            feasible &= self._slot_untils[meeting.dock.id][(arrivals / tick).astype(int)] >= meeting.tick
        if not feasible.any():
            return None
        arrives = float(arrivals[feasible.argmax()])
        return self._way(
            _Halt(meeting.position, arrives, arrives + SETTLING_TIME, 0, facing, before=halt), meeting
        )

    def _meet_on_the_spot(self, halt: _Halt, meeting: Meeting) -> Way | None:
        tick = self._tick
        first = int(halt.arrives / tick)
        boarded = halt.ready + self._time_to_board(halt.facing, meeting)
        last = math.ceil(boarded / tick) if meeting.dock else meeting.tick
        is_free = last <= halt.until and self._untils_at(meeting.position)[first] >= last
        has_slot = meeting.dock is None or self._slot_until(meeting.dock.id, first) >= meeting.tick
        if is_free and has_slot and boarded <= meeting.tick * tick:
            return self._way(halt._replace(position=meeting.position), meeting)
        return None

    def _staying_in_the_dock(self, meetings: Sequence[Meeting]) -> Way | None:
        dock = self._departure.dock
        until = self._slot_until(dock, 0)
        for meeting in meetings if dock else ():
            is_here = abs(meeting.position - self._departure.origin) < ARRIVED_WITHIN
            if is_here and meeting.dock and meeting.dock.id == dock and 0 < meeting.tick <= until:
                time = meeting.tick * self._tick
                knots = (0.0, meeting.position, 0.0), (time, meeting.position, 0.0)
                return Way(knots, (Docking(0.0, time, dock),))
            if meeting.dock is None and meeting.tick * self._tick > self._departure.ready:
                break
        return None

    def _arrivals(self, halt: _Halt, position: float) -> tuple[Floats, Ints]:
        """Each time at which it can get to `position`, and until which tick it may then stand there."""
        if abs(position - halt.position) < _SAME_PLACE:
            return np.empty(0), np.empty(0, dtype=np.int64)
        leg, is_free = self._leg(halt.position, position)
        turning = self._turning_time if leg.advance * halt.facing < 0 else 0.0
        first = math.ceil((halt.ready + turning) / self._tick)
        arrivals = (first + np.flatnonzero(is_free[first : halt.until + 1])) * self._tick + leg.period
        arrivals = arrivals[arrivals < (self._occupancy.ticks - 1) * self._tick]
        return arrivals, self._untils_at(position)[(arrivals / self._tick).astype(int)]

    def _leg(self, start: float, end: float) -> tuple[Route, Bools]:
        """The drive from one position to another, and whether the vehicle may set off on it at each tick."""
        if (start, end) not in self._legs:
            leg = self._motion.route([self._places[start], self._places[end]], [0.0]).slowed(CRUISE_ALLOWANCE)
            self._legs[start, end] = leg, self._occupancy.free_departures(leg)
        return self._legs[start, end]

    def _time_to_board(self, facing: float, meeting: Meeting) -> float:
        if meeting.dock is not None:
            return meeting.dock.manoeuvre
        return self._turning_time if facing * meeting.speed < 0 else 0.0

    def _slot_until(self, dock: str, tick: int) -> int:
        return int(self._slot_untils[dock][tick]) if dock in self._slot_untils else self._occupancy.ticks

    # The result.

    def _way(self, last: _Halt, meeting: Meeting) -> Way:
        time = meeting.tick * self._tick
        knots = [(time, last.position, 0.0)]
        docked = []
        leaves = time
        if meeting.dock is not None:
            leaves = last.ready
            docked.append(Docking(leaves + meeting.dock.manoeuvre, time, meeting.dock.id))
        halt = last
        while halt.before is not None:
            leg, _ = self._leg(halt.before.position, halt.position)
            leaves = halt.arrives - leg.period
            driving = (leg.knots[:-1] + np.array([leaves, 0.0, 0.0])).tolist()
            knots[:0] = [*map(tuple, driving), (halt.arrives, halt.position, 0.0)]
            halt = halt.before
        knots.insert(0, (0.0, halt.position, 0.0))

        start = self._departure
        if start.entering is None:
            return Way(tuple(knots), tuple(docked))
        # It keeps off the track until it has to set off.
        turning = self._turning_time if start.facing else 0.0
        enters = max(leaves - start.entering - turning, halt.arrives)
        if start.dock:
            return Way(tuple(knots), (Docking(0.0, enters, start.dock), *docked))
        return Way(tuple(knots), tuple(docked), enters)


def _untils(free: Bools) -> Ints:
    """For each tick, the first from there on that is not free."""
    count = len(free)
    return np.minimum.accumulate(np.where(free, count, np.arange(count))[::-1])[::-1]
