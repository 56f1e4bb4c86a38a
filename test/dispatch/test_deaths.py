"""A death on rings of kilometres with docks, judged by true poses and charges."""

from pathlib import Path

import pytest

from mc_planner import load_plan, load_scenario
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

CASES = Path(__file__).parents[1] / "faults" / "docks"
DEATH = Fault("death", "mc1", 8)


def simulation(case, work):
    site = load_scenario(CASES / case / "scenario.yaml")
    plan = load_plan(CASES / case / "plan.json")
    return Simulation(site, plan, faults=[DEATH], tuning=Tuning(rate=5), stride=True, work=work)


@pytest.mark.slow
def test_after_a_death_the_fleet_is_on_time_again_within_about_a_period():
    run = simulation("09-late-for-ever-after-a-death", work=200)
    outcome = run.run(5 * 3600)
    assert not run.dispatcher.orders.late and not outcome.unreachable
    assert outcome.last_late.max() < 1.5 * run.world.scenario.sensors.periods.min()
    assert not outcome.deadlocked and not outcome.overlaps


@pytest.mark.slow
def test_after_a_death_no_sensor_is_given_up_and_no_vehicle_goes_below_its_reserve():
    run = simulation("10-shifts-after-a-death", work=100)
    outcome = run.run(7 * 3600)
    scenario = run.world.scenario
    assert not outcome.unreachable and outcome.history.visits.all()
    assert not run.dispatcher.orders.resting
    # The drive to the dock and back forces 1.8 periods on the furthest sensor.
    assert (outcome.history.worst_gaps / scenario.sensors.periods).max() < 2.5
    sound = [share for name, share in outcome.lowest_charges.items() if name != DEATH.vehicle]
    assert min(sound) >= scenario.vehicles.battery.reserve
    assert not outcome.deadlocked and not outcome.overlaps
