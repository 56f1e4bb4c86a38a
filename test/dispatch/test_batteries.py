"""The vehicles' own batteries in the closed loop, judged by true charges and poses."""

from dataclasses import replace

import pytest
from builders import line, ring
from driving import events, on_time_since, simulation
from scripts import benchmark

from mc_planner.cores.fleet_status import fleet_status
from mc_planner.model import Battery, Dock, default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault

BATTERY = Battery(capacity=40_000, reserve=0.15, idle_power=40, drive_energy=60, charge_power=50)
"""It lasts for some six minutes of work."""
SITES = pytest.mark.parametrize(("shape", "spacing"), [(line, 0.0), (ring, 1.5)], ids=["line", "spaced ring"])


def site(shape, spacing, *, fleet=2, docks=(20,), slots=2, period=120):
    limits = {"max_accel": 1.0, "charge_time": 8.0, "spacing": spacing, "battery": BATTERY}
    length = 40 if shape is line else 70
    places = [length * share for share in (0.1, 0.35, 0.65, 0.9)]
    scenario = shape(length, places, period, margin=0.1, names=default_names(fleet), **limits)
    kind = {"power": 150, "slots": slots, "manoeuvre": 6}
    return replace(
        scenario, docks=tuple(Dock(id=f"dock{i}", position=at, **kind) for i, at in enumerate(docks))
    )


def drive(scenario, *faults, **options):
    return simulation(scenario, *faults, tuning=Tuning(rate=5), stride=True, **options)


def assert_safe(run):
    outcome = run.outcome()
    assert outcome.flat == () and outcome.deadlocked == ()
    assert outcome.least_distance >= run.world.scenario.vehicles.ground_clearance


def reasons(outcome):
    return "; ".join(event.text for event in events(outcome, "replan"))


@pytest.mark.slow
@SITES
def test_vehicles_that_start_low_refill_first_and_then_keep_every_deadline(shape, spacing):
    run = drive(site(shape, spacing), charges={"mc0": 0.2, "mc1": 0.25})
    outcome = run.run(900)
    assert_safe(run)
    assert min(outcome.lowest_charges.values()) > 0.1
    assert on_time_since(outcome, 600)
    assert all(route.docked for route in run.dispatcher.orders.plan.routes)


@pytest.mark.slow
@SITES
def test_a_vehicle_that_drains_fast_goes_home_in_time_and_the_rest_replan(shape, spacing):
    run = drive(site(shape, spacing), Fault("weak-battery", "mc0", 0, amount=2.0))
    outcome = run.run(900)
    assert_safe(run)
    assert run.dispatcher.orders.consumption == pytest.approx(2.0, rel=0.1)
    assert all(outcome.history.visits >= 4)
    assert outcome.replans <= 8


@pytest.mark.slow
@SITES
def test_a_dead_dock_is_tried_again_reported_and_planned_without(shape, spacing):
    run = drive(site(shape, spacing, docks=(20, 31)))
    run.advance(2)
    dead = run.dispatcher.orders.plan.routes[0].docked[0].dock
    run.add_fault(Fault("dead-dock", dead, 2))
    outcome = run.run(900)
    assert_safe(run)
    assert f"the dock {dead} does not charge" in reasons(outcome)
    assert f"the dock {dead} does not charge" in fleet_status(run.planner, run.now).message
    assert dead not in {stay.dock for route in run.dispatcher.orders.plan.routes for stay in route.docked}
    assert on_time_since(outcome, 700)


@pytest.mark.slow
@SITES
def test_a_vehicle_that_is_left_alone_misses_deadlines_and_does_not_go_flat(shape, spacing):
    run = drive(site(shape, spacing), Fault("removal", "mc1", 30))
    outcome = run.run(900)
    assert_safe(run)
    assert outcome.lowest_charges["mc0"] >= BATTERY.reserve - 0.03
    assert outcome.missing == 1 and outcome.history.violations.any()
    assert all(outcome.history.visits >= 3)


@pytest.mark.slow
def test_with_its_only_dock_dead_the_fleet_waits_there_and_works_again_once_it_charges():
    run = drive(site(line, 0.0), Fault("dead-dock", "all", 0, 330))
    run.advance(329)
    assert run.dispatcher.orders.dead_docks == ("dock0",)
    assert "mc0 can get to no dock that charges" in fleet_status(run.planner, run.now).message
    outcome = run.run(1200)
    assert_safe(run)
    assert run.dispatcher.orders.dead_docks == ()
    assert on_time_since(outcome, 1000)


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [0.0, 1.5])
@pytest.mark.parametrize("drives", [True, False], ids=["planner drives", "followers drive"])
def test_vehicles_that_start_far_from_the_dock_and_low_keep_their_reserve(spacing, drives):
    starts = {"mc0": (36, 0, 0), "mc1": (4, 0, 0)}
    run = drive(site(line, spacing), starts=starts, charges={"mc0": 0.24, "mc1": 0.24}, drive=drives)
    outcome = run.run(700)
    assert_safe(run)
    assert min(outcome.lowest_charges.values()) >= BATTERY.reserve
    assert outcome.replans == 0 and on_time_since(outcome, 500)


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [0.0, 1.5])
def test_a_vehicle_that_no_phase_suits_refills_as_part_of_its_join(spacing):
    run = drive(site(line, spacing), starts={"mc0": (26, 0, 0), "mc1": (4, 0, 0)}, charges={"mc0": 0.13})
    outcome = run.run(600)
    assert_safe(run)
    assert run.dispatcher.orders.joins["mc0"].docked
    assert outcome.lowest_charges["mc0"] > 0.09
    assert outcome.charges[outcome.times > 100].min() >= BATTERY.reserve
    assert outcome.replans == 0 and on_time_since(outcome, 400)


@pytest.mark.slow
def test_a_vehicle_that_a_block_cuts_off_from_the_dock_stops_and_says_why():
    scenario = site(line, 1.5, fleet=3, docks=(5,), period=400)
    starts = {"mc0": (8, 0, 0), "mc1": (20, 0, 0), "mc2": (30, 0, 0)}
    run = drive(scenario, Fault("death", "mc1", 0.4), starts=starts)
    outcome = run.run(200)
    assert_safe(run)
    assert outcome.unreachable == ("s2", "s3") and outcome.history.visits[:2].any()
    assert outcome.distances["mc2"] < 5
    assert "mc2 can get to no dock that charges" in fleet_status(run.planner, run.now).message


@pytest.mark.slow
def test_a_spare_with_no_slot_to_rest_in_is_relieved_before_it_is_below_its_reserve():
    run = drive(site(line, 1.5, fleet=2, slots=1, period=600))
    outcome = run.run(2500)
    assert_safe(run)
    assert min(outcome.lowest_charges.values()) >= BATTERY.reserve
    assert all(outcome.dockings.values())


@pytest.fixture(scope="module")
def dock_days():
    return benchmark("dock_days")


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "use"), [(2, 1.0), (3, 1.1)])
def test_a_slice_of_the_benchmark(dock_days, seed, use):
    trial = dock_days.trial(seed, use, 3 * dock_days.HOUR)
    assert trial.failures == []
    assert trial.dockings >= trial.vehicles and trial.visits > 20
