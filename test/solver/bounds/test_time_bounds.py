"""The bounds that count stops, ramps, travel and docks."""

import json
from dataclasses import replace
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring, scenario, square
from timetables import judge, refused, route, shuttle, through

from mc_planner import load_plan, load_scenario, solve, verify
from mc_planner.model import Battery, Dock, DockKind, Route, Scenario
from mc_planner.solver.bounds import time_shares
from mc_planner.solver.bounds.arguments import LOWER_BOUNDS, lower_bound
from mc_planner.solver.bounds.bound import EFFORTS
from mc_planner.solver.bounds.cells import Cells
from mc_planner.solver.bounds.peak import Peak
from mc_planner.solver.bounds.programme import Programme
from mc_planner.solver.bounds.refutation import Refutation
from mc_planner.solver.bounds.relaxation import Relaxation
from mc_planner.solver.bounds.time_shares import TimeShares
from mc_planner.solver.bounds.triangles import Triangles
from mc_planner.solver.budget import Budget
from mc_planner.solver.problem import Problem

ROOT = Path(__file__).parents[3]
TIES = sorted((ROOT / "test/faults/plans").glob("0[678]-*"))
WITNESSES = sorted(Path(__file__).with_name("witness").glob("*.yaml"))


def bound(case):
    """The best of every bound that needs no SAT solver."""
    relaxation = Relaxation(Problem.of(case))
    proofs = [kind(relaxation) for kind in LOWER_BOUNDS if kind not in (Refutation, Triangles)]
    count = max(found.count for proof in proofs if (found := proof.at_once()))
    for proof in proofs:
        count = max([count, *(found.count for found in proof.search(count, EFFORTS[0], Budget()) if found)])
    return count


def time_shared(case, detail=24):
    relaxation = Relaxation(Problem.of(case))
    cells = Cells.of(relaxation)
    return cells.lingering.sum() + sum(TimeShares(relaxation).gains(cells, detail, Budget()))


def own_stops(case, charge_times):
    return replace(case, sensors=replace(case.sensors, charge_times=np.array(charge_times, dtype=float)))


class WholeSite:
    """A site in whole metres, seconds and joules, small enough to try every move of every vehicle.

    A vehicle is its place, the seconds for which it must still stand, and its charge. A second on the track
    takes a joule, and a second in the dock at place 0 gives `power`.
    """

    def __init__(self, seed, battery):
        random = np.random.default_rng(seed)
        self.ring = bool(seed % 2)
        self.places = int(random.integers(3, 5 if battery else 7))
        count = int(random.integers(2, 4 if battery else min(self.places, 4) + 1))
        self.positions = np.sort(random.choice(self.places, count, replace=False)).tolist()
        self.stops = random.integers(1, 3, count).tolist()
        self.gaps = random.integers(*((5, 12) if battery else (3, 8)), count).tolist()
        self.capacity = 6 if battery else 0
        self.power = int(random.integers(2, 7))

    def scenario(self):
        build, length = (ring, self.places) if self.ring else (line, self.places - 1)
        battery = Battery(capacity=self.capacity, idle_power=1) if self.capacity else None
        case = own_stops(build(length, self.positions, self.gaps, battery=battery), self.stops)
        return replace(case, docks=(Dock(id="home", position=0, power=self.power, slots=9),))

    def moves(self, place, busy, charge):
        """Each next state of a vehicle, and the place that it charges meanwhile."""
        if self.capacity and not busy and place == 0:
            yield (0, 0, min(charge + self.power, self.capacity)), None
        charge -= bool(self.capacity)
        if charge < 0:
            return
        if busy:
            yield (place, busy - 1, charge), place
            return
        for step in (-1, 0, 1):
            if self.ring or 0 <= place + step < self.places:
                yield ((place + step) % self.places, 0, charge), None
        if place in self.positions:
            stop = self.stops[self.positions.index(place)]
            for length in range(stop, 2 * stop):
                yield (place, length - 1, charge), place

    def after(self, state):
        fleet, ages = state
        for joint in product(*(self.moves(*vehicle) for vehicle in fleet)):
            charged = {place for _, place in joint}
            older = tuple(0 if x in charged else age + 1 for x, age in zip(self.positions, ages, strict=True))
            if all(age <= gap for age, gap in zip(older, self.gaps, strict=True)):
                yield tuple(sorted(vehicle for vehicle, _ in joint)), older

    def served_by(self, count):
        """Whether some sequence of moves comes back to a state, and so can go on for ever."""
        fresh = [(place, 0, self.capacity) for place in range(self.places)]
        starts = ((fleet, (0,) * len(self.gaps)) for fleet in combinations_with_replacement(fresh, count))
        path = {None: starts}
        dead = set()
        while path:
            state = next(path[next(reversed(path))], None)
            if state is None:
                dead.add(path.popitem()[0])
            elif state in path:
                return True
            elif state not in dead:
                path[state] = self.after(state)
        return False


