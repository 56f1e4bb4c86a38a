import ctypes
import json
import logging
import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from builders import line, scenario, square
from scripts import FOLDER

from mc_planner import Scenario, simulate, solve, verify
from mc_planner.model import Track
from mc_planner.solver import verify_routes
from mc_planner.solver.budget import Budget
from mc_planner.solver.incumbent import Incumbent
from mc_planner.solver.methods.annealing.compiling import ctrl_c_put_off, kernel, numba_installed
from mc_planner.solver.methods.annealing.method import Annealing
from mc_planner.solver.methods.annealing.problem_data import ProblemData
from mc_planner.solver.methods.annealing.schedule import (
    MOST_ANNEALED_SENSORS,
    NONE,
    Shift,
    faults_of,
    intervals_of,
    schedule_of,
    visits_of,
)
from mc_planner.solver.methods.annealing.settling import delays_for
from mc_planner.solver.methods.annealing.starts import with_one_more, zone_starts
from mc_planner.solver.methods.method import Goal
from mc_planner.solver.problem import Problem

needs_numba = pytest.mark.skipif(not numba_installed(), reason="Numba is not installed")
CASES = map(json.loads, (FOLDER / "cases" / "sites.jsonl").read_text().splitlines())
FENCE = next(Scenario.from_dict(case["scenario"]) for case in CASES if case["name"] == "fence-80")
"""Skip stops take five vehicles here, and the bound is four."""


def random_site(seed, count=14):
    """A line, a ring or a square with corners. Some have stops of their own length, or of none."""
    random = np.random.default_rng(seed)
    positions = np.round(random.uniform(4, 30, count).cumsum())
    periods = random.choice([150, 200, 600, 2400], count)
    periods[:2] = 150, 2400
    length = positions[-1] + 10
    limits = [{}, {"max_accel": 0.5}, {"max_accel": 0.5, "reverse": False, "max_turn_rate": 0.5}][
        seed // 3 % 3
    ]
    track = [Track.line(length), Track.circle(length), square(length / 4)][seed % 3]
    case = scenario(track, positions, periods, charge_time=20, **limits)
    own = random.choice([0.0, 5.0, 20.0, 40.0], count) if seed % 2 else case.charge_times
    return replace(case, sensors=replace(case.sensors, charge_times=own))


def first_plan(case, vehicles, work, seed=0):
    budget = Budget(work)
    for found in Annealing(Problem.of(case)).search(Goal(vehicles, np.random.default_rng(seed)), budget):
        if found or budget.spent:
            return found
    return None


def drawn_schedule(site, vehicles, seed):
    random = np.random.default_rng(seed)
    schedule = schedule_of(site, next(zone_starts(site, vehicles, random, Budget())))
    random.random(out=schedule.draws)
    return schedule


def assert_whole(site, schedule, vehicles):
    visits = visits_of(schedule)
    made = visits[visits.next != NONE]
    assert (visits.previous[made.next] == made.number).all()
    assert (visits.earlier[made.later] == made.number).all()
    assert (visits.sensor[made.later] == made.sensor).all()
    assert made.link.sum() == pytest.approx(vehicles * site.period)
    periods_off = (made.time + made.link - visits.time[made.next]) / site.period
    assert periods_off == pytest.approx(periods_off.round(), abs=1e-9)
    covered = np.bincount(made.sensor, intervals_of(schedule)[made.number], minlength=len(site))
    assert covered == pytest.approx(site.period)


@pytest.fixture(scope="module")
def fence_plan():
    return solve(FENCE, time_limit=None, work=40_000)


@pytest.mark.slow
@needs_numba
def test_a_long_search_saves_a_vehicle_and_proves_that_optimal(fence_plan):
    assert (fence_plan.chargers, fence_plan.method, fence_plan.optimal) == (4, "annealed", True)
    assert verify(FENCE, fence_plan).valid


@pytest.mark.slow
@needs_numba
@pytest.mark.parametrize("seed", [1, 2])
def test_an_annealed_plan_can_be_driven(seed):
    case = replace(random_site(seed + 3), margin=0.1)
    best = Incumbent(case, None, None)
    best.offer(first_plan(case, solve(case, time_limit=None, work=50).chargers, 5000, seed))
    outcome = simulate(case, best.plan(), 2 * 2400)
    assert outcome.history.visits.min() > 0
    assert not outcome.history.violations.any()
    assert not outcome.replans


@needs_numba
@pytest.mark.parametrize("seed", range(9))
def test_what_it_proposes_is_valid_and_small_enough(seed):
    case = random_site(seed)
    vehicles = solve(case, time_limit=None, work=0).chargers
    found = first_plan(case, vehicles, 5000, seed)
    assert verify_routes(case, found.routes).problems == ()
    assert found.count <= vehicles


