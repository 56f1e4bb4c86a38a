import json
import logging
import sys

import numpy as np
import pytest
from builders import line, ring, scenario, square
from scripts import CASES

from mc_planner.model import Track
from mc_planner.solver import search, solve, verify, verify_routes
from mc_planner.solver.bounds.arguments import Bound
from mc_planner.solver.budget import Budget
from mc_planner.solver.lattice import sat_installed
from mc_planner.solver.methods.convoys.back_steps import back_steps
from mc_planner.solver.methods.skip_stop.method import SkipStops
from mc_planner.solver.problem import Candidate, Problem

needs_sat = pytest.mark.skipif(not sat_installed(), reason="python-sat is not installed")
RELAY = [0, 3, 5, 7, 10], [40, 9, 7, 9, 40]
"""Zones need three vehicles. Two will do if they take turns at the middle sensor."""


def figure_1(turn=0.0, mirror=1, metre=1.0, second=1.0, margin=0.0):
    periods = np.ones(175)
    periods[[20, 25, 30]] = 0.5, 0.25, 0.5
    positions = (mirror * np.arange(175) / 20 + turn) % 8.75
    periods = periods * second / (1 - margin)
    return ring(8.75 * metre, positions * metre, periods, max_speed=metre / second, margin=margin)


def drawn(build, count, seed, **limits):
    draws = np.random.default_rng(seed).normal(0.5, 0.5, (2, 4 * count))
    steps, frequencies = (row[row > 0][:count] for row in draws)
    return build(steps.sum(), np.cumsum(steps) - steps[0], 1 / frequencies, **limits)


def searched(case, work, seed=0):
    """The plan made at once, and all that the search adds to it."""
    plan = solve(case, time_limit=None, work=0)
    found = list(
        search.fewer(Problem.of(case), plan.chargers, Budget(work), bound=plan.lower_bound, seed=seed)
    )
    plans = [one for one in found if isinstance(one, Candidate)]
    assert all(verify_routes(case, one.routes).valid for one in plans)
    return plan, plans, [one.count for one in found if isinstance(one, Bound)]


@pytest.fixture
def without_sat(monkeypatch):
    monkeypatch.setitem(sys.modules, "pysat.solvers", None)


@pytest.mark.parametrize(
    "change",
    [{}, {"turn": -1.3}, {"turn": np.e, "mirror": -1}, {"metre": 304.8, "second": 3600 / 7}, {"margin": 0.1}],
)
def test_figure_1_takes_ten_vehicles_and_no_fewer(change):
    case = figure_1(**change)
    plan, plans, bounds = searched(case, 1500)
    assert (plan.chargers, plans[-1].routes.vehicle_count, max([plan.lower_bound, *bounds])) == (11, 10, 10)


def test_without_python_sat_it_says_what_it_skipped_and_goes_on(without_sat, caplog):
    with caplog.at_level(logging.WARNING):
        plans = searched(figure_1(), 1500)[1]
    assert (plans[-1].method, plans[-1].routes.vehicle_count) == ("convoy with back-steps", 10)
    assert "skipped relays" in caplog.text
    assert "pip install python-sat" in caplog.text


@pytest.mark.parametrize("limits", [{}, {"max_accel": 30}, {"charge_time": 0.05}, {"max_turn_rate": 0.7}])
def test_every_convoy_with_back_steps_is_valid_as_it_is_proposed(limits):
    for seed in range(3):
        case = drawn(ring, 12, seed, margin=0.1, **limits)
        convoys = list(filter(None, back_steps(Problem.of(case), Budget())))
        assert convoys
        assert all(verify_routes(case, convoy.routes).valid for convoy in convoys), seed


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"max_accel": 8},
        {"charge_time": 0.1},
        {"max_turn_rate": 4},
        {"max_accel": 20, "charge_time": 0.05, "max_turn_rate": 6},
        {"spacing": 0.05},
    ],
)
@needs_sat
def test_a_relay_saves_a_vehicle_on_no_grid_and_under_physical_limits(limits, monkeypatch):
    monkeypatch.setattr(SkipStops, "weight", 0)
    positions, periods = RELAY
    shifted = positions + np.random.default_rng(0).uniform(0, 0.1, 5)
    case = scenario(Track.through([[0, 0], [6, 0], [6, 5]]), shifted, periods, **limits)
    plan, plans, _ = searched(case, 1000)
    assert (plan.chargers, plans[-1].method, plans[-1].routes.vehicle_count) == (3, "relays", 2)


