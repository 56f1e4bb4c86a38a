import itertools
import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring, scenario

from mc_planner import InputError, solve, verify
from mc_planner.kinematics.motion import Motion
from mc_planner.model import Route, Routes, Track
from mc_planner.solver import search, solving, verify_routes
from mc_planner.solver.problem import Candidate


def at_once(case, **options):
    return solve(case, work=0, time_limit=None, **options)


def physical(seed):
    """A cornered track, or a piece of one, with crowds of sensors and most limits set."""
    rng = np.random.default_rng(seed)
    angles, radii = np.sort(rng.uniform(0, math.tau, 6)), rng.uniform(4, 20, 6)
    track = Track.through(
        np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None], ring=seed % 2 == 0
    )
    if seed % 5 == 0:
        track = track.section(track.length * 0.4, track.length * 0.9)
    count = rng.integers(1, 25)
    positions = rng.uniform(0, track.length, count)
    limits = {"max_accel": 0.5, "max_turn_rate": 1.0, "charge_time": 2.0, "spacing": rng.choice([1.0, 4.0])}
    chosen = {name: value for name, value in limits.items() if rng.random() < 0.75}
    return scenario(track, positions // 0.5 * 0.5, rng.uniform(10, 90, count), margin=0.1, **chosen)


def mixed(count, seed=0, build=ring):
    rng = np.random.default_rng(seed)
    return build(count, rng.uniform(0, count, count), rng.uniform(1, 9, count))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_any_fleet_gets_a_drivable_plan_that_tells_the_truth(seed):
    case = physical(seed)
    free = at_once(case)
    for chargers in (None, 1, 3, free.chargers, 50):
        plan = at_once(case, chargers=chargers)
        verdict = verify(case, plan)
        assert verdict.drivable and np.isfinite(plan.gaps).all() and plan.chargers <= (chargers or 99)
        assert (plan.gaps == verdict.gaps).all()
        assert plan.optimal == (verdict.valid and plan.chargers == plan.lower_bound)
        if verify(case, free).valid:
            assert plan.lower_bound <= free.chargers
            assert verdict.valid or plan.chargers < plan.needed <= free.chargers
    paper = solve(case, method="paper")
    assert not verify(case, paper).valid or (verify(case, free).valid and free.chargers <= paper.chargers)


def patrols(case, count):
    """Evenly spaced cycling, and an even split into zones, with a stop at every sensor passed."""
    motion, stay, length = Motion(case), case.vehicles.charge_time, case.track.length
    x = np.unique(case.sensors.positions)
    if case.track.ring:
        lap = motion.route(motion.places([*x, x[0] + length]), [stay] * len(x)) if stay else motion.lap()
        yield [Route(lap.knots, np.arange(count) * lap.period / count)]
    routes = []
    for low, high in itertools.pairwise(np.linspace(0, length, count + 1)):
        if len(own := x[(x >= low) & (x < high)]):
            out = motion.places(own if stay else [low, high])
            stops = [*out, *out[-2::-1]]
            routes.append(motion.route(stops, [stay] * (len(stops) - 1)) if out[1:] else Route.parked(own[0]))
    yield routes


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 140))
def test_never_worse_than_the_usual_patrols(seed):
    case, count = physical(seed), seed % 3 + 1 + seed % 4
    verdicts = [verify_routes(case, Routes.of(routes)) for routes in patrols(case, count)]
    usual = min((verdict.stretch for verdict in verdicts if verdict.drivable), default=math.inf)
    assert at_once(case, chargers=count).stretch <= usual * (1 + 1e-8)


def test_the_fewest_vehicles_then_the_most_slack():
    case = line(10, range(11), 18)
    assert solve(case, method="paper").stretch == 1
    plan = at_once(case)
    assert (plan.chargers, plan.stretch) == (2, pytest.approx(10 / 18))


@pytest.mark.parametrize("method", ["auto", "paper", "exact"])
def test_a_fleet_that_is_too_small_is_told_what_it_needs(method):
    plan = at_once(line(8, range(9), 4, names=("a", "b")), method=method)
    assert (plan.names, plan.needed, plan.optimal) == (("a", "b"), 3, False)
    assert plan.stretch == pytest.approx(2)


