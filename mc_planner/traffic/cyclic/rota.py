"""From trips between docks to a timetable: when each sets off, and which vehicle takes it.

Only the order of the result matters, since its times are found afterwards. So a trip may be given any pace.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...model.arrays import Floats, Ints
from .sidings import Sidings
from .stations import Stations
from .timetable import Timetable, in_loops
from .trips import Lane, Trip, nested

_DRAWS = 15
"""How often a pool's trips are timed, at most, in search of times for which it has the vehicles and slots."""
_UNEVENNESS = 0.4
"""Paces and stays differ by about this share from draw to draw."""
_PACE_STEP = 1.03
_PERIODS_TO_SETTLE = 4
_UNUSED = 0.4
"""What a vehicle for which no slot is left counts for, beside one that is lacking."""


def timetable_of(
    stations: Stations,
    pools: Sequence[tuple[Sequence[Lane], int]],
    period: float,
    random: np.random.Generator,
) -> Timetable | None:
    """Each **pool** is lanes in their order along the track, and the number of vehicles that they share."""
    trips: list[Trip] = []
    successors = []
    stays = []
    for lanes, vehicles in pools:
        queues = _Rota(stations, lanes, vehicles, period, random).best_queues()
        following, waits = queues.linked(any(len(lane) > 1 for lane in lanes))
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
    return Timetable.linked(period, at, arrivals, stands, following, links)


@dataclass
class _Rota:
    """When a pool's trips set off."""

    stations: Stations
    lanes: Sequence[Lane]
    vehicles: int
    period: float
    random: np.random.Generator

    def best_queues(self) -> _Queues:
        tried = []
        for draw in range(self.random.integers(2), _DRAWS):
            pace = self.random.lognormal(0.0, _UNEVENNESS) if draw else 1.0
            trips = list(self._trips(pace, draw % 3 == 2))
            tried.append(_Queues(self.stations, trips, self.vehicles, self.period))
            if tried[-1].shortage and (more := tried[-1].to_sidings()):
                tried.append(_Queues(self.stations, trips + more, self.vehicles, self.period))
            if not tried[-1].shortage:
                break
        return min(tried, key=lambda queues: queues.shortage)

    def _trips(self, least_pace: float, at_random: bool) -> Iterator[Trip]:
        """Unless `at_random`, the lanes are timed as one vehicle would drive them: out, and back."""
        paces = np.array([self._pace(lane, least_pace) for lane in self.lanes])
        inner = [lane[0] for lane in self.lanes]
        interval = min(series.interval for series in inner)
        out = [series.longest(pace) for series, pace in zip(inner, paces, strict=True)] / paces
        back = [series.longest_back for series in inner] / paces
        durations = np.append(out, back[::-1])
        further_out = sum(trip.duration for lane in self.lanes for each in lane[1:] for trip in each.outwards)
        lap_time = max(round(self.vehicles - further_out / self.period), 1) * interval
        shares = self.random.lognormal(0.0, _UNEVENNESS * self.random.random(), len(durations))
        shares[len(inner) :] *= back[::-1] > 0
        steps = durations + (lap_time - durations.sum()) * shares / shares.sum()
        starts = self.random.random() * interval + steps.cumsum() - steps
        starts += self.random.uniform(0.0, interval, len(starts)) * at_random
        for lane, pace, start, start_back in zip(self.lanes, paces, starts, starts[::-1], strict=False):
            yield from self._in_lane(lane, pace, start, start_back)

    def _in_lane(self, lane: Lane, pace: float, start: float, start_back: float) -> Iterator[Trip]:
        is_single = self.stations.lane is not None
        gate = self._gate(lane) / pace
        for depth, (series, duration) in enumerate(zip(lane, self._durations(lane, pace), strict=True)):
            for trip in series.outwards:
                least_duration = duration if depth and is_single else trip.duration + series.wait(pace)
                yield trip.timed(start - depth * gate, least_duration, pace)
        series = lane[0]
        if is_single:
            after = (start_back - start) % series.interval
            latest = series.interval - series.longest_back / pace - gate
            start_back += min(max(after, series.longest(pace) / pace + gate), latest) - after
        yield from (trip.timed(start_back, 0.0, pace) for trip in series.inwards)

    def _pace(self, lane: Lane, pace: float) -> float:
        """From `pace` up, until no two trips meet in a single lane."""
        gates = 2 * len(lane) * self._gate(lane)
        intervals = np.array([series.interval for series in lane])
        extra = lane[0].longest_back + gates * (1 + bool(lane[0].inwards))
        if lane[0].one_way:
            extra -= min(trip.duration for trip in lane[0].outwards)
        while self.stations.lane and (np.add(self._durations(lane, pace), extra) > pace * intervals).any():
            pace *= _PACE_STEP
        return pace

    def _durations(self, lane: Lane, pace: float) -> list[float]:
        intervals = [pace * series.interval for series in lane]
        return nested([series.longest(pace) for series in lane], intervals, self._gate(lane))

    def _gate(self, lane: Lane) -> float:
        return self.stations.gate_time(lane[0].outwards[0].home)


