"""From the order of a fleet's visits to their best times, for the real sensors and the real vehicles.

Once each vehicle's stops are in order, and each sensor's visits too, every limit is linear in the departure
times and the period. So a linear programme gives the least stretch, and nothing of the lattice remains.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise, product
from typing import NamedTuple

import numpy as np

from ..model import Route
from ..model.arrays import Floats
from .headway import least_lead
from .motion import Motion, Place

NO_SENSOR = -1
"""The sensor of a call that only makes room for another vehicle."""

_MOST_SCALED_GAP = 1e6
_LEAST_SCALED_PERIOD = 1e-6
"""Both in median gaps. They keep the programme well scaled."""
_SAME_TIME = 1e-13
"""Times this share of the period apart differ by rounding alone."""


class Call(NamedTuple):
    """A visit in a draft, from step `start` to step `end`. Unless it is a stop, the vehicle drives past."""

    sensor: int
    place: Place
    start: int
    end: int
    stop: bool
    stay: float
    """The least time for which a stop lasts."""


@dataclass(frozen=True)
class Tour:
    """The draft of a route whose vehicles follow one another a period apart."""

    calls: Sequence[Call]
    """They begin with a stop, and end with that stop again, one for each vehicle periods later."""
    vehicles: int


class _Time(NamedTuple):
    """So many periods and seconds after a departure."""

    departure: int
    periods: int
    seconds: float

    def later(self, periods: int) -> _Time:
        return _Time(self.departure, self.periods + periods, self.seconds)


class _Visit(NamedTuple):
    """A call, moved by whole periods to begin in the first."""

    first_step: int
    last_step: int
    start: _Time
    end: _Time


class _Limit(NamedTuple):
    """`later - earlier <= seconds + stretch * gap`."""

    later: _Time
    earlier: _Time
    seconds: float
    gap: float


class _Drive(NamedTuple):
    """From one stop to the next."""

    departure: _Time
    step: int
    """The last before it begins."""
    route: Route


class _Solution(NamedTuple):
    departures: list[float]
    period: float
    stretch: float

    def at(self, time: _Time) -> float:
        return self.departures[time.departure] + time.periods * self.period + time.seconds


def retime(
    tours: Sequence[Tour], steps: int, gaps: Floats, motion: Motion, spacing: float = 0.0
) -> tuple[float, list[Route]]:
    """The least stretch over `gaps`, and the routes that have it, for a draft of `steps` to the period.

    With `spacing`, each tour has one vehicle and stops at every call. They are listed in their order along
    the track, and in the draft they keep `spacing` at every step.
    """
    limits = list(_headways(tours, steps, motion, spacing)) if spacing else []
    arrivals: list[_Time] = []
    visits: dict[int, list[_Visit]] = defaultdict(list)
    for tour in tours:
        for call, start, end in _timed_calls(tour, len(arrivals), motion):
            if call.stop:
                arrivals.append(start)
                limits.append(_Limit(start, end, seconds=-call.stay, gap=0.0))
            periods, first_step = divmod(call.start, steps)
            last_step = call.end - periods * steps
            visits[call.sensor].append(
                _Visit(first_step, last_step, start.later(-periods), end.later(-periods))
            )
    visits.pop(NO_SENSOR, None)
    for sensor, own_visits in visits.items():
        for left, returned in _absences(own_visits, steps):
            limits.append(_Limit(returned, left, seconds=0.0, gap=gaps[sensor]))

    solution = _least_stretch(limits, len(arrivals), unit=float(np.median(gaps)))
    if solution is None:
        return math.inf, []
    stays = zip(map(solution.at, arrivals), solution.departures, strict=True)
    routes = [_route(tour, stays, solution.period, motion) for tour in tours]
    return solution.stretch, routes


def _timed_calls(tour: Tour, first: int, motion: Motion) -> list[tuple[Call, _Time, _Time]]:
    """Each call with its start and end, where the tour's departures are numbered from `first`."""
    stops = [index for index, call in enumerate(tour.calls) if call.stop]
    timed = []
    for departure, (here, there) in enumerate(pairwise(stops), first):
        origin = tour.calls[here].place
        low, high = sorted([origin, tour.calls[there].place])
        drive = motion.time(low, high)
        for call in tour.calls[here + 1 : there]:
            from_low = motion.passing(low, high, call.place)
            passes = _Time(departure, 0, from_low if origin is low else drive - from_low)
            timed.append((call, passes, passes))
        arrives = _Time(departure, 0, drive)
        leaves = _Time(departure + 1, 0, 0.0)
        timed.append((tour.calls[there], arrives, leaves))

    # The last stop is the first one again.
    _, arrives, _ = timed.pop()
    return [(tour.calls[0], arrives.later(-tour.vehicles), _Time(first, 0, 0.0)), *timed]


