"""Timetables from which the search sets out. Only their order matters, so a trip may be given any pace."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ....model.arrays import Floats, Ints
from .layouts import Leg, Pool, nested
from .placing import nearest_docks
from .services import Kind, Service, Trip
from .stations import Stations
from .timetable import Timetable, in_loops

_DRAWS = 10
"""How often a pool's trips are timed, at most, in search of times for which it has the vehicles and slots."""
_UNEVENNESS = 0.4
"""Paces and stays differ by about this share from draw to draw."""
_PACE_STEP = 1.03
_UNUSED = 0.4
"""What a vehicle for which no slot is left counts for, beside one that is lacking."""


def timetable_of(
    stations: Stations, pools: list[Pool], period: float, random: np.random.Generator
) -> Timetable | None:
    """Each pool's trips. At each dock, the vehicle that came in first takes the next."""
    trips: list[Trip] = []
    successors = []
    stays = []
    for pool in pools:
        queues = _Rota(stations, pool, period, random).best_queues()
        following, waits = queues.linked()
        successors.append(following + len(trips))
        stays.append(waits)
        trips += queues.trips

    at = np.concatenate([trip.stations for trip in trips])
    arrivals = np.concatenate([trip.start + trip.arrivals for trip in trips])
    lasts = np.cumsum([len(trip.stations) for trip in trips]) - 1
    firsts = np.append(0, lasts[:-1] + 1)
    next_trips = np.concatenate(successors)
    following = np.arange(1, len(at) + 1)
    following[lasts] = firsts[next_trips]
    stands = np.concatenate([trip.stands for trip in trips])
    stands[lasts] = np.concatenate(stays)
    links = arrivals[following] - arrivals
    links[lasts] = stands[lasts] + np.array([trip.arrivals[0] for trip in trips])[next_trips]
    timetable = Timetable.linked(period, at, arrivals, stands, following, links)
    return timetable and timetable.without_repeats()


class _Rota:
    """When a pool's trips set off."""

    def __init__(self, stations: Stations, pool: Pool, period: float, random: np.random.Generator) -> None:
        self._stations = stations
        self._pool = pool
        self._period = period
        self._random = random
        self._passes = {service: service.drafted(random) for leg in pool.legs for service in leg.services}

    def best_queues(self) -> _Queues:
        tried = []
        for draw in range(self._random.integers(2), _DRAWS):
            trips = list(self._trips(self._random.lognormal(0.0, _UNEVENNESS) if draw else 1.0))
            tried.append(_Queues(self._stations, trips, self._pool.vehicles, self._period))
            if not tried[-1].shortage:
                break
        return min(tried, key=lambda queues: queues.shortage)

    def _trips(self, pace: float) -> Iterator[Trip]:
        """The legs are timed as one vehicle would drive them: out along the track, and back by the docks."""
        legs = self._pool.legs
        paces = {leg.services[0]: self._least_pace(leg, pace) for leg in legs}
        headway = min(service.headway for service in paces)
        both_ways = [service for service in reversed(paces) if service.run.kind is Kind.BETWEEN_DOCKS]
        ways = [(service, 0) for service in paces] + [(service, 1) for service in both_ways]
        durations = np.array(
            [
                self._longest(service, way)
                / paces[service]
                % (service.headway if service.rounds > 1 else np.inf)
                for service, way in ways
            ]
        )
        further_out = sum(service.away for leg in legs for service in leg.services[1:])
        spare = max(round(self._pool.vehicles - further_out), 1) * headway - durations.sum()
        shares = self._random.lognormal(0.0, _UNEVENNESS, len(ways))
        steps = durations + spare * shares / shares.sum()
        starts = dict(zip(ways, self._random.random() * headway + steps.cumsum() - steps, strict=True))
        for leg in legs:
            inner = leg.services[0]
            yield from self._of_leg(leg, paces[inner], starts[inner, 0], starts.get((inner, 1)))

    def _of_leg(self, leg: Leg, pace: float, start: float, back: float | None) -> Iterator[Trip]:
        has_lane = self._stations.lane is not None
        gate = self._stations.gate_time(leg.services[0].run.home) / pace
        for depth, (service, duration) in enumerate(
            zip(leg.services, self._durations(leg, pace), strict=True)
        ):
            firsts = [start - depth * gate]
            if back is not None:
                headways, rest = divmod(back - start, service.headway)
                latest = service.headway - self._longest(service, 1) / pace - gate
                firsts.append(
                    start
                    + headways * service.headway
                    + (min(max(rest, duration / pace + gate), latest) if has_lane else rest)
                )
            for trips, first in zip(self._passes[service], firsts, strict=True):
                yield from (
                    trip.timed(first, duration if depth and has_lane else 0.0, pace) for trip in trips
                )

    def _least_pace(self, leg: Leg, pace: float) -> float:
        """From `pace` up, until no two trips meet in the lane."""
        inner = leg.services[0]
        gates = 2 * len(leg.services) * self._stations.gate_time(inner.run.home)
        while self._stations.lane:
            durations = self._durations(leg, pace)
            if inner.run.kind is Kind.ONE_WAY:
                durations[0] -= min(trip.duration for trip in self._passes[inner][0])
            elif inner.run.kind is Kind.BETWEEN_DOCKS:
                durations[0] += self._longest(inner, 1) + gates
            if all(
                time + gates <= pace * each.headway * each.rounds
                for time, each in zip(durations, leg.services, strict=True)
            ):
                break
            pace *= _PACE_STEP
        return pace

    def _durations(self, leg: Leg, pace: float) -> list[float]:
        return nested(
            self._stations, leg.services, [self._longest(service, 0) for service in leg.services], pace
        )

    def _longest(self, service: Service, way: int) -> float:
        return max(trip.duration for trip in self._passes[service][way])