@needs_numba
def test_a_seed_fixes_the_plan():
    first, again, other = (first_plan(random_site(0), 4, 5000, seed).routes.knots for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.slow
@needs_numba
def test_it_gives_up_on_a_fleet_that_is_far_too_small():
    budget = Budget(5000)
    steps = Annealing(Problem.of(FENCE)).search(Goal(2, np.random.default_rng(0)), budget)
    assert not any(steps)
    assert not budget.spent


@needs_numba
@pytest.mark.parametrize("seed", range(6))
def test_moves_keep_the_schedule_whole_and_lessen_its_cost(seed):
    site = ProblemData(Problem.of(random_site(seed)))
    schedule = drawn_schedule(site, 2, seed)
    kernel()(schedule, 0.0, 0)  # It prices every visit.
    before = visits_of(schedule).cost.sum()
    kernel()(schedule, 0.3 * site.step, 20_000)
    assert_whole(site, schedule, 2)
    kept_up = visits_of(schedule).cost.sum()
    kernel()(schedule, 0.0, 0)
    assert visits_of(schedule).cost.sum() == pytest.approx(kept_up)
    assert kept_up < before
    assert_whole(site, schedule_of(site, with_one_more(site, schedule)), 3)


@pytest.mark.slow
@needs_numba
@pytest.mark.parametrize("seed", range(2))
def test_the_compiled_code_does_what_python_does(seed):
    """Only Python checks each index."""
    from mc_planner.solver.methods.annealing.kernel import anneal

    site = ProblemData(Problem.of(random_site(seed)))
    compiled, interpreted = (drawn_schedule(site, 2, seed) for _ in range(2))
    kernel()(compiled, site.step, 100)
    anneal(interpreted, site.step, 100)
    assert visits_of(compiled).next.tolist() == visits_of(interpreted).next.tolist()
    assert visits_of(compiled).next.tolist() != visits_of(drawn_schedule(site, 2, seed)).next.tolist()


@pytest.mark.parametrize(("period", "is_repaired"), [(100, True), (80, False)])
def test_other_times_repair_a_schedule_only_if_its_order_allows(period, is_repaired):
    """To the far sensor and back takes 90 s. Its visit is first set too early."""
    site = ProblemData(Problem.of(line(40, [0, 40], [period, 5000], charge_time=10)))
    site.period = 3 * 100.0
    shift = Shift(np.array([0, 0, 1, 0]), np.array([0.0, 100.0, 120.0, 200.0]))
    schedule = schedule_of(site, [shift])
    assert faults_of(schedule).seconds > 0
    assert (delays_for(schedule) is not None) == is_repaired


def test_two_visits_at_one_time_do_not_hide_a_gap():
    site = ProblemData(Problem.of(line(40, [0, 40], [100, 5000], charge_time=10)))
    shifts = [Shift(np.array([0, 1]), np.array([0.0, 50.0])) for _ in range(2)]
    assert faults_of(schedule_of(site, shifts)).lateness.max() == pytest.approx(site.period - 110, abs=0.01)


def test_a_zone_of_one_sensor_that_needs_no_stop_gets_real_times():
    case = line(40, [0, 40], [100, 5000])
    site = ProblemData(
        Problem.of(replace(case, sensors=replace(case.sensors, charge_times=np.array([0.0, 10.0]))))
    )
    assert_whole(site, drawn_schedule(site, 2, seed=0), 2)


@pytest.mark.slow
@needs_numba
def test_a_damaged_cache_costs_one_recompile(tmp_path):
    script = "from mc_planner.solver.methods.annealing.compiling import kernel; kernel()"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=env, check=True)
    files = list(tmp_path.rglob("*.nb[ic]"))
    for file in files:
        file.write_bytes(file.read_bytes()[:50])
    subprocess.run([sys.executable, "-c", script], env=env, check=True)
    assert files and all(file.stat().st_size > 50 for file in tmp_path.rglob("*.nbi"))


def test_a_ctrl_c_in_a_callback_of_the_compiler_is_not_lost():
    callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), ctrl_c_put_off():
            callback()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)


def test_it_leaves_out_sites_with_spacing_or_too_many_sensors():
    def row(count, **limits):
        return Problem.of(line(count, range(count), 100 + np.arange(count), charge_time=1, **limits))

    assert Annealing.supports(row(MOST_ANNEALED_SENSORS))
    assert not Annealing.supports(row(MOST_ANNEALED_SENSORS + 1))
    assert not Annealing.supports(row(10, spacing=0.5))


@pytest.mark.parametrize(
    ("limits", "is_long"),
    [
        ({"time_limit": 19}, False),
        ({"time_limit": None, "work": 19_000}, False),
        ({"time_limit": None, "work": 20_000}, True),
        ({"time_limit": 20}, True),
    ],
)
def test_only_a_long_search_asks_for_numba_and_goes_on_without_it(limits, is_long, monkeypatch, caplog):
    def stop_when_five_do(plan):
        if plan.chargers == 5:
            raise KeyboardInterrupt

    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.setattr(Annealing, "head_start", 0)
    monkeypatch.setattr("mc_planner.solver.search._OPENING", 0)
    with caplog.at_level(logging.WARNING):
        assert solve(FENCE, progress=stop_when_five_do, **limits).chargers == 5
    assert ("mc_planner[fast]" in caplog.text) == is_long
