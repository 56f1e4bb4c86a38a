"""How a site is divided among services, and what that would take. It is the outline of a start."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...problem import TIE
from .services import Kind, Run, Service
from .stations import Stations

_PASSES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 48)
"""How many headways a period may last."""
_FILLS = (0.7, 1.3)
_FACTORS = (1, 1, 2, 3, 4, 6)
_CALLS_PER_STOP = (2.0, 12.0)
_LEAST_CALLS = 40
"""A start has about so many calls. More waste fewer stops, but each move takes longer."""
_LAYOUT_STEPS = 120
_LAYOUT_STEPS_PER_DOCK = 40
_LAYOUT_TEMPERATURE = 0.5
_TOLERANCE = 0.04
"""An estimate may be out by about this share."""
_ALLOWANCE = 0.25
"""If the fleet allows, a pool gets about this share more vehicles than it keeps busy."""
_OUT_OF_RANGE = 30
"""How much worse it is to run out of energy than out of time."""
_DOCK_COST = 0.0002
"""What a dock that has yet to be built counts for, in the units of the penalty."""


@dataclass(frozen=True)
class Layout:
    """The choices. Each that names a dock speaks of the track from there to the next dock in use."""

    docks: tuple[int, ...]
    """Those in use, along the track."""
    headway: float
    passes: int
    circles: bool = False
    in_step: bool = False
    """Whether all services of a pool have one headway."""
    driven_through: frozenset[int] = frozenset()
    splits: dict[int, float] = field(default_factory=dict)
    """The share of the stops that this dock serves, and not the next."""
    fill: float = 1.0
    """The share of its headway that a pass may take. A side of a dock is cut into zones until each does."""
    fills: dict[tuple[int, int], float] = field(default_factory=dict)
    """Other shares, by dock and direction."""
    rounds: int = 1
    spread: int = 1
    """Over how many times the fewest passes a service spreads its stops."""


class Leg(NamedTuple):
    """Services that use one lane, the innermost first. All but the outermost are nested in the next."""

    services: list[Service]
    durations: list[float]
    """How long a pass of each may be out."""


@dataclass
class Pool:
    """Docks that share their vehicles, and the legs that those drive, along the track."""

    docks: list[int]
    legs: list[Leg]
    load: float = 0.0
    """How many vehicles it keeps busy."""
    vehicles: int = 0


class Estimate(NamedTuple):
    layout: Layout
    pools: list[Pool]
    penalty: float
    tightness: float
    """The most that it asks of a pool, a lane or a dock, over what that can give."""


class Layouts:
    """A local search over layouts, which judges each by estimates alone."""

    def __init__(
        self,
        stations: Stations,
        stretch: float,
        fleet: int | None,
        random: np.random.Generator,
    ) -> None:
        """With no `fleet` it looks for the least, which the estimates say will keep the `stretch`."""
        self._stations = stations
        self._fleet = fleet
        self._most_calls = _LEAST_CALLS + stations.stop_count * math.exp(
            random.uniform(*np.log(_CALLS_PER_STOP))
        )
        self.steps = _LAYOUT_STEPS + _LAYOUT_STEPS_PER_DOCK * len(stations.docks)
        self._random = random
        count = stations.stop_count
        self._cycles = stations.gaps * stretch + stations.least_stands[:count]
        out_of_step = random.choice([0.0, 1.0, 3.0]) * stations.least_stands[:count].mean()
        self._skipping_cycles = self._cycles - out_of_step
        docks = np.flatnonzero(stations.is_dock)
        self._docks = docks[stations.positions[docks].argsort(kind="stable")].tolist()
        self._first_stop = stations.positions[:count].searchsorted(stations.positions).tolist()
        self._allowance = 1.0 if fleet is None else 1 + random.exponential(_ALLOWANCE)
        self._services: dict[tuple[Run, float, int, int, int], Service] = {}
        self._cuts: dict[Hashable, list[Run]] = {}
        self._least_cycles: dict[range, float] = {}

    def best(self, most_docks: float = math.inf, start: Layout | None = None) -> Estimate:
        """By simulated annealing, from `start` or from a layout drawn at random."""
        best = current = self._estimate(start or self._drawn(most_docks))
        for temperature in np.linspace(_LAYOUT_TEMPERATURE, 0.0, self.steps).tolist():
            layout = self._changed(current.layout)
            if not 0 < len(layout.docks) <= most_docks:
                continue
            estimate = self._estimate(layout)
            if estimate.penalty <= current.penalty * (1 + temperature * self._random.exponential()):
                current = estimate
            if current.penalty <= best.penalty:
                best = current
        return best

    def _drawn(self, most_docks: float) -> Layout:
        random = self._random
        docks = self._docks
        if most_docks < len(docks) or random.random() < 1 / 2:
            count = random.integers(int(min(most_docks, len(docks)))) + 1
            docks = [docks[index] for index in np.sort(random.choice(len(docks), count, replace=False))]
        circles = self._stations.problem.ring and random.random() < 1 / 2
        through = frozenset(docks if random.random() < 1 / 3 else ())
        return self._with_other_period(
            Layout(tuple(docks), 0.0, 1, circles, random.random() < 1 / 2, through)
        )

    def _changed(self, layout: Layout) -> Layout:
        random = self._random
        dock = layout.docks[random.integers(len(layout.docks))]
        other = self._docks[random.integers(len(self._docks))]
        choice = random.integers(14)
        if choice < 2:
            return self._with_other_period(layout)
        if choice < 4:
            used = {*layout.docks} ^ ({other} if choice == 2 else {dock, other})
            return replace(layout, docks=tuple(each for each in self._docks if each in used))
        if choice < 7:
            near = layout.splits.get(dock, 1 / 2) + random.normal(0.0, 0.1)
            share = min(max(near if choice == 4 else random.uniform(-0.1, 1.1), 0.0), 1.0)
            return replace(
                layout, splits={**layout.splits, dock: share}, driven_through=layout.driven_through - {dock}
            )
        if choice == 7:
            return replace(layout, driven_through=layout.driven_through ^ {dock})
        if choice < 11:
            fill = random.uniform(*_FILLS) if random.random() < 0.8 else math.inf
            if choice == 8:
                return replace(layout, fill=fill, fills={})
            return replace(layout, fills={**layout.fills, (dock, int(random.choice([-1, 1]))): fill})
        if choice == 11:
            return replace(layout, spread=int(random.choice(_FACTORS)))
        if choice == 12:
            return replace(layout, rounds=int(random.choice(_FACTORS)))
        circles = self._stations.problem.ring and random.random() < 1 / 2
        return replace(layout, circles=circles, in_step=random.random() < 1 / 2)

    def _with_other_period(self, layout: Layout) -> Layout:
        """The headway divides some stop's cycle, and is about as long as the shortest allows."""
        random = self._random
        least = float(self._cycles.min())
        cycle = float(self._skipping_cycles[random.integers(len(self._cycles))])
        headway = cycle / math.ceil(cycle / least) if cycle > least and random.random() < 1 / 2 else least
        return replace(layout, headway=headway, passes=int(random.choice(_PASSES)))

    def _estimate(self, layout: Layout) -> Estimate:
        pools = [self._pool(layout, docks, lanes) for docks, lanes in self._lanes(layout) if lanes]
        excesses = [excess for pool in pools for excess in self._weigh(pool)]
        self._share_vehicles(pools)
        calls = sum(service.calls for pool in pools for leg in pool.legs for service in leg.services)
        penalty = max(calls / self._most_calls - 1, 0.0)
        if self._stations.problem.scenario.auto_docks is not None:
            penalty += _DOCK_COST * len(layout.docks)
        for pool in pools:
            if pool.vehicles == 1:
                excesses.append(self._peak(pool))
            if self._stations.lane and (depth := max(len(leg.services) for leg in pool.legs)) > pool.vehicles:
                excesses.append(depth / pool.vehicles)
            penalty += pool.vehicles * _squared_excess(pool.load / pool.vehicles)
        penalty += sum(map(_squared_excess, excesses))
        vehicles = sum(pool.vehicles for pool in pools)
        if self._fleet is None:
            load = sum(pool.load for pool in pools)
            penalty += (vehicles + load / 4) * _TOLERANCE**2 + sum(
                max(excess - 1, 0.0) for excess in excesses
            )
        else:
            penalty += max(vehicles - self._fleet, 0) * self._fleet * _OUT_OF_RANGE
        return Estimate(
            layout, pools, penalty, max(*excesses, *(pool.load / pool.vehicles for pool in pools))
        )

    def _lanes(self, layout: Layout) -> Iterator[tuple[list[int], list[list[Run]]]]:
        """For each pool, its docks, and for each of its legs the runs, the innermost first."""
        count = self._stations.stop_count
        ring = self._stations.problem.ring
        docks = list(layout.docks)
        firsts = [self._first_stop[dock] for dock in docks]
        if ring:
            docks.append(docks[0])
            firsts.append(firsts[0] + count)
        segments = [
            (*ends, range(*stops)) for ends, stops in zip(pairwise(docks), pairwise(firsts), strict=True)
        ]
        if layout.circles:
            yield docks[:-1], [[Run(Kind.ONE_WAY, *segment)] for segment in segments]
            return

        def split(home: int, stops: range) -> int:
            return stops.start + round(layout.splits.get(home, 1 / 2) * len(stops))

        def side(home: int, stops: range) -> list[list[Run]]:
            return [self._zones(layout, home, stops)] if stops else []

        begin = split(segments[-1][0], segments[-1][2]) - count if ring else 0
        pool = docks[:1]
        lanes = side(docks[0], range(firsts[0] - 1, begin - 1, -1))
        for number, (home, far, stops) in enumerate(segments, 1):
            if home in layout.driven_through and not (ring and number == len(segments)):
                pool.append(far)
                lanes.append([Run(Kind.BETWEEN_DOCKS, home, far, stops)])
                continue
            middle = split(home, stops)
            yield pool, lanes + side(home, range(stops.start, middle))
            pool = [far]
            lanes = side(far, range(stops.stop - 1, middle - 1, -1))
        if not ring:
            yield pool, lanes + side(docks[-1], range(firsts[-1], count))

    def _zones(self, layout: Layout, home: int, stops: range) -> list[Run]:
        """One side of a dock, cut from the outside in. Each zone is as long as its passes and a battery allow."""
        stations = self._stations
        fill = layout.fills.get((home, stops.step), layout.fill)
        key = home, stops, fill, layout.rounds
        if key in self._cuts:
            return self._cuts[key]
        runs = self._cuts[key] = []
        inwards, depths = stations.depths(home, stops[::-1])
        while len(inwards):
            headways = np.minimum.accumulate(self._cycles[inwards])
            standing = (stations.least_stands[inwards] / self._cycles[inwards]).cumsum() * headways
            driving = 2 * (depths[0] - depths * (1 - 1 / layout.rounds))
            fits = stations.energy(driving, standing) * layout.rounds <= min(fill, 1.0) * stations.usable
            if stations.lane and len(runs) + 1 < stations.slots[home]:
                fits &= driving + standing + 2 * (len(runs) + 1) * stations.gate_time(home) <= fill * headways
            count = len(fits) if fits.all() else max(int(fits.argmin()), 1)
            runs.insert(0, Run(Kind.OUT_AND_BACK, home, home, stops[len(inwards) - count : len(inwards)]))
            inwards, depths = inwards[count:], depths[count:]
        return runs

    def _passes(self, run: Run, layout: Layout) -> int:
        """The fewest that serve its most urgent stop."""
        period = layout.headway * layout.passes
        return max(math.ceil(period / self._least_cycle(run.stops) * (1 - TIE)), 1)

    def _pool(self, layout: Layout, docks: list[int], lanes: list[list[Run]]) -> Pool:
        in_step = layout.in_step or len(docks) > 1
        common = max(self._passes(runs[0], layout) for runs in lanes) if in_step else 1
        is_nested = self._stations.lane and max(map(len, lanes)) > 1
        legs = []
        for runs in lanes:
            services: list[Service] = []
            for run in reversed(runs):
                own = max(self._passes(run, layout), common if run is runs[0] else 1)
                if is_nested:
                    step = services[0].passes if services else 1
                    own = next(
                        (
                            count
                            for count in range(step, layout.passes, step)
                            if count >= own and not layout.passes % count
                        ),
                        layout.passes,
                    )
                services.insert(0, self._service(run, own, layout))
            longest = [service.longest_trip for service in services]
            legs.append(Leg(services, nested(self._stations, services, longest)))
        return Pool(docks, legs)

    def _least_cycle(self, stops: range) -> float:
        if stops not in self._least_cycles:
            self._least_cycles[stops] = (
                float(self._cycles.take(stops, mode="wrap").min()) if stops else math.inf
            )
        return self._least_cycles[stops]

    def _service(self, run: Run, passes: int, layout: Layout) -> Service:
        rounds = math.gcd(layout.rounds, passes) if run.kind is Kind.OUT_AND_BACK else 1
        key = run, layout.headway * layout.passes, passes, rounds, layout.spread
        if key not in self._services:
            self._services[key] = Service(self._stations, self._skipping_cycles, *key)
        return self._services[key]

    def _weigh(self, pool: Pool) -> Iterator[float]:
        """Set the pool's load. Yields what it asks of each lane, battery and dock, over what that has."""
        stations = self._stations
        battery = stations.battery
        assert battery is not None
        standing = battery.idle_power + battery.charge_power
        away = docked = used = 0.0
        for leg in pool.legs:
            for service, duration in zip(leg.services, leg.durations, strict=True):
                run = service.run
                waiting = service.trips * (duration - service.longest_trip)
                away += service.away + waiting
                docked += 2 * stations.manoeuvres[run.home] * service.trips
                used += service.power + standing * waiting
                yield 1 + _OUT_OF_RANGE * (service.deepest / battery.usable - 1)
                if stations.lane and run.kind is not Kind.ONE_WAY:
                    gates = (stations.gate_time(run.home) + stations.gate_time(run.far)) * (
                        1 + (run.kind is Kind.BETWEEN_DOCKS)
                    )
                    yield (duration + gates) / service.headway - (service.rounds - 1)
                yield service.round_time / service.headway
            if stations.lane and len(leg.services) > stations.slots[run.home]:
                yield len(leg.services) / stations.slots[run.home]
        slots = sum(stations.slots[dock] for dock in pool.docks)
        docked += used * slots / sum(stations.slots[dock] * stations.powers[dock] for dock in pool.docks)
        pool.load = float(away + docked)
        yield docked / slots

    def _peak(self, pool: Pool) -> float:
        """A lone vehicle makes its longest pass, and the shortest of each other service, within a headway."""
        services = [service for leg in pool.legs for service in leg.services]
        headway = min(service.headway for service in services)
        regular = [service.shortest * (service.headway == headway) for service in services]
        longest = max(service.longest - each for service, each in zip(services, regular, strict=True))
        return (sum(regular) + longest) / headway

    def _share_vehicles(self, pools: list[Pool]) -> None:
        """Each pool gets what it needs, and then those that can best spare one give it up."""
        for pool in pools:
            out_at_once = max(len(leg.services) for leg in pool.legs) if self._stations.lane else 1
            pool.vehicles = max(math.ceil(pool.load * self._allowance), out_at_once)
        for _ in range(sum(pool.vehicles for pool in pools) - (self._fleet or 1 << 30)):
            if larger := [pool for pool in pools if pool.vehicles > 1]:
                min(larger, key=lambda pool: pool.load / (pool.vehicles - 1)).vehicles -= 1


def nested(
    stations: Stations, services: list[Service], longest: list[float], pace: float = 1.0
) -> list[float]:
    """How long each service's trips are out, if they are driven `pace` times as fast as they can be.

    In a single lane an outer trip leaves just before the inner ones, and returns while all those are in.
    """
    if stations.lane is None:
        return longest
    gate = stations.gate_time(services[0].run.home)
    durations: list[float] = []
    for depth, duration in enumerate(longest):
        for inner in reversed(range(depth)):
            interval = pace * services[inner].headway * services[inner].rounds
            is_in = durations[inner] + (depth - inner + 1) * gate
            begun = duration // interval if services[inner].passes > services[depth].passes else 0
            duration = max(duration, is_in + begun * interval)
        durations.append(duration)
    return durations


def _squared_excess(ratio: float) -> float:
    """Of a ratio over 1, setting in gradually."""
    return (ratio - 1 + math.hypot(ratio - 1, _TOLERANCE)) ** 2 / 4