def _headways(tours: Sequence[Tour], steps: int, motion: Motion, spacing: float) -> Iterator[_Limit]:
    """No vehicle drives towards its neighbour until that has cleared the way, as it has in the draft."""
    drives: list[list[_Drive]] = []
    departures = count()
    for tour in tours:
        drives.append([])
        for here, there in pairwise(tour.calls):
            departure = _Time(next(departures), 0, 0.0)
            if here.place != there.place:
                drives[-1].append(_Drive(departure, here.end, motion.route([here.place, there.place], [0.0])))

    for lower, upper in pairwise(drives):
        for low, high in product(lower, upper):
            if low.route.advance * high.route.advance < 0:
                continue
            leader, follower = (high, low) if low.route.advance > 0 else (low, high)
            lead = least_lead(leader.route, follower.route, spacing)
            if lead > -math.inf:
                latest_before = leader.departure.later((follower.step - leader.step) // steps)
                yield _Limit(latest_before, follower.departure, seconds=-lead, gap=0.0)


def _absences(visits: list[_Visit], steps: int) -> Iterator[tuple[_Time, _Time]]:
    """The end of each visit to a sensor and the start of the next, less visits that fall within others.

    Should the new times change this order, the chain still spans the period, so no gap is any longer.
    """
    chain = []
    covered_until = max(visit.last_step for visit in visits) - steps
    for visit in sorted(visits, key=lambda visit: (visit.first_step, -visit.last_step)):
        if visit.last_step > covered_until:
            chain.append(visit)
            covered_until = visit.last_step
    for visit, following in pairwise(chain):
        yield visit.end, following.start
    yield chain[-1].end, chain[0].start.later(1)


def _least_stretch(limits: list[_Limit], departure_count: int, unit: float) -> _Solution | None:
    """Solve for the departures, the period and the stretch, with times counted in `unit`."""
    from scipy.optimize import linprog

    period_column = departure_count
    stretch_column = departure_count + 1
    matrix = np.zeros((len(limits), departure_count + 2))
    ceilings = np.zeros(len(limits))
    for row, (later, earlier, seconds, gap) in enumerate(limits):
        matrix[row, later.departure] += 1
        matrix[row, earlier.departure] -= 1
        matrix[row, period_column] = later.periods - earlier.periods
        matrix[row, stretch_column] = -min(gap / unit, _MOST_SCALED_GAP)
        ceilings[row] = (seconds - later.seconds + earlier.seconds) / unit

    costs = np.zeros(departure_count + 2)
    costs[stretch_column] = 1.0
    ranges = [*[(None, None)] * departure_count, (_LEAST_SCALED_PERIOD, None), (0, None)]
    result = linprog(costs, matrix, ceilings, bounds=ranges, method="highs")
    if not result.success:
        return None
    return _Solution(
        departures=(result.x[:departure_count] * unit).tolist(),
        period=float(result.x[period_column] * unit),
        stretch=float(result.x[stretch_column]),
    )


def _route(tour: Tour, stays: Iterator[tuple[float, float]], period: float, motion: Motion) -> Route:
    """The tour's route. It takes an arrival and a departure from `stays` for each of its stops."""
    stops = [call for call in tour.calls if call.stop]
    places = [stop.place for stop in stops]
    own_stays = [next(stays) for _ in stops[1:]]
    waits = []
    for stop, (arrives, leaves) in zip(stops, own_stays, strict=False):
        lingers = leaves - arrives > stop.stay + _SAME_TIME * period
        waits.append(leaves - arrives if lingers else stop.stay)

    whole_period = tour.vehicles * period
    knots = motion.route(places, waits).knots.copy()
    times, _, _ = knots.T
    times[-1] = whole_period
    first_arrival, _ = own_stays[0]
    phases = (np.arange(tour.vehicles) * period - first_arrival) % whole_period
    return Route(knots, phases)
