import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring

from mc_planner import Scenario, solve, verify
from mc_planner.model import Routes
from mc_planner.solver import verify_routes
from mc_planner.solver.budget import Budget
from mc_planner.solver.methods.method import Goal
from mc_planner.solver.methods.skip_stop.cluster import Cluster, Handover
from mc_planner.solver.methods.skip_stop.insertion import inserted
from mc_planner.solver.methods.skip_stop.method import SkipStops
from mc_planner.solver.methods.skip_stop.optimizer import TourOptimizer
from mc_planner.solver.methods.skip_stop.partial import routes_of
from mc_planner.solver.methods.skip_stop.sweep_order import SweepOrder
from mc_planner.solver.methods.skip_stop.tour import SkipStopTour
from mc_planner.solver.problem import Problem
from mc_planner.traffic.waits import WaitLimit, least_waits

CASES = Path(__file__).parents[3] / "benchmarks" / "cases" / "sites.jsonl"
SITES = {case["name"]: case for case in map(json.loads, CASES.read_text().splitlines())}


def site(name, **limits):
    mapping = SITES[name]["scenario"]
    return Scenario.from_dict(mapping | {"vehicles": mapping["vehicles"] | limits})


def with_charge_times(case, charge_times):
    return replace(case, sensors=replace(case.sensors, charge_times=np.array(charge_times, dtype=float)))


def random_site(seed, count=12, **limits):
    rng = np.random.default_rng(seed)
    positions = np.round(rng.uniform(4, 30, count).cumsum())
    periods = rng.choice([150, 200, 600, 2400], count)
    periods[:2] = 150, 2400
    shape = ring if seed % 2 else line
    return shape(positions[-1] + 10, positions, periods, **{"charge_time": 20, "max_accel": 0.5, **limits})


def sweep_order_of(case, *way):
    return SweepOrder(Problem.of(case), *way)


def served(cluster, effort=8):
    outcome = TourOptimizer(np.random.default_rng(0), Budget()).serve(cluster, effort)
    assert outcome.on_time
    return outcome.service


def all_of(case, *way, **kind):
    sweep_order = sweep_order_of(case, *way)
    return Cluster(sweep_order, np.arange(len(sweep_order)), **kind)


def proposals(case, work, seed=0):
    """What the method alone proposes, before any verifier sees it."""
    goal = Goal(most=len(case.sensors), random=np.random.default_rng(seed))
    budget = Budget(work)
    found = []
    for candidate in SkipStops(Problem.of(case)).search(goal, budget):
        if candidate is not None:
            found.append(candidate)
            goal.most = candidate.count - 1
        if budget.spent:
            break
    return found


def stops_at(route, position):
    """The lengths of the stands that a route on a line makes there."""
    there = np.isclose(route.positions, position)
    stands = np.diff(route.times)[there[:-1] & there[1:]]
    return stands[stands > 1e-6]


def planned(case, work=300, **options):
    plan = solve(case, time_limit=None, work=work, **options)
    assert verify(case, plan).valid
    return plan


def test_a_tour_charges_the_slow_sensors_in_turn():
    """A pass has time for one of the four slow sensors."""
    case = line(10, [0, 2, 4, 6, 8, 10], [45, 300, 300, 300, 300, 45], charge_time=10)
    assert solve(case, work=0).chargers == 2
    plan = planned(case)
    assert (plan.chargers, plan.method) == (1, "skip stops")
    (route,) = plan.routes
    assert len(stops_at(route, 0)) >= 4 * len(stops_at(route, 4))


def test_a_tour_drives_to_a_far_sensor_only_when_it_is_due():
    case = line(85, [0, 40, 45, 85], [2000, 115, 115, 2000], charge_time=10, max_accel=1)
    route = served(all_of(case)).route()
    assert verify_routes(case, Routes.of([route])).valid
    assert len(stops_at(route, 85)) < len(stops_at(route, 45))


