"""Timetables to start from: a search over layouts, which judges each by estimates alone."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats
from ....traffic.cyclic.rota import timetable_of
from ....traffic.cyclic.services import Kind, Run, Service
from ....traffic.cyclic.stations import Stations
from ....traffic.cyclic.timetable import Timetable
from ....traffic.cyclic.trips import nested
from ...lateness import lateness
from .layouts import Divider, Layout

_PASSES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 48)
_FILLS = (0.3, 0.4, 0.55, 0.7, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.3, math.inf, math.inf)
_FACTORS = (1, 1, 2, 3, 4, 6)
_STOPS_OUT_OF_STEP = (0, 1, 3)
_CALLS_PER_STOP = (2.0, 12.0)
_LEAST_CALLS = 40
_MOST_REPEATS = 1500
"""A start has about so many calls. More waste fewer stops, but each move takes longer."""
_LAYOUT_STEPS = 120
_LAYOUT_STEPS_PER_DOCK = 50
_LAYOUT_TEMPERATURE = 0.5
_CUTS_TEMPERATURE = 0.05
_LEAST_HEADWAY_SHARE = 0.75
_TOLERANCE = 0.04
"""An estimate may be out by about this share."""
_ALLOWANCE = 0.25
"""If the fleet allows, a pool gets about this share more vehicles than it keeps busy."""
_IMPOSSIBLE = 30
"""How much worse it is to run out of energy or of vehicles than out of time."""
_DOCK_COST = 0.0002
_LATENESS_COST = 0.0005
_CUT_COST = 0.00005
"""What lateness, a cut and a dock that has yet to be built count for, in the units of the penalty."""
_NEAR_CUT = 3
"""A cut is moved by about so many stops."""


@dataclass
class _Pool:
    lanes: list[list[Service]]
    load: float
    """How many vehicles it keeps busy."""
    demands: list[float]
    """What it asks of each lane, battery and dock, over what that can give."""
    out_at_once: int
    vehicles: int
    docked: float
    carried: float
    """The most batteries' worth of energy that one lane's vehicles lack when they have all been in."""


class Estimate(NamedTuple):
    layout: Layout
    pools: list[_Pool]
    penalty: float
    tightness: float
    """The most that it asks of a pool, a lane or a dock, over what that can give."""
    stretches: Floats | float
    """With cuts: for each stop, the factor by which it exceeds its gap, or else 1."""


class Starter:
    """Makes one start. With no `fleet`, it has the fewest vehicles that seem to keep the `stretch`."""

    def __init__(
        self,
        stations: Stations,
        stretch: float,
        fleet: int | None,
        most_docks: float,
        random: np.random.Generator,
    ) -> None:
        self._stations = stations
        self._fleet = fleet
        self._most_docks = most_docks
        self._random = random
        self._cycles = stations.stops.gaps * stretch + stations.stops.charge_times
        self._out_of_step = random.choice(_STOPS_OUT_OF_STEP) * stations.stops.charge_times.mean()
        self._blur: dict[Run, float] = defaultdict(lambda: random.lognormal(0.0, _TOLERANCE))
        """So that each start takes another of the layouts that seem about as good."""
        self._divider = Divider(stations, self._cycles, self._out_of_step)
        self._docks = stations.docks_in_order.tolist()
        calls_per_stop = math.exp(random.uniform(*np.log(_CALLS_PER_STOP)))
        self._most_calls = _LEAST_CALLS + min(
            stations.stop_count * calls_per_stop, stations.stop_count + _MOST_REPEATS
        )
        self._allowance = 1.0 if fleet is None else 1 + random.exponential(_ALLOWANCE)
        self.steps = 0

    def best(self, start: Layout) -> Estimate:
        """By simulated annealing. It circles if `start` does."""
        best = current = self._estimate(start)
        self.steps = _LAYOUT_STEPS + int(_LAYOUT_STEPS_PER_DOCK * len(self._docks) ** 0.7)
        self.steps //= 2 if best.layout.circles else 1
        self.steps *= 1 if start.cuts is None else 2
        hottest = _LAYOUT_TEMPERATURE if start.cuts is None else _CUTS_TEMPERATURE
        for temperature in np.linspace(hottest, 0.0, self.steps).tolist():
            layout = self._changed(current.layout)
            if not 0 < len(layout.docks) <= self._most_docks:
                continue
            estimate = self._estimate(layout)
            if estimate.penalty <= current.penalty * (1 + temperature * self._random.exponential()):
                current = estimate
            if current.penalty <= best.penalty:
                best = current
        return best

    def timetable(self, estimate: Estimate) -> Timetable | None:
        """Without batteries the docks only mark where trips begin, and are left out."""
        pools = [
            ([[service.series(self._random) for service in lane] for lane in pool.lanes], pool.vehicles)
            for pool in estimate.pools
        ]
        timetable = timetable_of(self._stations, pools, estimate.layout.period, self._random)
        if timetable is not None and self._stations.battery is None:
            visits = ~self._stations.is_dock[timetable.stations]
            timetable = timetable.take(visits) if timetable.has_in_each_loop(visits) else None
        return timetable and timetable.without_repeats()

    def drawn(self, circles: bool, with_cuts: bool) -> Layout:
        random = self._random
        docks = self._docks
        if self._most_docks < len(docks) or self._coin():
            count = random.integers(int(min(self._most_docks, len(docks)))) + 1
            docks = [docks[index] for index in np.sort(random.choice(len(docks), count, replace=False))]
        through = frozenset(docks if random.random() < 1 / 3 else ())
        cuts = frozenset[int]() if with_cuts else None
        return self._with_other_period(
            Layout(tuple(docks), circles=circles, driven_through=through, cuts=cuts)
        )

    def _changed(self, layout: Layout) -> Layout:
        random = self._random
        if layout.cuts is not None and self._coin():
            return replace(layout, cuts=self._other_cuts(list(layout.cuts)))
        dock = layout.docks[random.integers(len(layout.docks))]
        other = self._docks[random.integers(len(self._docks))]
        fill = _FILLS[random.integers(len(_FILLS))]
        factor = _FACTORS[random.integers(len(_FACTORS))]
        side = dock, 1 if self._coin() else -1
        fills = layout.fills.get(side, (layout.fill,))
        rounds = {**layout.rounds, side: factor}
        changes = (
            lambda: self._with_other_period(layout),
            lambda: replace(layout, in_step=self._coin()),
            lambda: replace(layout, docks=self._toggled(layout.docks, {other})),
            lambda: replace(layout, docks=self._toggled(layout.docks, {dock, other})),
            lambda: _with_split(layout, dock, layout.splits.get(dock, 0.5) + random.normal(0.0, 0.1)),
            lambda: _with_split(layout, dock, random.uniform(-0.1, 1.1)),
            lambda: replace(layout, driven_through=layout.driven_through ^ {dock}),
            lambda: replace(layout, fill=fill, fills={}),
            lambda: replace(
                layout, fills={**layout.fills, side: _with_one(fills, random.geometric(1 / 2), fill)}
            ),
            lambda: replace(layout, fills={**layout.fills, side: (fill,)}),
            lambda: replace(layout, fills={**layout.fills, side: (fill,)}, rounds=rounds),
            lambda: replace(layout, spread=factor),
            lambda: replace(layout, rounds=rounds),
        )
        return changes[random.integers(len(changes))]()

    def _other_cuts(self, cuts: list[int]) -> frozenset[int]:
        """One more, one fewer, or one moved near or far. A cut comes beside a stop drawn by its urgency."""
        random = self._random
        weights = 1 / self._cycles
        choice = random.integers(4) if cuts else 0
        old = cuts.pop(random.integers(len(cuts))) if choice else 0
        if choice == 2:
            weights /= (_NEAR_CUT + abs(np.arange(len(weights)) - old)) ** 2
        if choice != 1:
            cuts.append(random.choice(len(weights), p=weights / weights.sum()) + int(self._coin()))
        return frozenset(cuts)

    def _with_other_period(self, layout: Layout) -> Layout:
        """The headway divides some stop's cycle, and is about as long as the shortest allows."""
        least = float(self._cycles.min())
        cycle = float(self._cycles[self._random.integers(len(self._cycles))] - self._out_of_step)
        headway = cycle / math.ceil(cycle / least) if cycle > least and self._coin() else least
        if layout.cuts is not None and self._coin():  # An outer trip may then end just as an inner one does.
            headway = least * self._random.uniform(_LEAST_HEADWAY_SHARE, 1.0)
        return replace(layout, headway=headway, passes=_PASSES[self._random.integers(len(_PASSES))])

    def _toggled(self, used: tuple[int, ...], docks: set[int]) -> tuple[int, ...]:
        return tuple(dock for dock in self._docks if (dock in used) != (dock in docks))

    def _coin(self) -> bool:
        return self._random.random() < 1 / 2

    def _estimate(self, layout: Layout) -> Estimate:
        """The penalty is in the units of a timetable's."""
        pools = [self._pool(lanes, layout) for lanes in self._divider.pools(layout)]
        surplus = self._cut_to_fleet(pools)
        demands = [demand for pool in pools for demand in pool.demands]
        demands += [_peak(pool) for pool in pools if pool.vehicles == 1]
        demands += [pool.out_at_once / pool.vehicles for pool in pools if pool.out_at_once > pool.vehicles]
        demands += [pool.carried / max(pool.vehicles - pool.load + pool.docked, 1.0) for pool in pools]
        services = [service for pool in pools for lane in pool.lanes for service in lane]
        calls = sum(service.calls for service in services)

        penalty = sum(pool.vehicles * _squared_excess(pool.load / pool.vehicles) for pool in pools)
        penalty += sum(map(_squared_excess, demands))
        penalty += max(calls / self._most_calls - 1, 0.0) + surplus * len(pools) * _IMPOSSIBLE
        penalty += _DOCK_COST * len(layout.docks) * (self._stations.scenario.auto_docks is not None)
        if self._fleet is None:
            penalty += sum(pool.vehicles + pool.load / 4 for pool in pools) * _TOLERANCE**2
            penalty += sum(max(demand - 1, 0.0) for demand in demands)
        stretches: Floats | float = 1.0
        if layout.cuts is not None:
            stretches = np.ones(self._stations.stop_count)
            for service in services:
                stretches[service.stops] = service.stretches
            penalty += _LATENESS_COST * lateness(stretches) + _CUT_COST * len(layout.cuts)
        tightness = max([*demands, *(pool.load / pool.vehicles for pool in pools)])
        return Estimate(layout, pools, penalty, tightness, stretches)

    def _pool(self, lanes: list[list[Service]], layout: Layout) -> _Pool:
        stations = self._stations
        period = layout.period
        docks = {dock for lane in lanes for dock in (lane[0].run.home, lane[0].run.far)}
        slots = sum(stations.slots[dock] for dock in docks)
        power = sum(stations.slots[dock] * stations.powers[dock] for dock in docks) / slots
        demands = []
        all_away = all_manoeuvres = all_used = carried = 0.0
        for lane in lanes:
            lacking = 0.0
            kind, home, far, _ = lane[0].run
            durations = [service.longest_trip for service in lane]
            gates = (stations.gate_time(home) + stations.gate_time(far)) * (1 + (kind is Kind.BETWEEN_DOCKS))
            if stations.lane and len(lane) > 1:
                intervals = [service.pattern.interval for service in lane]
                durations = nested(durations, intervals, gates / 2)
            for service, duration in zip(lane, durations, strict=True):
                away = service.away + service.trips * (duration - service.longest_trip)
                manoeuvres = 2 * stations.manoeuvres[home] * service.trips
                used = stations.energy(service.driving, away - service.driving + manoeuvres)
                longest_share = duration / away if kind is Kind.OUT_AND_BACK and away else 1 / service.trips
                demands.append(1 + _IMPOSSIBLE * (longest_share * used / stations.usable - 1))
                demands.append(service.round_time / service.headway)
                if stations.lane and kind is not Kind.ONE_WAY:
                    demands.append(service.lane_share(duration, gates) * self._blur[service.run])
                if len(lane) > 1 and service.trips == lane[-1].trips:
                    lacking += max(used - power * (period - away - manoeuvres), 0.0) / service.trips
                all_away += away
                all_manoeuvres += manoeuvres
                all_used += used
            carried = max(carried, lacking / stations.usable)

        docked = (all_manoeuvres + all_used / power) / period
        load = all_away / period + docked
        out_at_once = max(map(len, lanes)) if stations.lane else 1
        vehicles = max(math.ceil(load * self._allowance), out_at_once)
        # A siding is often taken, and only layouts with cuts have been found to gain by counting on one.
        places = slots + sum(stations.has_sidings[dock] and layout.cuts is not None for dock in docks)
        if out_at_once > 1:  # While those of the deepest lane are in, the rest need a place or a lane.
            vehicles = min(vehicles, places + sum(map(len, lanes)) - out_at_once)
        if out_at_once > places:
            demands.append((out_at_once / places) ** 2)
        return _Pool(lanes, load, [*demands, docked / slots], out_at_once, vehicles, docked, carried)

    def _cut_to_fleet(self, pools: list[_Pool]) -> int:
        """The pools that can best spare a vehicle give it up. Returns how many too many are left."""
        surplus = sum(pool.vehicles for pool in pools) - self._fleet if self._fleet else 0
        while surplus > 0 and (larger := [pool for pool in pools if pool.vehicles > 1]):
            min(larger, key=lambda pool: pool.load / (pool.vehicles - 1)).vehicles -= 1
            surplus -= 1
        return max(surplus, 0)


def _with_split(layout: Layout, dock: int, share: float) -> Layout:
    splits = {**layout.splits, dock: min(max(share, 0.0), 1.0)}
    return replace(layout, splits=splits, driven_through=layout.driven_through - {dock})


def _with_one(fills: tuple[float, ...], level: int, fill: float) -> tuple[float, ...]:
    """With another for the zone at this level, the outermost being 1."""
    fills += fills[-1:] * (level + 1 - len(fills))
    return (*fills[: level - 1], fill, *fills[level:])


def _peak(pool: _Pool) -> float:
    """A lone vehicle makes its longest pass, and the shortest of each other service, within a headway."""
    services = [service for lane in pool.lanes for service in lane]
    headway = min(service.headway for service in services)
    regular = [service.shortest * (service.headway == headway) for service in services]
    longest = max(service.longest - each for service, each in zip(services, regular, strict=True))
    return (sum(regular) + longest) / headway


def _squared_excess(ratio: float) -> float:
    """Of a ratio over 1, setting in gradually."""
    return (ratio - 1 + math.hypot(ratio - 1, _TOLERANCE)) ** 2 / 4
