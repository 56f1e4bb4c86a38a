"""A run with strides against the same run driven in full."""

from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring, scenario, square

from mc_planner import simulate, solve
from mc_planner.model import Battery, Dock, Route, Routes
from mc_planner.sim.faults import Fault

STOPS = {"max_accel": 0.5, "charge_time": 20, "spacing": 1.5, "margin": 0.1}
BATTERY = Battery(capacity=100_000, reserve=0.1, idle_power=20, drive_energy=30, charge_power=50)
FENCE = ring(300, np.arange(6) * 50 + 7, 260, **STOPS)
CASES = {
    "stops on a ring": (FENCE, []),
    "passes and corners": (scenario(square(90), np.arange(9) * 40 + 5, 220, max_turn_rate=1, margin=0.1), []),
    "no reversing": (line(120, [5, 60, 115], 400, reverse=False, max_turn_rate=1, **STOPS), []),
    "a death": (FENCE, [Fault("death", "mc1", 200)]),
    "an obstacle": (FENCE, [Fault("obstacle", "", 150, 200, position=130)]),
    "docks": (
        replace(
            line(100, [30, 90], 500, battery=BATTERY, **STOPS),
            docks=(Dock(id="home", position=0.0, power=200, manoeuvre=10),),
        ),
        [],
    ),
}


def both_ways(site, plan, seconds, **options):
    return (simulate(site, plan, seconds, rate=10, stride=stride, **options) for stride in (True, False))


@pytest.mark.parametrize("case", CASES)
def test_strides_change_no_verdict(case):
    site, faults = CASES[case]
    quick, full = both_ways(site, solve(site, work=0), 700, faults=faults, drive=case != "a death")
    assert quick.strode > 0.4 * quick.duration and not full.strode
    assert (quick.replans, quick.missing, quick.dockings) == (full.replans, full.missing, full.dockings)
    assert quick.history.violations.tolist() == full.history.violations.tolist()
    assert quick.history.visits.tolist() == full.history.visits.tolist()
    assert quick.history.worst_gaps == pytest.approx(full.history.worst_gaps, abs=3)
    assert quick.seen.visits.tolist() == full.seen.visits.tolist()
    assert quick.seen.worst_gaps == pytest.approx(full.seen.worst_gaps, abs=3)
    assert quick.least_distance == pytest.approx(full.least_distance, abs=0.5)
    assert quick.least_spacing == pytest.approx(full.least_spacing, abs=0.5)
    assert quick.distances == pytest.approx(full.distances, rel=0.01)
    assert quick.lowest_charges == pytest.approx(full.lowest_charges, abs=0.005)


@pytest.mark.parametrize("options", [{"noise": 0.1}, {"faults": [Fault("sparse-poses", "all", 0, amount=5)]}])
def test_what_depends_on_poses_is_driven_in_full(options):
    site = ring(300, [7], 400)
    assert simulate(site, solve(site, work=0), 40, rate=10).strode > 0
    assert simulate(site, solve(site, work=0), 40, rate=10, **options).strode == 0


def test_a_plan_that_cannot_be_driven_does_not_pass_by_striding():
    site = line(200, [0, 200], 330)
    knots = np.array([[0, 0, 1], [200, 200, -2], [300, 0, 0.0]])
    plan = replace(solve(replace(site, sensors=replace(site.sensors, periods=[500] * 2)), work=0))
    plan = replace(plan, routes=Routes.of([Route(knots, np.zeros(1))]))
    assert simulate(site, plan, 700, rate=5).distances["mc0"] <= 700


def test_progress_is_told_and_changes_nothing():
    told = []
    plan = solve(FENCE, work=0)
    watched = simulate(FENCE, plan, 200, rate=10, progress=told.append)
    assert told == sorted(told) and told[0] == 0 and told[-1] >= 199
    assert np.array_equal(watched.positions, simulate(FENCE, plan, 200, rate=10).positions)