@pytest.mark.parametrize("seed", range(8))
def test_a_tour_reckons_its_gaps_as_the_verifier_does(seed):
    limits = [{}, {"max_accel": math.inf}, {"reverse": False, "max_turn_rate": 0.1}, {"max_accel": 0.05}]
    case = random_site(seed, 6, **limits[seed // 2])
    rng = np.random.default_rng(seed)
    case = with_charge_times(case, rng.uniform(5, 30, 6))
    cluster = all_of(case, 5, -1)
    stops = np.concatenate([rng.permutation(6), rng.permutation(6)[:4]])
    tour = SkipStopTour(cluster, stops[stops != np.roll(stops, 1)])
    verdict = verify_routes(case, Routes.of([tour.route()]))
    reckoned = [tour.busy_gaps[tour.stops == sensor].max() for sensor in range(6)]
    assert verdict.drivable
    assert verdict.gaps[cluster.sweep_order.order] == pytest.approx(reckoned)


def test_a_sensor_is_inserted_as_often_as_its_gap_needs():
    case = line(20, [0, 10, 20], [200, 30, 200], charge_time=5)
    tour = inserted(SkipStopTour(all_of(case), np.array([0, 2])), 1, np.random.default_rng(0))
    assert tour.stops.tolist() == [0, 1, 2, 1]
    assert tour.stretch == pytest.approx(25 / 30)


@pytest.mark.parametrize(("direction", "spacing"), [(1, 0), (1, 4), (-1, 0), (-1, 4)])
def test_a_convoy_circles_forwards_and_keeps_its_spacing(direction, spacing):
    periods = np.where(np.arange(24) % 6, 1300, 150)
    case = ring(240, np.arange(24) * 10, periods, charge_time=20, max_accel=0.5, spacing=spacing)
    assert solve(case, work=0).chargers > 3
    routes = Routes.of(served(all_of(case, 0, direction, vehicle_count=3, circling=True)).routes())
    assert routes.vehicle_count == 3
    assert verify_routes(case, routes).valid
    assert all(route.circles and route.speeds.min() >= 0 for route in routes)


def test_a_convoy_on_a_line_drives_back_after_each_pass():
    case = site("pipeline-40")
    routes = Routes.of(served(all_of(case, vehicle_count=5)).routes())
    assert routes.vehicle_count == 5
    assert verify_routes(case, routes).valid
    assert not any(route.circles for route in routes)


@pytest.mark.parametrize("spacing", [0, 3])
def test_neighbours_alternate_at_a_shared_sensor(spacing):
    """Neither could come every 60 s, and each comes every 120 s."""
    case = line(100, [0, 50, 100], [130, 55, 130], charge_time=6, max_accel=1, spacing=spacing)
    sweep_order = sweep_order_of(case)
    handovers = (Handover(sensors=(1,), interval=120, visits=1),)
    left, right = (served(Cluster(sweep_order, np.array([own]), handovers)) for own in (0, 2))
    routes = Routes.of([*routes_of(left, None, 0.0), *routes_of(right, left, 0.0)])
    verdict = verify_routes(case, routes)
    assert verdict.valid
    assert verdict.gaps[1] <= 54 + 1e-6
    assert proposals(case, 300)[-1].count == 2


def test_a_second_fleet_passes_the_first_to_serve_the_slow_sensors():
    """Three vehicles are each held by a pair of urgent sensors. One more serves all that lies between."""
    positions = [0, 5, 100, 110, 200, 205, 290, 300, 400, 405]
    periods = [25, 25, 2000, 2000, 25, 25, 2000, 2000, 25, 25]
    case = line(405, positions, periods, charge_time=10)
    best = proposals(case, 300)[-1]
    assert best.count == 4 and verify_routes(case, best.routes).valid
    assert (100, 300) in [(route.positions.min(), route.positions.max()) for route in best.routes]
    kept_apart = replace(case, vehicles=replace(case.vehicles, spacing=1))
    assert proposals(kept_apart, 300)[-1].count == 5


def test_each_stop_lasts_its_sensors_own_charge_time():
    case = line(10, [0, 2, 4, 6, 8, 10], [50, 400, 400, 400, 400, 50], charge_time=1)
    charge_times = [3, 24, 20, 16, 12, 5]
    plan = planned(with_charge_times(case, charge_times))
    (route,) = plan.routes
    for position, charge_time in zip(case.sensors.positions, charge_times, strict=True):
        assert stops_at(route, position).min() == pytest.approx(charge_time)


def test_a_sensor_with_no_charge_time_among_those_that_have_one():
    case = with_charge_times(random_site(2), [0, 20] * 6)
    found = proposals(case, 200)
    assert found and all(verify_routes(case, candidate.routes).valid for candidate in found)


def test_one_stop_serves_all_within_the_charge_radius_and_is_skipped_as_one():
    positions = np.add.outer([0, 6, 12, 18, 24], [0, 2]).ravel()
    periods = np.repeat([80, 400, 400, 400, 80], 2)
    assert planned(line(26, positions, periods, charge_time=10)).chargers == 2
    case = line(26, positions, periods, charge_time=10, charge_radius=1)
    assert solve(case, work=0).chargers == 2
    (route,) = planned(case).routes
    assert len(stops_at(route, 1)) > len(stops_at(route, 13)) > len(stops_at(route, 12)) == 0


@pytest.mark.parametrize("seed", range(12))
def test_all_that_it_proposes_is_valid(seed):
    limits = [{}, {"spacing": 3}, {"spacing": 12}, {"reverse": False, "max_turn_rate": 0.5}]
    case = random_site(seed, **limits[seed // 2 % 4])
    found = proposals(case, 150, seed)
    assert found
    for candidate in found:
        assert verify_routes(case, candidate.routes).problems == ()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fence-30", "fence-80", "pipeline-40", "vineyard-60", "vineyard-250"])
def test_the_best_known_fleet_comes_early(name):
    case = site(name)
    best = proposals(case, 400)[-1]
    assert verify_routes(case, best.routes).valid
    assert best.count <= SITES[name]["best_known"] < SITES[name]["released"]


def test_a_seed_and_work_fix_the_plan():
    case = site("vineyard-60")
    first, again, other = (planned(case, 200, seed=seed) for seed in (1, 1, 2))
    assert first.method == "skip stops"
    assert np.array_equal(first.routes.knots, again.routes.knots)
    assert not np.array_equal(first.routes.knots, other.routes.knots)


def test_least_waits_are_the_least_or_there_are_none():
    """The vehicle must wait 5 s from stop 0 to stop 2. That takes as much idle time."""
    links = [WaitLimit(np.array([2, 1, 0]), np.array([-9.0, 0.0, 5.0]))]
    waits = least_waits(links, [slice(0, 3)], [6.0], most_sweeps=20)
    assert waits.settled and waits.waited.tolist() == [0, 0, 5]
    assert not least_waits(links, [slice(0, 3)], [4.0], most_sweeps=20).settled
