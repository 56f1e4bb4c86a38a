"""Joining and replanning where plans skip stops, sensors have their own stops, or one stop charges many."""

from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring
from driving import on_time_since

from mc_planner import solve
from mc_planner.dispatch.assignments import with_limits
from mc_planner.model import default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

LIMITS = {"max_accel": 0.5, "max_turn_rate": 1.5, "charge_time": 20.0, "margin": 0.1}
LONGEST = 1200.0


def skipping(shape):
    places = np.arange(5, 120, 8)
    periods = np.where(np.arange(len(places)) % 5 == 2, 150.0, LONGEST)
    return shape(120, places, periods, **LIMITS)


def own_stops(shape):
    site = shape(120, np.arange(10, 120, 20), 260, **LIMITS)
    return replace(site, sensors=replace(site.sensors, charge_times=np.array([60.0, 5, 0, 90, 20, 45])))


def racks(shape):
    places = np.add.outer(np.arange(10, 120, 25), [0, 1.5, 3]).ravel()
    return shape(120, places, 170, charge_radius=2.0, **LIMITS)


def drive(site, plan, *faults, **options):
    return Simulation(site, plan, faults=faults, work=0, tuning=Tuning(rate=10), stride=True, **options)


@pytest.fixture(scope="module", params=[(skipping, ring), (skipping, line), (own_stops, line), (racks, ring)])
def planned(request):
    kind, shape = request.param
    site = kind(shape)
    plan = solve(site, time_limit=None, work=150)
    assert plan.chargers >= 2
    if kind is skipping:
        urgent_for_all = replace(
            site, sensors=replace(site.sensors, periods=np.full(len(site.sensors), 150.0))
        )
        assert plan.chargers < solve(urgent_for_all, time_limit=None, work=0).chargers
    return site, plan


@pytest.mark.slow
def test_vehicles_that_start_together_beside_the_track_join_and_keep_every_deadline(planned):
    site, plan = planned
    x, y = site.track.xy(0.0)
    starts = {name: (x + 1.5, y - 2 - index, 0.0) for index, name in enumerate(plan.names)}
    outcome = drive(site, plan, starts=starts).run(1.2 * site.sensors.periods.max() + 200)
    assert (outcome.replans, outcome.history.violations.sum()) == (0, 0)
    assert all(outcome.history.visits >= 1)


@pytest.mark.slow
def test_a_spare_takes_up_the_stops_of_a_dead_vehicle(planned):
    site, plan = planned
    site = with_limits(site, names=default_names(plan.chargers + 1))
    run = drive(site, plan, Fault("death", "mc0", 200))
    outcome = run.run(1.2 * site.sensors.periods.max() + 400)
    assert (outcome.replans, outcome.missing, outcome.unreachable) == (1, 0, ())
    assert on_time_since(outcome, outcome.joined + site.sensors.periods.min())


def test_the_rest_serve_every_sensor_as_late_as_they_say(planned):
    site, plan = planned
    run = drive(site, plan, Fault("death", "mc0", 200))
    run.advance(210)
    orders = run.dispatcher.orders
    assert (orders.missing, orders.unreachable) == (1, ())
    gaps = orders.plan.gaps
    outcome = run.run(max(join.time for join in orders.joins.values()) + gaps.max() + 100)
    assert outcome.replans == 1
    assert all(run.now - outcome.history.last_visits <= gaps + site.charge_times + 2)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [line, ring])
@pytest.mark.parametrize("neighbour", [16.0, 24.0], ids=["sharing no stop", "sharing a stop"])
def test_a_sensor_beside_a_dead_vehicle_is_charged_from_within_the_radius(shape, neighbour):
    """The radius spans the spacing, and the 1.5 m that the vehicle had claimed to drive into."""
    limits = {"max_accel": 1.0, "charge_time": 3.0, "spacing": 1.5, "charge_radius": 4.0}
    site = shape(40, [4, neighbour, 29], 100, margin=0.1, names=default_names(2), **limits)
    starts = {
        name: (*site.track.xy(place).tolist(), float(site.track.heading(place)))
        for name, place in {"mc0": 10.0, "mc1": 28.5}.items()
    }
    run = drive(site, solve(site, time_limit=None, work=0), Fault("hold-up", "mc1", 0), starts=starts)
    run.add_fault(Fault("death", "mc1", 1))
    outcome = run.run(150)
    assert outcome.unreachable == ()
    assert all(outcome.history.visits >= 1) and not outcome.history.violations.any()
    assert outcome.least_spacing >= 1.5
