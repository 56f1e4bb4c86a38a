"""A layout: how a site is divided among services, and which docks share their vehicles."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ....model.arrays import Floats
from ....traffic.cyclic.services import Kind, Pattern, Run, Service
from ....traffic.cyclic.stations import Stations
from ...problem import TIE


@dataclass(frozen=True)
class Layout:
    """The choices. Each that names a dock speaks of the track from there to the next dock in use."""

    docks: tuple[int, ...]
    """Those in use, along the track."""
    headway: float = 0.0
    passes: int = 1
    """How many headways the period lasts."""
    circles: bool = False
    in_step: bool = False
    """Whether the innermost services of a pool have one headway."""
    driven_through: frozenset[int] = frozenset()
    splits: dict[int, float] = field(default_factory=dict)
    """The share of the stops that this dock serves, and not the next; half if none is given."""
    fill: float = 1.0
    """The share of its headway that a pass may take. A side of a dock is cut into zones until each does."""
    fills: dict[tuple[int, int], tuple[float, ...]] = field(default_factory=dict)
    """Other shares, by dock and direction, from the outermost zone in. The last holds for the rest."""
    rounds: dict[tuple[int, int], int] = field(default_factory=dict)
    """The most passes that a vehicle makes before it docks, by dock and direction; by default one."""
    spread: int = 1
    cuts: frozenset[int] | None = None
    """In place of fills: the stops before which a zone ends. Passes may then be uneven, and stops late."""

    @property
    def period(self) -> float:
        return self.headway * self.passes


class Divider:
    """Gives the services of each layout. It remembers them, since most come again and again."""

    def __init__(self, stations: Stations, cycles: Floats, out_of_step: float) -> None:
        """A skipped stop keeps `out_of_step` of its cycle in hand."""
        self._stations = stations
        self._cycles = cycles
        self._service = cache(partial(Service, stations, cycles, out_of_step))
        self._first_stop = stations.stops.positions.searchsorted(stations.positions).tolist()
        self._cuts = cache(lambda *key: list(self._zones(*key))[::-1])
        self._least_cycle = cache(lambda stops: cycles.take(stops, mode="wrap").min(initial=math.inf))

    def pools(self, layout: Layout) -> list[list[list[Service]]]:
        """For each pool its lanes, and for each lane its services, the innermost first."""
        return [self._served(layout, lanes) for lanes in self._runs(layout) if lanes]

    def _runs(self, layout: Layout) -> Iterator[list[list[Run]]]:
        count = self._stations.stop_count
        ring = self._stations.track.ring
        docks = [*layout.docks, *layout.docks[: int(ring)]]
        firsts = [self._first_stop[dock] for dock in docks]
        firsts[-1] += count * ring
        between = [range(*ends) for ends in pairwise(firsts)]
        segments = list(zip(docks, docks[1:], between, strict=False))
        if layout.circles:
            yield [[Run(Kind.ONE_WAY, *segment)] for segment in segments]
            return

        middles = [
            stops.start + round(layout.splits.get(home, 0.5) * len(stops)) for home, _, stops in segments
        ]
        begin = middles[-1] - count if ring else 0
        lanes = self._side(layout, docks[0], range(firsts[0] - 1, begin - 1, -1))
        for (home, far, stops), middle in zip(segments, middles, strict=True):
            if home in layout.driven_through and far != docks[0]:
                lanes.append([Run(Kind.BETWEEN_DOCKS, home, far, stops)])
                continue
            yield lanes + self._side(layout, home, range(stops.start, middle))
            lanes = self._side(layout, far, range(stops.stop - 1, middle - 1, -1))
        if not ring:
            yield lanes + self._side(layout, docks[-1], range(firsts[-1], count))

    def _side(self, layout: Layout, home: int, stops: range) -> list[list[Run]]:
        """One lane, or none if there is no stop."""
        if stops and layout.cuts is not None:
            cuts = sorted(stops.index(cut) + (stops.step < 0) for cut in layout.cuts if cut in stops)
            zones = (stops[first:last] for first, last in pairwise([0, *cuts, len(stops)]))
            return [[Run(Kind.OUT_AND_BACK, home, home, zone) for zone in zones if zone]]
        fills = layout.fills.get((home, stops.step), (layout.fill,))
        return [self._cuts(home, stops, fills, layout.rounds.get((home, stops.step), 1))] if stops else []

    def _zones(self, home: int, stops: range, fills: tuple[float, ...], rounds: int) -> Iterator[Run]:
        """From the outside in. Each is as long as its passes and a battery allow."""
        stations = self._stations
        inwards, depths = stations.depths(home, stops[::-1])
        level = 1
        while len(inwards):
            fill = fills[min(level, len(fills)) - 1]
            cycles = self._cycles[inwards]
            headways = np.minimum.accumulate(cycles)
            standing = (stations.least_stands[inwards] / cycles).cumsum() * headways
            driving = 2 * (depths[0] - depths * (1 - 1 / rounds))
            fits = stations.energy(driving, standing) * rounds <= min(fill, 1.0) * stations.usable
            if stations.lane and level < stations.slots[home]:
                fits &= driving + standing + 2 * level * stations.gate_time(home) <= fill * headways
            count = len(fits) if fits.all() else max(int(fits.argmin()), 1)
            yield Run(Kind.OUT_AND_BACK, home, home, stops[len(inwards) - count : len(inwards)])
            inwards, depths = inwards[count:], depths[count:]
            level += 1

    def _served(self, layout: Layout, lanes: list[list[Run]]) -> list[list[Service]]:
        in_step = layout.in_step or any(runs[0].far != runs[0].home for runs in lanes)
        common = max(self._fewest_passes(layout, runs[0]) for runs in lanes) if in_step else 1
        is_nested = self._stations.lane is not None and max(map(len, lanes)) > 1
        served = []
        for runs in lanes:
            outside: list[Service] = []
            for run in reversed(runs):
                passes = max(self._fewest_passes(layout, run), common if run is runs[0] else 1)
                service = self._with_passes(layout, run, passes, outside, is_nested)
                while layout.cuts is not None and service.load > 1 and passes > 1:
                    # With cuts, a service makes only the passes that it has time for.
                    passes = min(passes - 1, math.ceil(service.pattern.passes / service.load))
                    service = self._with_passes(layout, run, passes, outside, is_nested)
                outside.append(service)
            served.append(outside[::-1])
        return served

    def _with_passes(
        self, layout: Layout, run: Run, passes: int, outside: list[Service], is_nested: bool
    ) -> Service:
        """At least so many. Where trips are nested, they are a multiple of those `outside` them."""
        most_rounds = layout.rounds.get((run.home, run.stops.step), 1) if run.kind is Kind.OUT_AND_BACK else 1
        outer = outside[-1].pattern.passes // outside[-1].pattern.rounds if outside and is_nested else 1
        trips = math.ceil(passes / most_rounds)
        while trips % outer or (layout.passes if is_nested else passes) % trips:
            trips += 1
        rounds = math.ceil(passes / trips)
        gates = 0.0
        if layout.cuts is not None:
            gates = 2 * (len(outside) + 1) * self._stations.gate_time(run.home)
        return self._service(run, Pattern(layout.period, trips * rounds, rounds, layout.spread, gates))

    def _fewest_passes(self, layout: Layout, run: Run) -> int:
        return max(math.ceil(layout.period / self._least_cycle(run.stops) * (1 - TIE)), 1)
