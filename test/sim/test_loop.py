from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring, scenario
from driving import simulation
from scripts import CASES, benchmark

from mc_planner import load_scenario, solve
from mc_planner.io.parsing.json_values import parse_json
from mc_planner.io.stored.plan_json import plan_from_dict
from mc_planner.io.stored.scenario_json import read_scenario
from mc_planner.model import Track, Vehicles, default_names
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation
from mc_planner.sim.start import start_poses
from mc_planner.sim.vehicle import Vehicle


def stored_site(seed):
    """A site on which a run once failed, with the plan that it had then."""
    stored = parse_json((Path(__file__).parents[1] / "faults" / "runs" / f"site-{seed}.json").read_text())
    return read_scenario(stored["scenario"]), plan_from_dict(stored["plan"].data)


@pytest.fixture(scope="module")
def sites():
    return benchmark("sites")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_physical_sites_miss_no_deadline_and_keep_spacing(sites, seed):
    trial = sites.trial(seed, faulty=False, periods=4)
    assert (trial.violations, trial.replans) == (0, 0)
    assert trial.room >= 0


# A spare comes on beside a stalled vehicle in 29, and in the way of a moving one in 102.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(4), 29, 102])
def test_physical_sites_recover_from_a_fault(sites, seed):
    trial = sites.trial(seed, faulty=True, periods=7, site=stored_site(seed) if seed in (29, 102) else None)
    assert trial.passed
    assert trial.replans <= 2


@pytest.mark.slow
def test_with_noise_a_plan_that_has_slack_and_no_room_calls_no_spare(sites):
    trial = benchmark("noise").trial(110, noise=0.15, periods=3, spoilers={}, site=stored_site(110))
    assert (trial.missed, trial.spare_called, trial.replans) == (0, False, 0)
    assert trial.room >= 0


def test_the_ten_vehicles_of_figure_1_are_driven_with_a_margin():
    case = load_scenario(CASES / "figure1.yaml")
    sensors = replace(
        case.sensors, positions=case.sensors.positions * 40, periods=case.sensors.periods * 40 / 0.9
    )
    site = replace(case, track=Track.circle(350), sensors=sensors, margin=0.1)
    plan = solve(site, time_limit=None, work=3000)
    outcome = Simulation(site, plan).run(100)
    assert (plan.chargers, outcome.history.violations.sum(), outcome.replans) == (10, 0, 0)


def test_a_seed_repeats_a_run():
    site, fault = ring(30, [0, 9, 20], 20, margin=0.1), Fault("late-poses", "mc0", 3, 5, 0.3)
    first, again, other = (simulation(site, fault, seed=seed).run(20).positions for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_dead_vehicle_at_a_sensor_does_not_charge_it():
    outcome = simulation(line(5, [2], 10), Fault("death", "mc0", 5)).run(20)
    assert list(outcome.history.violations) == [1]


def test_spares_wait_clear_of_all_the_track_and_of_each_other():
    track = Track.through([[0, 0], [10, 0], [10, 1], [0, 1], [0, 2], [10, 2]])
    site = scenario(track, [0], 10, names=default_names(9))
    spares = np.array(list(start_poses(site, solve(site, work=0)).values()))[1:, :2]
    assert min(track.feet(*spare)[1].min() for spare in spares) > 1.4
    assert np.sort(np.linalg.norm(spares[:, None] - spares, axis=-1))[:, 1].min() > 1.4


def test_a_vehicle_follows_a_command_with_its_lag_and_within_its_limits():
    free = Vehicle(Vehicles(max_speed=1), (0, 0, 0))
    limited = Vehicle(Vehicles(max_speed=1, max_accel=0.5, max_turn_rate=0.2), (0, 0, 0))
    free.command, limited.command = (5, 0), (5, 5)
    for _ in range(20):
        free.advance(0.05)
        limited.advance(0.05)
    assert free.x == pytest.approx(0.9, abs=1e-3)
    assert (limited.speed, limited.turn_rate) == pytest.approx((0.5, 0.2), abs=1e-3)
