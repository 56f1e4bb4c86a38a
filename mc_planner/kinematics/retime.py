"""From the order of a fleet's visits to their best times, for the real sensors and the real vehicles.

Once each vehicle's stops are in order, and each sensor's visits too, every limit is linear in the departure
times and the period. So a linear programme gives the least stretch, and nothing of the lattice remains.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..model import Route
from ..model.arrays import Floats
from .motion import Motion, Place


class Call(NamedTuple):
    """A visit in a draft, from step `start` to step `end`. Unless it is a stop, the vehicle drives past."""

    sensor: int
    place: Place
    start: int
    end: int
    stop: bool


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


def retime(
    tours: Sequence[Tour], steps: int, gaps: Floats, motion: Motion, charge_time: float
) -> tuple[float, list[Route]]:
    """The least stretch over `gaps`, and the routes that have it, for a draft of `steps` to the period."""
    from scipy.optimize import linprog

    stops: list[tuple[_Time, _Time]] = []
    visits: dict[int, list[tuple[int, int, _Time, _Time]]] = defaultdict(list)
    for tour in tours:
        for call, start, end in _times(tour, len(stops), motion):
            stops += [(start, end)] * call.stop
            periods = call.start // steps
            start, end = (time._replace(periods=time.periods - periods) for time in (start, end))
            visits[call.sensor].append((call.start % steps, call.end - periods * steps, start, end))

    # Each row says: later - earlier <= seconds + stretch * gap. The last two unknowns are period and stretch.
    rows = [(arrival, departure, -charge_time, 0.0) for arrival, departure in stops]
    for sensor, listed in visits.items():
        rows += [(start, end, 0.0, gaps[sensor]) for end, start in _absences(listed, steps)]
    unit = float(np.median(gaps))
    matrix, limits = np.zeros((len(rows), len(stops) + 2)), np.zeros(len(rows))
    for row, (later, earlier, seconds, gap) in enumerate(rows):
        matrix[row, later.departure] += 1
        matrix[row, earlier.departure] -= 1
        matrix[row, -2:] = later.periods - earlier.periods, -min(gap / unit, 1e6)
        limits[row] = (seconds - later.seconds + earlier.seconds) / unit
    ranges = [(None, None)] * len(stops) + [(1e-6, None), (0, None)]
    solution = linprog(
        np.eye(1, len(ranges), len(ranges) - 1)[0], matrix, limits, bounds=ranges, method="highs"
    )
    if not solution.success:
        return math.inf, []

    departures, period = (solution.x[:-2] * unit).tolist(), float(solution.x[-2] * unit)
    arrivals = iter([departures[time.departure] + time.periods * period + time.seconds for time, _ in stops])
    leavings, routes = iter(departures), []
    for tour in tours:
        places = [call.place for call in tour.calls if call.stop]
        stays = [(next(arrivals), next(leavings)) for _ in places[1:]]
        waits = [
            end - start if end - start > charge_time + 1e-13 * period else charge_time for start, end in stays
        ]
        knots = motion.route(places, waits).knots.copy()
        knots[-1, 0] = whole = tour.vehicles * period
        routes.append(Route(knots, (np.arange(tour.vehicles) * period - stays[0][0]) % whole))
    return float(solution.x[-1]), routes


def _times(tour: Tour, first: int, motion: Motion) -> list[tuple[Call, _Time, _Time]]:
    """Each call with its start and end, where the tour's departures are numbered from `first`."""
    marks = [index for index, call in enumerate(tour.calls) if call.stop]
    timed = []
    for departure, (here, there) in enumerate(pairwise(marks), first):
        origin, target = tour.calls[here].place, tour.calls[there].place
        low, high = sorted([origin, target])
        drive = motion.time(low, high)
        for call in tour.calls[here + 1 : there]:
            passing = motion.passing(low, high, call.place)
            time = _Time(departure, 0, passing if origin is low else drive - passing)
            timed.append((call, time, time))
        timed.append((tour.calls[there], _Time(departure, 0, drive), _Time(departure + 1, 0, 0.0)))
    return [(tour.calls[0], _Time(departure, -tour.vehicles, drive), _Time(first, 0, 0.0)), *timed[:-1]]


def _absences(visits: list[tuple[int, int, _Time, _Time]], steps: int) -> list[tuple[_Time, _Time]]:
    """The end of each visit to a sensor and the start of the next, less visits that fall within others.

    Should the new times change this order, the chain still spans the period, so no gap is any longer.
    """
    chain, covered = [], max(visit[1] for visit in visits) - steps
    for _, last, start, end in sorted(visits, key=lambda visit: (visit[0], -visit[1])):
        if last > covered:
            chain.append((start, end))
            covered = last
    again = chain[0][0]._replace(periods=chain[0][0].periods + 1)
    return list(zip([end for _, end in chain], [*(start for start, _ in chain[1:]), again], strict=True))