def test_spare_names_stay_spare_and_spare_chargers_buy_slack():
    case = line(8, range(9), 16, names=("a", "b", "c"))
    assert at_once(case).names == ("a",)
    plan = at_once(case, chargers=3)
    assert (plan.chargers, plan.stretch, plan.optimal) == (3, pytest.approx(0.25), False)


def test_theorem_1_proves_only_the_papers_model():
    plan = solve(ring(10, range(10), 3), method="paper")
    assert plan.optimal and "Theorem 1" in plan.bound_reason
    assert "Theorem 1" not in solve(ring(10, range(10), 3, charge_time=1), method="paper").bound_reason


def test_progress_sees_ever_better_plans_and_the_same_work_gives_the_same_plan():
    seen = []
    plan = solve(mixed(20), time_limit=None, work=300, seed=3, progress=seen.append)
    scores = [(one.chargers, one.stretch) for one in seen]
    assert len(scores) > 1 and scores == sorted(set(scores), reverse=True)
    assert scores[-1] == (plan.chargers, plan.stretch)
    assert np.array_equal(solve(mixed(20), time_limit=None, work=300, seed=3).routes.knots, plan.routes.knots)


def test_the_search_stops_when_the_clock_says(monkeypatch):
    readings = itertools.count()
    monkeypatch.setattr(solving, "time", type("Clock", (), {"monotonic": lambda: next(readings) / 100}))
    case = mixed(60)
    assert verify(case, solve(case, time_limit=2)).valid
    assert 200 <= next(readings) < 400  # Unwinding the search reads the clock too.


def test_the_search_stops_at_the_bound_with_no_limit_set():
    assert solve(line(9, [0, 4, 9], [8, 9, 3]), time_limit=None).optimal


def test_ctrl_c_returns_the_best_so_far(monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(search, "fewer", interrupted)
    case = mixed(30)
    assert solve(case).chargers == at_once(case).chargers


def test_a_false_claim_by_a_method_goes_nowhere(monkeypatch):
    too_fast = Route(np.array([[0, 0, 99.0], [30 / 99, 30, 99]]), np.zeros(1))
    lies = [Candidate("liar", Routes.of([route]), 0.1) for route in (too_fast, Route.parked(0.0))]
    monkeypatch.setattr(search, "fewer", lambda *_, **__: iter(lies))
    assert solve(mixed(30), time_limit=None, work=1).method != "liar"


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_physical_plans_do_not_depend_on_units(seed, scale):
    case = mixed(20, seed, ring if seed % 2 else line)
    limits = {"max_speed": 1, "max_accel": 2, "spacing": 0.5}

    def planned(metre):
        track = (Track.circle if seed % 2 else Track.line)(20 * metre)
        scaled = scenario(track, case.sensors.positions * metre, case.sensors.periods * 3, charge_time=0.5)
        vehicles = replace(scaled.vehicles, **{name: value * metre for name, value in limits.items()})
        plan = at_once(replace(scaled, vehicles=vehicles))
        return plan.chargers, plan.stretch

    assert planned(scale) == pytest.approx(planned(1))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"chargers": 0},
        {"chargers": 1.5},
        {"chargers": True},
        {"chargers": 3},
        {"time_limit": -1},
        {"time_limit": math.nan},
        {"time_limit": "5"},
        {"work": -1},
        {"seed": -1},
        {"seed": None},
        {"progress": 1},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(line(1, [0], 1, names=("a", "b")), **options)


def test_the_core_imports_with_no_ros():
    code = "import sys; sys.modules['rclpy'] = None; from mc_planner import load_scenario, solve, verify"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("build", [line, ring])
@pytest.mark.parametrize("apart", [0.1 + 0.2 - 0.3, 1e-12, 1e-11, 1e-9])
@pytest.mark.parametrize("accel", [0.5, math.inf])
def test_sensors_all_but_in_one_place_are_each_served(build, apart, accel):
    case = build(10, [0, 0.3, 0.3 + apart, 5, 10 - apart], 60, charge_time=2, max_accel=accel)
    assert verify(case, at_once(case, chargers=1)).valid


def test_a_ctrl_c_during_an_import_does_not_set_the_exit_status():
    program = (
        "from builders import line; from mc_planner import solve;"
        "solve(line(9, [0, 9], 5), progress=lambda plan: exec('raise KeyboardInterrupt'))"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.run([sys.executable, "-c", program], env=environment, check=False).returncode == 0