@pytest.mark.slow
@pytest.mark.parametrize(("battery", "seeds"), [(False, 40), (True, 16)])
def test_brute_force_never_beats_the_bound_and_often_needs_no_more(battery, seeds):
    refuted = met = 0
    for seed in range(seeds):
        site = WholeSite(seed, battery)
        count = bound(site.scenario())
        if 1 < count <= (2 if battery else 3):
            assert not site.served_by(count - 1), seed
            refuted += 1
        met += count <= 2 and site.served_by(count)
    assert refuted >= seeds / 3 and met >= seeds / 3


def random_site(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 25))
    track = square(20) if seed % 2 else square(20).section(0, 79)
    limits = {"max_accel": 0.1, "max_turn_rate": 0.3, "spacing": 0.3, "charge_radius": 1.5, "reverse": False}
    limits = {name: value for name, value in limits.items() if random.random() < 0.35}
    positions = np.sort(random.choice(78, count, replace=False)) + random.uniform(0, 0.5, count)
    periods = random.uniform(20, 120) * random.choice([1, 1, 2, 5][: random.integers(1, 5)], count)
    if seed % 3 == 0:
        limits["battery"] = Battery(capacity=3000, idle_power=2, drive_energy=3, charge_power=4)
    case = scenario(track, positions, periods, charge_time=random.uniform(1, 15), **limits)
    if random.random() < 0.4:
        case = own_stops(case, random.choice([np.nan, 0, 2, 20], count))
    kind = DockKind(power=random.uniform(5, 30), slots=30, manoeuvre=seed % 4 * 5)
    if seed % 9 == 0:
        return replace(case, auto_docks=kind)
    place = random.choice([positions[0], random.uniform(0, 79)])
    return replace(case, docks=(kind.at(place, "home"),)) if seed % 3 == 0 else case


def tightened(case, plan):
    """The scenario with every period as short as the plan allows, so that the plan has nothing to spare."""
    gaps = np.maximum(verify(case, plan).gaps, 1e-3)
    return replace(case, sensors=replace(case.sensors, periods=gaps), margin=0.0)


@pytest.mark.slow
def test_no_plan_beats_the_bound_even_with_its_own_gaps_as_periods():
    checked = met = 0
    for seed in range(40):
        case = random_site(seed)
        plan = solve(case, time_limit=None, work=0)
        if not np.isfinite(plan.gaps).all():
            continue
        tight = tightened(case, plan)
        assert verify(tight, plan).valid, seed
        count = bound(tight)
        assert count <= plan.chargers, seed
        checked += 1
        met += count == plan.chargers
    assert checked >= 35 and met >= 15


@pytest.mark.parametrize("path", WITNESSES, ids=lambda path: path.stem)
def test_no_witness_beats_the_bound(path):
    case = load_scenario(path)
    plan = load_plan(path.with_suffix(".plan.json"), case)
    assert verify(case, plan).valid
    assert bound(case) <= bound(tightened(case, plan)) <= plan.chargers


@pytest.mark.parametrize("folder", TIES, ids=lambda folder: folder.name)
@pytest.mark.parametrize("method", ["auto", "paper"])
def test_no_bound_lies_above_a_plan_that_is_valid_by_a_hair(folder, method):
    case = load_scenario(folder / "scenario.yaml")
    plan = load_plan(folder / "plan.json", case)
    assert verify(case, plan).valid
    assert solve(case, method=method, time_limit=None, work=50).lower_bound <= plan.chargers


def test_on_a_vast_track_the_bound_forgives_as_much_distance_as_the_verifier():
    case = line(1e9, [1, 2], 2 - 0.003)
    assert judge(case, shuttle(1.0009, 1.9991)).valid
    assert solve(case, time_limit=None, work=50).lower_bound == 1
    assert lower_bound(Problem.of(case), Budget(50)).count == 1


@pytest.mark.parametrize("knot_time", [0.0, 1e-3])
def test_no_plan_beats_the_bound_by_creeping_from_sensor_to_sensor_within_a_stop(knot_time):
    case = line(1e9, [0, 0.09], 30, charge_time=60)
    places = np.repeat(0.0009 * np.append(np.arange(101), np.arange(100)[::-1]), 2)
    times = np.append(0, np.cumsum(np.resize([1.0, knot_time], len(places) - 1)))
    assert bound(case) == 2
    assert not judge(case, route(np.column_stack([times, places, 0 * times]))).valid


