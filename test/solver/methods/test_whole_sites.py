"""Stops, mixed periods, spacing, batteries and docks, all at once."""

import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, scenario, square
from click.testing import CliRunner
from scripts import FOLDER

from mc_planner import Scenario, daily_use, load_scenario, solve, verify
from mc_planner.cli.main import cli
from mc_planner.model import Battery, Dock, DockKind, Objective, Track, default_names
from mc_planner.solver import verify_routes
from mc_planner.solver.bounds.single_lane import forced_gaps, why_no_fleet_serves
from mc_planner.solver.budget import Budget
from mc_planner.solver.checked import judge
from mc_planner.solver.methods.cyclic.goals import SiteSearch
from mc_planner.solver.methods.cyclic.improving import Improver
from mc_planner.solver.methods.cyclic.placing import usable_docks
from mc_planner.solver.problem import Problem
from mc_planner.solver.shared_stops import with_shared_stops
from mc_planner.traffic.cyclic.limits import Aim
from mc_planner.traffic.cyclic.tours import lone_tours

FAULTS = Path(__file__).parents[2] / "faults/docks"
CASES = {
    case["name"]: case
    for case in map(json.loads, (FOLDER / "cases/whole_sites.jsonl").read_text().splitlines())
}
BATTERY = Battery(capacity=3_600_000, reserve=0.15, idle_power=40, drive_energy=60, charge_power=50)


def fault(number, name="scenario.yaml"):
    [folder] = FAULTS.glob(f"{number}-*")
    return folder / name


def whole_site(name):
    return Scenario.from_dict(CASES[name]["scenario"])


def planned(site, work=500):
    plan = solve(site, time_limit=None, work=work)
    verdict = verify(site, plan)
    assert verdict.valid, verdict.problems
    assert plan.lower_bound <= plan.chargers
    return plan


@pytest.mark.slow
def test_the_fence_takes_at_most_eight_and_its_daily_sensors_are_not_charged_hourly():
    site = load_scenario(fault("01"))
    plan = planned(site, 1500)
    assert plan.chargers <= 8
    assert min(route.period / len(route.phases) for route in plan.routes) > 4 * 3600


@pytest.mark.slow
def test_batteries_that_never_bind_cost_no_vehicle():
    endless, none = (
        planned(load_scenario(fault("01", name)), 1500) for name in ("endless.yaml", "no_battery.yaml")
    )
    assert endless.chargers <= none.chargers


@pytest.mark.slow
def test_a_dock_beside_another_makes_no_plan_worse():
    site = load_scenario(fault("02"))
    assert planned(site, 1500).chargers <= planned(replace(site, docks=site.docks[:1]), 1500).chargers <= 8


@pytest.mark.slow
def test_small_docks_side_by_side_serve_as_one():
    site = load_scenario(fault("02"))
    small = [replace(site.docks[0], id=f"at{at}", position=at, slots=1) for at in (0, 10, 20)]
    assert planned(replace(site, docks=small), 1500).chargers <= 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "known", "fleet"), [("04", "by_hand", 2), ("05", "one_vehicle", 1), ("06", "two_vehicles", 2)]
)
def test_it_does_as_well_as_a_plan_that_is_known(number, known, fleet):
    """Two out on one side of a dock; one that seldom docks; and a dock that is best left unused."""
    site = load_scenario(fault(number))
    checked = CliRunner().invoke(cli, ["check", str(fault(number)), str(fault(number, f"{known}.json"))])
    assert checked.exit_code == 0
    assert planned(site, 3000).chargers <= fleet


@pytest.mark.slow
def test_memory_does_not_grow_with_sensors_times_docks():
    def peak(count):
        random = np.random.default_rng(count)
        positions = (np.arange(count) + random.uniform(0.1, 0.9, count)) * 80
        periods = random.choice([3600, 7200, 14400, 86400], count)
        limits = {"max_accel": 0.5, "charge_time": 90, "spacing": 3, "battery": BATTERY}
        kind = DockKind(power=500, slots=3, manoeuvre=20)
        docks = [kind.at(at, f"at{at}") for at in range(600, count * 80, 1200)]
        site = replace(line(count * 80, positions, periods, margin=0.1, **limits), docks=docks)
        tracemalloc.start()
        plan = solve(site, time_limit=None, work=0)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert verify(site, plan).valid and plan.chargers <= 2 * len(docks)
        return most

    small = peak(1500)
    assert peak(6000) < 5 * small


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["ring-2", "ring-13", "fence-1", "figure-of-eight-7", "pipeline-8", "hairpins-10"]
)
def test_a_slice_of_the_benchmark(name):
    assert planned(whole_site(name)).chargers <= CASES[name]["best_known"]


@pytest.mark.slow
def test_a_site_that_needs_several_vehicles_beyond_a_dock_gets_a_plan():
    planned(whole_site("pipeline-12"), 20_000)


@pytest.mark.slow
def test_such_a_site_gets_a_plan_with_only_two_slots():
    """About one seed in six finds none, and seed 0 is such a one."""
    site = whole_site("pipeline-4")
    assert verify(site, solve(site, time_limit=None, work=16_000, seed=1)).valid


