"""The verifier against a plain replay, tick by tick, of random plans on random tracks."""

from dataclasses import replace
from itertools import combinations, groupby

import numpy as np
import pytest
from builders import scenario
from timetables import judge, refused, route

from mc_planner.model import Battery, Dock, Track

SEEDS = range(40)
PERIODS = (40, 60, 120)
"""Knots, phases, stays and manoeuvres all fall on whole seconds, so ties are common."""
TICK = 1 / 32
TIMES = np.arange(TICK / 2, 120, TICK)


class Site:
    """Routes that stand at docks, near sensors and anywhere, and drive between with any acceleration."""

    def __init__(self, seed, own_zones=False):
        self.random = random = np.random.default_rng(seed)
        self.track = Track.through(random.uniform(0, 12, (random.integers(3, 8), 2)), ring=bool(seed % 2))
        count = int(random.integers(2, 4))
        cuts = np.linspace(0, self.track.length, 2 * count + 1)
        self.docks = tuple(
            Dock(
                id=f"dock{index}",
                position=random.uniform(*cuts[2 * index : 2 * index + 2]),
                power=random.uniform(5, 80),
                manoeuvre=int(random.integers(3)),
            )
            for index in range(count)
        )
        self.sensors = np.append(random.uniform(0, self.track.length, 3), self.docks[0].position)
        self.own_zones = own_zones
        self.routes = [self._route(cuts[2 * index : 2 * index + 2], index) for index in range(count)]

    def _halt(self, zone, index):
        """A place, and the dock there if the vehicle is to use it."""
        random = self.random
        kind = random.integers(3)
        if kind == 0:
            dock = self.docks[index if self.own_zones else random.integers(2)]
            return dock.position, dock
        if self.own_zones:
            return random.uniform(*zone), None
        place = random.choice(self.sensors) + (kind - 1) * random.uniform(-1, 1)
        return np.clip(place, 0, self.track.length), None

    def _route(self, zone, index):
        """It begins and ends within one halt, so that stops and stays run over the period's end."""
        random = self.random
        period = int(random.choice(PERIODS))
        halts = [self._halt(zone, index) for _ in range(random.integers(2, 5))]
        laps = random.integers(-1, 2) if self.track.ring and not self.own_zones else 0
        halts.append((halts[0][0] + laps * self.track.length, halts[0][1]))
        inner = np.sort(random.choice(np.arange(1, period), 2 * len(halts) - 2, replace=False))
        times = np.concatenate([[0], inner, [period]])
        places = np.repeat([place for place, _ in halts], 2)
        speeds = np.diff(places) / np.diff(times) * random.uniform(0, 2, len(times) - 1)
        stays = []
        for (_, dock), (arrives, leaves) in zip(halts, times.reshape(-1, 2), strict=True):
            room = min(times[1], period - times[-2]) if arrives == 0 or leaves == period else period
            if dock and min(room, (leaves - arrives) / 2) >= dock.manoeuvre:
                start = arrives + dock.manoeuvre * (arrives > 0)
                stays.append((start, leaves - dock.manoeuvre * (leaves < period), dock.id))
        phases = random.integers(-period, period, 1 if self.own_zones else random.integers(1, 4))
        return route(np.column_stack([times, places, [*speeds, 0]]), phases, stays)

    def scenario(self, **limits):
        return replace(scenario(self.track, self.sensors, 999, max_speed=200, **limits), docks=self.docks)

    def vehicles(self):
        return [(one, TIMES + phase) for one in self.routes for phase in one.phases]


def places_at(one, times):
    """Unwrapped within each period."""
    places = np.zeros(len(times))
    within = times % one.period
    for (start, origin, speed), (end, target, _) in zip(one.knots[:-1], one.knots[1:], strict=True):
        accel = 2 * (target - origin - speed * (end - start)) / (end - start) ** 2
        now = (start <= within) & (within < end)
        places[now] = origin + speed * (within[now] - start) + accel * (within[now] - start) ** 2 / 2
    return places


def ends_of_ticks(one, times):
    half = TICK / 2 * (1 - 1e-9)
    return places_at(one, times - half), places_at(one, times + half)


def driven(one, times):
    """The metres in the tick about each time."""
    return abs(np.subtract(*ends_of_ticks(one, times)))


def in_dock(one, times, dock, manoeuvre=0):
    inside = np.zeros(len(times), dtype=bool)
    for start, end, name in one.docked:
        if name == dock.id:
            inside |= (times - start + manoeuvre) % one.period < end - start + 2 * manoeuvre
    return inside


def on_track(site, one, times):
    return ~np.any([in_dock(one, times, dock) for dock in site.docks], axis=0)


def at_work(site, one, times):
    """In no dock, and in no manoeuvre."""
    return ~np.any([in_dock(one, times, dock, dock.manoeuvre) for dock in site.docks], axis=0)


def nearest(site, distance):
    """The least sampled distance between two vehicles on the track, and the least that the samples allow."""
    seen = allowed = np.inf
    for first, second in combinations(site.vehicles(), 2):
        both = on_track(site, *first) & on_track(site, *second)
        apart = distance(places_at(*first), places_at(*second))
        seen = min(seen, apart[both].min(initial=np.inf))
        allowed = min(allowed, (apart - driven(*first) - driven(*second))[both].min(initial=np.inf))
    return seen, allowed


