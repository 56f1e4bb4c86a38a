"""Timetables from which the search sets out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ....model.arrays import Floats, Ints
from .layouts import Leg, Pool
from .placing import nearest_docks
from .services import Kind, Trip
from .stations import Stations
from .timetable import Timetable, in_loops

_UNEVENNESS = 0.3
"""The stays of a lap differ by about this share, so that each start has other meetings."""


def timetable_of(
    stations: Stations, pools: list[Pool], period: float, random: np.random.Generator
) -> Timetable | None:
    """Each pool's trips. At each dock, the vehicle that came in first takes the next."""
    trips: list[Trip] = []
    successors = []
    stays = []
    for pool in pools:
        own = list(_trips(stations, pool, random))
        following, waits = _linked(own, pool.vehicles, period)
        successors.append(following + len(trips))
        stays.append(waits)
        trips += own

    at = np.concatenate([trip.stations for trip in trips])
    arrivals = np.concatenate([trip.arrivals for trip in trips])
    lasts = np.cumsum([len(trip.stations) for trip in trips]) - 1
    firsts = np.append(0, lasts[:-1] + 1)
    next_trips = np.concatenate(successors)
    following = np.arange(1, len(at) + 1)
    following[lasts] = firsts[next_trips]
    stands = stations.least_stands[at]
    stands[lasts] = np.concatenate(stays)
    links = arrivals[following] - arrivals
    links[lasts] = stands[lasts] + (arrivals[firsts] - [trip.start for trip in trips])[next_trips]
    timetable = Timetable.linked(period, at, arrivals, stands, following, links)
    return timetable and timetable.without_repeats()


def _trips(stations: Stations, pool: Pool, random: np.random.Generator) -> Iterator[Trip]:
    """The legs are timed as one vehicle would drive them: out along the track, and back from dock to dock."""
    legs = pool.legs
    headway = min(leg.services[0].headway for leg in legs)
    both_ways = [leg for leg in legs if leg.services[0].run.kind is Kind.BETWEEN_DOCKS]
    durations = [leg.durations[0] / (2 if leg in both_ways else 1) for leg in legs + both_ways[::-1]]
    nested = sum(service.away for leg in legs for service in leg.services[1:])
    spare = max(round(pool.vehicles - nested), 1) * headway - sum(durations)
    shares = random.lognormal(0.0, _UNEVENNESS, len(durations))
    steps = durations + max(spare, 0.0) * shares / shares.sum()
    starts = random.random() * headway + steps.cumsum() - steps
    returns = starts[: len(legs) - 1 : -1].tolist()

    for leg, start in zip(legs, starts.tolist(), strict=False):
        if leg in both_ways:
            service = leg.services[0]
            back_after = returns.pop(0) - start
            if stations.lane:
                back_after = _clear_of_each_other(back_after, leg, stations.gate_time(service.run.home))
            yield from service.timed_trips(start, back_after, random)
            continue
        for depth, (service, duration) in enumerate(zip(leg.services, leg.durations, strict=True)):
            lead = depth * stations.gate_time(service.run.home)
            yield from service.timed_trips(start - lead, duration if depth else 0.0, random)


def _clear_of_each_other(back_after: float, leg: Leg, gate: float) -> float:
    """The nearest time at which the way back meets no way out."""
    headway = leg.services[0].headway
    least = min(leg.durations[0] / 2 + 2 * gate, headway / 2)
    headways, rest = divmod(back_after, headway)
    return headways * headway + min(max(rest, least), headway - least)


def _linked(trips: list[Trip], vehicles: int, period: float) -> tuple[Ints, Floats]:
    """For each trip, the next that its vehicle makes, and the time until then.

    Each dock has a queue. One more vehicle in it passes every arrival on to a later departure.
    """
    starts = np.array([trip.start for trip in trips])
    ends = np.array([trip.arrivals[-1] for trip in trips])
    coming = defaultdict(list)
    going = defaultdict(list)
    for trip in (ends % period).argsort().tolist():
        coming[int(trips[trip].stations[-1])].append(trip)
    for trip in (starts % period).argsort().tolist():
        going[trips[trip].home].append(trip)

    def mean_stay(dock: int) -> float:
        difference = (starts[going[dock]] % period).sum() - (ends[coming[dock]] % period).sum()
        return float(difference + queues[dock] * period) / len(going[dock])

    queues = dict.fromkeys(going, 0)
    for dock in queues:
        queues[dock] = int(-mean_stay(dock) * len(going[dock]) // period)
    used = round(
        ((ends - starts).sum() + sum(mean_stay(dock) * len(going[dock]) for dock in queues)) / period
    )
    for _ in range(vehicles - used):
        queues[min(queues, key=mean_stay)] += 1
    for _ in range(used - vehicles):
        queues[max(queues, key=mean_stay)] -= 1

    following = np.empty(len(trips), dtype=np.int64)
    stays = np.empty(len(trips))
    for dock, queue in queues.items():
        periods, ranks = np.divmod(np.arange(len(going[dock])) + queue, len(going[dock]))
        following[coming[dock]] = taken = np.array(going[dock])[ranks]
        stays[coming[dock]] = starts[taken] % period + periods * period - ends[coming[dock]] % period
    _join_timeless_loops(following, stays, starts, ends, coming.values(), period)
    return following, stays


def _join_timeless_loops(
    following: Ints, stays: Floats, starts: Floats, ends: Floats, queues: Iterable[list[int]], period: float
) -> None:
    """With too few vehicles, some loops last no time. Each is joined to one that it meets in a dock."""
    order, numbers = in_loops(following)
    loops = numbers[order.argsort()]
    lasting = np.bincount(loops, ends - starts + stays)
    for queue in queues:
        for one, other in pairwise(queue):
            if loops[one] != loops[other] and min(lasting[loops[[one, other]]]) < period / 2:
                apart = ends[other] % period - ends[one] % period
                following[[one, other]] = following[[other, one]]
                stays[[one, other]] = stays[other] + apart, stays[one] - apart
                lasting[loops[one]] += lasting[loops[other]]
                loops[loops == loops[other]] = loops[one]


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
