"""From services to routes: when each sets off, so that vehicles are few, apart, and find a free slot."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ....model import Dock, Routes
from ....traffic.repeating import RepeatingTraffic
from ...budget import Budget
from ...problem import Candidate, Problem
from .layouts import ServiceSet
from .pool import Departure, Pool, fleet_for, overlap
from .service import Service

_TICKS_PER_SORTIE = 512
_MOST_SCHEDULE_TICKS = 4096
"""A schedule is cut into ticks. Services set off on them, and spacing is judged tick by tick."""
_EVEN_DELAYS = 24
"""So many evenly spread delays are tried for each service, beside those at which a vehicle becomes free."""
_LINGER_ATTEMPTS = 5
"""How often sorties are made to linger, to clear a crowded dock, before a layout is given up."""
_MOST_HALTS = 200_000
"""A plan with more is of no use to a follower."""
_BREATHER = 1.001
"""A hurried schedule is this much longer than its work, so that rounding calls for no further vehicle."""
_WORK_PER_DELAY = 0.1


def arrange(problem: Problem, layout: ServiceSet, most: float, budget: Budget) -> Candidate | None:
    """A plan that runs these services with at most `most` vehicles, if one is found.

    A vehicle with time to spare spends it in a slot, where it may be in the way. Then the sorties either
    linger on the track, or set off more often.
    """
    found = _with_lingering(problem, layout, most, budget)
    if found is not None:
        most = found.count - 1
    if _least_fleet(layout) > most:
        return found
    return _with_lingering(problem, _hurried(layout), most, budget) or found


def _with_lingering(problem: Problem, layout: ServiceSet, most: float, budget: Budget) -> Candidate | None:
    for _ in range(_LINGER_ATTEMPTS):
        if _least_fleet(layout) > most or not all(service.works for service in layout):
            return None
        schedule = SortieSchedule(problem, layout, budget)
        if schedule.count > most:
            return None
        if not schedule.jams:
            return schedule.candidate()
        layout = [_later(service, schedule.jams.get(service.zone.dock)) for service in layout]
    return None


def _hurried(layout: ServiceSet) -> ServiceSet:
    """The same sorties, as often as the same fleet can make them."""
    busy_share = max(load / math.ceil(load) for load in _loads(layout))
    repeat = layout[0].repeat * min(busy_share * _BREATHER, 1.0)
    return [Service(service.zone, repeat, service.sorties) for service in layout]


def _least_fleet(layout: ServiceSet) -> int:
    return sum(math.ceil(load) for load in _loads(layout))


def _loads(layout: ServiceSet) -> list[float]:
    """How many vehicles each dock's sorties take up, on average."""
    loads: dict[Dock, float] = defaultdict(float)
    for service in layout:
        loads[service.zone.dock] += service.load
    return list(loads.values())


def _later(service: Service, seconds: float | None) -> Service:
    return service if seconds is None else service.lingering(seconds)