def test_no_dock_needs_more_or_fewer_slots_than_a_replay_fills():
    counts = set()
    for seed in SEEDS:
        site = Site(seed)
        for dock in site.docks:
            held = sum(in_dock(one, times, dock, dock.manoeuvre) for one, times in site.vehicles())
            most = int(held.max())
            counts.add(most)
            for slots in {max(most - 1, 1), max(most, 1)}:
                docks = [replace(other, slots=slots if other is dock else 99) for other in site.docks]
                verdict = judge(replace(site.scenario(), docks=docks), *site.routes)
                assert verdict.drivable == (slots >= most), seed
                assert refused(verdict, f"{most} vehicles need one") == (slots < most), seed
    assert counts >= {1, 2, 3, 4}


def replayed_charge(site, one, battery, radius):
    """The joules after each tick, in each of four periods from a full battery."""
    times = TIMES[one.period > TIMES]
    metres = driven(one, times)
    near = site.track.distance(places_at(one, times)[:, None], site.sensors).min(axis=1) <= radius + 1e-9
    power = battery.idle_power + battery.charge_power * (near & (metres == 0) & at_work(site, one, times))
    gains = -(power * TICK + battery.drive_energy * metres) * on_track(site, one, times)
    gains += sum(dock.power * TICK * in_dock(one, times, dock) for dock in site.docks)
    energies = [battery.capacity]
    for gain in 4 * gains.tolist():
        energies.append(min(energies[-1] + gain, battery.capacity))
    return np.reshape(energies[1:], (4, -1))


def test_the_lowest_charge_is_that_of_a_replay():
    lasting = flat = 0
    for seed in SEEDS:
        site = Site(seed)
        radius = site.random.choice([0, 0.7])
        battery = Battery(capacity=9999, idle_power=1, drive_energy=0.5, charge_power=2)
        for one in site.routes:
            alone = replace(one, phases=one.phases[:1])
            *_, before, last = replayed_charge(site, one, battery, radius)
            verdict = judge(site.scenario(battery=battery, charge_radius=radius), alone)
            if last[-1] < before[-1] - 1e-6:
                assert refused(verdict, "runs flat") and verdict.lowest_charge == 0, seed
                flat += 1
                continue
            lasting += 1
            lowest = last.min() / battery.capacity
            assert verdict.lowest_charge == pytest.approx(lowest, abs=1e-9), seed
            for reserve in (lowest - 1e-8, lowest + 1e-8):
                case = site.scenario(battery=replace(battery, reserve=reserve), charge_radius=radius)
                assert judge(case, alone).drivable == (reserve < lowest), seed
    assert min(lasting, flat) >= len(SEEDS) / 2


@pytest.mark.slow
@pytest.mark.parametrize("own_zones", [True, False])
@pytest.mark.parametrize("limit", ["spacing", "clearance"])
def test_vehicles_keep_the_distance_that_a_replay_shows_and_no_more(limit, own_zones):
    apart = 0
    for seed in SEEDS:
        site = Site(seed, own_zones)
        if not own_zones:
            site.routes = [replace(one, phases=one.phases[:1]) for one in site.routes[:2]]
        site.docks = tuple(replace(dock, slots=9) for dock in site.docks)

        def on_the_ground(first, second, track=site.track):
            return np.hypot(*(track.xy(first) - track.xy(second)).T)

        seen, allowed = nearest(site, site.track.distance if limit == "spacing" else on_the_ground)
        if seen == np.inf:
            continue
        too_much = site.scenario(**{"clearance": 0, limit: seen + 1e-5})
        assert refused(judge(too_much, *site.routes), f"{limit} is"), seed
        if allowed > 0:
            assert judge(site.scenario(**{"clearance": 0, limit: allowed}), *site.routes).drivable, seed
            apart += 1
    assert apart >= len(SEEDS) / (2 if own_zones else 30)


def longest_run(flags):
    """In seconds, with the end joined to the start."""
    if flags.all():
        return np.inf
    return TICK * max((len(list(run)) for flag, run in groupby(2 * flags.tolist()) if flag), default=0)


def charged(site, one, times, sensor, charge_time, radius):
    """Whether the vehicle is making a visit at each tick. Passing counts for the whole tick."""
    distances = site.track.distance(np.mean(ends_of_ticks(one, times), axis=0), sensor)
    metres = driven(one, times)
    there = at_work(site, one, times) & (distances <= radius + 1e-8 + metres / 2)
    if not charge_time:
        return there
    stands = np.tile(there & (metres == 0), 3)
    runs = np.cumsum(~stands)
    long_enough = np.bincount(runs, stands)[runs] * TICK >= charge_time
    return (stands & long_enough)[len(times) : 2 * len(times)]


def test_gaps_are_those_of_a_replay_with_docks_a_radius_and_own_charge_times():
    finite = 0
    for seed in SEEDS:
        site = Site(seed)
        radius = site.random.choice([0, 0.7])
        charge_times = site.random.choice([0.0, 1, 3, 8], len(site.sensors))
        case = site.scenario(charge_radius=radius)
        case = replace(case, sensors=replace(case.sensors, charge_times=charge_times))
        gaps = judge(case, *site.routes).gaps
        for sensor, charge_time, gap in zip(site.sensors, charge_times, gaps, strict=True):
            unvisited = {period: np.ones(len(TIMES), dtype=bool) for period in PERIODS}
            for one, times in site.vehicles():
                unvisited[one.period] &= ~charged(site, one, times, sensor, charge_time, radius)
            replayed = min(longest_run(flags) for flags in unvisited.values())
            assert gap == pytest.approx(replayed, abs=1e-9 if charge_time else 4 * TICK), seed
            finite += np.isfinite(gap)
    assert finite >= 2 * len(SEEDS)
