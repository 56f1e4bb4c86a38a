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
def test_vehicles_that_start_low_rest_first_and_then_keep_every_deadline(shape, spacing):
    run = drive(site(shape, spacing), charges={"mc0": 0.2, "mc1": 0.25})
    outcome = run.run(900)
    assert_safe(run)
    assert min(outcome.lowest_charges.values()) > 0.05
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
    outcome = run.run(1200)
    assert_safe(run)
    assert run.dispatcher.orders.dead_docks == ()
    assert on_time_since(outcome, 1000)


@pytest.fixture(scope="module")
def dock_days():
    return benchmark("dock_days")


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "use"), [(2, 1.0), (3, 1.1)])
def test_a_slice_of_the_benchmark(dock_days, seed, use):
    trial = dock_days.trial(seed, use, 3 * dock_days.HOUR)
    assert trial.failures == []
    assert trial.dockings >= trial.vehicles and trial.visits > 20
