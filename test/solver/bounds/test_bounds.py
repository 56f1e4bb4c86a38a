from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from builders import line, ring, scenario, square

from mc_planner.solver import solve, verify
from mc_planner.solver.bounds.arguments import lower_bound
from mc_planner.solver.bounds.refutation import too_few
from mc_planner.solver.bounds.triangles import left_alone
from mc_planner.solver.budget import Budget
from mc_planner.solver.lattice import sat_installed
from mc_planner.solver.layout import Layout
from mc_planner.solver.methods.exact import find_cycle
from mc_planner.solver.methods.paper import algorithm_1, algorithm_2
from mc_planner.solver.problem import Problem

needs_sat = pytest.mark.skipif(not sat_installed(), reason="python-sat is not installed")


def bound(case, work=0):
    return lower_bound(Problem.of(case), Budget(work))


def whole_case(seed, closed, most):
    """Whole hops and gaps, for which the search in discrete time finds the true optimum."""
    random = np.random.default_rng(seed)
    count = int(random.integers(2, most + 1))
    return random.integers(1, 5, count - (not closed)).tolist(), random.integers(2, 13, count).tolist()


def built(hops, gaps, unit=1.0, **limits):
    places = np.cumsum([0, *hops]) * unit
    return (ring if len(hops) == len(gaps) else line)(
        places[-1], places[: len(gaps)], np.array(gaps) * unit, **limits
    )


def optimum(hops, gaps):
    return next(k for k in range(1, len(gaps) + 1) if k == len(gaps) or find_cycle(hops, gaps, k, Budget()))


@pytest.mark.slow
@pytest.mark.parametrize("closed", [False, True])
@needs_sat
def test_no_bound_exceeds_the_exhaustive_search_and_most_meet_it(closed):
    met = 0
    for seed in range(40):
        hops, gaps = whole_case(seed, closed, most=5)
        case, least = built(hops, gaps, unit=0.1), optimum(hops, gaps)
        strong = bound(case, 40).count
        assert bound(case).count <= strong <= least, (hops, gaps)
        met += strong == least
    assert met >= 36


@pytest.mark.slow
@pytest.mark.parametrize("closed", [False, True])
@needs_sat
def test_a_lattice_that_does_not_fit_never_refutes_the_optimum(closed):
    refuted = 0
    for seed in range(25):
        hops, gaps = whole_case(seed, closed, most=5)
        random, least = np.random.default_rng(seed), optimum(hops, gaps)
        # Slightly easier than the whole case, and on no grid.
        layout = Layout.from_hops(
            hops * random.uniform(0.999, 1, len(hops)), gaps * random.uniform(1, 1.001, len(gaps))
        )
        tick = random.uniform(0.5, 2.5)
        assert too_few(layout, least, tick, 25, Budget(100)) is None, (hops, gaps)
        refuted += least > 1 and too_few(layout, least - 1, tick, 25, Budget(100)) is not None
    assert refuted >= 5


@needs_sat
def test_triangles_never_ask_for_more_than_the_optimum_and_do_beat_the_chain():
    raised = 0
    for seed in range(150):
        hops, gaps = whole_case(seed, closed=False, most=7)
        layout = Layout.from_hops(np.array(hops, dtype=float), np.array(gaps, dtype=float))
        behind = layout.behind()
        if behind[-1] and left_alone(layout, behind, 1.0, Budget(100)):
            raised += 1
            assert optimum(hops, gaps) >= behind[-1] + 2, (hops, gaps)
    assert raised >= 3


@needs_sat
def test_triangles_raise_the_bound_of_a_long_line_and_stay_below_a_verified_plan():
    random = np.random.default_rng(1)
    case = built(random.integers(1, 5, 59), random.integers(2, 13, 60))
    strong, plan = bound(case, 400), solve(case, time_limit=None, work=400)
    assert verify(case, plan).valid
    assert bound(case).count < strong.count <= plan.chargers
    assert "others before it" in strong.reason


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_no_verified_plan_beats_the_bound_under_physical_limits(seed):
    random = np.random.default_rng(seed)
    count, track = int(random.integers(2, 12)), square(20)
    track = track if seed % 2 else track.section(0, 70)
    limits = {"max_accel": 0.5, "max_turn_rate": 0.3, "charge_time": 4.0, "spacing": 0.5}
    limits = {name: value for name, value in limits.items() if random.random() < 0.5}
    positions = np.sort(random.choice(69, count, replace=False)) + random.uniform(0, 0.3, count)
    case = scenario(track, positions, random.uniform(8, 60, count), margin=0.1 * (seed % 3), **limits)
    plan = solve(case, time_limit=None, work=20)
    assert verify(case, plan).valid
    assert bound(case, 20).count <= plan.chargers


