"""No dock ever holds more vehicles than it has slots."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...model import Dock, Route
from ...model.arrays import Floats
from ..context import MOST_LISTED, CheckContext
from ..pairs import MOST_CYCLES, period_ratio, repeated
from ..runs import MOST_VERIFIED_EVENTS, TooLargeError
from ..stays import holds


@dataclass
class _InStep:
    """Routes that repeat together, after `cycles` periods of the first."""

    routes: list[Route]
    cycles: int = 1

    @property
    def period(self) -> float:
        return self.routes[0].period * self.cycles


def breaches(context: CheckContext) -> Iterator[str]:
    return islice(_overfull_docks(context), MOST_LISTED)


def _overfull_docks(context: CheckContext) -> Iterator[str]:
    """Groups that are not in step meet at every relative phase, so their busiest moments add up."""
    users = defaultdict(list)
    for index in sorted(context.routes.docked):
        route = context.routes[index]
        for name in dict.fromkeys(stay.dock for stay in route.docked):
            users[name].append(route)
    for name, routes in users.items():
        dock = context.docks[name]
        if sum(len(route.phases) for route in routes) <= dock.slots:
            continue
        peaks = [_busiest(context, dock, group) for group in _groups(context, routes)]
        most = sum(count for count, _ in peaks)
        if most > dock.slots:
            _, time = peaks[0]
            when = f"at {time:g} s" if len(peaks) == 1 else "sooner or later, as their periods differ"
            slots = "1 slot" if dock.slots == 1 else f"{dock.slots} slots"
            yield f"dock {name!r} has {slots}, but {most} vehicles need one {when}"


def _groups(context: CheckContext, routes: list[Route]) -> list[_InStep]:
    groups: list[_InStep] = []
    for route in routes:
        for group in groups:
            ratio = period_ratio(context, route.period, group.routes[0].period)
            if ratio is not None and (cycles := math.lcm(group.cycles, ratio.numerator)) <= MOST_CYCLES:
                group.routes.append(route)
                group.cycles = cycles
                break
        else:
            groups.append(_InStep([route]))
    return groups


def _busiest(context: CheckContext, dock: Dock, group: _InStep) -> tuple[int, float]:
    """The most slots that the group holds at once, and a plan time at which it does."""
    period = group.period
    begins, lengths = np.concatenate([_all_holds(route, dock, period) for route in group.routes], axis=1)
    # One vehicle may take a slot at the instant that another gives it up.
    lengths = lengths - 2 * dock.manoeuvre * context.tolerance.share - 2 * context.instant(period)
    begins = begins[lengths > 0] % period
    ends = np.sort(begins + lengths[lengths > 0])
    if not len(begins):
        return 0, 0.0
    begins = np.sort(begins)
    taken = np.arange(1, len(begins) + 1)
    given_up = np.searchsorted(ends, begins, side="right")
    from_last_period = len(ends) - np.searchsorted(ends, begins + period, side="right")
    held = taken - given_up + from_last_period
    busiest = int(np.argmax(held))
    return int(held[busiest]), float(begins[busiest])


def _all_holds(route: Route, dock: Dock, period: float) -> Floats:
    """Two rows: when in `period` each hold by a vehicle of `route` begins, and how long it lasts."""
    starts, lengths = holds(route, dock)
    cycles = round(period / route.period)
    if len(starts) * len(route.phases) * cycles > MOST_VERIFIED_EVENTS:
        raise TooLargeError
    of_all_vehicles = np.add.outer(-(route.phases % route.period), starts).ravel()
    begins = repeated(of_all_vehicles, route.period, cycles)
    return np.array([begins, np.resize(lengths, len(begins))])
