"""Faults from the field that come of noisy poses, in the closed loop and judged by the true poses."""

from pathlib import Path

import pytest
from driving import events

from mc_planner import load_scenario, solve
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

FIELD = Path(__file__).parents[2] / "faults" / "field"
POSES = {
    "10 cm": (0.1, {}),
    "30 cm": (0.3, {}),
    "30 cm at 5 Hz with drift and outliers": (0.3, {"sparse-poses": 5, "drift": 0.05, "outliers": 0.02}),
}


def field_run(case, poses, *faults):
    """ann starts at position 0.5, and the spare bo 2 m beside the track."""
    noise, spoilers = POSES[poses]
    site = load_scenario(FIELD / case / "scenario.yaml")
    starts = {"ann": (0.5, 0, 0), "bo": (4, -2, 0)}
    spoilt = [Fault(kind, name, 0, amount=amount) for kind, amount in spoilers.items() for name in starts]
    plan = solve(site, time_limit=None, work=0)
    return Simulation(site, plan, faults=[*spoilt, *faults], noise=noise, starts=starts, work=0)


@pytest.mark.parametrize("poses", POSES)
def test_a_vehicle_whose_wheels_stop_is_given_up_and_the_spare_takes_over(poses):
    run = field_run("05-stall-unseen-in-noise", poses)
    while run.vehicles["ann"].x < 8:
        assert run.now < 60
        run.advance(run.now + 0.25)
    stopped_at = run.now
    run.add_fault(Fault("hold-up", "ann", stopped_at))
    outcome = run.run(stopped_at + 40)
    assert 10 < events(outcome, "replan")[0].time - stopped_at < 14
    assert list(run.dispatcher.orders.joins) == ["bo"] and outcome.distances["bo"] > 10


@pytest.mark.parametrize("poses", POSES)
def test_the_monitor_counts_the_stops_that_were_made(poses):
    outcome = field_run("06-noisy-stops-uncounted", poses).run(100)
    assert outcome.history.visits.sum() >= 8
    assert list(outcome.seen.visits) == list(outcome.history.visits)
    assert not outcome.history.violations.any() and not outcome.seen.violations.any()
    assert outcome.replans == 0 and outcome.distances["bo"] == 0