class _Queues:
    """The vehicles in each dock as the period begins. The one that came in first takes the next trip."""

    def __init__(self, stations: Stations, trips: list[Trip], vehicles: int, period: float) -> None:
        self.trips = trips
        self._stations = stations
        self._period = period
        self._starts = np.array([trip.start for trip in trips]) % period
        self._durations = np.array([trip.duration for trip in trips])
        under_way, self._ends = np.divmod(self._starts + self._durations, period)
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
            free_slots[dock] = int(stations.slots[dock] - np.ptp(gained))
        spare = vehicles - int(under_way.sum()) - sum(self._waiting.values())
        self.shortage: float = max(-spare, 0) + sum(max(-free, 0) for free in free_slots.values())
        """Of vehicles and of slots."""
        self._unused = 0
        self._share_out(spare, free_slots)

    def _share_out(self, spare: int, free_slots: dict[int, int]) -> None:
        for _ in range(-spare):
            self._waiting[max(self._waiting, key=self._mean_stay)] -= 1
        for _ in range(spare):
            with_room = [dock for dock, free in free_slots.items() if free > 0]
            if not with_room:
                self.shortage += _UNUSED
                self._unused += 1
                continue
            dock = min(with_room, key=self._mean_stay)
            self._waiting[dock] += 1
            free_slots[dock] -= 1

    def to_sidings(self) -> list[Trip]:
        """Trips that take vehicles out of full docks. They make room for as many unused ones as they can."""
        trips = []
        unused = self._unused
        for dock in sorted(self._going, key=self._mean_stay) if self._stations.battery else ():
            sidings = Sidings(self._stations, dock, self.trips, self._period)
            for more in range(unused, -1, -1):
                if (found := sidings.trips(self._waiting[dock] + more)) is not None:
                    trips += found
                    unused -= more
                    break
        return trips

    def _mean_stay(self, dock: int) -> float:
        difference = self._starts[self._going[dock]].sum() - self._ends[self._coming[dock]].sum()
        return float(difference + self._waiting[dock] * self._period) / len(self._going[dock])

    def linked(self, are_nested: bool) -> tuple[Ints, Floats]:
        """For each trip, the next that its vehicle makes, and the time until then."""
        following = np.empty(len(self.trips), dtype=np.int64)
        stays = np.empty(len(self.trips))
        for dock, coming in self._coming.items():
            periods, ranks = np.divmod(np.arange(len(coming)) + self._waiting[dock], len(coming))
            following[coming] = np.array(self._going[dock])[ranks]
            stays[coming] = self._starts[following[coming]] + periods * self._period - self._ends[coming]
        # Nested trips end in the reverse of the order in which they begin, so some vehicles would never rest.
        if are_nested and self._stations.battery is not None:
            self._send_fullest_first(following, stays)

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

    def _send_fullest_first(self, following: Ints, stays: Floats) -> None:
        """Give each trip to the vehicle in its dock that has most charge, for some periods running."""
        stations = self._stations
        used = stations.energy(self._durations / 2, self._durations / 2)
        lacking = used.copy()
        coming = {dock: np.array(trips) for dock, trips in self._coming.items()}
        for trip in self._starts.argsort().tolist() * _PERIODS_TO_SETTLE:
            dock = self.trips[trip].home
            candidates = coming[dock]
            own = int((following[candidates] == trip).argmax())
            waits = (self._starts[trip] - self._ends[candidates]) % self._period
            waits[own] = stays[candidates[own]]
            lacks = np.maximum(lacking[candidates] - stations.powers[dock] * waits, 0.0)
            best = int(np.where(waits <= stays[candidates], lacks, np.inf).argmin())
            if waits[own] > 0 and lacks[best] < lacks[own]:
                pair = candidates[[own, best]]
                following[pair] = following[pair[::-1]]
                stays[pair] = stays[pair].sum() - waits[best], waits[best]
                own = best
            lacking[trip] = lacks[own] + used[trip]