class _Queues:
    """The vehicles in each dock as the period begins, and so which trip each takes after which."""

    def __init__(self, stations: Stations, trips: list[Trip], vehicles: int, period: float) -> None:
        self.trips = trips
        self._period = period
        self._starts = np.array([trip.start for trip in trips]) % period
        self._durations = np.array([trip.duration for trip in trips])
        wraps, self._ends = np.divmod(self._starts + self._durations, period)
        self._coming = defaultdict(list)
        self._going = defaultdict(list)
        for trip in self._ends.argsort().tolist():
            self._coming[int(trips[trip].stations[-1])].append(trip)
        for trip in self._starts.argsort().tolist():
            self._going[trips[trip].home].append(trip)

        self._waiting = {}
        free_slots = {}
        for dock, going in self._going.items():
            times = np.append(self._ends[self._coming[dock]], self._starts[going])
            gained = np.where(times.argsort(kind="stable") < len(going), 1, -1).cumsum()
            self._waiting[dock] = -int(gained.min())
            free_slots[dock] = stations.slots[dock] - int(np.ptp(gained))
        spare = vehicles - int(wraps.sum()) - sum(self._waiting.values())
        self.shortage: float = max(-spare, 0) + sum(max(-free, 0) for free in free_slots.values())
        """Of vehicles and of slots."""
        for _ in range(-spare):
            self._waiting[max(self._waiting, key=self._mean_stay)] -= 1
        for _ in range(spare):
            with_room = [dock for dock, free in free_slots.items() if free > 0]
            self.shortage += _UNUSED * (not with_room)
            if dock := min(with_room, key=self._mean_stay, default=0):
                self._waiting[dock] += 1
                free_slots[dock] -= 1

    def _mean_stay(self, dock: int) -> float:
        difference = self._starts[self._going[dock]].sum() - self._ends[self._coming[dock]].sum()
        return float(difference + self._waiting[dock] * self._period) / len(self._going[dock])

    def linked(self) -> tuple[Ints, Floats]:
        """For each trip, the next that its vehicle makes, and the time until then."""
        following = np.empty(len(self.trips), dtype=np.int64)
        stays = np.empty(len(self.trips))
        for dock, coming in self._coming.items():
            periods, ranks = np.divmod(np.arange(len(coming)) + self._waiting[dock], len(coming))
            following[coming] = np.array(self._going[dock])[ranks]
            stays[coming] = self._starts[following[coming]] + periods * self._period - self._ends[coming]

        # With too few vehicles, some loops last no time. Each is joined to one that it meets in a dock.
        order, numbers = in_loops(following)
        loops = numbers[order.argsort()]
        lasting = np.bincount(loops, self._durations + stays)
        for one, other in (pair for coming in self._coming.values() for pair in pairwise(coming)):
            if loops[one] != loops[other] and min(lasting[loops[[one, other]]]) < self._period / 2:
                apart = self._ends[other] - self._ends[one]
                following[[one, other]] = following[[other, one]]
                stays[[one, other]] = stays[other] + apart, stays[one] - apart
                lasting[loops[one]] += lasting[loops[other]]
                loops[loops == loops[other]] = loops[one]
        return following, stays


