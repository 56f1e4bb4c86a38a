"""Changes to a timetable. Each is guided by the prices of its limits, and judged at new times."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....traffic.cyclic.limits import Aim
from ....traffic.cyclic.stations import Stations
from ....traffic.cyclic.timetable import Timetable
from ....traffic.cyclic.timing import Relaxed

_PRICE_NOISE = 0.25
"""Prices are blurred by about this share, so that a move which was turned down is not made again."""
_STIFFNESS = 0.3
"""A delay is taken to spread over the least gap, and the vehicle to make up all but this share of it."""
_ONE_MORE = 0.6
"""How often a move takes in one more call."""
_FEWEST_OPTIONS = 12
_OPTIONS_PER_VISIT = 4
"""A stop is put back at some of its cheapest places: so many for each visit that it needs."""


class Draft:
    """A timetable while it is being changed, with the price of time after each call."""

    def __init__(self, stations: Stations, relaxed: Relaxed, aim: Aim, random: np.random.Generator) -> None:
        self.stations = stations
        self.timetable = relaxed.timetable
        self.random = random
        self._relaxed = relaxed
        self._gaps = stations.stops.gaps * aim.stretch * aim.eased
        self._prices = relaxed.time_prices.copy()
        self._horizon = float(self._gaps.min())

    def strained_call(self) -> int:
        """A call that is drawn by what the time after it costs, or the gap after it."""
        relaxed = self._relaxed
        prices = relaxed.time_prices if self.random.integers(2) else relaxed.gap_prices
        return self._drawn(prices + relaxed.traffic_prices)

    def hindered_call(self) -> int:
        """A call that is drawn by what other vehicles cost it."""
        return self._drawn(self._relaxed.traffic_prices)

    def _drawn(self, weights: Floats) -> int:
        total = (weights**2).cumsum()
        return int(total.searchsorted(self.random.random() * total[-1]))

    def remove(self, calls: Bools) -> bool:
        """False, with nothing changed, if that would leave a loop with no call, or a battery with no dock."""
        timetable = self.timetable
        if not timetable.has_in_each_loop(self._needed() & ~calls):
            return False
        removed = np.flatnonzero(calls)
        at = timetable.stations
        before, after = at[timetable.previous[removed]], at[timetable.following[removed]]
        self._reprice(removed, -self._added_time(before, at[removed], after))
        self._prices = self._prices[~calls]
        self.timetable = timetable.take(~calls)
        return True

    def restore(self, stop: int) -> None:
        """Add the visits that the stop needs, where they cost least."""
        timetable = self.timetable
        times, added, costs = self._insertions(stop)
        cycle = self._gaps[stop] + self.stations.least_stands[stop]
        made = np.flatnonzero(timetable.stations == stop)
        if timetable.period <= cycle:
            chosen = made[:0] if len(made) else np.array([costs.argmin()])
        else:
            costs[made] = costs[timetable.previous[made]] = math.inf
            options = _cheap_and_spread(times, costs, timetable.period, cycle)
            all_times = np.append(times[options], timetable.arrivals[made])
            all_costs = np.append(costs[options], np.zeros(len(made)))
            chain = _cheapest_chain(all_times, all_costs, timetable.period, cycle)
            chosen = options[chain[chain < len(options)]]
        self._insert(stop, chosen, times, added)

    def add_stay(self, dock: int, near: int) -> None:
        """One stay, where it costs least within a horizon of the call `near`."""
        timetable = self.timetable
        times, added, costs = self._insertions(dock)
        far = (timetable.loops != timetable.loops[near]) | (abs(times - times[near]) > self._horizon)
        costs[far] = math.inf
        self._insert(dock, np.array([costs.argmin()]), times, added)

    def slide(self, call: int) -> None:
        width = self._horizon * self.random.lognormal(0.0, 1.0)
        self.timetable = self.timetable.slid(call, width * self.random.triangular(-1.0, 0.0, 1.0), width)

    def exchange_tails(self, call: int) -> bool:
        """After this call and another vehicle's, each goes on as the other would have."""
        stations = self.stations
        timetable = self.timetable
        at = timetable.stations
        period = timetable.period
        following = timetable.following
        middles = (timetable.arrivals + timetable.next_arrivals) / 2
        shifts = np.round((middles[call] - middles) / period)
        own_links = timetable.next_arrivals + shifts * period - timetable.arrivals[call]
        other_links = timetable.next_arrivals[call] - shifts * period - timetable.arrivals
        own_drives = stations.times(int(at[call]), at[following])
        other_drives = stations.times(int(at[following[call]]), at)
        drives = stations.times(at, at[following])
        lacking = np.maximum(own_drives + stations.least_stands[at[call]] - own_links, 0.0)
        lacking += np.maximum(other_drives + stations.least_stands[at] - other_links, 0.0)
        costs = lacking + own_drives + other_drives - drives
        costs += self._horizon * _PRICE_NOISE * self.random.random(len(costs))
        is_same_loop = timetable.loops == timetable.loops[call]
        costs[is_same_loop & (shifts % timetable.vehicles[timetable.loops] == 0)] = math.inf
        other = int(costs.argmin())
        links = np.array([own_links[other], other_links[other]])
        stands = np.maximum(links - [own_drives[other], other_drives[other]], 0.0)
        exchanged = timetable.with_tails_exchanged(np.array([call, other]), links, stands)
        self.timetable = exchanged or timetable
        return exchanged is not None and exchanged.has_in_each_loop(self._needed())

    def _needed(self) -> Bools:
        """The calls of which each loop must keep one: with a battery its stays, and else any."""
        return self.stations.is_dock[self.timetable.stations] | (self.stations.battery is None)

    def _insertions(self, station: int) -> tuple[Floats, Floats, Floats]:
        """For a call at `station` after each call: its time, the seconds that it adds, and their cost."""
        stations = self.stations
        timetable = self.timetable
        at = timetable.stations
        there = stations.times(station, at)
        back = there[timetable.following]
        direct = stations.times(at, at[timetable.following])
        added = np.maximum(there + back - direct, 0.0) + stations.least_stands[station]
        under_way = timetable.next_arrivals - timetable.departures
        times = timetable.departures + under_way * there / np.maximum(there + back, 1e-9)
        waits = timetable.departures - timetable.arrivals - stations.least_stands[at]
        waits[stations.is_dock[at]] = 0.0
        spare = np.maximum(under_way - direct + waits + waits[timetable.following], 0.0)
        lacking = np.maximum(added - spare, added / 4)
        costs = 2 * self._prices * added + _STIFFNESS * lacking**2 / self._horizon
        return times, added, costs * self.random.lognormal(0.0, _PRICE_NOISE, len(costs))

    def _added_time(self, before: Ints, at: Ints, after: Ints) -> Floats:
        times = self.stations.times
        return times(before, at) + self.stations.least_stands[at] + times(at, after) - times(before, after)

    def _insert(self, station: int, after: Ints, times: Floats, added: Floats) -> None:
        self._reprice(after, added[after])
        self.timetable, sources = self.timetable.with_calls(station, after, times[after])
        self._prices = self._prices[sources]

    def _reprice(self, calls: Ints, seconds: Floats) -> None:
        """So many more seconds at these calls make the same vehicle's time dearer round them."""
        timetable = self.timetable
        apart = abs(timetable.arrivals - timetable.arrivals[calls, None]) / self._horizon
        nearness = np.maximum(1 - apart, 0.0) * (timetable.loops == timetable.loops[calls, None])
        rise = _STIFFNESS * seconds @ nearness / self._horizon
        self._prices = np.maximum(self._prices + rise, self._prices / 4)