@needs_sat
def test_relays_and_zones_mix_across_the_origin_of_a_ring():
    positions, periods = RELAY
    case = scenario(square(50), (np.array([*positions, 60, 62, 120]) - 4) % 200, [*periods, 4, 4, 1])
    plan, plans, _ = searched(case, 500)
    assert (plan.chargers, plans[-1].routes.vehicle_count) == (5, 4)


@pytest.mark.parametrize(("build", "share"), [(line, 0.97), (ring, 0.88)])
@needs_sat
def test_long_draws_take_fewer_than_the_paper_in_ever_better_steps(build, share):
    case = drawn(build, 300, 1)
    plan, plans, bounds = searched(case, 1200 if build is line else 300)
    counts = [plan.chargers, *(one.routes.vehicle_count for one in plans)]
    assert counts[-1] <= share * solve(case, method="paper").chargers
    assert (np.diff(counts) < 0).all()
    assert (np.diff([plan.lower_bound, *bounds, counts[-1] + 1]) > 0).all()


@needs_sat
def test_the_small_benchmark_cases_are_matched_and_mostly_proven():
    cases = [json.loads(text) for text in (CASES / "fleets.jsonl").read_text().splitlines()][:60:2]
    proven = 0
    for case in cases:
        build = {"line": line, "ring": ring}[case["shape"]]
        plan, plans, bounds = searched(build(case["length"], case["positions"], case["periods"]), 400)
        count = plans[-1].routes.vehicle_count if plans else plan.chargers
        assert count <= case["best_known"], case["name"]
        proven += count == max([plan.lower_bound, *bounds])
    assert proven >= 25


@needs_sat
def test_a_seed_and_an_amount_of_work_fix_the_plan():
    one, other = (solve(drawn(line, 40, 3), time_limit=None, work=200, seed=7) for _ in range(2))
    assert one.method == "relays"
    assert np.array_equal(one.routes.knots, other.routes.knots)


@pytest.mark.parametrize("build", [line, ring])
@pytest.mark.parametrize("count", [12, 3000])
def test_it_looks_at_the_deadline_often_and_stops_at_it(build, count):
    problem, looks = Problem.of(drawn(build, count, 2)), []
    budget = Budget(300, lambda: bool(looks.append(budget.left)))
    list(search.fewer(problem, count, budget, bound=1, seed=0))
    assert -np.diff(looks).min() < 100
    assert budget.left > -100


def test_past_its_size_limit_it_says_so(caplog):
    problem = Problem.of(drawn(line, search.MOST_SEARCHED_SENSORS + 1, 0))
    assert not list(search.fewer(problem, len(problem), Budget(), bound=1, seed=0))
    assert "at most 20,000 sensors" in caplog.text


@needs_sat
def test_tighter_gives_ever_less_stretch_for_a_fleet():
    case = line(10, *RELAY)
    zones = solve(case, chargers=2, time_limit=None, work=0).stretch
    plans = list(search.tighter(Problem.of(case), 2, zones, Budget(600), seed=0))
    stretches = [verify_routes(case, one.routes).stretch for one in plans]
    assert stretches == pytest.approx([one.stretch for one in plans])
    assert (np.diff([zones, *stretches]) < 0).all()
    assert stretches[-1] < 1 < zones


def test_tighter_ends_by_itself_when_the_bound_leaves_no_room():
    budget = Budget(1000)
    assert not list(search.tighter(Problem.of(line(4, [0, 4], 10)), 1, 0.8, budget, seed=0))
    assert budget.left > 990


@pytest.mark.parametrize("build", [line, ring])
@pytest.mark.parametrize(
    ("positions", "periods"),
    [
        ([0, 1e-9, 2e-9, 3, 5, 5 + 1e-12, 7], [40, 9, 1e-9, 9, 7, 7, 1e12]),
        ([0, 3, 5, 7, 9], [1e-6, 1e-6, 1e300, 1e300, 1e300]),
        (np.linspace(0, 9, 400), 3 + np.sin(np.arange(400)) ** 2 * 20),
    ],
)
def test_extreme_scales_do_no_harm(build, positions, periods):
    case = build(10, positions, periods)
    plan = solve(case, time_limit=None, work=150)
    assert verify(case, plan).valid
    assert plan.lower_bound <= plan.chargers <= solve(case, method="paper").chargers
