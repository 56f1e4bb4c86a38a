"""The monitor on the solver's own plans, driven in the closed loop and judged by the true poses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring
from driving import ROBOT, events, ticks

from mc_planner import load_scenario, solve
from mc_planner.kinematics.visits import route_visits
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

CONFIG = Path(__file__).parents[3] / "config"


def skipping():
    """One vehicle serves this ring only if it leaves some of the slow sensors out of each lap."""
    limits = {**ROBOT, "charge_time": 5}
    site = ring(12, [0, 2, 4, 6, 8, 10], [36, 150, 150, 36, 150, 150], margin=0.1, **limits)
    plan = solve(site, time_limit=None, work=200)
    (route,) = plan.routes
    stops = np.bincount(route_visits(site, route).sensors)
    assert plan.chargers == 1 and stops.min() < stops.max()
    return site, plan


def sharing_stops():
    """Three sensors share a stop, and one needs none."""
    site = line(16, [1, 2, 3, 9, 15], 55, margin=0.1, charge_radius=1.2, **ROBOT)
    site = replace(site, sensors=replace(site.sensors, charge_times=[2, 8, 4, 0, 5]))
    return site, solve(site, time_limit=None, work=0)


def docking():
    site = load_scenario(CONFIG / "gazebo_docks.yaml")
    return site, solve(site, time_limit=None, work=0)


@pytest.fixture(scope="module", params=[skipping, sharing_stops, docking])
def planned(request):
    return request.param()


@pytest.mark.slow
def test_visits_are_the_true_ones_and_come_when_forecast(planned):
    site, plan = planned
    run = Simulation(site, plan, noise=0.1, work=0)
    looks = [(now, run.monitor.next_visits.copy(), run.monitor.log.ages(now)) for now in ticks(run, 170, 1)]
    outcome = run.outcome()
    truth, seen = outcome.history, outcome.seen
    assert outcome.events == [] and truth.visits.all()
    assert list(seen.visits) == list(truth.visits)
    first_gaps = looks[1][1]  # The monitor counts from time 0, and the judge from when the fleet has joined.
    assert seen.worst_gaps == pytest.approx(np.maximum(truth.worst_gaps, first_gaps), abs=0.5)
    assert seen.last_visits == pytest.approx(truth.last_visits, abs=0.5)
    assert any(outcome.dockings.values()) == bool(plan.docks)

    times, forecasts, ages = map(np.array, zip(*looks, strict=True))
    for forecast, age in zip(forecasts.T, ages.T, strict=True):
        gap_ends = np.append(np.diff(age) < 0.99, False)
        arrivals = times[gap_ends]
        waiting = (age > 2) & ~gap_ends & (times < arrivals[-1])
        came = arrivals[np.searchsorted(arrivals, times[waiting])] + 0.5
        assert waiting.sum() > 50 and forecast[waiting] == pytest.approx(came, abs=1)


@pytest.mark.slow
def test_each_deadline_that_a_hold_up_loses_is_warned_of_first_and_then_reported(planned):
    site, plan = planned
    period = site.sensors.periods.min()
    faults = [Fault("hold-up", name, 30, 0.7 * period) for name in plan.names]
    outcome = Simulation(site, plan, faults=faults, noise=0.1, work=0).run(30 + 1.5 * period)
    assert outcome.history.violations.any()
    assert list(outcome.seen.violations) == list(outcome.history.violations)
    warned = {event.subject: event.time for event in reversed(events(outcome, "warning"))}
    assert all(warned[event.subject] < event.time - 1 for event in events(outcome, "violation"))