def test_no_plan_beats_the_bound_by_many_tiny_jumps():
    case = line(1e9, [0, 2], 3.9)
    jumps = 0.0009 * np.arange(101)
    knots = [[0, place, 1] for place in jumps] + [[1.91, 2 - place, -1] for place in jumps]
    assert bound(case) == 2
    assert refused(judge(case, route([*knots, [3.82, 0, 1]])), "by many tiny steps")


def test_the_first_moments_of_a_ramp_may_pass_for_standing():
    """A lap takes 1002 s and two stops. Knots in the ramps let each stop be 80 microseconds short."""
    early = 4e-5
    crept = early**2 / 2
    case = ring(1000, [0, 500], 1002 + 5 - 4 * early, charge_time=5, max_accel=1)
    half = np.array([[0, 0, 0], [early, crept, early], [1, 0.5, 1], [500, 499.5, 1]])
    half = np.vstack([half, [[501 - early, 500 - crept, early], [501, 500, 0]]])
    later = half + np.array([506 - 2 * early, 500, 0])
    assert judge(case, route([*half, *later, [1012 - 4 * early, 1000, 0]])).valid
    assert bound(case) == 1


def test_a_sensor_that_holds_a_whole_vehicle_adds_no_more_than_one_to_the_peak():
    for seed in range(30):
        random = np.random.default_rng(seed)
        periods = [random.uniform(0.1, 0.9), random.uniform(1, 2), 500]
        case = line(3000, [0, 1000, 2000], periods, charge_time=random.uniform(1, 9), max_accel=0.1)
        assert bound(case) == 3, seed


def test_the_cases_are_there():
    assert len(TIES) == len(WITNESSES) == 3


@pytest.mark.parametrize(("name", "least"), [("sites", 124), ("docks", 26), ("whole_sites", 90)])
def test_the_benchmark_sites_keep_their_bounds(name, least):
    cases = [json.loads(row) for row in (ROOT / f"benchmarks/cases/{name}.jsonl").read_text().splitlines()]
    cases = [case for case in cases if case.get("best_known", case.get("every_lap"))]
    counts = [bound(Scenario.from_dict(case["scenario"])) for case in cases]
    for case, count in zip(cases, counts, strict=True):
        assert count <= case.get("best_known", case.get("every_lap")), case["name"]
    assert sum(counts) >= least


@pytest.mark.parametrize("accel", [np.inf, 0.25])
def test_on_an_even_ring_the_time_shares_are_those_of_a_convoy(accel):
    lap = 200 + 20 * (6 + 1 / accel)
    for period in (lap / 3 - 6, lap / 3.5 - 6):
        case = ring(200, np.arange(20) * 10, period, charge_time=6, max_accel=accel)
        assert time_shared(case) == pytest.approx(lap / (period + 6), rel=1e-4)
    assert bound(ring(200, np.arange(20) * 10, lap / 3 - 6, charge_time=6, max_accel=accel)) == 3
    assert bound(ring(200, np.arange(20) * 10, lap / 3 - 6.01, charge_time=6, max_accel=accel)) == 4


def test_a_convoy_that_docks_needs_just_the_time_that_the_bound_counts():
    """A lap uses 40 + 2 * 20 + 3 * 20 joules, which take 20 s to get back: 60 s in all, for 3 vehicles."""
    battery = Battery(capacity=999, idle_power=1, drive_energy=2, charge_power=3)
    case = ring(20, [2, 7, 12, 17], 15, charge_time=5, battery=battery)
    times = [0, 20, 22, 27, 32, 37, 42, 47, 52, 57, 60]
    lap = through(times, [0, 0, 2, 2, 7, 7, 12, 12, 17, 17, 20], [0, 20, 40], [(0, 20, "home")])
    exact = replace(case, docks=(Dock(id="home", position=0, power=7),))
    assert judge(exact, lap).valid
    assert 2.5 < time_shared(exact) <= 3
    assert bound(exact) == 3 > bound(replace(case, vehicles=replace(case.vehicles, battery=None)))


def test_a_convoy_that_empties_its_batteries_needs_just_the_manoeuvres_that_the_bound_counts():
    """A lap takes 20 s of driving, 20 of stops, 10 of manoeuvres, and 10 to get back its 50 joules."""
    lap = through([0, 20, 25, 35, 45, 55, 60], [0, 0, 5, 5, 15, 15, 20], [0, 20, 40], [(5, 15, "home")])

    def case(capacity):
        battery = Battery(capacity=capacity, idle_power=1)
        dock = Dock(id="home", position=0, power=5, manoeuvre=5)
        return replace(ring(20, [5, 15], 10, charge_time=10, battery=battery), docks=(dock,))

    assert judge(case(50), lap).valid
    assert time_shared(case(5000)) + 0.3 < time_shared(case(50)) <= 3
    assert bound(case(50)) == 3 < bound(case(45))