class SortieSchedule:
    """Places the services, the heaviest first, each at the delay that needs the fewest vehicles."""

    def __init__(self, problem: Problem, layout: ServiceSet, budget: Budget) -> None:
        self._problem = problem
        self._layout = layout
        self._budget = budget
        self._repeat = layout[0].repeat
        self._ticks = min(
            _TICKS_PER_SORTIE * sum(len(service.sorties) for service in layout), _MOST_SCHEDULE_TICKS
        )
        self._tick = self._repeat / self._ticks
        self._traffic = None
        if problem.spacing:
            self._traffic = RepeatingTraffic(problem.proximity, problem.apart, self._repeat, self._ticks)
        self._departures: dict[Dock, list[Departure]] = defaultdict(list)
        self._pools: list[Pool] = []
        self.jams: dict[Dock, float] = {}
        """For each dock whose vehicles are in each other's way, how much later they might come back."""

        for service in sorted(layout, key=lambda service: -service.load):
            if not self._place(service):
                self.jams[service.zone.dock] = self._gate_time(service.zone.dock)
                return
        self._pools = [Pool(departures, self._repeat) for departures in self._departures.values()]
        self._check_slots()

    @property
    def count(self) -> int:
        return sum(pool.count for pool in self._pools)

    def candidate(self) -> Candidate | None:
        windings = [pool.windings for pool in self._pools]
        if self._traffic is not None:  # Only vehicles of one period can be shown to keep apart.
            windings = [math.lcm(*windings)] * len(windings)
        halts = sum(len(sortie.halts) for service in self._layout for sortie in service.sorties)
        if max(windings) * halts > max(_MOST_HALTS, self.count * halts):
            return None
        routes = [
            route for pool, each in zip(self._pools, windings, strict=True) for route in pool.routes(each)
        ]
        stretch = max(service.stretch for service in self._layout)
        return Candidate("docks", Routes.of(routes), stretch)

    def _place(self, service: Service) -> bool:
        placed = self._departures[service.zone.dock]
        own = list(map(Departure, service.starts, service.sorties))

        def delayed(ticks: int) -> list[Departure]:
            return [Departure(start + ticks * self._tick, sortie) for start, sortie in own]

        def fleet(ticks: int) -> int:
            self._budget.spend(_WORK_PER_DELAY)
            return fleet_for([*placed, *delayed(ticks)], self._repeat)

        delays = sorted(self._delays(service, placed), key=fleet)
        if self._traffic is None:
            placed += delayed(delays[0])
            return True

        vehicles = []
        for start, sortie in own:
            vehicles += self._traffic.sortie_sweeps(sortie.route, start, sortie.dock.manoeuvre)
        self._budget.spend(_WORK_PER_DELAY * len(vehicles) ** 2)
        delay = self._traffic.place(vehicles, self._paid_for(delays, len(vehicles)))
        if delay is None:
            return False
        placed += delayed(delay)
        return True

    def _paid_for(self, delays: list[int], vehicle_count: int) -> Iterator[int]:
        """Count the work of each delay as it is tried."""
        for delay in delays:
            self._budget.spend(_WORK_PER_DELAY * vehicle_count)
            yield delay

    def _delays(self, service: Service, placed: list[Departure]) -> Iterator[int]:
        """In ticks: as a vehicle becomes free, just after another has set off, and evenly spread."""
        if not placed and self._traffic is None:
            yield 0
            return
        gate = self._gate_time(service.zone.dock)
        for start, sortie in placed[-_EVEN_DELAYS:]:
            yield math.ceil((start + sortie.busy) / self._tick)
            yield math.ceil((start + gate) / self._tick)
        yield from range(0, self._ticks, self._ticks // _EVEN_DELAYS)

    def _gate_time(self, dock: Dock) -> float:
        """Long enough for one vehicle to leave a dock, and clear the track for another to enter it."""
        limits = self._problem.vehicles
        clearing = limits.least_spacing / limits.max_speed + limits.max_speed / limits.max_accel
        return 2 * (dock.manoeuvre + clearing + self._tick)

    def _check_slots(self) -> None:
        docks = {dock.id: dock for service in self._layout for dock in service.zone.docks}
        holds: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for pool in self._pools:
            for (start, sortie), rest in zip(pool.departures, pool.rests, strict=True):
                holds[pool.dock.id].append((start + sortie.duration, rest))
                for enters, leaves, name in sortie.calls:
                    manoeuvre = docks[name].manoeuvre
                    holds[name].append((start + enters - manoeuvre, leaves - enters + 2 * manoeuvre))
        for name, intervals in holds.items():
            starts, lengths = np.transpose(intervals)
            times, counts = overlap(starts, lengths, self._repeat)
            crowded = np.diff(times, append=times[0] + self._repeat)[counts > docks[name].slots]
            if len(crowded):
                self.jams[docks[name]] = float(crowded.max()) + self._tick