@pytest.mark.parametrize("build", [line, ring])
def test_for_equal_periods_the_cheap_bound_is_the_count_of_algorithm_1(build):
    for seed in range(200):
        random = np.random.default_rng(seed)
        positions = np.sort(random.choice(40, random.integers(1, 30), replace=False)) / 10
        case = build(4, positions, random.integers(1, 30) / 10)
        assert bound(case).count == algorithm_1(Problem.of(case)).routes.vehicle_count, seed


@pytest.mark.parametrize("period", [0.7, 3.0, 1e9])
def test_a_large_ring_loses_at_most_one_vehicle_to_the_quicker_chain(period):
    case = ring(40_000, np.arange(40_000), period)
    assert algorithm_1(Problem.of(case)).routes.vehicle_count - bound(case).count in (0, 1)


def test_the_chain_of_a_line_is_the_longest():
    for seed in range(40):
        random = np.random.default_rng(seed)
        x, gaps = np.sort(random.uniform(0, 10, 9)), random.uniform(0.2, 6, 9)
        subsets = (list(chosen) for size in range(1, 10) for chosen in combinations(range(9), size))
        longest = max(len(i) for i in subsets if ((x + gaps / 2)[i[:-1]] < x[i[1:]]).all())
        assert len(Layout(x, gaps).chain()[0]) == longest


def test_both_ends_together_beat_either_alone():
    case = line(4, [0, 2, 4], [1, 100, 1])
    layout = Layout.of(Problem.of(case))
    assert len(layout.chain()[0]) == len(layout.mirrored().chain()[0]) == 2
    assert bound(case).count == 3
    assert "these 3 sensors ('s0', 's1', 's2')" in bound(case).reason


@pytest.mark.parametrize("unit", [1e-6, 0.1, 1 / 3, 7e5])
def test_a_tie_never_raises_a_bound_and_a_near_miss_does(unit):
    for work in (0, 50):
        assert bound(line(unit, [0.1 * unit, (0.1 + 0.2) * unit], 0.4 * unit), work).count == 1
        assert bound(ring(0.9 * unit, np.arange(9) * 0.1 * unit, 0.3 * unit), work).count == 3
    assert bound(line(unit, [0.1 * unit, 0.3 * unit], 0.39999 * unit)).count == 2
    assert bound(ring(0.9 * unit, np.arange(9) * 0.1 * unit, 0.29999 * unit)).count == 4


def test_charging_takes_vehicles_of_its_own():
    case = line(1, np.linspace(0, 1, 20), 30)
    assert bound(case).count == 1
    busy = bound(replace(case, vehicles=replace(case.vehicles, charge_time=10)))
    assert busy.count == 6
    assert busy.reason.startswith("charging these 20 sensors")


def test_a_stop_at_the_far_sensor_counts_where_vehicles_cannot_pass():
    assert bound(line(4, [0, 4], 9, charge_time=1, spacing=0.5)).count == 1
    assert bound(line(4, [0, 4], [9, 90], charge_time=1.5, spacing=0.5)).count == 2


def test_slow_corners_count():
    fence = square(10).section(0, 20)
    assert bound(scenario(fence, [5, 15], 21)).count == 1
    assert bound(scenario(fence, [5, 15], 21, max_turn_rate=0.5)).count == 2


def test_the_reason_names_the_most_urgent_of_sensors_in_one_place():
    assert bound(line(9, [9, 0, 0], [1, 50, 1])).reason.startswith("these 2 sensors ('s2', 's0')")


@pytest.mark.parametrize("build", [line, ring])
def test_a_long_track_gets_a_close_bound_at_once(build):
    random = np.random.default_rng(0)
    positions = np.cumsum(random.uniform(0.1, 1, 60_000))
    case = build(positions[-1] + 1, positions, random.uniform(0.5, 4, 60_000))
    paper = algorithm_2(Problem.of(case)).routes.vehicle_count
    assert 0.6 * paper < bound(case).count < paper
