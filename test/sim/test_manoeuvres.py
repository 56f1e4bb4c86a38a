"""A docking manoeuvre is no visit: to the verifier, the forecast, the monitor and the judge alike."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from timetables import through

from mc_planner import load_plan, load_scenario, simulate, verify
from mc_planner.kinematics.visits import route_visits
from mc_planner.model import DockKind, Routes
from mc_planner.verifier.visits import visits

CASE = Path(__file__).parents[1] / "faults/docks/08-manoeuvre-counts-as-a-visit"
GATE = 0


def site_and_plan(charge_time, before=0, after=0):
    """The case's route, which stands by the gate for so long `before` and `after` its two manoeuvres."""
    scenario = load_scenario(CASE / "scenario.yaml")
    scenario = replace(scenario, vehicles=replace(scenario.vehicles, charge_time=charge_time))
    times = [0, 100, 130, 230, 450 + before + after]
    route = through(times, [0, 100, 100, 0, 0], [0.0], [(260 + before, 420 + before, "home")])
    return scenario, replace(load_plan(CASE / "plan.json", scenario), routes=Routes.of([route]))


def test_a_sensor_beside_the_dock_is_never_visited():
    scenario = load_scenario(CASE / "scenario.yaml")
    verdict = verify(scenario, load_plan(CASE / "plan.json", scenario))
    assert verdict.drivable
    assert [problem.partition(":")[0] for problem in verdict.problems] == ["sensor 'gate' is never visited"]


@pytest.mark.parametrize("placed", [False, True])
@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [(0, 0, []), (9, 9, []), (10, 0, [230, 240]), (0, 10, [450, 460]), (10, 12, [230, 240, 460, 472])],
)
def test_only_the_stop_beyond_the_manoeuvre_counts(before, after, expected, placed):
    scenario, plan = site_and_plan(10, before, after)
    if placed:
        scenario = replace(scenario, docks=(), auto_docks=DockKind(power=500, manoeuvre=30))
    for reckon in (visits, route_visits):
        sensors, starts, ends = reckon(scenario, plan.routes[0])
        assert np.column_stack([starts, ends])[sensors == GATE].ravel() == pytest.approx(expected)
    assert verify(scenario, plan).valid == bool(expected)


def test_a_manoeuvre_draws_idle_power_alone():
    scenario, plan = site_and_plan(10, before=10)
    (curve,) = verify(scenario, plan).charges
    assert curve.used == pytest.approx(40 * (460 - 160) + 50 * 200 + 50 * (30 + 10))


@pytest.mark.parametrize("stride", [False, True])
@pytest.mark.parametrize(("before", "after"), [(60, 0), (0, 60), (60, 60)])
def test_the_monitor_and_the_judge_count_only_the_planned_stops(before, after, stride):
    """The vehicle is out of its slot in seconds, and stands by the gate for the rest of a long manoeuvre."""
    scenario, plan = site_and_plan(60)
    sensors = replace(scenario.sensors, periods=np.full(2, 1000.0))
    scenario = replace(scenario, sensors=sensors, docks=(replace(scenario.docks[0], manoeuvre=90),))
    period = 600 + before + after
    stay = 350 + before, 510 + before, "home"
    route = through([0, 100, 160, 260, period], [0, 100, 100, 0, 0], [0.0], [stay])
    plan = replace(plan, routes=Routes.of([route]), docks=scenario.docks)
    assert verify(scenario, plan).valid
    early, late = (simulate(scenario, plan, seconds, stride=stride) for seconds in (200, 200 + 1.1 * period))
    stops = bool(before) + bool(after)
    assert (late.history.visits - early.history.visits).tolist() == [stops, 1]
    assert late.seen.visits.tolist() == late.history.visits.tolist()
    assert not late.seen.violations.any()
