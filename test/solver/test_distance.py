"""The objective `distance`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring
from timetables import shuttle

from mc_planner import InputError, Scenario, load_scenario, solve, verify
from mc_planner.io.parsing.json_values import Value
from mc_planner.io.stored.scenario_json import read_scenario, scenario_to_dict
from mc_planner.model import Objective, Routes
from mc_planner.solver.incumbent import Incumbent
from mc_planner.solver.problem import Candidate

CONFIG = Path(__file__).parents[2] / "config"
SITE = {
    "track": {"shape": "line", "length": 9},
    "sensors": [{"position": 1, "period": 9}],
    "vehicles": {"max_speed": 1},
}


def sparing(scenario):
    return replace(scenario, objective=Objective.DISTANCE)


def planned(scenario):
    plan = solve(scenario, time_limit=None, work=20)
    assert verify(scenario, plan).valid
    return plan


def driving(plan):
    return Candidate("", plan.routes).driving


def test_the_key_is_read_and_stored_only_where_it_is_given():
    plain = Scenario.from_dict(SITE)
    asked = Scenario.from_dict({**SITE, "objective": "Distance"})
    assert (plain.objective, asked.objective) == (Objective.SLACK, Objective.DISTANCE)
    assert "objective" not in scenario_to_dict(plain)
    assert read_scenario(Value(scenario_to_dict(asked))).objective is Objective.DISTANCE
    assert not asked.same_as(plain)


def test_an_unknown_objective_is_refused_with_its_place():
    with pytest.raises(InputError, match=r"objective.*'distanse' is unknown.*distance"):
        Scenario.from_dict({**SITE, "objective": "distanse"})
    with pytest.raises(InputError, match=r"objective.*expected slack or distance"):
        read_scenario(Value({**scenario_to_dict(Scenario.from_dict(SITE)), "objective": "energy"}))


@pytest.mark.parametrize(("objective", "period"), [(Objective.SLACK, 24), (Objective.DISTANCE, 40)])
def test_the_objective_ranks_valid_plans_of_one_fleet(objective, period):
    best = Incumbent(replace(line(10, [0, 10], 50), objective=objective), None, None)
    for factor in (1.5, 2, 1.2, 3):
        best.offer(Candidate("given", Routes.of([shuttle(0, 10).slowed(factor)]), stretch=0.4 * factor))
    assert best.plan().routes[0].period == pytest.approx(period)


def test_a_shuttle_waits_at_its_ends_and_drives_at_its_own_speed():
    plan = planned(sparing(line(100, [0, 100], 86400)))
    assert driving(plan) * 86400 == pytest.approx(100, rel=0.01)
    assert abs(plan.routes[0].speeds).max() == pytest.approx(1)


def test_each_zone_is_stretched_until_its_own_gaps_bind():
    scenario = sparing(line(1000, [0, 10, 990, 1000], [40, 40, 900, 900], margin=0.1, spacing=1))
    plan = planned(scenario)
    assert plan.chargers == 2
    assert plan.gaps == pytest.approx(scenario.allowed_gaps, rel=0.005)


def test_a_convoy_laps_no_oftener_than_its_sensors_need():
    plan = planned(sparing(ring(100, np.arange(10) * 10, 1000, max_accel=0.5)))
    assert driving(plan) == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("example", ["line", "ring", "docks"])
def test_the_same_fleet_drives_less(example):
    scenario = load_scenario(CONFIG / f"{example}.yaml")
    plain, spare = planned(scenario), planned(sparing(scenario))
    assert spare.chargers == plain.chargers
    assert driving(spare) < 0.9 * driving(plain)
    assert spare.stretch == pytest.approx(1 - scenario.margin, rel=0.005)


def test_vehicles_wait_in_docks_where_slowing_would_run_them_flat():
    scenario = load_scenario(CONFIG / "docks.yaml")
    weekly = replace(scenario.sensors, periods=np.full(len(scenario.sensors), 7 * 86400.0))
    plan = planned(sparing(replace(scenario, sensors=weekly)))
    assert plan.stretch == pytest.approx(1 - scenario.margin, rel=0.005)


def test_a_late_plan_is_not_stretched():
    scenario = line(100, [0, 100], 50, names=("only",))
    assert solve(sparing(scenario), work=0).stretch == pytest.approx(4)