def _cheap_and_spread(times: Floats, costs: Floats, period: float, cycle: float) -> Ints:
    """The cheapest call in each of some equal parts of the period."""
    parts = _FEWEST_OPTIONS + _OPTIONS_PER_VISIT * math.ceil(period / cycle)
    part = (times % period * (parts / period)).astype(np.int64)
    order = np.lexsort((costs, part))
    cheapest = order[np.diff(part[order], prepend=-1) > 0]
    return cheapest[np.isfinite(costs[cheapest])]


def _cheapest_chain(times: Floats, costs: Floats, period: float, cycle: float) -> Ints:
    """The options with the least sum of their costs and of the penalties on the gaps between them.

    It is a shortest path once round the period, from the cheapest option.
    """
    since = (times - times[costs.argmin()]) % period
    order = np.lexsort((costs, since))
    since = np.append(since[order], period)
    overdue = np.maximum(since[:, None] - since - cycle, 0.0)
    steps = overdue**2 / cycle + np.append(costs[order], 0.0)[:, None]
    totals = np.zeros(len(since))
    before = [0]
    for option in range(1, len(since)):
        ways = totals[:option] + steps[option, :option]
        before.append(int(ways.argmin()))
        totals[option] = ways[before[-1]]
    chain = [before[-1]]
    while chain[-1]:
        chain.append(before[chain[-1]])
    return order[chain]