def test_for_equal_periods_on_a_line_the_peak_is_mostly_the_count_of_the_best_zones():
    met = 0
    for seed in range(50):
        random = np.random.default_rng(seed)
        positions = np.sort(random.choice(200, 30, replace=False))
        period = int(random.integers(5, 150))
        zones = first = 0
        for last in range(31):
            if last == 30 or 2 * (positions[last] - positions[first]) + 4 * (last - first) > period:
                zones += 1
                first = last
        case = line(200, positions, period, charge_time=4)
        count = Peak(Relaxation(Problem.of(case))).at_once().count
        assert count <= zones, seed
        met += count == zones
    assert met >= 35


def random_convoy(seed):
    """A ring whose convoy has no time and no charge to spare, and that convoy."""
    random = np.random.default_rng(seed)
    positions = np.sort(random.choice(100, random.integers(2, 20), replace=False))
    stop, manoeuvre, idle, drive, charge = random.uniform(1, 10, 5)
    place = random.choice([positions[0], 0])
    away = 100 + stop * len(positions) + 2 * manoeuvre
    used = idle * away + drive * 100 + charge * (stop * len(positions) + 2 * manoeuvre)
    dock = Dock(id="home", position=place, power=random.uniform(20, 200), slots=9, manoeuvre=manoeuvre)
    stay = used / dock.power
    places = np.repeat([place, *positions, place + 100], 2)[:-1]
    waits = np.resize([stop, 0], len(places) - 1)
    waits[0] = stay + 2 * manoeuvre
    times = np.append(0, np.cumsum(waits + np.diff(places)))
    distinct = np.append(True, np.diff(times) > 0)
    count = int(random.integers(2, 7))
    headway = times[-1] / count
    stays = [(manoeuvre, manoeuvre + stay, "home")]
    convoy = through(times[distinct], places[distinct], np.arange(count) * headway, stays)
    battery = Battery(capacity=used, idle_power=idle, drive_energy=drive, charge_power=charge)
    case = ring(100, positions, headway - stop, charge_time=stop, battery=battery)
    return replace(case, docks=(dock,)), convoy


def test_no_convoy_with_nothing_to_spare_beats_the_time_shares():
    close = 0
    for seed in range(30):
        case, convoy = random_convoy(seed)
        assert judge(case, convoy).valid, seed
        busy = time_shared(case)
        assert busy <= len(convoy.phases), seed
        close += busy > 0.97 * len(convoy.phases)
    assert close >= 8


def test_one_stop_within_the_radius_of_many_sensors_counts_once():
    case = ring(10, [9.6, 9.9, 0.1, 0.4], 1, charge_time=60, charge_radius=0.4)
    assert judge(case, Route.parked(0.0)).valid
    assert bound(case) == 1
    assert bound(replace(case, vehicles=replace(case.vehicles, charge_radius=0.05))) == 4


@pytest.mark.parametrize("build", [line, ring])
def test_a_track_taken_in_blocks_loses_little_and_gains_nothing(build, monkeypatch):
    random = np.random.default_rng(0)
    case = build(3000, np.arange(300) * 10, random.choice([100, 300, 900], 300), charge_time=10)
    whole = time_shared(case, detail=8)
    monkeypatch.setattr(time_shares, "_MOST_PROGRAMME_ROWS", 400)
    assert 0.9 * whole < time_shared(case, detail=8) < whole


def test_a_search_stops_when_its_work_is_spent():
    case = line(3e5, np.arange(30_000) * 10, 600, charge_time=10)
    budget = Budget(300)
    lower_bound(Problem.of(case), budget)
    assert -200 < budget.left <= 0


def test_wrong_duals_from_the_solver_prove_nothing_false(monkeypatch):
    import scipy.optimize

    programme = Programme()
    halves = programme.variables(2)
    programme.require([(halves, 1.0)], [1.0, 1.5])
    programme.require_of_all([(Programme.FLEET, 1.0), (halves, -1.0)], 0.0)
    assert programme.least_fleet() == pytest.approx(2.5)
    honest = scipy.optimize.linprog

    def boastful(*arguments, **options):
        result = honest(*arguments, **options)
        result.ineqlin.marginals[0] *= 3
        return result

    monkeypatch.setattr(scipy.optimize, "linprog", boastful)
    assert programme.least_fleet() <= 2.5