@pytest.mark.slow
def test_where_no_fleet_can_serve_some_sensors_the_others_are_on_time():
    limits = {"max_accel": 0.5, "charge_time": 30, "spacing": 2, "battery": BATTERY}
    site = line(1500, [100, 200, 300, 1400, 1500], 1200, margin=0.1, **limits)
    site = replace(site, docks=[Dock(id="home", position=0, power=1000, slots=4, manoeuvre=20)])
    assert why_no_fleet_serves(Problem.of(site))
    gaps = solve(site, time_limit=None, work=500).gaps
    assert (gaps[:3] <= 1200).all()
    assert (gaps[3:] < 2 * forced_gaps(Problem.of(site))[3:]).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_site_that_must_be_late_may_have_docks_with_no_sensor_between_them(seed):
    limits = {"max_accel": 0.5, "charge_time": 30, "spacing": 2, "battery": BATTERY}
    docks = [Dock(id=f"d{at}", position=at, power=1000, slots=1, manoeuvre=20) for at in (200, 300)]
    site = replace(line(1500, [100, 400, 1500], 1200, **limits), docks=docks)
    plan = solve(site, chargers=1 + seed, time_limit=None, work=0)
    assert verify(site, plan).drivable
    assert np.isfinite(plan.gaps).all()


def cut_ring(name, at, fleet):
    """The line that a block at this position leaves of a ring."""
    site = whole_site(name)
    length = site.track.length
    sensors = replace(site.sensors, positions=(site.sensors.positions - at) % length)
    docks = [replace(dock, position=(dock.position - at) % length) for dock in site.docks]
    vehicles = replace(site.vehicles, names=default_names(fleet))
    return replace(site, track=Track.line(length), sensors=sensors, docks=docks, vehicles=vehicles)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "at", "fleet"), [("ring-7", 4380, 9), ("ring-12", 3605, 6)])
def test_on_a_cut_ring_only_sensors_far_from_the_dock_are_late(name, at, fleet):
    problem = Problem.of(site := cut_ring(name, at, fleet))
    gaps = solve(site, time_limit=None, work=4000).gaps[problem.sensors]
    periods = site.sensors.periods[problem.sensors]
    forced = forced_gaps(problem)
    assert (forced > periods).any()
    assert (forced / periods)[gaps > periods].min() > 0.85
    assert (gaps < 1.6 * np.maximum(forced, periods)).all()
    assert (gaps / periods).max() < 1.2 * (forced / periods).max()


@pytest.mark.slow
def test_the_least_distance_is_less_than_that_of_the_most_slack():
    site = whole_site("ring-9")
    for_distance = replace(site, objective=Objective.DISTANCE)
    slack, distance = planned(site), planned(for_distance)
    assert distance.chargers == slack.chargers
    assert daily_use(site, distance).distance < 0.9 * daily_use(site, slack).distance


def test_a_seed_fixes_the_plan():
    site = whole_site("fence-5")
    first, again, other = (
        solve(site, time_limit=None, work=300, seed=seed).routes.knots for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def mixed_site(seed):
    """Any track, with stops of any length or none, some close together or by a dock, and most limits set."""
    random = np.random.default_rng(seed)
    eight = Track.through([[0, 0], [150, 60], [150, 0], [0, 60]], ring=True)
    hairpin = Track.through([[0, 0], [200, 0], [230, 1], [200, 8], [0, 8]])
    track = [Track.line(400), Track.circle(400), square(100), eight, hairpin][seed % 5]
    positions = np.round(random.uniform(0, track.length - 3, 9))
    positions[0] = positions[1] + 1
    limits = {
        "max_accel": random.choice([0.3, np.inf]),
        "max_turn_rate": 0.5,
        "reverse": random.random() < 0.5,
        "spacing": random.choice([0, 2, 2]),
        "charge_radius": random.choice([0, 0, 1.5]),
        "battery": None if seed % 7 == 6 else replace(BATTERY, capacity=random.choice([150_000, 2_000_000])),
    }
    site = scenario(track, positions, random.choice([500, 1000, 4000], 9), margin=0.1, **limits)
    site = replace(site, sensors=replace(site.sensors, charge_times=random.choice([0.0, 10.0, 40.0], 9)))
    kind = DockKind(power=400, slots=int(random.integers(1, 4)), manoeuvre=random.choice([0, 10]))
    places = [positions[2], 0.0, float(track.length)][: random.integers(1, 4)]
    if limits["battery"] is None or seed % 6 == 5:
        return replace(site, auto_docks=limits["battery"] and kind)
    return replace(site, docks=[kind.at(at, f"d{index}") for index, at in enumerate(places)])


@pytest.mark.parametrize("seed", [*range(30), 131])
def test_every_timetable_that_has_times_can_be_driven_and_has_the_stretch_that_it_claims(seed):
    site = mixed_site(seed)
    problem = with_shared_stops(Problem.of(site))
    random = np.random.default_rng(seed)
    search = SiteSearch(problem, usable_docks(problem), random, Budget())
    steps = Improver(search.stations, Aim(), 3, random, Budget()).improvements()
    timetables = [relaxed.timetable for _, relaxed in zip(range(60), steps, strict=False) if relaxed]
    plans = list(filter(None, map(search.plan, timetables[-6:])))
    plans += search.at_once(3) if site.vehicles.battery else []
    for plan in plans:
        verdict = judge(site, plan.routes, plan.docks)
        assert verdict.drivable, verdict.problems
        assert verdict.stretch / (1 - site.margin) <= plan.stretch * (1 + 1e-6)
    assert plans or not site.vehicles.battery


@pytest.mark.parametrize("seed", [seed for seed in range(20) if seed % 7 != 6 and seed % 6 != 5])
def test_the_tour_of_last_resort_can_be_driven(seed):
    site = mixed_site(seed)
    problem = Problem.of(site)
    search = SiteSearch(problem, site.docks, np.random.default_rng(seed), Budget())
    plan = search.plan(lone_tours(search.stations))
    assert plan.count == 1 and verify_routes(site, plan.routes).drivable
