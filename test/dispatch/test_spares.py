"""A vehicle that is not needed goes back to waiting. All is judged by true poses."""

import math
from pathlib import Path

import pytest
from builders import line
from driving import ROBOT, drive_until, on_time_since, simulation

from mc_planner import load_scenario, solve
from mc_planner.control.sensing.report import State
from mc_planner.cores.status import vehicle_status
from mc_planner.io.stored.orders_json import orders_from_json, orders_to_json
from mc_planner.model import default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

CASE = Path(__file__).parents[1] / "faults" / "operating" / "08-spare-stays-out"
CHEAP = Tuning(rate=10)
WHOEVER_DRIVES = pytest.mark.parametrize("drive", [True, False], ids=["planner drives", "followers drive"])


def withdrawn_and_restored(**options):
    site = load_scenario(CASE / "scenario.yaml")
    plan = solve(site, time_limit=None, work=0)
    assert plan.chargers == 2
    faults = [Fault("withdrawal", "r2", 30, 150)]
    return Simulation(site, plan, faults=faults, tuning=CHEAP, work=0, stride=True, **options)


def point(run, name):
    return run.vehicles[name].x, run.vehicles[name].y


def assert_safe(outcome, run):
    assert not outcome.overlaps and not outcome.deadlocked
    assert outcome.least_distance >= run.world.scenario.vehicles.ground_clearance


@pytest.mark.slow
@WHOEVER_DRIVES
def test_after_a_restore_the_extra_vehicle_waits_where_the_spare_did(drive):
    run = withdrawn_and_restored(drive=drive)
    bay = point(run, "r3")
    run.advance(170)
    assert math.dist(point(run, "r3"), bay) > 1
    outcome = run.run(1000)
    (spare,) = {"r1", "r2", "r3"} - set(run.dispatcher.orders.joins)
    assert math.dist(point(run, spare), bay) < 0.2
    assert vehicle_status(run.fleet, spare, run.now).message == "spare"
    assert outcome.replans == 2 and on_time_since(outcome, 600)
    assert_safe(outcome, run)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault", [("crash", "planner"), ("pause", "planner"), ("lock", None), ("restart", None)], ids=str
)
def test_a_vehicle_that_is_interrupted_as_it_leaves_still_gets_clear(fault):
    kind, host = fault
    run = withdrawn_and_restored(drive=kind != "restart")
    drive_until(run, lambda: run.dispatcher.orders.leaving, 200)
    orders = run.dispatcher.orders
    stored = orders_from_json(orders_to_json(orders))
    assert (stored.leaving, stored.bays, stored.joins) == (orders.leaving, orders.bays, orders.joins)
    (name,) = orders.leaving
    drive_until(run, lambda: run.followers[name].report.state is State.LEAVING, 400)
    drive_until(run, lambda: run.robots[name].locator.offset > 0.5, 400)
    run.add_fault(Fault(kind, host or name, run.now, 4))
    outcome = run.run(run.now + 300)
    orders = run.dispatcher.orders
    assert len(orders.joins) == 2 and not orders.blocks and not orders.leaving
    assert run.robots[name].locator.offset > run.world.scenario.vehicles.ground_clearance
    assert_safe(outcome, run)


@pytest.mark.slow
def test_a_vehicle_with_nowhere_to_wait_lowers_the_stretch():
    site = load_scenario(CASE / "scenario.yaml")
    run = withdrawn_and_restored(starts={"r3": (*site.track.xy(75), site.track.heading(75))})
    outcome = run.run(700)
    assert len(run.dispatcher.orders.joins) == 3
    assert run.dispatcher.orders.stretch < 0.75 * outcome.plan.stretch
    assert_safe(outcome, run)


@pytest.mark.slow
def test_a_bay_that_another_vehicle_has_taken_is_not_used():
    site = line(30, [0, 6], 30, margin=0.1, names=default_names(3), **ROBOT)
    run = simulation(site, starts={"mc0": (3, 0, 0), "mc1": (20, 0, 0), "mc2": (24, 1.5, 0)}, tuning=CHEAP)
    outcome = run.run(40)
    assert run.dispatcher.orders.bays and not run.dispatcher.orders.leaving
    assert run.robots["mc1"].locator.offset < 0.2
    assert_safe(outcome, run)


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [0.0, 1.0])
def test_on_a_line_a_vehicle_goes_back_to_waiting_when_the_periods_are_eased(spacing):
    limits = {**ROBOT, "spacing": spacing, "names": default_names(2)}
    run = simulation(line(20, [0, 20], 80, margin=0.1, **limits), tuning=CHEAP)
    bay = point(run, "mc1")
    run.advance(5)
    run.dispatcher.request("edited", line(20, [0, 20], 20, margin=0.1, **limits))
    run.advance(40)
    assert len(run.dispatcher.orders.joins) == 2
    run.dispatcher.request("edited", line(20, [0, 20], 80, margin=0.1, **limits))
    outcome = run.run(100)
    (spare,) = {"mc0", "mc1"} - set(run.dispatcher.orders.joins)
    assert math.dist(point(run, spare), bay) < 0.2
    assert not outcome.overlaps and not outcome.deadlocked