def lone_tours(stations: Stations) -> Timetable:
    """The plan of last resort, which can always be driven: one vehicle for all docks in range of each other.

    It goes from dock to dock and back. From each it serves the nearest stops, as many at a time as it can.
    """
    count = stations.stop_count
    homes = count + nearest_docks(stations.problem, stations.docks)
    docks = np.arange(count, len(stations))
    docks = docks[stations.positions[docks].argsort(kind="stable")]
    hops = stations.drive_energy(docks, np.roll(docks, -1)) + np.maximum(
        *stations.stand_energy(np.array([docks, np.roll(docks, -1)]))
    )
    if stations.problem.ring:
        docks, hops = (np.roll(each, -1 - int(hops.argmax())) for each in (docks, hops))
    tours = []
    for group in np.split(docks, np.flatnonzero(hops[:-1] > stations.usable) + 1):
        needed = np.flatnonzero(np.isin(group, homes))
        if len(needed):
            way = group[needed[0] : needed[-1] + 1].tolist()
            out = [
                call
                for dock in way
                for call in (dock, *_sorties(stations, dock, np.flatnonzero(homes == dock)))
            ]
            tours.append(np.array(out + way[-2:0:-1]))

    at = np.concatenate(tours)
    loops = np.arange(len(tours)).repeat([len(tour) for tour in tours])
    untimed = Timetable(
        1.0, at, np.zeros(len(at)), np.zeros(len(at)), loops, np.ones(len(tours), dtype=np.int64)
    )
    stands = stations.least_stands[at] + 1.0
    links = stands + stations.times(at, at[untimed.following])
    lasting = np.bincount(loops, links)
    slowing = (lasting.max() / lasting)[loops]
    timetable = Timetable.linked(
        lasting.max(), at, untimed.arrivals, stands * slowing, untimed.following, links * slowing
    )
    assert timetable is not None
    return timetable.without_repeats()


def _sorties(stations: Stations, dock: int, stops: Ints) -> Iterator[int]:
    """The calls of sorties that make each of the stops once, and each end in the dock."""
    stops = stops[stations.ways(dock, stops).argsort()]
    ways_out = stations.drive_energy(dock, stops) + stations.stand_energy(np.array([dock])) / 2
    hops = stations.drive_energy(np.roll(stops, 1), stops)
    used = 0.0
    for stop, way_out, hop, stand in zip(
        stops.tolist(), ways_out, hops, stations.stand_energy(stops), strict=True
    ):
        if used and used + hop + stand + way_out > stations.usable:
            used = 0.0
            yield dock
        used += (hop if used else way_out) + stand
        yield stop
    if len(stops):
        yield dock
