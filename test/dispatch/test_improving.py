"""The search in the background, while the plan in force is late."""

from dataclasses import replace

import numpy as np
import pytest
from builders import ring
from driving import drive_until, events, on_time_since

from mc_planner import solve, verify
from mc_planner.control.sensing.fleet import Fleet
from mc_planner.control.sensing.pose import Pose
from mc_planner.dispatch.assignments import is_clearly_better
from mc_planner.dispatch.dispatcher import Dispatcher
from mc_planner.dispatch.improving import REASON, Rounds
from mc_planner.dispatch.in_force import ScenarioInForce
from mc_planner.dispatch.joining import joining
from mc_planner.dispatch.routing import team
from mc_planner.model import Routes, default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

WORK = 5


def after_a_death(fleet):
    """Three vehicles are needed."""
    site = ring(36, np.arange(0, 36, 2), 15, margin=0.1, names=default_names(fleet))
    plan = solve(site, time_limit=None, work=0)
    return Simulation(site, plan, faults=[Fault("death", "mc0", 10)], tuning=Tuning(rate=10), work=WORK)


@pytest.fixture
def seeds(monkeypatch):
    """Those of all searches. With a seed below 3, the solver's routes are made twice as slow."""
    seen = []

    def weak_solve(scenario, *, seed, work, **options):
        plan = solve(scenario, seed=seed, work=work, **options)
        seen.extend([seed] if work else [])
        if seed < 3:
            plan = replace(plan, routes=Routes.of(route.slowed(2) for route in plan.routes))
        return replace(plan, gaps=verify(scenario, plan).gaps)

    monkeypatch.setattr(team, "solve", weak_solve)
    return seen


def test_only_a_clearly_better_plan_is_adopted_and_the_search_ends(seeds):
    run = after_a_death(3)
    outcome = run.run(100)
    first, second = events(outcome, "replan")
    assert "mc0 is lost" in first.text and "stretch 2.4" in first.text
    assert REASON in second.text and "stretch 1.2" in second.text
    assert seeds == list(range(7))


def test_the_search_repeats_exactly(seeds):
    one, other = (after_a_death(3).run(30) for _ in range(2))
    assert one.events == other.events and np.array_equal(one.positions, other.positions)
    assert seeds == 2 * list(range(7))


def test_there_is_no_search_once_the_plan_is_on_time(seeds):
    outcome = after_a_death(4).run(100)
    assert not any(seeds) and on_time_since(outcome, 60)


def test_new_times_for_the_same_routes_start_no_new_search(seeds):
    run = after_a_death(3)
    run.run(60)
    searched = max(seeds)
    revision = run.dispatcher.orders.revision
    run.dispatcher.request("asked")
    run.run(70)
    assert run.dispatcher.orders.late and run.dispatcher.orders.revision > revision
    assert max(seeds) == searched == 6


def test_a_request_voids_the_round_that_is_under_way(seeds):
    run = after_a_death(3)
    drive_until(run, lambda: 2 in seeds, 30)
    run.planner.withdraw("mc1", True)
    second = events(run.run(run.now + 7), "replan")[1]
    assert "mc1 is withdrawn" in second.text


def test_sensors_that_fall_due_before_their_first_visit_get_routes_that_come_sooner():
    periods = [170] + [4000] * 12
    site = ring(
        100, np.linspace(0, 100, 13, endpoint=False), periods, margin=0.1, charge_time=5, max_accel=0.5
    )
    fleet = Fleet(site, Tuning())
    plan = solve(site, chargers=1, time_limit=None, work=500)
    dispatcher = Dispatcher(ScenarioInForce(site), fleet, plan, work=200)
    dispatcher.hear_history(lambda: dict.fromkeys(site.sensors.ids[1:], -3550.0))
    assert plan.gaps[1:].max() > 600
    for now in np.arange(0, 3, 0.11):
        fleet.observe("mc0", Pose(now, *site.track.xy(0), float(site.track.heading(0))))
        while job := dispatcher.poll(now):
            dispatcher.deliver(job())
    orders = dispatcher.orders
    assert orders.reason == REASON and not orders.late
    assert orders.plan.gaps.max() < 500


def test_a_join_that_traffic_puts_off_counts_for_the_backlog(monkeypatch):
    site = ring(100, [0, 50], 170, margin=0.1, charge_time=5, max_accel=0.5)
    plan = solve(site, chargers=1, time_limit=None, work=0)
    schedule = joining.schedule_joins
    backlogs = []
    for laps in (0, 5):

        def put_off(scenario, trips, *more, laps=laps, **options):
            joins = schedule(scenario, trips, *more, **options)
            delay = laps * trips[0].estimate.route.period
            return {name: replace(join, time=join.time + delay) for name, join in joins.items()}

        monkeypatch.setattr(joining, "schedule_joins", put_off)
        monkeypatch.setattr(joining, "join_problems", lambda *_: [])
        fleet = Fleet(site, Tuning())
        dispatcher = Dispatcher(ScenarioInForce(site), fleet, plan, work=0)
        for now in np.arange(0, 3, 0.11):
            fleet.observe("mc0", Pose(now, *site.track.xy(0), float(site.track.heading(0))))
            while job := dispatcher.poll(now):
                dispatcher.deliver(result := job())
        backlogs.append(result.backlog)
    assert backlogs[0] == 0 and backlogs[1] > 2


@pytest.mark.parametrize(("load", "is_gain"), [(0.95, True), (0.999, False)])
def test_a_backlog_is_not_worth_routes_that_leave_no_time_to_catch_up(load, is_gain):
    run = after_a_death(4)
    run.run(5)
    orders = run.dispatcher.orders
    gaps = load * orders.scenario.sensors.periods
    rounds = Rounds(1.0)
    rounds.adopt(joining.Joined(orders, backlog=5.0), orders)
    offer = joining.Joined(replace(orders, plan=replace(orders.plan, gaps=gaps)), backlog=0.0)
    assert rounds.is_gain(offer, orders) is is_gain


@pytest.mark.parametrize(
    ("new", "old", "is_better"),
    [
        ([1.0, 0.5], [1.01, 0.5], True),
        ([1.48], [1.5], False),
        ([1.4], [1.5], True),
        ([3.0] * 20 + [0.9], [3.0] * 20 + [1.1], True),
        ([np.inf, 0.5], [1.5, 1.5], False),
        ([0.5], [0.9], False),
    ],
)
def test_a_plan_is_judged_by_all_its_late_sensors(new, old, is_better):
    assert is_clearly_better(np.array(new), np.array(old)) is is_better
