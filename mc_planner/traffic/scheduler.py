"""Times every vehicle's way onto its route, free of conflict with all other joins and routes.

Vehicles are timed one after another, each round those before it (prioritised planning). One that finds no way
goes first in the next try.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ..kinematics.motion import Motion
from ..kinematics.timeline import Timeline
from ..model import Docking, Join, Scenario, Track
from ..model.arrays import Bools, Ints
from ..model.path import SiteSpan, Span
from .conflicts import NO_ROOM, Conflicts, Separation, Zones
from .occupancy import Occupancy, Sweeps
from .safe_intervals import ARRIVED_WITHIN, Meeting, Search, Start, Stopover, Way

_TICK_LENGTH = 0.1
"""Metres that a vehicle drives in a tick at most, unless that makes more than `_MOST_TICKS`."""
_MOST_TICKS = 4096
_MEETINGS = np.linspace(0, 1, 160) ** 2
"""The shares of the horizon at which a meeting is tried: close together at first."""
_MOST_ORDERS = 6
"""So many orders of the vehicles are tried on one grid of ticks."""
_MOST_HOLDING_POINTS = 14
_NEARLY_AS_SOON = 1.2
"""A way that takes this many times as long as it would with no traffic needs no better."""
_DODGE_LENGTHS = 4
"""Nor does one that is later by the time that it takes to drive so many times the spacing."""
_QUEUE = 3
"""So many vehicles can wait in a row, short of a narrow place or a dock."""


class Refill(NamedTuple):
    """A stay in a dock on the way to the route. Times are in seconds from now, with no traffic."""

    dock: str
    position: float
    """In the lap that says which way to go."""
    start: float
    end: float


@dataclass(frozen=True)
class Trip:
    """A vehicle that is to be put on a route."""

    name: str
    departure: Start
    top_speed: float
    estimate: Timeline
    """Its route, and the join that it would make with no traffic. That has no knots."""
    bounds: Span
    """The positions between which blocks and obstacles leave it."""
    stopovers: tuple[Stopover, ...] = ()
    can_wait: bool = False
    """It is in nobody's way, and no sensor waits for it."""
    refill: Refill | None = None
    affords: Callable[[float, float, str, float], bool] | None = None
    """Whether it has the charge for a meeting.

    That is given by its seconds from now, its distance from the origin or the refill, its dock if any, and
    the seconds by which traffic has put the refill off.
    """

    def timeline(self, join: Join) -> Timeline:
        return Timeline(self.estimate.path, self.estimate.route, self.estimate.zero, join)