def _ruin_and_recreate(draft: Draft, calls: Bools) -> bool:
    """Take out the visits among these calls, and put back what their stops need."""
    at = draft.timetable.stations
    visits = calls & ~draft.stations.is_dock[at]
    if not visits.any() or not draft.remove(visits):
        return False
    for stop in draft.random.permutation(np.unique(at[visits])).tolist():
        draft.restore(stop)
    return True


def _how_many(draft: Draft) -> int:
    return int(draft.random.geometric(1 - _ONE_MORE))


def place_stops_again(draft: Draft) -> bool:
    """All visits of a few stops that one vehicle makes in a row."""
    at = draft.timetable.stations
    count = _how_many(draft)
    first = draft.strained_call() - draft.random.integers(count)
    return _ruin_and_recreate(draft, np.isin(at, at.take(first + np.arange(count), mode="wrap")))


def place_neighbours_again(draft: Draft) -> bool:
    """All visits of a few stops that lie close together, and may be due less often than those round them."""
    stations = draft.stations
    at = draft.timetable.stations
    stop = int(at[draft.strained_call()])
    stops = stations.times(stop, np.arange(stations.stop_count)).argsort()[: 2 + 2 * _how_many(draft)]
    if stop < stations.stop_count:
        stops = stops[stations.stops.gaps[stops] >= stations.stops.gaps[stop]]
    return _ruin_and_recreate(draft, np.isin(at, stops))


def place_surroundings_again(draft: Draft) -> bool:
    """The visits that any vehicle makes near one call, at about the same time."""
    timetable = draft.timetable
    at = timetable.stations
    call = draft.strained_call()
    half = timetable.period / 2
    apart = abs((timetable.arrivals - timetable.arrivals[call] + half) % timetable.period - half)
    distances = apart * draft.random.random() + draft.stations.times(int(at[call]), at)
    count = 2 * _how_many(draft) + int(draft.random.integers(2))
    calls = distances <= np.sort(distances)[:count].max()
    return _ruin_and_recreate(draft, calls)


def change_stays(draft: Draft) -> bool:
    """Add a stay in a dock, drop one, or do both."""
    stations = draft.stations
    random = draft.random
    timetable = draft.timetable
    stays = np.flatnonzero(stations.is_dock[timetable.stations])
    if not len(stays):
        return False
    choice = random.integers(3)
    stay = int(random.choice(stays))
    if choice:
        near = stay if choice == 1 else draft.strained_call()
        docks = np.flatnonzero(stations.is_dock)
        if stations.scenario.auto_docks is not None:
            docks = np.unique(timetable.stations[stays])
        distances = stations.times(int(timetable.stations[near]), docks)
        draft.add_stay(int(docks[distances.argsort()[min(_how_many(draft), len(docks)) - 1]]), near)
    if choice == 2:
        return True
    now = draft.timetable
    is_there = now.stations == timetable.stations[stay]
    return draft.remove(is_there & (now.departures == timetable.departures[stay]))


def exchange_tails(draft: Draft) -> bool:
    return draft.timetable.fleet > 1 and draft.exchange_tails(draft.strained_call())


def change_precedence(draft: Draft) -> bool:
    """Make a call sooner or later, and those round it less so. That can change who goes first."""
    draft.slide(draft.hindered_call())
    return draft.timetable.fleet > 1


_MOVES: dict[Callable[[Draft], bool], float] = {
    place_stops_again: 4,
    place_neighbours_again: 1,
    change_stays: 1.5,
    place_surroundings_again: 5,
    exchange_tails: 1,
    change_precedence: 1,
}
"""How often each is drawn."""
_SHARES = np.cumsum(list(_MOVES.values())) / sum(_MOVES.values())


def moved(stations: Stations, relaxed: Relaxed, aim: Aim, random: np.random.Generator) -> Timetable | None:
    """The timetable after a move drawn at random; None if that changed nothing."""
    draft = Draft(stations, relaxed, aim, random)
    move = list(_MOVES)[_SHARES.searchsorted(random.random())]
    if not move(draft):
        return None
    timetable = draft.timetable.without_repeats()
    is_same = np.array_equal(timetable.stations, relaxed.timetable.stations)
    return None if is_same and move is not change_precedence else timetable