class NoWayError(Exception):
    """No join was found for the vehicle that is named."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class _Try(NamedTuple):
    """Each try takes longer to drive than the last, and succeeds more often."""

    horizon: float
    head_start: float = 0.0
    """Seconds that a vehicle gives the next in the order, to get out of its way."""
    first_meeting: float = 0.0
    """No vehicle meets its route sooner, so that none has to dodge a route."""
    has_room: bool = True


class _Usage(NamedTuple):
    """What one vehicle takes up."""

    sweeps: Sweeps
    zones: Zones
    slots: dict[str, Bools]
    """For each dock, whether it holds a slot there in each tick."""
    join_ticks: int
    """How long it is not on its route."""


def schedule_joins(
    scenario: Scenario,
    trips: Sequence[Trip],
    going_on: Sequence[Timeline],
    room: Separation,
    now: float,
    *,
    at_any_cost: bool = False,
) -> dict[str, Join]:
    """A join for each trip, with `room` beyond the scenario's limits. Those `going_on` do not change.

    Joins that are wanted `at_any_cost` may do without that room, or have every vehicle wait for the last.
    Even then, a vehicle that can wait delays no other.

    Raises:
        NoWayError: There may be joins, but none were found.
    """
    last = [trip for trip in trips if trip.can_wait]
    first = [trip for trip in trips if not trip.can_wait]
    joins = _together(scenario, first, going_on, room, now, at_any_cost)
    timed = [*going_on, *(trip.timeline(joins[trip.name]) for trip in first)]
    return joins | _together(scenario, last, timed, room, now, at_any_cost)


def _together(
    scenario: Scenario,
    trips: Sequence[Trip],
    going_on: Sequence[Timeline],
    room: Separation,
    now: float,
    at_any_cost: bool,
) -> dict[str, Join]:
    """Joins for trips of which any may have to give way to any other."""
    ends = [trip.estimate.join.time + sum(stopover.stay for stopover in trip.stopovers) for trip in trips]
    last = max([*ends, *(timeline.join.time for timeline in going_on)]) if trips else now
    if last <= now:
        return {trip.name: trip.estimate.join for trip in trips}
    stuck = ""
    for attempt in _tries(scenario, len(trips), last - now, at_any_cost):
        schedule = _Schedule(scenario, going_on, room if attempt.has_room else NO_ROOM, now, attempt)
        order = sorted(trips, key=lambda trip: trip.estimate.join.time)
        tried: list[list[str]] = []
        while (names := [trip.name for trip in order]) not in tried and len(tried) < _MOST_ORDERS:
            tried.append(names)
            joins = schedule.in_order(order)
            if len(joins) == len(order):
                return joins
            stuck = names[len(joins)]
            order.insert(0, order.pop(len(joins)))
    raise NoWayError(stuck)


def _tries(scenario: Scenario, count: int, longest_wait: float, at_any_cost: bool) -> list[_Try]:
    limits = scenario.vehicles
    speed = limits.max_speed
    way_out = (
        max((high - low for low, high in _narrow_places(scenario)), default=0.0) / 2 + limits.least_spacing
    )
    head_start = way_out / speed + 2 * speed / limits.max_accel + limits.turning_time
    head_start += max((dock.manoeuvre for dock in scenario.docks), default=0.0)
    crossing = scenario.track.length / speed
    short = 2 * (longest_wait + head_start) + 10.0
    long = short + 2 * (count * head_start + crossing)
    if not at_any_cost:
        return [_Try(short), _Try(long, head_start)]
    together = long / 2
    return [
        _Try(short, has_room=False),
        _Try(long, head_start, together),
        _Try(long, head_start, has_room=False),
        _Try(long, head_start, together, has_room=False),
    ]


def _narrow_places(scenario: Scenario, room: Separation = NO_ROOM) -> list[Span]:
    """The parts of the track that are too near to another part."""
    apart = Conflicts.of(scenario).least.plus(room)
    conflicts = (
        scenario.track.conflicts(apart.ground, apart.along) if scenario.vehicles.ground_clearance else []
    )
    return [span for conflict in conflicts for span in (conflict.first, conflict.second)]


class _Schedule:
    """One try, on one grid of ticks."""

    def __init__(
        self, scenario: Scenario, going_on: Sequence[Timeline], room: Separation, now: float, attempt: _Try
    ) -> None:
        self._scenario = scenario
        self._conflicts = Conflicts.of(scenario)
        self._room = room
        self._apart = self._conflicts.least.plus(room)
        self._now = now
        self._try = attempt
        self._ticks = min(
            math.ceil(attempt.horizon * scenario.vehicles.max_speed / _TICK_LENGTH), _MOST_TICKS
        )
        self._ticks = max(self._ticks, len(_MEETINGS))
        self._tick = attempt.horizon / self._ticks
        self._edges = now + self._tick * np.arange(self._ticks + 1)
        self._motion = cache(lambda top_speed: Motion(scenario, top_speed))
        self._docks = {dock.id: dock for dock in scenario.docks}
        self._longest_manoeuvre = max((dock.manoeuvre for dock in scenario.docks), default=0.0)
        self._dodging = _DODGE_LENGTHS * max(self._apart) / scenario.vehicles.max_speed + 2 * self._tick
        self._going_on = [self._timed(timeline) for timeline in going_on]

    def in_order(self, trips: Sequence[Trip]) -> dict[str, Join]:
        """Joins for the trips, up to the first that finds no way."""
        joins: dict[str, Join] = {}
        timed = list(self._going_on)
        waiting = {trip.name: self._waiting(trip, len(trips)) for trip in trips if not self._is_there(trip)}
        for rank, trip in enumerate(trips):
            waiting.pop(trip.name, None)
            grace = self._try.head_start * (len(trips) - 1 - rank)
            later = [each.until(self._tick_of(each.ready + grace)) for each in waiting.values()]
            join = self._join(trip, [*timed, *later])
            if join is None:
                break
            joins[trip.name] = join
            timed.append(self._timed(trip.timeline(join)))
        return joins

    def _is_there(self, trip: Trip) -> bool:
        return trip.estimate.join.time <= self._now and not self._try.first_meeting

    def _tick_of(self, seconds: float) -> int:
        """The first tick that begins no sooner than so many seconds from now."""
        return min(max(math.ceil(seconds / self._tick - 1e-9), 0), self._ticks)

    # What the others take up.

    def _timed(self, timeline: Timeline) -> _Usage:
        sweeps, slots = self._trace(timeline)
        return _Usage(sweeps, self._zones(sweeps), slots, self._tick_of(timeline.join.time - self._now))

    def _trace(self, timeline: Timeline) -> tuple[Sweeps, dict[str, Bools]]:
        edges = self._edges
        knots = timeline.knot_times(edges[0], edges[-1])
        sweeps = Sweeps.through(edges, timeline.states(edges)[0], knots, timeline.states(knots)[0])
        off_track = edges[1:] <= timeline.enters_at
        slots = {dock.id: np.zeros(self._ticks, dtype=bool) for dock in self._scenario.docks}
        longest = self._longest_manoeuvre
        for start, end, dock in timeline.dockings(edges[0] - longest, edges[-1] + longest):
            off_track |= (edges[:-1] >= start) & (edges[1:] <= end)
            if dock in slots:
                manoeuvre = self._docks[dock].manoeuvre
                slots[dock] |= (edges[1:] > start - manoeuvre) & (edges[:-1] < end + manoeuvre)
        sweeps.lows[off_track] = np.nan
        return sweeps, slots

    def _zones(self, sweeps: Sweeps) -> Zones:
        return sweeps.zones(self._conflicts, self._apart) if self._conflicts.least.along else Zones.of([])

    def _waiting(self, trip: Trip, count: int) -> _Waiting:
        start = trip.departure
        ticks = self._tick_of(start.ready + count * self._try.head_start)
        places = np.full(ticks, start.origin if start.entering is None else np.nan)
        sweeps = Sweeps(places, places)
        return _Waiting(start.ready, sweeps, self._zones(sweeps), start.dock, self._ticks)

    def _zones_for(self, start: Start, other: _Usage) -> Zones:
        """A vehicle that begins too near to another need only keep its distance, until they part."""
        zones = other.zones
        site = self._conflicts.site
        first = zones.take(zones.owners == 0)
        if start.entering is not None or not _covers(site, first, start.origin).any():
            return zones
        is_near = np.zeros(self._ticks + 1, dtype=bool)
        is_near[zones.owners[_covers(site, zones, start.origin)]] = True
        parted = int(is_near.argmin())
        lows, highs = other.sweeps
        apart = self._conflicts.no_nearer(start.origin, SiteSpan((lows[0], highs[0])), self._apart)
        early = Sweeps(lows[:parted], highs[:parted]).zones(self._conflicts, apart)
        return Zones.of([early, zones.take(zones.owners >= parted)])

    # One vehicle's join.

    def _join(self, trip: Trip, others: Sequence[_Usage]) -> Join | None:
        path = trip.estimate.path
        origin = trip.departure.origin
        within = (
            max(trip.bounds[0], origin - path.track.length),
            min(trip.bounds[1], origin + path.track.length),
        )
        zones = [self._zones_for(trip.departure, other) for other in others]
        of_joins = [
            each.take(each.owners < other.join_ticks) for each, other in zip(zones, others, strict=True)
        ]
        free_slots = {
            dock.id: self._slots_taken(dock.id, others) < dock.slots for dock in self._scenario.docks
        }
        first_tick = self._first_free_tick(trip, of_joins, free_slots, others)
        if self._is_there(trip) and not first_tick:
            return trip.estimate.join

        occupancy = Occupancy(path, within, zones, self._tick, self._ticks)
        turning_time = self._scenario.vehicles.turning_time
        search = partial(Search, occupancy, motion=self._motion(trip.top_speed), turning_time=turning_time)
        if trip.refill is None:
            laps = list(self._meetings(trip, first_tick, within))
            way = self._quickest_way(search(free_slots, departure=trip.departure), trip, laps, within)
        else:
            way = self._way_with_refill(search, free_slots, trip, first_tick, within)
        return None if way is None else self._as_join(trip, way)

    def _way_with_refill(
        self,
        search: Callable[..., Search],
        free_slots: dict[str, Bools],
        trip: Trip,
        first_tick: int,
        within: Span,
    ) -> Way | None:
        """The way into the dock, and then the way of a vehicle that sets off from there."""
        assert trip.refill is not None
        name, position, start, end = trip.refill
        dock = self._docks[name]
        arrivals = [
            Meeting(tick, position, 0.0, dock) for tick in self._ticks_from(self._tick_of(start)).tolist()
        ]
        taken = np.cumsum(~free_slots[name])
        at_the_end = np.minimum(np.arange(self._ticks) + self._tick_of(end - start), self._ticks - 1)
        for_the_stay = {name: free_slots[name] & (taken[at_the_end] == taken)}
        way_in = self._quickest_way(search(for_the_stay, departure=trip.departure), trip, [arrivals], within)
        if way_in is None:
            return None
        *earlier, stay = way_in.docked
        delay = stay.start - start
        ready = end + delay + dock.manoeuvre
        departure = Start(origin=position, ready=ready, facing=0.0, entering=dock.manoeuvre, dock=name)
        docked_at = self._tick_of(stay.start)
        slots = {**free_slots, name: free_slots[name] | (np.arange(self._ticks) < docked_at)}
        onward = replace(trip, departure=departure)
        laps = [
            [each for each in meetings if each.dock or abs(each.position - position) > ARRIVED_WITHIN]
            for meetings in self._meetings(onward, max(first_tick, docked_at + 1), within, delay)
        ]
        way_on = self._quickest_way(search(slots, departure=departure), onward, laps, within)
        if way_on is None:
            return None
        refill = Docking(stay.start, way_on.docked[0].end, name)
        knots = way_in.knots[:-1] + way_on.knots[1:]
        return Way(knots, (*earlier, refill, *way_on.docked[1:]), way_in.beside)

    def _slots_taken(self, dock: str, others: Sequence[_Usage]) -> Ints:
        taken = np.zeros(self._ticks, dtype=np.int64)
        for other in others:
            taken += other.slots.get(dock, False)
        return taken

    def _first_free_tick(
        self, trip: Trip, of_joins: list[Zones], free_slots: dict[str, Bools], others: Sequence[_Usage]
    ) -> int:
        """From when the trip's route meets no other join. It meets no other route at any time."""
        path = trip.estimate.path
        origin = trip.departure.origin
        sweeps, slots = self._trace(trip.estimate)
        laps = path.track.whole_laps(origin - sweeps.lows)
        around = origin - path.track.length, origin + path.track.length
        occupancy = Occupancy(path, around, of_joins, self._tick, self._ticks)
        free = occupancy.free_along(Sweeps(sweeps.lows + laps, sweeps.highs + laps))
        joining = np.arange(self._ticks) < max((other.join_ticks for other in others), default=0)
        for dock, holds in slots.items():
            free &= ~(joining & holds & ~free_slots[dock])
        return max(int(np.flatnonzero(~free).max(initial=-1)) + 1, self._tick_of(self._try.first_meeting))

    def _quickest_way(
        self, search: Search, trip: Trip, laps: list[list[Meeting]], within: Span
    ) -> Way | None:
        """Plain ways are tried before those with holding points, until one is nearly as estimated."""
        if trip.stopovers and (way := search.run(laps[0], trip.stopovers)) is not None:
            return way
        good_enough = _NEARLY_AS_SOON * (trip.estimate.join.time - self._now) + self._dodging
        best = None
        for holds, meetings in product((False, True), laps):
            sooner = [each for each in meetings if best is None or each.tick * self._tick < best.duration]
            points = self._holding_points(trip, sooner[0].position, within) if holds and sooner else []
            best = search.run(sooner, holding_points=points) or best
            if best is not None and best.duration <= good_enough:
                break
        return best

    def _ticks_from(self, first: int) -> Ints:
        """The ticks at which a meeting is tried."""
        ticks = np.unique(first + np.round(_MEETINGS * (self._ticks - 1 - first)).astype(np.int64))
        return ticks[(ticks > 0) & (ticks < self._ticks)]

    def _meetings(
        self, trip: Trip, first_tick: int, within: Span, delay: float = 0.0
    ) -> Iterator[list[Meeting]]:
        """Where the route is from `first_tick` on: as estimated, and then each way round a ring.

        `delay` is that of the trip's refill.
        """
        origin = trip.departure.origin
        timeline = trip.estimate
        track = timeline.path.track
        join = timeline.join
        ticks = np.union1d(
            self._ticks_from(first_tick), max(self._tick_of(join.time - self._now), first_tick)
        )
        ticks = ticks[(ticks > 0) & (ticks < self._ticks)]
        positions, speeds = timeline.states(self._edges[ticks])
        rows = zip(ticks.tolist(), positions.tolist(), speeds.tolist(), strict=True)
        meetings = [each for row in rows for each in self._meeting(timeline, *row)]

        def is_affordable(meeting: Meeting) -> bool:
            dock = meeting.dock.id if meeting.dock else ""
            time = meeting.tick * self._tick
            return trip.affords is None or trip.affords(time, abs(meeting.position - origin), dock, delay)

        def placed(place: Callable[[float], float]) -> list[Meeting]:
            moved = (each._replace(position=place(each.position)) for each in meetings)
            return [each for each in moved if within[0] <= each.position <= within[1] and is_affordable(each)]

        laps = track.whole_laps(join.origin + join.travel - timeline.position(join.time))
        yield placed(lambda position: position + laps)
        if track.ring:
            yield placed(lambda position: origin + track.ahead(origin, position))
            yield placed(lambda position: origin - track.ahead(position, origin))

    def _meeting(self, timeline: Timeline, tick: int, position: float, speed: float) -> list[Meeting]:
        """The meeting at a tick. There is none while the route is on its way into a dock, or out."""
        time = float(self._edges[tick])
        stay = timeline.docking_after(time - self._longest_manoeuvre)
        if stay is None:
            return [Meeting(tick, position, speed, None)]
        dock = self._docks[stay.dock]
        if stay.start <= time < stay.end - self._tick:
            return [Meeting(tick, position, speed, dock)]
        is_manoeuvring = stay.start - dock.manoeuvre <= time <= stay.end + dock.manoeuvre
        return [] if is_manoeuvring else [Meeting(tick, position, speed, None)]

    def _holding_points(self, trip: Trip, goal: float, within: Span) -> list[float]:
        """Some along its way, and those nearest to it of the rows outside each narrow place and each dock."""
        track = trip.estimate.path.track
        origin = trip.departure.origin
        step = max(self._apart) + 2 * self._tick * self._scenario.vehicles.max_speed
        row = np.arange(_QUEUE) * step + _TICK_LENGTH
        points = np.ravel([[low - row, high + row] for low, high in self._narrows])
        points = np.append(points, origin + step * np.array([-2, -1, 1, 2]))
        points = np.add.outer(track.lap_shifts(), points).ravel() if track.ring else track.wrap(points)
        points = np.unique(points.round(2))
        points = points[(points >= within[0]) & (points <= within[1])]
        low, high = sorted((origin, goal))
        detours = np.maximum(np.maximum(low - points, points - high), 0.0) + abs(points - origin) / _QUEUE
        count = min(int((high - low) / step), _QUEUE)
        on_the_way = np.linspace(low, high, count + 2)[1:-1]
        return [*points[np.argsort(detours)[:_MOST_HOLDING_POINTS]].tolist(), *on_the_way.tolist()]

    @cached_property
    def _narrows(self) -> list[Span]:
        apart = max(self._apart)
        docks = [(dock.position - apart, dock.position + apart) for dock in self._scenario.docks]
        return [*_narrow_places(self._scenario, self._room), *docks]

    def _as_join(self, trip: Trip, way: Way) -> Join:
        _, origin, _ = way.knots[0]
        duration, meeting, _ = way.knots[-1]
        time = self._now + duration
        return replace(trip.estimate.join, time=time, origin=origin, travel=meeting - origin, **way._asdict())


class _Waiting(NamedTuple):
    """A vehicle that has yet to be timed. It stands where it is for a while, and is then left out."""

    ready: float
    sweeps: Sweeps
    zones: Zones
    dock: str
    ticks: int

    def until(self, tick: int) -> _Usage:
        slots = {self.dock: np.arange(self.ticks) < tick}
        return _Usage(self.sweeps, self.zones.take(self.zones.owners < tick), slots, tick)


def _covers(site: Track, zones: Zones, position: float) -> Bools:
    middles = (zones.lows + zones.highs) / 2
    covers: Bools = site.distance(middles, position) < zones.highs - middles
    return covers
